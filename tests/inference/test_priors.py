import numpy as np
import pytest
from scipy import stats

import bayescr as cr
from bayescr.errors import SpecificationError
from bayescr.inference.compat import pm
from bayescr.inference.diagnostics import diagnose, leans_on_prior
from bayescr.inference.priors import Slot, resolve

EXAMPLES = {
    "Normal": {"mu": -1, "sigma": 2},
    "StudentT": {"nu": 4, "mu": 1, "sigma": 3},
    "Logistic": {"mu": 1, "s": 2},
    "Laplace": {"mu": 1, "b": 2},
    "HalfNormal": {"sigma": 2},
    "Exponential": {"lam": 4},
    "Gamma": {"alpha": 3, "beta": 4},
    "LogNormal": {"mu": 1, "sigma": 0.5},
    "Beta": {"alpha": 2, "beta": 5},
    "Uniform": {"lower": 2, "upper": 7},
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_prior_means_what_it_means_in_pymc(name):
    prior, theirs = cr.Prior(name.lower(), **EXAMPLES[name]), getattr(pm, name).dist(**EXAMPLES[name])
    values = prior.draw(5, seed=1)
    np.testing.assert_allclose(
        prior.logpdf(values), pm.logp(theirs, values).eval(mode="FAST_COMPILE"), rtol=1e-6
    )
    assert resolve({"x": Slot(None, "")}, {"x": theirs})["x"].parameters == pytest.approx(prior.parameters)


def test_between_holds_its_probability():
    prior = cr.Prior.between(100, 900, 0.8).parameters
    assert stats.norm.cdf(np.log([100, 900]), prior["mu"], prior["sigma"]) == pytest.approx([0.1, 0.9])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"N": cr.Prior("Normal", mu=100, sigma=9)}, "between 0 and inf"),
        (lambda: {"level": cr.Prior("Reciprocal")}, "must be proper"),
        (lambda: {"level": cr.Prior("Normal", sd=1)}, "takes mu, sigma"),
        (lambda: {"level": cr.Prior("Normal", sigma=0)}, "positive"),
        (lambda: {"level": cr.Prior("Gauss")}, "'Normal'"),
        (lambda: {"level": 3}, "must be a Prior"),
        (lambda: {"level": cr.Prior("Normal"), "p": cr.Prior("Uniform")}, "only one"),
    ],
)
def test_bad_priors_are_named(make, message):
    with pytest.raises(SpecificationError, match=message):
        cr.Closed(cr.datasets.load("seber"), "Mt", priors=make())


def test_each_failed_check_is_reported():
    good, none = np.random.default_rng(1).normal(size=(4, 1000)), np.zeros((4, 1000), bool)
    apart = good + np.arange(4)[:, None]
    assert diagnose(good, {"a": good}, none).ok
    assert "about N" in diagnose(apart, {}, none).problems[0]
    assert "about a" in diagnose(good, {"a": apart}, none).problems[0]
    assert "effective draws" in diagnose(np.repeat(good[:, :50], 20, axis=1), {}, none).problems[-1]
    assert "target_accept" in diagnose(good, {}, good > 3).problems[0]
    assert not diagnose(good[:1], {}, none).ok


@pytest.mark.parametrize(("share", "leans"), [(0.1, False), (0.9, True)])
def test_the_priors_share_of_the_precision_is_noticed(share, leans):
    draws = np.random.default_rng(2).normal(size=(4, 1000))
    assert leans_on_prior(np.exp(draws), -share * draws**2 / 2, 4000) == leans
