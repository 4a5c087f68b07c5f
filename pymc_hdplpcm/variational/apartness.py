"""When the ties of two groups keep to themselves, which their means do not show.

Two communities that merge, or one that splits, are at first two groups for all the time. Their
means are then close, and a merge of all snapshots would erase the event.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import entr, xlogy

from pymc_hdplpcm.kernels.factors import Doubles, Indices
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.strengths import ties_of

_PRICE = 2.0  # nats for each snapshot, whose contrast is fitted to labels that were fitted to it


def times_apart(approximation: Approximation, a: Indices, b: Indices) -> NDArray[np.bool_]:
    """(pair, time): the run of snapshots that best pays for telling `a` from `b`, if any does."""
    gains, sizes = _gains(approximation, a, b) - _PRICE, approximation.prior.sizes
    costs = entr(sizes[:, a]) + entr(sizes[:, b]) - entr(sizes[:, a] + sizes[:, b])
    best, first, last = np.zeros(len(a)), np.zeros(len(a), int), np.full(len(a), -1)
    for t in range(len(sizes)):
        # It is said once for a whole run which of the nodes are in which group.
        runs = np.cumsum(gains[t:], axis=0) - np.maximum.accumulate(costs[t:], axis=0)
        is_better = runs.max(axis=0) > best
        first[is_better], last[is_better] = t, t + runs.argmax(axis=0)[is_better]
        best = np.maximum(best, runs.max(axis=0))
    times = np.arange(len(sizes))
    return (first[:, None] <= times) & (times <= last[:, None])


def _gains(approximation: Approximation, a: Indices, b: Indices) -> Doubles:
    """(time, pair): the quasi-likelihood ratio of a planted partition of the two to their union."""
    labels, (n_times, count) = approximation.likeliest(), approximation.prior.sizes.shape
    ties = ties_of(approximation.problem.listed)
    own, other = labels[ties.node, ties.time], labels[ties.partner, ties.time]
    table = csr_array((ties.strength, (ties.time * count + own, other)), (n_times * count, count))

    def between(one: Indices, two: Indices) -> Doubles:
        rows = np.arange(n_times)[:, None] * count + one
        return table[rows.ravel(), np.tile(two, n_times)].reshape(rows.shape)

    cut = between(a, b)
    volumes = between(a, a) + cut, between(b, b) + cut
    whole = (volumes[0] + volumes[1]) / 2 + 1e-9
    expected = volumes[0] * volumes[1] / (2 * whole) + 1e-10
    gains = xlogy(cut, cut / expected) + xlogy(whole - cut, (whole - cut) / (whole - expected))
    return gains * (cut < expected) / ties.among(own == other).moments(labels)[1]
