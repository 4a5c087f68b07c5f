"""GML, by networkx."""

import re

from pymc_hdplpcm.io.formats.decoding import whole_text
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network.meaning.graphs import listed_layer, plain_attributes
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.options import Options

# networkx takes 1e-05, as igraph writes it, for a 1 and a key.
_BARE_EXPONENT = re.compile(r'("[^"]*")|(?<=\s)([+-]?\d+)([eE][+-]?\d+)(?=[\s\]])')


def gml_layer(source: Source, options: Options) -> Layer:
    import networkx as nx

    text = whole_text(source, options.encoding)
    text = _BARE_EXPONENT.sub(lambda match: match[1] or f"{match[2]}.0{match[3]}", text)
    # A pair may recur, at other times, in a file that does not declare it.
    text = re.sub(r"(?im)^\s*graph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(text, label=None)
    except (nx.NetworkXError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"{source.name} is not valid GML ({str(error)[:200]}). Export it again."
        ) from None
    nodes = {as_text(node): plain_attributes(data) for node, data in graph.nodes(data=True)}
    edges = [(as_text(i), as_text(j), plain_attributes(data)) for i, j, data in graph.edges.data()]
    return listed_layer(source.name, nodes, edges, [graph.is_directed()] * len(edges), options)
