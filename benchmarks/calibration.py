"""Bias, coverage and width of the classical estimators of a closed population.

Run: python benchmarks/calibration.py [--jobs 2] [--only WORD] [--most 1200]

Data set i of a scenario has the seed (its name, i), so adding data sets never changes earlier ones.
A scenario gets batches of 200 until the posterior's coverage is clearly inside or outside 92-98%.
"""

import argparse
import math
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bayescr as cr
from bayescr.data.capture_data import from_frequencies, from_histories

BATCH = 200
TARGET = (0.92, 0.98)


@dataclass(frozen=True)
class Scenario:
    name: str
    simulate: Callable
    model: Callable
    is_true_model: bool = True
    methods: tuple = ("unconditional", "posterior")


LIKELIHOODS = ("ml", "bias_corrected", "posterior")


def closed(name, model, N, p, fit=None, is_true_model=True, methods=LIKELIHOODS, **truth):
    return Scenario(
        name,
        lambda rng: cr.closed.simulate(N, p, seed=rng, **truth),
        lambda data: cr.Closed(data, model, **(fit or {})),
        is_true_model,
        methods,
    )


def formula(name, model, method, N, p, **truth):
    """An estimator with no likelihood, which is exact under no model."""
    return closed(name, model, N, p, is_true_model=False, methods=(method,), **truth)


def catches(name, model, N, p, effort=None, lost=1.0):
    """A table of catches. By default every animal caught is lost, as in a removal study."""

    def simulate(rng):
        unmarked, marked, rows = N, 0, []
        for chance in p if effort is None else 1 - (1 - p) ** np.array(effort):
            new, recaptured = rng.binomial([unmarked, marked], chance)
            released = rng.binomial(new + recaptured, 1 - lost)
            unmarked -= new
            marked += released - recaptured
            rows.append({"caught": new + recaptured, "recaptured": recaptured, "released": released})
        table = pd.DataFrame(rows)
        if effort is None:
            return cr.closed.Simulation(cr.read(table, released="released"), N)
        return cr.closed.Simulation(cr.read(table[["caught"]].assign(effort=effort)), N)

    return Scenario(name, simulate, lambda data: cr.Closed(data, model), methods=LIKELIHOODS)


def counts(name, model, rate, is_true_model=True, one_inflation=None, **truth):
    """A register of 1,000 people, of whom the men are recorded twice as often."""
    people = pd.DataFrame({"sex": np.tile(["f", "m"], 500)})
    rates = rate * np.tile([1, 2], 500)
    truth["one_inflation"] = one_inflation or "before"
    return Scenario(
        f"Counts: {name}",
        lambda rng: cr.counts.simulate(1000, rates, covariates=people, seed=rng, **truth),
        lambda data: cr.Counts(data, model, covariates="sex", one_inflation=one_inflation),
        is_true_model,
        ("ml", "posterior"),
    )


def latent(name, N, p, weights, truth=None, **options):
    return Scenario(
        name,
        lambda rng: cr.latent.simulate(N, p, weights, seed=rng, **(truth or {}), **options),
        lambda data: cr.LatentClass(data, 2, **options),
    )


def as_frequencies(scenario):
    def simulate(rng):
        truth = scenario.simulate(rng)
        return replace(truth, data=from_frequencies(truth.data.frequencies, truth.data.n_lists))

    return replace(scenario, simulate=simulate)


def with_missed_cells(scenario, chances):
    """Each cell is missed with its list's chance. Some list must have none, so that N stays whole."""

    def simulate(rng):
        truth = scenario.simulate(rng)
        missed = rng.random(truth.histories.shape) < chances
        return replace(truth, data=from_histories(truth.histories * ~missed, missed=missed))

    return replace(scenario, simulate=simulate)


