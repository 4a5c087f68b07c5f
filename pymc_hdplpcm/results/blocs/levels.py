"""The draws of the blocs, and of the coarser and finer levels that the data supports."""

from functools import cached_property

import numpy as np

from pymc_hdplpcm.results.blocs.likelihood import Scope
from pymc_hdplpcm.results.blocs.model import BlocModel, Case, Scale
from pymc_hdplpcm.results.blocs.prior import BlocPriors
from pymc_hdplpcm.results.draws import Draws, Floats, Ints
from pymc_hdplpcm.results.partition.background import background_nodes
from pymc_hdplpcm.results.partition.level import Blocs

_DRAWS = 320
_VARIATIONAL_DRAWS = 100  # they are independent, and so worth more
_COARSER_NAMES = ("coarse", "coarser", "coarsest")
LEVEL_NAMES = (*_COARSER_NAMES[::-1], "blocs", "fine")


class BlocLevels:
    """Each level is drawn once for each of the fit's draws at `indices`, nested within that draw.

    `pilots` are the rows from which a level's shifts are estimated: the last of two chains.
    """

    def __init__(self, draws: Draws, priors: BlocPriors) -> None:
        self.draws, self.model = draws, BlocModel(draws, priors)
        self.indices = draws.of_each_chain(_VARIATIONAL_DRAWS if draws.is_variational else _DRAWS)
        self.pilots = sorted({(len(self.indices) - 1) // 2, len(self.indices) - 1})
        self._degrees = draws.spec.network.degrees()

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
        is_idle = background_nodes(labels, self._degrees, network)
        return np.where(network.present & ~is_idle, labels, -1)

    @cached_property
    def scale(self) -> Scale:
        cases = [self._of_groups(row) for row in self.pilots]
        return self.model.estimate(cases, self.positions(self.pilots))

    @cached_property
    def blocs(self) -> Blocs:
        """Where the data supports none, all nodes are in one."""
        return Blocs(self.draws, self.indices, self._drawn)

    @cached_property
    def all(self) -> dict[str, Blocs]:
        """By name, from coarse to fine."""
        levels = {"blocs": self.blocs}
        if self.scale.evidence <= 0:
            return levels
        finer, drawn = self.blocs, self._drawn
        for name in _COARSER_NAMES:
            if (joined := self._coarser(drawn)) is None:
                break
            level, drawn = Blocs(self.draws, self.indices, joined, finer=finer), joined
            if not level.lies_between(finer):
                break
            levels, finer = {name: level} | levels, level
        if (parted := self._finer()) is not None:
            level = Blocs(self.draws, self.indices, parted, coarser=self.blocs)
            levels |= {"fine": level} if self.blocs.lies_between(level) else {}
        return levels

    @cached_property
    def _drawn(self) -> Ints:
        if self.scale.evidence > 0:
            return self.model.sample(self.scale, self._of_groups, len(self.indices))
        rows = range(len(self.indices))
        return np.array([_as_one(self.groups(row)) for row in rows], dtype=np.int16)

    def _of_groups(self, row: int) -> Case:
        groups = self.groups(row)
        return Case(groups, Scope(_as_one(groups)))

    def _coarser(self, drawn: Ints) -> Ints | None:
        def case_of(row: int) -> Case:
            blocs = drawn[row].astype(np.int64)
            return Case(blocs, Scope(_as_one(blocs), finer=blocs))

        return self.model.sample_if_supported(case_of, self.pilots, len(drawn))

    def _finer(self) -> Ints | None:
        def case_of(row: int) -> Case:
            return Case(self.groups(row), Scope(self._drawn[row].astype(np.int64)))

        return self.model.sample_if_supported(case_of, self.pilots, len(self.indices))


def _as_one(labels: Ints) -> Ints:
    return np.minimum(labels, 0)
