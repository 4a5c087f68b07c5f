"""Splits and births of groups: which look promising, and the approximation after them.

A split is read from the ties, which show it even where the group's prior has drawn the positions
together. A birth is read from the positions, and may take members of several groups.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, xlogy

from pymc_hdplpcm.kernels.factors import Doubles, Indices, Singles
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.strengths import ties_of

_POWER_STEPS = 20
NEARLY_ALL = 0.8  # of a group's nodes: such a part is no new group


class NewGroup(NamedTuple):
    cells: Indices  # its members, as flat (node, time)
    gap: float  # how far from their present groups their ties would have them, at least


def promising_splits(approximation: Approximation) -> list[NewGroup]:
    """Parts of groups whose ties keep to themselves by more than their labels cost, best first."""
    labels, count = approximation.likeliest(), len(approximation.groups.mean)
    if not _room(approximation):
        return []
    ties, (n_nodes, n_times) = ties_of(approximation.problem.listed), labels.shape
    ties = ties.among(labels[ties.node, ties.time] == labels[ties.partner, ties.time])
    labels = labels.astype(np.int64)
    # A member is a node in a group, in whichever snapshots it is there.
    keys, member = np.unique(labels * n_nodes + np.arange(n_nodes)[:, None], return_inverse=True)
    member, group = member.reshape(labels.shape), keys // n_nodes
    ends = member[ties.node, ties.time], member[ties.partner, ties.time]
    block = (labels * n_times + np.arange(n_times)).ravel()
    degrees, member = ties.degrees().ravel(), member.ravel()
    volumes = np.bincount(block, degrees, count * n_times) + 1e-9
    totals = np.bincount(member, degrees)

    def by_group(values: NDArray[np.generic]) -> Doubles:
        return np.bincount(group, values.astype(float), count).astype(float)

    # The leading eigenvector of each group's regularised modularity matrix (Newman 2006).
    vector = approximation.rng.standard_normal(len(keys))
    scales = totals + (by_group(totals) / np.maximum(by_group(totals > 0), 1))[group] + 1e-9
    # No node meets itself, so the other pairs share what would be expected of that.
    pairs = np.maximum(volumes**2 - np.bincount(block, degrees**2, len(volumes)), 0)
    rates = np.divide(volumes, pairs, out=np.zeros(pairs.size), where=pairs > 1e-3)
    for _ in range(_POWER_STEPS):
        own = degrees * vector[member]
        others = np.bincount(block, own, len(volumes))[block] - own
        product = np.bincount(ends[0], ties.strength * vector[ends[1]], len(keys))
        product = (product - np.bincount(member, degrees * rates[block] * others)) / scales
        # The shift keeps an eigenvalue below zero from leading.
        vector = product + vector * np.sqrt(by_group(product**2) / 4)[group]
        vector /= np.sqrt(by_group(vector**2) + 1e-300)[group]
    leaves = vector > 0

    whole = np.bincount(group[ends[0]], ties.strength, count) / 2 + 1e-9
    cut = np.bincount(group[ends[0]], ties.strength * (leaves[ends[0]] > leaves[ends[1]]), count)
    part = np.bincount(block, degrees * leaves[member], len(volumes))
    across = rates * part * np.maximum(volumes - part, 0)
    expected = across.reshape(count, n_times).sum(axis=1) + 1e-10
    ratios = cut / expected, np.maximum(whole - cut, 0) / np.maximum(whole - expected, 1e-10)
    gains = xlogy(cut, ratios[0]) + xlogy(np.maximum(whole - cut, 0), ratios[1])
    sizes = by_group(totals > 0) + 1e-9
    share = by_group(leaves & (totals > 0)) / sizes
    gains /= ties.moments(labels)[1]
    gains -= sizes * (entr(share) + entr(1 - share)) + _prices(approximation)
    gaps = np.log((ratios[1] * expected + 1) / (cut + 1))
    best = [k for k in np.argsort(-gains) if gains[k] > 0 and cut[k] + 1 < expected[k]]
    return [
        NewGroup(np.flatnonzero(leaves[member] & (labels.ravel() == k)), gaps[k])
        for k in best[: _room(approximation)]
    ]


def promising_births(approximation: Approximation, partition: Indices) -> list[NewGroup]:
    """The parts of a (node, time) `partition` that a group of their own would hold more tightly."""
    groups, present = approximation.groups, approximation.problem.listed.present
    if not _room(approximation):
        return []
    labels, (mean, var) = approximation.likeliest(), _likeliest_positions(approximation)
    # What a group's mean would have to be to predict each position.
    # A memory would leave a group's mean little weight, so there the position itself is taken.
    later = 1.0 if groups.has_memory else max(groups.blend, 0.1)
    blend = np.where(np.arange(labels.shape[1]), later, 1.0).astype(np.float32)
    targets = (mean - (1 - blend[:, None]) * np.roll(mean, 1, axis=1)) / blend[:, None]
    targets, var, part, old = targets[present], var[present], partition[present], labels[present]
    sizes, n_dims = np.bincount(part) + 1e-9, groups.n_dims
    scale = np.broadcast_to(blend**2, present.shape)[present]

    def squares(centres: Doubles, of_cell: Indices) -> Doubles:
        gaps = targets - centres.astype(np.float32)[of_cell]
        return scale * np.einsum("cd,cd->c", gaps, gaps) + n_dims * var

    centres = np.array([np.bincount(part, column) / sizes for column in targets.T]).T
    own_var = (np.bincount(part, squares(centres, part)) + groups.var_scale) / (n_dims * sizes)
    now = n_dims * groups.log_var[old] + groups.precision[old] * squares(groups.mean, old)
    gains = (np.bincount(part, now) - n_dims * sizes * (np.log(own_var) + 1)) / 2
    # A node pays for its label when it enters the part, and those who stay behind pay too.
    enters = partition != np.roll(partition, 1, axis=1)
    enters[:, 0] = True
    enters = (enters | ~np.roll(present, 1, axis=1))[present]
    fellows = _counts(old * len(sizes) + part)
    share = fellows / _counts(old)
    gains -= np.bincount(part, enters * (entr(share) + entr(1 - share)) / share)
    gains -= _prices(approximation).mean()
    # A part that is nearly all of a group already is no birth.
    is_new = (np.bincount(part, share) < NEARLY_ALL * sizes) & (sizes > 2)
    best = [k for k in np.argsort(-gains) if gains[k] > 0 and is_new[k]]
    return [NewGroup(np.flatnonzero(partition == k), 0.0) for k in best[: _room(approximation)]]


def with_groups(approximation: Approximation, new: list[NewGroup]) -> Approximation:
    """A copy in which the likeliest candidate of each of these cells is in the new group."""
    result = approximation.copy()
    paths, groups, weights = result.paths, result.groups, result.weights
    labels, slots = result.likeliest(), paths.chance.argmax(axis=2)
    present, parents, means = result.problem.listed.present, [], []
    for index, (cells, gap) in enumerate(new):
        at = np.unravel_index(cells, labels.shape)
        candidates, parent = (*at, slots[at]), np.bincount(labels[at]).argmax()
        centre = np.average(paths.mean[candidates], axis=0, weights=present[at] + 1e-6)
        away = centre - groups.mean[parent] + 1e-3 * result.rng.standard_normal(groups.n_dims)
        push = away * max(gap / np.linalg.norm(away) - 2, 0)
        paths.mean[candidates] += push
        paths.group[candidates] = len(groups.mean) + index
        parents.append(parent)
        means.append(centre + push)
    like = np.append(np.arange(len(groups.mean)), parents)
    groups.mean, groups.mean_spread = np.vstack([groups.mean, means]), groups.mean_spread[like]
    groups.shape, groups.scale = groups.shape[like], groups.scale[like]
    weights.weights = (weights.weights / np.bincount(like))[like]
    result.count()
    groups.update(result.moments)
    return result


def _room(approximation: Approximation) -> int:
    if {"group_mean", "group_var"} & set(approximation.groups.held):
        return 0
    return max(approximation.weights.max_groups - len(approximation.groups.mean), 0)


def _prices(approximation: Approximation) -> Doubles:
    """(group,): what one more mean like this group's takes from the bound."""
    groups = approximation.groups
    return groups.n_dims / 2 * np.log(groups.mean_var / groups.mean_spread)


def _likeliest_positions(approximation: Approximation) -> tuple[Singles, Singles]:
    paths = approximation.paths
    at = (*np.indices(paths.chance.shape[:2]), paths.chance.argmax(axis=2))
    return paths.mean[at], paths.var[at]


def _counts(keys: Indices) -> Indices:
    """How often each one occurs."""
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[inverse]
