"""What the plots accept, and the names under which they show it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from bayescr.comparison import Average
from bayescr.data.capture_data import CaptureData
from bayescr.errors import SpecificationError
from bayescr.results.posterior import Posterior
from bayescr.results.result import Result
from bayescr.strata import Strata

_METHODS = {
    "ml": "Maximum likelihood",
    "bias_corrected": "Bias-corrected",
    "unconditional": "Unconditional likelihood",
    "conditional": "Conditional likelihood",
    "map": "Posterior mode",
    "posterior": "Posterior",
}


def labelled(results: Any, plot: str) -> list[tuple[str, Any]]:
    """Flatten estimates, selections, strata, and lists or mappings of them, into (label, estimate) pairs."""
    if isinstance(results, Result):
        return [(results.model.label, results)]
    if isinstance(results, Average):
        return [(f"Average by {results.method}", results)]
    if isinstance(results, Strata):
        return [*results.results.items(), (_total(results), results)]
    results = getattr(results, "fits", results)
    pairs: list[tuple[str, Any]] = []
    if isinstance(results, Mapping):
        # Under a label, strata stand for their total alone.
        pairs = [
            (str(label), result)
            for label, each in results.items()
            for _, result in ([("", each)] if isinstance(each, Strata) else labelled(each, plot))
        ]
    elif isinstance(results, Iterable) and not isinstance(results, str):
        pairs = [pair for each in results for pair in labelled(each, plot)]
    if not pairs:
        raise SpecificationError(f"{plot} needs one or more results. Pass what fit() or sample() returned.")
    return pairs


def _total(strata: Strata) -> str:
    return "Total" if strata.complete else f"Total, with {len(strata.failures):,} not estimated"


def named_results(results: Any, plot: str, families: tuple[str, ...]) -> list[tuple[str, Any]]:
    """Return results of some families, each under a label that tells it from the other methods."""
    pairs = labelled(results, plot)
    for _, result in pairs:
        if not (isinstance(result, Result) and result.model.family in families):
            raise SpecificationError(f"{plot} draws results of {' or '.join(families)} models. Pass those.")
    mixed = len({result.method for _, result in pairs}) > 1
    return [(f"{label}, {method_name(each).lower()}" if mixed else label, each) for label, each in pairs]


def method_name(result: Any) -> str:
    """Spell out the estimator."""
    return _METHODS[result.method] if isinstance(result, Result) else "Combined"


def failed(result: Any) -> bool:
    """Tell whether this is, or combines, a posterior that must not be quoted."""
    parts = [result] if isinstance(result, Result) else result.results.values()
    return any(isinstance(part, Posterior) and not part.diagnostics.ok for part in parts)


def shared_data(results: Iterable[Any]) -> Any:
    """Return the data of these results, or None if they differ."""
    data = [result.model.data for result in results if isinstance(result, Result)]
    same = data and all(each is data[0] or each.fingerprint == data[0].fingerprint for each in data)
    return data[0] if same else None


def one_data_set(results: Iterable[Any], plot: str) -> Any:
    """Return the data of these results, which must be the same."""
    if (data := shared_data(results)) is None:
        raise SpecificationError(f"{plot} draws results of one data set. Plot each data set on its own axes.")
    return data


def capture_data(source: Any, plot: str) -> CaptureData:
    """Return the data themselves, or those of a model or a result."""
    model = getattr(source, "model", source)
    data = model if isinstance(model, CaptureData) else getattr(model, "data", None)
    if not isinstance(data, CaptureData):
        raise SpecificationError(f"{plot} needs capture data. Pass what bayescr.read returned, or a result.")
    return data


def checked_posterior(result: Any, plot: str) -> Posterior:
    """Refuse anything but a posterior."""
    if not isinstance(result, Posterior):
        raise SpecificationError(f"{plot} needs a Posterior. Pass what sample() returned.")
    return result
