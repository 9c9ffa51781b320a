"""Turn a maximum, or a posterior mode, into a fit."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from bayescr.arrays import Array
from bayescr.core import graphs
from bayescr.core.model import Model
from bayescr.core.sampling import mode_of
from bayescr.errors import EstimationError
from bayescr.inference.intervals import normal_quantile
from bayescr.lagged import bands, bootstrap, criteria, notes
from bayescr.lagged.curves import BuiltIn
from bayescr.lagged.likelihood import evaluate
from bayescr.lagged.profiles import ProfileTable, profile_all
from bayescr.lagged.results import MEAN_TIMES, LaggedFit
from bayescr.lagged.scoring import Box, Climbs
from bayescr.lagged.search import Problem
from bayescr.lagged.study import Study
from bayescr.notes import info, keyword, option, warning

_NO_EVENTS = 1e-5  # Events for each animal over the longest lag, below which a rate is reported as 0.


def at_maximum(
    model: Model,
    study: Study,
    found: Climbs,
    box: Box,
    *,
    engine: str,
    samples: int | None,
    seed: int,
    n_jobs: int,
) -> LaggedFit:
    """Return the maximum composite likelihood fit, with its errors and criteria."""
    problem, point = study.problem, found.best
    _require_estimate(problem, found, box)
    calibration, sightings = study.calibration, study.sightings
    profiles = profile_all(problem, calibration, point, box)
    remarks = notes.about_the_model(study, point) + notes.about_identification(problem, profiles, prior=False)
    if not found.converged[np.argmax(found.values)]:
        remarks.append(notes.NOT_CONVERGED)
    for name in np.array(problem.curve.names)[_on_own_bound(problem, point, box)]:
        text = f"{name} lies on a bound that you set, not at a maximum. Widen the bounds."
        remarks.append(warning("on-bound", text))

    refits, penalty = np.empty((0, len(point))), calibration.effective_parameters
    if sightings is not None and samples is None:
        samples = bootstrap.DEFAULT_SAMPLES
        if bootstrap.affordable_samples(sightings) < samples:
            samples = 0
            remarks.append(notes.LINEARISED)
    if sightings is not None and samples:
        refits = bootstrap.refit(problem, sightings, calibration.centre, box, samples, seed, n_jobs)
        if len(refits) < max(samples / 2, 2):
            raise EstimationError(
                f"Most bootstrap samples put n_j R outside 0 to 1. Use {option('bootstrap', 0)}."
            )
        if len(refits) < samples:
            text = f"{samples - len(refits)} of {samples} bootstrap samples had no fit, and are left out."
            remarks.append(info("bootstrap-failures", text))
        penalty = criteria.bootstrap_penalty(problem.curve, problem.cells, point, refits)

    loglik = float(evaluate(problem.curve, problem.exact, point[None])[0][0])
    occasions, longest = problem.pairs.n_lists, problem.pairs.lag[-1]
    return _assemble(
        model,
        study,
        point,
        calibration.covariance,
        profiles,
        refits,
        method="ml",
        engine=engine,
        notes=model.announce(remarks),
        seed=seed if len(refits) else None,
        loglik=loglik,
        aic=-2 * loglik + 2 * len(point),
        bic=-2 * loglik + len(point) * math.log(occasions) if occasions else None,
        likelihood=f"composite, {len(problem.pairs.lag)} pairs with lags up to {longest:.12g}",
        c_hat=study.general.c_hat if study.general else None,
        effective_parameters=penalty,
    )


def at_mode(model: Model, study: Study) -> LaggedFit:
    """Return the posterior mode, with the normal approximation around it."""
    problem = study.problem
    mode = mode_of(model, graphs.build(model, {"adjust": study.sightings is not None}, reusable=True))
    point, covariance = mode.propagate(study.points)
    remarks = notes.about_the_model(study, study.calibration.centre)
    remarks += notes.about_identification(problem, study.profiles, prior=True)
    none = np.empty((0, len(point)))
    return _assemble(
        model,
        study,
        point,
        covariance,
        study.profiles,
        none,
        method="map",
        engine="pymc",
        notes=model.announce(remarks),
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
    impossible = (curve.log_rates(point[None], problem.exact.lags)[0] < -600) & (problem.exact.resighted > 0)
    if impossible.any():
        raise EstimationError(
            f"The curve {curve.name} is 0 at lag {problem.exact.lags[impossible][0]:g}, where animals were "
            "seen again. Give starting values that suit the unit of time."
        )
    if len(point) > (lags := len(problem.exact.lags)):
        raise EstimationError(
            f"Model {curve.name} has {len(point)} parameters, which {lags} distinct "
            f"{'lag' if lags == 1 else 'lags'} cannot identify. Use a simpler model, or raise "
            f"{keyword('max_lag')}."
        )
    size = math.exp(curve.quantities(point[None])[0][0, curve.quantity_names.index("N")])
    if not size > problem.pairs.mean_seen * (1 + 1e-4) and not _on_own_bound(problem, point, box).any():
        raise EstimationError(
            f"Model {curve.name} cannot identify N: its rate falls faster than the shortest lag, "
            f"{problem.pairs.lag[0]:g}, can show, which puts N at or below the number seen. "
            "Use a simpler model."
        )


def _assemble(
    model: Model,
    study: Study,
    point: Array,
    covariance: Array,
    profiles: dict[str, ProfileTable],
    refits: Array,
    **fields: Any,
) -> LaggedFit:
    curve, problem = study.curve, study.problem
    names = list(curve.quantity_names)
    logs, slopes = (part[0] for part in curve.quantities(point[None]))
    estimates, errors = np.exp(logs), np.sqrt(((slopes @ covariance) * slopes).sum(axis=1))
    if any(any(table.reaches()) for table in profiles.values()):
        # On a boundary the curvature at one point understates the doubt, which the profiles show.
        with np.errstate(divide="ignore"):
            widths = np.diff(np.log([table.ends(0.95) for table in profiles.values()]))[:, 0]
        errors = np.maximum(errors, widths / (2 * normal_quantile(0.95)))
    samples = np.exp(curve.quantities(refits)[0]) if len(refits) else np.empty((0, len(names)))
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
        model=cast(Any, model),
        N=float(params["N"]),
        se=float(params_se["N"]),
        params=params,
        params_se=params_se,
        n_params=len(point),
        theta=pd.Series(curve.theta_of(values), curve.theta_names),
        bootstrap=pd.DataFrame(samples, columns=names),
        point=point,
        covariance=covariance,
        profiles=profiles,
        **fields,
    )
    return fit if isinstance(curve, BuiltIn) else replace(fit, band=bands.tabulate(fit))
