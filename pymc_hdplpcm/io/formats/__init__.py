"""Bytes to cells or graphs, one file a format. The content tells which."""

import re

from pymc_hdplpcm.io.formats.decoding import unicode_form
from pymc_hdplpcm.io.formats.gexf import gexf_layer
from pymc_hdplpcm.io.formats.gml import gml_layer
from pymc_hdplpcm.io.formats.markup import graphml_layer, parse_xml
from pymc_hdplpcm.io.formats.matrix_market import BANNER, matrix_market_layer
from pymc_hdplpcm.io.formats.node_link import REMARKS, json_contents
from pymc_hdplpcm.io.formats.npy import npy_layers
from pymc_hdplpcm.io.formats.pajek import pajek_layer
from pymc_hdplpcm.io.formats.parquet import parquet_table
from pymc_hdplpcm.io.formats.r_objects import r_contents
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.io.formats.stata import stata_table
from pymc_hdplpcm.io.formats.text import text_grid
from pymc_hdplpcm.io.formats.ucinet import dl_layers
from pymc_hdplpcm.io.formats.workbook import workbook_grids
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.tables import Grid, Table
from pymc_hdplpcm.network.options import Options

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_R = re.compile(rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n\d{6}")
_GML = re.compile(r"((creator|version|comment|#).*+\s++)*+graph\s*\[", re.I)
_DL = re.compile(r"dl[\s,]+(n[rcm]?[\s=]+\d|format\s*=)", re.I)
_JSON = re.compile(r'[\[\s]*+\{\s*"[^"]*"\s*:|\[\s*\[')
_NOT_READ = {
    "Graphviz DOT": re.compile(r"(strict\s+)?(di)?graph\b[^,\n]*\s*\{", re.I),
    "NetDraw's VNA": re.compile(r"\*(node (data|properties)|tie data)\s", re.I),
}

Opened = tuple[str, list[Grid | Table | Layer]]


def open_source(source: Source, options: Options) -> Opened:
    """The format's name, unless it is text or a workbook, and what the file holds."""
    head = source.head()
    if head.startswith(b"PAR1"):
        return "Parquet", [parquet_table(source)]
    if head.startswith(b"\x93NUMPY"):
        return "NumPy", [*npy_layers(source, options)]
    if head.startswith(b"PK\x03\x04"):
        return "", [*workbook_grids(source, options)]
    if _STATA.match(head):
        return "Stata", [stata_table(source)]
    if _R.match(head):
        return "R", [*r_contents(source, options)]
    form = unicode_form(head)
    text = head.decode("latin-1" if form == "utf-8" else form, "replace")
    is_binary = len(re.findall(r"[\0-\x08\ufffd]", text)) > len(text) / 50
    if is_binary or head.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
        cure = "Unpack it first." if head[257:262] == b"ustar" else "Save it as CSV or xlsx."
        raise ValueError(f"{source.name} is not in a format that can be read. {cure}")
    return _open_text(source, text.lstrip("\ufeff \t\r\n"), options)


def _open_text(source: Source, head: str, options: Options) -> Opened:
    if re.match(r"<(\?xml|!|(\w+:)?(gexf|graphml)\b|html)", head):
        root, encoding = parse_xml(source, options)
        if root.tag not in ("gexf", "graphml"):
            raise ValueError(
                f"{source.name} is XML, but neither GEXF nor GraphML. Export it again."
            )
        kind, read = ("GEXF", gexf_layer) if root.tag == "gexf" else ("GraphML", graphml_layer)
        layer = read(source.name, root, options)
        layer.details["encoding"] = encoding
        return kind, [layer]
    if re.search(r"(?:^|[\r\n])[ \t]*\*vertices\b", head, re.I):
        return "Pajek", [pajek_layer(source, options)]
    if BANNER.search(head):
        return "Matrix Market", [matrix_market_layer(source, options)]
    if _GML.match(head.replace("\r", "\n")):
        return "GML", [gml_layer(source, options)]
    if _DL.match(head):
        return "UCINET DL", [*dl_layers(source, options)]
    if _JSON.match(REMARKS.sub("", head).lstrip()):
        return "JSON", [*json_contents(source, options)]
    for kind, opening in _NOT_READ.items():
        if opening.match(head):
            raise ValueError(
                f"{source.name} seems to be {kind}, which is not read. Save it as a CSV edge "
                "list, GraphML or GEXF."
            )
    return "", [text_grid(source, options)]
