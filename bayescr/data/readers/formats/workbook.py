"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import IO, Any

from bayescr import limits
from bayescr.data.readers.formats.grid import Grid, table_from_grid
from bayescr.data.readers.keywords import Keywords
from bayescr.data.readers.table import Notes, Table, enforce_size
from bayescr.data.text import as_text, listing, locate, quote
from bayescr.errors import DataError
from bayescr.notes import option

_CHUNK_BYTES = 1 << 21
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def read_workbook(content: bytes, keywords: Keywords) -> Table:
    """Read the named sheet, or the only one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    notes = Notes()
    try:
        if content.startswith(b"PK"):
            _enforce_unpacked_size(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            if keywords.sheet:
                sheet = book.get_sheet_by_index(choose_part(keywords.sheet[0], book.sheet_names))
            else:
                visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
                sheet = _only_table([book.get_sheet_by_name(name) for name in visible or book.sheet_names])
                if len(book.sheet_names) > 1:
                    notes.info("sheet", f"Read sheet {quote(sheet.name)}; {option('sheet')} picks another.")
            enforce_size(sheet.height, sheet.width)
            rows = _cells(sheet, notes)
            first_row = sheet.start[0] + 1 if rows else 1  # type: ignore[index]
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise DataError(
            f"The workbook cannot be opened ({as_text(str(error))}). Save it again without a password, "
            "or as CSV."
        ) from None
    return table_from_grid(Grid.of(rows, first_row, keywords.decimal), keywords.header, notes)


def choose_part(wanted: Any, names: Sequence[str]) -> int:
    """Find a sheet or an R object by its name, or by its number from 1."""
    cleaned, text = [as_text(name) for name in names], as_text(wanted)
    if text not in cleaned and text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    return locate([text], cleaned, option("sheet"))[0]


def _only_table(sheets: list[Any]) -> Any:
    filled = [sheet for sheet in sheets if sheet.height > 1] or sheets[:1]
    tables = [sheet for sheet in filled if sheet.width > 1] or filled
    if len(tables) != 1:
        raise DataError(
            f"The workbook has several sheets with data: {listing(sheet.name for sheet in tables)}. "
            f"Choose one with {option('sheet')}, or name several if each is a list of IDs."
        )
    return tables[0]


def _cells(sheet: Any, notes: Notes) -> list[list[Any]]:
    """Return the rows, with a cell that is merged down a column repeated in each of its rows."""
    rows = sheet.to_python()
    if not rows:
        return rows
    top, left = sheet.start
    merged = False
    for (first, column), (last, last_column) in sheet.merged_cell_ranges or ():
        if column == last_column and first > top and 0 <= column - left < sheet.width:
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
                merged = True
    if merged:
        notes.info("merged-cells", "Cells merged down a column were repeated in each of their rows.")
    return rows


def _enforce_unpacked_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.enforce("bytes in the unpacked workbook", size, limits.UNPACKED_BYTES, "Save it as CSV.")
        for name in archive.namelist():
            # Reading each member to its stated end also exposes one that understates its size.
            with archive.open(name) as member:
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                    _enforce_extent(member)
                member.seek(0, io.SEEK_END)


def _enforce_extent(sheet: IO[bytes]) -> None:
    """Refuse a sheet with a stray far cell, for which the parser would allocate the whole rectangle."""
    height, width, tail = 0, 0, b""
    while chunk := sheet.read(_CHUNK_BYTES):
        cells = _FILLED_CELL.findall(tail + chunk)
        tail = chunk[-200:]
        for letters in {letters for letters, _ in cells}:
            width = max(width, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))
        height = max(height, int(cells[-1][1]) if cells else 0)
        limits.enforce("cells", height * width, limits.TABLE_CELLS, "Delete stray cells far from the table.")
