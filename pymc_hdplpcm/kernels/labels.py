"""Each node's whole label path given its positions, by forward filtering and backward sampling."""

import math
from typing import Annotated

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.jit import helper, inline, kernel
from pymc_hdplpcm.kernels.label_weights import LabelWeights, count_path, new_label_weights, weight
from pymc_hdplpcm.kernels.lanes import (
    WIDTH,
    Lanes,
    exp,
    if_less,
    largest,
    load,
    splat,
    store,
    total,
)
from pymc_hdplpcm.kernels.paths import has_memory, innovation, pull, widening
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import PassInfo, State
from pymc_hdplpcm.kernels.variates import categorical

# Far under the smallest transition weight; dropping such terms keeps subnormal numbers away.
NEGLIGIBLE = 1e-150
_LOG_HEIGHT, _HALF_PRECISION, _MEAN = range(3)

GroupDensities = Annotated[Floats, "log height, half precision, then dims; padded group"]
Filtered = Annotated[Floats, "time, padded group"]
PerLane = Annotated[Floats, "padded group"]


@kernel
def update_labels(
    rng: Generator, state: State, collapsed: bool, first: int, pause: bool
) -> PassInfo:
    """Draw each node's path from p(path | positions, transitions, groups).

    If `collapsed`, the condition is the other nodes' paths and the global weights in place of the
    transitions, which must be drawn again before use. It begins at the node `first`, and with
    `pause` stops after one that changed. It counts labels, and not paths.
    """
    labels, weights = state.labels, new_label_weights(state, collapsed)
    (n_times, n_nodes), (n_groups, n_dims) = labels.shape, state.group_mean.shape
    groups = np.zeros((_MEAN + n_dims, weights.shared.shape[1]))
    for g in range(groups.shape[1]):
        groups[_LOG_HEIGHT, g] = -math.inf
    for g in range(n_groups):
        groups[_LOG_HEIGHT, g] = -0.5 * n_dims * math.log(state.group_var[g])
        groups[_HALF_PRECISION, g] = 0.5 / state.group_var[g]
        for k in range(n_dims):
            groups[_MEAN + k, g] = state.group_mean[g, k]

    filtered, logp = np.zeros((n_times, groups.shape[1])), np.zeros((2, groups.shape[1]))
    stayed, options = np.zeros(filtered.shape), np.zeros(groups.shape[1])
    n_changed = 0
    for i in range(first, n_nodes):
        count_path(weights, labels, i, -1.0)
        for t in range(n_times):
            if t > 0 and has_memory(state):
                predict_apart(weights, filtered, stayed, t)
                _observe_apart(state, groups, filtered, stayed, logp, t, i)
            else:
                predict(weights, filtered, t)
                _observe(state, groups, filtered, options, t, i)
        for t in range(n_times - 1, -1, -1):
            later, mass = labels[t + 1, i] if t + 1 < n_times else -1, 0.0
            if later >= 0 and has_memory(state) and rng.random() < stayed[t + 1, later]:
                label = later
            else:
                for j in range(n_groups):
                    onward = weight(weights, t + 1, j, later) if later >= 0 else 1.0
                    options[j] = filtered[t, j] * onward * (j != later or not has_memory(state))
                    mass += options[j]
                label = categorical(rng, options[:n_groups], mass)
            n_changed += label != labels[t, i]
            labels[t, i] = label
        count_path(weights, labels, i, 1.0)
        if pause and n_changed:
            return PassInfo(i + 1, (i + 1 - first) * n_times, n_changed)
    return PassInfo(n_nodes, (n_nodes - first) * n_times, n_changed)


@inline
def predict(weights: LabelWeights, filtered: Filtered, t: int) -> None:
    """Fill row t, and leave the row before divided by the totals of the step's weights."""
    if t == 0:
        for g in range(0, filtered.shape[1], WIDTH):
            store(filtered, (0, g), load(weights.shared, (0, g)) + load(weights.counts, (0, 0, g)))
        return
    leaving = splat(0.0, filtered)
    for g in range(0, filtered.shape[1], WIDTH):
        leaving += _divide_by_totals(weights, filtered, t, g)
    mass = total(leaving)
    for g in range(0, filtered.shape[1], WIDTH):
        before = load(filtered, (t - 1, g))
        predicted = mass * load(weights.shared, (t, g)) + weights.sticky[t] * before
        for j in range(weights.counts.shape[1]):
            if weights.totals[t, j] > 0:
                predicted += load(weights.counts, (t, j, g)) * filtered[t - 1, j]
        store(filtered, (t, g), predicted)


