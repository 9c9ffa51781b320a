"""Closed loglinear models: M0, Mt, Mh, Mth, Mb and Mbh."""

from bayescr.base.population import Simulation
from bayescr.closed.fit import ClosedFit
from bayescr.closed.simulation import simulate
from bayescr.closed.specification import Closed

__all__ = ["Closed", "ClosedFit", "Simulation", "simulate"]
