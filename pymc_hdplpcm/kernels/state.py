"""The arrays that kernels read and update in place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Pair = tuple[float, float]

# Slots of `State.scalars`.
(
    LEVEL,  # the intercept at the covariates' centres
    BLEND,
    MEAN_VAR,
    VAR_SCALE,
    GAMMA,
    ALPHA0,
    ALPHA_KAPPA,
    RHO,
    DISPERSION,
    SOURCE_VAR,
    TARGET_VAR,
) = range(11)
N_SCALARS = 11

# Dirichlet weights under this are stored as this; the declared model gives it their probability.
SMALLEST_WEIGHT = 1e-100
# Under this, a residual would be lost in the rounding of its position.
SMALLEST_VARIANCE = 1e-24


class State(NamedTuple):
    """One chain's parameters. The node axis of `positions` and `node_effects` is padded."""

    positions: Floats  # (time, dim, node)
    labels: Ints  # (time, node)
    group_mean: Floats  # (group, dim)
    group_var: Floats  # (group,)
    global_weights: Floats  # (group,)
    transitions: Floats  # (time, group, group); [0, 0] holds the initial weights
    node_effects: Floats  # (0, 1 or 2, node): none, sociality, or sender and receiver
    coefficients: Floats  # (term,): the covariates', then that of persistence
    scalars: Floats


class NetworkArrays(NamedTuple):
    """The network by rows: row t · n_nodes + i lists partners of node i in snapshot t, in order.

    A partner is listed if the pair has a tie, had one before, is unobserved, or is a control.
    Direction 0 is the dyad from i to the partner; a directed network has its reverse as 1.
    """

    n_nodes: int
    family: int
    is_sampled: bool  # whether pairs that are not listed are left out, and not taken as zeros
    present: NDArray[np.float32]  # (time, padded node)
    starts: Ints  # (row + 1,)
    middles: Ints  # (row,): where the partners after i begin
    partners: NDArray[np.int32]  # (entry,)
    entries: Floats  # (VALUE, WEIGHT and with persistence PREVIOUS; direction; entry)
    shifts: Floats  # (time,): added to η, to make up for the pairs that are left out
    terms: Ints  # (term, 3): its kind, its start in `term_values`, its stride there a snapshot
    term_values: Floats  # one (direction, node, padded node) or (padded node,) block a snapshot
    term_centres: Floats  # (term,): subtracted from the term


VALUE, WEIGHT, PREVIOUS = range(3)
DYADIC, SAME, DIFFERENCE, PERSISTENCE = range(4)
