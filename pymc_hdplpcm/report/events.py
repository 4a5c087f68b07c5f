"""The events of a level: who took part in each, and the main ones in a sentence."""

from collections import Counter
from typing import Any

import numpy as np

from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.report.story import LIKELY, percent, places_of
from pymc_hdplpcm.results.naming import joined, shown, some_of
from pymc_hdplpcm.results.partition.alignment import last_seen
from pymc_hdplpcm.results.partition.events import most_important

_MOST_EVENTS, _MOST_EVENTS_OF_A_CROWD, _MOST_HEADLINES = 150, 30, 4
_MOST_FLOWS, _MOST_MEMBERS, _NAMES_IN_A_SENTENCE = 8, 1000, 4
_LEAST_DATE = 0.05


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
        frame = most_important(frame, most)
    rows: dict[Any, dict[str, Any]] = {}
    for (index, row), t in zip(frame.iterrows(), places_of(view, frame.time), strict=True):
        before = [(k, view.nickname(k, t - 1)) for k in row["groups_before"]]
        after = [(k, view.nickname(k, t)) for k in row["groups_after"]]
        told = {"time": view.times[t], "before": before, "after": after}
        rows[index] = dict(row) | told | _particulars(view, dict(row), t)
    main = most_important(frame[frame.probability >= LIKELY], _MOST_HEADLINES).index
    return {
        "kinds": kinds,
        "n_likely": kinds.total(),
        "likely": [row for row in rows.values() if row["probability"] >= LIKELY],
        "doubtful": [row for row in rows.values() if row["probability"] < LIKELY],
        "headlines": [_headline(rows[index]) for index in main],
    }


def _particulars(view: View, row: dict[str, Any], t: int) -> dict[str, Any]:
    """Who took part in an event, by side; where they came from or went; and its other dates."""
    if "members" not in row:
        return {"sides": [], "flows": [], "n_scattered": 0, "other_dates": []}
    members = np.array([view.places[node] for node in row["members"]])
    members = members[np.argsort(-view.prominence[:, members].sum(axis=0), kind="stable")]
    is_end = row["event"] in ("merge", "death")
    side = last_seen((view.labels[:t] if is_end else view.labels[t:][::-1])[:, members])[-1]
    sides = []
    for k in np.unique(side).tolist():
        names = [shown(view.network.nodes[i], 60) for i in members[side == k][:_MOST_MEMBERS]]
        sides.append((k, names, np.count_nonzero(side == k)))
    flows = {"birth": row["came_from"], "death": row["went_to"]}.get(row["event"], {})
    dates = zip(places_of(view, row["dates"]), row["dates"].values(), strict=True)
    likely = [(view.times[s], share) for s, share in dates if share >= _LEAST_DATE]
    is_plain = [name for name, _ in likely] in ([view.times[t]], [])
    return {
        "sides": sides,
        "flows": list(flows.items())[:_MOST_FLOWS],
        "n_scattered": sum(list(flows.values())[_MOST_FLOWS:]),
        "other_dates": [] if is_plain else likely,
    }


def _headline(row: dict[str, Any]) -> str:
    before, after = (
        joined([f"bloc {k}" + f" ({name})" * bool(name) for k, name in row[side]])
        for side in ("before", "after")
    )
    who = some_of([name for _, names, _ in row["sides"] for name in names], _NAMES_IN_A_SENTENCE)
    is_anew = len(row["before"]) > 1
    what = {
        "split": f"{before} are divided anew, into {after}"
        if is_anew
        else f"{before} splits into {after}",
        "merge": f"{before} merge",
        "birth": f"{after} appears",
        "death": f"{before} ends",
        "defection": f"{who} go over from {before} to {after}",
        "recurrence": f"the blocs of {who} begin to part and come back again and again",
    }[row["event"]]
    return f"{row['time']}: {what}; {percent(row['probability'])} sure."
