"""Lengths of time, as options and titles give them."""

import re
from datetime import timedelta
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network.meaning.times import DAY, SECOND
from pymc_hdplpcm.network.options import Width

WEEK = 7 * DAY
LENGTHS = {
    "ms millisecond": SECOND / 1000,
    "s sec second": SECOND,
    "min minute": 60 * SECOND,
    "h hr hour hourly": 3600 * SECOND,
    "d day daily": DAY,
    "w wk week weekly": WEEK,
}
_MONTHS = {"mo me month monthly": 1, "q qs qe quarter quarterly": 3, "y ys ye yr year yearly": 12}


class Duration(NamedTuple):
    """Either calendar months or a fixed length in microseconds."""

    months: int = 0
    length: float = 0.0
    in_weeks: bool = False


def parse_window(window: Width) -> float | Duration | None:
    """A width in the times' own unit, or a duration."""
    if window is None:
        return None
    if isinstance(window, timedelta | np.timedelta64):
        if (length := pd.Timedelta(window).total_seconds() * SECOND) > 0:
            return Duration(length=length)
    elif isinstance(window, Real) and not isinstance(window, bool):
        if 0 < float(window) < np.inf:
            return float(window)
    elif match := re.fullmatch(r"(\d*\.?\d+(?:e\d+)?)?\s*([A-Za-z]*)", str(window).strip()):
        count = float(match[1] or 1)
        unit = "month" if match[2] in ("M", "MS") else match[2].lower()
        spellings = {unit, unit.removesuffix("s")}
        if match[1] and not unit and 0 < count < np.inf:
            return count
        for words, length in LENGTHS.items():
            if spellings & {*words.split()} and 0 < count < np.inf:
                return Duration(length=count * length, in_weeks=length == WEEK)
        for words, months in _MONTHS.items():
            if spellings & {*words.split()} and count > 0 and (count * months).is_integer():
                return Duration(months=int(count * months))
    raise ValueError(
        "`window=` must be a positive number, or a duration such as '15min', '1h', '1D', '1W', "
        f"'1M' (a month) or '5Y'; got {window!r}."
    )


def unix_tick(points: NDArray[np.float64]) -> float | None:
    """Microseconds per unit, if these are Unix times from 1973 to 2286."""
    for tick in (SECOND, 1e3, 1.0, 1e-3):
        if np.nanmin(points) * tick >= 1e14 and np.nanmax(points) * tick < 1e16:
            return tick
    return None
