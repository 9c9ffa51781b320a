"""Columns of IDs: which values name a unit, and which only look as if they did."""

import re

import numpy as np
import pandas as pd

from bayescr import limits
from bayescr.arrays import Array
from bayescr.data.readers.keywords import Keywords
from bayescr.data.readers.table import Column, Notes
from bayescr.data.readers.vocabulary import NO_IDENTITY
from bayescr.data.text import as_text, listing, lower
from bayescr.errors import DataError
from bayescr.notes import option

_ROUNDED = re.compile(r"\d(?:[.,]\d+)?e\+\d\d").fullmatch
_DECORATION = re.compile(r"\.0+$|</?\w+>|&\w+;|[\W_]|(?<!\d)0+(?=\d)")


def placeholders(column: Column, keywords: Keywords) -> Array:
    """Tell which distinct values the user named as no unit's ID."""
    return column.among(frozenset(lower(as_text(value)) for value in keywords.missing_ids))


def unidentified(column: Column, keywords: Keywords) -> Array:
    """Tell which distinct values identify no unit."""
    unusable = column.missing | column.among(NO_IDENTITY) | placeholders(column, keywords)
    rounded = column.among(frozenset(filter(_ROUNDED, column.lowered))) & ~unusable
    if rounded.any():
        raise DataError(
            f"{column.cite(rounded)}, an ID rounded like a number, so different units may share it. "
            "Store the IDs as text and export them again."
        )
    return unusable


def note_lookalikes(ids: Array, notes: Notes) -> None:
    """Point out IDs such as 'ws-7' and 'WS_007', which some marking schemes do tell apart."""
    plain = pd.Index([_DECORATION.sub("", value).casefold() for value in ids])
    alike = plain.duplicated(keep=False)
    if alike.any():
        notes.caution(
            "similar-ids",
            "IDs that differ only in letter case, punctuation or zeros were kept as different units: "
            f"{listing(ids[alike][plain[alike].argsort()], 6)}. If they are the same, "
            "correct them: N depends on it.",
        )


def id_array(ids: Array) -> Array:
    """Return IDs as an array of str, in which each takes as much memory as the longest."""
    longest = max(map(len, ids), default=0)
    limits.enforce("characters in an ID", longest, limits.ID_LENGTH, f"Check the column in {option('id')}.")
    return np.array(ids, str)
