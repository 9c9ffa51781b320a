"""The report's prose, for a reader who is no statistician."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bayescr._analysis.findings import Findings, Row, is_grave
from bayescr.comparison import Average
from bayescr.results.posterior import Posterior

ASSUMPTIONS = {
    False: (
        "Nobody joined or left the population while the data were gathered.",
        "Records were matched correctly, and no mark was lost or misread.",
        "Those who were missed resemble those who were seen, in the way that the model describes. "
        "A group that no list can reach is not counted.",
    ),
    True: (
        "Animals were identified correctly, and their marks did not change.",
        "Every animal in the study area is equally easy to identify.",
        "The number present and the rates of movement stayed the same throughout the study.",
    ),
}
"""What no check can test, by whether the model is a lagged rate."""
_MODELS = {
    "M0": "Every unit is equally likely to be seen, on every list.",
    "Mt": "Some lists or occasions find more than others.",
    "Mh": "Some units are easier to find than others. The name after it is the assumed pattern.",
    "Mth": "Both the lists and the units differ. The name after it is the assumed pattern.",
    "Mb": "Being caught once changes the chance of being caught again.",
    "Mbh": "Being caught once changes the chance of being caught again, and the units differ too.",
    "LC": "The population is made of classes that differ in how easily they are seen.",
    "A": "No animal arrives or leaves.",
    "B": "Animals leave for good, and others replace them.",
    "C": "Animals leave, and come back later.",
    "C+mortality": "Animals leave and come back, and some die or leave for good.",
}
_FAMILIES = {
    "closed": "loglinear capture-recapture models for a closed population",
    "latent": "latent class capture-recapture models",
    "lagged": "models of the lagged identification rate",
}
_ESTIMATORS = {
    "ml": "maximum likelihood",
    "bias_corrected": "the bias correction of Rivest and Lévesque (2001)",
    "unconditional": "the unconditional likelihood",
    "conditional": "the conditional likelihood",
    "map": "the posterior mode",
}


@dataclass(frozen=True)
class Answer:
    """The estimate in a few large words, and the sentences that qualify it."""

    lead: str
    sentences: list[str]


def answer(findings: Findings, row: Row | None) -> Answer:
    """State the estimate that best answers the question."""
    if row is None or row.failed:
        return Answer("No estimate can be quoted", ["The computation failed its checks: see below."])
    if getattr(row.result, "_overlapping", False):
        return Answer(
            "See each stratum", ["Some units are in several strata, so a total would count them twice."]
        )
    is_lagged, size = findings.family == "lagged", _rounded(row.result.N)
    meaning = "present at a time" if is_lagged else "in the population"
    lead = f"{'At least about' if row.lower_bound else 'About'} {size} {meaning}"
    sentences = []
    if row.interval is None:
        sentences.append("No interval could be found, so the precision of this figure is unknown.")
    elif math.isinf(row.interval.upper):
        lead = f"At least {_rounded(row.interval.lower)} {meaning}"
        sentences.append("These data set no upper limit, so only that lower limit should be quoted.")
    else:
        lower, upper = map(_rounded, row.interval)
        subject = "the lower bound" if row.lower_bound else "the true number"
        sentences.append(
            f"The {100 * findings.level:g}% interval for {subject} runs from {lower} to {upper}."
        )
    if seen := sum(findings.seen.values()) or getattr(findings.data, "n", None):
        sentences.append(f"The number seen{' over the whole study' * is_lagged} was {seen:,}.")
    sentences.append(_origin(findings, row))
    if (true_N := getattr(findings.data, "true_N", None)) is not None:
        sentences.append(f"For these data the true number is known: {true_N:,.10g}.")
    return Answer(lead, sentences)


def sort_notes(findings: Findings) -> tuple[list[str], list[str]]:
    """Return the notes that must be read with the answer, and the others."""
    leading = {f"{row.label} posterior" for row in findings.posteriors}
    leading |= {findings.best.label} if findings.best else set()
    pressing = [note for note in findings.notes if note.grave or leading.intersection(note.about)]
    others = [str(note) for note in findings.notes if note not in pressing]
    return [*filter(is_grave, findings.data_notes), *map(str, pressing)], others


def glossary(findings: Findings) -> list[tuple[str, str]]:
    """Explain the models and terms that the page uses."""
    used = {result.model.label.split()[0] for result in findings.results}
    terms = [("Unit", "One person, animal or thing that is counted. N is the number of them.")]
    terms += [(name, meaning) for name, meaning in _MODELS.items() if name in used]
    if any(result.model.options.get("interactions") for result in findings.results):
        terms.append(("a:b", "Being on list a changes the chance of being on list b."))
    if findings.criterion:
        terms.append(
            (findings.criterion, "A score of how well a model fits, less a penalty for its complexity.")
        )
    if any(isinstance(result, Posterior) for result in findings.results):
        terms.append(
            ("Posterior", "How probable each N is, given the data and the priors. Its median is quoted.")
        )
        terms.append(("Prior", "What the model assumes about a quantity before it sees the data."))
    return terms


def methods(findings: Findings) -> str:
    """Write a paragraph that could stand in a paper."""
    results, percent = findings.results, f"{100 * findings.level:g}%"
    where = "" if findings.by is None else f" separately for each value of {findings.by},"
    sentences = [f"N was estimated{where} with {_FAMILIES[findings.family]}."]
    fitted = [each for row in findings.rows for each in (row, row.corrected) if each]
    for method, words in _ESTIMATORS.items():
        rows = [row for row in fitted if row.result.method == method]
        if kinds := " or ".join(dict.fromkeys(row.interval.method for row in rows if row.interval)):
            composite = (
                words.replace("likelihood", "composite likelihood") if findings.family == "lagged" else words
            )
            sentences.append(f"Estimates by {composite} have {percent} {kinds} intervals.")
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
