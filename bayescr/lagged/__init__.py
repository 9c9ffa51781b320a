"""Lagged identification rates: the number present, and how animals leave and return."""

from bayescr.lagged.bands import curve
from bayescr.lagged.bootstrap import resample
from bayescr.lagged.curves import Curve
from bayescr.lagged.fit import LaggedFit
from bayescr.lagged.selection import Selection, select
from bayescr.lagged.simulation import Simulation, simulate
from bayescr.lagged.specification import LaggedRate

__all__ = [
    "Curve",
    "LaggedFit",
    "LaggedRate",
    "Selection",
    "Simulation",
    "curve",
    "resample",
    "select",
    "simulate",
]
