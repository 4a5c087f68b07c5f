"""The nodes that have too few ties to belong anywhere."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.tables import by_snapshot
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.results.draws import Ints

_BACKGROUND_DEGREE = 1 / 4  # of the network's mean degree


def background_groups(labels: Ints, degrees: Ints, network: DynamicNetwork) -> NDArray[np.bool_]:
    """Whether each group only collects isolates.

    Such a group may also hold a few nodes with ties, so it is enough that most of its nodes are
    isolates and that their mean degree is far below the network's.
    """
    groups, degrees = labels[network.present], degrees[network.present]
    sizes = np.bincount(groups)
    if not network.n_observed:
        return np.zeros(len(sizes), dtype=bool)
    few_ties = np.bincount(groups, degrees) <= _BACKGROUND_DEGREE * degrees.mean() * sizes
    return few_ties & (2 * np.bincount(groups, degrees == 0) > sizes)


def background_nodes(labels: Ints, degrees: Ints, network: DynamicNetwork) -> NDArray[np.bool_]:
    """(time, node): low-degree nodes of background groups, and isolates that dominate a group."""
    present = network.present
    is_background, is_isolate = np.zeros(labels.shape, dtype=bool), degrees[present] == 0
    if is_isolate.any() and network.n_observed:
        cells = by_snapshot(labels, int(labels.max()) + 1)[present]
        is_mostly_isolates = 2 * np.bincount(cells, is_isolate) > np.bincount(cells)
        is_background[present] = background_groups(labels, degrees, network)[labels[present]]
        is_background &= degrees <= max(_BACKGROUND_DEGREE * degrees[present].mean(), 1)
        is_background[present] |= is_isolate & is_mostly_isolates[cells]
    return is_background
