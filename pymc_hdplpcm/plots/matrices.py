"""What the node-by-node figures share: the order of the nodes, and the frame around them."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, SymLogNorm
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.view import Ints, View, caveat
from pymc_hdplpcm.results.naming import shown
from pymc_hdplpcm.spec.specification import require_count

_WIDE = 100  # times as heavy as the light ties
_UNOBSERVED = "#e8d9b8"
SHADES = LinearSegmentedColormap.from_list(
    "shades", ["#ffffff", "#9dbfe0", "#2f6db5", "#14264a"]
).with_extremes(bad=_UNOBSERVED)


def draw_matrix(
    view: View,
    ax: Axes | None,
    time: Hashable,
    max_nodes: int,
    values: Callable[[int, Ints], NDArray[np.float64]],
    *,
    heading: str,
    scale: str,
    is_share: bool,
    is_fitted: bool = True,
) -> Axes:
    """Draw `values(t, nodes)` for a snapshot's nodes, sorted by community."""
    require_count("max_nodes", max_nodes, 2)
    t = view.snapshot(time)
    everyone = np.flatnonzero(view.network.present[t])
    ranks = np.argsort(view.group_order)[view.groups[t, everyone]]
    places = np.argsort(view.order)[view.labels[t, everyone]]
    everyone = everyone[np.lexsort((-view.prominence[t, everyone], ranks, places))]
    nodes = everyone[canvas.spread(everyone.size, max_nodes)]
    ax = canvas.prepare(ax, 7.2, 6.4, frame=False)
    canvas.title(ax, f"{heading}, snapshot {view.times[t]}")
    if not nodes.size:
        return canvas.say_empty(ax, "No nodes in this snapshot")

    matrix = values(t, nodes)
    known = np.abs(matrix[np.isfinite(matrix) & (matrix != 0)])
    top = 1 if is_share or not known.size else np.quantile(known, 0.98, method="higher")
    shades: dict[str, Any] = {"cmap": SHADES, "vmin": 0, "vmax": top}
    if (matrix < 0).any():
        shades |= {"cmap": colormaps["RdBu"].with_extremes(bad=_UNOBSERVED), "vmin": -top}
    elif view.communities.spec.family.name == "hurdle_lognormal" and scale == "Weight":
        shades = _by_logarithm(known, top) or shades
    image = ax.imshow(matrix, interpolation="none", **shades)
    if scale:
        canvas.color_scale(ax, image, scale + (" (capped)" if (known > top).any() else ""))
    _frame(ax, view, view.labels[t, nodes])

    font = min(9, 72 * 0.8 * min(canvas.inches(ax)) / nodes.size)
    names = [shown(view.network.nodes[i], 20) for i in nodes] if font >= 5 else []
    ax.set_xticks(range(len(names)), names, rotation=90, fontsize=font, **canvas.LITERAL)
    ax.set_yticks(range(len(names)), names, fontsize=font, **canvas.LITERAL)
    notes = [f"Nodes by {view.word}"]
    if nodes.size < everyone.size:
        notes.append(f"{nodes.size:,} of {everyone.size:,}, evenly spaced")
    if np.isnan(matrix).any():
        notes.append("Beige: not observed")
    canvas.captions(ax, " · ".join(notes + (caveat(view.communities) if is_fitted else [])))
    return ax


def _by_logarithm(weights: NDArray[np.float64], top: float) -> dict[str, Any] | None:
    """On a linear scale, all but the heaviest of widely spread weights would be white."""
    if not weights.size or top < _WIDE * (low := float(np.quantile(weights, 0.05))):
        return None
    return {"cmap": SHADES, "norm": SymLogNorm(low, vmin=0, vmax=top)}


def _frame(ax: Axes, view: View, labels: Ints) -> None:
    """A coloured strip along two edges, and a box around each community."""
    n, strip = len(labels), 0.035 * len(labels)
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    for start, size in zip(starts - 0.5, np.diff(starts, append=n), strict=True):
        community = labels[int(start + 0.5)]
        color, outside = view.colors[community], -0.5 - 1.3 * strip
        ax.add_patch(Rectangle((outside, start), strip, size, facecolor=color, linewidth=0))
        ax.add_patch(Rectangle((start, outside), size, strip, facecolor=color, linewidth=0))
        ax.add_patch(Rectangle((start, start), size, size, fill=False, edgecolor=color, lw=1))
        if size >= 0.024 * n:
            canvas.badge(ax, outside + strip / 2, start + size / 2, community, color, 7)
    ax.set(xlim=(-0.5 - 1.3 * strip, n * 1.003 - 0.5), ylim=(n * 1.003 - 0.5, -0.5 - 1.3 * strip))
