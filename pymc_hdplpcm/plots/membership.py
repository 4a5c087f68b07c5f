"""Chosen nodes' membership probabilities through time."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.palette import BACKGROUND, MUTED, ink_on
from pymc_hdplpcm.plots.view import View, caveat
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.naming import shown
from pymc_hdplpcm.results.partition.alignment import tally

_MOST_NODES = 60
_LEAST_SHARE = 0.05  # a community that never reaches this for any of the nodes counts as "other"
_ROW, _BAR = 0.84, 0.92


def membership(
    communities: Communities,
    nodes: Hashable | Iterable[Hashable],
    *,
    ax: Axes | None = None,
    level: str | int = "blocs",
    names: bool | Mapping[int, str] = True,
) -> Axes:
    """A row for each node, and in it a bar for each snapshot, divided by its probabilities.

    A bar of one colour is a sure membership. There is none where the node is absent.

    Parameters
    ----------
    nodes
        The name of a node, or up to 60 of them, from the top row down.
    level
        "blocs", "groups", another name in `levels()`, or a number of blocs.
    names
        Your own names for communities, by number; the others keep theirs. False gives numbers only.

    Examples
    --------
    >>> ax = hdp.plots.membership(communities, [0, 6], names={0: "Ours", 1: "Theirs"})
    >>> ax.figure.savefig("membership.png")
    """
    view = View(communities, level)
    who, given = view.find(nodes), view.given_names(names)
    if not 1 <= len(who) <= _MOST_NODES:
        raise ValueError(f"Choose from 1 to {_MOST_NODES} nodes to follow; got {len(who):,}.")
    # Only these nodes are counted: `membership()` of a large network would not fit in memory.
    chosen, shares = (
        communities._level(level),
        np.zeros((len(view.times), len(who), view.count + 1)),
    )
    for t, row in enumerate(view.labels[:, who] >= 0):
        if row.any():
            shares[t, row] = tally(chosen.matched(t, who[row]).T, view.count + 1)
    shares /= len(chosen.indices)
    drawn = [k for k in view.order.tolist() if shares[..., k].max() >= _LEAST_SHARE]
    parts = [(str(k), view.colors[k], shares[..., k]) for k in drawn]
    parts.append(("", "#ffffff", np.delete(shares, drawn, axis=2).sum(axis=2)))

    size = np.clip(3 + 0.45 * len(view.times), 6.4, 11), 1.7 + 0.42 * len(who) + 0.07 * len(drawn)
    ax = canvas.prepare(ax, *size, frame=False)
    width, height = np.divide(canvas.inches(ax), (len(view.times), len(who)))
    below = np.zeros(shares.shape[:2])
    for number, color, share in parts:
        time, row = np.nonzero(share)
        tall, base = _ROW * share[time, row], row + _ROW * (0.5 - below[time, row])
        edge = {"linewidth": 0} if number else {"linewidth": 0.4, "edgecolor": BACKGROUND}
        ax.bar(time, -tall, _BAR, base, color=color, **edge)
        for x, y, room in zip(time.tolist(), base - tall / 2, tall * height, strict=True):
            if number and room > 0.12 and width > 0.09 * len(number) + 0.05:
                ax.text(
                    x, y, number, color=ink_on(color), size=8, ha="center", va="center_baseline"
                )
        below += share

    ax.set(xlim=(-0.5, len(view.times) - 0.5), ylim=(len(who) - 0.5, -0.5))
    ax.set_yticks(
        range(len(who)), [shown(view.network.nodes[i], 30) for i in who], **canvas.LITERAL
    )
    canvas.time_axis(ax, view.times)
    canvas.captions(ax, " · ".join(["Snapshot", *caveat(communities)]))
    canvas.title(ax, f"Probability of each {view.word}")
    keys = {}
    for k in sorted(drawn):
        name = given.get(k, view.nickname(k)) if names is not False else ""
        keys[f"{k}: {name}".removesuffix(": ")] = Patch(color=view.colors[k])
    if parts[-1][2].any():
        keys["Any other"] = Patch(facecolor="#ffffff", edgecolor=MUTED, linewidth=0.5)
    canvas.legend(ax, list(keys), list(keys.values()))
    return ax
