import gzip
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import sparse

from bayescr import limits
from bayescr.data import read
from bayescr.errors import DataError, LimitError

TABLE = "a,b\n" + "1,0\n1,1\n" * 100


def test_file_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(LimitError, match="bytes in the file"):
        read(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("limit", "content", "what"),
    [
        ("FILE_BYTES", gzip.compress(TABLE.encode(), mtime=0), "unpacked file"),
        ("ROWS", TABLE, "rows"),
        ("TABLE_CELLS", TABLE, "cells"),
        ("COLUMNS", "1," * 200, "columns"),
        ("UNITS", "a,b,count\n1,1,101\n", "units"),
        ("ID_LENGTH", f"id,day\n{'a' * 101},1\n{'a' * 101},2\n", "characters in an ID"),
    ],
    ids=lambda value: value[:12],
)
def test_limits_of_files(read_text, monkeypatch, limit, content, what):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(LimitError, match=what):
        read_text(content)


def test_unpacked_workbook(workbook, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(LimitError, match="unpacked workbook"):
        read(workbook({"s": [[1, 0], [1, 1]]}))


def test_workbook_that_understates_its_size(tmp_path):
    with zipfile.ZipFile(tmp_path / "false.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 100_000)
        archive.infolist()[0].file_size = 10
    with pytest.raises(DataError, match="CRC"):
        read(tmp_path / "false.xlsx")


def test_stray_far_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1, 0])
    book.active.append([1, 1])
    book.active["XFD1048576"].number_format = "0.0"
    book.save(tmp_path / "far.xlsx")
    assert read(tmp_path / "far.xlsx").n == 2
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(LimitError, match="stray cells"):
        read(tmp_path / "far.xlsx")


def test_occasions():
    log = {"id": np.zeros(limits.OCCASIONS + 1), "day": np.arange(limits.OCCASIONS + 1)}
    with pytest.raises(LimitError, match="occasions"):
        read(log)
    assert read(log, pool=1000).n_lists == 11
    with pytest.raises(LimitError, match="occasions"):
        read({"times": [1], "count": [5]}, occasions=10**12)


def test_no_dense_table_past_the_limit():
    with pytest.raises(LimitError, match="cells"):
        read(sparse.coo_array((10**6, 10**4)))
    data = read({"id": np.arange(8000), "day": np.arange(8000)}, id="id", time="day")
    with pytest.raises(LimitError, match="sparse"):
        _ = data.histories


def test_every_limit_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        if name.isupper():
            assert f"| `{name}` | {value:,} |" in page


@pytest.mark.parametrize(
    ("name", "parser"),
    [("far_cell.ods", "python_calamine.CalamineWorkbook"), ("long_sequence.rds", "numpy.array")],
)
def test_a_small_file_is_refused_before_it_is_expanded(field, monkeypatch, name, parser):
    read(field / "id_lists_with_na.rds")  # Imports the parser while NumPy is whole.
    monkeypatch.setattr(parser, None)
    with pytest.raises(LimitError):
        read(field / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("space", [" ", "    "])
def test_spaces_count_as_separators_before_the_text_is_decoded(read_text, monkeypatch, encoding, space):
    row = space.join(["yes", "no"] * 5) + "\n"
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    assert read_text((row * 99).encode(encoding), lists="c1:c10").n == 99
    monkeypatch.setattr("bayescr.data.readers.formats.delimited.decode", None)
    with pytest.raises(LimitError, match="cells"):
        read_text((row * 120).encode(encoding))
