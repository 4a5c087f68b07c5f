"""Which column holds what, where only places and values can tell."""

from itertools import pairwise

from pymc_hdplpcm.network.meaning.columns.decision import Decision
from pymc_hdplpcm.network.meaning.columns.ties import holds_changes, settle_change
from pymc_hdplpcm.network.meaning.columns.values import Values
from pymc_hdplpcm.network.meaning.layers import Modes
from pymc_hdplpcm.notices import notify


def find_by_position(decision: Decision, *, several_files: bool) -> None:
    name, options = decision.name, decision.options
    if decision.table.konect:
        return _as_konect(decision, *decision.table.konect)
    if not decision.roles.keys() & {"source", "target", "time"}:
        _refuse_layers(decision)
    changes = [c for c in decision.free[:8] if holds_changes(c) and decision.wants("change")]
    changes = [c for c in changes if not (c.is_numeric and (options.signed or c.index < 2))]

    def free() -> list[Values]:
        return [c for c in decision.free if c.index < 8 and c not in changes]

    def wants_time() -> bool:
        return decision.wants("time") and "start" not in decision

    for before, after in pairwise(free()):
        if wants_time() and before.is_dated and after.is_clock:
            decision.take("a date and a time of day", time=[before, after])
    lacking, left = [role for role in ("source", "target") if role not in decision], free()
    if len(left) < len(lacking):
        raise ValueError(f"{name} has too few columns for a source and a target.")
    time_trails = any(column.is_time for column in left[3:]) and not left[0].is_time
    if len(lacking) == 2 < len(left) and wants_time() and not time_trails:
        first, middle, last = left[:3]
        leads = _time_leads(name, first, middle, last)
        end, other = (last, first) if leads else (first, last)
        if not _is_evident(middle, end, other):
            notify(
                f"{name} is read as `{'t i j' if leads else 'i j t'}` on little evidence. If "
                f"column {end.index} (counted from 0) is the time, pass `time={end.index}`."
            )
        if leads:
            decision.take("the values fit `t i j`", time=left.pop(0))
    elif len(lacking) == 1 < len(left):
        raise ValueError(f"Give `{lacking[0]}=` as well, to say which column of {name} it is.")
    if len(lacking) == 2 == len(left) and left[0].is_time != left[1].is_time:
        raise ValueError(
            f"One of the two columns of nodes in {name} seems to hold times. Is a column missing? "
            "If not, pass `source=` and `target=`."
        )
    if lacking:
        decision.take("the first columns left", **dict(zip(lacking, left, strict=False)))
    if wants_time() and free():
        _trailing_time(decision, free(), several_files)
    if changes and "time" in decision:
        settle_change(decision, changes[0])
    left = free() + [c for c in changes if c.is_numeric and c in decision.free]
    if len(left) == 1 and left[0].is_numeric and decision.wants("weight") and not left[0].is_time:
        cure = "Pass `weight=False` to ignore it, or `time=` if it is the time."
        decision.take("it holds the only numbers left (columns count from 0)", cure, weight=left)
    elif changes and "time" not in decision:
        notify(f"{changes[0].title!r} of {name} holds + and -, and is not used: each row is a tie.")


def _refuse_layers(decision: Decision) -> None:
    """In muxViz's lists each end has a layer, and a row stays within a layer or within a node."""
    if len(columns := decision.columns) not in (4, 5) or len(columns[0].cells) < 3:
        return
    nodes, layers = sorted((columns[0:4:2], columns[1:4:2]), key=lambda two: Values.loops(*two))
    if Values.loops(*nodes) + Values.loops(*layers) > 0.7 and Values.overlap(*nodes):
        raise ValueError(
            f"{decision.name} seems to list a layer with each node. If the layers are times, pass "
            f"`source={nodes[0].index}` `target={nodes[1].index}` `time={layers[0].index}`"
            f"{' `weight=4`' * (len(columns) == 5)}. If not, name the columns, counted from 0."
        )


def _as_konect(decision: Decision, structure: str, weights: str) -> None:
    roles = ["source", "target", "change" if weights == "dynamic" else "weight", "time"]
    last = decision.columns[-1]
    if last.index == 2 and "unweighted" in weights and (last.is_time or last.is_years):
        roles.pop(2)
    for role, column in zip(roles, decision.columns, strict=False):
        is_spell = role == "time" and "start" in decision
        if decision.wants(role) and column in decision.free and not is_spell:
            decision.take("its place in KONECT's format", **{role: column})
    if structure == "bip":
        decision.modes = Modes("its first line says 'bip'", is_stated=True)


