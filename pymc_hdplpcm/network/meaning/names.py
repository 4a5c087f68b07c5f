"""Names of nodes and snapshots: their identity and their order."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from itertools import count, repeat
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.notices import notify

MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_SEQUENCES = (
    MONTHS,
    _WEEKDAYS,
    "spring summer autumn fall",  # winter may open a year or close it
    "first second third fourth fifth sixth seventh eighth ninth tenth",
    "i ii iii iv v vi vii viii ix x xi xii",
    "before during after",
    "pre post",
)
_WORD_AND_NUMBER = re.compile(r"(\d{0,4})[\s_/-]*([a-z]+)[\s_/'-]*(\d{0,4})")
_MAY_BE_LIST = re.compile(r"[,;|\n]")
_ROUND_IN_R = re.compile(r"[1-9](\.\d+)?e\+(0[5-9]|1[0-5])")
_ROUNDED = re.compile(r"\d([.,]\d+)?[Ee]\+\d\d|\d{16,}\.0")
_MERGED = "which may have made one node of several. Export the ids as text."
_INVISIBLE = {0xA0: " ", 0x202F: " ", 0xFEFF: None, 0x200B: None, 0: None}


def tidy(text: str) -> str:
    """The text as it looks: no padding, and one spelling of accents and spaces."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def as_text(value: object) -> str:
    """A typed cell as a text file would hold it."""
    if value is None or value is pd.NaT or value is pd.NA or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return tidy(str(value))


def natural_key(name: object) -> tuple[Any, ...]:
    """Sorts wave2 before wave10."""
    if isinstance(name, int | float):
        return (["", name, ""], "")
    pieces = re.split(r"([0-9]{1,300})", str(name).casefold())
    return ([int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], str(name))


def pattern_of(name: str) -> str:
    """The name with a star for each number."""
    return re.sub(r"\d+", "*", name)


def known_order(labels: Iterable[str]) -> list[str] | None:
    """The labels in order, if they are numbered alike or are months, weekdays or the like."""
    labels = list(labels)
    if len({pattern_of(re.sub(r"[\s_-]", "", label.casefold())) for label in labels}) <= 1:
        return sorted(labels, key=_numbers_by_rank)
    found = [_WORD_AND_NUMBER.fullmatch(label.casefold()) for label in labels]
    parts = [(match[2], int(match[1] or match[3] or 0)) for match in found if match]
    for words in map(str.split, _SEQUENCES) if len(parts) == len(labels) else ():
        ranks = {word[:3]: i for i, word in enumerate(words)} | dict(zip(words, count()))
        if all(word in ranks for word, _ in parts):
            keys = {label: (n, ranks[word]) for label, (word, n) in zip(labels, parts, strict=True)}
            by_year = sorted(labels, key=keys.__getitem__)
            # The 20 of Jan-20 is a year or a day, so both must give one order.
            by_day = sorted(labels, key=lambda label: keys[label][::-1])
            return by_year if by_year == by_day or all(n > 31 for _, n in parts) else None
    return None


def _numbers_by_rank(label: str) -> list[int]:
    """The label's numbers, with a closing year first, so that Q4 2019 is before Q1 2020."""
    numbers = [int(number) for number in re.findall(r"\d{1,300}", label)]
    is_year_last = len(numbers) == 2 and numbers[0] < 100 and 1800 < numbers[1] < 2200
    return numbers[::-1] if is_year_last else numbers


def notify_lookalikes(names: Iterable[Hashable]) -> None:
    """Point out names that are probably one node typed in two ways."""
    seen: dict[str, Any] = {}
    for name in names:
        if _ROUNDED.fullmatch(str(name)):
            return notify(f"The id {name} looks rounded, {_MERGED}")
        plain = unicodedata.normalize("NFKC", str(name)).casefold().removesuffix(".0")
        if plain.endswith(">") and "@" in plain:
            plain = plain[plain.rfind("<") + 1 : -1]  # the address of "Ann <ann@x.org>"
        plain = plain.removeprefix("@").removesuffix(".")
        if (other := seen.setdefault(plain, name)) != name:
            notify(
                f"{other!r} and {name!r} are read as two nodes. If they are one, spell them alike."
            )
            return


class NameBook:
    """Numbers the names of one table as they come. An empty cell has the name ""."""

    def __init__(self, table: str, *, to_text: bool) -> None:
        self._table, self._to_text = table, to_text
        self.names: list[Hashable] = []
        self._numbers: dict[Hashable, int] = {}
        self._as_typed: dict[Hashable, int] = {}
        self._n_single = 0

    def number(self, cells: Any) -> NDArray[np.int32]:
        codes, distinct = factorize(cells)
        typed = distinct.tolist()
        if distinct.dtype.kind == "f" and (np.spacing(np.asarray(distinct)) > 1).any():
            notify(f"{self._table} holds long ids as floating-point numbers, {_MERGED}")
        if (codes < 0).any():
            # The gaps have made floats of whole ids.
            typed = [int(x) if isinstance(x, float) and x.is_integer() else x for x in typed] + [""]
        numbers = np.fromiter(map(self._as_typed.get, typed, repeat(-1)), np.int32, len(typed))
        for index in np.flatnonzero(numbers < 0).tolist():
            name = self._name(typed[index])
            if name not in self._numbers:
                self._numbers[name] = len(self.names)
                self.names.append(name)
                self._n_single += not (isinstance(name, str) and _MAY_BE_LIST.search(name))
            numbers[index] = self._as_typed[typed[index]] = self._numbers[name]
        limits.check_size(n_nodes=self._n_single, name=self._table)
        return numbers[codes]

    def _name(self, cell: Any) -> Any:
        if not (self._to_text or isinstance(cell, str)):
            return cell
        limits.check_cell(len(str(cell)), self._table)
        name = as_text(cell)
        if _ROUND_IN_R.fullmatch(name) and float(name).is_integer():
            notify(f"The id {name} in {self._table} is read as {float(name):.0f}, as R means it.")
            return f"{float(name):.0f}"
        return name


def factorize(cells: Any, **settings: bool) -> tuple[NDArray[np.intp], Any]:
    """pandas' `factorize`, with the cells that are lists as text."""
    try:
        return pd.factorize(cells, **settings)
    except TypeError:
        return pd.factorize(pd.Series(cells).map(_list_as_text), **settings)


def _list_as_text(cell: object) -> object:
    if not isinstance(cell, list | set | np.ndarray):
        return cell
    return "[" + ",".join(f'"{as_text(name)}"' for name in cell) + "]"
