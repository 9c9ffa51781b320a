"""The PyMC side of the logit-normal form and of tables of catches."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayescr as cr
from bayescr.closed import direct
from bayescr.core import graphs
from bayescr.inference.density import FlatModel
from tests.closed.test_logit_normal import FIVE, TEES, model_of
from tests.monte_carlo import assert_follows, sizes_of

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.errors.BayesCRWarning")
STORED = Path(__file__).parents[1] / "results" / "format_2"
REMOVAL = cr.read(pd.DataFrame({"catch": [90, 70, 21], "effort": [2, 3, 2]}))
SUMMARIES = cr.read(pd.DataFrame({"caught": [40, 35, 44], "recaptured": [0, 5, 11], "lost": [9, 2, 0]}))
MODELS = {
    "Mh": model_of(TEES),
    "Mth": model_of(FIVE, "Mth"),
    "removal": cr.Closed(REMOVAL, "Mb"),
    "summaries": cr.Closed(SUMMARIES, "Mt"),
}


@pytest.mark.parametrize(
    ("name", "reusable"), [("Mh", True), ("Mth", False), ("removal", True), ("summaries", False)]
)
def test_numpy_and_pymc_have_one_density(name, reusable):
    model = MODELS[name]
    flat = FlatModel(graphs.build(model, {}, reusable=reusable))
    points = np.random.default_rng(0).normal(0, 1, (4, flat.size))
    free = flat.constrain(points)
    coefficients = model.coefficients(free)
    loglik = direct.conditional(model.core, coefficients)[0]
    gaps = flat.objective()(points)[0] - loglik - sum(model.log_prior(free).values())
    assert np.ptp(gaps) < 1e-5 < np.ptp(loglik)
    assert special.log_expit(model.log_odds_unseen(coefficients)[:, 0]) == pytest.approx(
        model.core.parts(coefficients).log_unseen
    )


def test_the_units_likelihoods_add_up():
    core, point = MODELS["Mth"].core, np.array([[-2, -1, -1, -2, -1.5, 1.2]])
    each, index = core.pointwise(point)
    assert each[0, index] @ FIVE.counts == pytest.approx(direct.conditional(core, point)[0][0])


@pytest.mark.parametrize(
    ("name", "N"),
    [
        ("closed_logit_normal", 247.667),
        ("closed_catches", 279.779),
        ("closed_jackknife", 158.55),
        ("closed_coverage", 507.8),
    ],
)
def test_a_stored_file_opens_and_can_be_fitted_again(name, N):
    stored = cr.load(STORED / f"{name}.nc")
    again = stored.model.fit()
    assert (stored.N, again.N) == pytest.approx((N, N), abs=0.1)
    assert stored.summary().index.tolist() == again.summary().index.tolist()


def assert_posterior_of_size(posterior, log_weights, p_seen):
    """Compare the draws with the mixture of negative binomials that a grid of parameters gives."""
    n = posterior.model.data.n
    weights = special.softmax(log_weights)
    kept = weights > 1e-9
    unseen = np.arange(1500)
    mass = stats.nbinom.pmf(unseen[:, None], n, p_seen[kept]) @ weights[kept]
    assert_follows(sizes_of(posterior), n + unseen, np.log(mass + 1e-300))


@pytest.mark.slow
def test_the_logit_normal_posterior_follows_a_grid():
    model = MODELS["Mh"]
    posterior = model.sample(seed=1, progress=False)
    level, spread = (each.ravel() for each in np.meshgrid(np.linspace(-6, 0, 70), np.linspace(1, 4.5, 50)))
    points = np.column_stack([level, spread])
    log_prior = model.priors["level"].logpdf(level) + model.priors["spread"].logpdf(spread)
    p_seen = special.expit(-model.log_odds_unseen(points)[:, 0])
    assert_posterior_of_size(posterior, direct.conditional(model.core, points)[0] + log_prior, p_seen)
    assert posterior.ok and np.isfinite(cr.loo(posterior).elpd)
    assert model.fit(engine="pymc").N == pytest.approx(model.fit().N, rel=1e-5)


@pytest.mark.slow
def test_the_removal_posterior_follows_a_grid(tmp_path):
    model = MODELS["removal"]
    posterior = model.sample(seed=1, progress=False)
    level = np.linspace(-3, 2, 400)
    left = special.expit(-level[:, None]) ** (np.array([0, 2, 5, 7]) * 3 / 7)
    p_seen = 1 - left[:, -1]
    loglik = np.log(-np.diff(left) / p_seen[:, None]) @ [90, 70, 21]
    assert_posterior_of_size(posterior, loglik + model.priors["level"].logpdf(level), p_seen)
    assert not cr.checks.posterior_predictive(posterior, replicates=100).attrs["notes"]
    posterior.save(tmp_path / "removal.nc")
    assert cr.compare([cr.load(tmp_path / "removal.nc"), model.fit()])["N"][0] == posterior.N
