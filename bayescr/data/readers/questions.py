"""What readers ask where a source can be read in several ways. Each answer is tried before it is offered."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescr.data.readers.keywords import PLURAL, Keywords
from bayescr.data.readers.table import Column
from bayescr.data.records import Records
from bayescr.data.text import listing, several
from bayescr.errors import BayesCRError, DataError
from bayescr.notes import option

_MOST_CHOICES = 6


@dataclass(frozen=True)
class Choice:
    """Keywords that would settle a question, and the case in which they are right."""

    keywords: dict[str, Any]
    case: str = ""


class Question(DataError):
    """The source can be read in more than one way. `choices` are the ways, the likeliest first."""

    choices: Sequence[Choice] = ()
    ranked = True
    # What to say after the choices, if they may all be wrong.
    otherwise = ""

    @classmethod
    def of(cls, finding: str, choices: Iterable[Choice], *, ranked: bool = True) -> "Question":
        """Make a question. Unless its choices are `ranked`, none is known to be likelier than another."""
        question = cls(finding)
        question.choices = list(choices)[:_MOST_CHOICES]
        question.ranked = ranked
        return question


def with_advice(question: Question, keywords: Keywords, attempt: Callable[[Keywords], Records]) -> Question:
    """Return the question with the choices that can be followed, and what each would give."""
    offers: list[tuple[Choice, str]] = []
    for choice in question.choices:
        choice = replace(choice, keywords=_with_given(choice.keywords, keywords))
        # The likeliest reading stays whatever happens, or a slip elsewhere would leave only the wrong ones.
        dispensable = question.ranked and bool(offers)
        try:
            records = attempt(keywords.changed(**choice.keywords))
        except Question:
            offers.append((choice, "which leaves another question"))
        except BayesCRError:
            if not dispensable:
                offers.append((choice, "which meets another fault"))
        else:
            if not (dispensable and "time" in choice.keywords and records.times_caught.max() == 1):
                offers.append((choice, _outcome(records, choice)))
    advice = ", or ".join(f"{_as_typed(choice)} ({outcome})" for choice, outcome in offers)
    advised = Question(question.message, f" Pass {advice}." if offers else "", question.otherwise)
    advised.choices = [choice for choice, _ in offers]
    return advised


def _with_given(changes: dict[str, Any], keywords: Keywords) -> dict[str, Any]:
    """Keep the covariates and the rows that the user has named already."""
    changes = dict(changes)
    if "covariates" in changes and keywords.covariates:
        changes["covariates"] = [*keywords.covariates, *several(changes["covariates"])]
    if "rows" in changes and keywords.rows:
        changes["rows"] = {**keywords.rows, **changes["rows"]}
    return changes


def _as_typed(choice: Choice) -> str:
    options = [suggested(name, value) for name, value in choice.keywords.items()]
    return " with ".join(options) + (f" {choice.case}" if choice.case else "")


def suggested(name: str, value: Any) -> str:
    """Mark an option with its value, so that a flag will not split one name at a comma."""
    if name in PLURAL and len(several(value)) == 1:
        (value,) = several(value)
        return option(name, [value] if "," in str(value) else value)
    return option(name, value)


def _outcome(records: Records, choice: Choice) -> str:
    if records.times is not None and choice.keywords.keys() & {"time", "date_order", "decimal"}:
        span = f"{round(float(np.ptp(records.times)), 1):,.10g} {records.time_unit or 'time unit'}s"
        return f"{records.extent} over {span}"
    return records.extent


def only(columns: list[Column], what: str, role: str) -> Column:
    """Return the one column that may have a role, or ask which has it."""
    if len(columns) > 1:
        finding = f"Any of {listing(column.name for column in columns)} could hold {what}."
        raise Question.of(finding, [Choice({role: column.name}) for column in columns])
    return columns[0]
