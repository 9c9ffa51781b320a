from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayescr as cr
from bayescr.data.capture_data import from_histories
from bayescr.errors import DataError, EstimateWarning, EstimationError, SpecificationError
from bayescr.inference.compat import container
from bayescr.notes import caution, warning

SEEN = cr.closed.simulate(200, 0.3, occasions=4, seed=1).data


def imputed(seed):
    mass = np.random.default_rng(seed).normal(size=len(SEEN.counts)).round() + SEEN.times_caught
    return from_histories(SEEN.histories, SEEN.counts, covariates=pd.DataFrame({"mass": mass}))


@pytest.fixture(scope="module")
def fits():
    return [cr.latent.huggins(imputed(seed), "mass").fit() for seed in range(3)]


def codes(result):
    return [note.code for note in result.notes]


def test_rubins_rules_on_an_example_worked_by_hand(fits):
    # The logs of the unseen are 3, 4 and 5, each with a variance of 2/3: so T = 2/3 + 4/3.
    parts = [
        replace(fit, N=SEEN.n + np.exp(log), se=np.exp(log) * np.sqrt(2 / 3))
        for fit, log in zip(fits, (3, 4, 5), strict=True)
    ]
    pooled = cr.pool(parts)
    assert (pooled.N - SEEN.n, pooled.imputation_share, pooled.df) == pytest.approx((np.exp(4), 2 / 3, 4.5))
    ends = SEEN.n + np.exp(stats.t.interval(0.9, 4.5, 4, np.sqrt(2)))
    assert tuple(pooled.interval(0.9)) == pytest.approx(ends)
    assert "few-imputations" in codes(pooled)
    assert "67% of the variance" in str(pooled)


@given(unseen=st.lists(st.floats(1, 1e4), min_size=3, max_size=3))
def test_pooling_ignores_the_order_and_stays_among_the_parts(fits, unseen):
    parts = [replace(fit, N=SEEN.n + each) for fit, each in zip(fits, unseen, strict=True)]
    pooled = cr.pool(parts)
    assert tuple(cr.pool(parts[::-1]).interval()) == pytest.approx(tuple(pooled.interval()))
    assert min(unseen) - 1e-6 < pooled.N - SEEN.n < max(unseen) + 1e-6
    assert pooled.N in pooled.interval()


def test_one_data_set_twice_is_named(fits):
    pooled = cr.pool([fits[0], fits[0]])
    assert (pooled.N, pooled.se, pooled.df) == pytest.approx((fits[0].N, fits[0].se, np.inf))
    assert pooled.interval().upper < np.inf
    assert "same-imputations" in codes(pooled)
    assert "same-imputations" not in codes(cr.pool(fits))


def test_notes_keep_their_severity_and_say_how_many_have_them(fits):
    common = caution("common", "Mind this.")
    parts = [replace(fit, notes=(common, warning("rare", f"N is {fit.N}."))) for fit in fits[:2]]
    with pytest.warns(EstimateWarning, match="In 2 of 3 imputations, such as imputation 1: N is"):
        notes = {note.code: note for note in cr.pool([*parts, replace(fits[2], notes=(common,))]).notes}
    assert (notes["common"], notes["common"].severity) == (common, "caution")
    assert notes["rare"].about == ("imputation 1", "imputation 2")


def posterior_of(fit, sizes, rhat=1.0):
    from xarray import Dataset

    return cr.Posterior(
        model=fit.model,
        method="posterior",
        N=np.median(sizes),
        idata=container({"posterior": Dataset({"N": (("chain", "draw"), [sizes])})}),
        diagnostics=cr.Diagnostics(rhat, 1000, 1000, 0, 1.0, "N"),
        settings={},
    )


def test_posteriors_count_alike_whatever_their_length(fits):
    parts = [posterior_of(fits[0], np.arange(200, 300)), posterior_of(fits[1], np.arange(300, 400).repeat(4))]
    pooled = cr.pool(parts)
    np.testing.assert_array_equal(pooled.draws(), np.arange(200, 400))
    assert (pooled.N, *pooled.interval(0.5)) == (299.5, 249.75, 349.25)
    with pytest.warns(EstimateWarning, match="Do not quote"):
        assert not cr.pool([*parts, posterior_of(fits[2], np.arange(200, 300), rhat=1.2)]).ok


def test_what_is_not_one_analysis_is_refused(fits):
    model = fits[1].model
    fewer = model.data.select(rows=np.arange(len(SEEN.counts)) > 0)
    for other, message in [
        ([], "One result"),
        (model.fit("unconditional"), "differ in their method"),
        (model.replace(main="same").fit(), "differ in their model"),
        (model.replace(data=fewer).fit(), "differ in their number of units seen"),
        (posterior_of(fits[1], np.arange(200, 300)), "Fits and posteriors"),
        (model, "Expected fits or posteriors"),
    ]:
        with pytest.raises(SpecificationError, match=message):
            cr.pool([fits[0], other])
    with pytest.raises(EstimationError, match="imputation 2 finds nobody unseen"):
        cr.pool([fits[0], replace(fits[1], N=SEEN.n)])


def test_a_missing_covariate_points_to_pool():
    table = imputed(0).covariates
    table.loc[0, "mass"] = np.nan
    with pytest.raises(DataError, match=r"bayescr\.pool"):
        cr.latent.huggins(from_histories(SEEN.histories, covariates=table), "mass")
