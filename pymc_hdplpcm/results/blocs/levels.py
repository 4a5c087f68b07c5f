"""The draws of the blocs, and of the coarser and finer levels that the data supports."""

import math
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.blocs.model import BlocModel, LevelEstimate, LevelInput
from pymc_hdplpcm.results.blocs.pieces import cut_into_pieces
from pymc_hdplpcm.results.blocs.prior import BlocPriors
from pymc_hdplpcm.results.blocs.separation import GAP, median_gap, typical_gap
from pymc_hdplpcm.results.blocs.shifts import Scope
from pymc_hdplpcm.results.draws import Draws, Ints, evenly_spaced
from pymc_hdplpcm.results.metrics import adjusted_rand_index
from pymc_hdplpcm.results.partition.alignment import count_by_snapshot, kept_numbers, shared_numbers
from pymc_hdplpcm.results.partition.background import background_nodes
from pymc_hdplpcm.results.partition.level import Blocs
from pymc_hdplpcm.results.revisions import earlier_blocs

_DRAWS = 320
_VARIATIONAL_DRAWS = 100  # they are independent, and so worth more
_LOOSE = math.log(3)  # a shift of η over chance: the odds or the rate of a tie, times three
STRONG_EVIDENCE = math.log(150)  # a Bayes factor that Kass and Raftery (1995) call very strong
_COMPARED_DRAWS = 8
_COARSER_NAMES = ("coarse", "coarser", "coarsest")
LEVEL_NAMES = (*_COARSER_NAMES[::-1], "blocs", "fine")


