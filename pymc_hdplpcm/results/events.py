"""What happened between snapshots: births, deaths, splits, merges, and nodes that moved."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.results.alignment import contingency, relabel, taken_over
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.level import Level
from pymc_hdplpcm.results.naming import names_at


class Event(NamedTuple):
    """`subject` is the community that splits, is merged into, is born or dies."""

    kind: str
    subject: int
    before: tuple[int, ...]
    after: tuple[int, ...]
    size: int


def events(level: Level, counted: NDArray[np.bool_], min_size: int) -> pd.DataFrame:
    """The estimate's events, each with the share of draws that have it.

    The line between a merge and a death, or a split and a birth, is drawn once, for the estimate.
    A draw has the death if that community ends then, and the merge if besides its largest part goes
    to the same place. So a group whose end is certain has a sure event, however its nodes divide.
    Nodes outside `counted`, a (time, node) mask, are taken to be away.
    """
    everyone = np.arange(counted.shape[1])
    times, rows = [], []
    for t in range(1, len(counted)):
        found = _between(np.where(counted, level.labels, -1)[t - 1 : t + 1], min_size)
        if not found:
            continue
        seen: Counter[tuple[str, int]] = Counter()
        drawn = zip(level.drawn(t - 1, everyone), level.drawn(t, everyone), strict=True)
        for d, labels in enumerate(drawn):
            pair = np.array(labels, dtype=np.int64)
            pair[level.labels[t - 1 : t + 1] < 0] = -1
            if not level.are_blocs:  # as in the estimate, a label that is taken over is a new group
                is_new = taken_over(contingency(pair[0], pair[1], level.width, level.width))
                pair[1] = relabel(pair[1], np.arange(level.width) + level.width * is_new)
            pair[~counted[t - 1 : t + 1]] = -1
            for kind, happens in _in_draw(pair, min_size).items():
                names = np.flatnonzero(happens) % level.width
                if not level.are_blocs:
                    names = level.matches[d, t - 1 if kind in ("split", "death") else t, names]
                seen.update((kind, name) for name in names.tolist())
        for kind, subject, before, after, size in found:
            times.append(t)
            rows.append((kind, before, after, size, seen[kind, subject] / len(level.draws)))
    frame = pd.DataFrame(
        rows, columns=["event", "groups_before", "groups_after", "size", "probability"]
    )
    frame.insert(0, "time", names_at(level.draws.spec.network.times, times))
    return frame.astype({"size": int, "probability": float})


def moves(level: Level) -> pd.DataFrame:
    """The nodes whose community differs from the one they had when last present."""
    labels, network = level.labels, level.draws.spec.network
    last_seen = np.full(network.n_nodes, -1)
    parts = [np.zeros((5, 0))]
    for t, row in enumerate(labels):
        for earlier in np.unique(last_seen[last_seen >= 0]):
            nodes = np.flatnonzero((last_seen == earlier) & (row >= 0) & (row != labels[earlier]))
            before, after = labels[earlier, nodes], row[nodes]
            agrees = (level.matched(earlier, nodes) == before) & (level.matched(t, nodes) == after)
            parts.append(np.stack([np.full(nodes.size, t), nodes, before, after, agrees.mean(0)]))
        last_seen[row >= 0] = t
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


def _flows(pair: Ints, min_size: int) -> tuple[Ints, NDArray[np.bool_], NDArray[np.bool_]]:
    """The moves between two snapshots, and which communities count before and after.

    Nodes that are away have the label -1, and the table's last row and column.
    """
    width = int(pair.max()) + 1
    before, after = np.where(pair < 0, width, pair)
    flows = contingency(before, after, width + 1, width + 1)
    return flows, flows.sum(axis=1)[:-1] >= min_size, flows.sum(axis=0)[:-1] >= min_size


def _between(pair: Ints, min_size: int) -> list[Event]:
    """The estimate's events. Merges and deaths are splits and births with time run backward."""
    flows, was, is_now = _flows(pair, min_size)
    sizes_before, sizes_after = flows.sum(axis=1), flows.sum(axis=0)
    origins, ends = _origins(flows, was, is_now), _origins(flows.T, is_now, was)
    splits, merges = _branches(origins, ends, is_now), _branches(ends, origins, was)
    found = [Event("split", a, (a,), parts, sizes_before[a]) for a, parts in splits.items()]
    found += [Event("merge", b, parts, (b,), sizes_after[b]) for b, parts in merges.items()]
    for b in _unexplained(origins, ends, splits, merges):
        found.append(Event("birth", b, (), (b,), sizes_after[b]))
    for a in _unexplained(ends, origins, merges, splits):
        found.append(Event("death", a, (a,), (), sizes_before[a]))
    return found


def _in_draw(pair: Ints, min_size: int) -> dict[str, NDArray[np.bool_]]:
    """For each kind of event, the labels of one draw that it happens to."""
    flows, was, is_now = _flows(pair, min_size)
    counts = np.outer(was, is_now)
    main_source = counts & (flows == flows.max(axis=0))[:-1, :-1]
    main_heir = counts & (flows == flows.max(axis=1, keepdims=True))[:-1, :-1]
    born, dead = is_now & ~was, was & ~is_now
    spawns, absorbed = main_source & born, main_heir & dead[:, None]
    links = spawns | absorbed | np.diag(was & is_now)
    return {
        "birth": born,
        "death": dead,
        "split": spawns.any(axis=1) & (links.sum(axis=1) > 1),
        "merge": absorbed.any(axis=0) & (links.sum(axis=0) > 1),
    }


def _origins(
    flows: Ints, was: NDArray[np.bool_], is_now: NDArray[np.bool_]
) -> dict[int, int | None]:
    """For each new community, the earlier one that gave most of its nodes, if any did."""
    origins: dict[int, int | None] = {}
    for new in np.flatnonzero(is_now & ~was):
        given = flows[:-1, new] * was
        origins[int(new)] = int(given.argmax()) if 2 * given.max() > flows[:, new].sum() else None
    return origins


def _branches(
    origins: dict[int, int | None], ends: dict[int, int | None], is_now: NDArray[np.bool_]
) -> dict[int, tuple[int, ...]]:
    """Each community that goes on as several, a new one among them."""
    branches = {}
    for parent in sorted({origin for origin in origins.values() if origin is not None}):
        parts = {new for new, origin in origins.items() if origin == parent}
        if (heir := parent if is_now[parent] else ends[parent]) is not None:
            parts.add(heir)
        if len(parts) > 1:
            branches[parent] = tuple(sorted(parts))
    return branches


def _unexplained(
    origins: dict[int, int | None],
    ends: dict[int, int | None],
    splits: dict[int, tuple[int, ...]],
    merges: dict[int, tuple[int, ...]],
) -> list[int]:
    """New communities that come of no split or merge, and are no old one under a new number."""
    return [
        new
        for new, origin in origins.items()
        if origin not in splits and new not in merges and (origin is None or ends[origin] != new)
    ]
