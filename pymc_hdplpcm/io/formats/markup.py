"""XML without entities, and GraphML."""

import re
import warnings
from typing import Any
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from pymc_hdplpcm.io.formats.decoding import find_encoding, open_text
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.graphs import listed_layer
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.names import tidy
from pymc_hdplpcm.network.options import Options

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.I)


def parse_xml(source: Source, options: Options) -> tuple[Element, str]:
    """The root, with namespaces taken off all tags, and the encoding."""
    declared = _DECLARED.match(source.whole())  # A file that is too large is refused here.
    given = options.encoding or (declared[1].decode() if declared else None)
    encoding = find_encoding(source, given, has_lines=False)
    parser = DefusedXMLParser(encoding="utf-8")
    try:
        with open_text(source, encoding) as text:
            piece = text.read(2**20).lstrip()
            while piece:
                parser.feed(piece.encode())
                piece = text.read(2**20)
        root = parser.close()
    except DefusedXmlException:
        raise ValueError(
            f"{source.name} declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise ValueError(
            f"{source.name}, line {error.position[0]}: broken XML ({error}). Export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root, encoding


def graphml_layer(name: str, root: Element, options: Options) -> Layer:
    import networkx as nx

    if len(graphs := root.findall("graph")) != 1:
        raise ValueError(f"{name} holds {len(graphs)} graphs. Save one graph a file.")
    limits.check_size(n_nodes=len(graphs[0].findall("node")), name=name)
    # networkx refuses a graph with both kinds of edge, so the directions are kept aside.
    by_default = str(graphs[0].get("edgedefault") == "directed").lower()
    graphs[0].set("edgedefault", "directed")
    for number, edge in enumerate(root.iter("edge")):
        edge.set("id", f"{edge.attrib.pop('directed', by_default)} {number}")
    for element in root.iter():
        for key in {"id", "source", "target"} & element.attrib.keys():
            element.set(key, tidy(element.attrib[key]))
    root.attrib = {"xmlns": "http://graphml.graphdrawing.org/xmlns"}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = nx.parse_graphml(tostring(root, "unicode"), force_multigraph=True)
    except (nx.NetworkXError, KeyError, ValueError) as error:
        raise ValueError(f"{name} is not valid GraphML ({error}). Export it again.") from None
    defaults: dict[str, Any] = graph.graph
    nodes = {node: defaults["node_default"] | data for node, data in graph.nodes(data=True)}
    edges = [(i, j, defaults["edge_default"] | data) for i, j, data in graph.edges(data=True)]
    is_arc = [bool(re.match("true|1", key)) for *_, key in graph.edges(keys=True)]
    return listed_layer(name, nodes, edges, is_arc, options)
