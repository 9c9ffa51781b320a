"""The report's prose, for a reader who is no statistician."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bayescr.analysis.findings import Findings, Row
from bayescr.comparison import Average
from bayescr.core.fit import Fit
from bayescr.core.posterior import Posterior
from bayescr.family import FAMILIES, family_of


@dataclass(frozen=True)
class Answer:
    """The estimate in a few large words, and the sentences that qualify it."""

    lead: str
    sentences: list[str]


def answer(findings: Findings, row: Row | None) -> Answer:
    """State the estimate that best answers the question."""
    if row is None or not row.result.ok:
        return Answer("No estimate can be quoted", ["The computation failed its checks: see below."])
    if getattr(row.result, "overlapping", False):
        return Answer(
            "See each stratum", ["Some units are in several strata, so a total would count them twice."]
        )
    model = findings.results[0].model
    size = _rounded(row.result.N)
    meaning = model.estimand.phrase
    lead = f"{'At least about' if row.result.lower_bound else 'About'} {size} {meaning}"
    sentences = []
    if row.interval is None:
        sentences.append("No interval could be found, so the precision of this figure is unknown.")
    elif math.isinf(row.interval.upper):
        lead = f"At least {_rounded(row.interval.lower)} {meaning}"
        sentences.append("These data set no upper limit, so only that lower limit should be quoted.")
    else:
        lower, upper = map(_rounded, row.interval)
        subject = "the lower bound" if row.result.lower_bound else "the true number"
        sentences.append(
            f"The {100 * findings.level:g}% interval for {subject} runs from {lower} to {upper}."
        )
    if seen := sum(findings.seen.values()) or getattr(findings.data, "n", None):
        sentences.append(f"The number seen{'' if model.floor else ' over the whole study'} was {seen:,}.")
    sentences.append(_origin(findings, row))
    if (true_N := getattr(findings.data, "true_N", None)) is not None:
        sentences.append(f"For these data the true number is known: {true_N:,.10g}.")
    return Answer(lead, sentences)


def glossary(findings: Findings) -> list[tuple[str, str]]:
    """Explain the models and terms that the page uses."""
    terms = {"Unit": "One person, animal or thing that is counted. N is the number of them."}
    for family in FAMILIES.values():
        if models := [result.model for result in findings.results if family_of(result.model) is family]:
            terms |= family.terms(models)
    if findings.criterion:
        terms[findings.criterion] = "A score of how well a model fits, less a penalty for its complexity."
    if any(isinstance(result, Posterior) for result in findings.results):
        terms["Posterior"] = "How probable each N is, given the data and the priors. Its median is quoted."
        terms["Prior"] = "What the model assumes about a quantity before it sees the data."
    return list(terms.items())


def methods(findings: Findings) -> str:
    """Write a paragraph that could stand in a paper."""
    results, percent = findings.results, f"{100 * findings.level:g}%"
    where = "" if findings.by is None else f" separately for each value of {findings.by},"
    sentences = [f"N was estimated{where} with {findings.family.description}."]
    fitted = [each for row in findings.rows for each in (row, row.corrected) if each]
    kinds: dict[str, dict[str, None]] = {}
    for row in fitted:
        if row.interval and isinstance(row.result, Fit):
            kinds.setdefault(row.result.model.methods[row.result.method].phrase, {})[row.interval.method] = (
                None
            )
    sentences += [
        f"Estimates by {how} have {percent} {' or '.join(each)} intervals." for how, each in kinds.items()
    ]
    if any(row.delta is not None for row in findings.rows):
        sentences.append(f"Models were ranked by {findings.criterion}.")
    if findings.combined and isinstance(average := findings.combined.result, Average):
        sentences.append(
            f"The average weighs {len(average.weights):,} models by {average.method}, leaves out lower "
            "bounds, and has a tail-area interval that includes their disagreement."
        )
    for row in findings.posteriors or [row for row in findings.rows[:1] if isinstance(row.result, Posterior)]:
        settings, own = row.result.settings, findings.by is None
        subject = f"The posterior of {row.label}" if own else "Each stratum's posterior"
        sentences.append(
            f"{subject} was sampled by NUTS in {settings['chains']} chains of {settings['draws']:,} draws "
            f"after {settings['tune']:,} tuning draws{f', with seed {row.result.seed}' * own}, and is given "
            f"as its median with a {percent} equal-tailed interval."
        )
    seeds = {findings.seed} if findings.seed is not None else {row.result.seed for row in findings.rows}
    if known := sorted(seeds - {None, *(row.result.seed for row in findings.posteriors)}):  # type: ignore[type-var]
        sentences.append(f"The seed was {', '.join(map(str, known))}.")
    stacks = dict.fromkeys(", ".join(map(" ".join, result.versions.items())) for result in results)
    return " ".join([*sentences, f"Software: {'; and '.join(stacks)}."])


def _origin(findings: Findings, row: Row) -> str:
    if findings.by is not None:
        return f"This is the total over the {len(findings.seen):,} values of {findings.by}."
    if isinstance(row.result, Average):
        return (
            f"This is an average of {len(row.result.weights):,} models, weighted by how well each fits, "
            "and its interval includes their disagreement."
        )
    return f"This is the estimate of one model, {row.label}, and it holds only if that model is right."


def _rounded(size: float) -> str:
    return f"{size:,.0f}" if size >= 10 else f"{size:.1f}"
