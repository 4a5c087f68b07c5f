"""An adjacency matrix, with or without names, read a row at a time."""

from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.adjacency import finish, gone, keep, named_layer
from pymc_hdplpcm.network.meaning.layers import TEXT, Column, Layer
from pymc_hdplpcm.network.meaning.layout import Layout, rows_from
from pymc_hdplpcm.network.meaning.names import tidy
from pymc_hdplpcm.network.meaning.numerals import column_weights, is_number, parse_numbers
from pymc_hdplpcm.network.meaning.squares import (
    are_two_sets,
    fillers,
    is_remark,
    is_total,
    name_column,
    spellings,
)
from pymc_hdplpcm.network.meaning.tables import Row
from pymc_hdplpcm.network.options import Options, as_codes
from pymc_hdplpcm.notices import notify

_ZEROS = frozenset({"0", "0.0", "0,0", "0.000000000000000000e+00"})


class _Row(NamedTuple):
    """A row's first cell, and the others that are not plain zeros, by position."""

    line: int
    first: str
    length: int
    positions: NDArray[np.int32]
    cells: list[str]


def matrix_layer(layout: Layout, options: Options) -> Layer:
    grid = layout.grid
    top, rows = _read_rows(layout, options)
    has_header, has_stub = _margins(top, rows, options)
    body = rows[has_header:]
    stubs = [row.first for row in body] if has_stub else None
    size = _n_columns(layout, top if has_header else None, stubs, body, options)
    titles = (top[1:] if len(top) > size else top) if has_header else None
    layer, place = named_layer(grid.name, (len(body), size), stubs, titles)
    layer.details = grid.details | layer.details

    sources, targets, cells = [], [], []
    for i, row in enumerate(_without_empty_edge(body, size + has_stub)):
        n_cells = row.length - has_stub
        is_cut = n_cells < size and grid.unit == "line" and not _is_triangle(body)
        if n_cells > size or is_cut:
            raise ValueError(
                f"{grid.name}, {grid.unit} {row.line}: the row has {n_cells} values, and the "
                f"matrix has {size} columns. Correct it."
            )
        skip = int(has_stub and row.positions.size > 0 and row.positions[0] == 0)
        columns = np.concatenate([row.positions[skip:] - has_stub, np.arange(n_cells, size)])
        sources.append(np.full(columns.size, i, dtype=np.int32))
        targets.append(place[columns])
        cells += row.cells[skip:] + [""] * (size - n_cells)
    layer.source, layer.target = source, target = np.concatenate(sources), np.concatenate(targets)
    # People put all sorts of marks on the diagonal, and a cross for attending.
    for index in np.flatnonzero(source == target):
        cells[index] = cells[index] if is_number(cells[index]) else "0"
    if layer.modes:
        cells = ["1" if cell in ("x", "X") else cell for cell in cells]

    column = Column.of(cells, lambda i: f"{grid.name}, {grid.unit} {body[source[i]].line}")
    values, is_absent = column_weights(column, grid.name, grid.details, options, blanks=True)
    layer.weight = values[column.codes]
    is_gone = gone(layer, is_absent[column.codes])
    is_blank = (column.values == "")[column.codes]
    if layer.modes:
        layer.weight[is_blank] = 0
    elif "" not in as_codes(options.missing) + as_codes(options.absent):
        _fill_blanks(layer, is_blank)
    return finish(layer, is_gone, options)


def _n_columns(
    layout: Layout,
    top: list[str] | None,
    stubs: list[str] | None,
    body: list[_Row],
    options: Options,
) -> int:
    """As many as there are rows, unless the columns are another kind of node."""
    size, has_stub = len(body), stubs is not None
    longest = max(row.length for row in body) - has_stub
    if top and stubs and (options.project or are_two_sets(stubs, top[1:])):
        return len(top) - (not top[0] or len(top) >= longest + 1)
    longest = max(longest, len(top or ()) - has_stub)
    if longest == size or len(top or ()) == size or _is_triangle(body):
        return size
    if options.project:
        return longest
    grid, odd = layout.grid, next((row for row in body if row.length != body[0].length), None)
    where = f", {grid.unit} {odd.line}" if odd and body[0].length - has_stub == size else ""
    raise ValueError(
        f"{grid.name}{where}: the matrix is not square, with {size} rows and {longest} columns. "
        "Give one matrix a file. Pass `format='edges'` if it is an edge list, or `project='rows'` "
        "if it is two-mode data."
    )


def _read_rows(layout: Layout, options: Options) -> tuple[list[str], list[_Row]]:
    """The top row and all rows, with names on the left, and without remarks or totals."""
    name, top, column = layout.grid.name, layout.rows[0][1], name_column(layout.rows)
    width = max(len(cells) for _, cells in layout.rows)
    # R writes no title over the names of the rows.
    lacks_corner = column == 0 and width == len(top) + 1 and bool(top[0])

    def read(columns: list[int] | None) -> tuple[list[str], list[_Row]]:
        def pick(line: int, cells: list[str]) -> Row:
            cells = [""] * (lacks_corner and line == layout.rows[0][0]) + cells + [""] * width
            return line, [cells[i] for i in columns or ()]

        with rows_from(layout) as found:
            rows = list(_sparse_rows(name, starmap(pick, found) if columns else found, options))
        return pick(*layout.rows[0])[1] if columns else top, rows

    columns = [width - 1, *range(width - 1)] if column == -1 else list(range(width))
    titles, rows = read(columns if column == -1 or lacks_corner else None)
    n_read = len(rows)
    while len(rows) > 2 and _sums_up(titles, rows):
        notify(f"{name}, {layout.grid.unit} {rows.pop().line} holds totals, and is ignored.")
    names = {row.first.casefold() for row in rows[1:]}
    has_spare = column is not None and len(titles) == width > len(rows)
    extras = {
        i: title
        for i, title in list(zip(columns, titles, strict=False))[1:]
        if names.isdisjoint(spellings([title]))
        and (is_total(title) or is_remark(title) or (has_spare and not _has_numbers(layout, i)))
    }
    if not extras:
        return titles, rows
    notify(f"The column(s) {list(extras.values())} of {name} are no nodes; ignored.")
    titles, again = read([i for i in columns if i not in extras])
    return titles, again[: len(again) - n_read + len(rows)]


