"""R's files, and the data objects of LCCR."""

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from rdata.conversion import convert_python_to_r_data, convert_python_to_r_object
from rdata.conversion.to_r import build_r_list, build_r_object

import bayescr as cr
from bayescr.data import read
from bayescr.errors import DataError, SpecificationError


def attach(target, **attributes):
    """Give an object attributes that only R itself would set."""
    pairs = []
    for name, value in attributes.items():
        symbol = build_r_object(rdata.parser.RObjectType.SYM, value=convert_python_to_r_object(name).value[0])
        pairs.append((symbol, value if hasattr(value, "info") else convert_python_to_r_object(value)))
    target.attributes = build_r_list(pairs)
    target.info.attributes = True
    target.info.object = "class" in attributes
    return target


@pytest.fixture
def rds(tmp_path):
    def save(value, edit=lambda item: None):
        r_data = convert_python_to_r_data(value)
        edit(r_data.object)
        rdata.unparser.unparse_file(tmp_path / "object.rds", r_data)
        return tmp_path / "object.rds"

    return save


def test_r_files(tmp_path):
    frame = pd.DataFrame({"ch": pd.Series(["011", "100"], dtype=object), "sex": pd.Categorical(["F", "M"])})
    rdata.write_rds(tmp_path / "one.rds", frame)
    assert read(tmp_path / "one.rds").covariates["sex"].tolist() == ["F", "M"]
    rdata.write_rda(tmp_path / "two.RData", {"birds": frame, "hares": np.eye(4)}, compression="xz")
    with pytest.raises(DataError, match=r"'birds', 'hares'.*sheet="):
        read(tmp_path / "two.RData")
    assert read(tmp_path / "two.RData", sheet="hares").n == 4
    (tmp_path / "bad.rds").write_bytes(b"X\n\0\0\0\3")
    with pytest.raises(DataError, match="cannot be read"):
        read(tmp_path / "bad.rds")


def test_dates_and_matrix_names(rds):
    frame = pd.DataFrame({"id": [7.0, 7.0], "date": [18262.0, 18265.0]})
    path = rds(frame, lambda table: attach(table.value[1], **{"class": "Date"}))
    assert read(path).lists == ("2020-01-01", "2020-01-04")
    names = [None, np.array(["east", "west"])]
    path = rds(np.ones(4), lambda cells: attach(cells, dim=np.int32([2, 2]), dimnames=names))
    assert read(path).lists == ("east", "west")


def test_a_matrix_of_text_keeps_its_shape(rds):
    path = rds(np.array(["x", "x", "", "", "x", "x"]), lambda cells: attach(cells, dim=np.int32([3, 2])))
    assert read(path).histories.tolist() == [[1, 0], [1, 1], [0, 1]]


def test_long_ids_and_value_labels(rds):
    ids = np.int64([2**60, 2**60 + 1, 2**60 + 2])
    frame = pd.DataFrame({"id": ids.view(float), "a": [1.0, 1.0, 2.0], "b": [0.0, 1.0, 1.0]})

    def edit(table):
        attach(table.value[0], **{"class": "integer64"})
        labels = attach(convert_python_to_r_object(np.array([1.0, 2.0])), names=np.array(["Yes", "No"]))
        attach(table.value[1], labels=labels, **{"class": "haven_labelled"})

    data = read(rds(frame, edit))
    assert data.ids.tolist() == list(map(str, ids))
    assert data.histories.tolist() == [[1, 0], [1, 1], [0, 1]]


def test_times_with_no_zone_are_asked_about(field):
    with pytest.raises(DataError, match=r"8 days, and in another zone on 4.*time_zone="):
        read(field / "local_time.rds")
    data = read(field / "local_time.rds", time_zone="Australia/Brisbane")
    written = read(field / "local_time.csv")
    assert (data.fingerprint, data.lists) == (written.fingerprint, written.lists)
    assert read(field / "local_time.rds", time_zone="UTC").n_lists == 8


@pytest.mark.parametrize(
    ("hours", "zone", "cautions"),
    [([9, 11, 33], "", ["utc-days"]), ([14, 38, 62], "", []), ([9, 11, 33], "Europe/Lisbon", [])],
)
def test_a_missing_zone_is_a_caution_only_if_it_could_matter(rds, hours, zone, cautions):
    frame = pd.DataFrame({"id": [1.0, 2.0, 1.0], "date": 1.59408e9 + 3600 * np.array(hours)})
    path = rds(frame, lambda table: attach(table.value[1], tzone=zone, **{"class": "POSIXct"}))
    assert [note.code for note in read(path).notes if note.is_grave] == cautions


