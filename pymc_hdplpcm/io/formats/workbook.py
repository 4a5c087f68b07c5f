"""Rows of cells from xlsx workbooks, NodeXL's among them."""

import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import chain, dropwhile, islice
from typing import Any

from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.tables import Grid, Row
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify

# NodeXL's other sheets hold groups and figures. These two have a banner above their header.
_NODEXL = {"Edges": "Vertex 1", "Vertices": "Vertex"}
_SKIPPED = ["", ""]


def workbook_grids(source: Source, options: Options) -> list[Grid]:
    """A grid for each visible sheet that holds anything, or for the one that was asked for."""
    with _workbook(source) as book:
        titles = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        is_nodexl = _NODEXL.keys() <= set(titles) and _is_nodexl(book, source, options)
        titles = list(_NODEXL) if is_nodexl else titles
        if options.sheet is not None:
            if options.sheet not in book.sheetnames:
                raise ValueError(
                    f"`sheet={options.sheet!r}` is not in {source.name}, which has {titles}."
                )
            titles = [options.sheet]
    grids = []
    for title in titles:

        def rows(title: str = title) -> Generator[Row, None, None]:
            with _workbook(source) as book:
                book[title].reset_dimensions()  # Some programs state a wrong size.
                cells = book[title].iter_rows(values_only=True)
                texts = _without_margin([as_text(cell) for cell in row] for row in cells)
                numbered: Iterator[Row] = enumerate(texts, 1)
                if is_nodexl and title in _NODEXL:
                    numbered = _nodexl_rows(numbered, _NODEXL[title])
                for number, row in numbered:
                    yield number, [] if row and row[0].startswith("# ") else row

        with closing(rows()) as found:
            if any(any(cells) for _, cells in found):
                grids.append(Grid(f"{source.name}/{title}", rows, {"sheet": title}, [], "row"))
    if not grids:
        raise ValueError(f"{source.name} is empty: there is nothing to read.")
    if is_nodexl and any(cells == _SKIPPED for _, cells in grids[0].rows()):
        notify(f"Rows of {source.name} whose Visibility is Skip are left out, as in NodeXL.")
    return grids if len(grids) > 1 else [grids[0]._replace(name=source.name)]


def _is_nodexl(book: Any, source: Source, options: Options) -> bool:
    top = book["Edges"].iter_rows(max_row=30, max_col=30, values_only=True)
    cells = {as_text(cell) for row in top for cell in row}
    if "Vertex 1" not in cells and "Visual Properties" in cells and options.sheet is None:
        raise ValueError(
            f"{source.name} is a NodeXL workbook, but its sheet Edges has no column 'Vertex 1'. "
            "Restore that title, or pass `sheet='Edges'` with `source=` and `target=`."
        )
    return "Vertex 1" in cells


def _nodexl_rows(rows: Iterator[Row], key: str) -> Iterator[Row]:
    """The header and the rows that name a vertex; nothing if there are none."""
    rows = dropwhile(lambda row: key not in row[1], rows)
    top = [(number, header) for number, header in islice(rows, 1)]
    header = top[0][1] if top else []
    for number, row in rows:
        cells = dict(zip(header, row, strict=False))
        if cells.get(key):
            is_skipped = key != "Vertex" and cells.get("Visibility", "").casefold() in ("skip", "0")
            yield from top
            yield number, _SKIPPED if is_skipped else row
            top = []


def _without_margin(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """The rows without the empty columns to the left of a table."""
    head = list(islice(rows, 200))
    starts = (next(i for i, cell in enumerate(row) if cell) for row in head if any(row))
    margin = min(starts, default=0)
    for row in chain(head, rows):
        yield row if any(row[:margin]) else row[margin:]


@contextmanager
def _workbook(source: Source) -> Iterator[Any]:
    from openpyxl import load_workbook

    with source.open() as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
            source.check_unpacked(size)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # About styles and the like, which are not read.
                book = load_workbook(stream, read_only=True, data_only=True)
            with closing(book):
                yield book
        except (KeyError, SyntaxError, OSError) as error:
            raise ValueError(
                f"{source.name} is not a readable xlsx workbook ({error}). Save it again."
            ) from error
