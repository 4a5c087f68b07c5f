"""The search for the blocs of one draw: Louvain's method, in which a group's whole path moves.

A cell is a group in a snapshot, numbered t * n_groups + g. Tables are symmetric, cell by cell.
"""

import numpy as np

from pymc_hdplpcm.kernels.jit import kernel
from pymc_hdplpcm.kernels.tables import SparseTable, gather
from pymc_hdplpcm.results.draws import Floats, Ints

_TOLERANCE = 1e-7


def best_blocs(gains: SparseTable, masses: Floats, sizes: Ints, worth: Floats, start: Ints) -> Ints:
    """(time, group): blocs at a local maximum of what the pairs of cells in one bloc earn.

    Two cells earn their entries in `gains`, less the product of their (time, group) `masses` if
    they are of one snapshot. Entries join cells of one snapshot, or else of two in a row, and then
    are positive. A bloc whose cells' `sizes` add up to n in a snapshot also earns `worth[n]`.
    """
    blocs = start.astype(np.int64)
    _search(*gains, masses, sizes, worth, blocs)
    return blocs


def linked_groups(bonds: SparseTable, n_times: int, count: int) -> Ints:
    """(time, group): a bloc for each group, which passes along the strongest bonds."""
    steps, size = bonds.columns - bonds.rows, (n_times - 1) * count
    forward = (steps > 0) * bonds.values + _TOLERANCE * (steps == count)
    after = bonds.with_values(forward).paired(n_times * count)[:size] - count
    is_free = np.bincount(after[after >= 0], minlength=size) == 0
    stays = (after < 0) & is_free
    after[stays] = np.flatnonzero(stays)
    after[after < 0] = np.flatnonzero(is_free & ~stays)
    blocs = np.tile(np.arange(count), (n_times, 1))
    for t, groups in enumerate(after.reshape(-1, count) % count):
        blocs[t + 1, groups] = blocs[t]
    return blocs


@kernel
def _search(
    starts: Ints,
    columns: Ints,
    values: Floats,
    masses: Floats,
    sizes: Ints,
    worth: Floats,
    blocs: Ints,
) -> None:
    """Move groups and then whole blocs, in turn, until no bloc moves."""
    n_times, n_groups = blocs.shape
    cells = np.empty(blocs.size, dtype=np.int32)
    while True:
        _move_paths(starts, columns, values, masses, sizes, worth, blocs)
        numbers, count = np.zeros(blocs.max() + 1, dtype=np.int64), 0
        for bloc in blocs.flat:
            numbers[bloc] = 1
        for bloc in range(len(numbers)):
            numbers[bloc], count = count, count + numbers[bloc]
        merged, totals = np.empty((n_times, count), dtype=np.int64), np.zeros((n_times, count))
        n_nodes = np.zeros((n_times, count), dtype=np.int64)
        for t in range(n_times):
            for g in range(n_groups):
                bloc = blocs[t, g] = numbers[blocs[t, g]]
                cells[t * n_groups + g] = t * count + bloc
                totals[t, bloc] += masses[t, g]
                n_nodes[t, bloc] += sizes[t, g]
            for bloc in range(count):
                merged[t, bloc] = bloc
        between = gather(starts, columns, values, cells, cells, merged.size, merged.size)
        if not _move_paths(between[0], between[1], between[2], totals, n_nodes, worth, merged):
            return
        for t in range(n_times):
            for g in range(n_groups):
                blocs[t, g] = merged[t, blocs[t, g]]


@kernel
def _move_paths(
    starts: Ints,
    columns: Ints,
    values: Floats,
    masses: Floats,
    sizes: Ints,
    worth: Floats,
    blocs: Ints,
) -> bool:
    """Give each group in turn its best path, by Viterbi's recursion. Returns whether any moved.

    Only blocs with which the group has an entry are tried. Of those, one in which it never earns
    is no better than an empty one.
    """
    n_times, n_groups = blocs.shape
    room, bloc_of = blocs.max() + n_groups + 2, blocs.reshape(-1)
    held, n_cells = np.zeros((room, n_times)), np.zeros(room, dtype=np.int64)
    n_nodes = np.zeros((room, n_times), dtype=np.int64)
    for t in range(n_times):
        for g in range(n_groups):
            held[blocs[t, g], t] += masses[t, g]
            n_nodes[blocs[t, g], t] += sizes[t, g]
            n_cells[blocs[t, g]] += 1
    score, stay, mass = np.zeros((room, n_times)), np.zeros(n_times), np.zeros(n_times)
    tried, best = np.zeros(room, dtype=np.int64), np.zeros(n_times, dtype=np.int64)
    tried_in = np.zeros(room, dtype=np.int64)
    turn, empty, n_unmoved, any_moved = 0, 0, 0, False
    while n_unmoved < n_groups:
        g = turn % n_groups
        turn += 1
        while n_cells[empty] and empty + 1 < room:
            empty += 1
        tried[0], tried_in[empty], n_own = empty, turn, 1
        for t in range(n_times):
            mass[t], stay[t] = masses[t, g], 0.0
            held[blocs[t, g], t] -= mass[t]
            n_nodes[blocs[t, g], t] -= sizes[t, g]
            if tried_in[blocs[t, g]] != turn:
                tried[n_own], tried_in[blocs[t, g]] = blocs[t, g], turn
                n_own += 1
        n_met = n_own
        for t in range(n_times):
            cell = t * n_groups + g
            for entry in range(starts[cell], starts[cell + 1]):
                other = columns[entry]
                if other == cell - n_groups:
                    stay[t] += values[entry]
                elif other != cell and other != cell + n_groups:
                    k = bloc_of[other]
                    score[k, t] += values[entry]
                    if tried_in[k] != turn:
                        tried[n_met], tried_in[k] = k, turn
                        n_met += 1
        n_tried = 0
        for place in range(n_met):
            k, earns = tried[place], place < n_own
            for t in range(n_times):
                one, rest = sizes[t, g], n_nodes[k, t]
                score[k, t] += worth[one + rest] - worth[one] - worth[rest] - mass[t] * held[k, t]
                earns |= score[k, t] > 0
            tried[n_tried] = k
            n_tried += earns
            for t in range(0 if earns else n_times):
                score[k, t] = 0.0

        now = switch = 0.0
        for t in range(n_times):
            own = blocs[t, g]
            now += score[own, t]
            if t > 0 and own == blocs[t - 1, g]:
                now += stay[t]
            best[t], most = own, -np.inf
            for place in range(n_tried):
                k = tried[place]
                if t > 0:
                    score[k, t] += max(score[k, t - 1] + stay[t], switch)
                if score[k, t] < most:
                    continue
                if score[k, t] > most or k == own or (best[t] != own and k < best[t]):
                    best[t], most = k, score[k, t]
            switch = most

        n_unmoved += 1
        if switch > now + _TOLERANCE * (1 + abs(now)):
            n_unmoved, any_moved, k = 1, True, best[n_times - 1]
            for t in range(n_times - 1, -1, -1):
                if t + 1 < n_times and score[k, t] + stay[t + 1] < score[best[t], t]:
                    k = best[t]
                n_cells[blocs[t, g]] -= 1
                if not n_cells[blocs[t, g]]:
                    empty = min(empty, blocs[t, g])
                n_cells[k] += 1
                blocs[t, g] = k
        for t in range(n_times):
            held[blocs[t, g], t] += masses[t, g]
            n_nodes[blocs[t, g], t] += sizes[t, g]
            for place in range(n_tried):
                score[tried[place], t] = 0.0
    return any_moved
