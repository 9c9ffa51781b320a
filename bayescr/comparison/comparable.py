"""Which results describe the same data, and which can be ranked against each other."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescr.arrays import Array
from bayescr.base.population import PopulationModel
from bayescr.errors import SpecificationError
from bayescr.results.fit import Fit
from bayescr.results.result import Result

CRITERIA = ("aic", "bic")
_COMPOSITE = {"aic": "clic_a", "bic": "clic_b"}


def named_results(results: Any) -> list[tuple[str, Result]]:
    """Flatten results, selections, and lists or mappings of them, into pairs of a name and a result."""
    if not (found := _flatten(results, None)):
        raise SpecificationError("There are no results. Give a list of fits or posteriors.")
    return found


def _flatten(given: Any, name: str | None) -> list[tuple[str, Result]]:
    if isinstance(given, Result):
        return [(given.model.label + ", extended" * _is_extended(given) if name is None else name, given)]
    if isinstance(getattr(given, "fits", None), Mapping):
        given = given.fits
    if isinstance(given, Mapping):
        return [pair for key, each in given.items() for pair in _flatten(each, str(key))]
    if isinstance(given, str | bytes | pd.DataFrame) or not isinstance(given, Iterable):
        raise SpecificationError(
            f"Expected fits or posteriors, not a {type(given).__name__}. "
            "Pass what fit(), sample() or bayescr.load returns."
        )
    return [pair for each in given for pair in _flatten(each, None)]


def _is_extended(result: Result) -> bool:
    return "extended" in getattr(result, "settings", ())


def criterion_of(fit: Result, criterion: str) -> str:
    """Name the attribute that stands for AIC or BIC: a composite likelihood needs its own penalty."""
    return _COMPOSITE[criterion] if fit.model.family == "lagged" else criterion


def score_of(fit: Result, criterion: str) -> float | None:
    """Return a fit's criterion, the lower the better; None where it has none."""
    score = getattr(fit, criterion_of(fit, criterion), None)
    return score if score is not None and math.isfinite(score) else None


def weights_of(scores: Array) -> Array:
    """Return the weights exp(-Δ/2) of criteria on the deviance scale."""
    weights = np.exp((np.min(scores) - scores) / 2)
    return weights / weights.sum()


def uses_covariates(model: Any) -> bool:
    """Say whether the likelihood depends on more than the histories."""
    return any(model.options.get(name) for name in ("weight_covariates", "capture_covariates"))


def row_keys(data: Any, columns: Sequence[str] = ()) -> Array:
    """Return a hash of each row's history, with its values of some covariates."""
    if data.has_histories:
        marks = pd.util.hash_array(np.arange(1, data.n_lists + 1))
        history = np.add.reduceat(marks[data.captures.indices], data.captures.indptr[:-1])
    else:
        history = data.times_caught
    frame = pd.DataFrame(dict(enumerate([history, *(data._covariates[name].array for name in columns)])))
    return pd.util.hash_pandas_object(frame, index=False).to_numpy()


def _details(model: Any) -> dict[Hashable, Hashable]:
    """Return what the model takes from the data besides histories, whatever the order of the rows."""
    data = model.data
    if uses_covariates(model):
        return {
            name: int(row_keys(data, [name]) @ data.counts.astype(np.uint64)) for name in data._covariates
        }
    if model.family == "lagged":
        times = getattr(data, "times", None)
        return {None: None if times is None else np.diff(times).tobytes()}
    return {}


def _partition(results: Sequence[Result], kinds: Sequence[Hashable]) -> list[list[int]]:
    """Gather the positions of results that agree in kind and in every part of the data that both use."""
    groups: list[tuple[Hashable, dict[Hashable, Hashable], list[int]]] = []
    for position, (result, kind) in enumerate(zip(results, kinds, strict=True)):
        key, details = (result.model.data.fingerprint, kind), _details(result.model)
        for other, known, members in groups:
            if key == other and all(known.get(name, value) == value for name, value in details.items()):
                known.update(details)
                members.append(position)
                break
        else:
            groups.append((key, details, [position]))
    return [members for *_, members in groups]


def by_data(results: Sequence[Result]) -> list[list[int]]:
    """Group the results that estimate one quantity from one data set."""
    return _partition(results, [isinstance(result.model, PopulationModel) for result in results])


def likelihood_of(result: Result) -> str | None:
    """Say what a result's criterion measures; None where it has no criterion."""
    if isinstance(result, Fit):
        return result.likelihood
    if isinstance(result.model, PopulationModel):
        # Additions to the PyMC model may be further data, which this criterion does not score.
        given = f", given {', '.join(result.settings['extended'])}" if _is_extended(result) else ""  # type: ignore[attr-defined]
        return f"leave-one-out prediction of {result.model._table_name}{given}"
    return None


def by_likelihood(results: Sequence[Result]) -> list[list[int]]:
    """Group the results whose criteria can be compared."""
    return _partition(results, [likelihood_of(result) for result in results])
