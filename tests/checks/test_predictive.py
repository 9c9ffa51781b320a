import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.checks import posterior_predictive, prior_predictive
from bayescr.checks.predictive import _joint_p_value
from bayescr.errors import SpecificationError

P = [0.2, 0.3, 0.4, 0.25]


def sample(model):
    return model.sample(seed=1, progress=False)


@pytest.fixture(scope="module")
def sound():
    return sample(cr.Closed(cr.closed.simulate(1500, P, seed=1).data, "Mt"))


def test_the_true_model_passes_and_the_observed_values_are_the_datas(sound):
    table, data = posterior_predictive(sound), sound.model.data
    observed = table.groupby("statistic")["observed"].agg(list)
    assert observed["frequency"] == data.frequencies.tolist()
    assert observed["list total"] == data.list_totals.tolist()
    assert observed["overlap"] == data.overlaps[np.triu_indices(4, 1)].tolist()
    assert table.attrs["notes"] == ()
    # The list totals are sufficient for Mt, so they must sit in the middle.
    assert table.loc[table["statistic"] == "list total", "p_value"].between(0.35, 0.65).all()


def test_dependence_between_two_lists_is_named():
    data = cr.closed.simulate(1500, P, interactions={("c1", "c4"): 1.5}, seed=1).data
    table = posterior_predictive(sample(cr.Closed(data, "Mt")))
    row = table.set_index("item").loc["c1 & c4"]
    assert row["outside"]
    assert row["p_value"] < 0.01
    assert any("overlaps" in note and "c1 & c4" in note for note in table.attrs["notes"])


def test_one_gross_misfit_shows_among_many_items():
    rng = np.random.default_rng(0)
    simulated = rng.poisson(9, (500, 1000))
    assert _joint_p_value(np.r_[60, rng.poisson(9, 999)], simulated) < 0.01
    sound = [_joint_p_value(observed, simulated[:200, :50]) for observed in rng.poisson(9, (400, 50))]
    assert 0.01 < np.mean(np.array(sound) <= 0.05) < 0.1


def test_frequencies_alone_reveal_heterogeneity():
    table = posterior_predictive(sample(cr.Closed(cr.datasets.load("cottontail"))))
    assert table["item"].tolist() == [*"1234567", "8+"]
    assert "capture frequencies" in table.attrs["notes"][0]


def test_one_seed_gives_one_table_also_once_loaded(sound, tmp_path):
    sound.save(tmp_path / "posterior.nc")
    first, again, other = (
        posterior_predictive(each, seed=seed, replicates=40)
        for each, seed in [(sound, 1), (cr.load(tmp_path / "posterior.nc"), 1), (sound, 2)]
    )
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


def test_a_prior_at_odds_with_the_data_is_noted(sound):
    assert prior_predictive(sound.model).attrs["notes"] == ()
    narrow = sound.model.replace(priors={"p": cr.Prior("Beta", alpha=90, beta=10)})
    assert "The priors hardly allow" in prior_predictive(narrow).attrs["notes"][0]


@pytest.mark.parametrize(
    "make",
    [
        lambda data: cr.Closed(data, "Mbh"),
        lambda data: cr.Closed(data, "Mth"),
        lambda data: cr.Closed(data, "Mh", max_captures=3),
        lambda data: cr.LatentClass(data, 2),
        lambda data: cr.LatentClass(data, "auto"),
    ],
)
def test_every_kind_of_prior_can_be_simulated(sound, make):
    table = prior_predictive(make(sound.model.data), replicates=40)
    assert ((table["lower"] <= table["median"]) & (table["median"] <= table["upper"])).all()
    assert (table["upper"] <= sound.model.data.n).all()
    assert (table["lower"] < table["upper"]).any()


def test_many_occasions_check_only_neighbouring_overlaps():
    data = cr.closed.simulate(200, 0.1, occasions=51, seed=1).data
    assert cr.Closed(data).statistics()[-1].of(data).tolist() == np.diagonal(data.overlaps, 1).tolist()


@pytest.mark.filterwarnings("ignore::bayescr.errors.EstimateWarning")
def test_the_rate_by_lag_rejects_a_closed_model_of_leaving_animals(reference):
    data = cr.read(reference / "lagged_emigration.csv", id="id", time="day")
    closed, leaving = (
        posterior_predictive(sample(cr.LaggedRate(data, name)), replicates=100) for name in "AB"
    )
    assert closed["observed"].tolist() == pytest.approx(cr.LaggedRate(data).rates(8, bootstrap=0)["rate"])
    assert "rates by lag" in closed.attrs["notes"][0]
    assert leaving.attrs["notes"] == ()
    assert np.isfinite(prior_predictive(cr.LaggedRate(data, "C+mortality"), replicates=60)["upper"]).all()


def test_bad_input_is_refused(sound):
    for call in (
        lambda: posterior_predictive(sound.model.fit()),
        lambda: prior_predictive(sound),
        lambda: posterior_predictive(sound, replicates=3),
        lambda: posterior_predictive(sound, level=95),
    ):
        with pytest.raises(SpecificationError):
            call()
