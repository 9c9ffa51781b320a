"""The result of fitting a closed model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayescr._arrays import Array
from bayescr.errors import SpecificationError
from bayescr.inference.intervals import Profile
from bayescr.results.codec import storable
from bayescr.results.fit import Fit

_LISTED_IN_FULL = 12  # Lists, up to which `fitted` has a row for every history.


@storable("closed fit")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClosedFit(Fit):
    """A `Fit` of a `Closed` model.

    Attributes
    ----------
    dropped : tuple of str
        Chao's η that were negative and so set to zero.
    """

    dropped: tuple[str, ...] = ()
    _coefficients: Array | None = None

    @property
    def fitted(self) -> pd.DataFrame:
        """The fitted table, with columns ``observed``, ``fitted``, ``pearson`` and ``deviance``.

        Rows are histories, or numbers of captures where the model was fitted to those. With more
        than 12 lists, the histories that were not observed share one row.
        """
        core, data = self.model._core, self.model.data
        if core.by_frequency:
            return self.fitted_frequencies
        first, index = data._history_index
        histories, observed = data.captures[first].toarray(), np.bincount(index, data.counts)
        if data.n_lists <= _LISTED_IN_FULL:
            bits = np.arange(data.n_lists)[::-1]
            observed = np.bincount(histories @ (1 << bits), observed, 2**data.n_lists)[1:]
            histories = np.arange(1, 2**data.n_lists)[:, None] >> bits & 1
        labels = ["".join(map(str, history)) for history in histories.tolist()]
        fitted = np.exp(core.log_means(self._fitted_coefficients(), histories))
        if data.n_lists > _LISTED_IN_FULL:
            labels.append("all others")
            observed, fitted = np.append(observed, 0), np.append(fitted, max(data.n - fitted.sum(), 0))
        return _with_residuals(observed, fitted, pd.Index(labels, name="history"))

    @property
    def fitted_frequencies(self) -> pd.DataFrame:
        """The same columns as `fitted`, for the units seen once, twice, and so on."""
        fitted = self.model._core.expected_frequencies(self._fitted_coefficients())
        index = pd.RangeIndex(1, len(fitted) + 1, name="captures")
        return _with_residuals(self.model.data.frequencies[: len(fitted)], fitted, index)

    @property
    def residuals(self) -> pd.Series:
        """The Pearson residuals of `fitted`."""
        return self.fitted["pearson"]

    def _fitted_coefficients(self) -> Array:
        if self._coefficients is None:
            raise SpecificationError(
                "A bias-corrected fit describes modified counts. Use method='ml' for fitted values."
            )
        return self._coefficients

    @property
    def _interval_methods(self) -> tuple[str, ...]:
        return ("profile", "log-normal") if self.method == "ml" else ("log-normal",)

    def _make_profile(self) -> Profile:
        return self.model._estimators.profile(self.model._core, self.N - self.model.data.n)


def _with_residuals(observed: Array, fitted: Array, index: pd.Index) -> pd.DataFrame:
    excess, positive = observed - fitted, np.maximum(fitted, 1e-300)
    deviance = np.sign(excess) * np.sqrt(np.maximum(2 * special.kl_div(observed, positive), 0))
    columns = {"observed": observed.astype(np.int64), "fitted": fitted, "pearson": excess / np.sqrt(positive)}
    return pd.DataFrame(columns | {"deviance": deviance}, index)
