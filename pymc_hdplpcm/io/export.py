"""Results for other programs: CSV, networkx graphs and dynamic GEXF."""

import json
import os
import re
from collections.abc import Hashable
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from pymc_hdplpcm.files import replacing
from pymc_hdplpcm.io.formats.gexf import LABELS_MARK
from pymc_hdplpcm.network import DynamicNetwork

if TYPE_CHECKING:
    import networkx as nx

_FORMULA = re.compile(r"[\t\r]|\s*(?![+-]\d+(\.\d+)?\Z)[=+@-]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GEXF_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a frame as UTF-8 CSV, whole or not at all, without its index.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.

    Parameters
    ----------
    frame
        Any table, such as `Communities.to_frame()`.
    path
        The file to write. An existing one is replaced.

    Examples
    --------
    >>> hdp.io.write_csv(pd.DataFrame({"node": ["Ann", "=1+1"]}), "nodes.csv")
    >>> pd.read_csv("nodes.csv")["node"].tolist()
    ['Ann', "'=1+1"]
    """
    with replacing(path, text=True) as file:
        file.write(csv_text(frame))


def csv_text(frame: pd.DataFrame) -> str:
    return inert(frame).to_csv(index=False, lineterminator="\r\n")


def inert(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with an apostrophe before all text that a spreadsheet would run."""
    safe = frame.rename(columns=_as_inert)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_as_inert))
    return safe


def to_graphs(network: DynamicNetwork, frame: pd.DataFrame) -> "list[nx.Graph]":
    """One networkx graph a snapshot, of the present nodes, with its time in `graph["time"]`.

    Parameters
    ----------
    network
        The nodes and their ties.
    frame
        It has the columns time and node. Its others become node attributes, beside the network's
        own.

    Examples
    --------
    >>> graphs = hdp.io.to_graphs(network, communities.to_frame())
    >>> len(graphs), graphs[0].nodes[0]["bloc"]
    (2, 0)
    """
    import networkx as nx

    results = _results(network, _with_changing(network, frame))
    constants = _records(network.attributes.drop(columns=list(network.changing), errors="ignore"))
    graphs = [(nx.DiGraph if network.directed else nx.Graph)(time=time) for time in network.times]
    for t, i in np.argwhere(network.present).tolist():
        graphs[t].add_nodes_from([(network.nodes[i], constants[i] | results.get((t, i), {}))])
    for t, i, j, weight in zip(*network.ties, network.weights.tolist(), strict=True):
        graphs[t].add_edge(network.nodes[i], network.nodes[j], weight=weight)
    return graphs


