"""One netCDF file for each result: ArviZ's groups, and the rest in the root group."""

from __future__ import annotations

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

from bayescr.arrays import Array
from bayescr.core.codec import decode, encode
from bayescr.core.migration import from_format_1
from bayescr.errors import StorageError
from bayescr.files import replacing
from bayescr.version import __version__

FORMAT_VERSION = 2
_LIBRARIES = ("numpy", "scipy", "pandas", "pymc", "pytensor", "nutpie", "arviz")


@cache
def installed_versions() -> dict[str, str]:
    """Return the versions of what a result depends on."""
    own = {"bayescr": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def write(result: object, groups: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a result and its groups of draws beside the destination, then move them there in one step."""
    import xarray as xr

    arrays: dict[str, Array] = {}
    manifest = json.dumps(encode(result, arrays), allow_nan=False)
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


def read(path: str | os.PathLike[str]) -> tuple[Any, dict[str, Any]]:
    """Return what `write` was given."""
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


def _read(file: Path) -> tuple[Any, dict[str, Any]]:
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
    manifest = json.loads(arrays["manifest"].tobytes())
    if root.attrs["bayescr_format"] == 1:
        manifest = from_format_1(manifest)
    return decode(manifest, arrays), {name: dataset.drop_encoding() for name, dataset in groups.items()}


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
