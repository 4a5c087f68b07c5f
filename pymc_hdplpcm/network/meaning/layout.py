"""Where the table in a grid begins, and whether it lists edges, nodes or a matrix."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain, dropwhile, islice
from typing import Literal, NamedTuple

import numpy as np

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning import titles
from pymc_hdplpcm.network.meaning.names import tidy
from pymc_hdplpcm.network.meaning.numerals import BLANKS, is_number
from pymc_hdplpcm.network.meaning.squares import are_two_sets, is_incidence, is_matrix, name_column
from pymc_hdplpcm.network.meaning.tables import Chunk, Grid, Row, Table
from pymc_hdplpcm.network.meaning.times import is_date
from pymc_hdplpcm.network.meaning.titles import is_among, simplify, usual_columns
from pymc_hdplpcm.network.options import ROLES, Options, as_codes
from pymc_hdplpcm.notices import notify

_CHUNK_CELLS = 300_000
_LARGE = re.compile(r"\d{4}")


class Layout(NamedTuple):
    """`rows` are the first rows under the header; a "list" has no header that we know."""

    grid: Grid
    kind: Literal["edges", "matrix", "incidence", "nodes", "list", "empty"]
    header: list[str] | None
    rows: list[Row]

    @property
    def width(self) -> int:
        return len(self.header) if self.header else _usual_width(self.rows)


def find_layout(grid: Grid, options: Options, n_cells: int = _CHUNK_CELLS) -> Layout:
    layout = _find_layout(grid, options, n_cells)
    if layout.kind not in ("edges", "list"):
        return layout
    return _with_untitled_cells(_with_optional_weights(layout, options), options)


def _with_optional_weights(layout: Layout, options: Options) -> Layout:
    """Two nodes a row, and a weight where it is not 1. Without a title, a fraction shows it."""
    grid, header = layout.grid, layout.header or ["source", "target", "weight"]
    thirds = [cell for _, cells in layout.rows for cell in cells[2:3]]
    has_fractions = any(is_number(x) and not x.isdecimal() for x in thirds)
    is_plain = usual_columns(header[2:], "weight") if layout.header else has_fractions
    is_weight = options.weight in (False, 2, "2", *header[2:]) or (is_plain and not options.weight)
    is_uneven = {len(cells) for _, cells in layout.rows} == {2, 3} and len(header) == 3
    if not (is_weight and is_uneven) or grid.unit != "line" or "" in as_codes(options.missing):
        return layout

    def filled(row: Row) -> Row:
        return (row[0], [*row[1], "1"]) if len(row[1]) == 2 and all(row[1]) else row

    notify(f"Rows of {grid.name} that end after their two nodes have the weight 1.")
    padded = grid._replace(rows=lambda: (filled(row) for row in grid.rows()))
    return Layout(padded, "edges", header, [*map(filled, layout.rows)])


def _with_untitled_cells(layout: Layout, options: Options) -> Layout:
    """One title may stand for many features. Row names and decimal commas would shift the cells."""
    header, rows = layout.header, [cells for _, cells in layout.rows]
    if not header or min(map(len, rows), default=0) <= len(header):
        return layout
    n_more = max(map(len, rows)) - len(header)
    is_list = bool(titles.words_of(header[-1]) & {"features", "feats", "attributes", "embedding"})
    is_asked = options.source is not None and not usual_columns(header[-1:], "weight")
    has_row_names = n_more == 1 and len({cells[0] for cells in rows}) == len(rows)
    are_numbers = all(map(is_number, rows[0][len(header) :]))
    if has_row_names or not (is_list or (is_asked and are_numbers)):
        return layout
    notify(f"The {n_more} cell(s) past the header in each row of {layout.grid.name} are not used.")
    return layout._replace(header=header + [""] * n_more)


def _find_layout(grid: Grid, options: Options, n_cells: int) -> Layout:
    rows = _first_rows(grid, n_cells)
    if not rows:
        return Layout(grid, "empty", None, rows)
    if grid.konect and not options.header and not _stands_out(rows[0][1], rows[1:]):
        return Layout(grid, "edges", None, [row for row in rows if row[1][0][:1] != "%"])
    if options.header is not False and options.format != "matrix":
        for index, (_, cells) in enumerate(rows[:30]):
            body = rows[index + 1 :]
            if _has_periods(cells, body) or _heads_edges(rows[index:], options):
                return Layout(grid, "edges", _with_row_names(cells, body), body)
            if len(cells) == _usual_width(rows[:200]) and _is_data(cells, body):
                break
    wants_edges = options.format == "edges" or options.source is not None
    for index in range(0 if wants_edges else min(10, len(rows))):
        if name_column(rows[index:]) is not None:
            return Layout(grid, "matrix", None, rows[index:])
        cells = rows[index][1]
        if len(cells) == _usual_width(rows[:200]) and _recurs(cells[:1], rows[index + 1 :]):
            break  # A full row that begins with a node is no title above a matrix.
    rows = _below_title(grid, rows)
    first, body = rows[0][1], rows[1:]
    lists_nodes = simplify(first[0]) in titles.ID_TITLES and not _links_nodes(body)
    has_traits = lists_nodes and are_two_sets([cells[0] for _, cells in body], first[1:])
    may_be_matrix = not wants_edges and (bool(options.project) or not has_traits)
    if options.format == "matrix" or (may_be_matrix and is_matrix(rows, options)):
        return Layout(grid, "matrix", None, rows)
    if options.header is None and _numbers_columns(first, body):
        notify(f"The first row of {grid.name} only numbers the columns, and is skipped.")
        return Layout(grid, "list", None, body)
    if options.header is None:
        for remark in map(_trimmed, reversed(grid.remarks)):
            fits = len(remark) in (_usual_width(rows), max(len(cells) for _, cells in rows))
            if fits and _is_edge_header(remark, options, rows):
                return Layout(grid, "edges", remark, rows)
    if options.header is not False:
        if may_be_matrix and (incidence := _incidence(grid, rows, options)):
            return incidence
        if lists_nodes and not wants_edges:
            return Layout(grid, "nodes", first, body)
        if options.header or _stands_out(first, body):
            return Layout(grid, "list", _with_row_names(first, body), body)
    return Layout(grid, "list", None, rows)


def _heads_edges(rows: list[Row], options: Options) -> bool:
    if not _is_edge_header(rows[0][1], options, rows[1:]) or is_matrix(rows, options):
        return False
    return options.source is not None or len(rows) < 4 or not is_incidence(rows, options)


def _incidence(grid: Grid, rows: list[Row], options: Options) -> Layout | None:
    """A two-mode matrix, which may have a banner above it, or its names on the right."""
    widths = [len(cells) for _, cells in rows]
    if len(rows) > 2 and not rows[1][1][0] and (not rows[0][1][0] or widths[0] < widths[1]):
        rows, widths = rows[1:], widths[1:]
    if set(widths[1:]) == {widths[0] + 1} and not any(is_number(c[-1]) for _, c in rows[1:]):
        read, n = grid.rows, widths[0]

        def turned(row: Row) -> Row:
            return row[0], [*(row[1][n:] or [""]), *row[1][:n]]

        grid, rows = grid._replace(rows=lambda: (turned(x) for x in read())), [*map(turned, rows)]
    return Layout(grid, "incidence", None, rows) if is_incidence(rows, options) else None


@contextmanager
def rows_from(layout: Layout) -> Iterator[Iterator[Row]]:
    """Every row under the header."""
    with closing(layout.grid.rows()) as rows:
        yield dropwhile(lambda row: row[0] < layout.rows[0][0], rows) if layout.rows else iter(())


def as_table(layout: Layout) -> Table:
    grid, width = layout.grid, layout.width

    def chunks() -> Iterator[Chunk]:
        with rows_from(layout) as rows:
            while True:
                lines: list[int] = []
                cells: list[str] = []
                for line, row in islice(rows, _CHUNK_CELLS // width + 1):
                    lines.append(line)
                    cells += row if len(row) == width else _fit(layout, line, row, width)
                if not lines:
                    return
                flat = np.fromiter(cells, object, len(cells))
                yield _chunk(layout, np.array(lines, np.int32), flat)

    sample = [_fit(layout, line, row, width) for line, row in layout.rows]
    return Table(
        name=grid.name,
        header=layout.header,
        sample=[row for row in sample if any(row)],
        chunks=chunks,
        unit=grid.unit,
        is_from_r=grid.is_from_r,
        konect=grid.konect,
        details=grid.details | {"header": "yes" if layout.header else "none"},
    )


def _chunk(layout: Layout, lines: np.ndarray, flat: np.ndarray) -> Chunk:
    """The rows, but for blank ones, totals, and the header again, as where files were joined."""
    cells = flat.reshape(lines.size, -1)
    header = layout.header or [""]
    is_kept = np.ones(lines.size, dtype=bool)
    # One search of the joined cells is several times faster than a look at each.
    firsts = "\0".join(["", *cells[:, 0].tolist(), ""])
    padding = r"[\ufeff\x1a \t\xa0]*+"
    odd = set(re.findall(rf"\0({padding}(?:{re.escape(header[0])}{padding})?)(?=\0)", firsts))
    for cell in odd:
        for index in np.flatnonzero(cells[:, 0] == cell):
            row = [tidy(cell).strip("\x1a") for cell in cells[index]]
            is_kept[index] = any(row) and row != header
    first, *rest = map(tidy, cells[last := lines.size - 1 - int(is_kept[::-1].argmax())])
    is_sum = first.casefold().rstrip(":") in ("total", "totals", "grand total")
    if is_sum and layout.kind != "nodes" and all(is_number(x) or not x for x in rest):
        notify(
            f"{layout.grid.name}, {layout.grid.unit} {lines[last]} holds totals, and is ignored."
        )
        is_kept[last] = False
    cells = cells if is_kept.all() else cells[is_kept]
    return Chunk(lines[is_kept], lambda column: cells[:, column])


def _fit(layout: Layout, line: int, cells: list[str], width: int) -> list[str]:
    """The row at the table's width, where only empty cells make the difference."""
    filled = _trimmed(cells)
    if len(filled) != width and filled and filled[0].startswith(("#", "%", "\x1a")):
        filled = []
    # Without separators there is no telling which cell of a short row is the empty one.
    is_loose = layout.grid.details.get("separator") == "whitespace"
    if len(filled) > width or (is_loose and 0 < len(filled) < width):
        is_ragged = not layout.header and len({len(row) for _, row in layout.rows}) > 2
        lists = " If a row lists all of a node's partners, write one pair a row." * is_ragged
        if not layout.header and {width, len(filled)} == {2, 3}:
            lists = " If a third cell is a weight, pass `weight=2`."
        raise ValueError(
            f"{layout.grid.name}, {layout.grid.unit} {line}: the row has {len(filled)} cell(s) "
            f"and the table has {width} columns. Correct it; a cell that holds the separator "
            f"needs double quotes.{lists}"
        )
    return filled + [""] * (width - len(filled))


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() if cell.isascii() else tidy(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _first_rows(grid: Grid, n_cells: int) -> list[Row]:
    found: list[Row] = []
    with closing(grid.rows()) as rows:
        for line, cells in rows:
            if len(cells) > limits.MAX_NODES + 1:
                raise ValueError(
                    f"{grid.name}, {grid.unit} {line}: the row has {len(cells):,} cells; the limit "
                    f"is {limits.MAX_NODES:,}. Are its line breaks lost?"
                )
            if cells := _trimmed(cells):
                found.append((line, cells))
                n_cells -= len(cells)
            if n_cells < 0 and len(found) > 40:
                break
    return found


def _usual_width(rows: list[Row]) -> int:
    counts = Counter(len(cells) for _, cells in rows[len(rows) // 3 :])
    return max(counts, key=lambda width: (counts[width], width))


def _is_value(cell: str) -> bool:
    return len(cell) < 100 and (is_number(cell) or is_date(cell))


def _recurs(cells: list[str], body: list[Row]) -> bool:
    others = (row for _, row in body[:1000] if row != cells)
    return not (set(cells) - {""}).isdisjoint(chain.from_iterable(others))


def _is_data(cells: list[str], body: list[Row]) -> bool:
    """Whether a row is like those below it, and so is no title."""
    is_like_next = bool(body) and list(map(_is_value, cells)) == list(map(_is_value, body[0][1]))
    return all(cells) and is_like_next and (any(map(_is_value, cells)) or _recurs(cells, body))


def _is_edge_header(cells: list[str], options: Options, body: list[Row]) -> bool:
    keys = set(map(simplify, cells))
    chosen = [getattr(options, role) for role in ROLES]
    names = [x for given in chosen for x in (given if isinstance(given, list | tuple) else [given])]
    named = {
        simplify(part)
        for name in names
        if isinstance(name, str)
        for part in ([name] if simplify(name) in keys else name.split(","))
        if not part.strip().isdecimal()
    }
    if named and named <= keys and len(cells) > 1:
        return True
    nominates = any(is_among(stem, titles.NOMINEES) for stem in titles.families(cells))
    if not (titles.names_ends(cells) or nominates or titles.named_pair(cells, titles.LIKELY_PAIRS)):
        return False
    if any(map(_is_value, cells)):
        words = [cell for cell in cells if not _is_value(cell)]
        return bool(titles.named_pair(words, "source:target from:to")) and not _recurs(words, body)
    # Nodes may be called i and j, or node1 and node2.
    is_plain = not keys.isdisjoint(("source", "from", "sender"))
    return is_plain or _stands_out(cells, body) or not _recurs(cells, body)


def _has_periods(cells: list[str], body: list[Row], n_others: int = 2) -> bool:
    """Whether the row titles two columns of nodes, and then a column for each time."""
    times = {i for group in titles.periods(cells[:2000], are_titles=False).values() for i in group}
    others = [cell for i, cell in enumerate(cells) if cell and i not in times]
    if not (times and body) or len(others) < n_others or any(map(_is_value, others)):
        return False
    below = [row[i] for _, row in body[:50] for i in times if i < len(row) and row[i]]
    n_numbers = sum(
        is_number(cell) and not titles.periods([cell, cell], are_titles=False) for cell in below
    )
    is_named = titles.names_ends(others) or not (
        simplify(cells[0]) in titles.ID_TITLES or _recurs(others, body) or min(times) < n_others
    )
    return is_named and 2 * n_numbers > len(below) and len({cells[i] for i in times}) == len(times)


def _links_nodes(body: list[Row]) -> bool:
    """Whether the second column names others of the nodes in the first."""
    pairs = [cells[:2] for _, cells in body if len(cells) > 1 and cells[0] != cells[1]]
    firsts = {first for first, _ in pairs}
    n_links = sum(second in firsts for _, second in pairs)
    return n_links > len(pairs) / 4 and (len(firsts) < len(pairs) or not is_number(pairs[0][1]))


def _numbers_columns(first: list[str], body: list[Row]) -> bool:
    """Whether the row is the 0, 1, 2 that pandas writes over a frame without titles."""
    if len(body) < 2 or first != [str(number) for number in range(len(first))]:
        return False
    # It is an edge unless it is unlike some column: one of words, or of years or larger numbers.
    columns = zip(*(cells for _, cells in body), strict=False)
    return any(all(not is_number(c) or _LARGE.match(c) for c in column) for column in columns)


def _with_row_names(header: list[str], body: list[Row]) -> list[str]:
    """R writes no title over the row numbers."""
    counts_up = all(cells[0] == str(number) for number, (_, cells) in enumerate(body, 1))
    is_short = all(len(cells) == len(header) + 1 for _, cells in body)
    return ["", *header] if len(body) > 2 and is_short and counts_up else header


def _below_title(grid: Grid, rows: list[Row]) -> list[Row]:
    """The rows without the lines of prose above them."""
    width = _usual_width(rows)
    in_cells = grid.details.get("separator") != "whitespace"
    start = 0
    for index, (line, cells) in enumerate(rows[: min(30, len(rows) - 1)]):
        below = rows[index + 1 : index + 20]
        n_filled = sum(map(bool, cells))
        if cells[0].startswith(("#", "%")) and (len(cells) != width or _stands_out(cells, below)):
            is_title = True
        elif not cells[0] or _is_value(cells[0]) or _heads_matrix(cells, below):
            is_title = False
        elif in_cells:
            is_title = n_filled < width and (n_filled == 1 or cells[0].endswith(":"))
        else:
            is_apart = below[0][0] > line + 1
            is_prose = not _is_value(cells[min(1, len(cells) - 1)]) and all(
                _is_value(row[0]) for _, row in below
            )
            is_unlike = len(cells) != width or (is_prose and any(map(_is_value, cells)))
            is_title = (is_unlike and not _recurs(cells, below)) or (
                is_apart and _stands_out(cells, below)
            )
        if not is_title:
            break
        start = index + 1
    if start:
        notify(f"{grid.name} is read from {grid.unit} {rows[start][0]}, below what seems a title.")
    return rows[start:]


def _heads_matrix(cells: list[str], below: list[Row]) -> bool:
    return len(cells) > 1 and all(row[0] in cells for _, row in below[: len(cells)])


def _stands_out(first: list[str], body: list[Row]) -> bool:
    """Whether the first row holds titles: usual ones, or words over columns of values."""
    if any(map(_is_value, first)):
        return not _is_value(first[0]) and _has_periods(first, body, n_others=1)
    for column in range(len(first)):
        below = [cells[column] for _, cells in body[:50] if len(cells) > column]
        if 2 * sum(map(_is_value, below)) > len(below) and first[column].casefold() not in BLANKS:
            return True
    titled = {column for role in titles.USUAL for column in usual_columns(first, role)}
    are_nouns = all(is_among(cell, titles.ACTORS | titles.EVENTS) for cell in first)
    return (are_nouns and not _recurs(first, body)) or any(len(first[i]) > 2 for i in titled)
