"""How often the 95% intervals of lagged identification rates hold the truth.

    python benchmarks/lagged_coverage.py [SCENARIO ...] [--sets COUNT] [--jobs COUNT]

Data set k of a scenario always has the seed (the scenario's number, k), so more sets only add to
the study. Prints a Markdown table.
"""

import argparse
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bayescr as cr

TIMES = np.concatenate([np.arange(first, first + 5) for first in (1, 51, 101, 501, 601)])
SAMPLER = {"draws": 1000, "tune": 300, "chains": 2, "cores": 1, "progress": False}
CAUTIONS = ("unequal-animals", "misfit", "unidentified")
LEAVING, RETURNING = {"leaving_rate": 0.008}, {"leaving_rate": 0.08, "return_rate": 0.04}


def emigration(lag, N=200, leaving_rate=0.003):
    return np.exp(-leaving_rate * lag) / N


@dataclass(frozen=True)
class Scenario:
    number: int
    sets: int
    truth: str
    fitted: object
    rates: dict = field(default_factory=dict)
    heterogeneity: float = 0.0
    seen: int = 40
    unadjusted: bool = False
    form: str | None = None


SCENARIOS = {
    "A": Scenario(1, 400, "A", "A", unadjusted=True),
    "B": Scenario(2, 400, "B", "B", LEAVING, unadjusted=True),
    "C": Scenario(3, 800, "C", "C", RETURNING, unadjusted=True),
    "B-sparse": Scenario(4, 200, "B", "B", LEAVING, seen=10),
    "B-unequal": Scenario(5, 200, "B", "B", LEAVING, heterogeneity=0.5),
    "B-as-own": Scenario(6, 200, "B", emigration, LEAVING),
    "B-as-C": Scenario(7, 200, "B", "C", LEAVING),
    "A-as-C": Scenario(8, 200, "A", "C"),
    "C+mortality": Scenario(9, 200, "C+mortality", "C+mortality", RETURNING | {"mortality_rate": 0.002}),
    "B-gamma": Scenario(10, 200, "B", "B", LEAVING, heterogeneity=0.5, form="gamma"),
}


def one_set(scenario, index):
    """Return a row for each true parameter: which intervals held it, and what the results said."""
    warnings.simplefilter("ignore", cr.errors.BayesCRWarning)
    truth = cr.lagged.simulate(
        scenario.truth,
        N=100,
        seen=scenario.seen,
        times=TIMES,
        heterogeneity=scenario.heterogeneity,
        seed=np.random.default_rng([scenario.number, index]),
        **scenario.rates,
    )
    model = cr.LaggedRate(truth.data, scenario.fitted, heterogeneity=scenario.form)
    posterior = model.sample(seed=index, **SAMPLER)
    tables = {"posterior": quantiles(posterior, truth.params.index)}
    if scenario.unadjusted:
        tables["unadjusted"] = quantiles(
            model.sample(seed=index, adjust=False, **SAMPLER), truth.params.index
        )
    flags = {code: any(note.code == code for note in posterior.notes) for code in CAUTIONS}
    flags["not ok"] = not posterior.diagnostics.ok
    try:
        fit = model.fit(seed=index)
        tables |= {method: fit.intervals(method=method) for method in ("profile", "log-normal", "bootstrap")}
    except cr.errors.EstimationError:
        pass
    flags["no fit"] = "profile" not in tables
    return [
        {"parameter": name, "median/truth": tables["posterior"].loc[name, "median"] / value}
        | {
            key: table.loc[name, "lower"] <= value <= table.loc[name, "upper"]
            for key, table in tables.items()
        }
        | flags
        for name, value in truth.params.items()
    ]


def quantiles(posterior, names):
    rows = [np.quantile(posterior.draws(name), [0.5, 0.025, 0.975]) for name in names]
    return pd.DataFrame(rows, names, ["median", "lower", "upper"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", help=", ".join(SCENARIOS))
    parser.add_argument("--sets", type=int, help="data sets in each scenario")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - set(SCENARIOS):
        parser.error(f"no scenario {', '.join(unknown)}")
    shares = ["posterior", "unadjusted", "profile", "log-normal", "bootstrap", *CAUTIONS, "not ok", "no fit"]
    print("| scenario | sets | parameter | median/truth |", " | ".join(shares), "|")
    print("|---" * (4 + len(shares)) + "|")
    for name in arguments.scenarios or SCENARIOS:
        sets = arguments.sets or SCENARIOS[name].sets
        results = Parallel(arguments.jobs)(delayed(one_set)(SCENARIOS[name], index) for index in range(sets))
        rows = pd.DataFrame([row for result in results for row in result])
        for parameter, group in rows.groupby("parameter", sort=False):
            cells = [f"{100 * group[key].astype(float).mean():.1f}" if key in group else "" for key in shares]
            ratio = f"{group['median/truth'].median():.3f}"
            print("|", " | ".join([name, str(sets), parameter, ratio, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
