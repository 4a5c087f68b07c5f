"""How strongly the groups of a partition are tied to each other in each snapshot."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pymc_hdplpcm.kernels.tables import SparseTable
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.results.draws import Floats, Ints
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.dyads import dyads_above, upper_quartile

BACKGROUND_DEGREE = 1 / 4
# A bloc outlasts one season's schedule. So the snapshots before and after each lend about this many
# ties a node, at no more than this weight. More would blur the dates where ties are plenty.
_BORROWED_DEGREE, _MOST_WEIGHT = 4.0, 0.35
# Loans at most double the ties of two groups, so that those which have parted are apart at once.
_MOST_GROWTH = 2


class Links(NamedTuple):
    """Symmetric tables over the (time, node) cells, or over the cells of their groups.

    A pair of nodes is counted from both of its ends, and a directed network has two dyads for it.
    """

    ties: SparseTable
    unobserved: SparseTable
    dyads_in_a_pair: int
    seen: SparseTable | None = None  # where `ties` are partly borrowed: the snapshot's own

    def gathered(self, cells: Ints, n_cells: int) -> "Links":
        ties, unobserved = (table.gathered(cells, n_cells) for table in self[:2])
        seen = None if self.seen is None else self.seen.gathered(cells, n_cells)
        return Links(ties, unobserved, self.dyads_in_a_pair, seen)

    def contacts(self, sizes: Floats) -> tuple[SparseTable, Floats]:
        """The contacts wherever there are ties, and those ties, given each cell's size."""
        rows, columns = self.ties.rows, self.ties.columns
        is_own = rows == columns
        pairs = self.dyads_in_a_pair * sizes[rows] * (sizes[columns] - is_own)
        if self.unobserved.values.size:
            pairs -= self.unobserved.at(self.ties)
        ties = np.minimum(self.ties.values, pairs)  # those of another snapshot may be unobserved
        if self.seen is not None:
            ties = np.minimum(ties, _MOST_GROWTH * self.seen.at(self.ties) + 1)
        return self.ties.with_values(pairs * contact_rates(ties, pairs, is_own)), ties


def links_of(spec: ModelSpec, *, borrows: bool = False) -> Links:
    """The links of the nodes. If it `borrows`, ties are in a mean with those before and after."""
    network, ties = spec.network, strong_ties(spec)
    now, seen = _as_matrix(ties, network), None
    if borrows and now.nnz:
        seen = as_table(now)
        adjacent_weight = min(_BORROWED_DEGREE * network.present.sum() / now.nnz, _MOST_WEIGHT)
        n_times, times = network.n_times, np.arange(network.n_times)
        before = _as_matrix(ties._replace(time=ties.time - 1).take(ties.time > 0), network)
        after = _as_matrix(ties._replace(time=ties.time + 1).take(ties.time < n_times - 1), network)
        now = now + adjacent_weight * (before + after)
        totals = 1 + adjacent_weight * (np.minimum(times, 1) + np.minimum(times[::-1], 1))
        now.data /= np.repeat(totals, np.diff(now.indptr[:: network.n_nodes]))
    unobserved = _as_matrix(network.unobserved, network)
    return Links(as_table(now), as_table(unobserved), 2 if network.directed else 1, seen)


def as_table(matrix: sparse.csr_array) -> SparseTable:
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
    return SparseTable(starts, columns, matrix.data)


def contact_rates(ties: Floats, pairs: Floats, is_own: Floats) -> Floats:
    """The Poisson rate of contact that leaves the observed share of pairs with a tie.

    A pair is tied once however often it meets, so a count of ties understates dense blocks.
    """
    return -np.log1p(-ties / (pairs + 1 + is_own))


def activities(degrees: Floats, sizes: Floats) -> Floats:
    """(time, group): the product of two is the contacts that are expected from activity alone.

    `degrees` are the groups' contacts. No node meets itself, so a group's expectation with itself
    is less than its square by one part in its size.
    """
    unscaled = degrees.sum(axis=1) ** 2 - divide(degrees**2, sizes).sum(axis=1)
    return degrees * np.sqrt(divide(degrees.sum(axis=1), unscaled))[:, None]


def strong_ties(spec: ModelSpec) -> Dyads:
    """The dyads that count as tied: under a weighted family, the top quarter of all."""
    level = 0.0 if spec.family.is_binary else upper_quartile(spec.network)
    return dyads_above(spec.observed, level)


def background_groups(labels: Ints, degrees: Ints, network: DynamicNetwork) -> NDArray[np.bool_]:
    """Whether each group only collects isolates.

    Such a group takes in the odd node with a tie too, so it is enough that most of its nodes are
    isolates and that their mean degree is far below the network's.
    """
    groups, degrees = labels[network.present], degrees[network.present]
    sizes = np.bincount(groups)
    if not network.n_observed:
        return np.zeros(len(sizes), dtype=bool)
    few_ties = np.bincount(groups, degrees) <= BACKGROUND_DEGREE * degrees.mean() * sizes
    return few_ties & (2 * np.bincount(groups, degrees == 0) > sizes)


def divide(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)


def _as_matrix(dyads: Dyads, network: DynamicNetwork) -> sparse.csr_array:
    ends = tuple((dyads.time * network.n_nodes + end).astype(np.int32) for end in dyads[1:])
    matrix = sparse.csr_array((np.ones(dyads.time.size), ends), shape=(network.present.size,) * 2)
    return matrix + matrix.T
