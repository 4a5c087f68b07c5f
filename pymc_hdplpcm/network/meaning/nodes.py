"""Node tables: names, attributes, and when each node is there."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.network.meaning import spells
from pymc_hdplpcm.network.meaning.codes import without_codes
from pymc_hdplpcm.network.meaning.layers import TEXT, BadValue, Column, Layer, Spans
from pymc_hdplpcm.network.meaning.names import NameBook, as_text
from pymc_hdplpcm.network.meaning.numerals import BLANKS, parse_numbers
from pymc_hdplpcm.network.meaning.tables import Table
from pymc_hdplpcm.network.meaning.titles import ID_TITLES, simplify, usual_columns
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify


def node_layer(table: Table, networks: Sequence[Layer], options: Options) -> Layer:
    """The table as a layer without edges. It gives its names to matrices that have none."""
    titles = table.header or [f"column {i}" for i in range(table.width)]
    chunks = list(table.chunks())
    if not any(chunk.lines.size for chunk in chunks):
        raise ValueError(f"The node table {table.name} has no rows.")
    lines = np.concatenate([chunk.lines for chunk in chunks])
    columns = [
        pd.concat([pd.Series(chunk.column(i)) for chunk in chunks], ignore_index=True)
        for i in range(len(titles))
    ]

    def locate(row: int) -> str:
        return f"{table.name}, {table.unit} {lines[row]}"

    simple = [simplify(title) for title in titles]
    known = {name for layer in networks for name in layer.names}
    ids = [simple.index(title) for title in ID_TITLES if title in simple]
    ends = [simplify(title) for layer in networks for title in layer.titles]
    ids = ids or [0, *(simple.index(title) for title in ends if title in simple)]
    texts = set(map(as_text, known))
    matches = {i: len(texts & set(map(as_text, columns[i]))) for i in ids}
    # NodeXL numbers the rows under "ID", beside the names that its edges use.
    is_named = any(layer.has_names for layer in networks)
    id_column = max(ids, key=matches.__getitem__) if is_named else ids[0]
    book = NameBook(table.name, to_text=all(isinstance(name, str) for name in known))
    numbers = book.number(columns[id_column])
    if "" in book.names:
        row = int((numbers == book.names.index("")).argmax())
        raise ValueError(f"{locate(row)}: the node is empty. Fill it in, or remove the row.")
    layer = Layer(name=table.name, kind="nodes", names=book.names)
    roles = _time_columns(titles, table.sample, options)
    if not roles and len(layer.names) < numbers.size:
        # Nodes that recur do so from time to time.
        clocks = {simplify(x.when.start.title) for x in networks if x.when} - {""}
        roles = [i for i, key in enumerate(simple) if key in clocks and i != id_column][:1]
    rows: Any = slice(None)
    if roles:
        start, *end = (Column.of(columns[i], locate, titles[i]) for i in roles)
        excludes = True if simple[roles[-1]] == "terminus" else None
        layer.members, when = numbers, Spans(start, end[0] if end else None, excludes)
        if spells.is_set(start, "time", are_labels=bool(end) or options.order is not None):
            rows, when, _ = spells.from_sets(start, "time")
            layer.members = numbers[rows]
        layer.members_when = without_codes(when, options) if when.end else when
    elif len(layer.names) < numbers.size:
        row = int(pd.Series(numbers).duplicated().argmax())
        raise ValueError(
            f"{locate(row)}: the node {layer.names[numbers[row]]!r} is listed twice. List each "
            "once, with its id in the first column or under 'id'."
        )
    layer.attributes = pd.DataFrame(
        {
            titles[i]: column if table.in_memory else _typed(column, options)
            for i, column in enumerate(columns)
            if titles[i] and i != id_column and i not in roles
        },
        index=range(numbers.size),
    ).set_axis([layer.names[number] for number in numbers])
    layer.member_attributes = layer.attributes.iloc[rows] if roles else None
    _match(layer, networks, known)
    return layer


def _time_columns(titles: list[str], sample: list[list[str]], options: Options) -> list[int]:
    start, end = usual_columns(titles, "start"), usual_columns(titles, "end")
    if start and end:
        return [start[0], end[0]]
    # A pupil's "year" or "period" is as likely an attribute, unless the edges' time is so named.
    plain = ("time", "t", "timestamp", "date", "wave", "snapshot", "season", simplify(options.time))
    sets = ("timeset", "interval", "timeinterval")
    has_sets = [any(cell.startswith("<") for cell in cells) for cells in zip(*sample, strict=True)]
    keys = enumerate(map(simplify, titles))
    return [i for i, key in keys if key in plain or (key in sets and has_sets[i])][:1]


def _typed(column: pd.Series, options: Options) -> Any:
    """Numbers where every filled cell is one, and otherwise text as typed."""
    texts = np.array([as_text(cell) for cell in column], dtype=TEXT)
    is_filled = np.array([text.casefold() not in BLANKS for text in texts.tolist()])
    try:
        numbers = parse_numbers(texts, options.decimal)
    except BadValue:
        numbers = np.full(texts.size, np.nan)
    is_padded = any(text[:1] == "0" and text[1:2].isdigit() for text in texts.tolist())
    if is_padded or not is_filled.any() or not np.isfinite(numbers[is_filled]).all():
        return [text or None for text in texts.tolist()]
    is_whole = is_filled.all() and not (numbers % 1).any() and np.abs(numbers).max() < 2**53
    return numbers.astype(np.int64) if is_whole else numbers


def _match(table: Layer, networks: Sequence[Layer], known: set[Hashable]) -> None:
    if not any(layer.has_names for layer in networks) and known != set(table.names):
        if len(table.names) != len(known):
            raise ValueError(
                f"{table.name} lists {len(table.names)} nodes, and the matrices have "
                f"{len(known)} rows. List one node a row, in their order."
            )
        for layer in networks:
            layer.names, layer.has_names = table.names, True
    elif known.isdisjoint(table.names):
        raise ValueError(
            f"None of the nodes of {table.name}, such as {table.names[0]!r}, is in the network. "
            "Put the ids in its first column or under 'id'."
        )


def notify_unused(tables: Sequence[Layer], networks: Sequence[Layer], options: Options) -> None:
    known = {name for layer in networks for name in layer.names}
    unused = {name for table in tables if not table.is_timed for name in table.names} - known
    if unused and not options.keep_isolates:
        notify(
            f"{len(unused)} node(s) of the node table are in no snapshot and were left out. Pass "
            "`keep_isolates=True` to keep them."
        )
