"""Looking up, listing and sampling a network's dyads without a dense array."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.network import Dyads, DynamicNetwork


def values_at(network: DynamicNetwork, dyads: Dyads) -> Floats:
    """The weight of each dyad: 0 without a tie, when unobserved, and before the first snapshot."""
    if not network.weights.size:
        return np.zeros(dyads.time.shape)
    keys, wanted = network.ties.keys(network.n_nodes), dyads.keys(network.n_nodes)
    slots = np.minimum(np.searchsorted(keys, wanted), keys.size - 1)
    return np.where(keys[slots] == wanted, network.weights[slots], 0.0)


def previous_values(network: DynamicNetwork, dyads: Dyads) -> Floats:
    """What the persistence term of each dyad is built from."""
    return values_at(network, dyads._replace(time=dyads.time - 1))


def is_unobserved(network: DynamicNetwork, dyads: Dyads) -> NDArray[np.bool_]:
    """Whether each dyad, as the network stores it, is listed as unobserved."""
    return np.isin(dyads.keys(network.n_nodes), network.unobserved.keys(network.n_nodes))


def observed_mask(network: DynamicNetwork, t: int, nodes: Ints) -> NDArray[np.bool_]:
    """(node, node): whether each pair of the given nodes was observed in snapshot `t`."""
    mask = np.outer(network.present[t, nodes], network.present[t, nodes])
    np.fill_diagonal(mask, False)
    slots = np.full(network.n_nodes, -1)
    slots[nodes] = np.arange(len(nodes))
    _, source, target = network.unobserved.take(network.unobserved.time == t)
    inside = (slots[source] >= 0) & (slots[target] >= 0)
    mask[slots[source[inside]], slots[target[inside]]] = False
    return mask if network.directed else mask & mask.T


def sample_dyads(
    network: DynamicNetwork, size: int, rng: np.random.Generator, *, skip_ties: bool = False
) -> Dyads:
    """A uniform sample of the observed dyads, sorted; all of them if there are at most `size`.

    Pairs of present nodes are ranked by snapshot, source and target, and ranks are sampled.
    """
    time, node = np.nonzero(network.present)
    n_present = network.present.sum(axis=1)
    place = network.present.cumsum(axis=1) - 1
    row_lengths = n_present[time] - 1 - (0 if network.directed else place[time, node])
    row_starts = np.concatenate([[0], row_lengths.cumsum()])
    first_row = n_present.cumsum() - n_present

    t, i, j = network.listed()[0] if skip_ties else network.unobserved
    column = place[t, j] - ((j > i) if network.directed else place[t, i] + 1)
    skipped = np.sort(row_starts[first_row[t] + place[t, i]] + column)

    total = int(row_starts[-1]) - skipped.size
    ranks = np.arange(total) if total <= size else np.sort(rng.choice(total, size, replace=False))
    ranks += np.searchsorted(skipped - np.arange(skipped.size), ranks, side="right")
    row = np.searchsorted(row_starts, ranks, side="right") - 1
    t, column = time[row], ranks - row_starts[row]
    own = row - first_row[t]
    column += (column >= own) if network.directed else own + 1
    return Dyads(t, node[row], node[first_row[t] + column])


def without_dyads(network: DynamicNetwork, hidden: Dyads) -> DynamicNetwork:
    """The network with these dyads unobserved."""
    listed, values = network.listed()
    rest = network.with_dyads(
        Dyads(*np.concatenate([listed, hidden], axis=1)),
        np.concatenate([values, np.full(hidden.time.size, np.nan)]),  # a weight plus NaN is NaN
    )
    rest.from_array = network.from_array
    return rest


def upper_quartile(network: DynamicNetwork) -> float:
    """The threshold that marks the strong ties of a weighted network: ties are the values above it.

    It lies just under the upper quartile of the observed values, and is 0 for a sparse network.
    """
    n_zeros = network.n_observed - network.weights.size
    values, counts = np.unique(np.append(network.weights, 0.0), return_counts=True)
    counts[values == 0] = n_zeros
    values, counts = values[counts > 0], counts[counts > 0]
    if values.size < 2:
        return 0.0
    quartile = int(np.searchsorted(counts.cumsum(), 0.75 * counts.sum(), side="right"))
    if values[quartile] == 0 and values[-1] > 0:
        return 0.0
    return float(values[max(quartile - 1, 0)])


def dyads_above(network: DynamicNetwork, threshold: float) -> Dyads:
    """The observed dyads whose value is above `threshold`."""
    if threshold >= 0:
        return network.ties.take(network.weights > threshold)
    # Zeros count too. A negative threshold comes only from a network that lists most of its dyads.
    every = sample_dyads(network, network.n_observed, np.random.default_rng(0))
    return every.take(values_at(network, every) > threshold)
