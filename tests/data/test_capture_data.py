"""The data type: statistics, description, immutability, and selecting, splitting and pooling."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

from bayescr import datasets
from bayescr.data import read
from bayescr.errors import DataError, SpecificationError

LOG = pd.DataFrame(
    [
        ["a", "2019-12-29", "north", "F"],
        ["b", "2019-12-29", "south", "M"],
        ["a", "2019-12-30", "south", "F"],
        ["c", "2020-01-05", "north", None],
        ["a", "2020-01-05", None, "F"],
        ["b", "2020-02-03", "south", "M"],
    ],
    columns=["id", "date", "site", "sex"],
)


@pytest.fixture(scope="module")
def log():
    return read(LOG)


def test_describe(log):
    assert log.describe().drop(columns="list").to_dict("list") == {
        "f": [1, 1, 1, 0],
        "time": [0, 1, 7, 36],
        "u": [2, 0, 1, 0],
        "n": [2, 1, 2, 1],
    }
    assert datasets.load("taxicabs").describe()["f"].loc[1:2].tolist() == [142, 81]


def test_description(log):
    assert log.pool("year").is_log
    assert not read([[1, 1]], times=[1, 2]).is_log
    assert "3 units seen on 4 occasions" in repr(log)
    assert "IDs in 'id' and times in 'date'" in repr(log)
    assert "0 to 36 days from 2019-12-29" in repr(log)
    assert "135" in datasets.load("cottontail")._repr_html_()


def test_users_text_stays_text():
    data = read(pd.DataFrame({"<script>": [1, 0], "\x1b[2Jb\n": [1, 1]}))
    assert "<script>" not in data._repr_html_()
    assert "\x1b" not in repr(data)


@pytest.mark.parametrize(
    "clone", [lambda data: data, copy.deepcopy, lambda data: pickle.loads(pickle.dumps(data))]
)
def test_immutable(log, clone):
    data = clone(log)
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.lists = ()
    for array in (
        data.counts,
        data.times_caught,
        data.times,
        data.ids,
        data.captures.data,
        data.captures.indices,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = array[1]
    data.captures.data = np.zeros(6)
    data.covariates.pop("sex")
    data.histories[:] = 0
    assert data.histories.sum() == 6
    assert list(data.covariates) == ["sex"]
    assert list(data.split("site")) == ["north", "south", "(missing)"]


def test_to_frame_keeps_names_apart():
    data = read({"a": [1, 0], "b": [1, 1], "count": [7, 8]}, covariates="count")
    assert data.to_frame().to_dict("list") == {"a": [1, 0], "b": [1, 1], "count": [7, 8], "count_": [1, 1]}


def test_reading_data_again(log):
    assert read(log) is log
    assert read(log, rows={"sex": "f"}, pool="year").histories.tolist() == [[1, 1]]
    with pytest.raises(SpecificationError, match="already read"):
        read(log, count="n")


@pytest.mark.parametrize(
    ("by", "lists", "totals", "times"),
    [
        ("week", ("2019-12-23", "2019-12-30", "2020-02-03"), [2, 2, 1], [0, 4, 36]),
        ("Months", ("2019-12", "2020-01", "2020-02"), [2, 2, 1], [0.5, 7, 36]),
        ("year", ("2019", "2020"), [2, 3], [0.5, 21.5]),
        (7, ("2019-12-29", "2020-01-05", "2020-02-03"), [2, 2, 1], [0.5, 7, 36]),
        ([1, 1, 1, 2], ("1", "2"), [3, 1], [8 / 3, 36]),
        ({"late": "2020-01-05:2020-02-03"}, ("2019-12-29", "2019-12-30", "late"), [2, 1, 3], [0, 1, 21.5]),
    ],
)
def test_pool(log, by, lists, totals, times):
    pooled = log.pool(by)
    assert (pooled.lists, pooled.list_totals.tolist(), pooled.times.tolist()) == (lists, totals, times)


def test_pool_does_not_depend_on_the_time_unit(log):
    assert read(LOG, time_unit="year", pool="week").lists == log.pool("week").lists


def test_interleaved_groups_have_no_times(log):
    assert log.pool(["x", "y", "x", "y"]).times is None


@pytest.mark.parametrize(
    "by", ["decade", "month", 2, [1, 2], {"g": ["serum"], "h": ["serum"]}, {"serum": "hospitals"}]
)
def test_bad_pool(by):
    with pytest.raises((DataError, SpecificationError)):
        datasets.load("hepatitis").pool(by)


def test_select_lists():
    data = datasets.load("hepatitis").select(lists=["Hospitals", "serum"])
    assert (data.n, data.list_totals.tolist(), data.true_N) == (208, [122, 135], 545)
    assert "dropped 63 units" in data.notes[-1]


def test_select_rows(log):
    assert log.select(rows={"sex": ["M", None]}).ids.tolist() == ["b", "c"]
    assert log.select(rows={"site": "south", "year": 2019}).histories.tolist() == [[0, 1], [1, 0]]
    assert log.select(rows=log.times_caught > 1).ids.tolist() == ["a", "b"]
    with pytest.raises(DataError, match="Choose from 'F', 'M'"):
        log.select(rows={"sex": "female"})
    with pytest.raises(SpecificationError, match="each of the 3 rows"):
        log.select(rows=[0, 1])


def test_split_by_covariate_keeps_every_occasion(log):
    strata = log.split("SEX")
    assert {label: (part.n, part.n_lists) for label, part in strata.items()} == {
        "F": (1, 4),
        "M": (1, 4),
        "(missing)": (1, 4),
    }


def test_split_by_sighting_keeps_own_occasions(log):
    south = log.split("site")["south"]
    assert (south.times.tolist(), south.histories.tolist()) == ([0, 1, 36], [[0, 1, 0], [1, 0, 1]])
    assert south.covariates.to_dict("list") == {"sex": ["F", "M"], "site": ["south", "south"]}
    assert "several strata" in south.notes[-1]
    assert {label: part.list_totals.tolist() for label, part in log.split("year").items()} == {
        "2019": [2, 1],
        "2020": [2, 1],
    }


def test_sites_sampled_apart_keep_own_occasions():
    data = read({"id": list("aabb"), "day": [1, 2, 3, 4], "site": list("nnss")})
    assert [part.lists for part in data.split("site").values()] == [("1", "2"), ("3", "4")]


def test_split_frequencies():
    data = read({"zone": [10, 10, 9, None], "times": [1, 2, 1, 1], "count": [8, 3, 5, 2]}, occasions=2)
    strata = {label: part.frequencies.tolist() for label, part in data.split("zone").items()}
    assert list(strata.items()) == [("9", [5, 0]), ("10", [8, 3]), ("(missing)", [2, 0])]
    with pytest.raises(DataError, match="Choose from 'zone'"):
        data.split("region")
