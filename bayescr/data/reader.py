"""The one way in: `read`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayescr.data.capture_data import CaptureData, from_frequencies, from_histories
from bayescr.errors import DataError


def read(
    source: Any,
    *,
    lists: Any = None,
    count: Any = None,
    id: Any = None,
    time: Any = None,
    times_caught: Any = None,
    occasions: Any = None,
    times: Any = None,
    time_unit: Any = None,
) -> CaptureData:
    """Read capture data from a clean CSV file, a DataFrame or an array."""
    if isinstance(source, CaptureData):
        return source
    name = Path(source).name if isinstance(source, str | Path) else ""
    frame = pd.read_csv(source) if name else pd.DataFrame(source)
    if not name and not isinstance(source, pd.DataFrame):
        frame.columns = [f"c{j + 1}" for j in range(frame.shape[1])]
    if count is None and "count" in frame:
        count = "count"
    counts = None if count is None else frame[count].to_numpy()
    if times_caught is not None:
        return from_frequencies(np.bincount(frame[times_caught], counts)[1:], occasions, source=name)
    if time is not None:
        rows, ids = pd.factorize(frame[id])
        columns, times = pd.factorize(frame[time], sort=True)
        seen = sparse.csr_array((np.ones(len(rows)), (rows, columns))) > 0
        return from_histories(
            seen, lists=tuple(map(str, times)), ids=ids, times=times, time_unit=time_unit, source=name
        )
    lists = list(lists or frame.columns.difference([count, id], sort=False))
    if not frame[lists].isin([0, 1]).all(axis=None):
        raise DataError("A list holds a value other than 0 or 1. Name the lists with lists=.")
    others = frame[frame.columns.difference([*lists, count, id], sort=False)]
    return from_histories(
        frame[lists].to_numpy(),
        counts,
        lists=tuple(lists),
        covariates=others,
        times=times,
        time_unit=time_unit,
        source=name,
    )
