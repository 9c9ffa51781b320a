"""Matplotlib plots. Each draws on ``ax``, or on new axes, and returns them."""

from bayescr.plots._chains import ranks, trace
from bayescr.plots._counts import classes, frequencies, overlaps, residuals
from bayescr.plots._intervals import intervals
from bayescr.plots._predictive import predictive
from bayescr.plots._rates import lagged_rate
from bayescr.plots._support import posterior, profile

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
