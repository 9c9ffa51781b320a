"""R's .rda and .rds files. They are parsed as data; no R code is run."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayescr.data.readers.formats.workbook import choose_part
from bayescr.data.readers.keywords import Keywords
from bayescr.data.text import listing
from bayescr.errors import DataError
from bayescr.notes import option

WORKSPACE_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"RDB2\n", b"RDB3\n")
OBJECT_MARK = b"X\n\0\0\0"


def read_r(content: bytes, keywords: Keywords) -> Any:
    """Return the chosen object of an unpacked file as a DataFrame, an array or a mapping of vectors."""
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _instants}
    try:
        with warnings.catch_warnings():
            # It warns of every class it does not know, such as a tibble, and then reads the plain object.
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_data(content)
            found = rdata.conversion.convert(parsed, classes, default_encoding=keywords.encoding or "utf-8")
    except Exception as error:  # The parser has no error type of its own.
        raise DataError(
            f"The R file cannot be read ({type(error).__name__}). Save a plain data frame, "
            "or write it as CSV."
        ) from None
    if content.startswith(WORKSPACE_MARKS):
        found = _choose_object(found, keywords)
    else:
        keywords.refuse("an .rds file", "sheet")
    return _matrix_frame(found) if hasattr(found, "dims") and found.ndim == 2 else found


def _choose_object(objects: Mapping[str, Any], keywords: Keywords) -> Any:
    names = list(objects)
    if keywords.sheet:
        return objects[names[choose_part(keywords.sheet[0], names)]]
    tables = [name for name in names if getattr(objects[name], "ndim", 0) == 2] or names
    if len(tables) != 1:
        raise DataError(
            f"The R file holds {len(tables)} objects: {listing(tables)}. Choose one with {option('sheet')}."
        )
    return objects[tables[0]]


def _matrix_frame(matrix: Any) -> pd.DataFrame:
    index, columns = (matrix.coords[axis].values if axis in matrix.coords else None for axis in matrix.dims)
    return pd.DataFrame(matrix.values, index=index, columns=columns)


def _dates(days: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(days, float), np.nan), unit="D").array


def _instants(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    zone = str(next(iter(attributes.get("tzone", ())), "")) or "UTC"
    return pd.to_datetime(np.asarray(seconds, float), unit="s", utc=True).tz_convert(zone).array
