"""Gibbs updates of the blocs: a set of groups draws its whole path through them at once.

A cell is a group in a snapshot. The log density of the cells' blocs is the sum of `pair_scores`
over the pairs of cells in one bloc, of `bonds` over those in one bloc in successive snapshots,
and of `size_prior` over the blocs of each snapshot.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.jit import helper, inline, kernel
from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.kernels.tables import SparseTable

ByCell = Annotated[Ints, "time, group"]
_NEGLIGIBLE = 37.0  # a term that is smaller by this logarithm is lost in rounding
_TIE_BREAK = 1e-6  # a search leaves a cell where it is, unless a move gains more


class BlocDensity(NamedTuple):
    pair_scores: Annotated[NDArray[np.float32], "time, group, group"]  # symmetric
    # (cell, group), where the cell of group g in snapshot t is t · n_groups + g.
    bonds: SparseTable  # with the groups of the next snapshot
    bonds_back: SparseTable  # the same, with those of the one before
    sizes: ByCell
    size_prior: Annotated[Floats, "time, size"]


@kernel
def log_density(density: BlocDensity, blocs: ByCell) -> float:
    (n_times, n_groups), bonds, total = blocs.shape, density.bonds, 0.0
    for t in range(n_times):
        sizes = np.zeros(blocs.max() + 1, np.int64)
        for g in range(n_groups):
            if blocs[t, g] < 0:
                continue
            sizes[blocs[t, g]] += density.sizes[t, g]
            for h in range(g):
                total += density.pair_scores[t, g, h] * (blocs[t, h] == blocs[t, g])
            for entry in range(bonds.starts[t * n_groups + g], bonds.starts[t * n_groups + g + 1]):
                total += bonds.values[entry] * (blocs[t + 1, bonds.columns[entry]] == blocs[t, g])
        for size in sizes:
            total += density.size_prior[t, size]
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
    sizes, n_cells = np.zeros((n_times, room), np.int64), np.zeros(room, np.int64)
    for t in range(n_times):
        for g in range(n_groups):
            if blocs[t, g] >= 0:
                sizes[t, blocs[t, g]] += density.sizes[t, g]
                n_cells[blocs[t, g]] += 1
    scores, stays = np.zeros((n_times, room + 1)), np.zeros(n_times)
    offered, held = np.zeros(room, np.int64), np.zeros(n_times, np.int64)
    path, own_sizes = np.zeros(n_times, np.int64), np.zeros(n_times, np.int64)
    width, n_changed = blocs.max() + 1, 0
    for u in range(len(starts) - 1):
        cells = members[starts[u] : starts[u + 1]]
        if not len(cells):
            continue
        _shared_blocs(cells, blocs, held)
        _carry(density, cells, held, -1, sizes, n_cells)
        new, n_private = _new_bloc(held, n_cells)
        if n_private > 1 and not is_search:  # no path that is offered would lead back here
            _carry(density, cells, held, 1, sizes, n_cells)
            continue
        width, count = max(width, new + 1), 0
        for k in range(width):
            if n_cells[k] or k == new:
                offered[count] = k
                count += 1
        _score_blocs(density, cells, held, blocs, width, scores, stays, own_sizes)
        for t in range(n_times):
            prior = density.size_prior[t]
            for place in range(count):
                k = offered[place]
                gain = prior[sizes[t, k] + own_sizes[t]] - prior[sizes[t, k]]
                scores[t, place] = scores[t, k + 1] + gain + is_search * _TIE_BREAK * (k == held[t])
        if is_search:
            _likeliest_path(scores, count, stays, path)
        else:
            _draw_path(scores, count, stays, uniforms[u], path)
        for t in range(n_times):
            path[t] = offered[path[t]] if held[t] >= 0 else -1
        for cell in cells:
            t = cell // n_groups
            if held[t] >= 0:
                blocs[t, cell % n_groups] = path[t]
                n_changed += path[t] != held[t]
        _carry(density, cells, path, 1, sizes, n_cells)
    return n_changed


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
def _carry(
    density: BlocDensity, cells: Ints, path: Ints, sign: int, sizes: Ints, n_cells: Ints
) -> None:
    """Put the cells that may move into the counts of the blocs on a path, or take them out."""
    for cell in cells:
        t, g = divmod(cell, density.sizes.shape[1])
        if path[t] >= 0:
            sizes[t, path[t]] += sign * density.sizes[t, g]
            n_cells[path[t]] += sign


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
def _score_blocs(
    density: BlocDensity,
    cells: Ints,
    held: Ints,
    blocs: ByCell,
    width: int,
    scores: Floats,
    stays: Floats,
    own_sizes: Ints,
) -> None:
    """What the moving cells gain with the others of bloc k, in column k + 1, and with themselves.

    They are left with the bloc -1, so that their bonds with each other gather in column 0.
    """
    (n_times, n_groups), onward, back = blocs.shape, density.bonds, density.bonds_back
    for t in range(n_times):
        stays[t], own_sizes[t] = 0.0, 0
        for column in range(width + 1):
            scores[t, column] = 0.0
    for cell in cells:
        if held[cell // n_groups] >= 0:
            blocs[cell // n_groups, cell % n_groups] = -1
    for cell in cells:
        t, g = divmod(cell, n_groups)
        if held[t] < 0:
            continue
        own_sizes[t] += density.sizes[t, g]
        for h in range(n_groups):
            scores[t, blocs[t, h] + 1] += density.pair_scores[t, g, h]
        for entry in range(onward.starts[cell], onward.starts[cell + 1]):
            scores[t, blocs[t + 1, onward.columns[entry]] + 1] += onward.values[entry]
        scores[t, 0] = 0.0
        for entry in range(back.starts[cell], back.starts[cell + 1]):
            scores[t, blocs[t - 1, back.columns[entry]] + 1] += back.values[entry]
        stays[t] += scores[t, 0]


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
