"""Split a group, merge two, or swap two, over whole paths or part of the time.

Given the positions the network's likelihood cancels. The transitions and the two groups' means
are integrated out; their variances and their shares of the global weights are proposed from near
their conditionals. The means are drawn again here, and the transitions must be by the caller.
"""

import math

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.allocation import Division, allocate, is_open
from pymc_hdplpcm.kernels.groups import (
    CENTRE,
    PULL,
    SIZE,
    SQUARES,
    GroupMoments,
    SideMoments,
    add_to_moments,
    draw_group_mean,
    inverse_gamma_variance,
)
from pymc_hdplpcm.kernels.jit import NO, NO_INDEX, YES, allocating, helper, inline, kernel
from pymc_hdplpcm.kernels.label_weights import concentration, count_transitions, pseudo_count
from pymc_hdplpcm.kernels.paths import step_at, widening
from pymc_hdplpcm.kernels.shapes import GroupSizes, Labels, PerGroup, TransitionCounts
from pymc_hdplpcm.kernels.state import GAMMA, MEAN_VAR, SMALLEST_WEIGHT, VAR_SCALE, State
from pymc_hdplpcm.kernels.variates import categorical, index_below, log_gamma

SPLIT, MERGE, SWAP = range(3)


@kernel
def split_and_merge(rng: Generator, state: State, var_shape: float, n_tries: int) -> float:
    """Make `n_tries` proposals, and return the acceptance rate."""
    n_times, n_groups = len(state.labels), len(state.group_var)
    sizes, no_evidence, n_accepted = np.zeros(n_groups, np.int64), np.zeros((0, 0)), 0
    nearness = np.empty(n_groups)
    for _ in range(n_tries):
        start, stop = choose_window(rng, n_times)
        kind = SWAP if start > 0 and rng.random() < 0.2 else index_below(rng, 2)
        n_used = count_members(state.labels, start, stop, sizes)
        if (n_used == n_groups and kind == SPLIT) or (n_used == 1 and kind != SPLIT):
            continue
        a = choose_group(rng, sizes, YES)
        if kind == SPLIT:
            b = choose_group(rng, sizes, NO)
        else:
            b = categorical(rng, nearness, _fill_nearness(state, sizes, a, NO_INDEX, nearness))
        if kind == SPLIT and sizes[a] < 2:
            continue
        first = _choose_cell(rng, state.labels, start, a, sizes[a], NO_INDEX)
        holder = a if kind == SPLIT else b
        second = _choose_cell(rng, state.labels, start, holder, sizes[holder], first)
        division = Division((a, b), start, stop, (first, second), no_evidence, no_evidence)
        n_accepted += _try(rng, state, division, kind, sizes, var_shape)
    return n_accepted / n_tries


@inline
def choose_window(rng: Generator, n_times: int) -> tuple[int, int]:
    """All snapshots, those from one onward, or those before one."""
    kind, cut = rng.random(), 1 + index_below(rng, n_times - 1)
    if kind < 0.5 or n_times == 1:
        return 0, n_times
    return (cut, n_times) if kind < 0.8 else (0, cut)


@helper
def count_members(labels: Labels, start: int, stop: int, sizes: GroupSizes) -> int:
    """Count each group's cells in the window, and return the number of groups that have any."""
    n_used = 0
    for g in range(len(sizes)):
        sizes[g] = 0
    for t in range(start, stop):
        for i in range(labels.shape[1]):
            n_used += sizes[labels[t, i]] == 0
            sizes[labels[t, i]] += 1
    return n_used


@helper
def choose_group(rng: Generator, sizes: GroupSizes, used: bool) -> int:
    while True:
        g = index_below(rng, len(sizes))
        if (sizes[g] > 0) == used:
            return g


@helper
def _choose_cell(
    rng: Generator, labels: Labels, start: int, group: int, size: int, other_than: int
) -> int:
    while True:
        left = index_below(rng, size)
        for t in range(start, len(labels)):
            for i in range(labels.shape[1]):
                if labels[t, i] == group:
                    if left == 0 and t * labels.shape[1] + i != other_than:
                        return t * labels.shape[1] + i
                    left -= 1


