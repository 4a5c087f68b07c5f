"""A table, from a file or from memory, that can be gone through a piece at a time."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.names import as_text

Row = tuple[int, list[str]]


class Grid(NamedTuple):
    """Rows of text, each with its line. `remarks` are comments near the top, which may be a header.

    `konect` is the structure and the kind of weights that such a file states.
    """

    name: str
    rows: Callable[[], Generator[Row, None, None]]
    details: dict[str, str]
    remarks: list[list[str]]
    unit: str = "line"
    is_from_r: bool = False
    konect: tuple[str, str] | None = None


class Chunk(NamedTuple):
    """Some rows: where each stands in its source, and their cells by column."""

    lines: NDArray[np.int32]
    column: Callable[[int], Any]


@dataclass(kw_only=True)
class Table:
    """`sample` is the first rows as text, all of one width; `chunks` goes through every row.

    Names keep their types `in_memory`, and a table that `has_nulls` can say that a weight is not
    known. `grid` is the same cells as text, in which a matrix can be told. `codes` is the same
    cells without Stata's value labels.
    """

    name: str
    header: list[str] | None
    sample: list[list[str]]
    chunks: Callable[[], Iterator[Chunk]]
    unit: str = "line"
    in_memory: bool = False
    has_nulls: bool = False
    is_graph: bool = False
    is_from_r: bool = False
    konect: tuple[str, str] | None = None
    grid: Grid | None = None
    codes: pd.DataFrame | None = None
    details: dict[str, str] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.header or self.sample[0])


def frame_table(frame: pd.DataFrame, name: str = "the frame", unit: str = "row") -> Table:
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=False, drop=frame.index.name in frame.columns)
    is_bare = list(frame.columns) == list(range(frame.shape[1]))
    head = frame.head(20_000 if is_bare else 2_000).astype(object).to_numpy().tolist()
    whole = Chunk(np.arange(len(frame), dtype=np.int32), lambda column: frame.iloc[:, column])
    return Table(
        name=name,
        header=None if is_bare and head else [str(title) for title in frame.columns],
        sample=[
            [as_text(cell) if pd.api.types.is_scalar(cell) else f"{cell}" for cell in row]
            for row in head
        ],
        chunks=lambda: iter([whole]),
        unit=unit,
        in_memory=True,
        has_nulls=True,
    )


def file_table(frame: pd.DataFrame, name: str, unit: str = "row") -> Table:
    """A frame that a library has read. Its ids become text, as those of all files do."""
    limits.check_size(n_rows=len(frame), name=name)
    has_stubs = frame.index.dtype.kind not in "iu" and not all(
        map(str.isdecimal, map(str, frame.index))
    )
    table = frame_table(frame.reset_index(drop=True), name, unit)
    [whole] = table.chunks()

    def rows() -> Generator[Row, None, None]:
        yield 0, [""] * has_stubs + [as_text(title) for title in frame.columns]
        for number, row in enumerate(frame.itertuples(index=has_stubs, name=None), 1):
            yield number, [as_text(x) or "NA" if pd.api.types.is_scalar(x) else "" for x in row]

    return replace(
        table,
        chunks=lambda: iter([whole._replace(lines=whole.lines + 1)]),
        in_memory=False,
        grid=Grid(name, rows, {}, [], unit) if table.header else None,
    )
