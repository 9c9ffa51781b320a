"""One netCDF file for each result: ArviZ's groups, and the rest in the root group."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from bayescr._version import __version__
from bayescr.arrays import Array
from bayescr.errors import StorageError
from bayescr.files import replacing
from bayescr.results.codec import decode, encode, storable
from bayescr.results.fit import Fit
from bayescr.results.posterior import Posterior
from bayescr.results.result import Result

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pandas", "pymc", "pytensor", "nutpie", "arviz")

storable("posterior")(Posterior)


@cache
def installed_versions() -> dict[str, str]:
    """Return the versions of what a result depends on."""
    own = {"bayescr": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result beside its destination, then move it there in one step."""
    import xarray as xr

    changes: dict[str, Any] = {"_versions": result.versions}
    groups: dict[str, xr.Dataset] = {}
    if isinstance(result, Posterior):
        from bayescr.inference.compat import groups_of

        groups, changes["idata"] = groups_of(result.idata), None
    elif isinstance(result, Fit):
        # The interval that was quoted is stored, so that no later version need reproduce it.
        result._remembered_interval(0.95, None)
    arrays: dict[str, Array] = {}
    manifest = json.dumps(encode(dataclasses.replace(result, **changes), arrays), allow_nan=False)
    arrays["manifest"] = np.frombuffer(manifest.encode(), np.uint8)
    groups = {"/": xr.Dataset({name: (f"{name}_index", array) for name, array in arrays.items()}), **groups}
    covered = {group: sorted(map(str, dataset.variables)) for group, dataset in groups.items()}
    groups["/"].attrs = {
        "bayescr_format": FORMAT_VERSION,
        "bayescr_version": __version__,
        "bayescr_variables": json.dumps(covered),
        "bayescr_sha256": _digest(groups, covered),
    }

    with replacing(path) as partial:
        for group, dataset in groups.items():
            compressed = {
                name: {"zlib": True} for name, array in dataset.data_vars.items() if array.size > 1000
            }
            mode = "w" if group == "/" else "a"
            dataset.to_netcdf(partial, mode=mode, group=group, engine="h5netcdf", encoding=compressed)


def load(path: str | os.PathLike[str]) -> Fit | Posterior:
    """Open a result that `save` wrote, with this or an earlier version.

    Parameters
    ----------
    path : str or path
        The netCDF file.

    Returns
    -------
    Fit or Posterior
        The result, with its model and data.

    Raises
    ------
    StorageError
        If the file is missing, damaged, not a result, or written in a newer format.
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise StorageError(f"There is no file {path}. Check the name and the folder.")
    try:
        return _read(file)
    except StorageError:
        raise
    # HDF5 reports damage through nearly any exception type.
    except Exception as error:
        raise StorageError(
            f"{path} is damaged or is not a netCDF file. Restore it from a copy, or save the result again."
        ) from error


def _read(file: Path) -> Fit | Posterior:
    import xarray as xr

    root = xr.load_dataset(file, engine="h5netcdf")
    if "bayescr_format" not in root.attrs:
        raise StorageError(f"{file} is not a bayescr result. Open it with ArviZ or xarray.")
    if root.attrs["bayescr_format"] > FORMAT_VERSION:
        raise StorageError(
            f"{file} has format {root.attrs['bayescr_format']}, newer than the format {FORMAT_VERSION} "
            "that this version reads. Upgrade bayescr."
        )
    covered = json.loads(root.attrs["bayescr_variables"])
    groups = {
        group: xr.load_dataset(file, group=group, engine="h5netcdf") for group in covered if group != "/"
    }
    if _digest({"/": root, **groups}, covered) != root.attrs["bayescr_sha256"]:
        raise StorageError(f"{file} is damaged: it does not match its checksum. Restore it from a copy.")
    arrays = {str(name): array.values for name, array in root.data_vars.items()}
    result = decode(json.loads(arrays["manifest"].tobytes()), arrays)
    if isinstance(result, Posterior):
        from bayescr.inference.compat import container

        return dataclasses.replace(
            result, idata=container({name: data.drop_encoding() for name, data in groups.items()})
        )
    return result


def _digest(groups: Mapping[str, Any], covered: Mapping[str, list[str]]) -> str:
    digest = hashlib.sha256()
    for group, names in covered.items():
        for name in names:
            values = groups[group][name].values
            if values.dtype.kind in "biuf":
                digest.update(np.where(values == values, values, 0).astype("<f8").tobytes())
            else:
                digest.update(json.dumps(values.astype(str).tolist()).encode())
    return digest.hexdigest()
