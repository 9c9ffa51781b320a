"""Fit many models of one data set in one call, and rank them."""

from bayescr.selection.interactions import interaction_search
from bayescr.selection.ranking import Selection
from bayescr.selection.standard import class_numbers, standard_models

__all__ = ["Selection", "class_numbers", "interaction_search", "standard_models"]
