"""The point estimate at one level, groups or blocs, with its posterior probabilities."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import SparseTable, by_snapshot, overlaps
from pymc_hdplpcm.results.draws import Draws, Ints
from pymc_hdplpcm.results.partition import alignment
from pymc_hdplpcm.results.partition.least_vi import least_vi
from pymc_hdplpcm.results.room import require_room

# In a draw of the blocs, the labels of the background and of a group without nodes come first.
_BACKGROUND, _EMPTY, _FIRST_BLOC = range(3)


class Level(ABC):
    """A point estimate of each snapshot's partition, with the draws that it summarises.

    Attributes
    ----------
    labels
        (time, node): each node's community; -1 where absent.
    background
        The communities that only collect isolates.
    indices, sampled
        The draws that are used, and their (draw, time, node) labels.
    """

    dim = "bloc"
    # If so, `matches` gives only one of the communities that a label's nodes are in.
    parts_groups = False

    def __init__(self, draws: Draws, labels: Ints, background: list[int], indices: Ints) -> None:
        self.draws, self.labels, self.background, self.indices = draws, labels, background, indices
        self.sampled = draws.labels if len(indices) == len(draws) else draws.labels[indices]
        self.count = int(labels.max()) + 1

    @property
    @abstractmethod
    def matches(self) -> Ints:
        """(draw, time, label): the community that each label stands for; `count` for none."""

    @abstractmethod
    def drawn(self, t: int, nodes: Ints) -> Ints:
        """(draw, node): each draw's own partition at this level."""

    @property
    @abstractmethod
    def n_columns(self) -> int:
        """Of `membership`: one a community, and one more if a draw may have others."""

    @cached_property
    def active(self) -> Ints:
        """`labels`, with -1 for the background too."""
        return np.where(np.isin(self.labels, self.background), -1, self.labels)

    def overlap(self, groups: Ints) -> SparseTable:
        """(group, community): the nodes in common over all snapshots, given the groups' labels."""
        return overlaps(groups, self.labels, groups.max() + 1, self.count)

    def matched(self, t: int, nodes: Ints) -> Ints:
        """(draw, node): the community of the given nodes in snapshot `t` of each draw."""
        return np.take_along_axis(self.matches[:, t], self.sampled[:, t, nodes], axis=1)

    @cached_property
    def certainty(self) -> Floats:
        """(time, node): the share of draws that give a node the community that it has here."""
        shares = np.full(self.labels.shape, np.nan)
        for t, row in enumerate(self.labels):
            nodes = np.flatnonzero(row >= 0)
            shares[t, nodes] = (self.matched(t, nodes) == row[nodes]).mean(axis=0)
        return shares

    def membership(self) -> Floats:
        """(time, node, community): the share of draws that put a node in each community."""
        require_room(
            (len(self.labels) + 2) * self.labels.shape[1] * self.n_columns,
            f"The membership of {self.labels.shape[1]:,} nodes in {self.count:,} {self.dim}s",
            "Use `probability()`, which has that of each node's own.",
        )
        shares = np.full((*self.labels.shape, self.n_columns), np.nan)
        for t, row in enumerate(self.labels):
            nodes = np.flatnonzero(row >= 0)
            counts = alignment.tally(self.matched(t, nodes).T, self.n_columns)
            shares[t, nodes] = counts / len(self.indices)
        return shares

    def co_clustering(self, t: int, nodes: Ints) -> Floats:
        """(node, node): the share of draws in which two nodes are together."""
        drawn = self.drawn(t, nodes)
        together = np.zeros((len(nodes), len(nodes)))
        for first in range(0, len(drawn), 255):  # bytes are quick to add, and count to 255
            counts = np.zeros(together.shape, dtype=np.uint8)
            for row in drawn[first : first + 255]:
                counts += (row[:, None] == row).view(np.uint8)
            together += counts
        absent = self.labels[t, nodes] < 0
        together[absent] = together[:, absent] = np.nan
        return together / len(drawn)

    def counts(self) -> Ints:
        """(draw, time): how many communities hold a present node."""
        drawn = (self.drawn(t, np.flatnonzero(row >= 0)) for t, row in enumerate(self.labels))
        return np.column_stack([np.count_nonzero(alignment.tally(part), axis=1) for part in drawn])


class Groups(Level):
    """The model's own clusters. A draw's groups are matched one to one with the estimate's."""

    dim = "group"

    def __init__(self, draws: Draws, labels: Ints, is_background: NDArray[np.bool_]) -> None:
        super().__init__(draws, labels, np.flatnonzero(is_background).tolist(), draws.spread(None))

    @cached_property
    def matches(self) -> Ints:
        size = self.draws.spec.max_groups
        return alignment.match_by_snapshot(self.sampled, self.labels, size, one_to_one=True)

    def drawn(self, t: int, nodes: Ints) -> Ints:
        return self.sampled[:, t, nodes]

    @property
    def n_columns(self) -> int:
        return self.count + 1


