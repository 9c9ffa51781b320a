"""Coverage of the two-class posterior under other priors, by quadrature.

Run: python benchmarks/latent_priors.py

With main="same" there are three parameters and the f_k are sufficient, so a grid replaces the sampler.
Given the parameters, the negative binomial of the unseen is taken to be normal.
"""

import numpy as np
from scipy import special, stats

DATA_SETS = 1000
# The standard deviations of the priors "level", "classes" and "weights".
PRIORS = {"Default": (2, 1.5, 1.5), "Wider": (3, 2.5, 2.5), "Narrower": (2, 1, 1.5), "Narrowest": (2, 0.7, 1)}
# N, lists, the two capture probabilities, and the weight of the first class.
TRUTHS = [
    (500, 6, 0.1, 0.6, 0.7),
    (300, 6, 0.15, 0.5, 0.5),
    (100, 6, 0.2, 0.5, 0.5),
    (500, 6, 0.08, 0.35, 0.7),
    (300, 8, 0.03, 0.4, 0.6),
]


def capture_probabilities(lists, first, second, weight):
    k = np.arange(lists + 1)[:, None]
    return weight * stats.binom.pmf(k, lists, first) + (1 - weight) * stats.binom.pmf(k, lists, second)


def coverage(N, lists, *truth):
    grid = np.meshgrid(np.linspace(-9, 1, 100), np.linspace(-3, 4, 84), np.linspace(-7, 4, 44))
    first, second, odds = (axis[grid[0] < grid[1]] for axis in grid)
    cells = capture_probabilities(lists, *special.expit([first, second, -odds]))
    p_seen = cells[1:].sum(axis=0)
    log_cells = np.log(cells[1:] / p_seen)
    effects = np.array([(first + second) / 2 + np.log(lists), (first - second) / np.sqrt(2), odds])
    priors = np.exp(-(np.array(list(PRIORS.values())) ** -2.0) @ effects**2 / 2)

    ranks = []
    for counts in np.random.default_rng(0).multinomial(
        N, capture_probabilities(lists, *truth)[:, 0], DATA_SETS
    ):
        loglik, n = counts[1:] @ log_cells, N - counts[0]
        near = loglik > loglik.max() - 12
        weights, p = priors[:, near] * np.exp(loglik[near] - loglik.max()), p_seen[near]
        ranks.append(weights @ special.ndtr((N * p - n) / np.sqrt(n * (1 - p))) / weights.sum(axis=1))
    return (np.abs(np.array(ranks) - 0.5) < 0.475).mean(axis=0)


if __name__ == "__main__":
    print("| N | Lists | p | Weights |", *(f"{name} {scales} |" for name, scales in PRIORS.items()))
    print("|--:|--:|---|---|" + "--:|" * len(PRIORS))
    for N, lists, first, second, weight in TRUTHS:
        shares = (f"{share:.1%} |" for share in coverage(N, lists, first, second, weight))
        print(f"| {N} | {lists} | {first}, {second} | {weight}, {1 - weight:.1f} |", *shares)
