"""Communities through time, and the nodes that flow between them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import repeat
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from pymc_hdplpcm.plots import canvas
from pymc_hdplpcm.plots.palette import INK
from pymc_hdplpcm.plots.streams import Block, Ribbon, Streams, lay_out, n_ribbons
from pymc_hdplpcm.plots.view import Ints, View
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.naming import listed_briefly, shown
from pymc_hdplpcm.spec.specification import require_count

_MOST_RIBBONS = 5000
_NUMBERED_COLUMNS = 14
_MARKERS = "osD^vPX*<>ph"
_CURVES = [Path.MOVETO, *[Path.CURVE4] * 3, Path.LINETO, *[Path.CURVE4] * 3, Path.CLOSEPOLY]


def alluvial(
    communities: Communities,
    *,
    ax: Axes | None = None,
    level: str | int = "blocs",
    background: bool = False,
    names: bool | Mapping[int, str] = True,
    max_snapshots: int = 40,
    highlight: Hashable | Iterable[Hashable] = (),
) -> Axes:
    """A column for each snapshot, a block for each community, and ribbons for their nodes.

    Of more than 40 communities at a time, the 25 largest are drawn.

    Parameters
    ----------
    level
        "blocs", "groups", another name in `levels()`, or a number of blocs.
    background
        Also draw the communities that only collect isolates.
    names
        Name the communities in the margins. Give your own names by number, as in
        `{0: "West"}`; the others keep theirs.
    max_snapshots
        Of more snapshots, this many are drawn, evenly spaced. Empty ones are skipped.
    highlight
        Nodes to follow with a line. Those that go the same way throughout share one. Up to
        twelve lines have a marker each.

    Examples
    --------
    >>> ax = hdp.plots.alluvial(communities, names={0: "Ours", 1: "Theirs"}, highlight=[0, 6])
    >>> ax.figure.savefig("alluvial.png")
    """
    require_count("max_snapshots", max_snapshots, 2)
    view = View(communities, level)
    columns = view.columns(max_snapshots)
    given, followed = view.given_names(names), view.find(() if highlight is None else highlight)
    labels = view.flowing(background, view.labels[:, followed])[columns]
    streams = lay_out(labels, view.order, _MOST_RIBBONS)
    size = np.clip(4.5 + 0.9 * len(columns), 7.5, 12), np.clip(0.17 / streams.row + 0.4, 5, 14)
    ax = canvas.prepare(ax, *size, frame=False)
    width = min(0.035 * len(columns), 0.3)

    paths = [_ribbon(ribbon, width) for ribbon in streams.ribbons]
    tints = [view.colors[tint(ribbon, streams)] for ribbon in streams.ribbons]
    ribbons = PathCollection(paths, facecolors=tints, linewidths=0, alpha=0.42)
    ax.add_collection(ribbons, autolim=False)
    if streams.blocks:
        column, community, top, height, _ = zip(*streams.blocks, strict=True)
        ax.bar(column, height, width, top, color=[view.colors[k] for k in community], linewidth=0)
    font = min(8.5, 72 * 0.85 * streams.row * canvas.inches(ax)[1])
    for block in numbered(streams):
        color = view.colors[block.community]
        canvas.badge(ax, block.column, middle(block), block.community, color, font)
    named = margins(view, streams, columns, given) if hasattr(names, "items") or names else []
    for block, side, name in named:
        ax.annotate(
            name,
            (block.column + side * width / 2, middle(block)),
            (7 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=font,
            color=INK,
            **canvas.LITERAL,
        )
    # A community that reaches neither margin has the user's name beside its first block.
    unnamed = given.keys() - {block.community for block, _, _ in named}
    for block in streams.blocks:
        if block.community in unnamed:
            unnamed.remove(block.community)
            spot = block.column + width / 2, middle(block)
            text = ax.annotate(given[block.community], spot, (5, 0), textcoords="offset points")
            text.set(va="center", fontsize=font, color=INK, zorder=5, **canvas.LITERAL)
            text.set_path_effects([withStroke(linewidth=2.5, foreground="white")])

    edge = width if len(columns) > 1 else 0.1
    ax.set(xlim=(-edge, len(columns) - 1 + edge), ylim=(1, 0), yticks=[])
    canvas.time_axis(ax, [view.times[t] for t in columns])
    notes = []
    if len(columns) < len(view.times):
        notes.append(f"{len(columns)} of {len(view.times):,} are drawn")
    if view.is_crowded:
        notes.append(f"the {len(view.in_diagram)} largest of {len(view.existing):,} {view.word}s")
        notes[-1] += ", and those of the lines" if followed.size else ""
    elif (labels != view.labels[columns]).any():
        notes.append("the background is left out")
    if n_ribbons(labels) > _MOST_RIBBONS:
        notes.append("the thinnest ribbons are left out")
    canvas.captions(ax, "Snapshot" + (f" ({'; '.join(notes)})" if notes else ""))
    canvas.title(ax, f"{view.word.capitalize()}s over time")
    _follow(ax, view, streams, labels, followed, width)
    return ax


def middle(block: Block) -> float:
    return block.top + block.height / 2


def tint(ribbon: Ribbon, streams: Streams) -> int:
    """A ribbon has the colour of its source, unless it founds a community: a split fans out."""
    return ribbon.before if (ribbon.column, ribbon.after) in streams.cells else ribbon.after


def numbered(streams: Streams) -> list[Block]:
    """All blocks; among many columns, those with which a community begins, and the last."""
    last = max((block.column for block in streams.blocks), default=0)
    return [
        block
        for block in streams.blocks
        if last < _NUMBERED_COLUMNS
        or block.column == last
        or (block.column - 1, block.community) not in streams.cells
    ]


def margins(
    view: View, streams: Streams, columns: Ints, given: Mapping[int, str]
) -> list[tuple[Block, int, str]]:
    """The last column's names go on the right (1), and the first's, if they differ, on the left."""
    first, last = (
        {
            b: given.get(b.community, view.nickname(b.community, columns[end]))
            for b in streams.blocks
            if b.column == end
        }
        for end in (0, len(columns) - 1)
    )
    named = [(block, 1, name) for block, name in last.items()]
    if not {(b.community, n) for b, n in first.items()} <= {(b.community, n) for b, _, n in named}:
        named += [(block, -1, name) for block, name in first.items()]
    return [(block, side, name) for block, side, name in named if name]


def _follow(
    ax: Axes, view: View, streams: Streams, labels: Ints, nodes: Ints, width: float
) -> None:
    """A line for each route that the nodes take, inside the ribbons that carry them."""
    routes = defaultdict(list)
    for i in nodes:
        routes[tuple(labels[:, i].tolist())].append(shown(view.network.nodes[i], 40))
    is_keyed = len(routes) <= len(_MARKERS)
    blocks = {(b.column, b.community): (b.top, b.height) for b in streams.blocks}
    ribbons: dict[tuple[int, ...], Ribbon] = {
        (r.column, r.before, r.after): r for r in streams.ribbons
    }
    along = np.linspace(0, 1, 17)
    # The curve of a ribbon's edge.
    run, rise = 1.5 * along * (1 - along) + along**3, along**2 * (3 - 2 * along)

    def lane(route: tuple[int, ...], steps: slice) -> float:
        """A route's place across a block or ribbon, among those that share it."""
        sharing = [other for other in routes if other[steps] == route[steps]]
        return (sharing.index(route) + 0.5) / len(sharing)

    lines = []
    for route, marker in zip(routes, _MARKERS if is_keyed else repeat(""), strict=False):
        points: list[tuple[float, float]] = []
        marks = []
        for t, k in enumerate(route):
            if k < 0:
                points.append((np.nan, np.nan))
            elif ribbon := ribbons.get((t, k, *route[t + 1 : t + 2])):
                start = ribbon.start + ribbon.height * lane(route, slice(t, t + 2))
                xs = t + width / 2 + run * (1 - width)
                marks.append(len(points) + len(along) // 2)
                points += zip(xs, start + rise * (ribbon.end - ribbon.start), strict=True)
            elif (t - 1, *route[t - 1 : t], k) not in ribbons:
                top, height = blocks[t, k]
                marks.append(len(points))
                points.append((t + width / 2, top + height * lane(route, slice(t, t + 1))))
        x, y = np.transpose(points)
        line = Line2D(x, y, color=INK, lw=1.2, marker=marker, ms=5, mfc="white", markevery=marks)
        lines.append(ax.add_line(line))
    names = [
        fill(", ".join(members), 70) + ("" if max(route) >= 0 else " (not in the diagram)")
        for route, members in routes.items()
    ]
    if not is_keyed:
        everyone: list[Any] = [name for members in routes.values() for name in members]
        names = [fill(listed_briefly(everyone), 70)]
    canvas.legend(ax, names, lines[: len(names)])


def _ribbon(ribbon: Ribbon, width: float) -> Path:
    left, right = ribbon.column + width / 2, ribbon.column + 1 - width / 2
    xs = [left, ribbon.column + 0.5, ribbon.column + 0.5, right]
    ys = np.repeat([ribbon.start, ribbon.end], 2)
    outline = np.column_stack([[*xs, *xs[::-1], left], [*ys, *(ys[::-1] + ribbon.height), ys[0]]])
    return Path(outline, _CURVES)
