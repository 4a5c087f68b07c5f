"""Gibbs updates of the blocs: a set of groups draws its whole path through them at once.

A cell is a group in a snapshot. The log density of the cells' blocs has a term for each bloc of
each snapshot: its `size_prior`, and its sums of `pair_scores` times the `size_weights` of its size.
To that it adds `bonds`, over the cells that are in one bloc in successive snapshots.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.jit import allocating, helper, inline, kernel
from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.kernels.tables import SparseTable

ByCell = Annotated[Ints, "time, group"]
_NEGLIGIBLE = 37.0  # a term that is smaller by this logarithm is lost in rounding
_TIE_BREAK = 1e-6  # a search leaves a cell where it is, unless a move gains more


class BlocDensity(NamedTuple):
    # Symmetric. A bloc's sum takes each pair of its cells once, and so half of the diagonal.
    pair_scores: Annotated[NDArray[np.float32], "time, group, group, score"]
    size_weights: Annotated[Floats, "time, size, score"]
    # (cell, group), where the cell of group g in snapshot t is t · n_groups + g.
    bonds: SparseTable  # with the groups of the next snapshot
    bonds_back: SparseTable  # the same, with those of the one before
    sizes: ByCell
    size_prior: Annotated[Floats, "time, size"]


class Tallies(NamedTuple):
    """Of the cells that each bloc holds."""

    sizes: Annotated[Ints, "time, bloc"]
    sums: Annotated[Floats, "time, bloc, score"]
    n_cells: Annotated[Ints, "bloc"]


class Mover(NamedTuple):
    """The set of cells that is out of the tallies. Column 0 of `sums` is with itself."""

    sizes: Annotated[Ints, "time"]
    sums: Annotated[Floats, "time, 1 + bloc, score"]
    bonds: Annotated[Floats, "time, 1 + bloc"]
    stays: Annotated[Floats, "time"]  # its bonds with itself in the snapshot before


@kernel
def log_density(density: BlocDensity, blocs: ByCell) -> float:
    (n_times, n_groups), bonds, total = blocs.shape, density.bonds, 0.0
    tallies = _tally(density, blocs, blocs.max() + 1)
    for t in range(n_times):
        for g in range(n_groups):
            for entry in range(bonds.starts[t * n_groups + g], bonds.starts[t * n_groups + g + 1]):
                total += bonds.values[entry] * (blocs[t + 1, bonds.columns[entry]] == blocs[t, g])
        for k, size in enumerate(tallies.sizes[t]):
            total += density.size_prior[t, size]
            for s in range(tallies.sums.shape[2]):
                total += density.size_weights[t, size, s] * tallies.sums[t, k, s]
    return total


@kernel
def update_paths(density: BlocDensity, sets: ByCell, blocs: ByCell, uniforms: Floats) -> int:
    """Redraw the path of each set of cells in turn. Returns how many cells changed bloc.

    A set moves in the snapshots in which its cells share a bloc, among the other cells' blocs and
    one new one. A cell with the bloc -1 does not exist. `uniforms` is (set, time); if it is
    empty, each set takes its likeliest path.
    """
    n_times, n_groups = blocs.shape
    room, is_search = blocs.max() + sets.max() + 3, uniforms.size == 0
    members, starts = _by_set(sets, blocs)
    tallies, n_scores = _tally(density, blocs, room), density.pair_scores.shape[3]
    mover = Mover(
        np.zeros(n_times, np.int64),
        np.zeros((n_times, room + 1, n_scores)),
        np.zeros((n_times, room + 1)),
        np.zeros(n_times),
    )
    scores, offered = np.zeros((n_times, room)), np.zeros(room, np.int64)
    held, path = np.zeros(n_times, np.int64), np.zeros(n_times, np.int64)
    width, n_changed = blocs.max() + 1, 0
    for u in range(len(starts) - 1):
        cells = members[starts[u] : starts[u + 1]]
        if not len(cells):
            continue
        _shared_blocs(cells, blocs, held)
        _count_cells(cells, n_groups, held, -1, tallies.n_cells)
        new, n_private = _new_bloc(held, tallies.n_cells)
        if n_private > 1 and not is_search:  # no path that is offered would lead back here
            _count_cells(cells, n_groups, held, 1, tallies.n_cells)
            continue
        width, count = max(width, new + 1), 0
        for k in range(width):
            if tallies.n_cells[k] or k == new:
                offered[count] = k
                count += 1
        _lift(density, cells, held, blocs, width, mover)
        _carry(mover, held, -1, tallies)
        for t in range(n_times):
            for place in range(count):
                k = offered[place]
                scores[t, place] = _gain(density, tallies, mover, t, k)
                scores[t, place] += is_search * _TIE_BREAK * (k == held[t])
        if is_search:
            _likeliest_path(scores, count, mover.stays, path)
        else:
            _draw_path(scores, count, mover.stays, uniforms[u], path)
        for t in range(n_times):
            path[t] = offered[path[t]] if held[t] >= 0 else -1
        for cell in cells:
            t = cell // n_groups
            if held[t] >= 0:
                blocs[t, cell % n_groups] = path[t]
                n_changed += path[t] != held[t]
        _count_cells(cells, n_groups, path, 1, tallies.n_cells)
        _carry(mover, path, 1, tallies)
    return n_changed


@allocating
def _tally(density: BlocDensity, blocs: ByCell, room: int) -> Tallies:
    (n_times, n_groups), n_scores = blocs.shape, density.pair_scores.shape[3]
    sizes, n_cells = np.zeros((n_times, room), np.int64), np.zeros(room, np.int64)
    sums, latest = np.zeros((n_times, room, n_scores)), np.zeros(room, np.int64)
    earlier = np.zeros(n_groups, np.int64)  # the cell before each one in its bloc, or -1
    for t in range(n_times):
        latest.fill(-1)
        for g in range(n_groups):
            k = blocs[t, g]
            if k < 0:
                continue
            sizes[t, k] += density.sizes[t, g]
            n_cells[k] += 1
            earlier[g], latest[k], h = latest[k], g, g
            while h >= 0:
                for s in range(n_scores):
                    sums[t, k, s] += density.pair_scores[t, g, h, s] / (1 + (g == h))
                h = earlier[h]
    return Tallies(sizes, sums, n_cells)


@kernel
def _by_set(sets: ByCell, blocs: ByCell) -> tuple[Ints, Ints]:
    """The existing cells sorted by set, and where each set begins among them."""
    starts, members = np.zeros(sets.max() + 3, np.int64), np.zeros(sets.size, np.int64)
    for cell in range(sets.size):
        starts[sets.flat[cell] + 2] += blocs.flat[cell] >= 0
    for u in range(1, len(starts)):
        starts[u] += starts[u - 1]
    for cell in range(sets.size):
        if blocs.flat[cell] >= 0:
            members[starts[sets.flat[cell] + 1]] = cell
            starts[sets.flat[cell] + 1] += 1
    return members, starts[:-1]


@inline
def _shared_blocs(cells: Ints, blocs: ByCell, held: Ints) -> None:
    """The bloc of the cells in each snapshot; negative if there are none, or they differ."""
    for t in range(len(held)):
        held[t] = -1
    for cell in cells:
        t, g = divmod(cell, blocs.shape[1])
        held[t] = blocs[t, g] if held[t] == -1 or held[t] == blocs[t, g] else -2


@helper
def _count_cells(cells: Ints, n_groups: int, path: Ints, sign: int, n_cells: Ints) -> None:
    for cell in cells:
        if path[cell // n_groups] >= 0:
            n_cells[path[cell // n_groups]] += sign


@helper
def _carry(mover: Mover, path: Ints, sign: int, tallies: Tallies) -> None:
    """Put the mover into the sizes and sums of the blocs on a path, or take it out."""
    for t, k in enumerate(path):
        if k >= 0:
            tallies.sizes[t, k] += sign * mover.sizes[t]
            for s in range(tallies.sums.shape[2]):
                tallies.sums[t, k, s] += sign * (mover.sums[t, k + 1, s] + mover.sums[t, 0, s] / 2)


@inline
def _gain(density: BlocDensity, tallies: Tallies, mover: Mover, t: int, k: int) -> float:
    """In log density, if the mover joins bloc k in snapshot t."""
    apart, weights = tallies.sizes[t, k], density.size_weights
    joined = apart + mover.sizes[t]
    gain = density.size_prior[t, joined] - density.size_prior[t, apart] + mover.bonds[t, k + 1]
    for s in range(weights.shape[2]):
        gain += weights[t, joined, s] * (mover.sums[t, k + 1, s] + mover.sums[t, 0, s] / 2)
        gain += (weights[t, joined, s] - weights[t, apart, s]) * tallies.sums[t, k, s]
    return gain


@inline
def _new_bloc(held: Ints, n_cells: Ints) -> tuple[int, int]:
    """A bloc without cells, the set's own if it has one; and 2 if it has several, else 1 or 0."""
    new, n_private = -1, 0
    for k in held:
        if k >= 0 and not n_cells[k] and k != new:
            new, n_private = k, min(n_private + 1, 2)
    if new < 0:
        new = 0
        while n_cells[new]:
            new += 1
    return new, n_private


