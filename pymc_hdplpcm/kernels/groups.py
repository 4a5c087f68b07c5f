"""Gibbs updates of the groups' means and variances, their hyperparameters, and the blend."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.jit import helper, inline, kernel
from pymc_hdplpcm.kernels.paths import (
    blend_at,
    has_steps,
    innovation,
    over_gap,
    pull,
    residual,
    set_blend,
    step_at,
    widening,
)
from pymc_hdplpcm.kernels.shapes import Floats, Pair
from pymc_hdplpcm.kernels.state import BLEND, GAP, MEAN_VAR, SMALLEST_VARIANCE, VAR_SCALE, State
from pymc_hdplpcm.kernels.variates import gamma, narrowed, unit_normal

# A group's moments: its size, Σ pull², the sum of squares about the least-squares mean, that mean.
SIZE, PULL, SQUARES, CENTRE = range(4)
GroupMoments = Annotated[Floats, "CENTRE + dim"]
SideMoments = Annotated[Floats, "side, CENTRE + dim"]
BlendSums = Annotated[Floats, "time, 4"]  # of miss², miss · way and way², each over σ², and of 1


class GroupPriors(NamedTuple):
    blend: Pair
    mean_var: Pair
    var_shape: float
    var_scale: Pair


class FreeGroupParameters(NamedTuple):
    group_mean: bool
    group_var: bool
    blend: bool
    mean_var: bool
    var_scale: bool


@inline
def add_to_moments(state: State, moments: GroupMoments, step: int, t: int, i: int) -> None:
    """Welford's update: tight groups far from the origin would lose their digits in plain sums."""
    weight = pull(state, step)
    before = moments[PULL]
    moments[SIZE] += 1
    moments[PULL] += weight * weight
    share = 1 / moments[PULL] if moments[PULL] > 0 else 0.0
    for k in range(state.positions.shape[1]):
        gap = innovation(state, step, t, k, i) - weight * moments[CENTRE + k]
        moments[SQUARES] += gap * gap * (before * share if share > 0 else 1.0)
        moments[CENTRE + k] += gap * weight * share


@helper
def draw_group_mean(rng: Generator, state: State, moments: GroupMoments, g: int) -> None:
    from_members = moments[PULL] / state.group_var[g]
    variance = 1 / (from_members + 1 / state.scalars[MEAN_VAR])
    for k in range(state.positions.shape[1]):
        mean = variance * from_members * moments[CENTRE + k]
        state.group_mean[g, k] = mean + math.sqrt(variance) * rng.standard_normal()


@helper
def inverse_gamma_variance(rng: Generator, shape: float, scale: float) -> float:
    return max(scale / max(gamma(rng, shape), 1e-100), SMALLEST_VARIANCE)


@helper
def _draw_group_var(
    rng: Generator, state: State, moments: GroupMoments, g: int, shape: float
) -> None:
    squares, n_dims = moments[SQUARES], state.positions.shape[1]
    for k in range(n_dims):
        squares += moments[PULL] * (moments[CENTRE + k] - state.group_mean[g, k]) ** 2
    state.group_var[g] = inverse_gamma_variance(
        rng, shape + moments[SIZE] * n_dims / 2, (state.scalars[VAR_SCALE] + squares) / 2
    )


@helper
def _draw_blend(rng: Generator, state: State, prior: Pair) -> None:
    precision = 1 / prior[1] ** 2
    weighted = prior[0] * precision
    for t in range(1, len(state.labels)):
        for i in range(state.labels.shape[1]):
            g = state.labels[t, i]
            for k in range(state.positions.shape[1]):
                way = state.group_mean[g, k] - state.positions[t - 1, k, i]
                gone = state.positions[t, k, i] - state.positions[t - 1, k, i]
                scaled = way / state.group_var[g]
                precision += scaled * way
                weighted += scaled * gone
    state.scalars[BLEND] = unit_normal(rng, weighted / precision, 1 / math.sqrt(precision))


@helper
def _blend_logp(state: State, sums: BlendSums, prior: Pair, blend: float) -> float:
    logp = -0.5 * ((blend - prior[0]) / prior[1]) ** 2
    for t in range(1, len(sums)):
        step_blend, factor = over_gap(state, blend, state.steps[t, GAP])
        change = step_blend - blend_at(state, t)
        squares = sums[t, 0] - 2 * change * sums[t, 1] + change * change * sums[t, 2]
        logp -= 0.5 * (squares / factor + sums[t, 3] * math.log(factor))
    return logp


@helper
def _slice_blend(rng: Generator, state: State, sums: BlendSums, prior: Pair) -> None:
    """Uneven steps and memory leave λ no conjugate prior. `sums` begins at zero."""
    for t in range(1, len(state.labels)):
        for i in range(state.labels.shape[1]):
            if step_at(state, t, i) == 0:
                continue
            g = state.labels[t, i]
            for k in range(state.positions.shape[1]):
                way = state.group_mean[g, k] - state.positions[t - 1, k, i]
                miss = residual(state, t, k, i) * widening(state, t)
                sums[t, 0] += miss * miss / state.group_var[g]
                sums[t, 1] += miss * way / state.group_var[g]
                sums[t, 2] += way * way / state.group_var[g]
                sums[t, 3] += 1
    blend = state.scalars[BLEND]
    height = _blend_logp(state, sums, prior, blend) - rng.standard_exponential()
    low, high, proposal = 0.0, 1.0, rng.random()
    while proposal != blend and not _blend_logp(state, sums, prior, proposal) > height:
        low, high, proposal = narrowed(rng, low, high, proposal, blend)
    set_blend(state, proposal)


@kernel
def update_groups(
    rng: Generator, state: State, priors: GroupPriors, free: FreeGroupParameters, skip_empty: bool
) -> None:
    """Draw τ², b, each μ and σ², and λ from their full conditionals, in that order.

    With `skip_empty`, τ² and b are drawn with the empty groups integrated out.
    """
    n_groups, n_dims = state.group_mean.shape
    moments = np.zeros((n_groups, CENTRE + n_dims))
    for t in range(len(state.labels)):
        for i in range(state.labels.shape[1]):
            add_to_moments(state, moments[state.labels[t, i]], step_at(state, t, i), t, i)
    skip_empty = skip_empty and free.group_mean and free.group_var

    n_counted, squares, precisions = 0, 0.0, 0.0
    for g in range(n_groups):
        if moments[g, SIZE] > 0 or not skip_empty:
            n_counted += 1
            precisions += 1 / state.group_var[g]
            for k in range(n_dims):
                squares += state.group_mean[g, k] ** 2
    if free.mean_var:
        state.scalars[MEAN_VAR] = inverse_gamma_variance(
            rng, priors.mean_var[0] + n_counted * n_dims / 2, priors.mean_var[1] + squares / 2
        )
    if free.var_scale:
        shape = priors.var_scale[0] + n_counted * priors.var_shape
        state.scalars[VAR_SCALE] = gamma(rng, shape) / (priors.var_scale[1] + precisions / 2)
    for g in range(n_groups):
        if free.group_mean:
            draw_group_mean(rng, state, moments[g], g)
        if free.group_var:
            _draw_group_var(rng, state, moments[g], g, priors.var_shape)
    if free.blend and has_steps(state):
        _slice_blend(rng, state, np.zeros((len(state.labels), 4)), priors.blend)
    elif free.blend:
        _draw_blend(rng, state, priors.blend)
