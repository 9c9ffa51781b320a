"""The outcome of an analysis, in the one form that every output shows."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bayescr.comparison.disagreement import RULED_OUT
from bayescr.errors import EstimateWarning, EstimationError
from bayescr.inference.intervals import Interval
from bayescr.plots._inputs import failed
from bayescr.results.posterior import Posterior
from bayescr.results.result import Result

_NAMED = 4
_POSTERIOR, _CORRECTED = " posterior", " corrected"
_GRAVE = re.compile(
    "is driven by|total depends on|total is incomplete|data reject|do not (quote|estimate)|bias adds up"
    "|models assume that|N assumes that|pull the mean up|having no estimate|in order of time",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Row:
    """One estimate: of a model, of a stratum, or combined from several."""

    label: str
    result: Any
    interval: Interval | None
    score: float | None = None
    delta: float | None = None
    corrected: Row | None = None
    fault: str = ""

    @classmethod
    def of(cls, label: str, result: Any, level: float, **more: Any) -> Row:
        """Find the interval, or record why there is none."""
        try:
            with warnings.catch_warnings(action="ignore", category=EstimateWarning):
                return cls(label, result, result.interval(level), **more)
        except EstimationError as error:
            return cls(label, result, None, fault=f"The interval could not be found: {error}", **more)

    @property
    def lower_bound(self) -> bool:
        """True where N may be larger."""
        return bool(getattr(self.result, "lower_bound", False))

    @property
    def failed(self) -> bool:
        """True for a posterior, or a total of posteriors, that must not be quoted."""
        return failed(self.result)

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before quoting this row."""
        return (*filter(None, [self.fault]), *self.result.notes)


@dataclass(frozen=True)
class Note:
    """A remark, the rows that it is about (none if all), and whether it must go with the answer."""

    text: str
    about: tuple[str, ...] = ()
    grave: bool = False

    def __str__(self) -> str:
        names = ", ".join(self.about[:_NAMED])
        more = f" and {len(self.about) - _NAMED:,} more" * (len(self.about) > _NAMED)
        return f"{names}{more}: {self.text}" if names else self.text


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Estimates of one data set. With `by`, the rows are strata and `combined` is their total."""

    data: Any
    family: str
    level: float
    rows: list[Row]
    posteriors: list[Row] = field(default_factory=list)
    combined: Row | None = None
    best: Row | None = None
    criterion: str = ""
    by: str | None = None
    seen: dict[str, int] = field(default_factory=dict)
    seed: int | None = None
    failures: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    data_notes: tuple[str, ...] = ()

    @property
    def posterior(self) -> Posterior | None:
        """The posterior to show in detail: the first that can be quoted."""
        return min(self.posteriors, key=lambda row: row.failed).result if self.posteriors else None

    @property
    def results(self) -> list[Result]:
        """Every fit and posterior."""
        return [row.result for row in (*self.rows, *self.posteriors)]

    def reworded(self, reword: Callable[[str], str]) -> Findings:
        """Return a copy with every message passed through a function."""
        return replace(
            self,
            failures={name: reword(reason) for name, reason in self.failures.items()},
            notes=[replace(note, text=reword(note.text)) for note in self.notes],
            data_notes=tuple(map(reword, self.data_notes)),
        )


def is_grave(remark: str) -> bool:
    """Tell whether a remark on the analysis or the data must go with the answer."""
    return bool(_GRAVE.search(remark))


def gather_notes(
    remarks: Iterable[str], named: Sequence[tuple[str, Iterable[str]]], said: Iterable[str]
) -> list[Note]:
    """List each note once, after the remarks on the whole, leaving out those already `said`."""
    holders: dict[str, dict[str, None]] = {}
    for name, notes in named:
        for note in notes:
            holders.setdefault(note, {})[name] = None
    general = dict.fromkeys(remarks)
    everyone = {name for name, _ in named if not name.endswith((_POSTERIOR, _CORRECTED))}
    skipped = {*said, *general}
    return [Note(remark, grave=is_grave(remark)) for remark in general] + [
        Note(text, grave=True) if names.keys() >= everyone else Note(text, tuple(names))
        for text, names in holders.items()
        if text not in skipped
    ]


def notes_by_row(rows: Sequence[Row], posteriors: Sequence[Row]) -> list[tuple[str, Iterable[str]]]:
    """Name the source of each note. A posterior's come first, as they may forbid quoting it."""
    named: list[tuple[str, Iterable[str]]] = []
    for row in posteriors:
        of_fit = next((fit.notes for fit in rows if fit.label == row.label), ())
        named.append((row.label + _POSTERIOR, [note for note in row.notes if note not in of_fit]))
    wordings: dict[str, str] = {}
    for row in rows:
        # A model that is ruled out need not repeat a better one's note with other figures.
        first = {note: wordings.setdefault(re.sub(r"\d+", "", note), note) for note in row.notes}
        named.append((row.label, [n for n in row.notes if first[n] == n or (row.delta or 0) <= RULED_OUT]))
        if row.corrected:
            named.append((row.label + _CORRECTED, [n for n in row.corrected.notes if n not in row.notes]))
    return named


def headline(findings: Findings) -> Row | None:
    """Return the row that best answers the question, or None if none can be quoted."""
    if findings.by is not None:
        return findings.combined
    sound = [row for row in findings.posteriors if not row.failed]
    rows = [row for row in (findings.combined, *sound, findings.best, *findings.rows) if row]
    return min(rows, key=lambda row: row.lower_bound, default=None)
