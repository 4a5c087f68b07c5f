"""Standardised residuals, which stay while a move carries a group's members along.

With memory they are the deviations from the groups' means, so that a change of label moves no
position of another snapshot. Their density then depends on who stays in a group.
"""

import math

from pymc_hdplpcm.kernels.jit import kernel
from pymc_hdplpcm.kernels.paths import deviation, has_memory, residual, staying_log_odds, widening
from pymc_hdplpcm.kernels.shapes import PerCell, Positions
from pymc_hdplpcm.kernels.state import State


@kernel
def standardise(state: State, residuals: Positions, staying: PerCell) -> None:
    """Write the standardised residuals, and what staying in a group adds to their log density."""
    for t in range(len(residuals)):
        for i in range(state.labels.shape[1]):
            scale = 1 / math.sqrt(state.group_var[state.labels[t, i]])
            for k in range(residuals.shape[1]):
                if has_memory(state):
                    residuals[t, k, i] = deviation(state, t, k, i)
                else:
                    residuals[t, k, i] = residual(state, t, k, i) * scale
            staying[t, i] = staying_log_odds(state, t, i) if t and has_memory(state) else 0.0


@kernel
def place(state: State, residuals: Positions) -> None:
    """Set the positions from standardised residuals: the inverse of `standardise`."""
    for t in range(len(residuals)):
        for i in range(state.labels.shape[1]):
            g = state.labels[t, i]
            scale = math.sqrt(state.group_var[g])
            for k in range(residuals.shape[1]):
                if has_memory(state):
                    state.positions[t, k, i] = state.group_mean[g, k] + residuals[t, k, i] * scale
                else:
                    shift = residuals[t, k, i] * scale - residual(state, t, k, i)
                    state.positions[t, k, i] += shift * widening(state, t)
