"""The weights and concentrations of the HDP, through the Chinese restaurant franchise.

A restaurant is a row of one time step's transition matrix, or the initial weights. Its customers
are the nodes that leave that group, and their dishes are the groups that they go to.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.jit import helper, kernel
from pymc_hdplpcm.kernels.label_weights import count_transitions, pseudo_count, stickiness
from pymc_hdplpcm.kernels.shapes import GroupSizes, Ints, Pair, TransitionCounts
from pymc_hdplpcm.kernels.state import ALPHA0, ALPHA_KAPPA, GAMMA, GAP, RHO, State
from pymc_hdplpcm.kernels.variates import beta, dirichlet, gamma, narrowed, table_count


class Tables(NamedTuple):
    """The auxiliary counts, by dish."""

    initial: GroupSizes  # in the restaurant of the first snapshot
    ordered: GroupSizes  # in later ones, where the dish was drawn from the global weights
    overridden: GroupSizes  # in later ones, where stickiness chose it
    customers: Annotated[Ints, "time, group"]  # by restaurant
    by_step: Annotated[Ints, "time, 2"]  # how many were ordered, and how many overridden


class ConcentrationPriors(NamedTuple):
    """A shape of zero marks a parameter that stays as it is."""

    gamma: Pair
    alpha0: Pair
    alpha_kappa: Pair
    rho: Pair


@kernel
def seat_customers(rng: Generator, state: State, tables: Tables) -> int:
    """Draw the tables given the labels and β, into zeroed `tables`. Returns their number."""
    n_tables = 0
    counts: TransitionCounts = np.zeros(state.transitions.shape, np.int64)
    count_transitions(state.labels, counts)
    for t in range(len(counts)):
        rho = stickiness(state, t)
        for j in range(counts.shape[1]):
            for k in range(counts.shape[1]):
                if counts[t, j, k] == 0:
                    continue
                tables.customers[t, j] += counts[t, j, k]
                for _ in range(table_count(rng, counts[t, j, k], pseudo_count(state, t, j, k))):
                    n_tables += 1
                    if t == 0:
                        tables.initial[k] += 1
                    elif (
                        j == k and rng.random() * (rho + (1 - rho) * state.global_weights[k]) < rho
                    ):
                        tables.overridden[k] += 1
                        tables.by_step[t, 1] += 1
                    else:
                        tables.ordered[k] += 1
                        tables.by_step[t, 0] += 1
    return n_tables


@helper
def _escobar_west(
    rng: Generator,
    current: float,
    prior: Pair,
    n_tables: int,
    customers: Annotated[Ints, "restaurant"],
) -> float:
    """A concentration that restaurants of these sizes share, given their number of tables."""
    shape, rate = prior[0] + n_tables, prior[1]
    for size in customers:
        if size > 0:
            rate -= math.log(beta(rng, current + 1, float(size)))
            shape -= rng.random() * (size + current) < size
    return max(gamma(rng, shape) / rate, 1e-100)


@helper
def _rho_logp(state: State, tables: Tables, prior: Pair, rho: float) -> float:
    logp = (prior[0] - 1) * math.log(rho) + (prior[1] - 1) * math.log1p(-rho)
    for t in range(1, len(state.steps)):
        log_staying = state.steps[t, GAP] * math.log(rho)
        logp += tables.by_step[t, 0] * math.log(-math.expm1(log_staying))
        logp += tables.by_step[t, 1] * log_staying
    return logp


@helper
def _slice_rho(rng: Generator, state: State, tables: Tables, prior: Pair) -> float:
    """Uneven steps leave ρ no conjugate prior."""
    rho = state.scalars[RHO]
    height = _rho_logp(state, tables, prior, rho) - rng.standard_exponential()
    low, high, proposal = 0.0, 1.0, rng.random()
    while proposal != rho and not _rho_logp(state, tables, prior, proposal) > height:
        low, high, proposal = narrowed(rng, low, high, proposal, rho)
    return proposal


@kernel
def update_concentrations(
    rng: Generator, state: State, tables: Tables, priors: ConcentrationPriors
) -> None:
    """Draw γ, α₀, α + κ and ρ given the tables. All weights must then be drawn again."""
    scalars, n_groups = state.scalars, len(state.global_weights)
    n_initial, n_ordered, n_overridden, n_top = 0, 0, 0, 0
    for k in range(n_groups):
        n_initial += tables.initial[k]
        n_ordered += tables.ordered[k]
        n_overridden += tables.overridden[k]
        # With finitely many groups a dish can be drawn more than once at the top level.
        n_top += table_count(rng, tables.initial[k] + tables.ordered[k], scalars[GAMMA] / n_groups)
    customers = tables.customers.reshape(-1)
    if priors.gamma[0] > 0:
        orders = np.full(1, n_initial + n_ordered)
        scalars[GAMMA] = _escobar_west(rng, scalars[GAMMA], priors.gamma, n_top, orders)
    if priors.alpha0[0] > 0:
        scalars[ALPHA0] = _escobar_west(
            rng, scalars[ALPHA0], priors.alpha0, n_initial, customers[:1]
        )
    if priors.alpha_kappa[0] > 0:
        n_later = n_ordered + n_overridden
        scalars[ALPHA_KAPPA] = _escobar_west(
            rng, scalars[ALPHA_KAPPA], priors.alpha_kappa, n_later, customers[n_groups:]
        )
    if priors.rho[0] > 0:
        if len(state.steps):
            rho = _slice_rho(rng, state, tables, priors.rho)
        else:
            rho = beta(rng, priors.rho[0] + n_overridden, priors.rho[1] + n_ordered)
        scalars[RHO] = min(max(rho, 1e-100), 1 - 2**-53)


@kernel
def draw_global_weights(rng: Generator, state: State, tables: Tables) -> None:
    """β given the tables. The transitions must then be drawn again."""
    weights = state.global_weights
    for k in range(len(weights)):
        weights[k] = state.scalars[GAMMA] / len(weights) + tables.initial[k] + tables.ordered[k]
    dirichlet(rng, weights)


@kernel
def draw_transitions(rng: Generator, state: State) -> None:
    """The initial weights and every transition matrix, given the labels and β."""
    counts: TransitionCounts = np.zeros(state.transitions.shape, np.int64)
    count_transitions(state.labels, counts)
    for t in range(len(counts)):
        for j in range(counts.shape[1] if t > 0 else 1):
            for k in range(counts.shape[1]):
                state.transitions[t, j, k] = pseudo_count(state, t, j, k) + counts[t, j, k]
            dirichlet(rng, state.transitions[t, j])


@kernel
def draw_shared_transitions(rng: Generator, state: State, prior: Pair) -> None:
    """The initial weights and one matrix for all steps, under a finite, sticky Dirichlet prior."""
    counts: TransitionCounts = np.zeros(state.transitions.shape, np.int64)
    count_transitions(state.labels, counts)
    n_times, n_groups = counts.shape[:2]
    for k in range(n_groups):
        state.transitions[0, 0, k] = prior[0] + counts[0, 0, k]
    dirichlet(rng, state.transitions[0, 0])
    row = np.empty(n_groups)
    for j in range(n_groups):
        for k in range(n_groups):
            row[k] = prior[0] + prior[1] * (j == k)
            for t in range(1, n_times):
                row[k] += counts[t, j, k]
        dirichlet(rng, row)
        for t in range(1, n_times):
            for k in range(n_groups):
                state.transitions[t, j, k] = row[k]
