"""Which groups a node tries next: above all those of its ties and of its other snapshots."""

from typing import Annotated, NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.factors import (
    NEGLIGIBLE,
    SLOTS,
    Doubles,
    GroupFactors,
    Indices,
    Listed,
    Paths,
)
from pymc_hdplpcm.kernels.jit import helper, inline, kernel

# In ties of the snapshot itself: what a tie in the next or the last one counts, and being there.
_ADJACENT_TIE, _ADJACENT_LABEL = 0.5, 3.0
_STRANGER = 0.5  # a random node's support, so that a node without ties has a choice too
_REPLACEABLE = 0.1


class Support(NamedTuple):
    """Scratch for adding up what speaks for each group."""

    noise: Doubles  # random factors on the sums, so that other groups get their turn
    sums: Annotated[Doubles, "group"]  # all zeros between uses
    touched: Annotated[Indices, "group"]


@helper
def drop_candidates(paths: Paths, i: int) -> None:
    for t in range(paths.group.shape[1]):
        for c in range(SLOTS):
            if paths.chance[i, t, c] < NEGLIGIBLE:
                paths.group[i, t, c], paths.chance[i, t, c] = -1, 0.0


@helper
def propose_group(
    paths: Paths, listed: Listed, likeliest: Indices, i: int, t: int, scratch: Support
) -> int:
    """The best supported new group for snapshot `t`, or if that is -1 for all; -1 if none."""
    (n_nodes, n_times), (noise, sums, touched) = likeliest.shape, scratch
    n_sides = (len(listed.starts) - 1) // (n_nodes * n_times)
    first, last = (0, n_times) if t < 0 else (max(t - 1, 0), min(t + 2, n_times))
    count = 0
    for s in range(first, last):
        for side in range(n_sides):
            cell = (side * n_nodes + i) * n_times + s
            for entry in range(listed.starts[cell], listed.starts[cell + 1]):
                k = likeliest[listed.partner[entry], s]
                support = listed.strength[entry] * (1.0 if s == t else _ADJACENT_TIE)
                count = _add(sums, touched, count, k, support)
        for c in range(SLOTS):
            if s != t and paths.chance[i, s, c] > 0:
                support = _ADJACENT_LABEL * np.sqrt(paths.chance[i, s, c])
                count = _add(sums, touched, count, paths.group[i, s, c], support)
    stranger = (i + int(1e6 * noise[i % len(noise)])) % n_nodes
    count = _add(sums, touched, count, likeliest[stranger, max(t, 0)], _STRANGER)
    new, most = -1, 0.0
    for index in range(count):
        k, n_lacking = touched[index], 0
        if sums[k] * noise[(i + k) % len(noise)] > most:
            for s in range(first, last):
                n_lacking += (t < 0 or s == t) and _slot_of(paths, i, s, k) < 0
        if n_lacking:
            new, most = k, sums[k] * noise[(i + k) % len(noise)]
        sums[k] = 0.0
    return new


@helper
def add_candidate(paths: Paths, groups: GroupFactors, i: int, t: int, new: int) -> int:
    """Put a group in the weakest slot, with a chance of zero. Returns that slot, or -1."""
    weakest = strongest = 0
    for c in range(SLOTS):
        weakest = c if paths.chance[i, t, c] < paths.chance[i, t, weakest] else weakest
        strongest = c if paths.chance[i, t, c] > paths.chance[i, t, strongest] else strongest
    if new < 0 or _slot_of(paths, i, t, new) >= 0 or paths.chance[i, t, weakest] > _REPLACEABLE:
        return -1
    # The position that the new group's prior and the ties' pull on the present one agree on.
    old, precision = paths.group[i, t, strongest], groups.precision
    pull = max(1.0 / paths.var[i, t, strongest] - precision[old], 0.0)
    var = 1.0 / (pull + precision[new])
    for d in range(paths.mean.shape[3]):
        toward = pull * paths.mean[i, t, strongest, d] + precision[new] * groups.mean[new, d]
        paths.mean[i, t, weakest, d] = var * toward
    paths.group[i, t, weakest], paths.var[i, t, weakest] = new, var
    paths.chance[i, t, weakest] = 0.0
    return weakest


@kernel
def rename_groups(paths: Paths, names: Annotated[Indices, "time, group"]) -> None:
    """Of two candidates that come to be in one group, the likelier takes the chance of both."""
    n_nodes, n_times, _ = paths.group.shape
    for i in range(n_nodes):
        for t in range(n_times):
            for c in range(SLOTS):
                if paths.group[i, t, c] >= 0:
                    paths.group[i, t, c] = names[t, paths.group[i, t, c]]
            for c in range(SLOTS):
                first = _slot_of(paths, i, t, paths.group[i, t, c])
                if paths.group[i, t, c] < 0 or first == c:
                    continue
                is_likelier = paths.chance[i, t, c] > paths.chance[i, t, first]
                kept, lost = (c, first) if is_likelier else (first, c)
                paths.chance[i, t, kept] += paths.chance[i, t, lost]
                paths.group[i, t, lost], paths.chance[i, t, lost] = -1, 0.0
                for h in range(SLOTS):
                    paths.joint[i, t, h, kept] += paths.joint[i, t, h, lost]
                    paths.joint[i, t, h, lost] = 0.0
                    if t + 1 < n_times:
                        paths.joint[i, t + 1, kept, h] += paths.joint[i, t + 1, lost, h]
                        paths.joint[i, t + 1, lost, h] = 0.0


@inline
def _slot_of(paths: Paths, i: int, t: int, k: int) -> int:
    for c in range(SLOTS):
        if paths.group[i, t, c] == k:
            return c
    return -1


@inline
def _add(sums: Doubles, touched: Indices, count: int, k: int, amount: float) -> int:
    if sums[k] == 0 and amount > 0:
        touched[count] = k
        count += 1
    sums[k] += amount
    return count