class BlocLevels:
    """Each level is drawn once for each of the fit's draws at `indices`, nested within that draw.

    `pilots` are the rows from which a level's shifts are estimated: the last of two chains, which
    in a variational fit are the starts with the highest bound.
    """

    def __init__(self, draws: Draws, priors: BlocPriors) -> None:
        self.draws, self.model = draws, BlocModel(draws, priors)
        self.indices = draws.of_each_chain(_VARIATIONAL_DRAWS if draws.is_variational else _DRAWS)
        self.pilots = sorted({(len(self.indices) - 1) // 2, len(self.indices) - 1})
        if "bound" in draws.stats:
            best = np.argsort(draws.stats["bound"].mean("draw").to_numpy())[-2:]
            self.pilots = ((best + 1) * (len(self.indices) // draws.n_chains) - 1).tolist()
        self.degrees = draws.spec.network.degrees()

    def positions(self, rows: list[int] | Ints) -> Floats | None:
        """(row, time, node, dim), if the fit holds positions that tell its nodes apart."""
        if "positions" not in self.draws:
            return None
        positions = self.draws["positions"][self.indices[rows]]
        return positions if np.ptp(positions, axis=2).any() else None

    def groups(self, row: int) -> Ints:
        """(time, node): a draw's groups, with -1 for the absent and the background."""
        network, labels = self.draws.spec.network, self.draws.labels[self.indices[row]]
        labels = labels.astype(np.int64)
        is_idle = background_nodes(labels, self.degrees, network)
        return np.where(network.present & ~is_idle, labels, -1)

    @cached_property
    def scale(self) -> LevelEstimate:
        """The one that explains the most of all dyads."""
        return self.model.estimate([self._of_groups(row) for row in self.pilots])

    @cached_property
    def blocs(self) -> Blocs:
        """The level of `scale`, or one beside it. Without support, all nodes are in one."""
        drawn = self._parted if self._prefers_finer else self._drawn
        drawn = self._joined[0] if self._prefers_coarser else drawn
        earlier = earlier_blocs(self.draws)
        numbering = None if earlier is None else partial(kept_numbers, earlier=earlier)
        return Blocs(self.draws, self.indices, drawn, numbering=numbering)

    @cached_property
    def all(self) -> dict[str, Blocs]:
        """By name, from coarse to fine. A community that several have keeps its number."""
        levels, finer = {"blocs": self.blocs}, self.blocs
        if self.scale.evidence <= 0:
            return levels

        def beside(other: Blocs) -> partial[Ints]:
            first_free = max(level.count for level in levels.values())
            return partial(shared_numbers, blocs=other.labels, first_free=first_free)

        above = [self._drawn, *self._joined] if self._prefers_finer else self._joined
        for name, drawn in zip(_COARSER_NAMES, above[self._prefers_coarser :], strict=False):
            level = Blocs(self.draws, self.indices, drawn, finer=finer, numbering=beside(finer))
            if not level.lies_between(finer):
                break
            levels, finer = {name: level} | levels, level
        if self._prefers_coarser or (not self._prefers_finer and self._finer_scale.evidence > 0):
            blocs, drawn = self.blocs, self._drawn if self._prefers_coarser else self._parted
            level = Blocs(self.draws, self.indices, drawn, coarser=blocs, numbering=beside(blocs))
            levels |= {"fine": level} if self.blocs.lies_between(level) else {}
        return levels

    @cached_property
    def _prefers_finer(self) -> bool:
        """Whether the blocs of `scale` only join neighbours: distinct groups, loosely tied.

        Two shifts cannot tell neighbours from members, where the space shows that they are apart.
        """
        rows = evenly_spaced(len(self.indices), _COMPARED_DRAWS)
        if self.scale.evidence <= 0 or (positions := self.positions(rows)) is None:
            return False

        def are_apart(partitions: Iterable[Ints]) -> bool:
            return median_gap(typical_gap, partitions, positions) > GAP

        if not are_apart(map(self.groups, rows)):
            return False
        # A draw's groups were picked by the ties, so one often holds a little evidence by chance.
        if self._finer_scale.evidence < STRONG_EVIDENCE or self._finer_scale.mean_evidence <= 0:
            return False
        # Many small groups are tight even in a continuum, but their unions are not.
        if not are_apart(self._parted[rows].astype(np.int64)):
            return False
        row = self.pilots[-1]
        parts, scope = self._parted[row].astype(np.int64), self._within_blocs(row).scope
        return self.model.likelihood.closeness(parts, scope) < _LOOSE

    @cached_property
    def _prefers_coarser(self) -> bool:
        """Whether each draw cuts the blocs of `scale` elsewhere, but not those of the next level.

        In a continuum a finer cut always has more evidence, however arbitrary it is.
        """
        if self.scale.evidence <= 0 or self._prefers_finer or _are_alike(self._drawn):
            return False
        return bool(self._joined) and _are_alike(self._joined[0])

    @cached_property
    def _drawn(self) -> Ints:
        if self.scale.evidence > 0:
            return self.model.sample(self.scale, self._of_groups, len(self.indices))
        rows = range(len(self.indices))
        return np.array([_as_one(self.groups(row)) for row in rows], dtype=np.int16)

    @cached_property
    def _finer_model(self) -> BlocModel:
        within = self._within_blocs(self.pilots[-1]).scope.coarser
        return BlocModel(self.draws, self.model.priors, within)

    @cached_property
    def _finer_scale(self) -> LevelEstimate:
        cases = [self._within_blocs(row) for row in self.pilots]
        cases = [case for case in cases if _count(case.units) > _count(case.scope.coarser)]
        return self._finer_model.estimate(cases)

    @cached_property
    def _parted(self) -> Ints:
        return self._finer_model.sample(self._finer_scale, self._within_blocs, len(self.indices))

    @cached_property
    def _joined(self) -> list[Ints]:
        """The draws of each level above that of `scale`, for as long as there is evidence."""
        levels = [self._drawn]
        while len(levels) <= len(_COARSER_NAMES):
            case_of = partial(_between_blocs, levels[-1])
            scale = self.model.estimate([case_of(row) for row in self.pilots])
            if scale.evidence <= 0:
                break
            levels.append(self.model.sample(scale, case_of, len(self.indices)))
        return levels[1:]

    def _units(self, row: int) -> Ints:
        """What the blocs join: a draw's groups, or under a memory their pieces."""
        positions = self.positions([row]) if self.draws.spec.memory else None
        groups = self.groups(row)
        return groups if positions is None else cut_into_pieces(groups, positions[0])

    def _of_groups(self, row: int) -> LevelInput:
        units = self._units(row)
        return LevelInput(units, Scope(_as_one(units)))

    def _within_blocs(self, row: int) -> LevelInput:
        return LevelInput(self._units(row), Scope(self._drawn[row].astype(np.int64)))


def _between_blocs(drawn: Ints, row: int) -> LevelInput:
    blocs = drawn[row].astype(np.int64)
    return LevelInput(blocs, Scope(_as_one(blocs), finer=blocs))


def _are_alike(drawn: Ints) -> bool:
    """Whether draws that lie far apart, and so in other chains, agree more than they differ."""
    rows = drawn[evenly_spaced(len(drawn), _COMPARED_DRAWS)]
    scores = map(adjusted_rand_index, rows, np.roll(rows, len(rows) // 2, axis=0))
    return bool(np.mean(list(scores)) > 1 / 2)


def _count(labels: Ints) -> int:
    return int(count_by_snapshot(labels).sum())


def _as_one(labels: Ints) -> Ints:
    return np.minimum(labels, 0)
