"""The steps from which selecting, splitting and pooling are built."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayescr.arrays import Array
from bayescr.data._keywords import SECONDS
from bayescr.errors import DataError

if TYPE_CHECKING:
    from bayescr.data.capture_data import CaptureData

ROW, OCCASION = "_row", "_occasion"
"""The columns of the sightings that place each in the matrix of captures."""
PERIODS = {"day": "D", "week": "D", "month": "M", "year": "Y"}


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
    result = from_sightings(data, sightings.assign(**{OCCASION: moved})[moved >= 0], names, times)
    return result if data._sightings is not None else replace(result, _sightings=None)


def from_sightings(
    data: CaptureData, sightings: pd.DataFrame, names: tuple[str, ...], times: Array | None
) -> CaptureData:
    """Rebuild the data from some of their sightings, keeping the units that these hold."""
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


def occasions_at(data: CaptureData, kept: Array) -> tuple[tuple[str, ...], Array | None]:
    """Return the names and times of some occasions."""
    return tuple(data.lists[j] for j in kept), None if data.times is None else data.times[kept]


def keep_occasions(data: CaptureData, kept: Array) -> CaptureData:
    """Keep some occasions, in the given order."""
    target = np.full(data.n_lists, -1)
    target[kept] = np.arange(len(kept))
    return regroup(data, target, *occasions_at(data, kept))


def noted(data: CaptureData, note: str, **changes: Any) -> CaptureData:
    """Add a note."""
    return replace(data, notes=(*data.notes, note), **changes)


def periods(data: CaptureData, period: str) -> Array:
    """Name the calendar period of each occasion; a week by its Monday."""
    if data.times is None or data.time_origin is None or data.time_unit is None:
        raise DataError(
            f"These occasions have no dates, so they have no {period}. Read dates, or give groups."
        )
    seconds = np.round(data.times * SECONDS[data.time_unit]).astype("timedelta64[s]")
    starts = (np.datetime64(data.time_origin, "s") + seconds).astype(f"datetime64[{PERIODS[period]}]")
    if period == "week":
        starts = np.busday_offset(starts, 0, roll="backward", weekmask="Mon")
    return np.datetime_as_string(starts)
