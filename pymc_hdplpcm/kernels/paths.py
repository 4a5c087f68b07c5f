"""The autoregression of positions around their groups' means."""

import math

from pymc_hdplpcm.kernels.jit import inline, kernel
from pymc_hdplpcm.kernels.state import BLEND, Floats, State


@inline
def pull(state: State, t: int) -> float:
    """The weight of the group's mean in the expected position at time t."""
    return state.scalars[BLEND] if t > 0 else 1.0


@inline
def innovation(state: State, t: int, k: int, i: int) -> float:
    """A coordinate less what it keeps of the one before: N(pull · μ, σ²) in its group."""
    kept = (1 - state.scalars[BLEND]) * state.positions[t - 1, k, i] if t > 0 else 0.0
    return state.positions[t, k, i] - kept


@inline
def residual(state: State, t: int, k: int, i: int) -> float:
    return innovation(state, t, k, i) - pull(state, t) * state.group_mean[state.labels[t, i], k]


@inline
def set_residual(state: State, t: int, k: int, i: int, value: float) -> None:
    state.positions[t, k, i] += value - residual(state, t, k, i)


@kernel
def standardise(state: State, residuals: Floats) -> None:
    """Write each residual over its group's standard deviation to `residuals` (time, dim, node)."""
    for t in range(len(residuals)):
        for i in range(state.labels.shape[1]):
            scale = 1 / math.sqrt(state.group_var[state.labels[t, i]])
            for k in range(residuals.shape[1]):
                residuals[t, k, i] = residual(state, t, k, i) * scale


@kernel
def place(state: State, residuals: Floats) -> None:
    """Set the positions from standardised residuals: the inverse of `standardise`."""
    for t in range(len(residuals)):
        for i in range(state.labels.shape[1]):
            scale = math.sqrt(state.group_var[state.labels[t, i]])
            for k in range(residuals.shape[1]):
                set_residual(state, t, k, i, residuals[t, k, i] * scale)
