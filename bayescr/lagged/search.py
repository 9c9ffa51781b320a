"""Find the maximum composite likelihood: where to start, where to look, and with what."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from bayescr import validate
from bayescr.arrays import Array
from bayescr.errors import EstimationError, SpecificationError
from bayescr.lagged.curves import BuiltIn, Curve
from bayescr.lagged.likelihood import Cells, evaluate
from bayescr.lagged.pairs import Pairs
from bayescr.lagged.scoring import Box, Climbs, climb, make_possible

LARGEST_N = 1e12
_OWN_RANGE = 20.0  # How far a user's parameter may move from its start, on the log scale.


@dataclass(frozen=True, eq=False)
class Problem:
    """A curve with its data: the exact cells, and the condensed ones that are searched."""

    curve: Curve
    pairs: Pairs
    exact: Cells
    cells: Cells

    @cached_property
    def box(self) -> Box:
        """Limits beyond which the curve no longer changes at the observed lags, or N is impossible."""
        if isinstance(self.curve, BuiltIn):
            ends = np.log([1e-9 / self.pairs.lag[-1], 30 / self.pairs.lag[0]])
            lower, upper = np.repeat(ends[:, None], len(self.curve.names), axis=1)
        else:
            lower, upper = self.guess[0] - _OWN_RANGE, self.guess[0] + _OWN_RANGE
        sized = np.array(self.curve.names) == "N"
        lower[sized], upper[sized] = np.log([self.pairs.mean_seen, LARGEST_N])
        return Box(lower, upper)

    @cached_property
    def guess(self) -> tuple[Array, Array]:
        """The means and standard deviations of the log parameters that the design alone suggests."""
        if not isinstance(self.curve, BuiltIn):
            return np.log(list(self.curve.start.values())), np.full(len(self.curve.names), 2.5)
        slowest, fastest = math.log(0.01 / self.pairs.lag[-1]), math.log(1 / self.pairs.lag[0])
        rates = len(self.curve.names) - 1
        return (
            np.array([math.log(5 * self.pairs.mean_seen), *[(slowest + fastest) / 2] * rates]),
            np.array([2.5, *[(fastest - slowest) / 4] * rates]),
        )

    @cached_property
    def starts(self) -> Array:
        """Points that span the time scales of the observed lags."""
        size = len(self.curve.names)
        if not isinstance(self.curve, BuiltIn):
            jitter = np.random.default_rng(0).normal(size=(12, size))
            return self.guess[0] + jitter * np.linspace(0, 3, len(jitter))[:, None]
        slow = 0.3 / self.pairs.lag[-1]
        speeds = np.geomspace(slow, 1 / self.pairs.lag[0], 6)
        rows = [[1, speed, speed * ratio, slow] for speed in speeds for ratio in (0.2, 5)]
        points = np.unique(np.log(rows)[:, :size], axis=0)
        # Each N makes the expected resightings equal the observed.
        shapes = self.cells.chances(self.curve.log_rates(points, self.cells.lags))
        points[:, 0] = np.log(shapes @ self.cells.trials / self.cells.resighted.sum())
        return points

    @cached_property
    def summits(self) -> Climbs:
        """Where the default starts end, on the condensed cells."""
        return self.search(self.starts, self.box)

    def search(self, starts: Array, box: Box, **settings: Any) -> Climbs:
        """Climb the condensed likelihood from each start."""
        found = climb(self.curve, self.cells, starts, box, **settings)
        if not np.isfinite(found.values).any():
            raise EstimationError(
                f"At every start the curve {self.curve.name} puts n_j R outside 0 to 1 at some lag. "
                "Give starts or bounds at which R is positive and below 1/n_j."
            )
        return found

    def finish(self, found: Climbs, box: Box, **settings: Any) -> Climbs:
        """Carry the best climb on to the maximum of the exact likelihood."""
        if self.cells is self.exact:
            return found
        return climb(self.curve, self.exact, found.best[None], box, **settings)


def read_starts(curve: Curve, start: Any) -> Array:
    """Return the points of one set of parameters, or of a list of them."""
    several = isinstance(start, list | tuple | np.ndarray) and len(start) and not isinstance(start[0], Real)
    with np.errstate(all="ignore"):
        points = np.log([curve.values_of(curve.as_theta(each)) for each in (start if several else [start])])
    if not np.isfinite(points).all():
        raise SpecificationError(f"Every starting value must be positive; got {start!r}.")
    return points


def read_bounds(problem: Problem, bounds: Any) -> Box:
    """Return the default box with a user's bounds in place."""
    if not isinstance(bounds, Mapping):
        raise SpecificationError("bounds must map names to pairs, as in {'N': (50, 500)}.")
    lower, upper = problem.box.lower.copy(), problem.box.upper.copy()
    for spelling, ends in bounds.items():
        name = validate.choose("parameter", spelling, problem.curve.names)
        place = problem.curve.names.index(name)
        if np.shape(ends) != (2,):
            raise SpecificationError(f"The bounds of {name} must be a pair (lower, upper), not {ends!r}.")
        for side, end, absent in ((lower, ends[0], 0), (upper, ends[1], math.inf)):
            if end is not None and end != absent:
                side[place] = math.log(validate.positive_number(f"A bound of {name}", end))
        if lower[place] >= upper[place]:
            raise SpecificationError(
                f"The bounds of {name} leave no room: {math.exp(lower[place]):g} to "
                f"{math.exp(upper[place]):g}. Widen them."
            )
    return Box(lower, upper)


_SCIPY_METHODS = ("L-BFGS-B", "Nelder-Mead", "Powell", "SLSQP", "TNC")


def search_with_scipy(
    problem: Problem,
    starts: Array,
    box: Box,
    optimizer: str | Callable[..., Any],
    tolerance: float,
    max_iterations: int,
) -> Climbs:
    """Climb the exact likelihood with a method of `scipy.optimize.minimize`, or a function in its style."""
    from scipy.optimize import minimize

    method = optimizer if callable(optimizer) else validate.choose("optimizer", optimizer, _SCIPY_METHODS)
    points = make_possible(problem.curve, problem.exact, starts, box)
    values = evaluate(problem.curve, problem.exact, points)[0]
    converged, scale = np.zeros(len(points), bool), math.sqrt(problem.pairs.m.sum())

    def loss(point: Array, level: float) -> tuple[float, Array]:
        value, gradient, _ = evaluate(problem.curve, problem.exact, point[None])
        # SciPy's line searches cannot back away from an infinite value.
        return (level - value[0]) / scale if np.isfinite(value[0]) else scale, -gradient[0] / scale

    uses_gradient = method not in ("Nelder-Mead", "Powell")
    for row in np.flatnonzero(np.isfinite(values)):
        found = minimize(
            loss if uses_gradient else lambda point, level: loss(point, level)[0],
            points[row],
            (values[row],),
            method=method,
            jac=uses_gradient or None,
            bounds=list(zip(box.lower, box.upper, strict=True)),
            tol=tolerance,
            options={"maxfun" if method == "TNC" else "maxiter": max_iterations},
        )
        points[row], converged[row] = found.x, found.get("success", True)
    return Climbs(points, evaluate(problem.curve, problem.exact, points)[0], converged)
