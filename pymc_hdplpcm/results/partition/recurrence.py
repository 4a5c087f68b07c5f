"""Events that are undone and happen again, as by day and night, gathered into patterns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.partition.dating import Dating, changes
from pymc_hdplpcm.results.partition.life_cycle import Event

_FEWEST_CHANGES = 4  # two whole cycles; fewer changes are better told one by one


class Pattern(NamedTuple):
    """`dates` is the share of draws with a change in each snapshot, whichever way it goes."""

    events: list[Event]
    first_change: int
    dates: Floats
    probability: float


def find_patterns(events: list[Event], dating: Dating) -> tuple[list[Event], list[Pattern]]:
    """The events that stand alone, and the patterns that the others make.

    Events that recur are of one pattern if they share most of their dates.
    """
    single, recurring, schedules = [], [], []
    for event in events:
        schedule = _schedule(changes(dating.in_estimate(event)[:, None])[:, 0])
        if schedule[event.t] and schedule.sum() >= _FEWEST_CHANGES:
            recurring.append(event)
            schedules.append(schedule)
        else:
            single.append(event)
    if not recurring:
        return single, []
    distinct, which = np.unique(np.array(schedules, float), axis=0, return_inverse=True)
    shared, counts = distinct @ distinct.T, distinct.sum(axis=1)
    pattern_of = connected_components(2 * shared > counts + counts[:, None] - shared)[1]
    pattern_of, patterns = pattern_of[which.ravel()], []
    for pattern in np.unique(pattern_of):
        rows = np.flatnonzero(pattern_of == pattern)
        # The event that recurs most often speaks for the pattern in the draws.
        main = max(rows, key=lambda row: (schedules[row].sum(), recurring[row].size))
        drawn = changes(dating.in_draws(recurring[main], dating.filled))
        probability = float(np.mean(drawn.sum(axis=0) >= _FEWEST_CHANGES))
        first, dates = int(schedules[main].argmax()), drawn.mean(axis=1)
        patterns.append(Pattern([recurring[row] for row in rows], first, dates, probability))
    return single, patterns


def _schedule(is_change: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The changes, less a first or last one that borders a calm longer than any whole cycle.

    That one is an event of its own: a community that used to come back has ended for good.
    """
    times, schedule = np.flatnonzero(is_change), is_change.copy()
    if times.size >= _FEWEST_CHANGES:
        longest_cycle = (times[2:] - times[:-2]).max()
        schedule[times[0]] = times[0] <= longest_cycle
        schedule[times[-1]] = len(is_change) - times[-1] <= longest_cycle
    return schedule
