"""The ties that the model expects, sorted by community."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from pymc_hdplpcm.plots.matrices import draw_matrix
from pymc_hdplpcm.plots.view import Ints, View
from pymc_hdplpcm.results import Communities


def edge_probabilities(
    communities: Communities,
    *,
    ax: Axes | None = None,
    time: Hashable = None,
    level: str | int = "blocs",
    max_nodes: int = 400,
) -> Axes:
    """The posterior probability of each tie in one snapshot, in the order of `adjacency`.

    Under the normal family, where every dyad has a value, it is the expected weight.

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
    >>> ax = hdp.plots.edge_probabilities(communities, time=0)
    >>> ax.figure.savefig("edge_probabilities.png")
    """
    view = View(communities, level)
    weights = communities.spec.family.is_real

    def means(t: int, nodes: Ints) -> NDArray[np.float64]:
        when, who = view.network.times[t], [view.network.nodes[i] for i in nodes]
        return communities.edge_probabilities(time=when, nodes=who, weights=weights).to_numpy()

    heading = "Expected ties" + (" from row to column" if view.network.directed else "")
    scale = "Weight" if weights else "Probability"
    return draw_matrix(
        view, ax, time, max_nodes, means, heading=heading, scale=scale, is_share=not weights
    )
