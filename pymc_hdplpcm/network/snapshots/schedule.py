"""The snapshots that the rows of all layers fall in."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.layers import BadValue, Column, Layer, Spans, join_values
from pymc_hdplpcm.network.meaning.times import Timeline, parse_times
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.network.snapshots.windows import Points, Windows, cut, suggest_window
from pymc_hdplpcm.notices import notify


class Slots(NamedTuple):
    """Each row's first and last snapshot, and whether its source left a bound open."""

    first: NDArray[np.int32]
    last: NDArray[np.int32]
    is_open: NDArray[np.bool_]

    def expand(self) -> tuple[NDArray[np.int64] | slice, NDArray[np.integer]]:
        """The row and the snapshot of each row in each snapshot that it covers."""
        if (self.first == self.last).all():
            return slice(None), self.first
        counts = np.maximum(self.last - self.first + 1, 0)
        limits.check_size(n_rows=int(counts.sum()))
        rows = np.repeat(np.arange(counts.size), counts)
        return rows, np.arange(rows.size) - (np.cumsum(counts) - counts - self.first)[rows]


class Schedule(NamedTuple):
    """Snapshots, and for each layer the slots of its edges and of its members."""

    times: list[Hashable]
    edges: list[Slots]
    members: list[Slots]
    description: str
    n_skipped: int = 0


class _Bounds(NamedTuple):
    first: Points
    last: Points
    stops_short: NDArray[np.bool_] | None = None


def one_each(layers: Sequence[Layer], times: Sequence[Hashable]) -> Schedule:
    """Each layer is a snapshot, in the order given."""
    return Schedule(
        list(times),
        [_whole(layer.source.size, t, t) for t, layer in enumerate(layers)],
        [_whole(layer.members.size, t, t) for t, layer in enumerate(layers)],
        "none: one snapshot a source",
    )


def by_time(layers: Sequence[Layer], options: Options) -> Schedule:
    """Rows go to snapshots by their times."""
    spans = [span for layer in layers for span in (layer.when, layer.members_when)]
    columns = [c for span in spans if span for c in (span.start, span.end) if c is not None]
    order = next((layer.order for layer in layers if layer.order is not None), None)
    if options.order is None and order is not None:
        options = replace(options, order=order)
    timeline = _parse(columns, options)
    windows = cut(timeline, columns[0].title, options, has_spells=bool(spans[0] and spans[0].end))
    edges = np.cumsum([column.values.size for column in columns])[:-1]
    points = dict(zip(map(id, columns), np.split(windows.points, edges), strict=True))
    bounds = [None if span is None else _bounds(span, points, windows) for span in spans]

    if options.window is None:
        numbers, n_skipped = _distinct_times(bounds, windows, timeline), 0
    else:
        numbers = _covered(bounds[::2], windows)
        n_skipped = int(numbers[-1] - numbers[0] + 1 - numbers.size)
        if numbers.size == 1 and np.nanmin(windows.points) < np.nanmax(windows.points):
            notify(f"All times fall in one window ({windows.description}). Is `window=` too wide?")

    if all(span is None or span.excludes_end is True for span in spans[::2]):
        numbers = _before_last_end(numbers, bounds)

    edge_slots, member_slots = [], []
    n_sources = sum(layer.kind != "nodes" for layer in layers)
    for layer, of_edges, of_members in zip(layers, bounds[::2], bounds[1::2], strict=True):
        whole = (0, numbers.size - 1)
        edge_slots.append(_slots(of_edges, layer.source.size, numbers, whole))
        if n_lost := np.count_nonzero(edge_slots[-1].last < 0):
            notify(f"{n_lost:,} tie(s) of {layer.name} are over before the first snapshot.")
        if n_sources > 1 and layer.source.size:
            # Of several files, each speaks only of the times that its edges cover.
            whole = (int(edge_slots[-1].first.min()), int(edge_slots[-1].last.max()))
        member_slots.append(_slots(of_members, layer.members.size, numbers, whole))
    times = windows.label(numbers)
    return Schedule(times, edge_slots, member_slots, windows.description, n_skipped)


def _parse(columns: Sequence[Column], options: Options) -> Timeline:
    try:
        values = join_values([column.values for column in columns])
        timeline = parse_times(values, options, columns[0].title)
        if np.isinf(timeline.points).any():
            raise BadValue(np.isinf(timeline.points).argmax(), "the time is infinite. Correct it.")
        if np.isnan(timeline.points).all():
            raise BadValue(0, "no row has a time. Fill them in, or pass `time=False`.")
    except BadValue as bad:
        index = bad.index
        for column in columns:
            if index < column.values.size:
                raise column.error(index, bad) from None
            index -= column.values.size
        raise
    return timeline


