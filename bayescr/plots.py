"""Matplotlib plots. Each draws on ``ax``, or on new axes, and returns them."""

from bayescr.figures.assumptions import assumption_sensitivity, held_out_lists
from bayescr.figures.chains import ranks, trace
from bayescr.figures.counts import frequencies, overlaps, residuals
from bayescr.figures.intervals import intervals
from bayescr.figures.predictive import predictive
from bayescr.figures.support import posterior, profile
from bayescr.lagged.figures import lagged_rate
from bayescr.latent.figures import classes

__all__ = [
    "assumption_sensitivity",
    "classes",
    "frequencies",
    "held_out_lists",
    "intervals",
    "lagged_rate",
    "overlaps",
    "posterior",
    "predictive",
    "profile",
    "ranks",
    "residuals",
    "trace",
]
