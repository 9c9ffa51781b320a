import warnings
from itertools import combinations
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayescr as cr
from bayescr.closed.interactions import hierarchies
from bayescr.data.capture_data import from_histories
from bayescr.errors import EstimationError, LimitError, SpecificationError
from bayescr.selection import class_numbers, interaction_search, standard_models
from tests.latent.cases import DATA as WITH_STRATA

MODEL_DRIVEN = "N is driven by the choice of model"


def three_lists(*counts):
    frame = pd.DataFrame([[i >> 2, i >> 1 & 1, i & 1] for i in range(1, 8)], columns=list("abc"))
    return cr.read(frame.assign(count=counts), lists=list("abc"), count="count")


def test_the_hares_depend_on_the_model(external):
    selection = standard_models(cr.read(external / "public" / "hare.csv"))
    assert len(selection) == 12
    assert selection.best.model.label == "Mth Poisson"
    assert selection.notes[0].startswith(f"{MODEL_DRIVEN}: it runs from 74.2 (Mbh) to 101.6 (Mth Gamma)")


@pytest.mark.parametrize("criterion", ["aic", "BIC"])
def test_fits_are_those_of_the_single_models_in_order(reference, criterion):
    data = cr.read(reference / "closed_six.csv")
    selection = standard_models(data, criterion=criterion)
    assert len(selection) + len(selection.failures) == 12
    assert selection.table[criterion.lower()].is_monotonic_increasing
    assert list(selection.fits) == [fit.model.label for fit in selection] == list(selection.table["model"])
    assert selection.fits["Mth Darroch"].N == cr.Closed(data, "Mth", heterogeneity="darroch").fit().N


def test_the_set_follows_the_data(reference):
    heterogeneous = {"M0", "Mh Chao", "Mh Poisson", "Mh Darroch", "Mh Gamma"}
    assert set(standard_models(cr.datasets.load("cottontail")).fits) == heterogeneous
    assert set(standard_models(cr.datasets.load("seber")).fits) == {"M0", "Mt"}
    six = cr.read(reference / "closed_six.csv")
    assert set(standard_models(six, max_captures=4).fits) == {f"{name} k≤4" for name in heterogeneous}
    assert not {"Mb", "Mbh"} & set(standard_models(six, behaviour=False).fits)


def test_corrected_fits_keep_the_order_of_the_uncorrected(reference):
    data = cr.read(reference / "closed_six.csv")
    corrected = standard_models(data, method="bias_corrected")
    assert list(corrected.failures) == ["Mth Gamma"]
    assert list(corrected.fits) == [name for name in standard_models(data).fits if name != "Mth Gamma"]
    assert {fit.method for fit in corrected} == {"bias_corrected"}
    assert "Mth Gamma failed" in repr(corrected)


def test_the_best_is_never_a_lower_bound():
    data = cr.closed.simulate(5000, 0.1, occasions=6, heterogeneity="chao", tau=[2, 0, 0, 0], seed=1).data
    selection = standard_models(data)
    assert next(iter(selection)).lower_bound
    assert not selection.best.lower_bound


def test_models_that_agree_get_no_note():
    data = cr.closed.simulate(2000, 0.5, occasions=6, seed=1).data
    assert not any(MODEL_DRIVEN in note for note in standard_models(data).notes)


def test_no_recaptures_is_an_error():
    with pytest.raises(EstimationError, match=r"No model could be fitted\. No unit was seen twice"):
        standard_models(three_lists(5, 6, 0, 7, 0, 0, 0), behaviour=False)


def test_hierarchies_are_counted_by_the_dedekind_numbers():
    # The antichain covers of t lists are 2, 9, 114 and 6,894, the saturated model among them.
    assert [len(set(hierarchies(t, t - 1))) for t in (2, 3, 4, 5)] == [1, 8, 113, 6893]
    for terms in hierarchies(4, 3):
        assert all(pair in terms for term in terms for pair in combinations(term, 2))


def test_a_search_lists_lower_terms_and_names_the_highest():
    data = cr.datasets.load("diabetes")
    search = interaction_search(data)
    a, b, c, _ = data.lists
    assert len(search) == 113
    assert search.fits[f"Mt + {a}*{b}*{c}"].model.options["interactions"] == (
        (a, b),
        (a, c),
        (b, c),
        (a, b, c),
    )
    assert search.best.aic == pytest.approx(min(fit.aic for fit in search))
    assert len(repr(search).splitlines()) < 30
    assert search.table["lower"].isna().all()
    assert len(interaction_search(data, max_order=2)) == 64


