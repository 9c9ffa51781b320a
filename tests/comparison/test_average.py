import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

import bayescr as cr
from bayescr.comparison.weights import stacking_weights
from bayescr.errors import EstimateWarning, EstimationError, SpecificationError


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_fits_are_weighed_by_their_criterion_without_lower_bounds(data, criterion):
    selection = cr.selection.standard_models(data, criterion=criterion)
    found, fits = cr.average(selection), [fit for fit in selection if not fit.lower_bound]
    weights = special.softmax([-getattr(fit, criterion) / 2 for fit in fits])
    sizes, errors = np.array([(fit.N, fit.se) for fit in fits]).T
    assert found.weights.to_numpy() == pytest.approx(weights)
    assert [found.N, found.se**2] == pytest.approx(
        [weights @ sizes, weights @ (errors**2 + (sizes - weights @ sizes) ** 2)], rel=1e-4
    )
    bounds = ", ".join(name for name in selection.fits if "Chao" in name)
    assert f"Left out as lower bounds: {bounds}." in found.notes
    assert "Mh Darroch" in repr(found)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_the_average_of_one_fit_has_its_interval(data, level):
    fit = cr.Closed(data, "Mh", heterogeneity="gamma").fit()
    assert [*cr.average([fit]).interval(level)] == pytest.approx([*fit.interval(level)])


def test_each_end_has_the_right_mean_tail_area_on_the_exact_profiles(data):
    fits = [cr.Closed(data, "Mh", heterogeneity=form).fit() for form in ("poisson", "darroch", "gamma")]
    found = cr.average(fits)
    for end, area in zip(found.interval(), (0.025, 0.975), strict=True):
        roots = [np.sign(end - fit.N) * np.sqrt(-2 * fit.profile([end])["loglik"][0]) for fit in fits]
        assert found.weights @ special.ndtr(roots) == pytest.approx(area, abs=0.003)


def test_an_endless_interval_carries_over_only_with_weight(data):
    sound = cr.Closed(data).fit()

    def endless(penalty):
        fit = replace(cr.Closed(data, "Mt").fit(), aic=sound.aic + penalty)
        vars(fit)["make_interval"] = lambda level, method: cr.Interval(data.n, math.inf, level, method)
        return fit

    assert cr.average([sound, endless(0)]).interval().upper == math.inf
    assert cr.average([sound, endless(14)]).interval().upper == pytest.approx(
        sound.interval().upper, rel=0.01
    )


def test_posteriors_that_predict_alike_share_the_weight_and_widen_the_interval():
    # On three lists every form of Mh is saturated: they fit alike, and differ only in the unseen.
    data = cr.closed.simulate(3000, 0.25, occasions=3, spread=1.0, seed=1).data
    models = [cr.Closed(data, "Mh", heterogeneity=form) for form in ("poisson", "gamma")]
    low, high = (model.sample(seed=1, progress=False) for model in models)
    found = cr.average([low, high])
    assert low.interval().upper < high.N
    assert found.weights.min() > 0.35
    assert low.N in found.interval()
    assert high.N in found.interval()
    assert found.notes[0].startswith("N is driven by the choice of model")


def test_failures_and_a_mean_pulled_up_are_noted(data):
    search = cr.selection.interaction_search(cr.datasets.load("hepatitis"), heterogeneity="darroch")
    assert any(note.startswith("Left out for having no estimate") for note in cr.average(search).notes)
    fit = cr.Closed(data).fit()
    wild = replace(cr.Closed(data, "Mt").fit(), N=100 * fit.N, aic=fit.aic + 8)
    assert any("pull the mean up" in note for note in cr.average([fit, wild]).notes)


def test_equal_weights_pool_the_draws(posteriors):
    found, pooled = cr.average(posteriors, "equal"), np.concatenate([each.draws() for each in posteriors])
    assert [found.N, *found.interval()] == pytest.approx(np.quantile(pooled, [0.5, 0.025, 0.975]), abs=1)
    assert found.se == pytest.approx(pooled.std())


