"""Tracking communities from one snapshot to the next, by the overlap of their members."""

import numpy as np

from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.results.draws import Ints

_LEAST_SHARE = 1 / 4
_EXTRA_DEGREE = 0.1  # so that isolates have some weight


def lineages(labels: Ints, degrees: Ints) -> Ints:
    """(time, node): labels under which a community that continues keeps its number.

    The clusters of each snapshot are matched with the communities in which their nodes were last
    seen, for the largest overlap. A match needs common nodes that are half of one side, counting
    the nodes seen both times, and that have a quarter of the two sides' degrees, as a geometric
    mean. Two clusters with the same label and a common node are always matched. -1 is absent.
    """
    tracked, weights = np.full(labels.shape, -1), degrees + _EXTRA_DEGREE
    seen_in, seen_weight = np.full(labels.shape[1], -1), np.zeros(labels.shape[1])
    totals = np.zeros(0)  # each community's weight when it was last seen
    last_labels = np.zeros(0, dtype=int)
    for t, row in enumerate(labels):
        nodes = np.flatnonzero(row >= 0)
        if not nodes.size:
            continue
        used, codes = np.unique(row[nodes], return_inverse=True)
        now = np.bincount(codes, weights[t, nodes])
        common, before, after = (
            overlaps(codes, seen_in[nodes], now.size, totals.size, values)
            for values in (None, seen_weight[nodes], weights[t, nodes])
        )
        new, old, n_common = common.rows, common.columns, common.values
        shares = np.sqrt(np.minimum(before.values / totals[old], 1) * after.values / now[new])
        smaller_side = np.minimum(np.bincount(new, n_common)[new], np.bincount(old, n_common)[old])
        is_match = (shares >= _LEAST_SHARE) & (2 * n_common >= smaller_side)
        overlap = np.where(is_match, n_common + shares / 2, 0)
        overlap += row.size * (last_labels[old] == used[new])
        numbers = common.with_values(overlap).paired(totals.size)
        n_new = int((numbers < 0).sum())
        numbers[numbers < 0] = totals.size + np.arange(n_new)
        totals, last_labels = (np.pad(values, (0, n_new)) for values in (totals, last_labels))
        totals[numbers], last_labels[numbers] = now, used
        tracked[t, nodes] = seen_in[nodes] = numbers[codes]
        seen_weight[nodes] = weights[t, nodes]
    return tracked
