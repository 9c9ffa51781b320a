"""The elementary symmetric polynomials as a differentiable PyTensor operation.

As a scan the recursion would take far longer both to compile and to run.
"""

from __future__ import annotations

import inspect
import zlib
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayescr._arrays import Array, Tensor
from bayescr.closed import symmetric


class _Ratios(Op):
    """The ratios e_r / e_(r-1) of a vector of odds."""

    __props__ = ()

    def make_node(self, odds: Tensor) -> Apply:
        return Apply(self, [pt.as_tensor_variable(odds)], [pt.dvector()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Any]]) -> None:
        outputs[0][0] = symmetric.symmetric_ratios(inputs[0])

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        # The derivative of log e_r in log a_j is the probability of list j given r captures.
        included = _Inclusion()(inputs[0], outputs[0])
        return [(cotangents[0] * outputs[0]) @ (included[1:] - included[:-1]) / inputs[0]]

    L_op = pullback  # Its name in PyTensor 2.


class _Inclusion(Op):
    """The probability of each list given each number of captures."""

    __props__ = ()

    def make_node(self, odds: Tensor, ratios: Tensor) -> Apply:
        return Apply(self, [odds, ratios], [pt.dmatrix()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Any]]) -> None:
        outputs[0][0] = symmetric.inclusion_probabilities(*inputs)


# Part of PyTensor's cache key, so that changed code is compiled again.
_SOURCE_VERSION = zlib.crc32(inspect.getsource(symmetric).encode())


@register_funcify_default_op_cache_key(_Ratios)
def _compile_ratios(op: Op, **keywords: Any) -> tuple[Any, int]:
    return numba_njit(symmetric.symmetric_ratios, error_model="numpy"), _SOURCE_VERSION


@register_funcify_default_op_cache_key(_Inclusion)
def _compile_inclusion(op: Op, **keywords: Any) -> tuple[Any, int]:
    return numba_njit(symmetric.inclusion_probabilities, error_model="numpy"), _SOURCE_VERSION


def log_symmetric(log_odds: Tensor) -> Tensor:
    """Return log e_r(exp(log_odds)) for r = 0 ... t."""
    return pt.concatenate([np.zeros(1), pt.cumsum(pt.log(_Ratios()(pt.exp(log_odds))))])
