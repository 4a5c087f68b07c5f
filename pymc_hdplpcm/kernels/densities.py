"""The log densities of many dyads at several nearby points, from which differences are taken."""

from collections.abc import Sequence

import numpy as np

from pymc_hdplpcm.kernels.families import FAMILY_CODES, coded_constants, log_density
from pymc_hdplpcm.kernels.jit import kernel
from pymc_hdplpcm.kernels.lanes import WIDTH, load, padded, store
from pymc_hdplpcm.kernels.shapes import Floats


def log_densities(
    family_name: str,
    values: Floats,
    eta: Floats,
    shifts: Floats,
    parameters: Sequence[Floats | float],
    origin: float = 0.0,
) -> Floats:
    """(point, ...): `lane_logp`. A point has one of the `shifts` of η, and of each parameter.

    `values` and `origin` are the family's `kernel_values` and `kernel_origin`.
    """
    points, dyads = np.zeros((4, len(shifts))), np.zeros((2, padded(eta.size)))
    for row, given in zip(points, (shifts, *parameters), strict=False):
        row[:] = given
    dyads[0, : eta.size], dyads[1, : eta.size] = values.ravel(), eta.ravel()
    densities = np.empty((len(shifts), dyads.shape[1]))
    _fill_densities(FAMILY_CODES.index(family_name), origin, points, dyads, densities)
    return densities[:, : eta.size].reshape(len(shifts), *eta.shape)


@kernel
def _fill_densities(
    code: int, origin: float, points: Floats, dyads: Floats, densities: Floats
) -> None:
    for k in range(len(densities)):
        family = coded_constants(code, origin, points[1, k], points[2, k], points[3, k])
        for j in range(0, dyads.shape[1], WIDTH):
            value, eta = load(dyads, (0, j)), load(dyads, (1, j)) + points[0, k]
            store(densities, (k, j), log_density(family, value, eta))
