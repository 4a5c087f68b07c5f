"""The blocs of each draw: its groups, joined snapshot by snapshot as a planted partition.

docs/results.md states the rule, in the symbols that the comments here use. A cell is a group in a
snapshot. A is a sparse table of cells and E the product of their activities, so the work grows
with the ties and not with the pairs of groups.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import entr

from pymc_hdplpcm.kernels.tables import SparseTable, by_snapshot, stacked
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results.draws import Draws, Floats, Ints
from pymc_hdplpcm.results.partition.alignment import last_seen
from pymc_hdplpcm.results.partition.bloc_search import best_blocs, linked_groups
from pymc_hdplpcm.results.partition.contacts import (
    BACKGROUND_DEGREE,
    Links,
    activities,
    as_table,
    background_groups,
    divide,
    links_of,
)
from pymc_hdplpcm.results.partition.gaps import needed_across_gaps
from pymc_hdplpcm.results.partition.threads import in_threads
from pymc_hdplpcm.spec import ModelSpec

BACKGROUND, EMPTY = 0, 1  # the numbers that no other bloc of a draw takes

# In nats: for a node that changes bloc, and for all that go from one group to another together.
_COST_OF_A_MOVE, _MOST_COST = 3.0, 12.0
# The share of the labels' entropy that each snapshot pays. Groups were fitted to the same ties, so
# without it a chance cluster is cut off a large bloc.
_COST_OF_DIVISION = 0.15
_FIRST_RATIOS = 1.8, 0.5  # the resolution starts at 1, as in modularity
_MOST_ROUNDS = 6


class Evidence(NamedTuple):
    """A is `observed`. E is the product of two (time, group) activities, or `own` for one group."""

    observed: SparseTable
    activity: Floats
    own: Floats

    def within(self) -> Floats:
        """(time, group): A / E of each group with itself."""
        is_own = self.observed.rows == self.observed.columns
        inside = np.zeros(self.own.size)
        inside[self.observed.columns[is_own]] = self.observed.values[is_own]
        return divide(inside.reshape(self.own.shape), self.own)

    def ratios(self, blocs: Ints) -> tuple[float, float]:
        """ω₁ and ω₀: A / E inside the (time, group) blocs, and between them."""
        cells = by_snapshot(blocs, blocs.max() + 1).ravel()
        observed = self.observed.sum_within(cells)
        squares = np.square(np.bincount(cells, self.activity.ravel())).sum()
        inside = squares - (self.activity**2 - self.own).sum()
        outside = np.square(self.activity.sum(axis=1)).sum() - squares
        return (observed + 1) / (inside + 1), (self.observed.values.sum() - observed + 1) / (
            outside + 1
        )


def blocs_of_draws(draws: Draws, indices: Ints) -> tuple[Ints, Ints]:
    """The blocs of the (draw, time, node) and of the (draw, time, label), numbered draw by draw."""
    network, size, labels = draws.spec.network, draws.spec.max_groups, draws.labels
    has_positions = "positions" in draws
    positions = draws["positions"] if has_positions else None
    if not has_positions and size > 1:
        notify(
            "The fit holds no `positions`, so the blocs rest on ties alone and may merge groups "
            "that stand apart. Keep `positions` in `var_names`, or choose a level with `blocs(n)`."
        )
    rule = BlocRule(draws.spec)
    of_node = np.zeros((len(indices), *network.present.shape), dtype=np.int16)
    of_label = np.zeros((len(indices), network.n_times, size), dtype=np.int16)

    def fill(row: int) -> None:
        points = None if positions is None else positions[indices[row]]
        of_node[row], of_label[row] = rule.apply(labels[indices[row]].astype(np.int64), points)

    in_threads(fill, range(len(indices)))
    return of_node, of_label


class BlocRule:
    """The rule for one network, with all that is the same in every draw."""

    def __init__(self, spec: ModelSpec) -> None:
        self.network, self.size, self.unit = spec.network, spec.max_groups, spec.unit
        self.links, self.degrees = links_of(spec, borrows=True), spec.network.degrees()
        n_cells, n_nodes = self.degrees.size, self.network.n_nodes
        onward = sparse.eye_array(n_cells, k=n_nodes, format="csr")
        self.steps = as_table(onward + onward.T)  # from each node to itself in the next snapshot
        self.worth = -_COST_OF_DIVISION * entr(np.arange(n_nodes + 1))  # of a bloc, by its size

    def apply(self, labels: Ints, positions: Floats | None) -> tuple[Ints, Ints]:
        """The blocs of one draw's (time, node) and (time, label)."""
        is_idle = self._idle(labels)
        is_active = self.network.present & ~is_idle
        blocs = np.full((len(labels), self.size), EMPTY)
        blocs[np.nonzero(is_idle)[0], labels[is_idle]] = BACKGROUND
        if is_active.any():
            is_used = np.bincount(labels[is_active], minlength=self.size) > 0
            groups = np.where(is_active, (is_used.cumsum(dtype=np.int32) - 1)[labels], -1)
            joined = self._join(groups, positions)
            blocs[:, is_used] = np.where(joined < 0, blocs[:, is_used], joined + EMPTY + 1)
        return np.where(is_idle, BACKGROUND, np.take_along_axis(blocs, labels, axis=1)), blocs

    def _idle(self, labels: Ints) -> NDArray[np.bool_]:
        """(time, node): a background group's nodes of few ties, and isolates that fill a group."""
        network, degrees, present = self.network, self.degrees, self.network.present
        is_idle, is_alone = np.zeros(labels.shape, dtype=bool), degrees[present] == 0
        if is_alone.any() and network.n_observed:
            cells = by_snapshot(labels, self.size)[present]
            is_most = 2 * np.bincount(cells, is_alone) > np.bincount(cells)
            is_idle[present] = background_groups(labels, degrees, network)[labels[present]]
            is_idle &= degrees <= max(BACKGROUND_DEGREE * degrees[present].mean(), 1)
            is_idle[present] |= is_alone & is_most[cells]
        return is_idle

    def _join(self, groups: Ints, positions: Floats | None) -> Ints:
        """(time, group): the blocs, in turn with the two ratios that they imply; -1 where empty."""
        shape = n_times, count = len(groups), int(groups.max()) + 1
        cells = by_snapshot(groups, count)
        sizes = np.bincount(cells.ravel() + 1, minlength=n_times * count + 1)[1:].reshape(shape)
        evidence = _weigh(self.links.gathered(cells, sizes.size), sizes)
        activity, bonds = evidence.activity, self._bonds(groups, count)
        gaps = SparseTable(np.zeros(sizes.size + 1, np.int64), np.zeros(0, np.int32), np.zeros(0))
        if positions is not None:
            gaps = needed_across_gaps(cells, positions, self.unit, activity, evidence.within())
        across_gaps = activity.ravel()[gaps.rows] * activity.ravel()[gaps.columns]

        gains, (_, of_gaps, of_bonds) = stacked(evidence.observed, gaps, bonds)
        start, (inside, outside) = linked_groups(bonds, *shape), _FIRST_RATIOS
        for _ in range(_MOST_ROUNDS):
            contrast = np.log(inside / outside)
            resolution = max((inside - outside) / contrast, 1)
            gains.values[of_gaps] = np.minimum(resolution - gaps.values, 0) * across_gaps
            gains.values[of_bonds] = bonds.values / contrast
            masses = np.sqrt(resolution) * activity
            blocs = best_blocs(gains, masses, sizes, self.worth / contrast, start)
            before, (inside, outside) = (inside, outside), evidence.ratios(blocs)
            if abs(inside / before[0] - 1) + abs(outside - before[1]) < 1e-9:
                break
            if not inside > 1 > outside:
                break
        return np.where(sizes > 0, blocs, -1)

    def _bonds(self, groups: Ints, count: int) -> SparseTable:
        """The cost of parting a cell from one of the next snapshot, across any absence."""
        comes_back = np.logical_or.accumulate(groups[::-1] >= 0)[::-1]
        held = by_snapshot(np.where(comes_back, last_seen(groups), -1), count)
        flows = self.steps.gathered(held, len(groups) * count)
        return flows.with_values(np.minimum(_COST_OF_A_MOVE * flows.values, _MOST_COST))


def _weigh(links: Links, sizes: Ints) -> Evidence:
    """Contacts and their expectation, damped for hubs and worth as much as the ties."""
    (contacts, ties), rows = links.contacts(sizes.ravel().astype(float)), links.ties.rows

    def by_cell(values: Floats) -> Floats:
        return np.bincount(rows, values, sizes.size).reshape(sizes.shape)

    degrees = by_cell(contacts.values)
    usual = divide(degrees.sum(axis=1), sizes.sum(axis=1))[:, None]
    weights = divide(sizes, degrees + usual * sizes)
    damped = weights * by_cell(contacts.values * weights.ravel()[contacts.columns])
    weights *= np.sqrt(divide(by_cell(ties).sum(axis=1), damped.sum(axis=1)))[:, None]
    observed = contacts.values * weights.ravel()[rows] * weights.ravel()[contacts.columns]
    activity = weights * activities(degrees, sizes)
    return Evidence(
        contacts.with_values(observed), activity, divide(activity**2 * (sizes - 1), sizes)
    )
