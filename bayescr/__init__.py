"""Population size from overlapping lists or repeated sightings."""

from bayescr import closed, datasets, errors, lagged, plots
from bayescr._version import __version__
from bayescr.closed import Closed
from bayescr.data import CaptureData, read
from bayescr.inference.diagnostics import Diagnostics
from bayescr.inference.intervals import Interval
from bayescr.inference.priors import Prior
from bayescr.lagged import LaggedRate
from bayescr.results.fit import Fit
from bayescr.results.posterior import Posterior
from bayescr.results.storage import load

__all__ = [
    "CaptureData",
    "Closed",
    "Diagnostics",
    "Fit",
    "Interval",
    "LaggedRate",
    "Posterior",
    "Prior",
    "__version__",
    "closed",
    "datasets",
    "errors",
    "lagged",
    "load",
    "plots",
    "read",
]
