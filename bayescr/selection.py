"""Fit many models of one data set in one call, and rank them."""

from bayescr.closed.interactions import interaction_search
from bayescr.closed.selection import standard_models
from bayescr.comparison.selection import Selection
from bayescr.latent.selection import class_numbers

__all__ = ["Selection", "class_numbers", "interaction_search", "standard_models"]
