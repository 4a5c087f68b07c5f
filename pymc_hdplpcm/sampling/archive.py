"""The file of a checkpoint: a JSON header and arrays, some of which a saved fit may hold for it."""

import hashlib
import json
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from pymc_hdplpcm.files import cannot_write, check_seal, patiently, replacing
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
    except OSError as error:
        raise cannot_write(f"the checkpoint {path}", error) from error
    with replacing(path, called=f"the checkpoint {path}") as file:
        np.savez(file, **entries)


def holds_run(path: Path) -> bool:
    """An empty file is a place for a checkpoint, as a missing one is."""
    return path.exists() and not (path.is_file() and not path.stat().st_size)


def read_header(path: Path) -> Header:
    return _read(path, with_arrays=False)[0]


def _opened(path: Path) -> BinaryIO:
    return patiently(lambda: path.open("rb"))


def _read(path: Path, with_arrays: bool) -> tuple[Header, Columns]:
    try:
        with _opened(path) as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive) if with_arrays else {"header": archive["header"]}
        header = json.loads(str(arrays.pop("header")))
        is_newer = header["version"] > FORMAT_VERSION
    except PermissionError as error:
        raise PermissionError(
            f"Cannot read the checkpoint {path} ({error.strerror}). Close any program that has it "
            "open, or check its permissions."
        ) from error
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
    rounded, n_draws = posterior.attrs.get("rounded", "").split(), posterior.sizes["draw"]
    for name in names:
        for index, drawn in enumerate(posterior[name].to_numpy()):
            key = f"{index}/draws/{name}"
            if name not in rounded and not np.array_equal(arrays[key][:n_draws], drawn, True):
                return  # its last writing failed, so it has an earlier state of the run
            arrays[key] = arrays[key][n_draws:]
    held = {"file": fit_name, "names": names, "digest": _digest(posterior, names)}
    with suppress(PermissionError):  # it stays whole, and only takes more space
        write_archive(path, header | {"held_by": held}, arrays)


def _held_draws(path: Path, held: Header) -> Columns:
    fit = path.with_name(held["file"])
    try:
        with _opened(fit) as file:
            check_seal(file)
            with xr.open_dataset(
                file, group="posterior", engine="h5netcdf", decode_times=False
            ) as posterior:
                if _digest(posterior.load(), held["names"]) != held["digest"]:
                    raise ValueError("it has other draws")
                return {name: posterior[name].to_numpy() for name in held["names"]}
    except PermissionError:
        raise  # not a mismatch, after which the run might be begun again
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
