"""Select rows and lists, and split data into strata."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescr.arrays import Array
from bayescr.data._keywords import several
from bayescr.data._numbers import is_number
from bayescr.data._reshape import (
    OCCASION,
    ROW,
    from_sightings,
    keep_occasions,
    keep_rows,
    noted,
    occasions_at,
    periods,
)
from bayescr.data._table import locate
from bayescr.data._text import MISSING, as_text, counted, key, listing, quote
from bayescr.errors import DataError, SpecificationError

if TYPE_CHECKING:
    from bayescr.data.capture_data import CaptureData

MISSING_LABEL = "(missing)"


class _Strata:
    """The values of one column, which may belong to the rows, the sightings or the occasions."""

    def __init__(self, data: CaptureData, column: Any, keyword: str) -> None:
        self.data, sightings = data, data._sightings
        varying = [] if sightings is None else list(sightings.columns.drop([ROW, OCCASION]))
        names = [*data._covariates.columns, *varying]
        taken = set(map(key, names))
        calendar = [period for period in ("year", "month") if data.time_origin and period not in taken]
        if not names and not calendar:
            raise DataError(
                f"These data have no covariates, so {quote(as_text(column))} is not there. Add that column."
            )
        self.name = [*names, *calendar][locate([column], [*names, *calendar], keyword)[0]]
        self.by_occasion, self.varies = self.name in calendar, self.name in varying
        if self.by_occasion:
            values = pd.Series(periods(data, self.name))
        elif sightings is None:
            values = data._covariates[self.name]
        else:
            values = sightings[self.name] if self.varies else data._covariates[self.name].iloc[sightings[ROW]]
        codes, distinct = pd.factorize(values, sort=True)
        self.labels = [as_text(value) for value in distinct]
        self.codes = np.where(codes < 0, len(distinct), codes)
        if (codes < 0).any():
            self.labels.append(MISSING_LABEL + "_" * (MISSING_LABEL in self.labels))
        if sightings is not None and not self.by_occasion and not self.varies:
            # Strata that never share an occasion, such as sites visited in turn, were sampled apart.
            pairs = np.unique(sightings[OCCASION].to_numpy(np.int64) * len(self.labels) + self.codes)
            self.varies = len(pairs) == data.n_lists

    def matching(self, value: Any) -> list[int]:
        """Return the strata that a user's value names, in any letter case or spelling of a number."""
        text = as_text(value)
        spellings = {MISSING_LABEL} if text.lower() in MISSING else {text.lower()}
        if is_number(text) and text not in self.labels and not set(text) & set(", '"):
            spellings.add(as_text(float(text)))
        if isinstance(value, bool):
            spellings.add(str(value).lower())
        found = [i for i, label in enumerate(self.labels) if label.lower() in spellings]
        if not found:
            raise DataError(
                f"No row has {quote(text)} in {quote(self.name)}. Choose from {listing(self.labels)}."
            )
        return found

    def take(self, positions: Array) -> CaptureData:
        """Return the data at some positions of `codes`."""
        if self.by_occasion:
            return keep_occasions(self.data, positions)
        return _take(self.data, positions, own_occasions=self.varies)


def _take(data: CaptureData, positions: Array, *, own_occasions: bool = False) -> CaptureData:
    """Keep some sightings of a log, or some rows of other data."""
    if data._sightings is None:
        return keep_rows(data, positions)
    sightings = data._sightings.iloc[positions]
    if not own_occasions:
        return from_sightings(data, sightings, data.lists, data.times)
    kept, occasion = np.unique(sightings[OCCASION].to_numpy(), return_inverse=True)
    return from_sightings(data, sightings.assign(**{OCCASION: occasion}), *occasions_at(data, kept))


def split(data: CaptureData, column: str) -> dict[str, CaptureData]:
    """Return the data of each stratum; see `CaptureData.split`."""
    strata = _Strata(data, column, "column")
    members = np.split(np.argsort(strata.codes, kind="stable"), np.cumsum(np.bincount(strata.codes))[:-1])
    parts = dict(zip(strata.labels, map(strata.take, members), strict=True))
    shared = sum(part.n for part in parts.values()) > data.n
    caution = " Some units are in several strata, so a sum over strata counts them more than once." * shared
    return {
        label: noted(part, f"The stratum where {quote(strata.name)} is {quote(label)}.{caution}", true_N=None)
        for label, part in parts.items()
    }


def select(data: CaptureData, lists: Any, rows: Any) -> CaptureData:
    """Keep some lists and rows; see `CaptureData.select`."""
    if isinstance(rows, Mapping):
        for column, wanted in rows.items():
            data = _select_values(data, column, several(wanted) or (None,))
    elif rows is not None:
        data = _select_mask(data, np.asarray(rows))
    if lists is not None:
        positions = np.array(locate(several(lists), data.lists, "lists"), int)
        kept = keep_occasions(data, positions if data.times is None else np.sort(positions))
        lost = counted(data.n - kept.n, "unit")
        data = noted(
            kept, f"Kept {kept.n_lists:,} of {data.n_lists:,} lists, and dropped {lost} seen only on others."
        )
    if not data.n:
        raise DataError("The selection leaves no unit. Select more rows or lists.")
    return data


def _select_values(data: CaptureData, column: Any, wanted: tuple[Any, ...]) -> CaptureData:
    strata = _Strata(data, column, "rows")
    chosen = sorted({stratum for value in wanted for stratum in strata.matching(value)})
    kept = strata.take(np.flatnonzero(np.isin(strata.codes, chosen)))
    values = listing(strata.labels[stratum] for stratum in chosen)
    return noted(
        kept, f"Kept {kept.n:,} of {data.n:,} units, where {quote(strata.name)} is {values}.", true_N=None
    )


def _select_mask(data: CaptureData, mask: Array) -> CaptureData:
    if mask.dtype != bool or mask.shape != data.counts.shape:
        raise SpecificationError(
            "rows must map a column to values, "
            f"or hold True or False for each of the {len(data.counts):,} rows."
        )
    kept = _take(data, np.flatnonzero(mask if data._sightings is None else mask[data._sightings[ROW]]))
    return noted(kept, f"Kept {kept.n:,} of {data.n:,} units, by selection.", true_N=None)
