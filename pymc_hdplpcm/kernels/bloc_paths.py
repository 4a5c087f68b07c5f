"""Gibbs updates of the blocs: a set of groups draws its whole path through them at once.

A cell is a group in a snapshot. The log density of the cells' blocs has a term for each bloc of
each snapshot: its `size_prior`, and its sums of `pair_scores` times the `size_weights` of its size.
To that it adds `bonds`, over the cells that are in one bloc in successive snapshots.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.jit import allocating, helper, inline, kernel
from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.kernels.sticky_paths import draw_path, likeliest_path
from pymc_hdplpcm.kernels.tables import SparseTable

ByCell = Annotated[Ints, "time, group"]
_LIFTED = -2
_TIE_BREAK = 1e-6  # a search leaves a cell where it is, unless a move gains more


class BlocDensity(NamedTuple):
    # Symmetric. A bloc's sum takes each pair of its cells once, and so half of the diagonal.
    pair_scores: Annotated[NDArray[np.float32], "time, group, group, score"]
    size_weights: Annotated[Floats, "time, size, score"]
    # (cell, group), where the cell of group g in snapshot t is t · n_groups + g.
    bonds: SparseTable  # with the groups of the next snapshot
    bonds_back: SparseTable  # the same, with those of the one before
    allies: SparseTable  # the groups of its own snapshot whose blocs it is offered
    sizes: ByCell
    size_prior: Annotated[Floats, "time, size"]


class Tallies(NamedTuple):
    """Of the cells that each bloc holds. Those of a snapshot are a linked list that ends in -1."""

    sizes: Annotated[Ints, "time, bloc"]
    sums: Annotated[Floats, "time, bloc, score"]
    n_cells: Annotated[Ints, "bloc"]
    first: Annotated[Ints, "time, bloc"]
    following: ByCell


class Mover(NamedTuple):
    """A set of cells that is lifted out. Its sums are with the bloc at each place of `offered`.

    The first of those has no other cells, and holds the mover itself.
    """

    offered: Annotated[Ints, "place"]
    places: Annotated[Ints, "bloc"]  # -1 if it is not offered
    sizes: Annotated[Ints, "time"]
    sums: Annotated[Floats, "time, place, score"]
    bonds: Annotated[Floats, "time, place"]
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

    A set moves in the snapshots in which its cells share a bloc. It is offered one new bloc, and
    those of its `allies` and of the cells that it has bonds with. A cell with the bloc -1 does not
    exist. `uniforms` is (set, time); if it is empty, each set takes its likeliest path.
    """
    n_times, room, is_search = len(blocs), blocs.max() + sets.max() + 3, uniforms.size == 0
    (members, starts), tallies = _by_set(sets, blocs), _tally(density, blocs, room)
    mover = Mover(
        np.zeros(room, np.int64),
        np.full(room, -1),
        np.zeros(n_times, np.int64),
        np.zeros((n_times, room, density.pair_scores.shape[3])),
        np.zeros((n_times, room)),
        np.zeros(n_times),
    )
    held, path = np.zeros(n_times, np.int64), np.zeros(n_times, np.int64)
    scores, n_changed = np.zeros((n_times, room)), 0
    for u in range(len(starts) - 1):
        cells = members[starts[u] : starts[u + 1]]
        if not len(cells):
            continue
        _shared_blocs(cells, blocs, held)
        _lift(cells, held, blocs, tallies)
        count, leads_back = _offer(density, cells, held, blocs, tallies, mover)
        _sum_up(density, cells, held, blocs, count, tallies, mover)
        _carry(mover, held, -1, tallies)
        for t in range(n_times):
            path[t] = mover.places[held[t]] if held[t] >= 0 else 0
            for place in range(count):
                scores[t, place] = _gain(density, tallies, mover, t, place)
            scores[t, path[t]] += _TIE_BREAK * (is_search and held[t] >= 0)
        if is_search:
            likeliest_path(scores, count, mover.stays, path)
        elif leads_back:
            draw_path(scores, count, mover.stays, uniforms[u], path)
        for t in range(n_times):
            path[t] = mover.offered[path[t]] if held[t] >= 0 else -1
        _carry(mover, path, 1, tallies)
        for cell in cells:
            t, g = divmod(cell, blocs.shape[1])
            if held[t] >= 0:
                _seat(tallies, blocs, t, g, path[t])
                n_changed += path[t] != held[t]
        for place in range(count):
            mover.places[mover.offered[place]] = -1
    return n_changed


@allocating
def _tally(density: BlocDensity, blocs: ByCell, room: int) -> Tallies:
    (n_times, n_groups), n_scores = blocs.shape, density.pair_scores.shape[3]
    tallies = Tallies(
        np.zeros((n_times, room), np.int64),
        np.zeros((n_times, room, n_scores)),
        np.zeros(room, np.int64),
        np.full((n_times, room), -1),
        np.full((n_times, n_groups), -1),
    )
    for t in range(n_times):
        for g in range(n_groups):
            k, h = blocs[t, g], g
            if k >= 0:
                _seat(tallies, blocs, t, g, k)
                tallies.sizes[t, k] += density.sizes[t, g]
                while h >= 0:
                    for s in range(n_scores):
                        tallies.sums[t, k, s] += density.pair_scores[t, g, h, s] / (1 + (g == h))
                    h = tallies.following[t, h]
    return tallies


