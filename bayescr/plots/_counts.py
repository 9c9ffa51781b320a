"""Who was seen where and how often, and how the models reproduce it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr import limits, validate
from bayescr.data.capture_data import CaptureData
from bayescr.errors import SpecificationError
from bayescr.plots import _inputs, _style
from bayescr.results.fit import Fit
from bayescr.results.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_CELLS = 31
_NUMBERED_LISTS = 12
_SMALL_CLASS = 0.01


def frequencies(source: Any, *, ax: Axes | None = None) -> Axes:
    """Draw how many units were seen once, twice and so on, with what each fit expects.

    Parameters
    ----------
    source : CaptureData, Fit, sequence of fits, selection or mapping
        The data alone, or closed or latent class fits of one data set.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    pairs = [] if isinstance(source, CaptureData) else _fits(source, "frequencies")
    data = _inputs.one_data_set((fit for _, fit in pairs), "frequencies") if pairs else source
    expected = [fit.fitted_frequencies["fitted"] for _, fit in pairs]
    most = max(
        [data.times_caught.max(), *(each.index[each >= 0.5].to_numpy().max(initial=1) for each in expected)]
    )
    most = min(most + 1, data.n_lists)
    observed = data.frequencies[:most]

    ax = _style.axes(ax)
    entries: list[tuple[Any, str]] = [
        (ax.bar(np.arange(1, most + 1), observed, color=_style.PALE), "Observed")
    ]
    for position, ((label, _), fitted) in enumerate(zip(pairs, expected, strict=True)):
        (line,) = ax.plot(fitted.loc[:most], marker="o", markersize=4, **_style.series(position))
        entries.append((line, label))
    log = bool(observed.max() > 200 * observed[observed > 0].min())
    if log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.yaxis.set_major_formatter("{x:,.9g}")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Times seen", ylabel="Units" + " (log scale)" * log, xlim=(0.4, most + 0.6))
    ax.set_ylim(bottom=0)
    if pairs:
        _style.legend(ax, entries, above=True)
    return ax


def residuals(fit: Fit, *, kind: str = "pearson", ax: Axes | None = None) -> Axes:
    """Draw the residuals of a fit. Under the model about 19 in 20 lie in the shaded band.

    Up to five lists each history has a bar; up to 12 it has a point, above its number of captures.
    With more lists, or with capture frequencies, each number of captures has a bar.

    Parameters
    ----------
    fit : Fit
        Of a closed or latent class model.
    kind : {"pearson", "deviance"}
        The residual.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    kind = validate.choose("kind", kind, ("pearson", "deviance"))
    (label, only), *others = _fits(fit, "residuals")
    if others:
        raise SpecificationError("residuals draws one fit. Give each its own axes.")
    data = only.model.data
    table = only.fitted if data.n_lists <= _NUMBERED_LISTS else only.fitted_frequencies
    by_history = table.index.name != "captures"
    if not by_history:
        table = table.loc[: data.times_caught.max() + 1]
    values = table[kind].to_numpy()

    ax = _style.axes(ax)
    ax.axhspan(-2, 2, color="#F0F0F0", zorder=0)
    ax.axhline(0, color=_style.GREY, linewidth=0.8)
    colours = np.where(np.abs(values) > 2, _style.ORANGE, _style.BLUE)
    if by_history and len(table) > _NAMED_CELLS:
        captures = np.array([history.count("1") for history in table.index])
        ax.scatter(captures + np.linspace(-0.3, 0.3, len(table)), values, s=12, c=colours, alpha=0.7)
        ax.set(xlabel="Times seen (one point for each history)", xticks=range(1, data.n_lists + 1))
    else:
        ax.bar(range(len(table)), values, color=colours)
        _style.name_ticks(ax.xaxis, list(map(str, table.index)), _NAMED_CELLS if by_history else 20)
        ax.set_xlabel(_style.plain(f"History ({', '.join(data.lists)})", 80) if by_history else "Times seen")
    reach = max(3, 1.1 * np.abs(values).max())
    if reach > 15:
        ax.set_yscale("symlog", linthresh=2)
    ax.set(ylim=(-reach, reach), ylabel=f"{kind.capitalize()} residual")
    ax.set_title(_style.plain(label, 70), loc="left", fontsize="medium")
    return ax


def overlaps(data: Any, *, ax: Axes | None = None) -> Axes:
    """Draw how many units each pair of lists shares. The diagonal holds the list totals.

    Parameters
    ----------
    data : CaptureData, model or result
        With histories.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    data = _inputs.capture_data(data, "overlaps")
    limits.enforce("pairs of lists", data.n_lists**2, limits.TABLE_CELLS, "Pool or select the occasions.")
    counts = data.overlaps
    shares = 100 * counts / np.maximum(counts.diagonal(), 1)[:, None]
    np.fill_diagonal(shares, np.nan)
    highest = max(np.nanmax(shares, initial=0), 1)

    ax = _style.axes(ax, 5)
    ax.set_facecolor("#F0F0F0")
    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=highest, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="% of the row also in the column")
    if data.n_lists <= _NUMBERED_LISTS:
        size = "medium" if data.n_lists * len(f"{counts.max():,}") <= 30 else "x-small"
        for (row, column), count in np.ndenumerate(counts):
            colour = "white" if shares[row, column] > 0.6 * highest else _style.INK
            ax.text(column, row, f"{count:,}", ha="center", va="center", color=colour, fontsize=size)
    for axis in (ax.xaxis, ax.yaxis):
        _style.name_ticks(axis, data.lists)
    ax.spines[:].set_visible(False)
    return ax


