"""Posterior means over the dyads of the fitted snapshots."""

from collections.abc import Iterator

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.results.draws import Draw, Draws, Ints
from pymc_hdplpcm.results.room import require_room_for_pairs
from pymc_hdplpcm.spec.ties import FittedDyads

_BLOCK_CELLS = 250_000


def pair_blocks(nodes: Ints, directed: bool) -> Iterator[tuple[Ints, Ints]]:
    """All pairs of the given nodes, as places in `nodes`, a bounded number at a time.

    Undirected pairs come once, with the lower node first, as a network stores them.
    """
    step = max(_BLOCK_CELLS // max(len(nodes), 1), 1)
    for start in range(0, len(nodes), step):
        rows = nodes[start : start + step, None]
        source, target = np.nonzero(rows != nodes if directed else rows < nodes)
        yield source + start, target


def predictors(
    draws: Draws, indices: Ints, dyads: Dyads, replicate: bool = False
) -> Iterator[tuple[Draw, Floats]]:
    """Each draw with its linear predictor of the dyads, as `FittedDyads` gives it."""
    fitted = FittedDyads(draws.spec, dyads, replicate)
    for draw in draws.each(indices):
        yield draw, fitted.predictor(draw)


def outcome(draw: Draw, eta: Floats, weights: bool) -> Floats:
    """The expected weight if `weights`, and otherwise the probability of a tie."""
    family = draw.draws.spec.family
    return (family.mean if weights else family.tie_probability)(eta, *draw.family_parameters)


def fitted_means(draws: Draws, indices: Ints, times: Ints, nodes: Ints, weights: bool) -> Floats:
    """(time, node, node): 0 on the diagonal, and NaN for absent nodes."""
    network = draws.spec.network
    require_room_for_pairs(len(times), len(nodes))
    means = np.full((len(times), len(nodes), len(nodes)), np.nan)
    for matrix, t in zip(means, times, strict=True):
        here = np.flatnonzero(network.present[t, nodes])
        matrix[here, here] = 0
        for rows, columns in pair_blocks(nodes[here], network.directed):
            rows, columns = here[rows], here[columns]
            dyads = Dyads(np.full(rows.size, t), nodes[rows], nodes[columns])
            pairs = predictors(draws, indices, dyads, replicate=True)
            total = sum(outcome(*pair, weights) for pair in pairs)
            matrix[rows, columns] = total / len(indices)
            if not network.directed:
                matrix[columns, rows] = matrix[rows, columns]
    return means
