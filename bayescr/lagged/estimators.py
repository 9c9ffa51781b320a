"""Turn a maximum, or a posterior mode, into a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescr.arrays import Array
from bayescr.base.model import Caution
from bayescr.errors import EstimationError
from bayescr.inference.intervals import normal_quantile
from bayescr.lagged import bands, bootstrap, criteria, notes
from bayescr.lagged.curves import BUILT_IN, BuiltIn
from bayescr.lagged.fit import MEAN_TIMES, LaggedFit
from bayescr.lagged.likelihood import Cells, condense, evaluate
from bayescr.lagged.pairs import Pairs
from bayescr.lagged.profiles import ProfileTable, profile_all
from bayescr.lagged.scoring import Box, Climbs
from bayescr.lagged.search import Problem

if TYPE_CHECKING:
    from bayescr.lagged.specification import LaggedRate

_NO_EVENTS = 1e-5  # Events for each animal over the longest lag, below which a rate is reported as 0.


@dataclass(frozen=True)
class General:
    """The most general built-in curve that leaves ĉ a degree of freedom."""

    name: str
    loglik: float
    log_rates: Array
    c_hat: float


def most_general(pairs: Pairs, exact: Cells, condensed: Cells | None) -> General | None:
    """Fit the built-in curves, from the fullest down, until one gives ĉ."""
    cells = condensed or condense(pairs, exact, smooth=True)
    for curve in reversed(BUILT_IN.values()):
        problem = Problem(curve, pairs, exact, cells)
        found = problem.finish(problem.search(problem.starts, problem.box, tolerance=1e-6), problem.box)
        if (c_hat := criteria.variance_inflation(curve, exact, found.best)) is not None:
            log_rates = curve._log_rates(found.best[None], exact.lags)[0]
            return General(curve.name, float(found.values.max()), log_rates, c_hat)
    return None


def at_maximum(
    model: LaggedRate, found: Climbs, box: Box, *, engine: str, samples: int | None, seed: int, n_jobs: int
) -> LaggedFit:
    """Return the maximum composite likelihood fit, with its errors and criteria."""
    problem, point = model._problem, found.best
    _require_estimate(problem, found, box)
    calibration, sightings = model._calibration, model._sightings
    profiles = profile_all(problem, calibration, point, box)
    remarks = notes.about_the_model(model, point) + notes.about_identification(problem, profiles, prior=False)
    if not found.converged[np.argmax(found.values)]:
        remarks.append(Caution("The search did not converge. Raise max_iterations, or give other starts."))
    for name in np.array(problem.curve.names)[_on_own_bound(problem, point, box)]:
        remarks.append(Caution(f"{name} lies on a bound that you set, not at a maximum. Widen the bounds."))

    refits, penalty = np.empty((0, len(point))), calibration.effective_parameters
    if sightings is not None and samples is None:
        samples = bootstrap.DEFAULT_SAMPLES
        if bootstrap.affordable_samples(sightings) < samples:
            samples = 0
            remarks.append(
                "The data are large, so CLIC and the band use the bootstrap's linear approximation. "
                "Give bootstrap= for refits."
            )
    if sightings is not None and samples:
        refits = bootstrap.refit(problem, sightings, calibration.centre, box, samples, seed, n_jobs)
        if len(refits) < max(samples / 2, 2):
            raise EstimationError("Most bootstrap samples put n_j R outside 0 to 1. Use bootstrap=0.")
        if len(refits) < samples:
            remarks.append(
                f"{samples - len(refits)} of {samples} bootstrap samples had no fit, and are left out."
            )
        penalty = criteria.bootstrap_penalty(problem.curve, problem.cells, point, refits)

    loglik = float(evaluate(problem.curve, problem.exact, point[None])[0][0])
    occasions, longest = problem.pairs.n_lists, problem.pairs.lag[-1]
    return _assemble(
        model,
        point,
        calibration.covariance,
        profiles,
        refits,
        method="ml",
        engine=engine,
        notes=model._announce(remarks),
        seed=seed if len(refits) else None,
        loglik=loglik,
        aic=-2 * loglik + 2 * len(point),
        bic=-2 * loglik + len(point) * math.log(occasions) if occasions else None,
        likelihood=f"composite, {len(problem.pairs.lag)} pairs with lags up to {longest:.12g}",
        c_hat=model._general.c_hat if model._general else None,
        effective_parameters=penalty,
    )


def at_mode(model: LaggedRate) -> LaggedFit:
    """Return the posterior mode, with the normal approximation around it."""
    problem = model._problem
    mode = model._mode(adjust=model._sightings is not None)
    point, covariance = mode.propagate(model._points)
    remarks = notes.about_the_model(model, model._calibration.centre)
    remarks += notes.about_identification(problem, model._profiles, prior=True)
    none = np.empty((0, len(point)))
    return _assemble(
        model,
        point,
        covariance,
        model._profiles,
        none,
        method="map",
        engine="pymc",
        notes=model._announce(remarks),
    )


def _on_own_bound(problem: Problem, point: Array, box: Box) -> Array:
    default = problem.box
    low, high = point < box.lower + 1e-6, point > box.upper - 1e-6
    return (low & (box.lower != default.lower)) | (high & (box.upper != default.upper))


def _require_estimate(problem: Problem, found: Climbs, box: Box) -> None:
    curve, point = problem.curve, found.best
    chance, where = notes.highest_chance(problem, point)
    if not (np.isfinite(found.values.max()) and chance < 1 - 1e-4):
        raise EstimationError(
            f"n_j R reaches 1 {where}: under model {curve.name} everyone present was seen then, and the "
            "likelihood has no maximum inside its range. Report that count, or use shorter occasions."
        )
    impossible = (curve._log_rates(point[None], problem.exact.lags)[0] < -600) & (problem.exact.resighted > 0)
    if impossible.any():
        raise EstimationError(
            f"The curve {curve.name} is 0 at lag {problem.exact.lags[impossible][0]:g}, where animals were "
            "seen again. Give starting values that suit the unit of time."
        )
    if len(point) > (lags := len(problem.exact.lags)):
        raise EstimationError(
            f"Model {curve.name} has {len(point)} parameters, which {lags} distinct "
            f"{'lag' if lags == 1 else 'lags'} cannot identify. Use a simpler model, or raise max_lag."
        )
    size = math.exp(curve._quantities(point[None])[0][0, curve._quantity_names.index("N")])
    if not size > problem.pairs.mean_seen * (1 + 1e-4) and not _on_own_bound(problem, point, box).any():
        raise EstimationError(
            f"Model {curve.name} cannot identify N: its rate falls faster than the shortest lag, "
            f"{problem.pairs.lag[0]:g}, can show, which puts N at or below the number seen. "
            "Use a simpler model."
        )


def _assemble(
    model: LaggedRate,
    point: Array,
    covariance: Array,
    profiles: dict[str, ProfileTable],
    refits: Array,
    **fields: Any,
) -> LaggedFit:
    curve, problem = model.curve, model._problem
    names = list(curve._quantity_names)
    logs, slopes = (part[0] for part in curve._quantities(point[None]))
    estimates, errors = np.exp(logs), np.sqrt(((slopes @ covariance) * slopes).sum(axis=1))
    if any(any(table.reaches()) for table in profiles.values()):
        # On a boundary the curvature at one point understates the doubt, which the profiles show.
        with np.errstate(divide="ignore"):
            widths = np.diff(np.log([table.ends(0.95) for table in profiles.values()]))[:, 0]
        errors = np.maximum(errors, widths / (2 * normal_quantile(0.95)))
    samples = np.exp(curve._quantities(refits)[0]) if len(refits) else np.empty((0, len(names)))
    values = np.exp(point)
    if isinstance(curve, BuiltIn):
        values[1:][values[1:] * problem.pairs.lag[-1] < _NO_EVENTS] = 0
        times = {time: names.index(rate) for time, rate in MEAN_TIMES.items() if rate in names}
        names, places = [*names, *times], list(times.values())
        with np.errstate(divide="ignore"):
            estimates = np.append(values, 1 / values[places])
        errors, samples = np.append(errors, errors[places]), np.hstack([samples, 1 / samples[:, places]])
    params = pd.Series(estimates, names)
    params_se = pd.Series(np.where(estimates > 0, estimates, np.inf) * errors, names)
    fit = LaggedFit(
        model=model,
        N=float(params["N"]),
        se=float(params_se["N"]),
        params=params,
        params_se=params_se,
        n_params=len(point),
        theta=pd.Series(curve._theta(values), curve.theta_names),
        bootstrap=pd.DataFrame(samples, columns=names),
        _point=point,
        _covariance=covariance,
        _profiles=profiles,
        **fields,
    )
    return fit if isinstance(curve, BuiltIn) else replace(fit, _band=bands.tabulate(fit))
