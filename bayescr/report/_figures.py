"""The report's plots, as images held in the page itself."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from bayescr import plots
from bayescr._analysis.findings import Findings
from bayescr.data import CaptureData
from bayescr.errors import BayesCRError
from bayescr.plots._intervals import height_for

_MOST_ROWS = 60
_MOST_LISTS = 60
_MOST_CURVES = 4
# Text stays text, so the browser's fonts show any script; the salt makes one analysis give one page.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayescr", "font.size": 10}
_Planned = tuple[Callable[..., Any], float, str]
"""How to draw on given axes, the height in inches, and the caption."""


@dataclass(frozen=True)
class Picture:
    """A plot as a data address, and how to read it. Without an address, the caption says why."""

    address: str
    caption: str


def draw(findings: Findings, predictive: pd.DataFrame | None) -> dict[str, list[Picture]]:
    """Return the pictures of each section."""
    sections = {
        "estimates": _of_estimates(findings),
        "data": _of_data(findings),
        "checks": _of_checks(findings, predictive),
    }
    with matplotlib.rc_context(), warnings.catch_warnings(action="ignore"):
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        return {name: [_picture(*each) for each in planned] for name, planned in sections.items()}


def _picture(plot: Callable[..., Any], height: float, caption: str) -> Picture:
    figure, buffer = Figure((8, height), layout="constrained"), io.BytesIO()
    try:
        plot(ax=figure.add_subplot())
    except BayesCRError as error:
        return Picture("", f"A plot could not be drawn. {error}")
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}", caption)


def _of_estimates(findings: Findings) -> Iterator[_Planned]:
    level, posterior = findings.level, findings.posterior
    rows = findings.rows[:_MOST_ROWS]
    shown = [*rows, *(row.corrected for row in rows if row.corrected), *findings.posteriors]
    shown += filter(None, [findings.combined])
    if pairs := [{row.label: row.result} for row in shown if row.interval]:
        caption = "Each point is an estimate, and its line the range of values that the data support."
        if findings.by is None and len(rows) > 1:
            caption += " Where the models disagree, the choice of model matters."
        caption += f" The first {_MOST_ROWS} strata are drawn." * (len(findings.rows) > _MOST_ROWS)
        height = height_for(len({row.label for row in shown}), len(pairs))
        yield partial(plots.intervals, pairs, level=level), height, caption
    if posterior:
        fit = next((row.result for row in rows if row.result.model.label == posterior.model.label), None)
        has_profile = fit is not None and "profile" in fit._interval_methods
        caption = "The taller the bars, the more probable that size is, given the model and its priors."
        caption += " The curve is the support from the data alone." * has_profile
        yield partial(plots.posterior, posterior, has_profile and fit, level=level), 3.6, caption
    if findings.by is not None:
        return
    if findings.family == "latent":
        caption = "The model divides the population into classes that differ in how easily they are seen."
        result = findings.best.result if findings.best else posterior
        yield partial(plots.classes, result, level=level), 3.6, caption
    if findings.family == "lagged":
        caption = (
            "The chance that an animal identified after some time is a given one seen now. It falls as "
            "animals leave, and levels off if they come back. A good curve passes near the points."
        )
        curves = {row.label: row.result for row in (rows or findings.posteriors)[:_MOST_CURVES]}
        yield partial(plots.lagged_rate, curves, level=level), 4.2, caption


def _of_data(findings: Findings) -> Iterator[_Planned]:
    data = findings.data
    if not isinstance(data, CaptureData):
        return
    caption = "How often each unit was seen. Many seen only once suggest that many were never seen."
    fits = _with_fitted_counts(findings)
    yield (
        partial(plots.frequencies, fits or data),
        3.2,
        caption + " The lines are what the leading models expect." * bool(fits),
    )
    if data.has_histories and data.n_lists <= _MOST_LISTS:
        caption = "The units that each pair of lists shares. The diagonal is each list's total."
        yield partial(plots.overlaps, data), min(3 + 0.25 * data.n_lists, 6), caption


def _of_checks(findings: Findings, predictive: pd.DataFrame | None) -> Iterator[_Planned]:
    if predictive is not None:
        for statistic in predictive["statistic"].unique():
            caption = f"Each observed {statistic}, on the range of data simulated from the posterior."
            yield partial(plots.predictive, predictive, statistic), 3.4, caption
    if findings.best and findings.best.label in _with_fitted_counts(findings):
        caption = "How far the counts are from what the best model expects. Most should be in the grey band."
        yield partial(plots.residuals, findings.best.result), 3.2, caption
    if findings.posterior:
        caption = "The sampler's runs, one colour each. They should overlap in one even band."
        yield partial(plots.trace, findings.posterior), 2.6, caption


def _with_fitted_counts(findings: Findings) -> dict[str, Any]:
    if findings.by is not None or findings.family == "lagged":
        return {}
    rows = sorted(findings.rows, key=lambda row: row is not findings.best)
    fits = [(row.label, row.result) for row in rows if row.result.method != "bias_corrected"]
    return dict(fits[: _MOST_CURVES - 1])
