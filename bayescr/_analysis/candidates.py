"""Fit and rank the models that a plan names, in any family."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

from bayescr import lagged, selection, validate
from bayescr._analysis.plan import LATENT_FIT, LATENT_MODEL, NAMING, Plan
from bayescr.base.model import Model
from bayescr.base.population import NO_RECAPTURES
from bayescr.closed import Closed
from bayescr.comparison.disagreement import model_choice_notes
from bayescr.data import CaptureData
from bayescr.errors import EstimateWarning, EstimationError, SpecificationError
from bayescr.lagged.curves import as_curve
from bayescr.results.fit import Fit
from bayescr.selection.ranking import attempt, rank


@dataclass(frozen=True)
class Ranking:
    """Fits by name, the best first, with the criterion of each that has one."""

    fits: dict[str, Fit]
    failures: dict[str, str]
    criterion: str
    scores: dict[str, float]
    notes: tuple[str, ...] = ()

    @property
    def leader(self) -> str:
        """The first fit that is no lower bound, or else the first."""
        return min(self.fits, key=lambda name: self.fits[name].lower_bound)


def ranked(data: CaptureData, plan: Plan) -> Ranking:
    """Fit the plan's models. Their warnings stay in their notes."""
    with warnings.catch_warnings(action="ignore", category=EstimateWarning):
        return {"closed": _closed, "latent": _latent, "lagged": _lagged}[plan.family](data, plan)


def has_no_fit(plan: Plan) -> bool:
    """Tell whether the plan's model has only a posterior."""
    return "auto" in plan.options.get("classes", ())


def only_model(data: CaptureData, plan: Plan) -> Model | None:
    """Return the model that the plan names, if it names exactly one."""
    options = plan.options
    if plan.family == "closed":
        models = _closed_models(data, plan) if plan.given(*NAMING) and "search" not in options else []
        return models[0] if len(models) == 1 else None
    if plan.family == "lagged":
        names = options.get("model", ())
        return lagged.LaggedRate(data, names[0], options.get("max_lag")) if len(names) == 1 else None
    from bayescr.latent import LatentClass

    classes = options.get("classes", ())
    if has_no_fit(plan):
        if len(classes) > 1 or not plan.sample:
            raise SpecificationError(
                "classes='auto' has only a posterior. Give it alone, and without sample=False."
            )
        plan.refuse("applies to fits, and classes='auto' has none. Leave it out.", *LATENT_FIT, "criterion")
    return LatentClass(data, classes[0], **plan.given(*LATENT_MODEL)) if len(classes) == 1 else None


def fit_settings(plan: Plan) -> dict[str, Any]:
    """Return the keywords for one model's ``fit``."""
    settings = plan.given(*LATENT_FIT, "bootstrap")
    return settings if plan.family == "closed" else settings | {"seed": plan.seed}


def with_priors(model: Model, plan: Plan) -> Model:
    """Give a model the user's priors."""
    try:
        return model.replace(**plan.given("priors")) if "priors" in plan.options else model
    except SpecificationError as error:
        raise SpecificationError(f"{model.label}: {error}") from None


def _from_selection(found: selection.Selection) -> Ranking:
    scores = {name: getattr(fit, found.criterion) for name, fit in found.fits.items()}
    known = {name: score for name, score in scores.items() if score is not None}
    # The failures are listed in full, so their count needs no note.
    notes = tuple(note for note in found.notes if not note.endswith("see failures."))
    return Ranking(found.fits, found.failures, found.criterion.upper(), known, notes)


