"""Errors and notes know which options they name, and notes know what they mean."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import bayescr.data
from bayescr import datasets
from bayescr.data import read
from bayescr.data.readers import read_with_covariates
from bayescr.errors import BayesCRError, DataError

LOG = {"id": ["a", "A", "a", ""], "day": [1, 1, 2, 2], "site": ["n", "n", "s", "s"]}


def test_no_keyword_is_named_in_plain_text():
    mention = re.compile(rf"\b({'|'.join(inspect.signature(read).parameters)})=")
    for path in Path(bayescr.data.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                assert not mention.search(str(node.value)), f"{path.name}, line {node.lineno}"


@pytest.mark.parametrize(
    ("fail", "in_flags"),
    [
        (lambda: read(LOG).split("sex"), "--by names 'sex'"),
        (lambda: read(LOG, rows={"sex": "F"}), "--rows names 'sex'"),
        (lambda: read(LOG, pool=[1]), "--pool needs"),
        (lambda: read(read(LOG), count="n"), "--count does not apply to a bundled data set"),
        (lambda: datasets.load("cottontail").pool([1] * 18), "--model M0 or Mh"),
        (lambda: read(LOG, lists="z"), "--lists names 'z'"),
    ],
)
def test_errors_speak_of_flags(fail, in_flags):
    with pytest.raises(BayesCRError) as caught:
        fail()
    assert in_flags in caught.value.message.in_flags
    assert "--" not in str(caught.value)


def test_a_note_keeps_its_meaning_through_a_list_of_files(tmp_path):
    (tmp_path / "north.csv").write_bytes("id\né\nb\n".encode("cp1252"))
    (tmp_path / "south.csv").write_text("id\nb\nc\n")
    (note,) = read([tmp_path / "north.csv", tmp_path / "south.csv"]).notes
    assert (note.code, note.option) == ("assumed-encoding", "encoding")
    assert note.in_flags.startswith("north: ") and "--encoding" in note.in_flags


def test_only_what_may_change_n_is_a_caution():
    notes = read(LOG).split("site")["n"].notes
    assert {note.code: note.severity for note in notes} == {
        "dropped-ids": "info",
        "similar-ids": "caution",
        "strata-overlap": "caution",
    }


def test_a_missing_covariate_is_blamed_on_the_option_that_named_it(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("a,b\n1,0\n1,1\n")
    for keywords, in_use, blamed in [
        ({}, {"it's" * 20: "by"}, "by"),
        ({"covariates": ["z"]}, {"a": "by"}, "covariates"),
    ]:
        with pytest.raises(DataError) as caught:
            read_with_covariates(str(path), keywords, in_use)
        assert caught.value.message.option == blamed
