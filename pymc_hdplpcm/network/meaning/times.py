"""Times as numbers, dates or labels, put on one line."""

import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pymc_hdplpcm.network.meaning import numerals
from pymc_hdplpcm.network.meaning.layers import TEXT, BadValue
from pymc_hdplpcm.network.meaning.names import MONTHS, as_text, known_order, natural_key, tidy
from pymc_hdplpcm.network.meaning.numerals import BLANKS, THOUSANDS_CURE, is_number, parse_numbers
from pymc_hdplpcm.network.meaning.titles import simplify
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify

SECOND = 1e6
DAY = 86_400 * SECOND
CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?", re.I)
_BOUND = r"(\d{4}-\d\d-\d\d|-?[\d.]+)"
_INTERVAL = re.compile(rf"([\[(]?) *{_BOUND} *(?:[,;–-]|to|(?<=.{{4}})/) *{_BOUND} *([\])]?)")
_SPELL_CURE = "Pass its column as `start=` if ties last from one bound to the other."
_BLOCK = 200_000
_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?(?!\d)|\d{8}T\d")
_YEAR_MONTH = re.compile(r"\d{4}[-/](0[1-9]|1[0-2])")
_MONTH_YEAR = re.compile(r"(0?[1-9]|1[0-2])[-/]\d{4}")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d.]),?(.*)")
_MONTH_NAME = "|".join(f"{month}|{month[:3]}" for month in MONTHS.split()) + "|sept"
_SPELLED = re.compile(
    rf"(?=.*(?<![a-z])({_MONTH_NAME})(?![a-z]))(?=.*(\d{{4}}|\d\d?[- ][a-z]+[- ]\d\d))", re.I
)
_OFFSET = re.compile(r":\d\d(\.\d+)?\s*(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)( \(\w+\))?$")


class Timeline(NamedTuple):
    """Points that sort in time: numbers, microseconds since 1970, or ranks of `labels`.

    A blank is NaN.
    """

    kind: Literal["number", "date", "label"]
    points: NDArray[np.float64]
    labels: tuple[Hashable, ...] = ()


def is_date(text: str) -> bool:
    return bool(_YEAR_FIRST.match(text) or _YEAR_LAST.fullmatch(text) or _SPELLED.match(text))


def as_interval(text: str) -> str:
    """(2010, 2012], 2010-2012 or the like in brackets, or nothing. 2010-03 is a month."""
    if not (match := _INTERVAL.fullmatch(text)) or not (match[1] or len(match[2]) == len(match[3])):
        return ""
    return f"{match[1] or '['}{match[2]},{match[3]}{match[4] or ']'}"


def parse_times(values: NDArray[Any], options: Options, title: str = "") -> Timeline:
    """Read all the values in one way, or raise BadValue at the first that does not fit."""
    if options.order is not None:
        return _labels(values, list(options.order))
    if values.dtype.kind == "M":
        return Timeline("date", to_points(values))
    if values.dtype.kind != "T":
        if not options.time_format:
            return Timeline("number", values)
        values = np.array([as_text(value) for value in values.tolist()], dtype=TEXT)
    is_blank = np.zeros(values.size, dtype=bool)
    for index in np.flatnonzero(np.strings.str_len(values) < 5):
        is_blank[index] = values[index].casefold() in BLANKS
    filled = np.flatnonzero(~is_blank)
    sample = values[filled[:: filled.size // 1000 + 1]].tolist()
    points = np.full(values.size, np.nan)
    if options.window is not None and sample and all(map(_MONTH_YEAR.fullmatch, sample)):
        options = replace(options, time_format=options.time_format or f"%m{sample[0][-5]}%Y")
    kind: Literal["number", "date"] = "number"
    interval = next(filter(as_interval, sample), "")
    if is_date(interval) and not options.time_format:
        raise BadValue((values == interval).argmax(), f"{interval!r} is two dates. {_SPELL_CURE}")
    if options.time_format or any(map(is_date, sample)) or _are_months(sample):
        kind, expected = "date", "a date like the others. Correct it, or give `time_format=`"
        for block, parsed in _dates(values, filled, options):
            points[block] = parsed
    elif any(map(is_number, sample)):
        expected = "a number like the others. Correct it, or list the snapshots in `order=`"
        points = parse_numbers(values, options.decimal)
        if options.decimal is None and (text := numerals.point_in_doubt(sample)):
            is_called_year = simplify(title).endswith(("year", "yr"))
            if is_called_year and ((points[filled] >= 1.6) & (points[filled] < 2.1)).all():
                raise BadValue((values == text).argmax(), f"{text} may be a year. {THOUSANDS_CURE}")
            notify(f"The time {text} is read as a decimal. {THOUSANDS_CURE}")
    elif sample and all(map(CLOCK.fullmatch, sample)):
        expected = "a time of day like the others. Correct it"
        points[filled] = [_seconds(values[index]) for index in filled]
    else:
        if interval:
            notify(f"The time {interval!r} is read as the name of one snapshot. {_SPELL_CURE}")
        return _labels(np.where(is_blank, "", values), None)
    if (is_bad := ~np.isfinite(points) & ~is_blank).any():
        raise BadValue(is_bad.argmax(), f"the time {values[is_bad.argmax()]!r} is not {expected}.")
    return Timeline(kind, points)


def to_points(dates: ArrayLike) -> NDArray[np.float64]:
    stamps = np.asarray(dates, dtype="M8[us]")
    return np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64))


