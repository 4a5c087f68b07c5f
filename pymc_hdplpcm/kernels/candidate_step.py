"""The derivatives of the bound in one candidate's position, and the step that they give."""

from typing import NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.candidate_chain import step_law
from pymc_hdplpcm.kernels.expected_ties import BY_ETA_VAR, BY_MEAN, BY_VAR, OUTWARD
from pymc_hdplpcm.kernels.factors import SLOTS, Doubles, GroupFactors, Paths
from pymc_hdplpcm.kernels.jit import inline, kernel

_LONGEST_STEP = 0.5


class Curvatures(NamedTuple):
    """Curvatures in a candidate's mean, and the information that its dyads have on η."""

    prior: float
    ties: float  # a mean over the directions
    information: float
    outward: float  # the part of `information` from other groups


@inline
def differentiate(
    paths: Paths, groups: GroupFactors, i: int, t: int, c: int, sums: Doubles, slope: Doubles
) -> Curvatures:
    """Write the bound's gradient in a candidate's mean over its chance, and the repulsion.

    That is the direction in which the η of its dyads falls, weighted by their information.
    """
    n_dims, ties, information, outward = slope.shape[1], 0.0, 0.0, 0.0
    prior = _prior_slope(paths, groups, i, t, c, slope[0])
    for d in range(n_dims):
        slope[1, d] = 0.0
    for side in range(len(sums)):
        ties -= 2 * sums[side, BY_VAR] / n_dims
        information -= 2 * sums[side, BY_ETA_VAR]
        outward += sums[side, OUTWARD]
        for d in range(n_dims):
            slope[0, d] += sums[side, BY_MEAN + d]
            slope[1, d] += sums[side, BY_MEAN + n_dims + d]
    return Curvatures(prior, ties, max(information, 1e-9), max(outward, 0.0))


@inline
def step_position(
    paths: Paths, i: int, t: int, c: int, slope: Doubles, curvatures: Curvatures, rate: float
) -> None:
    """A damped Newton step for the mean, and one of the variance toward one over the curvature.

    The curvature is taken to be the same in all directions but that of the repulsion. Both are
    overstated, since the partners and the effects move at the same time, and since the other groups
    may all lie along one line.
    """
    n_dims, length, along, repulsion = slope.shape[1], 0.0, 0.0, 0.0
    for d in range(n_dims):
        length += slope[0, d] ** 2
        along += slope[0, d] * slope[1, d]
        repulsion += slope[1, d] ** 2
    usual = (
        curvatures.prior
        + 2 * max(curvatures.ties, curvatures.information / n_dims)
        + curvatures.outward / 2
    )
    extra = 3 / curvatures.information
    # Sherman and Morrison: solve (usual · I + extra · r rᵀ) step = gradient, for the repulsion r.
    along *= extra / (usual + extra * repulsion)
    step = min(rate / usual, _LONGEST_STEP / np.sqrt(length + 1e-30))
    for d in range(n_dims):
        paths.mean[i, t, c, d] += step * (slope[0, d] - along * slope[1, d])
    now, wanted = (
        1 / paths.var[i, t, c],
        max(curvatures.prior + curvatures.ties, curvatures.prior / 2),
    )
    paths.var[i, t, c] = 1 / (now + rate * (wanted - now))


@inline
def _prior_slope(
    paths: Paths, groups: GroupFactors, i: int, t: int, c: int, slope: Doubles
) -> float:
    """Write the prior's gradient in a candidate's mean, given that candidate; and its curvature."""
    k, chance, mean = paths.group[i, t, c], paths.chance[i, t, c], paths.mean[i]
    is_known, precision = chance > 1e-20, 0.0
    slope.fill(0.0)
    for h in range(SLOTS if t else 1):
        share = 1.0
        if t:
            share = paths.joint[i, t, h, c] / chance if is_known else paths.chance[i, t - 1, h]
        if share > 0:
            blend, factor = step_law(groups, t, paths.group[i, t - 1, h], k)
            pull = share * groups.precision[k] / factor
            precision += pull
            for d in range(len(slope)):
                centre = blend * groups.mean[k, d] + (1 - blend) * mean[t - 1, h, d]
                slope[d] += pull * (centre - mean[t, c, d])
    for h in range(SLOTS * (t + 1 < len(mean) and is_known)):
        share, later = paths.joint[i, t + 1, c, h] / chance, paths.group[i, t + 1, h]
        if share > 0:
            blend, factor = step_law(groups, t + 1, k, later)
            pull = share * groups.precision[later] * (1 - blend) / factor
            precision += pull * (1 - blend)
            for d in range(len(slope)):
                centre = blend * groups.mean[later, d] + (1 - blend) * mean[t, c, d]
                slope[d] += pull * (mean[t + 1, h, d] - centre)
    return precision


@kernel
def carry_members(paths: Paths, before: Doubles, after: Doubles, stretch: float) -> None:
    """Move each group's members as its mean moves, and stretch their gaps to it."""
    n_nodes, n_times, _, n_dims = paths.mean.shape
    for i in range(n_nodes):
        for t in range(n_times):
            for c in range(SLOTS):
                k = paths.group[i, t, c]
                if k >= 0:
                    paths.var[i, t, c] *= stretch**2
                    for d in range(n_dims):
                        gap = paths.mean[i, t, c, d] - before[k, d]
                        paths.mean[i, t, c, d] = after[k, d] + stretch * gap