@helper
def predict_apart(weights: LabelWeights, filtered: Filtered, stayed: Filtered, t: int) -> None:
    """As `predict`, with the chance of entering a group in `filtered` and of staying in `stayed`.

    Neither is taken from their sum, since the smaller may be lost in its rounding and still win.
    """
    top = lesser = n_tops = splat(0.0, filtered)
    for g in range(0, filtered.shape[1], WIDTH):
        before = _divide_by_totals(weights, filtered, t, g)
        top = if_less(top, before, before, top)
    most = largest(top)
    for g in range(0, filtered.shape[1], WIDTH):
        before = load(filtered, (t - 1, g))
        lesser += if_less(before, most, before, 0.0)
        n_tops += if_less(before, most, 0.0, 1.0)
    beside_most = total(lesser) + (total(n_tops) - 1) * most
    for g in range(0, filtered.shape[1], WIDTH):
        before, shared = load(filtered, (t - 1, g)), load(weights.shared, (t, g))
        store(filtered, (t, g), shared * (beside_most + (most - before)))
        store(stayed, (t, g), before * (shared + weights.sticky[t]))
    for j in range(weights.counts.shape[1]):
        chance, from_others = filtered[t - 1, j], filtered[t, j]
        if weights.totals[t, j] > 0 and chance > 0:
            stayed[t, j] += chance * weights.counts[t, j, j]
            if weights.totals[t, j] > weights.counts[t, j, j] or not weights.collapsed:
                for g in range(0, filtered.shape[1], WIDTH):
                    moving = load(weights.counts, (t, j, g)) * chance
                    store(filtered, (t, g), load(filtered, (t, g)) + moving)
                filtered[t, j] = from_others


@inline
def _divide_by_totals(weights: LabelWeights, filtered: Filtered, t: int, g: int) -> Lanes:
    """Those of the step into t, in the lanes from g of the row before."""
    before = load(filtered, (t - 1, g)) / (weights.base_totals[t] + load(weights.totals, (t, g)))
    store(filtered, (t - 1, g), before)
    return before


@inline
def _fill_densities(
    state: State, groups: GroupDensities, logp: PerLane, step: int, t: int, i: int
) -> float:
    """The log density of a position in each group, under this step's law. Returns the largest."""
    top, n_dims = splat(-math.inf, logp), state.positions.shape[1]
    for g in range(0, len(logp), WIDTH):
        squared = splat(0.0, logp)
        for k in range(n_dims):
            centre = pull(state, step) * load(groups, (_MEAN + k, g))
            gap = innovation(state, step, t, k, i) - centre
            squared += gap * gap
        density = load(groups, (_LOG_HEIGHT, g)) - squared * load(groups, (_HALF_PRECISION, g))
        store(logp, (g,), density)
        top = if_less(top, density, density, top)
    return largest(top)


@inline
def _observe(
    state: State, groups: GroupDensities, filtered: Filtered, logp: PerLane, t: int, i: int
) -> None:
    highest = _fill_densities(state, groups, logp, t, t, i)
    for g in range(0, len(logp), WIDTH):
        store(filtered, (t, g), load(filtered, (t, g)) * exp(load(logp, (g,)) - highest))
    normalise(filtered, t)


@helper
def _observe_apart(
    state: State,
    groups: GroupDensities,
    filtered: Filtered,
    stayed: Filtered,
    logp: Annotated[Floats, "entering then staying, padded group"],
    t: int,
    i: int,
) -> None:
    """As `_observe`, and leave in `stayed` the share of each group's chance that is by staying."""
    narrowing = state.positions.shape[1] * math.log(widening(state, t))
    highest = _fill_densities(state, groups, logp[0], 0, t, i)
    highest = max(highest, _fill_densities(state, groups, logp[1], t, t, i) - narrowing)
    for g in range(0, filtered.shape[1], WIDTH):
        staying = load(stayed, (t, g)) * exp(load(logp, (1, g)) - narrowing - highest)
        joint = staying + load(filtered, (t, g)) * exp(load(logp, (0, g)) - highest)
        store(stayed, (t, g), if_less(staying, joint, staying / joint, 1.0))
        store(filtered, (t, g), joint)
    normalise(filtered, t)


@inline
def normalise(filtered: Filtered, t: int) -> None:
    mass = splat(0.0, filtered)
    for g in range(0, filtered.shape[1], WIDTH):
        mass += load(filtered, (t, g))
    scale = 1 / total(mass)
    for g in range(0, filtered.shape[1], WIDTH):
        share = load(filtered, (t, g)) * scale
        store(filtered, (t, g), if_less(share, NEGLIGIBLE, 0.0, share))
