"""One update of each node's factor, given a copy of all the others."""

from typing import Annotated, NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.candidate_chain import update_chain
from pymc_hdplpcm.kernels.candidate_step import Curvatures, differentiate, step_position
from pymc_hdplpcm.kernels.candidates import Support, add_candidate, drop_candidates, propose_group
from pymc_hdplpcm.kernels.expected_ties import (
    BY_MEAN,
    BY_VAR,
    DISTANCE,
    OBSERVED,
    OUTWARD,
    SHIFT,
    VALUE,
    WORK_ROWS,
    Candidate,
    Counted,
    add_derivatives,
    expectation,
    measure,
)
from pymc_hdplpcm.kernels.factors import (
    SLOTS,
    Doubles,
    GroupFactors,
    Indices,
    LabelPrior,
    Listed,
    Offsets,
    Paths,
    Singles,
)
from pymc_hdplpcm.kernels.families import FamilyConstants
from pymc_hdplpcm.kernels.jit import helper, inline, kernel
from pymc_hdplpcm.kernels.lanes import WIDTH, load, splat, store, total
from pymc_hdplpcm.kernels.panels import Panels, Partners, copy_partners

# The new candidates that a pass tries.
NOTHING, SNAPSHOTS, WHOLE_PATHS = range(3)
_STEPS_OF_A_NEWCOMER = 2
_HOPELESS = 8.0  # nats behind, at which a newcomer's position is not worth improving


class OtherFactors(NamedTuple):
    """All that a node's update reads and does not change."""

    family: FamilyConstants
    listed: Listed
    shifts: Singles  # what each listed dyad adds to its η; empty if none does
    partners: Partners
    panels: Panels
    offsets: Offsets
    groups: GroupFactors
    prior: LabelPrior


class PassSums(NamedTuple):
    """What a pass adds up. Each dyad is counted from both of its ends."""

    by_node: Annotated[Doubles, "side, node, 2"]  # BY_ETA and BY_ETA_VAR
    by_time: Annotated[Doubles, "time, 2"]  # the same
    by_group: Annotated[Doubles, "group, dim"]  # the derivative in a shift of all its members
    repulsion: Annotated[Doubles, "group, dim"]  # the sum of its members'
    # The derivative in the log of its members' gaps to its mean.
    by_stretch: Annotated[Doubles, "group"]
    outward: Annotated[Doubles, "group"]  # the information on η of the dyads that leave it
    distance: Annotated[Doubles, "group"]  # that of all its dyads, each times its distance
    logp: Annotated[Doubles, "time"]  # from a pass that only weighs, which adds up nothing else


class PassOptions(NamedTuple):
    rate: float  # the share of a Newton step that positions take
    relabels: bool
    proposes: int
    only_weighs: bool
    noise: Doubles  # for the choice among new candidates


class Scratch(NamedTuple):
    partners: Annotated[Singles, "side, field, partner"]  # panels of one node's listed dyads
    dyads: Annotated[Singles, "side, field, partner"]
    sizes: Annotated[Indices, "side"]
    rows: Annotated[Indices, "partner"]
    work: Annotated[Singles, "row, partner"]
    lanes: Annotated[Singles, "sum, lane"]
    sums: Annotated[Doubles, "time, slot, side, sum"]
    evidence: Annotated[Doubles, "time, slot"]
    messages: Annotated[Doubles, "time, slot + 1, slot"]
    slope: Annotated[Doubles, "2, dim"]
    usual_slope: Annotated[Doubles, "2, dim"]  # that of the likeliest candidate
    support: Support


