"""Numbers as people write them, and the weights that they stand for."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network.meaning.layers import TEXT, BadValue, Column
from pymc_hdplpcm.network.options import Codes, Options, as_codes
from pymc_hdplpcm.notices import notify

BLANKS = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", ".", "?", "-")
THOUSANDS_CURE = "Pass `decimal=','` if the point sets off thousands, and `decimal='.'` if not."
TRUTHS = {x: float(x[0] in "ty") for x in ("true", "t", "yes", "y", "false", "f", "no", "n")}


def _numeral(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_MAYBE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


def is_number(text: str) -> bool:
    return any(numeral.fullmatch(_plain(text)) for numeral in _NUMERALS.values())


def parse_numbers(
    values: NDArray[Any], decimal: str | None = None, *, semicolons: bool = False
) -> NDArray[np.float64]:
    """Floats, with NaN for what is no number. One decimal mark holds for all the values."""
    if values.dtype.kind != "T":
        return values.astype(float)
    if decimal != "," and not semicolons and not (np.strings.find(values, "_") >= 0).any():
        with suppress(ValueError):
            return values.astype(float)
    numbers = np.full(values.size, np.nan)
    is_whole = np.strings.isdecimal(values)
    numbers[is_whole] = values[is_whole].astype(float)
    rest = np.flatnonzero(~is_whole & (values != ""))
    decimal = decimal or _decimal_mark(values, rest, semicolons, bool(is_whole.any()))
    unmark = str.maketrans({**dict.fromkeys(".,'’ "), decimal: "."})
    for index in rest:
        text = _plain(values[index])
        if _NUMERALS[decimal].fullmatch(text):
            numbers[index] = float(text.translate(unmark))
    return numbers


def point_in_doubt(texts: Sequence[str]) -> str | None:
    """A number such as 1.200, if no other shows that its point is a decimal mark."""
    marked = [text for text in texts if "." in text and text != "."]
    return marked[0] if marked and all(map(_MAYBE_THOUSANDS.fullmatch, marked)) else None


def _plain(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def _decimal_mark(
    values: NDArray[Any], rest: NDArray[np.int64], semicolons: bool, has_whole: bool
) -> str:
    doubtful = None
    for index in rest:
        text = _plain(values[index])
        marks = [mark for mark, numeral in _NUMERALS.items() if numeral.fullmatch(text)]
        if len(marks) == 1:
            return marks[0]
        if doubtful is None and _MAYBE_THOUSANDS.fullmatch(text):
            doubtful = index
    if doubtful is None:
        return "."
    text = values[doubtful]
    if "," in text and semicolons:
        return ","
    if "." in text and not (semicolons and has_whole):
        return "."
    raise BadValue(
        doubtful,
        f"{text!r} is ambiguous: its mark may set off decimals or thousands. Give the decimal "
        "mark with `decimal=`.",
    )


def column_weights(
    column: Column, where: str, details: Mapping[str, str], options: Options, *, blanks: bool
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """`parse_weights` for a column's distinct values, in a source with these `details`."""
    semicolons = details.get("separator") == "semicolon"
    with column.reporting():
        parsed = parse_weights(column.values, options, semicolons=semicolons, blanks=blanks)
    if options.decimal is None and column.values.dtype.kind == "T":
        texts = column.values[:10_000].tolist()
        has_counts = any(text.isdecimal() and text not in ("0", "1") for text in texts)
        if has_counts and (text := point_in_doubt(texts)):
            notify(f"The weight {text} in {where} is read as a decimal. {THOUSANDS_CURE}")
    return parsed


def parse_weights(
    values: NDArray[Any], options: Options, *, semicolons: bool = False, blanks: bool = False
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The weights, NaN where unobserved, and which of them are codes for absence.

    A blank or "NA" is unobserved if `blanks`, and otherwise needs to be named as a code.
    """
    numbers = parse_numbers(values, options.decimal, semicolons=semicolons)
    is_blank = np.isnan(numbers)
    for index in np.flatnonzero(is_blank) if values.dtype.kind == "T" else ():
        word = values[index].casefold()
        numbers[index], is_blank[index] = TRUTHS.get(word, np.nan), word in BLANKS
    is_absent = _is_code(values, numbers, options.absent)
    is_unobserved = is_absent | _is_code(values, numbers, options.missing) | (is_blank & blanks)
    if (is_bad := ~np.isfinite(numbers) & ~is_unobserved).any():
        raise BadValue(
            is_bad.argmax(),
            f"the weight {str(values[is_bad.argmax()])!r} is not a finite number. Correct it, name "
            "it with `missing=` if it marks a pair that was not observed, or pass `weight=False`.",
        )
    numbers[is_unobserved] = np.nan
    if not options.signed and (is_negative := numbers < 0).any():
        raise BadValue(
            is_negative.argmax(),
            f"the weight {numbers[is_negative.argmax()]:g} is negative. Name it with `missing=` "
            "if it is a code, or pass `signed=True` for real-valued weights.",
        )
    return numbers, is_absent


def _is_code(values: NDArray[Any], numbers: NDArray[np.float64], given: Codes) -> NDArray[np.bool_]:
    codes = as_codes(given)
    found = np.isin(numbers, parse_numbers(np.array(codes, dtype=TEXT), "."))
    for code in codes:
        if values.dtype.kind == "T":
            found |= values == code
        elif code.casefold() in BLANKS:
            found |= np.isnan(numbers)
    return found
