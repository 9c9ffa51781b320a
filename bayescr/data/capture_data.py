"""The validated, immutable data that every model takes."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from bayescr._arrays import Array
from bayescr.errors import DataError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CaptureData:
    """Who was seen on which list or occasion. Made by `bayescr.read`.

    Attributes
    ----------
    lists : tuple of str
        Names of the lists or occasions, in order.
    counts : ndarray of int
        Units that each row stands for; all positive.
    times_caught : ndarray of int
        Captures in each row; all positive.
    times : ndarray of float or None
        The time of each occasion, increasing, in `time_unit`.
    time_unit : str or None
        The unit of `times`; None where they were plain numbers and no unit was stated.
    ids : ndarray of str or None
        The identity of each row.
    notes : tuple of str
        What reading dropped, merged or assumed.
    source : str
        The name of the file or data set.
    credit : str
        The study behind a bundled data set.
    true_N : float or None
        The population size, where it is known.
    """

    lists: tuple[str, ...]
    counts: Array
    times_caught: Array
    times: Array | None = None
    time_unit: str | None = None
    ids: Array | None = None
    notes: tuple[str, ...] = ()
    source: str = ""
    credit: str = ""
    true_N: float | None = None
    _captures: sparse.csr_array | None = None
    _covariates: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        for array in (self.counts, self.times_caught, self.times, self.ids):
            if array is not None:
                array.setflags(write=False)

    @property
    def n(self) -> int:
        """The number of units seen."""
        return int(self.counts.sum())

    @property
    def n_lists(self) -> int:
        """The number of lists or occasions."""
        return len(self.lists)

    @property
    def has_histories(self) -> bool:
        """False where only the number of captures of each unit is known."""
        return self._captures is not None

    @property
    def captures(self) -> sparse.csr_array:
        """The rows by lists 0/1 matrix, sparse, of int8 with sorted indices."""
        if self._captures is None:
            raise DataError(
                "These data say how often each unit was caught, but not when. "
                "Use Closed with model 'M0' or 'Mh', or read the full capture histories."
            )
        return self._captures

    @property
    def histories(self) -> Array:
        """The rows by lists 0/1 matrix, dense."""
        return self.captures.toarray()

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the other columns, one row for each row of the data."""
        return self._covariates.copy()

    @property
    def frequencies(self) -> Array:
        """The number of units seen exactly k times, f_k, for k = 1 ... t."""
        return self._tally(self.times_caught - 1, self.counts)

    @property
    def list_totals(self) -> Array:
        """The number of units seen on each list, n_j."""
        return self._tally(self.captures.indices, np.repeat(self.counts, self.times_caught))

    @property
    def first_captures(self) -> Array:
        """The number of units first seen on each list, u_j."""
        return self._tally(self.captures.indices[self.captures.indptr[:-1]], self.counts)

    @property
    def overlaps(self) -> Array:
        """The number of units on both of two lists, with the list totals on the diagonal."""
        captures = self.captures.astype(np.int64)
        return (captures.T @ sparse.diags_array(self.counts, dtype=np.int64) @ captures).toarray()

    @cached_property
    def _history_index(self) -> tuple[Array, Array]:
        """The first row with each distinct history, and each row's distinct history."""
        indices, bounds = self.captures.indices, self.captures.indptr.tolist()
        keys = [indices[start:end].tobytes() for start, end in zip(bounds, bounds[1:], strict=False)]
        seen: dict[bytes, int] = {}
        index = np.array([seen.setdefault(key, len(seen)) for key in keys])
        return np.unique(index, return_index=True)[1], index

    @cached_property
    def _fingerprint(self) -> str:
        """Equal for data with the same histories and counts, however the rows are ordered or merged."""
        digest = hashlib.sha256(self.frequencies.tobytes())
        if self.has_histories:
            first, index = self._history_index
            bounds, indices = self.captures.indptr, self.captures.indices.astype(np.int64)
            keys = [indices[bounds[row] : bounds[row + 1]].tobytes() for row in first]
            for key, count in sorted(zip(keys, np.bincount(index, self.counts).tolist(), strict=True)):
                digest.update(key + f";{count:.0f};".encode())
        return digest.hexdigest()

    def _tally(self, positions: Array, weights: Array) -> Array:
        return np.bincount(positions, weights, self.n_lists).astype(np.int64)


def from_histories(
    histories: Array | sparse.sparray,
    counts: Array | None = None,
    *,
    lists: tuple[str, ...] | None = None,
    covariates: pd.DataFrame | None = None,
    ids: Array | None = None,
    times: Array | None = None,
    time_unit: str | None = None,
    source: str = "",
) -> CaptureData:
    """Wrap a 0/1 matrix that is known to be valid, leaving out rows with no capture or no unit."""
    captures = sparse.csr_array(histories, dtype=np.int8)
    captures.eliminate_zeros()
    captures.sort_indices()
    caught = np.diff(captures.indptr).astype(np.int64)
    counts = np.ones(len(caught), np.int64) if counts is None else np.asarray(counts, np.int64)
    kept = np.flatnonzero((caught > 0) & (counts > 0))
    return CaptureData(
        lists=lists or tuple(f"c{j + 1}" for j in range(captures.shape[1])),
        counts=counts[kept],
        times_caught=caught[kept],
        times=None if times is None else np.array(times, float),
        time_unit=time_unit,
        ids=None if ids is None else np.asarray(ids, str)[kept],
        source=source,
        _captures=captures[kept],
        _covariates=pd.DataFrame() if covariates is None else covariates.iloc[kept].reset_index(drop=True),
    )


def from_frequencies(frequencies: Array, occasions: int, *, source: str = "") -> CaptureData:
    """Wrap valid capture frequencies f_1, f_2, ..."""
    frequencies = np.asarray(frequencies, np.int64)
    return CaptureData(
        lists=tuple(f"c{j + 1}" for j in range(occasions)),
        counts=frequencies[frequencies > 0],
        times_caught=np.flatnonzero(frequencies) + 1,
        source=source,
    )
