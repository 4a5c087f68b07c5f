"""UCINET's DL files: matrices, whole or half, and lists of edges or of neighbours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pymc_hdplpcm.io.formats.decoding import whole_text
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.adjacency import array_layer
from pymc_hdplpcm.network.meaning.layers import TEXT, Layer, Modes
from pymc_hdplpcm.network.meaning.names import tidy
from pymc_hdplpcm.network.meaning.numerals import BLANKS, parse_numbers
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify

_WORD = re.compile(r""""([^"\n]*)"|'([^'\n]*)'(?![^\s,])|([^\s,]+)""")
_LABELS = r"(?:(row|col(?:umn)?|matrix|level) +)?labels"
_PHRASE = re.compile(
    rf"(?<![^\s,])(?:{_LABELS}(?:[ =]+(embedded):?|\s*:)|(n[rcm]?)(?:\s*=\s*| +)(\d+)(?![^\s,])"
    r"|(format|diagonal)[\s=]+(\w+))",
    re.I,
)
_SHORT = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el": "edgelist",
    "nl": "nodelist",
}


@dataclass
class _Header:
    settings: dict[str, str] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    embedded: set[str] = field(default_factory=set)

    @property
    def format(self) -> str:
        given = self.settings.get("format", "fm")
        return re.sub(r"^(fm|uh|lh|el|nl)(?=\d?$)", lambda match: _SHORT[match[0]], given)

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = (self.settings.get(key, self.settings.get("n")) for key in ("nr", "nc"))
        if rows is None or columns is None:
            raise ValueError("its size is not stated. Add N, or NR and NC.")
        limits.check_size(n_nodes=max(int(rows), int(columns)), name="it")
        return int(rows), int(columns)


def dl_layers(source: Source, options: Options) -> list[Layer]:
    head, *data = re.split(r"(?i)\bdata\s*:", whole_text(source, options.encoding), maxsplit=1)
    header = _header(head)
    count = int(header.settings.get("nm", 1))
    try:
        limits.check_size(n_times=count, name="it")
        if not data:
            raise ValueError("there is no 'data:' in it. Put the data in the same file.")
        if header.format in ("fullmatrix", "upperhalf", "lowerhalf"):
            matrices = _matrices(header, _words(data[0]), count)
        elif re.fullmatch(r"(edge|node)list[12]?", header.format):
            matrices = _lists(header, data[0], count)
        else:
            raise ValueError(f"the format {header.format} is not read. Export a full matrix.")
    except ValueError as error:
        raise ValueError(f"{source.name}, a UCINET DL file: {error}") from None
    times = header.labels.get("matrix", [])
    times = times if len(times) == count else list(map(str, range(1, count + 1)))
    if count > 1:
        notify(f"The {count} matrices of {source.name} are read as snapshots, not as relations.")
    layers = []
    for time, matrix in zip(times, matrices, strict=True):
        name = f"{source.name}/{time}" if count > 1 else source.name
        rows, columns = (header.labels.get(side) or None for side in ("row", "col"))
        layers.append(array_layer(name, matrix, rows, columns, options))
        if header.format.endswith("2"):
            layers[-1].modes = Modes(f"its format is {header.format}", is_stated=True)
    return layers


def _words(text: str) -> list[str]:
    return [tidy("".join(groups)) for groups in _WORD.findall(text)]


def _header(text: str) -> _Header:
    header = _Header()
    phrases = list(_PHRASE.finditer(text))
    for phrase, end in zip(phrases, [*(p.start() for p in phrases[1:]), None], strict=False):
        side, embedded, size, number, key, value = (
            part and part.lower() for part in phrase.groups()
        )
        sides = {None: ["row", "col"], "column": ["col"], "level": ["matrix"]}.get(side, [side])
        if size or key:
            header.settings[size or key] = number or value
        elif embedded:
            header.embedded.update(sides)
        else:
            header.labels |= dict.fromkeys(sides, _words(text[phrase.end() : end]))
    return header


