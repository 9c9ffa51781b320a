import pytest

import bayescr as cr


@pytest.fixture(scope="package")
def data():
    return cr.closed.simulate(150, 0.22, occasions=5, spread=0.9, seed=1).data


@pytest.fixture(scope="package")
def posteriors(data):
    forms = ("poisson", "darroch", "gamma")
    return [cr.Closed(data, "Mh", heterogeneity=form).sample(seed=1, progress=False) for form in forms]


@pytest.fixture(scope="package")
def reread():
    def read(frame):
        lists = [name for name in frame if name[0] == "c" and name[1:].isdigit()]
        return cr.read(frame, lists=lists, count="count")

    return read
