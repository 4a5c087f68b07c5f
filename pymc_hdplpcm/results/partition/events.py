"""The tables of what happened between snapshots: events, and the nodes that moved."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.partition.alignment import last_seen, next_seen
from pymc_hdplpcm.results.partition.dating import Dating
from pymc_hdplpcm.results.partition.defections import defections
from pymc_hdplpcm.results.partition.level import Groups, Level, Unions
from pymc_hdplpcm.results.partition.life_cycle import Event, beginnings_and_ends
from pymc_hdplpcm.results.partition.lineage import lineages
from pymc_hdplpcm.results.partition.recurrence import Recurrence, find_recurrences

KINDS = ("split", "merge", "birth", "death", "defection", "recurrence")
_LEAST_PROBABILITY = 0.25
_COLUMNS = ["time", "event", "groups_before", "groups_after", "size", "probability"]
_DETAILS = ["dates", "members", "came_from", "went_to"]


def events(level: Level, min_size: int, *, reported: bool = True) -> pd.DataFrame:
    """The estimate's events, each with the share of draws that have it.

    A draw of the blocs may have it at another date. A draw of the groups must have it at this one,
    and groups have no defections or recurrences. If not `reported`, the table is empty.
    """
    rows = _Table(level, min_size).rows() if reported else []
    rows = [row for row in rows if row["probability"] >= _LEAST_PROBABILITY]
    rows.sort(key=lambda row: (row["time"], KINDS.index(row["event"])))
    frame = pd.DataFrame(rows, columns=_COLUMNS + ([] if isinstance(level, Groups) else _DETAILS))
    frame["time"] = names_at(level.draws.spec.network.times, frame["time"])
    return frame.astype({"size": int, "probability": float})


def most_important(events: pd.DataFrame, most: int) -> pd.DataFrame:
    """The top events in time order. Likely ones rank first, and then size times probability."""
    order = np.lexsort((-events["size"] * events["probability"], events["probability"] < 0.5))
    return events.iloc[np.sort(order[:most])]


def moves(level: Level) -> pd.DataFrame:
    """The nodes whose community differs from the one they had when last present."""
    labels, network = level.labels, level.draws.spec.network
    seen_at = np.full(network.n_nodes, -1)
    parts = [np.zeros((5, 0))]
    for t, row in enumerate(labels):
        for earlier in np.unique(seen_at[seen_at >= 0]):
            nodes = np.flatnonzero((seen_at == earlier) & (row >= 0) & (row != labels[earlier]))
            before, after = labels[earlier, nodes], row[nodes]
            agrees = (level.matched(earlier, nodes) == before) & (level.matched(t, nodes) == after)
            parts.append(np.stack([np.full(nodes.size, t), nodes, before, after, agrees.mean(0)]))
        seen_at[row >= 0] = t
    table = np.concatenate(parts, axis=1)
    table = table[:, np.lexsort((table[1], table[0]))]
    time, node, before, after = table[:4].astype(int)
    return pd.DataFrame(
        {
            "time": names_at(network.times, time),
            "node": names_at(network.nodes, node),
            "before": before,
            "after": after,
            "probability": table[4],
        }
    )


class _Table:
    """The rows of a level's events. Snapshots without any community are skipped."""

    def __init__(self, level: Level, min_size: int) -> None:
        self.level, self.min_size, self.network = level, min_size, level.draws.spec.network
        self.dating, self.labels = Dating(level, min_size), level.active
        self.before, self.after = last_seen(self.labels), next_seen(self.labels)

    def rows(self) -> list[dict[str, Any]]:
        found = self._of_estimate()
        if isinstance(self.level, Groups):
            return [
                self._row(event)
                | {"size": event.size, "probability": self.dating.dates(event)[event.t]}
                for event in found
            ]
        single, recurrences = find_recurrences(found, self.dating)
        rows = [
            self._row(event)
            | self._details(event.t, self._members(event), self.dating.dates(event))
            for event in single
        ]
        return rows + [self._row_of_recurrence(recurrence) for recurrence in recurrences]

    def _of_estimate(self) -> list[Event]:
        nonempty, of_blocs = self.dating.nonempty, not isinstance(self.level, Groups)
        if nonempty.size < 2:
            return []
        tracked = self.labels[nonempty]
        # The blocs' model tracks them over time. A group's label is only a mixture component.
        if isinstance(self.level, Groups | Unions):
            tracked = lineages(tracked, self.network.degrees()[nonempty])
        found = beginnings_and_ends(tracked, self.min_size, exchanges=of_blocs)
        found += defections(tracked, found, self.min_size) if of_blocs else []
        found.sort(key=lambda event: min(part[0] for part in event.participants))
        return [event._replace(t=int(nonempty[event.t])) for event in found]

    def _row(self, event: Event) -> dict[str, Any]:
        old, new = event.communities(self.before[event.t - 1], self.after[event.t])
        return {"time": event.t, "event": event.kind, "groups_before": old, "groups_after": new}

    def _row_of_recurrence(self, recurrence: Recurrence) -> dict[str, Any]:
        members = np.unique(np.concatenate([self._members(event) for event in recurrence.events]))
        t, dates = recurrence.first_change, recurrence.dates
        old, new = (
            tuple(sorted(k for k, n in _counts(row).items() if k >= 0 and n >= self.min_size))
            for row in (self.before[t - 1, members], self.labels[t, members])
        )
        row = {"time": t, "event": "recurrence", "groups_before": old, "groups_after": new}
        return row | self._details(t, members, dates) | {"probability": recurrence.probability}

    def _details(self, t: int, members: Ints, dates: Floats) -> dict[str, Any]:
        return {
            "size": members.size,
            "probability": min(dates.sum(), 1.0),
            "dates": {self.network.times[s]: float(dates[s]) for s in np.flatnonzero(dates)},
            "members": tuple(self.network.nodes[i] for i in members),
            "came_from": _counts(self.before[t - 1, members]),
            "went_to": _counts(self.after[t, members]),
        }

    def _members(self, event: Event) -> Ints:
        """The event's nodes that are present both just before it and just after it.

        For a part that is wholly absent on one side, the nearest snapshot that has it is used.
        """
        if event.kind in ("birth", "death"):
            return np.sort(event.parts[0])
        members = []
        for part in event.participants:
            is_seen = self.labels[:, part] >= 0
            seen_at = np.flatnonzero(is_seen.any(axis=1))
            place = np.searchsorted(seen_at, event.t)
            before, after = is_seen[seen_at[place - 1]], is_seen[seen_at[place]]
            members.append(part[before & after if (before & after).any() else after])
        return np.unique(np.concatenate(members))


def _counts(labels: Ints) -> dict[int, int]:
    """How many have each label, the largest first."""
    values, counts = np.unique(labels, return_counts=True)
    return {int(values[k]): int(counts[k]) for k in np.argsort(-counts, kind="stable")}
