"""The observed ties, sorted by community."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from pymc_hdplpcm.plots.matrices import draw_matrix
from pymc_hdplpcm.plots.view import Ints, View
from pymc_hdplpcm.results import Communities


def adjacency(
    communities: Communities,
    *,
    ax: Axes | None = None,
    time: Hashable = None,
    level: str | int = "blocs",
    max_nodes: int = 400,
) -> Axes:
    """The ties of one snapshot, by default the last, from row to column.

    Nodes are sorted by community.

    Parameters
    ----------
    time
        The name of a snapshot; by default the last.
    level
        "blocs", "groups", another name in `levels()`, or a number of blocs.
    max_nodes
        Of more nodes, this many are drawn, evenly spaced.

    Examples
    --------
    >>> ax = hdp.plots.adjacency(communities, time=0)
    >>> ax.figure.savefig("adjacency.png")
    """
    view = View(communities, level)
    network = communities.spec.observed

    def weights(t: int, nodes: Ints) -> NDArray[np.float64]:
        matrix = network.snapshot(t)[nodes][:, nodes].toarray()
        places = np.full(network.n_nodes, -1)
        places[nodes] = np.arange(nodes.size)
        unknown = network.unobserved.take(network.unobserved.time == t)
        cells = places[np.stack([unknown.source, unknown.target])]
        rows, columns = cells[:, (cells >= 0).all(axis=0)]
        matrix[rows, columns] = np.nan
        if not network.directed:
            matrix[columns, rows] = np.nan
        return matrix

    heading = "Ties from row to column" if network.directed else "Ties"
    scale = "" if network.is_binary else "Weight"
    return draw_matrix(
        view,
        ax,
        time,
        max_nodes,
        weights,
        heading=heading,
        scale=scale,
        is_share=not scale,
        is_fitted=False,
    )
