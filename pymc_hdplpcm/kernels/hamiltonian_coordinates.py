"""The coordinates in which HMC moves, and the way from a state to them and back.

Positions, σ², λ and the intercept form a funnel, so the coordinates are partly non-centred:

    x_t = (1 − λ) x_t−1 + λμ + wσ√s · ε,    s = 1 / (1 + σ²h),    σ = c · softplus(v).

h is the likelihood's curvature at that position, c the σ above which the likelihood says more of
it than the prior, and w the step's `widening`. Then ε has a curvature near 1, and v one
that is bounded, whether a group is tight or wide.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.jit import helper, inline, kernel
from pymc_hdplpcm.kernels.paths import blend_at, residual, set_blend, step_at, widening
from pymc_hdplpcm.kernels.shapes import Floats, Pair, PerCell, PerCoefficient, PerGroup
from pymc_hdplpcm.kernels.state import (
    BASELINE,
    BLEND,
    MEAN_VAR,
    SMALLEST_VARIANCE,
    VALUE,
    NetworkArrays,
    State,
)

PerCoordinate = Annotated[Floats, "coordinate"]


class Trajectory(NamedTuple):
    """Where HMC is, the constants of its coordinates, and the priors."""

    point: PerCoordinate  # in the order of `Blocks`
    momentum: PerCoordinate
    scale: PerCoordinate  # 1 / √mass; zero holds a coordinate still
    force: PerCoordinate

    information: PerCell  # h
    knees: PerGroup  # c
    centres: PerCoefficient  # the baseline's coordinate is baseline + coefficients · centres

    blend_prior: Pair
    var_shape: float
    var_scale_prior: Pair  # a shape of zero if b is held
    baseline_prior: Pair
    prior_shift: PerCoefficient  # `baseline_prior` is that of baseline + coefficients · prior_shift
    coefficient_sd: PerCoefficient


class Blocks(NamedTuple):
    """Where each block of coordinates begins; ε (time, node, dim) comes first."""

    group_mean: int
    group_sd: int  # v
    node_effects: int
    coefficients: int
    blend: int
    baseline: int
    size: int


def find_blocks(state: State) -> Blocks:
    group_mean = state.labels.size * state.positions.shape[1]
    group_sd = group_mean + state.group_mean.size
    node_effects = group_sd + len(state.group_var)
    coefficients = node_effects + len(state.node_effects) * state.labels.shape[1]
    blend = coefficients + len(state.coefficients)
    return Blocks(group_mean, group_sd, node_effects, coefficients, blend, blend + 1, blend + 2)


blocks_of = inline(find_blocks)  # the same, for kernels


@kernel
def set_out(network: NetworkArrays, state: State, path: Trajectory, free: Pair) -> None:
    """Write the coordinates of `state`, and the groups' scales, which follow from the labels.

    `free` is 1 or 0 for the groups' means and for their variances.
    """
    n_groups = len(state.group_var)
    sizes, within, outward = np.zeros(n_groups), np.zeros(n_groups), np.zeros(n_groups)
    for t in range(len(state.labels)):
        for i in range(network.n_nodes):
            g, h = state.labels[t, i], path.information[t, i]
            sizes[g] += 1
            within[g] += h
            outward[g] += h * _outward_share(network, state, t, i)
    for g in range(n_groups):
        is_used = sizes[g] > 0
        _read_group(state, path, g, within[g], outward[g], (free[0] * is_used, free[1] * is_used))
    _read_positions(state, path)
    _read_predictor(state, path)
    path.point[blocks_of(state).blend] = state.scalars[BLEND]


@helper
def move_state(state: State, path: Trajectory) -> None:
    """Set `state` from the coordinates: the inverse of `set_out`."""
    set_blend(state, path.point[blocks_of(state).blend])
    _write_groups(state, path)
    _write_positions(state, path)
    _write_predictor(state, path)


@inline
def _outward_share(network: NetworkArrays, state: State, t: int, i: int) -> float:
    """The share of a node's ties that leave its group: only they resist a shift of the group."""
    row, leaving, ties = t * network.n_nodes + i, 0.1, 0.1
    for entry in range(network.starts[row], network.starts[row + 1]):
        for direction in range(network.entries.shape[1]):
            strength = abs(network.entries[VALUE, direction, entry])
            ties += strength
            leaving += strength * (state.labels[t, network.partners[entry]] != state.labels[t, i])
    return leaving / ties


