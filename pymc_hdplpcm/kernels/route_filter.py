"""A node's labels and positions under a memory, given a noisy sighting of each position.

Within one stay in a group, the positions are those of a Kalman filter. So the forward pass holds a
filter for each group and each snapshot in which the stay may have begun.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.jit import allocating, helper, inline
from pymc_hdplpcm.kernels.label_weights import LabelWeights, weight
from pymc_hdplpcm.kernels.labels import NEGLIGIBLE, Filtered, normalise, predict, predict_apart
from pymc_hdplpcm.kernels.lanes import WIDTH, exp, if_less, largest, load, splat, sqrt, store
from pymc_hdplpcm.kernels.paths import blend_at, step_at, widening
from pymc_hdplpcm.kernels.shapes import Floats, NodePath
from pymc_hdplpcm.kernels.state import State
from pymc_hdplpcm.kernels.variates import categorical

_VAR, _MEAN = range(2)


class Sightings(NamedTuple):
    """Of one node, in the snapshots from `first` up to `last`. One without noise holds its cell."""

    node: int
    first: int
    last: int
    places: NodePath
    variances: Annotated[Floats, "time"]


class Filters(NamedTuple):
    """Room for the forward pass. Beginnings, and the times of `shares`, count from `first`."""

    groups: Annotated[Floats, "variance then dims, padded group"]
    moments: Annotated[Floats, "beginning, variance then dims, padded group"]
    misfits: Annotated[Floats, "beginning, padded group"]
    shares: Annotated[Floats, "time, beginning, padded group"]  # of the group's chance
    filtered: Filtered
    stayed: Filtered
    options: Floats


@allocating
def new_filters(state: State, width: int, most_times: int) -> Filters:
    n_groups, n_dims = state.group_mean.shape
    groups = np.ones((_MEAN + n_dims, width))
    for g in range(n_groups):
        groups[_VAR, g] = state.group_var[g]
        for k in range(n_dims):
            groups[_MEAN + k, g] = state.group_mean[g, k]
    return Filters(
        groups,
        np.zeros((most_times, _MEAN + n_dims, width)),
        np.zeros((most_times, width)),
        np.zeros((most_times, most_times, width)),
        np.zeros((len(state.labels), width)),
        np.zeros((len(state.labels), width)),
        np.zeros(max(n_groups, most_times)),
    )


@helper
def draw_labels(
    rng: Generator, state: State, weights: LabelWeights, seen: Sightings, filters: Filters
) -> None:
    """Into the state, with the positions integrated out."""
    filtered, options, n_groups = filters.filtered, filters.options, len(state.group_var)
    for t in range(seen.first, seen.last):
        if t > seen.first:
            predict_apart(weights, filtered, filters.stayed, t)
        elif seen.variances[t]:
            predict(weights, filtered, t)
        else:
            filtered[t, state.labels[t, seen.node]] = 1.0
        for g in range(0 if seen.variances[t] else n_groups):
            if g != state.labels[t, seen.node]:
                filtered[t, g] = filters.stayed[t, g] = 0.0
        _weigh_stays(filters, t, t - seen.first, _follow_stays(state, seen, filters, t))

    t, later = seen.last - 1, -1
    while t >= seen.first:
        mass = 0.0
        for g in range(n_groups):
            onward = weight(weights, t + 1, g, later) if later >= 0 else 1.0
            options[g] = filtered[t, g] * onward * (g != later)
            mass += options[g]
        later, count = categorical(rng, options[:n_groups], mass), t - seen.first + 1
        for s in range(count):
            options[s] = filters.shares[count - 1, s, later]
        for _ in range(count - categorical(rng, options[:count], 1.0)):
            state.labels[t, seen.node] = later
            t -= 1


@inline
def _follow_stays(state: State, seen: Sightings, filters: Filters, t: int) -> float:
    """Take each stay's filter through snapshot t. Returns the largest exponent among them.

    The chance of a stay is left as its `shares` times the exponential of its `misfits`.
    """
    groups, moments, now = filters.groups, filters.moments, t - seen.first
    noise, top = seen.variances[t], splat(-math.inf, groups)
    for s in range(now + 1):
        step = t if s < now else 0
        blend, wider = blend_at(state, step), widening(state, step)
        for g in range(0, groups.shape[1], WIDTH):
            chance = load(filters.filtered, (t, g))
            if s < now:
                chance = load(filters.stayed, (t, g)) * load(filters.shares, (now - 1, s, g))
            var = wider * wider * load(groups, (_VAR, g))
            var += (1 - blend) ** 2 * load(moments, (s, _VAR, g))
            precision, squares = 1.0 / (var + noise), splat(0.0, groups)
            height = sqrt(precision * (noise + state.group_var[0]))
            for k in range(seen.places.shape[1]):
                mean = blend * load(groups, (_MEAN + k, g))
                mean += (1 - blend) * load(moments, (s, _MEAN + k, g))
                miss = seen.places[t, k] - mean
                store(moments, (s, _MEAN + k, g), mean + var * precision * miss)
                squares += miss * miss
                chance *= height
            misfit = if_less(0.0, chance, -0.5 * squares * precision, -math.inf)
            store(moments, (s, _VAR, g), var * precision * noise)
            store(filters.misfits, (s, g), misfit)
            store(filters.shares, (now, s, g), chance)
            top = if_less(top, misfit, misfit, top)
    return largest(top)


@inline
def _weigh_stays(filters: Filters, t: int, now: int, highest: float) -> None:
    """Sum the stays' chances into those of the groups, and make `shares` of them."""
    filtered, shares = filters.filtered, filters.shares
    for g in range(0, filtered.shape[1], WIDTH):
        summed = splat(0.0, filtered)
        for s in range(now + 1):
            chance = load(shares, (now, s, g)) * exp(load(filters.misfits, (s, g)) - highest)
            store(shares, (now, s, g), chance)
            summed += chance
        # The inverse of a subnormal sum, which a far group can have, would be infinite.
        summed = if_less(NEGLIGIBLE**2, summed, summed, 0.0)
        inverse = if_less(0.0, summed, 1.0 / summed, 0.0)
        for s in range(now + 1):
            share = load(shares, (now, s, g)) * inverse
            store(shares, (now, s, g), if_less(share, NEGLIGIBLE, 0.0, share))
        store(filtered, (t, g), summed)
    normalise(filtered, t)