def _bounds(span: Spans, points: dict[int, Points], windows: Windows) -> _Bounds:
    starts = points[id(span.start)]
    first = windows.number(starts)[span.start.codes]
    if span.end is None:
        if np.isnan(starts).any():
            problem = (
                "the time is empty. Fill it in, remove the row, or name what stands there with "
                "`missing=` to leave such rows out."
            )
            raise span.start.error(int(np.isnan(starts).argmax()), problem)
        return _Bounds(first, first)
    starts, ends = starts[span.start.codes], points[id(span.end)][span.end.codes]
    if (ends < starts).any():
        where = span.end.locate(int((ends < starts).argmax()))
        raise ValueError(
            f"{where}: the end is before the start. Correct one of them, or name the end with "
            "`missing=` if it is a code."
        )
    last = windows.number(ends)
    excludes = windows.has_clock if span.excludes_end is None else span.excludes_end
    before = ends - _instant(ends, windows)
    if span.excludes_start is not None and span.excludes_start.any():
        # Where times go in whole steps, the first that is left is the next one.
        is_whole = not np.nansum(windows.points % windows.unit)
        later = starts + (windows.unit if is_whole else _instant(starts, windows))
        is_left = ~(later > np.where(excludes, before, ends))
        first = np.where(span.excludes_start & is_left, windows.number(later), first)
    return _Bounds(first, last, excludes & (starts != ends) & (windows.number(before) < last))


def _instant(at: Points, windows: Windows) -> Points:
    """The least step that rounding does not undo."""
    return np.maximum(np.abs(np.spacing(at)) * 4, 1.0 if windows.has_clock else 1e-7)


def _distinct_times(bounds: list[_Bounds | None], windows: Windows, timeline: Timeline) -> Points:
    numbers = np.unique(windows.points[~np.isnan(windows.points)])
    if numbers.size > limits.MAX_SNAPSHOTS:
        cure = "Check the column given by `time=`."
        if timeline.kind != "label":
            cure = f"Group them, for example with `window={suggest_window(windows, timeline)}`."
        raise ValueError(
            f"There are {numbers.size:,} distinct times, and the limit is "
            f"{limits.MAX_SNAPSHOTS:,} snapshots. {cure}"
        )
    if any(bound and (bound.last > bound.first).any() for bound in bounds[::2]):
        is_short = numbers[-1] - numbers[0] < limits.MAX_SNAPSHOTS
        if timeline.kind == "number" and is_short and not (numbers % 1).any():
            return np.arange(numbers[0], numbers[-1] + 1)
        notify("There is a snapshot at each start and end. Pass `window=` for even steps.")
    return numbers


def _covered(bounds: list[_Bounds | None], windows: Windows) -> Points:
    """The windows that hold an edge, found without listing those between them."""
    low, high = windows.number(np.array([np.nanmin(windows.points), np.nanmax(windows.points)]))
    numbers = np.zeros(0)
    for bound in filter(None, bounds):
        if bound.last is bound.first:
            numbers = np.union1d(numbers, np.unique(bound.first))
        elif bound.first.size:
            order = np.argsort(first := np.nan_to_num(bound.first, nan=low))
            first = first[order]
            last = np.maximum.accumulate(np.nan_to_num(bound.last, nan=high)[order])
            breaks = np.flatnonzero(first[1:] > last[:-1])
            first, last = first[np.r_[0, breaks + 1]], last[np.r_[breaks, -1]]
            limits.check_size(n_times=int((last - first + 1).sum()))
            numbers = np.union1d(numbers, np.concatenate(list(map(np.arange, first, last + 1))))
        limits.check_size(n_times=numbers.size)
    if not numbers.size:
        limits.check_size(n_times=int(high - low + 1))
        return np.arange(low, high + 1)
    return numbers


def _before_last_end(numbers: Points, bounds: list[_Bounds | None]) -> Points:
    """Where no end is part of its spell, the last one closes the record and is no snapshot."""
    for bound in filter(None, bounds):
        reaches = bound.last >= numbers[-1]
        if bound.stops_short is not None:
            reaches &= ~bound.stops_short
        if (reaches | (bound.first >= numbers[-1])).any():
            return numbers
    return numbers[:-1] if numbers.size > 1 and any(bounds) else numbers


def _whole(n_rows: int, first: int, last: int, is_open: bool = False) -> Slots:
    return Slots(
        np.full(n_rows, first, np.int32), np.full(n_rows, last, np.int32), np.full(n_rows, is_open)
    )


def _slots(bounds: _Bounds | None, n_rows: int, numbers: Points, whole: tuple[int, int]) -> Slots:
    if bounds is None:
        return _whole(n_rows, *whole, is_open=True)
    first = np.searchsorted(numbers, bounds.first).astype(np.int32)
    last = np.searchsorted(numbers, bounds.last, side="right").astype(np.int32) - 1
    if bounds.stops_short is not None:
        last -= bounds.stops_short & (numbers[last] == bounds.last)
    first[np.isnan(bounds.first)], last[np.isnan(bounds.last)] = whole
    return Slots(first, last, np.isnan(bounds.first) | np.isnan(bounds.last))
