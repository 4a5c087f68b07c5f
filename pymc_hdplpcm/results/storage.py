"""A fit as one NetCDF file; docs/saved-format.md describes it."""

import json
import os
import zlib
from collections.abc import Mapping
from io import BytesIO
from numbers import Integral
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr

from pymc_hdplpcm import __version__
from pymc_hdplpcm.files import replacing
from pymc_hdplpcm.notices import notify

FORMAT = "pymc-hdplpcm"
FORMAT_VERSION = 1

_SEAL = b"hdplpcm crc32 "
_BLOCK = 1 << 22


def write_fit(groups: Mapping[str, xr.Dataset], path: str | os.PathLike[str]) -> None:
    """Write the groups and a checksum of them, whole or not at all."""
    root = {"format": FORMAT, "format_version": FORMAT_VERSION, "package_version": __version__}
    tree = xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs=root)} | {name: _storable(group) for name, group in groups.items()}
    )
    # HDF5 can crash the process when a write fails, as on a full disk, so it writes to memory.
    content = BytesIO()
    tree.to_netcdf(content, engine="h5netcdf")
    try:
        with replacing(path) as file:
            file.write(content.getbuffer())
            file.write(_SEAL + zlib.crc32(content.getbuffer()).to_bytes(4))
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(
            error.errno,
            f"Could not save to {path} ({error.strerror}). Nothing was changed there; make room, "
            "or save to another place",
        ) from error


def read_fit(path: str | os.PathLike[str]) -> dict[str, xr.Dataset]:
    """The groups of a saved fit, in memory and with the file closed."""
    with Path(path).expanduser().open("rb") as file:
        try:
            _check_seal(file)
            with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=False) as tree:
                version = tree.attrs.get("format_version", FORMAT_VERSION)
                if isinstance(version, Integral) and version == FORMAT_VERSION:
                    return {name: node.to_dataset().load() for name, node in tree.children.items()}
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


def _check_seal(file: IO[bytes]) -> None:
    """Catch damage before HDF5 meets it, which can hang. A file edited elsewhere has no seal."""
    length = max(file.seek(0, os.SEEK_END) - len(_SEAL) - 4, 0)
    file.seek(length)
    seal = file.read()
    if seal.startswith(_SEAL):
        file.seek(0)
        checksum = 0
        for start in range(0, length, _BLOCK):
            checksum = zlib.crc32(file.read(min(_BLOCK, length - start)), checksum)
        if not seal.endswith(checksum.to_bytes(4)):
            raise ValueError("its checksum is wrong")
    file.seek(0)


def _storable(group: xr.Dataset) -> xr.Dataset:
    """A shallow copy that NetCDF can hold, with a checksum on every array of numbers."""
    objects = [
        name
        for name, variable in group.data_vars.items()
        if variable.dtype == object and not all(isinstance(v, str) for v in variable.values.flat)
    ]
    if objects:
        notify(f"Left {objects} out of the saved fit: it holds numbers and text, not objects.")
    group = group.drop_vars(objects).drop_encoding().copy()
    group.attrs = _plain(group.attrs)
    for variable in group.variables.values():
        variable.attrs = _plain(variable.attrs)
        if variable.dtype.kind in "biuf" and variable.ndim and variable.size:
            # Sampled real numbers barely compress, so trying would only take time.
            variable.encoding = {"fletcher32": True, "zlib": variable.dtype.kind != "f"}
    return group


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
