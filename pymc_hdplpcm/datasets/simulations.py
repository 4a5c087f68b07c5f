"""The two simulations of Loyal and Chen's paper."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from pymc_hdplpcm.network import DynamicNetwork

_GROUP_MEANS = np.array([[-1.5, 0], [1.5, 0], [-3, 0], [3, 0], [0, -2], [0, 2]])
_INTERCEPT = 1.0
_BLEND = 0.8
_STICKINESS = 20.0


class Simulation(NamedTuple):
    """A simulated network with the truth behind it.

    Examples
    --------
    >>> simulation = hdp.datasets.simulate_homogeneous(30, random_seed=0)
    >>> simulation.labels.shape, simulation.positions.shape
    ((6, 30), (6, 30, 2))
    """

    network: DynamicNetwork
    labels: NDArray[np.int64]
    positions: NDArray[np.float64]
    intercept: float
    blend: float


def simulate_homogeneous(n_nodes: int = 120, *, random_seed: Any = None) -> Simulation:
    """Six groups that last through six snapshots, while nodes now and then change group.

    Parameters
    ----------
    n_nodes
        The number of nodes.
    random_seed
        A seed or a NumPy Generator.

    Examples
    --------
    >>> network = hdp.datasets.simulate_homogeneous(30, random_seed=0).network
    >>> network.n_times, network.n_nodes
    (6, 30)
    """
    return _simulate(n_nodes, [range(6)] * 6, [_STICKINESS] * 5, random_seed)


def simulate_split_merge(n_nodes: int = 120, *, random_seed: Any = None) -> Simulation:
    """Nine snapshots: two groups split into six in the fourth, and four are left in the seventh.

    Parameters
    ----------
    n_nodes
        The number of nodes.
    random_seed
        A seed or a NumPy Generator.

    Examples
    --------
    >>> labels = hdp.datasets.simulate_split_merge(random_seed=0).labels
    >>> [len(set(snapshot)) for snapshot in labels]
    [2, 2, 2, 6, 6, 6, 4, 4, 4]
    """
    active = [range(2)] * 3 + [range(6)] * 3 + [range(2, 6)] * 3
    stickiness = [_STICKINESS] * 2 + [1.0] + [_STICKINESS] * 5
    return _simulate(n_nodes, active, stickiness, random_seed)


def _simulate(
    n_nodes: int, active: Sequence[range], stickiness: Sequence[float], random_seed: Any
) -> Simulation:
    rng = np.random.default_rng(random_seed)
    group_sd = np.sqrt(0.05 / rng.gamma(6, size=len(_GROUP_MEANS)))
    labels = np.empty((len(active), n_nodes), dtype=np.int64)
    labels[0] = rng.choice(active[0], n_nodes, p=rng.dirichlet(np.full(len(active[0]), 10)))
    for t in range(1, len(active)):
        cumulative = _transitions(active[t], stickiness[t - 1]).cumsum(axis=1)[labels[t - 1]]
        labels[t] = (rng.random((n_nodes, 1)) * cumulative[:, -1:] >= cumulative).sum(axis=1)

    positions = group_sd[labels, None] * rng.normal(size=(*labels.shape, 2))
    positions[0] += _GROUP_MEANS[labels[0]]
    for t in range(1, len(active)):
        positions[t] += _BLEND * _GROUP_MEANS[labels[t]] + (1 - _BLEND) * positions[t - 1]

    distances = np.linalg.norm(positions[:, :, None] - positions[:, None], axis=-1)
    upper = np.triu(rng.random(distances.shape) < expit(_INTERCEPT - distances), k=1)
    network = DynamicNetwork(upper | upper.transpose(0, 2, 1), times=range(1, len(active) + 1))
    return Simulation(network, labels, positions, _INTERCEPT, _BLEND)


def _transitions(active: range, stickiness: float) -> NDArray[np.float64]:
    """Unnormalised rows: 1 / distance to each active group, and a multiple of the most to stay."""
    distances = np.linalg.norm(_GROUP_MEANS[:, None] - _GROUP_MEANS, axis=-1)
    np.fill_diagonal(distances, np.inf)
    is_active = np.isin(np.arange(len(_GROUP_MEANS)), active)
    weights = is_active / distances
    np.fill_diagonal(weights, stickiness * weights.max(axis=1) * is_active)
    return weights
