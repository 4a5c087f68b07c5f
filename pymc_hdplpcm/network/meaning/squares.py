"""Telling a matrix from an edge list by its first rows."""

import re
from collections.abc import Collection

from pymc_hdplpcm.network.meaning.numerals import BLANKS, is_number
from pymc_hdplpcm.network.meaning.tables import Row
from pymc_hdplpcm.network.meaning.titles import names_ends, simplify, usual_columns
from pymc_hdplpcm.network.options import Options, as_codes

_WIDEST_EDGE_LIST = 8
_TOTAL = re.compile(r"(grand|row|col|column)?(totals?|sums?)|all|margin|(in|out)?degree")
_FILLERS = frozenset({*BLANKS, "x", "true", "false"})


def fillers(options: Options) -> frozenset[str]:
    """What may stand in a matrix besides numbers, in lower case."""
    return _FILLERS | {
        code.casefold() for code in as_codes(options.missing) + as_codes(options.absent)
    }


def spellings(titles: list[str]) -> set[str]:
    """The names that column titles may stand for; R puts a letter before a number."""
    return {name.casefold() for t in titles for name in (t, re.sub(r"^[XV](?=\d)", "", t))}


def are_two_sets(stubs: list[str], titles: list[str]) -> bool:
    """Whether no column is named after a row, or merely numbered."""
    are_numbers = all(re.fullmatch(r"[VX]?\d+", title) for title in titles)
    mangled = {re.sub(r"[^\w.]", ".", stub).casefold() for stub in stubs}
    return not are_numbers and spellings(titles).isdisjoint(mangled | spellings(stubs))


def are_codes(others: Collection[float]) -> bool:
    """Whether the values of a matrix other than 0 and 1 are too few and far off to be weights."""
    return len(others) <= 3 and all(4 < value < 1000 and value % 1 == 0 for value in others)


def is_remark(title: str) -> bool:
    return simplify(title).removesuffix("s") in ("remark", "note", "comment")


def is_total(title: str) -> bool:
    return bool(_TOTAL.fullmatch(simplify(title)))


def name_column(rows: list[Row]) -> int | None:
    """The column, first or last, in which a matrix repeats the names of its top row."""
    top, body = rows[0][1], [cells for _, cells in rows[1:]]
    while body[2:] and (is_total(body[-1][0]) or (not body[-1][0] and body[0][0])):
        body.pop()
    if not max(2, min(len(top) - 3, 40)) <= len(body) <= len(top):
        return None
    titles, share = spellings(top), 1.0 if names_ends(top) else 0.7
    for column in (0, -1):
        names = {cells[column].casefold() for cells in body}
        inner = [c for cells in body[:20] for c in (cells[:-1] if column else cells[1:])[:200]]
        n_numeric = sum(is_number(cell) or cell.casefold() in _FILLERS for cell in inner)
        if len(names) == len(body) and names <= titles and n_numeric >= share * len(inner):
            are_words = not any(map(is_number, names))
            if are_words or (column == 0 and (not is_number(top[0]) or len(body) == len(top) > 3)):
                return column
    return None


def is_matrix(rows: list[Row], options: Options) -> bool:
    if name_column(rows) is not None:
        return True
    others, first = fillers(options), rows[0][1]
    inner = [cell for _, cells in rows[1:21] for cell in cells[1:200]]
    n_numeric = sum(is_number(cell) or cell.casefold() in others for cell in inner)
    if not inner or n_numeric < 0.8 * len(inner) or names_ends(first):
        return False
    width = max(len(cells) for _, cells in rows)
    if first[0] and abs(len(rows) - width) > 1 and _has_tie_titles(first):
        return False
    if width > _WIDEST_EDGE_LIST:
        is_sparse = sum(_digit(cell) in ("", "0") for cell in inner) > len(inner) / 4
        return is_sparse or len(rows) <= width + 1 or width > 40
    # A few rows of a few numbers are a matrix if they have its diagonal, or hardly any value but
    # 0 and 1, as no edge list has.
    table = [cells + [""] * (width - len(cells)) for _, cells in rows]
    has_corner = not first[0] and not is_number(first[-1])
    if len(table) == width + 1 or (len(table) == width and has_corner):
        table = table[1:]
    if table[0][0] and not is_number(table[0][0]) and len(table) in (width - 1, width):
        is_headed = len(table) == width and not any(map(is_number, table[0][1:]))
        if table[0][0].casefold() not in others:
            table = [cells[1:] for cells in table[is_headed:]]
    plain = [[_digit(cell) for cell in cells] for cells in table]
    n_bits = sum(cell in ("0", "1") for cells in plain for cell in cells)
    if width > 3 and n_bits > 0.9 * width * len(rows):
        return True
    if any(len(cells) != len(table) for cells in table):
        return False
    values = {cell for cells in plain for cell in cells} - others
    rest = values - {"0", "1"}
    is_coded = all(map(str.isdecimal, rest)) and are_codes([int(value) for value in rest])
    diagonal = {cells[i] for i, cells in enumerate(plain)} - others - {"0"}
    is_binary = not rest or ({"0", "1"} <= values and is_coded and diagonal <= rest)
    is_symmetric = len(plain) > 2 and plain == [list(cells) for cells in zip(*plain, strict=True)]
    return is_binary or is_symmetric or not diagonal


def _has_tie_titles(titles: list[str]) -> bool:
    columns = usual_columns(titles, "time") + usual_columns(titles, "start")
    return any(len(titles[i]) > 1 for i in columns)


def is_incidence(rows: list[Row], options: Options) -> bool:
    """Whether named rows meet columns with other names, as people meet the events they attend."""
    top, body = rows[0][1], [cells for _, cells in rows[1:200] if not is_total(cells[0])]
    stubs = [cells[0] for cells in body]
    if len(top) < 3 or len(set(stubs)) < max(len(stubs), 2) or _has_tie_titles(top):
        return False
    inner = {
        _digit(cell)
        for cells in body
        for title, cell in zip(top[1:200], cells[1:], strict=False)
        if not is_total(title) and not is_remark(title)
    }
    if any(map(is_number, top[1:])) and top[0]:
        return False
    if inner <= {"0", "1"} | fillers(options):
        return True
    is_named = not any(map(is_number, stubs)) and (not top[0] or bool(options.project))
    return is_named and all(is_number(cell) or cell in fillers(options) for cell in inner)


def _digit(cell: str) -> str:
    """The cell in its shortest spelling, if it is a number."""
    try:
        return f"{float(cell.replace(',', '.')):g}"
    except ValueError:
        return cell.casefold()