def _closed(data: CaptureData, plan: Plan) -> Ranking:
    method = validate.choose("method", plan.options.get("method", "ml"), ("ml", "bias_corrected", "map"))
    if "search" in plan.options:
        form, *others = plan.options.get("heterogeneity", [None])
        if others:
            raise SpecificationError("search= takes one form in heterogeneity=. Run it once for each.")
        settings = plan.given("max_order", "criterion", "theta", "stepwise")
        return _from_selection(selection.interaction_search(data, heterogeneity=form, **settings))
    if not plan.given(*NAMING):
        if method == "map" or "engine" in plan.options:
            raise SpecificationError("method='map' and engine= need named models. Name them with model=.")
        if method == "ml" and data.times_caught.max() == 1:
            # Mb alone could give a number, from nothing but the order of the lists' sizes.
            raise EstimationError(
                f"No model could be fitted. {NO_RECAPTURES} Check that the records were matched. "
                "For a removal study use model='Mb'; or name a model and give priors= for N."
            )
        settings = plan.given("criterion", "behaviour", "max_captures")
        return _from_selection(selection.standard_models(data, method=method, **settings))

    criterion = validate.choose("criterion", plan.options.get("criterion", "aic"), ("aic", "bic"))
    engine = validate.choose("engine", plan.options.get("engine", "numpy"), ("numpy", "pymc"))
    models = {model.label: model for model in _closed_models(data, plan)}
    if method == "map":
        models = {name: with_priors(model, plan) for name, model in models.items()}  # type: ignore[misc]
    outcomes = {
        name: attempt(lambda m: m.fit(method, engine=engine), model) for name, model in models.items()
    }
    judges = None if method == "ml" else {name: attempt(model.fit) for name, model in models.items()}
    return _from_selection(rank(outcomes, criterion, judges=judges))


def _closed_models(data: CaptureData, plan: Plan) -> list[Closed]:
    of_form, shared = plan.given("theta", "nonnegative"), plan.given("max_captures", "interactions")
    forms = plan.options.get("heterogeneity", [None])
    wants_form = bool(of_form) or forms != [None]
    implied = ("Mth" if data.has_histories and "max_captures" not in shared else "Mh") if wants_form else "Mt"
    names = plan.options.get("model", [implied])
    # A form of heterogeneity goes to the models that have one; with none, Closed explains the fault.
    takers = [name for name in names if name.lower() in ("mh", "mth")] or names
    return [
        Closed(data, name, heterogeneity=form, **(of_form if name in takers else {}), **shared)
        for name in names
        for form in (forms if name in takers else [None])
    ]


def _latent(data: CaptureData, plan: Plan) -> Ranking:
    settings = plan.given("classes", "criterion", *LATENT_MODEL) | fit_settings(plan)
    if settings.get("method", "").lower() == "map":
        settings |= plan.given("priors")
    if "weight_covariates" in settings:
        settings.setdefault("classes", (2, 3))
    return _from_selection(selection.class_numbers(data, **settings))


def _lagged(data: CaptureData, plan: Plan) -> Ranking:
    settings = plan.given("criterion", "max_lag", "bootstrap", "n_jobs")
    if "model" in plan.options:
        settings["models"] = list(dict.fromkeys(as_curve(name).name for name in plan.options["model"]))
    found = lagged.select(data, seed=plan.seed, **settings)
    fits = found.fits
    scores = dict(zip(fits, found.table[found.criterion], strict=True))
    notes = tuple(model_choice_notes(list(fits.items()), list(found.table["delta"])))
    if not plan.given("method", "engine"):
        return Ranking(dict(fits), found.failures, found.criterion, scores, notes)

    is_map = validate.choose("method", plan.options.get("method", "ml"), ("ml", "map")) == "map"
    validate.choose("engine", plan.options.get("engine", "numpy"), ("numpy", "pymc"))
    models = {name: with_priors(fit.model, plan) if is_map else fit.model for name, fit in fits.items()}
    outcomes = {name: attempt(lambda m: m.fit(**fit_settings(plan)), model) for name, model in models.items()}
    failures = found.failures | {name: why for name, why in outcomes.items() if isinstance(why, str)}
    refits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    if not refits:
        raise EstimationError(f"No model could be fitted. {failures[next(iter(fits))]}")
    return Ranking(refits, failures, found.criterion, {name: scores[name] for name in refits}, notes)
