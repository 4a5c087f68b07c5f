"""Events that are undone and happen again, as by day and night, gathered into recurrences."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.partition.dating import Dating, changes
from pymc_hdplpcm.results.partition.life_cycle import Event

_FEWEST_CHANGES = 4  # two whole cycles; fewer changes are listed one by one


class Recurrence(NamedTuple):
    """`dates` is the share of draws with a change in each snapshot, whichever way it goes."""

    events: list[Event]
    first_change: int
    dates: Floats
    probability: float


def find_recurrences(events: list[Event], dating: Dating) -> tuple[list[Event], list[Recurrence]]:
    """The events that stand alone, and the recurrences that the others make.

    Two events belong to one recurrence if the Jaccard index of their dates is over a half.
    """
    single, recurring, all_changes = [], [], []
    for event in events:
        is_cyclic = _cyclic_changes(changes(dating.in_estimate(event)[:, None])[:, 0])
        if is_cyclic[event.t] and is_cyclic.sum() >= _FEWEST_CHANGES:
            recurring.append(event)
            all_changes.append(is_cyclic)
        else:
            single.append(event)
    if not recurring:
        return single, []
    distinct, which = np.unique(np.array(all_changes, float), axis=0, return_inverse=True)
    shared, counts = distinct @ distinct.T, distinct.sum(axis=1)
    cluster_of = connected_components(2 * shared > counts + counts[:, None] - shared)[1]
    cluster_of, recurrences = cluster_of[which.ravel()], []
    for cluster in np.unique(cluster_of):
        rows = np.flatnonzero(cluster_of == cluster)
        # The draws are searched only for the event that recurs most often.
        main = max(rows, key=lambda row: (all_changes[row].sum(), recurring[row].size))
        drawn = changes(dating.in_draws(recurring[main], dating.nonempty))
        probability = float(np.mean(drawn.sum(axis=0) >= _FEWEST_CHANGES))
        first, dates = int(all_changes[main].argmax()), drawn.mean(axis=1)
        recurrences.append(Recurrence([recurring[row] for row in rows], first, dates, probability))
    return single, recurrences


def _cyclic_changes(is_change: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The changes, less a first or last one that is further from the end than the longest cycle.

    That one is an event of its own, as when a community that used to come back ends for good.
    """
    times, is_cyclic = np.flatnonzero(is_change), is_change.copy()
    if times.size >= _FEWEST_CHANGES:
        longest_cycle = (times[2:] - times[:-2]).max()
        is_cyclic[times[0]] = times[0] <= longest_cycle
        is_cyclic[times[-1]] = len(is_change) - times[-1] <= longest_cycle
    return is_cyclic