def test_a_repeated_name_is_refused(field, rds):
    ids = rds(
        [np.array([1.0, 2.0]), np.array([2.0])], lambda lists: attach(lists, names=np.array(["a", "a"]))
    )
    for path in (field / "same_name.rds", ids):
        with pytest.raises(DataError, match="Rename"):
            read(path)


def test_a_function_beside_the_data_is_ignored(field):
    assert read(field / "with_function.RData").list_totals.tolist() == [3, 2, 2]


def test_lists_of_ids_with_gaps(field):
    data = read(field / "id_lists_with_na.rds")
    assert (data.lists, data.frequencies.tolist()) == (("clinic", "police"), [2, 1])


@given(st.integers(2, 5), st.integers(1, 6), st.integers(0, 99))
def test_an_lccr_object_is_read_as_the_latent_tools_read_it(lists, strata, seed):
    rng = np.random.default_rng(seed)
    Y = rng.poisson(1.0, (strata, 2**lists))
    Y[:, 0] = 0
    Y[:, -1] = 1
    W = rng.normal(size=strata)
    X = rng.normal(size=(strata, 2, lists))
    X[:, 1] = X[:, 1, :1]
    data = read({"Y": Y, "W": W, "X": X})
    expected = cr.latent.from_frequency_table(Y, W, X)
    assert (data.histories.tolist(), data.counts.tolist()) == (
        expected.histories.tolist(),
        expected.counts.tolist(),
    )
    pd.testing.assert_frame_equal(data.covariates, expected.covariates)
    assert data.declared_covariates == tuple(expected.covariates)


@pytest.mark.parametrize(
    "load", [cr.latent.from_frequency_table, lambda Y, W: read({"Y": Y, "W": W})], ids=["table", "object"]
)
def test_a_model_that_ignores_w_says_so(load):
    Y = np.array([[0, 30, 25, 9, 28, 8, 7, 5], [0, 12, 14, 9, 11, 10, 8, 12]])

    def codes(model):
        return [note.code for note in model.fit().notes]

    data = load(Y, np.array([0.0, 1.0]))
    assert "unused-covariates" in codes(cr.Closed(data, "Mt"))
    assert "unused-covariates" in codes(cr.LatentClass(data, 1))
    assert "unused-covariates" not in codes(cr.LatentClass(data, 1, capture_covariates="w1"))
    assert "unused-covariates" not in codes(cr.Closed(load(Y, np.ones(2)), "Mt"))


def test_an_lccr_object_in_a_file(tmp_path):
    histories = [[1, 0, 0], [0, 1, 1], [1, 1, 1], [0, 0, 1]]
    parts = {
        "Y": cr.latent.frequency_table(histories).astype(float),
        "W": np.array([0.0, 1.0, 1.0, 0.0]),
        "X": None,
    }
    rdata.write_rda(tmp_path / "sim.rda", {"sim": parts, "N": np.array([9.0])})
    data = read(tmp_path / "sim.rda")
    assert (data.histories.tolist(), data.covariates["w1"].tolist()) == (histories, [0, 1, 1, 0])
    assert data.split("w1")["1"].declared_covariates == ("w1",)
    with pytest.raises(DataError, match="a row for each of the 4"):
        read(parts | {"W": np.zeros(3)})


def test_histories_named_y_are_no_frequencies():
    histories = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [1, 1, 0, 0]])
    assert read({"Y": histories, "X": np.array([0, 1, 1])}).histories.tolist() == histories.tolist()


def test_a_matrix_of_frequencies_is_not_taken_for_lists(rds, read_text):
    histories = cr.latent.binary_vectors(5)[[3, 17, 31, 8, 8]]
    table = cr.latent.frequency_table(histories)
    assert read(rds(table.astype(float))).histories.tolist() == histories.tolist()
    named = pd.DataFrame(table, columns=[f"V{j + 1}" for j in range(32)])
    assert read_text(named.to_csv()).histories.tolist() == histories.tolist()
    assert read(table.sum(axis=0, keepdims=True)).fingerprint == read(histories).fingerprint


def test_a_matrix_that_may_be_either_is_read_with_a_caution():
    bits = np.array([[0, 1, 1, 0], [0, 0, 1, 1], [0, 1, 0, 1]])
    for cells, code, lists in [(bits, "possible-frequencies", 4), (3 * bits, "assumed-frequencies", 2)]:
        data = read(cells)
        assert (data.n_lists, [note.code for note in data.notes if note.is_grave]) == (lists, [code])
        assert read(cells, cells="frequencies").n == cells.sum()
        assert read(cells, cells="detections").n == len(cells)
    with pytest.raises(DataError, match="not 3"):
        read(bits[:, 1:], cells="frequencies")
    with pytest.raises(SpecificationError, match="count= does not apply"):
        read(bits, cells="frequencies", count=0)
