"""The table of estimates as text, for the terminal and the report alike."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bayescr._analysis.findings import Findings, Note, Row
from bayescr.inference.intervals import format_size
from bayescr.results.posterior import Posterior

_LARGEST_WITH_CORRECTION = 1e7  # Longer numbers leave no room for that column in 80 characters.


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
    """Lay out the fits or strata, then their average or total, then the posteriors."""
    headings = ["Model" if findings.by is None else findings.by, "N", f"{100 * findings.level:g}% interval"]
    has_room = _shows_corrections(findings)
    extras = {
        f"Δ{findings.criterion}": lambda row: "" if row.delta is None else f"{row.delta:,.1f}",
        "Corrected N": lambda row: _size(row.corrected) if row.corrected and has_room else "",
    }
    extras = {heading: cell for heading, cell in extras.items() if any(map(cell, findings.rows))}

    def cells(row: Row, prefix: str = "") -> list[str]:
        label = prefix + row.label + " (DO NOT QUOTE)" * row.failed
        interval = span(*row.interval) if row.interval else "not found"
        return [label, _size(row), interval, *(cell(row) for cell in extras.values())]

    main = {row.label: cells(row) for row in findings.rows}
    summary = [cells(findings.combined)] if findings.combined else []
    if findings.by is not None:
        strata = [[*main.get(name, [name, "none", ""]), f"{seen:,}"] for name, seen in findings.seen.items()]
        return Table([*headings, "Seen"], [strata, [[*summary[0], f"{sum(findings.seen.values()):,}"]]])
    summary += [cells(row, "Posterior of ") for row in findings.posteriors]
    return Table([*headings, *extras], [group for group in (list(main.values()), summary) if group])


def time_scales(findings: Findings) -> tuple[str, list[str]]:
    """Return a title, and a lagged rate's estimates beside N with their intervals."""
    sound = [row for row in findings.posteriors if not row.failed]
    row = next(iter(sound), findings.best)
    if row is None or findings.family != "lagged":
        return "", []
    table = row.result.summary(findings.level) if sound else row.result.intervals(findings.level)
    unit = row.result.model._time_unit
    names = {
        "mean_time_in": f"Mean stay, in {unit}",
        "mean_time_out": f"Mean time away, in {unit}",
        "mortality_rate": f"Rate of dying or leaving for good, with time in {unit}",
    }
    found = [
        (words, table.loc[name].iloc[:3].tolist()) for name, words in names.items() if name in table.index
    ]
    title = f"Movement, by the {'posterior' if sound else 'fit'} of {row.label}"
    return title, [f"{words}: {amount(value)} ({span(*ends)})" for words, (value, *ends) in found]


def key(findings: Findings) -> str:
    """Explain the table's marks, as far as they occur."""
    rows = [*findings.rows, *findings.posteriors, *filter(None, [findings.combined])]
    methods = {result.method for result in findings.results}
    ranked = f"Δ{findings.criterion} is the distance from the best model; past 10 a model has little support."
    endless = any(row.interval and math.isinf(row.interval.upper) for row in rows)
    models = [row.result.model for row in findings.rows if row.label != row.result.model.label]
    curves = "; ".join(sorted(model.label for model in models))
    parts = {
        f"Models: {curves}.": bool(models) and findings.family == "lagged" and findings.by is None,
        "LC is followed by the number of latent classes.": findings.family == "latent",
        "≥ marks a lower bound: N may be larger.": any(row.lower_bound for row in rows),
        '"or more" marks an interval with no upper end.': endless,
        ranked: any(row.delta is not None for row in rows),
        "Corrected N allows for the bias of small samples.": _shows_corrections(findings),
        "The estimates are bias-corrected.": methods - {"posterior"} == {"bias_corrected"},
        "The estimates are posterior modes.": methods - {"posterior"} == {"map"},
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


def _shows_corrections(findings: Findings) -> bool:
    rows = findings.rows
    return any(row.corrected for row in rows) and all(row.result.N < _LARGEST_WITH_CORRECTION for row in rows)


def _size(row: Row) -> str:
    return "≥ " * row.lower_bound + format_size(row.result.N)
