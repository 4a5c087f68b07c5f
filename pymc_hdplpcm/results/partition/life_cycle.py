"""Where the communities of one partition begin and end: splits, merges, births and deaths."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import Members, last_seen, next_seen, tally

CHANCE = 1e-3  # the level of the tests that tell an event from chance absence or wandering
_LARGE_SHARE = 1 / 3
_REVERSED = {"split": "merge", "birth": "death"}


class Event(NamedTuple):
    """An event of the estimate, which first shows in snapshot `t`.

    `parts` are sets of nodes, followed across absence:

    - for a split or merge, those on each side;
    - for a birth or death, those of the one community;
    - for a defection, those who go, those whom they leave, and those whom they join.

    Where two communities are divided anew, `parts` are those of the larger one, and `other_parts`
    those of the smaller. `size` is that of the whole community, or of the defectors.
    """

    kind: str
    t: int
    parts: list[Ints]
    size: int
    other_parts: Sequence[Ints] = ()

    @property
    def actors(self) -> list[Ints]:
        """The parts that it happens to, without a defection's onlookers."""
        return self.parts[:1] if self.kind == "defection" else [*self.parts, *self.other_parts]

    def communities(self, before: Ints, after: Ints) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Those that its nodes leave and enter, given each node's label on either side."""
        old, new = (
            tuple(sorted({main_community(side[part]) for part in self.actors}))
            for side in (before, after)
        )
        return () if self.kind == "birth" else old, () if self.kind == "death" else new


def beginnings_and_ends(numbered: Ints, min_size: int, *, exchanges: bool) -> list[Event]:
    """Merges and deaths are splits and births with time run backward."""
    found = [*_beginnings(numbered, min_size)]
    found += _exchanges(numbered, min_size) if exchanges else []
    for event in _beginnings(numbered[::-1], min_size):
        found.append(event._replace(kind=_REVERSED[event.kind], t=len(numbered) - event.t))
    return found


def main_community(labels: Ints) -> int:
    """The commonest of the labels other than -1, if there are any."""
    return int(np.bincount(labels + 1, labels >= 0).argmax()) - 1


def _beginnings(numbered: Ints, min_size: int) -> Iterator[Event]:
    """A community begins when it first has `min_size` nodes.

    That is a split if half of them come from one community that carries on, and else a birth. A
    third will do where that is half of those whose own community does not end.
    """
    sizes = tally(numbered + 1)[:, 1:]
    counts, seen_in = sizes >= min_size, last_seen(numbered)
    will_be_in = next_seen(numbered)
    first = np.where(counts.any(axis=0), counts.argmax(axis=0), len(numbered))
    nodes_in, nodes_last_in = Members(numbered), Members(seen_in)
    offspring = defaultdict(list)
    for new in np.flatnonzero((first > 0) & (first < len(numbered))).tolist():
        t = int(first[new])
        members = nodes_in.of(new, t)
        sources = seen_in[t - 1, members]
        goes_on = np.append((first < t) & counts[t:].any(axis=0), False)[sources]
        parent = main_community(np.where(goes_on, sources, -1))
        n_theirs = np.count_nonzero(goes_on & (sources == parent))
        n_free = np.count_nonzero(goes_on | (sources < 0))
        is_enough = n_theirs >= max(min_size, _LARGE_SHARE * members.size, n_free / 2)
        if is_enough or 2 * n_theirs >= members.size:
            offspring[t, parent].append(members[sources == parent])
        elif not _was_only_unseen(numbered, will_be_in[0] == new, new, t):
            yield Event("birth", t, [members], members.size)
    for (t, parent), parts in offspring.items():
        rest = nodes_last_in.of(parent, t - 1)
        rest = rest[will_be_in[t, rest] == parent]
        whole = nodes_in.of(parent, np.flatnonzero(sizes[:t, parent])[-1])
        yield Event("split", t, [rest, *parts] if rest.size else parts, whole.size)


def _was_only_unseen(numbered: Ints, is_founder: NDArray[np.bool_], new: int, t: int) -> bool:
    """Whether the nodes first seen in a community may have been absent before `t` by chance.

    They are taken to show up then as often as they do while it lasts.
    """
    is_member = numbered == new
    if 2 * np.count_nonzero(is_member[t] & is_founder) <= np.count_nonzero(is_member[t]):
        return False
    is_seen = numbered[: np.flatnonzero(is_member.any(axis=1))[-1] + 1, is_founder] >= 0
    return bool(bdtr(is_seen[:t].sum(), is_seen[:t].size, is_seen[t:].mean()) > CHANCE)


def _exchanges(numbered: Ints, min_size: int) -> Iterator[Event]:
    """Two communities that carry on are divided anew, if each gives the other a large share."""
    count = int(numbered.max()) + 1
    for t, (before, after) in enumerate(zip(last_seen(numbered), numbered[1:], strict=False), 1):
        moved = overlaps(before, after, count, count)
        sizes = np.bincount(moved.rows, moved.values, count)
        is_large = moved.values >= np.maximum(_LARGE_SHARE * sizes[moved.rows], min_size)
        flows = set(
            zip(moved.rows[is_large].tolist(), moved.columns[is_large].tolist(), strict=True)
        )
        for one, other in sorted(flows):
            ways = [(one, one), (one, other), (other, one), (other, other)]
            if flows.issuperset(ways) and (sizes[one], other) > (sizes[other], one):
                parts = [np.flatnonzero((before == old) & (after == new)) for old, new in ways]
                yield Event("split", t, parts[:2], sum(map(len, parts)), parts[2:])
