"""Aligning the draws: relabelling against label switching, and Procrustes for the positions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orthogonal_procrustes

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import by_snapshot, overlaps
from pymc_hdplpcm.results.draws import Ints, evenly_spaced

_NUMBERING_DRAWS = 200
_MOST_ROUNDS = 10
_SAME = 0.9  # two communities are the same if each has this share of its (time, node) cells in both


class Motions(NamedTuple):
    """For each draw, x @ rotation + shift is x in the frame of the reference."""

    rotation: Floats
    shift: Floats


class Members:
    """The nodes that have each of the (time, node) labels, found without a pass over all nodes."""

    def __init__(self, labels: Ints) -> None:
        self._nodes = np.argsort(labels, axis=1, kind="stable")
        self._ends = tally(labels + 1).cumsum(axis=1)

    def of(self, label: int, t: int) -> Ints:
        return self._nodes[t, self._ends[t, label] : self._ends[t, label + 1]]


def tally(drawn: Ints, width: int = 1) -> Ints:
    """(draw, label): how many nodes have each label, from (draw, node) labels."""
    width = max(width, int(drawn.max(initial=0)) + 1)
    cells = drawn + width * np.arange(len(drawn))[:, None]
    return np.bincount(cells.ravel(), minlength=len(drawn) * width).reshape(-1, width)


def count_by_snapshot(labels: Ints) -> Ints:
    """(time): how many labels other than -1 are in use."""
    return np.count_nonzero(tally(labels + 1)[:, 1:], axis=1)


def best_permutation(first: Ints, second: Ints, size: int) -> Ints:
    """For each label of `first`, its label in `second`: the matching with the largest overlap.

    A label that is left without overlap is matched with an unused one, where there is one.
    """
    table = overlaps(first, second, size, size)
    new = table.paired(size)
    rows = np.flatnonzero(new < 0)
    columns = np.flatnonzero(np.bincount(new[new >= 0], minlength=size) == 0)
    has_nodes = np.bincount(table.columns, minlength=size) > 0
    rows = rows[np.argsort(np.diff(table.starts)[rows] == 0, kind="stable")]
    new[rows] = columns[np.argsort(has_nodes[columns], kind="stable")]
    return new


def kept_numbers(labels: Ints, earlier: Ints) -> Ints:
    """(bloc): the number of the bloc of `earlier` that it is matched with, or a new number."""
    size = max(labels.max(), earlier.max()) + 1
    numbers = overlaps(labels[: len(earlier)], earlier, size, size).paired(size)[: labels.max() + 1]
    return np.where(numbers < 0, earlier.max() + np.cumsum(numbers < 0), numbers)


def shared_numbers(labels: Ints, blocs: Ints, first_free: int) -> Ints:
    """(community): the number of the bloc that is nearly the same, or one from `first_free` on."""
    table = overlaps(labels, blocs, labels.max() + 1, blocs.max() + 1)
    own, theirs = (np.bincount(side, table.values) for side in (table.rows, table.columns))
    is_same = table.values >= _SAME * np.maximum(own[table.rows], theirs[table.columns])
    numbers = np.full(labels.max() + 1, -1)
    numbers[table.rows[is_same]] = table.columns[is_same]
    return np.where(numbers < 0, first_free - 1 + np.cumsum(numbers < 0), numbers)


def number_groups(partition: Ints, labels: Ints, pivot: int, max_groups: int) -> Ints:
    """Number the groups of each snapshot so that a group keeps its number over time.

    Within a draw a label means one component at all times. The estimate first takes the labels of
    the draw `pivot`. Then the draws are relabelled to match the estimate, and the estimate to match
    the draws, in turn until nothing changes.
    """

    def renumbered(estimate: Ints, draws: list[Ints]) -> Ints:
        result = estimate.copy()
        for t, row in enumerate(estimate):
            drawn = np.array([z[t] for z in draws])
            rows = np.broadcast_to(row, drawn.shape)
            result[t] = relabel(row, best_permutation(rows, drawn, max_groups))
        return result

    estimate = renumbered(partition, [labels[pivot]])
    thinned = labels[evenly_spaced(len(labels), _NUMBERING_DRAWS)]
    for _ in range(_MOST_ROUNDS):
        matched = permutations(thinned, estimate, max_groups).astype(np.int16)
        previous = estimate
        estimate = renumbered(estimate, [new[z] for new, z in zip(matched, thinned, strict=True)])
        if (estimate == previous).all():
            break
    return estimate


def _is_reused(before: Ints, after: Ints, size: int) -> NDArray[np.bool_]:
    """(component): whether it holds other nodes in the second snapshot than in the first.

    It does if those that stay in it are under a quarter both of its old nodes and of its new ones.
    """
    both = (before >= 0) & (after >= 0)
    parts = before[both & (before == after)], before[both], after[both]
    kept, old, new = (np.bincount(part, minlength=size) for part in parts)
    return 4 * kept < np.minimum(old, new)


def groups_of_components(components: Ints, size: int) -> Ints:
    """(time, component): its group, which is a new one each time that other nodes reuse it."""
    groups = np.tile(np.arange(size), (len(components), 1))
    last_used = np.full(size, -1)
    for t, row in enumerate(components):
        for earlier in np.unique(last_used[last_used >= 0]):
            is_reused = _is_reused(components[earlier], row, size) & (last_used == earlier)
            groups[t:, is_reused] = groups[t].max() + 1 + np.arange(is_reused.sum())
        last_used[row[row >= 0]] = t
    return groups


def relabel_by_snapshot(labels: Ints, new: Ints) -> Ints:
    """As `relabel`, with a row of `new` for each snapshot."""
    return np.array([relabel(*pair) for pair in zip(labels, new, strict=True)])


def order_of_appearance(labels: Ints, count: int) -> Ints:
    """A new number for each label: by first snapshot, then size in it, then first node."""
    cells = np.flatnonzero(labels >= 0)
    found, first = labels.ravel()[cells], np.full(count, labels.size)
    np.minimum.at(first, found, cells)
    times = first // labels.shape[1]
    sizes = np.bincount(found, cells // labels.shape[1] == times[found], count)
    return np.argsort(np.lexsort((first, -sizes, times)))


def relabel(labels: Ints, new: Ints) -> Ints:
    """`new[labels]`, with -1 kept."""
    return np.append(new, -1)[labels]


def last_seen(labels: Ints) -> Ints:
    """(time, node): the labels, with each -1 replaced by the node's latest other label."""
    times = np.where(labels >= 0, np.arange(len(labels))[:, None], 0)
    return np.take_along_axis(labels, np.maximum.accumulate(times), axis=0)


