"""The answer in words and tables."""

from collections import Counter
from typing import Any

import numpy as np

from pymc_hdplpcm.plots.latent_space import SURE
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.results.naming import counted, find, shown

LIKELY = 0.5
_MOST_EVENTS = 150
_MOST_MOVES = 100
_LEADERS = 5


def percent(share: float) -> str:
    """A share of draws is never shown as a certainty."""
    return ">99%" if share >= 0.995 else "<1%" if share <= 0.005 else f"{share:.0%}"


def scope(view: View) -> str:
    network, times = view.network, view.times
    span = f" ({times[0]} to {times[-1]})" if len(times) > 1 else ""
    ties = counted(network.weights.size, "directed tie" if network.directed else "tie")
    return f"{counted(network.n_nodes, 'node')}, {counted(len(times), 'snapshot')}{span}, {ties}"


def findings(blocs: View, groups: View, levels: list[dict[str, Any]]) -> list[str]:
    """The few sentences that open the report."""
    n_blocs, n_groups = (view.count - len(view.background) for view in (blocs, groups))
    active = np.count_nonzero(np.delete(blocs.sizes, blocs.background, axis=1), axis=1)
    active = active[blocs.sizes.any(axis=1)]
    first = f"The nodes form {counted(n_blocs, 'bloc')}"
    if active.min() < n_blocs:
        low, high = active.min(), active.max()
        first += f" in all, {low if low == high else f'{low} to {high}'} at a time"
    lines = [first + "."]
    if n_groups > n_blocs:
        lines[0] += f" Within them the model sees {n_groups} finer groups."
    if blocs.background:
        lines[0] += " Nodes with few or no ties are set aside as background."
    if len(blocs.times) > 1:
        default = next(level for level in levels if level["is_default"])
        lines.append(_changes(default["events"]["kinds"], default["moves"]["n_movers"]))
    certainty = blocs.communities.probability(level="blocs").to_numpy()[blocs.visible(False) >= 0]
    if blocs.count > 1:
        share = np.floor(100 * np.mean(certainty >= SURE))
        lines.append(f"{share:.0f}% of the memberships are clear (at least {SURE:.0%} probable).")
    return lines


def roster(view: View, most_names: int, *, with_certainty: bool) -> list[dict[str, Any]]:
    """One row for each community, in the order of their numbers."""
    certainty = view.communities.probability(level=view.level) if with_certainty else None
    rows, is_filled = [], view.sizes.sum(axis=1) > 0
    for k in range(view.count):
        members, alive = view.members(k), np.flatnonzero(view.sizes[:, k])
        names = [shown(view.network.nodes[i], 60) for i in members[: max(most_names, _LEADERS)]]
        low, high = view.sizes[alive, k].min(), view.sizes[alive, k].max()
        seen = " to ".join(view.times[t] for t in np.unique(alive[[0, -1]]))
        if alive.size < is_filled[alive[0] : alive[-1] + 1].sum():
            seen += ", with gaps"
        rows.append(
            {
                "number": k,
                "is_background": k in view.background,
                "leaders": names[:_LEADERS],
                "others": names[_LEADERS:],
                "n_others": max(members.size - _LEADERS, 0),
                "traits": view.traits(k)[:2],
                "groups": np.flatnonzero(view.of_group == k).tolist(),
                "size": f"{low:,}" if low == high else f"{low:,}–{high:,}",
                "seen": "all" if alive.size == is_filled.sum() else seen,
                "certainty": None if certainty is None else certainty.data[view.labels == k].mean(),
            }
        )
    return sorted(rows, key=lambda row: bool(row["is_background"]))


def events(view: View, omitted: list[str]) -> dict[str, Any]:
    """The likely and the doubtful events, each in the order of time."""
    frame = view.communities.events(level=view.level)
    is_empty, places = view.sizes.sum(axis=1) == 0, np.array(_places(view, frame.time), int)
    at_gap = is_empty[places] | is_empty[places - 1]
    frame = frame[~at_gap]
    kinds = Counter(frame.event[frame.probability >= LIKELY])
    if len(frame) > _MOST_EVENTS:
        omitted.append(
            f"Of {len(frame):,} events among {view.word}s, all but the {_MOST_EVENTS} most "
            "probable. All are in communities.events()."
        )
        frame = frame.nlargest(_MOST_EVENTS, "probability").sort_index()
    rows = []
    for t, row in zip(_places(view, frame.time), frame.to_dict("records"), strict=True):
        before = [(k, view.nickname(k, t - 1)) for k in row["groups_before"]]
        after = [(k, view.nickname(k, t)) for k in row["groups_after"]]
        rows.append(row | {"time": view.times[t], "before": before, "after": after})
    return {
        "kinds": kinds,
        "skips_empty": at_gap.any(),
        "likely": [row for row in rows if row["probability"] >= LIKELY],
        "doubtful": [row for row in rows if row["probability"] < LIKELY],
    }


def moves(view: View) -> dict[str, Any]:
    """The surest changes of community, but for those into and out of the background."""
    frame = view.communities.moves(level=view.level)
    is_idle = frame.before.isin(view.background) | frame.after.isin(view.background)
    frame = frame[~is_idle & (frame.probability >= LIKELY)]
    surest = frame.nlargest(_MOST_MOVES, "probability").sort_index()
    names = [shown(node, 60) for node in surest.node]
    times = [view.times[t] for t in _places(view, surest.time)]
    rows = surest.assign(time=times, node=names).to_dict("records")
    return {"rows": rows, "count": len(frame), "n_movers": frame.node.nunique()}


def _places(view: View, times: Any) -> list[int]:
    return find(times, view.network.times, "snapshot").tolist()


def _changes(kinds: Counter[str], n_movers: int) -> str:
    nouns = {"split": "split", "merge": "merger", "birth": "new bloc", "death": "ended bloc"}
    parts = [counted(kinds[kind], noun) for kind, noun in nouns.items() if kinds[kind]]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    happened = f"Likely events: {listed}."
    if not parts:
        happened = "No bloc is likely to have split, merged, appeared or ended."
    if not n_movers:
        return f"{happened} No node is likely to have changed bloc."
    return f"{happened} {counted(n_movers, 'node')} probably changed bloc."
