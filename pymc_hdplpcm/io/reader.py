"""`read_network`: from what people have to a DynamicNetwork."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.io.catalog import read_layers, read_node_tables
from pymc_hdplpcm.io.formats.sources import distinguishing_parts
from pymc_hdplpcm.network import DynamicNetwork, limits
from pymc_hdplpcm.network.meaning.durations import parse_window
from pymc_hdplpcm.network.meaning.layers import Column, Layer, Spans
from pymc_hdplpcm.network.meaning.names import known_order, natural_key
from pymc_hdplpcm.network.meaning.nodes import node_layer, notify_unused
from pymc_hdplpcm.network.meaning.tables import Table, frame_table
from pymc_hdplpcm.network.meaning.times import is_date
from pymc_hdplpcm.network.objects import gathered, holds_records, is_timed, record_layers
from pymc_hdplpcm.network.options import Codes, ColumnChoice, Options, Paths, Width
from pymc_hdplpcm.network.snapshots.assembly import assemble
from pymc_hdplpcm.network.snapshots.projection import settle_modes
from pymc_hdplpcm.network.snapshots.schedule import by_time
from pymc_hdplpcm.notices import notify

Reading = tuple[DynamicNetwork, dict[str, dict[str, str]], str]


def read_network(
    paths: Paths,
    *,
    window: Width = None,
    min_weight: float | None = None,
    directed: bool = False,
    keep_isolates: bool = False,
    source: ColumnChoice = None,
    target: ColumnChoice = None,
    time: ColumnChoice = None,
    weight: ColumnChoice = None,
    start: ColumnChoice = None,
    end: ColumnChoice = None,
    duration: ColumnChoice = None,
    change: ColumnChoice = None,
    duration_unit: str | None = None,
    exclusive_end: bool | None = None,
    split: str | bool | None = None,
    project: str | bool | None = None,
    agreement: ColumnChoice = None,
    max_majority: float = 0.9,
    min_turnout: float = 0.25,
    missing: Codes = None,
    absent: Codes = None,
    signed: bool = False,
    nodes: Paths | pd.DataFrame | None = None,
    label: str | None = None,
    order: Sequence[Hashable] | None = None,
    dayfirst: bool | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> DynamicNetwork:
    """Read a dynamic network from edge lists, matrices or graph files.

    A node that a snapshot does not mention is absent from it. Repeated rows add up.

    Parameters
    ----------
    paths
        A file, a folder, a pattern such as ``"wave*.csv"``, or a list of them. Files without
        times are one snapshot each. A frame of edges or a list of graphs is taken too.
    window
        The width of a snapshot: a number in the times' own unit, or a duration such as "15min",
        "1h", "1D", "1W", "1M" (a calendar month) or "5Y". By default each distinct time is one.
    min_weight
        Drop a pair whose weights in a snapshot add up to less, as if its rows were not there.
    directed
        Keep the directions. Otherwise a directed source is symmetrised, with a notice.
    keep_isolates
        Count a node as present, without ties, in the snapshots that do not mention it.
    source, target, time, weight, start, end, duration, change
        Columns by name, or by number from 0; `change` says whether a row adds or removes a tie.
        The default finds them, and False ignores such a column. A list gives several targets to
        a row, the parts of a date, or a column of weights for each time.
    duration_unit
        The unit of the durations, such as "s" or "days", where their title gives none.
    exclusive_end
        Whether a tie is over at its end. By default that holds for a column called terminus.
    split
        The mark between several names in a cell, or False if each cell is one name.
    project
        For two-mode data, the mode to keep: "source" or "target", "rows" or "columns", or a
        column's title. A tie counts the partners that two nodes share in a snapshot. False takes
        both modes as one set of nodes.
    agreement
        With `project`, the column of votes or ratings. A tie is then the share of the ballots that
        both nodes voted on in which they voted alike, and is unobserved if there are none.
    max_majority, min_turnout
        With `agreement`, leave out the ballots where a larger share voted alike, and then the
        members with under this share of the median member's votes in a snapshot.
    missing, absent
        One code or several: for a weight, a vote, a partner or a time that is not known, and in a
        matrix for a node that was not there.
    signed
        Take negative weights as values, not as mistakes.
    nodes
        A node table, as a path or a frame: an id, attributes, and optionally a time or a start and
        an end, for presence and for attributes that change. Several tables list the nodes of as
        many files.
    label
        The node attribute to use as the name.
    order
        The snapshots' labels in their order.
    dayfirst, time_format
        Whether 03/04/2020 is in April; or the dates' exact `strptime` format.
    timezone
        Whose midnight counts for Unix times and times with an offset. The default is UTC.
    decimal, format, encoding, separator, header, sheet
        Override what is detected: "." or ","; "edges" or "matrix"; the text encoding; the mark
        between cells; whether the first row names the columns; the one sheet to read, or the
        objects of an R file, as in "ties", "study$ties" or "wave*".

    Examples
    --------
    >>> rows = {"from": ["Ann", "Bo"], "to": ["Bo", "Cy"], "year": [2001, 2002]}
    >>> pd.DataFrame(rows).to_csv("ties.csv", index=False)
    >>> network = hdp.read_network("ties.csv")
    >>> network.nodes, network.times
    (['Ann', 'Bo', 'Cy'], [2001, 2002])
    """
    choices = dict(locals())
    return read(choices.pop("paths"), **choices)[0]


def read(paths: Paths, *, nodes: Paths | pd.DataFrame | None = None, **choices: Any) -> Reading:
    """The network, what was taken from each source, and how time was cut."""
    options = Options(**choices)
    parse_window(options.window)  # A mistyped window should not wait for a large file.
    tables: list[Table] = []
    paths = gathered(paths, sort=False)
    if holds_records(paths):
        layers = record_layers(paths, options)
        labels = list(paths) if isinstance(paths, Mapping) else list(range(len(layers)))
    else:
        layers, tables = read_layers(paths, options)
        labels = None
    if nodes is not None:
        is_frame = isinstance(nodes, pd.DataFrame)
        tables = [frame_table(nodes, "`nodes`")] if is_frame else read_node_tables(nodes, options)
    rosters = [node_layer(table, layers, options) for table in tables]
    if nodes is not None and len(rosters) == len(layers) > 1:
        _enrol(layers, rosters)
    notify_unused(rosters, layers, options)
    has_times = is_timed(layers, options)
    if not has_times:
        _stamp(layers, labels or _file_labels(layers, options), options)
    layers = [*layers, *rosters]
    sources = {layer.name: layer.details or {"format": "node table"} for layer in layers}
    if not any(layer.names for layer in layers):
        raise ValueError(f"{layers[0].name} has no edges: there is nothing to read.")
    schedule = by_time(layers, options)
    for layer in layers:
        layer.when = None  # Frees the text of the times before the edges are sorted.
    parts = assemble(*settle_modes(layers, schedule, options), options)
    windows = schedule.description if has_times or options.window else "one a file"
    del layers, schedule
    return DynamicNetwork._from_parts(parts), sources, windows


def _enrol(layers: list[Layer], rosters: list[Layer]) -> None:
    """The nodes of each table are present in the file that has its place in the order."""
    by_name = (sorted(group, key=lambda x: natural_key(x.name)) for group in (layers, rosters))
    for layer, roster in zip(*by_name, strict=True):
        if not roster.is_timed and layer.kind == "edges":
            layer.names = list(dict.fromkeys([*layer.names, *roster.names]))
            layer.members = pd.Index(layer.names).get_indexer(roster.names).astype(np.int32)
            layer.member_attributes = roster.attributes


def _file_labels(layers: list[Layer], options: Options) -> list[Hashable]:
    """What sets the files' names apart: numbers, dates or words."""
    if len(layers) == 1:
        return [1]
    parts = distinguishing_parts([layer.name for layer in layers])
    labels: list[Hashable] = (
        [int(part) for part in parts] if all(map(str.isdecimal, parts)) else [*parts]
    )
    if len(set(labels)) < len(labels):
        twins = [
            Path(x.name).name for x, at in zip(layers, labels, strict=True) if labels.count(at) > 1
        ]
        raise ValueError(f"The names {twins[:2]} stand for the same snapshot. Give only one.")
    if options.order is None and known_order(parts) is None and not all(map(is_date, parts)):
        notify(f"The snapshots are in the order {', '.join(parts)}. Pass `order=` for another.")
        layers[0].order = parts
    return labels


def _stamp(layers: list[Layer], labels: list[Hashable], options: Options) -> None:
    """Give every row of each layer that layer's one time."""
    limits.check_size(n_times=len(layers) if options.window is None else 0)
    for layer, label in zip(layers, labels, strict=True):
        time = Column.of(pd.Series([label]), partial("The name of {}".format, layer.name))
        layer.when = Spans(replace(time, codes=np.zeros(layer.source.size, np.int32)))
        layer.members_when = Spans(replace(time, codes=np.zeros(layer.members.size, np.int32)))
        if not layer.names and len(layers) > 1:
            notify(f"{layer.name} has no edges.")
