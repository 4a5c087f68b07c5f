"""JSON: node-link graphs as networkx and D3 write them, and lists of records.

networkx's own reader keeps one of the links of a pair unless the file declares several.
"""

import json
import re
from typing import Any

import pandas as pd

from pymc_hdplpcm.io.formats.decoding import whole_text
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network.meaning.graphs import listed_layer, plain_attributes
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.tables import Table, file_table
from pymc_hdplpcm.network.options import Options

REMARKS = re.compile(r"^(//|```).*", re.M)


def json_contents(source: Source, options: Options) -> list[Layer | Table]:
    document = _parse(source.name, REMARKS.sub("", whole_text(source, options.encoding)).strip())
    if _links(document) is not None:
        return [_graph(source.name, document, options)]
    parts = document if isinstance(document, dict) else dict(enumerate(document, 1))
    if parts and all(_links(part) is not None for part in parts.values()):
        return [_graph(f"{source.name}/{_time(x, key)}", x, options) for key, x in parts.items()]
    if isinstance(document, list) and _are_records(document):
        frame = pd.DataFrame(document, dtype=object)
        if not any(isinstance(value, dict) for value in document[0].values()):
            return [file_table(frame, source.name, "record")]
    raise ValueError(
        f"{source.name} is JSON, but has neither 'links' or 'edges' nor one flat record a tie. "
        "Save it in the node-link form, or as CSV."
    )


def _parse(name: str, text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads("[" + ",\n".join(filter(str.strip, text.split("\n"))) + "]")
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not valid JSON ({error}). Export it again.") from None


def _are_records(items: object) -> bool:
    return isinstance(items, list) and all(isinstance(item, dict) for item in items)


def _links(graph: Any) -> list[dict[str, Any]] | None:
    links = graph.get("links", graph.get("edges")) if isinstance(graph, dict) else None
    return links if _are_records(links) else None


def _time(graph: dict[str, Any], key: Any) -> Any:
    facts = _flat(graph)
    stated = (facts[name] for name in ("time", "year", "wave", "date") if name in facts)
    return key if isinstance(key, str) else next(stated, key)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Some programs keep the attributes one level down."""
    inner = (record.get(key) for key in ("graph", "data", "attributes", "metadata"))
    nested = {k: v for part in inner if isinstance(part, dict) for k, v in part.items()}
    return nested | record


def _graph(name: str, graph: dict[str, Any], options: Options) -> Layer:
    given = graph.get("nodes") or []
    if isinstance(given, dict):
        given = [{"id": key} | (x if isinstance(x, dict) else {}) for key, x in given.items()]
    records = [_flat(node) if isinstance(node, dict) else {"id": node} for node in given]
    key = next((k for k in ("id", "key", "name", "label") if all(k in x for x in records)), "")
    ids = [as_text(node.pop(key, number)) for number, node in enumerate(records)]
    if len(set(ids)) < len(ids):
        raise ValueError(f"Several nodes of {name} have the same {key}. Give each its own.")
    links = [_flat(link) for link in _links(graph) or ()]
    ends: list[Any] = []
    for number, link in enumerate(links, 1):
        pair = link.pop("source", link.pop("from", None)), link.pop("target", link.pop("to", None))
        if None in pair:
            raise ValueError(f"{name}, link {number}: it needs a source and a target. Add them.")
        ends += [end.get(key) if isinstance(end, dict) else end for end in pair]
    are_places = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    names = [as_text(end) for end in ends]
    if are_places and not set(names) <= set(ids):
        # Older D3 and networkx give a node's place in the list.
        names = [ids[end] for end in ends]
    nodes = dict(zip(ids, map(plain_attributes, records), strict=True))
    nodes |= {node: {} for node in names if node not in nodes}
    edges = list(zip(names[::2], names[1::2], map(plain_attributes, links), strict=True))
    is_arc = [bool(graph["directed"])] * len(edges) if "directed" in graph else None
    return listed_layer(name, nodes, edges, is_arc, options)