def to_dates(points: NDArray[np.float64]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(points).astype("M8[us]"))


def digits_as_dates(numbers: NDArray[np.float64], spelling: str) -> NDArray[np.float64] | None:
    """The points of numbers such as 20240304, if every one is a date so spelled."""
    codes, distinct = pd.factorize(numbers, use_na_sentinel=False)
    dates = _convert([f"{number:.15g}" for number in distinct], spelling)
    return dates[codes] if (np.isnan(dates) == np.isnan(distinct)).all() else None


def to_local(points: NDArray[np.float64], timezone: str | None) -> NDArray[np.float64]:
    """What the clocks of a time zone show at these points of UTC."""
    if timezone is None:
        return points
    return to_points(to_dates(points).tz_localize("UTC").tz_convert(timezone).tz_localize(None))


def _are_months(sample: list[str]) -> bool:
    if not sample or not all(map(_YEAR_MONTH.fullmatch, sample)):
        return False
    # 2009/10 and 2010/11 are seasons.
    return len(set(sample)) < 2 or any(int(text[2:4]) + 1 != int(text[5:]) for text in sample)


def _seconds(text: str) -> float:
    if not (clock := CLOCK.fullmatch(text)):
        return np.nan
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    return 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)


def _dates(
    values: NDArray[Any], filled: NDArray[np.int64], options: Options
) -> list[tuple[NDArray[np.int64], NDArray[np.float64]]]:
    dayfirst, parsed, has_offsets = options.dayfirst, [], False
    for begin in range(0, filled.size, _BLOCK):
        block = filled[begin : begin + _BLOCK]
        texts = values[block].tolist()
        if options.time_format:
            points = _convert(texts, options.time_format)
        else:
            for i, text in enumerate(texts):
                if match := _YEAR_LAST.fullmatch(text):
                    dayfirst = _is_dayfirst(values, block[i]) if dayfirst is None else dayfirst
                    texts[i] = _year_first(match, dayfirst)
                elif len(text) < 7:
                    texts[i] = ""
            points = _convert(texts, "ISO8601")
            odd = [i for i in np.flatnonzero(np.isnan(points)) if _is_worth_a_try(texts[i])]
            points[odd] = _convert([tidy(texts[i]) for i in odd], "mixed")
        is_utc = np.array([bool(_OFFSET.search(text, 8)) for text in texts])
        has_offsets |= any(not texts[i].endswith(("Z", "+00:00")) for i in np.flatnonzero(is_utc))
        points[is_utc] = to_local(points[is_utc], options.timezone)
        parsed.append((block, points))
    if has_offsets and options.timezone is None:
        notify("Times with an offset are read in UTC. Pass `timezone=` for local days and hours.")
    return parsed


def _is_worth_a_try(text: str) -> bool:
    # The lenient parser would swap an impossible month with the day.
    if _YEAR_FIRST.match(text):
        month = re.match(r"\d{4}\D(\d+)", text)
        return month is not None and int(month[1]) <= 12
    return bool(_SPELLED.match(text))


def _convert(texts: list[str], spelling: str) -> NDArray[np.float64]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(
            np.array(texts, dtype=object), format=spelling, utc=True, errors="coerce", cache=False
        )
    return to_points(dates.tz_localize(None))


def _year_first(match: re.Match[str], dayfirst: bool) -> str:
    day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
    century = "" if len(match[4]) == 4 else "19" if match[4] >= "69" else "20"
    return f"{century}{match[4]}-{month:0>2}-{day:0>2}{match[5]}"


def _is_dayfirst(values: NDArray[Any], first: int) -> bool:
    doubtful = None
    for index in range(first, values.size):
        if match := _YEAR_LAST.fullmatch(values[index]):
            one, other = int(match[1]), int(match[3])
            if max(one, other) > 12:
                return one > 12
            # Dates with points put the day first wherever they are in use.
            if doubtful is None and one != other and match[2] != ".":
                doubtful = index
    if doubtful is None:
        return True
    raise BadValue(
        doubtful,
        f"the date {values[doubtful]!r} is ambiguous, and no other tells day from month. Pass "
        "`dayfirst=True` or `dayfirst=False`.",
    )


def _labels(values: NDArray[Any], order: Sequence[Hashable] | None) -> Timeline:
    codes, distinct = pd.factorize(values.astype(object), use_na_sentinel=False)
    texts = [as_text(value) for value in distinct]
    if order is None:
        named = sorted(set(texts) - {""}, key=natural_key)
        order = known_order(named) or named
        if known_order(named) is None:
            shown = ", ".join(named[:8]) + (", ..." if len(named) > 8 else "")
            notify(f"The snapshots are put in the order {shown}. Pass `order=` for another.")
    ranks = {as_text(label): float(rank) for rank, label in enumerate(order)} | {"": np.nan}
    for code, text in enumerate(texts):
        if text not in ranks:
            raise BadValue((codes == code).argmax(), f"the time {text!r} is not in `order=`.")
    return Timeline("label", np.array([ranks[text] for text in texts])[codes], tuple(order))
