"""Which columns hold the nodes, and whether these are of one kind."""

from collections.abc import Sequence
from itertools import combinations
from typing import NoReturn

from pymc_hdplpcm.network.meaning import titles
from pymc_hdplpcm.network.meaning.columns.decision import Decision, as_option, listed
from pymc_hdplpcm.network.meaning.columns.ties import holds_changes
from pymc_hdplpcm.network.meaning.columns.values import Values
from pymc_hdplpcm.network.meaning.layers import Modes
from pymc_hdplpcm.network.meaning.titles import ACTORS, EVENTS, NOMINEES, is_among
from pymc_hdplpcm.notices import notify

Columns = Sequence[Values]

_ENDS = ("source", "target")
_CURE = "Pass `source=` and `target=` for others."
_BALLOTS = EVENTS | {"ballot", "rollcall", "roll", "rcid", "resolution", "motion", "question"}
_HINTS = titles.HINTS["time"] | titles.HINTS["weight"]
_SPOKEN_FOR = {"duration", *(name for names in titles.USUAL.values() for name in names)}


def find_ends(decision: Decision) -> None:
    for find in (_voters, _plain_pair, _nominations, _twins, _likely_pair, _last_left):
        if _lacking(decision):
            find(decision)
    if _lacking(decision):
        left = _candidates(decision)
        pair = _rival(left) or [column for column in left if not column.is_numeric]
        _stop(decision, [pair] if len(pair) == 2 else [])
    target = decision["target"]
    stems = ("cc", "bcc", target.key)
    more = [c for c in decision.free if c.key.rstrip("0123456789") in stems and c.distinct]
    if more and decision.options.target is None and not target.key[-1:].isdigit():
        notify(
            f"{listed(more)} of {decision.name} may name more partners, and is not used. Pass "
            f"{as_option('target', [target, *more])} to count them."
        )


def find_modes(decision: Decision) -> None:
    """Two columns titled as people and as events hold two kinds of node."""
    one, other = decision["source"], decision["target"]
    if is_among(one.title, EVENTS) == is_among(other.title, EVENTS) or _is_plain(one, other):
        return
    has_actors = is_among(one.title, ACTORS) or is_among(other.title, ACTORS)
    if not one.overlap(other) or (has_actors and one.is_numeric and other.is_numeric):
        is_doubtful = decision.options.source is not None and decision.options.target is not None
        why = f"{one.title!r} and {other.title!r} are different kinds of thing"
        decision.modes = Modes(why, is_doubtful=is_doubtful)


def _is_plain(one: Values, other: Values) -> bool:
    return titles.named_pair([one.title, other.title], titles.PLAIN_PAIRS) is not None


def _lacking(decision: Decision) -> list[str]:
    return [role for role in _ENDS if role not in decision]


def _take(decision: Decision, pair: Columns, why: str, cure: str = "") -> None:
    offered = zip(_ENDS, pair, strict=True)
    ends = {role: c for role, c in offered if role not in decision and c in decision.free}
    if ends:
        decision.take(why, cure, **ends)


def _stop(decision: Decision, choices: Sequence[Columns]) -> NoReturn:
    header = [column.title[:50] for column in decision.columns[:20]]
    offers = " or ".join(
        f"{as_option('source', pair[:1])} {as_option('target', pair[1:])}" for pair in choices
    )
    several = " A row may have several targets: list their columns." if len(choices) > 1 else ""
    raise ValueError(
        f"It is not clear which column of {decision.name} is the "
        f"{' and which the '.join(_lacking(decision))}: its columns are {header}. Name them with "
        f"`source=` and `target=`{', as in ' if offers else ''}{offers}.{several}"
    )


def _named(decision: Decision, pairs: str, without: Sequence[str] = ()) -> list[Values]:
    header = ["" if column.key in without else column.title for column in decision.columns]
    return [decision.columns[i] for i in titles.named_pair(header, pairs) or ()]


def _candidates(decision: Decision) -> list[Values]:
    """The free columns that nothing marks as other than nodes."""
    periods = {i for times in titles.periods(decision.free_titles).values() for i in times}
    return [
        column
        for column in decision.free[:200]
        if column.title
        and column.key not in _SPOKEN_FOR
        and column.index not in periods
        and not (column.is_dated or column.is_clock or column.is_set or holds_changes(column))
    ]


