"""One level of the answer, groups or blocs, and how sure the draws are of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pymc_hdplpcm.results.alignment import match_by_snapshot
from pymc_hdplpcm.results.draws import Draws, Floats, Ints


@dataclass(frozen=True, eq=False)
class Level:
    """`labels` is (time, node), and `of_group` gives each group's community at this level."""

    draws: Draws
    labels: Ints
    of_group: Ints
    are_blocs: bool

    @property
    def count(self) -> int:
        return len(np.unique(self.of_group))

    @property
    def dim(self) -> str:
        return "bloc" if self.are_blocs else "group"

    @property
    def n_columns(self) -> int:
        """A draw can have groups that the estimate lacks, which share one more column."""
        return self.count + (not self.are_blocs)

    @property
    def width(self) -> int:
        """A bound on the numbers in `labels` and in `drawn`."""
        return max(self.count + 1, self.draws.spec.max_groups)

    @cached_property
    def matches(self) -> Ints:
        """(draw, time, label): the community that each label of each draw stands for."""
        return match_by_snapshot(
            self.draws.labels,
            self.labels,
            self.draws.spec.max_groups,
            one_to_one=not self.are_blocs,
        )

    def matched(self, t: int, nodes: Ints) -> Ints:
        """(draw, node): the community of the given nodes in snapshot `t` of each draw."""
        return np.take_along_axis(self.matches[:, t], self.draws.labels[:, t, nodes], axis=1)

    def drawn(self, t: int, nodes: Ints) -> Ints:
        """(draw, node): each draw's own partition at this level. Groups keep the draw's labels."""
        return self.matched(t, nodes) if self.are_blocs else self.draws.labels[:, t, nodes]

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
        shares = np.full((*self.labels.shape, self.n_columns), np.nan)
        for t, row in enumerate(self.labels):
            nodes = np.flatnonzero(row >= 0)
            matched = self.matched(t, nodes)
            for k in range(self.n_columns):
                shares[t, nodes, k] = (matched == k).mean(axis=0)
        return shares

    def co_clustering(self, t: int, nodes: Ints) -> Floats:
        """(node, node): the share of draws in which two nodes are together."""
        drawn = self.drawn(t, nodes)
        together = np.zeros((len(nodes), len(nodes)))
        for label in np.unique(drawn):
            is_member = (drawn == label).astype(np.float32)
            together += is_member.T @ is_member
        absent = self.labels[t, nodes] < 0
        together[absent] = together[:, absent] = np.nan
        return together / len(drawn)

    def transitions(self) -> Floats:
        """(step, community, next community or another): mean chances, NaN from an empty one.

        Labels are matched in each snapshot, since a label can pass to other nodes between two.
        """
        n_steps, size, other = len(self.labels) - 1, self.draws.spec.max_groups, self.count
        chances = self.draws["transitions"].reshape(len(self.draws), -1, size, size)
        chances = np.broadcast_to(chances, (len(self.draws), n_steps, size, size))
        offsets = size * np.arange(len(self.draws))[:, None]
        moving = np.zeros((n_steps, other + 1, other + 1))
        for t, table in enumerate(moving):
            drawn = self.draws.labels[:, t, self.labels[t] >= 0]
            sizes = np.bincount((drawn + offsets).ravel(), minlength=offsets.size * size)
            before, after = self.matches[:, t], self.matches[:, t + 1]
            after = np.where(after == other, before, after)  # a label that empties keeps its name
            movers = sizes.reshape(-1, size, 1) * chances[:, t]
            np.add.at(table, (before[:, :, None], after[:, None]), movers)
        totals = moving[:, :other].sum(axis=2, keepdims=True)
        return moving[:, :other] / np.where(totals > 0, totals, np.nan)

    def counts(self) -> Ints:
        """(draw, time): how many communities hold a present node."""
        counts = np.zeros((len(self.draws), len(self.labels)), dtype=np.int64)
        for t, row in enumerate(self.labels):
            used = np.zeros((len(self.draws), self.width), dtype=bool)
            np.put_along_axis(used, self.drawn(t, np.flatnonzero(row >= 0)), True, axis=1)
            counts[:, t] = used.sum(axis=1)
        return counts