def _has_numbers(layout: Layout, column: int) -> bool:
    return any(is_number(x) for _, cells in layout.rows[1:] for x in cells[column : column + 1])


def _sums_up(top: list[str], rows: list[_Row]) -> bool:
    """Whether the last row holds totals, and is no node that is called Total or All."""
    last = rows[-1]
    if is_total(last.first) and last.first not in top:
        return True
    is_extra = len(rows) > last.length and (not last.first or is_number(last.first))
    if not (is_extra or is_total(last.first)):
        return False
    width = max(row.length for row in rows)
    sums = np.zeros((2, width))
    for row in rows[not is_number(last.first) :]:
        numbers = parse_numbers(np.array(row.cells, dtype=TEXT), ".")
        sums[int(row is last), row.positions] += np.nan_to_num(numbers)
    is_sum = bool(sums[1, 1:].any()) and np.allclose(sums[0, 1:], sums[1, 1:], rtol=0.01)
    if not is_sum and "total" in last.first.casefold():
        notify(f"The row {last.first!r} is not the sum of the others, so it is read as a node.")
    return is_sum


def _sparse_rows(name: str, rows: Iterator[Row], options: Options) -> Iterator[_Row]:
    zeros = _ZEROS - {*as_codes(options.missing), *as_codes(options.absent)}
    shared: dict[str, str] = {}
    for line, cells in rows:
        if any(map(str.strip, cells)):
            limits.check_size(n_nodes=len(cells) - 1, name=name)
            positions = [i for i, cell in enumerate(cells) if cell not in zeros]
            others = [shared.setdefault(cells[i], cells[i].strip()) for i in positions]
            yield _Row(line, tidy(cells[0]), len(cells), np.array(positions, np.int32), others)


def _without_empty_edge(rows: list[_Row], size: int) -> list[_Row]:
    """The rows without the empty cells past `size`, which spreadsheets leave."""
    trimmed = []
    for row in rows:
        n_kept = int(np.searchsorted(row.positions, size))
        if not any(row.cells[n_kept:]) and len(row.cells) - n_kept == row.length - size:
            row = _Row(row.line, row.first, size, row.positions[:n_kept], row.cells[:n_kept])
        trimmed.append(row)
    return trimmed


def _margins(top: list[str], rows: list[_Row], options: Options) -> tuple[bool, bool]:
    """Whether names stand above the matrix, and to its left. Trims `rows` to the width found."""
    codes = fillers(options)

    def are_names(cells: Sequence[str]) -> bool:
        n_words = sum(not is_number(cell) and cell.casefold() not in codes for cell in cells)
        return 2 * n_words > len(cells)

    stubs = [row.first for row in rows[1:]]
    is_distinct = len(set(stubs)) == len(stubs) > 1
    is_named = {stub.casefold() for stub in stubs} <= spellings(top)
    is_cornered = not is_number(top[0]) or len(top) == len(stubs) or len(stubs) > 3
    is_echoed = is_distinct and is_named and is_cornered and len(top) <= len(rows)
    has_stub = are_names(stubs) or is_echoed
    is_one_more = len(top) == len(rows) - 1 and len(set(top)) == len(top)
    has_header = is_echoed or are_names(top[1:]) or is_one_more
    if options.header is not None:
        has_header = options.header
    has_stub |= has_header and is_distinct and not top[0]
    rows[:] = _without_empty_edge(rows, len(rows) - has_header + has_stub)
    return has_header, has_stub


def _is_triangle(rows: list[_Row]) -> bool:
    """Whether only the lower half is written out."""
    return all(row.length == rows[0].length + i for i, row in enumerate(rows))


def _fill_blanks(layer: Layer, is_blank: NDArray[np.bool_]) -> None:
    """Empty cells are the other half of a triangle, or zeros where none is written, or unknown."""
    if not is_blank.any():
        return
    n_pairs = len(layer.names) * (len(layer.names) - 1) // 2
    is_upper, is_lower = layer.source < layer.target, layer.source > layer.target
    has_zeros = (is_upper | is_lower).sum() < 2 * n_pairs or (
        layer.weight[is_upper | is_lower] == 0
    ).any()
    for half, other in ((is_upper, is_lower), (is_lower, is_upper)):
        if (is_blank & half).sum() == n_pairs == is_blank.sum():
            notify(f"{layer.name} holds half a matrix, and is read as symmetric.")
            keep(layer, other)
            ends: Any = (layer.source, layer.target)
            layer.source, layer.target = np.concatenate(ends), np.concatenate(ends[::-1])
            layer.weight = np.tile(layer.weight, 2)
            return
    if has_zeros:
        notify(f"The {is_blank.sum()} empty cell(s) of {layer.name} are read as not observed.")
    else:
        notify(f"The empty cells of {layer.name} are read as no tie. If not, pass `missing=''`.")
        layer.weight[is_blank] = 0
