"""What a user must know about a latent class estimate."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from bayescr.arrays import Array
from bayescr.base.model import Caution
from bayescr.inference.optimise import FLAT
from bayescr.latent.estimators import Estimate
from bayescr.latent.strata import Stratified

_AT_INFINITY = 10  # A logit beyond this is a probability within 1 in 20,000 of 0 or 1.
_REMEDY = "Use fewer classes or a simpler main, or sample()."


def about_classes(model: Stratified, params: Array, size: float) -> list[str]:
    """Name empty classes, classes that coincide, and probabilities on the boundary."""
    notes: list[str] = []
    p, members = model.capture_probabilities(params[None])[0], size * model.class_weights(params[None])[0]
    filled = np.flatnonzero(members >= 0.5)
    notes += [
        Caution(f"Class {h + 1} is empty: it holds less than one unit. Use fewer classes.")
        for h in np.flatnonzero(members < 0.5)
    ]
    capture = model.design.expand(params)[:, 1 + len(model.design.weight_names) :]
    notes += [
        Caution(
            f"Classes {h + 1} and {k + 1} coincide, so one of them is in effect empty. Use fewer classes."
        )
        for h, k in pairwise(filled)
        if np.abs(capture[h] - capture[k]).max() < 0.01
    ]
    extreme = np.minimum(p, 1 - p) < np.exp(-_AT_INFINITY)
    where = [f"class {h + 1} on {model.design.lists[j]}" for h, j in np.argwhere(extreme) if h in filled]
    blocks = [block for block, labels in model.design.blocks.items() for _ in labels]
    where += [
        name
        for name, block, value in zip(model.design.names, blocks, params, strict=True)
        if abs(value) > _AT_INFINITY and block != "main" and len(filled) == len(members)
    ]
    if where:
        shown = "; ".join(where[:4]) + (f"; and {len(where) - 4} more" if len(where) > 4 else "")
        notes.append(
            Caution(
                f"The estimate is on the boundary, with a probability of 0 or 1 ({shown}). Standard errors "
                "are unreliable there: quote the profile interval, or sample()."
            )
        )
    return notes


def about_search(found: Estimate, seen: int, *, is_fixed: bool) -> list[str]:
    """Say how sure the maximum is."""
    search, notes = found.search, list[str]()
    size = seen + found.unseen.sum()
    if not search.converged[0]:
        notes.append(
            Caution("The search did not converge, so this is not the maximum. Raise max_iterations.")
        )
    elif found.least_curvature < FLAT:
        notes.append(
            Caution(
                "The information matrix is singular: some parameters are not determined, and their "
                f"standard errors mean nothing. {_REMEDY}"
            )
        )
    if not is_fixed and found.unseen.sum() < 1e-3:
        notes.append(
            Caution(
                "N is on the boundary: no unit appears to have been missed. Quote the profile interval, "
                "not the standard error."
            )
        )
    if len(search.values) > 1 and search.reached_best <= max(len(search.values) // 10, 1):
        notes.append(
            f"Only {search.reached_best} of {len(search.values)} starts reached the best value, so a "
            "better one may exist. Raise starts."
        )
    for gap, rival in zip(found.gaps, seen + found.rivals[:, -1], strict=True):
        if gap < 2 and abs(np.log(rival / size)) > 0.05:
            other = f"N = {rival:,.0f}" if rival < 1000 * size else "no finite N"
            notes.append(
                f"Another maximum, only {gap:.2f} lower in log-likelihood, has {other}. Quote the "
                "interval, which covers both."
            )
            break
    return notes
