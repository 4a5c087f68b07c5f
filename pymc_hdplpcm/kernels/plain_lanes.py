"""The operations of `lanes.py` on one float at a time, in nothing but ordinary numba."""

import math
from typing import Any

import numpy as np

from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.shapes import Floats, Ints

WIDTH = 1

Index = tuple[int, ...]


@inline
def load(array: Floats, index: Index) -> float:
    return array[index]


@inline
def store(array: Floats, index: Index, x: float) -> None:
    array[index] = x


@inline
def gather(array: Floats, index: Index, offsets: Ints, start: int) -> float:
    return array[_after(index, offsets[start])]


@inline
def scatter_add(array: Floats, index: Index, offsets: Ints, start: int, x: float) -> None:
    array[_after(index, offsets[start])] += x


@inline
def _after(index: Index, offset: int) -> Index:
    return index[:-1] + (index[-1] + offset,)  # noqa: RUF005


@inline
def splat(x: float, array: Any) -> float:
    return array.dtype.type(x)


@inline
def first_lanes(x: float, count: int) -> float:
    return x if count > 0 else 0.0


@inline
def if_less(a: float, b: float, then: float, otherwise: float) -> float:
    return then if a < b else otherwise


@inline
def absolute(x: float) -> float:
    return abs(x)


@inline
def sqrt(x: float) -> float:
    return math.sqrt(x)


@inline
def exp(x: Any) -> float:
    """With x cut as the vector code cuts it."""
    limit = 60.0 if isinstance(x, np.float32) else 600.0
    return math.exp(-limit if x < -limit else limit if x > limit else x)


@inline
def log1p(x: float) -> float:
    return math.log1p(x)


@inline
def total(x: float) -> float:
    return x


@inline
def largest(x: float) -> float:
    return x
