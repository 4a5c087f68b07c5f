"""Which window each time falls in, and what the windows are called."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning import times
from pymc_hdplpcm.network.meaning.durations import LENGTHS, WEEK, Duration, parse_window, unix_tick
from pymc_hdplpcm.network.meaning.times import DAY, SECOND, Timeline, to_dates, to_points
from pymc_hdplpcm.network.meaning.titles import unit_of
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify

Points = NDArray[np.float64]

_same = np.asarray  # Without a width, each point is its own window.
_FIRST_MONDAY = 4 * DAY
_SPREADSHEET_EPOCH = 25_569
_MOST_DAILY = 3 * limits.MAX_SNAPSHOTS
# Dates without marks: their format, their first likely year, and the place value of the year.
_DIGITS_OF_DATES = (
    ("%Y%m", 1800, 10**2),
    ("%Y%m%d", 1800, 10**4),
    ("%Y%m%d%H%M", 1900, 10**8),
    ("%Y%m%d%H%M%S", 1900, 10**10),
)


class Windows(NamedTuple):
    """`number` gives each point a value that sorts its window; `label` names such values.

    `unit` is the step from one whole number, label or day to the next.
    """

    points: Points
    number: Callable[[Points], Points]
    label: Callable[[Points], list[Hashable]]
    description: str
    has_clock: bool = False
    unit: float = 1.0


def cut(timeline: Timeline, title: str, options: Options, *, has_spells: bool) -> Windows:
    """The windows of a timeline whose column is called `title`."""
    window = parse_window(options.window)
    if timeline.kind == "label":
        if window is not None:
            raise ValueError(
                f"`window=` needs numbers or dates, but the times are labels such as "
                f"{timeline.labels[0]!r}. Leave it out, or give `time_format=` if they are dates."
            )
        labels = timeline.labels
        return Windows(timeline.points, _same, lambda x: [labels[int(r)] for r in x], "one a label")
    points, what = timeline.points, "dates"
    if timeline.kind == "number":
        dated = None
        if not isinstance(window, float):
            dated = _as_serial_dates(points, title, window, has_spells)
            dated = dated or (_as_dates(points, window, options) if window else None)
        if dated is None:
            return _of_numbers(points, title, window, options)
        points, what = dated
    if isinstance(window, float):
        raise ValueError(
            f"The times are dates, so `window=` needs a unit, as in '{window:g}D' or '{window:g}h'."
        )
    has_clock = bool(np.nansum(points % DAY))
    if window is None:
        return Windows(points, _same, lambda at: list(to_dates(at)), "one a date", has_clock, DAY)
    description = f"{options.window}, by the calendar, on {what}"
    return Windows(points, *_by_calendar(np.nanmin(points), window), description, has_clock, DAY)


def suggest_window(windows: Windows, timeline: Timeline) -> str:
    """A window that gives a few dozen snapshots at most."""
    span = np.nanmax(windows.points) - np.nanmin(windows.points)
    tick = 1.0 if timeline.kind == "date" else unix_tick(timeline.points)
    if tick is None:
        return f"{10.0 ** np.ceil(np.log10(span / 30)):.12g}"
    choices = {"1min": DAY / 1440, "1h": DAY / 24, "1D": DAY, "1W": WEEK, "1M": 31 * DAY}
    fitting = [name for name, length in choices.items() if span * tick < 30 * length]
    return repr(fitting[0] if fitting else "1Y")


def _plain_numbers(numbers: Points) -> list[Hashable]:
    is_whole = (numbers == np.round(numbers)).all()
    return [int(number) if is_whole else float(number) for number in numbers]


def _as_serial_dates(
    points: Points, title: str, window: Duration | None, has_spells: bool
) -> tuple[Points, str] | None:
    if not 10_000 < np.nanmin(points) <= np.nanmax(points) < 80_000:
        return None
    # As seconds these all fall in one day, which nobody cuts into months. Spells may be one day's
    # seconds, cut into days, if as dates they would give decades of daily snapshots.
    days = np.nanmax(points) - np.nanmin(points)
    is_daily = has_spells and window and window.length >= DAY
    is_long = window and (window.months or (is_daily and days * DAY < _MOST_DAILY * window.length))
    if "date" in title.casefold() or (is_long and not unit_of(title)):
        notify(f"The numbers under {title!r} are read as a spreadsheet's dates: days since 1900.")
        return np.round((points - _SPREADSHEET_EPOCH) * 86_400) * SECOND, "spreadsheet dates"
    if is_daily and not unit_of(title):
        notify(
            f"The times under {title!r} are read as seconds. If they are a spreadsheet's dates, "
            "pass a window such as `window='1Y'`."
        )
    elif has_spells and window is None and not unit_of(title):
        notify(
            f"The times under {title!r} are read as plain numbers. If they are a spreadsheet's "
            "dates, pass a window such as `window='1D'`."
        )
    return None


def _as_dates(points: Points, window: Duration, options: Options) -> tuple[Points, str] | None:
    low, high = np.nanmin(points), np.nanmax(points)
    for spelling, first_year, scale in _DIGITS_OF_DATES:
        if first_year * scale < low <= high < 2200 * scale and (scale > 100 or window.months):
            dates = times.digits_as_dates(points, spelling)
            if dates is not None:
                return dates, "dates written as numbers"
    if tick := unix_tick(points):
        zone = options.timezone
        return times.to_local(points * tick, zone), f"Unix times, in {zone or 'UTC'}"
    return None


def _of_numbers(
    points: Points, title: str, window: float | Duration | None, options: Options
) -> Windows:
    if window is None:
        return Windows(points, _same, _plain_numbers, "one a distinct time")
    if isinstance(window, float):
        width, unit = window, ""
    else:
        width, unit = _width_in_unit(points, title, window, options)

    def number(at: Points) -> Points:
        # 0.3 / 0.1 falls just short of 3.
        return np.floor(at / width if width.is_integer() else np.round(at / width, 9))

    return Windows(
        points,
        number,
        lambda numbers: _plain_numbers(np.round(numbers * width, 12)),
        f"{width:.12g}{unit}, from multiples of that width",
    )


def _width_in_unit(
    points: Points, title: str, window: Duration, options: Options
) -> tuple[float, str]:
    unit = unit_of(title)
    like_years = np.nanmin(points) >= 1000 and np.nanmax(points) <= 2200
    if unit == "year" or (like_years and (window.months or window.length >= DAY)):
        if window.months and window.months % 12 == 0:
            return window.months / 12, " years"
        raise ValueError(
            f"The times are years, which `window={options.window!r}` cannot divide. Give whole "
            "years, such as '5Y', or a number."
        )
    if unit == "month" and window.months:
        return float(window.months), " months"
    if window.months or unit in ("month", "wave"):
        raise ValueError(
            f"`window={options.window!r}` needs dates, but the times are plain numbers from "
            f"{np.nanmin(points):g} to {np.nanmax(points):g}. Give a number in their own unit."
        )
    unit = unit or "second"
    length = next(length for words, length in LENGTHS.items() if unit in words.split())
    return window.length / length, f" {unit}s"


def _by_calendar(
    earliest: float, window: Duration
) -> tuple[Callable[[Points], Points], Callable[[Points], list[Hashable]]]:
    if window.months:
        # Months are counted from the year 0, so that "5Y" starts in 1950 and "3M" in a quarter.
        def number(at: Points) -> Points:
            months = at.astype("M8[us]").astype("M8[M]").astype(np.int64) + 1970 * 12
            return np.where(np.isnan(at), np.nan, months // window.months)

        def label(numbers: Points) -> list[Hashable]:
            months = numbers.astype(np.int64) * window.months - 1970 * 12
            return list(to_dates(to_points(months.astype("M8[M]"))))

        return number, label
    origin = earliest - ((earliest - _FIRST_MONDAY) % WEEK if window.in_weeks else earliest % DAY)
    return (
        lambda at: (at - origin) // window.length,
        lambda numbers: list(to_dates(origin + numbers * window.length)),
    )
