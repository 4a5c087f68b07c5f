"""Groups that last only briefly, which a search that moves one node at a time cannot reach.

Each node alone would pay more for the move than it gains. So every two successive snapshots are
partitioned by themselves, and a part becomes a group if it pays for all its members together.
"""

import numpy as np
from scipy.special import entr

from pymc_hdplpcm.kernels.factors import Doubles, Indices
from pymc_hdplpcm.kernels.planted_partition import move_label_paths
from pymc_hdplpcm.variational.splitting import NEARLY_ALL
from pymc_hdplpcm.variational.strengths import Ties

_LENGTH, _SWEEPS = 2, 6
_PRICE = 3.0  # nats, for the group itself
_NO_MOVE = 1e9


def with_episodes(
    ties: Ties, labels: Indices, resolution: float, nats: float, rng: np.random.Generator
) -> Indices:
    """(node, time) `labels` with new groups. A unit of modularity is worth so many `nats`."""
    n_times, degrees = labels.shape[1], ties.degrees()
    is_tied = degrees > 0
    for offset in range(_LENGTH * (n_times > _LENGTH)):
        windows = (np.arange(n_times) + offset) // _LENGTH
        parts = _parts_of_windows(ties, windows, resolution, rng)
        groups, shared = _meet(labels, windows), _meet(parts, labels)
        new, kept, old = (_modularity(ties, z, resolution) for z in (parts, shared, groups))
        part, group = parts[is_tied], groups[is_tied]
        share = _sizes(shared[is_tied]) / _sizes(group)
        # On entering and on leaving, it must be said which of a group's nodes go.
        borders = ((windows > 0) * 1 + (windows < windows[-1])) / np.bincount(windows)[windows]
        paid = borders[np.nonzero(is_tied)[1]] * (entr(share) + entr(1 - share)) / share
        gains = np.bincount(part, nats * (new / 2 + kept / 2 - old)[is_tied] - paid) - _PRICE
        gains[np.bincount(part, share) >= NEARLY_ALL * np.bincount(part)] = 0
        # Both halves of a group gain by their parting, and only one need leave.
        best, is_much = np.zeros(groups.max() + 1), share > 1 / 4
        np.maximum.at(best, group[is_much], gains[part[is_much]])
        is_beaten = np.bincount(part, is_much & (gains[part] < best[group])) > 0
        is_taken = np.isin(parts, np.flatnonzero((gains > 0) & ~is_beaten))
        labels = np.where(is_taken, labels.max() + 1 + parts, labels)
    return labels


def _parts_of_windows(
    ties: Ties, windows: Indices, resolution: float, rng: np.random.Generator
) -> Indices:
    """(node, time): a greedy partition of each window, numbered apart from the other windows'."""
    degrees, costs = ties.degrees(), _NO_MOVE * (np.diff(windows, prepend=-1) == 0)
    parts = np.repeat(np.arange(len(degrees), dtype=np.int32)[:, None], len(windows), axis=1)
    for _ in range(_SWEEPS):
        order = rng.permutation(len(parts)).astype(np.int32)
        move_label_paths(ties.listed, degrees, parts, order, resolution, costs)
    return _meet(parts, windows)


def _meet(one: Indices, other: Indices) -> Indices:
    """The coarsest partition that is finer than both, numbered without gaps."""
    keys = one.astype(np.int64) * (int(other.max()) + 1) + other
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)


def _sizes(labels: Indices) -> Indices:
    return np.bincount(labels)[labels]


def _modularity(ties: Ties, labels: Indices, resolution: float) -> Doubles:
    """(node, time): the strength of its ties within its group, less what is expected."""
    inside = ties.among(labels[ties.node, ties.time] == labels[ties.partner, ties.time]).degrees()
    cells, degrees = labels * labels.shape[1] + np.arange(labels.shape[1]), ties.degrees()
    others = np.bincount(cells.ravel(), degrees.ravel())[cells] - degrees
    return inside - resolution * degrees * others / (degrees.sum(axis=0) + 1e-9)
