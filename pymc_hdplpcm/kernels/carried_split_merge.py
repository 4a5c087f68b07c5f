"""The loops of a split or merge that carries the positions along."""

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.allocation import Division, allocate
from pymc_hdplpcm.kernels.jit import NO_INDEX, kernel
from pymc_hdplpcm.kernels.label_weights import count_transitions
from pymc_hdplpcm.kernels.shapes import Floats, GroupSizes, PerCell, PerGroupPair, Point, Positions
from pymc_hdplpcm.kernels.split_merge import label_log_prior, label_log_weight
from pymc_hdplpcm.kernels.state import State

# A split proposes the offset of the new mean from a normal distribution, whose spread is about
# this many standard errors of a position.
SPREAD = 1.3
# Merges are seldom tried beyond this many spreads, or where the likelihood should lose this much.
_REACH, _BEARABLE_LOSS = 2.5, 60.0
# The weight of trying no merge, beside 1 for a promising pair.
_NO_MERGE = 0.3


@kernel
def weigh_split(
    rng: Generator,
    state: State,
    groups: tuple[int, int],
    evidence: PerCell,
    staying: PerCell,
    draws: bool,
) -> float:
    """Divide two groups' cells, or keep them. Returns log(prior / proposal) of the labels."""
    division = Division(groups, 0, len(state.labels), (NO_INDEX, NO_INDEX), evidence, staying)
    log_proposal = allocate(rng, state, division, draws)
    counts = np.zeros(state.transitions.shape, np.int64)
    count_transitions(state.labels, counts)
    log_prior, labels = label_log_prior(state, groups, counts), state.labels
    for t in range(1, len(labels)):  # those who go between the two would stay in one group
        for i in range(labels.shape[1]):
            if labels[t, i] != labels[t - 1, i] and labels[t, i] in groups:
                log_prior -= staying[t, i] * (labels[t - 1, i] in groups)
    return log_prior - log_proposal


@kernel
def weigh_merged(rng: Generator, state: State, groups: tuple[int, int], draws: bool) -> float:
    """Draw the groups' shares of β, or keep them. Returns log(prior / proposal), with labels."""
    return label_log_weight(rng, state, groups, np.empty(state.transitions.shape, np.int64), draws)


@kernel
def merge_chances(sizes: GroupSizes, means: Floats, spread: float) -> PerGroupPair:
    """For each occupied group, the probability of trying to take in each one that is no larger."""
    chances, total = np.empty((len(sizes), len(sizes))), _NO_MERGE
    for a in range(len(sizes)):
        for b in range(len(sizes)):
            chances[a, b] = squared = 0.0
            if a == b or not 0 < sizes[b] <= sizes[a]:
                continue
            for k in range(means.shape[1]):
                gap = (means[a, k] - means[b, k]) / spread
                squared += gap * gap
            far = squared / (_REACH * _REACH)
            reduced_size = sizes[a] * sizes[b] / (sizes[a] + sizes[b])
            loss = reduced_size * squared * SPREAD * SPREAD / 2 / _BEARABLE_LOSS
            chances[a, b] = 1 / (1 + far * far * far + loss * loss * loss)
            total += chances[a, b]
    for a in range(len(sizes)):
        for b in range(len(sizes)):
            chances[a, b] /= total
    return chances


@kernel
def cell_gains(
    slope: Positions,
    curvature: PerCell,
    residuals: Positions,
    offset: Point,
    widening: float,
    recoil: float,
) -> PerCell:
    """The quadratic gain of going by offset + widening · residual, from -recoil · offset."""
    gains = np.empty(curvature.shape)
    for t in range(len(curvature)):
        for i in range(curvature.shape[1]):
            gains[t, i] = 0.0
            for k in range(len(offset)):
                way = offset[k] + widening * residuals[t, k, i]
                middle = way / 2 - recoil * offset[k]
                gains[t, i] += way * (slope[t, k, i] - curvature[t, i] * middle)
    return gains


@kernel
def guess_gain(slope: Positions, curvature: PerCell, start: Positions, end: Positions) -> float:
    """The quadratic gain of all cells, from `start`, where `slope` was taken, to `end`."""
    gain = 0.0
    for t in range(len(curvature)):
        for k in range(start.shape[1]):
            for i in range(curvature.shape[1]):
                way = end[t, k, i] - start[t, k, i]
                gain += way * (slope[t, k, i] - curvature[t, i] * way / 2)
    return gain
