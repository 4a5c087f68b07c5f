"""Nested unions of the estimate's groups, the same in all snapshots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import Members, relabel, tally
from pymc_hdplpcm.results.room import require_room
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.ties import tie_strengths


class Hierarchy(NamedTuple):
    """Row n - 1 of each array belongs to the level with n blocs, and to the merge that made it."""

    of_group: Ints
    ratio: Floats
    cohesion: Floats
    default: int


def build_hierarchy(
    spec: ModelSpec, labels: Ints, main_blocs: Ints, background: NDArray[np.bool_]
) -> Hierarchy:
    """Agglomerative clustering of the groups, constrained to pass through their main blocs.

    The background's groups merge first. Then, within main blocs, the pair with the highest cohesion
    merges. Once each main bloc is whole, it is the pair with the highest ratio of observed to
    expected contacts.
    """
    count, main_blocs = len(background), np.where(background, -1, main_blocs)
    foreground = relabel(labels, np.where(background, -1, np.arange(count)))
    unions = _Unions(spec, foreground, count)
    of_group, default = np.arange(count), len(set(main_blocs))
    rows, ratios, cohesions = [of_group], [np.nan], [np.nan]
    for n in range(count, 1, -1):
        left = np.flatnonzero(of_group == np.arange(count))  # a union is kept in its first group
        bloc = main_blocs[left]
        if n > default:
            first, second = np.nonzero(np.triu(bloc[:, None] == bloc, 1))
            rank = np.where(bloc[first] < 0, np.inf, unions.cohesion(left[first], left[second]))
            a, b = left[[first[rank.argmax()], second[rank.argmax()]]]
        else:
            rank = unions.ratios(left)
            rank[bloc < 0] = rank[:, bloc < 0] = -1
            np.fill_diagonal(rank, -np.inf)
            a, b = np.sort(left[list(divmod(rank.argmax(), n))])
        pair = np.array([a, b])
        ratios.append(unions.ratios(pair)[0, 1])
        cohesions.append(unions.cohesion(pair[:1], pair[1:])[0])
        unions.merge(a, b)
        of_group = np.where(of_group == b, a, of_group)
        rows.append(of_group)
    firsts = _first_appearances(labels, count)
    rows = [_numbered(row, *firsts) for row in rows]
    return Hierarchy(np.array(rows[::-1]), np.flip(ratios), np.flip(cohesions), default)


class _Unions:
    """The ties, observed pairs and contacts between unions of groups: (group, group, time)."""

    def __init__(self, spec: ModelSpec, labels: Ints, count: int) -> None:
        n_times, network = len(labels), spec.network
        require_room(5 * n_times * count**2, f"The hierarchy of {count:,} groups", "Use `blocs()`.")

        def by_groups(dyads: Dyads, values: Floats | float) -> Floats:
            sums, (time, *ends) = np.zeros((count + 1, count + 1, n_times)), dyads
            np.add.at(sums, (*(labels[time, end] for end in ends), time), values)
            return (sums + sums.swapaxes(0, 1))[:-1, :-1]

        is_own, self._is_binary = np.eye(count)[..., None], spec.family.is_binary
        self.sizes = tally(labels + 1, count + 1)[:, 1:].T.astype(float)
        self.ties = by_groups(*tie_strengths(spec))
        self.pairs = (1 + network.directed) * self.sizes[:, None] * (self.sizes - is_own)
        self.pairs -= by_groups(network.unobserved, 1.0)
        self.rates = self._rates(self.ties, self.pairs, is_own)
        contacts = self.rates * self.pairs
        self.degrees, self.contacts = contacts.sum(axis=1), contacts.sum(axis=2)

    def ratios(self, unions: Ints) -> Floats:
        """(union, union): the contacts over those expected from the degrees alone."""
        activity = _activities(self.degrees.T, self.sizes.T)[:, unions]
        return _divide(self.contacts[unions][:, unions], activity.T @ activity)

    def cohesion(self, first: Ints, second: Ints) -> Floats:
        """(pair): the rate of contact between two unions over the rate within them."""
        one, other = self.rates[first, first], self.rates[second, second]
        # For a union with no tie inside, such as a single node, the other's rate is used.
        usual = np.where(one * other > 0, np.sqrt(one * other), one + other)
        between, inside = self.contacts[first, second], (self.pairs[first, second] * usual).sum(1)
        return np.where((inside == 0) & (between > 0), 1.0, _divide(between, inside))

    def merge(self, a: int, b: int) -> None:
        """Move all of union b into union a."""
        self.degrees -= (self.rates[[a, b]] * self.pairs[[a, b]]).sum(axis=0)
        for table in (self.ties, self.pairs):
            table[a] += table[b]
            table[:, a] += table[:, b]
            table[b] = table[:, b] = 0
        self.sizes[a] += self.sizes[b]
        is_own = (np.arange(len(self.sizes)) == a)[:, None]
        self.rates[a] = self.rates[:, a] = self._rates(self.ties[a], self.pairs[a], is_own)
        contacts = self.rates[a] * self.pairs[a]
        self.contacts[a] = self.contacts[:, a] = contacts.sum(axis=1)
        self.degrees = np.maximum(self.degrees + contacts, 0)
        self.degrees[a], self.degrees[b], self.sizes[b] = contacts.sum(axis=0), 0, 0

    def _rates(self, ties: Floats, pairs: Floats, is_own: Floats) -> Floats:
        """Contacts for each pair. A binary tie is read as a Poisson count of at least one."""
        shares = ties / (pairs + 1 + is_own)
        return -np.log1p(-shares) if self._is_binary else shares


def _activities(degrees: Floats, sizes: Floats) -> Floats:
    """(time, group): the product of two is the contacts that the configuration model expects.

    `degrees` are the groups' contacts. No node meets itself, so a group's expectation with itself
    is less than its square by one part in its size.
    """
    unscaled = degrees.sum(axis=1) ** 2 - _divide(degrees**2, sizes).sum(axis=1)
    return degrees * np.sqrt(_divide(degrees.sum(axis=1), unscaled))[:, None]


def _divide(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)


def _first_appearances(labels: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """(group): the first snapshot, the size in it, and the first node."""
    sizes = tally(labels + 1, count + 1)[:, 1:]
    times, members = (sizes > 0).argmax(axis=0), Members(labels)
    nodes = np.array([members.of(group, t)[0] for group, t in enumerate(times)])
    return times, sizes[times, np.arange(count)], nodes


def _numbered(of_group: Ints, times: Ints, sizes: Ints, nodes: Ints) -> Ints:
    """The unions, numbered by first snapshot, then size in it, then first node."""
    order = np.lexsort((nodes, times))
    _, earliest, unions = np.unique(of_group[order], return_index=True, return_inverse=True)
    earliest, unions = order[earliest], unions[np.argsort(order)]
    totals = np.bincount(unions, sizes * (times == times[earliest][unions]))
    return np.argsort(np.lexsort((nodes[earliest], -totals, times[earliest])))[unions]
