"""The `LatentClass` model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayescr import limits, validate
from bayescr.arrays import Array, Tensor
from bayescr.core.codec import storable
from bayescr.core.declarations import POSTERIOR_MODE, Method, Sampler
from bayescr.core.posterior import Derived, Values, Variable
from bayescr.data.capture_data import CaptureData
from bayescr.errors import EstimationError, SpecificationError
from bayescr.inference.priors import Prior, Slot
from bayescr.latent import covariates, describe, estimators, fitting, notes, sticks
from bayescr.latent import priors as default_priors
from bayescr.latent.covariates import CaptureColumns, ColumnNames
from bayescr.latent.design import make_design
from bayescr.latent.results import LatentFit, LatentPosterior, class_labels
from bayescr.latent.strata import Stratified
from bayescr.notes import Note, info, keyword, option, warning
from bayescr.population.effects import Effect, moved
from bayescr.population.model import (
    MAP_NOTE,
    NO_RECAPTURES,
    THE_POSTERIOR,
    PopulationModel,
    checked_data,
    list_positions,
)
from bayescr.population.size import SIZE_SLOT

_DEFAULT_TRUNCATION = 10


@storable("latent class")
class LatentClass(PopulationModel):
    """A closed population made of classes that differ in how they are caught.

    A unit with covariates w and x is in class h with a probability that is multinomial logit in w.
    Within the class, list j has the predictor a_hj = main effect + x_j · covariate effect.

    Parameters
    ----------
    data : CaptureData
        What `bayescr.read` returns.
    classes : int or "auto"
        The number of classes. "auto" is the Dirichlet-process mixture of Manrique-Vallier (2016),
        which has a posterior but no point estimate, and takes none of the options below.
    link : {"loglinear", "logit"}
        P(y) ∝ exp(Σ a_j y_j + interactions); or logit P(y_j = 1 | earlier lists) = a_j + lag.
    main : {"free", "same", "rasch"}
        A main effect for each class and list; for each class; or one for each list plus one for each class.
    weight_covariates : str or sequence of str, optional
        Columns that bear on the class weights, or a formula such as ``"age + sex:site"``.
    capture_covariates : str, sequence of str, or mapping, optional
        The same for capture; or a mapping from a name to a column, or to one column for each list.
    covariate_effect, lag_effect : {"shared", "class", "list", "both"}
        What the effect varies by.
    interactions : sequence of pairs of str, optional
        Pairs of lists that depend on each other within a class, for the loglinear link.
    interaction_effect : {"shared", "class", "pair", "both"}
        What the interaction varies by.
    lag : {None, "previous", "sum", "any"}
        For the logit link: capture on the list before, the number of earlier captures, or any.
    categorical : sequence of str, optional
        Numeric columns to treat as categories. Text always is.
    max_classes : int, optional
        Where "auto" truncates the mixture; 10 by default.
    priors : mapping, optional
        A `Prior` for any name that the printed model shows.

    Examples
    --------
    >>> import bayescr as cr
    >>> fit = cr.LatentClass(cr.datasets.load("congenital"), 2, main="rasch").fit()
    >>> fit.n_params
    7
    """

    family = "latent"
    methods: ClassVar = {
        "unconditional": Method("Unconditional likelihood", "the unconditional likelihood"),
        "conditional": Method("Conditional likelihood", "the conditional likelihood"),
        "map": POSTERIOR_MODE,
    }
    posterior_class = LatentPosterior
    core: Stratified

    def __init__(
        self,
        data: CaptureData,
        classes: int | str = 2,
        *,
        link: str = "loglinear",
        main: str = "free",
        weight_covariates: ColumnNames = None,
        capture_covariates: CaptureColumns = None,
        covariate_effect: str = "shared",
        interactions: Iterable[Sequence[str]] | None = None,
        interaction_effect: str = "shared",
        lag: str | None = None,
        lag_effect: str = "shared",
        categorical: ColumnNames = None,
        max_classes: int | None = None,
        priors: Mapping[str, Prior] | None = None,
    ) -> None:
        data = checked_data(data)
        table, rows = data.covariates, data.captures.shape[0]
        is_auto = isinstance(classes, str) and classes.strip().lower() == "auto"
        filled_in = ["max_classes"] if max_classes is None else []
        if is_auto:
            max_classes = validate.whole_number(
                "max_classes", _DEFAULT_TRUNCATION if max_classes is None else max_classes, 2
            )
        elif max_classes is not None:
            raise SpecificationError(
                f"{keyword('max_classes')} belongs to {option('classes', 'auto')}. Leave it out here."
            )
        on_weights = covariates.terms(table, weight_covariates)
        on_capture = covariates.capture_columns(table, capture_covariates, data.n_lists)
        categories = covariates.column_names(table, categorical)
        weights = covariates.encode(table, rows, {name: (name,) for name in on_weights}, categories)
        capture = covariates.encode(table, rows, on_capture, categories)
        structure = {
            "link": link,
            "main": main,
            "covariate_effect": covariate_effect,
            "interaction_effect": interaction_effect,
            "lag": lag,
            "lag_effect": lag_effect,
        }
        pairs = list_positions(data, interactions)
        design = make_design(
            data.lists, max_classes or classes, weights.names, capture.names, pairs, structure
        )
        if is_auto and (design.width > 1 + data.n_lists or design.main != "free"):
            raise SpecificationError(
                f"{option('classes', 'auto')} has free main effects and no covariates, interactions or lag. "
                "Give a number of classes to use them."
            )
        used = [*on_weights, *(name for names in on_capture.values() for name in names)]
        columns = tuple(dict.fromkeys(name for term in used for name in covariates.columns_of(table, term)))
        vars(self)["core"] = Stratified.of(data, design, weights, capture, columns)
        options = {"classes": "auto" if is_auto else design.classes} | {
            name: getattr(design, name) for name in structure
        }
        options |= {
            "weight_covariates": on_weights,
            "capture_covariates": on_capture,
            "interactions": tuple(tuple(data.lists[j] for j in pair) for pair in pairs),
            "categorical": categories,
            "max_classes": max_classes,
        }
        self.freeze(data, options, priors, filled_in)

    @property
    def label(self) -> str:
        """A short name, for tables and plots."""
        return describe.label(self.options)

    @property
    def parameter_names(self) -> list[str]:
        """The names of the parameters, in the order of ``Fit.params``."""
        return self.core.design.names

    def fit(
        self,
        method: str = "unconditional",
        *,
        engine: str = "numpy",
        N: float | None = None,
        start: Mapping[str, float] | Sequence[float] | None = None,
        starts: int | None = None,
        seed: int = 0,
        tolerance: float = 1e-9,
        max_iterations: int = 2000,
    ) -> LatentFit:
        """Estimate N, from several starts.

        Parameters
        ----------
        method : {"unconditional", "conditional", "map"}
            The full likelihood with stratum weights (Forcina and Bartolucci 2021); the likelihood
            given being seen (Bartolucci and Forcina 2006); or the posterior mode under the priors.
        engine : {"numpy", "pymc"}
            With "pymc" the same answer comes from maximising the PyMC model under flat priors.
        N : float, optional
            Hold the population size fixed.
        start : mapping or sequence, optional
            Values for the first start, by name or in the order of `parameter_names`. A mapping may
            also give "N".
        starts : int, optional
            The number of starts: by default 24, down to 6 for large data.
        seed : int
            Seeds the random starts.
        tolerance : float
            A start ends when a step gains less log-likelihood than this.
        max_iterations : int
            The most steps from one start.

        Returns
        -------
        LatentFit

        Raises
        ------
        EstimationError
            If the lists cannot identify the model, or the data give it no finite estimate.
        """
        method = validate.choose("method", method, self.methods)
        engine = validate.choose("engine", engine, ("numpy", "pymc"))
        core, n, seed = self.core, self.data.n, validate.whole_number("seed", seed, 0)
        count = (
            estimators.default_starts(core.likelihood)
            if starts is None
            else validate.whole_number("starts", starts)
        )
        limits.enforce(
            "starts times parameters squared",
            count * core.design.size**2,
            limits.TABLE_CELLS,
            "Use fewer starts.",
        )
        if self._is_auto:
            raise SpecificationError(
                f"{option('classes', 'auto')} has a posterior but no point estimate. Use {THE_POSTERIOR}, or "
                "give a number of classes."
            )
        if N is not None and (validate.positive_number("N", N) < n or engine == "pymc" or method == "map"):
            raise SpecificationError(
                f"A fixed N must be at least the {n:,} units seen, with a likelihood method and the "
                "default engine."
            )
        if method == "map":
            if start is not None:
                raise SpecificationError(
                    "start belongs to the likelihood methods. Leave it out with method='map'."
                )
            return self._at_posterior_mode(seed, count)
        if N is None and (obstacle := self._obstacle()):
            raise EstimationError(
                f"{obstacle} Use fewer classes or {option('main', 'rasch')}, or sample with a prior on N."
            )

        points, guess = estimators.starting_points(core.likelihood, count, np.random.default_rng(seed)), None
        if start is not None:
            given = dict(start) if hasattr(start, "keys") else start  # type: ignore[arg-type]
            if isinstance(given, dict) and "N" in given:
                guess = max(validate.positive_number("The starting N", given.pop("N")) - n, 0.1)
            points[0] = core.from_user(core.design.vector(given, points[0] @ core.to_user))
        search = estimators.Search(
            points,
            validate.positive_number("tolerance", tolerance),
            validate.whole_number("max_iterations", max_iterations),
        )
        found = estimators.estimate(
            core, method, search, fixed=None if N is None else N - n, guess=guess, engine=engine
        )
        fields = fitting.fit_fields(core, found) | fitting.likelihood_fields(
            core, found, method, is_fixed=N is not None
        )
        remarks = notes.about_classes(core, found.params, fields["N"]) + notes.about_search(
            found, n, is_fixed=N is not None
        )
        if N is None:
            remarks += self.precision_notes(fields["N"], fields["se"])
        else:
            fields |= {"N": float(N), "is_fixed": True}
            remarks.insert(0, info("fixed-N", f"N was held at {N:,g}, not estimated."))
        return LatentFit(
            model=self, method=method, engine=engine, seed=seed, notes=self.announce(remarks), **fields
        )

    def _at_posterior_mode(self, seed: int, starts: int) -> LatentFit:
        mode = self.posterior_mode(seed, starts, self.core.relabel)
        covariance = np.pad(mode.covariance, (0, 1))
        covariance[-1, -1] = mode.se**2
        none = np.empty((0, len(covariance)))
        found = estimators.Estimate(
            mode.coefficients, mode.unseen, covariance, np.inf, mode.search, none, np.empty(0)
        )
        remarks = self.announce([MAP_NOTE, *self._obstacle_notes()])
        return LatentFit(
            model=self,
            method="map",
            engine="pymc",
            seed=seed,
            notes=remarks,
            **fitting.fit_fields(self.core, found),
        )

    @property
    def _is_auto(self) -> bool:
        return self.options["classes"] == "auto"

    def _obstacle(self) -> str | None:
        """Say why the likelihood alone cannot give N, if it cannot."""
        if self.data.times_caught.max() == 1:
            return NO_RECAPTURES
        return None if self._is_auto else self.core.unidentified()

    def _obstacle_notes(self) -> list[Note]:
        obstacle = self._obstacle()
        text = f"{obstacle} The posterior of N rests on the priors: try others."
        return [warning("prior-bounds-N", text)] if obstacle else []

    def posterior_notes(self, values: Values, options: Mapping[str, Any]) -> list[Note]:
        general = super().posterior_notes(values, options)
        return [*self._obstacle_notes(), *general, *notes.about_draws(values, self._is_auto)]

    def at_defaults(self) -> tuple[str, ...]:
        return ("max_classes",) if self.options["max_classes"] == _DEFAULT_TRUNCATION else ()

    @property
    def covariates_used(self) -> tuple[str, ...]:
        return self.core.columns

    def derive(self, free: Values, rng: np.random.Generator, options: Mapping[str, Any]) -> Derived:
        params = self.coefficients(free)
        variables, unseen = self.size_variables(params, free, rng, options)
        if self._is_auto:
            variables["alpha"] = Variable(free["alpha"])
        return Derived(variables | self.named(params), {"unseen": unseen})

    def relabelled(self, free: Values) -> dict[str, Array] | None:
        if self.core.design.classes == 1:
            return None
        params = self.coefficients(free)
        ordered = self.core.relabel(params)
        found = {**free, **moved(self.effects, free, ordered - params)}
        if self._is_auto:
            found["sticks"] = sticks.for_log_odds(ordered[:, : self.core.design.classes - 1], free["alpha"])
        return found

    def named(self, coefficients: Array) -> dict[str, Variable]:
        core, params = self.core, self.core.relabel(coefficients)
        classes, blocks = {"class": class_labels(core.design.classes)}, core.design.blocks
        parts = np.split(
            params @ core.to_user, np.cumsum([len(labels) for labels in blocks.values()])[:-1], axis=1
        )
        return {
            "class_weight": Variable(core.class_weights(params), classes),
            "p": Variable(core.capture_probabilities(params), classes | {"list": core.design.lists}),
            **{
                name: Variable(part, {f"{name}_term": blocks[name]})
                for name, part in zip(blocks, parts, strict=True)
            },
        }

    def _params_in(self, values: Values) -> Array:
        return self.core.from_user(
            np.concatenate([values[name] for name in self.core.design.blocks], axis=-1)
        )

    def pointwise_loglik(self, values: Values) -> tuple[Array, Array]:
        return self.core.pointwise(self._params_in(values)), self.core.observation

    def replicate(self, draw: Values, rng: np.random.Generator) -> CaptureData:
        return self.core.replicate(self._params_in(draw), rng)

    def equations(self) -> list[str]:
        return describe.equations(self.core, self.options)

    def slots(self) -> dict[str, Slot]:
        own = (
            default_priors.dirichlet_process_slots(self.core.design)
            if self._is_auto
            else default_priors.slots(self.core.design)
        )
        return {"N": SIZE_SLOT, **own}

    @cached_property
    def effects(self) -> list[Effect]:
        return default_priors.effects(self.core.design, self.priors)

    @property
    def seen(self) -> Array:
        return self.core.likelihood.seen

    @property
    def sampler(self) -> Sampler:
        if self._is_auto:
            return Sampler(draws=2000, tune=500, target_accept=0.99, starts=4, correlated=False)
        return Sampler(
            draws=2000, target_accept=0.9, starts=min(estimators.default_starts(self.core.likelihood), 12)
        )

    def is_identified(self, name: str) -> bool:
        return not self._is_auto or name not in ("class_weight", "p", "weight", "main")

    def likelihood_graph(self) -> tuple[Tensor, Tensor]:
        from bayescr.latent import graph

        if self._is_auto:
            return graph.dirichlet_process(self.priors, self.core.likelihood)
        return graph.conditional(self.coefficient_graph(), self.core.likelihood)

    def coefficients(self, free: Values) -> Array:
        params = super().coefficients(free)
        if self._is_auto:
            params[:, : self.core.design.classes - 1] = sticks.log_odds(free)
        return params

    def draw_priors(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        free = super().draw_priors(size, rng)
        if self._is_auto:
            free |= sticks.draw(self.priors["alpha"], self.core.design.classes, size, rng)
        return free

    def log_odds_unseen(self, coefficients: Array) -> Array:
        return self.core.likelihood.log_odds_unseen(coefficients)

    def rough_coefficients(self) -> Array:
        return estimators.starting_points(self.core.likelihood, 1, np.random.default_rng(0))[0]
