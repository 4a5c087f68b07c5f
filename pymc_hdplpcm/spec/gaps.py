"""Snapshots at uneven steps: `uneven_steps=`.

A gap of d usual steps moves positions as d usual steps in one group would, and its mean transition
matrix is the usual one to the power d.
"""

from datetime import date
from numbers import Real
from types import ModuleType

import numpy as np
import pandas as pd

from pymc_hdplpcm.families.base import Array, Tensor
from pymc_hdplpcm.kernels.state import LEAST_BLEND
from pymc_hdplpcm.network import DynamicNetwork

_LONGEST = 1e6


def check_gaps(given: object, network: DynamicNetwork, clustering: str) -> tuple[float, ...]:
    """Each step's length over the median one. There are none if all are equal."""
    if isinstance(given, bool | np.bool_ | None):
        if not given:
            return ()
        given = _between(network.times)
    gaps = positive_gaps("uneven_steps", given, network.n_times - 1)
    if clustering == "finite":
        raise ValueError(
            "`uneven_steps` cannot be used with `clustering='finite'`, which has one transition "
            "matrix for all steps. Leave one of them out."
        )
    # Rounded, so that times such as 0.1, 0.2, 0.3 have equal gaps.
    gaps = gaps / np.quantile(gaps, 0.5, method="lower") if gaps.size else gaps
    if gaps.size and not 1 / _LONGEST <= gaps.min() <= gaps.max() <= _LONGEST:
        raise ValueError(
            "With `uneven_steps`, no gap may be over a million times the median one, or under a "
            "millionth of it. Pass gaps that differ less."
        )
    return () if (gaps.round(9) == 1).all() else tuple(gaps.round(9).tolist())


def positive_gaps(name: str, given: object, count: int) -> Array:
    try:
        gaps = np.array(given, dtype=float)
    except (TypeError, ValueError):
        gaps = np.full(count + 1, np.nan)
    if gaps.shape != (count,) or not (np.isfinite(gaps) & (gaps > 0)).all():
        raise ValueError(
            f"`{name}` must be {count} positive numbers, the length of each step from a snapshot "
            f"to the next; got {given!r}."
        )
    return gaps


def over_gaps(xp: ModuleType, blend: Tensor, gaps: Tensor) -> tuple[Tensor, Tensor]:
    """The blend of steps of these lengths, and the factor on their variance."""
    kept = 1 - xp.maximum(blend, np.float64(LEAST_BLEND))
    return 1 - (1 - blend) ** gaps, (1 - kept ** (2 * gaps)) / (1 - kept**2)


def with_memory(
    xp: ModuleType, memory: Tensor, stays: Tensor, gaps: Tensor
) -> tuple[Tensor, Tensor]:
    """As `over_gaps`, for a node that `stays` in its group or else starts afresh."""
    kept = xp.minimum(memory, np.float64(1 - LEAST_BLEND))
    return 1 - stays * memory**gaps, 1 - stays * kept ** (2 * gaps)


def _between(times: list[object]) -> Array:
    cure = "Pass the gaps themselves, as in `uneven_steps=[1, 1, 3, 1]`."
    if all(isinstance(time, Real) for time in times):
        gaps = np.diff(np.array(times, dtype=float))
    elif all(isinstance(time, date | pd.Period) for time in times):
        starts = [time.start_time if isinstance(time, pd.Period) else time for time in times]
        gaps = _lengths(pd.DatetimeIndex([pd.Timestamp(t).tz_localize(None) for t in starts]))
    else:
        raise ValueError(
            "`uneven_steps=True` needs snapshots that are named by numbers or dates, but the "
            f"first are {times[:3]}. {cure}"
        )
    if (gaps <= 0).any():
        raise ValueError(f"`uneven_steps=True` needs times that rise, and these do not. {cure}")
    return gaps


def _lengths(times: pd.DatetimeIndex) -> Array:
    """In months if all fall at the same point of one, since months and years differ in days."""
    same_day = times.day.nunique() == 1 or times.is_month_end.all()
    if same_day and len(set(times.time)) == 1:
        return np.diff(12.0 * times.year + times.month)
    return np.diff(times.to_numpy()) / np.timedelta64(1, "s")
