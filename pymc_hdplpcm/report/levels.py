"""The levels that the reader can switch between, each with its diagram and its tables."""

from typing import Any

from pymc_hdplpcm.plots.alluvial import margins, middle, numbered, tint
from pymc_hdplpcm.plots.streams import Ribbon, lay_out, n_ribbons
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.report import story
from pymc_hdplpcm.report.events import events
from pymc_hdplpcm.results import adjusted_rand_index

_MOST_COLUMNS = 40
_MOST_RIBBONS = 3000
_MOST_NAMES = 6000
_WIDTH = 1000
_WIDEST_STEP = 190
_LETTER = 8.2  # the room for one character of a label


def describe_levels(blocs: View, groups: View, omitted: list[str]) -> list[dict[str, Any]]:
    """The levels that the data supports, from coarse to fine, and the groups."""
    names = ["blocs"]
    if blocs.is_crowded:
        omitted.append("The coarser and finer levels. See communities.levels().")
    else:
        names = blocs.communities.levels()["level"].values.tolist()
    views = [blocs if name == "blocs" else View(blocs.communities, name) for name in names]
    if all(adjusted_rand_index(view.labels, groups.labels) < 1 for view in views):
        views.append(groups)
    if len(blocs.columns(_MOST_COLUMNS + 1)) > _MOST_COLUMNS:
        omitted.append(
            f"The flow diagrams show {_MOST_COLUMNS} evenly spaced snapshots of the "
            f"{len(blocs.times):,}. Events are found in all of them."
        )
    return [_in_full(view, omitted) | {"is_default": view is blocs} for view in views]


def _in_full(view: View, omitted: list[str]) -> dict[str, Any]:
    most_names = max(_MOST_NAMES // min(len(view.existing), story.MOST_ROWS), 10)
    rows = story.roster(view, most_names)
    if view.is_crowded:
        omitted.append(
            f"The diagram of the {view.word}s draws the {len(view.in_diagram)} largest of the "
            f"{len(view.existing):,}."
        )
    if len(rows) < len(view.existing):
        omitted.append(
            f"The list of {view.word}s has the {story.MOST_ROWS} largest. All are in labels.csv, "
            "or communities.to_frame()."
        )
    if any(len(row["others"]) < row["n_others"] for row in rows):
        omitted.append(
            f"Of each {view.word}'s members, all but the {most_names:,} best connected. All are in "
            "labels.csv, or communities.to_frame()."
        )
    return {
        "view": view,
        "rows": rows[: len(view.in_diagram)],
        "further_rows": rows[len(view.in_diagram) :],
        "diagram": _diagram(view),
        "events": events(view, omitted),
        "moves": story.moves(view),
    }


def _diagram(view: View) -> dict[str, Any]:
    """The alluvial diagram in the coordinates of an SVG."""
    columns = view.columns(_MOST_COLUMNS)
    labels = view.flowing(False)[columns]
    streams = lay_out(labels, view.order, _MOST_RIBBONS)
    named = margins(view, streams, columns, {})
    times = [view.times[t] for t in columns]
    overhang = _LETTER * max(map(len, times)) / 2 + 8

    def margin(side: int) -> float:
        longest = max((len(name) for _, s, name in named if s == side), default=0)
        return max(26 + _LETTER * longest, overhang)

    full = round(min(margin(-1) + margin(1) + _WIDEST_STEP * max(len(columns) - 1, 1.5), _WIDTH))
    left, right = margin(-1), full - margin(1)
    if len(columns) == 1:
        left = right = (left + right) / 2
    step, height = (right - left) / max(len(columns) - 1, 1), round(max(15 / streams.row, 400))
    width = min(26, 0.3 * step) if step else 120
    every = int(2 * overhang / step) + 1 if step else 1

    def x(column: float) -> float:
        return round(left + column * step, 1)

    def y(share: float) -> float:
        return round(float(share) * height, 1)

    def outline(ribbon: Ribbon) -> str:
        run, rise = round(step - width, 1), y(ribbon.end - ribbon.start)
        half, start = round(run / 2, 1), round(x(ribbon.column) + width / 2, 1)
        return (
            f"M{start} {y(ribbon.start)}c{half} 0 {half} {rise} {run} {rise}"
            f"v{max(y(ribbon.height), 0.1)}c{-half} 0 {-half} {-rise} {-run} {-rise}z"
        )

    return {
        "width": full,
        "height": height,
        "block_width": round(width, 1),
        "skips_empty": not view.network.present.any(axis=1).all(),
        "is_thinned": n_ribbons(labels) > _MOST_RIBBONS,
        "ribbons": [(outline(r), tint(r, streams), r) for r in streams.ribbons],
        "blocks": [
            (round(x(b.column) - width / 2, 1), y(b.top), y(b.height), b, columns[b.column])
            for b in streams.blocks
        ],
        "numbers": [(x(b.column), y(middle(b)), b.community) for b in numbered(streams)],
        "names": [
            (x(b.column) + side * round(max(width / 2, 11) + 6), y(middle(b)), name, side)
            for b, side, name in named
        ],
        "times": [(x(column), times[column]) for column in range(0, len(columns), every)],
    }
