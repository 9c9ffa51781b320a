"""The table of estimates as text, for the terminal and the report alike."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bayescr._analysis.findings import Findings, Note, Row
from bayescr.inference.intervals import format_size
from bayescr.results.posterior import Posterior


@dataclass(frozen=True)
class Table:
    """Column headings, and groups of rows of cells. Only the first column may be wrapped."""

    headings: list[str]
    groups: list[list[list[str]]]


def span(lower: float, upper: float) -> str:
    """Write the ends of an interval."""
    return f"{amount(lower)} or more" if math.isinf(upper) else f"{amount(lower)} to {amount(upper)}"


def amount(value: float) -> str:
    """Write a size, a time or a rate."""
    return "endless" if math.isinf(value) else format_size(value) if value >= 1 else f"{value:.2g}"


def estimates(findings: Findings) -> Table:
    """Lay out the fits, then the average or total, then the posteriors."""
    rows, is_ranked = findings.rows, findings.by is None
    headings = ["Model" if is_ranked else str(findings.by), "N", f"{100 * findings.level:g}% interval"]
    extras = {
        f"Δ{findings.criterion}": lambda row: "" if row.delta is None else f"{row.delta:,.1f}",
        "Corrected N": lambda row: _size(row.corrected) if row.corrected else "",
        "Seen": lambda row: "" if is_ranked else f"{_seen(row):,}",
    }
    extras = {heading: cell for heading, cell in extras.items() if any(map(cell, rows))}

    def cells(row: Row, prefix: str = "") -> list[str]:
        label = prefix + row.label + " (DO NOT QUOTE)" * row.failed
        interval = span(*row.interval) if row.interval else "not found"
        return [label, _size(row), interval, *(cell(row) for cell in extras.values())]

    main = [cells(row) for row in rows]
    if not is_ranked:
        main += [[name, "none", "", *[""] * len(extras)] for name in findings.failures]
    summary = [cells(findings.combined)] if findings.combined else []
    summary += [cells(row, "Posterior of ") for row in findings.posteriors]
    return Table([*headings, *extras], [group for group in (main, summary) if group])


def key(findings: Findings) -> str:
    """Explain the table's marks, as far as they occur."""
    rows = [*findings.rows, *findings.posteriors, *filter(None, [findings.combined])]
    methods = {result.method for result in findings.results}
    parts = {
        "≥ marks a lower bound, which no average includes.": any(row.lower_bound for row in rows),
        f"Δ{findings.criterion} is the distance from the best model; past 10 a model has little support.": any(
            row.delta is not None for row in rows
        ),
        "Corrected N removes the bias of small samples.": any(row.corrected for row in rows),
        "The estimates are bias-corrected.": methods - {"posterior"} == {"bias_corrected"},
        "The estimates are posterior modes.": methods - {"posterior"} == {"map"},
        '"or more" marks an interval with no upper end.': any(
            row.interval and math.isinf(row.interval.upper) for row in rows
        ),
    }
    return " ".join(text for text, occurs in parts.items() if occurs)


def sampler_checks(posterior: Posterior) -> str:
    """Sum up a posterior's diagnostics."""
    checks = posterior.diagnostics
    verdict = "passed" if checks.ok else "FAILED"
    return f"{verdict}: R-hat {checks.rhat:.3f}, ESS {checks.ess:,.0f}, {checks.divergences:,} divergences"


def failures(findings: Findings, most: int) -> list[str]:
    """Give each reason once, with what it stopped, and count those past the first few."""
    stopped: dict[str, list[str]] = {}
    for name, reason in findings.failures.items():
        stopped.setdefault(reason, []).append(name)
    lines = [str(Note(reason, tuple(names))) for reason, names in list(stopped.items())[:most]]
    rest = sum(map(len, list(stopped.values())[most:]))
    return lines + [f"{rest:,} more have no estimate, for other reasons."] * bool(rest)


def _size(row: Row) -> str:
    return "≥ " * row.lower_bound + format_size(row.result.N)


def _seen(row: Row) -> int:
    parts = getattr(row.result, "results", {"": row.result}).values()
    return sum(part.model.data.n for part in parts)