STRATA = pd.DataFrame({"w": [-1, -1, 0, 0, 1, 1], "x": [0, 1, 0, 1, 0, 1]})
SIX = [0.08, 0.1, 0.12, 0.1, 0.14, 0.08]
FOUR = [0.2, 0.3, 0.35, 0.4]
LOGIT_NORMAL = {"heterogeneity": "logit-normal"}
SCENARIOS = [
    closed("M0, N 50, 5 occasions", "M0", 50, 0.2, occasions=5),
    closed("Mt, N 200, 2 lists", "Mt", 200, [0.3, 0.2]),
    closed("Mt, N 300, 4 sparse lists", "Mt", 300, [0.05, 0.06, 0.07, 0.09]),
    closed("Mt, N 150, 40 occasions", "Mt", 150, np.linspace(0.01, 0.05, 40)),
    closed(
        "Mt + c1:c2, N 20,000, 4 lists",
        "Mt",
        20_000,
        [0.05, 0.1, 0.15, 0.2],
        {"interactions": [("c1", "c2")]},
        interactions={("c1", "c2"): 0.7},
    ),
    closed(
        "Mh Chao, N 200, 6 occasions",
        "Mh",
        200,
        0.15,
        occasions=6,
        heterogeneity="chao",
        tau=[0.4, 0.3, 0.2, 0.1],
    ),
    closed(
        "Mh Gamma, N 400, 20 occasions",
        "Mh",
        400,
        0.45,
        {"heterogeneity": "gamma"},
        occasions=20,
        heterogeneity="gamma",
        tau=10,
    ),
    closed(
        "Mth Darroch, N 300, 6 lists",
        "Mth",
        300,
        SIX,
        {"heterogeneity": "darroch"},
        heterogeneity="darroch",
        tau=0.4,
    ),
    closed("Mb, N 300, 7 occasions", "Mb", 300, 0.2, occasions=7, recapture=0.4),
    closed("Mbh, N 400, 7 occasions", "Mbh", 400, [0.4] + [0.25] * 6, recapture=0.3),
    closed(
        "Wrong model: Mt for units that differ, N 300",
        "Mt",
        300,
        0.2,
        is_true_model=False,
        occasions=6,
        spread=1.0,
    ),
    closed("Mh logit-normal, N 250, 8 occasions", "Mh", 250, 0.2, LOGIT_NORMAL, occasions=8, spread=1.5),
    closed("Mth logit-normal, N 300, 6 lists", "Mth", 300, 2 * np.array(SIX), LOGIT_NORMAL, spread=0.8),
    formula("Jackknife, units alike, N 200, 8 occasions", "Mh", "jackknife", 200, 0.15, occasions=8),
    formula(
        "Jackknife, spread 0.8, N 200, 8 occasions", "Mh", "jackknife", 200, 0.15, occasions=8, spread=0.8
    ),
    formula(
        "Jackknife, spread 1.5, N 200, 8 occasions", "Mh", "jackknife", 200, 0.1, occasions=8, spread=1.5
    ),
    formula("Sample coverage, units alike, N 1,000, 4 lists", "Mth", "sample_coverage", 1000, FOUR),
    formula("Sample coverage, spread 1, N 1,000, 4 lists", "Mth", "sample_coverage", 1000, FOUR, spread=1.0),
    counts("Poisson", "poisson", 0.5),
    counts("geometric", "geometric", 0.5, dispersion=1),
    counts("negative binomial, dispersion 0.5", "negative_binomial", 1.2, dispersion=0.5),
    counts("Poisson, 15% extra ones before", "poisson", 1.2, one_inflation="before", inflation=0.15),
    counts(
        "geometric, 15% extra ones after",
        "geometric",
        1.2,
        one_inflation="after",
        inflation=0.15,
        dispersion=1,
    ),
    counts("Chao, units alike", "chao", 0.5),
    counts("Zelterman, units alike", "zelterman", 0.5),
    counts("wrong model, Chao on geometric counts", "chao", 0.5, is_true_model=False, dispersion=1),
    catches("Schnabel Mt, 10% lost, N 400, 6 occasions", "Mt", 400, SIX, lost=0.1),
    catches("Removal with effort, N 300, 4 passes", "Mb", 300, 0.35, effort=[1, 1.5, 0.7, 1.2]),
    latent("2 classes, N 200, 5 lists", 200, [[0.27] * 5, [0.73] * 5], [0.5, 0.5]),
    latent("2 classes, same, N 500, 6 sparse lists", 500, [[0.08] * 6, [0.35] * 6], [0.7, 0.3], main="same"),
    latent("2 classes, same, N 200, 20 occasions", 200, [[0.06] * 20, [0.25] * 20], [0.6, 0.4], main="same"),
    latent(
        "2 classes, Rasch, covariates, N 6,000, 5 lists",
        [1000] * 6,
        [[0.15] * 5, [0.55] * 5],
        [0.6, 0.4],
        {"covariates": STRATA, "params": {"weight[class 2, w]": 0.8, "covariate[x]": 0.5}},
        main="rasch",
        weight_covariates=["w"],
        capture_covariates=["x"],
    ),
    as_frequencies(
        latent(
            "2 classes, frequencies only, N 300, 12 occasions",
            300,
            [[0.12] * 12, [0.45] * 12],
            [0.6, 0.4],
            main="same",
        )
    ),
    with_missed_cells(
        latent(
            "2 classes, Rasch, missed cells, N 600, 6 lists",
            600,
            [[0.25] * 6, [0.7] * 6],
            [0.6, 0.4],
            main="rasch",
        ),
        [0, 0, 0.1, 0.2, 0.3, 0.5],
    ),
]