@helper
def _lift(
    density: BlocDensity, cells: Ints, held: Ints, blocs: ByCell, width: int, mover: Mover
) -> None:
    """Fill `mover`. Its cells are left with the bloc -1, so that their own pairs go to column 0."""
    (n_times, n_groups), onward, back = blocs.shape, density.bonds, density.bonds_back
    sums, bonds, n_scores = mover.sums, mover.bonds, density.pair_scores.shape[3]
    for t in range(n_times):
        mover.stays[t], mover.sizes[t] = 0.0, 0
        for column in range(width + 1):
            bonds[t, column] = 0.0
            for s in range(n_scores):
                sums[t, column, s] = 0.0
    for cell in cells:
        if held[cell // n_groups] >= 0:
            blocs[cell // n_groups, cell % n_groups] = -1
    for cell in cells:
        t, g = divmod(cell, n_groups)
        if held[t] < 0:
            continue
        mover.sizes[t] += density.sizes[t, g]
        for h in range(n_groups):
            for s in range(n_scores):
                sums[t, blocs[t, h] + 1, s] += density.pair_scores[t, g, h, s]
        for entry in range(onward.starts[cell], onward.starts[cell + 1]):
            bonds[t, blocs[t + 1, onward.columns[entry]] + 1] += onward.values[entry]
        bonds[t, 0] = 0.0
        for entry in range(back.starts[cell], back.starts[cell + 1]):
            bonds[t, blocs[t - 1, back.columns[entry]] + 1] += back.values[entry]
        mover.stays[t] += bonds[t, 0]


@helper
def _likeliest_path(scores: Floats, count: int, stays: Floats, path: Ints) -> None:
    """Viterbi's recursion, where a change of bloc before snapshot t forgoes `stays[t]`."""
    for t in range(len(path)):
        path[t] = 0
        for k in range(count):
            if t:
                scores[t, k] += max(scores[t - 1, k], scores[t - 1, path[t - 1]] - stays[t])
            if scores[t, k] > scores[t, path[t]]:
                path[t] = k
    for t in range(len(path) - 1, 0, -1):
        if scores[t - 1, path[t]] >= scores[t - 1, path[t - 1]] - stays[t]:
            path[t - 1] = path[t]


@helper
def _draw_path(scores: Floats, count: int, stays: Floats, uniforms: Floats, path: Ints) -> None:
    """Forward filtering and backward sampling, in logarithms.

    A step has the weight exp(−stays) to any bloc, and 1 − exp(−stays) more to the same one.
    """
    for t in range(1, len(path)):
        changing = _log_sum(scores[t - 1], count) - stays[t]
        rest = math.log(-math.expm1(-stays[t])) if stays[t] > 0 else -math.inf
        for k in range(count):
            staying = scores[t - 1, k] + rest
            scores[t, k] += max(staying, changing)
            if abs(staying - changing) < _NEGLIGIBLE:
                scores[t, k] += math.log1p(math.exp(-abs(staying - changing)))
    for t in range(len(path) - 1, -1, -1):
        if t + 1 < len(path):
            scores[t, path[t + 1]] += stays[t + 1]
        total, left, path[t] = _log_sum(scores[t], count), uniforms[t], 0
        while path[t] < count - 1:
            if total - scores[t, path[t]] < _NEGLIGIBLE:
                left -= math.exp(scores[t, path[t]] - total)
            if left < 0:
                break
            path[t] += 1


@inline
def _log_sum(values: Floats, count: int) -> float:
    top, total = -math.inf, 0.0
    for k in range(count):
        top = max(top, values[k])
    for k in range(count):
        if top - values[k] < _NEGLIGIBLE:
            total += math.exp(values[k] - top)
    return top + math.log(total)
