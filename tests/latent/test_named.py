import json

import pytest

import bayescr as cr
from bayescr.cli import main
from bayescr.errors import SpecificationError
from tests.latent.cases import DATA

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.errors.EstimateWarning")


def test_pledgers_mh_on_the_cottontails_is_marks():
    assert cr.latent.pledger(cr.datasets.load("cottontail")).fit().N == pytest.approx(135.477, abs=1e-3)


def test_mtb_on_the_hares_is_rcaptures(external):
    assert cr.latent.mtb(cr.read(external / "public" / "hare.csv")).fit().N == pytest.approx(71.723, abs=1e-3)


def test_huggins_with_a_group_is_m0_in_each_group():
    apart = sum(cr.Closed(part, "M0").fit().N for part in DATA.split("sex").values())
    assert cr.latent.huggins(DATA, "sex", "Mh").fit().N == pytest.approx(apart)


@pytest.mark.parametrize(
    ("model", "label", "parameters"),
    [
        (cr.latent.mtb(DATA), "Mtb", 6),
        (cr.latent.pledger(DATA, "mth"), "Pledger Mth", 7),
        (cr.latent.pledger(DATA, "Mbh", classes=3), "Pledger Mbh (3 classes)", 6),
        (cr.latent.huggins(DATA, "grams + sex", "Mtbh"), "Huggins Mtbh + grams + sex", 8),
        (cr.latent.pledger(DATA).replace(main="free"), "LC 2", 11),
        (cr.latent.mtb(DATA).replace(lag="sum"), "LC 1 + lag sum", 6),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_name_follows_the_options(model, label, parameters):
    assert (model.label, len(model.parameter_names)) == (label, parameters)


def test_strata_keep_the_name_and_the_likelihood():
    fits = cr.by_stratum(DATA, "sex", cr.latent.huggins(DATA, "grams")).results.values()
    assert {fit.title for fit in fits} == {"Huggins Mth + grams, conditional"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "huggins"}, "no such column"),
        ({"model": "Mtb", "classes": 2}, "has one class"),
        ({"model": "pledger", "classes": 1}, "at least 2"),
        ({"model": "pledger", "main": "free"}, "already sets main"),
        ({"model": ["pledger", "Mq"]}, "Unknown model 'Mq'"),
    ],
    ids=str,
)
def test_a_name_and_options_that_disagree_are_refused(options, message):
    with pytest.raises(SpecificationError, match=message):
        cr.estimate(DATA, sample=False, progress=False, **options)


def test_several_names_are_ranked_by_one_likelihood(tmp_path, capsys):
    DATA.to_frame().to_csv(path := tmp_path / "data.csv", index=False)
    flags = ["--model", "huggins,Pledger-Mh", "--capture-covariates", "w + sex:w", "--starts", "2"]
    assert main(["estimate", str(path), *flags, "--no-sample", "--json"]) == 0
    fits = json.loads(capsys.readouterr().out)["fits"]
    assert [(fit["label"], fit["method"]) for fit in fits] == [
        ("Pledger Mh + w + sex:w", "conditional"),
        ("Huggins Mth + w + sex:w", "conditional"),
    ]
