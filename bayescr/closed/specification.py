"""The `Closed` model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescr import limits, validate
from bayescr.arrays import Array, Tensor
from bayescr.base.effects import Effect
from bayescr.base.model import Caution, Values
from bayescr.base.population import MAP_NOTE, PopulationModel, checked_data, list_positions
from bayescr.base.size import SIZE_SLOT
from bayescr.closed import behaviour_estimators, loglinear_estimators
from bayescr.closed import heterogeneity as forms
from bayescr.closed.behaviour import Behaviour
from bayescr.closed.estimate import Estimate
from bayescr.closed.fit import ClosedFit
from bayescr.closed.loglinear import Loglinear
from bayescr.closed.table import Terms, log_binomial
from bayescr.data.capture_data import CaptureData
from bayescr.errors import EstimationError, SpecificationError
from bayescr.inference.priors import Prior, Slot
from bayescr.results.codec import storable
from bayescr.results.posterior import Variable

_MEANINGS = {
    "M0": "Every unit has the same chance of capture on every list.",
    "Mt": "Each list has its own chance of capture, the same for all units.",
    "Mh": "Units differ in their chance of capture; lists do not.",
    "Mth": "Both units and lists differ in their chance of capture.",
    "Mb": "A unit is first caught with probability p on each occasion, and after that with probability c.",
    "Mbh": "A unit is first caught with probability p_first on occasion 1 and p later, and after that "
    "with c.",
}
_SATURATED = (
    "The model has as many parameters as the table has cells, so it fits any data. Its good fit is no "
    "evidence for its N: compare other models."
)
_LOWER_BOUND = "Chao's estimate is a lower bound: N may be larger, and the interval is one for the bound."


@storable("closed")
class Closed(PopulationModel):
    """A loglinear model for a closed population.

    The count of each visible history y is Poisson with log mean γ + x(y)·β, and N = n + exp(γ).

    Parameters
    ----------
    data : CaptureData
        What `bayescr.read` returns. Capture frequencies alone support M0 and Mh.
    model : {"M0", "Mt", "Mh", "Mth", "Mb", "Mbh"}
        Whether capture varies with the list or time (t), between units (h), or after a first capture (b).
    heterogeneity : {"chao", "poisson", "darroch", "gamma"} or callable, optional
        For Mh and Mth, the function of the number of captures k: Chao's lower bound (the default,
        also "lb"), θ^k - 1, k²/2, log θ - log(θ + k), or your own convex function of one k.
    theta : float, optional
        θ, by default 2 for "poisson" and 3.5 for "gamma".
    nonnegative : bool
        Set Chao's negative η to zero.
    max_captures : int, optional
        For M0 and Mh, fit only the units caught at most this often. N still counts everyone.
    interactions : sequence of tuples of str, optional
        Lists that depend on each other, such as ``[("police", "hospital")]``. Each tuple adds one
        term, the product of its lists' indicators.
    priors : mapping, optional
        A `Prior` for any name that the printed model shows.

    Examples
    --------
    >>> import bayescr as cr
    >>> fit = cr.Closed(cr.datasets.load("seber"), "Mt").fit()
    >>> round(fit.N)
    2390
    """

    family = "closed"
    _core: Loglinear | Behaviour

    def __init__(
        self,
        data: CaptureData,
        model: str = "M0",
        *,
        heterogeneity: str | Callable[[int], float] | None = None,
        theta: float | None = None,
        nonnegative: bool = True,
        max_captures: int | None = None,
        interactions: Iterable[Sequence[str]] | None = None,
        priors: Mapping[str, Prior] | None = None,
    ) -> None:
        data, model = checked_data(data), validate.choose("model", model, _MEANINGS)
        terms = list_positions(data, interactions)
        if model in ("Mh", "Mth"):
            heterogeneity, theta = forms.checked_form(heterogeneity, theta)
        elif heterogeneity is not None or theta is not None:
            raise SpecificationError(
                f"heterogeneity and theta belong to Mh and Mth, not {model}. Leave them out."
            )
        if not isinstance(nonnegative, bool | np.bool_) or not (nonnegative or heterogeneity == "chao"):
            raise SpecificationError(
                "nonnegative is True or False, and False only with heterogeneity='chao'."
            )
        fewest = 3 if "h" in model else 2
        if data.n_lists < fewest:
            raise SpecificationError(
                f"{model} has too many parameters for 2 lists: it needs 3. Use M0 or Mt."
            )
        if max_captures is not None:
            max_captures = _checked_max_captures(data, model, max_captures, fewest, bool(terms))
        if model not in ("M0", "Mh") or terms:
            data.captures  # noqa: B018  Refuses data without histories.

        core: Loglinear | Behaviour
        if model in ("Mb", "Mbh"):
            if terms:
                raise SpecificationError(f"{model} takes no interactions. Use Mt or Mth with them.")
            core = Behaviour(data, own_first=model == "Mbh")
        else:
            most = max_captures or data.n_lists
            if "t" in model or heterogeneity == "chao":
                limits.enforce(
                    f"occasions for {model}", most, limits.LISTS, "Pool them, or use Mh with max_captures."
                )
            design = Terms(data.n_lists, "t" in model, terms, forms.columns(heterogeneity, theta, most))
            by_frequency = max_captures is not None or not data.has_histories
            core = Loglinear(data, design, heterogeneity, theta, bool(nonnegative), by_frequency)
            core.check_identified()
        vars(self)["_core"] = core
        options = {
            "model": model,
            "heterogeneity": heterogeneity,
            "theta": theta,
            "nonnegative": bool(nonnegative),
            "max_captures": max_captures,
            "interactions": tuple(tuple(data.lists[j] for j in term) for term in terms),
        }
        self._freeze(data, options, priors)

    @property
    def label(self) -> str:
        """A short name, for tables and plots."""
        options = self._arguments
        parts, form = [options["model"]], options["heterogeneity"]
        if form is not None:
            has_own_theta = options["theta"] is not None and options["theta"] != forms.DEFAULT_THETA[form]
            parts.append(forms.name_of(form) + (f"({options['theta']:g})" if has_own_theta else ""))
        if not options["nonnegative"]:
            parts.append("(free η)")
        if options["max_captures"]:
            parts.append(f"k≤{options['max_captures']}")
        return " + ".join([" ".join(parts), *map(":".join, options["interactions"])])

    def fit(self, method: str = "ml", *, engine: str = "numpy") -> ClosedFit:
        """Estimate N.

        Parameters
        ----------
        method : {"ml", "bias_corrected", "map"}
            Poisson maximum likelihood; its correction by Rivest and Lévesque (2001), which for Mt
            with two lists is Chapman's estimator; or the posterior mode under the model's priors.
        engine : {"numpy", "pymc"}
            With "pymc" the same answer comes from maximising the PyMC model under flat priors.

        Returns
        -------
        ClosedFit

        Raises
        ------
        EstimationError
            If the data give this model no finite estimate.
        """
        method = validate.choose("method", method, ("ml", "bias_corrected", "map"))
        engine = validate.choose("engine", engine, ("numpy", "pymc"))
        if method == "map":
            estimate, engine = self._at_posterior_mode(), "pymc"
        elif method == "ml":
            estimate = self._estimators.maximum_likelihood(self._core, engine)
        else:
            estimate = self._estimators.bias_corrected(self._core, engine)
        imprecise = self._precision_notes(self.data.n + estimate.unseen, estimate.se)
        notes = [*imprecise, *estimate.notes, *self._standing_notes()]
        criteria = self._criteria(estimate)
        if criteria.get("df") == 0 and self.data.n_lists > 2:
            notes.append(_SATURATED)
        values, errors = np.array(list(estimate.params.values())).T
        names = pd.Index(list(estimate.params))
        return ClosedFit(
            model=self,
            method=method,
            engine=engine,
            N=float(self.data.n + estimate.unseen),
            se=float(estimate.se),
            params=pd.Series(values, names),
            params_se=pd.Series(errors, names),
            n_params=self._count(estimate),
            dropped=estimate.dropped,
            lower_bound=self._is_lower_bound,
            notes=self._announce(notes),
            _coefficients=estimate.coefficients,
            **criteria,
        )

    @property
    def _estimators(self) -> ModuleType:
        return behaviour_estimators if isinstance(self._core, Behaviour) else loglinear_estimators

    @staticmethod
    def _count(estimate: Estimate) -> int:
        """Count the parameters, with the intercept even where N stands in for it."""
        return len(estimate.params.keys() | {"gamma"})

    def _criteria(self, estimate: Estimate) -> dict[str, Any]:
        """Measure a likelihood estimate against the table that was fitted."""
        if estimate.loglik is None:
            return {}
        data, size, kernel = self.data, self._count(estimate), estimate.loglik
        if self._core.by_frequency:
            counts = data.frequencies[: self._arguments["max_captures"]]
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
            "likelihood": f"Poisson likelihood of {self._table_name}",
        }

    def _at_posterior_mode(self) -> Estimate:
        mode, core = self._posterior_mode(), self._core
        unseen, values, errors = mode.unseen.item(), mode.coefficients, np.sqrt(mode.covariance.diagonal())
        if isinstance(core, Behaviour):
            coefficients, values = values, special.expit(values)
            names, errors = core.names, errors * values * (1 - values)
        else:
            intercept = math.log(core.seen) + core.log_odds_unseen(values[None])
            coefficients, names = np.concatenate([intercept, values]), core.names[1:]
        params = {
            name: (value, error) for name, value, error in zip(names, values, errors, strict=True) if error
        }
        return Estimate(unseen, mode.se, params, coefficients, notes=[MAP_NOTE, *self._existence_notes()])

    def _standing_notes(self) -> list[str]:
        notes = [_LOWER_BOUND] * self._is_lower_bound + self._core.structural_notes()
        if self.data.n_lists == 2 and self._arguments["model"] != "Mb":
            notes.append(
                "Two lists cannot show whether they are independent, which N assumes. If they attract "
                "the same units, N is too low."
            )
        return notes

    def _existence_notes(self) -> list[str]:
        try:
            self._estimators.maximum_likelihood(self._core, "numpy")
        except EstimationError as error:
            cause = str(error).split(". ")[0]
            return [Caution(f"{cause}. The upper end of the posterior comes from the priors alone.")]
        return []

    def _posterior_notes(self, values: Values, options: Mapping[str, Any]) -> list[str]:
        return [*self._existence_notes(), *super()._posterior_notes(values, options), *self._standing_notes()]

    def _variables(
        self, free: Values, rng: np.random.Generator, options: Mapping[str, Any]
    ) -> dict[str, Variable]:
        coefficients = self._coefficients(free)
        return self._size_variables(coefficients, free, rng, options)[0] | self._named(coefficients)

    def _equations(self) -> list[str]:
        options = self._arguments
        lines = [
            f"{self.data.n:,} units on {self.data.n_lists} lists or occasions. {_MEANINGS[options['model']]}"
        ]
        if isinstance(self._core, Loglinear):
            terms = ["γ", "Σ β_j y_j" if self._core.terms.list_effects else "β k"]
            terms += [
                f"β[{':'.join(term)}] {' '.join(f'y[{name}]' for name in term)}"
                for term in options["interactions"]
            ]
            if (form := options["heterogeneity"]) is not None:
                terms.append(forms.formula(form, options["theta"]))
            lines.append(f"log E[count of history y, with k captures] = {' + '.join(terms)}; N = n + exp(γ).")
        if options["max_captures"]:
            lines.append(f"Only units caught at most {options['max_captures']} times are fitted.")
        return lines

    def _state(self) -> dict[str, Any]:
        state, form = super()._state(), self._arguments["heterogeneity"]
        if callable(form):
            most = self._arguments["max_captures"] or self.data.n_lists
            state["options"] = self._arguments | {"heterogeneity": forms.tabulate(form, most)}
        return state

    @property
    def _is_lower_bound(self) -> bool:
        return self._arguments["heterogeneity"] == "chao"

    @property
    def _table_name(self) -> str:
        most = self._arguments["max_captures"] or self.data.n_lists
        return f"capture frequencies 1 to {most}" if self._core.by_frequency else "histories"

    @property
    def _seen(self) -> Array:
        return np.array([self._core.seen])

    @cached_property
    def _effects(self) -> list[Effect]:
        return self._core.effects(self._priors)

    def _slots(self) -> dict[str, Slot]:
        return {"N": SIZE_SLOT, **self._core.slots()}

    def _likelihood_graph(self) -> tuple[Tensor, Tensor]:
        return self._core.likelihood_graph(self._coefficient_graph())

    def _log_odds_unseen(self, coefficients: Array) -> Array:
        return self._core.log_odds_unseen(coefficients)[:, None]

    def _rough_coefficients(self) -> Array:
        return self._core.rough_coefficients()

    def _named(self, coefficients: Array) -> dict[str, Variable]:
        return self._core.named(coefficients)

    def _pointwise(self, values: Values) -> tuple[Array, Array]:
        return self._core.pointwise(self._core.coefficients_in(values))

    def _replicate(self, draw: Values, rng: np.random.Generator) -> CaptureData:
        values = {name: np.asarray(value)[None] for name, value in draw.items()}
        return self._core.replicate(self._core.coefficients_in(values)[0], rng)


def _checked_max_captures(
    data: CaptureData, model: str, value: object, fewest: int, has_interactions: bool
) -> int:
    if model not in ("M0", "Mh") or has_interactions:
        raise SpecificationError("max_captures belongs to M0 and Mh without interactions. Leave it out here.")
    most = validate.whole_number("max_captures", value, fewest)
    if most > data.n_lists:
        raise SpecificationError(
            f"max_captures is {most}, but there are only {data.n_lists} occasions. Lower it."
        )
    if data.times_caught.min() > most:
        raise SpecificationError(f"Every unit was caught more than {most} times. Raise max_captures.")
    return most
