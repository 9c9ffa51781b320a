"""New data from old: select, split and pool."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayescr._arrays import Array
from bayescr._options import choose, positive_number
from bayescr.data._keywords import SECONDS, UNIT_SPELLINGS, several
from bayescr.data._numbers import is_number
from bayescr.data._table import locate
from bayescr.data._text import MISSING, as_text, counted, key, listing, quote
from bayescr.errors import DataError, SpecificationError

if TYPE_CHECKING:
    from bayescr.data.capture_data import CaptureData

ROW, OCCASION = "_row", "_occasion"
"""The columns of the sightings that place each in the matrix of captures."""
MISSING_LABEL = "(missing)"
_PERIODS = {"day": "D", "week": "D", "month": "M", "year": "Y"}


def capture_fields(row: Array, occasion: Array, shape: tuple[int, ...]) -> dict[str, Any]:
    """Return the fields of CaptureData that follow from the positions of captures, which may repeat."""
    positions = (row.astype(np.int32), occasion.astype(np.int32))
    captures = sparse.csr_array((np.ones(len(row), bool), positions), shape=shape).astype(np.int8)
    return {"_captures": captures, "times_caught": np.diff(captures.indptr).astype(np.int64)}


def separate_constant(sightings: pd.DataFrame, units: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the columns that are constant within each unit, blanks aside, and the sightings without them."""
    row = sightings[ROW].to_numpy()
    constant = {}
    for name in sightings.columns.difference([ROW, OCCASION], sort=False):
        codes = pd.factorize(sightings[name])[0]
        known = np.flatnonzero(codes >= 0)
        example = np.zeros(units, np.int64)
        example[row] = np.arange(len(row))
        example[row[known]] = known
        if (codes[example[row[known]]] == codes[known]).all():
            constant[name] = sightings[name].iloc[example].reset_index(drop=True)
    return pd.DataFrame(constant), sightings.drop(columns=list(constant))


def keep_rows(data: CaptureData, rows: Array) -> CaptureData:
    """Keep some rows. The caller sees to the sightings."""
    covariates = data._covariates
    return replace(
        data,
        counts=data.counts[rows],
        times_caught=data.times_caught[rows],
        ids=None if data.ids is None else data.ids[rows],
        _captures=data.captures[rows] if data.has_histories else None,
        _covariates=covariates.iloc[rows].reset_index(drop=True) if covariates.shape[1] else covariates,
        _sightings=None,
    )


def regroup(data: CaptureData, target: Array, names: tuple[str, ...], times: Array | None) -> CaptureData:
    """Move occasion j to `target[j]`, or drop it where that is -1, with the units seen on no other."""
    sightings = data._sightings
    if sightings is None:
        sightings = pd.DataFrame(dict(zip((ROW, OCCASION), data.captures.nonzero(), strict=True)))
    moved = target[sightings[OCCASION].to_numpy()]
    result = _from_sightings(data, sightings.assign(**{OCCASION: moved})[moved >= 0], names, times)
    return result if data._sightings is not None else replace(result, _sightings=None)


def _from_sightings(
    data: CaptureData, sightings: pd.DataFrame, names: tuple[str, ...], times: Array | None
) -> CaptureData:
    rows, row = np.unique(sightings[ROW].to_numpy(), return_inverse=True)
    constant, sightings = separate_constant(sightings.assign(**{ROW: row}).reset_index(drop=True), len(rows))
    kept = keep_rows(data, rows)
    return replace(
        kept,
        lists=names,
        times=times,
        time_unit=None if times is None else data.time_unit,
        time_origin=None if times is None else data.time_origin,
        _covariates=pd.concat([kept._covariates, constant], axis=1)
        if constant.shape[1]
        else kept._covariates,
        _sightings=sightings,
        **capture_fields(row, sightings[OCCASION].to_numpy(), (len(rows), len(names))),
    )


def _occasions(data: CaptureData, kept: Array) -> tuple[tuple[str, ...], Array | None]:
    return tuple(data.lists[j] for j in kept), None if data.times is None else data.times[kept]


def _keep_occasions(data: CaptureData, kept: Array) -> CaptureData:
    target = np.full(data.n_lists, -1)
    target[kept] = np.arange(len(kept))
    return regroup(data, target, *_occasions(data, kept))


def _noted(data: CaptureData, note: str, **changes: Any) -> CaptureData:
    return replace(data, notes=(*data.notes, note), **changes)


def _periods(data: CaptureData, period: str) -> Array:
    """Name the calendar period of each occasion; a week by its Monday."""
    if data.times is None or data.time_origin is None or data.time_unit is None:
        raise DataError(
            f"These occasions have no dates, so they have no {period}. Read dates, or give groups."
        )
    seconds = np.round(data.times * SECONDS[data.time_unit]).astype("timedelta64[s]")
    starts = (np.datetime64(data.time_origin, "s") + seconds).astype(f"datetime64[{_PERIODS[period]}]")
    if period == "week":
        starts = np.busday_offset(starts, 0, roll="backward", weekmask="Mon")
    return np.datetime_as_string(starts)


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
            values = pd.Series(_periods(data, self.name))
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
            return _keep_occasions(self.data, positions)
        return _take(self.data, positions, own_occasions=self.varies)


