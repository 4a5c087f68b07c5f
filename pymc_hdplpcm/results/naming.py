"""Names of nodes and snapshots, as they are shown and looked up."""

import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray


def shown(name: object, longest: int = 200) -> str:
    """One line of text. Control characters, which no font draws and XML forbids, are spelt out."""
    text = "".join(ascii(c)[1:-1] if _is_control(c) else c for c in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def time_names(times: Sequence[Hashable]) -> list[str]:
    """Dates lose the hours or seconds that none of them has."""
    dates = [time for time in times if isinstance(time, datetime) and not time.microsecond]
    if len(dates) < len(times):
        return [shown(time, 40) for time in times]
    pattern = "%Y-%m-%d"
    if any(time.second for time in dates):
        pattern += " %H:%M:%S"
    elif any(time.hour or time.minute for time in dates):
        pattern += " %H:%M"
    names = [time.strftime(pattern) for time in dates]
    # The hour that the clocks repeat in autumn needs its offset.
    return names if len(set(names)) == len(names) else [str(time) for time in times]


def names_at(names: list[Hashable], indices: Any) -> pd.Index:
    return pd.Index(names, tupleize_cols=False)[np.asarray(indices, dtype=int)]


def find(
    wanted: Iterable[Hashable], names: list[Hashable], what: str, *aliases: Any
) -> NDArray[np.int64]:
    """The places of the wanted names: given as they are, as text, or as in one of the `aliases`."""
    places: dict[Hashable, int] = {}
    for spelling in (map(str, names), *aliases, names):
        places |= {_plain(name): place for place, name in enumerate(spelling)}
    wanted = [_plain(name) for name in wanted]
    if unknown := [name for name in wanted if name not in places and str(name) not in places]:
        raise ValueError(f"The network has no {what} {unknown[0]!r}; its first are {names[:5]}.")
    return np.array([places[name if name in places else str(name)] for name in wanted], np.int64)


def places_among(wanted: Sequence[Hashable], names: Sequence[Hashable]) -> NDArray[np.int64]:
    """Where each name stands, or -1. A file's "7" is a frame's 7."""
    places: dict[Hashable, int] = {str(name): k for k, name in enumerate(names)}
    places |= {name: k for k, name in enumerate(names)}
    return np.array([places.get(name, places.get(str(name), -1)) for name in wanted], np.int64)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed_briefly(numbers: Sequence[int], most: int = 20) -> str:
    rest = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
    return ", ".join(map(str, numbers[:most])) + rest


def joined(parts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def some_of(names: Sequence[str], most: int) -> str:
    return joined(
        names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    )


def flows_in_words(flows: Mapping[int, int], way: str, outside: str) -> list[str]:
    """An event's `came_from` or `went_to`, as in "3 from 2", and "4 new" for the bloc -1."""
    return [f"{n} {outside if k < 0 else f'{way} {k}'}" for k, n in flows.items()]


def _plain(name: object) -> Any:
    name = name.to_numpy()[()] if isinstance(name, xr.DataArray) else name
    return pd.Timestamp(name) if isinstance(name, np.datetime64) else name


def _is_control(character: str) -> bool:
    reorders = unicodedata.bidirectional(character) in ("LRO", "RLO")
    return reorders or unicodedata.category(character) in ("Cc", "Cs", "Cn", "Zl", "Zp")
