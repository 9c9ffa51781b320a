"""The data that the speed benchmark runs on: the R packages' examples, or simulated data of their sizes."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayescr as cr

CHAIN = [("c1", "c2"), ("c2", "c3"), ("c3", "c4"), ("c4", "c5")]
SIM2 = {"main": "same", "weight_covariates": ["w"], "interactions": CHAIN}
SIM3 = {"link": "logit", "capture_covariates": ["x"], "lag": "any"}
DAYS = [day for first in (1, 51, 101, 501, 601) for day in range(first, first + 5)]


def _stand_in(name):
    noise = np.random.default_rng(1).normal(size=200)
    if name == "hare":
        return cr.closed.simulate(80, 0.28, occasions=6, spread=0.8, seed=1)
    if name == "kosovo":
        p = [[0.1, 0.1, 0.1, 0.02], [0.3, 0.2, 0.2, 0.15], [0.55, 0.6, 0.9, 0.2]]
        return cr.latent.simulate(10_400, p, [0.6, 0.35, 0.05], seed=1)
    if name == "lccr_sim1":
        return cr.latent.simulate(200, [[0.27] * 5, [0.73] * 5], seed=1)
    if name == "lccr_sim2":
        table = pd.DataFrame({"w": noise})
        return cr.latent.simulate(
            200, n_lists=6, classes=2, params=[0, 1, -1, 1, 1], covariates=table, seed=1, **SIM2
        )
    params, table = {"covariate[x]": 1, "lag[all]": 1}, pd.DataFrame({"x": noise})
    return cr.latent.simulate(
        200, [[0.27] * 6, [0.5] * 6, [0.73] * 6], params=params, covariates=table, seed=1, **SIM3
    )


def path_of(name, folder: Path, scratch: Path) -> Path:
    if (folder / f"{name}.csv").exists():
        return folder / f"{name}.csv"
    _stand_in(name).data.to_frame().to_csv(scratch / f"{name}.csv", index=False)
    return scratch / f"{name}.csv"


def sightings(N=100, seen=40, times=DAYS):
    return cr.lagged.simulate(
        "C", N=N, seen=seen, times=times, leaving_rate=0.08, return_rate=0.04, seed=1
    ).data


def at_scale(family, units, occasions):
    """Return a family's typical model, with units and occasions multiplied, and as many captures a unit."""
    if family == "closed":
        p = np.linspace(0.15, 0.3, 6 * occasions) / occasions
        return cr.Closed(
            cr.closed.simulate(2000 * units, p, spread=0.6, seed=1).data, "Mth", heterogeneity="gamma"
        )
    if family == "latent":
        size, table = 2300 * units, pd.DataFrame({"x": np.random.default_rng(1).normal(size=2300 * units)})
        p = np.outer([0.12, 0.4], np.ones(12 * occasions)) / occasions
        data = cr.latent.simulate(
            size, p, covariates=table, capture_covariates="x", params={"covariate[x]": 0.4}, seed=1
        ).data
        return cr.LatentClass(data, 2, capture_covariates="x")
    return cr.LaggedRate(sightings(334 * units, 30 * units, np.arange(200 * occasions) * 2), "C")
