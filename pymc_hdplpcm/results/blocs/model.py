"""The model of the blocs. For two nodes i and j in snapshot t:

    value ~ the fit's family, with η = the fit's terms + a[i, t] + a[j, t] + shift
    shift = `inside` if i and j are in one bloc, and otherwise `between`
    blocs ~ a Chinese restaurant process of the nodes, in which a node tends to keep its bloc

It is sampled once for each draw of the fit, given that the nodes of a group share their bloc. The
effects a and the shifts are estimated first, and held. A coarser level is the same model of the
dyads between the blocs, and a finer one of the dyads within them.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.bloc_paths import BlocDensity
from pymc_hdplpcm.results.blocs import sampler
from pymc_hdplpcm.results.blocs.likelihood import Contrast, PartitionLikelihood, Scope
from pymc_hdplpcm.results.blocs.prior import BlocPriors, Flows, flows_between
from pymc_hdplpcm.results.blocs.separation import GAP, typical_gap
from pymc_hdplpcm.results.draws import Draws, Floats, Ints
from pymc_hdplpcm.results.partition.alignment import relabel, tally
from pymc_hdplpcm.results.partition.threads import in_threads

Scorer = Callable[[Ints], NDArray[np.float32]]
_MOST_EM_ROUNDS, _STILL = 8, 0.05
_FIRST_SHIFT = 0.5  # equal and opposite shifts put the border between blocs where modularity does
_NEVER = -1e9


class Case(NamedTuple):
    """What one draw gives a level: (time, node) units to join, and the dyads that count.

    Units stay within the blocs of `scope.coarser`.
    """

    units: Ints
    scope: Scope


class Scale(NamedTuple):
    """A level's contrasts, and the log of its Bayes factor against having no such level."""

    contrasts: list[Contrast]
    evidence: float


class BlocModel:
    """The model for one fit, with all that is the same in every draw."""

    def __init__(self, draws: Draws, priors: BlocPriors) -> None:
        self.draws, self.priors = draws, priors
        self._size_prior = priors.size_prior(draws.spec.network.present)

    @cached_property
    def likelihood(self) -> PartitionLikelihood:
        return PartitionLikelihood(self.draws)

    def estimate(self, cases: list[Case], positions: Floats | None = None) -> Scale:
        """The best scale that EM reaches in these cases, from their units and from modularity's.

        Units that stand apart in the (case, time, node) `positions` are communities already. EM
        then starts from them alone, and joins two only if that explains their ties better than
        chance does, and not merely better than strangers' ties would.
        """
        gaps = [] if positions is None else map(typical_gap, (c.units for c in cases), positions)
        at_chance = positions is not None and bool(np.mean(list(gaps)) > GAP)
        likelihood = self.likelihood

        def climb(start: tuple[Case, bool]) -> Scale:
            case, is_coarse = start
            contrasts = likelihood.fit(case.units, Scope(case.scope.coarser), at_chance)[0]
            if is_coarse:
                middles = [0.0 if case.scope.finer is None else c.between for c in contrasts]
                contrasts = [
                    Contrast(middle + _FIRST_SHIFT, middle - _FIRST_SHIFT, contrast.weight)
                    for middle, contrast in zip(middles, contrasts, strict=True)
                ]
            for _ in range(_MOST_EM_ROUNDS):
                units, density, flows = self._density(case, likelihood.scorer(contrasts))
                blocs = _of_nodes(units, sampler.search(density, flows)[-1])
                before, (contrasts, gain) = contrasts, likelihood.fit(blocs, case.scope, at_chance)
                if np.abs(np.subtract(before, contrasts)).max() < _STILL:
                    break
            gain = likelihood.fit(blocs, case.scope, at_chance=False)[1] if at_chance else gain
            cost = self.priors.log_probability(case.scope.coarser)
            return Scale(contrasts, gain + self.priors.log_probability(blocs) - cost)

        starts = [(case, True) for case in cases if not at_chance]
        starts += [(case, False) for case in cases if case.scope.finer is None]
        starts = [start for start in starts if start[0].units.max() > 0]
        scales = in_threads(climb, starts)
        return max(scales, key=lambda scale: scale.evidence, default=Scale([], -np.inf))

    def sample(self, scale: Scale, case_of: Callable[[int], Case], count: int) -> Ints:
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

    def sample_if_supported(
        self, case_of: Callable[[int], Case], pilots: list[int], count: int
    ) -> Ints | None:
        scale = self.estimate([case_of(row) for row in pilots])
        return self.sample(scale, case_of, count) if scale.evidence > 0 else None

    def _density(self, case: Case, scorer: Scorer) -> tuple[Ints, BlocDensity, Flows]:
        """The units numbered without gaps, the density of their blocs, and their flows."""
        units = _compact(case.units)
        sizes = np.ascontiguousarray(tally(units + 1)[:, 1:])
        scores = scorer(units)
        if case.scope.coarser.max() > 0:
            homes, (time, node) = np.full(sizes.shape, -1), np.nonzero(units >= 0)
            homes[time, units[time, node]] = case.scope.coarser[time, node]
            is_filled = (homes[:, :, None] >= 0) & (homes[:, None] >= 0)
            scores[is_filled & (homes[:, :, None] != homes[:, None])] = _NEVER
        flows = flows_between(units)
        bonds = self.priors.bonds(flows, sizes)
        return units, BlocDensity(scores, bonds, sizes, self._size_prior), flows


def _compact(labels: Ints) -> Ints:
    return relabel(labels, np.cumsum(np.bincount(labels[labels >= 0]) > 0) - 1)


def _of_nodes(units: Ints, blocs: Ints) -> Ints:
    return _compact(np.where(units < 0, -1, np.take_along_axis(blocs, units, axis=1)))
