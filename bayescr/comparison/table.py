"""One table for any mix of fits and posteriors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescr import validate
from bayescr.base.population import PopulationModel
from bayescr.comparison import comparable, cross_validation
from bayescr.comparison.disagreement import model_choice_notes
from bayescr.errors import BayesCRError
from bayescr.results.fit import Fit
from bayescr.results.posterior import Posterior
from bayescr.results.result import Result

_COLUMNS = {
    **dict.fromkeys(("model", "method"), object),
    **dict.fromkeys(("N", "se", "lower", "upper"), float),
    "interval": object,
    "lower_bound": bool,
    "n_params": "Int64",
    **dict.fromkeys(("loglik", "deviance", "df", "aic", "bic", "clic_a", "clic_b", "qaic"), float),
    **dict.fromkeys(("elpd_loo", "elpd_se", "p_loo", "pareto_k"), float),
    "criterion": object,
    **dict.fromkeys(("group", "rank"), "Int64"),
    **dict.fromkeys(("delta", "delta_se", "rhat", "ess"), float),
    "divergences": "Int64",
    "ok": "boolean",
    "notes": object,
}
_OF_FITS = ("se", "n_params", "loglik", "deviance", "df", "aic", "bic", "clic_a", "clic_b", "qaic")
_WHERE_KNOWN = ("clic_a", "clic_b", "qaic", "elpd_loo", "elpd_se", "p_loo", "pareto_k", "delta_se")


def compare(
    results: Any, level: float | None = 0.95, *, criterion: str = "aic", loo: bool = True
) -> pd.DataFrame:
    """Tabulate estimates, intervals, criteria and diagnostics.

    Parameters
    ----------
    results : list of Fit and Posterior
        Any mix. A selection stands for its fits, and a mapping gives the rows names of your own.
    level : float or None
        The level of the intervals. None leaves them out, which is faster.
    criterion : {"aic", "bic"}
        What ranks fits. Lagged rates are ranked by its counterpart, CLICa or CLICb.
    loo : bool
        Rank closed and latent class posteriors by `bayescr.loo`.

    Returns
    -------
    DataFrame
        A row for each result, in the order given; a cell that does not apply is empty. ``rank`` and
        ``delta``, the distance from the best on the deviance scale, hold only within a ``group``:
        results for the same data, table and kind of likelihood. ``attrs["notes"]`` holds remarks on
        the whole table.

    Examples
    --------
    >>> import bayescr as cr
    >>> data = cr.datasets.load("seber")
    >>> cr.compare([cr.Closed(data, model).fit() for model in ("M0", "Mt")])["rank"].tolist()
    [2, 1]
    """
    named = comparable.named_results(results)
    level = None if level is None else validate.probability("level", level)
    criterion = validate.choose("criterion", criterion, comparable.CRITERIA)
    found = [result for _, result in named]
    rows = [_row(name, result, level, loo) for name, result in named]
    groups = _rank(found, rows, criterion)

    populations = comparable.by_data(found)
    notes = [
        note
        for members in populations
        for note in model_choice_notes(
            [named[i] for i in members], [rows[i].get("delta", math.nan) for i in members]
        )
    ]
    if len(populations) > 1:
        notes.append(
            "These results are of different data, or mix the size of a closed population with the mean "
            "number present. They do not all estimate the same N."
        )
    if len(groups) > 1:
        kinds = "; ".join(dict.fromkeys(str(comparable.likelihood_of(found[group[0]])) for group in groups))
        notes.append(f"Criteria compare only within a group of the same data and likelihood ({kinds}).")
    if any(result.lower_bound for result in found):
        notes.append("A lower bound says that N is at least so large. It is left out of averages.")
    if failed := [row["model"] for row in rows if row.get("ok") is False]:
        notes.append(f"Do not quote the posterior of {', '.join(failed)}: the sampler failed its checks.")

    columns = {name: [row.get(name) for row in rows] for name in _COLUMNS}
    table = pd.DataFrame(
        {
            name: pd.Series(values, dtype=_COLUMNS[name])
            for name, values in columns.items()
            if name not in _WHERE_KNOWN or any(value is not None for value in values)
        }
    )
    table.attrs["notes"] = tuple(notes)
    return table


def _row(name: str, result: Result, level: float | None, loo: bool) -> dict[str, Any]:
    row = {"model": name, "method": result.method, "N": result.N, "lower_bound": result.lower_bound}
    notes = list(result.notes)
    if level is not None:
        try:
            interval = (
                result._remembered_interval(level, None)
                if isinstance(result, Fit)
                else result.interval(level)
            )
        except (ValueError, ArithmeticError, RuntimeError) as error:
            notes.insert(0, f"The interval could not be found: {error}")
        else:
            row |= {"lower": interval.lower, "upper": interval.upper, "interval": interval.method}
            if math.isinf(interval.upper):
                notes.insert(0, "The interval has no upper end: these data only bound N from below.")
    if isinstance(result, Posterior):
        row |= {key: getattr(result.diagnostics, key) for key in ("rhat", "ess", "divergences", "ok")}
        row["se"] = result.draws().std()
        if loo and isinstance(result.model, PopulationModel):
            try:
                score = cross_validation.quiet_loo(result)
            except BayesCRError as error:
                notes.append(f"Not ranked. {error}")
            else:
                row |= {"elpd_loo": score.elpd, "elpd_se": score.se, "p_loo": score.p_loo}
                row["pareto_k"] = score.pointwise["pareto_k"].max()
                notes += score.notes
    else:
        row |= {key: getattr(result, key, None) for key in _OF_FITS}
    return row | {"notes": " ".join(notes)}


def _rank(results: Sequence[Result], rows: list[dict[str, Any]], criterion: str) -> list[list[int]]:
    """Add the ranking to the rows, and return the groups."""
    scores = [
        -2 * row["elpd_loo"] if "elpd_loo" in row else comparable.score_of(result, criterion)
        for result, row in zip(results, rows, strict=True)
    ]
    scored = [i for i, score in enumerate(scores) if score is not None]
    groups = [[scored[i] for i in group] for group in comparable.by_likelihood([results[i] for i in scored])]
    for number, group in enumerate(groups, 1):
        first = results[group[0]]
        name = "elpd_loo" if isinstance(first, Posterior) else comparable.criterion_of(first, criterion)
        for i in group:
            rows[i] |= {"group": number, "criterion": name}
        if len(group) == 1:
            continue
        deltas = np.array([scores[i] for i in group], float)
        deltas -= deltas.min()
        # Models that differ only by rounding share a rank.
        ranks = 1 + np.searchsorted(np.sort(deltas), deltas - 1e-6)
        for i, delta, rank in zip(group, deltas, ranks, strict=True):
            rows[i] |= {"delta": delta, "rank": rank}
            if isinstance(first, Posterior):
                best = results[group[deltas.argmin()]]
                rows[i]["delta_se"] = 2 * cross_validation.difference_se(results[i], best)
    return groups
