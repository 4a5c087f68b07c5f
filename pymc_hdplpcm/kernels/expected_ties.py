"""The expected log-likelihood of a node's dyads under normal positions, and its derivatives.

With q the squared gap of two means and v the sum of their variances, the distance has the mean
square q + pv and about the variance V = v (q + pv/2) / (q + pv). η is given these moments, and the
family's log density is averaged over the two points one standard deviation from its mean.

The work is cut into short loops over a panel. The processor overlaps the turns of a short loop,
where in a long one it would wait for each root and exponential.
"""

from typing import Annotated, NamedTuple

from pymc_hdplpcm.kernels.factors import Singles
from pymc_hdplpcm.kernels.families import FamilyConstants, log_density, score
from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import (
    WIDTH,
    Lanes,
    absolute,
    if_less,
    load,
    splat,
    sqrt,
    store,
    total,
)
from pymc_hdplpcm.kernels.panels import EFFECTS, GROUP, NODE, VAR, WEIGHT

# The sums: the expectation's derivatives in the mean and the variance of η, and in the variance of
# the node's position. Then the information on η of the dyads that leave the group, and that of all
# dyads times their distance. From BY_MEAN on, the gradient in the position's mean, and after it
# the dyads' directions, each times its information.
BY_ETA, BY_ETA_VAR, BY_VAR, OUTWARD, DISTANCE, BY_MEAN = range(6)
VALUE, SHIFT, OBSERVED = range(3)  # the fields of a listed dyad
WORK_ROWS = 8
_ETA, _SD, _WEIGHT, _DISTANCE, _SHARE, _SPREAD, _SLOPE, _BEND = range(WORK_ROWS)

Panel = Annotated[Singles, "field, partner"]
Work = Annotated[Singles, "row, partner"]


class Candidate(NamedTuple):
    """One end of the dyads. `offset` is the intercept and the node's effect."""

    node: int
    group: int
    mean: Annotated[Singles, "dim"]
    var: float
    offset: float
    offset_var: float


class Counted(NamedTuple):
    """A panel's dyads count `of_zero` times without a tie, and if `is_listed` once as they are."""

    size: int
    of_zero: float
    is_listed: bool
    dyads: Annotated[Singles, "field, partner"]


@inline
def measure(own: Candidate, panel: Panel, size: int, side: int, work: Work) -> None:
    """The moments of each dyad's η, for the functions below. `side` is the partners'."""
    n_dims = len(own.mean)
    first = panel.shape[0] - n_dims
    for j in range(0, size, WIDTH):
        v = load(panel, (VAR, j)) + own.var
        square = n_dims * v
        for d in range(n_dims):
            gap = load(panel, (first + d, j)) - own.mean[d]
            square += gap * gap
        store(work, (_DISTANCE, j), square)
        store(work, (_SHARE, j), v / square)
        is_other = absolute(load(panel, (NODE, j)) - own.node)
        store(work, (_WEIGHT, j), if_less(is_other, 0.5, 0.0, 0.5 * load(panel, (WEIGHT, j))))
    for j in range(0, size, WIDTH):
        square, share = load(work, (_DISTANCE, j)), load(work, (_SHARE, j))
        part = share * (1.0 - 0.5 * n_dims * share)
        distance = sqrt(square - part * square)
        of_effects = load(panel, (EFFECTS + 2 * side + 1, j)) + own.offset_var
        store(work, (_SPREAD, j), part)
        store(work, (_DISTANCE, j), distance)
        store(work, (_ETA, j), load(panel, (EFFECTS + 2 * side, j)) + own.offset - distance)
        store(work, (_SD, j), sqrt(part * square + of_effects))


@inline
def expectation(family: FamilyConstants, counted: Counted, work: Work) -> float:
    height = splat(0.0, work)
    for as_listed in range(counted.of_zero == 0, 1 + counted.is_listed):
        for sign in (1.0, -1.0):
            for j in range(0, counted.size, WIDTH):
                value, eta, weight = _dyads(counted, as_listed, work, j)
                height += weight * log_density(family, value, eta + sign * load(work, (_SD, j)))
    return total(height)


