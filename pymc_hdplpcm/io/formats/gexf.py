"""GEXF, static and dynamic. networkx refuses spells in seconds, timestamps and dynamic weights."""

import json
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.graphs import listed_layer
from pymc_hdplpcm.network.meaning.layers import Column, Layer, Spans
from pymc_hdplpcm.network.meaning.names import tidy
from pymc_hdplpcm.network.meaning.times import to_points
from pymc_hdplpcm.network.options import Options

# GEXF has no named times, so `write_gexf` numbers them and lists the names after this mark.
LABELS_MARK = "Snapshots, from 1: "
_INTERVAL = re.compile(r"([\[(])([^,]*),([^\])]*)([\])])")
_NUMERIC_TYPES = ("integer", "long", "short", "byte", "double", "float", "bigdecimal")
_Declared = dict[str | None, tuple[str, str, str | None]]  # By id: title, type and default


class Spell(NamedTuple):
    start: float = -inf
    end: float = inf
    excludes_end: bool = False
    excludes_start: bool = False


class _Clock:
    """Reads the times of one file as numbers, or as microseconds since 1970."""

    def __init__(self, name: str, graph: Element, options: Options) -> None:
        self.name = name
        self.has_dates = graph.get("timeformat", "").lower().startswith("date")
        self.own_zone = graph.get("timezone")
        self.zone = options.timezone or self.own_zone or "UTC"
        self._seen: dict[str, float] = {}

    def read(self, text: str | None, unbounded: float) -> float:
        text = (text or "").strip()
        if not text or text.lstrip("+-").lower() in ("inf", "infinity"):
            return unbounded
        if text not in self._seen:
            self.has_dates |= bool(re.match(r"\d{4}-\d\d", text))
            try:
                self._seen[text] = self._date(text) if self.has_dates else float(text)
            except (ValueError, KeyError):
                raise ValueError(
                    f"{self.name}: the time {text!r} does not fit the graph's timeformat and "
                    "timezone. Correct it."
                ) from None
        return self._seen[text]

    def _date(self, text: str) -> float:
        date = pd.to_datetime(text, format="ISO8601")
        if date.tzinfo is None and self.own_zone not in (None, self.zone):
            date = date.tz_localize(self.own_zone, ambiguous=True, nonexistent="shift_forward")
        if date.tzinfo is not None:
            date = date.tz_convert(self.zone).tz_localize(None)
        return float(to_points(date.to_datetime64()))

    def spells(self, element: Element) -> list[Spell]:
        """The times that an element states in any of the format's ways; none if it is static."""
        get = element.get
        found = [
            spell
            for child in (*element.iterfind("spells/spell"), *element.iterfind("slices/slice"))
            for spell in self.spells(child) or [Spell()]
        ]
        stamps = re.findall(r"[^<>\[\],;\s]+", f"{get('timestamp', '')},{get('timestamps', '')}")
        found += [self._spell(stamp, stamp) for stamp in stamps]
        for opens, start, end, closes in _INTERVAL.findall(get("intervals", "")):
            found.append(self._spell(start, end, closes == ")", opens == "("))
        start, end = get("start") or get("startopen"), get("end") or get("endopen")
        if not found and (start or end):
            found.append(self._spell(start, end, bool(get("endopen")), bool(get("startopen"))))
        return found

    def _spell(self, start: str | None, end: str | None, *excludes: bool) -> Spell:
        return Spell(self.read(start, -inf), self.read(end, inf), *excludes)


def gexf_layer(name: str, root: Element, options: Options) -> Layer:
    if (graph := root.find("graph")) is None:
        raise ValueError(f"{name} holds no graph. Export it again.")
    elements = list(graph.iter("node"))
    limits.check_size(n_nodes=len(elements), name=name)
    clock = _Clock(name, graph, options)
    # A slice is a whole graph at one time.
    whole = (clock.spells(graph) if graph.get("mode") == "slice" else []) or [Spell()]

    declared = _declarations(graph, "node")
    nodes: dict[Hashable, dict[str, Any]] = {}
    lives: dict[str, list[Spell]] = {}
    for element in elements:
        node = _required(name, element, "id")
        label = {"label": tidy(element.attrib["label"])} if "label" in element.attrib else {}
        nodes[node] = label | _values(element, declared, clock)[0]
        lives.setdefault(node, []).extend(clock.spells(element) or whole)

    declared = _declarations(graph, "edge")
    wanted = options.weight.casefold() if isinstance(options.weight, str) else "weight"
    edges, is_arc, spells = [], [], []
    for element in graph.iter("edge"):
        ends = _required(name, element, "source"), _required(name, element, "target")
        data, changing = _values(element, declared, clock)
        if "weight" in element.attrib and not any(key.casefold() == "weight" for key in data):
            data["weight"] = element.attrib["weight"]
        key = next((key for key in (*changing, *data) if key.casefold() == wanted), wanted)
        own = clock.spells(element) or whole
        weights = [] if options.weight is False else changing.get(key, [])
        for spell, weight in _weighted(own, weights):
            edges.append((*ends, data if weight is None else data | {key: weight}))
            is_arc.append(element.get("type", graph.get("defaultedgetype")) == "directed")
            spells.append(spell)
        for node in ends:
            nodes.setdefault(node, {})

    numbers = {node: number for number, node in enumerate(nodes)}
    members = [(numbers[node], spell) for node, life in lives.items() for spell in life]
    is_dynamic = any(spell != Spell() for spell in (*spells, *(spell for _, spell in members)))
    is_dynamic &= options.time is None and options.start is None
    layer = listed_layer(
        name, nodes, edges, is_arc, replace(options, time=False) if is_dynamic else options
    )
    if is_dynamic:
        layer.order = _labels(root) if options.window is None else None
        layer.when = _spans(spells, f"{name}, edge", clock, layer.order)
        layer.members = np.array([node for node, _ in members], dtype=np.int32)
        layer.members_when = _spans([s for _, s in members], f"{name}, node", clock, layer.order)
    return layer


