"""Estimate each stratum by itself, and their total."""

from bayescr.strata.estimation import by_stratum
from bayescr.strata.total import Strata

__all__ = ["Strata", "by_stratum"]
