"""The model of the blocs. For two nodes i and j in snapshot t:

    value ~ the fit's family, with η = the fit's terms + a[i, t] + a[j, t] + shift
    shift = `inside` − `thinning` · log(the bloc's size) if both are in one, and else `between`
    p(blocs) ∝ a Chinese restaurant's factors for their sizes, and one for each flow that stays

The terms are at their posterior means, and η has no distances. With persistence, ties that form and
ties that last have effects and shifts of their own. A pair's dyads are dependent, so the
log-likelihood is divided by a design effect. That, the effects a and the shifts are estimated
first, and held. The blocs are sampled once for each draw of the fit, given that the nodes of a
group share their bloc. A coarser level is the same model of the dyads between the blocs, and a
finer one of the dyads within them, both without thinning.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.bloc_paths import BlocDensity
from pymc_hdplpcm.kernels.factors import Singles
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import SparseTable, overlaps
from pymc_hdplpcm.results.blocs import sampler
from pymc_hdplpcm.results.blocs.likelihood import PartitionLikelihood
from pymc_hdplpcm.results.blocs.prior import BlocPriors, Flows, flows_between
from pymc_hdplpcm.results.blocs.scoring import PairScorer
from pymc_hdplpcm.results.blocs.shifts import Contrast, Scope, Shift
from pymc_hdplpcm.results.draws import Draws, Ints
from pymc_hdplpcm.results.partition.alignment import relabel, tally
from pymc_hdplpcm.results.partition.threads import in_threads
from pymc_hdplpcm.results.room import require_room

_MOST_EM_ROUNDS, _STILL = 8, 0.05
_FIRST_SHIFT = 0.5  # equal and opposite shifts put the border between blocs where modularity does
_NEVER = -1e9


class LevelInput(NamedTuple):
    """What one draw gives a level: (time, node) units to join, and the dyads that count.

    Units stay within the blocs of `scope.coarser`.
    """

    units: Ints
    scope: Scope


class LevelEstimate(NamedTuple):
    """A level's contrasts, and an approximate log Bayes factor against having no such level.

    That is taken at one mode, under `BlocPriors.log_probability`. `evidence` is that of the best
    draw, whose contrasts these are, and `mean_evidence` the mean over the draws that were given.
    """

    contrasts: list[Contrast]
    evidence: float
    mean_evidence: float


class BlocModel:
    """The model for one fit, with all that is the same in every draw.

    It divides the whole network, or else each of the (time, node) parts that it lies `within`.
    """

    def __init__(self, draws: Draws, priors: BlocPriors, within: Ints | None = None) -> None:
        self.draws, self.priors, present = draws, priors, draws.spec.network.present
        self._within = np.where(present, 0, -1) if within is None else within

    @cached_property
    def likelihood(self) -> PartitionLikelihood:
        return PartitionLikelihood(self.draws, self._within)

    def estimate(self, cases: list[LevelInput]) -> LevelEstimate:
        """The contrasts with the most evidence, by hard EM: a mode of the blocs, then their shifts.

        It starts from modularity's shifts and, unless `scope.finer` is set, from the units' own.
        """
        cases = [case for case in cases if case.units.max() > 0]
        if not cases:
            return LevelEstimate([], -np.inf, -np.inf)
        likelihood, count = self.likelihood, max(_compact(case.units).max() + 1 for case in cases)
        what, cure = f"The blocs of {count:,} groups", "Fit with a lower `max_groups`."
        require_room(4 * len(self._within) * count**2, what, cure)

        def climb(start: tuple[LevelInput, bool]) -> tuple[list[Contrast], float]:
            case, from_modularity = start
            is_whole = case.scope.finer is None and case.scope.coarser.max() == 0
            thinning = self.priors.most_thinning * is_whole
            contrasts = likelihood.fit(case.units, Scope(case.scope.coarser), thinning)[0]
            if from_modularity:
                middles = [0.0 if case.scope.finer is None else c.between for c in contrasts]
                contrasts = [
                    Contrast(Shift(middle + _FIRST_SHIFT), middle - _FIRST_SHIFT, contrast.weight)
                    for middle, contrast in zip(middles, contrasts, strict=True)
                ]
            for _ in range(_MOST_EM_ROUNDS):
                units, density, flows = self._density(case, likelihood.scorer(contrasts))
                blocs = _of_nodes(units, sampler.search(density, flows)[-1])
                before, (contrasts, gain) = contrasts, likelihood.fit(blocs, case.scope, thinning)
                if all(a.is_near(b, _STILL) for a, b in zip(before, contrasts, strict=True)):
                    break
            # The sampler's prior has no known constant, so the evidence uses another. Its log ratio
            # is capped at 0, so that the prior alone never supports a division.
            cost = self.priors.log_probability(case.scope.coarser)
            cost -= self.priors.log_probability(blocs)
            return contrasts, gain - max(cost, 0)

        starts = [(case, True) for case in cases]
        starts += [(case, False) for case in cases if case.scope.finer is None]
        found = in_threads(climb, starts)
        by_case = np.reshape([evidence for _, evidence in found], (-1, len(cases))).max(axis=0)
        return LevelEstimate(*max(found, key=lambda each: each[1]), float(by_case.mean()))

    def sample(
        self, scale: LevelEstimate, case_of: Callable[[int], LevelInput], count: int
    ) -> Ints:
        """(draw, time, node): one draw of the blocs for each of so many cases."""
        drawn = np.empty((count, *self.draws.spec.network.present.shape), np.int16)
        scorer = self.likelihood.scorer(scale.contrasts)

        def fill(row: int) -> None:
            case = case_of(row)
            drawn[row] = case.units
            if case.units.max() > 0:
                units, density, flows = self._density(case, scorer)
                blocs = sampler.sample(density, flows, np.random.default_rng(row))
                drawn[row] = _of_nodes(units, blocs)

        in_threads(fill, range(count))
        return drawn

    def _density(self, case: LevelInput, scorer: PairScorer) -> tuple[Ints, BlocDensity, Flows]:
        """The units numbered without gaps, the density of their blocs, and their flows."""
        units = _compact(case.units)
        sizes = np.ascontiguousarray(tally(units + 1)[:, 1:])
        scores = scorer.pair_scores(units)
        if case.scope.coarser.max() > 0:
            homes, (time, node) = np.full(sizes.shape, -1), np.nonzero(units >= 0)
            homes[time, units[time, node]] = case.scope.coarser[time, node]
            is_filled = (homes[:, :, None] >= 0) & (homes[:, None] >= 0)
            scores[is_filled & (homes[:, :, None] != homes[:, None])] = _NEVER
        flows = flows_between(units)
        bonds, weights = self.priors.bonds(flows, sizes), scorer.size_weights
        allies = _allies(scores, scorer.lenient, sizes > 0)
        size_prior = self.priors.size_prior(self.draws.spec.network.present, scorer.evidence)
        return units, BlocDensity(scores, weights, *bonds, allies, sizes, size_prior), flows


def _allies(scores: Singles, weights: Floats, is_filled: NDArray[np.bool_]) -> SparseTable:
    """The groups of one snapshot whose dyads gain by being in one bloc."""
    gains = (scores.reshape(-1, len(weights)) @ weights.astype("f4")).reshape(scores.shape[:3])
    is_ally, count = (gains > 0) & is_filled[:, None] & is_filled[..., None], len(gains.T)
    return overlaps(*np.divmod(np.flatnonzero(is_ally), count), is_filled.size, count)


def _compact(labels: Ints) -> Ints:
    return relabel(labels, np.cumsum(np.bincount(labels[labels >= 0]) > 0) - 1)


def _of_nodes(units: Ints, blocs: Ints) -> Ints:
    return _compact(np.where(units < 0, -1, np.take_along_axis(blocs, units, axis=1)))
