"""Sighting logs and lists of IDs: one row for each time that a unit was recorded."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayescr.arrays import Array
from bayescr.data.readers.cells.identities import id_array, note_lookalikes, unidentified
from bayescr.data.readers.cells.numbers import covariate_frame
from bayescr.data.readers.cells.times import Occasions, find_occasions, join_columns
from bayescr.data.readers.keywords import Keywords
from bayescr.data.readers.table import Column, Notes, Table
from bayescr.data.readers.vocabulary import COUNTS, DETECTIONS, FLAGS, NO, YES
from bayescr.data.records import OCCASION, ROW, Records, capture_fields, separate_constant
from bayescr.data.text import as_text, counted, key, listing, quote
from bayescr.errors import DataError
from bayescr.notes import option

# More blank times than this suggests a date written once for a run of rows.
_MOST_UNDATED = 0.2


def read_log(table: Table, identity: Column, time: list[Column], keywords: Keywords) -> Records:
    """Read a log with one row for each identification."""
    keywords.refuse("a sighting log", "count", "times_caught", "history", "occasions", "times")
    when = join_columns(time)
    identity, when, others = _usable_rows(table, identity, when, time, keywords)
    occasions = find_occasions(when, table, keywords)
    _check_other_columns(table, others, len(identity.values) * len(occasions.names), keywords)
    layout = f"a sighting log, with IDs in {quote(identity.name)} and times in {quote(when.name)}"
    return _cross_tabulate(identity, occasions, covariate_frame(others, table), table.notes, layout)


def read_records(table: Table, identity: Column, source: Column, keywords: Keywords) -> Records:
    """Read a table with one row for each ID and list that it is on."""
    keywords.refuse("records of an ID and a list", "count", "times_caught", "history", "occasions")
    identity, source, others = _usable_rows(table, identity, source, [source], keywords)
    index, _ = pd.factorize(np.array(source.lowered, object))
    names = source.values[np.unique(index, return_index=True)[1]]
    if len(names) < len(index):
        table.notes.info("merged-lists", "Merged list names that differ only in letter case.")
    _check_other_columns(table, others, len(identity.values) * len(names), keywords)
    layout = f"one row for each record, with IDs in {quote(identity.name)} and lists in {quote(source.name)}"
    occasions = Occasions(index[source.codes], tuple(names))
    return _cross_tabulate(identity, occasions, covariate_frame(others, table), table.notes, layout)


def read_id_lists(columns: list[Column], notes: Notes, keywords: Keywords) -> Records:
    """Cross-tabulate one column of IDs for each list."""
    keywords.refuse("lists of IDs", "count", "time", "times_caught", "history", "occasions", "covariates")
    names = tuple(column.name for column in columns)
    if len(set(names)) < len(names):
        raise DataError(f"The lists {listing(names)} do not all have different names. Rename them.")
    entries = []
    for column in columns:
        unusable = unidentified(column, keywords)
        written = np.flatnonzero((column.values != "")[column.codes])
        # Blanks below the last ID only pad a short list.
        dropped = int(unusable[column.codes[: written.max(initial=-1) + 1]].sum())
        notes.dropped("dropped-ids", dropped, f"with no usable ID from {quote(column.name)}")
        entries.append(column.values[column.codes[~unusable[column.codes]]])
    codes, ids = pd.factorize(np.concatenate(entries))
    occasions = Occasions(np.repeat(np.arange(len(names)), [len(entry) for entry in entries]), names)
    identity = Column("id", codes, ids, np.arange(len(codes)))
    data = _cross_tabulate(identity, occasions, pd.DataFrame(), notes, "one list of IDs for each source")
    return replace(data, sightings=None)


def _usable_rows(
    table: Table, identity: Column, when: Column, used: list[Column], keywords: Keywords
) -> tuple[Column, Column, list[Column]]:
    """Drop the rows that do not say who was seen, or when. Also return the columns that are not `used`."""
    if identity is when:
        raise DataError(
            f"Column {quote(identity.name)} cannot hold both the IDs and the occasions. Name two columns."
        )
    unusable = unidentified(identity, keywords)
    nameless = unusable[identity.codes]
    undated = when.missing[when.codes] & ~nameless
    if nameless.all():
        raise DataError(
            f"Column {quote(identity.name)} holds no usable ID. Name the right column with {option('id')}."
        )
    if undated.sum() > max(1, _MOST_UNDATED * len(table)) or (nameless | undated).all():
        raise DataError(
            f"{when.cite(when.missing)}, as are {undated.sum():,} rows in all. Fill in every row."
        )
    spellings = listing(identity.values[unusable], 4)
    table.notes.dropped("dropped-ids", nameless.sum(), f"with no usable ID ({spellings})")
    first = when.rows[np.argmax(undated)]
    table.notes.dropped("undated-rows", undated.sum(), f"with no {quote(when.name)}, from row {first}")
    usable = Table([identity, when, *table.without(identity, *used)])
    if nameless.any() or undated.any():
        usable = usable.take(np.flatnonzero(~nameless & ~undated))
    return usable.columns[0], usable.columns[1], usable.columns[2:]


def _check_other_columns(table: Table, others: list[Column], combinations: int, keywords: Keywords) -> None:
    """Refuse to count rows that record an absence as sightings."""
    settled = {column.name for column in table.find(keywords.covariates, "covariates")}
    selected = {key(as_text(name)) for name in keywords.rows or ()}
    for column in others:
        if column.name in settled or key(column.name) in selected:
            continue
        is_count = key(column.name) in COUNTS
        complete = len(column.codes) == combinations
        if (is_count or key(column.name) in DETECTIONS or complete) and _records_absence(column, is_count):
            raise DataError(
                f"{column.cite(column.among(NO))}, so some rows may not be sightings. "
                "Keep the sightings with "
                f"{option('rows', {column.name: column.values[column.among(YES)].tolist() or 'VALUE'})}, or "
                f"pass {option('covariates', column.name)} if every row is one."
            )
        if is_count:
            table.notes.info("unused-count", f"Each ID is one unit, so {quote(column.name)} is no count.")


def _records_absence(column: Column, is_count: bool) -> bool:
    if is_count:
        return "0" in column.values
    return column.holds_only(FLAGS) and bool(column.among(NO).any() and column.among(YES).any())


def _cross_tabulate(
    identity: Column, occasions: Occasions, others: pd.DataFrame, notes: Notes, layout: str
) -> Records:
    ids: Array = identity.values
    note_lookalikes(ids, notes)
    fields = capture_fields(identity.codes, occasions.index, (len(ids), len(occasions.names)))
    if repeats := len(identity.codes) - int(fields["times_caught"].sum()):
        notes.info("repeats", f"Merged {counted(repeats, 'repeated record')} of a unit on one occasion.")
    others = others.rename(columns={ROW: f"{ROW}_", OCCASION: f"{OCCASION}_"})
    sightings = pd.concat([pd.DataFrame({ROW: identity.codes, OCCASION: occasions.index}), others], axis=1)
    covariates, sightings = separate_constant(sightings, len(ids))
    return Records(
        lists=occasions.names,
        counts=np.ones(len(ids), np.int64),
        times=occasions.times,
        time_unit=occasions.unit,
        time_origin=occasions.origin,
        ids=id_array(ids),
        layout=layout,
        notes=tuple(notes),
        covariates=covariates,
        sightings=sightings,
        **fields,
    )
