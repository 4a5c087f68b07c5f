"""Leapfrog steps over residuals, groups, blend and the linear predictor, given the labels.

The symbols are those of `hamiltonian_coordinates`. With the Jacobians, the log density is

    the log-likelihood ℓ
    + Σ over positions  (p log s − s|ε|²) / 2
    + Σ over groups     −(a + 1) log σ − b / 2σ² + log logistic(v) − |μ|² / 2τ²
    + the normal log priors of λ, the node effects, the coefficients and the baseline,

where σ² has the prior InverseGamma(a/2, b/2). If b is free, it is integrated out with the empty
groups' variances. A force is the derivative of this in one coordinate.
"""

import math
from typing import Annotated

from pymc_hdplpcm.kernels.hamiltonian_coordinates import Trajectory, blocks_of, move_state
from pymc_hdplpcm.kernels.jit import helper, inline, kernel
from pymc_hdplpcm.kernels.likelihood import BY_BASELINE, BY_TERMS, Sums
from pymc_hdplpcm.kernels.paths import blend_at, has_steps, step_at, widening
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import (
    BASELINE,
    BLEND_SLOPE,
    MEAN_VAR,
    SOURCE_VAR,
    VAR_SCALE,
    WIDENING_SLOPE,
    State,
)

# G: the slope of ℓ in a position, counting the later positions that move with it.
PathSlopes = Annotated[Floats, "time, dims then node effects, padded node"]


@kernel
def leap(state: State, path: Trajectory, sums: Sums, kick: float, drift: float) -> None:
    """Kick the momentum with the gradient in `sums`, then drift, and move `state` along."""
    _find_force(state, path, sums)
    at, point, momentum = blocks_of(state), path.point, path.momentum
    for index in range(at.size):
        momentum[index] += kick * path.scale[index] * path.force[index]
        point[index] += drift * path.scale[index] * momentum[index]
    if not 0 <= point[at.blend] <= 1:  # it bounces off both ends
        folded = point[at.blend] % 2
        point[at.blend] = min(folded, 2 - folded)
        momentum[at.blend] *= -1 if folded > 1 else 1
    if drift != 0:
        move_state(state, path)


@kernel
def log_prior(state: State, path: Trajectory) -> float:
    """The log density of coordinates and momentum, less the likelihood and constants."""
    (n_times, n_nodes), (n_groups, n_dims) = state.labels.shape, state.group_mean.shape
    at, logp, squares = blocks_of(state), _var_scale(state, path)[1], _normal_squares(state, path)
    for t in range(n_times):
        for i in range(n_nodes):
            slack = _slack(state, path, t, i)
            logp += 0.5 * n_dims * math.log(slack)
            for k in range(n_dims):
                squares += path.point[(t * n_nodes + i) * n_dims + k] ** 2 * slack
    for g in range(n_groups):
        if path.scale[at.group_sd + g] > 0:
            logp -= (path.var_shape + 0.5) * math.log(state.group_var[g])
            logp -= math.log1p(math.exp(-path.point[at.group_sd + g]))
        for k in range(n_dims):
            squares += state.group_mean[g, k] ** 2 / state.scalars[MEAN_VAR]
    return logp - squares / 2


@inline
def _slack(state: State, path: Trajectory, t: int, i: int) -> float:
    """s."""
    return 1 / (1 + state.group_var[state.labels[t, i]] * path.information[t, i])


@inline
def _normal_squares(state: State, path: Trajectory) -> float:
    """The squared z-scores of the baseline, λ, the momentum, the coefficients and node effects."""
    squares = _baseline_z_score(state, path) ** 2
    blend = path.point[blocks_of(state).blend]
    squares += ((blend - path.blend_prior[0]) / path.blend_prior[1]) ** 2
    for index in range(len(path.momentum)):
        squares += path.momentum[index] ** 2
    for c in range(len(state.coefficients)):
        squares += (state.coefficients[c] / path.coefficient_sd[c]) ** 2
    for e in range(len(state.node_effects)):
        for i in range(state.labels.shape[1]):
            squares += state.node_effects[e, i] ** 2 / state.scalars[SOURCE_VAR + e]
    return squares


@inline
def _baseline_z_score(state: State, path: Trajectory) -> float:
    baseline = state.scalars[BASELINE]
    for c in range(len(state.coefficients)):
        baseline += state.coefficients[c] * path.prior_shift[c]
    return (baseline - path.baseline_prior[0]) / path.baseline_prior[1]


@inline
def _var_scale(state: State, path: Trajectory) -> tuple[float, float]:
    """b and −b Σ 1/2σ²; or if b is integrated out, its conditional mean and what that leaves."""
    (shape, rate), precisions, at = path.var_scale_prior, 0.0, blocks_of(state)
    for g in range(len(state.group_var)):
        if path.scale[at.group_sd + g] > 0:
            shape += path.var_shape
            precisions += 0.5 / state.group_var[g]
    if path.var_scale_prior[0] == 0:
        return state.scalars[VAR_SCALE], -state.scalars[VAR_SCALE] * precisions
    return shape / (rate + precisions), -shape * math.log(rate + precisions)


