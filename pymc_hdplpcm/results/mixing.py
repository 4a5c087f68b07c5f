"""How strongly the groups are tied to each other, and the union of groups that explains it best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import rel_entr

from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.results.alignment import contingency
from pymc_hdplpcm.results.draws import Floats, Ints

_TOLERANCE = 1e-9


class Mixing(NamedTuple):
    """Counts between groups; a pair of nodes is counted from both of its ends.

    `ties` and observed `pairs` are (time, group, group), and `sizes` is (time, group). Of the nodes
    that are no isolates, `active` has the sizes and `flows` the moves: (step, group, next group).
    `ties_before` and `ties_after` are `flows` with each node counted once for each of its ties.
    """

    ties: Floats
    pairs: Floats
    sizes: Floats
    active: Floats
    flows: Floats
    ties_before: Floats
    ties_after: Floats

    def merged(self, of_group: Ints) -> "Mixing":
        member = np.eye(of_group.max() + 1)[of_group]
        return Mixing(*(member.T @ x @ member if x.ndim == 3 else x @ member for x in self))

    def rates(self) -> Floats:
        """The Poisson rate of contact that leaves the observed share of pairs with a tie.

        A pair is tied once however often it meets, so a count of ties understates dense blocks.
        """
        one_more = 1 + np.eye(self.sizes.shape[1])
        return -np.log1p(-self.ties / (self.pairs + one_more))

    def observed_and_expected(self) -> tuple[Floats, Floats]:
        """(group, group): contacts over all snapshots, and those expected from activity alone."""
        contacts = self.rates() * self.pairs
        degrees = contacts.sum(axis=2)
        expected = degrees[:, :, None] * degrees[:, None]
        expected *= 1 - np.eye(degrees.shape[1]) / np.maximum(self.sizes, 1)[:, None]  # no loops
        expected *= divide(degrees.sum(axis=1), expected.sum(axis=(1, 2)))[:, None, None]
        return contacts.sum(axis=0), expected.sum(axis=0)

    def cohesion(self) -> Floats:
        """(group, group): the rate of contact between two groups over the rate within them."""
        rates = self.rates()
        within = np.diagonal(rates, axis1=1, axis2=2)
        one, other = within[:, :, None], within[:, None]
        # A group with no tie inside, as one of a single node, is measured by the other.
        usual = np.where(one * other > 0, np.sqrt(one * other), one + other)
        between, inside = (self.pairs * rates).sum(axis=0), (self.pairs * usual).sum(axis=0)
        return np.where((inside == 0) & (between > 0), 1.0, divide(between, inside))

    def successors(self) -> NDArray[np.bool_]:
        """(group, group): whether the two are one community at different times.

        They never have ties in one snapshot, and one hands its core over to the other: of both, a
        majority of the nodes that stay in the network, with over a quarter of the ties' ends.
        """
        staying = np.maximum(self.flows.sum(2, keepdims=True), self.flows.sum(1, keepdims=True))
        ends = self.ties.sum(axis=2)
        is_core = 4 * self.ties_before > ends[:-1, :, None]
        is_core &= 4 * self.ties_after > ends[1:, None]
        handed_over = (is_core & (2 * self.flows > staying)).any(axis=0)
        return (handed_over | handed_over.T) & (self.active.T @ self.active == 0)


def count_mixing(labels: Ints, count: int, network: DynamicNetwork, ties: Dyads) -> Mixing:
    """Nodes labelled -1 are left out, with their ties."""

    def between(dyads: Dyads) -> Floats:
        source, target = labels[dyads.time, dyads.source], labels[dyads.time, dyads.target]
        rows = np.where(source < 0, -1, dyads.time * count + source)
        table = contingency(rows, target, len(labels) * count, count).reshape(-1, count, count)
        return (table + table.transpose(0, 2, 1)).astype(float)

    def sizes_of(cells: Ints) -> Floats:
        return np.array([np.bincount(z[z >= 0], minlength=count) for z in cells], dtype=float)

    def flows(weights: Ints) -> Floats:
        tables = np.zeros((len(labels) - 1, count, count))
        step, node = stays = np.nonzero((tied[:-1] >= 0) & (tied[1:] >= 0))
        np.add.at(tables, (step, tied[step, node], tied[step + 1, node]), weights[stays])
        return tables

    sizes, tied = sizes_of(labels), np.where(network.degrees() > 0, labels, -1)
    degrees = np.zeros(labels.shape, dtype=np.int64)
    for end in (ties.source, ties.target):
        np.add.at(degrees, (ties.time, end), 1)
    pairs = sizes[:, :, None] * (sizes[:, None] - np.eye(count)) * (2 if network.directed else 1)
    return Mixing(
        ties=between(ties),
        pairs=pairs - between(network.unobserved),
        sizes=sizes,
        active=sizes_of(tied),
        flows=flows(np.ones_like(degrees)),
        ties_before=flows(degrees[:-1]),
        ties_after=flows(degrees[1:]),
    )


def planted_partition(mixing: Mixing) -> Ints:
    """The bloc of each group that maximises the likelihood of a planted partition model.

    That model has one ratio of observed to expected contacts inside blocs and one between them.
    It is modularity with the resolution estimated. The search merges by that ratio, takes the best
    level, and then moves groups and merges blocs while the likelihood rises.
    """
    observed, expected = mixing.observed_and_expected()
    both = np.stack([observed, expected])
    total = both.sum(axis=(1, 2))

    def fit(inside: Floats) -> Floats:
        outside = np.maximum(total.reshape(2, *[1] * (inside.ndim - 1)) - inside, _TOLERANCE)
        gain = rel_entr(*np.maximum(inside, _TOLERANCE)) + rel_entr(*outside)
        return np.where(inside[0] > inside[1], gain, 0.0)

    def tables(of_group: Ints) -> tuple[Floats, Floats, Floats]:
        member = np.eye(of_group.max() + 2)[of_group]  # the last bloc is empty
        between = member.T @ both @ member
        return both @ member, between, np.trace(between, axis1=1, axis2=2)

    groups = np.arange(len(observed))
    levels = [groups]
    while (ratio := _off_diagonal(divide(*tables(levels[-1])[1]))).max() > 1:
        levels.append(joined(levels[-1], *best_pair(ratio)))
    of_group = max(levels, key=lambda level: float(fit(tables(level)[2])))

    while True:
        toward, between, inside = tables(of_group)
        staying = toward[:, groups, of_group] - both[:, groups, groups]
        moves = fit(inside[:, None, None] + 2 * (toward - staying[..., None]))
        moves[groups, of_group] = -np.inf
        merges = _off_diagonal(fit(inside[:, None, None] + 2 * between))
        if max(moves.max(), merges.max()) <= fit(inside) * (1 + _TOLERANCE) + _TOLERANCE:
            break
        if merges.max() >= moves.max():
            of_group = joined(of_group, *best_pair(merges))
        else:
            group, bloc = np.unravel_index(moves.argmax(), moves.shape)
            of_group = np.unique(np.where(groups == group, bloc, of_group), return_inverse=True)[1]

    # Two blocs with more contacts than expected stay apart only if that is worth describing.
    while True:
        _, between, inside = tables(of_group)
        loss = (fit(inside) - fit(inside[:, None, None] + 2 * between)) / 2  # pairs count twice
        saving = _cost_of_parting(mixing.sizes @ np.eye(len(loss))[of_group]) - loss
        saving = _off_diagonal(np.where(between[0] > between[1], saving, 0))
        if saving.max() <= _TOLERANCE:
            break
        of_group = joined(of_group, *best_pair(saving))

    # Ties cannot say whether blocs of different snapshots are one, but their members can.
    while (same := mixing.merged(of_group).successors()).any():
        of_group = joined(of_group, *best_pair(same * 1.0))
    return of_group


def _cost_of_parting(sizes: Floats) -> Floats:
    """(bloc, bloc): the nats that say which of two each node is in, at most in one snapshot."""
    one, other = sizes[:, :, None], sizes[:, None]
    return -(rel_entr(one, one + other) + rel_entr(other, one + other)).min(axis=0)


def best_pair(scores: Floats) -> tuple[int, int]:
    a, b = np.unravel_index(_off_diagonal(scores).argmax(), scores.shape)
    return int(a), int(b)


def joined(of_group: Ints, a: int, b: int) -> Ints:
    """With blocs `a` and `b` as one, and no gap in the numbers."""
    return np.unique(np.where(of_group == b, a, of_group), return_inverse=True)[1]


def divide(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)


def _off_diagonal(scores: Floats) -> Floats:
    return np.where(np.eye(len(scores), dtype=bool), -np.inf, scores)
