"""The partition of least posterior expected variation of information (VI).

With f(c) = c log c, n times the VI of two partitions is Σ f(size) over the groups of each, less
twice Σ f(count) over their contingency table. So no node × node matrix is needed. The loss is the
mean over snapshots, and each is solved by itself, by a greedy search from its best draw.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from pymc_hdplpcm.kernels.jit import helper, kernel
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.draws import Ints, evenly_spaced
from pymc_hdplpcm.results.partition.threads import in_threads

# Label comparisons spent on finding the best draw, and labels held by the greedy search.
_MOST_COMPARISONS = 100_000_000
_MOST_CELLS = 20_000_000
_LEAST_CANDIDATES = 8
_TOLERANCE = 1e-9
# The share of draws that must have a node as a singleton, for the estimate to keep it so.
_SINGLETON_PROBABILITY = 0.9
# How far the mean expected VI may exceed the best draw's, for the sake of fewer singletons.
_NEGLIGIBLE_VI = 0.01


class _Tables(NamedTuple):
    """The contingency tables of an estimate with all draws, stacked as one sparse matrix.

    It has a row for each cluster of each draw, and `rows` is (node, draw): the row of a node's
    cluster. Row r has `lengths[r]` entries from `starts[r]` on. Each says that the cluster shares
    `counts` nodes with one of the estimate's `groups`.
    """

    rows: Ints
    starts: Ints
    lengths: Ints
    groups: Ints
    counts: Ints


def least_vi(labels: Ints, present: NDArray[np.bool_], max_groups: int) -> tuple[Ints, int]:
    """The partition of each snapshot, and the index of the best draw over all snapshots.

    `labels` is (draw, time, node). The numbers of the groups mean nothing across snapshots.
    """
    affordable = _MOST_COMPARISONS // max(len(labels) * int(present.sum()), 1)
    candidates = evenly_spaced(len(labels), max(affordable, _LEAST_CANDIDATES))

    def solve(t: int) -> tuple[Floats, Ints, Floats]:
        draws = _compact(labels[:, t, present[t]], max_groups)
        counts = np.arange(draws.shape[1] + 2)
        f = xlogy(counts, counts)
        losses, tables = _losses(draws[candidates], draws, f), _tables_for(draws)
        refined = _refine(draws[candidates[losses.argmin()]], tables, f, max_groups)
        both = np.array([refined, _absorb_singletons(refined, tables, f)], draws.dtype)
        return losses / draws.shape[1], both, _losses(both, draws, f) / draws.shape[1]

    estimate, times = np.full(present.shape, -1), np.flatnonzero(present.any(axis=1)).tolist()
    total, loss, alternatives = np.zeros(len(candidates)), 0.0, []
    for t, (losses, (refined, absorbed), (least, after)) in zip(
        times, in_threads(solve, times), strict=True
    ):
        total += losses
        estimate[t, present[t]] = refined
        loss += least
        alternatives.append((after - least, t, absorbed))
    for cost, t, absorbed in sorted(alternatives):
        loss += cost
        if loss > total.min() + _NEGLIGIBLE_VI * len(alternatives):
            break
        estimate[t, present[t]] = absorbed
    return estimate, int(candidates[total.argmin()])


def _compact(draws: Ints, max_groups: int) -> NDArray[np.int16]:
    """Number each draw's groups from 0 without gaps, which keeps the tables small."""
    used = np.zeros((len(draws), max_groups), dtype=bool)
    np.put_along_axis(used, draws, True, axis=1)
    codes = used.cumsum(axis=1, dtype=np.int16) - np.int16(1)
    return np.ascontiguousarray(np.take_along_axis(codes, draws, axis=1))


