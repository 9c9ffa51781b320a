"""Check an estimate against the data, its priors and its assumptions."""

from bayescr.checks.arrivals import Closure, closure
from bayescr.checks.assumptions import assumption_sensitivity, held_out_lists
from bayescr.checks.predictive import posterior_predictive, prior_predictive
from bayescr.checks.sensitivity import prior_sensitivity

__all__ = [
    "Closure",
    "assumption_sensitivity",
    "closure",
    "held_out_lists",
    "posterior_predictive",
    "prior_predictive",
    "prior_sensitivity",
]
