import numpy as np
import pytest
from scipy import special

import bayescr as cr
from bayescr.comparison import cross_validation
from bayescr.errors import EstimateWarning, LimitError, SpecificationError
from bayescr.inference.compat import ARVIZ_1, az


def arviz_loo(posterior):
    found = az.loo(cr.comparison.with_log_likelihood(posterior), pointwise=True, reff=1.0)
    # ArviZ 0.23 divides the variance by n, and ArviZ 1 by n - 1.
    n = found.n_data_points
    totals = (
        (found.elpd, found.se, found.p)
        if ARVIZ_1
        else (found.elpd_loo, found.se * np.sqrt(n / (n - 1)), found.p_loo)
    )
    return (*totals, float(found.pareto_k.max()))


def measures(found):
    return found.elpd, found.se, found.p_loo, found.pointwise["pareto_k"].max()


def test_counts_give_what_arviz_finds_unit_by_unit(data, posteriors):
    found = cr.loo(posteriors[1])
    assert found.pointwise["count"].sum() == data.n > len(found.pointwise)
    assert measures(found) == pytest.approx(arviz_loo(posteriors[1]))


def test_it_matches_exact_leave_one_out():
    # With two lists, a uniform p and p(N) ∝ 1/N, the evidence is an integral over p alone.
    once, twice = 14, 5
    data = cr.read([[1, 0]] * 8 + [[0, 1]] * 6 + [[1, 1]] * twice)
    posterior = cr.Closed(data, priors={"p": cr.Prior("Uniform")}).sample(seed=1, draws=2000, progress=False)
    p = (np.arange(20_000) + 0.5) / 20_000
    chances = np.array([(1 - p) / (2 - p), p / (2 - p)])

    def log_evidence(*counts):
        return special.logsumexp(np.array(counts) @ np.log(chances))

    exact = log_evidence(once, twice) - np.array(
        [log_evidence(once - 1, twice), log_evidence(once, twice - 1)]
    )
    drawn = posterior.draws("p")[:, 0]
    ratios = (2 - drawn) / np.array([1 - drawn, drawn])
    ratios /= ratios.mean(axis=1, keepdims=True)
    error = ratios.std(axis=1) / np.sqrt(az.ess(drawn.reshape(4, -1)))
    found = cr.loo(posterior).pointwise
    kind = data.times_caught[found["row"]] - 1
    assert (np.abs(found["elpd"] - exact[kind]) < 4 * error[kind]).all()


def test_units_outside_the_table_are_left_out_and_not_ranked_with_the_rest(data, posteriors):
    posterior = cr.Closed(data, "Mh", heterogeneity="gamma", max_captures=3).sample(seed=1, progress=False)
    assert cr.loo(posterior).pointwise["count"].tolist() == data.frequencies[:3].tolist()
    assert measures(cr.loo(posterior)) == pytest.approx(arviz_loo(posterior))
    assert cr.compare([posterior, posteriors[0]])["rank"].isna().all()


@pytest.mark.slow
def test_a_latent_posterior_with_a_covariate_is_ranked_against_a_closed_one(data, posteriors, reread):
    frame = data.to_frame()[::-1]
    frame["x"] = frame["c1"] + frame["c2"] + np.random.default_rng(1).normal(size=len(frame))
    latent = cr.LatentClass(reread(frame), 1, capture_covariates=["x"]).sample(seed=1, progress=False)
    assert measures(cr.loo(latent)) == pytest.approx(arviz_loo(latent))
    table = cr.compare([posteriors[0], latent])
    differences = cr.loo(latent).by_row[::-1] - cr.loo(posteriors[0]).by_row
    assert table["rank"].tolist() == [2, 1]
    assert table["delta_se"][0] == pytest.approx(2 * np.sqrt(data.n * differences.var(ddof=1)))


def test_a_huge_matrix_is_thinned(posteriors, monkeypatch):
    full = cr.loo(posteriors[2])
    monkeypatch.setattr(cross_validation, "_CELLS", 1000 * len(full.pointwise))
    monkeypatch.setattr("bayescr.core.export.CELLS_AT_ONCE", 3000)
    thinned = cross_validation._cross_validate(posteriors[2])
    assert thinned.draws == 1000
    # The total log-likelihood has a variance of about half the number of parameters.
    assert thinned.elpd == pytest.approx(full.elpd, abs=4 * 2 * np.sqrt(full.p_loo / 2 / 1000))


def test_a_unit_that_sways_the_posterior_is_warned_of():
    data = cr.read([[1, 0], [0, 1]] * 20 + [[1, 1]])
    posterior = cr.Closed(data, priors={"level": cr.Prior("Normal", sigma=30)}).sample(seed=1, progress=False)
    with pytest.warns(EstimateWarning, match="unreliable for 1 of 41 units"):
        assert cr.loo(posterior).unreliable == 1


def test_a_fit_and_too_many_units_are_refused(data):
    with pytest.raises(SpecificationError, match="needs a posterior"):
        cr.loo(cr.Closed(data).fit())
    large = cr.Closed(cr.closed.simulate(50_000, 0.4, occasions=2, seed=1).data).sample(
        seed=1, progress=False
    )
    assert cr.loo(large).p_loo == pytest.approx(1, abs=0.2)
    with pytest.raises(LimitError):
        cr.comparison.with_log_likelihood(large)
