"""Random-walk Metropolis for positions and node effects, one node at a time."""

import math

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.jit import NO, inline, kernel
from pymc_hdplpcm.kernels.lanes import WIDTH, load, store
from pymc_hdplpcm.kernels.paths import residual
from pymc_hdplpcm.kernels.rows import (
    OFFSET,
    Row,
    fill_row,
    move_and_compare,
    new_row,
    row_logp,
    swap_position,
)
from pymc_hdplpcm.kernels.state import SOURCE_VAR, Floats, NetworkArrays, State
from pymc_hdplpcm.kernels.variates import accepts

TARGET_ACCEPTANCE = 0.325


@inline
def _path_logp(state: State, t: int, i: int) -> float:
    """The terms of the prior of node i's path that hold its position at time t."""
    logp = 0.0
    for s in range(t, min(t + 2, len(state.labels))):
        for k in range(state.positions.shape[1]):
            logp -= 0.5 * residual(state, s, k, i) ** 2 / state.group_var[state.labels[s, i]]
    return logp


@inline
def position_log_ratio(
    network: NetworkArrays, state: State, row: Row, t: int, i: int, proposal: Floats
) -> float:
    """Swap node i's position with `proposal`, and return the change in the log density."""
    before = _path_logp(state, t, i)
    change = move_and_compare(network, state, row, t, i, proposal)
    return change + _path_logp(state, t, i) - before


@kernel
def update_positions(
    rng: Generator,
    network: NetworkArrays,
    state: State,
    information: Floats,
    steps: Floats,
    gain: float,
) -> float:
    """Update each position given all else, and return the acceptance rate.

    A proposal's size is `steps[t, i]`, tuned when `gain` is above zero, times a guess of the
    conditional standard deviation. So it stays apt when the node changes group.
    """
    row, proposal = new_row(network, state), np.empty(state.positions.shape[1])
    n_accepted = 0
    for t in range(len(state.labels)):
        for i in range(network.n_nodes):
            precision = 1 / state.group_var[state.labels[t, i]] + information[t, i]
            step = steps[t, i] / math.sqrt(precision)
            for k in range(len(proposal)):
                proposal[k] = state.positions[t, k, i] + step * rng.standard_normal()
            accepted = accepts(rng, position_log_ratio(network, state, row, t, i, proposal))
            if not accepted:
                swap_position(state, t, i, proposal)
            n_accepted += accepted
            steps[t, i] *= 1 + gain * (accepted - TARGET_ACCEPTANCE)
    return n_accepted / state.labels.size


@kernel
def update_node_effects(
    rng: Generator, network: NetworkArrays, state: State, steps: Floats, gain: float
) -> float:
    """Update each node effect given all else, and return the acceptance rate."""
    row, effects, n_accepted = new_row(network, state), state.node_effects, 0
    for direction in range(len(effects)):
        for i in range(network.n_nodes):
            shift = steps[direction, i] * rng.standard_normal()
            log_ratio = -shift * (effects[direction, i] + shift / 2)
            log_ratio /= state.scalars[SOURCE_VAR + direction]
            for t in range(len(state.labels)):
                span = fill_row(network, state, row, t, i, NO)
                log_ratio -= row_logp(network, state, row, span)
                for m in range(0, span.size, WIDTH):
                    index = (OFFSET, direction, m)
                    store(row.cells, index, load(row.cells, index) + shift)
                log_ratio += row_logp(network, state, row, span)
            accepted = accepts(rng, log_ratio)
            effects[direction, i] += shift * accepted
            steps[direction, i] *= 1 + gain * (accepted - TARGET_ACCEPTANCE)
            n_accepted += accepted
    return n_accepted / steps.size
