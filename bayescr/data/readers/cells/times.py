"""Occasions from a column of dates, numbers or numbered labels."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescr.arrays import Array
from bayescr.data.readers.cells.dates import DAY, AmbiguousDatesError, numbers_are_dates, parse_dates
from bayescr.data.readers.cells.numbers import is_number, is_numeric, numbers
from bayescr.data.readers.keywords import Keywords
from bayescr.data.readers.table import Column, Table
from bayescr.data.readers.vocabulary import DATES, MONTHS, mentions
from bayescr.data.records import SECONDS
from bayescr.data.text import as_text, quote
from bayescr.errors import DataError
from bayescr.notes import option


@dataclass(frozen=True)
class Occasions:
    """The distinct occasions in order, and the one that each row belongs to."""

    index: Array
    names: tuple[str, ...]
    times: Array | None = None
    unit: str | None = None
    origin: str | None = None


def find_occasions(column: Column, table: Table, keywords: Keywords) -> Occasions:
    """Read a column of times."""
    if column.missing.any():
        raise DataError(f"{column.cite(column.missing)}, but every occasion needs a time. Fill it in.")
    dated = mentions(column.name, DATES) or keywords.date_order is not None
    if is_numeric(column) and not numbers_are_dates(column, dated):
        values = numbers(column, table, strict=True)
        if np.isnan(values).any():
            raise DataError(
                f"{column.cite(np.isnan(values))}, which is not a number. "
                f"Correct it, or check {option('decimal')}."
            )
        times, index = np.unique(values, return_inverse=True)
        return Occasions(index[column.codes], tuple(map(as_text, times)), times, keywords.time_unit)
    if not dated:
        text = np.array([":" in value or not is_number(value) for value in column.values])
        if 0 < 2 * column.rows_with(text) <= len(column.codes):
            raise DataError(f"{column.cite(text)}, but the other times are numbers. Correct it.")
    return _numbered_labels(column, table) or _dated(column, table, keywords)


def header_occasions(names: list[str], table: Table, keywords: Keywords) -> Occasions | None:
    """Read the names of a wide table's columns as times, if they all are."""
    if not all(re.search(r"\d", name) for name in names):
        return None
    try:
        found = find_occasions(Column.of("header", names, np.zeros(len(names), int)), table, keywords)
    except AmbiguousDatesError:
        raise
    except DataError:
        return None
    return None if found.times is None else found


def join_columns(columns: list[Column]) -> Column:
    """Join year, month and day columns, or a date and a time of day, into one."""
    if len(columns) == 1:
        return columns[0]
    ranks = [
        next((i for i, part in enumerate(("year", "month", "day")) if part in column.name.lower()), -1)
        for column in columns
    ]
    if sorted(ranks) == list(range(len(ranks))):
        columns = [columns[ranks.index(rank)] for rank in range(len(ranks))]
    codes = np.zeros(len(columns[0].codes), np.int64)
    for column in columns:
        codes = pd.factorize(codes * len(column.values) + column.codes)[0]
    first = np.unique(codes, return_index=True)[1]
    cells = [np.where(column.missing, "", column.values)[column.codes[first]] for column in columns]
    has_clock = any(":" in value for value in columns[-1].values)
    needed = len(columns) - has_clock
    values = [" ".join(parts).strip() if all(parts[:needed]) else "" for parts in zip(*cells, strict=True)]
    name = " + ".join(column.name for column in columns)
    return Column(name, codes, np.array(values, object), columns[0].rows)


def _numbered_labels(column: Column, table: Table) -> Occasions | None:
    """Order labels such as S1, S2, ... S10 by their number."""
    stems, positions = set(), []
    for value in column.lowered:
        label = re.fullmatch(r"([^\W\d]+)[ .#-]*(\d{1,6})", value)
        if not label or label[1] in MONTHS:
            return None
        stems.add(label[1])
        positions.append(int(label[2]))
    if len(stems) > 1:
        return None
    _, first, index = np.unique(positions, return_index=True, return_inverse=True)
    table.notes.info("labels", f"{quote(column.name)} holds labels, which give an order but no times.")
    return Occasions(index[column.codes], tuple(column.values[first]))


def _dated(column: Column, table: Table, keywords: Keywords) -> Occasions:
    seconds, offsets = parse_dates(column, keywords.date_order, table.notes)
    unit = keywords.time_unit or "day"
    step = min(SECONDS[unit], DAY)
    if step < DAY and np.ptp(offsets):
        seconds = seconds - offsets
        table.notes.info("converted-to-utc", "Times with several offsets from UTC were converted to UTC.")
    if (seconds % step).any():
        span = "calendar day, as written," if step == DAY else unit
        finer = f" For finer occasions pass {option('time_unit', 'hour')}." if step == DAY else ""
        table.notes.info("rounded-times", f"Each {span} is one occasion, whatever the time within it.{finer}")
    starts, index = np.unique(seconds // step * step, return_inverse=True)
    stamps = starts.astype("datetime64[s]")
    names = np.datetime_as_string(stamps, "D" if step == DAY else "s" if step == 1 else "m").tolist()
    return Occasions(index[column.codes], tuple(names), (starts - starts[0]) / SECONDS[unit], unit, names[0])