@allocating
def _try(
    rng: Generator, state: State, division: Division, kind: int, sizes: GroupSizes, var_shape: float
) -> bool:
    (a, b), labels = division.groups, state.labels
    old, means = labels.copy(), state.group_mean.copy()
    variances = state.group_var[a], state.group_var[b]
    shares = state.global_weights[a], state.global_weights[b]
    counts = np.empty(state.transitions.shape, np.int64)
    moments = np.empty((2, CENTRE + state.positions.shape[1]))

    # The margin by which the log acceptance ratio exceeds the log of a uniform variate.
    margin = rng.standard_exponential()
    margin -= _log_weight(rng, state, division, counts, moments, var_shape, NO)
    if kind != SPLIT:
        margin -= _log_choice_ratio(state, division, sizes, kind)
    if kind == SPLIT:
        margin -= allocate(rng, state, division, YES)
    else:
        _relabel(state, division, b if kind == SWAP else a)
    margin += _log_weight(rng, state, division, counts, moments, var_shape, YES)
    draw_group_mean(rng, state, moments[0], a)
    draw_group_mean(rng, state, moments[1], b)
    if kind != MERGE:
        margin += _log_choice_ratio(state, division, sizes, kind)
    if kind == MERGE and margin > 0:  # the reverse allocation can only lower the margin
        _copy_labels(old, labels)
        margin += allocate(rng, state, division, NO)
        _relabel(state, division, a)

    if margin > 0:
        return True
    _copy_labels(old, labels)
    for k in range(means.shape[1]):
        state.group_mean[a, k], state.group_mean[b, k] = means[a, k], means[b, k]
    state.group_var[a], state.group_var[b] = variances
    state.global_weights[a], state.global_weights[b] = shares
    return False


@helper
def _copy_labels(source: Labels, target: Labels) -> None:
    for t in range(len(source)):
        for i in range(source.shape[1]):
            target[t, i] = source[t, i]


@helper
def _relabel(state: State, division: Division, first_becomes: int) -> None:
    a, b = division.groups
    for t in range(division.start, division.stop):
        for i in range(state.labels.shape[1]):
            if is_open(state, division, t, i):
                state.labels[t, i] = a if state.labels[t, i] == b else first_becomes


@helper
def _fill_nearness(state: State, sizes: GroupSizes, a: int, also: int, nearness: PerGroup) -> float:
    """The weight of each group in use, and of `also`, as a's partner. Returns their sum."""
    mass = 0.0
    for g in range(len(sizes)):
        squared = state.group_var[a] + state.group_var[g]
        for k in range(state.group_mean.shape[1]):
            squared += (state.group_mean[a, k] - state.group_mean[g, k]) ** 2
        nearness[g] = squared**-3.0 if g != a and (sizes[g] > 0 or g == also) else 0.0
        mass += nearness[g]
    return mass


@allocating
def _log_choice_ratio(state: State, division: Division, sizes: GroupSizes, kind: int) -> float:
    """With both groups in use: the odds of choosing them and the anchors to merge, over to split.

    For a swap, only the chance of the partner differs between the two directions.
    """
    (a, b), nearness = division.groups, np.empty(len(sizes))
    mass = _fill_nearness(state, sizes, a, b, nearness)
    if kind == SWAP:
        return math.log(nearness[b] / mass)
    n_first, n_second, n_used_if_merged = 0, 0, np.count_nonzero(sizes) - (kind == MERGE)
    for t in range(division.start, division.stop):
        for i in range(state.labels.shape[1]):
            n_first += state.labels[t, i] == division.groups[0]
            n_second += state.labels[t, i] == division.groups[1]
    size = n_first + n_second
    of_groups = (len(sizes) - n_used_if_merged) * n_used_if_merged / (n_used_if_merged + 1)
    of_groups *= nearness[b] / mass
    return math.log(of_groups * size * (size - 1) / (n_first * n_second))


