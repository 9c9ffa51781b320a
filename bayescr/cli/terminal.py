"""Results as text."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from bayescr.analysis import layout
from bayescr.analysis.findings import Findings
from bayescr.analysis.layout import Table
from bayescr.data import CaptureData, description
from bayescr.notes import in_flags
from bayescr.wording import printable

_WIDEST, _NARROWEST_LABEL, _GAP = 100, 12, "  "
_MOST_FAILURES = 8
_ASCII = str.maketrans({"≥": ">", "≤": "<=", "Δ": "d", "─": "-", "×": "x", "η": "eta", "θ": "theta"})


def show_findings(findings: Findings) -> None:
    """Print the data, the table of estimates, and what to know about them."""
    data = findings.data
    _paragraph(description.title(data))
    _paragraph(data.layout and f"Read as {data.layout}")
    print()
    _table(layout.estimates(findings))
    if (key := layout.key(findings)) or findings.posteriors:
        print()
    _paragraph(key)
    for row in findings.posteriors:
        _paragraph(f"Sampler's checks {layout.sampler_checks(row.result)}; seed {row.result.seed}.")
    _section(*layout.side_estimates(findings))
    _section("Notes", [*(remark.text for remark in findings.remarks), *findings.data_notes])
    _section("No estimate", layout.failures(findings, _MOST_FAILURES))
    if data.true_N is not None or data.credit:
        print()
    _paragraph("" if data.true_N is None else f"True N: {data.true_N:,.10g}")
    _paragraph(data.credit and f"Data: {data.credit}")


def show_data(data: CaptureData) -> None:
    """Print what was understood, and the descriptive statistics."""
    _paragraph(description.title(data))
    facts = description.facts(data)
    indent = max(len(label) for label, _ in facts) + 4
    for label, text in facts:
        _paragraph(text, f"  {label}".ljust(indent))
    print()
    caught = [[f"{k:,}", f"{f:,}"] for k, f in enumerate(data.frequencies[: data.times_caught.max()], 1)]
    _table(Table(["Times seen", "Units (f)"], [caught]))
    if data.has_histories:
        columns = {"List": list(data.lists)}
        if data.times is not None:
            columns = {
                "Occasion": list(data.lists),
                "Time": [f"{time:,.10g}" for time in data.times.round(4)],
            }
        for name, counts in (("Seen (n)", data.list_totals), ("First seen (u)", data.first_captures)):
            columns[name] = [f"{count:,}" for count in counts]
        print()
        _table(Table(list(columns), [[list(row) for row in zip(*columns.values(), strict=True)]]))


def show_datasets(bundled: Sequence[CaptureData]) -> None:
    """Print each bundled data set with its credit."""
    indent = max(len(data.source) for data in bundled) + 2
    for data in bundled:
        truth = "" if data.true_N is None else f"; true N {data.true_N:,.10g}"
        _paragraph(f"{data.credit} {data.n:,} seen{truth}.", data.source.ljust(indent))


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 40), _WIDEST) if sys.stdout.isatty() else 80


def _fitted(text: str) -> str:
    """Return text that is safe to print, in ASCII symbols where the output knows no others."""
    is_unicode = (sys.stdout.encoding or "utf").lower().startswith("utf")
    text = in_flags(text)
    return printable(text if is_unicode else text.translate(_ASCII))


def _paragraph(text: str, lead: str = "") -> None:
    if text:
        indents = {"initial_indent": lead, "subsequent_indent": " " * len(lead)}
        print(textwrap.fill(_fitted(text), _width(), break_on_hyphens=False, **indents))  # type: ignore[arg-type]


def _section(title: str, items: Iterable[str]) -> None:
    if items := list(items):
        print()
        _paragraph(title)
        for item in items:
            _paragraph(item, "- ")


def _table(table: Table) -> None:
    """Print a table. Labels wrap to fit the width; numbers are never cut or wrapped."""
    groups = [[list(map(_fitted, row)) for row in group] for group in ([table.headings], *table.groups)]
    widths = [
        max(map(cell_len, column)) for column in zip(*(row for group in groups for row in group), strict=True)
    ]
    numbers = sum(widths[1:]) + len(_GAP) * len(widths[1:])
    widths[0] = min(widths[0], max(_width() - numbers, _NARROWEST_LABEL))
    for position, group in enumerate(groups):
        if position:
            print(_fitted("─") * (widths[0] + numbers))
        for label, *cells in group:
            lines = textwrap.wrap(label, widths[0], subsequent_indent="  ", break_on_hyphens=False)
            figures = "".join(_GAP + cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
            for line, rest in zip_longest(lines, [figures], fillvalue=""):
                print((line + " " * (widths[0] - cell_len(line)) + rest).rstrip())
