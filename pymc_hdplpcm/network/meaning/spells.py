"""Ties that last: by a duration, by rows that add and remove them, or by Gephi's sets of times."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network.meaning import times
from pymc_hdplpcm.network.meaning.durations import Duration, parse_window, unix_tick
from pymc_hdplpcm.network.meaning.layers import Column, Spans
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.times import DAY, SECOND, parse_times, to_dates, to_points
from pymc_hdplpcm.network.meaning.titles import unit_of, words_of
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify

Rows = NDArray[np.int64]

_CHANGES = (
    "+:- +1:-1 1:0 add:remove added:removed add:delete added:deleted add:del create:delete "
    "created:deleted insert:drop form:dissolve formed:dissolved formation:dissolution start:end "
    "begin:stop on:off up:down join:leave follow:unfollow connect:disconnect "
    "established:broken began:ended started:terminated make:break "
    "activate:deactivate addition:removal"
)
ADDS, REMOVES = map(frozenset, zip(*(pair.split(":") for pair in _CHANGES.split()), strict=True))
_GROUP = re.compile(r"([\[(])([^\[\]()]*)([\])])")
_PAD = " \"'"
_COMMA = re.compile(f"[{_PAD}]*,[{_PAD}]*")
_MONTH = 365.25 / 12 * DAY


def with_duration(start: Column, length: Column, options: Options) -> Spans:
    """A tie that starts at 1 and lasts 3 is over at 4."""
    with start.reporting():
        timeline = parse_times(start.values, options, start.title)
    with length.reporting():
        lengths = parse_times(length.values, Options(decimal=options.decimal))
    for column, kind, allowed in ((start, timeline.kind, "date"), (length, lengths.kind, "")):
        if kind not in ("number", allowed):
            raise column.error(0, "a duration needs numbers. Correct it, or pass `duration=False`.")
    if (is_blank := np.isnan(timeline.points)).any():
        raise start.error(int(is_blank.argmax()), "a duration needs a start. Fill it in.")
    named = options.duration_unit or unit_of(length.title)
    unit = _unit("second" if _is_clock(length) else named)
    points, is_dated = timeline.points, timeline.kind == "date"
    if not is_dated and 18e6 < np.nanmin(points) <= np.nanmax(points) < 22e6:
        dates = times.digits_as_dates(points, "%Y%m%d")
        if dates is not None:
            points, is_dated, unit = dates, True, unit or Duration(length=DAY)
    if unit is None and (is_dated or _is_clock(start)):
        raise length.error(0, "the duration has no unit. Pass one such as `duration_unit='min'`.")
    begins, amounts = points[start.codes], lengths.points[length.codes]
    if unit and is_dated and unit.months:
        ends = begins + amounts * unit.months * _MONTH
        for months in np.unique(amounts * unit.months):
            if months.is_integer():
                rows = amounts * unit.months == months
                ends[rows] = to_points(to_dates(begins[rows]) + pd.DateOffset(months=int(months)))
    else:
        step = (unit.length or unit.months * _MONTH) if unit else None
        tick = 1.0 if is_dated else _tick(start, points) or step
        ends = begins + amounts * (step / tick if step and tick else 1)
        ends = np.round(ends, 9) if np.nanmax(begins) < 1e6 else ends
    first, last = (to_dates(at).to_numpy() if is_dated else at for at in (begins, ends))
    return Spans(Column.of(first, start.locate, start.title), Column.of(last, length.locate), True)


def _is_clock(column: Column) -> bool:
    return any(times.CLOCK.fullmatch(str(value)) for value in column.values[:5])


def _unit(name: str) -> Duration | None:
    try:
        unit = parse_window(name) if name not in ("", "wave") else None
    except ValueError:
        unit = 0.0
    if isinstance(unit, float):
        raise ValueError(f"`duration_unit=` must be such as 's', 'min' or 'days'; got {name!r}.")
    return unit


def _tick(start: Column, points: NDArray[np.float64]) -> float | None:
    """Microseconds per unit of the start's numbers, if that can be told."""
    if unit := _unit(unit_of(start.title)):
        return unit.length or unit.months * _MONTH
    if 1800 <= np.nanmin(points) <= np.nanmax(points) < 2100:
        return 12 * _MONTH
    if "date" in words_of(start.title) and np.nanmax(points) < 80_000:
        return DAY
    return SECOND if _is_clock(start) else unix_tick(points)


