"""The expected log-likelihood of a node's dyads under normal positions, and its derivatives.

With q the squared gap of two means and v the sum of their variances, the distance has the mean
square q + pv and about the variance V = v (q + pv/2) / (q + pv). η is given these moments, and the
family's log density is averaged over the two points one standard deviation from its mean.
"""

from typing import Annotated, NamedTuple

from pymc_hdplpcm.kernels.factors import Singles
from pymc_hdplpcm.kernels.families import FamilyConstants, log_density, score
from pymc_hdplpcm.kernels.jit import helper, inline
from pymc_hdplpcm.kernels.lanes import WIDTH, Lanes, absolute, if_less, load, splat, sqrt, store
from pymc_hdplpcm.kernels.panels import EFFECTS, GROUP, NODE, VAR, WEIGHT

# The sums: the expectation, and its derivatives in the mean and the variance of η and in the
# variance of the node's position. Then the information on η of the dyads that leave the group, and
# that of all dyads times their distance. From BY_MEAN on, the gradient in the position's mean, and
# after it the dyads' directions, each times its information.
LOGP, BY_ETA, BY_ETA_VAR, BY_VAR, OUTWARD, DISTANCE, BY_MEAN = range(7)
VALUE, SHIFT, OBSERVED = range(3)  # the fields of a listed dyad


class Candidate(NamedTuple):
    """One end of the dyads. `offset` is the intercept and the node's effect."""

    node: int
    group: int
    mean: Annotated[Singles, "dim"]
    var: float
    offset: float
    offset_var: float


@helper
def add_expectation(
    family: FamilyConstants,
    own: Candidate,
    panel: Annotated[Singles, "field, partner"],
    size: int,
    side: int,
    of_zero: float,
    is_listed: bool,
    dyads: Annotated[Singles, "field, partner"],
    scratch: Annotated[Singles, "2, partner"],
    sums: Annotated[Singles, "sum, lane"],
) -> None:
    """Add `of_zero` times the density of no tie, and if `is_listed` that of the `dyads`.

    `side` is the partners'.
    """
    mean, n_dims = own.mean, len(own.mean)
    first = panel.shape[0] - n_dims
    zero = splat(0.0, panel)
    logp, by_eta, by_eta_var, by_var, outward, far = zero, zero, zero, zero, zero, zero
    for j in range(0, size, WIDTH):
        q = zero
        for d in range(n_dims):
            gap = load(panel, (first + d, j)) - mean[d]
            q += gap * gap
        weight = if_less(
            absolute(load(panel, (NODE, j)) - own.node), 0.5, 0.0, load(panel, (WEIGHT, j))
        )
        v = load(panel, (VAR, j)) + own.var
        square = q + n_dims * v
        share = v / square
        spread = v * (1.0 - 0.5 * n_dims * share)
        distance = sqrt(square - spread)
        eta = load(panel, (EFFECTS + 2 * side, j)) + own.offset - distance
        sd = sqrt(spread + load(panel, (EFFECTS + 2 * side + 1, j)) + own.offset_var)
        height, slope, bend = zero, zero, zero
        if of_zero:
            height, slope, bend = _two_points(family, zero, eta, sd, of_zero * weight)
        if is_listed:
            value, shifted = load(dyads, (VALUE, j)), eta + load(dyads, (SHIFT, j))
            more = _two_points(family, value, shifted, sd, weight * load(dyads, (OBSERVED, j)))
            height, slope, bend = height + more[0], slope + more[1], bend + more[2]
        inverse, information = 1.0 / distance, -2.0 * bend
        by_square = -0.5 * slope * inverse
        by_spread = bend - by_square
        logp += height
        by_eta += slope
        by_eta_var += bend
        by_var += n_dims * by_square + by_spread * (1.0 - n_dims * spread / square)
        outward += if_less(absolute(load(panel, (GROUP, j)) - own.group), 0.5, 0.0, information)
        far += information * distance
        store(scratch, (0, j), 2.0 * by_square + by_spread * n_dims * share * share)
        store(scratch, (1, j), information * inverse)
    _add(sums, LOGP, logp)
    _add(sums, BY_ETA, by_eta)
    _add(sums, BY_ETA_VAR, by_eta_var)
    _add(sums, BY_VAR, by_var)
    _add(sums, OUTWARD, outward)
    _add(sums, DISTANCE, far)
    for d in range(n_dims):
        gradient, direction = zero, zero
        for j in range(0, size, WIDTH):
            gap = mean[d] - load(panel, (first + d, j))
            gradient += load(scratch, (0, j)) * gap
            direction += load(scratch, (1, j)) * gap
        _add(sums, BY_MEAN + d, gradient)
        _add(sums, BY_MEAN + n_dims + d, direction)


@inline
def _two_points(
    family: FamilyConstants, value: Lanes, eta: Lanes, sd: Lanes, weight: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The weighted expectation, and its derivatives in the mean and the variance of η."""
    high, low, half = eta + sd, eta - sd, 0.5 * weight
    height = log_density(family, value, high) + log_density(family, value, low)
    above, below = score(family, value, high), score(family, value, low)
    return half * height, half * (above + below), half * (above - below) / (sd + sd)


@inline
def _add(sums: Singles, row: int, lanes: Lanes) -> None:
    store(sums, (row, 0), load(sums, (row, 0)) + lanes)
