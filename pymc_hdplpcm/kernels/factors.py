"""The variational factors, as the kernels take them. docs/variational.md defines the family."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Doubles = NDArray[np.float64]
Indices = NDArray[np.signedinteger]  # 32 bits wide where the kernels take them

SLOTS = 4  # the most groups that a node may be in, in one snapshot
# A candidate under this probability gives up its slot, and is no partner of other nodes.
NEGLIGIBLE = 1e-3


class Paths(NamedTuple):
    """Each node's Markov chain over its candidates: a group, with a normal position in it."""

    group: Annotated[Indices, "node, time, slot"]  # -1 in an empty slot
    chance: Annotated[Singles, "node, time, slot"]
    joint: Annotated[Singles, "node, time, slot before, slot"]  # the chance of the two together
    mean: Annotated[Singles, "node, time, slot, dim"]
    var: Annotated[Singles, "node, time, slot"]  # of each coordinate


class GroupFactors(NamedTuple):
    """A normal factor for each μ, the moments of each σ² that the bound takes, and λ."""

    mean: Annotated[Doubles, "group, dim"]
    var: Annotated[Doubles, "group"]
    precision: Annotated[Doubles, "group"]  # E 1/σ²
    log_var: Annotated[Doubles, "group"]  # E log σ²
    blend: float  # 1 − φ with memory
    # With memory: the factor on the variance of a node that stays. Others start afresh.
    narrowing: float
    has_memory: bool


class LabelPrior(NamedTuple):
    """The prior of the labels with the transitions integrated out, and the expected counts."""

    weights: Annotated[Doubles, "group"]  # β
    first_concentration: float  # α₀
    concentration: float  # α
    stickiness: float  # κ
    sizes: Annotated[Doubles, "time, group"]
    moves: Annotated[Singles, "step, group, next group"]


class Offsets(NamedTuple):
    """Normal factors for the terms of η. A directed network has two sides: sender and receiver."""

    baseline: Annotated[Doubles, "time"]
    baseline_var: Annotated[Doubles, "time"]
    effect: Annotated[Doubles, "side, node"]
    effect_var: Annotated[Doubles, "side, node"]


class Listed(NamedTuple):
    """The dyads of each (side, node, time) that are more than a plain absence of a tie."""

    starts: Annotated[NDArray[np.int64], "(side, node, time) + 1"]
    partner: Indices
    value: Singles  # NaN if unobserved
    strength: Singles  # how far it speaks for one group: 0 without a tie, and 1 for a usual one
    present: Annotated[NDArray[np.bool_], "node, time"]
    is_complete: bool  # whether all observed dyads are listed, so that no panels are needed
