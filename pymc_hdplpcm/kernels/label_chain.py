"""The weights of one node's label path, given the transitions or with them integrated out.

A node makes one transition a time step, and each step has its own transition matrix. So with the
matrices integrated out its path is still a Markov chain, with weights αβ_k + κδ_jk + n_jkt, where
n counts the other nodes. The first snapshot is a step out of group 0, with weights α₀β_k + n_k.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from pymc_hdplpcm.kernels.jit import helper, inline
from pymc_hdplpcm.kernels.lanes import WIDTH
from pymc_hdplpcm.kernels.state import ALPHA0, ALPHA_KAPPA, RHO, Floats, Ints, State


class LabelChain(NamedTuple):
    """Step t goes from j to k with probability `weight(t, j, k) / row_weight(t, j)`."""

    base: Floats  # (time, group, padded group)
    counts: Floats  # the same shape; all zero unless collapsed
    weights: Floats  # their sum, kept so that a long series reads half as much memory
    base_totals: Floats  # (time,)
    totals: Floats  # (time, padded group): row sums of the counts
    collapsed: bool


@inline
def concentration(state: State, t: int) -> float:
    return state.scalars[ALPHA_KAPPA] if t > 0 else state.scalars[ALPHA0]


@inline
def pseudo_count(state: State, t: int, j: int, k: int) -> float:
    """The Dirichlet concentration of the step from j to k."""
    rho = state.scalars[RHO] if t > 0 else 0.0
    return concentration(state, t) * ((1 - rho) * state.global_weights[k] + rho * (j == k))


@inline
def origin(labels: Ints, t: int, i: int) -> int:
    return labels[t - 1, i] if t > 0 else 0


@register_jitable
def new_label_chain(state: State, collapsed: bool) -> LabelChain:
    n_times, n_groups = len(state.labels), len(state.group_var)
    shape = (n_times, n_groups, -(-n_groups // WIDTH) * WIDTH)
    chain = LabelChain(
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(n_times),
        np.zeros((n_times, shape[2])),
        collapsed,
    )
    for t in range(n_times):
        chain.base_totals[t] = concentration(state, t) if collapsed else 1.0
        for j in range(n_groups):
            for k in range(n_groups):
                chain.base[t, j, k] = chain.weights[t, j, k] = (
                    pseudo_count(state, t, j, k) if collapsed else state.transitions[t, j, k]
                )
    for i in range(state.labels.shape[1]):
        count_path(chain, state.labels, i, 1.0)
    return chain


@inline
def count_path(chain: LabelChain, labels: Ints, i: int, change: float) -> None:
    """Add node i's transitions to the counts (+1) or take them out (-1)."""
    if chain.collapsed:
        for t in range(len(labels)):
            j, k = origin(labels, t, i), labels[t, i]
            chain.counts[t, j, k] += change
            # Adding the change to the sum would round a tiny base away.
            chain.weights[t, j, k] = chain.base[t, j, k] + chain.counts[t, j, k]
            chain.totals[t, j] += change


@inline
def weight(chain: LabelChain, t: int, j: int, k: int) -> float:
    return chain.weights[t, j, k]


@inline
def row_weight(chain: LabelChain, t: int, j: int) -> float:
    return chain.base_totals[t] + chain.totals[t, j]


@helper
def count_transitions(labels: Ints, counts: Ints) -> None:
    """Add every node's transitions to `counts` (time, group, group)."""
    for t in range(len(labels)):
        for i in range(labels.shape[1]):
            counts[t, origin(labels, t, i), labels[t, i]] += 1
