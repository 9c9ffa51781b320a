"""The `Closed` model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayescr import limits, validate
from bayescr.arrays import Array, Tensor
from bayescr.closed import estimators, notes
from bayescr.closed import heterogeneity as forms
from bayescr.closed.behaviour import Behaviour
from bayescr.closed.likelihood import Loglinear
from bayescr.closed.results import ClosedFit
from bayescr.closed.table import Terms
from bayescr.core.codec import storable
from bayescr.core.declarations import MAXIMUM_LIKELIHOOD, POSTERIOR_MODE, Method
from bayescr.core.posterior import Values, Variable
from bayescr.data.capture_data import CaptureData
from bayescr.errors import SpecificationError
from bayescr.inference.priors import Prior, Slot
from bayescr.notes import Note, keyword, option
from bayescr.population.effects import Effect
from bayescr.population.model import PopulationModel, checked_data, list_positions
from bayescr.population.size import SIZE_SLOT

_MEANINGS = {
    "M0": "Every unit has the same chance of capture on every list.",
    "Mt": "Each list has its own chance of capture, the same for all units.",
    "Mh": "Units differ in their chance of capture; lists do not.",
    "Mth": "Both units and lists differ in their chance of capture.",
    "Mb": "A unit is first caught with probability p on each occasion, and after that with probability c.",
    "Mbh": "A unit is first caught with probability p_first on occasion 1 and p later, and after that "
    "with c.",
}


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
    methods: ClassVar = {
        "ml": MAXIMUM_LIKELIHOOD,
        "bias_corrected": Method("Bias-corrected", "the bias correction of Rivest and Lévesque (2001)"),
        "map": POSTERIOR_MODE,
    }
    core: Loglinear | Behaviour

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
        filled_in = [
            name for name, value in (("heterogeneity", heterogeneity), ("theta", theta)) if value is None
        ]
        if model in ("Mh", "Mth"):
            heterogeneity, theta = forms.checked_form(heterogeneity, theta)
        elif heterogeneity is not None or theta is not None:
            raise SpecificationError(
                f"{keyword('heterogeneity')} and {keyword('theta')} belong to Mh and Mth, not {model}. "
                "Leave them out."
            )
        if not isinstance(nonnegative, bool | np.bool_) or not (nonnegative or heterogeneity == "chao"):
            raise SpecificationError(
                f"{option('nonnegative', False)} goes only with {option('heterogeneity', 'chao')}, and "
                "nonnegative must be True or False."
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
                    f"occasions for {model}",
                    most,
                    limits.LISTS,
                    f"Pool them, or use Mh with {keyword('max_captures')}.",
                )
            design = Terms(data.n_lists, "t" in model, terms, forms.columns(heterogeneity, theta, most))
            by_frequency = max_captures is not None or not data.has_histories
            core = Loglinear(data, design, heterogeneity, theta, bool(nonnegative), by_frequency)
            core.check_identified()
        vars(self)["core"] = core
        options = {
            "model": model,
            "heterogeneity": heterogeneity,
            "theta": theta,
            "nonnegative": bool(nonnegative),
            "max_captures": max_captures,
            "interactions": tuple(tuple(data.lists[j] for j in term) for term in terms),
        }
        self.freeze(data, options, priors, filled_in)

    @property
    def label(self) -> str:
        """A short name, for tables and plots."""
        options = self.options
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
        method = validate.choose("method", method, self.methods)
        engine = validate.choose("engine", engine, ("numpy", "pymc"))
        if method == "map":
            engine = "pymc"
            estimate = estimators.at_mode(self.core, self.posterior_mode())
        else:
            estimate = estimators.estimate(self.core, method, engine)
        imprecise = self.precision_notes(self.data.n + estimate.unseen, estimate.se)
        remarks = [*imprecise, *estimate.notes, *self._standing_notes()]
        criteria = estimators.criteria(self.core, estimate, self.options["max_captures"], self.table_name)
        if criteria.get("df") == 0 and self.data.n_lists > 2:
            remarks.append(notes.SATURATED)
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
            n_params=estimators.parameter_count(estimate),
            dropped=estimate.dropped,
            lower_bound=self.is_lower_bound,
            notes=self.announce(remarks),
            coefficients=estimate.coefficients,
            **criteria,
        )

    def _standing_notes(self) -> list[Note]:
        remarks = [notes.LOWER_BOUND] if self.is_lower_bound else []
        remarks += self.core.structural_notes()
        if self.data.n_lists == 2 and self.options["model"] != "Mb":
            remarks.append(notes.TWO_LISTS)
        return remarks

    def posterior_notes(self, values: Values, options: Mapping[str, Any]) -> list[Note]:
        general = super().posterior_notes(values, options)
        return [*estimators.existence_notes(self.core), *general, *self._standing_notes()]

    def at_defaults(self) -> tuple[str, ...]:
        form = self.options["heterogeneity"]
        if form == "chao":
            return ("heterogeneity",)
        return ("theta",) if self.options["theta"] == forms.DEFAULT_THETA.get(form) else ()

    def equations(self) -> list[str]:
        options = self.options
        lines = [
            f"{self.data.n:,} units on {self.data.n_lists} lists or occasions. {_MEANINGS[options['model']]}"
        ]
        if isinstance(self.core, Loglinear):
            terms = ["γ", "Σ β_j y_j" if self.core.terms.list_effects else "β k"]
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

    def to_state(self) -> dict[str, Any]:
        state, form = super().to_state(), self.options["heterogeneity"]
        if callable(form):
            most = self.options["max_captures"] or self.data.n_lists
            state["options"] = self.options | {"heterogeneity": forms.tabulate(form, most)}
        return state

    @property
    def is_lower_bound(self) -> bool:
        return self.options["heterogeneity"] == "chao"

    @property
    def table_name(self) -> str:
        most = self.options["max_captures"] or self.data.n_lists
        return f"capture frequencies 1 to {most}" if self.core.by_frequency else "histories"

    @property
    def seen(self) -> Array:
        return np.array([self.core.seen])

    @cached_property
    def effects(self) -> list[Effect]:
        return self.core.effects(self.priors)

    def slots(self) -> dict[str, Slot]:
        return {"N": SIZE_SLOT, **self.core.slots()}

    def build(self, augment: int | None = None, indicators: bool = False) -> None:  # type: ignore[override]
        from bayescr.population import textbook

        size = self.size(augment, indicators)
        if not (indicators and self.core.has_independent_trials):
            super().build(augment, indicators)
            return
        logits = self.coefficient_graph()
        size.build(self.core.likelihood_graph(logits)[1])
        textbook.add_captures(size, self.data, lambda histories: logits[self.core.trial_kinds(histories)])

    def likelihood_graph(self) -> tuple[Tensor, Tensor]:
        return self.core.likelihood_graph(self.coefficient_graph())

    def log_odds_unseen(self, coefficients: Array) -> Array:
        return self.core.log_odds_unseen(coefficients)[:, None]

    def rough_coefficients(self) -> Array:
        return self.core.rough_coefficients()

    def named(self, coefficients: Array) -> dict[str, Variable]:
        return self.core.named(coefficients)

    def pointwise_loglik(self, values: Values) -> tuple[Array, Array]:
        return self.core.pointwise(self.core.coefficients_in(values))

    def replicate(self, draw: Values, rng: np.random.Generator) -> CaptureData:
        values = {name: np.asarray(value)[None] for name, value in draw.items()}
        return self.core.replicate(self.core.coefficients_in(values)[0], rng)


def _checked_max_captures(
    data: CaptureData, model: str, value: object, fewest: int, has_interactions: bool
) -> int:
    if model not in ("M0", "Mh") or has_interactions:
        raise SpecificationError(
            f"{keyword('max_captures')} belongs to M0 and Mh without interactions. Leave it out here."
        )
    most = validate.whole_number("max_captures", value, fewest)
    if most > data.n_lists:
        raise SpecificationError(
            f"{keyword('max_captures')} is {most}, but there are only {data.n_lists} occasions. Lower it."
        )
    if data.times_caught.min() > most:
        raise SpecificationError(
            f"Every unit was caught more than {most} times. Raise {keyword('max_captures')}."
        )
    return most
