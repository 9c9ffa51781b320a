"""Work out which shape of data a table holds, and hand it to that shape's reader."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayescr.data.readers.cells.numbers import is_number, is_numeric
from bayescr.data.readers.cells.times import find_occasions, header_occasions
from bayescr.data.readers.keywords import Keywords
from bayescr.data.readers.shapes.lists import holds_histories, is_list, resembles_list
from bayescr.data.readers.shapes.roles import find_row_names
from bayescr.data.readers.shapes.sightings import read_id_lists, read_log, read_records
from bayescr.data.readers.shapes.units import read_frequencies, read_history_strings, read_list_columns
from bayescr.data.readers.table import Column, Notes, Table
from bayescr.data.readers.vocabulary import (
    COUNTS,
    DATES,
    HISTORIES,
    PERIODS,
    REMARKS,
    SOURCES,
    TIMES_CAUGHT,
    mentions,
    names_identity,
)
from bayescr.data.records import Records, regroup
from bayescr.data.selection import selected
from bayescr.data.text import counted, key, listing, quote
from bayescr.errors import DataError, SpecificationError
from bayescr.notes import option

_NEVER_A_SOURCE = COUNTS | DATES | HISTORIES | TIMES_CAUGHT | {"id"} | PERIODS - {"survey", "sample"}


def read_table(table: Table, keywords: Keywords, *, from_mapping: bool = False) -> Records:
    """Read a table in the shape that the keywords state or that alone is plausible."""
    stated = table.find(keywords.covariates, "covariates")
    if "count" in keywords.given:
        stated.append(table.find_one(keywords.count, "count"))
    free = table.without(*stated)
    data = _stated_shape(table, free, keywords) or _inferred_shape(table, free, keywords, from_mapping)
    if data is not None:
        return finish(data, table, keywords)
    data = read_list_columns(table, keywords)
    return _with_times(data, table, keywords, from_header=True)


def finish(data: Records, table: Table, keywords: Keywords) -> Records:
    """Apply `times` and `lists` to data whose lists are not columns of 0 and 1."""
    data = _with_times(data, table, keywords, from_header=False)
    names_column = data.sightings is not None and not keywords.time and _source_column(table, keywords)
    return selected(data, keywords.lists, None) if keywords.lists and not names_column else data


def _stated_shape(table: Table, free: list[Column], keywords: Keywords) -> Records | None:
    if len(keywords.id) > 1 or (keywords.id and len(table.find(keywords.id, "id")) > 1):
        return read_id_lists(table.find(keywords.id, "id"), table.notes, keywords)
    if keywords.time:
        time = table.find(keywords.time, "time")
        identity = _log_identity(table, [column for column in free if column not in time], keywords)
        return read_log(table, identity, time, keywords)
    if "times_caught" in keywords.given:
        return read_frequencies(table, table.find_one(keywords.times_caught, "times_caught"), keywords)
    if "history" in keywords.given:
        return read_history_strings(table, table.find_one(keywords.history, "history"), keywords)
    if source := _source_column(table, keywords):
        return read_records(table, _log_identity(table, free, keywords), source, keywords)
    return None


def _source_column(table: Table, keywords: Keywords) -> Column | None:
    """Return the column that `lists` names, if it holds the names of lists and not captures."""
    if len(keywords.lists) != 1:
        return None
    named = [column for column in table.columns if key(column.name) == key(str(keywords.lists[0]))]
    return named[0] if len(named) == 1 and not resembles_list(named[0]) and not is_list(named[0]) else None


def _inferred_shape(
    table: Table, free: list[Column], keywords: Keywords, from_mapping: bool
) -> Records | None:
    """Read any shape but 0/1 columns, for which this returns None."""
    if not keywords.given & {"id", "count", "covariates", "occasions"} and (
        columns := _id_lists(table, from_mapping)
    ):
        return read_id_lists(columns, table.notes, keywords)
    if keywords.lists and _names_columns(table, keywords):
        return None
    identities = table.find(keywords.id, "id") or [column for column in free if names_identity(column.name)]
    free = [column for column in free if column not in identities]
    flags = {c for c in free if key(c.name) not in _NEVER_A_SOURCE and (is_list(c) or resembles_list(c))}
    wide = len(flags) > 1 and any(map(is_list, flags))
    histories = [column for column in free if holds_histories(column)]
    called = [column for column in histories if key(column.name) in HISTORIES]
    times = _time_columns([column for column in free if column not in flags or not wide])
    if called or (histories and not wide and not (identities and times)):
        return read_history_strings(table, _only(called or histories, "the histories", "history"), keywords)
    if wide:
        if times and any(column.has_repeats for column in identities) and "count" not in keywords.given:
            raise DataError(
                "This could be a sighting log or a table with a 0/1 column for each list. Pass "
                f"{option('time', times[0][0].name)} for a log, or name the lists with {option('lists')}."
            )
        return None
    sources = [column for column in free if key(column.name) in SOURCES]
    if identities and times and sources:
        raise DataError(
            "The occasions could be times or sources. "
            f"Pass {option('time', times[0][0].name)} or {option('lists', sources[0].name)}."
        )
    if identities and (times or sources):
        identity = _log_identity(table, identities, keywords)
        if sources:
            return read_records(table, identity, _only(sources, "the names of the lists", "lists"), keywords)
        _only([time[0] for time in times], "the times", "time")
        return read_log(table, identity, times[0], keywords)
    caught = [c for c in free if key(c.name) in TIMES_CAUGHT and any(map(is_number, c.present))]
    if caught or (keywords.occasions and "count" in keywords.given and len(free) == 1):
        return read_frequencies(table, _only(caught or free, "the times caught", "times_caught"), keywords)
    if flags or keywords.lists:
        return None
    raise DataError(
        f"Cannot tell what the columns {listing(table.names)} hold. "
        f"Pass {option('lists')} for 0/1 columns, {option('id')} and {option('time')} for a sighting log, "
        f"{option('times_caught')} for capture frequencies, {option('history')} for strings such as 0110, "
        f"or several columns in {option('id')} for lists of IDs."
    )


def _names_columns(table: Table, keywords: Keywords) -> bool:
    try:
        table.find(keywords.lists, "lists")
    except DataError:
        return False
    return True


def _only(columns: list[Column], what: str, keyword: str) -> Column:
    if len(columns) > 1:
        raise DataError(
            f"Any of {listing(column.name for column in columns)} could hold {what}. "
            f"Choose with {option(keyword)}."
        )
    return columns[0]


def _log_identity(table: Table, free: list[Column], keywords: Keywords) -> Column:
    if keywords.id:
        return table.find_one(keywords.id, "id")
    # A column in which nothing repeats numbers the records, not the units.
    named = [column for column in free if names_identity(column.name) and column.has_repeats]
    if not named:
        raise DataError(
            f"Found no column of repeated IDs among {listing(table.names)}. Name it with {option('id')}."
        )
    return _only(named, "the IDs", "id")


def _time_columns(free: list[Column]) -> list[list[Column]]:
    """Return each column, or set of columns, that may hold a log's times."""
    by_name = {key(column.name): column for column in free}
    dates = [[column] for column in free if mentions(column.name, DATES) and len(column.present)]
    if not dates and {"year", "month", "day"} <= by_name.keys():
        return [[by_name["year"], by_name["month"], by_name["day"]]]
    periods = [[column] for column in free if mentions(column.name, PERIODS) and len(column.present)]
    # Numbered sessions beside dates may be the occasions that the study was designed with.
    sessions = [time for time in periods if key(time[0].name) in ("occasion", "occ")]
    return dates + sessions if dates else periods


