import math

import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.core import graphs
from bayescr.errors import EstimateWarning, SpecificationError
from bayescr.inference.density import FlatModel
from bayescr.lagged.notes import EQUAL_ANIMALS

QUICK = {"chains": 2, "cores": 1, "seed": 1, "progress": False}


@pytest.fixture(scope="module")
def posterior(leaving):
    return cr.LaggedRate(leaving, "B").sample(draws=2000, **QUICK)


@pytest.fixture(scope="module")
def own_posterior(leaving, own_emigration):
    return cr.LaggedRate(leaving, own_emigration).sample(**QUICK)


def kinked(lag, N=150, rate=0.01, power=1.0):
    return np.where(lag < 3, 1, np.maximum(np.power(1 + rate * lag, -power), 0.01)) / N


@pytest.mark.parametrize("adjust", [False, True])
@pytest.mark.parametrize("curve", ["A", "B", "C", "C+mortality", kinked])
def test_graph_and_numpy_give_one_density(returning, curve, adjust):
    model = cr.LaggedRate(returning, curve)
    centre, names = model.study.calibration.centre, model.curve.names
    stretch = model.study.calibration.stretch() if adjust else np.eye(len(centre))
    points = centre + np.random.default_rng(1).normal(0, 0.2, (3, len(centre)))
    found = FlatModel(model.to_pymc(adjust=adjust)).objective()(points)[0]
    for point, value in zip(points, found, strict=True):
        prior = sum(model.priors[name].logpdf(x) for name, x in zip(names, np.exp(point), strict=True))
        moved = np.exp(centre + stretch @ (point - centre))
        assert value == pytest.approx(prior + model.loglik(dict(zip(names, moved, strict=True))), abs=1e-6)


def test_pymc_engine_reaches_the_same_maximum(fit_c):
    fit = fit_c.model.fit(engine="pymc", bootstrap=0)
    assert fit.engine == "pymc"
    assert fit.summary().to_numpy() == pytest.approx(fit_c.summary().to_numpy(), rel=1e-3)


def test_mode_follows_the_prior(leaving):
    model = cr.LaggedRate(leaving, "B")
    fit, mode = model.fit(), model.fit("map")
    assert (mode.N, mode.se) == pytest.approx((fit.N, fit.se), rel=0.03)
    assert mode.clic_a is mode.likelihood is None
    pinned = model.replace(priors={"N": cr.Prior.between(169.5, 170.5)}).fit("map")
    assert pytest.approx(170, abs=0.5) == pinned.N


def test_posterior_matches_integration_on_a_grid(posterior):
    from bayescr.lagged.likelihood import evaluate

    model, calibration = posterior.model, posterior.model.study.calibration
    axes = np.linspace(-6, 6, 121)[:, None] * np.sqrt(np.diag(calibration.covariance))
    shifts = np.stack(np.meshgrid(*axes.T), -1).reshape(-1, 2)
    density = evaluate(
        model.curve, model.study.problem.exact, calibration.centre + shifts @ calibration.stretch().T
    )[0]
    points = calibration.centre + shifts
    density += sum(
        prior.logpdf(np.exp(x)) + x for prior, x in zip(model.priors.values(), points.T, strict=True)
    )
    weights = np.exp(density - density.max())
    assert posterior.diagnostics.ok
    # These animals are equal, but by chance have 9% more triples than expected.
    assert [note.code for note in posterior.notes] == ["unequal-animals", "equal-animals"]
    for name, logs in zip(model.curve.names, points.T, strict=True):
        mean = np.average(logs, weights=weights)
        spread = math.sqrt(np.average((logs - mean) ** 2, weights=weights))
        error = spread / math.sqrt(posterior.summary().loc[name, ["ess_bulk", "ess_tail"]].min())
        assert np.log(posterior.draws(name)).mean() == pytest.approx(mean, abs=4 * error)
        assert np.log(posterior.draws(name)).std() == pytest.approx(spread, abs=4 * error)


@pytest.mark.slow
def test_wide_priors_do_not_count_as_driving_n(fit_c):
    assert fit_c.model.sample(**QUICK).notes == (EQUAL_ANIMALS,)


def test_unadjusted_posterior_is_narrower_and_says_so(posterior):
    with pytest.warns(EstimateWarning, match="not adjusted"):
        raw = posterior.model.sample(adjust=False, **QUICK)
    assert raw.draws("leaving_rate").std() < posterior.draws("leaving_rate").std() / 2


