"""Sequential allocation of whole paths to two groups: the proposal of a split (after Dahl 2003)."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.groups import CENTRE, PULL, SIZE, SQUARES, SideMoments, add_to_moments
from pymc_hdplpcm.kernels.jit import FIRST, SECOND, YES, allocating, helper, inline
from pymc_hdplpcm.kernels.label_weights import (
    LabelWeights,
    count_path,
    new_label_weights,
    row_weight,
    weight,
)
from pymc_hdplpcm.kernels.paths import has_memory, innovation, pull, step_at, widening
from pymc_hdplpcm.kernels.shapes import Floats, Ints, PerCell
from pymc_hdplpcm.kernels.state import VAR_SCALE, State
from pymc_hdplpcm.kernels.variates import index_below


class Division(NamedTuple):
    """The cells (time, node) in snapshots start to stop - 1 that are in either of two groups."""

    groups: tuple[int, int]
    start: int
    stop: int
    anchors: tuple[int, int]  # one cell, as t · n_nodes + i, that is kept in each group
    # Each cell's log odds for the second group. With none, the positions decide.
    evidence: PerCell
    staying: PerCell  # beside evidence: what staying in a group adds to a cell's log density


@inline
def is_open(state: State, division: Division, t: int, i: int) -> bool:
    label = state.labels[t, i]
    in_pair = label == division.groups[0] or label == division.groups[1]
    return in_pair and division.start <= t < division.stop


@allocating
def allocate(rng: Generator, state: State, division: Division, draws: bool) -> float:
    """Draw the division's labels, or keep them, and return the log probability of drawing them.

    Nothing here depends on how the cells are divided now, nor on either group's mean or variance.
    With evidence the groups' shares of β are used as they are, and there are no anchors.
    """
    (a, b), labels, shares = division.groups, state.labels, state.global_weights
    kept_shares = shares[a], shares[b]
    if not division.evidence.size:
        shares[a] = shares[b] = (shares[a] + shares[b]) / 2
    weights = new_label_weights(state, YES)
    shares[a], shares[b] = kept_shares

    n_times, n_nodes = labels.shape
    moments = np.zeros((3, CENTRE + state.positions.shape[1]))  # each side, and both together
    order, n_open = np.empty(n_nodes, np.int64), 0
    for i in range(n_nodes):
        has_open_cell = False
        for t in range(n_times):
            if labels[t, i] == a or labels[t, i] == b:
                side = 2 if is_open(state, division, t, i) else int(labels[t, i] == b)
                has_open_cell |= side == 2
                add_to_moments(state, moments[side], _step_if_merged(state, division, t, i), t, i)
        if has_open_cell:
            count_path(weights, labels, i, -1.0)
            slot = index_below(rng, n_open + 1)  # a shuffle as the list grows
            order[n_open] = order[slot]
            order[slot] = i
            n_open += 1
    for side in range(0 if division.evidence.size else 2):
        t, i = divmod(division.anchors[side], n_nodes)
        add_to_moments(state, moments[side], 0 if has_memory(state) else t, t, i)

    options, filtered = np.empty((n_times, 2), np.int64), np.empty((n_times, 2))
    bonus, log_probability = np.ones((n_times, 2)), 0.0
    for i in order[:n_open]:
        _filter(state, division, weights, moments, options, filtered, bonus, i)
        for t in range(n_times - 1, -1, -1):
            if not is_open(state, division, t, i):
                continue
            for side in range(2 if t + 1 < n_times else 0):
                onward = weight(weights, t + 1, options[t, side], labels[t + 1, i])
                if options[t, side] == labels[t + 1, i]:
                    onward *= bonus[t + 1, int(labels[t + 1, i] == b)]
                filtered[t, side] *= onward / row_weight(weights, t + 1, options[t, side])
            mass = filtered[t, 0] + filtered[t, 1]
            if draws:
                labels[t, i] = b if rng.random() * mass < filtered[t, 1] else a
            side = int(labels[t, i] == b)
            log_probability += math.log(filtered[t, side] / mass)
        for t in range(n_times):
            if is_open(state, division, t, i):
                add_to_moments(state, moments[int(labels[t, i] == b)], step_at(state, t, i), t, i)
        count_path(weights, labels, i, 1.0)
    return log_probability


@helper
def _filter(
    state: State,
    division: Division,
    weights: LabelWeights,
    moments: SideMoments,
    options: Annotated[Ints, "time, side"],
    filtered: Annotated[Floats, "time, side"],
    bonus: Annotated[Floats, "time, side"],
    i: int,
) -> None:
    """The forward pass over node i's two options a snapshot; a closed cell has one.

    With memory, `bonus` gets the factor by which staying in a group changes a cell's density.
    """
    n_nodes = state.labels.shape[1]
    for t in range(len(options)):
        if t > 0 and has_memory(state) and state.labels[t, i] in division.groups:
            for side in range(2):
                bonus[t, side] = _odds(_staying_log_odds(state, division, moments, side, t, i))
        if not is_open(state, division, t, i):
            options[t, 0] = options[t, 1] = state.labels[t, i]
            filtered[t, 0], filtered[t, 1] = 1.0, 0.0
            continue
        if division.evidence.size:
            log_odds = division.evidence[t, i]
        else:
            step = 0 if has_memory(state) else t
            log_odds = _position_logp(state, moments, SECOND, step, t, i)
            log_odds -= _position_logp(state, moments, FIRST, step, t, i)
        for side in range(2):
            options[t, side] = g = division.groups[side]
            filtered[t, side] = weight(weights, t, 0, g) if t == 0 else 0.0
            for before in range(2 if t > 0 else 0):
                j = options[t - 1, before]
                onward = weight(weights, t, j, g) / row_weight(weights, t, j)
                filtered[t, side] += (
                    filtered[t - 1, before] * onward * (bonus[t, side] if j == g else 1.0)
                )
        odds = filtered[t, 1] / filtered[t, 0] * _odds(log_odds)
        filtered[t, 0], filtered[t, 1] = 1 / (1 + odds), odds / (1 + odds)
        for side in range(2):
            if t * n_nodes + i == division.anchors[side]:
                filtered[t, side], filtered[t, 1 - side] = 1.0, 0.0


@inline
def _odds(log_odds: float) -> float:
    return math.exp(min(max(log_odds, -30.0), 30.0))


@inline
def _step_if_merged(state: State, division: Division, t: int, i: int) -> int:
    is_new = t > 0 and state.labels[t - 1, i] not in division.groups
    return 0 if is_new and has_memory(state) else t


@helper
def _staying_log_odds(
    state: State, division: Division, moments: SideMoments, side: int, t: int, i: int
) -> float:
    if division.evidence.size:
        return division.staying[t, i]
    staying = _position_logp(state, moments, side, t, t, i)
    return staying - _position_logp(state, moments, side, FIRST, t, i)


@helper
def _position_logp(
    state: State, moments: SideMoments, side: int, step: int, t: int, i: int
) -> float:
    """The predictive log density of a position on one side, by that side's cells so far."""
    n_dims, weight, squared = state.positions.shape[1], pull(state, step), 0.0
    # Each side's variance is shrunk to half that of both together.
    guess = state.scalars[VAR_SCALE] + 2 * moments[2, SQUARES] / moments[2, SIZE]
    variance = (guess + moments[side, SQUARES]) / ((moments[side, SIZE] + 3) * n_dims + 2)
    variance *= 1 + (weight * weight if has_memory(state) else 1.0) / (moments[side, PULL] + 0.01)
    for k in range(n_dims):
        squared += (innovation(state, step, t, k, i) - weight * moments[side, CENTRE + k]) ** 2
    return -0.5 * (squared / variance + n_dims * math.log(variance * widening(state, step) ** 2))
