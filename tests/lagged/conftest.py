import numpy as np
import pytest

import bayescr as cr


@pytest.fixture(scope="session")
def times():
    return np.concatenate([np.arange(first, first + 5) for first in (1, 51, 101, 501, 601)])


@pytest.fixture(scope="session")
def leaving(reference):
    return cr.read(reference / "lagged_emigration.csv", id="id", time="day")


@pytest.fixture(scope="session")
def returning(reference):
    return cr.read(reference / "lagged_return.csv", id="id", time="day")


@pytest.fixture(scope="session")
def fit_c(returning):
    return cr.LaggedRate(returning, "C").fit()


@pytest.fixture(scope="session")
def own_emigration():
    def stay(lag, alpha=0.02, beta=0.001):
        return alpha * np.exp(-beta * lag)

    return stay


@pytest.fixture(scope="session")
def log_of():
    """Sightings from {time: "animals seen, one letter each"}."""
    import pandas as pd

    def build(seen):
        rows = [(animal, time) for time, animals in seen.items() for animal in animals]
        return cr.read(pd.DataFrame(rows, columns=["id", "time"]), id="id", time="time")

    return build


@pytest.fixture(scope="session")
def unequal(times):
    """A hundred present, of which some are far easier to see."""
    design = {"N": 100, "seen": 30, "times": times, "leaving_rate": 0.008}
    return cr.lagged.simulate("B", **design, heterogeneity=0.6, seed=1).data
