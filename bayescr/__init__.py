"""Population size from overlapping lists or repeated sightings."""

from bayescr import (
    checks,
    closed,
    comparison,
    counts,
    datasets,
    errors,
    lagged,
    latent,
    plots,
    report,
    selection,
)
from bayescr import families as _families  # noqa: F401  Importing registers them.
from bayescr.closed import Closed
from bayescr.comparison import Average, Loo, Pooled, average, compare, loo, pool
from bayescr.core.fit import Fit
from bayescr.core.loading import load
from bayescr.core.posterior import Posterior
from bayescr.counts import Counts
from bayescr.data import CaptureData, read
from bayescr.estimation import Analysis, estimate
from bayescr.inference.diagnostics import Diagnostics
from bayescr.inference.intervals import Interval
from bayescr.inference.priors import Prior
from bayescr.lagged import LaggedRate, Sightings
from bayescr.latent import LatentClass
from bayescr.lists import Lists
from bayescr.notes import Note
from bayescr.occasions import Occasions, Register
from bayescr.population.allowance import Approximation
from bayescr.strata import Strata, by_stratum
from bayescr.version import __version__

__all__ = [
    "Analysis",
    "Approximation",
    "Average",
    "CaptureData",
    "Closed",
    "Counts",
    "Diagnostics",
    "Fit",
    "Interval",
    "LaggedRate",
    "LatentClass",
    "Lists",
    "Loo",
    "Note",
    "Occasions",
    "Pooled",
    "Posterior",
    "Prior",
    "Register",
    "Sightings",
    "Strata",
    "__version__",
    "average",
    "by_stratum",
    "checks",
    "closed",
    "compare",
    "comparison",
    "counts",
    "datasets",
    "errors",
    "estimate",
    "lagged",
    "latent",
    "load",
    "loo",
    "plots",
    "pool",
    "read",
    "report",
    "selection",
]
