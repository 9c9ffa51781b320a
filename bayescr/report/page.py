"""Assemble the page."""

from __future__ import annotations

from collections.abc import Callable
from importlib import resources
from typing import Any

import jinja2

from bayescr.analysis import layout
from bayescr.analysis.findings import Findings
from bayescr.data import CaptureData, description
from bayescr.report import checks, figures, words

_MOST_FAILURES = 30


def page(findings: Findings, title: str | None = None, spell: Callable[[Any], Any] | None = None) -> str:
    """Return the HTML. `spell` may rewrite each message, as in flags."""
    data = findings.data
    verdicts, predictive = checks.run(findings)
    pressing = [note for note in findings.data_notes if note.is_grave]
    cautions = [*pressing, *(remark.text for remark in findings.remarks if remark.is_pressing)]
    is_described = isinstance(data, CaptureData)
    facts = [fact for fact in description.facts(data) if fact[0] != "Note"] if is_described else []
    source = getattr(data, "source", "")
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=spell,
    )
    return environment.from_string(template).render(
        title=title or ("Population estimate" + f": {source}" * bool(source)),
        answer=words.answer(findings, findings.headline),
        cautions=[*(check.summary for check in verdicts if check.verdict == "warning"), *cautions],
        table=layout.estimates(findings),
        key=layout.key(findings),
        side_estimates=layout.side_estimates(findings),
        notes=[remark.text for remark in findings.remarks if not remark.is_pressing],
        failures=layout.failures(findings, _MOST_FAILURES),
        glossary=words.glossary(findings),
        extent=description.title(data) if is_described else "",
        facts=facts,
        data_notes=findings.data_notes,
        checks=verdicts,
        figures=figures.draw(findings, predictive),
        assumptions=findings.family.assumptions,
        methods=words.methods(findings),
        model=repr((findings.posterior or (findings.best or findings.rows[0]).result).model),
        is_stratified=findings.by is not None,
    )
