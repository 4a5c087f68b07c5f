"""The nodes' factors: how they begin, and draws from them."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.candidate_chain import draw_chains
from pymc_hdplpcm.kernels.factors import SLOTS, Doubles, Indices, Paths


def certain_paths(labels: Indices, means: Doubles, variances: Doubles) -> Paths:
    cells = labels.shape
    paths = Paths(
        group=np.full((*cells, SLOTS), -1, np.int32),
        chance=np.zeros((*cells, SLOTS), np.float32),
        joint=np.zeros((*cells, SLOTS, SLOTS), np.float32),
        mean=np.zeros((*cells, SLOTS, means.shape[1]), np.float32),
        var=np.ones((*cells, SLOTS), np.float32),
    )
    paths.group[:, :, 0], paths.mean[:, :, 0] = labels, means.astype(np.float32)[labels]
    paths.var[:, :, 0] = variances[labels]
    paths.chance[:, :, 0] = paths.joint[:, :, 0, 0] = 1
    return paths


def draw_paths(
    paths: Paths,
    places: Indices,
    positions: NDArray[np.float32],
    rng: np.random.Generator,
) -> NDArray[np.int16]:
    """(draw, time, node) labels, with their positions in the given array."""
    labels = np.zeros(positions.shape[:3], np.int16)
    rng.standard_normal(dtype=np.float32, out=positions)
    for drawn in zip(labels, positions, strict=True):
        draw_chains(paths, places, rng.random(labels.shape[1:], np.float32), *drawn)
    return labels
