"""The answers of Rcapture 1.4-4, LCCR 2.0.1 and rCLIFII 0.0.0.9001, through the public interface."""

import json

import numpy as np
import pytest

import bayescr as cr
from tests.conftest import REFERENCE

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.errors.EstimateWarning")

FAMILIES = ("closed", "latent", "lagged")
# Mixture likelihoods are flat in N, and LCCR stops its EM early. Anything else must agree to 0.005.
RELATIVE = {
    "Closed": {"N": 1e-4, "se": 2e-3, "interval": 5e-3},
    "LatentClass": {"N": 2e-3, "se": 2e-2, "se_parameters": 2e-2, "interval": 5e-3},
    "LaggedRate": {"N": 2e-3, "theta": 5e-3},
}


def cases(folder, family):
    return json.loads((folder / f"{family}.json").read_text())


def check(case, folder):
    data = cr.read(folder / case["data"], **(case["read"] or {}))
    fit = getattr(cr, case["model"])(data, **case["args"]).fit(**(case["fit"] or {}))
    for quantity, expected in case["expect"].items():
        found = list(fit.interval(0.95)) if quantity == "interval" else getattr(fit, quantity)
        relative = RELATIVE[case["model"]].get(quantity)
        close = (
            pytest.approx(expected, rel=relative) if relative else pytest.approx(expected, abs=5e-3, rel=0)
        )
        assert np.asarray(found, float).tolist() == close, (quantity, case["data"], case["args"])


@pytest.mark.parametrize("case", [case for family in FAMILIES for case in cases(REFERENCE, family)])
def test_simulated_data(case):
    check(case, REFERENCE)


@pytest.mark.parametrize("family", FAMILIES)
def test_published_data(family, external):
    for case in cases(external / "public", family):
        check(case, external / "public")
