"""Which files, sheets and objects make the network, and which list its nodes."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pymc_hdplpcm.io.formats import open_source
from pymc_hdplpcm.io.formats.sources import Source, distinguishing_parts, find_sources
from pymc_hdplpcm.network.meaning.adjacency import settle_direction
from pymc_hdplpcm.network.meaning.edges import edge_layers
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.layout import Layout, as_table, find_layout
from pymc_hdplpcm.network.meaning.matrices import matrix_layer
from pymc_hdplpcm.network.meaning.names import as_text, known_order, pattern_of
from pymc_hdplpcm.network.meaning.tables import Grid, Table
from pymc_hdplpcm.network.meaning.times import is_date
from pymc_hdplpcm.network.meaning.titles import EVENTS, ID_TITLES, is_among, simplify
from pymc_hdplpcm.network.options import Options, Paths
from pymc_hdplpcm.notices import notify

_NODE_FILE = re.compile(r"(?<![a-z])(nodes?|nodelist|vertices|metadata|attributes)(?![a-z])", re.I)
_SAMPLE_CELLS = 300_000
_DESCRIPTIONS = {"edges": "edge list", "list": "edge list", "nodes": "node table"}


class _Item(NamedTuple):
    name: str
    kind: str
    content: Layer | Layout | Table
    is_found: bool
    is_object: bool

    @property
    def description(self) -> str:
        return _DESCRIPTIONS.get(self.kind, self.kind)

    def table(self) -> Table:
        if self.kind == "empty":
            raise ValueError(f"{self.name} is empty: there is nothing to read.")
        if isinstance(self.content, Layer):
            raise ValueError(f"{self.name} is a {self.description} file, not a table.")
        return self.content if isinstance(self.content, Table) else as_table(self.content)


def read_layers(paths: Paths, options: Options) -> tuple[list[Layer], list[Table]]:
    """The networks in the files, and the node tables among them."""
    sources = find_sources(paths)
    n_cells = _SAMPLE_CELLS // len(sources)
    items = [item for source in sources for item in _open(source, options, n_cells)]
    if empty := [item.name for item in items if item.kind == "empty"]:
        if len(empty) == len(items):
            raise ValueError(f"{empty[0]} is empty: there is nothing to read.")
        notify(f"Left out as empty: {', '.join(empty)}.")
        items = [item for item in items if item.kind != "empty"]
    is_two_mode = all(item.kind in ("incidence", "nodes") for item in items) or options.project
    items = [_as_incidence(item, bool(is_two_mode)) for item in items]
    tables = [item for item in items if len(items) > 1 and _is_node_table(item)]
    items = _networks([item for item in items if not any(item is other for other in tables)])
    if len(items) == 1 and items[0].kind == "nodes" and _lists_events(items[0]):
        items = [items[0]._replace(kind="edges")]
    if not items or items[0].kind == "nodes":
        raise ValueError(
            f"{(items or tables)[0].name} seems to list nodes, not edges. Give it as `nodes=` "
            "beside an edge list, or name its columns with `source=` and `target=`. If it is a "
            "two-mode matrix, pass `project='rows'`."
        )
    if options.order is None:
        _doubt_objects([item.name for item in items if item.is_object])
    if items[0].description == "edge list":
        layers = edge_layers([_edge_table(item) for item in items], options)
    else:
        layers = [
            matrix_layer(content, options) if isinstance(content, Layout) else content
            for content in (item.content for item in items)
            if not isinstance(content, Table)
        ]
    if items[0].kind == "matrix":
        _require_same_size(layers)
        if not options.project:
            settle_direction(layers)
    elif items[0].kind in ("GEXF", "GraphML", "GML", "JSON") and options.label is None:
        _prefer_labels(layers, always=items[0].kind == "GML")
    for layer in layers:
        layer.details = {"format": items[0].description} | layer.details
    return layers, [item.table() for item in tables]


def read_node_tables(paths: Paths, options: Options) -> list[Table]:
    plain = Options(encoding=options.encoding, format="edges")
    items = [item for source in find_sources(paths) for item in _open(source, plain, 10_000)]
    return [_with_id_header(item).table() for item in items]


def _with_id_header(item: _Item) -> _Item:
    layout = item.content
    if isinstance(layout, Layout) and set(ID_TITLES).isdisjoint(map(simplify, layout.header or ())):
        for below, (_, cells) in enumerate(layout.rows[:3], 1):
            if not set(ID_TITLES).isdisjoint(map(simplify, cells)):
                headed = layout._replace(header=cells, rows=layout.rows[below:])
                return item._replace(content=headed)
    return item


def _open(source: Source, options: Options, n_cells: int) -> list[_Item]:
    form, contents = open_source(source, options)
    items = []
    for content in contents:
        kind: str = "matrix" if isinstance(content, Layer) and content.kind == "matrix" else form
        held: Layer | Layout | Table
        if isinstance(content, Grid):
            held = find_layout(content, options, n_cells)
            kind = held.kind
        elif isinstance(content, Table):
            layout = content.grid and find_layout(content.grid, options, min(n_cells, 20_000))
            kind = layout.kind if layout and layout.kind != "empty" else "edges"
            held = layout if layout and kind in ("matrix", "incidence") else content
        else:
            held = content
        if form and kind != form:
            content.details["file"] = form
        name = content.name.replace(source.name, source.bare_name)
        is_part = len(contents) > 1
        items.append(_Item(name, kind, held, source.is_found or is_part, is_part and form == "R"))
    return items


def _as_incidence(item: _Item, is_two_mode: bool) -> _Item:
    """Beside a network, rows with ones and zeros under other names are the nodes' traits."""
    if item.kind != "incidence" or not isinstance(layout := item.content, Layout):
        return item
    if is_two_mode and not _NODE_FILE.search(Path(item.name).name):
        return item._replace(kind="matrix")
    table = layout._replace(header=layout.rows[0][1], rows=layout.rows[1:])
    return item._replace(kind="list", content=table)


