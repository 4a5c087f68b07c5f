"""Which community of one snapshot is which of the next, told by its members alone."""

import numpy as np

from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.results.draws import Ints

_LEAST_SHARE = 1 / 4
_EXTRA_DEGREE = 0.1  # so that isolates weigh something


def lineages(parts: Ints, degrees: Ints) -> Ints:
    """(time, node): the parts of each snapshot, numbered so that one that carries on keeps its own.

    Parts are paired with the communities in which their nodes were last seen, for the largest
    overlap. A pair holds if the nodes in common are half of those that one of the two has in both
    snapshots, and carry a quarter of the ties of the two, as a geometric mean. Nodes labelled
    -1 are away. Two parts of one label that share a node are a pair in any case.
    """
    numbered, weights = np.full(parts.shape, -1), degrees + _EXTRA_DEGREE
    seen_in, seen_weight = np.full(parts.shape[1], -1), np.zeros(parts.shape[1])
    totals = np.zeros(0)  # each community's weight when it was last seen
    last_names = np.zeros(0, dtype=int)
    for t, row in enumerate(parts):
        nodes = np.flatnonzero(row >= 0)
        if not nodes.size:
            continue
        names, codes = np.unique(row[nodes], return_inverse=True)
        now = np.bincount(codes, weights[t, nodes])
        common, before, after = (
            overlaps(codes, seen_in[nodes], now.size, totals.size, values)
            for values in (None, seen_weight[nodes], weights[t, nodes])
        )
        new, old, n_common = common.rows, common.columns, common.values
        shares = np.sqrt(np.minimum(before.values / totals[old], 1) * after.values / now[new])
        stayers = np.minimum(np.bincount(new, n_common)[new], np.bincount(old, n_common)[old])
        holds = (shares >= _LEAST_SHARE) & (2 * n_common >= stayers)
        overlap = np.where(holds, n_common + shares / 2, 0)
        overlap += row.size * (last_names[old] == names[new])
        numbers = common.with_values(overlap).paired(totals.size)
        n_new = int((numbers < 0).sum())
        numbers[numbers < 0] = totals.size + np.arange(n_new)
        totals, last_names = (np.pad(values, (0, n_new)) for values in (totals, last_names))
        totals[numbers], last_names[numbers] = now, names
        numbered[t, nodes] = seen_in[nodes] = numbers[codes]
        seen_weight[nodes] = weights[t, nodes]
    return numbered
