import itertools

import numpy as np
import pytest
from scipy import special

import bayescr as cr
from bayescr.data.capture_data import from_histories
from bayescr.errors import DataError, SpecificationError


def study(rng, units, occasions, logit, moving=0.0):
    """Unequal units on unequal occasions with a trend, of which a share arrives late or leaves early."""
    effort = rng.normal(0, 0.5, occasions) + np.linspace(-0.7, 0.7, occasions)
    seen = rng.random((units, occasions)) < special.expit(logit + effort + rng.normal(size=(units, 1)))
    before = np.arange(occasions) < rng.integers(1, occasions, (units, 1))
    absent = (before == (rng.random((units, 1)) < 0.5)) & (rng.random((units, 1)) < moving)
    return from_histories(seen & ~absent)


def codes(result):
    return [note.code for note in result.notes]


def test_the_shuffles_follow_the_exact_distribution():
    histories = np.array(
        [[1, 1, 0, 0, 0], [0, 1, 1, 1, 0], [0, 0, 0, 1, 1], [0, 0, 1, 1, 0], [1, 0, 0, 0, 0]]
    )
    spans = []
    for table in itertools.product(*(itertools.combinations(range(5), k) for k in histories.sum(axis=1))):
        if np.bincount(sum(table, ()), minlength=5).tolist() == histories.sum(axis=0).tolist():
            spans.append(sum(row[-1] - row[0] for row in table))
    statistics = [cr.checks.closure(from_histories(histories), seed=seed).statistic for seed in range(8)]
    error = np.std(statistics, ddof=1) / np.sqrt(8)
    assert np.mean(statistics) == pytest.approx((5 - np.mean(spans)) / np.std(spans), abs=4 * error)


def test_unequal_units_and_occasions_raise_no_false_alarm():
    rng = np.random.default_rng(0)
    statistics = [cr.checks.closure(study(rng, 100, 7, -1)).statistic for _ in range(40)]
    # Three standard errors of the mean and the deviation of 40 standard normal values.
    assert abs(np.mean(statistics)) < 3 / np.sqrt(40)
    assert abs(np.std(statistics) - 1) < 3 / np.sqrt(80)


def test_arrivals_and_departures_are_found():
    result = cr.checks.closure(study(np.random.default_rng(0), 300, 12, -1, moving=0.7))
    assert result.statistic < 0 and result.p_value < 0.001
    assert codes(result) == ["not-closed"] and "arrived or left" in repr(result)


@pytest.mark.parametrize("moving", [0, 0.3])
def test_large_data_are_sampled(moving):
    result = cr.checks.closure(study(np.random.default_rng(0), 2000, 2000, -6, moving))
    assert codes(result) == (["not-closed", "closure-sampled"] if moving else ["closure-sampled"])


def test_counts_and_empty_occasions_are_read_rightly():
    rows = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 0, 1], [0, 1, 0, 0]])
    counts = [9, 8, 3, 5]
    expanded = from_histories(np.insert(np.repeat(rows, counts, axis=0), 2, 0, axis=1))
    assert cr.checks.closure(from_histories(rows, counts)) == cr.checks.closure(expanded)
    assert cr.checks.closure(from_histories(rows, np.array(counts) * 10**10)).p_value < 1e-6


@pytest.mark.parametrize("histories", [np.eye(4), np.ones((5, 4)), [[1, 1], [0, 1], [1, 0]], [[1, 0, 1]]])
def test_data_that_cannot_tell_say_so(histories):
    result = cr.checks.closure(from_histories(np.array(histories)))
    assert (result.p_value, codes(result)) == (1, ["closure-untestable"])
    assert "not possible" in repr(result)


def test_other_input_is_refused():
    with pytest.raises(DataError, match="histories"):
        cr.checks.closure(cr.datasets.load("cottontail"))
    with pytest.raises(SpecificationError, match="Read it first"):
        cr.checks.closure("log.csv")
