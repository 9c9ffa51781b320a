"""Keep compilation short: recognise graphs that differ only in their data, and build cheap ones."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs, toposort
from pytensor.tensor.sharedvar import TensorSharedVariable

from bayescr.arrays import Tensor


def data_of(outputs: Sequence[Tensor]) -> list[Tensor]:
    """Return the shared arrays that a graph reads, in an order fixed by its structure."""
    return [source for source in graph_inputs(outputs) if isinstance(source, TensorSharedVariable)]


def structure_of(outputs: Sequence[Tensor]) -> Hashable:
    """Return a key that holds everything about a graph but the contents of its shared arrays."""
    numbers: dict[Tensor, int] = {}
    parts: list[Hashable] = []
    for source in graph_inputs(outputs):
        numbers[source] = len(numbers)
        content = source.data if isinstance(source, Constant) else None
        parts.append((source.type, content.tobytes() if isinstance(content, np.ndarray) else repr(content)))
    for node in toposort(outputs):
        parts.append((node.op, *(numbers[argument] for argument in node.inputs)))
        for output in node.outputs:
            numbers[output] = len(numbers)
    return (*parts, *(numbers[output] for output in outputs))


def dot(left: Tensor, right: Tensor) -> Tensor:
    """Sum a product over the last axis. For small arrays this compiles in a fraction of the time of `@`."""
    return (left * right).sum(axis=-1)
