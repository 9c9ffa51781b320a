"""A point estimate with its uncertainty."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayescr import validate
from bayescr.errors import EstimateWarning, SpecificationError
from bayescr.inference.intervals import Interval, Profile, format_size, log_normal_interval
from bayescr.results.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """A frequentist estimate or a posterior mode. Made by a model's ``fit``.

    Attributes
    ----------
    N, se : float
        The estimate of the population size, and its standard error.
    params, params_se : Series
        The named parameters and their standard errors.
    loglik, aic, bic, deviance : float or None
        None where the method does not maximise a likelihood, or the likelihood has no such measure.
    n_params : int
        The number of free parameters.
    df : int or None
        The residual degrees of freedom of `deviance`.
    likelihood : str or None
        The kind of likelihood and the table it was fitted to. Criteria compare only fits of the
        same data that agree in this.
    engine : {"numpy", "pymc"}
        What was maximised.
    notes : tuple of str
        What to know before quoting N.
    """

    se: float
    params: pd.Series
    params_se: pd.Series
    n_params: int
    loglik: float | None = None
    aic: float | None = None
    bic: float | None = None
    deviance: float | None = None
    df: int | None = None
    likelihood: str | None = None
    engine: str = "numpy"
    _intervals: dict[str, Interval] = field(default_factory=dict)

    def interval(self, level: float = 0.95, method: str | None = None) -> Interval:
        """Return a confidence interval for N.

        Parameters
        ----------
        level : float
            The confidence level.
        method : str, optional
            "profile", the default for a likelihood estimate of a closed population, or "log-normal".
            Lagged rates have methods of their own.

        Returns
        -------
        Interval
            Its upper end is infinite, with a warning, where the data set none.
        """
        interval = self._remembered_interval(level, method)
        if math.isinf(interval.upper):
            warnings.warn(
                f"{self.model.label}: the interval has no upper end, so these data only bound N from below. "
                "Quote the lower end, or use a simpler model.",
                EstimateWarning,
                stacklevel=2,
            )
        return interval

    def profile(self, N: Sequence[float] | None = None) -> pd.DataFrame:
        """Return the profile log-likelihood of N.

        Parameters
        ----------
        N : sequence of float, optional
            Where to evaluate it. By default at 60 points that span the 99.5% interval.

        Returns
        -------
        DataFrame
            Columns ``N`` and ``loglik``, the latter relative to its maximum.
        """
        if "profile" not in self._interval_methods:
            raise SpecificationError(
                f"A {self._title()} fit has no profile likelihood. Use interval() instead."
            )
        profile = self._profile
        if N is None:
            lower, upper = self._remembered_interval(0.995, "profile")
            ends = np.log1p(np.array([lower, upper if math.isfinite(upper) else 10 * self.N]) - profile.seen)
            sizes = profile.seen + np.expm1(np.linspace(ends[0], ends[1], 60))
        else:
            sizes = np.array(N, float, ndmin=1)
        if not (np.isfinite(sizes) & (sizes >= profile.seen)).all():
            raise SpecificationError(f"N must be finite and at least the {profile.seen:,} units seen.")
        top, loglik = profile.loglik(profile.summits[0]), np.empty(len(sizes))
        # Outwards from the maximum, so that each fit starts from its neighbour.
        for index in np.argsort(np.abs(sizes - self.N)):
            loglik[index] = profile.loglik(sizes[index] - profile.seen) - top
        return pd.DataFrame({"N": sizes, "loglik": loglik})

    def summary(self) -> pd.DataFrame:
        """Return N and the parameters, with columns ``estimate`` and ``se``."""
        size = pd.DataFrame({"estimate": [self.N], "se": [self.se]}, index=["N"])
        others = pd.DataFrame({"estimate": self.params, "se": self.params_se})
        return pd.concat([size, others.drop(index="N", errors="ignore")])

    @property
    def _interval_methods(self) -> tuple[str, ...]:
        """The methods that `interval` offers, the default first."""
        return ("log-normal",)

    def _make_profile(self) -> Profile:
        raise NotImplementedError

    @cached_property
    def _profile(self) -> Profile:
        return self._make_profile()

    def _make_interval(self, level: float, method: str) -> Interval:
        if method == "profile":
            return self._profile.interval(level)
        return log_normal_interval(self.N, self.se, level, floor=self.model.data.n)

    def _remembered_interval(self, level: float, method: str | None) -> Interval:
        level = validate.probability("level", level)
        methods = self._interval_methods
        method = methods[0] if method is None else validate.choose("interval method", method, methods)
        key = f"{method} {level!r}"
        if key not in self._intervals:
            self._intervals[key] = self._make_interval(level, method)
        return self._intervals[key]

    def __getstate__(self) -> dict[str, object]:
        # The profile holds closures, and is rebuilt when next needed.
        return {name: value for name, value in vars(self).items() if name != "_profile"}

    def _headlines(self) -> list[str]:
        relation = "≥" if self.lower_bound else "="
        lines = [
            f"N {relation} {format_size(self.N)} (standard error {format_size(self.se)})",
            str(self._remembered_interval(0.95, None)),
        ]
        measures = {
            "log-likelihood": self.loglik,
            "deviance": self.deviance,
            "AIC": self.aic,
            "BIC": self.bic,
        }
        if known := [f"{name} {value:,.2f}" for name, value in measures.items() if value is not None]:
            lines.append(", ".join(known))
        return lines
