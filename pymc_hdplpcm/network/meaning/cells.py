"""The cells of a table by role, with one row for each pair and time."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.columns import Decision
from pymc_hdplpcm.network.meaning.layers import Column, join_values
from pymc_hdplpcm.network.meaning.names import NameBook, as_text
from pymc_hdplpcm.network.meaning.tables import Chunk, Table
from pymc_hdplpcm.network.options import as_codes
from pymc_hdplpcm.notices import notify

Numbers = NDArray[np.int32]


@dataclass
class Cells:
    """`ends` index `names`. A row that `is_alone` has one node, at both of its ends."""

    names: list[Hashable]
    ends: dict[str, Numbers]
    columns: dict[str, Column]
    locate: Callable[[int], str]
    order: list[Hashable] | None = None
    is_alone: NDArray[np.bool_] | None = None

    @property
    def size(self) -> int:
        return self.ends["source"].size

    def take(self, rows: NDArray[np.int64]) -> None:
        """Keep these rows, each as often as it is listed."""
        locate = self.locate
        self.locate = lambda row: locate(int(rows[row]))
        self.ends = {role: numbers[rows] for role, numbers in self.ends.items()}
        self.columns.update({role: column.take(rows) for role, column in self.columns.items()})
        self.is_alone = None if self.is_alone is None else self.is_alone[rows]

    def repeat(self, times: int) -> None:
        limits.check_size(n_rows=self.size * times)
        self.take(np.tile(np.arange(self.size), times))

    def names_of(self, role: str) -> list[Hashable]:
        return [self.names[number] for number in np.flatnonzero(np.bincount(self.ends[role]))]

    def split(self, role: str, lists: Mapping[str, Sequence[str]]) -> None:
        """A row for each name in a list."""
        numbers = {as_text(name): number for number, name in enumerate(self.names)}
        members = [
            lists[name] or [""] if isinstance(name, str) and name in lists else [as_text(name)]
            for name in self.names
        ]
        flat = [name for names in members for name in names]
        for name in flat:
            if name not in numbers:
                numbers[name] = len(self.names)
                self.names.append(name)
        column = Column(self.ends[role], np.arange(len(members)), self.locate)
        rows, picks = column.spread([len(names) for names in members])
        self.take(rows)
        self.ends[role] = np.array([numbers[name] for name in flat], dtype=np.int32)[picks]

    def forget_unused_names(self) -> None:
        is_used = np.zeros(len(self.names), dtype=bool)
        for numbers in self.ends.values():
            is_used[numbers] = True
        if not is_used.all():
            self.names = [name for name, used in zip(self.names, is_used, strict=True) if used]
            renumbered = (np.cumsum(is_used) - 1).astype(np.int32)
            self.ends = {role: renumbered[numbers] for role, numbers in self.ends.items()}


def collect(table: Table, decision: Decision) -> Cells:
    book = NameBook(table.name, to_text=not table.in_memory)
    lines = [np.zeros(0, dtype=np.int32)]

    def locate(row: int) -> str:
        return f"{table.name}, {table.unit} {np.concatenate(lines)[row]}"

    sources, targets = ([c.index for c in decision.roles[role]] for role in ("source", "target"))
    nodes = {index: [np.zeros(0, dtype=np.int32)] for index in sources + targets}
    others = _other_columns(decision)
    parts = [[Column.of([], locate, decision.columns[at[-1]].title)] for _, at in others]
    order, n_rows, codes = None, 0, _codes_of_ends(table, decision)
    for chunk in table.chunks():
        lines.append(chunk.lines)
        for index, numbers in nodes.items():
            numbers.append(book.number(codes[index] if codes else chunk.column(index)))
        for (role, indices), pieces in zip(others, parts, strict=True):
            own = chunk.column(indices[0])
            if role == "time" and getattr(own.dtype, "ordered", False):
                order = list(own.cat.categories)
            pieces.append(
                Column.of(_joined(chunk, indices, decision) if indices[1:] else own, locate)
            )
        n_rows += chunk.lines.size
        limits.check_size(n_rows=n_rows, name=table.name)
    joined = [(role, Column.join(parts.pop(0))) for role, _ in others]
    for values in (column.values for _, column in joined if column.values.dtype.kind == "T"):
        limits.check_cell(np.strings.str_len(values).max(initial=0), table.name)
    ends = {index: np.concatenate(numbers) for index, numbers in nodes.items()}
    _merge_floats(book.names, ends)
    cells = Cells(book.names, {"source": ends[sources[0]]}, dict(joined), locate, order)
    pairs = list(product(sources, targets))
    if len(pairs) > 1:
        cells.repeat(len(pairs))
    for role, stacked in zip(("source", "target"), zip(*pairs, strict=True), strict=True):
        cells.ends[role] = join_values([ends[index] for index in stacked])
    if decision.periods:
        weights = [column for role, column in joined if role == "weight"]
        _stack_periods(cells, weights, decision, len(pairs))
    return cells


def _codes_of_ends(table: Table, decision: Decision) -> dict[int, pd.Series]:
    """Where only one end has labels for all its numbers, a node would go by two names."""
    ends = decision.roles["source"] + decision.roles["target"]
    if table.codes is None or decision.modes or decision.options.project:
        return {}
    codes = {end.index: table.codes.iloc[:, end.index] for end in ends}
    is_mixed = len({end.is_numeric for end in ends if end.distinct}) > 1
    if not is_mixed or any(column.dtype.kind not in "iuf" for column in codes.values()):
        return {}
    notify(f"Not every node of {table.name} has a value label, so all go by their numbers.")
    return codes


def _other_columns(decision: Decision) -> list[tuple[str, list[int]]]:
    """The roles beside the ends, each with the columns that make one cell of it."""
    found = []
    for role, columns in decision.roles.items():
        indices = [column.index for column in columns]
        if role == "weight" and decision.periods:
            found += [(role, [index]) for index in indices]
        elif role == "end" and columns[0].is_clock and len(decision.roles.get("start", ())) == 2:
            found.append((role, [decision["start"].index, *indices]))
        elif len(indices) > 1 and role not in ("source", "target", "time", "start", "end"):
            raise ValueError(f"`{role}=` takes one column here. Name only one.")
        elif role not in ("source", "target"):
            found.append((role, indices))
    return found


def _joined(chunk: Chunk, indices: list[int], decision: Decision) -> list[str]:
    """Times that stand in several columns: a date and a time of day, or year, month and day."""
    rows = zip(*(map(as_text, chunk.column(index)) for index in indices), strict=True)
    if decision.columns[indices[1]].is_clock:
        return [f"{day.removesuffix(' 00:00:00')} {clock}" for day, clock, *_ in rows]
    return [year and f"{year}-{month:0>2}-{(day or ['1'])[0]:0>2}" for year, month, *day in rows]


def _merge_floats(names: list[Hashable], ends: dict[int, Numbers]) -> None:
    """A gap makes pandas write a whole column of ids as 1.0, 2.0, beside others of 1, 2."""
    texts = {name: number for number, name in enumerate(names) if isinstance(name, str)}
    floats = {
        n: name[:-2] for name, n in texts.items() if name[-2:] == ".0" and name[:-2].isdigit()
    }
    if not floats:
        return
    used = {index: set(pd.unique(ends[index]).tolist()) - {texts.get("")} for index in ends}
    padded = [index for index, numbers in used.items() if numbers <= floats.keys()]
    if any(not used[index].isdisjoint(floats) for index in ends.keys() - padded):
        return
    renumbered = np.arange(len(names), dtype=np.int32)
    for number, name in floats.items() if len(padded) < len(ends) else ():
        renumbered[number], names[number] = texts.get(name, number), name
    ends.update({index: renumbered[ends[index]] for index in padded})


def _stack_periods(cells: Cells, weights: list[Column], decision: Decision, n_pairs: int) -> None:
    """The column of each time goes under the last. Blanks are zeros where none is written."""
    n_rows = cells.size
    cells.repeat(len(weights))
    stacked = Column.join([replace(w, codes=np.tile(w.codes, n_pairs)) for w in weights])
    time = Column.of(decision.periods, lambda _: f"The header of {decision.name}")
    cells.columns["weight"] = replace(stacked, locate=cells.locate)
    cells.columns["time"] = replace(time, codes=np.repeat(time.codes, n_rows))
    texts = np.array([as_text(value) for value in stacked.values.tolist()], dtype=object)
    has_zeros = any(text and not text.strip("0.,") for text in texts)
    if "" in texts and not has_zeros and "" not in as_codes(decision.options.missing):
        notify(f"The empty cells of {decision.name} are read as no tie. If not, pass `missing=''`.")
        cells.take(np.flatnonzero((texts != "")[stacked.codes]))
