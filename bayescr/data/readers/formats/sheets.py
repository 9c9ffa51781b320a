"""What the workbook parser does not tell: how far a sheet reaches, and which of its cells are errors."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from bayescr import limits
from bayescr.data.text import ERRORS, UNCALCULATED
from bayescr.errors import DataError

ErrorCells = dict[tuple[int, int], str]
"""The text of each error, by row and column from zero."""

_CHUNK_BYTES = 1 << 21
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""").search
_ODS_ERROR_OR_FORMULA = re.compile(rb'type="error"|:formula=').search
_STRAY = "Delete stray cells far from the table."


def enforce_unpacked_size(content: bytes) -> None:
    """Refuse a zipped workbook that is too large, or whose far cells make the parser allocate too much."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.enforce("bytes in the unpacked workbook", size, limits.UNPACKED_BYTES, "Save it as CSV.")
        for name in archive.namelist():
            # Reading each member to its stated end also exposes one that understates its size.
            with archive.open(name) as member:
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                    _enforce_xlsx_extent(member)
                elif name == "content.xml":
                    _enforce_ods_extent(member)
                member.seek(0, io.SEEK_END)


def error_cells(content: bytes, sheet: str) -> ErrorCells:
    """Find a sheet's errors and its formulas with no result, which the parser gives as blank cells."""
    if not content.startswith(b"PK"):
        return _xls_errors(content, sheet)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_errors(archive, sheet)
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_errors(archive, sheet)
    return {}


def _chunks(member: IO[bytes]) -> Iterator[bytes]:
    """Yield pieces that overlap, so that no tag is cut in two."""
    tail = b""
    while chunk := member.read(_CHUNK_BYTES):
        yield tail + chunk
        tail = chunk[-200:]


def _plain(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_plain(name): value for name, value in element.attrib.items()}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _as_error(text: str) -> str:
    return text if text.lower() in ERRORS else "#ERROR!"


def _enforce_xlsx_extent(sheet: IO[bytes]) -> None:
    height = width = 0
    for chunk in _chunks(sheet):
        if cells := _FILLED_CELL.findall(chunk):
            width = max(width, *map(_column_number, {letters for letters, _ in cells}))
            height = max(height, int(cells[-1][1]))
        limits.enforce("cells", height * width, limits.TABLE_CELLS, _STRAY)


def _xlsx_errors(archive: zipfile.ZipFile, sheet: str) -> ErrorCells:
    book = [_attributes(element) for element in fromstring(archive.read("xl/workbook.xml")).iter()]
    link = next(entry["id"] for entry in book if "sheetId" in entry and entry["name"] == sheet)
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(element.attrib["Target"] for element in links if element.get("Id") == link)
    path = "xl/" + target.lstrip("/").removeprefix("xl/")
    with archive.open(path) as member:
        if not any(map(_ERROR_OR_FORMULA, _chunks(member))):
            return {}
    errors: ErrorCells = {}
    results = {}
    with archive.open(path) as member:
        for place, cell in _xlsx_cells(member):
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                errors[place] = _as_error(value or "")
            elif cell.find("{*}f") is not None:
                results[place] = value
                # A formula may give empty text, and then its cell has the type of text.
                if not value and cell.get("t") not in ("str", "inlineStr"):
                    errors[place] = UNCALCULATED
    # Some programs save 0 for every formula, and ask that they be calculated when the file is opened.
    deferred = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in book)
    if deferred and not set(results.values()) - {"0", "", None}:
        errors |= dict.fromkeys(results, UNCALCULATED)
    return errors


def _xlsx_cells(sheet: IO[bytes]) -> Iterator[tuple[tuple[int, int], Element]]:
    row = 0
    for _, element in iterparse(sheet):
        if _plain(element.tag) == "row":
            row = int(element.get("r", row + 1))
            column = 0
            for cell in element:
                column = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
                yield (row - 1, column - 1), cell
            element.clear()


def _ods_cells(content: IO[bytes]) -> Iterator[tuple[str, range, range, Element]]:
    """Yield each cell that is not empty, with its sheet and the rows and columns in which it is repeated."""
    sheet = ""
    rows = range(0)
    for event, element in iterparse(content, ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            sheet = _attributes(element).get("name", "")
            rows = range(0)
        elif event == "end" and element.tag.endswith("}table-row"):
            rows = range(rows.stop, rows.stop + _repeats(element, "rows"))
            columns = range(0)
            for cell in element:
                columns = range(columns.stop, columns.stop + _repeats(cell, "columns"))
                if len(cell) or _attributes(cell).keys() & {"value-type", "value", "formula"}:
                    yield sheet, rows, columns, cell
            element.clear()


def _repeats(element: Element, what: str) -> int:
    count = element.get(f"{{urn:oasis:names:tc:opendocument:xmlns:table:1.0}}number-{what}-repeated", "1")
    return int(count) if count.strip().isdecimal() else 1


def _enforce_ods_extent(content: IO[bytes]) -> None:
    """Count the cells of all sheets together, as the parser loads them all."""
    widths: dict[str, int] = {}
    cells: dict[str, int] = {}
    for sheet, rows, columns, _ in _ods_cells(content):
        widths[sheet] = max(widths.get(sheet, 0), columns.stop)
        cells[sheet] = rows.stop * widths[sheet]
        limits.enforce("cells", sum(cells.values()), limits.TABLE_CELLS, _STRAY)


def _ods_errors(archive: zipfile.ZipFile, sheet: str) -> ErrorCells:
    errors: ErrorCells = {}
    with archive.open("content.xml") as member:
        if not any(map(_ODS_ERROR_OR_FORMULA, _chunks(member))):
            return errors
        member.seek(0)
        for name, rows, columns, cell in _ods_cells(member):
            types = [value for label, value in cell.attrib.items() if _plain(label) == "value-type"]
            text = "".join(cell.itertext()).strip()
            is_formula = "formula" in _attributes(cell)
            if name == sheet and ("error" in types or (is_formula and text.lower() in ERRORS)):
                errors |= dict.fromkeys(product(rows, columns), _as_error(text))
            elif name == sheet and is_formula and not types and not len(cell):
                errors |= dict.fromkeys(product(rows, columns), UNCALCULATED)
    return errors


def _xls_errors(content: bytes, name: str) -> ErrorCells:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
        sheet = book.sheet_by_name(name)
    except Exception as error:  # Damage reaches the caller as errors of many types.
        raise DataError(
            f"The workbook cannot be checked for errors in its cells ({type(error).__name__}). "
            "Save it as .xlsx."
        ) from None
    errors = {}
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                errors[row, column] = _as_error(
                    xlrd.error_text_from_code.get(sheet.cell_value(row, column), "")
                )
    return errors