def _is_called_measure(column: Values) -> bool:
    return bool(column.words & titles.MEASURES - EVENTS) and column.is_numeric


def _is_measure(column: Values) -> bool:
    return _is_called_measure(column) or column.has_fractions or column.is_binary


def _rival(columns: Columns, *, or_numbers: bool = False) -> Columns:
    """The two columns, of words by default, that are most like the ends of ties, if any are."""
    words = [c for c in columns if (or_numbers or not c.is_numeric) and not c.is_binary][:20]
    linked = [pair for pair in combinations(words, 2) if pair[0].links(pair[1])]
    return max(linked, key=lambda pair: pair[0].overlap(pair[1]), default=())


def _families(decision: Decision) -> dict[str, list[Values]]:
    found = titles.families([column.title for column in decision.columns])
    return {
        stem: [decision.columns[i] for i in members]
        for stem, members in found.items()
        if not decision.columns[members[0]].is_dated
        and not (
            len(decision.table.sample) > 2 and all(decision.columns[i].is_binary for i in members)
        )
    }


def _voters(decision: Decision) -> None:
    """Beside a column of votes, `project=` names the voters and a title may name the ballots."""
    wanted = titles.simplify(decision.options.project)
    voters = [column for column in decision.free if column.key == wanted]
    ballots = [c for c in _candidates(decision) if c not in voters and is_among(c.title, _BALLOTS)]
    has_votes = "agreement" in decision or any(c.words & titles.VOTES for c in decision.free)
    if has_votes and voters and len(_lacking(decision)) == 2:
        decision.take("named by you, in `project=`", source=voters[0])
        if len(ballots) == 1:
            decision.take("its title names what is voted on", target=ballots)


def _plain_pair(decision: Decision) -> None:
    pair = _named(decision, titles.PLAIN_PAIRS, without=["from", "to"])
    if span := _named(decision, "from:to"):
        # These may be times, if other columns can be the nodes.
        others = [column for column in _candidates(decision) if column not in span]
        has_ends = titles.names_ends([column.title for column in others]) or _rival(others)
        if not (span[0].is_dated or (span[0].is_years and has_ends)):
            pair = _named(decision, titles.PLAIN_PAIRS)
    if pair:
        _take(decision, pair, "their titles are a usual pair")


def _nominations(decision: Decision) -> None:
    """A row for each respondent, with a column for each of those whom they name."""
    for stem, family in _families(decision).items():
        if "target" in decision or not set(family) <= set(decision.free):
            continue
        egos = decision.roles.get("source") or _candidates(decision)
        egos = [c for c in egos if c not in family and _nominates(decision, c, stem, family)]
        if egos:
            ego = max(egos, key=family[0].overlap)
            decision.take(
                "each of these columns is a nomination",
                f"Pass {as_option('source', family[:1])} {as_option('target', family[1:2])} if "
                "a row is one tie between those two.",
                **({} if "source" in decision else {"source": ego}),
                target=family,
            )


def _nominates(decision: Decision, ego: Values, stem: str, family: Columns) -> bool:
    if ego.is_numeric != family[0].is_numeric or sum(map(ego.loops, family)) > 0.5:
        return False
    if "source" not in decision and (ego.words & _HINTS or _is_called_measure(ego)):
        return False
    named = set().union(*(column.distinct for column in family))
    is_covered = 2 * len(named & ego.distinct) > len(named)
    is_titled = is_among(ego.title, ACTORS) or "source" in decision
    waves = next((column.cells for column in decision.usual("time")), [""] * len(ego.cells))
    is_once_a_wave = len({*zip(ego.cells, waves, strict=True)}) == len(waves)
    if not is_titled and not (is_covered and is_once_a_wave):
        return False
    if len(family) == 2 and ego.counts_rows and (ego.key == "id" or not is_titled):
        # Respondents recur from wave to wave; the number of a row does not.
        return len(set(waves)) == 1 and is_among(stem, NOMINEES) and bool(named & ego.distinct)
    is_other = is_among(stem, ACTORS) or family[0].has_fractions or family[0].loops(family[1]) > 0.1
    return is_among(stem, NOMINEES) or (is_covered and not is_other)


