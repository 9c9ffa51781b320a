"""The usual closed models, and a range of class numbers."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bayescr import validate
from bayescr.base.population import checked_data
from bayescr.closed import Closed
from bayescr.comparison.comparable import CRITERIA
from bayescr.data import CaptureData
from bayescr.errors import SpecificationError
from bayescr.results.fit import Fit
from bayescr.selection.ranking import Selection, attempt, rank

_FORMS = ("Chao", "Poisson", "Darroch", "Gamma")
_STANDARD = (
    ("M0", None),
    ("Mt", None),
    *((model, form) for model in ("Mh", "Mth") for form in _FORMS),
    ("Mb", None),
    ("Mbh", None),
)
_FEWEST_LISTS = {"Mh": 3, "Mth": 3, "Mb": 3, "Mbh": 4}


def standard_models(
    data: CaptureData,
    *,
    method: str = "ml",
    criterion: str = "aic",
    behaviour: bool = True,
    max_captures: int | None = None,
) -> Selection:
    """Fit the closed models that suit the data.

    They are M0, Mt, Mh and Mth in four forms each, Mb and Mbh. Heterogeneity and Mb need three
    lists, and Mbh four. Capture frequencies support only M0 and Mh.

    Parameters
    ----------
    data : CaptureData
        What `bayescr.read` returns.
    method : {"ml", "bias_corrected"}
        Corrected fits have no criterion, and keep the order of the uncorrected ones.
    criterion : {"aic", "bic"}
        What orders them.
    behaviour : bool
        Include Mb and Mbh, which make sense only for occasions in order of time.
    max_captures : int, optional
        Fit M0 and Mh to the units caught at most this often.

    Returns
    -------
    Selection

    Raises
    ------
    EstimationError
        If no model has an estimate.

    Examples
    --------
    >>> import bayescr as cr
    >>> list(cr.selection.standard_models(cr.datasets.load("seber")).fits)
    ['Mt', 'M0']
    """
    data, criterion = checked_data(data), validate.choose("criterion", criterion, CRITERIA)
    method = validate.choose("method", method, ("ml", "bias_corrected"))
    if max_captures is not None:
        Closed(data, max_captures=max_captures)  # Refuses a bad value once, not for each model.
    truncation = f" k≤{max_captures}" if max_captures else ""
    suited = {
        (f"{model} {form}" if form else model) + truncation: (model, form)
        for model, form in _STANDARD
        if (max_captures or data.n_lists) >= _FEWEST_LISTS.get(model, 2)
        and (model in ("M0", "Mh") or (data.has_histories and max_captures is None))
        and (behaviour or "b" not in model)
    }

    def fit(model: str, form: str | None, method: str) -> Fit:
        return Closed(data, model, heterogeneity=form, max_captures=max_captures).fit(method)

    judges = {name: attempt(fit, *each, "ml") for name, each in suited.items()}
    if method == "ml":
        selection = rank(judges, criterion)
    else:
        corrected = {name: attempt(fit, *each, method) for name, each in suited.items()}
        order = f"Corrected fits have no {criterion.upper()}: the order is that of the uncorrected ones."
        selection = rank(corrected, criterion, [order], judges=judges)
    leader = next((name for name, each in selection.fits.items() if not each.lower_bound), "")
    if leader.startswith("Mb") and data.times is None:
        caution = f"{leader} takes the lists to be in order of time. If they are not, use behaviour=False."
        return replace(selection, notes=(*selection.notes, caution))
    return selection


def class_numbers(
    data: CaptureData, classes: Iterable[int] = (1, 2, 3), *, criterion: str = "bic", **options: Any
) -> Selection:
    """Fit a latent class model with each number of classes.

    Parameters
    ----------
    data : CaptureData
        What `bayescr.read` returns.
    classes : sequence of int
        The numbers to try.
    criterion : {"bic", "aic"}
        What orders them. AIC tends to choose too many classes.
    **options
        For `LatentClass`, such as ``main`` or ``weight_covariates``, and for its ``fit``, such as
        ``method`` or ``starts``.

    Returns
    -------
    Selection

    Raises
    ------
    EstimationError
        If no number of classes has an estimate.
    """
    from bayescr.latent import LatentClass

    data, criterion = checked_data(data), validate.choose("criterion", criterion, CRITERIA)
    if isinstance(classes, str) or not isinstance(classes, Iterable) or not (classes := list(classes)):
        raise SpecificationError("classes must list the numbers to try, such as range(1, 5).")
    numbers = sorted({validate.whole_number("classes", number) for number in classes})
    of_model, of_fit = (inspect.signature(each).parameters for each in (LatentClass, LatentClass.fit))
    for name in options:
        validate.choose("option", name, sorted({*of_model, *of_fit} - {"self", "data", "classes"}))
    specification = {name: value for name, value in options.items() if name in of_model}
    settings = {name: value for name, value in options.items() if name not in of_model}

    def fit(number: int) -> Fit:
        # One class has no weights. Only the conditional likelihood stays comparable without their strata.
        is_single = number == 1 and str(settings.get("method")).lower() == "conditional"
        own: dict[str, Any] = specification | ({"weight_covariates": None} if is_single else {})
        return LatentClass(data, number, **own).fit(**settings)

    outcomes = {number: attempt(fit, number) for number in numbers}
    named = {
        outcome.model.label if isinstance(outcome, Fit) else f"{number} class{'es' * (number > 1)}": outcome
        for number, outcome in outcomes.items()
    }
    return rank(named, criterion)
