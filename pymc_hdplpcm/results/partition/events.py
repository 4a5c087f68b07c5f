"""What happened between snapshots: births, deaths, splits, merges, and nodes that moved."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtr

from pymc_hdplpcm.kernels.tables import commonest, overlaps
from pymc_hdplpcm.results.draws import Floats, Ints
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.partition.alignment import Members, last_seen, next_seen, tally
from pymc_hdplpcm.results.partition.level import Groups, Level, Unions
from pymc_hdplpcm.results.partition.lineage import lineages

_LEAST_PROBABILITY = 0.25
_FURTHEST_DATE = 10  # snapshots from the estimate's
_EXCHANGED_SHARE = 1 / 3
_CHANCE_ABSENCE = 1e-3  # a birth needs an absence before it that is less likely than this
_COLUMNS = ["event", "groups_before", "groups_after", "size", "probability"]
_DETAILS = ["dates", "members", "came_from", "went_to"]
_REVERSED = {"split": "merge", "birth": "death"}


class Event(NamedTuple):
    """An event of the estimate, which first shows in snapshot `t`.

    `parts` are the nodes on each side of a split or merge, or those of the one community that is
    born or dies. `members` are all who took part. Where two communities are divided anew, `parts`
    are those of the larger one, and `other_parts` those of the smaller.
    """

    kind: str
    t: int
    parts: list[Ints]
    members: Ints
    size: int
    other_parts: Sequence[Ints] = ()


def events(level: Level, min_size: int, *, are_told: bool = True) -> pd.DataFrame:
    """The estimate's events, each with the share of draws that have it.

    A draw of the blocs may have it at another date. A draw of the groups must have it at this one.
    Unless events `are_told`, the table is empty.
    """
    network, is_brief = level.draws.spec.network, isinstance(level, Groups)
    labels = level.active if are_told else np.full(level.labels.shape, -1)
    filled = np.flatnonzero((labels >= 0).any(axis=1))
    before, after = last_seen(labels), next_seen(labels)

    @cache
    def sizes(t: int) -> tuple[Ints, Ints]:
        """(draw, community): their sizes in the estimate, as one draw, and in the draws."""
        nodes = np.flatnonzero(labels[t] >= 0)
        return tally(labels[None, t, nodes]), tally(level.drawn(t, nodes))

    times, rows = [], []
    numbered = labels[filled]  # the blocs' model says which carries on; a group is only a place
    if isinstance(level, Groups | Unions):
        numbered = lineages(numbered, network.degrees()[filled])
    for event in _of_estimate(numbered, filled, min_size, exchanges=not is_brief):
        dates = _dates(level, labels, sizes, filled, event, min_size)
        probability = dates[event.t] if is_brief else dates.sum()
        if probability < _LEAST_PROBABILITY:
            continue
        came_from, went_to = before[event.t - 1], after[event.t]
        old, new = (
            tuple(
                sorted({_main_community(side[part]) for part in (*event.parts, *event.other_parts)})
            )
            for side in (came_from, went_to)
        )
        old, new = () if event.kind == "birth" else old, () if event.kind == "death" else new
        times.append(event.t)
        rows.append(
            (
                *(event.kind, old, new, event.size, min(probability, 1.0)),
                {network.times[t]: float(dates[t]) for t in np.flatnonzero(dates)},
                tuple(network.nodes[i] for i in event.members),
                *(_shares(side[event.members]) for side in (came_from, went_to)),
            )
        )
    frame = pd.DataFrame(rows, columns=_COLUMNS + _DETAILS)
    frame.insert(0, "time", names_at(network.times, times))
    frame = frame.drop(columns=_DETAILS if is_brief else [])
    return frame.astype({"size": int, "probability": float})


def most_telling(events: pd.DataFrame, most: int) -> pd.DataFrame:
    """The likely events before the doubtful, and then by size times probability; in time order."""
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


def _of_estimate(numbered: Ints, filled: Ints, min_size: int, *, exchanges: bool) -> list[Event]:
    """Merges and deaths are splits and births with time run backward."""
    if filled.size < 2:
        return []
    forward = [
        *_beginnings(numbered, min_size),
        *(_exchanges(numbered, min_size) if exchanges else ()),
    ]
    found = [event._replace(t=filled[event.t]) for event in forward]
    for event in _beginnings(numbered[::-1], min_size):
        found.append(event._replace(kind=_REVERSED[event.kind], t=filled[-event.t]))
    order = ["split", "merge", "birth", "death"]
    return sorted(found, key=lambda event: (event.t, order.index(event.kind), event.members[0]))


def _beginnings(numbered: Ints, min_size: int) -> Iterator[Event]:
    """A community begins when it first has `min_size` nodes: by a split, if one gave half."""
    sizes = tally(numbered + 1)[:, 1:]
    counts, seen_in = sizes >= min_size, last_seen(numbered)
    will_be_in = next_seen(numbered)
    first = np.where(counts.any(axis=0), counts.argmax(axis=0), len(numbered))
    holders, last_holders = Members(numbered), Members(seen_in)
    offspring = defaultdict(list)
    for new in np.flatnonzero((first > 0) & (first < len(numbered))).tolist():
        t = int(first[new])
        members = holders.of(new, t)
        sources = seen_in[t - 1, members]
        parent = _main_community(sources)
        is_part = parent >= 0 and first[parent] < t and counts[t:, parent].any()
        if is_part and 2 * np.count_nonzero(sources == parent) >= members.size:
            offspring[t, parent].append((members[sources == parent], members))
        elif not _was_only_unseen(numbered, will_be_in[0] == new, new, t):
            yield Event("birth", t, [members], members, members.size)
    for (t, parent), pairs in offspring.items():
        parts, communities = zip(*pairs, strict=True)
        rest = last_holders.of(parent, t - 1)
        rest = rest[will_be_in[t, rest] == parent]
        whole = holders.of(parent, np.flatnonzero(sizes[:t, parent])[-1])
        members = np.unique(np.concatenate([whole, rest, *communities]))
        yield Event("split", t, [rest, *parts] if rest.size else [*parts], members, whole.size)


def _was_only_unseen(numbered: Ints, is_founder: NDArray[np.bool_], new: int, t: int) -> bool:
    """Whether the nodes first seen in a community may have been absent before `t` by chance.

    They are taken to show up then as often as they do while it lasts.
    """
    is_member = numbered == new
    if 2 * np.count_nonzero(is_member[t] & is_founder) <= np.count_nonzero(is_member[t]):
        return False
    is_seen = numbered[: np.flatnonzero(is_member.any(axis=1))[-1] + 1, is_founder] >= 0
    return bool(bdtr(is_seen[:t].sum(), is_seen[:t].size, is_seen[t:].mean()) > _CHANCE_ABSENCE)


def _exchanges(numbered: Ints, min_size: int) -> Iterator[Event]:
    """Two communities that carry on are divided anew, if each gives the other a large share."""
    count = int(numbered.max()) + 1
    for t, (before, after) in enumerate(zip(last_seen(numbered), numbered[1:], strict=False), 1):
        moved = overlaps(before, after, count, count)
        sizes = np.bincount(moved.rows, moved.values, count)
        is_large = moved.values >= np.maximum(_EXCHANGED_SHARE * sizes[moved.rows], min_size)
        flows = set(
            zip(moved.rows[is_large].tolist(), moved.columns[is_large].tolist(), strict=True)
        )
        for one, other in sorted(flows):
            ways = [(one, one), (one, other), (other, one), (other, other)]
            if flows.issuperset(ways) and (sizes[one], other) > (sizes[other], one):
                parts = [np.flatnonzero((before == old) & (after == new)) for old, new in ways]
                members = np.sort(np.concatenate(parts))
                yield Event("split", t, parts[:2], members, members.size, parts[2:])


def _dates(
    level: Level,
    labels: Ints,
    sizes: Callable[[int], tuple[Ints, Ints]],
    filled: Ints,
    event: Event,
    min_size: int,
) -> Floats:
    """(time): the share of draws that have the event in each snapshot.

    A draw has it where it passes from the state before the event to the state after. The search
    spans the snapshots around the event in which the estimate does not pass back, and takes the
    nearest date. Blocs can be divided anew again and again, so that has its own date only.
    """
    furthest = 1 if event.other_parts else _FURTHEST_DATE

    def here(t: int) -> list[Ints]:
        return [part[labels[t, part] >= 0] for part in event.parts]

    def as_long_as(times: Ints, other: int) -> list[int]:
        kept: list[int] = []
        for t in times[:furthest]:
            parts = [labels[None, t, part] for part in here(t)]
            if kept and _stages(event.kind, parts, sizes(t)[0], min_size)[0] == other:
                break
            kept.append(t)
        return kept

    window = as_long_as(filled[filled < event.t][::-1], 1)[::-1]
    window += as_long_as(filled[filled >= event.t], -1)
    state, dates = np.zeros(len(level.indices)), np.full(len(level.indices), -1)
    for t in window:
        now = _stages(event.kind, [level.drawn(t, part) for part in here(t)], sizes(t)[1], min_size)
        is_nearer = (dates < 0) | (abs(t - event.t) < np.abs(dates - event.t))
        dates[(state < 0) & (now > 0) & is_nearer] = t
        state = np.where(now == 0, state, now)
    return np.bincount(dates[dates >= 0], minlength=len(labels)) / len(dates)


def _stages(kind: str, parts: list[Ints], sizes: Ints, min_size: int) -> Ints:
    """(draw): -1 for a snapshot as before the event, 1 as after it, and 0 if neither shows.

    Each part has the (draw, node) communities of its nodes. It is in the community that holds
    most of it, and is a community itself if it makes up over half of one that holds half of it.
    """
    sign = 1 if kind in _REVERSED else -1
    if kind in ("birth", "death"):
        if not parts[0].size:
            return np.full(len(sizes), -sign)
        home = commonest(parts[0].T)
        core, size = (parts[0] == home[:, None]).sum(axis=1), sizes[np.arange(len(sizes)), home]
        exists = (2 * core >= parts[0].shape[1]) & (2 * core > size) & (size >= min_size)
        return sign * np.where(exists, 1, -1)
    if len(parts) < 2 or not all(part.size for part in parts):
        return np.zeros(len(sizes), dtype=int)
    differ = np.diff(np.sort([commonest(part.T) for part in parts], axis=0), axis=0) > 0
    return sign * np.select([differ.all(axis=0), ~differ.any(axis=0)], [1, -1])


def _main_community(labels: Ints) -> int:
    """Of the labels other than -1, if there are any."""
    return int(np.bincount(labels + 1, labels >= 0).argmax()) - 1


def _shares(labels: Ints) -> dict[int, int]:
    """How many have each label, the largest first."""
    values, counts = np.unique(labels, return_counts=True)
    return {int(values[k]): int(counts[k]) for k in np.argsort(-counts, kind="stable")}