def _time_leads(name: str, first: Values, middle: Values, last: Values) -> bool:
    """Whether three columns are `t i j`, and not `i j t`."""
    if (first.is_dated or first.is_clock) != (last.is_dated or last.is_clock):
        return first.is_dated or first.is_clock
    for trait in ("is_numeric", "is_unix", "has_fractions"):
        if getattr(first, trait) != getattr(last, trait):
            return bool(getattr(last, trait) == getattr(middle, trait))
    # The two columns of nodes share many values, but seldom within a row.
    shared_ij, shared_jt = first.overlap(middle), middle.overlap(last)
    loops_ij, loops_jt = first.loops(middle), middle.loops(last)
    votes = set()
    if abs(shared_ij - shared_jt) > 0.4 * max(shared_ij, shared_jt):
        votes.add(shared_jt > shared_ij)
    if min(shared_ij, shared_jt) > 0 and (loops_ij == 0) != (loops_jt == 0):
        if loops_ij + loops_jt > 0.1:
            return loops_jt == 0
        votes.add(loops_jt == 0)
    if first.is_numeric and max(shared_ij, shared_jt) < 0.3:
        # Where few values recur, those that do may be chance; like ranges are a second witness.
        range_ij, range_jt = _range_overlap(first, middle), _range_overlap(middle, last)
        if abs(range_ij - range_jt) > 0.4 * max(range_ij, range_jt):
            votes.add(range_jt > range_ij)
    if not votes and first.is_years != last.is_years:
        votes.add(last.is_years == middle.is_years)
    if not votes and first.is_numeric and last.rises and not first.rises:
        votes.add(False)
    if len(votes) != 1:
        raise ValueError(
            f"{name} is ambiguous: its values fit both `t i j` and `i j t`. Pass "
            f"`time={first.index}` or `time={last.index}` (columns are counted from 0), or name "
            "the nodes with `source=` and `target=`."
        )
    return votes.pop()


def _is_evident(middle: Values, end: Values, other: Values) -> bool:
    """Whether chance can hardly have made `end`, and not `other`, look like the middle column."""
    if other.is_dated or other.is_clock:
        return True
    n_end, n_other = (len(middle.distinct & column.distinct) for column in (end, other))
    is_unlike = other.is_numeric != middle.is_numeric or other.is_unix != middle.is_unix
    is_unlike |= other.is_years and not (middle.is_years or end.is_years)
    # Two columns of nodes do not meet within a row; a time and a node may.
    n_loops = (middle.loops(other) - middle.loops(end)) * len(middle.cells)
    are_alike = n_end > 0 or _range_overlap(middle, end) > 0.1
    return (is_unlike and are_alike and not n_other) or n_end - n_other + n_loops > 2.5


def _range_overlap(one: Values, other: Values) -> float:
    lows, highs = zip(one.range, other.range, strict=True)
    return float(max(min(highs) - max(lows) + 1, 0) / (max(highs) - min(lows) + 1))


def _parts_files(column: Values) -> bool:
    ranges = sorted((part.min(), part.max()) for part in column.by_file)
    is_apart = all(one[1] < other[0] for one, other in pairwise(ranges))
    return is_apart and (column.rises or len(column.cells) > 50)


def _trailing_time(decision: Decision, free: list[Values], several_files: bool) -> None:
    plain = [column for column in free if column.is_time or column.is_years]
    if len(plain) == 2 and decision.wants("end"):
        return decision.take("both hold times", start=plain[0], end=plain[1])
    numeric = [column for column in free if column.is_numeric]
    if several_files:
        # Each file is a snapshot, unless a column takes other values in each.
        if likely := plain or list(filter(_parts_files, numeric)):
            decision.take("it holds times, or other values in each file", time=likely[0])
        return
    likely = plain or numeric or free[:1]
    if len(likely) > 1:
        likely = [column for column in likely if column.rises]
    if len(likely) != 1:
        raise ValueError(
            f"{decision.name} is ambiguous: any of the columns {[c.index for c in free]} (counted "
            "from 0) may be the time. Pass `time=` and `weight=`, or `start=` and `end=`."
        )
    if plain or (likely[0].rises and not likely[0].holds_codes(decision.options.missing)):
        return decision.take("it holds times" if plain else "it never falls", time=likely[0])
    why = "it follows the nodes (columns count from 0)"
    decision.take(why, "Pass `weight=` if it holds weights or codes.", time=likely[0])
