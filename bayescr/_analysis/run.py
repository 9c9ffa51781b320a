"""From data and a plan, or from finished results, to findings."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from scipy import special

from bayescr import validate
from bayescr._analysis import candidates
from bayescr._analysis.candidates import Ranking
from bayescr._analysis.findings import Findings, Row, gather_notes, notes_by_row
from bayescr._analysis.plan import SAMPLER, Plan
from bayescr.base.model import Model
from bayescr.comparison import average, comparable, compare
from bayescr.data import CaptureData
from bayescr.errors import BayesCRError, EstimationError, SpecificationError
from bayescr.results.fit import Fit
from bayescr.results.posterior import Posterior
from bayescr.selection.ranking import attempt

_MOST_ROWS = 12
_CLEAR_MISFIT = 0.001
_SPARSE_INFLATION = 1.16  # The most that a Poisson cell adds to the deviance on average, whatever its mean.
_CRITERIA = {"aic": "AIC", "bic": "BIC", "clic_a": "CLICa", "clic_b": "CLICb"}


def analyse(data: CaptureData, plan: Plan) -> Findings:
    """Fit and rank the plan's models, average them, and sample the best."""
    named = candidates.only_model(data, plan)
    if named is not None:
        named = candidates.with_priors(named, plan)
    ranking = _ranking(data, plan, named)
    rows = _rows(ranking, plan.level, correct=plan.family == "closed" and "method" not in plan.options)
    best = next((row for row in rows if row.label == ranking.leader), None)
    remarks, failures, posteriors = [*ranking.notes, *_unshown(ranking, rows)], dict(ranking.failures), []

    if best is not None:
        remedy = "search= or classes=" if data.has_histories and "search" not in plan.options else ""
        remarks += _misfit(best, remedy if plan.family == "closed" else "")

    if plan.sample:
        model = named or candidates.with_priors(ranking.fits[ranking.leader].model, plan)
        label = best.label if best else model.label
        try:
            posterior = model.sample(seed=plan.seed, progress=plan.progress, **plan.given(*SAMPLER))
        except EstimationError as error:
            if not rows:
                raise
            failures[f"{label} posterior"] = str(error)
        else:
            posteriors.append(Row.of(label, posterior, plan.level))
            if len(ranking.fits) > 1:
                passed = any(row.lower_bound for row in rows) and not posterior.lower_bound
                remarks.append(
                    f"The posterior is of {label}, chosen as the best by {ranking.criterion}"
                    f"{' that is no lower bound' * passed}. Its interval takes that model to be right."
                )
    combined = _average(ranking, plan.level)
    remarks += _own_notes(combined)
    notes = gather_notes([*remarks, *family_remarks(data, plan)], notes_by_row(rows, posteriors), data.notes)
    return Findings(
        data=data,
        family=plan.family,
        level=plan.level,
        rows=rows,
        posteriors=posteriors,
        combined=combined,
        best=best,
        criterion=ranking.criterion,
        seed=plan.seed if plan.sample or plan.family != "closed" else None,
        failures=failures,
        notes=notes,
        data_notes=data.notes,
    )


def summarise(results: Any, level: float) -> Findings:
    """Return the findings in a user's own fits and posteriors of one data set."""
    level, named = validate.probability("level", level), comparable.named_results(results)
    if len(comparable.by_data([result for _, result in named])) > 1:
        raise SpecificationError(
            "A report shows one N from one data set. Write one for each, or use by_stratum."
        )
    parts = [
        part
        for part in (results if isinstance(results, list | tuple) else [results])
        if hasattr(part, "fits")
    ]
    by_bic = any(part.criterion.lower() in ("bic", "clicb") for part in parts)
    table = compare(
        [{name: result} for name, result in named], None, criterion="bic" if by_bic else "aic", loo=False
    )

    fits: dict[str, Fit] = {}
    scores: dict[str, float] = {}
    criterion = ""
    for (name, result), record in zip(named, table.to_dict("records"), strict=True):
        if isinstance(result, Fit):
            name = _unused(name if result.loglik is not None else result._title(), fits)
            fits[name] = result
            # Only one kind of likelihood can be ranked in one column.
            if record["group"] == 1:
                scores[name], criterion = record[record["criterion"]], _CRITERIA[record["criterion"]]
    order = sorted(fits, key=lambda name: scores.get(name, math.inf))
    ranking = Ranking({name: fits[name] for name in order}, {}, criterion, scores)
    rows = _rows(ranking, level, correct=False)
    posteriors = [Row.of(name, result, level) for name, result in named if isinstance(result, Posterior)]
    own = [
        note for part in parts for note in getattr(part, "notes", ()) if not note.endswith("see failures.")
    ]
    remarks = [*table.attrs["notes"], *own, *_unshown(ranking, rows)]
    best = next((row for row in rows if row.label == ranking.leader), None)
    remarks += _misfit(best) if best else []
    combined = _average(ranking, level)
    remarks += _own_notes(combined)
    model = named[0][1].model
    return Findings(
        data=model.data,
        family=model.family,
        level=level,
        rows=rows,
        posteriors=posteriors,
        combined=combined,
        best=best,
        criterion=criterion,
        failures={name: why for part in parts for name, why in part.failures.items()},
        notes=gather_notes(remarks, notes_by_row(rows, posteriors), model.data.notes),
        data_notes=model.data.notes,
    )


