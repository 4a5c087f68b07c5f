"""A node's Markov chain over its candidates: its best form, its moments, and draws."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.factors import (
    SLOTS,
    Doubles,
    GroupFactors,
    Indices,
    LabelPrior,
    Paths,
    Singles,
)
from pymc_hdplpcm.kernels.jit import helper, inline, kernel


class Moments(NamedTuple):
    """Expected sums over each group's members. Index 0 has those that start afresh, 1 the others.

    With a = X[t] - X[t-1] and b = X[t-1], a position's residual is a + λ (b - μ). A fresh one has
    a = X, b = 0 and λ = 1.
    """

    size: Annotated[Doubles, "2, group"]
    a: Annotated[Doubles, "2, group, dim"]
    b: Annotated[Doubles, "2, group, dim"]
    aa: Annotated[Doubles, "2, group"]
    ab: Annotated[Doubles, "2, group"]
    bb: Annotated[Doubles, "2, group"]


@inline
def step_law(groups: GroupFactors, t: int, before: int, now: int) -> tuple[float, float]:
    """The blend, and the factor on the variance, of a position that goes between these groups."""
    if t == 0 or (groups.has_memory and before != now):
        return 1.0, 1.0
    return groups.blend, groups.narrowing


@helper
def update_chain(
    paths: Paths, groups: GroupFactors, prior: LabelPrior, i: int, evidence: Doubles, work: Doubles
) -> None:
    """The forward-backward algorithm. `evidence` is the (time, slot) expected log-likelihood.

    The transitions are integrated out: a move is weighed by the other nodes' expected moves, as in
    collapsed variational Bayes of order zero. `work` is (time, slot + 1, slot) scratch.
    """
    n_times = paths.group.shape[1]
    for t in range(n_times):
        step, top = work[t], -np.inf
        for h in range(SLOTS):
            is_origin = paths.group[i, t - 1, h] >= 0 if t else h == 0
            for c in range(SLOTS):
                step[h, c] = -np.inf
                if is_origin and paths.group[i, t, c] >= 0:
                    step[h, c] = evidence[t, c] + _position_term(paths, groups, i, t, h, c)
                    top = max(top, step[h, c])
        mass = 0.0
        for c in range(SLOTS):
            step[SLOTS, c] = 0.0
            for h in range(SLOTS):
                if step[h, c] == -np.inf:
                    step[h, c] = 0.0
                    continue
                before = work[t - 1, SLOTS, h] if t else 1.0
                fit = np.exp(max(step[h, c] - top, -200.0))
                step[h, c] = max(before, 1e-60) * fit * _move_chance(paths, prior, i, t, h, c)
                step[SLOTS, c] += step[h, c]
            mass += step[SLOTS, c]
        for c in range(SLOTS):
            for h in range(SLOTS):
                step[h, c] = step[h, c] / step[SLOTS, c] if step[h, c] > 0 else 0.0
            step[SLOTS, c] /= mass
    for c in range(SLOTS):
        paths.chance[i, n_times - 1, c] = work[n_times - 1, SLOTS, c]
    for t in range(n_times - 1, -1, -1):
        for h in range(SLOTS):
            before = 0.0
            for c in range(SLOTS):
                paths.joint[i, t, h, c] = work[t, h, c] * paths.chance[i, t, c]
                before += paths.joint[i, t, h, c]
            if t:
                paths.chance[i, t - 1, h] = before


@inline
def _position_term(paths: Paths, groups: GroupFactors, i: int, t: int, h: int, c: int) -> float:
    """The expected log prior of candidate c's position after candidate h's, and its entropy."""
    k, n_dims, var = paths.group[i, t, c], paths.mean.shape[3], paths.var[i, t, c]
    blend, factor = step_law(groups, t, paths.group[i, t - 1, h], k)
    square = n_dims * (var + blend**2 * groups.var[k])
    square += n_dims * (1 - blend) ** 2 * paths.var[i, t - 1, h]
    for d in range(n_dims):
        centre = blend * groups.mean[k, d] + (1 - blend) * paths.mean[i, t - 1, h, d]
        square += (paths.mean[i, t, c, d] - centre) ** 2
    log_ratio = np.log(var / factor) - groups.log_var[k]
    return 0.5 * (n_dims * log_ratio - groups.precision[k] * square / factor)


@inline
def _move_chance(paths: Paths, prior: LabelPrior, i: int, t: int, h: int, c: int) -> float:
    k, own = paths.group[i, t, c], paths.chance[i, t, c]
    if t == 0:
        return prior.first_concentration * prior.weights[k] + max(prior.sizes[0, k] - own, 0.0)
    j, own_before = paths.group[i, t - 1, h], paths.chance[i, t - 1, h]
    own = paths.joint[i, t, h, c] if own > 0 and own_before > 0 else 0.0
    count = prior.concentration * prior.weights[k] + prior.stickiness * (j == k)
    count += max(prior.moves[t - 1, j, k] - own, 0.0)
    others = max(prior.sizes[t - 1, j] - own_before, 0.0)
    return count / (prior.concentration + prior.stickiness + others)


@kernel
def add_moments(paths: Paths, moments: Moments, prior: LabelPrior, has_memory: bool) -> float:
    """Add all nodes to `moments` and to the prior's counts.

    Returns the entropy of the paths, less log(2π) / 2 for each coordinate.
    """
    n_nodes, n_times, _, n_dims = paths.mean.shape
    entropy = 0.0
    for i in range(n_nodes):
        for t in range(n_times):
            for c in range(SLOTS):
                k, chance, var = paths.group[i, t, c], paths.chance[i, t, c], paths.var[i, t, c]
                if chance == 0:
                    continue
                prior.sizes[t, k] += chance
                entropy += chance * 0.5 * n_dims * (1.0 + np.log(var))
                for h in range(SLOTS):
                    both = float(paths.joint[i, t, h, c])
                    if both < 1e-9:
                        continue
                    entropy -= both * np.log(both / (paths.chance[i, t - 1, h] if t else 1.0))
                    later = int(t > 0 and not (has_memory and paths.group[i, t - 1, h] != k))
                    moments.size[later, k] += both
                    bb = later * n_dims * float(paths.var[i, t - 1, h])
                    aa, ab = bb + n_dims * var, -bb
                    for d in range(n_dims):
                        b = later * float(paths.mean[i, t - 1, h, d])
                        a = paths.mean[i, t, c, d] - b
                        moments.a[later, k, d] += both * a
                        moments.b[later, k, d] += both * b
                        aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
                    moments.aa[later, k] += both * aa
                    moments.ab[later, k] += both * ab
                    moments.bb[later, k] += both * bb
                    if t:
                        prior.moves[t - 1, paths.group[i, t - 1, h], k] += both
    return entropy


@kernel
def draw_chains(
    paths: Paths, places: Indices, uniforms: Singles, labels: NDArray[np.int16], positions: Singles
) -> None:
    """One draw by (time, node), where a node has its place in `paths`.

    `positions` comes with standard normal variates.
    """
    for node, i in enumerate(places):
        c = 0
        for t in range(len(labels)):
            before, left, c = paths.joint[i, t, c], 0.0, 0
            for slot in range(SLOTS):
                left += uniforms[t, node] * before[slot]
            for slot in range(SLOTS):
                c = slot if left >= 0 and before[slot] > 0 else c
                left -= before[slot]
            labels[t, node], sd = paths.group[i, t, c], np.sqrt(paths.var[i, t, c])
            for d in range(positions.shape[2]):
                positions[t, node, d] = paths.mean[i, t, c, d] + sd * positions[t, node, d]
