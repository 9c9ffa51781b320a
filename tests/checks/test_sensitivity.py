import numpy as np
import pytest

import bayescr as cr
from bayescr.checks import prior_sensitivity
from bayescr.data.capture_data import from_frequencies
from bayescr.errors import SpecificationError


def sample(data, **priors):
    return cr.Closed(data, priors=priors).sample(seed=1, progress=False)


@pytest.fixture(scope="module")
def sparse():
    return cr.read([[1, 0]] * 30 + [[0, 1]] * 30 + [[1, 1]] * 3)


@pytest.fixture(scope="module")
def opinionated(sparse):
    return sample(sparse, level=cr.Prior("Normal", mu=-1, sigma=0.3))


def test_ample_data_are_not_moved():
    table = prior_sensitivity(sample(cr.datasets.load("seber")), wider=3)
    assert table["prior"].tolist() == ["", "level", "level", "N", "N", "all", "all", "all"]
    assert table["reliable"].all()
    assert not table["sensitive"].any()
    assert table.attrs["notes"] == ()


def test_draws_that_tie_at_the_number_seen_are_no_obstacle():
    posterior = cr.Occasions(from_frequencies([1, 3, 2, 3, 3, 4, 2], 10)).sample(seed=1, progress=False)
    assert np.mean(posterior.draws() == 18) > 0.2
    table = prior_sensitivity(posterior)
    doubled = table.set_index(["prior", "change"]).loc["N", "power 2"]
    assert doubled["reliable"] and doubled["lower"] == 18 and doubled["upper"] <= table["upper"][0]


def test_a_strong_prior_is_named(opinionated):
    table = prior_sensitivity(opinionated)
    assert table.attrs["notes"][0].startswith("N is driven by the prior on level")
    weaker, stronger = table.loc[table["prior"] == "level", "N"]
    assert stronger < opinionated.N < weaker


def test_reweighting_agrees_with_sampling_under_that_prior(opinionated):
    # A normal density to the power 0.5 is the normal that is √2 times as wide.
    table = prior_sensitivity(opinionated, powers=[0.5], wider=np.sqrt(2))
    reweighted, resampled = table["shift"].iloc[[1, -1]]
    assert reweighted > 0.35
    assert reweighted == pytest.approx(resampled, abs=4 * np.sqrt(3 / opinionated.diagnostics.ess))


def test_a_step_too_far_is_marked_unreliable(opinionated):
    table = prior_sensitivity(opinionated, powers=[0.001])
    assert not table["reliable"][1]
    assert "wider=2" in table.attrs["notes"][-1]


@pytest.mark.slow
def test_a_prior_on_the_size_is_tested_also_once_loaded(sparse, tmp_path):
    sample(sparse, N=cr.Prior.between(100, 160)).save(tmp_path / "posterior.nc")
    table = prior_sensitivity(cr.load(tmp_path / "posterior.nc"), wider=3)
    assert table.attrs["notes"][0].startswith("N is driven by the prior on N")
    assert table["N"].iloc[-1] > 1.2 * table["N"].iloc[0]


def test_the_ends_of_a_uniform_prior_are_said_to_be_untested(sparse):
    assert "uniform prior on p" in prior_sensitivity(sample(sparse, p=cr.Prior("Uniform"))).attrs["notes"][-1]


def test_a_lagged_rate_is_tested(reference):
    data = cr.read(reference / "lagged_emigration.csv", id="id", time="day")
    table = prior_sensitivity(cr.LaggedRate(data, "B").sample(seed=1, progress=False), wider=2)
    assert set(table["prior"]) == {"", "N", "leaving_rate", "all"}
    assert not table["sensitive"].any()


@pytest.mark.parametrize("options", [{"powers": [-1]}, {"powers": "half"}, {"wider": 0.5}, {"level": 1}])
def test_bad_options_are_refused(opinionated, options):
    with pytest.raises(SpecificationError):
        prior_sensitivity(opinionated, **options)
