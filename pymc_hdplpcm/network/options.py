"""The choices that shape how edges become a network."""

import math
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

ColumnChoice = str | int | bool | Sequence[str | int] | None
Codes = str | float | Iterable[str | float] | None
Width = str | float | timedelta | np.timedelta64 | None
Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
ROLES = ("source", "target", "time", "start", "end", "duration", "change", "weight", "agreement")


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `read_network`, which has the same names."""

    window: Width = None
    min_weight: float | None = None
    directed: bool = False
    keep_isolates: bool = False
    source: ColumnChoice = None
    target: ColumnChoice = None
    time: ColumnChoice = None
    weight: ColumnChoice = None
    start: ColumnChoice = None
    end: ColumnChoice = None
    duration: ColumnChoice = None
    change: ColumnChoice = None
    duration_unit: str | None = None
    exclusive_end: bool | None = None
    split: str | bool | None = None
    project: str | bool | None = None
    agreement: ColumnChoice = None
    max_majority: float = 0.9
    min_turnout: float = 0.25
    missing: Codes = None
    absent: Codes = None
    signed: bool = False
    label: str | None = None
    order: Sequence[Hashable] | None = None
    dayfirst: bool | None = None
    time_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        least: Any = self.min_weight
        if least is not None and not (isinstance(least, Real) and math.isfinite(least)):
            raise ValueError(f"`min_weight=` must be a finite number; got {least!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"`decimal=` must be '.' or ','; got {self.decimal!r}.")
        if self.format not in (None, "edges", "matrix"):
            raise ValueError(f"`format=` must be 'edges' or 'matrix'; got {self.format!r}.")
        if is_chosen(self.time) and is_chosen(self.start):
            raise ValueError("Give `time=` or `start=`, not both.")
        if sum(map(is_chosen, (self.end, self.duration, self.change))) > 1:
            raise ValueError("Give only one of `end=`, `duration=` and `change=`.")
        for name in ("max_majority", "min_turnout"):
            if not (isinstance(share := getattr(self, name), Real) and 0 <= float(share) <= 1):
                raise ValueError(f"`{name}=` must be a share from 0 to 1; got {share!r}.")
        if is_chosen(self.agreement) and (self.project is None or self.project is False):
            raise ValueError("`agreement=` needs `project=` too: the column of those who vote.")
        if is_chosen(self.agreement) and is_chosen(self.weight):
            raise ValueError("Give `agreement=` or `weight=`, not both.")
        if self.split is True or self.split == "":
            raise ValueError("`split=` must be the mark between names, such as ';', or False.")
        if both := set(as_codes(self.missing)) & set(as_codes(self.absent)):
            raise ValueError(f"{sorted(both)} cannot be in both `missing=` and `absent=`.")
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError) as error:
                raise ValueError(
                    f"`timezone=` must be a name such as 'Europe/Paris'; got {self.timezone!r}."
                ) from error


def is_chosen(column: ColumnChoice) -> bool:
    """Whether a column was named or numbered; column 0 equals False, but is one."""
    return column is not None and column is not False


def as_codes(codes: Codes) -> list[str]:
    """One code or several, as text."""
    if codes is None:
        return []
    if isinstance(codes, str) or not isinstance(codes, Iterable):
        codes = [codes]
    return [str(code).strip() for code in codes]
