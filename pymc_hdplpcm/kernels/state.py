"""The arrays that kernels read and update in place."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats, Ints, Labels, PerCoefficient, PerGroup, Positions

# Slots of `State.scalars`. The variances of pooled terms follow them.
(
    BASELINE,  # the intercept at the covariates' centres
    BLEND,  # or 1 − memory
    MEAN_VAR,
    VAR_SCALE,
    GAMMA,
    ALPHA0,
    ALPHA_KAPPA,
    RHO,
    DISPERSION,
    SOURCE_VAR,
    TARGET_VAR,
    WEIGHT_INTERCEPT,
    WEIGHT_SLOPE,
) = range(13)
N_SCALARS = 13
FAMILY_SLOTS = (DISPERSION, WEIGHT_INTERCEPT, WEIGHT_SLOPE)  # of its `parameters`, in order
LEVEL = BASELINE  # its name in 0.1.0
# Columns of `State.steps`: a step's length in usual steps, its blend, the factor on its standard
# deviation, the derivatives of these two in λ, and 1 if the model has memory.
GAP, STEP_BLEND, WIDENING, BLEND_SLOPE, WIDENING_SLOPE, HAS_MEMORY = range(6)
EVEN_STEPS = np.ones((0, 6))

# Dirichlet weights under this are stored as this; the declared model gives it their probability.
SMALLEST_WEIGHT = 1e-100
# Under this, a residual would be lost in the rounding of its position.
SMALLEST_VARIANCE = 1e-24
# The variance of a long step is 0 / 0 at a blend of zero, so it is taken at no less than this.
LEAST_BLEND = 1e-7


class State(NamedTuple):
    """One chain's parameters."""

    positions: Positions
    labels: Labels
    group_mean: Annotated[Floats, "group, dim"]
    group_var: PerGroup
    global_weights: PerGroup
    transitions: Annotated[Floats, "time, group, group"]  # [0, 0] holds the initial weights
    node_effects: Annotated[Floats, "effect, padded node"]  # none, sociality, or sender, receiver
    coefficients: PerCoefficient  # those of the linear terms, in their order
    scalars: Annotated[Floats, "slot"]
    # The step into each snapshot; see `set_blend`.
    steps: Annotated[Floats, "time or 0, 6"] = EVEN_STEPS


class PassInfo(NamedTuple):
    """What a kernel did on its pass over the nodes."""

    next_node: int  # where to go on, if it paused
    n_tried: int
    n_changed: int


class NetworkArrays(NamedTuple):
    """The network by rows: row t · n_nodes + i lists partners of node i in snapshot t, in order.

    A partner is listed if the pair has a tie, had one before, is unobserved, or is a control.
    Direction 0 is the dyad from i to the partner; a directed network has its reverse as 1.
    """

    n_nodes: int
    family: int
    origin: float  # the family's `kernel_origin`
    is_sampled: bool  # whether pairs that are not listed are left out, and not taken as zeros
    present: Annotated[NDArray[np.float32], "time, padded node"]
    starts: Annotated[Ints, "row + 1"]
    middles: Annotated[Ints, "row"]  # where the partners after i begin
    partners: Annotated[NDArray[np.int32], "entry"]
    entries: Annotated[Floats, "plane, direction, entry"]  # VALUE, WEIGHT and perhaps PREVIOUS
    shifts: Annotated[Floats, "time"]  # added to η, to make up for the pairs that are left out
    # Each column's kind, start in `term_values`, stride there a snapshot, and coefficient.
    terms: Annotated[Ints, "column, 4"]
    term_values: Floats  # one (direction, node, padded node) or (padded node,) block a snapshot
    term_centres: PerCoefficient  # subtracted from its column
    # Columns that are constant within a snapshot: those that are not zero there.
    snapshot_terms: Annotated[Ints, "time, most"]  # their coefficients
    snapshot_values: Annotated[Floats, "time, most"]
    mutual: int  # the coefficient that joins the two directions of a pair, or -1


VALUE, WEIGHT, PREVIOUS = range(3)
KIND, START, STRIDE, COEFFICIENT = range(4)
COLUMN_KINDS = ("dyadic", "same", "difference", "previous")
DYADIC, SAME, DIFFERENCE, PERSISTENCE = range(4)