def _required(name: str, element: Element, key: str) -> str:
    if not (value := tidy(element.get(key, ""))):
        raise ValueError(f"{name}: the {element.tag} {element.attrib} has no {key}. Correct it.")
    return value


def _declarations(graph: Element, owner: str) -> _Declared:
    return {
        x.get("id"): (x.get("title") or x.get("id", ""), x.get("type", ""), x.findtext("default"))
        for x in graph.iterfind(f"attributes[@class='{owner}']/attribute")
    }


def _values(
    element: Element, declared: _Declared, clock: _Clock
) -> tuple[dict[str, Any], dict[str, list[tuple[Spell, str]]]]:
    """An element's constant attributes, and those that change over time."""
    constant = {
        title: _typed(default, kind) for title, kind, default in declared.values() if default
    }
    changing: dict[str, list[tuple[Spell, str]]] = {}
    for item in element.iterfind("attvalues/attvalue"):
        key, value = item.get("for") or item.get("id", ""), item.get("value", "")
        title, kind, _ = declared.get(key, (key, "", None))
        if spells := clock.spells(item):
            changing.setdefault(title, []).extend((spell, value) for spell in spells)
        else:
            constant[title] = _typed(value, kind)
    return constant, changing


def _typed(text: str, kind: str) -> object:
    if kind == "boolean":
        return text.strip().lower() in ("true", "1")
    with suppress(ValueError):
        if kind in _NUMERIC_TYPES:
            return int(text) if text.isdecimal() else float(text)
    return text


def _weighted(
    spells: list[Spell], weights: list[tuple[Spell, str]]
) -> list[tuple[Spell, str | None]]:
    """An edge's spells, cut where its weight changes."""
    starts = {span.start for span, _ in weights if not span.excludes_start}
    pieces: list[tuple[Spell, str | None]] = []
    for spell in spells:
        n_before = len(pieces)
        for span, weight in weights:
            start, end = max(spell.start, span.start), min(spell.end, span.end)
            # Where one weight ends as the next begins, that moment belongs to the next.
            gives_way = span.excludes_end or (span.start < span.end and span.end in starts)
            excludes = (gives_way and end == span.end) or (spell.excludes_end and end == spell.end)
            is_late = any(part.excludes_start and part.start == start for part in (spell, span))
            if start < end or (start == end and not (excludes or is_late)):
                pieces.append((Spell(start, end, excludes, is_late), weight))
        if len(pieces) == n_before:
            pieces.append((spell, None))
    return pieces


def _labels(root: Element) -> list[Hashable] | None:
    _, mark, listed = root.findtext("meta/description", "").partition(LABELS_MARK)
    try:
        return list(json.loads(listed)) if mark else None
    except (ValueError, TypeError):
        return None


def _spans(
    spells: list[Spell], what: str, clock: _Clock, labels: Sequence[Hashable] | None
) -> Spans:
    def column(points: list[float]) -> Column:
        values: Any = np.array(points, dtype=float)
        values[np.isinf(values)] = np.nan
        if labels is not None:
            values = [dict(enumerate(labels, 1)).get(point, point) for point in values.tolist()]
        elif clock.has_dates:
            values = values.astype("M8[us]")
        return Column.of(values, lambda row: f"{what} spell {row + 1}")

    return Spans(
        column([spell.start for spell in spells]),
        column([spell.end for spell in spells]),
        np.array([spell.excludes_end for spell in spells], dtype=bool),
        np.array([spell.excludes_start for spell in spells], dtype=bool),
    )