def test_a_sparse_table_gives_failures_and_notes_but_no_warnings():
    with warnings.catch_warnings(action="error"):
        search = interaction_search(three_lists(30, 25, 6, 40, 8, 0, 0))
    assert "no finite estimate" in search.failures["Mt + a:c + b:c"]
    assert len(search) + len(search.failures) == 8
    assert any("do not overlap" in note for note in search.fits["Mt + a:b"].notes)


def test_the_stepwise_search_finds_strong_dependence_among_six_lists():
    truth = {("c1", "c2"): 1.5, ("c4", "c6"): -1.5}
    data = cr.closed.simulate(20_000, 0.25, occasions=6, interactions=truth, seed=1).data
    search = interaction_search(data, criterion="bic")
    assert search.best.model.options["interactions"] == tuple(truth)
    assert any("stepwise" in note for note in search.notes)
    # Its many rows were merged, and are still the same data.
    table = cr.compare([search.best, cr.Closed(data, "Mt").fit()], None)
    assert table["rank"].tolist() == [1, 2]


def test_the_stepwise_search_reaches_higher_terms():
    pairs = dict.fromkeys(combinations(("c1", "c2", "c3"), 2), 0.7)
    data = cr.closed.simulate(
        9000, 0.2, occasions=4, interactions=pairs | {("c1", "c2", "c3"): 1}, seed=1
    ).data
    assert next(iter(interaction_search(data, stepwise=True, criterion="bic").fits)) == "Mt + c1*c2*c3"


def test_a_search_with_heterogeneity_reports_the_overfull_model():
    search = interaction_search(cr.datasets.load("hepatitis"), heterogeneity="darroch")
    assert len(search) == 7
    assert "too many parameters" in next(iter(search.failures.values()))


def test_class_numbers_finds_two_classes_and_passes_options_on():
    data = cr.latent.simulate(3000, [[0.15] * 5, [0.6] * 5], [0.6, 0.4], seed=1).data
    selection = class_numbers(data, range(1, 4), main="same", method="conditional", starts=4)
    assert selection.best.model.options["classes"] == 2
    assert (selection.best.method, selection.best.starts) == ("conditional", 4)
    assert np.all(np.diff([fit.bic for fit in selection]) >= 0)


def test_too_many_classes_are_a_failure():
    assert list(class_numbers(cr.datasets.load("hepatitis"), [1, 3]).failures) == ["3 classes"]


@pytest.mark.parametrize(
    "call",
    [
        lambda data: standard_models(data, criterion="waic"),
        lambda data: standard_models(data, max_captures=9),
        lambda data: standard_models("hares.csv"),
        lambda data: interaction_search(data, max_order=1),
        lambda data: class_numbers(data, 3),
        lambda data: class_numbers(data, [0, 1]),
        lambda data: class_numbers(data, mane="rasch"),
    ],
)
def test_bad_options_are_refused(call):
    with pytest.raises(SpecificationError):
        call(cr.datasets.load("hepatitis"))


def test_too_many_lists_to_search_are_refused():
    with pytest.raises(LimitError):
        interaction_search(cr.closed.simulate(100, 0.1, occasions=30, seed=1).data)


def test_one_class_is_ranked_against_weight_covariates_by_the_conditional_likelihood():
    selection = class_numbers(WITH_STRATA, [1, 2], weight_covariates="w", method="conditional", starts=3)
    assert [fit.model.options["classes"] for fit in selection] == [2, 1]


def test_a_saturated_winner_and_its_average_carry_cautions():
    search = interaction_search(cr.datasets.load("hepatitis"))
    assert any("fits any data" in note for note in search.best.notes)
    assert any("depend on each other at once" in note for note in cr.average(search).notes)


@given(st.lists(st.sampled_from([0, 0, 1, 2, 7, 40, 3000]), min_size=15, max_size=15))
@settings(max_examples=8)
def test_a_search_finds_what_single_fits_find(counts):
    data = from_histories(np.arange(1, 16)[:, None] >> np.arange(4) & 1, np.add(counts, np.arange(15) < 3))
    with mock.patch("bayescr.closed.interactions._fitted_together", return_value={}):
        single = cr.selection.interaction_search(data)
    together = cr.selection.interaction_search(data)
    assert together.failures == single.failures
    for name, fit in together.fits.items():
        other = single.fits[name]
        assert (fit.N, fit.se, fit.aic) == pytest.approx((other.N, other.se, other.aic), rel=1e-3)
        assert (fit.notes, fit.model.options, fit.model.priors) == (
            other.notes,
            other.model.options,
            other.model.priors,
        )
