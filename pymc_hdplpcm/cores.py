"""How many cores the work may use."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pymc_hdplpcm.container import allowed_cores

_allowed: ContextVar[int | None] = ContextVar("cores", default=None)


def count_cores() -> int:
    """Those of the nearest `using_cores`, or else all that this process has."""
    if (allowed := _allowed.get()) is not None:
        return allowed
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(seen or 1, allowed_cores()))


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Takes the user's `cores` to the steps, which PyMC makes, and which compile as they begin."""
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)
