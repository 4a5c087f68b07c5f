"""Which columns say when a tie holds."""

import re

from pymc_hdplpcm.network.meaning import titles
from pymc_hdplpcm.network.meaning.columns.decision import Decision, as_option, listed
from pymc_hdplpcm.network.meaning.columns.values import Values
from pymc_hdplpcm.notices import notify

_USUAL = "a usual title"
_BOUNDS = (
    "start:end start:stop start:finish begin:end beg:end st:end onset:terminus onset:offset "
    "first:last from:to entry:exit formed:dissolved began:ended started:ended"
)


def find_times(decision: Decision, *, by_hints: bool) -> None:
    options = decision.options
    if options.time is False:
        return
    for find in (_sets, _usual_titles, _periods, _only_dates, *([_hints] if by_hints else [])):
        if "time" not in decision and "start" not in decision and not decision.periods:
            find(decision)
    begin = decision.roles.get("start") or (options.time is None and decision.roles.get("time"))
    if begin and decision.wants("end") and "duration" not in decision:
        twin = _closing(decision, begin[0]) if "start" in decision else []
        if ends := twin or decision.usual("end"):
            decision.take("its title pairs with that of the start", end=ends[0])
    if "end" in decision:
        _doubt_included_end(decision)
    elif decision.wants("duration") and ("start" in decision or "time" in decision):
        _duration(decision)
    if begin and decision.wants("end") and "duration" not in decision:
        _doubt_unused_end(decision, begin[0])


def _sets(decision: Decision) -> None:
    sets = [column for column in decision.free if column.is_set]
    sets = [c for c in sets if c.key in titles.USUAL["time"] or "interval" in c.words]
    weights = decision.roles.get("weight") or decision.usual("weight")
    if sets:
        decision.take("it holds Gephi's sets of times", time=sets[0])
    elif weights and weights[0].is_set:
        decision.reasons["time"] = "the weights have their own"


def _usual_titles(decision: Decision) -> None:
    times, starts, ends = map(decision.usual, ("time", "start", "end"))
    span = [column for key in ("from", "to") for column in decision.free if column.key == key]
    if len(span) == 2 and not times and (span[0].is_dated or span[0].is_years):
        return decision.take("they hold times", start=span[0], end=span[1])
    is_bounded = "end" in decision or "duration" in decision
    if starts and times and ends and decision.wants("end"):
        _time_or_spell(decision, times, starts[0], ends[0])
    elif starts and (is_bounded or not times):
        decision.take(_USUAL, start=starts[0])
    elif times:
        _take_time(decision, times)


def _time_or_spell(decision: Decision, times: list[Values], start: Values, end: Values) -> None:
    time = next((column for column in times if column.is_dated), times[0])
    if time.is_dated and start.is_clock:
        decision.take("a date and two times of day", start=[time, start])
        return decision.take("a time of day", end=end)
    spells = list(zip(decision.pairs(), start.cells, end.cells, strict=True))
    is_repeated = len(set(zip(spells, time.cells, strict=True))) > len(set(spells))
    is_of_start = all(map(str.__contains__, start.cells, time.cells)) and len(time.distinct) > 1
    is_coarser = start.is_time and not start.is_clock and not (time.is_time or time.is_years)
    if not is_repeated and (is_of_start or is_coarser):
        cure = f"Pass {as_option('time', [time])} to go by that."
        decision.take(f"{time.title!r} seems only to label them", cure, start=start, end=end)
    else:
        cure = f"Pass {as_option('start', [start])} {as_option('end', [end])} to go by those."
        decision.take(f"it does not follow from {listed([start, end])}", cure, time=time)
        decision.rule_out("end")


def _take_time(decision: Decision, times: list[Values]) -> None:
    dates, clocks = [c for c in times if c.is_dated], [c for c in times if c.is_clock]
    if dates and clocks:
        return decision.take("a date and a time of day", time=[dates[0], clocks[0]])
    parts = {column.key: column for column in times}
    if times[0].key == "year" and "month" in parts and parts["month"].holds(r"0?[1-9]|1[0-2]"):
        day = [parts["day"]] if "day" in parts and parts["day"].holds(r"\d\d?") else []
        return decision.take("the parts of a date", time=[times[0], parts["month"], *day])
    if len(times) > 1:
        why = f"its title is the likeliest of {listed(times)}"
        return decision.take(why, "Pass `time=` for another.", time=times[0])
    decision.take(_USUAL, time=times[0])