@inline
def add_derivatives(
    family: FamilyConstants,
    own: Candidate,
    panel: Panel,
    counted: Counted,
    work: Work,
    sums: Annotated[Singles, "sum, lane"],
) -> None:
    n_dims, size, zero = len(own.mean), counted.size, splat(0.0, work)
    first = panel.shape[0] - n_dims
    for as_listed in range(counted.of_zero == 0, 1 + counted.is_listed):
        for j in range(0, size, WIDTH):
            (value, eta, weight), sd = _dyads(counted, as_listed, work, j), load(work, (_SD, j))
            above, below = score(family, value, eta + sd), score(family, value, eta - sd)
            slope, bend = weight * (above + below), weight / (sd + sd) * (above - below)
            if as_listed and counted.of_zero:
                slope, bend = slope + load(work, (_SLOPE, j)), bend + load(work, (_BEND, j))
            store(work, (_SLOPE, j), slope)
            store(work, (_BEND, j), bend)

    by_eta, by_eta_var, by_var, outward, far = zero, zero, zero, zero, zero
    for j in range(0, size, WIDTH):
        slope, bend = load(work, (_SLOPE, j)), load(work, (_BEND, j))
        distance, share = load(work, (_DISTANCE, j)), load(work, (_SHARE, j))
        inverse, information = 1.0 / distance, -2.0 * bend
        by_square = -0.5 * slope * inverse
        by_spread = bend - by_square
        by_eta += slope
        by_eta_var += bend
        by_var += n_dims * by_square + by_spread * (1.0 - n_dims * load(work, (_SPREAD, j)))
        outward += if_less(absolute(load(panel, (GROUP, j)) - own.group), 0.5, 0.0, information)
        far += information * distance
        store(work, (_SLOPE, j), 2.0 * by_square + by_spread * n_dims * share * share)
        store(work, (_BEND, j), information * inverse)
    _add(sums, BY_ETA, by_eta)
    _add(sums, BY_ETA_VAR, by_eta_var)
    _add(sums, BY_VAR, by_var)
    _add(sums, OUTWARD, outward)
    _add(sums, DISTANCE, far)
    for d in range(0, n_dims, 2):  # two at once, so that no sum waits for its last term
        other = min(d + 1, n_dims - 1)
        gradient, direction, next_gradient, next_direction = zero, zero, zero, zero
        for j in range(0, size, WIDTH):
            gap = own.mean[d] - load(panel, (first + d, j))
            next_gap = own.mean[other] - load(panel, (first + other, j))
            gradient += load(work, (_SLOPE, j)) * gap
            direction += load(work, (_BEND, j)) * gap
            next_gradient += load(work, (_SLOPE, j)) * next_gap
            next_direction += load(work, (_BEND, j)) * next_gap
        _add(sums, BY_MEAN + d, gradient)
        _add(sums, BY_MEAN + n_dims + d, direction)
        if other > d:
            _add(sums, BY_MEAN + other, next_gradient)
            _add(sums, BY_MEAN + n_dims + other, next_direction)


@inline
def _dyads(counted: Counted, as_listed: int, work: Work, j: int) -> tuple[Lanes, Lanes, Lanes]:
    """Their values, their mean η, and the weight of each of the two points."""
    eta, weight, dyads = load(work, (_ETA, j)), load(work, (_WEIGHT, j)), counted.dyads
    if as_listed:
        shift, is_observed = load(dyads, (SHIFT, j)), load(dyads, (OBSERVED, j))
        return load(dyads, (VALUE, j)), eta + shift, weight * is_observed
    return splat(0.0, work), eta, weight * counted.of_zero


@inline
def _add(sums: Singles, row: int, lanes: Lanes) -> None:
    store(sums, (row, 0), load(sums, (row, 0)) + lanes)
