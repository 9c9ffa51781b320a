"""A copy of a model is the model that the user would have built with the changed arguments."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescr as cr
from bayescr.errors import SpecificationError

RABBITS = cr.datasets.load("cottontail")
ARGUMENTS = st.fixed_dictionaries(
    {},
    optional={
        "model": st.sampled_from(["M0", "Mh"]),
        "heterogeneity": st.sampled_from([None, "chao", "poisson", "gamma"]),
        "theta": st.sampled_from([None, 2, 3.5]),
    },
)


def options_or_error(make):
    try:
        return make().options
    except SpecificationError as error:
        return str(error)


@given(
    st.sampled_from([{}, {"heterogeneity": "poisson"}, {"heterogeneity": "gamma", "theta": 3.5}]), ARGUMENTS
)
def test_a_copy_is_built_from_what_the_user_gave(first, changes):
    first = {"model": "Mh", **first}
    expected = options_or_error(lambda: cr.Closed(RABBITS, **first | changes))
    assert options_or_error(lambda: cr.Closed(RABBITS, **first).replace(**changes)) == expected


def test_another_form_takes_its_own_theta_even_after_storage(tmp_path):
    model = cr.Closed(RABBITS, "Mh", heterogeneity="poisson")
    model.fit().save(tmp_path / "fit.nc")
    for each in (model, cr.load(tmp_path / "fit.nc").model):
        assert each.replace(heterogeneity="gamma").fit().N == pytest.approx(195.4, abs=0.05)


def test_a_model_stored_in_format_1_forgets_its_defaults_too():
    state = cr.Closed(RABBITS, "Mh").to_state()
    del state["filled_in"]
    assert cr.Closed.from_state(state).replace(model="M0").label == "M0"


def test_a_truncation_that_was_filled_in_does_not_follow():
    assert cr.LatentClass(cr.datasets.load("congenital"), "auto").replace(classes=2).label == "LC 2"
