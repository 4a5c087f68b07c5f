"""The files behind paths, folders, patterns and archives, unpacked within limits."""

import bz2
import glob
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from io import IOBase
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.names import natural_key, tidy
from pymc_hdplpcm.network.options import Paths

_UNPACKERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_NOT_DATA = re.compile(
    r"^[.~]|~$|read_?me|^licen[cs]e|codebook|^thumbs\.db$|^desktop\.ini$"
    r"|\.(md|pdf|docx?|html?|png|jpe?g|svg|py|r|ipynb|bib|bak|log|nc|gephi)$",
    re.I,
)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)


class Source(NamedTuple):
    """A file, or a member of a zip archive. `is_found` if the user did not name it."""

    path: Path
    member: str | None = None
    is_found: bool = False

    @property
    def name(self) -> str:
        return str(self.path) if self.member is None else f"{self.path}/{self.member}"

    @property
    def bare_name(self) -> str:
        """The name without the ending of its packing."""
        return re.sub(r"\.(gz|bz2|xz)$", "", self.name, flags=re.I)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes."""
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
                if self.member is not None:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(self.member))
                head = stream.read(8)
                stream.seek(0)
                for magic, unpack in _UNPACKERS.items():
                    if head.startswith(magic):
                        stream = stack.enter_context(unpack(stream))
                yield stream
        except (*_DAMAGE, NotImplementedError) as error:
            raise ValueError(
                f"{self.name} is damaged or cut short ({error}). Get a new copy, or unpack it."
            ) from error

    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(2**14)

    def blocks(self) -> Iterator[bytes]:
        """All the unpacked bytes, a piece at a time, until they pass a limit."""
        size = 0
        with self.open() as stream:
            while block := stream.read(2**20):
                size += len(block)
                self.check_unpacked(size)
                yield block

    def whole(self) -> bytes:
        """The unpacked bytes of a format that cannot be read a piece at a time."""
        content = bytearray()
        for block in self.blocks():
            content += block
            if len(content) > limits.MAX_WHOLE_BYTES:
                raise ValueError(
                    f"{self.name} is over the limit of {limits.MAX_WHOLE_BYTES // 2**20} MiB for "
                    "its format. Export it as an edge list in CSV."
                )
        return bytes(content)

    def library(self, module: str, *, extra: str) -> Any:
        """The optional module that this file's format needs."""
        try:
            return import_module(module)
        except ImportError:
            cure = f"pip install 'pymc-hdplpcm[{extra}]'"
            raise ImportError(f"{self.name} is in a format that needs {module}: {cure}.") from None

    def check_unpacked(self, size: int) -> None:
        limit = max(limits.SMALL_BYTES, limits.MAX_PACKING_RATIO * self.path.stat().st_size)
        if size > (limit := min(limit, limits.MAX_UNPACKED_BYTES)):
            raise ValueError(
                f"{self.name} is over {limit / 2**20:,.0f} MiB when unpacked, the limit for a file "
                "of its size. If it is what you meant to read, unpack it and split it."
            )


def find_sources(paths: Paths) -> list[Source]:
    """The files that one path or several stand for."""
    given: list[object] = [paths]
    if isinstance(paths, Iterable) and not isinstance(paths, str | Mapping | IOBase):
        given = list(paths)
    if not given:
        raise ValueError("No file was given. Pass a path, a folder or a pattern such as '*.csv'.")
    sources = [source for path in given for file in _files(path) for source in _members(file)]
    seen = set()
    for source in sources:
        if (key := (source.path.resolve(), source.member)) in seen:
            raise ValueError(f"{source.name} is given twice. Give each file once.")
        seen.add(key)
    return sources


def _files(given: object) -> list[Source]:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(
            f"Expected a path or a list of paths, got {type(given).__name__}. For arrays, use "
            "DynamicNetwork."
        )
    path = Path(given).expanduser()
    if path.is_file():
        return [Source(path)]
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} is not a regular file. Save its content to one first.")
    matches = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))
    files = [file for file in matches if file.is_file() and not _NOT_DATA.search(file.name)]
    # KONECT describes out.NAME in meta.NAME and ent.NAME.
    beside = [f"{x}.{f.name[4:]}" for f in files if f.name[:4] == "out." for x in ("meta", "ent")]
    files = [file for file in files if not file.name.startswith(tuple(beside))]
    if not files:
        problem = "holds no data file" if path.is_dir() else "matches no file"
        raise FileNotFoundError(f"{given} {problem}. Check the path.")
    return [Source(file, is_found=True) for file in sorted(files, key=natural_key)]


def _members(source: Source) -> list[Source]:
    packed = source.path.stat().st_size
    source.check_unpacked(packed)
    with source.path.open("rb") as stream:
        magic = stream.read(4)
        if magic.startswith(b"\x1f\x8b") and packed > 18:
            stream.seek(-4, os.SEEK_END)
            # The last four bytes state the size, unless the file was cut short.
            if (stated := int.from_bytes(stream.read(4), "little")) <= 1032 * packed:
                source.check_unpacked(stated)
    if magic != b"PK\x03\x04":
        return [source]
    with source.open() as file, zipfile.ZipFile(file) as archive:
        entries = archive.infolist()
    source.check_unpacked(sum(entry.file_size for entry in entries))
    if any(entry.flag_bits & 1 for entry in entries):
        raise ValueError(f"{source.name} needs a password. Unpack it first.")
    names = [entry.filename for entry in entries if not entry.is_dir()]
    if "[Content_Types].xml" in names:
        return [source]
    if "mimetype" in names:
        raise ValueError(f"{source.name} is an OpenDocument file. Save it as xlsx or CSV.")
    names = [name for name in names if not _NOT_DATA.search(PurePosixPath(name).name)]
    if not names:
        raise ValueError(f"{source.name} holds no data file.")
    is_found = source.is_found or len(names) > 1
    return [Source(source.path, name, is_found) for name in sorted(names, key=natural_key)]


def _n_shared(lists: list[list[str]]) -> int:
    """How many leading items all the lists have in common."""
    return len(list(takewhile(lambda items: len(set(items)) == 1, zip(*lists, strict=False))))


def distinguishing_parts(names: Sequence[str]) -> list[str]:
    """What is left of each name without the words and numbers that all begin and end with."""
    stems = [re.sub(r"(\.[A-Za-z]\w{0,6}){1,2}$", "", tidy(name)) for name in names]
    dates = [re.findall(r"\d{4}-\d\d(?:-\d\d)?(?!\d)|\d\d[-.]\d\d[-.]\d{4}", s) for s in stems]
    if all(dates) and len({found[-1] for found in dates}) == len(names):
        return [found[-1] for found in dates]
    words = [re.findall(r"\d+|[^\W\d_]+|.", stem) for stem in stems]
    n_before = _n_shared(words)
    n_after = _n_shared([pieces[n_before:][::-1] for pieces in words])
    parts = ["".join(pieces[n_before : len(pieces) - n_after]) for pieces in words]
    return parts if all(parts) else [Path(stem).name for stem in stems]
