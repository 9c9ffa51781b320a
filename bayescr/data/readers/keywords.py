"""The keywords of `read`, validated and in one form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bayescr import limits
from bayescr.data.names import several
from bayescr.data.records import SECONDS, UNIT_SPELLINGS
from bayescr.errors import SpecificationError
from bayescr.validate import choose, whole_number


@dataclass(kw_only=True)
class Keywords:
    """What the user said about the source. `read` documents each field."""

    lists: Any = None
    count: Any = None
    id: Any = None
    time: Any = None
    times_caught: Any = None
    occasions: Any = None
    history: Any = None
    covariates: Any = None
    groups: Any = None
    times: Any = None
    time_unit: Any = None
    date_order: Any = None
    missing_ids: Any = None
    sheet: Any = None
    header: Any = None
    encoding: Any = None
    decimal: Any = None
    rows: Any = None
    given: set[str] = field(init=False)

    def __post_init__(self) -> None:
        for name in ("lists", "id", "time", "covariates", "times", "missing_ids", "sheet"):
            setattr(self, name, several(getattr(self, name)))
        self.given = {
            name
            for name, value in vars(self).items()
            if value is not None and not (type(value) is tuple and not value)
        }
        if self.occasions is not None:
            self.occasions = whole_number("occasions", self.occasions)
            enforce_occasions(self.occasions)
        if self.time_unit is not None:
            self.time_unit = choose("time_unit", self.time_unit, SECONDS, UNIT_SPELLINGS)
        if self.date_order is not None:
            self.date_order = choose("date_order", self.date_order, ("dmy", "mdy", "ymd"))
        if self.decimal is not None:
            self.decimal = choose("decimal", self.decimal, (".", ","))
        if self.header is not None:
            self.header = whole_number("header", 0 if self.header is False else self.header, minimum=0)
        if not isinstance(self.rows, Mapping | None):
            raise SpecificationError("rows must map a column to the values to keep, as in rows={'sex': 'F'}.")

    def refuse(self, what: str, *names: str) -> None:
        """Refuse keywords that would have no effect on `what`."""
        for name in names:
            if name in self.given:
                raise SpecificationError(f"{name}= does not apply to {what}. Leave it out.")


def enforce_occasions(number: int) -> None:
    """Refuse more lists or occasions than the limit."""
    limits.enforce(
        "lists or occasions", number, limits.OCCASIONS, "Pool or select occasions, so that fewer remain."
    )
