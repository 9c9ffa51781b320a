"""How often the test of closure gives its caution, on simulated animals of unequal catchability.

python benchmarks/closure_power.py
"""

import numpy as np
from scipy import special

import bayescr as cr

RUNS = 100
STUDIES = [(100, 5, 0.3), (200, 10, 0.2)]  # Animals, occasions, and the median chance of capture.
# The shares that arrive after the first occasion, and that leave before the last.
POPULATIONS = {"Closed": (0, 0), "Half arrive late": (0.5, 0), "40% arrive late and 40% leave": (0.4, 0.4)}


def is_cautioned(animals, occasions, p, arriving, leaving, seed):
    rng = np.random.default_rng(seed)
    logits = special.logit(p) + rng.normal(0, 0.7, (animals, 1)) + rng.normal(0, 0.4, occasions)
    first = np.where(rng.random(animals) < arriving, rng.integers(1, occasions, animals), 0)
    last = np.where(rng.random(animals) < leaving, rng.integers(0, occasions - 1, animals), occasions)
    times = np.arange(occasions)
    present = (times >= first[:, None]) & (times <= last[:, None])
    seen = present & (rng.random(logits.shape) < special.expit(logits))
    return bool(cr.checks.closure(cr.read(seen.astype(int))).notes)


if __name__ == "__main__":
    for name, shares in POPULATIONS.items():
        rates = [np.mean([is_cautioned(*study, *shares, seed) for seed in range(RUNS)]) for study in STUDIES]
        print(f"| {name} | {' | '.join(f'{rate:.0%}' for rate in rates)} |", flush=True)
