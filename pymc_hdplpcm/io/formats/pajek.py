"""Pajek's .net files. networkx fails on vertices without labels, on lists and on times."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_hdplpcm.io.formats.decoding import find_encoding, open_text
from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.io.formats.text import split_words
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.adjacency import is_symmetric
from pymc_hdplpcm.network.meaning.codes import doubt_weights
from pymc_hdplpcm.network.meaning.layers import Column, Layer, Modes, Spans
from pymc_hdplpcm.network.meaning.names import tidy
from pymc_hdplpcm.network.meaning.numerals import column_weights
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify

_TIMES = re.compile(r'\[([\d\s,*-]+)\](?=[^"]*("[^"]*"[^"]*)*$)')
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
# Drawing options may follow the two vertices in place of a weight.
_DRAWING = re.compile(r"[lcwpsab]|l[pcr]|lphi|la|ap|fos|font|[hak][12]")

Span = tuple[str, str]


@dataclass
class _Net:
    labels: list[str] = field(default_factory=list)
    lives: dict[int, list[Span]] = field(default_factory=dict)
    edges: list[tuple[int, int, int, str, bool, Span, int]] = field(default_factory=list)
    section: str = ""
    matrix_row: int = 0
    n_matrices: int = 0
    is_counted: bool = True
    n_first_mode: int = 0
    relations: set[str] = field(default_factory=set)

    def grow(self, size: int) -> None:
        limits.check_size(n_nodes=size, name="the network")
        self.labels += map(str, range(len(self.labels) + 1, size + 1))

    def vertex(self, word: str) -> int:
        if word.isdecimal() and not self.is_counted:
            self.grow(int(word))
        if not word.isdecimal() or not 1 <= int(word) <= len(self.labels):
            raise ValueError(f"{word!r} is not a vertex from 1 to {len(self.labels)}. Correct it.")
        return int(word) - 1

    def begin(self, words: list[str]) -> None:
        previous, self.section = self.section, words[0][1:].lower()
        if self.section == "vertices" and previous in ("partition", "vector"):
            self.section = previous
        elif self.section == "vertices":
            if self.labels:
                raise ValueError("a second network begins. Save one network a file.")
            self.is_counted = len(words) > 1 and words[1].isdecimal()
            self.grow(int(words[1]) if self.is_counted else 0)
            if words[2:] and words[2].isdecimal() and int(words[2]) < len(self.labels):
                self.n_first_mode = int(words[2])
        elif self.section not in (*_EDGE_SECTIONS, "network", "partition", "vector"):
            raise ValueError(f"the section {words[0]} is not read. Save it as arcs or edges.")
        self.relations.update(word[1:] for word in words[1:2] if word.startswith(":"))
        self.matrix_row = 0
        self.n_matrices += self.section == "matrix"
        self.is_counted |= bool(self.lives)

    def add(self, line: int, text: str) -> None:
        if self.section in _EDGE_SECTIONS and (relation := re.match(r"(\d+)\s*:", text)):
            self.relations.add(relation[1])
            text = text[relation.end() :]
        spans = [("", "")]
        if times := _TIMES.search(text):
            text = f"{text[: times.start()]} {text[times.end() :]}"
            bounds = [part.replace("*", "").split("-") for part in times[1].split(",")]
            spans = [(bound[0], bound[-1]) for bound in bounds]
        words = split_words(text) or [""]
        if self.section == "vertices":
            self.lives[vertex := self.vertex(words[0])] = spans
            self.labels[vertex] = tidy(words[1] if len(words) > 1 else "") or words[0]
        elif self.section in _EDGE_SECTIONS:
            is_arc = not self.section.startswith("edges")
            matrix = self.n_matrices if self.section == "matrix" else 0
            for i, j, weight in self._edges(words):
                if self.n_first_mode and (i < self.n_first_mode) == (j < self.n_first_mode):
                    raise ValueError("the edge joins two vertices of one mode. Correct it.")
                ends = (j, i) if self.n_first_mode and j < i else (i, j)
                self.edges += [(line, *ends, weight, is_arc, at, matrix) for at in spans]

    def _edges(self, words: list[str]) -> list[tuple[int, int, str]]:
        if self.section == "matrix":
            self.matrix_row += 1
            if len(words) != (width := len(self.labels) - self.n_first_mode):
                raise ValueError(f"the row needs {width} values. Correct it.")
            row = self.vertex(str(self.matrix_row))
            cells = enumerate(words, self.n_first_mode)
            return [
                (row, column, word) for column, word in cells if word.strip("0.,") or word == "."
            ]
        if self.section.endswith("list"):
            return [(self.vertex(words[0]), self.vertex(word), "1") for word in words[1:]]
        if len(words) < 2:
            raise ValueError("an edge needs two vertices. Correct it.")
        weight = words[2] if len(words) > 2 and not _DRAWING.fullmatch(words[2]) else "1"
        return [(self.vertex(words[0]), self.vertex(words[1]), weight)]


def _spans(spans: Sequence[Span], locate: Callable[[int], str]) -> Spans:
    return Spans(Column.of([x[0] for x in spans], locate), Column.of([x[1] for x in spans], locate))


def pajek_layer(source: Source, options: Options) -> Layer:
    encoding, net = find_encoding(source, options.encoding), _Net()
    with open_text(source, encoding) as text:
        for number, line in enumerate(map(str.strip, text), 1):
            try:
                if line.startswith("*"):
                    net.begin(line.split())
                elif line and not line.startswith(("%", "#", "```")):
                    net.add(number, line)
            except ValueError as error:
                raise ValueError(f"{source.name}, line {number}: {error}") from None
    if len(net.relations) > 1:
        notify(
            f"The {len(net.relations)} relations of {source.name} are added up into one network. "
            "If they are snapshots, save one a file."
        )
    fields: list[Any] = list(zip(*net.edges, strict=True)) or [()] * 7
    lines, sources, targets, weights, is_arc, spans, matrices = fields
    column = Column.of(weights, lambda row: f"{source.name}, line {lines[row]}")
    weight = np.ones(len(lines))
    if options.weight is not False:
        weight = column_weights(column, source.name, {}, options, blanks=False)[0][column.codes]
    names = net.labels
    if len(set(names)) < len(names):
        notify(f"Some vertices of {source.name} share a label, so all go by their numbers.")
        names = [str(number) for number in range(1, len(names) + 1)]
    layer = Layer(
        name=source.name,
        kind="graph",
        names=[*names],
        source=np.array(sources, dtype=np.int32),
        target=np.array(targets, dtype=np.int32),
        weight=weight,
        members=np.arange(len(names), dtype=np.int32),
        details={"encoding": encoding},
    )
    layer.is_arc = np.array(is_arc, dtype=bool)
    for rows in (np.equal(matrices, number + 1) for number in range(net.n_matrices)):
        if is_symmetric(layer, rows):  # It holds each edge twice.
            layer.is_arc[rows], layer.weight[rows & (layer.source > layer.target)] = False, 0
    doubt_weights(layer, options)
    if net.n_first_mode:
        layer.modes = Modes(f"its first {net.n_first_mode} vertices are one mode", is_stated=True)
    lives = [(i, span) for i in range(len(names)) for span in net.lives.get(i, [("", "")])]
    if options.time is not False and any(any(span) for span in (*spans, *(s for _, s in lives))):
        layer.when = _spans(spans, column.locate)
        layer.members = members = np.array([vertex for vertex, _ in lives], dtype=np.int32)
        during = [span for _, span in lives]
        layer.members_when = _spans(during, lambda i: f"{source.name}, vertex {members[i] + 1}")
    return layer
