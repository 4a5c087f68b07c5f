"""What one file, table or graph says, before its names and times meet those of the others."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self, SupportsInt

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.names import factorize

TEXT = np.dtypes.StringDType()


class BadValue(ValueError):
    """A value that cannot be read, by its place in the array being parsed."""

    def __init__(self, index: SupportsInt, problem: str) -> None:
        super().__init__(problem)
        self.index = int(index)


@dataclass
class Column:
    """Row `i` holds `values[codes[i]]`, so that a repeated value is stored and parsed once."""

    codes: NDArray[np.int32]
    values: NDArray[Any]
    locate: Callable[[int], str]
    title: str = ""

    @classmethod
    def of(cls, cells: Any, locate: Callable[[int], str], title: str = "") -> Self:
        """Numbers and dates stay as they are; all else becomes trimmed text."""
        if not isinstance(cells, pd.Series | np.ndarray):
            cells = np.fromiter(cells, dtype=object, count=len(cells))
        # The search for missing values is slow, and cells from a text file have none.
        is_text = cells.dtype == object and infer_dtype(cells, skipna=False) == "string"
        codes, distinct = factorize(cells, use_na_sentinel=is_text)
        if isinstance(distinct.dtype, pd.DatetimeTZDtype):
            distinct = distinct.tz_localize(None)
        elif isinstance(distinct.dtype, pd.PeriodDtype):
            distinct = distinct.to_timestamp()
        if distinct.dtype.kind == "M":
            values = np.asarray(distinct, dtype="M8[us]")
        elif distinct.dtype.kind == "m":
            values = np.asarray(distinct) / np.timedelta64(1, "s")
        elif distinct.dtype.kind in "biuf":
            values = pd.array(distinct).to_numpy(dtype=float, na_value=np.nan)
        else:
            objects = np.asarray(distinct, dtype=object)
            objects = objects if is_text else np.where(pd.isna(objects), "", objects)
            values = np.strings.strip(objects.astype(TEXT))
        return cls(codes.astype(np.int32), values, locate, title)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        offsets = np.cumsum([0, *(part.values.size for part in parts)]).tolist()
        codes = [part.codes + offset for part, offset in zip(parts, offsets, strict=False)]
        values = join_values([part.values for part in parts])
        return cls(np.concatenate(codes), values, parts[0].locate, parts[0].title)

    def take(self, rows: NDArray[np.int64]) -> Self:
        """These rows, without the values that only others hold."""
        codes, used = pd.factorize(self.codes[rows])
        values, locate = self.values[used], self.locate
        taken = replace(self, codes=codes.astype(np.int32), values=values)
        return replace(taken, locate=lambda row: locate(int(rows[row])))

    def where(self, is_kept: NDArray[np.bool_], other: int | None = None) -> Self:
        """The column with another value, or a blank, in the rows that are not kept."""
        values = np.concatenate([self.values, np.zeros(1, self.values.dtype)])
        values[-1] = self.blank if other is None else other
        filled = replace(self, codes=np.where(is_kept, self.codes, values.size - 1), values=values)
        return filled.take(np.arange(is_kept.size))

    @property
    def blank(self) -> object:
        return {"T": "", "M": np.datetime64("NaT", "us")}.get(self.values.dtype.kind, np.nan)

    def spread(self, counts: Sequence[int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where each value has so many items: each row once an item, and that item's number."""
        sizes = np.array(counts, dtype=np.int64)
        of_rows = sizes[self.codes]
        limits.check_size(n_rows=int(of_rows.sum()))
        rows = np.repeat(np.arange(of_rows.size), of_rows)
        shifts = np.cumsum(sizes)[self.codes] - np.cumsum(of_rows)
        return rows, np.arange(rows.size) + shifts[rows]

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Say where a bad value stands."""
        try:
            yield
        except BadValue as bad:
            raise self.error(bad.index, bad) from None

    def error(self, index: int, problem: object) -> ValueError:
        """The error for `values[index]`, at the first row that holds it."""
        if len(text := str(problem)) > 500:
            problem = f"{text[:100]}...{text[-200:]}"
        return ValueError(f"{self.locate(int((self.codes == index).argmax()))}: {problem}")


def join_values(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One array, of text where the types differ."""
    arrays = [array for array in arrays if array.size] or arrays[:1]
    if len({array.dtype.kind for array in arrays}) > 1:
        arrays = [array.astype(TEXT) for array in arrays]
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


@dataclass
class Spans:
    """When each row holds: at `start`, or from `start` to `end`, where a blank is no bound.

    `excludes_end` holds for each row or for all; by default, only a time of day is left out.
    """

    start: Column
    end: Column | None = None
    excludes_end: NDArray[np.bool_] | bool | None = None
    excludes_start: NDArray[np.bool_] | None = None


class Modes(NamedTuple):
    """Why the sources and the targets of a layer are two kinds of node."""

    why: str
    is_stated: bool = False
    is_doubtful: bool = False


def _no_rows() -> NDArray[np.int32]:
    return np.zeros(0, dtype=np.int32)


@dataclass(kw_only=True)
class Layer:
    """Edges and nodes as indices into `names`. Without times, it is one snapshot.

    `members` are there with or without a tie, and `absentees` are stated not to be. `is_arc`
    tells which edges the source declares to have a direction, if it declares anything.
    `member_attributes` has a row for each of `members`: what holds while that one is there.
    """

    name: str
    kind: Literal["edges", "matrix", "graph", "nodes"]
    names: list[Hashable]
    source: NDArray[np.int32] = field(default_factory=_no_rows)
    target: NDArray[np.int32] = field(default_factory=_no_rows)
    weight: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    votes: Column | None = None
    unused_votes: str = ""  # the title of a column that may hold some
    when: Spans | None = None
    is_arc: NDArray[np.bool_] | None = None
    members: NDArray[np.int32] = field(default_factory=_no_rows)
    members_when: Spans | None = None
    absentees: NDArray[np.int32] = field(default_factory=_no_rows)
    attributes: pd.DataFrame | None = None
    member_attributes: pd.DataFrame | None = None
    has_names: bool = True
    order: Sequence[Hashable] | None = None
    modes: Modes | None = None
    titles: tuple[str, str] = ("source", "target")
    details: dict[str, str] = field(default_factory=dict)

    @property
    def is_timed(self) -> bool:
        return self.when is not None or self.members_when is not None
