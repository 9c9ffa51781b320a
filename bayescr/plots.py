"""Matplotlib plots. Each draws on ``ax``, or on new axes, and returns them."""

from bayescr.figures.chains import ranks, trace
from bayescr.figures.counts import frequencies, overlaps, residuals
from bayescr.figures.intervals import intervals
from bayescr.figures.predictive import predictive
from bayescr.figures.support import posterior, profile
from bayescr.lagged.figures import lagged_rate
from bayescr.latent.figures import classes

__all__ = [
    "classes",
    "frequencies",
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
