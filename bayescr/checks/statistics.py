"""What a predictive check measures, in the observed data and in simulated ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescr.arrays import Array
from bayescr.data.capture_data import CaptureData
from bayescr.lagged.pairs import Sightings

_ALL_PAIRS = 20  # Lists, beyond which only neighbours' overlaps are checked.
_LAG_BINS = 8


@dataclass(frozen=True)
class Statistic:
    """A vector of measures of a data set, with a label for each."""

    name: str
    items: list[str]
    of: Callable[[CaptureData], Array]


def statistics_for(model: Any) -> list[Statistic]:
    """Return the statistics that suit a model and its data."""
    if model.family == "lagged":
        return [_rate_by_lag(model)]
    data = model.data
    found = [_frequencies(data)]
    if data.has_histories and model._table_name == "histories":
        found += [Statistic("list total", list(data.lists), lambda each: each.list_totals), _overlaps(data)]
    return found


def _frequencies(data: CaptureData) -> Statistic:
    most = min(int(data.times_caught.max()) + 1, data.n_lists)
    items = [*map(str, range(1, most)), f"{most}{'+' * (most < data.n_lists)}"]
    return Statistic("frequency", items, lambda each: np.add.reduceat(each.frequencies, np.arange(most)))


def _overlaps(data: CaptureData) -> Statistic:
    t = data.n_lists
    first, second = np.triu_indices(t, 1) if t <= _ALL_PAIRS else (np.arange(t - 1), np.arange(1, t))

    def overlaps(each: CaptureData) -> Array:
        if t <= _ALL_PAIRS:
            histories = each.captures.toarray().astype(float)
            return (histories.T * each.counts @ histories)[first, second]
        return each.counts @ each.captures[:, :-1].multiply(each.captures[:, 1:])

    items = [f"{data.lists[i]} & {data.lists[j]}" for i, j in zip(first, second, strict=True)]
    return Statistic("overlap", items, overlaps)


def _rate_by_lag(model: Any) -> Statistic:
    bins = model.rates(_LAG_BINS, bootstrap=0)
    ends = zip(bins["shortest"], bins["longest"], strict=True)
    items = [f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in ends]

    def rates(each: CaptureData) -> Array:
        pairs = Sightings.of(each, model.max_lag).count(each.counts)
        # A simulated occasion can be empty, so the bins are the observed ones, not found anew.
        position = np.searchsorted(bins["longest"].to_numpy()[:-1] * (1 + 1e-9), pairs.lag)
        resighted, chances = (np.bincount(position, x, len(items)) for x in (pairs.m, pairs.n_i * pairs.n_j))
        return resighted / np.maximum(chances, 1)

    return Statistic("rate by lag", items, rates)
