"""Repeat records in one register, such as arrests or visits to a clinic."""

from bayescr.counts.model import Counts
from bayescr.counts.results import CountsFit, CountsPosterior
from bayescr.counts.simulation import simulate

__all__ = ["Counts", "CountsFit", "CountsPosterior", "simulate"]
