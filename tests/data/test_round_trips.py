"""Whatever is written, in any format, reads back the same; and nonsense gets a clear error."""

import contextlib
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bayescr.data import read
from bayescr.data.capture_data import from_histories
from bayescr.errors import BayesCRError

matrices = arrays(
    np.int8, st.tuples(st.integers(1, 12), st.integers(2, 6)), elements=st.integers(0, 1)
).filter(np.any)
sightings = st.lists(st.tuples(st.integers(0, 8), st.integers(0, 800)), min_size=1, max_size=25)
WRITERS = {
    "a.csv": lambda frame, path: frame.to_csv(path, index=False),
    "b.csv": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", encoding="cp1252"),
    "c.txt": lambda frame, path: frame.to_csv(path, sep="\t", index=False, encoding="utf-16"),
    "d.xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1, index=False),
    "e.ods": lambda frame, path: frame.to_excel(path, index=False, engine="odf"),
    "f.rds": lambda frame, path: rdata.write_rds(path, frame),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round_trips")


@st.composite
def tables(draw):
    histories = draw(matrices)
    counts = draw(arrays(np.int32, len(histories), elements=st.integers(20, 10**6)))
    mass = draw(arrays(float, len(histories), elements=st.integers(-9999, 9999).map(lambda k: k / 4)))
    return from_histories(histories, counts, covariates=pd.DataFrame({"mass": mass}))


@pytest.mark.parametrize("name", WRITERS)
@given(data=tables())
def test_tables(folder, name, data):
    WRITERS[name](data.to_frame(), folder / name)
    pd.testing.assert_frame_equal(read(folder / name).to_frame(), data.to_frame(), check_dtype=False)


@given(data=tables())
def test_history_strings_and_mark(folder, data):
    records = [("".join(map(str, row)), n) for row, n in zip(data.histories, data.counts, strict=True)]
    (folder / "a.inp").write_text("".join(f"/* {n} */ {history} {n};\n" for history, n in records))
    (folder / "a.csv").write_text("ch,freq\n" + "".join(f"{history},{n}\n" for history, n in records))
    assert read(folder / "a.inp").fingerprint == read(folder / "a.csv").fingerprint == data.fingerprint


@given(data=tables())
def test_frequencies(data):
    table = {"times": range(1, data.n_lists + 1), "count": data.frequencies}
    again = read(read(table, occasions=data.n_lists).to_frame(), occasions=data.n_lists)
    assert again.frequencies.tolist() == data.frequencies.tolist()


@given(histories=matrices)
def test_headerless_matrices_and_id_lists(folder, histories):
    expected = from_histories(histories).fingerprint
    np.savetxt(folder / "a.txt", histories)
    assert read(folder / "a.txt", lists=range(histories.shape[1])).fingerprint == expected
    ids = {f"list {j}": [f"P{i}" for i in np.flatnonzero(column)] for j, column in enumerate(histories.T)}
    assert read(ids).fingerprint == expected


@pytest.mark.parametrize("name", ["a.csv", "b.csv", "d.xlsx"])
@given(
    seen=sightings,
    spelling=st.sampled_from(["%Y-%m-%d", "%d-%b-%y", "%d/%m/%Y 14:05", "%B %d, %Y", "%Y%m%d"]),
)
def test_logs(folder, name, seen, spelling):
    records = [(f"é{animal}", date(1999, 6, 1) + timedelta(day)) for animal, day in seen]
    frame = pd.DataFrame([(f" {id}", day.strftime(spelling)) for id, day in records], columns=["ID", "Date"])
    WRITERS[name](frame, folder / name)
    data = read(folder / name, id="id", time="date", date_order="dmy")
    found = {(data.ids[i], data.lists[j]) for i, j in zip(*data.captures.nonzero(), strict=True)}
    assert found == {(id, str(day)) for id, day in records}


@given(seen=sightings)
def test_splitting_and_pooling_agree_with_reading_afresh(seen):
    frame = pd.DataFrame(seen, columns=["id", "day"]).assign(site=lambda rows: rows.day % 3)
    data = read(frame, id="id", time="day")
    for label, part in data.split("site").items():
        assert part.fingerprint == read(frame[frame.site == int(label)], id="id", time="day").fingerprint
    coarse = frame.assign(day=(frame.day - frame.day.min()) // 50)
    assert data.pool(50).fingerprint == read(coarse, id="id", time="day").fingerprint


CELLS = [
    "0",
    "1",
    "1",
    "2",
    "",
    "x",
    "NA",
    "id",
    "date",
    "count",
    "ch",
    "times",
    "Total",
    "011",
    "1.000",
    "1e999",
    "²",
    '"',
]


@settings(max_examples=300)
@given(
    rows=st.lists(st.lists(st.sampled_from([*CELLS, "1/2/20", "# a"]), min_size=1, max_size=4), max_size=6),
    separator=st.sampled_from(",; "),
    name=st.sampled_from(["a.csv", "a.csv", "a.inp"]),
)
def test_nonsense_never_crashes(folder, rows, separator, name):
    (folder / name).write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    with contextlib.suppress(BayesCRError):
        data = read(folder / name)
        assert data.n == data.frequencies.sum() > 0
        assert repr(data)
