"""Set results side by side, rank those that can be ranked, and average them."""

from bayescr.comparison.averaging import Average, average
from bayescr.comparison.cross_validation import Loo, loo, with_log_likelihood
from bayescr.comparison.table import compare

__all__ = ["Average", "Loo", "average", "compare", "loo", "with_log_likelihood"]