@inline
def _seat(tallies: Tallies, blocs: ByCell, t: int, g: int, k: int) -> None:
    blocs[t, g], tallies.following[t, g], tallies.first[t, k] = k, tallies.first[t, k], g
    tallies.n_cells[k] += 1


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
def _lift(cells: Ints, held: Ints, blocs: ByCell, tallies: Tallies) -> None:
    """Take the cells that may move out of their blocs' lists, and give them the bloc `_LIFTED`."""
    for cell in cells:
        t, g = divmod(cell, blocs.shape[1])
        if held[t] >= 0:
            blocs[t, g] = _LIFTED
    for t, k in enumerate(held):
        if k >= 0:
            g, tallies.first[t, k] = tallies.first[t, k], -1
            while g >= 0:
                following = tallies.following[t, g]
                tallies.n_cells[k] -= 1
                if blocs[t, g] == k:
                    _seat(tallies, blocs, t, g, k)
                g = following


@helper
def _offer(
    density: BlocDensity, cells: Ints, held: Ints, blocs: ByCell, tallies: Tallies, mover: Mover
) -> tuple[int, bool]:
    """How many blocs are offered, and whether the mover's own were among them.

    If not they are added, but no draw is made: it would not be offered the way back.
    """
    new = 0
    while tallies.n_cells[new]:
        new += 1
    for k in held:
        new = k if k >= 0 and not tallies.n_cells[k] else new
    count = _add_offer(mover, new, 0)
    for cell in cells:
        t = cell // blocs.shape[1]
        for step, table in enumerate((density.bonds_back, density.allies, density.bonds)):
            for entry in range(table.starts[cell], table.starts[cell + 1] * (held[t] >= 0)):
                count = _add_offer(mover, blocs[t + step - 1, table.columns[entry]], count)
    without_own = count
    for k in held:
        count = _add_offer(mover, k, count)
    return count, count == without_own


@inline
def _add_offer(mover: Mover, k: int, count: int) -> int:
    if k < 0 or mover.places[k] >= 0:
        return count
    mover.offered[count], mover.places[k] = k, count
    return count + 1


@helper
def _sum_up(
    density: BlocDensity,
    cells: Ints,
    held: Ints,
    blocs: ByCell,
    count: int,
    tallies: Tallies,
    mover: Mover,
) -> None:
    """Fill the mover's sizes, sums and bonds."""
    (n_times, n_groups), sums, scores = blocs.shape, mover.sums, density.pair_scores
    own = mover.offered[0]
    for t in range(n_times):
        mover.stays[t], mover.sizes[t] = 0.0, 0
        for place in range(count):
            mover.bonds[t, place] = 0.0
            for s in range(sums.shape[2]):
                sums[t, place, s] = 0.0
    for cell in cells:
        t, g = divmod(cell, n_groups)
        if held[t] < 0:
            continue
        mover.sizes[t] += density.sizes[t, g]
        tallies.following[t, g], tallies.first[t, own] = tallies.first[t, own], g
        for place in range(count):
            h = tallies.first[t, mover.offered[place]]
            while h >= 0:
                for s in range(sums.shape[2]):
                    sums[t, place, s] += scores[t, g, h, s] / (1 + (g == h))
                h = tallies.following[t, h]
        for step, table in ((-1, density.bonds_back), (1, density.bonds)):
            for entry in range(table.starts[cell], table.starts[cell + 1]):
                k = blocs[t + step, table.columns[entry]]
                if k >= 0:
                    mover.bonds[t, mover.places[k]] += table.values[entry]
                elif step < 0:
                    mover.stays[t] += table.values[entry]
    for t in range(n_times):
        tallies.first[t, own] = -1


@helper
def _carry(mover: Mover, path: Ints, sign: int, tallies: Tallies) -> None:
    """Put the mover into the sizes and sums of the blocs on a path, or take it out."""
    for t, k in enumerate(path):
        if k >= 0:
            tallies.sizes[t, k] += sign * mover.sizes[t]
            for s in range(tallies.sums.shape[2]):
                tallies.sums[t, k, s] += sign * _brought(mover, t, mover.places[k], s)


@inline
def _brought(mover: Mover, t: int, place: int, s: int) -> float:
    return mover.sums[t, 0, s] + (mover.sums[t, place, s] if place else 0.0)


@inline
def _gain(density: BlocDensity, tallies: Tallies, mover: Mover, t: int, place: int) -> float:
    """In log density, if the mover joins that bloc in snapshot t."""
    k, weights = mover.offered[place], density.size_weights
    apart, joined = tallies.sizes[t, k], tallies.sizes[t, k] + mover.sizes[t]
    gain = density.size_prior[t, joined] - density.size_prior[t, apart] + mover.bonds[t, place]
    for s in range(weights.shape[2]):
        gain += weights[t, joined, s] * _brought(mover, t, place, s)
        gain += (weights[t, joined, s] - weights[t, apart, s]) * tallies.sums[t, k, s]
    return gain


@kernel
def add_listed(
    scores: NDArray[np.float32],
    groups: Ints,
    sources: Ints,
    targets: Ints,
    values: NDArray[np.float32],
) -> None:
    """Add (dyad, score) `values` to `pair_scores` both ways round. Ends index `groups.flat`."""
    for dyad in range(len(values)):
        t, g, h = (
            sources[dyad] // groups.shape[1],
            groups.flat[sources[dyad]],
            groups.flat[targets[dyad]],
        )
        if g >= 0 and h >= 0:
            for s in range(values.shape[1]):
                scores[t, g, h, s] += values[dyad, s]
                scores[t, h, g, s] += values[dyad, s]
