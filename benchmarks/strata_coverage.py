"""How often the interval for a total over strata holds the truth.

    python benchmarks/strata_coverage.py

Each stratum has 200 units on three lists, and is fitted by Mt. Totals are drawn from a stock of such fits.
"""

import warnings
from contextlib import suppress

import numpy as np

import bayescr as cr
from bayescr.inference.intervals import log_normal_interval

SIZE = 200
STOCK = 4000
TOTALS = 10_000
STRATA = (3, 10, 40)


def stock_of(p, method):
    """Return the estimate, its variance and the units seen, for each simulated stratum."""
    rows = []
    for seed in range(STOCK):
        data = cr.closed.simulate(SIZE, p, occasions=3, seed=seed).data
        with suppress(cr.errors.EstimationError):  # Very rarely, no unit is seen twice.
            fit = cr.Closed(data, "Mt").fit(method)
            rows.append((fit.N, fit.se**2, data.n))
    return np.array(rows)


def coverage(stock, strata):
    totals = np.random.default_rng(0).choice(stock, (TOTALS, strata)).sum(axis=1)
    return np.mean(
        [SIZE * strata in log_normal_interval(N, variance**0.5, 0.95, n) for N, variance, n in totals]
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cr.errors.BayesCRWarning)
    print(f"| Capture probability | Method | {' | '.join(f'{count} strata' for count in STRATA)} |")
    print("|---|---|--:|--:|--:|")
    for p in (0.35, 0.15):
        for method in ("ml", "bias_corrected"):
            stock = stock_of(p, method)
            print(f"| {p} | {method} | {' | '.join(f'{coverage(stock, count):.0%}' for count in STRATA)} |")
