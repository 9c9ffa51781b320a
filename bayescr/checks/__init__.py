"""Check a posterior against the data, and against its priors."""

from bayescr.checks.closure import Closure, closure
from bayescr.checks.predictive import posterior_predictive, prior_predictive
from bayescr.checks.sensitivity import prior_sensitivity

__all__ = ["Closure", "closure", "posterior_predictive", "prior_predictive", "prior_sensitivity"]
