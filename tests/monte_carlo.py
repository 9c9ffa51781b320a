"""Comparisons of draws with a known distribution, in Monte Carlo standard errors."""

import numpy as np

from bayescr.inference.compat import az

STANDARD_ERRORS = 4


def share_below(draws, point):
    """Return the share of chains by draws at or below a point, and its standard error."""
    below = (draws <= point).astype(float)
    return below.mean(), float(np.asarray(az.mcse(below, method="mean")).item())


def sizes_of(posterior):
    return posterior.idata.posterior["N"].values


def assert_follows(draws, support, log_mass):
    mass = np.exp(log_mass - log_mass.max())
    cumulative = np.cumsum(mass) / mass.sum()
    for position in np.searchsorted(cumulative, [0.025, 0.25, 0.5, 0.75, 0.975]):
        share, error = share_below(draws, support[position])
        assert abs(share - cumulative[position]) < STANDARD_ERRORS * error


def assert_same_distribution(first, second):
    for point in np.quantile(np.concatenate([first.ravel(), second.ravel()]), [0.05, 0.25, 0.5, 0.75, 0.95]):
        (one, one_error), (other, other_error) = share_below(first, point), share_below(second, point)
        assert abs(one - other) < STANDARD_ERRORS * np.hypot(one_error, other_error)
