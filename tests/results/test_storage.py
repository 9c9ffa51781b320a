import math
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescr as cr
from bayescr.core.codec import decode, encode
from bayescr.errors import StorageError
from bayescr.inference.compat import az
from tests.latent.cases import DATA

HEPATITIS = cr.datasets.load("hepatitis")


@pytest.fixture(scope="module")
def posterior():
    return cr.Closed(HEPATITIS, "Mt", priors={"p": cr.Prior("Uniform")}).sample(seed=3, progress=False)


@pytest.fixture
def saved(posterior, tmp_path):
    posterior.save(tmp_path / "posterior.nc")
    return tmp_path / "posterior.nc"


scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()


@given(st.recursive(scalars, lambda inner: st.tuples(inner, inner) | st.dictionaries(st.text(), inner)))
def test_values_survive_encoding(value):
    arrays = {}
    assert decode(encode(value, arrays), arrays) == value


@pytest.mark.parametrize(
    "make",
    [
        lambda: cr.Closed(cr.datasets.load("cottontail"), "Mh", nonnegative=False).fit(),
        lambda: cr.Closed(HEPATITIS, "Mbh").fit(),
        lambda: cr.Closed(HEPATITIS, "Mth").fit("bias_corrected"),
        lambda: cr.Closed(HEPATITIS, "Mh", heterogeneity=lambda k: math.cosh(k)).fit(),
        lambda: cr.LatentClass(DATA, 2, weight_covariates="site", capture_covariates={"g": "grams"}).fit(),
        lambda: cr.LatentClass(DATA, 2, main="same").fit(N=1000),
    ],
)
def test_a_fit_comes_back_whole(make, tmp_path):
    fit = make()
    fit.save(tmp_path / "fit.nc")
    loaded = cr.load(tmp_path / "fit.nc")
    assert (type(loaded), repr(loaded), repr(loaded.model)) == (type(fit), repr(fit), repr(fit.model))
    assert (repr(loaded.model.data), loaded.versions) == (repr(fit.model.data), fit.versions)
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    pd.testing.assert_frame_equal(loaded.model.data.to_frame(), fit.model.data.to_frame())
    assert tuple(loaded.interval(0.8)) == pytest.approx(tuple(fit.interval(0.8)), rel=1e-4)
    assert repr(pickle.loads(pickle.dumps(loaded))) == repr(fit)


def test_a_posterior_comes_back_whole_and_opens_in_arviz(posterior, saved):
    loaded = cr.load(saved)
    assert (loaded.seed, loaded.settings, loaded.diagnostics) == (
        3,
        posterior.settings,
        posterior.diagnostics,
    )
    assert loaded.model.priors == posterior.model.priors
    pd.testing.assert_frame_equal(loaded.summary(), posterior.summary())
    np.testing.assert_array_equal(az.from_netcdf(saved).posterior["N"].values.ravel(), posterior.draws())


def test_a_loaded_result_can_replace_its_own_file(saved):
    cr.load(saved).save(saved)
    assert cr.load(saved).seed == 3


def test_a_failed_write_keeps_the_old_file(posterior, saved, monkeypatch):
    before = saved.read_bytes()

    def fill_the_disk(descriptor):
        raise OSError(28, "full")

    monkeypatch.setattr("os.fsync", fill_the_disk)
    with pytest.raises(StorageError, match="No space left"):
        posterior.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_unusable_paths_are_named(posterior, tmp_path):
    for path in (tmp_path / "absent" / "x.nc", tmp_path):
        with pytest.raises(StorageError, match="Cannot write"):
            posterior.save(path)
    with pytest.raises(StorageError, match="no file"):
        cr.load(tmp_path / "x.nc")


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_damaged(saved, kept):
    saved.write_bytes(saved.read_bytes()[: int(kept * saved.stat().st_size)])
    with pytest.raises(StorageError, match="damaged"):
        cr.load(saved)


def test_a_changed_draw_is_noticed(saved):
    with h5py.File(saved, "r+") as file:
        file["posterior/N"][0, 0] += 1
    with pytest.raises(StorageError, match="checksum"):
        cr.load(saved)


def test_a_newer_or_foreign_file_is_named(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["bayescr_format"] = 99
    with pytest.raises(StorageError, match="Upgrade bayescr"):
        cr.load(saved)
    with h5py.File(saved, "r+") as file:
        del file.attrs["bayescr_format"]
    with pytest.raises(StorageError, match="not a bayescr result"):
        cr.load(saved)
