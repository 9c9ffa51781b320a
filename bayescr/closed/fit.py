"""The result of fitting a closed model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayescr.arrays import Array
from bayescr.base.fit import PopulationFit
from bayescr.errors import SpecificationError
from bayescr.inference.intervals import Profile
from bayescr.results.codec import storable


@storable("closed fit")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClosedFit(PopulationFit):
    """A `Fit` of a `Closed` model.

    Attributes
    ----------
    dropped : tuple of str
        Chao's η that were negative and so set to zero.
    """

    dropped: tuple[str, ...] = ()
    _coefficients: Array | None = None

    def _expected(self, histories: Array) -> Array:
        return np.exp(self.model._core.log_means(self._fitted_coefficients(), histories))

    def _expected_frequencies(self) -> Array:
        return self.model._core.expected_frequencies(self._fitted_coefficients())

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
