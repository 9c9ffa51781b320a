"""What a user asked for, and which family of models that means."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayescr import validate
from bayescr.data import CaptureData
from bayescr.family import FAMILIES, Family, Plan
from bayescr.notes import option

SAMPLER = ("draws", "tune", "chains", "cores", "target_accept")
_MANY_OCCASIONS = 30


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
    chosen = (
        _family_for(data, options)
        if family is None
        else FAMILIES[validate.choose("family", family, FAMILIES)]
    )
    level = validate.probability("level", level)
    plan = Plan(chosen, options, sample, level, validate.whole_number("seed", seed, 0), progress)
    for other in FAMILIES.values():
        reason = f"does not apply to {chosen.title}. Leave it out, or use {option('family', other.name)}."
        plan.refuse(reason, *sorted(other.keywords - chosen.keywords))
    chosen.check(plan)
    if not sample:
        reason = f"applies to the posterior. Leave out either it or {option('sample', False)}."
        plan.refuse(reason, *sampler_settings(plan))
        if options.get("method", "").lower() != "map":
            plan.refuse(reason, "priors")
    if not chosen.uses_workers and "by" not in options:
        plan.refuse(
            f"spreads strata or lagged rates over workers. Leave it out, or add {option('by')}.", "n_jobs"
        )
    for name, value in plan.given(*SAMPLER).items():
        (validate.probability if name == "target_accept" else validate.whole_number)(name, value)
    return plan


def sampler_settings(plan: Plan) -> dict[str, Any]:
    """Return what the user gave for a model's ``sample``."""
    return plan.given(*SAMPLER) | plan.given_for("posterior")


def _family_for(data: CaptureData, options: Mapping[str, Any]) -> Family:
    # A table with a column for each of many dates is a sighting log in another layout.
    is_log = data.is_log or (data.times is not None and data.n_lists > _MANY_OCCASIONS)
    design = "sightings" if is_log else "lists"
    claimants = [family for family in FAMILIES.values() if family.claims(data, options)]
    return (claimants or [family for family in FAMILIES.values() if design in family.standard_for])[0]
