"""Which columns are lists, and the captures that they hold."""

import re
from collections import Counter

import numpy as np

from bayescr.arrays import Array
from bayescr.data.readers.table import Column, Notes, Table, enforce_size
from bayescr.data.readers.vocabulary import FLAGS, HISTORIES, NO, TRAITS, YES, mentions, series_of
from bayescr.data.text import key, listing, quote
from bayescr.errors import DataError
from bayescr.notes import option

_HISTORY_WRAPPING = str.maketrans("", "", " '\"=")


def is_list(column: Column) -> bool:
    """Tell whether a column holds captures and nothing else."""
    if column.missing.all() or not column.holds_only(FLAGS):
        return False
    # A column of F alone is more likely a sex than a list on which nobody was seen.
    return bool(column.among(YES).any()) or not mentions(column.name, TRAITS)


def resembles_list(column: Column) -> bool:
    """Tell whether most of a column holds captures, as when a list has a typing error."""
    if mentions(column.name, TRAITS) and series_of(column.name) is None:
        return False
    mostly = 2 * column.rows_with(column.among(FLAGS)) >= column.rows_with(~column.missing)
    return mostly and bool(column.among(YES | {"0"}).any())


def infer_lists(free: list[Column], table: Table) -> list[Column]:
    """Choose the lists among the columns that have no other role, or say why that cannot be done."""
    clear = {column for column in free if is_list(column)}
    series = {column: series_of(column.name) if column.named else None for column in free}
    sizes = Counter(series[column] for column in clear if series[column] is not None)
    inside = [j for j, column in enumerate(free) if column in clear] or [0]
    lists = []
    for j, column in enumerate(free):
        if column.missing.all():
            if sizes[series[column]] or inside[0] < j < inside[-1]:
                lists.append(column)
        elif column in clear:
            lists.append(column)
        elif resembles_list(column) or sizes[series[column]] > 1:
            raise DataError(
                f"{column.cite(~column.among(FLAGS) & ~column.missing)}, but a list holds only 0 and 1. "
                f"Correct it, or if this is no list, pass {option('count', column.name)} or "
                f"{option('covariates', column.name)}."
            )
    if len(lists) < 2:
        raise DataError(
            f"Found fewer than two lists among {listing(table.names)}. Name them with {option('lists')}."
        )
    _refuse_doubtful(lists, series, table)
    if len(sizes) != 1 or None in (series[column] for column in lists):
        remedy = f"If one is not, name it in {option('covariates')}."
        table.notes.info("inferred-lists", f"Every 0/1 column was taken as a list. {remedy}")
    return lists


def _refuse_doubtful(lists: list[Column], series: dict[Column, str | None], table: Table) -> None:
    sizes = Counter(series[column] for column in lists)
    main = max(sizes, key=lambda name: 0 if name is None else sizes[name])
    in_series = {c for c in lists if main is not None and sizes[main] > 1 and series[c] == main}
    usual = Counter(mark for column in lists for mark in set(column.lowered))
    block = _longest_run(lists, table)
    for column in lists:
        if column in in_series:
            continue
        role = "covariates"
        if column.among(YES).all() and len(table) > 2:
            role = "count"
            reason = "is 1 in every row, so it could be a list or a count"
        elif in_series or mentions(column.name, TRAITS) or column not in block:
            reason = "could be a list or a covariate"
        elif len(lists) > 2 and _is_unlike_others(column, usual, len(lists)):
            reason = "is written unlike the other lists, so it could be a covariate"
        else:
            continue
        raise DataError(
            f"Column {quote(column.name)} {reason}. Pass {option(role, column.name)}, "
            f"or name all the lists with {option('lists')}."
        )


def _is_unlike_others(column: Column, usual: Counter[str], lists: int) -> bool:
    """Tell whether a column lacks a spelling that most lists share, and has one that they do not."""
    if column.missing.all() or (column.among(NO).any() and column.missing.any()):
        return False
    rare = any(usual[mark] == 1 for mark in column.lowered)
    return rare and any(2 * users > lists and mark not in column.lowered for mark, users in usual.items())


def _longest_run(lists: list[Column], table: Table) -> set[Column]:
    """Return the largest set of lists that stand side by side, or all if each stands alone."""
    wanted = set(lists)
    runs: list[set[Column]] = [set()]
    for column in table.columns:
        if column in wanted:
            runs[-1].add(column)
        elif not is_list(column):
            runs.append(set())
    longest = max(runs, key=len)
    return longest if len(longest) > 1 else wanted


def list_captures(lists: list[Column], table: Table) -> Array:
    """Return the rows by lists matrix of captures."""
    captures = np.empty((len(table), len(lists)), bool, order="F")
    zeros_written = any(column.among(NO).any() for column in lists)
    for j, column in enumerate(lists):
        bad = ~column.among(FLAGS) & ~column.missing
        if bad.any():
            raise DataError(
                f"{column.cite(bad)}, but a list holds only 0 and 1, yes and no, or x and blank. Correct it."
            )
        if column.missing.any() and (column.among(NO).any() or (zeros_written and column.missing.all())):
            raise DataError(
                f"{column.cite(column.missing)}, though other cells say 0 or no, so it may mean 'not known'. "
                f"Fill it in, or leave that list out with {option('lists')}."
            )
        captures[:, j] = column.among(YES)[column.codes]
    if gaps := [column.name for column in lists if column.missing.any()]:
        table.notes.info("blanks-not-seen", f"Blank cells were read as not seen in {listing(gaps, 4)}.")
    return captures


def holds_histories(column: Column) -> bool:
    """Tell whether a column holds strings such as 0110, by its name or by its values."""
    strings = (value.translate(_HISTORY_WRAPPING) for value in column.present)
    if key(column.name) in HISTORIES:
        return any(re.fullmatch(r"[01]{2,}", string) for string in strings)
    lengths = set()
    for string in strings:
        if not re.fullmatch(r"[01]{2,}", string):
            return False
        lengths.add(len(string))
    return len(lengths) == 1 and len(column.present) > 1


def string_captures(column: Column, occasions: int | None, notes: Notes) -> Array:
    """Return the captures that a column of history strings spells."""
    strings = [value.translate(_HISTORY_WRAPPING) for value in column.values]
    bad = np.array([not re.fullmatch(r"[01]+", string) for string in strings])
    if bad.any():
        raise DataError(
            f"{column.cite(bad)}, but a history holds only 0 and 1. Correct it, and store histories as text."
        )
    lengths = np.array([len(string) for string in strings])
    zeros_kept = any(string.startswith("0") and len(string) > 1 for string in strings)
    length = occasions or int(np.argmax(np.bincount(lengths[column.codes])) if zeros_kept else lengths.max())
    if (wrong := lengths != length if zeros_kept or not occasions else lengths > length).any():
        restore = f"If leading zeros were lost, pass {option('occasions')} to restore them."
        remedy = "Correct it." if zeros_kept or occasions else restore
        raise DataError(f"{column.cite(wrong)}, but a history should have {length} digits. {remedy}")
    if short := column.rows_with(lengths < length):
        notes.info("restored-zeros", f"Restored leading zeros in {short:,} of the histories.")
    enforce_size(len(column.codes), length)
    digits = np.frombuffer("".join(string.zfill(length) for string in strings).encode(), np.uint8)
    return (digits.reshape(-1, length) == ord("1"))[column.codes]
