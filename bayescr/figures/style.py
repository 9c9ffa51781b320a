"""The look that all plots share. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bayescr.core.model import Model
from bayescr.errors import SpecificationError
from bayescr.wording import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
INK, GREY, PALE = "#222222", "#777777", "#D9D9D9"
_COLOURS = (BLUE, ORANGE, GREEN, PINK, AMBER, SKY)
_DASHES = ("-", "--", ":", "-.")
_MOST_TICKS = 20


def axes(ax: Axes | None, height: float = 4.0) -> Axes:
    """Return the user's axes, or new ones."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7.5, height), layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise SpecificationError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def series(position: int) -> dict[str, Any]:
    """Return the colour and dashes of one of several lines."""
    turn, colour = divmod(position, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def plain(text: object, width: int = 36, lines: int = 2) -> str:
    """Wrap a user's text to fit a label, and keep it from being typeset as mathematics."""
    parts = textwrap.wrap(printable(str(text)), width)
    if len(parts) > lines:
        parts[lines - 1 :] = [parts[lines - 1][: width - 1] + "…"]
    return "\n".join(parts).replace("$", r"\$")


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], *, above: bool = False) -> None:
    """Add a legend of (artist, label) pairs, inside the axes or above them."""
    handles, labels = zip(*entries, strict=True)
    place: dict[str, Any] = {"loc": "best"}
    if above:
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "columnspacing": 1.2}
        place["ncols"] = 3 if max(map(len, labels)) <= 26 else 2
    # Matplotlib hides a label that starts with an underscore, so the real ones go in afterwards.
    box = ax.legend(handles, ["label"] * len(labels), frameon=False, fontsize="small", **place)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(plain(label, 48))


def name_ticks(axis: Any, names: Sequence[str], most: int = _MOST_TICKS) -> None:
    """Label the positions 0, 1, ... of an axis, thinned where they are many."""
    step = math.ceil(len(names) / most)
    shown = [plain(name, 24, 1) for name in names[::step]]
    crowded = axis.axis_name == "x" and max(map(len, shown)) * len(shown) > 60
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    if crowded and len(shown) > _MOST_TICKS:
        slant = {"rotation": 90}
    axis.set_ticks(range(0, len(names), step), shown, **slant)


def number_axis(ax: Axes, label: str, lowest: float, highest: float, *, log: bool) -> None:
    """Set up the horizontal axis, with plain numbers on either scale."""
    from matplotlib import ticker

    if log:
        ax.set_xscale("log")
        decades = math.log10(highest / lowest)
        steps = (1, 2, 5) if decades < 2.5 else (1, 3) if decades < 4 else (1,)
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=8))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(8, steps=(1, 2, 5, 10)))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.9g}"))
    ax.set_xlim(lowest, highest)
    ax.set_xlabel(label + " (log scale)" * bool(log))


def size_axis(ax: Axes, model: Model, lowest: float, highest: float, *, log: bool) -> None:
    """Set up an axis of N that holds a range, with a margin."""
    label = f"{model.estimand.title}, N"
    if log:
        margin = (highest / lowest) ** 0.03
        number_axis(ax, label, lowest / margin, highest * margin, log=True)
    else:
        margin = 0.03 * (highest - lowest) or 1
        number_axis(ax, label, max(lowest - margin, 0), highest + margin, log=False)


def mark_truth(ax: Axes, true_N: float | None) -> list[tuple[Any, str]]:
    """Draw the true N where it is known, and return its legend entry."""
    if true_N is None:
        return []
    return [(ax.axvline(true_N, color=INK, linestyle="--", linewidth=1), f"True N, {true_N:,.10g}")]
