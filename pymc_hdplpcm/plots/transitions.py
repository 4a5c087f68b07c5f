"""The chance of going from one community to another."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes

from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.matrices import SHADES
from pymc_hdplpcm.plots.palette import INK, ink_on
from pymc_hdplpcm.plots.view import View, caveat
from pymc_hdplpcm.results import Communities


def transitions(
    communities: Communities,
    *,
    ax: Axes | None = None,
    time: Hashable = None,
    level: str | int = "blocs",
) -> Axes:
    """The posterior mean of the transition probabilities, from row to column.

    Steps, and the groups of a bloc, are weighted by their nodes. The column "new" is for any other
    group.

    Parameters
    ----------
    time
        The name of the snapshot that is entered; by default all steps are pooled.
    level
        "blocs", "groups", another name in `levels()`, or a number of blocs.

    Examples
    --------
    >>> ax = hdp.plots.transitions(communities, level="groups")
    >>> ax.figure.savefig("transitions.png")
    """
    view = View(communities, level)
    steps = np.arange(len(view.times) - 1)
    if time is not None:
        steps = steps[steps == view.snapshot(time) - 1]
        if not steps.size:
            raise ValueError("Nothing leads into the first snapshot. Give a later `time`.")
    ax = canvas.prepare(ax, 6.8, 6, frame=False)
    canvas.title(ax, "Transitions" + ("" if time is None else f" into {view.times[steps[0] + 1]}"))
    if "transitions" not in communities.spec.dims or not view.sizes[steps].any():
        return canvas.say_empty(ax, "No transitions: they need groups, and a snapshot before")

    chances = np.nan_to_num(communities.transitions(level=level).to_numpy()[steps])
    moving = np.einsum("tg,tgh->gh", view.sizes[steps], chances)
    order = view.order[np.isin(view.order, view.in_diagram)]
    others = np.delete(moving[order], order, axis=1).sum(axis=1)
    table = np.column_stack([moving[np.ix_(order, order)], others])
    is_left = table.any(axis=1)
    if not is_left.any():
        return canvas.say_empty(ax, f"The largest {view.word}s had no nodes before")
    table = table[is_left] / table[is_left].sum(axis=1, keepdims=True)

    image = ax.imshow(table, cmap=SHADES, vmin=0, vmax=1, interpolation="none")
    cell = 72 * min(canvas.inches(ax)) / table.shape[1]
    if cell > 20:
        font = min(cell / 3, 11)
        for row, column in zip(*np.nonzero(table >= 0.02), strict=True):
            share = table[row, column]
            color = "white" if share > 0.55 else INK
            ax.text(column, row, f"{share:.0%}", ha="center", va="center", size=font, color=color)
    else:
        canvas.color_scale(ax, image, "Probability")
    ax.set_xticks(range(len(order) + 1), [*map(str, order), "other" if view.is_crowded else "new"])
    ax.set_yticks(range(len(table)), [*map(str, order[is_left])])
    ax.tick_params(labelsize=min(9, 0.55 * cell), pad=5)
    ax.get_xticklabels()[-1].set_rotation(0 if cell > 20 else 90)
    for label in (*ax.get_xticklabels()[:-1], *ax.get_yticklabels()):
        color = view.colors[int(label.get_text())]
        label.set(color=ink_on(color), bbox={"boxstyle": "round,pad=0.2", "fc": color, "lw": 0})
    part = f" (the {len(order)} largest of {view.count:,})" if view.is_crowded else ""
    canvas.captions(
        ax, " · ".join([f"To {view.word}{part}", *caveat(communities)]), f"From {view.word}"
    )
    ax.xaxis.labelpad = ax.yaxis.labelpad = 9
    return ax