@given(st.integers(0, 2**32), st.integers(1, 5), st.sampled_from([1, 100, 10**9]), st.sampled_from([0, 4]))
def test_stacking_reaches_the_maximum(seed, models, scale, anchor):
    rng = np.random.default_rng(seed)
    elpd, counts = rng.normal(size=(12, models)) * rng.random(), scale * rng.integers(1, 9, 12)
    prior = anchor * special.softmax(counts @ elpd)

    def loss(weights):
        return -(counts @ np.log(np.exp(elpd) @ weights) + special.xlogy(prior, weights).sum()) / counts.sum()

    rival = optimize.minimize(lambda logits: loss(special.softmax(logits)), np.zeros(models))
    weights = stacking_weights(elpd, counts, anchor)
    assert weights.sum() == pytest.approx(1)
    assert loss(weights) <= rival.fun + 1e-9


def test_stacking_respects_counts_and_does_not_collapse_on_noise():
    rng = np.random.default_rng(1)
    elpd, counts = rng.normal(size=(6, 3)), np.arange(1, 7)
    by_unit = stacking_weights(np.repeat(elpd, counts, axis=0), np.ones(21))
    assert stacking_weights(elpd, counts) == pytest.approx(by_unit, abs=1e-6)
    alike = elpd[:, :1] - [0, 0.001, 1]
    assert stacking_weights(alike, counts, 0) == pytest.approx([1, 0, 0], abs=1e-4)
    assert stacking_weights(alike, counts) == pytest.approx([0.5, 0.5, 0], abs=0.01)


def test_a_failed_posterior_spoils_the_average(posteriors):
    failed = replace(posteriors[0], diagnostics=replace(posteriors[0].diagnostics, divergences=3))
    with pytest.warns(EstimateWarning, match="Do not quote this average"):
        assert list(cr.average([failed, posteriors[0]]).weights.index) == ["Mh Poisson", "Mh Poisson (2)"]


def test_what_cannot_be_weighed_is_refused(data, posteriors):
    fit = cr.Closed(data).fit()
    for other, message in [
        (posteriors[0], "no common weights"),
        (cr.Closed(cr.datasets.load("seber")).fit(), "one data set"),
        (cr.Closed(data, max_captures=3).fit(), "cannot be compared"),
        (cr.Closed(data).fit("bias_corrected"), "no criterion"),
    ]:
        with pytest.raises(SpecificationError, match=message):
            cr.average([fit, other])
    with pytest.raises(EstimationError, match="lower bound"):
        cr.average([cr.Closed(data, "Mh").fit()])


@pytest.mark.parametrize("wrap", [lambda s: s, lambda s: [s], lambda s: {"search": s}, lambda s: ([s],)])
def test_a_selection_keeps_its_criterion_however_it_is_wrapped(wrap):
    search = cr.selection.interaction_search(cr.datasets.load("hepatitis"), criterion="bic")
    found = cr.average(wrap(search))
    assert (found.method, found.interval().lower) == ("BIC", pytest.approx(409, abs=0.5))
    with pytest.raises(SpecificationError, match="ranked by AIC and BIC"):
        cr.average([search, cr.selection.standard_models(search.best.model.data)])


@pytest.mark.filterwarnings("ignore::bayescr.errors.EstimateWarning")
@pytest.mark.parametrize("criterion", ["AIC", "BIC", "QAIC", "CLICa", "CLICb"])
def test_curves_are_weighed_by_what_ranked_them(criterion, reference):
    log = cr.read(reference / "lagged_emigration.csv")
    selection = cr.lagged.select(log, ["B", "C"], criterion, bootstrap=0)
    weights = np.exp(-selection.table["delta"] / 2)
    found = cr.average([selection])
    assert found.method == criterion
    assert found.weights.to_dict() == pytest.approx((weights / weights.sum()).to_dict())
    assert isinstance(selection, cr.selection.Selection)
