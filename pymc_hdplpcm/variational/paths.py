"""The nodes' factors: how they begin, and draws from them."""

import numpy as np
from numpy.typing import NDArray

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
    slots = np.zeros((len(labels), len(places)), int)
    rng.standard_normal(dtype=np.float32, out=positions)
    for t in range(positions.shape[1]):
        cumulative = paths.joint[:, t].cumsum(axis=2)[places, slots]
        uniform = (1 - rng.random(slots.shape, np.float32)) * cumulative[..., -1]
        slots = sum(
            (cumulative[..., c] < uniform for c in range(1, SLOTS - 1)),
            (cumulative[..., 0] < uniform) * 1,
        )
        chosen = places, t, slots
        labels[:, t] = paths.group[chosen]
        positions[:, t] *= np.sqrt(paths.var[chosen])[..., None]
        positions[:, t] += paths.mean[chosen]
    return labels
