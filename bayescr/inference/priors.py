"""Priors as plain values that can be printed, stored and turned into PyMC variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from bayescr import validate
from bayescr.arrays import Array, Tensor
from bayescr.errors import SpecificationError
from bayescr.inference.intervals import normal_quantile
from bayescr.wording import Printable

REAL, POSITIVE, UNIT = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)


@dataclass(frozen=True)
class _Distribution:
    """PyMC's parameter names with their defaults (None: required), and the same distribution in SciPy."""

    parameters: dict[str, float | None]
    support: tuple[float, float]
    scipy_name: str
    scipy_arguments: Callable[..., tuple[float, ...]] = lambda *values: values


_DISTRIBUTIONS = {
    "Normal": _Distribution({"mu": 0, "sigma": 1}, REAL, "norm"),
    "StudentT": _Distribution({"nu": None, "mu": 0, "sigma": 1}, REAL, "t"),
    "Logistic": _Distribution({"mu": 0, "s": 1}, REAL, "logistic"),
    "Laplace": _Distribution({"mu": 0, "b": 1}, REAL, "laplace"),
    "HalfNormal": _Distribution({"sigma": 1}, POSITIVE, "halfnorm", lambda sigma: (0, sigma)),
    "Exponential": _Distribution({"lam": 1}, POSITIVE, "expon", lambda lam: (0, 1 / lam)),
    "Gamma": _Distribution({"alpha": None, "beta": None}, POSITIVE, "gamma", lambda a, b: (a, 0, 1 / b)),
    "LogNormal": _Distribution({"mu": 0, "sigma": 1}, POSITIVE, "lognorm", lambda m, s: (s, 0, math.exp(m))),
    "Beta": _Distribution({"alpha": None, "beta": None}, UNIT, "beta"),
    "Uniform": _Distribution({"lower": 0, "upper": 1}, REAL, "uniform", lambda a, b: (a, b - a)),
    "Reciprocal": _Distribution({}, POSITIVE, ""),
}
_LOCATIONS = ("mu", "lower", "upper")