def classes(result: Any, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw each latent class's chance of being on each list, with its share of the population.

    Parameters
    ----------
    result : Fit or Posterior
        Of a latent class model. A posterior shows medians and intervals, for the classes whose
        mean share is at least 1%.
    level : float
        The probability of a posterior's intervals.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
    """
    (label, result), *others = _inputs.named_results(result, "classes", ("latent",))
    if others:
        raise SpecificationError("classes draws one result. Give each its own axes.")
    tail = (1 - validate.probability("level", level)) / 2
    if isinstance(result, Posterior):
        weights = result.draws("class_weight").mean(axis=0)
        chances, lower, upper = np.quantile(result.draws("p"), [0.5, tail, 1 - tail], axis=0)
        shown = np.flatnonzero(weights >= min(_SMALL_CLASS, weights.max()))
    else:
        weights, chances = result.class_weights.to_numpy(), result.capture_probabilities.to_numpy()
        lower, upper, shown = chances, chances, np.arange(len(weights))

    ax, entries = _style.axes(ax), []
    for position, h in enumerate(shown):
        look = _style.series(position)
        x = np.arange(chances.shape[1]) + 0.3 * (position - (len(shown) - 1) / 2) / len(shown)
        ax.vlines(x, lower[h], upper[h], color=look["color"], alpha=0.5)
        (line,) = ax.plot(x, chances[h], marker="o", markersize=4, clip_on=False, **look)
        entries.append((line, f"Class {h + 1}: {weights[h]:.0%} of the population"))
    _style.name_ticks(ax.xaxis, result.model.data.lists)
    ax.set(ylim=(0, min(1, 1.25 * upper[shown].max())), ylabel="Chance of being seen")
    hidden = len(weights) - len(shown)
    caveats = f"; {hidden} under 1% not shown" * bool(hidden) + "; failed diagnostics" * _inputs.failed(
        result
    )
    ax.set_xlabel(_style.plain(label, 70) + caveats)
    _style.legend(ax, entries, above=True)
    return ax


def _fits(source: Any, plot: str) -> list[tuple[str, Any]]:
    pairs = _inputs.named_results(source, plot, ("closed", "latent"))
    if not all(isinstance(fit, Fit) for _, fit in pairs):
        raise SpecificationError(f"{plot} draws fits. For a posterior use plots.predictive.")
    return pairs
