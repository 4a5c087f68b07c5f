"""How often two nodes are in the same community."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from pymc_hdplpcm.plots.matrices import draw_matrix
from pymc_hdplpcm.plots.view import Ints, View
from pymc_hdplpcm.results import Communities


def co_clustering(
    communities: Communities,
    *,
    ax: Axes | None = None,
    time: Hashable = None,
    level: str | int = "blocs",
    max_nodes: int = 400,
) -> Axes:
    """The probability that two nodes are together in one snapshot, by default the last.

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
    >>> ax = hdp.plots.co_clustering(communities, time=0)
    >>> ax.figure.savefig("co_clustering.png")
    """
    view = View(communities, level)

    def shares(t: int, nodes: Ints) -> NDArray[np.float64]:
        when, who = view.network.times[t], [view.network.nodes[i] for i in nodes]
        return communities.co_clustering(time=when, nodes=who, level=level).to_numpy()

    heading = f"In the same {view.word}"
    return draw_matrix(
        view, ax, time, max_nodes, shares, heading=heading, scale="Probability", is_share=True
    )
