"""The same network seen more coarsely: in wider windows, or without its light ties."""

import numpy as np

from pymc_hdplpcm.network.core import DynamicNetwork
from pymc_hdplpcm.network.dyads import Dyads, add_up


def with_joined_snapshots(network: DynamicNetwork, width: int, offset: int = 0) -> DynamicNetwork:
    """Each window has `width` snapshots, the first `offset` fewer, and is named as its first.

    A weight is the mean over the snapshots that observed the pair. Binary ties stay binary.
    """
    window, n = (np.arange(network.n_times) + offset) // width, network.n_nodes
    firsts = np.flatnonzero(np.diff(window, prepend=-1))
    (time, source, target), values = network.listed()
    listed = Dyads(window[time], source, target).keys(n)
    keys, sums = add_up(listed.copy(), np.nan_to_num(values))
    dyads = Dyads.from_keys(keys, n)
    seen = -np.bincount(np.searchsorted(keys, listed), np.isnan(values), keys.size)
    for t, present in enumerate(network.present):
        seen += (dyads.time == window[t]) & present[dyads.source] & present[dyads.target]
    means = np.where(seen > 0, sums, np.nan) / np.maximum(seen, 1)
    return DynamicNetwork.from_dyads(
        dyads,
        np.sign(means) if network.is_binary else means,
        nodes=network.nodes,
        times=[network.times[t] for t in firsts],
        directed=network.directed,
        present=np.logical_or.reduceat(network.present, firsts),
    )


def without_light_ties(network: DynamicNetwork, share: float) -> DynamicNetwork:
    """Less the ties that weigh no more than this quantile, unless that is all of them."""
    dyads, values = network.listed()
    least = np.quantile(network.weights, share)
    is_light = values <= least if least < network.weights.max() else values < least
    return network.with_dyads(dyads.take(~is_light), values[~is_light])
