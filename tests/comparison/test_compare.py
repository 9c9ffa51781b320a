import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.errors import EstimationError, SpecificationError


def test_a_mix_gets_one_row_each_and_ranks_within_its_kind(data, posteriors):
    fits = [cr.Closed(data, "Mt").fit(), cr.Closed(data, "Mh").fit()]
    results = [*fits, cr.Closed(data).fit("bias_corrected"), *posteriors[:2]]
    table = cr.compare(results, 0.9)
    assert table["N"].tolist() == [result.N for result in results]
    assert table[["lower", "upper"]].values.tolist() == [list(result.interval(0.9)) for result in results]
    assert table["group"].tolist() == [1, 1, pd.NA, 2, 2]
    assert table["lower_bound"].tolist() == [False, True, False, False, False]
    assert table["delta"][0] - table["delta"][1] == pytest.approx(fits[0].aic - fits[1].aic)
    assert table["rank"][3:].tolist() == table["elpd_loo"][3:].rank(ascending=False).tolist()
    assert table["ok"][3:].all()
    assert any("lower bound" in note for note in table.attrs["notes"])


def test_other_data_tables_and_likelihoods_are_not_ranked(data):
    other = cr.closed.simulate(150, 0.22, occasions=5, seed=2).data
    latent = cr.LatentClass(data, 1)
    models = [cr.Closed(data), cr.Closed(other), cr.Closed(data, max_captures=3), latent]
    table = cr.compare([*(model.fit() for model in models), latent.fit("conditional")], None)
    assert table["group"].tolist() == [1, 2, 3, 4, 5]
    assert table["rank"].isna().all()
    assert any("different data" in note for note in table.attrs["notes"])


def test_covariates_must_agree_but_row_order_need_not(data, reread):
    frame = data.to_frame().assign(x=lambda each: np.arange(len(each)) % 2)
    moved = frame.assign(x=np.roll(frame["x"], 1))
    fits = [
        cr.LatentClass(reread(each), 1, capture_covariates=["x"]).fit("conditional")
        for each in (frame, frame[::-1], moved)
    ]
    table = cr.compare([*fits, cr.LatentClass(data, 1).fit("conditional")], None)
    assert table["group"].tolist() == [1, 1, 2, 1]
    assert table["rank"][0] == table["rank"][1]


def test_unconditional_likelihoods_with_other_strata_are_not_ranked(data, reread):
    data = reread(data.to_frame().assign(x=lambda each: np.arange(len(each)) % 2))
    fits = [cr.LatentClass(data, 1, capture_covariates=columns).fit() for columns in (None, ["x"])]
    assert cr.compare(fits, None)["group"].tolist() == [1, 2]


def test_lagged_rates_are_ranked_by_clic_and_only_at_the_same_times():
    data = cr.lagged.simulate("B", N=60, seen=25, times=[0, 1, 5, 20, 40], leaving_rate=0.03, seed=1).data
    shifted = cr.read(data.histories, times=[0, 9, 11, 30, 40])
    fits = [
        cr.LaggedRate(each, name).fit(bootstrap=50)
        for each, name in zip((data, data, shifted), "ABB", strict=True)
    ]
    table = cr.compare(fits)
    assert table["group"].tolist() == [1, 1, 2]
    assert set(table["criterion"]) == {"clic_a"}
    assert table["delta"][0] == pytest.approx(fits[0].clic_a - fits[1].clic_a)
    assert cr.average(fits[:2]).method == "CLICa"


def test_loaded_results_compare_and_average_as_the_originals(data, posteriors, tmp_path):
    results = [cr.Closed(data, "Mt").fit(), cr.Closed(data).fit(), *posteriors[:2]]
    for i, result in enumerate(results):
        result.save(tmp_path / f"{i}.nc")
    mixed = [cr.load(tmp_path / f"{i}.nc") if i % 2 else result for i, result in enumerate(results)]
    pd.testing.assert_frame_equal(cr.compare(mixed), cr.compare(results))
    for part in (slice(2), slice(2, 4)):
        assert [*cr.average(mixed[part]).interval()] == pytest.approx([*cr.average(results[part]).interval()])


def test_a_failing_interval_costs_only_its_own_cells(data, monkeypatch):
    fits = [cr.Closed(data).fit(), cr.Closed(data, "Mt").fit()]
    fits[0].interval()

    def fail(self):
        raise EstimationError("It did not converge.")

    monkeypatch.setattr(type(fits[1]), "make_profile", fail)
    table = cr.compare(fits)
    assert table["lower"].isna().tolist() == [False, True]
    assert "It did not converge." in table["notes"][1]
    assert table["rank"].notna().all()


@pytest.mark.filterwarnings("ignore::bayescr.errors.ConvergenceWarning")
def test_a_failed_posterior_is_flagged(data):
    table = cr.compare(
        {"short": cr.Closed(data, "Mh", heterogeneity="gamma").sample(draws=10, seed=1, progress=False)}
    )
    assert not table["ok"][0]
    assert "Not ranked" in table["notes"][0]
    assert table.attrs["notes"][0].startswith("Do not quote the posterior of short")


@pytest.mark.parametrize("results", [[], None, "fit.nc", [1.5], [cr.Closed(cr.datasets.load("seber"))]])
def test_only_results_are_compared(results):
    with pytest.raises(SpecificationError):
        cr.compare(results)


def test_fits_need_no_heavy_library():
    code = (
        "import sys, bayescr as cr; fits = cr.selection.standard_models(cr.datasets.load('taxicabs'));"
        "cr.compare(fits); cr.average(fits).interval();"
        "assert not {'pymc', 'arviz', 'xarray', 'matplotlib', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
