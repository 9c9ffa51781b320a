"""What histories add to the capture frequencies: the effort of each occasion, and any trap response.

Both are fitted given each unit's number of captures, which takes the differences between units out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from bayescr.arrays import Array
from bayescr.data.capture_data import CaptureData, from_histories

_EVEN_EVIDENCE = 3.84  # The upper 5% point of chi-squared on one degree of freedom.
_LARGEST_SHIFT = 2.0  # First captures that do not decline would otherwise give an endless one.


@dataclass(frozen=True)
class Timing:
    """How the captures are spread over the occasions.

    Attributes
    ----------
    used : ndarray of int
        The occasions on which anything was seen.
    odds : ndarray
        Their relative odds of capture, with a mean of 1.
    error : float
        The standard error that fitting those odds adds to the log of the number unseen.
    response_weight : float
        How far the data favour a trap response, from 0 to 1.
    response_shift : float
        What that response would add to the log of the number unseen. It is positive if trap-happy.
    """

    used: Array
    odds: Array
    error: float = 0.0
    response_weight: float = 0.0
    response_shift: float = 0.0


def timing_of(data: CaptureData, most: int) -> Timing:
    """Fit the timing to the units seen at most `most` times. Without histories, all occasions are alike."""
    rows = data.times_caught <= most
    used = np.flatnonzero(data.list_totals) if data.has_histories else np.arange(0)
    if len(used) < 2 or not rows.any():
        return Timing(np.arange(data.n_lists), np.ones(data.n_lists))
    fitted = from_histories(data.captures, data.counts * rows)
    totals = fitted.list_totals[used].astype(float)
    frequencies = fitted.frequencies[: min(most, len(used))].astype(float)
    odds = _fitted_odds(totals, frequencies)
    error = _error(odds, frequencies)
    if len(used) == 2 or not frequencies[1:].any():
        return Timing(used, odds, error)
    equal = _loglik(np.ones(len(used)), totals, frequencies)
    effort_gain = _loglik(odds, totals, frequencies) - equal
    return Timing(used, odds, error, *_response(fitted.first_captures[used], frequencies, effort_gain))


def running_sums(odds: Array, most: int) -> Array:
    """Return in row k and column j the sum over the histories with k captures in the first j occasions.

    A history counts as the product of its occasions' odds. Stopping at `most` captures keeps the cost
    in proportion to the number of occasions.
    """
    sums = np.zeros((most + 1, len(odds) + 1))
    sums[0] = 1
    for k in range(most):
        sums[k + 1, 1:] = np.cumsum(odds * sums[k, :-1])
    return sums


def _loglik(odds: Array, totals: Array, frequencies: Array) -> float:
    return float(totals @ np.log(odds) - frequencies @ np.log(running_sums(odds, len(frequencies))[1:, -1]))


def _expected_totals(odds: Array, frequencies: Array) -> Array:
    before = running_sums(odds, len(frequencies))
    after = running_sums(odds[::-1], len(frequencies))[:, ::-1]
    totals = np.zeros(len(odds))
    for others, units in enumerate(frequencies):
        elsewhere = (before[: others + 1, :-1] * after[others::-1, 1:]).sum(axis=0)
        totals += units * odds * elsewhere / before[others + 1, -1]
    return totals


def _fitted_odds(totals: Array, frequencies: Array) -> Array:
    # One imagined unit, seen once and shared among the occasions, keeps all the odds finite.
    totals = totals + 1 / len(totals)
    frequencies = frequencies + np.eye(len(frequencies))[0]
    start = np.log(totals / totals.mean())
    scale = np.sqrt(totals)

    def loss(steps: Array) -> tuple[float, Array]:
        odds = np.exp(start + steps / scale)
        return -_loglik(odds, totals, frequencies), (_expected_totals(odds, frequencies) - totals) / scale

    bounds = optimize.Bounds(-15 * scale, 15 * scale)
    best = optimize.minimize(loss, np.zeros(len(totals)), jac=True, bounds=bounds, options={"ftol": 1e-13})
    odds = np.exp(start + best.x / scale)
    return odds / odds.mean()


def _error(odds: Array, frequencies: Array) -> float:
    """Apply the delta method to the chance that two captures fall on different occasions."""
    t = len(odds)
    k = np.arange(1, len(frequencies) + 1)
    informative_captures = 1 + frequencies @ (k * (t - k)) / (t - 1)
    shares = odds / t
    same = shares @ shares
    return float(2 * math.sqrt(shares @ (shares - same) ** 2 / informative_captures) / (1 - same))


def _response(first_captures: Array, frequencies: Array, effort_gain: float) -> tuple[float, float]:
    """Return the weight of a lasting trap response, and its shift of the log of the number unseen.

    Among histories with the same number of captures, such a response tilts the time of the first.
    """
    t = len(first_captures)
    occasions = np.arange(t)
    histories = special.comb(t - 1 - occasions, np.arange(len(frequencies))[:, None])
    histories /= histories.sum(axis=1, keepdims=True)

    def loss(tilt: float) -> float:
        totals = special.logsumexp(tilt * occasions, b=histories, axis=1)
        return float(frequencies @ totals - tilt * first_captures @ occasions)

    best = optimize.minimize_scalar(loss, bounds=(-3, 3), options={"xatol": 1e-4 / t})
    gain = -best.fun
    # Uneven effort tilts the first captures too, so the response must stand out from that scatter.
    scatter = max(2 * (effort_gain - gain) / (t - 2), 1)
    weight = special.expit(gain / scatter - _EVEN_EVIDENCE / 2)

    recaptures = frequencies @ np.arange(len(frequencies))
    recapture_rate = recaptures / (first_captures @ (t - 1 - occasions) + 1)
    log_missed = min(t * (math.log1p(-recapture_rate) + best.x), -0.01)
    log_with_response = math.log(frequencies.sum()) + log_missed - math.log(-math.expm1(log_missed))
    once, twice = frequencies[:2] + 0.5
    log_without = math.log((t - 1) / t * once**2 / (2 * twice))
    return float(weight), float(np.clip(log_with_response - log_without, -_LARGEST_SHIFT, _LARGEST_SHIFT))