def _periods(decision: Decision) -> None:
    """A column of weights for each time."""
    chosen = decision.roles.get("weight", [])
    header = [c.title if c in (chosen or decision.free) else "" for c in decision.columns]
    groups = titles.periods(header)
    if len(chosen) > 1:
        times = {i: time for group in groups.values() for i, time in group.items()}
        times = times if len(groups) == 1 else {}
        decision.periods = [times.get(column.index, column.title) for column in chosen]
    if not groups or not decision.wants("weight") or decision.table.is_graph:
        return
    stem, times = next(iter(groups.items()))
    columns = [decision.columns[i] for i in times]
    is_plain = stem in ("", "x", "y", "yr", "t", "w", "weight", *titles.HINTS["time"])
    if decision.usual("weight") and not is_plain:
        return
    one, two = columns[:2]
    may_bound = len(columns) == 2 and len(times[one.index]) < 4 and not two.is_binary
    if len(groups) > 1 or one.is_dated or (may_bound and (one.numbers <= two.numbers).all()):
        raise ValueError(
            f"{decision.name} may have a column of weights for each time. If so, name them, as in "
            f"{as_option('weight', columns)}. If not, pass `start=` and `end=`, or `time=False`."
        )
    decision.periods = list(times.values())
    cure = "" if is_plain else "Pass `time=False` to ignore them."
    decision.take("each is titled with a time", cure, weight=columns)


def _only_dates(decision: Decision) -> None:
    dated = [column for column in decision.free if column.is_dated]
    if len(dated) == 1 and not _closing(decision, dated[0]):
        decision.take("no other column holds dates", time=dated[0])


def _hints(decision: Decision) -> None:
    cure = "Pass `time=False` to ignore it."
    for start in decision.free[:200]:
        is_time = start.is_time or start.is_years or start.words & {"t", "time", "wave", "period"}
        if (is_time or start.key == "tstart") and (ends := _closing(decision, start)):
            return decision.take("their titles pair up", cure, start=start, end=ends[0])
    likely = [column for column in decision.free if column.words & titles.HINTS["time"]]
    why = "its title suggests it" if likely else "it holds Unix times"
    likely = likely or [c for c in decision.free if c.holds(titles.UNIX_TIME)]
    if len(likely) == 1:
        decision.take(why, cure, time=likely[0])


def _closing(decision: Decision, start: Values) -> list[Values]:
    """The columns titled as `start` is, but for the word that makes it an end."""
    keys = {
        start.key[: match.start()] + closes + start.key[match.end() :]
        for opens, closes in (pair.split(":") for pair in _BOUNDS.split())
        for match in re.finditer(opens, start.key)
    }
    return [column for column in decision.free if column.key in keys]


def _durations(decision: Decision) -> list[Values]:
    return [column for column in decision.free if column.words & {"duration", "dur"}]


def _duration(decision: Decision) -> None:
    found = _durations(decision)
    others = [column for column in decision.free if column.key in ("length", "days", "years")]
    if not found and not (others and "start" in decision):
        return
    length, begin = (found + others)[0], decision.roles.get("start") or decision.roles["time"]
    has_unit = titles.unit_of(length.title) or decision.options.duration_unit or length.is_clock
    needs_unit = not has_unit and not begin[0].is_numeric
    if found and "start" in decision and not needs_unit:
        decision.take("a usual title, beside a start", duration=length)
    elif decision.options.weight is None:
        unit = " with `duration_unit=`" if needs_unit else ""
        cure = f"{as_option('duration', [length])}{unit} to let it last"
        _tell_unused(decision, length, f"{cure}, or {as_option('weight', [length])}")


def _doubt_unused_end(decision: Decision, start: Values) -> None:
    for end in decision.free[:200]:
        if end.words & titles.ENDINGS and (end.is_time or end.is_years):
            cure = f"{as_option('start', [start])} {as_option('end', [end])} to let it last"
            return _tell_unused(decision, end, cure)


def _tell_unused(decision: Decision, column: Values, cure: str) -> None:
    notify(
        f"The column {column.title!r} of {decision.name} is not used, so a tie holds only at its "
        f"time. Pass {cure}."
    )


def _doubt_included_end(decision: Decision) -> None:
    begin = decision.roles.get("start") or decision.roles.get("time")
    if not begin or decision.excludes_end is not None or begin[-1].is_clock or begin[0].is_unix:
        return
    start, end, pairs = begin[0], decision["end"], decision.pairs()
    rows = [row for row in zip(pairs, start.cells, end.cells, strict=True) if row[1] != row[2]]
    starts = {(pair, first) for pair, first, _ in rows if ":" not in first}
    abuts = any((pair, last) in starts for pair, _, last in rows)
    lengths = (column.numbers for column in _durations(decision))
    if abuts or any((length == end.numbers - start.numbers).all() for length in lengths):
        sign = "a spell begins where another ends" if abuts else "the durations leave it out"
        notify(
            f"The end of a spell in {decision.name} is read as part of it, though {sign}. Pass "
            "`exclusive_end=True` if the tie is over by then."
        )