def family_remarks(data: CaptureData, plan: Plan) -> list[str]:
    """Point to the other family where the data would suit it too."""
    if plan.family == "lagged":
        return [
            "N is the mean number present at one time, not the number that ever visit. If none arrive "
            "or leave, family='closed' estimates the whole population."
        ]
    return [
        "These models assume that no unit arrives or leaves between the first occasion and the last. "
        "If some do, use family='lagged'."
    ] * (data.times is not None)


def _misfit(best: Row, remedy: str = "") -> list[str]:
    """Say so if the deviance rejects the best model: a ranking alone would not show that all are poor."""
    deviance, df = best.result.deviance, best.result.df
    if not (deviance and df) or special.chdtrc(float(df), deviance / _SPARSE_INFLATION) > _CLEAR_MISFIT:
        return []
    return [
        f"The data reject the leading model, {best.label} (deviance {deviance:,.1f} on {df:,} degrees of "
        f"freedom), so N may lie well outside these intervals. Try {remedy or 'other models'}."
    ]


def _ranking(data: CaptureData, plan: Plan, named: Model | None) -> Ranking:
    if candidates.has_no_fit(plan):
        return Ranking({}, {}, "", {})
    try:
        return candidates.ranked(data, plan)
    except EstimationError as error:
        # A prior of the user's own can bound N where the data do not.
        if named is None or not plan.sample or "priors" not in plan.options:
            raise
        return Ranking({}, {named.label: str(error).removeprefix("No model could be fitted. ")}, "", {})


def _rows(ranking: Ranking, level: float, *, correct: bool) -> list[Row]:
    shown = list(islice(ranking.fits, _MOST_ROWS))
    if shown and ranking.leader not in shown:
        shown.append(ranking.leader)
    least, rows = min(ranking.scores.values(), default=0), []
    for name in shown:
        fit, score = ranking.fits[name], ranking.scores.get(name)
        # Many models have no correction, which is no failure.
        outcome = attempt(fit.model.fit, "bias_corrected") if correct else None
        corrected = Row.of(name, outcome, level) if isinstance(outcome, Fit) else None
        delta = None if score is None or len(ranking.scores) < 2 else score - least
        rows.append(Row.of(name, fit, level, score=score, delta=delta, corrected=corrected))
    return rows


def _unshown(ranking: Ranking, rows: list[Row]) -> list[str]:
    return [f"The best {len(rows)} of {len(ranking.fits):,} fitted models are shown."] * (
        len(ranking.fits) > len(rows)
    )


def _average(ranking: Ranking, level: float) -> Row | None:
    """Average the ranked fits that are no lower bound, if there are several."""
    fits = {name: fit for name, fit in ranking.fits.items() if name in ranking.scores and not fit.lower_bound}
    if len(fits) < 2:
        return None
    try:
        found = average(
            replace(ranking, fits=fits), "bic" if ranking.criterion in ("BIC", "CLICb") else "aic"
        )
    except BayesCRError:
        # Posterior modes are ranked by their models' likelihood fits, and have no weights of their own.
        return None
    return Row.of(f"Average by {found.method}", found, level)


def _own_notes(average: Row | None) -> list[str]:
    """Return the notes of an average that repeat neither its members' nor the ranking's."""
    if average is None:
        return []
    of_members = tuple({note for fit in average.result.results.values() for note in fit.notes})
    return [
        note for note in average.notes if not (note.endswith(of_members) or note.startswith("N is driven"))
    ]


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    options = (name if number == 1 else f"{name} ({number})" for number in range(1, len(taken) + 2))
    return next(option for option in options if option not in taken)
