import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayescr.inference.intervals import Profile, log_normal_interval
from bayescr.inference.optimise import information, maximise


@given(st.integers(0, 2**32), st.integers(1, 8))
def test_every_start_reaches_the_top_of_a_quadratic(seed, size):
    rng = np.random.default_rng(seed)
    root, top = rng.normal(size=(size + 2, size)) * 10 ** rng.uniform(-1, 1, size), rng.normal(0, 3, size)
    curvature = root.T @ root

    def objective(points):
        return -((points - top) @ curvature * (points - top)).sum(axis=1) / 2, (top - points) @ curvature

    found = maximise(objective, rng.normal(0, 3, (5, size)))
    assert found.converged.all()
    assert found.values == pytest.approx(0, abs=1e-4)
    np.testing.assert_allclose(information(objective, top), curvature, rtol=1e-6, atol=1e-6)


def test_a_start_outside_the_domain_does_not_stop_the_others():
    found = maximise(lambda x: (np.log(x[:, 0]) - x[:, 0], 1 / x - 1), np.array([[-1.0], [9.0]]))
    assert found.points[0] == pytest.approx(1, abs=1e-4)
    assert (found.converged.tolist(), found.reached_best) == ([True, False], 1)


def test_a_profile_interval_spans_every_summit_within_reach():
    def two_hills(unseen):
        return max(-(((unseen - 100) / 10) ** 2) / 2, -1 - ((unseen - 300) / 10) ** 2 / 2)

    interval = Profile(two_hills, 50, (100, 300)).interval(0.95)
    assert tuple(interval) == pytest.approx((150 - 19.6, 350 + 10 * math.sqrt(3.8415 - 2)), abs=0.01)


def test_a_flat_profile_has_no_upper_end():
    interval = Profile(lambda unseen: -1 + 1 / (1 + unseen), 50, (0,)).interval(0.95)
    assert tuple(interval) == (50, math.inf)
    assert "no upper end" in str(interval)


@given(st.floats(0.1, 1e6), st.floats(0.01, 1e6))
def test_a_log_normal_interval_stays_above_those_seen(unseen, se):
    lower, upper = log_normal_interval(40 + unseen, se, 0.95, floor=40)
    assert 40 <= lower < 40 + unseen < upper
