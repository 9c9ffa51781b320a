"""Closed loglinear models: M0, Mt, Mh, Mth, Mb and Mbh."""

from bayescr.closed.model import Closed
from bayescr.closed.nonparametric import NonparametricFit
from bayescr.closed.results import ClosedFit
from bayescr.closed.simulation import simulate
from bayescr.core.simulation import Simulation

__all__ = ["Closed", "ClosedFit", "NonparametricFit", "Simulation", "simulate"]