def _numbers(words: Sequence[str] | NDArray[np.str_]) -> NDArray[np.float64]:
    texts = np.asarray(words, dtype=TEXT)
    numbers = parse_numbers(texts, ".")
    for word in texts[np.isnan(numbers)]:
        if word.casefold() not in BLANKS:
            raise ValueError(f"the value {word!r} is not a number. Correct it.")
    numbers[numbers >= 1e37] = np.nan  # UCINET's own code for a missing value
    return numbers


def _matrices(header: _Header, words: list[str], count: int) -> list[Any]:
    n_rows, n_columns = header.shape
    skip = int(header.settings.get("diagonal", "present").startswith("a"))
    has_stubs, has_titles = "row" in header.embedded, "col" in header.embedded
    is_half = header.format != "fullmatrix"
    n_cells = (n_rows * (n_rows + 1) // 2 if is_half else n_rows * n_columns) - skip * n_rows
    size, n_titles = n_cells + has_stubs * n_rows, has_titles * n_columns
    words = [word for word in words if word not in ("!", "|")]
    if len(words) not in (count * (size + n_titles), count * size + n_titles):
        raise ValueError(
            f"it has {len(words):,} values, where its header asks for "
            f"{count * (size + n_titles):,}. Correct one of them."
        )
    is_given = np.ones(header.shape, dtype=bool)
    is_given = {"upperhalf": np.triu, "lowerhalf": np.tril}.get(header.format, np.array)(is_given)
    np.fill_diagonal(is_given, not skip)
    lengths = is_given.sum(axis=1) + 1
    stubs = (np.cumsum(lengths) - lengths)[: has_stubs * n_rows]
    stride = size + n_titles * (len(words) == count * (size + n_titles))
    matrices = []
    for begin in range(n_titles, n_titles + count * stride, max(stride, 1)):
        cells = np.array(words[begin : begin + size], dtype=TEXT)
        titles = words[begin - n_titles : begin] if stride > size else words[:n_titles]
        for side, found in (("row", cells[stubs].tolist()), ("col", titles)):
            if found and header.labels.setdefault(side, found) != found:
                raise ValueError("its matrices have different labels. Save one matrix a file.")
        matrix = np.zeros(header.shape)
        matrix[is_given] = _numbers(np.delete(cells, stubs))
        matrices.append(np.where(is_given, matrix, matrix.T) if is_half else matrix)
    return matrices


def _lists(header: _Header, text: str, count: int) -> list[Any]:
    rows = header.labels.setdefault("row", [])
    if not header.format.endswith("2"):
        header.labels["col"] = rows
    columns = header.labels.setdefault("col", [])
    books = [{label.casefold(): i for i, label in enumerate(side)} for side in (rows, columns)]
    books[1] = books[0] if columns is rows else books[1]
    shape = header.shape

    def place(word: str, side: int) -> int:
        book, labels = books[side], (rows, columns)[side]
        if ("row", "col")[side] not in header.embedded and word.isdecimal():
            number = int(word) - 1
        elif (number := book.setdefault(word.casefold(), len(labels))) == len(labels):
            labels.append(word)
        if not 0 <= number < shape[side]:
            raise ValueError(f"{word!r} is not among its {shape[side]} nodes. Correct it, or N.")
        return number

    blocks = re.split(r"(?m)^[ \t]*[!|][ \t]*$", text.strip().rstrip("!|"))
    if len(blocks) != count:
        raise ValueError(f"it has {len(blocks)} lists, and NM is {count}. Part them with a '!'.")
    matrices = []
    for block in blocks:
        sources, targets, values = [], [], []
        for first, *rest in filter(None, map(_words, block.split("\n"))):
            source = place(first, 0)
            if header.format.startswith("edge") and len(rest) > 2:
                raise ValueError(f"the row of {first!r} has more than a weight. Correct it.")
            partners, weight = (rest[:1], rest[1:]) if header.format[0] == "e" else (rest, [])
            sources += [source] * len(partners)
            targets += [place(word, 1) for word in partners]
            values += (weight or ["1"]) * len(partners)
        matrices.append(sparse.coo_array((_numbers(values), (sources, targets)), shape))
    if header.embedded and (rows or columns):
        # Nodes without a tie are counted, but have no label.
        for matrix in matrices:
            matrix.resize(len(rows) or shape[0], len(columns) or shape[1])
    return matrices