def _lists_events(item: _Item) -> bool:
    """On its own, a table of people and what they attended is two-mode data."""
    return any(is_among(title, EVENTS) for title in item.table().header or ())


def _is_node_table(item: _Item) -> bool:
    is_so_named = _NODE_FILE.search(Path(item.name).name) is not None
    return item.kind == "nodes" or (item.kind == "list" and is_so_named)


def _networks(items: list[_Item]) -> list[_Item]:
    """The items without the stray tables that were found beside plain networks."""
    plain = [item for item in items if item.kind != "list"]
    patterns = {pattern_of(item.name) for item in plain}
    endings = {Path(item.name).suffix for item in plain if item.kind == "edges"} - {""}
    found = [item.name for item in items if plain and item.kind == "list" and item.is_found]
    strays = [x for x in found if pattern_of(x) not in patterns and Path(x).suffix not in endings]
    if strays:
        notify(f"Skipped as holding no network like the others: {', '.join(strays)}.")
    items = [item for item in items if item.name not in strays]
    if others := [item for item in items if item.description != items[0].description]:
        raise ValueError(
            f"The files are of mixed kinds: {items[0].name} ({items[0].description}) and "
            f"{others[0].name} ({others[0].description}). Choose one kind with a pattern such as "
            f"'{pattern_of(Path(items[0].name).name)}', or one sheet or object with "
            "`sheet=`, or state the kind with `format=`."
        )
    return items


def _doubt_objects(names: list[str]) -> None:
    """R keeps covariates beside the ties, in the same form. Snapshots are named as a series."""
    parts = distinguishing_parts(names) if len(names) > 1 else []
    if known_order(parts) is None and not all(map(is_date, parts)):
        doubt = f"The R objects {', '.join(parts)} may not all be snapshots. Pick the ties with "
        doubt += "`sheet=`, by a name or a pattern such as 'wave*', or list them all in `order=`."
        if any("/" in part for part in parts):
            raise ValueError(doubt)
        notify(doubt)


def _edge_table(item: _Item) -> Table:
    table = item.table()
    if table.width < 2:
        raise ValueError(
            f"{table.name} has one column, and an edge needs two. If another mark sets off its "
            "cells, name it with `separator=`."
        )
    if table.header is None and not any(any(c.isdigit() for c in cell) for cell in table.sample[0]):
        later = {cell for row in table.sample[1:] for cell in row}
        if later and later.isdisjoint(table.sample[0]):
            notify(
                f"The first row of {table.name}, {table.sample[0]}, is read as an edge. If it "
                "names the columns, pass `header=True`."
            )
    return table


def _require_same_size(layers: Sequence[Layer]) -> None:
    first = layers[0]
    for layer in layers:
        if len(layer.names) != len(first.names) and not (layer.has_names and first.has_names):
            raise ValueError(
                f"{first.name} has {len(first.names)} rows and {layer.name} has "
                f"{len(layer.names)}. Matrices of different sizes need names to match their nodes."
            )
        if layer.has_names != first.has_names and set(layer.names) != set(first.names):
            raise ValueError(
                f"Only one of {first.name} and {layer.name} names its nodes. Name them in all "
                "matrices or in none."
            )


def _prefer_labels(layers: list[Layer], *, always: bool) -> None:
    """Gephi and igraph number the nodes anew in each file, so there the labels tell who is who."""
    for layer in layers:
        numbers = {str(name).removeprefix("n") for name in layer.names}
        if not always and not numbers <= set(map(str, range(len(numbers) + 1))):
            return
    frames = [pd.DataFrame(layer.attributes) for layer in layers]
    for key in ("name", "label"):
        labels = [[as_text(label) for label in frame[key]] for frame in frames if key in frame]
        if sum(len(set(names) - {""}) == len(names) for names in labels) == len(layers):
            for layer, frame, names in zip(layers, frames, labels, strict=True):
                layer.names, layer.attributes = [*names], frame.set_axis(names)
                layer.details["names"] = f"from the attribute {key!r}"
            return
