"""Moves in sequence."""

import math
from collections.abc import Sequence

from pymc_hdplpcm.moves.base import Move
from pymc_hdplpcm.moves.carried_split_merge import CarriedSplitMergeMove
from pymc_hdplpcm.moves.franchise import ConcentrationMove, TransitionMove
from pymc_hdplpcm.moves.groups import GroupMove, OccupiedGroupMove
from pymc_hdplpcm.moves.hamiltonian import HamiltonianMove
from pymc_hdplpcm.moves.jump import JumpMove, OutcomeJumpMove
from pymc_hdplpcm.moves.labels import CollapsedLabelMove, LabelMove
from pymc_hdplpcm.moves.positions import PositionMove
from pymc_hdplpcm.moves.predictor import PredictorMove
from pymc_hdplpcm.moves.regression import RegressionMove
from pymc_hdplpcm.moves.rescale import RescaleMove
from pymc_hdplpcm.moves.ridge import RidgeMove
from pymc_hdplpcm.moves.rigid import RigidMove
from pymc_hdplpcm.moves.route import RouteMove
from pymc_hdplpcm.moves.sociality import SocialityMove
from pymc_hdplpcm.moves.split_merge import SplitMergeMove
from pymc_hdplpcm.moves.target import Chain, Target
from pymc_hdplpcm.spec.specification import require_choice

# Each move, with the number of sweeps from one run of it to the next.
MoveSchedule = Sequence[tuple[type[Move], int]]

SCHEDULES: dict[str, MoveSchedule] = {
    "default": (
        (HamiltonianMove, 12),
        (RescaleMove, 12),
        (RegressionMove, 12),
        (RidgeMove, 12),
        (RigidMove, 48),
        (PositionMove, 12),
        (PredictorMove, 24),
        (SocialityMove, 12),
        (JumpMove, 3),
        (OutcomeJumpMove, 3),
        (CollapsedLabelMove, 2),
        (SplitMergeMove, 3),
        (CarriedSplitMergeMove, 6),
        (ConcentrationMove, 1),
        (TransitionMove, 1),
        (OccupiedGroupMove, 1),
    ),
    "paper": (
        (PositionMove, 1),
        (PredictorMove, 1),
        (RegressionMove, 1),
        (SocialityMove, 1),
        (LabelMove, 1),
        (ConcentrationMove, 1),
        (TransitionMove, 1),
        (GroupMove, 1),
    ),
}
# Groups with a memory are wide, and pin no position. They come and go by the drift of their
# borders, which the cheap Gibbs steps drive faster than splits and merges do.
_DEFAULT_WITH_MEMORY: MoveSchedule = (
    (HamiltonianMove, 12),
    (RescaleMove, 12),
    (RegressionMove, 12),
    (RidgeMove, 24),
    (RigidMove, 48),
    (PositionMove, 48),
    (PredictorMove, 24),
    (SocialityMove, 24),
    (RouteMove, 6),
    (OutcomeJumpMove, 3),
    (SplitMergeMove, 12),
    (CarriedSplitMergeMove, 24),
    (CollapsedLabelMove, 1),
    (OccupiedGroupMove, 1),
    (CollapsedLabelMove, 1),
    (ConcentrationMove, 1),
    (TransitionMove, 1),
    (OccupiedGroupMove, 1),
)
SWEEPS_PER_DRAW = 12


def schedule_named(moves: str, memory: bool = False) -> MoveSchedule:
    require_choice("moves", moves, tuple(SCHEDULES))
    return _DEFAULT_WITH_MEMORY if memory and moves == "default" else SCHEDULES[moves]


class Sweeper:
    """The moves of a schedule that apply to a target."""

    def __init__(self, target: Target, schedule: MoveSchedule) -> None:
        self.target, self._schedule = target, schedule
        self._transitions = TransitionMove(target)
        held = target.holding(target.outcomes.reads)
        moves = [(kind(target if kind.weighs_outcomes else held), n) for kind, n in schedule]
        self.moves = [(move, n) for move, n in moves if move.updates]
        self.updates = frozenset[str]().union(*(move.updates for move, _ in self.moves))
        self.stats = tuple(dict.fromkeys(name for move, _ in self.moves for name in move.stats))
        if any(move.collapsed for move, _ in self.moves):  # then they are drawn when needed
            self.moves = [pair for pair in self.moves if not isinstance(pair[0], TransitionMove)]

    def changes(self) -> frozenset[str]:
        """What it updates, and what must be free as well for its moves to be what they are."""

        def outline(sweep: Sweeper) -> list[tuple[frozenset[str], bool]]:
            return [(move.updates, move.collapsed) for move, _ in sweep.moves]

        return self.updates.union(
            name
            for name in self.target.free - self.updates
            if outline(Sweeper(self.target.holding([name]), self._schedule)) != outline(self)
        )

    def run(self, chain: Chain, n_sweeps: int = 1) -> dict[str, float]:
        """Sweep, and return each statistic's mean: NaN for a move whose turn did not come."""
        results: dict[Move, list[tuple[float, ...]]] = {move: [] for move, _ in self.moves}
        transitions_are_stale = False
        for _ in range(n_sweeps):
            for move, period in self.moves:
                if chain.n_sweeps % period:
                    continue
                if transitions_are_stale and move.reads_transitions:
                    self._transitions.run(chain)
                    transitions_are_stale = False
                results[move].append(move.run(chain))
                transitions_are_stale |= move.collapsed
            chain.n_sweeps += 1
        if transitions_are_stale:
            self._transitions.run(chain)
        return {
            name: sum(run[index] for run in runs) / len(runs) if runs else math.nan
            for move, runs in results.items()
            for index, name in enumerate(move.stats)
        }
