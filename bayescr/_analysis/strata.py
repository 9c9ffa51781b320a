"""The analysis by stratum: one model for all the strata, and their total."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from bayescr._analysis import candidates
from bayescr._analysis.findings import Findings, Row, gather_notes, is_grave
from bayescr._analysis.plan import LATENT_FIT, SAMPLER, Plan
from bayescr._analysis.run import family_remarks
from bayescr.base.model import Model
from bayescr.comparison.disagreement import RULED_OUT
from bayescr.data import CaptureData
from bayescr.errors import BayesCRError, EstimationError
from bayescr.inference.intervals import format_size
from bayescr.lagged.bootstrap import in_parallel
from bayescr.strata import Strata, by_stratum

_MATERIAL = 1.1  # The ratio of two totals below which their difference would change no decision.


class _Candidate(NamedTuple):
    """What one stratum says of one model. It holds no data, so that it travels lightly between workers."""

    make: Callable[[CaptureData], Model]
    criterion: str
    delta: float
    N: float
    lower_bound: bool


def analyse_strata(data: CaptureData, plan: Plan) -> Findings:
    """Estimate every stratum under the model that is named, or that suits them best."""
    by, parts = plan.options["by"], data.split(plan.options["by"])
    model = candidates.only_model(data, plan)
    remarks: list[str] = []
    if plan.sample:
        idle = ("method", "engine") if model is None else (*LATENT_FIT, "bootstrap")
        plan.refuse("applies to fits, and by= samples each stratum. Add sample=False.", *idle)
    if model is None:
        make, remarks = _choose(parts, plan)
        model = make(data)
    else:
        plan.refuse("chooses among models, and only one is named. Leave it out.", "criterion")
    model = candidates.with_priors(model, plan)
    settings = candidates.fit_settings(plan)
    if plan.sample:
        settings = {"method": "posterior", **plan.given(*SAMPLER)}
        plan.say(f"Sampling {len(parts):,} strata. The first time, compiling takes up to a minute.")
    settings |= {"level": plan.level, "seed": plan.seed, **plan.given("n_jobs")}
    strata = by_stratum(data, by, model, **settings)
    findings = summarise_strata(strata, plan.level, [*remarks, *family_remarks(data, plan)])
    return replace(findings, data=data, data_notes=data.notes)


def summarise_strata(strata: Strata, level: float, remarks: list[str] | None = None) -> Findings:
    """Return the findings in finished strata, which do not keep the data as a whole."""
    rows = [Row.of(label, result, level) for label, result in strata.results.items()]
    own = [
        (row.label, [note for note in row.notes if note not in row.result.model.data.notes]) for row in rows
    ]
    # The strata's own notes are all listed, so their digest would only repeat them.
    general = [note for note in strata.notes if not note.startswith(("In ", "The table has more"))]
    notes = gather_notes([*general, *(remarks or [])], own, ())
    model = rows[0].result.model
    kind = "Posterior total" if rows[0].result.method == "posterior" else "Total"
    return Findings(
        data=None,
        family=model.family,
        level=level,
        rows=rows,
        combined=Row.of(f"{kind}, {model.label}{'' if strata.complete else ' (INCOMPLETE)'}", strata, level),
        by=strata.by,
        seen=strata._seen,
        seed=strata.seed,
        failures=strata.failures,
        notes=[replace(note, grave=note.grave or is_grave(note.text)) for note in notes],
    )


def _choose(parts: dict[str, CaptureData], plan: Plan) -> tuple[Callable[[CaptureData], Model], list[str]]:
    """Return the model whose criterion, summed over the strata, is least, and what to know of that choice.

    Pooled data would not do: strata with different chances of capture look like heterogeneity.
    """
    unrankable = plan.options.get("method", "").lower() in ("bias_corrected", "map")
    dropped = ("n_jobs", "engine", "priors", *["method"] * unrankable)
    simple = replace(
        plan, options={name: value for name, value in plan.options.items() if name not in dropped}
    )
    outcomes = in_parallel(_rank, [(part, simple) for part in parts.values()], plan.options.get("n_jobs", 1))
    ranked = [outcome for outcome in outcomes if isinstance(outcome, dict)]
    if not ranked:
        raise EstimationError(f"No stratum could be estimated. In {next(iter(parts))}: {outcomes[0]}")
    models = {name: candidate for stratum in ranked for name, candidate in stratum.items()}
    sums = dict.fromkeys(models, 0.0)
    for stratum in ranked:
        # A model without an estimate counts as the stratum's worst, and at least as ruled out.
        worst = max(RULED_OUT, *(candidate.delta for candidate in stratum.values()))
        for name in sums:
            sums[name] += stratum[name].delta if name in stratum else worst
    best = min(sums, key=lambda name: (models[name].lower_bound, round(sums[name], 5)))
    remarks = [
        f"Every stratum is estimated with {best}, chosen as the best by {models[best].criterion} summed over "
        "the strata. The intervals take that model to be right."
    ]
    covered = [stratum for stratum in ranked if best in stratum]
    totals = {
        name: sum(stratum[name].N for stratum in covered)
        for name, total in sums.items()
        if total <= sums[best] + RULED_OUT
        and not models[name].lower_bound
        and all(name in stratum for stratum in covered)
    }
    if totals and max(totals.values()) > _MATERIAL * min(totals.values()):
        low, *_, high = sorted(totals, key=totals.__getitem__)
        remarks.append(
            f"The total depends on the choice of model: its fit runs from {format_size(totals[low])} ({low}) "
            f"to {format_size(totals[high])} ({high}) among models that the criterion does not rule out."
        )
    return models[best].make, remarks


def _rank(data: CaptureData, plan: Plan) -> dict[str, _Candidate] | str:
    try:
        ranking = candidates.ranked(data, plan)
    except BayesCRError as error:
        return str(error)
    least = min(ranking.scores.values())
    found = {}
    for name, score in ranking.scores.items():
        fit = ranking.fits[name]
        family: Any = type(fit.model)
        make = partial(family, **fit.model.options)
        found[name] = _Candidate(make, ranking.criterion, score - least, fit.N, fit.lower_bound)
    return found
