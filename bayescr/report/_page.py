"""Assemble the page."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from importlib import resources

import jinja2

from bayescr._analysis import layout
from bayescr._analysis.findings import Findings, headline
from bayescr.data import CaptureData, description
from bayescr.report import _checks, _figures, _words

_MOST_FAILURES = 30


def page(findings: Findings, title: str | None = None, reword: Callable[[str], str] = str) -> str:
    """Return the HTML. `reword` is applied to the messages that the checks add."""
    data = findings.data
    checks, predictive = _checks.run(findings)
    checks = [replace(check, details=tuple(map(reword, check.details))) for check in checks]
    pressing, others = _words.sort_notes(findings)
    is_described = isinstance(data, CaptureData)
    facts = [fact for fact in description.facts(data) if fact[0] != "Note"] if is_described else []
    source = getattr(data, "source", "")
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(template).render(
        title=title or ("Population estimate" + f": {source}" * bool(source)),
        answer=_words.answer(findings, headline(findings)),
        cautions=[*(check.summary for check in checks if check.verdict == "warning"), *pressing],
        table=layout.estimates(findings),
        key=layout.key(findings),
        time_scales=layout.time_scales(findings),
        notes=others,
        failures=layout.failures(findings, _MOST_FAILURES),
        glossary=_words.glossary(findings),
        extent=description.title(data) if is_described else "",
        facts=facts,
        data_notes=findings.data_notes,
        checks=checks,
        figures=_figures.draw(findings, predictive),
        assumptions=_words.ASSUMPTIONS[findings.family == "lagged"],
        methods=_words.methods(findings),
        model=repr((findings.posterior or (findings.best or findings.rows[0]).result).model),
        is_stratified=findings.by is not None,
    )
