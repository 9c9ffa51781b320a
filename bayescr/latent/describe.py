"""A latent class model in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayescr.latent.strata import Stratified

_MAIN = {
    "free": "one for each class and list",
    "same": "one for each class",
    "rasch": "a class's plus a list's",
}
_LAG = {
    "previous": "capture on the list before",
    "sum": "the number of earlier captures",
    "any": "any earlier capture",
}
_VARIES = {"shared": "one effect for all", "both": "an effect for each class and list or pair"}


def _pairs(options: Mapping[str, Any]) -> str:
    return ", ".join(map(":".join, options["interactions"]))


def label(options: Mapping[str, Any]) -> str:
    """Return a short name for the model with these options."""
    return _with_terms(f"LC {options['classes']} {options['main']}".removesuffix(" free"), options)


def usual_name(options: Mapping[str, Any]) -> tuple[str, str] | None:
    """Return the author, if any, and the form by which the model with these options is known."""
    classes = options["classes"]
    is_additive = classes == 1 or options["main"] != "free"
    if not is_additive or options["lag"] not in (None, "any") or options["lag_effect"] != "shared":
        return None
    form = "M" + ("" if options["main"] == "same" else "t") + ("b" if options["lag"] else "")
    if classes > 1:
        return "Pledger", f"{form}h"
    if options["capture_covariates"]:
        return "Huggins", f"{form}h"
    return ("", form) if form == "Mtb" else None


def usual_label(options: Mapping[str, Any]) -> str:
    """Return the model's usual name with any further terms, or `label` if it has no such name."""
    known_as = usual_name(options)
    if known_as is None:
        return label(options)
    name = " ".join(known_as).strip()
    if options["classes"] > 2:
        name += f" ({options['classes']} classes)"
    return _with_terms(name, {**options, "lag": None})


def _with_terms(name: str, options: Mapping[str, Any]) -> str:
    terms = [
        (name, "shared"),
        (options["weight_covariates"] and f"weights({', '.join(options['weight_covariates'])})", "shared"),
        (", ".join(options["capture_covariates"]), options["covariate_effect"]),
        (_pairs(options), options["interaction_effect"]),
        (options["lag"] and f"lag {options['lag']}", options["lag_effect"]),
    ]
    return " + ".join(text if how == "shared" else f"{text} by {how}" for text, how in terms if text)


def equations(model: Stratified, options: Mapping[str, Any]) -> list[str]:
    """Return the model's equations, one sentence each."""
    design = model.design

    def varying(how: str) -> str:
        return _VARIES.get(how, f"an effect for each {how}")

    mixture = "a Dirichlet-process mixture of at most " * (options["classes"] == "auto")
    form = (
        "logit P(y_j = 1 | earlier lists) = a_j"
        if design.link == "logit"
        else "log P(y) = constant + Σ a_j y_j"
    )
    lines = [
        f"{model.data.n:,} units on {design.n_lists} lists. Classes: {mixture}{design.classes}. "
        f"Strata: {len(model.first_rows):,}.",
        not model.data.has_histories and "Only each unit's number of captures is known.",
        model.likelihood.has_missed_cells and "Cells where a unit could not have been recorded are left out.",
        design.weight_names and f"Class weights are multinomial logit in {', '.join(design.weight_names)}.",
        f"Within a class, {form}{' + b g_j' * bool(design.lag)}{' + Σ b y_i y_j' * bool(design.pairs)}.",
        f"a_j has a main effect: {_MAIN[design.main]}.",
        design.capture_names
        and f"It adds {', '.join(design.capture_names)}, with {varying(design.covariate_effect)}.",
        design.pairs and f"The pairs are {_pairs(options)}, with {varying(design.interaction_effect)}.",
        design.lag and f"g_j is {_LAG[design.lag]}, with {varying(design.lag_effect)}.",
    ]
    return [str(line) for line in lines if line]
