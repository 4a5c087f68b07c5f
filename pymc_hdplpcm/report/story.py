"""The answer in words and tables."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from pymc_hdplpcm.plots.latent_space import SURE
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.naming import counted, find, listed_briefly, shown
from pymc_hdplpcm.results.partition.alignment import last_seen
from pymc_hdplpcm.results.partition.events import most_telling
from pymc_hdplpcm.results.text import on_strength

LIKELY = 0.5
MOST_ROWS = 200
_MOST_EVENTS, _MOST_EVENTS_OF_A_CROWD, _MOST_FLOWS = 150, 30, 8
_MOST_MOVES = 100
_MOST_DISPUTES, _MOST_MEMBERS = 60, 12
_LEAST_DATE = 0.05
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
        first += f" in all, {low:,}" + ("" if low == high else f" to {high:,}") + " at a time"
    lines = [first + "."]
    if blocs.is_crowded:
        sizes = blocs.sizes[:, blocs.by_size]
        sizes = sizes[sizes > 0]
        lines[0] += f" The median size is {np.median(sizes):,.0f}, and the largest {sizes.max():,}."
    if n_groups > n_blocs:
        at_once = np.count_nonzero(np.delete(groups.sizes, groups.background, axis=1), axis=1).max()
        if at_once > active.max():
            lines[0] += f" Within them the model sees up to {at_once:,} finer groups at a time."
    if blocs.background:
        share = blocs.sizes[:, blocs.background].sum() / blocs.sizes.sum()
        lines[0] += (
            f" Nodes with few or no ties are set aside as background ({percent(share)} of those "
            "in a snapshot)."
        )
    structure = blocs.communities.structure()
    lines = [structure.message, *lines, *on_strength(blocs.communities)]
    if len(blocs.times) > 1 and structure.kind == "communities":
        default = next(level for level in levels if level["is_default"])
        lines.append(_changes(default["events"]["kinds"], default["moves"]["n_movers"]))
    certainty = blocs.communities.probability(level="blocs").to_numpy()[blocs.visible(False) >= 0]
    if blocs.count > 1:
        share = np.floor(100 * np.mean(certainty >= SURE))
        lines.append(f"{share:.0f}% of the memberships are clear (at least {SURE:.0%} probable).")
        if (doubtful := np.mean(certainty < LIKELY)) >= 0.01:
            lines[-1] += f" {doubtful:.0%} are less likely than not."
        if blocs.communities.variational:
            lines[-1] += " That is by an approximation, which can be too sure."
    return lines


def roster(view: View, most_names: int, *, with_certainty: bool) -> list[dict[str, Any]]:
    """One row for each community, by number; of very many, the largest, by size."""
    certainty = view.communities.probability(level=view.level) if with_certainty else None
    rows, is_filled = [], view.sizes.sum(axis=1) > 0
    most_groups = 2 if view.is_crowded else 40
    listed = [*view.by_size[:MOST_ROWS].tolist(), *view.background]
    for k in listed if view.is_crowded else sorted(listed):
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
                "groups": listed_briefly(np.flatnonzero(view.of_group == k).tolist(), most_groups),
                "size": f"{low:,}" if low == high else f"{low:,}–{high:,}",
                "seen": "all" if alive.size == is_filled.sum() else seen,
                "certainty": None if certainty is None else certainty.data[view.labels == k].mean(),
            }
        )
    return sorted(rows, key=lambda row: bool(row["is_background"]))


def events(view: View, omitted: list[str]) -> dict[str, Any]:
    """The likely and the doubtful events, each in the order of time."""
    frame = view.communities.events(level=view.level)
    kinds = Counter(frame.event[frame.probability >= LIKELY])
    most = _MOST_EVENTS_OF_A_CROWD if view.is_crowded else _MOST_EVENTS
    if len(frame) > most:
        omitted.append(
            f"Of {len(frame):,} events among {view.word}s, all but the {most} largest and "
            f"surest. All are in communities.events(level={view.level!r})."
        )
        frame = most_telling(frame, most)
    rows = []
    for t, row in zip(_places(view, frame.time), frame.to_dict("records"), strict=True):
        before = [(k, view.nickname(k, t - 1)) for k in row["groups_before"]]
        after = [(k, view.nickname(k, t)) for k in row["groups_after"]]
        told = {"time": view.times[t], "before": before, "after": after}
        rows.append(row | told | _particulars(view, row, t))
    return {
        "kinds": kinds,
        "n_likely": kinds.total(),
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


def disputes(blocs: View) -> dict[str, Any]:
    """The nodes about whose bloc the chains disagree, those most often in dispute first."""
    settling, rows = blocs.communities.settling, []
    is_disputed = settling.disputed
    counts = is_disputed.sum(axis=0)
    for i in np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_DISPUTES)]:
        times = np.flatnonzero(is_disputed[:, i])
        t = times[np.ptp(settling.by_chain[:, times, i], axis=0).argmax()]
        rows.append(
            {
                "node": shown(blocs.network.nodes[i], 60),
                "times": _spans(blocs, times),
                "worst": blocs.times[t],
                "bloc": blocs.labels[t, i],
                "shares": settling.by_chain[:, t, i].tolist(),
            }
        )
    share = counts.sum() / max(blocs.network.present.sum(), 1)
    return {"rows": rows, "count": np.count_nonzero(counts), "share": share}


def _particulars(view: View, row: dict[str, Any], t: int) -> dict[str, Any]:
    """Who took part in an event, by side; where they came from or went; and its other dates."""
    if "members" not in row:
        return {"sides": [], "flows": [], "n_scattered": 0, "other_dates": []}
    members = np.array([view.places[node] for node in row["members"]])
    is_end = row["event"] in ("merge", "death")
    labels = view.labels[:t] if is_end else view.labels[t:][::-1]
    side = last_seen(labels[:, members])[-1]
    members = members[order := np.argsort(-view.prominence[:, members].sum(axis=0), kind="stable")]
    sides = []
    for k in row["groups_before" if is_end else "groups_after"]:
        part = members[side[order] == k]
        names = [shown(view.network.nodes[i], 60) for i in part[:_MOST_MEMBERS]]
        sides.append((k, names, len(part) - len(names)))
    flows = row["went_to" if is_end else "came_from"]
    if row["event"] in ("split", "merge"):  # only those who went another way
        flows = {k: n for k, n in row["went_to"].items() if k not in row["groups_after"]}
    dates = [
        (view.times[s], p)
        for s, p in zip(_places(view, row["dates"]), row["dates"].values(), strict=True)
    ]
    likely = [(name, share) for name, share in dates if share >= _LEAST_DATE]
    is_plain = [name for name, _ in likely] in ([view.times[t]], [])
    return {
        "sides": sides,
        "flows": list(flows.items())[:_MOST_FLOWS],
        "n_scattered": sum(list(flows.values())[_MOST_FLOWS:]),
        "other_dates": [] if is_plain else likely,
    }


def _spans(view: View, times: Sequence[int] | Ints) -> str:
    runs = np.split(times, np.flatnonzero(np.diff(times) > 1) + 1)
    named = [" to ".join(view.times[t] for t in np.unique(run[[0, -1]])) for run in runs]
    return ", ".join(named[:3]) + (", …" if len(named) > 3 else "")


def _places(view: View, times: Iterable[Hashable]) -> list[int]:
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
