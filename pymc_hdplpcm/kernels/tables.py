"""Sparse tables of counts, and the pairing of their rows with their columns.

They are used once a draw, where SciPy's sparse arrays would cost more to set up than to use.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.jit import kernel
from pymc_hdplpcm.kernels.shapes import Floats

Ints = NDArray[Any]  # of any width


class SparseTable(NamedTuple):
    """Row r has the entries from `starts[r]` to `starts[r + 1]`, in no order."""

    starts: Ints
    columns: Ints
    values: Floats

    @property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))

    def with_values(self, values: Floats) -> "SparseTable":
        return SparseTable(self.starts, self.columns, values)

    def largest(self) -> Ints:
        """(row): the first column with the row's largest value; -1 for an empty row."""
        rows, best = self.rows, np.full(len(self.starts) - 1, -1)
        is_filled = np.diff(self.starts) > 0
        order = np.lexsort((self.columns, -self.values, rows))
        best[is_filled] = self.columns[order[self.starts[:-1][is_filled]]]
        return best

    def paired(self, n_columns: int) -> Ints:
        """(row): a column for each, none twice, with the largest sum of values; -1 for none."""
        return _pair(*self, n_columns)


def overlaps(
    first: Ints, second: Ints, n_first: int, n_second: int, weights: Floats | None = None
) -> SparseTable:
    """How many nodes have each pair of labels; those with -1 in either are left out."""
    values = np.ones(first.size) if weights is None else np.array(weights, dtype=float).ravel()
    listed = _by_row(
        _narrow(np.where(second < 0, -1, first)), _narrow(second), values, int(n_first)
    )
    return SparseTable(*_add_repeats(*listed, int(n_second)))


def by_snapshot(labels: Ints, count: int) -> Ints:
    """(time, node) labels as cells: label k of snapshot t is t * count + k, and -1 is kept."""
    steps = count * np.arange(len(labels), dtype=np.int32)[:, None]
    return np.where(labels < 0, -1, labels + steps)


def commonest(drawn: Ints) -> Ints:
    """(node): the lowest of the labels that each has most often, from (draw, node) labels."""
    return _commonest(np.array(drawn.T, dtype=np.int32, order="C"), int(drawn.max(initial=0)) + 1)


def _narrow(labels: Ints) -> Ints:
    """One type for all labels, so that each kernel is compiled once."""
    return labels.astype(np.int32, order="C").ravel()


@kernel
def _by_row(rows: Ints, columns: Ints, values: Floats, n_rows: int) -> tuple[Ints, Ints, Floats]:
    """A table with an entry for each that is listed, repeated or not."""
    places = np.zeros(n_rows + 2, dtype=np.int64)  # a counting sort: row r begins at place r + 1
    for row in rows:
        if row >= 0:
            places[row + 2] += 1
    for row in range(n_rows):
        places[row + 2] += places[row + 1]
    found, sums = np.empty(places[-1], dtype=np.int32), np.empty(places[-1])
    for entry in range(len(rows)):
        if rows[entry] >= 0:
            place = places[rows[entry] + 1]
            found[place], sums[place] = columns[entry], values[entry]
            places[rows[entry] + 1] += 1
    return places[:-1], found, sums


@kernel
def _add_repeats(
    starts: Ints, columns: Ints, values: Floats, n_columns: int
) -> tuple[Ints, Ints, Floats]:
    """The table with one entry for each row and column."""
    found, sums = np.empty(len(columns), dtype=np.int32), np.empty(len(columns))
    new_starts, size = np.zeros(len(starts), dtype=np.int64), 0
    entry_of = np.zeros(n_columns, dtype=np.int64)  # counted from 1
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            if entry_of[column] <= new_starts[row]:
                found[size], sums[size] = column, 0.0
                size += 1
                entry_of[column] = size
            sums[entry_of[column] - 1] += values[entry]
        new_starts[row + 1] = size
    return new_starts, found[:size], sums[:size]


@kernel
def _pair(starts: Ints, columns: Ints, values: Floats, n_columns: int) -> Ints:
    """The Hungarian method: each row in turn enters along the path that loses least.

    A path ends in a free column, or with a row that gives its column up.
    """
    n_rows = len(starts) - 1
    column_of, entry_of = np.full(n_rows, -1), np.full(n_rows, -1)
    row_of, price = np.full(n_columns, -1), np.zeros(n_columns)
    loss, reached = np.zeros(n_columns), np.full(n_columns, -1)
    via_row, via_entry, queue = np.full(n_columns, -1), np.full(n_columns, -1), row_of.copy()
    for new in range(n_rows):
        row, so_far, least, last_row, last_entry = new, 0.0, np.inf, new, -1
        n_done = n_reached = 0
        while True:
            if so_far < least:
                least, last_row, last_entry = so_far, row, -1
            for entry in range(starts[row], starts[row + 1]):
                column = columns[entry]
                cost = so_far - values[entry] + price[column]
                if cost >= least:
                    continue
                if row_of[column] < 0:
                    least, last_row, last_entry = cost, row, entry
                elif reached[column] != new or cost < loss[column]:
                    if reached[column] != new:
                        reached[column], queue[n_reached] = new, column
                        n_reached += 1
                    loss[column], via_row[column], via_entry[column] = cost, row, entry
            nearest = n_done
            for place in range(n_done, n_reached):
                if loss[queue[place]] < loss[queue[nearest]]:
                    nearest = place
            if n_done == n_reached or loss[queue[nearest]] >= least:
                break
            column = queue[nearest]
            queue[nearest], queue[n_done] = queue[n_done], column
            n_done += 1
            row = row_of[column]
            so_far = loss[column] + values[entry_of[row]] - price[column]
            price[column] -= loss[column]
            loss[column] = -np.inf  # so that no rounding error reaches it again
        for place in range(n_done):
            price[queue[place]] += least
        row, entry = last_row, last_entry
        while True:
            given_up = column_of[row]
            column_of[row], entry_of[row] = (columns[entry] if entry >= 0 else -1), entry
            if entry >= 0:
                row_of[columns[entry]] = row
            if row == new:
                break
            row, entry = via_row[given_up], via_entry[given_up]
    return column_of


@kernel
def _commonest(by_node: Ints, width: int) -> Ints:
    votes, found = np.zeros(width, dtype=np.int64), np.zeros(len(by_node), dtype=np.int64)
    for i in range(len(by_node)):
        best = by_node[i, 0]
        for label in by_node[i]:
            votes[label] += 1
            if votes[label] > votes[best] or (votes[label] == votes[best] and label < best):
                best = label
        for label in by_node[i]:
            votes[label] = 0
        found[i] = best
    return found
