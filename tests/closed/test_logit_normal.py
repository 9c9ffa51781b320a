"""Logit-normal heterogeneity, against adaptive quadrature and the golf tees."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayescr as cr
from bayescr.closed import direct
from bayescr.data.capture_data import from_frequencies
from bayescr.errors import EstimationError, SpecificationError
from bayescr.inference.optimise import jacobian

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.errors.BayesCRWarning")
TEES = from_frequencies(np.array([46, 28, 21, 13, 23, 14, 6, 11]), 8)
FIVE = cr.closed.simulate(300, [0.1, 0.2, 0.3, 0.2, 0.15], spread=1, seed=1).data


def model_of(data, name="Mh", **options):
    return cr.Closed(data, name, heterogeneity="logit-normal", **options)


def codes(result):
    return [note.code for note in result.notes]


def test_the_golf_tees():
    fit = model_of(TEES).fit()
    # The profile peaks at the full likelihood's estimate. Like every closed fit, N is the conditional one.
    profile = fit.profile(np.arange(241, 244, 0.1))
    assert profile["N"][profile["loglik"].idxmax()] == pytest.approx(242.5, abs=0.05)

    z, weights = np.polynomial.hermite_e.hermegauss(150)

    def chances(point):
        cells = stats.binom.pmf(np.arange(9)[:, None], 8, special.expit(point[0] + point[1] * z))
        return cells @ weights / weights.sum()

    def loss(point):
        cells = chances(point)
        return -TEES.frequencies @ np.log(cells[1:] / (1 - cells[0]))

    best = optimize.minimize(loss, [-1, 2], method="Nelder-Mead", options={"xatol": 1e-7}).x
    assert fit.N == pytest.approx(162 / (1 - chances(best)[0]), rel=1e-5)
    assert fit.fitted["fitted"].to_numpy() == pytest.approx(fit.N * chances(best)[1:], rel=1e-5)


@pytest.mark.parametrize(
    ("occasions", "logit", "sigma"), [(3, -1, 0.1), (3, -6, 12), (40, -4, 3), (500, -3, 8), (500, -14, 4)]
)
def test_the_quadrature_holds_with_many_occasions_and_a_large_spread(occasions, logit, sigma):
    captures = np.array([1, 2, occasions // 2, occasions])

    def chance(k):
        def integrand(x):
            log_trials = k * special.log_expit(x) + (occasions - k) * special.log_expit(-x)
            density = math.exp(-(((x - logit) / sigma) ** 2) / 2) / sigma / math.sqrt(2 * math.pi)
            return math.exp(log_trials) * density

        ends = logit + sigma * np.array([-10, 13])
        points = np.clip([-8, -4, -1, 0, 1, 4, 8], *ends)
        return integrate.quad(integrand, *ends, points=points, epsabs=0, epsrel=1e-10, limit=200)[0]

    data = from_frequencies(np.bincount(captures - 1), occasions)
    parts = model_of(data).core.parts(np.array([[logit, sigma]], float))
    assert parts.log_joint[0] == pytest.approx(sum(math.log(chance(k)) for k in captures), abs=1e-6)
    assert -math.expm1(parts.log_unseen[0]) == pytest.approx(1 - chance(0), rel=1e-6)


def test_the_gradient_is_the_likelihoods():
    core, point = model_of(FIVE, "Mth").core, np.random.default_rng(0).normal(size=6)
    slopes = jacobian(lambda points: direct.conditional(core, points)[0][:, None], point)
    assert direct.conditional(core, point[None])[1] == pytest.approx(slopes, rel=1e-5)


def test_histories_and_frequencies_give_one_mh():
    fits = [model_of(data).fit() for data in (FIVE, from_frequencies(FIVE.frequencies, 5))]
    assert (fits[0].N, fits[0].se) == pytest.approx((fits[1].N, fits[1].se))


def test_the_fitted_table_has_the_fits_deviance_and_frequencies():
    fit = model_of(FIVE, "Mth").fit()
    table = fit.fitted
    assert (table["deviance"] ** 2).sum() == pytest.approx(fit.deviance)
    by_captures = table["fitted"].groupby(lambda history: history.count("1")).sum()
    assert by_captures.to_numpy() == pytest.approx(fit.fitted_frequencies["fitted"].to_numpy())
    assert (fit.df, fit.likelihood) == (31 - 7, cr.Closed(FIVE, "Mt").fit().likelihood)


def test_no_spread_is_named_and_is_m0_with_a_longer_interval():
    data = from_frequencies(np.array([60, 45, 10]), 5)
    fit, plain = model_of(data).fit(), cr.Closed(data).fit()
    assert "no-heterogeneity" in codes(fit)
    assert (fit.N, fit.se) == pytest.approx((plain.N, plain.se), rel=1e-4)
    assert fit.interval(0.999).upper > plain.interval(0.999).upper + 1


@pytest.mark.parametrize("frequencies", [[50, 0, 0, 30], [0, 0, 0, 30], [200, 2, 1, 1, 1, 1], [9, 0, 0]])
def test_a_runaway_gives_no_number(frequencies):
    with pytest.raises(EstimationError, match=r"its boundary|seen twice"):
        model_of(from_frequencies(np.array(frequencies), len(frequencies))).fit()


def test_a_flat_profile_is_named():
    assert "barely-identified" in codes(model_of(cr.datasets.load("hepatitis"), "Mth").fit())
    assert "barely-identified" not in codes(model_of(TEES).fit())


def test_options_that_it_does_not_take():
    for options in ({"max_captures": 3}, {"interactions": ["c1:c2"]}, {"theta": 2}):
        with pytest.raises(SpecificationError, match=r"Leave (them|it) out"):
            model_of(FIVE, **options)
    with pytest.raises(SpecificationError, match="no bias correction"):
        model_of(FIVE).fit("bias_corrected")
