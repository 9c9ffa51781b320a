"""The table that photo-identification papers print: the four curves, each in two of SOCPROG's forms."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from bayescr.errors import SpecificationError
from bayescr.lagged.curves import BUILT_IN, BuiltIn
from bayescr.lagged.results import LaggedFit

QUANTITIES = ("N", "mean_time_in", "mean_time_out", "mortality_rate")
_ONE_ERROR = (0.1587, 0.8413)  # The normal quantiles one standard deviation either side.
_RETURN = "(1/a3 + exp(−(1/a3 + 1/a2) τ)/a2) / (a1 (1/a3 + 1/a2))"


class _Form(NamedTuple):
    curve: str
    formula: str


_FORMS = {
    "A": _Form("A", "a1"),
    "B": _Form("A", "1/a1"),
    "C": _Form("B", "a2 exp(−a1 τ)"),
    "D": _Form("B", "exp(−τ/a2)/a1"),
    "E": _Form("C", "a2 + a3 exp(−a1 τ)"),
    "F": _Form("C", _RETURN),
    "G": _Form("C+mortality", "a3 exp(−a1 τ) + a4 exp(−a2 τ)"),
    "H": _Form("C+mortality", f"exp(−a4 τ) {_RETURN}"),
}


def socprog_table(fits: Iterable[LaggedFit]) -> pd.DataFrame:
    """Return models A to H as papers letter them, with ΔQAIC, N, the mean times and mortality.

    The letters are SOCPROG's, and not those that `LaggedRate` takes. Each pair is one curve written in two
    ways, so its two rows have the same fit. The estimates are bayescr's own.

    Parameters
    ----------
    fits : Selection or sequence of LaggedFit
        Fits of built-in curves to one data set, as from `select`. Curves of your own are passed over.

    Returns
    -------
    DataFrame
        By ``socprog_model``: the ``curve`` in words, its ``formula``, ``QAIC`` and ``delta_QAIC``; then
        ``N``, ``mean_time_in``, ``mean_time_out`` and ``mortality_rate``, each followed by its bootstrap
        error, such as ``N_se``; then the formula's ``a1`` to ``a4``. An error is half the width of the
        middle 68% of the refits. It is infinite where the data set no upper limit or cannot
        identify N, and NaN without refits.

    Examples
    --------
    >>> import bayescr as cr
    >>> data = cr.lagged.simulate("A", N=100, seen=30, times=10, seed=1).data
    >>> cr.lagged.socprog_table(cr.lagged.select(data, ["A"]))["formula"].to_dict()
    {'A': 'a1', 'B': '1/a1'}
    """
    by_curve = _by_curve(fits)
    rows = {}
    for letter, form in _FORMS.items():
        if fit := by_curve.get(form.curve):
            row = {"curve": BUILT_IN[form.curve].description, "formula": form.formula, "QAIC": fit.qaic}
            for name in QUANTITIES:
                row |= {name: fit.params.get(name, math.nan), f"{name}_se": _bootstrap_error(fit, name)}
            values = [*_parameters(letter, fit), *[math.nan] * 3]
            rows[letter] = row | dict(zip(("a1", "a2", "a3", "a4"), values, strict=False))
    table = pd.DataFrame.from_dict(rows, orient="index").astype({"QAIC": float})
    table.insert(3, "delta_QAIC", table["QAIC"] - table["QAIC"].min())
    return table.rename_axis("socprog_model")


def suitable(results: Iterable[object]) -> list[LaggedFit]:
    """Return the results that the table can show: likelihood fits of built-in curves."""
    fits = [each for each in results if isinstance(each, LaggedFit) and each.loglik is not None]
    return [fit for fit in fits if isinstance(fit.model.curve, BuiltIn)]


def _by_curve(results: Iterable[LaggedFit]) -> dict[str, LaggedFit]:
    fits = suitable(results) if isinstance(results, Iterable) else []
    by_curve = {fit.model.curve.name: fit for fit in fits}
    kinds = {(fit.model.data.fingerprint, fit.likelihood, fit.c_hat) for fit in fits}
    if len(kinds) != 1 or len(by_curve) < len(fits):
        raise SpecificationError(
            "This table needs one fit of each curve, all to the same data with the same options. "
            "Pass it what lagged.select returns."
        )
    return by_curve


def _bootstrap_error(fit: LaggedFit, name: str) -> float:
    if name not in fit.params or fit.bootstrap.empty:
        return math.nan
    # The refits can agree closely on a quantity that the profile shows to be open.
    if math.isinf(fit.intervals()["upper"][name]) or (name == "N" and fit.is_unidentified):
        return math.inf
    # One refit with a rate near zero would make the standard deviation of a mean time meaningless.
    lower, upper = fit.bootstrap[name].quantile(_ONE_ERROR)
    return (upper - lower) / 2


def _parameters(letter: str, fit: LaggedFit) -> list[float]:
    """Return a1, a2 and so on. The second form of each curve is in N and the mean times."""
    theta = fit.theta
    match letter:
        case "A":
            return [theta["alpha"]]
        case "C":
            return [theta["beta"], theta["alpha"]]
        case "E":
            return [theta["beta"], theta["alpha"], theta["gamma"]]
        case "G":
            return [theta["beta"] + theta["delta"], theta["delta"], theta["gamma"], theta["alpha"]]
    # The formula is the curve itself, whose height is the apparent N even where the fit has corrected N.
    apparent = fit.model.curve.values_of(theta.to_numpy())[0]
    return [apparent, *(fit.params[name] for name in QUANTITIES[1:] if name in fit.params)]
