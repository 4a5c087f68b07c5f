"""The posterior of an event's date.

An event is defined by sets of nodes, so it can be looked for in any draw, whatever its labels. Each
snapshot is at a *stage*: it looks as before the event, as after it, or as neither. For a split, the
sets are together before and apart after. The event's date is where the stage changes.
"""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import commonest
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import tally
from pymc_hdplpcm.results.partition.level import Level
from pymc_hdplpcm.results.partition.life_cycle import Event

BEFORE, UNCLEAR, AFTER = -1, 0, 1
_FURTHEST_DATE = 10  # snapshots from the estimate's


class Dating:
    """Dates the events of one level. `nonempty` are the snapshots that have a community."""

    def __init__(self, level: Level, min_size: int) -> None:
        self.level, self.min_size, self.labels = level, min_size, level.active
        self.nonempty = np.flatnonzero((self.labels >= 0).any(axis=1))
        self._sizes = tally(self.labels + 1)[:, 1:]
        self._drawn_sizes: dict[int, Ints] = {}

    def in_estimate(self, event: Event) -> Ints:
        """(time): the stage that each snapshot of the estimate shows."""
        parts = [self.labels[:, part] for part in event.parts]
        stages = _stages(event.kind, parts, self._sizes, self.min_size)
        return np.where(self._sizes.any(axis=1), stages, UNCLEAR)

    def in_draws(self, event: Event, times: Ints) -> Ints:
        """(time, draw): the stage that each draw shows in these snapshots; unclear in the rest."""
        stages = np.full((len(self.labels), len(self.level.indices)), UNCLEAR)
        for t in times:
            if t not in self._drawn_sizes:
                nodes = np.flatnonzero(self.labels[t] >= 0)
                self._drawn_sizes[t] = tally(self.level.drawn(t, nodes))
            parts = [self.level.drawn(t, part[self.labels[t, part] >= 0]) for part in event.parts]
            stages[t] = _stages(event.kind, parts, self._drawn_sizes[t], self.min_size)
        return stages

    def dates(self, event: Event) -> Floats:
        """(time): the share of draws that have the event in each snapshot.

        The search goes both ways from the estimate's date, until the estimate shows the event
        undone. A draw with several dates counts for the nearest. An exchange of members between two
        communities may happen at every step, so it is looked for at its own date only.
        """
        furthest, estimated = 1 if event.other_parts else _FURTHEST_DATE, self.in_estimate(event)

        def until(stage: int, times: Ints) -> Ints:
            ends = np.flatnonzero(estimated[times[1:furthest]] == stage)
            return times[: ends[0] + 1 if ends.size else furthest]

        earlier, later = np.split(self.nonempty, [np.searchsorted(self.nonempty, event.t)])
        stages = self.in_draws(event, np.append(until(AFTER, earlier[::-1]), until(BEFORE, later)))
        happens = changes(stages) & (stages == AFTER)
        nearest_first = np.argsort(np.abs(np.arange(len(stages)) - event.t), kind="stable")
        dates = nearest_first[happens[nearest_first].argmax(axis=0)][happens.any(axis=0)]
        return np.bincount(dates, minlength=len(stages)) / stages.shape[1]


def changes(stages: Ints) -> NDArray[np.bool_]:
    """(time, column): the change points, where the stage flips. Unclear snapshots are skipped."""
    times = np.where(stages != UNCLEAR, np.arange(len(stages))[:, None], 0)
    last_clear = np.take_along_axis(stages, np.maximum.accumulate(times), axis=0)
    return np.vstack([np.zeros_like(stages[:1], bool), stages[1:] * last_clear[:-1] < 0])


def _stages(kind: str, parts: list[Ints], sizes: Ints, min_size: int) -> Ints:
    """(row): the stage that each row shows. Rows are draws or snapshots.

    Each part has the (row, node) communities of its nodes, with -1 for the absent, and `sizes` is
    (row, community). Parts are together if most of each is in the same community. For a birth or
    death, a part exists if it is over half of a community that holds at least half of it.
    """
    modes = np.array([_modes(part) for part in parts])
    sign = -1 if kind in ("merge", "death") else 1
    if kind in ("birth", "death"):
        mode, n_present = modes[0], (parts[0] >= 0).sum(axis=1)
        overlap, size = (parts[0] == mode[:, None]).sum(axis=1), sizes[np.arange(len(sizes)), mode]
        exists = (mode >= 0) & (2 * overlap >= n_present) & (2 * overlap > size)
        exists &= size >= min_size
        return sign * np.where(exists, AFTER, BEFORE)
    if kind == "defection":
        stages = (modes[0] == modes[2]).astype(int) - (modes[0] == modes[1])
    else:
        differ = np.diff(np.sort(modes, axis=0), axis=0) > 0
        stages = sign * (differ.all(axis=0).astype(int) - ~differ.any(axis=0))
    return np.where((modes >= 0).all(axis=0), stages, UNCLEAR)


def _modes(labels: Ints) -> Ints:
    """(row): the commonest of the (row, node) labels other than -1; -1 if there is none."""
    if not labels.size:
        return np.full(len(labels), -1)
    # Each absent node gets a high label of its own, which loses every tie.
    count = int(labels.max()) + 1
    modes = commonest(np.where(labels < 0, count + np.arange(labels.shape[1]), labels).T)
    return np.where(modes < count, modes, -1)
