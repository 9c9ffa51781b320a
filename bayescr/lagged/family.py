"""Lagged rates, as the analysis and the report meet them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, ClassVar

from bayescr import validate
from bayescr.comparison.selection import Selection, attempt, rank
from bayescr.core.model import Model
from bayescr.data import CaptureData
from bayescr.errors import SpecificationError
from bayescr.family import Family, Figure, Plan
from bayescr.flags import Flag, number, whole
from bayescr.lagged.curves import BUILT_IN, as_curve
from bayescr.lagged.figures import lagged_rate
from bayescr.lagged.model import LaggedRate
from bayescr.lagged.results import LaggedFit
from bayescr.lagged.selection import select
from bayescr.notes import Note, info, option
from bayescr.wording import amount, span

_MEANINGS = {
    "A": "No animal arrives or leaves.",
    "B": "Animals leave for good, and others replace them.",
    "C": "Animals leave, and come back later.",
    "C+mortality": "Animals leave and come back, and some die or leave for good.",
}
_MOST_CURVES = 4


class LaggedFamily(Family):
    """The built-in curves, ranked."""

    model_class = LaggedRate
    title = "lagged rates"
    description = "models of the lagged identification rate"
    assumptions = (
        "Animals were identified correctly, and their marks did not change.",
        "Every animal in the study area is equally easy to identify.",
        "The number present and the rates of movement stayed the same throughout the study.",
    )
    model_names = tuple(_MEANINGS)
    designs = ("sightings",)
    role = "standard"
    quick_options: ClassVar = {"bootstrap": 0}
    flags = (
        Flag("--max-lag", "X", "the longest lag to use", number),
        Flag("--bootstrap", "N", "refits to bootstrap samples of the animals", whole, "fit"),
        Flag("--no-adjust", "", "sample the unadjusted, overconfident posterior", stage="posterior"),
    )
    uses_workers = True

    def claims(self, data: CaptureData, options: Mapping[str, Any]) -> bool:
        with suppress(SpecificationError, KeyError):
            return bool(as_curve(options["model"][0]))
        rates = set(BUILT_IN["C+mortality"].names) - {"N"}
        return data.times is not None and any(name in rates for name in options.get("priors", ()))

    def named_model(self, data: CaptureData, plan: Plan) -> Model | None:
        curves = plan.options.get("model", ())
        return LaggedRate(data, curves[0], **plan.given_for("model")) if len(curves) == 1 else None

    def candidates(self, data: CaptureData, plan: Plan) -> Selection:
        settings = plan.given("criterion", "max_lag", "bootstrap", "n_jobs")
        if "model" in plan.options:
            settings["models"] = list(
                {curve.name: curve for curve in map(as_curve, plan.options["model"])}.values()
            )
        ranked = select(data, seed=plan.seed, **settings)
        if not plan.given("method", "engine"):
            return ranked
        is_map = validate.choose("method", plan.options.get("method", "ml"), LaggedRate.methods) == "map"
        validate.choose("engine", plan.options.get("engine", "numpy"), ("numpy", "pymc"))
        models = {
            name: plan.with_priors(fit.model) if is_map else fit.model for name, fit in ranked.fits.items()
        }
        outcomes = {name: attempt(model.fit, **self.fit_settings(plan)) for name, model in models.items()}
        refits = rank(outcomes | ranked.failures, ranked.ranked_by, judges=ranked.fits, decimals=4)
        return replace(refits, scores={name: ranked.scores[name] for name in refits.fits})

    def remarks(self, data: CaptureData) -> list[Note]:
        text = (
            "N is the mean number present at one time, not the number that ever visit. If none arrive "
            f"or leave, {option('design', 'occasions')} estimates the whole population."
        )
        return [info("mean-present", text)]

    def terms(self, models: Sequence[Any]) -> dict[str, str]:
        used = {model.curve.name for model in models}
        return {name: meaning for name, meaning in _MEANINGS.items() if name in used}

    def key(self, labelled: Mapping[str, Any]) -> str:
        curves = sorted(model.label for label, model in labelled.items() if label != model.label)
        return f"Models: {'; '.join(curves)}." if curves else ""

    def side_estimates(self, label: str, result: Any, level: float) -> tuple[str, list[str]]:
        is_fit = isinstance(result, LaggedFit)
        table = result.intervals(level) if is_fit else result.summary(level)
        unit = result.model.study.time_unit
        meanings = {
            "mean_time_in": f"Mean stay, in {unit}",
            "mean_time_out": f"Mean time away, in {unit}",
            "mortality_rate": f"Rate of dying or leaving for good, with time in {unit}",
        }
        lines = []
        for name in (name for name in meanings if name in table.index):
            value, lower, upper = table.loc[name].iloc[:3]
            lines.append(f"{meanings[name]}: {amount(value)} ({span(lower, upper)})")
        return f"Movement, by the {'fit' if is_fit else 'posterior'} of {label}", lines

    def figures(self, results: Mapping[str, Any], level: float) -> list[Figure]:
        caption = (
            "The chance that an animal identified after some time is a given one seen now. It falls as "
            "animals leave, and levels off if they come back. A good curve passes near the points."
        )
        curves = dict(islice(results.items(), _MOST_CURVES))
        return [Figure(partial(lagged_rate, curves, level=level), 4.2, caption)]