def from_changes(
    time: Column,
    change: Column,
    ends: tuple[NDArray[np.int32], NDArray[np.int32]],
    options: Options,
) -> tuple[Rows, Spans]:
    """A row of each spell, which runs from the row that adds a tie to the next that removes it."""
    words = [as_text(value).casefold() for value in change.values.tolist()]
    for index, word in enumerate(words):
        if word not in ADDS | REMOVES:
            raise change.error(index, f"{word!r} neither adds nor removes a tie. Write + or -.")
    adds = np.array([word in ADDS for word in words])[change.codes]
    with time.reporting():
        points = parse_times(time.values, options, time.title).points
    if np.isnan(points).any():
        raise time.error(int(np.isnan(points).argmax()), "the time is empty. Fill it in.")
    one, other = (end.astype(np.int64) for end in ends)
    pairs = one << 32 | other
    if not options.directed and not np.isin(pairs[~adds], pairs[adds]).all():
        pairs = np.minimum(one, other) << 32 | np.maximum(one, other)
    order = np.lexsort((points[time.codes], pairs))
    is_first = np.diff(pairs[order], prepend=-1) != 0
    order = order[is_first | np.diff(adds[order], prepend=False)]  # A repeat changes nothing.
    is_first, is_add = np.diff(pairs[order], prepend=-1) != 0, adds[order]
    if n_unseen := np.count_nonzero(is_first & ~is_add):
        notify(f"{n_unseen} tie(s) are removed but were never added, so they hold from the start.")
    at = np.flatnonzero(is_add | is_first)
    is_open = is_add[at] & np.append(is_first[1:], True)[at]
    start = time.take(order[at]).where(is_add[at])
    end = time.take(order[np.minimum(at + is_add[at], order.size - 1)]).where(~is_open)
    return order[at], Spans(start, end, np.ones(at.size, dtype=bool))


def is_set(column: Column, role: str, *, are_labels: bool) -> bool:
    """Whether the cells are sets of times: Gephi's <[2001, 2003]>, or intervals.

    A bin such as (2001, 2003] or 2001-2003 may name a snapshot, unless it is given as a start.
    """
    texts = column.values[:50].tolist() if column.values.dtype.kind == "T" else []
    if any(re.match(r"<(empty>|\s*[\[(])", text) for text in texts):
        return True
    if role == "start" and not are_labels:
        return any(text.startswith(("[", "(")) or times.as_interval(text) for text in texts)
    brackets = {text[0] + text[-1] for text in texts if text.startswith(("[", "("))}
    return role == "time" and not are_labels and brackets == {"[]"}


def from_sets(column: Column, role: str) -> tuple[Rows, Spans, Column]:
    """A row for each timestamp or interval, with its value where the cells are of weights."""
    groups = [
        [(opens, _COMMA.split(inner.strip(_PAD)), closes) for opens, inner, closes in of]
        for of in (
            _GROUP.findall(times.as_interval(text) or text) for text in column.values.tolist()
        )
    ]
    are_stamps = role != "weight" and _are_stamps(column, role, groups)
    spells: list[tuple[str, str, str, bool, bool]] = []
    counts: list[int] = []
    for cell, text in zip(groups, column.values.tolist(), strict=True):
        n_before, starts = len(spells), {items[0] for opens, items, _ in cell if opens == "["}
        for opens, items, closes in cell:
            value = items.pop() if role == "weight" and len(items) > 1 else "1"
            if len(items) > 2 and not are_stamps:
                raise column.error(len(counts), f"{text[:80]!r} is not intervals. Correct it.")
            for first, last in [(x, x) for x in items] if are_stamps else [(items[0], items[-1])]:
                # Where one spell ends as the next begins, that moment belongs to the next.
                excludes = first != last and (closes == ")" or last in starts)
                spells.append((first, last, value, excludes, opens == "("))
        if not cell and text != "<empty>":
            plain = text if role != "weight" else ""
            spells.append((plain, plain, text or "1", False, False))
        counts.append(len(spells) - n_before)
    rows, picks = column.spread(counts)

    def part(position: int) -> Column:
        made = Column.of([spell[position] for spell in spells], column.locate, column.title)
        return replace(made.take(picks), locate=lambda row: column.locate(int(rows[row])))

    excluded = np.array([spell[3:] for spell in spells], dtype=bool).reshape(-1, 2)[picks]
    return rows, Spans(part(0), part(1), *excluded.T), part(2)


def _are_stamps(column: Column, role: str, groups: list[list[tuple[str, list[str], str]]]) -> bool:
    """<[2001, 2003]> is two timestamps or one interval."""
    if any(len(cell) > 1 or (cell[0][0], cell[0][2]) != ("[", "]") for cell in groups if cell):
        return False
    if any(len(items) != 2 for cell in groups for _, items, _ in cell):
        return True
    if role == "time" and "interval" not in words_of(column.title):
        if "stamp" in column.title.casefold():
            return True
        notify(
            f"The two times in each cell of {column.title!r} are read as an interval. If they are "
            "two moments, title the column 'Timestamp'."
        )
    return False