def _take(data: CaptureData, positions: Array, *, own_occasions: bool = False) -> CaptureData:
    """Keep some sightings of a log, or some rows of other data."""
    if data._sightings is None:
        return keep_rows(data, positions)
    sightings = data._sightings.iloc[positions]
    if not own_occasions:
        return _from_sightings(data, sightings, data.lists, data.times)
    kept, occasion = np.unique(sightings[OCCASION].to_numpy(), return_inverse=True)
    return _from_sightings(data, sightings.assign(**{OCCASION: occasion}), *_occasions(data, kept))


def split(data: CaptureData, column: str) -> dict[str, CaptureData]:
    """Return the data of each stratum; see `CaptureData.split`."""
    strata = _Strata(data, column, "column")
    members = np.split(np.argsort(strata.codes, kind="stable"), np.cumsum(np.bincount(strata.codes))[:-1])
    parts = dict(zip(strata.labels, map(strata.take, members), strict=True))
    shared = sum(part.n for part in parts.values()) > data.n
    caution = " Some units are in several strata, so a sum over strata counts them more than once." * shared
    return {
        label: _noted(
            part, f"The stratum where {quote(strata.name)} is {quote(label)}.{caution}", true_N=None
        )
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
        kept = _keep_occasions(data, positions if data.times is None else np.sort(positions))
        lost = counted(data.n - kept.n, "unit")
        data = _noted(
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
    return _noted(
        kept, f"Kept {kept.n:,} of {data.n:,} units, where {quote(strata.name)} is {values}.", true_N=None
    )


def _select_mask(data: CaptureData, mask: Array) -> CaptureData:
    if mask.dtype != bool or mask.shape != data.counts.shape:
        raise SpecificationError(
            f"rows must map a column to values, or hold True or False for each of the {len(data.counts):,} rows."
        )
    kept = _take(data, np.flatnonzero(mask if data._sightings is None else mask[data._sightings[ROW]]))
    return _noted(kept, f"Kept {kept.n:,} of {data.n:,} units, by selection.", true_N=None)


def pool(data: CaptureData, by: Any) -> CaptureData:
    """Merge occasions; see `CaptureData.pool`."""
    target, names = pd.factorize(np.array(_pool_labels(data, by), object))
    note = (
        f"Pooled {counted(data.n_lists, 'list' if data.times is None else 'occasion')} into {len(names):,}."
    )
    times = None
    if data.times is not None and (np.diff(target) >= 0).all():
        times = np.bincount(target, data.times) / np.bincount(target)
        note += " Each has the mean time of its members."
    elif data.times is not None:
        note += " The groups overlap in time, so they have no times."
    return _noted(regroup(data, target, tuple(names), times), note)


def _pool_labels(data: CaptureData, by: Any) -> list[str]:
    if isinstance(by, str):
        period = choose(
            "pool", by, _PERIODS, {k: unit for k, unit in UNIT_SPELLINGS.items() if unit in _PERIODS}
        )
        if data.time_origin or period not in ("day", "week") or data.time_unit not in SECONDS:
            return _periods(data, period).tolist()
        by = SECONDS[period] / SECONDS[data.time_unit]
    if isinstance(by, Real):
        if data.times is None:
            raise DataError("These lists have no times to pool by. Pass times=, or give groups of lists.")
        # Rounding keeps a time that lies on a boundary from falling short of it.
        span = np.floor(np.round((data.times - data.times[0]) / positive_number("pool", by), 9))
        _, first, index = np.unique(span, return_index=True, return_inverse=True)
        return [data.lists[j] for j in first[index]]
    if isinstance(by, Mapping):
        return _group_labels(data, by)
    labels = [as_text(label) for label in several(by)]
    if len(labels) != data.n_lists or not all(labels):
        raise SpecificationError(
            f"pool needs a label for each of the {data.n_lists:,} lists, a period or a mapping."
        )
    return labels


def _group_labels(data: CaptureData, groups: Mapping[Any, Any]) -> list[str]:
    assigned: dict[int, str] = {}
    for label, members in groups.items():
        for j in locate(several(members), data.lists, "pool"):
            if j in assigned:
                raise SpecificationError(f"pool puts {quote(data.lists[j])} in two groups. Keep it in one.")
            assigned[j] = as_text(label)
    untouched = {name for j, name in enumerate(data.lists) if j not in assigned}
    if clash := untouched & set(assigned.values()):
        raise SpecificationError(
            f"The group {listing(clash)} has the name of a list outside it. Rename the group."
        )
    return [assigned.get(j, name) for j, name in enumerate(data.lists)]
