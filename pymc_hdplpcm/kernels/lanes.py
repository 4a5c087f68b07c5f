"""`Lanes`: `WIDTH` floats as one value inside kernels.

Loops step by `WIDTH`, and otherwise look like scalar code: + - * / work, with plain numbers too.
Lanes have the precision of the array that they were loaded from. Where two precisions meet, count
on single only. Such arrays must be C-contiguous, with their last axis `padded`.

`WIDTH` is 16, by `vector_lanes.py`. If the installed numba cannot compile that, it is 1, by
`plain_lanes.py`. A kernel must be right for both.
"""

from typing import Any

from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.trials import works

if works("pymc_hdplpcm.kernels.vector_lanes"):
    from pymc_hdplpcm.kernels import vector_lanes as _chosen
else:
    from pymc_hdplpcm.kernels import plain_lanes as _chosen  # type: ignore[no-redef]

WIDTH: int = _chosen.WIDTH
load, store, splat, first_lanes = _chosen.load, _chosen.store, _chosen.splat, _chosen.first_lanes
gather, scatter_add, if_less = _chosen.gather, _chosen.scatter_add, _chosen.if_less
absolute, sqrt, exp, log1p = _chosen.absolute, _chosen.sqrt, _chosen.exp, _chosen.log1p
total, largest = _chosen.total, _chosen.largest

Lanes = Any  # it exists in compiled code only
PADDING = 16  # whatever the width, so that arrays can pass between machines
CACHED_WITH = _chosen.__name__


def padded(count: int) -> int:
    """The next multiple of `PADDING`."""
    return -(-count // PADDING) * PADDING


@inline
def softplus(x: Lanes) -> Lanes:
    """log(1 + exp(x))."""
    return if_less(x, 0.0, 0.0, x) + log1p(exp(0.0 - absolute(x)))


@inline
def logistic(x: Lanes) -> Lanes:
    return 1.0 / (1.0 + exp(0.0 - x))
