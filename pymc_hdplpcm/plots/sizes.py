"""How large the communities are."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.palette import ACCENT
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.results import Communities


def sizes(
    communities: Communities,
    *,
    ax: Axes | None = None,
    time: Hashable = None,
    level: str | int = "blocs",
) -> Axes:
    """Every community of one snapshot, by default the last, from the largest to the smallest.

    Parameters
    ----------
    time
        The name of a snapshot; by default the last.
    level
        "blocs", "groups", another name in `levels()`, or a number of blocs.

    Examples
    --------
    >>> ax = hdp.plots.sizes(communities)
    >>> ax.figure.savefig("sizes.png")
    """
    view = View(communities, level)
    t = view.snapshot(time)
    found = np.delete(view.sizes[t], view.background)
    found = np.sort(found[found > 0])[::-1]
    ax = canvas.prepare(ax, 6.4, 4)
    canvas.title(ax, f"Sizes of the {view.word}s, snapshot {view.times[t]}")
    if not found.size:
        return canvas.say_empty(ax, f"No {view.word}s in this snapshot")
    ax.stairs(found, np.arange(found.size + 1) + 0.5, fill=True, color=ACCENT)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    rest = ", without the background" if view.background else ""
    canvas.captions(ax, f"Rank among the {found.size:,}{rest}", "Nodes")
    return ax