def _tables_for(draws: Ints) -> _Tables:
    """Empty tables. A row has room for as many entries as it has nodes."""
    draws = draws[evenly_spaced(len(draws), max(_MOST_CELLS // draws.shape[1], 1))]
    widths = draws.max(axis=1).astype(np.int32) + 1
    rows = np.ascontiguousarray(draws.T + (widths.cumsum(dtype=np.int32) - widths))
    sizes = np.bincount(rows.ravel())
    lengths, groups, counts = (np.zeros(n, np.int32) for n in (sizes.size, rows.size, rows.size))
    return _Tables(rows, np.append(0, sizes.cumsum()), lengths, groups, counts)


def _refine(start: Ints, tables: _Tables, f: Floats, max_groups: int) -> Ints:
    """Move single nodes and merge groups for as long as that lowers the expected VI."""
    estimate = start.astype(np.int64)
    while True:
        _move_nodes(estimate, tables, np.diff(f), max_groups, False)
        members = np.argsort(estimate, kind="stable")
        partners, changes = _best_partners(members, np.bincount(estimate), tables, f)
        if not (changes < 0).any():
            return estimate
        # Merges of different groups add up, so all of them can be made at once.
        into, taken = np.arange(len(partners)), set[int]()
        for a in np.argsort(changes, kind="stable")[: np.count_nonzero(changes < 0)]:
            if taken.isdisjoint(pair := (a, partners[a])):
                taken.update(pair)
                into[max(pair)] = min(pair)
        estimate = into[estimate]


def _absorb_singletons(estimate: Ints, tables: _Tables, f: Floats) -> Ints:
    """Move each singleton of the estimate into its best group, unless nearly all draws have it so.

    The least VI makes a singleton of a node whose posterior is divided between groups, or that half
    the draws put in an otherwise empty component. Either would be reported as a birth.
    """
    if not (np.bincount(estimate) == 1).any():
        return estimate
    estimate = estimate.copy()
    _move_nodes(estimate, tables, np.diff(f), int(estimate.max()) + 1, True)
    numbers = np.cumsum(np.bincount(estimate) > 0) - 1
    return _refine(numbers[estimate], tables, f, int(numbers[-1]) + 1)


def _losses(candidates: Ints, draws: Ints, f: Floats) -> Floats:
    """n times each candidate's expected VI, up to a constant."""
    by_node, known = np.ascontiguousarray(draws.T), dict[bytes, float]()
    table = np.zeros((int(draws.max()) + 1, len(draws)), dtype=np.int32)
    for candidate in candidates:
        if (key := candidate.tobytes()) not in known:
            members, sizes = np.argsort(candidate, kind="stable"), np.bincount(candidate)
            shared = _shared(members, sizes, by_node, table, f)
            known[key] = f[sizes].sum() - 2 * shared / len(draws)
    return np.array([known[candidate.tobytes()] for candidate in candidates])


@kernel
def _shared(members: Ints, sizes: Ints, by_node: Ints, table: Ints, f: Floats) -> float:
    """Σ f(count) over the tables of a partition with all draws. `table` is, and is left, zero."""
    total, first = 0.0, 0
    for size in sizes:
        for i in members[first : first + size]:
            for d in range(by_node.shape[1]):
                table[by_node[i, d], d] += 1
        if size > len(table):
            for label in range(len(table)):
                for d in range(by_node.shape[1]):
                    total += f[table[label, d]]
                    table[label, d] = 0
        else:
            for i in members[first : first + size]:
                for d in range(by_node.shape[1]):
                    total += f[table[by_node[i, d], d]]
                    table[by_node[i, d], d] = 0
        first += size
    return total


@helper
def _count(tables: _Tables, i: int, group: int, change: np.int64) -> None:
    """Add node i to a group, or take it out."""
    for d in range(tables.rows.shape[1]):
        row = tables.rows[i, d]
        entry, end = tables.starts[row], tables.starts[row] + tables.lengths[row]
        while entry < end and tables.groups[entry] != group:
            entry += 1
        if entry == end:
            tables.groups[entry], tables.counts[entry] = group, 0
            tables.lengths[row] += 1
        tables.counts[entry] += change
        if not tables.counts[entry]:
            tables.groups[entry], tables.counts[entry] = (
                tables.groups[end - 1],
                tables.counts[end - 1],
            )
            tables.lengths[row] -= 1


@kernel
def _move_nodes(
    estimate: Ints, tables: _Tables, increments: Floats, max_groups: int, absorb: bool
) -> None:
    """Give each node in turn its best group, until none moves. Fills `tables`.

    `increments[c]` is f(c + 1) - f(c). With `absorb`, only singletons move, even at a higher VI.
    """
    n, n_draws = tables.rows.shape
    sizes, overlapping = np.zeros(max_groups, dtype=np.int64), np.zeros(max_groups, dtype=np.int64)
    shared = np.zeros(max_groups)
    for row in range(len(tables.lengths)):
        tables.lengths[row] = 0
    for i in range(n):
        _count(tables, i, estimate[i], np.int64(1))
        sizes[estimate[i]] += 1
    moved, empty = True, 0
    while moved:
        moved = False
        for i in range(n):
            own, staying, n_overlapping, n_alone = estimate[i], 0.0, 0, 0
            if absorb and sizes[own] > 1:
                continue
            for row in tables.rows[i]:
                first = tables.starts[row]
                n_alone += tables.starts[row + 1] - first == 1
                for entry in range(first, first + tables.lengths[row]):
                    k = tables.groups[entry]
                    if k == own:
                        staying += increments[tables.counts[entry] - 1]
                        continue
                    if not shared[k]:
                        overlapping[n_overlapping] = k
                        n_overlapping += 1
                    shared[k] += increments[tables.counts[entry]]
            best, least = own, increments[sizes[own] - 1] - 2 * staying / n_draws - _TOLERANCE
            while empty < max_groups and sizes[empty]:
                empty += 1
            if absorb:
                least = -np.inf if n_alone / n_draws >= _SINGLETON_PROBABILITY else np.inf
            elif empty < max_groups and least > 0:
                best, least = empty, 0.0
            for k in overlapping[:n_overlapping]:
                cost, shared[k] = increments[sizes[k]] - 2 * shared[k] / n_draws, 0.0
                if cost < least or (cost == least and k < best):
                    best, least = k, cost
            if best != own:
                _count(tables, i, own, np.int64(-1))
                _count(tables, i, best, np.int64(1))
                sizes[own] -= 1
                sizes[best] += 1
                estimate[i], moved = best, not absorb
                if not sizes[own]:
                    empty = min(empty, own)


@kernel
def _best_partners(members: Ints, sizes: Ints, tables: _Tables, f: Floats) -> tuple[Ints, Floats]:
    """For each group, the other that it is best merged with, and the change: 0 if none helps."""
    partners, changes = np.zeros(len(sizes), dtype=np.int64), np.zeros(len(sizes))
    overlapping, shared = np.zeros(len(sizes), dtype=np.int64), np.zeros(len(sizes))
    seen_by, done = np.full(len(tables.lengths), -1), 0
    for a in range(len(sizes)):
        n_overlapping = 0
        for i in members[done : done + sizes[a]]:
            for row in tables.rows[i]:
                if seen_by[row] == a:
                    continue
                seen_by[row], first, in_a = a, tables.starts[row], 0
                for entry in range(first, first + tables.lengths[row]):
                    in_a += tables.counts[entry] * (tables.groups[entry] == a)
                for entry in range(first, first + tables.lengths[row]):
                    b, in_b = tables.groups[entry], tables.counts[entry]
                    if b != a:
                        if not shared[b]:
                            overlapping[n_overlapping] = b
                            n_overlapping += 1
                        shared[b] += f[in_a + in_b] - f[in_a] - f[in_b]
        done += sizes[a]
        for b in overlapping[:n_overlapping]:
            change = f[sizes[a] + sizes[b]] - f[sizes[a]] - f[sizes[b]]
            change, shared[b] = change - 2 * shared[b] / tables.rows.shape[1], 0.0
            if change < min(changes[a], -_TOLERANCE):
                partners[a], changes[a] = b, change
    return partners, changes