def test_other_data_need_no_new_compilation(posterior):
    data = cr.lagged.simulate("B", N=60, seen=[9, 20, 14, 30], times=4, leaving_rate=0.2, seed=1).data
    assert FlatModel(
        graphs.build(cr.LaggedRate(data, "B", priors={"N": cr.Prior.between(9, 99)}), {}, reusable=True)
    ).is_compiled


def test_unidentified_rate_does_not_disturb_n(leaving, posterior):
    with pytest.warns(EstimateWarning, match="return_rate.*prior"):
        fuller = cr.LaggedRate(leaving, "C").sample(**QUICK)
    assert posterior.N in fuller.interval(0.5)
    assert fuller.draws().std() > posterior.draws().std()
    lower, upper = fuller.summary().loc["return_rate", ["lower", "upper"]]
    assert upper / lower > 50


@pytest.mark.filterwarnings("ignore::bayescr.errors.EstimateWarning")
@pytest.mark.slow
def test_bottlenose_whales_from_selection_to_posterior(external):
    data = cr.read(external / "public" / "bottlenose.csv", id="id", time="day")
    best = cr.lagged.select(data, bootstrap=0).best
    posterior = best.model.sample(**QUICK)
    assert posterior.diagnostics.ok
    assert posterior.N in best.interval(0.5)


def test_own_curve_is_sampled(posterior, own_posterior):
    assert own_posterior.draws("N") == pytest.approx(1 / own_posterior.draws("alpha"))
    assert own_posterior.N in posterior.interval(0.5)


def test_what_cannot_be_sampled_is_named(returning):
    def branching(lag, N=100):
        return (1 if np.any(lag > 0) else 2) / N

    with pytest.raises(SpecificationError, match=r"np\.where"):
        cr.LaggedRate(returning, branching).to_pymc()
    with pytest.raises(SpecificationError, match="adjust=False"):
        cr.LaggedRate(cr.LaggedRate(returning).pairs()).to_pymc()
    with pytest.raises(SpecificationError, match="Unknown prior"):
        cr.LaggedRate(returning, "A", priors={"leaving_rate": cr.Prior.between(1, 2)})


def test_replicates_keep_the_design(posterior):
    model, rng = posterior.model, np.random.default_rng(1)
    again = model.replicate({name: values[0] for name, values in posterior.all_draws().items()}, rng)
    assert again.list_totals.tolist() == model.data.list_totals.tolist()
    assert again.times.tolist() == model.data.times.tolist()
    draws = model.prior_values(20, rng)
    assert all(model.replicate({k: v[i] for k, v in draws.items()}, rng).n > 0 for i in range(20))


@pytest.mark.filterwarnings("ignore::bayescr.errors.EstimateWarning")
@pytest.mark.parametrize("kind", ["fit", "boundary", "pairs", "own fit", "posterior", "own posterior"])
def test_results_survive_storage(kind, request, leaving, own_emigration, tmp_path):
    result = {
        "fit": lambda: request.getfixturevalue("fit_c"),
        "boundary": lambda: cr.LaggedRate(leaving, "C", max_lag=200).fit(bootstrap=0),
        "pairs": lambda: cr.LaggedRate(cr.LaggedRate(leaving).pairs(), "B").fit(),
        "own fit": lambda: cr.LaggedRate(leaving, own_emigration).fit(),
        "posterior": lambda: request.getfixturevalue("posterior"),
        "own posterior": lambda: request.getfixturevalue("own_posterior"),
    }[kind]()
    result.save(tmp_path / "result.nc")
    cr.load(tmp_path / "result.nc").save(tmp_path / "again.nc")
    loaded = cr.load(tmp_path / "again.nc")
    assert (repr(loaded), repr(loaded.model)) == (repr(result), repr(result.model))
    assert loaded.interval(0.8) == result.interval(0.8)
    pd.testing.assert_frame_equal(loaded.summary(), result.summary())
    pd.testing.assert_frame_equal(loaded.model.rates(4), result.model.rates(4))
    for level in (0.9, 0.95):
        ours, theirs = cr.lagged.curve(loaded, level=level), cr.lagged.curve(result, level=level)
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3)
    if kind.startswith("own"):
        with pytest.raises(SpecificationError, match="not as code"):
            loaded.model.fit()
        assert loaded.model.replace(model=own_emigration).fit(bootstrap=0).N in loaded.interval(0.5)
