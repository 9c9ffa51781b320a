"""Rank several curves on the same sightings."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayescr import validate
from bayescr.data.capture_data import CaptureData
from bayescr.errors import EstimateWarning, EstimationError, SpecificationError
from bayescr.lagged.bootstrap import in_parallel
from bayescr.lagged.criteria import variance_inflation
from bayescr.lagged.curves import BUILT_IN, as_curve
from bayescr.lagged.fit import LaggedFit
from bayescr.lagged.specification import LaggedRate

_CRITERIA = {"AIC": "aic", "BIC": "bic", "QAIC": "qaic", "CLICa": "clic_a", "CLICb": "clic_b"}


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """Curves ranked by one criterion, the lowest first.

    Attributes
    ----------
    table : DataFrame
        A row for each curve that could be fitted: N with its 95% interval, every criterion, and
        ``delta``, the distance from the best in the chosen one.
    fits : dict
        The fits by the name of their curve, in the same order.
    failures : dict
        Why each other curve has no fit.
    criterion : str
        What ranked them.
    c_hat : float or None
        ĉ under the most general of the fitted curves, which every QAIC here uses.
    """

    table: pd.DataFrame
    fits: dict[str, LaggedFit]
    failures: dict[str, str]
    criterion: str
    c_hat: float | None

    @property
    def best(self) -> LaggedFit:
        """The fit with the lowest criterion."""
        return next(iter(self.fits.values()))

    def __repr__(self) -> str:
        remarks = [f"Note on {next(iter(self.fits))}: {note}" for note in self.best.notes]
        remarks += [f"{name} failed: {reason}" for name, reason in self.failures.items()]
        table = self.table.to_string(float_format="{:.1f}".format)
        wrapped = (textwrap.fill(remark, 100, subsequent_indent="  ") for remark in remarks)
        return "\n".join([f"Ranked by {self.criterion}, the lowest first", table, *wrapped])


def select(
    data: CaptureData | pd.DataFrame,
    models: Sequence[Any] = tuple(BUILT_IN),
    criterion: str = "CLICa",
    *,
    max_lag: float | None = None,
    bootstrap: int | None = None,
    seed: int = 0,
    n_jobs: int = 1,
) -> Selection:
    """Fit several curves and rank them. One that fails is reported, and gets no score.

    Parameters
    ----------
    data : CaptureData or DataFrame
        As for `LaggedRate`.
    models : sequence
        Names of built-in models, and curves of your own. By default all four built-in ones.
    criterion : {"CLICa", "CLICb", "QAIC", "AIC", "BIC"}
        AIC and BIC ignore that pairs of occasions share animals, and favour too many parameters.
    max_lag : float, optional
        As for `LaggedRate`.
    bootstrap, seed : int, optional
        As for `LaggedRate.fit`. Every curve meets the same bootstrap samples.
    n_jobs : int
        joblib workers. They do not change the result.

    Returns
    -------
    Selection

    Raises
    ------
    EstimationError
        If no curve can be fitted, or the data cannot give the criterion.

    Warns
    -----
    EstimateWarning
        For each failure, and each grave note of the best fit. The others' notes are in their fits.
    """
    criterion = validate.choose("criterion", criterion, _CRITERIA, {"clic_a": "CLICa", "clic_b": "CLICb"})
    curves = [as_curve(model) for model in (models if isinstance(models, list | tuple) else [models])]
    names = [curve.name for curve in curves]
    if not names or len(set(names)) < len(names):
        raise SpecificationError("models must hold curves with different names. Use Curve(..., name=).")
    candidates = [LaggedRate(data, curve, max_lag) for curve in curves]
    # Checked here, so that a bad option is not taken for the failure of a curve.
    bootstrap, seed = candidates[0]._samples(bootstrap), validate.whole_number("seed", seed, 0)
    tasks = [(model, bootstrap, seed) for model in candidates]
    outcomes = dict(zip(names, in_parallel(_attempt, tasks, n_jobs), strict=True))
    failures = {name: said[0] for name, (fit, said) in outcomes.items() if fit is None}
    fits = {name: fit for name, (fit, _) in outcomes.items() if fit is not None}
    if not fits:
        raise EstimationError(f"No model could be fitted. {next(iter(failures.values()))}")

    general = sorted(fits.values(), key=lambda fit: (-fit.n_params, -fit.loglik))
    inflations = (
        variance_inflation(fit.model.curve, fit.model._problem.exact, fit._point) for fit in general
    )
    c_hat = next((value for value in inflations if value is not None), None)
    fits = {name: replace(fit, c_hat=c_hat) for name, fit in fits.items()}
    table = pd.DataFrame.from_dict({name: _row(fit) for name, fit in fits.items()}, orient="index")
    table = table.dropna(axis=1).rename_axis("model")
    if criterion not in table:
        raise EstimationError(
            f"These data cannot give {criterion}: CLIC needs the sightings, BIC the number of occasions, and "
            f"QAIC enough resightings for ĉ. Use one of: {', '.join(n for n in _CRITERIA if n in table)}."
        )
    table = table.assign(delta=table[criterion] - table[criterion].min())
    # A fuller curve that has collapsed to a simpler one must not win by rounding.
    table = table.iloc[np.lexsort([table["n_params"], table["delta"].round(4)])]
    for message in (
        *outcomes[table.index[0]][1],
        *(f"{name} failed: {why}" for name, why in failures.items()),
    ):
        warnings.warn(message, EstimateWarning, stacklevel=2)
    return Selection(table, {name: fits[name] for name in table.index}, failures, criterion, c_hat)


def _attempt(model: LaggedRate, bootstrap: int | None, seed: int) -> tuple[LaggedFit | None, list[str]]:
    """Return a fit with its warnings, or None with the reason."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            fit = model.fit(bootstrap=bootstrap, seed=seed)
        # A user's curve can fail in any way, at parameters that it was not written for.
        except Exception as error:
            return None, [str(error) if isinstance(error, ValueError) else repr(error)]
    return fit, [str(each.message) for each in caught if each.category is EstimateWarning]


def _row(fit: LaggedFit) -> dict[str, Any]:
    lower, upper = fit._remembered_interval(0.95, None)
    row = {"N": fit.N, "lower": lower, "upper": upper, "n_params": fit.n_params, "loglik": fit.loglik}
    return row | {name: getattr(fit, attribute) for name, attribute in _CRITERIA.items()}
