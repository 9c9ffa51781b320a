"""Tables of units: 0/1 columns, history strings and capture frequencies."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from bayescr.data import read
from bayescr.errors import DataError, SpecificationError

HISTORIES = [[1, 0, 0], [1, 1, 0], [0, 1, 1], [1, 0, 0], [0, 0, 1], [1, 1, 1]]
COUNTED = "a,b,{}\n1,0,12\n0,1,7\n1,1,3\n"


def table(names=("a", "b", "c"), **others):
    return pd.DataFrame(HISTORIES, columns=list(names)).assign(**others)


@pytest.mark.parametrize(
    "source",
    [
        HISTORIES,
        np.array(HISTORIES, bool),
        np.array(HISTORIES, np.float32),
        sparse.csr_array(HISTORIES),
        table(),
        table().astype("Int64"),
        table().astype("category"),
        table().to_dict("list"),
        table().set_axis(list("uvwxyz")),
        table().replace({0: "No", 1: "YES"}),
        table().replace({0: np.nan}),
        table().replace({0: "", 1: "x"}),
        table().map("{:.18e}".format),
        ["100", "110", "011", "100", "001", "111"],
    ],
)
def test_sources_and_spellings(source):
    assert read(source).histories.tolist() == HISTORIES


def test_reading_leaves_the_source_alone():
    source = np.array(HISTORIES)
    read(source)
    assert source.flags.writeable
    assert source.tolist() == HISTORIES


@pytest.mark.parametrize("name", ["count", "FREQ", "Frequency", "n"])
def test_count_is_found_by_name(read_text, name):
    assert read_text(COUNTED.format(name)).n == 22
    assert read_text(COUNTED.format(name), lists=["A", "b"]).n == 22


@pytest.mark.parametrize("name", ["victims", "total", "n_cases", "weight"])
@pytest.mark.parametrize("keywords", [{}, {"lists": "a:b"}])
def test_possible_count_is_never_ignored(read_text, name, keywords):
    with pytest.raises(DataError, match=f"count='{name}'"):
        read_text(COUNTED.format(name), **keywords)
    assert read_text(COUNTED.format(name), count=name, **keywords).n == 22
    assert read_text(COUNTED.format(name), covariates=name, **keywords).n == 3


def test_count_of_ones_is_no_list():
    assert read(table(count=1)).n_lists == 3
    assert read(table(count=[1, 0, 1, 1, 1, 1])).n == 5
    with pytest.raises(DataError, match="count='w'"):
        read(table(w=1))


def test_count_beside_numbered_histories_is_not_ignored():
    with pytest.raises(DataError, match="count='victims'"):
        read(table(id=range(6), victims=[9, 8, 7, 6, 5, 40]).drop(index=3))


@pytest.mark.parametrize("value", [-3, 2.5, "many", None, np.inf])
def test_bad_count(value):
    with pytest.raises(DataError, match="Row 3, column 'count'"):
        read(table(count=[5, 6, value, 8, 9, 10]))


def test_empty_count_column_is_refused():
    with pytest.raises(DataError, match="column 'count' is blank"):
        read(table(count=None))


def test_rows_without_capture_or_units_are_counted(read_text):
    data = read_text("a,b,count\n0,0,NA\n0,0,4\n1,0,0\n0,1,7\n1,1,3\n")
    assert data.n == 10
    assert "Dropped 2 rows with no capture, holding 4 units." in data.notes
    assert "Dropped 1 row with a count of zero." in data.notes


@pytest.mark.parametrize(
    "frame",
    [
        table(sex=[0, 1, 1, 0, 1, 0]),
        table(["c1", "c2", "c3"], z=[0, 1, 1, 0, 1, 0]),
        table(z=["no", "yes", "yes", "no", "no", "no"]),
        table(z="-"),
        table(z=[1, None, None, 1, None, None]),
        table(region=list("nsnsew"), z=[0, 1, 1, 0, 1, 0]),
    ],
)
def test_binary_covariate_needs_a_keyword(frame):
    name = frame.columns[-1]
    with pytest.raises(DataError, match=f"covariates='{name}'"):
        read(frame)
    assert read(frame, covariates=name).histories.tolist() == HISTORIES
    assert name in read(frame, lists=frame.columns[:3]).covariates


@pytest.mark.parametrize("value", [2, -1, "l", 0.5, None])
@pytest.mark.parametrize("keywords", [{}, {"lists": ["a", "b", "c"]}])
def test_stray_value_in_a_list(value, keywords):
    frame = table().astype(object)
    frame.loc[4, "c"] = value
    with pytest.raises(DataError, match="Row 5, column 'c'"):
        read(frame, **keywords)


def test_numbered_list_full_of_other_values_is_no_covariate():
    with pytest.raises(DataError, match="column 'c4'"):
        read(table(["c1", "c2", "c3"], c4=[2, 3, 2, 0, 4, 2]))


def test_list_with_no_marks_is_kept(read_text):
    data = read_text("id,d1,d2,d3\nA,x,,\nB,x,,X\nC,,,x\n")
    assert data.list_totals.tolist() == [2, 0, 2]
    assert "No unit was seen on 'd2'." in data.notes


@pytest.mark.parametrize("name", ["total", "count", "hits"])
def test_totals_column(name):
    data = read(table(**{name: np.sum(HISTORIES, axis=1)}))
    assert (data.n, data.n_lists, data.covariates.shape[1]) == (6, 3, 0)


def test_totals_column_of_mostly_ones(read_text):
    assert read_text("a,b,hits\n1,0,1\n0,1,1\n1,0,1\n1,1,2\n0,1,1\n").n == 5


@pytest.mark.parametrize(
    "text",
    [
        "id,a,b\nA,1,0\nB,1,1\nC,0,1\nTotal,2,2\n",
        "id,a,b\nA,1,0\nB,1,1\nC,0,1\n,2,2\n",
        "id,a,b\nA,x,\nB,x,x\nC,,x\n,2,2\n",
        "a,b\n1,0\n1,1\n0,1\n2,2\n",
        "a,b,count\n1,0,1\n1,1,1\n0,1,1\n,,3\n",
        "a,b,count\n1,0,1\n1,1,1\n0,1,1\nGrand total,,3\n",
        '"","a","b"\n"1",1,0\n"4",1,1\n"9",0,1\n',
        '"a" "b"\n"1" 1 0\n"2" 1 1\n"3" 0 1\n',
        "Unnamed: 0,a,b\n0,1,0\n1,1,1\n2,0,1\n",
        "1,0\n1,1\n0,1\n",
        "A1,1,0\nA2,1,1\nA3,0,1\n",
        "x,y\n1,0\n1,1\n0,1\n",
    ],
)
def test_totals_row_names_and_headers(read_text, text):
    assert read_text(text).histories.tolist() == [[1, 0], [1, 1], [0, 1]]


def test_typing_error_in_first_row_is_no_header(read_text):
    with pytest.raises(DataError, match="Row 1, column 'c3'"):
        read_text("1,0,2\n1,1,0\n0,1,1\n")


def test_header_keyword(read_text):
    assert read_text("0,1\n1,1\n1,0\n", header=1).n == 2
    assert read_text("0,1\n1,1\n1,0\n", header=False).n == 3


def test_repeated_ids():
    frame = table(ID=["p", "q", "r", "p ", "", "NA"])
    with pytest.raises(DataError, match="id='ID' to merge"):
        read(frame)
    merged = read(frame, id="id")
    assert merged.ids.tolist() == ["p", "q", "r", "", ""]
    assert "Merged 1 row into earlier rows with the same ID." in merged.notes
    assert read(frame, covariates="ID").n == 6
    assert read(frame, missing_ids="P").n == 4
    with pytest.raises(DataError, match="differ in 'age'"):
        read(frame.assign(age=range(20, 26)), id="ID")


def test_covariate_types(read_text):
    data = read_text("a;b;mass;sex;age\n1;0;1,5;F;3\n0;1;NA;;4\n1;1;1.200,25;M;5\n")
    expected = pd.DataFrame({"mass": [1.5, np.nan, 1200.25], "sex": ["F", np.nan, "M"], "age": [3, 4, 5]})
    pd.testing.assert_frame_equal(data.covariates, expected)
    assert read(table(site=pd.Categorical([1, 2, 3, 1, 2, 3]))).covariates["site"][0] == "1"


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ([1.5, 2.5, "about 3", 4, 5, 6], "Row 3, column 'mass' holds 'about 3'"),
        (["3 kg"] * 6, "Remove the units"),
        (["big", "Big", "small"] * 2, "letter case"),
        (["1,250", "2,500", "3"] * 2, "decimal='.'"),
    ],
)
def test_doubtful_covariate_is_noted(values, note):
    assert note in " ".join(read(table(mass=values)).notes)


def test_times_are_sorted_and_merged():
    data = read(table(), times=[30, 5, 30], time_unit="Weeks")
    assert (data.lists, data.times.tolist(), data.time_unit) == (("b", "a"), [5, 30], "week")
    assert data.list_totals.tolist() == [3, 6]
    assert len([note for note in data.notes if "time" in note]) == 2


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("1,2,6", [1, 2, 6]),
        ("21-Mar-10,22-Mar-10,1-Apr-10", [0, 1, 11]),
        ("X2010.03.21,X2010.03.22,X2010.04.01", [0, 1, 11]),
    ],
)
def test_times_in_the_header(read_text, header, times):
    data = read_text(f"ID\\Day,{header}\n7,1,0,1\n8,0,1,1\n")
    assert (data.times.tolist(), data.ids.tolist()) == (times, ["7", "8"])


def test_ambiguous_dates_in_the_header(read_text):
    text = "id,01/02/2020,01/03/2020\nA,1,0\nB,1,1\n"
    with pytest.raises(DataError, match=r"The header holds .* date_order="):
        read_text(text)
    assert read_text(text, date_order="dmy").times.tolist() == [0, 29]


def test_history_strings(read_text):
    data = read_text("ch,freq,sex\n0010,3,F\n0110,2,M\n1000,4,F\n")
    assert (data.list_totals.tolist(), list(data.covariates)) == ([4, 2, 5, 0], ["sex"])
    assert read_text("code\n0010\n0110\n1000\n", lists="c1:c2").n == 2


def test_histories_that_lost_their_zeros():
    frame = pd.DataFrame({"ch": [10, 110, 1]})
    with pytest.raises(DataError, match="occasions="):
        read(frame)
    assert read(frame, occasions=4).histories.tolist() == [[0, 0, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize("history", ["01.0", "0A10", "011", 1.011e17])
def test_bad_history(history):
    with pytest.raises(DataError, match="Row 3, column 'ch'"):
        read(pd.DataFrame({"ch": ["0010", "0110", history]}))


def test_frequencies(read_text):
    text = "times,count\n0,\n1,43\n2,16\n4,6\nTotal,65\n"
    data = read_text(text, occasions=5)
    assert (data.frequencies.tolist(), data.has_histories) == ([43, 16, 0, 6, 0], False)
    counts = read_text(text)
    assert (counts.frequencies.tolist(), counts.lists) == ([43, 16, 0, 6], ())
    with pytest.raises(DataError, match=r"Row 5, column 'times' holds '4'"):
        read_text(text, occasions=3)


def test_frequencies_with_one_row_for_each_unit():
    assert read([1, 1, 3, 2, 1], times_caught=0, occasions=3).frequencies.tolist() == [3, 1, 1]
    with pytest.raises(DataError, match="count='rabbits'"):
        read({"k": [1, 2], "rabbits": [40, 9]}, times_caught="k", occasions=3)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"lists": ["a", "z"]}, DataError, "'z', which is not there"),
        ({"lists": ["a", "A"]}, DataError, "twice"),
        ({"lists": ["a", "b"], "count": "a"}, DataError, "two roles"),
        ({"occasions": 4}, DataError, "3 lists"),
        ({"times": [1, 2]}, DataError, "times= has 2"),
        ({"times": [1, None, 2]}, DataError, "needs a time"),
        ({"time_unit": "fortnight"}, SpecificationError, "'week'"),
        ({"time_unit": "day"}, SpecificationError, "times="),
        ({"sheet": "one"}, SpecificationError, "does not apply"),
        ({"groups": 2}, SpecificationError, "does not apply"),
        ({"rows": [1, 2]}, SpecificationError, "rows must map"),
    ],
)
def test_bad_keywords(keywords, error, message):
    with pytest.raises(error, match=message):
        read(table(), **keywords)


@pytest.mark.parametrize(
    "source",
    [
        None,
        3,
        [],
        {},
        [[1, 0], [1]],
        np.zeros((3, 2)),
        np.ones((2, 2, 2)),
        pd.DataFrame(),
        table("aab"),
        table(z=[[1]] * 6),
    ],
)
def test_unusable_sources(source):
    with pytest.raises(DataError):
        read(source)
