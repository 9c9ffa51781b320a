"""The stick-breaking weights of the Dirichlet-process mixture.

Each stick is 1 - exp(-E/α) with E exponential, which frees the sticks from α a priori.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayescr.arrays import Array
from bayescr.inference.priors import Prior

_NEGLIGIBLE = -100  # Smaller log weights count for nothing, and would swamp the digits of the others.


def log_odds(free: Mapping[str, Array]) -> Array:
    """Return the log odds of each later class against the first, for draws of the sticks and α."""
    log_rest = -free["sticks"] / np.maximum(free["alpha"][:, None], 1e-100)
    log_sticks = np.pad(np.log(-np.expm1(log_rest)), ((0, 0), (0, 1)))
    log_weights = np.maximum(log_sticks + np.pad(np.cumsum(log_rest, axis=1), ((0, 0), (1, 0))), _NEGLIGIBLE)
    return log_weights[:, 1:] - log_weights[:, :1]


def for_log_odds(odds: Array, alpha: Array) -> Array:
    """Return the sticks that give these log odds: the inverse of `log_odds`."""
    log_tails = np.logaddexp.accumulate(np.pad(odds, ((0, 0), (1, 0)))[:, ::-1], axis=1)[:, ::-1]
    # A class of no weight can vanish in the sum, and a stick must stay positive.
    return np.maximum(-np.diff(log_tails, axis=1), 1e-200) * np.maximum(alpha[:, None], 1e-100)


def draw(alpha: Prior, classes: int, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draw α and the sticks from their priors."""
    return {"alpha": alpha.draw(size, rng), "sticks": rng.exponential(size=(size, classes - 1))}
