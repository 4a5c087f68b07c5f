"""Numbers and words that stand for an unknown time, or for no bound."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network.meaning.layers import Column, Layer, Spans
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.numerals import parse_numbers
from pymc_hdplpcm.network.meaning.squares import are_codes
from pymc_hdplpcm.network.meaning.titles import words_of
from pymc_hdplpcm.network.options import Options, as_codes
from pymc_hdplpcm.notices import notify

NEGATIVE_CODES = {*range(-9, 0), -66, -77, -88, -97, -98, -99, -888, -998, -999, -9999}
_USUAL = [str(code) for code in (*sorted(NEGATIVE_CODES), 0, 99, 999, 9999)]
_NO_BOUND = {
    "start": "-inf -infinity -∞",
    "end": "inf +inf infinity ∞ present ongoing current now open today active",
}
_CALENDAR = {"year", "yr", "date", "season"}
_LAST_DAYS = ["9999-12-31", "12/31/9999", "31/12/9999", "31.12.9999", "9999-12-31 00:00:00"]


def stands_apart(code: float, others: Collection[float]) -> bool:
    """Whether a number is too unlike the other ids or times to be one of them."""
    low, high = min(others, default=1), max(others, default=0)
    return code < 0 <= low or code > 3 * high > 0 or (code == 0 and low > 1000)


def doubt_weights(layer: Layer, options: Options) -> None:
    """Point out the weights that look like codes: 9 and 10 among ones, or 99 far above the rest."""
    others = pd.unique(layer.weight[(layer.weight != 1) & (np.abs(layer.weight) > 0)])
    is_matrix, high = layer.kind == "matrix", others.max(initial=0)
    rest = layer.weight[layer.weight < high].max(initial=0)
    # In a list of two or three rows, any weight stands out.
    if high and are_codes(others) and (layer.weight == 1).sum() > (0 if is_matrix else 2):
        notify(
            f"{layer.name} holds {sorted(map(int, others))} among 0 and 1, read as weights. If "
            f"they are codes, name them with `missing=`{' or `absent=`' * is_matrix}."
        )
    elif options.missing is None and high in (99, 999, 9999) and stands_apart(high, [rest]):
        notify(f"{high:g} in {layer.name} is read as a weight. If not, pass `missing={high:g}`.")


def is_named_code(code: str, others: Collection[float], is_weighted: bool) -> bool:
    """Whether a code in `missing=` is meant for these ids or times: a 9 for weights is not."""
    try:
        number = float(code)
    except ValueError:
        return True
    is_outside = not min(others, default=np.inf) <= number <= max(others, default=0)
    return stands_apart(number, others) or (is_outside and not is_weighted) or not others


def blank_codes(
    column: Column, role: str, options: Options, *, is_weighted: bool
) -> tuple[Column, NDArray[np.bool_]]:
    """A column of times with blanks for its codes, and which of its values they were."""
    is_code = _among(
        column, _NO_BOUND.get(role, "").split() + (_LAST_DAYS if role == "end" else [])
    )
    named = as_codes(options.missing)
    is_suspect = _among(column, named if options.missing is not None else _USUAL)
    if is_suspect.any():
        rest = column.values[~is_suspect & ~is_code]
        numbers = parse_numbers(rest[:: rest.size // 1000 + 1], ".")
        others = numbers[np.isfinite(numbers)].tolist()
        suspects = {as_text(x).replace("−", "-") for x in column.values[is_suspect].tolist()}
        if not named and (zeros := suspects & {"0", "0.0"}):
            suspects -= zeros
            if others and _are_dates(others):
                cure = "Pass `missing=0` if it marks a time that is not known."
                notify(f"0 under {column.title!r} is read as a time. {cure}")
            elif others or rest.size == 0:
                others.append(0.0)
        for code in sorted(suspects):
            if named:
                # A wave 0 is likelier than an unknown one.
                is_meant = is_named_code(code, others, is_weighted or (code, role) == ("0", "time"))
                is_meant &= not (is_weighted and code == "-1" and _precedes_zero(-1, others))
            else:
                is_meant = rest.size > 0 and _is_open_end(column, role, code, others)
            is_code |= _among(column, [code] if is_meant else [])
    if is_code.any():
        values = column.values.copy()
        values[is_code] = column.blank
        column = replace(column, values=values)
    return column, is_code


def without_codes(spans: Spans, options: Options, *, is_weighted: bool = True) -> Spans:
    """Spells whose codes are blanks, and so no bounds."""
    start, end = (
        blank_codes(column, role, options, is_weighted=is_weighted)[0]
        for role, column in (("start", spans.start), ("end", spans.end or spans.start))
    )
    return replace(spans, start=start, end=end)


def _are_dates(numbers: list[float]) -> bool:
    return 1500 < min(numbers) <= max(numbers) < 2200 or min(numbers) > 1e8


def _is_open_end(column: Column, role: str, code: str, others: list[float]) -> bool:
    """Judge a usual code that the user did not name."""
    number, are_dates = float(code), not others or _are_dates(others)
    if not are_dates and (not stands_apart(number, others) or _precedes_zero(number, others)):
        return False
    if are_dates and role == "end" and number == 9999:
        notify(f"An end of 9999 under {column.title!r} is read as no bound.")
        return True
    cure = f"Pass `missing={number:g}` if it marks a time that is not known"
    # Steps that merely look like years can go on to 9999.
    is_calendar = not others or bool(words_of(column.title) & _CALENDAR)
    if are_dates and (number < 0 or is_calendar):
        problem = f"{code} is unlike the other times. {cure}, and `missing=''` if it is a time."
        raise column.error(int(_among(column, [code]).argmax()), problem)
    notify(f"{code} under {column.title!r} is read as a time. {cure}.")
    return False


def _precedes_zero(number: float, others: list[float]) -> bool:
    """Times can count from before an event."""
    return -9 < number < 0 and min(others, default=1) == 0


def _among(column: Column, words: Iterable[str]) -> NDArray[np.bool_]:
    values, found = column.values, np.zeros(column.values.size, dtype=bool)
    if not (spellings := {spell(w) for w in words for spell in (str, str.title, str.upper)}):
        return found
    if values.dtype.kind == "M":
        return values >= np.datetime64("9999-01-01") if _LAST_DAYS[0] in spellings else found
    if values.dtype.kind != "T":
        numbers = pd.to_numeric(pd.Series(list(spellings)), errors="coerce")
        is_blank = np.isnan(values) & bool(spellings & {"", "NA"})
        return np.isin(values, numbers.dropna()) | is_blank
    spellings |= {f"{word}.0" for word in spellings} | {x.replace("-", "−") for x in spellings}
    is_short = np.strings.str_len(values) <= max(map(len, spellings))
    found[is_short] = pd.Index(values[is_short].astype(object), dtype=object).isin(spellings)
    return found
