"""The order of the passes, and when they end."""

import sys
import time
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_hdplpcm.kernels.node_pass import NOTHING, SNAPSHOTS, WHOLE_PATHS
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.merging import merged, promising_merges
from pymc_hdplpcm.variational.splitting import promising_births, promising_splits, with_groups

_RATE = 0.7
_LAYOUT_PASSES = 8  # with the labels held, until the layout can judge them
_PASSES_IN_A_ROUND = 3  # of which the first tries new candidates
# Later rounds only sharpen the layout, or let the panels' noise move labels to and fro.
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 10
LARGE = 20_000  # nodes, over all snapshots
# A round has changed nothing if so small a share of the labels moved, and the layout kept its size.
_STILL_LABELS, _STILL_STRETCH = 0.003, 0.005
_CLOSING_RATES, CAREFUL = (0.5, 0.3), 3
_ROUNDS_BEFORE_MOVES, _MOST_REFUSALS = 2, 3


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


@dataclass
class _Move:
    """A way of changing the groups. After a refusal it tries fewer at once, or the next one."""

    propose: Callable[[Approximation], list[Any]]
    apply: Callable[[Approximation, list[Any]], Approximation]
    most: int = sys.maxsize
    n_skipped: int = 0
    n_refused: int = 0

    def batch(self, approximation: Approximation) -> list[Any]:
        if self.n_refused >= _MOST_REFUSALS:
            return []
        return self.propose(approximation)[self.n_skipped :][: self.most]

    def refuse(self, size: int) -> None:
        self.most, self.n_refused = max(size // 2, 1), self.n_refused + 1
        self.n_skipped += size == 1


def ascend(
    start: Approximation,
    watch: Watch,
    task: Hashable,
    most_rounds: int = _MOST_ROUNDS,
    layout_passes: int = _LAYOUT_PASSES,
) -> Approximation:
    """Climb, merge and split until a round changes nothing. `start` is used up."""
    best, first = start, start.likeliest()
    for _ in range(layout_passes):
        best.update_factors(_RATE, relabels=False)
        best.update_scalars()
        if watch.must_stop():
            return best
    moves = deque(
        [
            _Move(promising_merges, merged),
            _Move(promising_splits, with_groups),
            _Move(lambda now: promising_births(now, first), with_groups),
        ]
    )
    present, usual_gain, height = best.problem.listed.present, np.inf, None
    for done in range(1, most_rounds + 1):
        proposes, batch = WHOLE_PATHS if done % 2 else SNAPSHOTS, []
        for _ in range(len(moves) * (done > _ROUNDS_BEFORE_MOVES)):
            moves.rotate(-1)
            if batch := moves[-1].batch(best):
                break
        if batch:
            height = best.bound(CAREFUL) if height is None else height
            tried = moves[-1].apply(best, batch)
            _round(tried, proposes, watch)
            gain, kept_gain = tried.bound(CAREFUL) - height, 0.0
            # While the bound still rises, a move must beat what the round would gain without it.
            if gain < usual_gain:
                _round(best, proposes, watch)
                usual_gain = kept_gain = best.bound(CAREFUL) - height
            if gain > max(usual_gain, 0):
                best, kept_gain = tried, gain
            else:
                moves[-1].refuse(len(batch))
            height += kept_gain
            del tried
        else:
            before, height = best.likeliest(), None
            _round(best, proposes, watch)
            n_changed = np.count_nonzero(present & (before != best.likeliest()))
            # In a large network that noise alone keeps the layout stretching.
            stretch = np.abs(best.joint_steps.stretches).max() * (present.sum() < LARGE)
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
            approximation.update_factors(rate, relabels=True, care=CAREFUL)
    if not watch.must_stop():
        approximation.update_scalars(is_careful=True)


def _round(approximation: Approximation, proposes: int, watch: Watch) -> None:
    for step in range(_PASSES_IN_A_ROUND):
        if not watch.must_stop():
            approximation.update_factors(
                _RATE, relabels=True, proposes=NOTHING if step else proposes
            )
            if not step:
                approximation.update_scalars()
