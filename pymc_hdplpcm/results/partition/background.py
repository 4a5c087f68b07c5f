"""The nodes that have too few ties to belong anywhere."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.tables import by_snapshot
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.results.draws import Ints

_BACKGROUND_DEGREE = 1 / 4  # of the network's mean degree


def background_groups(labels: Ints, degrees: Ints, network: DynamicNetwork) -> NDArray[np.bool_]:
    """Whether each group only collects isolates.

    Such a group takes in the odd node with a tie too, so it is enough that most of its nodes are
    isolates and that their mean degree is far below the network's.
    """
    groups, degrees = labels[network.present], degrees[network.present]
    sizes = np.bincount(groups)
    if not network.n_observed:
        return np.zeros(len(sizes), dtype=bool)
    few_ties = np.bincount(groups, degrees) <= _BACKGROUND_DEGREE * degrees.mean() * sizes
    return few_ties & (2 * np.bincount(groups, degrees == 0) > sizes)


def background_nodes(labels: Ints, degrees: Ints, network: DynamicNetwork) -> NDArray[np.bool_]:
    """(time, node): a background group's nodes of few ties, and isolates that fill a group."""
    present = network.present
    is_idle, is_alone = np.zeros(labels.shape, dtype=bool), degrees[present] == 0
    if is_alone.any() and network.n_observed:
        cells = by_snapshot(labels, int(labels.max()) + 1)[present]
        is_most = 2 * np.bincount(cells, is_alone) > np.bincount(cells)
        is_idle[present] = background_groups(labels, degrees, network)[labels[present]]
        is_idle &= degrees <= max(_BACKGROUND_DEGREE * degrees[present].mean(), 1)
        is_idle[present] |= is_alone & is_most[cells]
    return is_idle
