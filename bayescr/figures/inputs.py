"""What the plots accept, and the names under which they show it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from bayescr.comparison import comparable
from bayescr.core.fit import Fit
from bayescr.core.model import Model
from bayescr.core.posterior import Posterior
from bayescr.core.result import Combined, Result
from bayescr.data.capture_data import CaptureData
from bayescr.errors import SpecificationError


def labelled(results: Any, plot: str) -> list[tuple[str, Any]]:
    """Flatten estimates, selections, strata, and lists or mappings of them, into (label, estimate) pairs."""
    pairs: list[tuple[str, Any]] = []
    for name, each in comparable.flatten(results):
        if isinstance(each, Result):
            pairs.append((name or each.model.label, each))
        elif isinstance(each, Combined):
            # Under a label, strata stand for their total alone.
            pairs += [(name, each)] if name else each.plotted()
        else:
            pairs = []
            break
    if not pairs:
        raise SpecificationError(f"{plot} needs one or more results. Pass what fit() or sample() returned.")
    return pairs


def named_results(
    results: Any, plot: str, kind: type = Model, words: str = "single"
) -> list[tuple[str, Any]]:
    """Return results of one kind of model, each under a label that tells it from the other methods."""
    pairs = labelled(results, plot)
    if not all(isinstance(result, Result) and isinstance(result.model, kind) for _, result in pairs):
        raise SpecificationError(f"{plot} draws results of {words} models. Pass those.")
    mixed = len({result.method for _, result in pairs}) > 1
    return [(f"{label}, {method_name(each).lower()}" if mixed else label, each) for label, each in pairs]


def method_name(result: Any) -> str:
    """Spell out the estimator."""
    if isinstance(result, Fit):
        return result.model.methods[result.method].title
    return "Posterior" if isinstance(result, Posterior) else "Combined"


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
