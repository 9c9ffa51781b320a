import pytest

from bayescr import datasets
from bayescr.errors import SpecificationError

FACTS = {
    "congenital": (537, 5, None),
    "cottontail": (76, 18, 135),
    "diabetes": (2069, 4, None),
    "hepatitis": (271, 3, 545),
    "seber": (1202, 2, None),
    "taxicabs": (283, 10, 420),
}


@pytest.mark.parametrize("name", datasets.names())
def test_totals_and_credit(name):
    data = datasets.load(name.upper())
    assert (data.n, data.n_lists, data.true_N) == FACTS[name]
    assert data.source == name
    assert data.credit[:20] in repr(data)


@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("hepatitis", [135, 122, 126]),
        ("diabetes", [1754, 452, 1135, 173]),
        ("congenital", [183, 215, 36, 263, 252]),
        ("seber", [948, 421]),
    ],
)
def test_histories_belong_to_the_right_lists(name, totals):
    assert datasets.load(name).list_totals.tolist() == totals


def test_unknown_name_lists_the_known():
    with pytest.raises(SpecificationError, match="cottontail"):
        datasets.load("rabbits")
