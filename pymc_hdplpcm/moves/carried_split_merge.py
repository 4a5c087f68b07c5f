"""Split a group or merge two near ones, and carry the positions along.

Groups are often far tighter than a position is known. A spare group beside a real one is then
pinned by its members' positions, though the ties can hardly tell the two apart. Here the
standardised residuals stay, and the slope of the network's likelihood guides who goes where.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.carried_split_merge import (
    SPREAD,
    cell_gains,
    guess_gain,
    merge_chances,
    weigh_merged,
    weigh_split,
)
from pymc_hdplpcm.kernels.residuals import place, standardise
from pymc_hdplpcm.kernels.shapes import GroupSizes, PerCell, PerGroupPair, Point, Positions
from pymc_hdplpcm.kernels.state import GAMMA, MEAN_VAR, SMALLEST_WEIGHT, State
from pymc_hdplpcm.moves.base import Move, accepts, position_information
from pymc_hdplpcm.moves.target import Chain, Target

# The mean and standard deviation of the proposed log odds of the new group's share of β.
_SHARE_ODDS = (-1.5, 1.2)
# How far the quadratic guess of a log ratio is trusted when it rejects early.
_SLACK = 2.0


class _Point:
    """A state with what is costly to know about it."""

    def __init__(self, state: State, target: Target) -> None:
        self.state, self._target = state, target

    def copy(self) -> "_Point":
        changing = {name: getattr(self.state, name).copy() for name in _CHANGING}
        return _Point(self.state._replace(**changing), self._target)

    @cached_property
    def logp(self) -> float:
        return self._target.data_logp(self.state)

    @cached_property
    def slope(self) -> Positions:
        sums = self._target.likelihood.new_sums()
        self._target.data_gradient(self.state, sums)
        return np.ascontiguousarray(sums.nodes[0, :, : self.state.positions.shape[1]])

    @cached_property
    def sizes(self) -> GroupSizes:
        return np.bincount(self.state.labels.ravel(), minlength=len(self.state.group_var))

    def merge_chances(self, spread: float) -> PerGroupPair:
        """The probability of trying to merge the second group into the first."""
        return merge_chances(self.sizes, self.state.group_mean, spread)


_CHANGING = ("positions", "labels", "group_mean", "global_weights")


class _Attempt(NamedTuple):
    """What a split and the merge that undoes it have in common."""

    rng: np.random.Generator
    residuals: Positions
    staying: PerCell  # what staying in a group adds to their log density
    curvature: PerCell
    spread: float


class CarriedSplitMergeMove(Move):
    """Splits and merges over whole paths, with the transitions integrated out."""

    stats = ("carried_accept",)
    collapsed = True
    weighs_outcomes = True
    n_tries = 10

    @property
    def updates(self) -> frozenset[str]:
        needed = ("labels", "positions", "group_mean", "global_weights", *self.target.weights)
        return self._all_of(*needed) & {"labels", "positions"}

    def run(self, chain: Chain) -> tuple[float, ...]:
        rng, spec, curvature = chain.rng, self.target.spec, position_information(self.target, chain)
        typical = curvature.sum() / max(spec.network.present.sum(), 1) + 0.4 / spec.unit**2
        residuals, staying = np.zeros_like(chain.state.positions), np.zeros(curvature.shape)
        standardise(chain.state, residuals, staying)

        here, n_accepted = _Point(chain.state, self.target), 0
        for _ in range(self.n_tries):
            spread = SPREAD * math.exp(rng.uniform(-0.5, 0.5)) / math.sqrt(typical)
            propose = _split if rng.random() < 0.5 else _merge
            if proposal := propose(_Attempt(rng, residuals, staying, curvature, spread), here):
                there, log_ratio, guessed_gain = proposal
                # Delayed acceptance: the first stage is an odd function of the guessed ratio.
                guess = log_ratio + guessed_gain
                early = math.copysign(max(abs(guess) - _SLACK, 0.0), guess)
                if accepts(chain, early) and accepts(
                    chain, log_ratio + there.logp - here.logp - early
                ):
                    here, n_accepted = there, n_accepted + 1
        for name in _CHANGING if n_accepted else ():
            getattr(chain.state, name)[...] = getattr(here.state, name)
        return (n_accepted / self.n_tries,)


# The new point, the log acceptance ratio without the likelihood, and a guess of the rest.
_Proposal = tuple[_Point, float, float] | None


def _split(attempt: _Attempt, merged: _Point) -> _Proposal:
    rng, used, empty = attempt.rng, np.flatnonzero(merged.sizes), np.flatnonzero(merged.sizes == 0)
    if not empty.size:
        return None
    offset = attempt.spread * rng.standard_normal(merged.state.group_mean.shape[1:2])
    a, b = groups = int(used[rng.integers(used.size)]), int(empty[rng.integers(empty.size)])
    split = merged.copy()
    means, shares = split.state.group_mean, split.state.global_weights
    odds, joint = math.exp(rng.normal(*_SHARE_ODDS)), shares[a] + shares[b]
    shares[a], shares[b] = joint / (1 + odds), joint * odds / (1 + odds)
    if min(shares[a], shares[b]) <= SMALLEST_WEIGHT:
        return None
    evidence = _evidence(attempt, merged, groups, offset, odds)
    log_ratio = weigh_split(rng, split.state, groups, evidence, attempt.staying, True)
    if not 0 < split.sizes[b] <= split.sizes[a]:
        return None
    means[a] -= offset * split.sizes[b] / merged.sizes[a]
    means[b] = means[a] + offset
    place(split.state, attempt.residuals)
    log_ratio += _log_odds_of_split(attempt, split, merged, groups)
    log_ratio -= weigh_merged(rng, merged.state, groups, False)
    return split, log_ratio, _guess_gain(attempt, split, merged)


def _merge(attempt: _Attempt, split: _Point) -> _Proposal:
    rng, chances = attempt.rng, split.merge_chances(attempt.spread)
    chosen = chances.cumsum().searchsorted(rng.random(), side="right")
    if chosen == chances.size:
        return None
    a, b = divmod(int(chosen), len(chances))
    groups, shares, merged = (a, b), split.state.global_weights, split.copy()
    if min(shares[a], shares[b]) <= SMALLEST_WEIGHT:
        return None
    labels, means = merged.state.labels, merged.state.group_mean
    labels[labels == b] = a
    offset = means[b] - means[a]
    means[a] += offset * split.sizes[b] / merged.sizes[a]
    means[b] = rng.normal(0, math.sqrt(merged.state.scalars[MEAN_VAR]), offset.size)
    place(merged.state, attempt.residuals)
    evidence = _evidence(attempt, merged, groups, offset, shares[b] / shares[a])
    log_ratio = weigh_split(rng, split.state, groups, evidence, attempt.staying, False)
    log_ratio += _log_odds_of_split(attempt, split, merged, groups)
    log_ratio -= weigh_merged(rng, merged.state, groups, True)
    return merged, -log_ratio, -_guess_gain(attempt, split, merged)


def _evidence(
    attempt: _Attempt, merged: _Point, groups: tuple[int, int], offset: Point, odds: float
) -> PerCell:
    """What each cell would gain in the second group, to second order in the likelihood."""
    (a, b), variances = groups, merged.state.group_var
    widening = math.sqrt(variances[b]) - math.sqrt(variances[a])
    recoil = odds / (1 + odds)  # the first group gives way, to keep the centre
    return cell_gains(merged.slope, attempt.curvature, attempt.residuals, offset, widening, recoil)


def _guess_gain(attempt: _Attempt, split: _Point, merged: _Point) -> float:
    start, end = merged.state.positions, split.state.positions
    return guess_gain(merged.slope, attempt.curvature, start, end)


def _log_odds_of_split(
    attempt: _Attempt, split: _Point, merged: _Point, groups: tuple[int, int]
) -> float:
    """Prior over proposal of the means and of the split's shares, and the odds of the choices."""
    (a, b), state, n_groups = groups, split.state, len(split.sizes)
    first, second, centre = state.group_mean[a], state.group_mean[b], merged.state.group_mean[a]
    mean_var, offset = state.scalars[MEAN_VAR], (second - first) / attempt.spread
    log_odds = (centre @ centre - first @ first - second @ second) / (2 * mean_var)
    log_odds += offset @ offset / 2 + offset.size / 2 * math.log(attempt.spread**2 / mean_var)

    odds, (mean, sd) = state.global_weights[b] / state.global_weights[a], _SHARE_ODDS
    log_odds += state.scalars[GAMMA] / n_groups * (math.log(odds) - 2 * math.log1p(odds))
    log_odds += ((math.log(odds) - mean) / sd) ** 2 / 2 + math.log(sd * math.sqrt(2 * math.pi))

    n_used = np.count_nonzero(merged.sizes)
    to_merge = split.merge_chances(attempt.spread)[a, b]
    return float(log_odds + math.log(to_merge * n_used * (n_groups - n_used)))