@dataclass(frozen=True, init=False, repr=False)
class Prior(Printable):
    """A prior distribution, with PyMC's names for it and its parameters.

    Parameters
    ----------
    distribution : str
        Normal, StudentT, Logistic, Laplace, HalfNormal, Exponential, Gamma, LogNormal, Beta or
        Uniform; or Reciprocal, the improper p(N) ∝ 1/N.
    **parameters : float
        Its parameters, such as ``mu`` and ``sigma``.

    Examples
    --------
    >>> Prior("Normal", mu=-2, sigma=1)
    Normal(mu=-2, sigma=1)
    """

    distribution: str
    _values: tuple[float, ...]

    def __init__(self, distribution: str, **parameters: float) -> None:
        name = validate.choose("distribution", distribution, _DISTRIBUTIONS)
        defaults = _DISTRIBUTIONS[name].parameters
        values: dict[str, Any] = defaults | parameters
        if values.keys() != defaults.keys() or None in values.values():
            raise SpecificationError(
                f"A {name} prior takes {', '.join(defaults) or 'no parameters'}; "
                f"got {', '.join(parameters) or 'none'}."
            )
        for key, value in values.items():
            if key not in _LOCATIONS:
                validate.positive_number(f"{key} of a {name} prior", value)
            elif not (isinstance(value, Real) and math.isfinite(value)):
                raise SpecificationError(f"{key} of a {name} prior must be one finite number, not {value!r}.")
        if name == "Uniform" and values["lower"] >= values["upper"]:
            raise SpecificationError("A Uniform prior needs lower below upper.")
        object.__setattr__(self, "distribution", name)
        object.__setattr__(self, "_values", tuple(map(float, values.values())))

    @classmethod
    def between(
        cls, lower: float, upper: float, probability: float = 0.95, distribution: str = "LogNormal"
    ) -> Prior:
        """Return the prior that puts a probability between two values, with equal tails.

        Parameters
        ----------
        lower, upper : float
            The ends of the interval.
        probability : float
            The prior probability between them.
        distribution : {"LogNormal", "Normal"}
            LogNormal suits sizes and rates; Normal suits effects on a log or logit scale.
        """
        name = validate.choose("distribution", distribution, ("LogNormal", "Normal"))
        if not lower < upper or (name == "LogNormal" and lower <= 0):
            raise SpecificationError(
                "Prior.between needs lower below upper, and both above 0 for a LogNormal."
            )
        low, high = (math.log(lower), math.log(upper)) if name == "LogNormal" else (lower, upper)
        z = normal_quantile(validate.probability("probability", probability))
        return cls(name, mu=(low + high) / 2, sigma=(high - low) / (2 * z))

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters by name."""
        return dict(zip(_DISTRIBUTIONS[self.distribution].parameters, self._values, strict=True))

    @property
    def is_proper(self) -> bool:
        """False for the Reciprocal prior, which cannot be drawn from."""
        return self.distribution != "Reciprocal"

    @property
    def support(self) -> tuple[float, ...]:
        """The least and greatest possible values."""
        return self._values if self.distribution == "Uniform" else _DISTRIBUTIONS[self.distribution].support

    def logpdf(self, values: Array) -> Array:
        """Return the log density at each value."""
        return self._in_scipy().logpdf(values) if self.is_proper else -np.log(values)

    def draw(self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None) -> Array:
        """Return random values."""
        return self._in_scipy().rvs(size, random_state=np.random.default_rng(seed))

    def to_pymc(self, name: str, **keywords: Any) -> Tensor:
        """Add a variable with this prior to the current PyMC model. Keywords go to PyMC."""
        import pytensor

        from bayescr.inference.compat import pm

        self._require_proper()
        # Shared, so that other values need no new compilation.
        shared = {
            key: pytensor.shared(np.array(value), f"{name}_{key}") for key, value in self.parameters.items()
        }
        return getattr(pm, self.distribution)(name, **shared, **keywords)

    def _require_proper(self) -> None:
        if not self.is_proper:
            raise SpecificationError("The Reciprocal prior is improper. Use a LogNormal here.")

    def _in_scipy(self) -> Any:
        from scipy import stats

        self._require_proper()
        known = _DISTRIBUTIONS[self.distribution]
        return getattr(stats, known.scipy_name)(*known.scipy_arguments(*self._values))

    def as_text(self) -> str:
        """Describe it for printing."""
        if not self.is_proper:
            return "p(N) ∝ 1/N"
        arguments = ", ".join(f"{key}={value:.4g}" for key, value in self.parameters.items())
        return f"{self.distribution}({arguments})"


@dataclass(frozen=True)
class Slot:
    """A place for a prior in a model. One with no default is unused until a user fills it."""

    default: Prior | None
    meaning: str
    support: tuple[float, float] = REAL
    replaces: tuple[str, ...] = ()


def resolve(slots: Mapping[str, Slot], given: Mapping[str, Any]) -> dict[str, Prior]:
    """Return the priors in force: the user's, and defaults for the rest."""
    chosen: dict[str, Prior] = {}
    for spelling, prior in given.items():
        name = validate.choose("prior", spelling, slots)
        chosen[name] = _checked(name, _as_prior(name, prior), slots[name])
    replaced = {other: name for name in chosen for other in slots[name].replaces}
    for name in replaced.keys() & chosen.keys():
        raise SpecificationError(f"The prior {replaced[name]!r} replaces {name!r}. Give only one of them.")
    priors = {name: chosen.get(name, slot.default) for name, slot in slots.items() if name not in replaced}
    return {name: prior for name, prior in priors.items() if prior is not None}


def _checked(name: str, prior: Prior, slot: Slot) -> Prior:
    (low, high), (least, most) = prior.support, slot.support
    if low < least or high > most or not (prior.is_proper or prior == slot.default):
        suggestion = {UNIT: "Beta or Uniform", POSITIVE: "LogNormal or Gamma"}.get(slot.support, "Normal")
        raise SpecificationError(
            f"The prior {name!r} must be proper and lie between {least:g} and {most:g}, "
            f"which {prior} does not. Use a {suggestion} prior."
        )
    return prior


def _as_prior(name: str, given: Any) -> Prior:
    """Accept a Prior, or an unnamed PyMC distribution such as ``pm.Normal.dist(0, 1)``."""
    if isinstance(given, Prior):
        return given
    operation = getattr(getattr(given, "owner", None), "op", None)
    if not hasattr(operation, "dist_params"):
        raise SpecificationError(
            f"The prior {name!r} must be a Prior, such as Prior('Normal', mu=0, sigma=1), not {given!r}."
        )
    spelling = type(operation).__name__.removesuffix("RV").removeprefix("PyMC").removesuffix("Clipped")
    distribution = validate.choose("distribution", spelling, _DISTRIBUTIONS)
    values = [value.eval(mode="FAST_COMPILE").tolist() for value in operation.dist_params(given.owner)]  # type: ignore[union-attr]
    # PyTensor keeps a scale where PyMC names a rate, and a location for the half-normal.
    if distribution in ("Gamma", "Exponential"):
        values[-1] = 1 / values[-1]
    names = _DISTRIBUTIONS[distribution].parameters
    return Prior(distribution, **dict(zip(names, values[-len(names) :], strict=True)))
