"""The posterior of the number of communities."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.matrices import SHADES
from pymc_hdplpcm.plots.palette import INK
from pymc_hdplpcm.plots.view import View, caveat
from pymc_hdplpcm.results import Communities


def group_counts(
    communities: Communities, *, ax: Axes | None = None, level: str | int = "groups"
) -> Axes:
    """For each snapshot, the probability of each number of communities that hold a node.

    Parameters
    ----------
    level
        "blocs", "groups", another name in `levels()`, or a number of blocs.

    Examples
    --------
    >>> ax = hdp.plots.group_counts(communities, level="blocs")
    >>> ax.figure.savefig("group_counts.png")
    """
    view = View(communities, level)
    shares = communities.group_counts(level=level).to_numpy().T
    low, high = np.flatnonzero(shares.any(axis=1))[[0, -1]]
    ax = canvas.prepare(ax, 6.4, 4)
    image = ax.imshow(
        shares, cmap=SHADES, vmin=0, vmax=1, origin="lower", aspect="auto", interpolation="none"
    )
    width, height = canvas.inches(ax)
    if width / shares.shape[1] > 0.36 and height / (high - low + 3) > 0.13:
        for count, t in zip(*np.nonzero(shares >= 0.05), strict=True):
            share = shares[count, t]
            color = "white" if share > 0.55 else INK
            ax.text(t, count, f"{share:.0%}", ha="center", va="center", fontsize=8, color=color)
    else:
        canvas.color_scale(ax, image, "Probability")
    ax.set_ylim(max(low - 1.5, -0.5), high + 1.5)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    canvas.time_axis(ax, view.times)
    canvas.captions(
        ax, " · ".join(["Snapshot", *caveat(communities)]), f"{view.word.capitalize()}s"
    )
    canvas.title(ax, f"Probable number of {view.word}s")
    return ax
