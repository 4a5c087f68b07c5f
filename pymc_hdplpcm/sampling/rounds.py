"""How long each round of a run is, and after which one it stops."""

import math
from collections.abc import Callable

from pymc_hdplpcm.diagnostics import (
    SUMMARY_LIMITS,
    Diagnosis,
    judge,
    judge_scalars,
)
from pymc_hdplpcm.sampling.assignment import Assignment
from pymc_hdplpcm.sampling.budget import count_pairs
from pymc_hdplpcm.sampling.contents import Contents
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.sampling.progress import STAT, Columns, Goal, Progress
from pymc_hdplpcm.spec import ModelSpec

DEFAULT_MAX_TIME = 240.0

# Draws of tuning and of the first round, by the number of pairs up to which they hold.
_FIRST_ROUNDS = {1e6: (100, 200), 4e6: (60, 60), math.inf: (40, 30)}
# PyMC's own samplers adapt once a draw, in windows of about 100.
_TUNING_OF_OTHER_STEPS = 500
_DRAWS_TO_SETTLE = 100
# The R-hat and ESS of slow chains are rough, and can overstate the time they need by this factor.
_PATIENCE = 4
# Chains this far apart are still travelling, so the first few rounds drop half of their draws,
# and a run that must thin its draws drops the oldest quarter.
_TRAVELLING_R_HAT, _TRAVELLING_FACTOR = 1.2, 2


class Rounds:
    """The clock decides only when to stop. The next goal follows from the draws alone.

    So a run that goes on from a checkpoint, or on other workers, gives the same draws.
    `capacity` is the most draws of a chain that may be held.
    """

    def __init__(
        self, contents: Contents, options: RunOptions, capacity: int, steps: Assignment
    ) -> None:
        self._contents, self._options, self._capacity = contents, options, capacity
        n_pairs = sum(count_pairs(network.spec) for network in contents.networks)
        tune, draws = next(counts for most, counts in _FIRST_ROUNDS.items() if n_pairs < most)
        if not steps.is_sweep_alone:
            tune = _TUNING_OF_OTHER_STEPS
        if options.stop_when_settled:
            draws = min(draws, _DRAWS_TO_SETTLE)
        self.first_goal = Goal(
            tune=steps.stride * (tune if options.tune is None else options.tune),
            draws=options.draws or min(draws, capacity),
            stride=steps.stride,
        )

    def time_limit(self, goal: Goal) -> float:
        """The default budget lets the first round end. A stated one may end a run as it tunes."""
        is_extension = self._options.draws is None and goal != self.first_goal
        return self._options.max_time or (DEFAULT_MAX_TIME if is_extension else math.inf)

    def conclude(self, progress: Progress, elapsed: float, has_settled: Callable[[], bool]) -> str:
        """After a round: why to stop; or else "", with the next goal set in `progress`."""
        if self._options.draws is not None:
            return "draws"
        draws, limit = progress.draws, self._options.max_time or DEFAULT_MAX_TIME
        diagnoses = [judge(n.spec, _part(draws, n.prefix)) for n in self._contents.networks]
        lagging = [diagnosis for diagnosis in diagnoses if not diagnosis.converged]
        own_are_ready = not judge_scalars({k: draws[k] for k in self._contents.own_scalars})
        if self._options.stop_when_full and diagnoses[-1].fills_max_groups:
            return "max_groups" if elapsed < limit / 2 else "max_time"  # it must tune again
        if own_are_ready and not lagging:
            return "convergence"
        if elapsed > limit:
            return "max_time"
        may_settle = self._options.stop_when_settled and own_are_ready
        for network, diagnosis in zip(self._contents.networks, diagnoses, strict=True):
            may_settle &= _has_usable_effects(network.spec, _part(draws, network.prefix), diagnosis)
        is_hopeless = any(elapsed * d.shortfall > _PATIENCE * limit for d in lagging)
        if may_settle and is_hopeless and has_settled():
            return "settled"
        self._extend(progress, lagging)
        return ""

    def _extend(self, progress: Progress, lagging: list[Diagnosis]) -> None:
        goal, kept = progress.goal, range(progress.n_draws)
        if goal.draws >= self._capacity:  # drop every second draw
            kept = kept[::-2][::-1]
            kept = kept[len(kept) // 4 * _are_apart(lagging) :]
            draws = max(self._capacity * 2 // 3, len(kept) + 1)
            progress.goal = goal._replace(draws=draws, stride=2 * goal.stride)
        else:
            if self._are_travelling(goal, lagging):
                kept = kept[len(kept) // 2 :]
            draws = min(goal.draws + max(goal.draws // 4, 50), self._capacity)
            progress.goal = goal._replace(draws=draws)
        progress.keep(kept)

    def _are_travelling(self, goal: Goal, lagging: list[Diagnosis]) -> bool:
        is_early = goal.draws < _TRAVELLING_FACTOR * self.first_goal.draws
        return self._options.tune is None and is_early and _are_apart(lagging)


def _are_apart(lagging: list[Diagnosis]) -> bool:
    return any((diagnosis.table.r_hat > _TRAVELLING_R_HAT).any() for diagnosis in lagging)


def _has_usable_effects(spec: ModelSpec, draws: Columns, diagnosis: Diagnosis) -> bool:
    """Whoever asks for a term wants its coefficient as much as the blocs."""
    chosen = {choice.option for choice in spec.choices}
    rows = diagnosis.table.loc[[e.name for e in spec.effects(draws) if e.name not in chosen]]
    largest_r_hat, smallest_ess = SUMMARY_LIMITS
    return bool(((rows.r_hat <= largest_r_hat) & (rows.ess >= smallest_ess)).all())


def _part(draws: Columns, prefix: str) -> Columns:
    """One network's variables and log-likelihood, under plain names."""
    part = {k.removeprefix(prefix): v for k, v in draws.items() if k.startswith(prefix)}
    if (logp := draws.get(f"{STAT}{prefix}network_logp")) is not None:
        part["network_logp"] = logp if logp.ndim == 2 else logp[..., -1]
    return part
