"""Nodes that go from one community to another together, in numbers beyond random switching.

A flow is the nodes that go from one community to another in one step. Under the null hypothesis,
which the manual calls wandering, nodes switch independently: a flow is Poisson, with a mean in
proportion to the sizes of its two communities. Some pairs of communities trade more nodes than
others, so each pair has a rate of its own, from a gamma law around the network's. All of this is
estimated from the other flows, and the flow is tested against the negative binomial law that they
predict, with Bonferroni's correction for all steps and pairs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import last_seen, next_seen, tally
from pymc_hdplpcm.results.partition.life_cycle import SIGNIFICANCE_LEVEL, Event


class _Moves(NamedTuple):
    """One entry for each step in which a node may have moved: several, if it was absent."""

    step: Ints
    node: Ints
    source: Ints
    target: Ints
    move: Ints  # the same number for all entries of one move

    def without(self, is_explained: NDArray[np.bool_]) -> "_Moves":
        """Drop each move that has one of the marked entries, with all its other entries."""
        keeps = ~np.isin(self.move, self.move[is_explained])
        return _Moves(*(column[keeps] for column in self))


def defections(labels: Ints, others: list[Event], min_size: int) -> list[Event]:
    """The defections in (time, node) labels, apart from the moves that the `others` explain.

    A defection inflates the estimated null rate, so the search is repeated without those found.
    """
    before, after = last_seen(labels)[:-1], next_seen(labels)[1:]
    is_tracked = (before >= 0) & (after >= 0)
    before, after = np.where(is_tracked, before, -1), np.where(is_tracked, after, -1)
    step, node = np.nonzero(before != after)
    times_seen = np.cumsum(labels >= 0, axis=0)[step, node]
    move = node * len(before) + times_seen
    moves = _Moves(step, node, before[step, node], after[step, node], move)

    is_explained = np.zeros(step.size, bool)
    for event in others:
        rows = slice(*np.searchsorted(step, [event.t - 1, event.t]))
        old, new = event.communities(before[event.t - 1], after[event.t - 1])
        leaves = np.isin(moves.source[rows], old) | (event.kind == "birth")
        is_explained[rows] |= leaves & (np.isin(moves.target[rows], new) | (event.kind == "death"))
    moves = moves.without(is_explained)

    width = int(labels.max()) + 2
    sizes_before, sizes_after = (tally(side + 1, width)[:, 1:] for side in (before, after))
    is_present = labels >= 0
    found: list[Event] = []
    while moves.step.size:
        flows = _Flows(moves, sizes_before, sizes_after)
        candidates = []
        for flow in np.flatnonzero(flows.size >= min_size).tolist():
            s, source, target = flows.step[flow], flows.source[flow], flows.target[flow]
            is_partial = min(sizes_before[s, source], sizes_after[s, target]) > flows.size[flow]
            if is_partial and flows.p_value(flow) < SIGNIFICANCE_LEVEL:
                entries = np.flatnonzero(flows.of_entry == flow)
                n_present = is_present[s : s + 2, moves.node[entries]].sum()
                candidates.append((-entries.size, -n_present, -s, flow, entries))
        if not candidates:
            break
        # A move during an absence fits several steps. Take the one with the most nodes present.
        is_explained = np.zeros(moves.step.size, bool)
        for *_, flow, entries in sorted(candidates):
            if not np.isin(moves.move[entries], moves.move[is_explained]).any():
                is_explained[entries], s = True, flows.step[flow]
                leaves, joins = before[s] == flows.source[flow], after[s] == flows.target[flow]
                parts = [leaves & joins, leaves & ~joins, joins & ~leaves]
                found.append(Event("defection", s + 1, [*map(np.flatnonzero, parts)], entries.size))
        moves = moves.without(is_explained)
    return found


class _Flows:
    """The nonempty flows, and their law under the null hypothesis.

    A flow's exposure is its mean at a rate of 1. It is the same both ways, and with time reversed.
    """

    def __init__(self, moves: _Moves, sizes_before: Ints, sizes_after: Ints) -> None:
        count = sizes_before.shape[1]
        keys = (moves.step * count + moves.source.astype(np.int64)) * count + moves.target
        keys, self.of_entry, self.size = np.unique(keys, return_inverse=True, return_counts=True)
        self.step, self.source, self.target = keys // count**2, keys // count % count, keys % count
        n_before, n_after = (np.count_nonzero(x, axis=1) for x in (sizes_before, sizes_after))
        self.n_tests = (n_before * n_after - np.count_nonzero(sizes_before * sizes_after, 1)).sum()

        sizes = (sizes_before + sizes_after) / 2
        weights = sizes / np.sqrt(np.maximum(sizes.sum(axis=1, keepdims=True), 1))
        self.exposure = weights[self.step, self.source] * weights[self.step, self.target]
        self.step_exposure = weights.sum(axis=1) ** 2 - np.square(weights).sum(axis=1)

        ends = np.sort([self.source, self.target], axis=0)
        pairs, self.pair = np.unique(ends[0] * count + ends[1], return_inverse=True)
        self.pair_size = np.bincount(self.pair, self.size)
        self.pair_exposure = 2 * (weights[:, pairs // count] * weights[:, pairs % count]).sum(0)
        # Over all pairs, those without a move too, and with no table of them all.
        of_itself = np.square(np.square(weights).sum(axis=0)).sum()
        self.squared_exposures = 2 * (np.square(weights @ weights.T).sum() - of_itself)

    def p_value(self, flow: int) -> float:
        """The flow's p-value, with Bonferroni's correction."""
        pair, step = self.pair[flow], self.step[flow]
        # One more flow of this pair may be a defection too, as when the same nodes come back.
        rest = np.flatnonzero((self.pair == pair) & (self.step != step) & (self.size > 2))
        left_out = [flow, *rest[np.argsort(-self.size[rest], kind="stable")[:1]]]
        sizes, exposures = self.pair_size.copy(), self.pair_exposure.copy()
        sizes[pair] -= self.size[left_out].sum()
        exposures[pair] -= self.exposure[left_out].sum()
        n_moves = sizes.sum() + 1  # so that a network without any has some rate
        rate = n_moves / (self.step_exposure.sum() - self.exposure[left_out].sum())

        # The squared coefficient of variation of the pairs' rates, by the method of moments.
        squares = self.squared_exposures - self.pair_exposure[pair] ** 2 + exposures[pair] ** 2
        excess = sizes @ (sizes - 1 - 2 * rate * exposures) / (rate**2 * squares) + 1
        shape = 1 / (max(excess, 0) + 1 / n_moves)

        exposure = self.exposure[flow] * self._rate_ratio(flow, rate)
        posterior_rate = shape / rate + exposures[pair]
        tail = betainc(self.size[flow], shape + sizes[pair], exposure / (exposure + posterior_rate))
        return float(self.n_tests * tail)

    def _rate_ratio(self, flow: int, rate: float) -> float:
        """The step's rate over the network's, without this flow and the largest other."""
        step = self.step[flow]
        others = np.delete(self.size, flow)[np.delete(self.step, flow) == step]
        expected = rate * (self.step_exposure[step] - self.exposure[flow])
        # A pseudo-count of one shrinks the ratio toward 1 in a step with few moves.
        return max((others.sum() - others.max(initial=0) + 1) / (expected + 1), 1)
