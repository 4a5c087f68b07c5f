"""What the titles of columns usually mean."""

import re
import unicodedata
from collections.abc import Sequence

from pymc_hdplpcm.network.meaning.names import MONTHS

PLAIN_PAIRS = (
    "source:target from:to sender:receiver sender:recipient src:dst src:dest src:tgt src:trg "
    "source:destination source:dest origin:destination ego:alter tail:head fromnode:tonode "
    "sourcenode:targetnode caller:callee nominator:nominee i:j u:v"
)
# These may as well describe a tie between two other columns.
LIKELY_PAIRS = (
    "hometeam:awayteam home:away home:visitor winner:loser actor:recipient actor:receiver "
    "actor:target initiator:recipient giver:receiver donor:recipient exporter:importer "
    "reporter:partner focal:partner lender:borrower citing:cited follower:followee from:recipients "
    "sender:recipients sender:receivers sender:to source:targets ego:alters"
)
_USUAL = {
    "time": "time timestamp datetime date t ts unixtime unixts epoch snapshot wave period season "
    "year quarter month week day hour timestep step timepoint round slice when timestamps timeset",
    "start": "start onset begin starttime startdate startyear timestart datestart since "
    "validfrom datefrom fromdate yearfrom fromyear",
    "end": "end terminus stop finish endtime enddate endyear timeend dateend until "
    "validto dateto todate yearto toyear",
    "weight": "weight weights count counts w n value strength frequency freq",
}
USUAL = {role: names.split() for role, names in _USUAL.items()}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


HINTS = {
    "time": _words("time timestamp date snapshot wave period season year month week day round"),
    "weight": _words("weight count strength frequency"),
}
ID_TITLES = ("id", "node", "nodeid", "vertex", "vertexid", "name", "actor", "person", "label")
ACTORS = _words(
    "id node vertex name actor person user member individual ind agent author inventor director "
    "student pupil child employee participant respondent subject attendee legislator sponsor "
    "cosponsor senator player team character char animal state statename country ccode iso side "
    "firm company bank protein gene ego from sender source focal woman customer"
)
NOMINEES = _words(
    "friend bestfriend alter nominee nomination nom choice advisor adviser peer to recipient "
    "receiver target"
)
EVENTS = _words(
    "paper article publication doi patent bill event meeting movie film book song album board "
    "committee club group project repo repository course class product item thread forum treaty "
    "organization organisation affiliation"
)
VOTES = _words("vote votes cast choice answer response position rating stars")
MEASURES = _words(
    "score goals goal points pts runs sets gdp gdppc rgdp pop population income age sex gender "
    "rank rating elo odds size degree deg lat lon long latitude longitude height mass cap cinc "
    "polity flow trade val value grade class race"
)
TIES = _words(
    "tie tied ties edge link linked connected connection exists present friend friends friendship "
    "adjacent adjacency nominated allied ally alliance"
)
# A 0 under one of these may be no tie, or one kind of tie.
TIES_OR_KINDS = _words("relation relationship contact interaction")
ENDINGS = _words(
    "end ended termination terminated expiry expiration expired dissolution dissolved exit left "
    "until deleted removed closed"
)
# Of two such words in a title, the finer is the unit.
_UNITS = {
    "millisecond": "ms msec millis millisecond milliseconds",
    "second": "s sec secs second seconds",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours",
    "day": "day days",
    "week": "week weeks",
    "month": "month months",
    "year": "year years",
    "wave": "wave waves season seasons",
}
UNIX_TIME = r"1\d{9}(\d{3}|\.\d+)?"
_SUFFIXES = (("a", "b"), ("i", "j"), ("from", "to"))
_PREFIXES = (("from", "to"), ("source", "target"), ("src", "dst"), ("sender", "receiver"))
_NUMBERED = re.compile(r"([^\W\d]{2,})0?(\d\d?)([^\W\d]*)")
_MONTH = "|".join(f"{month}|{month[:3]}" for month in MONTHS.split())
_PERIOD = re.compile(
    rf"(?P<stem>[^\W\d]*?)[\s_.]*(?P<year>1[6-9]\d\d|20\d\d)(\.0)?( \[.*\])?"
    rf"|(?P<step>(({'|'.join(TIES | HINTS['weight'])})[\s_.])?"
    rf"({'|'.join([*HINTS['time'], 't', 'w', 'yr'])}))[\s_.]*(?P<number>\d{{1,3}})"
    rf"|(?P<label>\d{{4}}[-/ ]?q[1-4]|q[1-4][-/ ]?\d{{4}}|\d{{4}}[-/]\d\d(-\d\d.*|\d\d)?"
    rf"|\d\d?[./]\d\d?[./]\d{{4}}|({_MONTH})([- ]\d{{2,4}})?)",
    re.I,
)


