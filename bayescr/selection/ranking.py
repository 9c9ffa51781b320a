"""The fits of several models, in order of merit."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import pandas as pd

from bayescr.comparison.disagreement import model_choice_notes
from bayescr.comparison.table import compare
from bayescr.errors import BayesCRError, EstimateWarning, EstimationError
from bayescr.inference.intervals import format_size
from bayescr.results.fit import Fit

_PRINTED_FITS = 12
_PRINTED_FAILURES = 4


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """Fits of one data set, the best criterion first. Iterating gives the fits.

    Attributes
    ----------
    fits : dict
        The fits by name.
    failures : dict
        Why each other model has no estimate.
    criterion : {"aic", "bic"}
        What ordered them.
    notes : tuple of str
        What to know about the selection as a whole. Each fit keeps its own notes.
    """

    fits: dict[str, Fit]
    failures: dict[str, str]
    criterion: str
    notes: tuple[str, ...]
    _level: float | None = 0.95

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits.values())

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def best(self) -> Fit:
        """The first fit that is not a lower bound."""
        for fit in self:
            if not fit.lower_bound:
                return fit
        raise EstimationError("Only lower bounds could be fitted. Quote one of `fits` as a lower bound.")

    @cached_property
    def table(self) -> pd.DataFrame:
        """What `bayescr.compare` gives for the fits; for a search, without the intervals."""
        table = compare(self.fits, self._level, criterion=self.criterion)
        table.attrs["notes"] = self.notes
        return table

    def __repr__(self) -> str:
        shown = dict(islice(self.fits.items(), _PRINTED_FITS))
        table = compare(shown, criterion=self.criterion)
        lines = [
            f"{len(self):,} models fitted, in order of {self.criterion.upper()}",
            f"{'N':>11} {'95% interval':>21} {self.criterion.upper():>10} {'delta':>6}  model",
        ]
        for row in table.to_dict("records"):
            size = "≥ " * row["lower_bound"] + format_size(row["N"])
            ends = (
                f"{format_size(row['lower'])} to {format_size(row['upper'])}" if row["interval"] else "failed"
            )
            score, delta = (
                "" if math.isnan(row[key]) else f"{row[key]:.1f}" for key in (self.criterion, "delta")
            )
            lines.append(f"{size:>11} {ends:>21} {score:>10} {delta:>6}  {row['model']}")
        lines += [f"and {len(self) - len(shown):,} more: see table"] * (len(self) > len(shown))
        remarks = [f"Note: {note}" for note in self.notes]
        for name, fit in islice(((name, fit) for name, fit in shown.items() if not fit.lower_bound), 1):
            remarks += [
                f"Note: {note}" if note in fit.model.data.notes else f"Note on {name}: {note}"
                for note in fit.notes
            ]
        if len(self.failures) <= _PRINTED_FAILURES:
            remarks += [f"{name} failed: {reason}" for name, reason in self.failures.items()]
        return "\n".join([*lines, *(textwrap.fill(each, 100, subsequent_indent="  ") for each in remarks)])


def attempt(estimate: Callable[..., Fit], *arguments: object) -> Fit | str:
    """Return a fit, whose notes repeat its warnings, or the reason why there is none."""
    with warnings.catch_warnings(action="ignore", category=EstimateWarning):
        try:
            return estimate(*arguments)
        except BayesCRError as error:
            return str(error)


def rank(
    outcomes: Mapping[str, Fit | str],
    criterion: str,
    notes: Iterable[str] = (),
    *,
    judges: Mapping[str, Fit | str] | None = None,
    level: float | None = 0.95,
) -> Selection:
    """Order the outcomes of `attempt` by their own criterion, or by that of their `judges`."""
    failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Fit)}
    if not fits:
        raise EstimationError(f"No model could be fitted. {next(iter(failures.values()))}")
    scores = {name: getattr((judges or fits)[name], criterion, None) for name in fits}
    least = min((score for score in scores.values() if score is not None), default=0)
    deltas = {name: math.nan if score is None else score - least for name, score in scores.items()}
    # Rounded, so that of two equivalent models the one tried first wins.
    order = sorted(fits, key=lambda name: math.inf if scores[name] is None else round(deltas[name], 5))
    fits = {name: fits[name] for name in order}
    remarks = [*model_choice_notes(list(fits.items()), [deltas[name] for name in order]), *notes]
    if failures:
        remarks.append(f"{len(failures):,} of {len(outcomes):,} models have no estimate: see failures.")
    return Selection(fits, failures, criterion, tuple(remarks), level)
