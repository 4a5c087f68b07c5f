"""Searching and sampling the blocs of one draw's groups, given their density."""

import numpy as np

from pymc_hdplpcm.kernels.bloc_paths import BlocDensity, log_density, update_paths
from pymc_hdplpcm.kernels.tables import SparseTable, by_snapshot, overlaps
from pymc_hdplpcm.results.blocs.prior import Flows
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import relabel

_MOST_SEARCH_SWEEPS = 20
_STILL = 0.02  # when so small a share of the cells moves, whole blocs get their turn
_GIBBS_ROUNDS = 3


def search(density: BlocDensity, flows: Flows) -> list[Ints]:
    """(time, group) blocs on the way to a mode: the groups move, then whole blocs, and so on.

    A cell without nodes or bonds has the bloc -1.
    """
    exists = density.sizes > 0
    exists[flows.step, flows.left] = exists[flows.step + 1, flows.entered] = True
    groups = np.where(exists, np.arange(exists.shape[1]), -1)
    # Without random numbers, each path is the likeliest one (Viterbi's).
    stages, blocs, no_uniforms = [groups], _linked(groups, flows), np.zeros((0, 0))
    height = -np.inf
    for _ in range(_MOST_SEARCH_SWEEPS):
        for _ in range(_MOST_SEARCH_SWEEPS):
            if update_paths(density, groups, blocs, no_uniforms) <= _STILL * exists.sum():
                break
        blocs = _linked(blocs, flows)
        # The linking can undo what the moves did, and the search would then go in a circle.
        before, height = height, log_density(density, blocs)
        if height <= before:
            break
        stages.append(blocs.copy())
        if not update_paths(density, stages[-1], blocs, no_uniforms):
            break
    return stages


def sample(density: BlocDensity, flows: Flows, rng: np.random.Generator) -> Ints:
    """(time, group): the end of a Gibbs chain that starts at a mode.

    Its sets of cells are the stages of the search. They are fixed before it starts, so each update
    is exact, and with them it can part and join whole blocs.
    """
    stages = search(density, flows)
    blocs = stages[-1].copy()
    for _ in range(_GIBBS_ROUNDS):
        for sets in stages[::-1]:
            update_paths(density, sets, blocs, rng.random((sets.max() + 1, len(sets))))
    return _linked(blocs, flows)


def _linked(blocs: Ints, flows: Flows) -> Ints:
    """The same partitions, with each bloc under the label of the one that it carries on."""
    width, (step, left, entered, n_nodes) = int(blocs.max()) + 1, flows
    before, after = step * width + blocs[step, left], (step + 1) * width + blocs[step + 1, entered]
    size, cells = len(blocs) * width, by_snapshot(blocs, width)
    earlier = _predecessors(overlaps(after, before, size, size, n_nodes))
    is_first = (earlier < 0) & (np.bincount(cells[cells >= 0], minlength=size) > 0)
    numbers = np.cumsum(is_first) - 1
    for own, links in zip(numbers.reshape(-1, width), earlier.reshape(-1, width), strict=True):
        own[links >= 0] = numbers[links[links >= 0]]
    return relabel(cells, numbers)


def _predecessors(flows: SparseTable) -> Ints:
    """For each bloc, the one that it carries on, or -1. The pairs keep as many nodes as can be.

    Those must be half of one of the two. Just half is not enough for a bloc whose other half goes
    to one that carries on already, or comes from one: that is a merge, or a split.
    """
    size, after, before, n_nodes = len(flows.starts) - 1, flows.rows, flows.columns, flows.values
    smaller = np.minimum(np.bincount(before, n_nodes)[before], np.bincount(after, n_nodes)[after])
    is_most = 2 * n_nodes > smaller
    sure = flows.with_values(is_most * n_nodes).paired(size)
    rivals = np.zeros((2, size))
    np.maximum.at(rivals[0], before, n_nodes * (sure[after] >= 0))
    np.maximum.at(rivals[1], after, n_nodes * np.isin(before, sure))
    is_half = (2 * n_nodes == smaller) & (n_nodes > np.maximum(rivals[0, before], rivals[1, after]))
    return flows.with_values((is_most | is_half) * n_nodes).paired(size)
