"""Searching and sampling the blocs of one draw's groups, given their density."""

import numpy as np

from pymc_hdplpcm.kernels.bloc_paths import BlocDensity, update_paths
from pymc_hdplpcm.results.draws import Ints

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
    stages, blocs, likeliest = [groups], groups.copy(), np.zeros((0, 0))
    for _ in range(_MOST_SEARCH_SWEEPS):
        for _ in range(_MOST_SEARCH_SWEEPS):
            if not update_paths(density, groups, blocs, likeliest):
                break
        stages.append(blocs.copy())
        if not update_paths(density, stages[-1], blocs, likeliest):
            break
    return stages


def sample(density: BlocDensity, rng: np.random.Generator, rounds: int = _GIBBS_ROUNDS) -> Ints:
    """(time, group): the end of a Gibbs chain that starts at a mode.

    Its sets of cells are the stages of the search. They are fixed before it starts, so each update
    is exact, and with them it can part and join whole blocs.
    """
    stages = search(density)
    blocs = stages[-1].copy()
    for _ in range(rounds):
        for sets in stages[::-1]:
            update_paths(density, sets, blocs, rng.random((sets.max() + 1, len(sets))))
    return blocs
