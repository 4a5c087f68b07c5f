"""A greedy partition of all snapshots under a degree-corrected planted partition model."""

import numpy as np

from pymc_hdplpcm.kernels.factors import Doubles, Indices, Listed
from pymc_hdplpcm.kernels.jit import kernel


@kernel
def move_label_paths(
    listed: Listed,
    degrees: Doubles,
    labels: Indices,
    order: Indices,
    resolution: float,
    costs: Doubles,
) -> int:
    """Give each node in turn its best path of labels, by Viterbi's recursion.

    A label earns the strength of the node's ties to it less `resolution` times what the `degrees`
    lead one to expect, and a change before snapshot t costs `costs[t]`. `degrees` and `labels` are
    (node, time). Returns how many labels changed.
    """
    n_nodes, n_times = labels.shape
    n_sides = (len(listed.starts) - 1) // (n_nodes * n_times)
    volumes, totals = np.zeros((n_nodes, n_times)), np.full(n_times, 1e-9)
    for i in range(n_nodes):
        for t in range(n_times):
            volumes[labels[i, t], t] += degrees[i, t]
            totals[t] += degrees[i, t]
    column, tried = np.full(n_nodes, -1, np.int32), np.zeros(n_nodes, np.int32)
    score, best = np.zeros((n_nodes, n_times)), np.zeros(n_times, np.int32)
    n_changed = 0
    for i in order:
        count = 0
        for t in range(n_times):
            volumes[labels[i, t], t] -= degrees[i, t]
            if column[labels[i, t]] < 0:
                column[labels[i, t]], tried[count] = count, labels[i, t]
                count += 1
            score[column[labels[i, t]], t] += 1e-6  # to stay where it makes no difference
            for side in range(n_sides):
                cell = (side * n_nodes + i) * n_times + t
                for entry in range(listed.starts[cell], listed.starts[cell + 1]):
                    label = labels[listed.partner[entry], t]
                    if column[label] < 0:
                        column[label], tried[count] = count, label
                        count += 1
                    score[column[label], t] += listed.strength[entry]
        for t in range(n_times):
            expected, best[t] = resolution * degrees[i, t] / totals[t], 0
            for k in range(count):
                score[k, t] -= expected * volumes[tried[k], t]
                if t:
                    score[k, t] += max(score[k, t - 1], score[best[t - 1], t - 1] - costs[t])
                if score[k, t] > score[best[t], t]:
                    best[t] = k
        k = best[n_times - 1]
        for t in range(n_times - 1, -1, -1):
            if t + 1 < n_times and score[k, t] < score[best[t], t] - costs[t + 1]:
                k = best[t]
            n_changed += labels[i, t] != tried[k]
            labels[i, t] = tried[k]
            volumes[tried[k], t] += degrees[i, t]
        for k in range(count):
            column[tried[k]] = -1
            for t in range(n_times):
                score[k, t] = 0.0
    return n_changed
