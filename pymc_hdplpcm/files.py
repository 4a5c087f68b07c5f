"""Writing a file whole or not at all, and telling later that it still is."""

import errno
import glob
import os
import secrets
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

_SEAL = b"hdplpcm crc32 "
_BLOCK = 1 << 22
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0)  # seconds

_Result = TypeVar("_Result")


@contextmanager
def replacing(
    path: str | os.PathLike[str], *, text: bool = False, called: str | None = None
) -> Iterator[IO[Any]]:
    """An open file, binary or UTF-8 text, that takes the place of `path` once it is complete.

    `called` is how an error names the file, if not by its path alone.
    """
    final = Path(path).expanduser().resolve()
    if not final.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: create the folder {final.parent} first.")
    if final.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Name a file.")
    partial = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with (
            partial.open("x", encoding="utf-8", newline="") if text else partial.open("x+b") as file
        ):
            yield file
            file.flush()
            os.fsync(file.fileno())
        patiently(partial.replace, final)
    except OSError as error:
        if error.filename not in (None, partial, str(partial)):  # the block used another file
            raise
        raise cannot_write(called or str(path), error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def remove_partials(path: Path) -> None:
    """Delete what a process left that was killed while it was `replacing` this file."""
    for partial in path.parent.glob(f".{glob.escape(path.name[:100])}.????????.partial"):
        with suppress(OSError):
            partial.unlink()


def patiently(action: Callable[..., _Result], *arguments: Any) -> _Result:
    """Try again for a few seconds: on Windows, a virus scanner holds each new file for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def cannot_write(what: str, error: OSError) -> OSError:
    """An error of the same kind, with the cure for its cause."""
    cure = "Choose another path."
    if isinstance(error, PermissionError):
        cure = "Close any program that has it open, or choose a folder that you can write to."
    elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cure = "Free some disk space, or choose another path."
    text = f"Cannot write {what} ({error.strerror or error}). Nothing was changed there. {cure}"
    return type(error)(text) if error.errno is None else type(error)(error.errno, text)


def seal_of(content: memoryview) -> bytes:
    """The checksum that follows the content of a saved fit."""
    return _SEAL + zlib.crc32(content).to_bytes(4)


def check_seal(file: IO[bytes]) -> None:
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
