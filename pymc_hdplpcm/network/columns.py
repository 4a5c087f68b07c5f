"""Which column of a table holds what, by the usual names or by the user's choice."""

import re
import unicodedata
from collections.abc import Sequence

from pymc_hdplpcm.network.options import ColumnChoice, Options
from pymc_hdplpcm.network.times import CLOCK, is_date
from pymc_hdplpcm.notices import notify

Roles = dict[str, int]

_PAIRS = (
    "source:target from:to sender:receiver sender:recipient src:dst src:dest src:tgt src:trg "
    "source:destination source:dest origin:destination ego:alter tail:head fromnode:tonode "
    "sourcenode:targetnode caller:callee nominator:nominee i:j u:v"
)
_ENDINGS = (("1", "2"), ("a", "b"), ("i", "j"), ("from", "to"))
USUAL_NAMES = {
    "time": "time timestamp datetime date t ts unixtime unixts epoch snapshot wave period season "
    "year quarter month week day hour timestep step timepoint round slice when",
    "start": "start onset begin starttime startdate startyear timestart datestart since",
    "end": "end terminus stop finish endtime enddate endyear timeend dateend until",
    "weight": "weight weights count counts w n value strength frequency freq",
}
ROLES = ("source", "target", "time", "start", "end", "weight")


def simplify(title: object) -> str:
    """A column's title without case, spacing, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(title)).casefold()
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", text)


def usual_columns(header: Sequence[str], role: str) -> list[int]:
    """The columns with a usual name for the role, the likeliest first."""
    titles = [simplify(title) for title in header]
    return [i for name in USUAL_NAMES[role].split() for i, t in enumerate(titles) if t == name]


def usual_pair(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose names mark them as source and target."""
    titles = [simplify(title) for title in header]
    pairs = [
        (one + suffix, other + suffix)
        for one, other in (pair.split(":") for pair in _PAIRS.split())
        for suffix in ("", "id", "name")
    ]
    for one, other in pairs:
        if one in titles and other in titles:
            return titles.index(one), titles.index(other)
    twins = [
        (i, titles.index(stem + other))
        for i, title in enumerate(titles[:50])
        for one, other in _ENDINGS
        if title.endswith(one)
        and (stem := title.removesuffix(one)).isalpha()
        and len(stem) > 1
        and stem + other in titles
        and stem + "3" not in titles
    ]
    likely = [pair for pair in twins if titles[pair[0]].startswith(("vertex", "node", "id"))]
    return (likely or twins)[0] if len(likely or twins) == 1 else None


def chosen_roles(name: str, header: Sequence[str] | None, width: int, options: Options) -> Roles:
    """The columns that the user named or numbered."""
    roles = {
        role: _locate(name, header, width, role, choice)
        for role in ROLES
        if (choice := getattr(options, role)) is not None and choice is not False
    }
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"One column is given two roles: {roles}. Give each its own.")
    return roles


def _locate(
    name: str, header: Sequence[str] | None, width: int, role: str, choice: ColumnChoice
) -> int:
    if isinstance(choice, str):
        for spell in (str, str.casefold, simplify):
            if spell(choice) in (titles := [spell(title) for title in header or ()]):
                return titles.index(spell(choice))
    if str(choice).isdecimal() and int(str(choice)) < width:
        return int(str(choice))
    columns = f"the columns {list(header)}" if header else f"{width} columns and no header"
    raise ValueError(
        f"`{role}={choice!r}` is not a column of {name}, which has {columns}. Give a name, or a "
        "number counted from 0."
    )


def named_roles(
    name: str, header: Sequence[str], sample: Sequence[Sequence[str]], options: Options
) -> Roles:
    """The roles that the header and the options settle; source and target may be lacking."""
    roles = chosen_roles(name, header, len(header), options)
    for role, column in zip(("source", "target"), usual_pair(header) or (), strict=False):
        if column not in roles.values():
            roles.setdefault(role, column)

    def free(role: str) -> list[int]:
        if role in roles or getattr(options, role) is False:
            return []
        return [column for column in usual_columns(header, role) if column not in roles.values()]

    if options.time is not False:
        if "time" not in roles and free("start") and (free("end") or not free("time")):
            roles["start"] = free("start")[0]
        if "start" not in roles and (candidates := free("time")):
            roles |= _time_roles(header, sample, candidates)
        if free("end") and ("start" in roles or ("time" in roles and options.time is None)):
            roles["end"] = free("end")[0]
    if candidates := free("weight"):
        roles["weight"] = candidates[0]
    if options.time is not False and not roles.keys() & {"time", "start"}:
        unused = [column for column in range(len(header)) if column not in roles.values()]
        if len(dated := [column for column in unused if holds_dates(sample, column)]) == 1:
            roles["time"] = dated[0]
    titles = [simplify(title) for title in header]
    for column in roles.values():
        if titles[column] and titles.count(titles[column]) > 1 and header.count(header[column]) > 1:
            raise ValueError(f"{name} has two columns called {header[column]!r}. Rename one.")
    return roles


def holds_dates(sample: Sequence[Sequence[str]], column: int) -> bool:
    cells = [row[column] for row in sample[:50] if row[column]]
    return 2 * sum(map(is_date, cells)) > len(cells)


def holds_clocks(sample: Sequence[Sequence[str]], column: int) -> bool:
    return bool(sample) and all(CLOCK.fullmatch(row[column]) for row in sample[:50])


def _time_roles(
    header: Sequence[str], sample: Sequence[Sequence[str]], candidates: list[int]
) -> Roles:
    dates = [column for column in candidates if holds_dates(sample, column)]
    clocks = [column for column in candidates if holds_clocks(sample, column)]
    if dates and clocks:
        return {"time": dates[0], "clock": clocks[0]}
    if len(candidates) > 1:
        notify(
            f"Of the columns {[header[column] for column in candidates]}, "
            f"{header[candidates[0]]!r} is read as the time. Pass `time=` for another."
        )
    return {"time": candidates[0]}
