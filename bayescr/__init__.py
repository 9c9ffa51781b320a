"""Population size from overlapping lists or repeated sightings."""

from bayescr import datasets, errors
from bayescr._version import __version__
from bayescr.data import CaptureData, read
from bayescr.inference.diagnostics import Diagnostics
from bayescr.inference.intervals import Interval
from bayescr.inference.priors import Prior
from bayescr.results.fit import Fit
from bayescr.results.posterior import Posterior
from bayescr.results.storage import load

__all__ = [
    "CaptureData",
    "Diagnostics",
    "Fit",
    "Interval",
    "Posterior",
    "Prior",
    "__version__",
    "datasets",
    "errors",
    "load",
    "read",
]
