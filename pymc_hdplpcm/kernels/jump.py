"""Move a node to another group for a stretch of time, and carry its position along.

Groups are often far tighter than a position is known, so a label cannot change while its position
stays. Here the standardised residuals stay. Their density and the Jacobian cancel, so a jump from
group a to b has the acceptance ratio

    q(b → a) / q(a → b)  ·  p(new labels) / p(labels)  ·  p(ties | new path) / p(ties | path).

With memory the deviations stay. Their density changes only at the two ends of the stretch.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.jit import allocating, helper, inline, kernel
from pymc_hdplpcm.kernels.label_weights import (
    LabelWeights,
    count_path,
    new_label_weights,
    origin,
    row_weight,
    weight,
)
from pymc_hdplpcm.kernels.paths import (
    blend_at,
    deviation,
    has_memory,
    residual,
    staying_log_odds,
    widening,
)
from pymc_hdplpcm.kernels.rows import Row, move_and_compare, new_row, swap_position
from pymc_hdplpcm.kernels.shapes import Labels, NodePath, PerGroup, PerGroupPair, Point
from pymc_hdplpcm.kernels.state import NetworkArrays, PassInfo, State
from pymc_hdplpcm.kernels.variates import accepts, categorical, index_below

# The proposal's weight for staying, which saves the likelihood's cost where no move is likely.
_STAY = 0.05
# A stretch costs time in proportion to its length, so longer series than this try fewer long ones.
_SHORT_SERIES = 10


class Jump(NamedTuple):
    """A node goes from one group to another in the snapshots `start` to `stop` - 1."""

    node: int
    start: int
    stop: int
    old: int
    new: int  # `old` if there is nothing to try


class Proposer(NamedTuple):
    """What the proposal q depends on, and room to work it out."""

    weights: LabelWeights  # without the node that jumps
    closeness: PerGroupPair
    options: PerGroup


@kernel
def jump_nodes(
    rng: Generator,
    network: NetworkArrays,
    state: State,
    collapsed: bool,
    reach: float,
    first: int,
    pause: bool,
) -> PassInfo:
    """Try up to one jump for each snapshot and each node from `first` on.

    `reach` is the squared distance beyond which groups are proposed less often. With `pause` it
    stops after a node that jumped.
    """
    labels, proposer = state.labels, _new_proposer(state, collapsed)
    _favour_near_groups(state, proposer.closeness, reach)
    row, path = new_row(network, state), np.empty(state.positions.shape[:2])
    n_tried, n_accepted = 0, 0
    for i in range(first, network.n_nodes if len(state.group_var) > 1 else 0):
        count_path(proposer.weights, labels, i, -1.0)
        for _ in range(len(labels)):
            jump, log_ratio = _propose(rng, labels, proposer, i)
            if jump.new == jump.old:
                continue
            n_tried += 1
            log_ratio += _carry(state, jump, path)
            if _try_path(rng, network, state, row, jump, path, log_ratio):
                n_accepted += 1
                for t in range(jump.start, jump.stop):
                    labels[t, i] = jump.new
        count_path(proposer.weights, labels, i, 1.0)
        if pause and n_accepted:
            return PassInfo(i + 1, n_tried, n_accepted)
    return PassInfo(network.n_nodes, n_tried, n_accepted)


@kernel
def propose_jump(
    rng: Generator, network: NetworkArrays, state: State, collapsed: bool, i: int
) -> float:
    """Make one jump of node i, to a group near or far, and leave its acceptance to the caller.

    Returns the log acceptance ratio, which is -inf if no jump was made.
    """
    labels, proposer = state.labels, _new_proposer(state, collapsed)
    row, path = new_row(network, state), np.empty(state.positions.shape[:2])
    count_path(proposer.weights, labels, i, -1.0)
    jump, log_ratio = _propose(rng, labels, proposer, i)
    if jump.new == jump.old:
        return -math.inf
    log_ratio += _carry(state, jump, path)
    for t in range(jump.start, len(path)):
        log_ratio += move_and_compare(network, state, row, t, i, path[t])
    for t in range(jump.start, jump.stop):
        labels[t, i] = jump.new
    return log_ratio


@allocating
def _new_proposer(state: State, collapsed: bool) -> Proposer:
    """One to which all other groups are equally close."""
    n_groups = len(state.group_var)
    closeness = np.zeros((n_groups, n_groups))
    for a in range(n_groups):
        for b in range(n_groups):
            closeness[a, b] = _STAY**2 if a == b else 1.0
    return Proposer(new_label_weights(state, collapsed), closeness, np.empty(n_groups))


@helper
def _favour_near_groups(state: State, closeness: PerGroupPair, reach: float) -> None:
    """closeness(a, b) = (reach / (reach + 2σ_a² + 2σ_b² + |μ_a − μ_b|²))²."""
    for a in range(len(closeness)):
        closeness[a, a] = _STAY
        for b in range(a):
            squared = 0.0
            for k in range(state.positions.shape[1]):
                squared += (state.group_mean[a, k] - state.group_mean[b, k]) ** 2
            spread = reach + 2 * (state.group_var[a] + state.group_var[b])
            closeness[a, b] = closeness[b, a] = (reach / (spread + squared)) ** 2


@inline
def _propose(rng: Generator, labels: Labels, proposer: Proposer, i: int) -> tuple[Jump, float]:
    """A jump of node i, and the log of the first two factors of its acceptance ratio."""
    start, stop = _choose_stretch(rng, len(labels))
    old, options = labels[start, i], proposer.options
    staying = Jump(i, start, stop, old, old)
    for t in range(start + 1, stop):
        if labels[t, i] != old:  # no jump would lead back to a mixed stretch
            return staying, 0.0
    mass = _fill_options(labels, proposer, staying, old)
    jump = Jump(i, start, stop, old, categorical(rng, options, mass))
    if jump.new == old:
        return staying, 0.0
    over_forth = mass / options[jump.new]
    mass = _fill_options(labels, proposer, jump, jump.new)
    back = options[old] / mass
    return jump, math.log(over_forth * back) + _log_prior_ratio(labels, proposer.weights, jump)


@inline
def _choose_stretch(rng: Generator, n_times: int) -> tuple[int, int]:
    """One snapshot, all from it onward, all up to it, or the whole path."""
    t, kind = index_below(rng, n_times), rng.random()
    kind = 1 - (1 - kind) * max(1.0, n_times / _SHORT_SERIES)
    if kind < 0.6:
        return t, t + 1
    if kind < 0.75:
        return t, n_times
    return 0, t + 1 if kind < 0.9 else n_times


@inline
def _fill_options(labels: Labels, proposer: Proposer, jump: Jump, leaving: int) -> float:
    """q(leaving → g) ∝ closeness · √(p(entering g) · p(going on from g)). Returns their sum."""
    weights, closeness, options = proposer
    i, start, stop = jump.node, jump.start, jump.stop
    before, mass = origin(labels, start, i), 0.0
    for g in range(len(options)):
        prior = weight(weights, start, before, g)
        if stop < len(labels):
            prior *= weight(weights, stop, g, labels[stop, i]) / row_weight(weights, stop, g)
        options[g] = closeness[leaving, g] * math.sqrt(prior)
        mass += options[g]
    return mass


@inline
def _log_prior_ratio(labels: Labels, weights: LabelWeights, jump: Jump) -> float:
    """log p(new labels) / p(labels): the steps into the stretch, within it, and out of it."""
    i, start, stop, old, new = jump
    before = origin(labels, start, i)
    log_ratio = math.log(weight(weights, start, before, new) / weight(weights, start, before, old))
    for t in range(start + 1, min(stop + 1, len(labels))):
        to_new, to_old = (new, old) if t < stop else (labels[t, i], labels[t, i])
        ratio = weight(weights, t, new, to_new) / weight(weights, t, old, to_old)
        log_ratio += math.log(ratio * row_weight(weights, t, old) / row_weight(weights, t, new))
    return log_ratio


@inline
def _carry(state: State, jump: Jump, path: NodePath) -> float:
    """Write to `path[start:]` where the node would be, and return the change in its log prior."""
    if has_memory(state):
        return _carry_deviations(state, jump, path)
    _carry_residuals(state, jump, path)
    return 0.0


@helper
def _carry_deviations(state: State, jump: Jump, path: NodePath) -> float:
    i, start, stop, old, new = jump
    sd, change = math.sqrt(state.group_var[new]), 0.0
    for t in range(start, len(path)):
        for k in range(path.shape[1]):
            path[t, k] = state.positions[t, k, i]
            if t < stop:
                path[t, k] = state.group_mean[new, k] + sd * deviation(state, t, k, i)
    for t, outside in ((start, start - 1), (stop, stop)):
        if 0 < t < len(path):
            label = state.labels[outside, i]
            change += (int(label == new) - int(label == old)) * staying_log_odds(state, t, i)
    return change


@inline
def _carry_residuals(state: State, jump: Jump, path: NodePath) -> None:
    """shift_t = (1 − λ) shift_t−1, and in the stretch + λ(μ_b − μ_a) + (σ_b/σ_a − 1) residual_t."""
    i, start, stop, old, new = jump
    growth = math.sqrt(state.group_var[new] / state.group_var[old]) - 1
    for k in range(path.shape[1]):
        shift = 0.0
        for t in range(start, len(path)):
            shift *= 1 - blend_at(state, t)
            if t < stop:
                shift += blend_at(state, t) * (state.group_mean[new, k] - state.group_mean[old, k])
                shift += growth * residual(state, t, k, i) * widening(state, t)
            path[t, k] = state.positions[t, k, i] + shift


@inline
def _try_path(
    rng: Generator,
    network: NetworkArrays,
    state: State,
    row: Row,
    jump: Jump,
    path: NodePath,
    log_ratio: float,
) -> bool:
    """Move the node to `path`, or leave it, by delayed acceptance.

    The first test has `log_ratio` and the ties of the stretch. The second has the later ties, which
    change little.
    """
    for t in range(jump.start, len(path)):
        if _differs(state, t, jump.node, path[t]):  # in a long series, the shift dies out
            log_ratio += move_and_compare(network, state, row, t, jump.node, path[t])
        if t + 1 in (jump.stop, len(path)):
            if not accepts(rng, log_ratio):
                for s in range(jump.start, t + 1):
                    swap_position(state, s, jump.node, path[s])
                return False
            log_ratio = 0.0
    return True


@inline
def _differs(state: State, t: int, i: int, position: Point) -> bool:
    differs = False
    for k in range(len(position)):
        differs |= position[k] != state.positions[t, k, i]
    return differs
