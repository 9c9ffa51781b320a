import math
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.errors import DataError, EstimateWarning, EstimationError, SpecificationError

LISTS = ["c1", "c2", "c3"]


def regions(sizes, p=0.3, seed=1, extra=()):
    rng = np.random.default_rng(seed)
    histories = rng.random((sum(sizes), 3)) < p
    frame = pd.DataFrame(histories.astype(int), columns=LISTS)
    frame["region"] = np.repeat([f"r{i}" for i in range(len(sizes))], sizes)
    for row in extra:
        frame.loc[len(frame)] = row
    return cr.read(frame[frame[LISTS].any(axis=1)], lists=LISTS)


@pytest.fixture(scope="module")
def data():
    return regions([200, 300, 150])


@pytest.fixture(scope="module")
def sampled(data):
    return cr.by_stratum(data, "region", cr.Closed(data, "Mt"), method="posterior", seed=1)


def test_each_stratum_gets_its_own_fit_and_the_total_is_their_sum(data):
    strata = cr.by_stratum(data, "region", lambda part: cr.Closed(part, "Mt"), level=0.9)
    fits = [cr.Closed(part, "Mt").fit() for part in data.split("region").values()]
    assert strata.table[["N", "lower", "upper"]].values.tolist() == [[f.N, *f.interval(0.9)] for f in fits]
    assert sum(fit.N for fit in fits) == pytest.approx(strata.N)
    assert strata.table["n"].sum() == data.n
    assert (strata.complete, strata.lower_bound, strata.notes) == (True, False, ())


@pytest.mark.slow
def test_the_total_of_fits_covers():
    studies = [cr.by_stratum(regions([120, 200, 300], seed=seed), "region", cr.Closed) for seed in range(200)]
    coverage = np.mean([620 in study.interval() for study in studies])
    assert coverage == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / len(studies)))


def test_posteriors_add_independent_draws(sampled):
    draws = np.array([result.draws() for result in sampled.results.values()])
    assert [sampled.N, *sampled.interval()] == pytest.approx(
        np.quantile(draws.sum(axis=0), [0.5, 0.025, 0.975])
    )
    assert np.abs(np.corrcoef(draws)[np.triu_indices(3, 1)]).max() < 4 / math.sqrt(sampled.table["ess"].min())
    assert len({result.seed for result in sampled.results.values()}) == 3


def test_a_failed_stratum_makes_the_total_a_lower_bound(data):
    with_lonely = regions([200, 300, 150], extra=[[1, 0, 0, "lonely"], [0, 1, 0, "lonely"]])
    with pytest.warns(EstimateWarning, match=r"incomplete.*1 of 4 strata \(lonely\)"):
        strata = cr.by_stratum(with_lonely, "region", cr.Closed)
    rest = cr.by_stratum(data, "region", cr.Closed)
    assert [strata.N, *strata.interval()] == pytest.approx([rest.N + 2, rest.interval().lower + 2, math.inf])
    assert strata.lower_bound
    assert not strata.complete
    assert "No unit was seen twice" in strata.table.set_index("stratum").loc["lonely", "failure"]
    assert "INCOMPLETE" in repr(strata)


def test_an_unexpected_exception_costs_one_stratum(data):
    def model(part):
        return cr.Closed(part, {"r0": "M0", "r2": "Mt"}[part.covariates["region"][0]])

    with pytest.warns(EstimateWarning):
        strata = cr.by_stratum(data, "region", model)
    assert strata.failures == {"r1": "KeyError: 'r1'"}
    assert strata.table["model"].dropna().tolist() == ["M0", "Mt"]


def test_an_endless_stratum_makes_the_total_endless(data):
    strata = cr.by_stratum(data, "region", cr.Closed)
    endless = replace(strata.results["r1"], _intervals={"profile 0.95": cr.Interval(200, math.inf, 0.95, "")})
    strata = replace(strata, results=strata.results | {"r1": endless})
    assert strata.interval().upper == math.inf
    assert "no upper end in r1" in strata.notes[0]


def test_lower_bounds_and_accumulating_bias_are_noted(data):
    assert cr.by_stratum(data, "region", cr.Closed(data, "Mh")).lower_bound
    assert "bias adds up" in cr.by_stratum(regions([100] * 30, p=0.25), "region", cr.Closed).notes[0]


def test_years_that_share_animals_are_not_to_be_added():
    rng = np.random.default_rng(1)
    days = pd.to_datetime([f"{year}-06-{day:02}" for year in (2020, 2021) for day in (1, 5, 9)])
    log = pd.DataFrame(
        [(f"a{i}", day) for day in days for i in rng.choice(60, 25, False)], columns=["id", "date"]
    )
    with pytest.warns(EstimateWarning, match="several strata"):
        strata = cr.by_stratum(cr.read(log, id="id", time="date"), "year", cr.LaggedRate, bootstrap=20)
    assert list(strata.results) == ["2020", "2021"]


def test_a_stratums_result_does_not_depend_on_the_others(data, sampled):
    alone = data.select(rows={"region": "r2"})
    strata = cr.by_stratum(alone, "region", cr.Closed(alone, "Mt"), method="posterior", seed=1)
    assert np.array_equal(strata.results["r2"].draws(), sampled.results["r2"].draws())


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_do_not_change_seeded_fits(backend):
    frame = cr.latent.simulate(900, [[0.2] * 5, [0.7] * 5], [0.5, 0.5], seed=1).data.to_frame()
    frame = frame.loc[frame.index.repeat(frame.pop("count"))]
    data = cr.read(frame.assign(region=np.resize(["north", "south"], len(frame))), lists="c1:c5")

    def run(n_jobs):
        return cr.by_stratum(
            data, "region", lambda part: cr.LatentClass(part, 2, main="same"), seed=3, n_jobs=n_jobs
        )

    with joblib.parallel_config(backend):
        pd.testing.assert_frame_equal(run(2).table, run(1).table)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_posterior(data, sampled):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local, **http) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config("dask"),
    ):
        strata = cr.by_stratum(data, "region", cr.Closed(data, "Mt"), method="posterior", seed=1)
        assert cluster.scheduler.n_tasks > 0
    pd.testing.assert_frame_equal(strata.table, sampled.table)
    assert strata.interval() == sampled.interval()


def test_chains_take_one_core_inside_workers(data):
    class Probe(cr.Closed):
        def sample(self, **options):
            raise SpecificationError(f"cores={options.get('cores')}")

    for n_jobs, cores in [(2, 1), (1, None)]:
        with joblib.parallel_config("threading"), pytest.raises(EstimationError, match=f"cores={cores}"):
            cr.by_stratum(data, "region", Probe, method="posterior", n_jobs=n_jobs)


def test_bad_input_is_refused(data):
    with pytest.raises(DataError):
        cr.by_stratum(data, "county", cr.Closed)
    with pytest.raises(EstimationError, match=r"No stratum could be estimated.*not yet fitted"):
        cr.by_stratum(data, "region", lambda part: cr.Closed(part).fit())
    for options in ({"model": "Mt"}, {"n_jobs": 0}, {"method": "mle"}, {"seed": -1}):
        with pytest.raises(SpecificationError):
            cr.by_stratum(data, "region", **{"model": cr.Closed, **options})
