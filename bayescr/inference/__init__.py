"""Optimisation, profiles, priors, sampling and diagnostics. This layer knows no model family."""
