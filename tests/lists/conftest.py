from pathlib import Path

import numpy as np
import pytest

import bayescr as cr
from bayescr.data.capture_data import from_histories


@pytest.fixture(scope="session")
def field():
    """Read one of the invented files beside these tests."""
    return lambda name: cr.read(Path(__file__).parent / f"{name}.csv")


@pytest.fixture(scope="session")
def table():
    """Make data from counts such as ``a=3, b=4, ab=1``, on lists named by letters."""

    def make(lists=None, **counts):
        lists = lists or sorted(set("".join(counts)))
        histories = np.array([[name in history for name in lists] for history in counts])
        return from_histories(histories, np.array(list(counts.values())), lists=tuple(lists))

    return make


@pytest.fixture(scope="session")
def sparse(table):
    """Five lists, of which most pairs never overlap."""
    return table(a=15, b=56, c=19, d=1, e=3, be=3, bc=4, ac=1, ab=1, abc=1)
