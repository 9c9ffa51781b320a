"""Whether an estimate exists, decided by a linear program that shares no code with the fit."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bayescr as cr
from bayescr.closed.interactions import hierarchies
from bayescr.data.capture_data import from_histories
from bayescr.errors import EstimationError

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.errors.EstimateWarning")
MODELS = {t: hierarchies(t, t - 1) for t in (3, 4, 5)}


def intercept_can_rise(histories, counts, terms):
    """The likelihood never falls along a direction that keeps the seen cells and lowers the empty ones."""
    design = np.column_stack(
        [np.ones(len(counts)), histories, *(histories[:, term].all(1) for term in terms)]
    )
    seen, empty = design[counts > 0], design[counts == 0]
    found = linprog(
        -np.eye(design.shape[1])[0], empty, np.zeros(len(empty)), seen, np.zeros(len(seen)), bounds=(-1, 1)
    )
    assert found.success
    return -found.fun > 1e-7


def sparse_case(seed):
    rng = np.random.default_rng(seed)
    t = rng.choice([3, 4, 5])
    histories = np.array(list(product([0, 1], repeat=t))[1:])
    counts = rng.geometric(rng.choice([0.5, 0.05, 0.001]), len(histories))
    counts *= rng.random(len(counts)) < rng.uniform(0.3, 0.95) ** (histories.sum(1) - rng.random())
    counts[0] += counts.sum() == 0
    models = MODELS[t] if rng.random() < 0.5 else [terms for terms in MODELS[t] if len(terms) < t]
    return histories, counts, sorted(models[rng.integers(len(models))])


def is_refused(histories, counts, terms):
    data = from_histories(histories, counts)
    try:
        cr.Closed(data, "Mt", interactions=[[data.lists[j] for j in term] for term in terms]).fit()
    except EstimationError:
        return True
    return False


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_a_fit_is_refused_exactly_where_the_intercept_can_rise_for_ever(seed):
    case = sparse_case(seed)
    assert is_refused(*case) == intercept_can_rise(*case)


def test_the_cases_hold_both_answers():
    assert {intercept_can_rise(*sparse_case(seed)) for seed in range(30)} == {True, False}
