"""Searching and sampling the blocs of one draw's groups, given their density."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.bloc_paths import BlocDensity, update_paths
from pymc_hdplpcm.kernels.tables import by_snapshot, overlaps
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import relabel

_MOST_SEARCH_SWEEPS = 20
_GIBBS_ROUNDS = 3


def search(density: BlocDensity) -> list[Ints]:
    """(time, group) blocs on the way to a mode: the groups move, then whole blocs, and so on.

    A cell without nodes or bonds has the bloc -1.
    """
    exists = density.sizes > 0
    exists[1:] |= density.bonds.any(axis=1)
    exists[:-1] |= density.bonds.any(axis=2)
    groups = np.where(exists, np.arange(exists.shape[1]), -1)
    stages, blocs, likeliest = [groups], _linked(groups, density.bonds), np.zeros((0, 0))
    for _ in range(_MOST_SEARCH_SWEEPS):
        for _ in range(_MOST_SEARCH_SWEEPS):
            if not update_paths(density, groups, blocs, likeliest):
                break
        blocs = _linked(blocs, density.bonds)
        stages.append(blocs.copy())
        if not update_paths(density, stages[-1], blocs, likeliest):
            break
    return stages


def sample(density: BlocDensity, rng: np.random.Generator, rounds: int = _GIBBS_ROUNDS) -> Ints:
    """(time, group): the end of a Gibbs chain that starts at a mode, under its likeliest labels.

    Its sets of cells are the stages of the search. They are fixed before it starts, so each update
    is exact, and with them it can part and join whole blocs.
    """
    stages = search(density)
    blocs = stages[-1].copy()
    for _ in range(rounds):
        for sets in stages[::-1]:
            update_paths(density, sets, blocs, rng.random((sets.max() + 1, len(sets))))
    return _linked(blocs, density.bonds)


def _linked(blocs: Ints, bonds: NDArray[np.float32]) -> Ints:
    """The likeliest labels for these partitions: a bloc carries on along its bonds, or is new."""
    width, (step, left, entered) = int(blocs.max()) + 1, np.nonzero(bonds)
    before, after = step * width + blocs[step, left], (step + 1) * width + blocs[step + 1, entered]
    size = len(blocs) * width
    table = overlaps(after, before, size, size, bonds[step, left, entered])
    earlier, cells = table.paired(size), by_snapshot(blocs, width)
    is_first = (earlier < 0) & (np.bincount(cells[cells >= 0], minlength=size) > 0)
    numbers = np.cumsum(is_first) - 1
    for own, links in zip(numbers.reshape(-1, width), earlier.reshape(-1, width), strict=True):
        own[links >= 0] = numbers[links[links >= 0]]
    return relabel(cells, numbers)