def simplify(title: object) -> str:
    """A column's title without case, spacing, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(title)[:200]).casefold()
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", text)


def words_of(title: str) -> set[str]:
    """The words of a title such as "wave_id", "Time (min)" or "sentDate", in lower case."""
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()))


def is_among(title: str, nouns: frozenset[str]) -> bool:
    """Whether the title is one of the nouns, as "Authors" and "author_id" are "author"."""
    key = simplify(title)
    noun = re.sub(r"(id|name|code|title|no|number)s?$", "", key)
    return not nouns.isdisjoint((key, noun, noun.removesuffix("s")))


def unit_of(title: str) -> str:
    """The unit of time that a title gives, if any."""
    said = words_of(re.split(r"(?i)[ _]of[ _]|(?<=[a-z])Of", title)[0])  # not "time of day"
    return next((name for name, words in _UNITS.items() if said & {*words.split()}), "")


def usual_columns(header: Sequence[str], role: str) -> list[int]:
    """The columns with a usual name for the role, the likeliest first."""
    keys = [simplify(title) for title in header]
    return [i for name in USUAL[role] for i, key in enumerate(keys) if key == name]


def named_pair(header: Sequence[str], pairs: str) -> tuple[int, int] | None:
    keys = [simplify(title) for title in header]
    for one, other in (pair.split(":") for pair in pairs.split()):
        for suffix in ("", "id", "name"):
            if one + suffix in keys and other + suffix in keys:
                i, j = keys.index(one + suffix), keys.index(other + suffix)
                # Who plays at home gives a match no direction.
                return (j, i) if "home" in one and j < i else (i, j)
    return None


def families(header: Sequence[str]) -> dict[str, list[int]]:
    """Columns whose titles differ only as in node1, node2 or in state_a, state_b, by stem."""
    keys = [simplify(title) for title in header[:200]]
    numbered: dict[str, dict[int, int]] = {}
    found = {}
    for i, key in enumerate(keys):
        if match := _NUMBERED.fullmatch(key):
            numbered.setdefault(match[1] + match[3], {})[int(match[2])] = i
        twins = [(key[: -len(a)], key[: -len(a)] + b) for a, b in _SUFFIXES if key.endswith(a)]
        twins += [(key[len(a) :], b + key[len(a) :]) for a, b in _PREFIXES if key.startswith(a)]
        for stem, twin in twins:
            if len(stem) > 1 and stem.isalpha() and twin in keys:
                found[stem] = [i, keys.index(twin)]
    for stem, members in numbered.items():
        if {1, 2} <= members.keys():
            found[stem] = [members[number] for number in sorted(members)]
    no_nodes = MEASURES | HINTS["time"] | HINTS["weight"] | {"yr"}
    return {stem: columns for stem, columns in found.items() if stem not in no_nodes}


def names_ends(header: Sequence[str]) -> bool:
    """Whether the titles alone suggest the ends of ties."""
    likely = [stem for stem, columns in families(header).items() if len(columns) == 2]
    is_clear = len(likely) == 1 or any(is_among(stem, ACTORS) for stem in likely)
    return is_clear or named_pair(header, PLAIN_PAIRS) is not None


def periods(header: Sequence[str], *, are_titles: bool = True) -> dict[str, dict[int, str]]:
    """Columns that are each titled with a time, as 2001 or wave1 are: their times, by stem.

    Any number counts in a row that is known to hold titles.
    """
    found: dict[str, dict[int, str]] = {}
    for column, title in enumerate(header):
        if len(title) < 100 and (match := _PERIOD.fullmatch(title)):
            stem = simplify(match["stem"] or match["step"] or "")
            found.setdefault(stem, {})[column] = match["year"] or match["number"] or match["label"]
        elif title.isdecimal() and are_titles:
            found.setdefault("", {})[column] = title
    return {stem: times for stem, times in found.items() if len(times) > 1}