def write_gexf(network: DynamicNetwork, frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a dynamic GEXF 1.3 file for Gephi, whole or not at all.

    Snapshots with names in place of numbers or dates are numbered from 1.

    Parameters
    ----------
    network
        The nodes and their ties.
    frame
        It has the columns time and node. Its others become node attributes that change over time.
    path
        The file to write. An existing one is replaced.

    Examples
    --------
    >>> hdp.io.write_gexf(network, communities.to_frame(), "communities.gexf")
    >>> hdp.read_network("communities.gexf").n_nodes
    12
    """
    frame = _with_changing(network, frame)
    changing = frame.drop(columns=["time", "node"], errors="ignore")
    constant = network.attributes.drop(columns=[*changing, "label"], errors="ignore")
    results, constants = _results(network, frame), _records(constant)
    ids = {title: f"a{number}" for number, title in enumerate([*constant, *changing])}
    timeformat, stamps, description = _gexf_times(network.times)
    during = [f'start="{stamp}" end="{stamp}"' for stamp in stamps]
    names = [_quoted(node) for node in network.nodes]
    if len(set(names)) < len(names):
        raise ValueError("Two nodes have the same name as text, such as 1 and '1'. Rename one.")
    kind = "directed" if network.directed else "undirected"
    with replacing(path, text=True) as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            '<gexf xmlns="http://gexf.net/1.3" version="1.3">\n'
            f"<meta><creator>pymc-hdplpcm</creator>{description}</meta>\n"
            f'<graph mode="dynamic" defaultedgetype="{kind}" timeformat="{timeformat}" '
            'timerepresentation="interval">\n'
            f"{_declare(constant, 'static', ids)}{_declare(changing, 'dynamic', ids)}"
            '<attributes class="edge" mode="dynamic">'
            '<attribute id="weight" title="Weight" type="double"/></attributes>\n<nodes>\n'
        )
        for i in np.flatnonzero(network.present.any(axis=0)).tolist():
            times = np.flatnonzero(network.present[:, i]).tolist()
            values = [(ids[key], value, "") for key, value in constants[i].items()]
            for t in times:
                values += [
                    (ids[k], value, during[t]) for k, value in results.get((t, i), {}).items()
                ]
            content = _content(values, [during[t] for t in times])
            file.write(f"<node id={names[i]} label={names[i]}>{content}</node>\n")
        file.write("</nodes>\n<edges>\n")
        time, source, target = network.ties
        by_pair = groupby(np.lexsort((time, target, source)), lambda k: (source[k], target[k]))
        for number, ((i, j), ties) in enumerate(by_pair):
            values = [("weight", float(network.weights[k]), during[time[k]]) for k in ties]
            content = _content(values, [when for *_, when in values])
            file.write(
                f'<edge id="{number}" source={names[i]} target={names[j]}>{content}</edge>\n'
            )
        file.write("</edges>\n</graph>\n</gexf>\n")


def _as_inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _records(frame: pd.DataFrame) -> list[dict[Hashable, Any]]:
    """Each row's values as Python objects, without the missing ones."""
    rows = frame.to_dict("records") if frame.columns.size else [{}] * len(frame)
    return [{k: v for k, v in row.items() if pd.isna(v) is not True} for row in rows]


def _with_changing(network: DynamicNetwork, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the attributes that change, and a row for each present node if any does."""
    names = [name for name in network.attribute_names if network.changes(name)]
    if not (names := [name for name in names if name not in frame]):
        return frame
    cells = time, node = np.nonzero(network.present)
    given = frame.set_axis(pd.MultiIndex.from_arrays(_cells(network, frame)))
    frame = given[~given.index.duplicated(keep="last")].reindex(pd.MultiIndex.from_arrays(cells))
    frame["time"] = [network.times[t] for t in time]
    frame["node"] = [network.nodes[i] for i in node]
    for name in names:
        frame[name] = network.attribute(name).to_numpy()[cells]
    return frame


def _results(
    network: DynamicNetwork, frame: pd.DataFrame
) -> dict[tuple[int, int], dict[Hashable, Any]]:
    rows = _records(frame.drop(columns=["time", "node"], errors="ignore"))
    return dict(zip(zip(*_cells(network, frame), strict=True), rows, strict=True))


def _cells(network: DynamicNetwork, frame: pd.DataFrame) -> list[list[int]]:
    """The snapshot and the node of each row."""
    indices = []
    for column, known in (("time", network.times), ("node", network.nodes)):
        if column not in frame:
            raise ValueError(f"The frame needs a column {column!r}; it has {list(frame)}.")
        index = pd.Index(known, tupleize_cols=False).get_indexer(frame[column])
        if (index < 0).any():
            stranger = frame[column].iloc[index.argmin()]
            raise ValueError(f"The frame has the {column} {stranger!r}, which the network lacks.")
        indices.append(index.tolist())
    return indices


def _gexf_times(times: list[Any]) -> tuple[str, list[str], str]:
    if all(isinstance(time, int | float) for time in times) and times == sorted(times):
        return "double", [repr(float(time)) for time in times], ""
    if all(isinstance(time, date) for time in times) and times == sorted(times):
        dates = pd.DatetimeIndex(times)
        if dates.tz is None and dates.is_normalized:
            return "date", [day.date().isoformat() for day in dates], ""
        return "dateTime", [moment.isoformat() for moment in dates], ""
    labels = escape(json.dumps([str(time) for time in times]))
    stamps = [f"{number}.0" for number in range(1, len(times) + 1)]
    return "double", stamps, f"<description>{LABELS_MARK}{labels}</description>"


def _quoted(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return quoteattr(_NOT_XML.sub(lambda match: ascii(match[0])[1:-1], text))


def _declare(frame: pd.DataFrame, mode: str, ids: dict[Hashable, str]) -> str:
    items = "".join(
        f'<attribute id="{ids[title]}" title={_quoted(title)} '
        f'type="{_GEXF_TYPES.get(dtype.kind, "string")}"/>'
        for title, dtype in frame.dtypes.items()
    )
    return f'<attributes class="node" mode="{mode}">{items}</attributes>\n' if items else ""


def _content(values: list[tuple[str, Any, str]], spells: list[str]) -> str:
    items = "".join(f'<attvalue for="{k}" value={_quoted(v)} {when}/>' for k, v, when in values)
    times = "".join(f"<spell {when}/>" for when in spells)
    return f"<attvalues>{items}</attvalues><spells>{times}</spells>"