@inline
def _read_group(
    state: State, path: Trajectory, g: int, within: float, outward: float, free: Pair
) -> None:
    """v = softplus⁻¹(σ / c) and μ, with their scales. The likelihood has the curvature `within`
    for the group's size, and `outward` for its place."""
    at, n_dims = blocks_of(state), state.group_mean.shape[1]
    from_prior = 4 * path.var_shape + 4
    path.knees[g] = math.sqrt(from_prior / (within * n_dims + 1e-9))
    relative = math.sqrt(state.group_var[g]) / path.knees[g]
    path.point[at.group_sd + g] = relative + math.log(-math.expm1(-relative))
    path.scale[at.group_sd + g] = free[1] / math.sqrt(1.5 * from_prior)
    for k in range(n_dims):
        index = at.group_mean + g * n_dims + k
        path.point[index] = state.group_mean[g, k]
        path.scale[index] = free[0] / math.sqrt(outward + 1 / state.scalars[MEAN_VAR])


@inline
def _write_groups(state: State, path: Trajectory) -> None:
    """σ = c · softplus(v), and μ. A variance that is too small becomes NaN, which is rejected."""
    at, (n_groups, n_dims) = blocks_of(state), state.group_mean.shape
    for g in range(n_groups):
        if path.scale[at.group_sd + g] > 0:
            v = path.point[at.group_sd + g]
            sd = path.knees[g] * (max(v, 0.0) + math.log1p(math.exp(-abs(v))))
            state.group_var[g] = sd * sd if sd * sd >= SMALLEST_VARIANCE else math.nan
        for k in range(n_dims):
            state.group_mean[g, k] = path.point[at.group_mean + g * n_dims + k]


@inline
def _read_positions(state: State, path: Trajectory) -> None:
    """ε = residual / (σ√s)."""
    (n_times, n_nodes), n_dims = state.labels.shape, state.positions.shape[1]
    for t in range(n_times):
        for i in range(n_nodes):
            precision = 1 / state.group_var[state.labels[t, i]] + path.information[t, i]
            for k in range(n_dims):
                epsilon = residual(state, t, k, i) * math.sqrt(precision)
                path.point[(t * n_nodes + i) * n_dims + k] = epsilon


@inline
def _write_positions(state: State, path: Trajectory) -> None:
    """x_t = λμ + wσ√s · ε + (1 − λ) x_t−1."""
    (n_times, n_nodes), n_dims = state.labels.shape, state.positions.shape[1]
    for t in range(n_times):
        for i in range(n_nodes):
            g, step, before = state.labels[t, i], step_at(state, t, i), max(t - 1, 0)
            blend, wider = blend_at(state, step), widening(state, step)
            variance = state.group_var[g]
            spread = wider * math.sqrt(variance / (1 + variance * path.information[t, i]))
            for k in range(n_dims):
                epsilon = path.point[(t * n_nodes + i) * n_dims + k]
                new = blend * state.group_mean[g, k] + spread * epsilon
                state.positions[t, k, i] = new + (1 - blend) * state.positions[before, k, i]


@inline
def _read_predictor(state: State, path: Trajectory) -> None:
    at, n_nodes = blocks_of(state), state.labels.shape[1]
    for e in range(len(state.node_effects)):
        for i in range(n_nodes):
            path.point[at.node_effects + e * n_nodes + i] = state.node_effects[e, i]
    path.point[at.baseline] = state.scalars[BASELINE]
    for c in range(len(state.coefficients)):
        path.point[at.coefficients + c] = state.coefficients[c]
        path.point[at.baseline] += state.coefficients[c] * path.centres[c]


@inline
def _write_predictor(state: State, path: Trajectory) -> None:
    at, n_nodes = blocks_of(state), state.labels.shape[1]
    for e in range(len(state.node_effects)):
        for i in range(n_nodes):
            state.node_effects[e, i] = path.point[at.node_effects + e * n_nodes + i]
    state.scalars[BASELINE] = path.point[at.baseline]
    for c in range(len(state.coefficients)):
        state.coefficients[c] = path.point[at.coefficients + c]
        state.scalars[BASELINE] -= state.coefficients[c] * path.centres[c]