def _id_lists(table: Table, from_mapping: bool) -> list[Column]:
    """Return the columns if each is a list of IDs: few repeats within one, and shared values between them."""
    row_names = None if table.columns[0].named else find_row_names(table.columns, table)
    columns = [column for column in table.without(row_names) if key(column.name) not in REMARKS]
    if len(columns) < 2 or any(key(column.name) in _NEVER_A_SOURCE or is_list(column) for column in columns):
        return []
    filled = [column.rows_with(~column.missing) for column in columns]
    ragged = len(set(filled)) > 1
    if from_mapping and not any(column.has_repeats for column in columns):
        return columns
    repetitive = any(len(column.present) < 0.8 * rows for column, rows in zip(columns, filled, strict=True))
    if repetitive and not (from_mapping and ragged):
        return []
    entries = pd.Index(np.concatenate([column.present for column in columns]))
    shared = set(entries[entries.duplicated()])
    linked = all(not shared.isdisjoint(column.present) for column in columns)
    return columns if linked and (ragged or from_mapping or not any(map(is_numeric, columns))) else []


def _with_times(data: Records, table: Table, keywords: Keywords, *, from_header: bool) -> Records:
    """Give the lists the times that were stated or that name them, in order and without repeats."""
    scratch = replace(table, notes=Notes(), delimiter="" if keywords.times else table.delimiter)
    occasions = None
    if keywords.times:
        if len(keywords.times) != len(data.lists):
            raise DataError(
                f"{option('times')} has {counted(len(keywords.times), 'value')}. "
                f"Give one for each of {len(data.lists)} lists."
            )
        occasions = find_occasions(Column.of("times", keywords.times), scratch, keywords)
        if occasions.times is None:
            raise DataError(f"{option('times')} must hold numbers or dates. Correct it.")
    elif from_header:
        occasions = header_occasions(list(data.lists), scratch, keywords)
    if (occasions is None or keywords.times) and len(set(data.lists)) < len(data.lists):
        twice = next(name for name in data.lists if data.lists.count(name) > 1)
        raise DataError(f"Two lists are named {quote(twice)}. Rename or remove one.")
    if occasions is None:
        if data.times is None and keywords.time_unit:
            raise SpecificationError(
                f"{option('time_unit')} needs the time of each occasion. "
                f"Pass {option('times')}, or leave it out."
            )
        return data
    notes, first = scratch.notes, np.unique(occasions.index, return_index=True)[1]
    if not keywords.times and not occasions.origin and all(len(name) == 5 for name in data.lists):
        remedy = f"If they are spreadsheet dates, pass {option('date_order', 'ymd')}."
        notes.info("numeric-header", f"The header was read as plain numbers. {remedy}")
    if (np.diff(occasions.index) < 0).any():
        notes.info("sorted-occasions", "Put the occasions in order of time.")
    if repeats := len(data.lists) - len(first):
        notes.info("same-time", f"Merged {counted(repeats, 'occasion')} into others with the same time.")
    data = regroup(data, occasions.index, tuple(data.lists[j] for j in first), occasions.times)
    layout = data.layout + ("" if keywords.times else ", times in the header")
    data = replace(data, time_unit=occasions.unit, time_origin=occasions.origin)
    return replace(data, layout=layout, notes=(*data.notes, *notes))