@helper
def draw_positions(rng: Generator, state: State, seen: Sightings, variances: Floats) -> None:
    """Into the state, given its labels, by forward filtering and backward sampling."""
    i, x = seen.node, state.positions
    for t in range(seen.first, seen.last):
        step, g, before = step_at(state, t, i), state.labels[t, i], max(t - 1, 0)
        kept = 1 - blend_at(state, step)
        var = kept**2 * variances[before] + widening(state, step) ** 2 * state.group_var[g]
        gain = var / (var + seen.variances[t])
        variances[t] = gain * seen.variances[t]
        for k in range(x.shape[1] if seen.variances[t] else 0):
            mean = kept * x[before, k, i] + (1 - kept) * state.group_mean[g, k]
            x[t, k, i] = mean + gain * (seen.places[t, k] - mean)
    for t in range(seen.last - 1, seen.first - 1, -1):
        step = step_at(state, t + 1, i) if t + 1 < seen.last else 0
        kept, g = 1 - blend_at(state, step), state.labels[t, i]
        noise = widening(state, step) ** 2 * state.group_var[g]
        share = variances[t] / (kept**2 * variances[t] + noise)
        for k in range(x.shape[1] if seen.variances[t] else 0):
            expected = kept * x[t, k, i] + (1 - kept) * state.group_mean[g, k]
            x[t, k, i] += kept * share * (x[step, k, i] - expected)
            x[t, k, i] += math.sqrt(share * noise) * rng.standard_normal()