class Unions(Level):
    """A level of the hierarchy. A draw's group goes to the union that holds most of its nodes."""

    def __init__(self, groups: Level, of_group: Ints) -> None:
        active = np.delete(of_group, groups.background)
        labels = alignment.relabel(groups.labels, of_group)
        background = np.setdiff1d(of_group, active).tolist()
        super().__init__(groups.draws, labels, background, groups.indices)

    @cached_property
    def matches(self) -> Ints:
        size = self.draws.spec.max_groups
        return alignment.match_by_snapshot(self.sampled, self.labels, size, one_to_one=False)

    def drawn(self, t: int, nodes: Ints) -> Ints:
        return self.matched(t, nodes)

    @property
    def n_columns(self) -> int:
        return self.count


class Blocs(Level):
    """Each draw has blocs of its own, which are summarised and matched as the groups are.

    `drawn` is (draw, time, node), with -1 for the absent and the background. The estimate is made
    to nest with that of a `finer` or `coarser` level, as the draws do. Blocs are numbered in order
    of appearance, unless `numbering` maps those numbers to others.
    """

    def __init__(
        self,
        draws: Draws,
        indices: Ints,
        drawn: Ints,
        *,
        finer: Level | None = None,
        coarser: Level | None = None,
        numbering: Callable[[Ints], Ints] | None = None,
    ) -> None:
        present, self.parts_groups = draws.spec.network.present, draws.spec.memory
        self._drawn = np.where(drawn < 0, _BACKGROUND, drawn + _FIRST_BLOC).astype(np.int16)
        self._width = max(int(self._drawn.max()) + 1, _FIRST_BLOC)
        is_background = present & ((drawn < 0).mean(axis=0) > 0.5)
        parts, best = least_vi(self._drawn, present & ~is_background, self._width)
        if finer is not None:
            cells = by_snapshot(finer.active, finer.count)
            most = overlaps(cells, parts, len(parts) * finer.count, self._width).largest()
            parts = alignment.relabel(cells, most)
        if coarser is not None:
            for row, outer in zip(parts, coarser.active, strict=True):
                pairs = (row * coarser.count + outer)[row >= 0]
                row[row >= 0] = np.unique(pairs, return_inverse=True)[1]
        size = max(self._width, int(parts.max()) + 1)
        components = alignment.number_groups(parts, self._drawn, best, size)
        numbers = alignment.groups_of_components(components, size)
        labels = alignment.relabel_by_snapshot(components, numbers)
        labels[is_background] = labels.max() + 1
        labels = alignment.relabel(labels, alignment.order_of_appearance(labels, labels.max() + 1))
        if numbering is not None:
            labels = alignment.relabel(labels, numbering(labels))
        super().__init__(draws, labels, labels[is_background][:1].tolist(), indices)

    def of_draw(self, row: int) -> Ints:
        """(time, node): one draw's blocs, with -1 for the absent and the background."""
        return np.maximum(self._drawn[row].astype(np.int64) - _FIRST_BLOC, -1)

    def lies_between(self, finer: Level) -> bool:
        """Whether it differs both from a finer level and from one community of all."""
        own, other = (alignment.count_by_snapshot(level.active) for level in (self, finer))
        return bool((own > 1).any() and (own < other).any())

    @cached_property
    def _matching(self) -> Ints:
        return alignment.match_by_snapshot(self._drawn, self.labels, self._width, one_to_one=True)

    @cached_property
    def matches(self) -> Ints:
        of_label = np.full((*self._drawn.shape[:2], self.draws.spec.max_groups), _EMPTY, np.int16)
        time, node = np.nonzero(self.labels >= 0)
        for row, groups, blocs in zip(of_label, self.sampled, self._drawn, strict=True):
            for cells in (blocs[time, node] == _BACKGROUND, blocs[time, node] != _BACKGROUND):
                t, i = time[cells], node[cells]
                row[t, groups[t, i]] = blocs[t, i]
        return np.take_along_axis(self._matching, of_label, axis=2)

    def matched(self, t: int, nodes: Ints) -> Ints:
        return np.take_along_axis(self._matching[:, t], self.drawn(t, nodes), axis=1)

    def drawn(self, t: int, nodes: Ints) -> Ints:
        return self._drawn[:, t, nodes]

    @cached_property
    def n_columns(self) -> int:
        rows = enumerate(self.labels >= 0)
        lacks = any((self.matched(t, np.flatnonzero(row)) == self.count).any() for t, row in rows)
        return self.count + lacks
