"""What a user must know about a latent class estimate."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from bayescr.arrays import Array
from bayescr.core.posterior import Values
from bayescr.inference.optimise import FLAT
from bayescr.latent.estimators import Estimate
from bayescr.latent.strata import Stratified
from bayescr.notes import Note, info, keyword, warning
from bayescr.population.model import THE_POSTERIOR
from bayescr.wording import some_of

_AT_INFINITY = 10  # A logit beyond this is a probability within 1 in 20,000 of 0 or 1.
_NOT_CONVERGED = warning(
    "not-converged",
    f"The search did not converge, so this is not the maximum. Raise {keyword('max_iterations')}.",
)
_SINGULAR = warning(
    "singular",
    "The information matrix is singular: some parameters are not determined, and their standard errors "
    f"mean nothing. Use fewer classes or a simpler main, or {THE_POSTERIOR}.",
)
_NONE_MISSED = warning(
    "boundary",
    "N is on the boundary: no unit appears to have been missed. Quote the profile interval, "
    "not the standard error.",
)


def about_classes(model: Stratified, params: Array, size: float) -> list[Note]:
    """Name empty classes, classes that coincide, and probabilities on the boundary."""
    notes = []
    p, members = model.capture_probabilities(params[None])[0], size * model.class_weights(params[None])[0]
    filled = np.flatnonzero(members >= 0.5)
    notes += [
        warning("empty-class", f"Class {h + 1} is empty: it holds less than one unit. Use fewer classes.")
        for h in np.flatnonzero(members < 0.5)
    ]
    capture = model.design.expand(params)[:, 1 + len(model.design.weight_names) :]
    notes += [
        warning(
            "same-classes",
            f"Classes {h + 1} and {k + 1} coincide, so one of them is in effect empty. Use fewer classes.",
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
        text = (
            f"The estimate is on the boundary, with a probability of 0 or 1 ({some_of(where, 4, '; ')}). "
            f"Standard errors are unreliable there: quote the profile interval, or {THE_POSTERIOR}."
        )
        notes.append(warning("probability-on-boundary", text))
    return notes


def about_search(found: Estimate, seen: int, *, is_fixed: bool) -> list[Note]:
    """Say how sure the maximum is."""
    search = found.search
    size = seen + found.unseen.sum()
    notes = []
    if not search.converged[0]:
        notes.append(_NOT_CONVERGED)
    elif found.least_curvature < FLAT:
        notes.append(_SINGULAR)
    if not is_fixed and found.unseen.sum() < 1e-3:
        notes.append(_NONE_MISSED)
    if len(search.values) > 1 and search.reached_best <= max(len(search.values) // 10, 1):
        text = f"Only {search.reached_best} of {len(search.values)} starts reached the best value"
        notes.append(info("few-starts", f"{text}, so a better one may exist. Raise {keyword('starts')}."))
    for gap, rival in zip(found.gaps, seen + found.rivals[:, -1], strict=True):
        if gap < 2 and abs(np.log(rival / size)) > 0.05:
            other = f"N = {rival:,.0f}" if rival < 1000 * size else "no finite N"
            text = f"Another maximum, only {gap:.2f} lower in log-likelihood, has {other}."
            return [*notes, info("rival-maximum", f"{text} Quote the interval, which covers both.")]
    return notes


def about_draws(values: Values, is_auto: bool) -> list[Note]:
    """Say where a posterior has too many classes, or too few."""
    if not is_auto:
        members = np.median(values["class_weight"] * values["N"][:, None], axis=0)
        empty = np.flatnonzero(members < 2)
        return [info("empty-class", f"Class {h + 1} is nearly empty. Use fewer classes.") for h in empty]
    text = "The lists cannot identify a mixture of any size, so N depends on its priors"
    notes = [info("mixture-unidentified", f"{text} however many units are seen.")]
    if np.median(values["class_weight"].min(axis=1)) > 0.01:
        text = f"Every class of the truncated mixture is in use. Raise {keyword('max_classes')}."
        notes.append(warning("truncated", text))
    return notes
