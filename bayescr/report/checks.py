"""Run the checks, and give each a verdict in plain words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from bayescr import checks
from bayescr.analysis import layout
from bayescr.analysis.findings import Findings
from bayescr.core.posterior import Posterior
from bayescr.errors import BayesCRError
from bayescr.wording import span

_MOST_STRATA = 12
_SAMPLER = "Did the computation work?"
_FIT = "Does the model reproduce the data?"
_PRIOR = "Does the answer come from the data rather than from prior assumptions?"


@dataclass(frozen=True)
class Check:
    """A question, its verdict, the verdict as a sentence, and the evidence."""

    question: str
    verdict: Literal["passed", "warning", "not run"]
    summary: str
    details: tuple[str, ...] = ()


def run(findings: Findings) -> tuple[list[Check], pd.DataFrame | None]:
    """Return the checks, and the table of the predictive one if it ran."""
    sampled = [row for row in (*findings.rows, *findings.posteriors) if isinstance(row.result, Posterior)]
    if not sampled:
        return [Check(_FIT, "not run", "This check simulates from a posterior, and none was sampled.")], None
    failed = [row for row in sampled if not row.result.ok]
    details = tuple(f"{row.label} {layout.sampler_checks(row.result)}." for row in (failed or sampled)[:10])
    if failed:
        sampler = Check(
            _SAMPLER, "warning", "The sampling failed its checks: do not quote its numbers.", details
        )
    else:
        sampler = Check(_SAMPLER, "passed", "Independent runs of the sampler agree with each other.", details)
    sound = {row.label: row.result for row in sampled if row.result.ok}
    if not sound or (findings.by is not None and len(sound) > _MOST_STRATA):
        reason = f"It is run for up to {_MOST_STRATA} strata." if sound else "It needs a sound posterior."
        return [sampler, Check(_FIT, "not run", reason), Check(_PRIOR, "not run", reason)], None
    if findings.by is not None:
        fits = {name: _predictive(each)[0] for name, each in sound.items()}
        priors = {name: _sensitivity(each, findings.level) for name, each in sound.items()}
        return [sampler, _worst(fits), _worst(priors)], None
    posterior = next(iter(sound.values()))
    fit, table = _predictive(posterior)
    return [sampler, fit, _sensitivity(posterior, findings.level)], table


def _worst(by_stratum: dict[str, Check]) -> Check:
    """Merge the strata's checks into the gravest, naming the strata that it holds for."""
    worst = min(by_stratum.values(), key=lambda check: ("warning", "not run", "passed").index(check.verdict))
    alike = {name: check for name, check in by_stratum.items() if check.verdict == worst.verdict}
    details = tuple(part for name, check in alike.items() for part in (f"{name}:", *check.details))
    return Check(worst.question, worst.verdict, f"In {', '.join(alike)}: {worst.summary}", details)


def _predictive(posterior: Posterior) -> tuple[Check, pd.DataFrame | None]:
    try:
        table = checks.posterior_predictive(posterior, seed=posterior.seed or 0)
    except BayesCRError as error:
        return Check(_FIT, "not run", "The data could not be simulated.", (error.message,)), None
    label = posterior.model.label
    count = (
        f"{table['outside'].sum():,} of {len(table):,} observed figures lie outside the simulated range; "
        "about 1 in 20 would by chance."
    )
    if notes := table.attrs["notes"]:
        summary = f"Data simulated from {label} do not look like the real data, so its estimate may be wrong."
        return Check(_FIT, "warning", summary, (*notes, count)), table
    summary = f"Data simulated from {label} look like the real data. That cannot prove its estimate right."
    return Check(_FIT, "passed", summary, (count,)), table


def _sensitivity(posterior: Posterior, level: float) -> Check:
    try:
        table = checks.prior_sensitivity(posterior, level=level)
    except BayesCRError as error:
        return Check(_PRIOR, "not run", "The priors could not be varied.", (error.message,))
    reach = span(table["N"].min(), table["N"].max())
    details = (
        f"With the weight of each prior halved or doubled, the median runs from {reach}.",
        *table.attrs["notes"],
    )
    if table["sensitive"].any():
        return Check(_PRIOR, "warning", "The posterior depends noticeably on its prior assumptions.", details)
    if not table["reliable"].all():
        return Check(
            _PRIOR, "warning", "The effect of the prior assumptions could not be measured well.", details
        )
    return Check(
        _PRIOR, "passed", "Changing the weight of the prior assumptions moves the estimate little.", details
    )