@kernel
def update_nodes(
    paths: Paths, given: OtherFactors, options: PassOptions, first: int, last: int, slopes: PassSums
) -> None:
    """Update the nodes from `first` up to `last`. Others may be updated at the same time."""
    n_nodes, n_times, _, n_dims = paths.mean.shape
    n_sides, n_groups = len(given.offsets.effect), len(given.groups.var)
    longest = 0
    for side in range(n_sides):
        starts = given.listed.starts[(side * n_nodes + first) * n_times :]
        for cell in range((last - first) * n_times):
            longest = max(longest, starts[cell + 1] - starts[cell])
    room = (SLOTS * longest // WIDTH + 1) * WIDTH
    scratch = Scratch(
        np.ones((n_sides, given.partners.n_fields, room), np.float32),
        np.zeros((n_sides, 3, room), np.float32),
        np.zeros(n_sides, np.int32),
        np.zeros(room, np.int32),
        np.zeros((WORK_ROWS, max(room, given.panels.fields.shape[3])), np.float32),
        np.zeros((BY_MEAN + 2 * n_dims, WIDTH), np.float32),
        np.zeros((n_times, SLOTS, n_sides, BY_MEAN + 2 * n_dims)),
        np.zeros((n_times, SLOTS)),
        np.zeros((n_times, SLOTS + 1, SLOTS)),
        np.zeros((2, n_dims)),
        np.zeros((2, n_dims)),
        Support(options.noise, np.zeros(n_groups), np.zeros(n_groups, np.int32)),
    )
    for i in range(first, last):
        _update_node(paths, given, options, i, scratch, slopes)


@helper
def _update_node(
    paths: Paths,
    given: OtherFactors,
    options: PassOptions,
    i: int,
    scratch: Scratch,
    slopes: PassSums,
) -> None:
    n_times, groups, proposed = paths.group.shape[1], given.groups, -1
    if options.relabels:
        drop_candidates(paths, i)
    for t in range(n_times):
        if options.proposes == SNAPSHOTS or (options.proposes == WHOLE_PATHS and t == 0):
            when = t if options.proposes == SNAPSHOTS else -1
            proposed = propose_group(
                paths, given.listed, given.partners.likeliest, i, when, scratch.support
            )
        new = add_candidate(paths, groups, i, t, proposed) if proposed >= 0 else -1
        _gather_listed(given, i, t, scratch)
        _weigh_candidates(paths, given, options, i, t, new, scratch)
        for c in range(SLOTS * options.only_weighs):
            slopes.logp[t] += paths.chance[i, t, c] * scratch.evidence[t, c]
    if options.only_weighs:
        return
    if options.relabels:
        update_chain(paths, groups, given.prior, i, scratch.evidence, scratch.messages)
    for t in range(n_times):
        for c in range(SLOTS):
            if paths.group[i, t, c] >= 0:
                sums, slope = scratch.sums[t, c], scratch.slope
                curvatures = differentiate(paths, groups, i, t, c, sums, slope)
                _record(paths, groups, i, t, c, sums, slope, curvatures, slopes)
                step_position(paths, i, t, c, slope, curvatures, options.rate)


@inline
def _weigh_candidates(
    paths: Paths,
    given: OtherFactors,
    options: PassOptions,
    i: int,
    t: int,
    new: int,
    scratch: Scratch,
) -> None:
    """The one in slot `new` comes last, and first gets to adapt its position to its group.

    It takes none of the step that the likeliest one has yet to take. It would win by that alone
    wherever the ties hold positions firmly, whatever its group.
    """
    best, likeliest, groups, slope = -np.inf, 0, given.groups, scratch.slope
    count = 0
    for c in range(SLOTS):
        likeliest = c if paths.chance[i, t, c] > paths.chance[i, t, likeliest] else likeliest
        count += paths.group[i, t, c] >= 0
    wanted = options.only_weighs or (options.relabels and count > 1), not options.only_weighs
    for turn in range(1, SLOTS + 1):
        c = (new + turn) % SLOTS
        if paths.group[i, t, c] < 0:
            continue
        for left in range(_STEPS_OF_A_NEWCOMER * (c == new), -1, -1):
            scratch.evidence[t, c] = _weigh(paths, given, i, t, c, wanted, scratch)
            if not left or scratch.evidence[t, c] < best - _HOPELESS:
                break
            sums = scratch.sums[t]
            differentiate(paths, groups, i, t, likeliest, sums[likeliest], scratch.usual_slope)
            curvatures = differentiate(paths, groups, i, t, c, sums[c], slope)
            for d in range(slope.shape[1]):
                slope[0, d] -= scratch.usual_slope[0, d]
            step_position(paths, i, t, c, slope, curvatures, 1.0)
        best = max(best, scratch.evidence[t, c])


@inline
def _gather_listed(given: OtherFactors, i: int, t: int, scratch: Scratch) -> None:
    """Panels of the partners in the node's listed dyads, and beside them those dyads."""
    listed, partners = given.listed, given.partners
    n_nodes, n_times = listed.present.shape
    for side in range(len(scratch.sizes)):
        dyads, cell, size = scratch.dyads[side], (side * n_nodes + i) * n_times + t, 0
        for entry in range(listed.starts[cell], listed.starts[cell + 1]):
            other, value = listed.partner[entry] * n_times + t, listed.value[entry]
            is_observed = not np.isnan(value)
            for row in range(partners.starts[other], partners.starts[other + 1]):
                scratch.rows[size] = row * partners.n_fields
                dyads[VALUE, size] = value if is_observed else 0.0
                dyads[SHIFT, size] = given.shifts[entry] if len(given.shifts) else 0.0
                dyads[OBSERVED, size] = is_observed
                size += 1
        scratch.sizes[side] = size
        copy_partners(partners, scratch.rows, size, scratch.partners[side])


@inline
def _weigh(
    paths: Paths,
    given: OtherFactors,
    i: int,
    t: int,
    c: int,
    wanted: tuple[bool, bool],
    scratch: Scratch,
) -> float:
    """Return one candidate's expected log-likelihood, and fill its sums: each if it is `wanted`.

    The group's panel takes every dyad to have no tie, which the listed ones then put right.
    """
    lanes, sums, offsets, work = scratch.lanes, scratch.sums[t, c], given.offsets, scratch.work
    if not given.listed.present[i, t]:
        sums.fill(0.0)
        return 0.0
    k, n_sides, logp = paths.group[i, t, c], len(sums), 0.0
    row, has_panel = min(k, given.panels.sizes.shape[1] - 1), not given.listed.is_complete
    for side in range(n_sides):
        offset = offsets.baseline[t] + offsets.effect[side, i]
        offset_var = offsets.baseline_var[t] + offsets.effect_var[side, i]
        own = Candidate(i, k, paths.mean[i, t, c], float(paths.var[i, t, c]), offset, offset_var)
        for part in range(1 + has_panel):
            panel = given.panels.fields[t, row] if part else scratch.partners[side]
            size = int(given.panels.sizes[t, row] if part else scratch.sizes[side])
            of_zero = 1.0 if part else -1.0 * has_panel
            counted = Counted(size, of_zero, part == 0, scratch.dyads[side])
            measure(own, panel, size, n_sides - 1 - side, work)
            if wanted[0]:
                logp += expectation(given.family, counted, work)
            if wanted[1] and size:
                add_derivatives(given.family, own, panel, counted, work, lanes)
        for index in range(len(lanes) * wanted[1]):
            sums[side, index] = total(load(lanes, (index, 0)))
            store(lanes, (index, 0), splat(0.0, lanes))
    return logp


@inline
def _record(
    paths: Paths,
    groups: GroupFactors,
    i: int,
    t: int,
    c: int,
    sums: Doubles,
    slope: Doubles,
    curvatures: Curvatures,
    slopes: PassSums,
) -> None:
    k, chance = paths.group[i, t, c], paths.chance[i, t, c]
    for side in range(len(sums)):
        for index in range(BY_VAR):
            slopes.by_node[side, i, index] += chance * sums[side, index]
            slopes.by_time[t, index] += chance * sums[side, index]
        slopes.outward[k] += chance * sums[side, OUTWARD]
        slopes.distance[k] += chance * sums[side, DISTANCE]
    by_stretch = slope.shape[1] * (1 - paths.var[i, t, c] * (curvatures.prior + curvatures.ties))
    for d in range(slope.shape[1]):
        slopes.by_group[k, d] += chance * slope[0, d]
        slopes.repulsion[k, d] += chance * slope[1, d]
        by_stretch += slope[0, d] * (paths.mean[i, t, c, d] - groups.mean[k, d])
    slopes.by_stretch[k] += chance * by_stretch
