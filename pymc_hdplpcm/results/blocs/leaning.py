"""An analysis of variance of the nodes' ties to each bloc, between blocs and within them.

In a continuum, the members at a bloc's edge lean to its neighbour and the others do not.
"""

import numpy as np
from scipy import sparse

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import by_snapshot
from pymc_hdplpcm.results.blocs.baseline import Baseline
from pymc_hdplpcm.results.draws import Ints

_MOST_CELLS = 2_000_000  # of the table (time, node, bloc); beyond, the first blocs' nodes stand in


def leaning_squares(baseline: Baseline, blocs: Ints) -> tuple[float, float]:
    """The sums of squares within and between blocs, each less what noise would give."""
    n_times, count = len(blocs), int(blocs.max()) + 1
    ranks = np.argsort(np.argsort(np.where(blocs < 0, count, blocs), axis=1, kind="stable"), axis=1)
    nodes = np.where((blocs >= 0) & (ranks * n_times * count < _MOST_CELLS), ranks, -1)
    homes = np.full((n_times, nodes.max() + 1), -1)
    homes[np.nonzero(nodes >= 0)[0], nodes[nodes >= 0]] = blocs[nodes >= 0]

    def products(value: Floats, eta: Floats) -> Floats:
        score, information = baseline.response.derivatives(value, eta)
        return np.array([score, information, score**2, score * information, information**2])

    evaluated = list(zip(*baseline.evaluate(products), strict=True))
    sent = np.array([baseline.sum_between(each, nodes, blocs) for each in evaluated])
    received = np.array([baseline.sum_between(each, blocs, nodes).mT for each in evaluated])
    sides = (sent, received) if baseline.response.network.directed else (sent + received,)
    cells, is_node = by_snapshot(homes, count), homes >= 0
    within, between = np.sum(
        [_squares(side[:, is_node], cells[is_node], homes[is_node]) for side in sides], axis=0
    )
    return within, between


def _squares(sums: Floats, cells: Ints, homes: Ints) -> tuple[float, float]:
    """From (product, node, bloc) sums over a node's dyads with each bloc."""
    score, information, squares, products, information_squares = sums * (sums[1] > 1e-6)
    cells = np.unique(cells, return_inverse=True)[1]
    members = sparse.csr_array((np.ones(cells.size), (cells, np.arange(cells.size))))
    of_bloc = np.maximum((members @ information)[cells], 1e-6)
    shift, information = (members @ score)[cells] / of_bloc, np.maximum(information, 1e-6)
    noise = squares - 2 * shift * products + shift**2 * information_squares
    own = ((score - shift * information) ** 2 - noise * (1 - information / of_bloc)) / information
    is_other = homes[:, None] != np.arange(score.shape[1])
    return own[is_other].sum(), (shift**2 * information - noise / of_bloc).sum()