def _twins(decision: Decision) -> None:
    """Titles such as node1 and node2 pair up, but so do those of the two nodes' attributes."""
    twins = {stem: pair for stem, pair in _families(decision).items() if len(pair) == 2}
    if chosen := [decision[role] for role in _ENDS if role in decision]:
        twins = {stem: pair for stem, pair in twins.items() if chosen[0] in pair}
    plain = [pair for stem, pair in twins.items() if stem.startswith(("vertex", "node", "id"))]
    known = [pair for stem, pair in twins.items() if is_among(stem, ACTORS | NOMINEES)]
    if not (pairs := plain or known or list(twins.values())):
        return
    if len(pairs) > 1:
        # Codes and names of the same nodes give the same network.
        cells = [one.cells + other.cells for one, other in pairs]
        if len({len(set(zip(*cells, strict=True))), *(len(set(each)) for each in cells)}) > 1:
            _stop(decision, pairs)
        pair = min(pairs, key=lambda pair: pair[0].is_numeric)
        return _take(decision, pair, "other columns name the same nodes", _CURE)
    one, other = pair = pairs[0]
    others = [c for c in _candidates(decision) if c not in pair and not _is_measure(c)]
    if plain or chosen or len(others) < 2:
        is_odd = not (plain or known) and one.has_fractions
        return _take(decision, pair, "their titles pair up", _CURE if is_odd else "")
    others = [column for column in others if not column.words & _HINTS]
    named = _named(decision, titles.LIKELY_PAIRS)
    is_unlike_nodes = (one.has_fractions and not known) or one.loops(other) > 0.1
    rival = named or _rival(others, or_numbers=is_unlike_nodes and not known)
    if rival and (is_unlike_nodes or (named and not known)):
        return _take(decision, rival, f"{listed(pair)} seem to describe them", _CURE)
    # One or two words that fill a column are kinds of tie, not nodes.
    words = [c for c in others if not c.is_numeric and len(c.distinct) >= min(len(c.cells), 3)]
    is_weak = one.is_numeric and len(words) > 1 and (is_unlike_nodes or not one.overlap(other))
    if not known and (rival or is_weak):
        _stop(decision, [pair, rival or words[:2]])
    _take(decision, pair, "their titles pair up", _CURE if rival or not known else "")


def _likely_pair(decision: Decision) -> None:
    if pair := _named(decision, titles.LIKELY_PAIRS):
        _take(decision, pair, "their titles are a usual pair")


def _last_left(decision: Decision) -> None:
    lacking = _lacking(decision)
    left = [c for c in _candidates(decision) if not (c.key in ("from", "to") and c.is_years)]
    for is_other in (
        lambda c: c.words & _HINTS,
        lambda c: c.holds(titles.UNIX_TIME),
        _is_called_measure,
    ):
        left = [c for c in left if not is_other(c)] if len(left) > len(lacking) else left
    plain = [column for column in left if not _is_measure(column)]
    if len(left) > len(plain) == 2 and plain[0].links(plain[1]) and not plain[0].is_numeric:
        left = plain
    why = "no other column can hold nodes"
    if len(left) > len(lacking) == 2 and not _rival(left):
        kinds = [[c for c in left if is_among(c.title, nouns)] for nouns in (ACTORS, EVENTS)]
        if len(kinds[0]) == len(kinds[1]) == 1:
            left, why = [kinds[0][0], kinds[1][0]], "their titles name actors and what they share"
    if len(left) != len(lacking) or any(map(_is_called_measure, left)):
        return
    if any(c.has_fractions for c in left) and not all(c.is_numeric for c in left):
        return
    cure = _CURE if decision.options.project is None else ""
    if cure and len(left) == 2 and (left[0].is_numeric or not left[0].overlap(left[1])):
        cure = "Pass `source=` and `target=` for others, or `project=` if this is two-mode data."
    decision.take(why, cure, **dict(zip(lacking, left, strict=True)))
