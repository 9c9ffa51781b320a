"""Results as text."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence

from bayescr.analysis.findings import Findings
from bayescr.analysis.layout import Table
from bayescr.analysis.text import Block, Line, as_text, page_of
from bayescr.data import CaptureData, description
from bayescr.notes import in_flags

_WIDEST = 100


def show_findings(findings: Findings) -> None:
    """Print the answer, the table of estimates, and what to know about them."""
    _show(page_of(findings))


def show_data(data: CaptureData) -> None:
    """Print what was understood, and the descriptive statistics."""
    facts = description.facts(data)
    indent = max(len(label) for label, _ in facts) + 4
    lines = [
        Line(description.title(data)),
        *(Line(text, f"  {label}".ljust(indent)) for label, text in facts),
    ]
    caught = [[f"{k:,}", f"{f:,}"] for k, f in enumerate(data.frequencies[: data.times_caught.max()], 1)]
    blocks: list[Block] = [lines, Table(["Times seen", "Units (f)"], [caught])]
    if data.has_histories:
        columns = {"List": list(data.lists)}
        if data.times is not None:
            columns = {
                "Occasion": list(data.lists),
                "Time": [f"{time:,.10g}" for time in data.times.round(4)],
            }
        for name, counts in (("Seen (n)", data.list_totals), ("First seen (u)", data.first_captures)):
            columns[name] = [f"{count:,}" for count in counts]
        blocks.append(Table(list(columns), [[list(row) for row in zip(*columns.values(), strict=True)]]))
    _show(blocks)


def show_datasets(bundled: Sequence[CaptureData]) -> None:
    """Print each bundled data set with its credit."""
    indent = max(len(data.source) for data in bundled) + 2
    lines = []
    for data in bundled:
        truth = "" if data.true_N is None else f"; true N {data.true_N:,.10g}"
        lines.append(Line(f"{data.credit} {data.n:,} seen{truth}.", data.source.ljust(indent)))
    _show([lines])


def _show(blocks: Sequence[Block]) -> None:
    width = (
        min(max(shutil.get_terminal_size().columns, 40), _WIDEST)
        if sys.stdout and sys.stdout.isatty()
        else 80
    )
    print(as_text(blocks, width, in_flags))
