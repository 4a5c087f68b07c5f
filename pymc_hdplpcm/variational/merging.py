"""Merges of groups: which look promising, and the approximation after them. The bound decides."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.candidate_step import carry_members
from pymc_hdplpcm.kernels.candidates import rename_groups
from pymc_hdplpcm.kernels.factors import Doubles
from pymc_hdplpcm.variational.apartness import times_apart
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.splitting import NEARLY_ALL

_COST_OF_A_MOVE = 3.0  # in nats, roughly: what a merge saves on a node that went between the two
_EMPTY = 0.05  # expected members, over all snapshots


class Merge(NamedTuple):
    kept: int
    joining: int
    is_apart: NDArray[np.bool_]  # (time,): in these snapshots they stay two groups


def promising_merges(approximation: Approximation) -> list[Merge]:
    """Disjoint pairs that should raise the bound by a normal approximation, the best first."""
    groups, prior = approximation.groups, approximation.prior
    sizes = prior.sizes.sum(axis=0)
    if {"group_mean", "group_var"} & set(groups.held):
        return []
    used = np.flatnonzero(sizes >= _EMPTY)
    mean, held_by = groups.mean[used], _data_precisions(approximation)[used]
    squares = np.square(mean).sum(axis=1)
    gains = (mean @ mean.T - (squares + squares[:, None]) / 2) / (
        1 / held_by + 1 / held_by[:, None]
    )
    price = groups.n_dims / 2 * np.log(groups.mean_var / groups.mean_spread[used])
    flows = prior.moves.sum(axis=0)[np.ix_(used, used)]
    entries = np.maximum(sizes[used] - np.diagonal(flows), 1e-9)
    both, own = entries + entries[:, None], entries * np.log(entries)
    gains += both * np.log(both) - own - own[:, None]
    gains += np.minimum(price, price[:, None]) + _COST_OF_A_MOVE * (flows + flows.T)
    first, second = np.nonzero(np.triu(gains > 0, 1))
    if not first.size:
        return []
    order = np.argsort(-gains[first, second])[: 20 * len(used)]
    first, second = used[first[order]], used[second[order]]
    merges, is_taken = [], np.zeros(len(sizes), dtype=bool)
    for a, b, is_apart in zip(
        first.tolist(), second.tolist(), times_apart(approximation, first, second), strict=True
    ):
        if is_taken[a] or is_taken[b]:
            continue
        if is_apart.any():
            pair = prior.sizes[:, [a, b]]
            if pair[is_apart].min(axis=1).sum() >= NEARLY_ALL * pair.min(axis=1).sum():
                continue
            a, b = (a, b) if np.subtract(*pair[~is_apart].sum(axis=0)) >= 0 else (b, a)
        is_taken[a] = is_taken[b] = True
        merges.append(Merge(a, b, is_apart))
    return merges


def merged(approximation: Approximation, merges: list[Merge]) -> Approximation:
    """A copy with these merges made, and each empty group put into the largest."""
    result = approximation.copy()
    groups, sizes = result.groups, result.prior.sizes.sum(axis=0)
    names = np.where(sizes < _EMPTY, sizes.argmax(), np.arange(len(sizes)))
    for a, b, is_apart in merges:
        if not is_apart.any():
            names[names == b] = a
    kept, names = np.unique(names, return_inverse=True)

    held_by = _data_precisions(result)
    means = np.zeros((len(kept), groups.n_dims))
    np.add.at(means, names, held_by[:, None] * groups.mean)
    means /= np.bincount(names, held_by)[:, None]
    # Members follow their group's mean as far as their own ties let them.
    freedom = 1 - np.minimum(held_by / (groups.precision * sizes + 1e-9), 1)
    carried = groups.mean + freedom[:, None] * (means[names] - groups.mean)
    carry_members(result.paths, groups.mean, carried, 1.0)
    by_time = np.tile(names.astype(np.int32), (len(result.prior.sizes), 1))
    for a, b, is_apart in merges:
        by_time[~is_apart, b] = names[a]
    rename_groups(result.paths, by_time)
    groups.mean, groups.mean_spread = means, groups.mean_spread[kept]
    groups.shape, groups.scale = np.bincount(names, groups.shape), np.bincount(names, groups.scale)
    result.weights.weights = np.bincount(names, result.weights.weights)
    result.count()
    groups.update(result.moments)
    return result


def _data_precisions(approximation: Approximation) -> Doubles:
    """(group,): how firmly the members' ties hold the mean, were their positions free."""
    paths, precision = approximation.paths, approximation.groups.precision
    is_held = paths.chance > 0
    group = paths.group[is_held]
    shares = np.maximum(1 - paths.var[is_held] * precision[group], 0) * paths.chance[is_held]
    return np.bincount(group, shares, len(precision)) * precision + 1e-3
