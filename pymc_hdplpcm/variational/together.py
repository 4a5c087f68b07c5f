"""Steps that move many positions at once, along the ridges where single updates would creep.

A group's mean and its members hold each other in place, as do its variance and their gaps to it;
and a wider layout with a higher intercept gives nearly the same ties.
"""

import numpy as np

from pymc_hdplpcm.kernels.candidate_step import carry_members
from pymc_hdplpcm.kernels.expected_ties import BY_ETA, BY_ETA_VAR
from pymc_hdplpcm.kernels.factors import Doubles, Listed, Paths
from pymc_hdplpcm.kernels.node_pass import PassSums
from pymc_hdplpcm.variational.groups import VariationalGroups
from pymc_hdplpcm.variational.predictor import Predictor

_SAMPLED_TIES = 400
_LONGEST_SHIFT = 0.5
_LARGEST_STRETCHES = np.array([0.1, 0.2])  # in logarithms: of the means, and of the gaps to them


class JointSteps:
    """Fisher scoring in the intercept and two stretches, and a shift of each group."""

    def __init__(self, listed: Listed, rng: np.random.Generator) -> None:
        ties = np.flatnonzero(listed.strength > 0)
        ties = rng.choice(ties, _SAMPLED_TIES) if ties.size else ties
        n_nodes, n_times = listed.present.shape
        cells = np.searchsorted(listed.starts, ties, side="right") - 1
        self.times = cells % n_times
        self.ends = np.array([cells // n_times % n_nodes, listed.partner[ties]])
        # A stretch's gain is halved when it changes direction, as it does once noise drives it.
        self.gains, self.stretches = np.full(2, 0.3), np.zeros(2)
        self.shift_gains, self.shifts = np.zeros(0), np.zeros((0, 0))  # the same by group

    def take(
        self,
        paths: Paths,
        groups: VariationalGroups,
        predictor: Predictor,
        slopes: PassSums,
        rate: float,
    ) -> None:
        is_free = np.array([n not in groups.held for n in ("intercept", "group_mean", "group_var")])
        fisher = self._fisher(paths, groups, slopes) * np.outer(is_free, is_free)
        fisher += np.diag([predictor.prior_sd**-2, 10, 10])
        by_baseline = slopes.by_time[:, BY_ETA].sum() / 2 + predictor.prior_slope()
        slope = is_free * [
            by_baseline,
            np.vdot(slopes.by_group, groups.mean),
            slopes.by_stretch.sum(),
        ]
        stretches = np.linalg.solve(fisher, slope)[1:]
        stretches /= max(1, *np.abs(stretches) / _LARGEST_STRETCHES)
        self.gains = np.minimum(self.gains * np.where(stretches * self.stretches < 0, 0.5, 1.2), 1)
        self.stretches = stretches = rate * self.gains * stretches
        # In a sparse network the intercept is the logarithm of a rate.
        rise = np.log1p(np.clip(slope[0] / fisher[0, 0], -0.7, 2))
        predictor.baseline += float(rate * rise - fisher[0, 1:] @ stretches / fisher[0, 0])

        of_means, of_gaps = np.exp(stretches)
        means = of_means * groups.mean + is_free[1] * rate * self._damped(_shifts(groups, slopes))
        carry_members(paths, groups.mean, means, of_gaps)
        groups.mean, groups.scale = means, groups.scale * of_gaps**2

    def _damped(self, shifts: Doubles) -> Doubles:
        if shifts.shape != self.shifts.shape:  # the groups are new
            self.shift_gains, self.shifts = np.full(len(shifts), 0.5), shifts
        has_turned = (shifts * self.shifts).sum(axis=1) < 0
        self.shift_gains = np.minimum(self.shift_gains * np.where(has_turned, 0.5, 1.3), 1)
        self.shifts = shifts
        return self.shift_gains[:, None] * shifts

    def _fisher(self, paths: Paths, groups: VariationalGroups, slopes: PassSums) -> Doubles:
        """The information. Its first row is exact, and the rest is like a sample of the ties'."""
        slots = self.ends, self.times, paths.chance[self.ends, self.times].argmax(axis=2)
        gap, between = (
            np.subtract(*paths.mean[slots]),
            np.subtract(*groups.mean[paths.group[slots]]),
        )
        distance = np.sqrt(
            np.square(gap).sum(axis=1) + groups.n_dims * paths.var[slots].sum(axis=0)
        )
        by_means = (gap * between).sum(axis=1) / distance
        information = max(-slopes.by_time[:, BY_ETA_VAR].sum(), 1e-9)
        of_means, of_all = np.vdot(slopes.repulsion, groups.mean), slopes.distance.sum() / 2
        first = np.array([information, -of_means, of_means - of_all])
        fisher = np.outer(first, first) / information
        if distance.size:
            fisher[1:, 1:] += information * np.cov(-by_means, by_means - distance)
        return fisher


def _shifts(groups: VariationalGroups, slopes: PassSums) -> Doubles:
    """Newton steps. Only outward ties resist them, and most where the others' repulsion points."""
    usual = 3 * slopes.outward / groups.n_dims + 1 / groups.mean_var + 2
    extra, repulsion = 3 / (slopes.outward + 1), slopes.repulsion
    along = (slopes.by_group * repulsion).sum(axis=1)
    along *= extra / (usual + extra * np.square(repulsion).sum(axis=1))
    shifts = (slopes.by_group - along[:, None] * repulsion) / usual[:, None]
    return shifts / np.maximum(np.linalg.norm(shifts, axis=1, keepdims=True) / _LONGEST_SHIFT, 1)
