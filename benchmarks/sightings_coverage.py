"""How often the recommended interval for sightings holds N, and how often plain curves warn.

    python benchmarks/sightings_coverage.py [SCENARIO ...] [--sets COUNT] [--seed SEED] [--sampled COUNT]

It measures the quick approximation. `--sampled` also samples the first few data sets of each scenario, and
says how far the two differ. The settings were chosen on seed 0; the manual reports seed 1. The animals are
simulated here, with none of the package's code. Prints a Markdown table.
"""

import argparse
import itertools
import warnings
import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

import bayescr as cr
from bayescr.lagged.notes import shows_unequal_animals

N = 100
TRIPS = np.concatenate([np.arange(first, first + 5) for first in (1, 51, 101, 501, 601)])
WEEKS = 7 * np.arange(40)
# The rates of leaving, of returning, and of being replaced for good.
CURVES = {"A": (0, 0, 0), "B": (0, 0, 0.008), "C": (0.08, 0.04, 0), "C+mortality": (0.08, 0.04, 0.002)}


@dataclass(frozen=True)
class Scenario:
    curve: str
    ease: str = "equal"
    cv: float = 0.0
    seen: str = "fixed"
    sparse: bool = False
    visitors: bool = False

    @property
    def name(self):
        ease = f"{self.ease}-{self.cv}" if self.cv else self.ease
        extras = [word for word in ("sparse", "visitors") if getattr(self, word)]
        return "/".join([self.curve, ease, self.seen, *extras])


EASES = [("equal", 0), *itertools.product(("gamma", "log-normal"), (0.3, 0.5))]
SCENARIOS = [
    *(Scenario(curve, *ease, seen) for ease in EASES for curve in "BC" for seen in ("fixed", "varying")),
    Scenario("B", "two-kinds", 0.5, "varying"),
    Scenario("C", "two-kinds", 0.5),
    Scenario("A"),
    Scenario("C+mortality", "gamma", 0.5),
    Scenario("B", seen="varying", sparse=True),
    Scenario("B", "log-normal", 0.5, "varying", sparse=True),
    Scenario("B", visitors=True),
]


def draw_ease(scenario, size, rng):
    """Return how easily each animal is seen, with a mean of 1."""
    cv = scenario.cv
    if scenario.ease == "gamma":
        return rng.gamma(cv**-2, cv**2, size)
    if scenario.ease == "log-normal":
        variance = np.log1p(cv**2)
        return rng.lognormal(-variance / 2, np.sqrt(variance), size)
    return 1 + cv * rng.choice([-1, 1], size)


def simulate(scenario, rng):
    """Return a log. A fixed number is drawn in proportion to ease; otherwise each animal has its chance."""
    leaving, returning, turnover = CURVES[scenario.curve]
    times, share = (WEEKS, 0.1) if scenario.sparse else (TRIPS, 0.4)
    inside = returning / (leaving + returning) if leaving else 1
    places = round(N / inside)
    turnover = np.full(places, float(turnover))
    if scenario.visitors:
        turnover[: places // 2] = 0.1
    identity, ease, here = np.arange(places), draw_ease(scenario, places, rng), rng.random(places) < inside
    records = []
    for time, gap in zip(times, np.diff(times, prepend=times[0]), strict=True):
        mixed = rng.random(places) > np.exp(-(leaving + returning) * gap)
        here[mixed] = rng.random(mixed.sum()) < inside
        gone = rng.random(places) > np.exp(-turnover * gap)
        identity[gone] = identity.max() + 1 + np.arange(gone.sum())
        ease[gone] = draw_ease(scenario, gone.sum(), rng)
        present = np.flatnonzero(here)
        if scenario.seen == "fixed":
            seen = present[np.argsort(rng.exponential(1 / ease[present]))[: round(share * N)]]
        else:
            effort = rng.uniform(0.25, 1.25)
            seen = present[rng.random(len(present)) < share * effort * ease[present]]
        records += [(f"A{animal}", time) for animal in identity[seen]]
    return cr.read(pd.DataFrame(records, columns=["id", "time"]), id="id", time="time")


def one_set(scenario, seed, index, is_sampled):
    data = simulate(scenario, np.random.default_rng([seed, zlib.crc32(scenario.name.encode()), index]))
    model = cr.Sightings(data)
    quick = model.fit(seed=index)
    lower, upper = quick.interval()
    row = {"holds": lower <= N <= upper, "N": quick.N / N, "width": upper / lower}
    row["warned"] = shows_unequal_animals(model.triples)
    if is_sampled:
        posterior = model.sample(seed=index, cores=1, progress=False)
        ratios = np.array([posterior.N, *posterior.interval()]) / [quick.N, lower, upper]
        row |= {"difference": np.abs(ratios - 1).max(), "failed": not posterior.ok}
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", help="parts of names, such as C/gamma; by default all")
    parser.add_argument("--sets", type=int, default=200, help="data sets in each scenario")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sampled", type=int, default=0, help="data sets to sample too, in each scenario")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cr.errors.BayesCRWarning)
    print("| scenario | covered % | median N/truth | median upper/lower | warned % |\n|---|---|---|---|---|")
    tables = []
    for scenario in SCENARIOS:
        if any(part in scenario.name for part in options.scenarios or [""]):
            rows = [one_set(scenario, options.seed, k, k < options.sampled) for k in range(options.sets)]
            tables.append(table := pd.DataFrame(rows))
            print(
                f"| {scenario.name} | {100 * table['holds'].mean():.1f} | {table['N'].median():.2f} "
                f"| {table['width'].median():.2f} | {100 * table['warned'].mean():.1f} |",
                flush=True,
            )
    if options.sampled:
        sampled = pd.concat(tables).dropna()
        print(
            f"{len(sampled)} were sampled, and {sampled['failed'].sum()} failed the sampler's checks. The "
            "greatest difference from the approximation, in N or an end, has a median of "
            f"{sampled['difference'].median():.1%} and a maximum of {sampled['difference'].max():.1%}."
        )


if __name__ == "__main__":
    main()
