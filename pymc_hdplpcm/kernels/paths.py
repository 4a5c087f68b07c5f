"""The autoregression of positions around their groups' means."""

from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.state import BLEND, State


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
