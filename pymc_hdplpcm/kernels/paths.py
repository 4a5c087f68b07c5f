"""The autoregression of positions around their groups' means.

Over a gap of d usual steps a position keeps (1 − λ)^d of itself, and its noise is that of d steps.
With a memory φ, λ is 1 − φ, the noise keeps a group's variance at σ², and a node that changes group
starts afresh, as all do in the first snapshot. Innovations and residuals are divided by the noise's
`widening`, so that their variance is σ².
"""

import math

from pymc_hdplpcm.kernels.jit import helper, inline, kernel
from pymc_hdplpcm.kernels.state import (
    BLEND,
    BLEND_SLOPE,
    GAP,
    HAS_MEMORY,
    LEAST_BLEND,
    STEP_BLEND,
    WIDENING,
    WIDENING_SLOPE,
    State,
)


@inline
def has_steps(state: State) -> bool:
    """Whether `state.steps` is in use: with uneven steps, or with memory."""
    return len(state.steps) > 0


@inline
def has_memory(state: State) -> bool:
    return has_steps(state) and state.steps[0, HAS_MEMORY] > 0


@inline
def step_at(state: State, t: int, i: int) -> int:
    """The snapshot whose law node i's position has at time t: the first, if it starts afresh."""
    if t > 0 and has_memory(state) and state.labels[t, i] != state.labels[t - 1, i]:
        return 0
    return t


@inline
def blend_at(state: State, step: int) -> float:
    """The weight of the group's mean in the expected position."""
    if step == 0:
        return 1.0
    return state.steps[step, STEP_BLEND] if has_steps(state) else state.scalars[BLEND]


@inline
def widening(state: State, step: int) -> float:
    return state.steps[step, WIDENING] if has_steps(state) else 1.0


@inline
def pull(state: State, step: int) -> float:
    """The weight of the group's mean in the expected innovation."""
    blend = blend_at(state, step)
    return blend / widening(state, step) if has_steps(state) else blend


@inline
def innovation(state: State, step: int, t: int, k: int, i: int) -> float:
    """A coordinate less what it keeps of the one before: N(pull · μ, σ²) in its group."""
    kept = (1 - blend_at(state, step)) * state.positions[t - 1, k, i] if step > 0 else 0.0
    new = state.positions[t, k, i] - kept
    return new / widening(state, step) if has_steps(state) else new


@inline
def residual(state: State, t: int, k: int, i: int) -> float:
    step, mean = step_at(state, t, i), state.group_mean[state.labels[t, i], k]
    return innovation(state, step, t, k, i) - pull(state, step) * mean


@inline
def deviation(state: State, t: int, k: int, i: int) -> float:
    """A coordinate's distance from its group's mean, in that group's standard deviations."""
    g = state.labels[t, i]
    return (state.positions[t, k, i] - state.group_mean[g, k]) / math.sqrt(state.group_var[g])


@inline
def staying_log_odds(state: State, t: int, i: int) -> float:
    """With memory: the log density of node i's deviation if it lasts, over that if it is fresh."""
    kept, wider = 1 - blend_at(state, t), widening(state, t)
    n_dims, squares = state.positions.shape[1], 0.0
    for k in range(n_dims):
        now, before = deviation(state, t, k, i), deviation(state, t - 1, k, i)
        squares += now * now - ((now - kept * before) / wider) ** 2
    return squares / 2 - n_dims * math.log(wider)


@inline
def over_gap(state: State, blend: float, gap: float) -> tuple[float, float]:
    """The blend of a step of this length, and the factor on its variance."""
    kept = 1 - max(blend, LEAST_BLEND)
    usual = 1.0 if has_memory(state) else 1 - kept * kept
    return 1 - (1 - blend) ** gap, (1 - kept ** (2 * gap)) / usual


@helper
def set_blend(state: State, blend: float) -> None:
    """Set λ, and what follows from it in `state.steps`."""
    state.scalars[BLEND] = blend
    # The slopes only guide proposals. They are infinite or lose their digits at the ends.
    kept = min(max(1 - blend, 1e-9), 1 - 1e-4)
    for t in range(1, len(state.steps)):
        gap = state.steps[t, GAP]
        state.steps[t, STEP_BLEND], factor = over_gap(state, blend, gap)
        state.steps[t, WIDENING] = math.sqrt(factor)
        power = kept**gap
        state.steps[t, BLEND_SLOPE] = gap * power / kept
        relative = gap * power * power / (kept * (1 - power * power))
        relative -= 0.0 if has_memory(state) else kept / (1 - kept * kept)
        state.steps[t, WIDENING_SLOPE] = math.sqrt(factor) * relative


@kernel
def follow_blend(state: State) -> None:
    """Bring `state.steps` up to date, after λ was set from outside the kernels."""
    set_blend(state, state.scalars[BLEND])
