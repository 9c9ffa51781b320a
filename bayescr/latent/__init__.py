"""Latent class models with covariates, their simulator, and tools for frequency tables."""

from bayescr.latent.model import LatentClass
from bayescr.latent.named import huggins, mtb, pledger
from bayescr.latent.results import LatentFit, LatentPosterior
from bayescr.latent.simulation import LatentSimulation, simulate
from bayescr.latent.tools import (
    Aggregated,
    DesignMatrices,
    aggregate,
    binary_vectors,
    frequency_table,
    from_frequency_table,
    logit_design,
    loglinear_design,
    saturated_logit_matrices,
)

__all__ = [
    "Aggregated",
    "DesignMatrices",
    "LatentClass",
    "LatentFit",
    "LatentPosterior",
    "LatentSimulation",
    "aggregate",
    "binary_vectors",
    "frequency_table",
    "from_frequency_table",
    "huggins",
    "logit_design",
    "loglinear_design",
    "mtb",
    "pledger",
    "saturated_logit_matrices",
    "simulate",
]
