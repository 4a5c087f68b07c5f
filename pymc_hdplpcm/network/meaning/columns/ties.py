"""Which columns say whether a row is a tie, and how strong."""

import re
from collections import defaultdict

import numpy as np

from pymc_hdplpcm.network.meaning import titles
from pymc_hdplpcm.network.meaning.columns.decision import Decision, as_option, listed
from pymc_hdplpcm.network.meaning.columns.values import Values
from pymc_hdplpcm.network.meaning.spells import ADDS, REMOVES
from pymc_hdplpcm.notices import notify

_CHANGE_WORDS = {"change", "op", "operation", "update", "delta"}
_AMOUNT = r"\d[\d.,]*"
_UNDOES = re.compile("remov|del|dissol|unfollow|disconnect|deactivate", re.I)


def find_weight(decision: Decision, *, by_hints: bool) -> None:
    for column in decision.free:
        kinds = {cell.casefold() for cell in column.distinct} if column.key == "type" else ()
        if kinds and kinds <= {"directed", "undirected"}:
            decision.take("Gephi's mark of each edge", direction=column)
    if not decision.wants("weight"):
        return
    likely = [c for c in decision.free if c.words & titles.HINTS["weight"] and c.holds(_AMOUNT)]
    if usual := decision.usual("weight"):
        decision.take("a usual title", weight=usual[0])
    elif by_hints and len(likely) == 1:
        decision.take("its title suggests it", "Pass `weight=False` to ignore it.", weight=likely)


def holds_changes(column: Values) -> bool:
    """Whether the values may add and remove ties."""
    words = {cell.casefold() for cell in set(column.cells)}
    return words <= ADDS | REMOVES and bool(words & ADDS) and bool(words & REMOVES - {"0"})


def find_change(decision: Decision) -> None:
    if decision.wants("change") and "time" in decision and "end" not in decision:
        for column in filter(holds_changes, decision.free):
            return settle_change(decision, column)


def settle_change(decision: Decision, column: Values) -> None:
    """Plus and minus may be signs, and on and off states; but these do not undo an earlier row."""
    marks = " and ".join(map(repr, sorted(set(column.cells))))
    why, cure = f"{marks} add and remove a tie", "Pass `change=False` to count every row as a tie."
    is_called_so = bool(column.words & _CHANGE_WORDS)
    is_weight = column.is_numeric and column.key in titles.USUAL["weight"]
    is_sign = is_weight or column.words & {"sign", "valence"}
    if any(_UNDOES.match(cell) for cell in column.distinct):
        decision.take(why, "" if decision.table.header else cure, change=column)
    elif is_sign or not (is_called_so or _alternates(decision, column)):
        if not column.is_numeric and (marks == "'+' and '-'" or column.words & {"action", "event"}):
            notify(
                f"{column.title!r} of {decision.name} holds {marks}, and is not used: every row is "
                f"a tie. Pass `change={column.index}` if they add and remove ties."
            )
    else:
        decision.take(why, cure, change=column)


def _alternates(decision: Decision, column: Values) -> bool:
    """Whether each pair is added, removed and added again in turn, but for a few slips."""
    time, pairs = decision["time"], decision.pairs()
    order = np.argsort(time.numbers if time.is_numeric else time.cells, kind="stable")
    adds = np.array([cell.casefold() in ADDS for cell in column.cells])
    for key in (tuple, frozenset):
        is_on: dict[object, bool] = {}
        turns = np.zeros(adds.size, dtype=bool)
        for row in order.tolist():
            turns[row] = adds[row] != is_on.get(key(pairs[row]), False)
            is_on[key(pairs[row])] = adds[row]
        if min(turns[adds].mean(), turns[~adds].mean()) > 0.9:
            return True
    return False


def find_tie(decision: Decision) -> None:
    """A list of all pairs, with a column that says which of them are ties."""
    if decision.options.weight is not None or decision.periods:
        return
    if "change" in decision or "agreement" in decision:
        return
    columns = [c for c in decision.free[:200] if c.title and "censor" not in c.key]
    if not columns:
        return
    is_complete, is_weighted = _lists_all_pairs(decision), "weight" in decision
    plain = [c for c in columns if _is_titled(c, titles.TIES)]
    vague = [c for c in columns if _is_titled(c, titles.TIES_OR_KINDS) and c.truths[False]]
    coded = [c for c in columns if c.holds_codes(decision.options.missing)]
    named = [c for c in plain if c.is_binary or c in coded or (c.truths[False] > 1 and is_complete)]
    named = named or [c for c in vague if is_complete and c.truths[False] < c.truths.total()]
    likely = named
    if not named and not is_weighted:
        likely = [c for c in columns if c.truths[False] and (c.is_binary or not c.counts_rows)]
    flags = named or [column for column in likely if column.is_binary]
    if len(likely) == len(flags) == 1 and (named or is_complete):
        is_plain = flags[0] in plain and (is_complete or not flags[0].truths[False])
        cure = "" if is_plain else "Pass `weight=False` to count every row."
        if flags[0].truths[None] and decision.options.missing is None:
            cure = "Values other than 0 and 1 count as weights; name any code with `missing=`."
        return decision.take("rows with a 0 in it are no ties", cure, tie=flags[0])
    if is_complete and flags and not is_weighted:
        raise ValueError(
            f"{decision.name} lists all pairs, and any of {listed(likely)} may say which are ties. "
            f"Name one, as in {as_option('weight', flags[:1])}, or pass `weight=False`."
        )
    doubts = likely if is_complete or len(columns) == 1 else [c for c in flags if c.truths[True]]
    if doubts := [c for c in plain + vague if c.truths[False]] or doubts:
        notify(
            f"Every row of {decision.name} is read as a tie. If a 0 under {listed(doubts)} means "
            f"that there is none, name that column, as in {as_option('weight', doubts[:1])}."
        )
    elif not is_weighted and (coded := coded or [c for c in plain if c.truths[True]]):
        notify(
            f"Every row of {decision.name} is read as a tie. If {listed(coded)} holds codes among "
            f"ties of 1, pass {as_option('weight', coded[:1])} and name them with `missing=`."
        )
    elif is_complete and not is_weighted:
        notify(
            f"{decision.name} lists all pairs, and every row is read as a tie. If one of "
            f"{listed(columns)} says which are, write it in numbers and name it with `weight=`."
        )


def _is_titled(column: Values, words: frozenset[str]) -> bool:
    return bool(column.words) and column.words - {"is", "has", "are"} <= words


def _lists_all_pairs(decision: Decision) -> bool:
    """Whether each source has one row with nearly every other node, at each time."""
    pairs = decision.pairs()
    times = decision["time"].cells if "time" in decision else [""] * len(pairs)
    by_time = defaultdict(set)
    for time, pair in zip(times, pairs, strict=True):
        by_time[time].add(pair)
    n_listed = n_possible = 0
    for at_once in by_time.values():
        k, n = len({one for one, _ in at_once}), len(set().union(*at_once))
        if k > 1:
            n_listed += len({frozenset(pair) for pair in at_once if pair[0] != pair[1]})
            n_possible += k * (n - 1) - k * (k - 1) // 2
    is_once_each = sum(map(len, by_time.values())) > 0.95 * len(pairs)
    return is_once_each and n_listed > 3 and n_listed >= 0.9 * n_possible
