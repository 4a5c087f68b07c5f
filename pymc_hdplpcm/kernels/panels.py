"""The partners against which a node's missing ties are weighed, without visiting all pairs.

Each group has a panel in each snapshot: all candidates of all nodes if they fit, and otherwise a
Horvitz-Thompson sample that favours those whom the group is likely to meet. Sums over a panel are
unbiased for sums over the snapshot. Where nothing is sampled, all groups can share one panel.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.factors import (
    NEGLIGIBLE,
    SLOTS,
    Doubles,
    Indices,
    Offsets,
    Paths,
    Singles,
)
from pymc_hdplpcm.kernels.jit import inline, kernel
from pymc_hdplpcm.kernels.lanes import PADDING, WIDTH, gather, if_less, load, splat, store, total

# A partner's fields. Each side's effect and its variance follow, and then the coordinates.
WEIGHT, NODE, GROUP, VAR, EFFECTS = range(5)


class Partners(NamedTuple):
    """A copy of the present nodes' candidates, which stays as it is while nodes are updated."""

    # By node and time. A last row, of weight zero, pads the panels.
    rows: Annotated[Singles, "(candidate + 1, field)"]
    n_fields: int
    starts: Annotated[Indices, "(node, time) + 1"]
    by_group: Annotated[Indices, "candidate"]  # the rows by time and group
    group_starts: Annotated[Indices, "(time, group) + 1"]
    mass: Annotated[Doubles, "candidate + 1"]  # chance times activity, summed along `by_group`
    likeliest: Annotated[Indices, "node, time"]  # the group


class Panels(NamedTuple):
    fields: Annotated[Singles, "time, group, field, partner"]  # padded with partners of weight zero
    sizes: Annotated[Indices, "time, group"]


@kernel
def list_partners(
    paths: Paths, offsets: Offsets, present: NDArray[np.bool_], n_groups: int
) -> Partners:
    n_nodes, n_times, _, n_dims = paths.mean.shape
    n_sides = len(offsets.effect)
    starts = np.zeros(n_nodes * n_times + 1, np.int32)
    group_starts = np.zeros(n_times * n_groups + 2, np.int32)
    likeliest = np.zeros((n_nodes, n_times), np.int32)
    count = 0
    for i in range(n_nodes):
        for t in range(n_times):
            best = 0
            for c in range(SLOTS):
                best = c if paths.chance[i, t, c] > paths.chance[i, t, best] else best
                if present[i, t] and paths.chance[i, t, c] >= NEGLIGIBLE:
                    group_starts[t * n_groups + paths.group[i, t, c] + 2] += 1
                    count += 1
            likeliest[i, t] = paths.group[i, t, best]
            starts[i * n_times + t + 1] = count
    for cell in range(1, len(group_starts)):
        group_starts[cell] += group_starts[cell - 1]

    rows = np.empty((count + 1, EFFECTS + 2 * n_sides + n_dims), np.float32)
    for field in range(rows.shape[1]):
        rows[count, field] = field != WEIGHT
    by_group, mass = np.zeros(count, np.int32), np.zeros(count + 1)
    row = 0
    for i in range(n_nodes):
        activity = 0.0
        for side in range(n_sides):
            activity += np.exp(min(max(offsets.effect[side, i], -5.0), 5.0))
        for t in range(n_times):
            for c in range(SLOTS):
                if present[i, t] and paths.chance[i, t, c] >= NEGLIGIBLE:
                    rows[row, WEIGHT], rows[row, NODE] = paths.chance[i, t, c], i
                    rows[row, GROUP], rows[row, VAR] = paths.group[i, t, c], paths.var[i, t, c]
                    for side in range(n_sides):
                        rows[row, EFFECTS + 2 * side] = offsets.effect[side, i]
                        rows[row, EFFECTS + 2 * side + 1] = offsets.effect_var[side, i]
                    for d in range(n_dims):
                        rows[row, EFFECTS + 2 * n_sides + d] = paths.mean[i, t, c, d]
                    cell = t * n_groups + paths.group[i, t, c] + 1
                    place = group_starts[cell]
                    by_group[place], mass[place + 1] = row, activity * paths.chance[i, t, c]
                    group_starts[cell] += 1
                    row += 1
    for place in range(count):
        mass[place + 1] += mass[place]
    flat = rows.reshape(rows.size)
    return Partners(flat, rows.shape[1], starts, by_group, group_starts[:-1], mass, likeliest)


