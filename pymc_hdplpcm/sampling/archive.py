"""The file of a checkpoint: a JSON header and arrays, some of which a saved fit may hold for it."""

import hashlib
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pymc_hdplpcm.files import check_seal, replacing
from pymc_hdplpcm.sampling.progress import Columns

FORMAT_VERSION = 2

Header = dict[str, Any]  # JSON


class CheckpointMismatch(ValueError):
    """The checkpoint belongs to another network or other settings."""


def write_archive(path: Path, header: Header, arrays: Columns) -> None:
    """Replace the file whole, or leave it as it was."""
    entries: dict[str, Any] = arrays | {"header": np.array(json.dumps(header))}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            np.savez(file, **entries)
    except OSError as error:
        raise OSError(
            error.errno,
            f"Cannot write the checkpoint {path} ({error.strerror or error}). Any earlier one is "
            "still whole: free some disk space or choose another path, and run again.",
        ) from error


def holds_run(path: Path) -> bool:
    """An empty file is a place for a checkpoint, as a missing one is."""
    return path.exists() and not (path.is_file() and not path.stat().st_size)


def read_header(path: Path) -> Header:
    return _read(path, with_arrays=False)[0]


def _read(path: Path, with_arrays: bool) -> tuple[Header, Columns]:
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive) if with_arrays else {"header": archive["header"]}
        header = json.loads(str(arrays.pop("header")))
        is_newer = header["version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"{path} is not a checkpoint, or it is damaged. Delete it to start again, or choose "
            "another path."
        ) from error
    if is_newer:
        raise ValueError(f"The checkpoint {path} is of a newer pymc-hdplpcm. Upgrade to go on.")
    return header, arrays


def read_archive(path: Path) -> tuple[Header, Columns]:
    """With all of its draws, wherever they are kept."""
    header, arrays = _read(path, with_arrays=True)
    if (held := header.pop("held_by", None)) is not None:
        for name, chains in _held_draws(path, held).items():
            for index, first in enumerate(chains):
                key = f"{index}/draws/{name}"
                arrays[key] = np.concatenate([first, arrays[key]])
    return header, arrays


def leave_draws_to(path: Path, fit_name: str, posterior: xr.Dataset) -> None:
    """Drop from a checkpoint the draws that the fit beside it, with this posterior, has too."""
    header, arrays = read_archive(path)
    names = [str(name) for name in posterior.data_vars]
    for name in names:
        for index in range(posterior.sizes["chain"]):
            key = f"{index}/draws/{name}"
            arrays[key] = arrays[key][posterior.sizes["draw"] :]
    held = {"file": fit_name, "names": names, "digest": _digest(posterior, names)}
    write_archive(path, header | {"held_by": held}, arrays)


def _held_draws(path: Path, held: Header) -> Columns:
    fit = path.with_name(held["file"])
    try:
        with fit.open("rb") as file:
            check_seal(file)
            with xr.open_dataset(file, group="posterior", engine="h5netcdf") as posterior:
                if _digest(posterior.load(), held["names"]) != held["digest"]:
                    raise ValueError("it has other draws")
                return {name: posterior[name].to_numpy() for name in held["names"]}
    except (OSError, ValueError, KeyError) as error:
        raise CheckpointMismatch(
            f"The draws of the checkpoint {path} are in {fit}, which is gone or was changed. Put "
            "that fit back to go on, or delete the checkpoint to start again."
        ) from error


def _digest(posterior: xr.Dataset, names: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for name in names:
        digest.update(np.ascontiguousarray(posterior[name]).data)
    return digest.hexdigest()
