"""Cells under source or target that name several nodes, or none."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable

from pymc_hdplpcm.network.meaning.codes import NEGATIVE_CODES, is_named_code, stands_apart
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.numerals import BLANKS, is_number
from pymc_hdplpcm.network.meaning.titles import ACTORS, NOMINEES, simplify
from pymc_hdplpcm.network.options import Options, as_codes
from pymc_hdplpcm.notices import notify

Lists = dict[str, list[str]]

_ALSO_IN_NAMES = (" and ", " & ", "/", "+")
_MARKS = (";", "|", "\n", ",", *_ALSO_IN_NAMES, " ")
_BRACKETED = re.compile(r"\[(.*)\]|c\((.*)\)|\{(.*)\}|frozenset\(\{(.*)\}\)|\(('.*,.*|)\)", re.S)
_OF_TEXTS = re.compile(r"""(\[|\{|frozenset\(\{)['"]""")
_ADDRESS = re.compile(r"\w@\w")
_ENTITY = re.compile(r"&#?\w+;")
# What follows the comma in "Acme, Inc." or "Smith, J. R.".
_APPENDAGE = re.compile(r"(?i:inc|ltd|llc|co|corp|jr|sr|phd|md)\.?|([A-Z]\.[ -]?)+")
_NO_NAME = re.compile(r"<NA>|#[A-Z/0]+[!?]|\\N|\.[a-z]|(?i:unknown|nobody|missing)")
_HIGH_CODE = re.compile(r"9{2,}[678]?|8{2,}|7{2,}")
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,17})(\.0)?")


def find_lists(
    where: str, title: str, cells: Collection[str], others: Collection[str], options: Options
) -> Lists:
    """The names in each of the cells that is a list. `others` are the cells of the other end.

    A mark parts names if its pieces are addresses, or nodes elsewhere. So "Smith, John" is one.
    """
    if options.split is False:
        return {}
    if isinstance(options.split, str):
        mark = {"space": " ", "whitespace": " "}.get(options.split, options.split)
        return {cell: _pieces(cell, mark, ()) for cell in cells if mark in cell}
    bracketed = {c: m[m.lastindex or 0] for c in cells if (m := _BRACKETED.fullmatch(c))}
    # Brackets at both ends may belong to the names, as in the points [0, 1] of a grid.
    has_texts = any(map(_OF_TEXTS.match, bracketed))
    if bracketed and (has_texts or not any(map(_BRACKETED.fullmatch, others))):
        _tell(f"{max(bracketed, key=len)[:80]!r} under {title!r} in {where}")
        return {c: _pieces(inner.replace("'", '"'), ",", ()) for c, inner in bracketed.items()}
    key = simplify(title)
    lists: Lists = {}
    for mark in _MARKS:
        marked = [c for c in cells if mark in c and c not in lists and not _ENTITY.search(c)]
        whole = {cell for cell in others if mark in cell} if marked else set()
        pieces = {cell: _pieces(cell, mark, whole) for cell in marked}
        if not any(len(x) > 1 or (mark == ";" and x != [cell]) for cell, x in pieces.items()):
            continue
        known = {cell for cell in (*cells, *others) if mark not in cell} | whole
        is_list, is_doubtful = _weigh(pieces, mark, known, key, bool(whole))
        example = max(pieces, key=lambda cell: len(set(pieces[cell]) - known) + len(pieces[cell]))
        said = f"{example[:80]!r} under {title!r} in {where}"
        if is_list:
            lists |= pieces
            _tell(said)
        elif is_doubtful:
            notify(f"{said} is read as one name. Pass `split={mark!r}` if it lists several.")
    return lists


def _tell(example: str) -> None:
    notify(
        f"Cells such as {example} are read as several nodes, each with its own tie. Pass "
        "`split=False` if they are names."
    )


def _pieces(cell: str, mark: str, whole: Collection[str]) -> list[str]:
    """The cell cut at the mark, but not within quotes, brackets or a name that holds it."""
    if cell in whole and len(_ADDRESS.findall(cell)) < 2:
        return [cell]
    pieces: list[str] = []
    marks = re.compile(rf'("[^"]{{0,200}}"|\([^()]{{0,200}}\))|{re.escape(mark)}')
    for piece in marks.sub(lambda match: match[1] or "\0", cell).split("\0"):
        joined = f"{pieces[-1]}{mark}{piece}" if pieces else ""
        is_surname = pieces and "@" not in pieces[-1] and "<" in piece and "@" in piece
        is_tail = mark == "," and (is_surname or _APPENDAGE.fullmatch(piece.strip()))
        if pieces and (is_tail or (joined.strip() in whole and joined.count("@") < 2)):
            pieces[-1] = joined
        else:
            pieces.append(piece)
    names = (re.sub(r'^"([^"]*)"$', r"\1", piece.strip()) for piece in pieces)
    return list(dict.fromkeys(filter(None, names)))


def _weigh(
    pieces: Lists, mark: str, known: set[str], key: str, is_in_names: bool
) -> tuple[bool, bool]:
    """Whether the cells are lists, and otherwise whether they may be."""
    lists = [names for names in pieces.values() if len(names) > 1]
    counts = Counter(name for names in lists for name in names)
    if not lists:
        return all(set(names) <= known for names in pieces.values()), False
    has_full = any(set(names) <= known for names in lists)
    if mark in _ALSO_IN_NAMES:
        return False, has_full and not is_in_names  # Serbia and Montenegro were one.
    if mark == " ":
        is_bare = all(x.isdecimal() or x[0] == "@" or _ADDRESS.search(x) for x in counts)
        if not is_bare or is_in_names or any("<" in name for name in counts):
            return False, False
    if any(sum(bool(_ADDRESS.search(name)) for name in names) > 1 for names in lists):
        return True, False
    n_known = sum(count for name, count in counts.items() if name in known)
    is_plural = key.endswith("s") and key[:-1] in ACTORS | NOMINEES
    if mark in ", ":
        are_ids = all(map(str.isdecimal, counts)) and not all(map(is_number, pieces))
        is_long = any(len(names) > 2 for names in lists) or key[:-1] in NOMINEES
        is_supported = 2 * n_known + has_full > counts.total() and (has_full or not is_in_names)
        is_hinted = (is_plural and (is_long or n_known > 0)) or (are_ids and n_known > 0)
        is_list = is_supported or (is_hinted and not is_in_names)
        return is_list, n_known > 0 or is_plural or (not is_in_names and mark == ",")
    if mark == "\n":
        return has_full, False
    is_hinted = is_plural or key == "to" or max(counts.values()) > 1 or n_known > 0
    return has_full or (is_hinted and not is_in_names), not is_in_names


def _signed(text: str) -> str:
    """-1 for the other ways in which spreadsheets write it: -1.0, −1, (1) and 1-."""
    return re.sub(r"^(?:−(\d+)|\((\d+)\)|(\d+)-)$", r"-\1\2\3", text.removesuffix(".0"))


def find_nobodies(
    where: str,
    names: Iterable[Hashable],
    sources: Collection[Hashable],
    options: Options,
    *,
    is_weighted: bool,
    is_from_r: bool,
) -> set[Hashable]:
    """The names that are codes for no node. `sources` are those that begin a row."""
    texts = {x if isinstance(x, str) else as_text(x): x for x in names if x != ""}
    numbers = {text: int(float(text)) for text in texts if _WHOLE.fullmatch(text)}
    blanks = {text for text in texts if text.casefold() in BLANKS or _NO_NAME.fullmatch(text)}
    words = texts.keys() - numbers.keys() - blanks
    codes = as_codes(options.missing)
    are_countries = 2 * sum(bool(re.fullmatch("[A-Z]{2}", word)) for word in words) > len(words)
    if are_countries and (is_weighted or "NA" not in codes):
        blanks.discard("NA")  # Namibia
        texts.pop("NA", None)
    negative = sorted({number for number in numbers.values() if number < 0}, reverse=True)
    if negative and set(negative) <= NEGATIVE_CODES and len(negative) < len(texts) / 2 + 1:
        below_zero = {text for text, number in numbers.items() if number < 0}
        # Nobody is named as a partner, but seldom has a row of its own.
        if options.missing is None and not any(texts[text] in sources for text in below_zero):
            raise ValueError(
                f"{where} has {', '.join(map(str, negative))} among its nodes, which is usually a "
                f"code for nobody. If so, pass `missing={negative}`; if not, `missing=''`."
            )
        blanks |= below_zero
    high = {text for text in numbers if _HIGH_CODE.fullmatch(text.removesuffix(".0"))}
    if others := [number for text, number in numbers.items() if text not in high and number]:
        limits = min(others), max(others)
        blanks |= {text for text in high if stands_apart(numbers[text], limits)}
        blanks |= {"0"} & numbers.keys() if limits[0] > 100 else set()
    if options.missing is None:
        sure = blanks if numbers and not words else {"#N/A", "<NA>", *["NA"] * is_from_r}
        nobodies = (blanks & sure) - numbers.keys()
    else:
        rest = [number for number in numbers.values() if str(number) not in codes]
        named = {text: code for text in texts if (code := _signed(text)) in codes}
        nobodies = {x for x in named if x in blanks or is_named_code(named[x], rest, is_weighted)}
    for text in sorted(blanks - nobodies) if codes != [""] else ():
        notify(
            f"{text!r} in {where} is read as the name of a node. Pass `missing={text!r}` if it "
            "stands for nobody."
        )
    return {texts[text] for text in nobodies}
