"""Graphs, from networkx, igraph or a file, become layers."""

import sys
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.columns import decide
from pymc_hdplpcm.network.meaning.edges import edge_layer
from pymc_hdplpcm.network.meaning.layers import Layer, Modes
from pymc_hdplpcm.network.meaning.tables import frame_table
from pymc_hdplpcm.network.meaning.titles import simplify
from pymc_hdplpcm.network.options import Options

Edge = tuple[Hashable, Hashable, dict[str, Any]]


def is_graph(thing: object) -> bool:
    # Whoever holds a graph has imported its library already.
    libraries = filter(None, map(sys.modules.get, ("networkx", "igraph")))
    return any(isinstance(thing, library.Graph) for library in libraries)


def graph_layer(graph: Any, name: str, options: Options) -> Layer:
    """The layer of a networkx or igraph graph."""
    if hasattr(graph, "vs"):
        names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
        nodes = {node: vertex.attributes() for node, vertex in zip(names, graph.vs, strict=True)}
        if len(nodes) < graph.vcount():
            raise ValueError(f"{name} has duplicate vertex names. Give each its own name.")
        edges = [(names[edge.source], names[edge.target], edge.attributes()) for edge in graph.es]
    else:
        nodes, edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    return listed_layer(name, nodes, edges, [graph.is_directed()] * len(edges), options)


def listed_layer(
    name: str,
    nodes: dict[Any, dict[str, Any]],
    edges: Sequence[Edge],
    is_arc: Sequence[bool] | None,
    options: Options,
) -> Layer:
    """The layer of nodes and edges with their attributes, which may hold weights and times."""
    limits.check_size(n_nodes=len(nodes), name=name)
    numbers = {node: number for number, node in enumerate(nodes)}
    frame = pd.DataFrame([data for *_, data in edges], index=range(len(edges)))
    frame = frame[[key for key in frame if simplify(key) not in ("source", "target")]]
    sides = _sides(nodes, edges)
    turned = sides if options.project else set()
    for position, role in enumerate(("source", "target")):
        ends = [numbers[edge[position ^ (edge[0] in turned)]] for edge in edges]
        frame.insert(position, role, ends)
    table = replace(frame_table(frame, name, "edge"), is_graph=True)
    options = replace(options, source=0, target=1) if edges else Options(source=0, target=1)
    decision = decide([table], options)
    decision.reasons.update(source="the edge's own", target="the edge's own")
    if "weight" in decision:
        # An edge without the attribute has the usual weight of 1.
        key = frame.columns[decision["weight"].index]
        frame[key] = [1 if data.get(key) is None else data[key] for *_, data in edges]
    layer = edge_layer(table, decision, is_arc)
    place = np.array(layer.names, dtype=np.int32)
    return replace(
        layer,
        kind="graph",
        names=list(nodes),
        source=place[layer.source],
        target=place[layer.target],
        members=np.arange(len(nodes), dtype=np.int32),
        attributes=pd.DataFrame([*nodes.values()], index=pd.Index([*nodes], tupleize_cols=False)),
        modes=Modes("an attribute parts its nodes in two", is_doubtful=True) if sides else None,
    )


def _sides(nodes: dict[Hashable, dict[str, Any]], edges: Sequence[Edge]) -> set[Hashable]:
    """The nodes of the second mode, where networkx's or igraph's attribute marks two."""
    for key in ("bipartite", "type", "mode"):
        kinds = {node: str(data.get(key)) for node, data in nodes.items()}
        if len(set(kinds.values())) == 2 and all(kinds[i] != kinds[j] for i, j, _ in edges):
            second = max(kinds.values())
            return {node for node, kind in kinds.items() if kind == second and edges}
    return set()


def plain_attributes(data: dict[str, Any]) -> dict[str, Any]:
    """The attributes without the nested ones, such as how to draw."""
    return {key: value for key, value in data.items() if not isinstance(value, dict | list)}
