"""What fits and posteriors have in common."""

from __future__ import annotations

import html
import os
import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayescr.inference.intervals import Interval


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """An estimate of N from one model.

    Attributes
    ----------
    model : Closed, LatentClass or LaggedRate
        The specification, with its data and priors.
    method : str
        The estimator.
    N : float
        The estimate; for a posterior, the median.
    notes : tuple of str
        What to know before quoting N.
    lower_bound : bool
        True where the model estimates only a lower bound for N.
    seed : int or None
        The seed that reproduces the result, where chance played a part.
    """

    model: Any
    method: str
    N: float
    notes: tuple[str, ...] = ()
    lower_bound: bool = False
    seed: int | None = None
    _versions: dict[str, str] = field(default_factory=dict)

    @property
    def versions(self) -> dict[str, str]:
        """The versions of Python and the libraries that made this result."""
        from bayescr.results.storage import installed_versions

        return dict(self._versions or installed_versions())

    @abstractmethod
    def interval(self, level: float = 0.95) -> Interval:
        """Return an interval for N."""

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """Return a table of N and the parameters."""

    @abstractmethod
    def _headlines(self) -> list[str]:
        """Return the lines that are printed between the title and the notes."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result, with its data and model, to one netCDF file that `bayescr.load` opens.

        Parameters
        ----------
        path : str or path
            The file to write. An existing one is replaced only once the new one is complete.
        """
        from bayescr.results.storage import save

        save(self, path)

    def _title(self) -> str:
        return f"{self.model.label}, {self.method.replace('_', ' ')}"

    def __repr__(self) -> str:
        notes = (
            textwrap.fill(note, 100, initial_indent="  Note: ", subsequent_indent=" " * 8)
            for note in self.notes
        )
        return "\n".join([self._title(), *(f"  {line}" for line in self._headlines()), *notes])

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(html.escape, self._headlines()))
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f"<p><strong>{html.escape(self._title())}</strong><br>{lines}</p>" + (
            notes and f"<ul>{notes}</ul>"
        )
