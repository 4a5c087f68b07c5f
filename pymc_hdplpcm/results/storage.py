"""A fit as one NetCDF file; docs/saved-format.md describes it."""

import json
import math
import os
import zlib
from collections.abc import Mapping
from io import BytesIO
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pymc_hdplpcm import __version__
from pymc_hdplpcm.files import check_seal, replacing, seal_of
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results import coordinates

FORMAT = "pymc-hdplpcm"
FORMAT_VERSION = 1

_CHUNK_BYTES, _TRIAL_NUMBERS, _SHARE_WORTH_PACKING = 1 << 20, 1 << 14, 0.75


def write_fit(groups: Mapping[str, xr.Dataset], path: str | os.PathLike[str]) -> None:
    """Write the groups and a checksum of them, whole or not at all."""
    root = {"format": FORMAT, "format_version": FORMAT_VERSION, "package_version": __version__}
    tree = xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs=root)} | {name: _storable(group) for name, group in groups.items()}
    )
    # HDF5 can crash the process when a write fails, as on a full disk, so it writes to memory.
    content = BytesIO()
    tree.to_netcdf(content, engine="h5netcdf")
    with replacing(path) as file:
        file.write(content.getbuffer())
        file.write(seal_of(content.getbuffer()))


def read_fit(path: str | os.PathLike[str]) -> dict[str, xr.Dataset]:
    """The groups of a saved fit, in memory and with the file closed."""
    with Path(path).expanduser().open("rb") as file:
        try:
            check_seal(file)
            with xr.open_datatree(file, engine="h5netcdf", decode_cf=False) as tree:
                version = tree.attrs.get("format_version", FORMAT_VERSION)
                if isinstance(version, Integral) and version == FORMAT_VERSION:
                    return {
                        name: _decoded(node.to_dataset()) for name, node in tree.children.items()
                    }
        except MemoryError:
            raise
        except Exception as error:  # HDF5 reports damage through errors of many kinds
            raise damaged(path, error) from error
    raise ValueError(
        f"{path} has format version {version}, and pymc-hdplpcm {__version__} reads version "
        f"{FORMAT_VERSION}. It was saved by a newer release: upgrade pymc-hdplpcm to open it."
    )


def damaged(path: str | os.PathLike[str], error: Exception) -> ValueError:
    return ValueError(
        f"{path} is damaged, or is not a saved fit ({str(error).rstrip('.')}). Use a whole copy "
        "of a file written by `Communities.save`, or fit again."
    )


def _decoded(group: xr.Dataset) -> xr.Dataset:
    # xarray's own unit, the nanosecond, reaches back to 1677 only. It takes a finer one if needed.
    times = xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="us")
    return coordinates.from_text(
        xr.decode_cf(group, decode_times=times, decode_timedelta=False).load()
    )


def _storable(group: xr.Dataset) -> xr.Dataset:
    """A shallow copy that NetCDF can hold, with a checksum on every array of numbers."""
    objects = [
        name
        for name, variable in group.data_vars.items()
        if variable.dtype == object and not all(isinstance(v, str) for v in variable.values.flat)
    ]
    if objects:
        notify(f"Left {objects} out of the saved fit: it holds numbers and text, not objects.")
    group = coordinates.as_text(group.drop_vars(objects)).drop_encoding().copy()
    group.attrs = _plain(group.attrs)
    for variable in group.variables.values():
        variable.attrs = _plain(variable.attrs)
        if variable.dtype.kind in "biuf" and variable.ndim and variable.size:
            packs = variable.dtype.kind != "f" or _packs_well(variable.values)
            variable.encoding = {"fletcher32": True, "chunksizes": _chunk_shape(variable.values)}
            variable.encoding |= {"zlib": True, "complevel": 4, "shuffle": True} if packs else {}
    return group


def _packs_well(values: NDArray[np.floating]) -> bool:
    """Most sampled real numbers barely compress, and then trying would only take time."""
    trial = values.flat[:_TRIAL_NUMBERS]
    shuffled = trial.view(np.uint8).reshape(len(trial), -1).T.tobytes()
    return len(zlib.compress(shuffled, 1)) < _SHARE_WORTH_PACKING * len(shuffled)


def _chunk_shape(values: NDArray[np.generic]) -> tuple[int, ...]:
    """Even runs along the leading axes. HDF5 stores the last chunk whole, however little it has."""
    shape = list(values.shape)
    for axis, size in enumerate(shape):
        n_parts = math.ceil(math.prod(shape) * values.itemsize / _CHUNK_BYTES)
        shape[axis] = math.ceil(size / n_parts)
        if shape[axis] > 1:
            break
    return tuple(shape)


def _plain(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return int(value)
        if isinstance(value, str):
            return value
        if isinstance(value, int | float | np.number | np.ndarray):
            # An integer beyond 64 bits, as a seed can be, is kept as its digits.
            return value if np.asarray(value).dtype.kind in "iuf" else str(value)
        return json.dumps(value, default=str)

    return {str(name): plain(value) for name, value in attrs.items()}
