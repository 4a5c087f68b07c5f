"""Names of nodes and snapshots, as they are shown."""

import unicodedata
from collections.abc import Sequence
from datetime import datetime
from typing import Any


def shown(name: object, longest: int = 200) -> str:
    """One line of text. Control characters, which no font draws and XML forbids, are spelt out."""
    text = "".join(ascii(c)[1:-1] if _is_control(c) else c for c in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def time_names(times: Sequence[Any]) -> list[str]:
    """Dates lose the hours or seconds that none of them has."""
    if not all(isinstance(time, datetime) and not time.microsecond for time in times):
        return [shown(time, 40) for time in times]
    pattern = "%Y-%m-%d"
    if any(time.second for time in times):
        pattern += " %H:%M:%S"
    elif any(time.hour or time.minute for time in times):
        pattern += " %H:%M"
    names = [time.strftime(pattern) for time in times]
    # The hour that the clocks repeat in autumn needs its offset.
    return names if len(set(names)) == len(names) else [str(time) for time in times]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _is_control(character: str) -> bool:
    reorders = unicodedata.bidirectional(character) in ("LRO", "RLO")
    return reorders or unicodedata.category(character) in ("Cc", "Cs", "Cn", "Zl", "Zp")
