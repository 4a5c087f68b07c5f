"""The order of the passes, and when they end."""

import time
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from pymc_hdplpcm.kernels.node_pass import NOTHING, SNAPSHOTS, WHOLE_PATHS
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.merging import merged, promising_merges

_RATE = 0.7
_LAYOUT_PASSES = 8  # with the labels held, until the layout can judge them
_PASSES_IN_A_ROUND = 3  # of which the first tries new candidates
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 25
# A round has changed nothing if so small a share of the labels moved, and the layout kept its size.
_STILL_LABELS, _STILL_STRETCH = 0.003, 0.005
_CLOSING_RATES, CAREFUL = (0.5, 0.3), 3
_ROUNDS_BEFORE_MERGING, _MOST_REFUSALS = 2, 3


@dataclass
class Watch:
    """What the threads of a fit share: how far it is, and why it is to stop early, if it is."""

    deadline: float = np.inf
    stopped_by: str = ""
    title: str = "Starting"
    shares: dict[Hashable, float] = field(default_factory=dict)

    def must_stop(self) -> bool:
        if not self.stopped_by and time.monotonic() > self.deadline:
            self.stopped_by = "max_time"
        return bool(self.stopped_by)


def ascend(
    start: Approximation, watch: Watch, task: Hashable, most_rounds: int = _MOST_ROUNDS
) -> Approximation:
    """Climb and merge until a round changes nothing. `start` is used up."""
    best = start
    for _ in range(_LAYOUT_PASSES):
        best.climb(_RATE, relabels=False)
        best.update_scalars()
        if watch.must_stop():
            return best
    labels, present = best.likeliest(), best.problem.listed.present
    most_merges, n_refused = len(best.groups.mean), 0
    for done in range(1, most_rounds + 1):
        proposes = WHOLE_PATHS if done % 2 else SNAPSHOTS
        may_merge = done > _ROUNDS_BEFORE_MERGING and n_refused < _MOST_REFUSALS
        pairs = promising_merges(best)[:most_merges] if may_merge else []
        if pairs:
            height, tried = best.bound(CAREFUL), merged(best, pairs)
            _round(tried, proposes, watch)
            if tried.bound(CAREFUL) > height:
                best = tried
            else:
                n_refused, most_merges = n_refused + 1, len(pairs) // 2
            labels = best.likeliest()
        else:
            _round(best, proposes, watch)
            before, labels = labels, best.likeliest()
            n_changed = np.count_nonzero(present & (before != labels))
            stretch = np.abs(best.joint_steps.stretches).max()
            is_still = n_changed <= _STILL_LABELS * present.sum() and stretch < _STILL_STRETCH
            if done >= _FEWEST_ROUNDS and is_still:
                break
        watch.shares[task] = done / (done + _FEWEST_ROUNDS)
        if watch.must_stop():
            break
    return best


def close(approximation: Approximation, watch: Watch) -> None:
    """Take careful passes, against the noise of the panels."""
    for rate in _CLOSING_RATES:
        if not watch.must_stop():
            approximation.climb(rate, relabels=True, care=CAREFUL)
    if not watch.must_stop():
        approximation.update_scalars(is_careful=True)


def _round(approximation: Approximation, proposes: int, watch: Watch) -> None:
    for step in range(_PASSES_IN_A_ROUND):
        if not watch.must_stop():
            approximation.climb(_RATE, relabels=True, proposes=NOTHING if step else proposes)
            if not step:
                approximation.update_scalars()
