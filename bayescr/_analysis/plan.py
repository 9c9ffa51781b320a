"""What a user asked for, and which family of models that means."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from bayescr import validate
from bayescr.data import CaptureData
from bayescr.errors import SpecificationError
from bayescr.lagged.curves import as_curve

FAMILIES = {"closed": "closed models", "latent": "latent class models", "lagged": "lagged rates"}
LATENT_MODEL = (
    "link",
    "main",
    "weight_covariates",
    "capture_covariates",
    "covariate_effect",
    "interactions",
    "interaction_effect",
    "lag",
    "lag_effect",
    "categorical",
    "max_classes",
)
LATENT_FIT = ("method", "engine", "starts", "tolerance", "max_iterations")
NAMING = ("model", "heterogeneity", "theta", "nonnegative", "interactions")
"""The options that replace the standard set of closed models."""
SAMPLER = ("draws", "tune", "chains", "cores", "target_accept", "augment", "adjust")

_MANY_OCCASIONS = 30
_CLOSED = ("heterogeneity", "theta", "nonnegative", "max_captures", "interactions", "behaviour")
_APPLIES = {
    "closed": {"model", *_CLOSED, "search", "max_order", "stepwise", "augment"},
    "latent": {"classes", *LATENT_MODEL, *LATENT_FIT, "augment"} - {"method", "engine"},
    "lagged": {"model", "max_lag", "bootstrap", "adjust"},
}
_CLOSED_MODELS = ("m0", "mt", "mh", "mth", "mb", "mbh")


@dataclass(frozen=True)
class Plan:
    """A checked request. `options` holds only what the user gave, under the library's keywords."""

    family: str
    options: Mapping[str, Any] = field(default_factory=dict)
    sample: bool = True
    level: float = 0.95
    seed: int = 0
    progress: bool = False

    def given(self, *names: str) -> dict[str, Any]:
        """Return those of the named options that the user gave."""
        return {name: self.options[name] for name in names if name in self.options}

    def say(self, message: str) -> None:
        """Report progress on standard error."""
        if self.progress:
            sys.stdout.flush()
            print(message, file=sys.stderr)

    def refuse(self, reason: str, *names: str) -> None:
        """Refuse options that would have no effect."""
        for name in self.given(*names):
            off = "False" if self.options[name] is False else ""
            raise SpecificationError(f"{name}={off} {reason}")


def make_plan(
    data: CaptureData,
    *,
    family: str | None = None,
    sample: bool = True,
    level: float = 0.95,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> Plan:
    """Choose the family, and refuse at once whatever does not belong to the request."""
    family = _family_for(data, options) if family is None else validate.choose("family", family, FAMILIES)
    level, seed = validate.probability("level=", level), validate.whole_number("seed=", seed, 0)
    plan = Plan(family, options, sample, level, seed, progress)
    for other, names in _APPLIES.items():
        plan.refuse(
            f"does not apply to {FAMILIES[family]}. Leave it out, or use family={other!r}.",
            *sorted(names - _APPLIES[family]),
        )
    if "search" in options:
        fixed = ("model", "interactions", "nonnegative", "max_captures", "behaviour", "method", "engine")
        plan.refuse("does not apply to search=. Leave one of them out.", *fixed)
    else:
        plan.refuse(
            "belongs to a search of interactions. Add search=, or leave it out.", "max_order", "stepwise"
        )
    if plan.given(*NAMING):
        plan.refuse("applies only to the standard set of models. Leave it out.", "behaviour")
    if not sample:
        idle = SAMPLER if options.get("method", "").lower() == "map" else (*SAMPLER, "priors")
        plan.refuse("applies to the posterior. Leave out either it or sample=False.", *idle)
    if family != "lagged" and "by" not in options:
        plan.refuse("spreads strata or lagged rates over workers. Leave it out, or add by=.", "n_jobs")
    for name, value in plan.given("draws", "tune", "chains", "cores", "starts", "max_iterations").items():
        validate.whole_number(f"{name}=", value)
    if "target_accept" in options:
        validate.probability("target_accept=", options["target_accept"])
    return plan


def _family_for(data: CaptureData, options: Mapping[str, Any]) -> str:
    if "classes" in options:
        return "latent"
    if "model" in options:
        first = options["model"][0]
        if first.lower() in _CLOSED_MODELS:
            return "closed"
        with suppress(SpecificationError):
            as_curve(first)
            return "lagged"
    if options.keys() & (_APPLIES["latent"] - _APPLIES["closed"]):
        return "latent"
    # A table with a column for each of many dates is a sighting log in another layout.
    return (
        "lagged" if data.is_log or (data.times is not None and data.n_lists > _MANY_OCCASIONS) else "closed"
    )
