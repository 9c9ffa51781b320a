"""What a user must know before quoting a lagged rate's estimates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayescr.arrays import Array
from bayescr.lagged.calibration import inflation_towards
from bayescr.lagged.curves import BuiltIn
from bayescr.lagged.likelihood import evaluate
from bayescr.lagged.profiles import ProfileTable
from bayescr.lagged.search import Problem
from bayescr.lagged.study import Study
from bayescr.notes import Note, caution, either, info, option, warning

_FEW_RESIGHTED = 10
_CLEAR_MISFIT = 16.0  # A scaled deviance that chance passes about once in a thousand times.

EQUAL_ANIMALS = caution(
    "equal-animals",
    "N assumes that all animals present are equally easy to see. If they are not it is too low, "
    "and the data seldom show that.",
)
_UNADJUSTED = warning(
    "unadjusted",
    "This posterior is not adjusted for animals shared between pairs of occasions, so its intervals "
    "can be far too narrow. Quote the adjusted one.",
)
NOT_CONVERGED = warning(
    "not-converged", "The search did not converge. Raise max_iterations, or give other starts."
)
LINEARISED = info(
    "no-refits",
    "The data are large, so CLIC and the band use the bootstrap's linear approximation. "
    f"Give {option('bootstrap')} for refits.",
)
_PAIRS_ONLY = warning(
    "pairs-only",
    "A pairwise table does not say which animals its pairs share, so the errors allow only "
    "for c-hat and can be far too small. Fit the sightings themselves before quoting an interval.",
)
_OWN_CURVE = info(
    "own-curve",
    "A curve of your own cannot be simulated, so its errors rest on the bootstrap alone and can be "
    "too small for rates. Check them against a built-in model.",
)
_NO_TIMES = info(
    "no-times",
    "The occasions have no times, and are taken to be evenly spaced: rates are per occasion. "
    f"Give {option('times')} when reading if they are not.",
)


def highest_chance(problem: Problem, point: Array) -> tuple[float, str]:
    """Return the greatest n_j R, and where it is reached."""
    cells = problem.exact
    chances = cells.chances(problem.curve.log_rates(point[None], cells.lags)[0])
    cell = chances.argmax()
    return chances[cell], f"at lag {cells.lags[cells.index[cell]]:g} with {cells.later[cell]:g} seen"


def about_the_model(study: Study, point: Array) -> list[Note]:
    """Return the notes that hold however the model is estimated, given a point near the maximum."""
    problem, calibration, sightings = study.problem, study.calibration, study.sightings
    notes = []
    chance, where = highest_chance(problem, point)
    if chance > 0.95:
        text = f"n_j R nearly reaches 1 ({chance:.3f} {where}), so the largest occasion holds N up."
        remedy = " Check whether it pools several days, or caught an influx."
        notes.append(warning("largest-occasion", text, remedy))
    if sightings is None:
        return [*notes, _PAIRS_ONLY, EQUAL_ANIMALS]

    general = study.general
    gain = 2 * (general.loglik - evaluate(problem.curve, problem.exact, point[None])[0][0]) if general else 0
    if (
        general
        and gain > _CLEAR_MISFIT * max(general.c_hat, 1)
        and gain > _CLEAR_MISFIT * inflation_towards(problem, sightings, calibration, general.log_rates)
    ):
        text = f"Model {general.name} fits the rates far better than this curve, whose N may be badly wrong."
        how = either("with lagged.select", "by leaving out --model", "model")
        notes.append(warning("misfit", f"{text} Compare the models {how}."))
    if calibration.unevenness > 1:
        text = (
            f"Animals differ in their resightings {calibration.unevenness:.1f} times as much as this "
            "model allows. The intervals are widened, but if some animals are easier to see N is too "
            "low. Try a fuller model, or fit groups such as the sexes apart."
        )
        notes.append(warning("unequal-animals", text))
    data = sightings.data
    if (resighted := data.counts[data.times_caught > 1].sum()) < _FEW_RESIGHTED:
        text = f"Only {resighted} of the animals were seen again, so the intervals are rough."
        notes.append(warning("few-resighted", text, " Gather more sightings, or use the simplest model."))
    if not isinstance(problem.curve, BuiltIn):
        notes.append(_OWN_CURVE)
    if data.times is None:
        notes.append(_NO_TIMES)
    return [*notes, EQUAL_ANIMALS]


def about_draws(study: Study, sizes: Array, is_adjusted: bool) -> list[Note]:
    """Return the notes of a posterior."""
    notes = [] if is_adjusted else [_UNADJUSTED]
    notes += about_the_model(study, study.calibration.centre)
    notes += about_identification(study.problem, study.profiles, prior=True)
    if np.mean(sizes < study.pairs.mean_seen) > 0.025:
        text = (
            f"The posterior reaches below the {study.pairs.mean_seen:.4g} seen on an average "
            "occasion, which N cannot. Use a simpler model, or a prior on N that starts there."
        )
        notes.append(warning("below-seen", text))
    return notes


def about_identification(problem: Problem, profiles: Mapping[str, ProfileTable], prior: bool) -> list[Note]:
    """Name each quantity that the observed lags leave without a lower or an upper limit."""
    lags = f"Lags of {problem.pairs.lag[0]:g} to {problem.pairs.lag[-1]:g}"
    notes = []
    for name, table in profiles.items():
        below, above = table.reaches()
        if not (below or above):
            continue
        fault = "set no upper limit"
        if below:
            fault = "set no limit on either side" if above else f"cannot tell it from {table.floor:.4g}"
        consequence = "That side of its posterior comes from the prior." if prior else ""
        remedy = "Quote only its other limit, or" if below != above else "Do not quote it;"
        parts = [
            f"{lags} do not identify {name}: they {fault}.",
            consequence,
            f"{remedy} use a simpler model.",
        ]
        notes.append(warning("unidentified", " ".join(filter(None, parts))))
    return notes
