"""The answer in words and tables."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from pymc_hdplpcm.plots.latent_space import SURE
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.naming import counted, find, joined, shown
from pymc_hdplpcm.results.text import on_strength

LIKELY = 0.5
MOST_ROWS = 200
_MOST_MOVES = 100
_MOST_DISPUTES = 60
_LEADERS = 5


def percent(share: float) -> str:
    """A share of draws is never shown as a certainty."""
    return ">99%" if share >= 0.995 else "<1%" if share <= 0.005 else f"{share:.0%}"


def scope(view: View) -> str:
    network, times = view.network, view.times
    span = f" ({times[0]} to {times[-1]})" if len(times) > 1 else ""
    ties = counted(network.weights.size, "directed tie" if network.directed else "tie")
    return f"{counted(network.n_nodes, 'node')}, {counted(len(times), 'snapshot')}{span}, {ties}"


def findings(blocs: View, default: dict[str, Any]) -> dict[str, Any]:
    """The few sentences that open the report: before its main events, and after them."""
    n_blocs = len(blocs.by_size)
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
    if blocs.background:
        share = blocs.sizes[:, blocs.background].sum() / blocs.sizes.sum()
        lines[0] += (
            f" Nodes with few or no ties are set aside as background ({percent(share)} of those "
            "in a snapshot)."
        )
    structure = blocs.communities.structure()
    opening = [structure.message, *lines]
    if len(blocs.times) > 1 and structure.kind == "communities":
        opening.append(_changes(default["events"]["kinds"], default["moves"]["n_movers"]))
    if not default["events"]["headlines"] and n_blocs > 1:
        names = [name for k in blocs.by_size[:_LEADERS] if (name := blocs.nickname(k))]
        opening[1] += f" The largest are those of {'; '.join(names)}." * bool(names)
    lines = on_strength(blocs.communities)
    certainty = blocs.communities.probability(level="blocs").to_numpy()[blocs.visible(False) >= 0]
    if len(blocs.existing) > 1:
        share = np.floor(100 * np.mean(certainty >= SURE))
        lines.append(f"{share:.0f}% of the memberships are clear (at least {SURE:.0%} probable).")
        if (doubtful := np.mean(certainty < LIKELY)) >= 0.01:
            lines[-1] += f" {doubtful:.0%} are less likely than not."
        if blocs.communities.variational:
            lines[-1] += " That is by an approximation, which can be too sure."
    subject = "communities" if structure.kind == "communities" else "blocs"
    return {"opening": opening, "closing": lines, "subject": subject}


def roster(view: View, most_names: int) -> list[dict[str, Any]]:
    """One row for each community, by number; of very many, the largest, by size."""
    certainty = view.communities.probability(level=view.level)
    rows, is_filled = [], view.sizes.sum(axis=1) > 0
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
                "size": f"{low:,}" if low == high else f"{low:,}–{high:,}",
                "seen": "all" if alive.size == is_filled.sum() else seen,
                "certainty": certainty.data[view.labels == k].mean(),
            }
        )
    return sorted(rows, key=lambda row: bool(row["is_background"]))


def moves(view: View) -> dict[str, Any]:
    """The surest changes of community, but for those into and out of the background."""
    frame = view.communities.moves(level=view.level)
    is_idle = frame.before.isin(view.background) | frame.after.isin(view.background)
    frame = frame[~is_idle & (frame.probability >= LIKELY)]
    surest = frame.nlargest(_MOST_MOVES, "probability").sort_index()
    names = [shown(node, 60) for node in surest.node]
    times = [view.times[t] for t in places_of(view, surest.time)]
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


def _spans(view: View, times: Sequence[int] | Ints) -> str:
    runs = np.split(times, np.flatnonzero(np.diff(times) > 1) + 1)
    named = [" to ".join(view.times[t] for t in np.unique(run[[0, -1]])) for run in runs]
    return ", ".join(named[:3]) + (", …" if len(named) > 3 else "")


def places_of(view: View, times: Iterable[Hashable]) -> list[int]:
    return find(times, view.network.times, "snapshot").tolist()


def _changes(kinds: Counter[str], n_movers: int) -> str:
    nouns = {"split": "split", "merge": "merger", "birth": "new bloc", "death": "ended bloc"}
    nouns |= {"defection": "defection", "recurrence": "recurring pattern"}
    parts = [counted(kinds[kind], noun) for kind, noun in nouns.items() if kinds[kind]]
    happened = f"Likely events: {joined(parts)}."
    if not parts:
        happened = "No bloc is likely to have split, merged, appeared or ended."
    if not n_movers:
        return f"{happened} No node is likely to have changed bloc."
    return f"{happened} {counted(n_movers, 'node')} probably changed bloc."