def next_seen(labels: Ints) -> Ints:
    """As `last_seen`, with the node's next label."""
    return last_seen(labels[::-1])[::-1]


def permutations(labels: Ints, estimate: Ints, max_groups: int) -> Ints:
    """(draw, label): the number that each label of each draw takes, over all snapshots at once."""
    return np.array([best_permutation(draw, estimate, max_groups) for draw in labels])


def match_by_snapshot(labels: Ints, estimate: Ints, max_groups: int, *, one_to_one: bool) -> Ints:
    """(draw, time, label): the estimate's group that each label stands for in each snapshot.

    Labels are matched with distinct groups if `one_to_one`, and otherwise each goes to the group
    that holds most of its nodes. An unmatched label gets the number after the estimate's last.
    """
    count, n_times = int(estimate.max()) + 1, len(estimate)
    cells, kind = by_snapshot(estimate, count).astype(np.int32), np.min_scalar_type(-count - 1)
    matches = np.empty((len(labels), n_times * max_groups), dtype=np.promote_types(kind, np.int16))
    for found, draw in zip(matches, labels, strict=True):
        table = overlaps(by_snapshot(draw, max_groups), cells, found.size, n_times * count)
        best = table.paired(n_times * count) if one_to_one else table.largest()
        found[:] = np.where(best < 0, count, best % max(count, 1))
    return matches.reshape(len(labels), n_times, max_groups)


def procrustes(positions: Floats, reference: int, present: NDArray[np.bool_]) -> Motions:
    """The rigid motion that brings each draw closest to the draw `reference`.

    One motion serves all snapshots, since the model ties their positions together.
    """
    used = present if present.any() else ~present
    target = positions[reference][used].astype(float)
    centre = target.mean(axis=0)
    centred, rotations, shifts = target - centre, [], []
    for draw in positions:
        points = draw[used].astype(float)
        rotations.append(orthogonal_procrustes(points, centred)[0])
        shifts.append(centre - points.mean(axis=0) @ rotations[-1])
    return Motions(np.array(rotations), np.array(shifts))


def mean_positions(positions: Floats, motions: Motions) -> Floats:
    total = np.zeros(positions.shape[1:])
    for draw, rotation in zip(positions, motions.rotation, strict=True):
        total += draw @ rotation
    return total / len(positions) + motions.shift.mean(axis=0)


def moved(points: Floats, motions: Motions) -> Floats:
    """(draw, ..., latent_dim) points in the frame of the reference."""
    result = np.empty(points.shape, dtype=np.result_type(points.dtype, np.float32))
    for d, (rotation, shift) in enumerate(zip(*motions, strict=True)):
        result[d] = points[d] @ rotation + shift
    return result
