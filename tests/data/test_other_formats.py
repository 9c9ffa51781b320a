"""Parquet, Feather, Stata, SPSS, SAS, old Excel and secr files."""

from datetime import date
from types import SimpleNamespace

import pandas as pd
import pyarrow.parquet
import pyreadstat
import pytest
import xlwt

from bayescr import limits
from bayescr.data import read
from bayescr.errors import DataError, LimitError, SpecificationError


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate([list(frame), *frame.astype(object).to_numpy().tolist()]):
        for j, cell in enumerate(row):
            sheet.write(
                i, j, cell, xlwt.easyxf(num_format_str="D-MMM-YY" if isinstance(cell, date) else "General")
            )
    book.save(path)


WRITERS = {
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "dta": pyreadstat.write_dta,
    "old.dta": lambda frame, path: pyreadstat.write_dta(frame, path, version=8),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
    "xls": write_xls,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def save(frame):
        path = tmp_path / f"data.{request.param}"
        WRITERS[request.param](frame, path)
        return path

    return save


def test_a_table_is_read_as_its_csv_file(field, saved):
    expected = read(field / "registers.csv").fingerprint
    assert read(saved(pd.read_csv(field / "registers.csv"))).fingerprint == expected


@pytest.mark.parametrize("name", ["registers.parquet", "registers.dta"])
def test_files_of_other_programs(field, name):
    assert read(field / name).fingerprint == read(field / "registers.csv").fingerprint


def test_a_log_keeps_its_dates(saved):
    log = pd.DataFrame({"ID": list("aba"), "DATE": [date(2020, 2, 28), date(2020, 2, 28), date(2020, 3, 1)]})
    assert read(saved(log)).lists == ("2020-02-28", "2020-03-01")


def test_limits_hold(saved, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 100)
    with pytest.raises(LimitError, match="cells"):
        read(saved(pd.DataFrame({"A": [1, 0] * 50, "B": 1})))


@pytest.mark.parametrize("kept", [0.1, 0.71])
def test_a_file_that_was_cut_short(saved, kept):
    path = saved(pd.DataFrame({"A": [1, 0] * 50, "B": [1, 1, 0, 1] * 25}))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(DataError, match="cannot be"):
        read(path)


def test_long_ids_beside_a_gap_are_not_rounded(tmp_path):
    ids = [2**60, 2**60 + 1, None, 2**60]
    pyarrow.parquet.write_table(pyarrow.table({"id": ids, "day": [1, 1, 2, 2]}), tmp_path / "log.parquet")
    assert read(tmp_path / "log.parquet").ids.tolist() == list(map(str, ids[:2]))


@pytest.fixture(params=["sav", "dta"])
def labelled(request, tmp_path):
    def save_and_read(columns, labels, **keywords):
        frame = pd.DataFrame({"a": [1, 1, 0, 1], "b": [0, 1, 1, 0]} | columns)
        path = tmp_path / f"data.{request.param}"
        WRITERS[request.param](frame, path, variable_value_labels=labels)
        return read(path, **keywords)

    return save_and_read


@pytest.mark.parametrize(
    ("yes", "no", "labels"),
    [
        (1, 2, ["Yes", "No"]),
        (0, 1, ["yes", "no"]),
        (1, 0, ["On the list", "Not on the list"]),
        (2, 1, ["Seen", "Absent"]),
    ],
)
def test_labels_say_which_code_is_a_capture(labelled, yes, no, labels):
    codes = {yes: labels[0], no: labels[1], 9: "Not known"}
    assert labelled({"c": [yes, no, no, no]}, {"c": codes}).list_totals.tolist() == [3, 2, 1]
    with pytest.raises(DataError, match="Row 2, column 'c'"):
        labelled({"c": [yes, 9, no, no]}, {"c": codes})


def test_labels_become_the_values_of_covariates(labelled):
    columns = {"sex": [0, 1, 1, 0], "ward": [1, 1, 2, 3], "age": [30, 99, 41, 52]}
    labels = {"sex": {0: "male", 1: "female"}, "ward": {1: "N", 2: "S", 3: "E"}, "age": {99: "unknown"}}
    covariates = labelled(columns, labels).covariates
    assert covariates["sex"].tolist() == ["male", "female", "female", "male"]
    assert covariates["ward"].tolist() == list("NNSE")
    assert covariates["age"].dropna().tolist() == [30, 41, 52]


def test_two_named_categories_are_not_taken_for_a_list(labelled):
    columns = {"coast": [0, 1, 1, 0]}
    labels = {"coast": {0: "east", 1: "west"}}
    with pytest.raises(DataError, match="covariates='coast'"):
        labelled(columns, labels)
    assert list(labelled(columns, labels, covariates="coast").split("coast")) == ["east", "west"]


def test_a_code_declared_missing_is_no_blank(tmp_path):
    frame = pd.DataFrame({"a": [1, 1, None], "b": [None, 9, 1]})
    pyreadstat.write_sav(frame, tmp_path / "data.sav", missing_ranges={"b": [9]})
    with pytest.raises(DataError, match=r"Row 2, column 'b'.*not known"):
        read(tmp_path / "data.sav")


def test_labels_of_sas_come_from_a_catalogue_beside_the_file(tmp_path, monkeypatch):
    # No free program writes a catalogue, so its reader is replaced.
    catalogue = SimpleNamespace(value_labels={"YESNO": {1.0: "Yes", 2.0: "No"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: (None, catalogue))
    (tmp_path / "formats.sas7bcat").touch()
    frame = pd.DataFrame({"a": [1, 1, 2], "b": [2, 1, 1]})
    pyreadstat.write_xport(frame, tmp_path / "data.xpt", variable_format={"a": "YESNO", "b": "YESNO"})
    assert read(tmp_path / "data.xpt").histories.tolist() == [[1, 0], [1, 1], [0, 1]]


def test_text_that_only_starts_like_another_format(read_text):
    assert read_text("PAR1,PAR2\n1,0\n1,1\n").n == 2
    assert read_text("a,b\n1,0\n1,1\n", "cases.dta").n == 2
    assert read_text("id day\na 1\nb 1\na 2\n", "volecapt.txt").n == 2


def test_secr(field):
    records = pd.read_csv(field / "secr_capt.txt", sep=" ", comment="#", header=None)
    data = read(field / "secr_capt.txt")
    assert data.histories.tolist() == pd.crosstab(records[1], records[2]).to_numpy().tolist()
    assert not data.is_log


@pytest.mark.parametrize(
    ("name", "heading", "separator"),
    [
        ("volecapt.txt", "", "\t"),
        ("captXY.csv", "", ","),
        ("data.txt", "#SessionID AnimalID Occ X Y\r\n", "  "),
    ],
)
def test_secr_keeps_occasions_without_captures(read_text, name, heading, separator):
    records = ["s 01 1 10.5 20", "s 1 1 10.5 30", "s 01 -3 20.5 20 ", "s NONE 4 0 0"]
    text = heading + "".join(record.strip().replace(" ", separator) + " # checked\r\n" for record in records)
    data = read_text(text, name)
    assert data.histories.tolist() == [[1, 0, 1, 0], [1, 0, 0, 0]]
    assert "lost-on-capture" in [note.code for note in data.notes]
    assert read_text(text, name, occasions=6).n_lists == 6
    with pytest.raises(DataError, match="no occasion from 1 to 2"):
        read_text(text, name, occasions=2)


def test_secr_sessions_are_not_merged(read_text):
    text = "# Session ID Occasion Trap Sex\n2019 1 1 A F\n2019 1 2 A F\n2020 1 3 A M\n2020 2 1 A F\n"
    with pytest.raises(DataError, match="sessions '2019', '2020'"):
        read_text(text)
    data = read_text(text, rows={"Session": 2020})
    assert (data.histories.tolist(), data.covariates["Sex"].tolist()) == ([[0, 0, 1], [1, 0, 0]], ["M", "F"])
    with pytest.raises(DataError, match="Row 6 has 3 fields"):
        read_text(text + "2020 2 2\n")


def test_keywords_of_other_formats_are_refused(field):
    for name in ("registers.parquet", "registers.dta"):
        with pytest.raises(SpecificationError, match="header="):
            read(field / name, header=1)