@inline
def copy_partners(partners: Partners, firsts: Indices, size: int, panel: Singles) -> None:
    """Fill a (field, partner) panel with the rows that begin at the `firsts`."""
    for spare in range(size, -(-size // WIDTH) * WIDTH):
        firsts[spare] = len(partners.rows) - partners.n_fields
    for j in range(0, size, WIDTH):
        for field in range(partners.n_fields):
            store(panel, (field, j), gather(partners.rows, (field,), firsts, j))


@kernel
def fill_panels(partners: Partners, nearness: Singles, uniforms: Doubles, panels: Panels) -> None:
    """`nearness` is (panel, group), and `uniforms` (time, panel)."""
    (n_times, n_panels, _, room), n_groups = panels.fields.shape, nearness.shape[1]
    width = -(-n_groups // PADDING) * PADDING
    counts, masses, lengths = np.zeros(width), np.zeros(width), np.zeros(width)
    firsts, factors = np.zeros(room, np.int32), np.zeros(room, np.float32)
    for t in range(n_times):
        starts = partners.group_starts[t * n_groups : (t + 1) * n_groups + 1]
        for h in range(n_groups):
            counts[h] = starts[h + 1] - starts[h]
            masses[h] = partners.mass[starts[h + 1]] - partners.mass[starts[h]]
        for k in range(n_panels):
            panel, size = panels.fields[t, k], 0
            for h in range(n_groups):
                lengths[h] = nearness[k, h] * masses[h]
            spacing = 0.0
            if starts[n_groups] - starts[0] > room:
                spacing = _spacing(lengths, counts, room - 2)
            ahead = uniforms[t, k] * spacing
            for h in range(n_groups):
                length = lengths[h]
                if length >= spacing * counts[h]:
                    for place in range(starts[h], starts[h + 1]):
                        firsts[size] = partners.by_group[place] * partners.n_fields
                        factors[size], size = 1.0, size + 1
                    continue
                place = starts[h] - 1
                while ahead < length:
                    at = partners.mass[starts[h]] + ahead / nearness[k, h]
                    hit = _place_of(partners.mass, at, max(place, starts[h]), starts[h + 1])
                    if hit != place:
                        share = nearness[k, h] * (partners.mass[hit + 1] - partners.mass[hit])
                        firsts[size] = partners.by_group[hit] * partners.n_fields
                        factors[size], size = max(spacing / share, 1.0), size + 1
                    place, ahead = hit, ahead + spacing
                ahead -= length
            panels.sizes[t, k] = size
            copy_partners(partners, firsts, size, panel)
            for j in range(0, size, WIDTH):
                store(panel, (WEIGHT, j), load(panel, (WEIGHT, j)) * load(factors, (j,)))


@inline
def _spacing(lengths: Doubles, counts: Doubles, room: int) -> float:
    """The step of the systematic sample, in the room left by the groups that are taken whole."""
    spacing, left = 1e30, -1.0
    for _ in range(5):
        sampled = whole = splat(0.0, lengths)
        for h in range(0, len(lengths), WIDTH):
            own, count = load(lengths, (h,)), load(counts, (h,))
            sampled += if_less(own, spacing * count, own, 0.0)
            whole += if_less(own, spacing * count, 0.0, count)
        length, free = total(sampled), room - total(whole)
        if free == left or free < 1:
            break
        spacing, left = length / free, free
    return spacing


@inline
def _place_of(mass: Doubles, at: float, low: int, high: int) -> int:
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if mass[middle] <= at else (low, middle)
    return low