def one_data_set(scenario, number):
    rng = np.random.default_rng([zlib.crc32(scenario.name.encode()), number])
    truth = scenario.simulate(rng)
    model, rows = scenario.model(truth.data), []
    with warnings.catch_warnings(action="ignore", category=cr.errors.BayesCRWarning):
        for method in scenario.methods:
            try:
                if method == "posterior":
                    result = model.sample(
                        draws=1000, tune=300, chains=2, cores=1, seed=number, progress=False
                    )
                else:
                    result = model.fit(method)
            except cr.errors.SpecificationError:
                continue  # This model has no bias correction.
            except cr.errors.EstimationError:
                rows.append({"method": method, "refused": True})
                continue
            lower, upper = result.interval()
            measures = {"error": result.N / truth.N - 1, "width": (upper - lower) / truth.N}
            rows.append(
                {"method": method, "refused": False, "covers": float(lower <= truth.N <= upper), **measures}
            )
    return rows


def in_doubt(covers):
    margin = 1.645 * math.sqrt(covers.mean() * (1 - covers.mean()) / len(covers))
    return any(abs(covers.mean() - end) <= margin for end in TARGET)


def study(scenario, parallel, most):
    rows = []
    for start in range(0, most, BATCH):
        found = parallel(delayed(one_data_set)(scenario, number) for number in range(start, start + BATCH))
        rows += [row for each in found for row in each]
        table = pd.DataFrame(rows)
        if not (scenario.is_true_model and in_doubt(table.covers[table.method == "posterior"].dropna())):
            break
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", default="", help="run the scenarios whose name holds this text")
    parser.add_argument("--most", type=int, default=1200, help="the most data sets for a scenario")
    arguments = parser.parse_args()
    print("| Scenario | Data sets | Estimator | Median bias | Coverage | Median width | No estimate |")
    print("|---|--:|---|--:|--:|--:|--:|")
    with Parallel(arguments.jobs) as parallel:
        for scenario in (each for each in SCENARIOS if arguments.only in each.name):
            lead = scenario.name
            for method, rows in study(scenario, parallel, arguments.most).groupby("method", sort=False):
                coverage = rows.covers.mean()
                error = math.sqrt(coverage * (1 - coverage) / rows.covers.count())
                cells = [
                    lead,
                    f"{len(rows):,}" if lead else "",
                    method.replace("_", " "),
                    f"{rows.error.median():+.1%}",
                ]
                cells += [
                    f"{100 * coverage:.1f} ± {error:.1%}",
                    f"{rows.width.median():.0%}",
                    str(rows.refused.sum()),
                ]
                print(f"| {' | '.join(cells)} |", flush=True)
                lead = ""


if __name__ == "__main__":
    main()