@helper
def _log_weight(
    rng: Generator,
    state: State,
    division: Division,
    counts: TransitionCounts,
    moments: SideMoments,
    var_shape: float,
    redraw: bool,
) -> float:
    """Target over proposal density of all that the two groups touch, after redrawing if asked."""
    moments.fill(0.0)
    log_weight = label_log_weight(rng, state, division.groups, counts, redraw)
    for t in range(len(state.labels)):
        n_widened = 0  # with memory, the labels decide which cells have the step's widening
        for i in range(state.labels.shape[1]):
            for side in range(2):
                if state.labels[t, i] == division.groups[side]:
                    add_to_moments(state, moments[side], step_at(state, t, i), t, i)
                    n_widened += step_at(state, t, i) > 0
        log_weight -= n_widened * state.positions.shape[1] * math.log(widening(state, t))
    for side in range(2):
        g = division.groups[side]
        log_weight += _shape_log_weight(rng, state, moments[side], g, var_shape, redraw)
    return log_weight


@inline
def _shape_log_weight(
    rng: Generator, state: State, moments: GroupMoments, g: int, var_shape: float, redraw: bool
) -> float:
    """For one group's positions and variance; σ² is proposed as if μ had a flat prior."""
    n_dims, prior_scale = state.positions.shape[1], state.scalars[VAR_SCALE] / 2
    gained = max(moments[SIZE] - 1, 0.0) * n_dims / 2
    shape, scale = var_shape + gained, prior_scale + moments[SQUARES] / 2
    if redraw:
        state.group_var[g] = inverse_gamma_variance(rng, shape, scale)
    if moments[SIZE] == 0:
        return 0.0
    log_weight = var_shape * math.log(prior_scale) - math.lgamma(var_shape)
    log_weight += math.lgamma(shape) - shape * math.log(scale) - gained * math.log(2 * math.pi)
    spread = moments[PULL] * state.scalars[MEAN_VAR] + state.group_var[g]
    for k in range(n_dims):
        squared = moments[PULL] * moments[CENTRE + k] ** 2
        log_weight -= 0.5 * (math.log(2 * math.pi * spread) + squared / spread)
    return log_weight


@helper
def label_log_weight(
    rng: Generator, state: State, groups: tuple[int, int], counts: TransitionCounts, redraw: bool
) -> float:
    """For the labels and the two groups' shares of β, proposed as if each inflow set one table."""
    counts.fill(0)
    count_transitions(state.labels, counts)
    (a, b), shares = groups, state.global_weights
    n_times, n_groups = counts.shape[:2]
    into_a, into_b = 0, 0
    for t in range(n_times):
        for j in range(n_groups):
            into_a += counts[t, j, a] > 0 and (j != a or t == 0)
            into_b += counts[t, j, b] > 0 and (j != b or t == 0)
    shape_a, shape_b = (
        state.scalars[GAMMA] / n_groups + into_a,
        state.scalars[GAMMA] / n_groups + into_b,
    )
    joint = shares[a] + shares[b]
    if redraw:
        log_odds = log_gamma(rng, shape_b) - log_gamma(rng, shape_a)
        shares[a] = max(joint / (1 + math.exp(log_odds)), SMALLEST_WEIGHT)
        shares[b] = max(joint / (1 + math.exp(-log_odds)), SMALLEST_WEIGHT)
    log_weight = math.lgamma(shape_a) + math.lgamma(shape_b) - math.lgamma(shape_a + shape_b)
    log_weight -= into_a * math.log(shares[a] / joint) + into_b * math.log(shares[b] / joint)
    return log_weight + label_log_prior(state, groups, counts)


@helper
def label_log_prior(state: State, groups: tuple[int, int], counts: TransitionCounts) -> float:
    """The terms of log p(labels | β) that hold either group, from the transitions' `counts`."""
    (a, b), (n_times, n_groups), log_weight = groups, counts.shape[:2], 0.0
    for t in range(n_times):
        for j in range(n_groups):
            if j != a and j != b:
                log_weight += _log_rising(pseudo_count(state, t, j, a), counts[t, j, a])
                log_weight += _log_rising(pseudo_count(state, t, j, b), counts[t, j, b])
                continue
            leaving = 0
            for k in range(n_groups):
                log_weight += _log_rising(pseudo_count(state, t, j, k), counts[t, j, k])
                leaving += counts[t, j, k]
            log_weight -= _log_rising(concentration(state, t), leaving)
    return log_weight


@inline
def _log_rising(base: float, count: int) -> float:
    if count <= 1:
        return math.log(base) if count else 0.0
    return math.lgamma(base + count) - math.lgamma(base)
