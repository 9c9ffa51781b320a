"""The estimators of the closed models, and the measures of their fit."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from bayescr.closed import behaviour_estimators, loglinear_estimators
from bayescr.closed.behaviour import Behaviour
from bayescr.closed.estimate import Estimate
from bayescr.closed.likelihood import Loglinear
from bayescr.closed.table import log_binomial
from bayescr.errors import EstimationError
from bayescr.inference.intervals import Profile
from bayescr.notes import Note, warning
from bayescr.population.model import MAP_NOTE, PosteriorMode

Core = Loglinear | Behaviour


def estimate(core: Core, method: str, engine: str) -> Estimate:
    """Maximise the likelihood, of the counts as they are or as the bias correction modifies them."""
    own: Any = behaviour_estimators if isinstance(core, Behaviour) else loglinear_estimators
    return own.maximum_likelihood(core, engine) if method == "ml" else own.bias_corrected(core, engine)


def profile(core: Core, unseen: float) -> Profile:
    """Return the profile likelihood around an estimate."""
    if isinstance(core, Behaviour):
        return behaviour_estimators.profile(core, unseen)
    return loglinear_estimators.profile(core, unseen)


def existence_notes(core: Core) -> list[Note]:
    """Warn where only the priors bound N."""
    try:
        estimate(core, "ml", "numpy")
    except EstimationError as error:
        return [
            warning(
                "prior-bounds-N",
                error.parts[0],
                " The upper end of the posterior comes from the priors alone.",
            )
        ]
    return []


def parameter_count(found: Estimate) -> int:
    """Count the parameters, with the intercept even where N stands in for it."""
    return len(found.params.keys() | {"gamma"})


def criteria(core: Core, found: Estimate, max_captures: int | None, table_name: str) -> dict[str, Any]:
    """Measure a likelihood estimate against the table that was fitted."""
    if found.loglik is None:
        return {}
    data, size, kernel = core.data, parameter_count(found), found.loglik
    if core.by_frequency:
        counts = data.frequencies[:max_captures]
        kernel += counts @ log_binomial(data.n_lists, np.arange(1, len(counts) + 1))
        cells = len(counts)
    else:
        counts, cells = np.bincount(data.history_index[1], data.counts), 2**data.n_lists - 1
    loglik = float(kernel - special.gammaln(counts + 1).sum())
    return {
        "loglik": loglik,
        "deviance": max(2 * float(np.sum(special.xlogy(counts, counts) - counts) - kernel), 0.0),
        "df": cells - size,
        "aic": 2 * size - 2 * loglik,
        "bic": size * math.log(data.n) - 2 * loglik,
        "likelihood": f"Poisson likelihood of {table_name}",
    }


def at_mode(core: Core, mode: PosteriorMode) -> Estimate:
    """Name the coefficients at the posterior mode."""
    unseen, values, errors = mode.unseen.item(), mode.coefficients, np.sqrt(mode.covariance.diagonal())
    if isinstance(core, Behaviour):
        coefficients, values = values, special.expit(values)
        names, errors = core.names, errors * values * (1 - values)
    else:
        intercept = math.log(core.seen) + core.log_odds_unseen(values[None])
        coefficients, names = np.concatenate([intercept, values]), core.names[1:]
    params = {name: (value, error) for name, value, error in zip(names, values, errors, strict=True) if error}
    return Estimate(unseen, mode.se, params, coefficients, notes=[MAP_NOTE, *existence_notes(core)])