@helper
def _find_force(state: State, path: Trajectory, sums: Sums) -> None:
    """Fill `path.force` from the gradient of ℓ in `sums`, which it uses up."""
    at, slopes = blocks_of(state), sums.nodes[0]
    for index in range(at.group_mean, at.size):
        path.force[index] = 0.0
    _carry_back(state, slopes)
    _add_positions_forces(state, path, slopes)
    _finish_group_forces(state, path)
    _add_predictor_forces(state, path, sums)
    path.force[at.blend] = _blend_force(state, path, slopes)


@inline
def _carry_back(state: State, slopes: PathSlopes) -> None:
    """G_t−1 = ∂ℓ/∂x_t−1 + (1 − λ) G_t."""
    for t in range(len(slopes) - 1, 0, -1):
        for i in range(state.labels.shape[1]):
            kept = 1 - blend_at(state, step_at(state, t, i))
            for k in range(state.positions.shape[1]):
                slopes[t - 1, k, i] += kept * slopes[t, k, i]


@inline
def _add_positions_forces(state: State, path: Trajectory, slopes: PathSlopes) -> None:
    """On ε: wσ√s G − sε.   On μ: λG.   On σ: s (w√s G·ε + σh (s|ε|² − p))."""
    (n_times, n_nodes), n_dims, at = state.labels.shape, state.positions.shape[1], blocks_of(state)
    for t in range(n_times - 1, -1, -1):
        for i in range(n_nodes):
            step = step_at(state, t, i)
            blend, wider = blend_at(state, step), widening(state, step)
            g, h, slack = state.labels[t, i], path.information[t, i], _slack(state, path, t, i)
            sd, root, by_sd = math.sqrt(state.group_var[g]), math.sqrt(slack), 0.0
            for k in range(n_dims):
                index = (t * n_nodes + i) * n_dims + k
                epsilon, push = path.point[index], slopes[t, k, i] * wider
                path.force[index] = push * sd * root - epsilon * slack
                path.force[at.group_mean + g * n_dims + k] += slopes[t, k, i] * blend
                by_sd += push * epsilon * root + sd * h * (epsilon**2 * slack - 1)
            path.force[at.group_sd + g] += by_sd * slack


@inline
def _finish_group_forces(state: State, path: Trajectory) -> None:
    """The priors add b/σ³ − (a + 1)/σ and −μ/τ². With r = logistic(v), a force F on σ is
    Fcr + 1 − r on v."""
    at, (n_groups, n_dims) = blocks_of(state), state.group_mean.shape
    var_scale, mean_var = _var_scale(state, path)[0], state.scalars[MEAN_VAR]
    for g in range(n_groups):
        sd, rising = math.sqrt(state.group_var[g]), 1 / (1 + math.exp(-path.point[at.group_sd + g]))
        by_sd = path.force[at.group_sd + g] + var_scale / sd**3 - (2 * path.var_shape + 1) / sd
        path.force[at.group_sd + g] = by_sd * path.knees[g] * rising + 1 - rising
        for k in range(n_dims):
            path.force[at.group_mean + g * n_dims + k] -= state.group_mean[g, k] / mean_var


@inline
def _blend_force(state: State, path: Trajectory, slopes: PathSlopes) -> float:
    """Σ G · (λ′ (μ − x_t−1) + w′σ√s ε) and the prior's. Even steps have λ′ = 1 and w′ = 0."""
    (n_times, n_nodes), n_dims, force = state.labels.shape, state.positions.shape[1], 0.0
    for t in range(n_times - 1, 0, -1):
        blend_slope = state.steps[t, BLEND_SLOPE] if has_steps(state) else 1.0
        for i in range(n_nodes):
            if step_at(state, t, i) == 0:
                continue
            g = state.labels[t, i]
            sd, root = math.sqrt(state.group_var[g]), math.sqrt(_slack(state, path, t, i))
            for k in range(n_dims):
                way = state.group_mean[g, k] - state.positions[t - 1, k, i]
                force += slopes[t, k, i] * blend_slope * way
                if has_steps(state):
                    epsilon = path.point[(t * n_nodes + i) * n_dims + k]
                    force += state.steps[t, WIDENING_SLOPE] * slopes[t, k, i] * sd * root * epsilon
    mean, prior_sd = path.blend_prior
    return force - (path.point[blocks_of(state).blend] - mean) / prior_sd**2


@inline
def _add_predictor_forces(state: State, path: Trajectory, sums: Sums) -> None:
    """The slopes of ℓ and of the priors. A coefficient lowers the baseline by its centre."""
    (n_times, n_nodes), n_dims = state.labels.shape, state.positions.shape[1]
    at, force = blocks_of(state), path.force
    for e in range(len(state.node_effects)):
        for i in range(n_nodes):
            index = at.node_effects + e * n_nodes + i
            for t in range(n_times - 1, -1, -1):
                force[index] += sums.nodes[0, t, n_dims + e, i]
            force[index] -= state.node_effects[e, i] / state.scalars[SOURCE_VAR + e]
    for t in range(n_times - 1, -1, -1):
        force[at.baseline] += sums.totals[0, t, BY_BASELINE]
        for c in range(len(state.coefficients)):
            force[at.coefficients + c] += sums.totals[0, t, BY_TERMS + c]
    baseline_pull = _baseline_z_score(state, path) / path.baseline_prior[1]
    force[at.baseline] -= baseline_pull
    for c in range(len(state.coefficients)):
        pull = state.coefficients[c] / path.coefficient_sd[c] ** 2
        pull += baseline_pull * path.prior_shift[c]
        force[at.coefficients + c] -= pull + force[at.baseline] * path.centres[c]
