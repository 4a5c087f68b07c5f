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

SIGNIFICANCE_LEVEL = 1e-3  # of the tests against random absence and random switching
_LARGE_SHARE = 1 / 3
_REVERSED = {"split": "merge", "birth": "death"}


class Event(NamedTuple):
    """An event of the estimate, which first shows in snapshot `t`.

    `parts` are sets of nodes, followed across absence:

    - for a split or merge, those on each side;
    - for a birth or death, those of the one community;
    - for a defection, those who go, those whom they leave, and those whom they join.

    Where two communities exchange members, `parts` are those of the larger, and `other_parts`
    those of the smaller. `size` is that of the whole community, or of the defectors.
    """

    kind: str
    t: int
    parts: list[Ints]
    size: int
    other_parts: Sequence[Ints] = ()

    @property
    def participants(self) -> list[Ints]:
        """The parts that it happens to: of a defection, only those who go."""
        return self.parts[:1] if self.kind == "defection" else [*self.parts, *self.other_parts]

    def communities(self, before: Ints, after: Ints) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Those that its nodes leave and enter, given each node's label on either side."""
        old, new = (
            tuple(sorted({main_community(side[part]) for part in self.participants}))
            for side in (before, after)
        )
        return () if self.kind == "birth" else old, () if self.kind == "death" else new


def beginnings_and_ends(labels: Ints, min_size: int, *, exchanges: bool) -> list[Event]:
    """Merges and deaths are splits and births with time run backward."""
    found = [*_beginnings(labels, min_size)]
    found += _exchanges(labels, min_size) if exchanges else []
    for event in _beginnings(labels[::-1], min_size):
        found.append(event._replace(kind=_REVERSED[event.kind], t=len(labels) - event.t))
    return found


def main_community(labels: Ints) -> int:
    """The commonest of the labels other than -1, if there are any."""
    return int(np.bincount(labels + 1, labels >= 0).argmax()) - 1


def _beginnings(labels: Ints, min_size: int) -> Iterator[Event]:
    """A community begins when it first has `min_size` nodes.

    That is a split if half of them come from one parent: a community that continues. A third is
    enough if that is half of them, not counting those from communities that end. Otherwise it is a
    birth.
    """
    sizes = tally(labels + 1)[:, 1:]
    is_large, seen_in = sizes >= min_size, last_seen(labels)
    will_be_in = next_seen(labels)
    first = np.where(is_large.any(axis=0), is_large.argmax(axis=0), len(labels))
    nodes_in, nodes_last_in = Members(labels), Members(seen_in)
    children = defaultdict(list)
    for new in np.flatnonzero((first > 0) & (first < len(labels))).tolist():
        t = int(first[new])
        members = nodes_in.of(new, t)
        sources = seen_in[t - 1, members]
        continues = np.append((first < t) & is_large[t:].any(axis=0), False)[sources]
        parent = main_community(np.where(continues, sources, -1))
        n_from_parent = np.count_nonzero(continues & (sources == parent))
        n_eligible = np.count_nonzero(continues | (sources < 0))
        is_enough = n_from_parent >= max(min_size, _LARGE_SHARE * members.size, n_eligible / 2)
        if is_enough or 2 * n_from_parent >= members.size:
            children[t, parent].append(members[sources == parent])
        elif not _was_only_absent(labels, will_be_in[0] == new, new, t):
            yield Event("birth", t, [members], members.size)
    for (t, parent), parts in children.items():
        rest = nodes_last_in.of(parent, t - 1)
        rest = rest[will_be_in[t, rest] == parent]
        whole = nodes_in.of(parent, np.flatnonzero(sizes[:t, parent])[-1])
        yield Event("split", t, [rest, *parts] if rest.size else parts, whole.size)


def _was_only_absent(labels: Ints, starts_in_it: NDArray[np.bool_], new: int, t: int) -> bool:
    """Whether a community may be older than `t`, with its nodes absent until then by chance.

    It is a binomial test of their attendance before `t`, at the rate that they have from `t` on.
    """
    is_member = labels == new
    if 2 * np.count_nonzero(is_member[t] & starts_in_it) <= np.count_nonzero(is_member[t]):
        return False
    is_present = labels[: np.flatnonzero(is_member.any(axis=1))[-1] + 1, starts_in_it] >= 0
    p_value = bdtr(is_present[:t].sum(), is_present[:t].size, is_present[t:].mean())
    return bool(p_value > SIGNIFICANCE_LEVEL)


def _exchanges(labels: Ints, min_size: int) -> Iterator[Event]:
    """Two communities that both continue, and each give the other a large share of their nodes."""
    count = int(labels.max()) + 1
    for t, (before, after) in enumerate(zip(last_seen(labels), labels[1:], strict=False), 1):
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
