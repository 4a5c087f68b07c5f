"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any


@contextmanager
def replacing(path: str | os.PathLike[str], *, text: bool = False) -> Iterator[IO[Any]]:
    """An open file, binary or UTF-8 text, that takes the place of `path` once it is complete."""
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
        partial.replace(final)
    finally:
        partial.unlink(missing_ok=True)
