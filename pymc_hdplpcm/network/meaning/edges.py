"""A table with one row an edge becomes a layer, as the decision on its columns says."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network.meaning import spells
from pymc_hdplpcm.network.meaning.cells import Cells, collect
from pymc_hdplpcm.network.meaning.codes import blank_codes, doubt_weights, without_codes
from pymc_hdplpcm.network.meaning.columns import Decision, decide
from pymc_hdplpcm.network.meaning.columns.values import Values
from pymc_hdplpcm.network.meaning.layers import Column, Layer, Spans
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.numerals import column_weights, parse_numbers
from pymc_hdplpcm.network.meaning.partners import find_lists, find_nobodies
from pymc_hdplpcm.network.meaning.tables import Table
from pymc_hdplpcm.network.meaning.titles import VOTES
from pymc_hdplpcm.network.options import Options, as_codes
from pymc_hdplpcm.notices import notify

_ENDS = ("source", "target")


def edge_layers(tables: Sequence[Table], options: Options) -> list[Layer]:
    """A layer for each table. Those without a header are taken to be laid out alike."""
    bare = [table for table in tables if table.header is None]
    if odd := [table for table in bare if table.width != bare[0].width]:
        raise ValueError(
            f"{bare[0].name} has {bare[0].width} columns and {odd[0].name} has "
            f"{odd[0].width}. Without a header, all files need the same columns."
        )
    shared = decide(bare, options) if bare else None
    # Of several tables each is a snapshot, unless it plainly has times or a window asks for them.
    wants_time = len(tables) == 1 or options.window is not None
    layers = []
    for table in tables:
        is_bare = table.header is None
        decision = shared if shared and is_bare else decide([table], options, wants_time=wants_time)
        if "change" in decision and len(tables) > 1:
            raise ValueError(
                f"{table.name} adds and removes ties, which cannot be followed from file to file. "
                "Join the files into one, or pass `change=False`."
            )
        layers.append(edge_layer(table, decision))
    return layers


def edge_layer(table: Table, decision: Decision, is_arc: Sequence[bool] | None = None) -> Layer:
    cells = collect(table, decision)
    if table.konect:
        is_arc = [table.konect[0] == "asym"] * cells.size
    if is_arc is not None:
        kinds = np.array(["undirected", "directed"])
        cells.columns["direction"] = Column(np.array(is_arc, np.int32), kinds, cells.locate)
    # A ballot's title may hold commas, and its number may be the code of an absence.
    if not table.is_graph and cells.size and "agreement" not in decision:
        _split_lists(cells, table, decision)
        _drop_nobodies(cells, table, decision)
    when = _when(cells, decision)
    arcs = None
    if direction := cells.columns.get("direction"):
        arcs = np.isin([str(x).casefold() for x in direction.values], "directed")[direction.codes]
    weight = np.ones(cells.size)
    for role in cells.columns.keys() & {"weight", "tie"}:
        weight *= _weights(cells.columns[role], table, decision, role)
    if cells.is_alone is not None:
        weight[cells.is_alone] = 0
    if not table.is_graph:
        cells.forget_unused_names()
    layer = Layer(
        name=table.name,
        kind="edges",
        names=cells.names,
        source=cells.ends["source"],
        target=cells.ends["target"],
        weight=weight,
        votes=cells.columns.get("agreement"),
        unused_votes=next((c.title for c in decision.columns if _may_be_votes(c, decision)), ""),
        when=when,
        is_arc=arcs,
        order=cells.order,
        modes=decision.modes,
        titles=(decision["source"].title, decision["target"].title),
        details=table.details | decision.details(),
    )
    doubt_weights(layer, decision.options)
    return layer


def _may_be_votes(column: Values, decision: Decision) -> bool:
    is_spare = column in (*decision.free, *decision.roles.get("weight", ()))
    is_spare |= column in decision.roles.get("tie", ())
    return is_spare and bool(column.words & VOTES or "yes" in map(str.casefold, column.distinct))


def _split_lists(cells: Cells, table: Table, decision: Decision) -> None:
    for role, other in (_ENDS[::-1], _ENDS):
        texts = [name for name in cells.names_of(role) if isinstance(name, str)]
        others = [name for name in cells.names_of(other) if isinstance(name, str)]
        if lists := find_lists(table.name, decision[role].title, texts, others, decision.options):
            cells.split(role, lists)


def _drop_nobodies(cells: Cells, table: Table, decision: Decision) -> None:
    """A row with one node says that this node was there: it stays, as a loop of no weight."""
    options, sources = decision.options, set(cells.names_of("source"))
    names = sources.union(cells.names_of("target"))
    is_weighted = "weight" in decision
    nobodies = find_nobodies(
        table.name, names, sources, options, is_weighted=is_weighted, is_from_r=table.is_from_r
    )
    is_wide = len(decision.roles["source"]) + len(decision.roles["target"]) > 2
    if is_wide and options.missing is None:
        # Surveys fill the nominations that were not made with 0.
        nobodies |= (names - sources) & {"0", 0}
    if not nobodies and "" not in names:
        return
    is_nobody = np.array([name == "" or name in nobodies for name in cells.names])
    if "" in names and "" not in as_codes(options.missing) and not is_wide:
        _refuse_gaps(cells)
    source, target = (cells.ends[role] for role in _ENDS)
    lacks = is_nobody[source], is_nobody[target]
    if nobodies or not is_wide:
        marks = " or ".join(sorted(repr(as_text(name)) for name in nobodies)) or "an empty cell"
        notify(
            f"{np.count_nonzero(lacks[0] | lacks[1]):,} row(s) of {table.name} have {marks} for a "
            "partner. They are no ties, and count only as the other node's presence."
        )
    cells.ends["source"] = np.where(lacks[0], target, source)
    cells.ends["target"] = np.where(lacks[1], source, target)
    cells.is_alone = lacks[0] | lacks[1]
    for role in cells.columns.keys() & {"weight", "tie"}:
        cells.columns[role] = cells.columns[role].where(~cells.is_alone, 0)
    cells.take(np.flatnonzero(~(lacks[0] & lacks[1])))


def _refuse_gaps(cells: Cells) -> None:
    """A row without a source, or with a weight but no target, has lost something."""
    is_blank = {role: cells.ends[role] == cells.names.index("") for role in _ENDS}
    has_weight: NDArray[np.bool_] | bool = False
    if weight := cells.columns.get("weight"):
        has_weight = (parse_numbers(weight.values, ".") > 0)[weight.codes]
    is_blank["target"] &= has_weight
    for role, is_bad in is_blank.items():
        if is_bad.any():
            raise ValueError(
                f"{cells.locate(int(is_bad.argmax()))}: the {role} is empty. Fill it in, remove "
                "the row, or pass `missing=''` if such rows are no ties."
            )


def _when(cells: Cells, decision: Decision) -> Spans | None:
    options, columns = decision.options, cells.columns
    is_weighted = "weight" in decision or "agreement" in decision
    are_labels = bool(cells.order or options.order is not None or "end" in columns)
    for role in ("weight", "time", "start"):
        if role in columns and spells.is_set(columns[role], role, are_labels=are_labels):
            if options.time is False:
                raise columns[role].error(0, "the weights change over time. Pass `weight=False`.")
            rows, spans, weight = spells.from_sets(columns[role], role)
            cells.take(rows)
            columns.update({"weight": weight} if role == "weight" else {})
            return without_codes(spans, options)
    if not (begin := next((role for role in ("start", "time") if role in columns), None)):
        return None
    if "end" in columns:
        spans = Spans(columns[begin], columns["end"], decision.excludes_end)
        return without_codes(spans, options, is_weighted=is_weighted)
    columns[begin], is_code = blank_codes(columns[begin], "time", options, is_weighted=is_weighted)
    if is_code.any():
        is_unknown = is_code[columns[begin].codes]
        notify(f"Left out {is_unknown.sum():,} row(s) of {decision.name} whose time is not known.")
        cells.take(np.flatnonzero(~is_unknown))
    if "duration" in columns and cells.size:
        length, _ = blank_codes(columns["duration"], "end", options, is_weighted=is_weighted)
        return spells.with_duration(columns[begin], length, options)
    if "change" in columns and cells.size:
        ends = cells.ends["source"], cells.ends["target"]
        rows, spans = spells.from_changes(columns[begin], columns["change"], ends, options)
        cells.take(rows)
        return spans
    return Spans(columns[begin])


def _weights(column: Column, table: Table, decision: Decision, role: str) -> NDArray[np.float64]:
    options = decision.options
    blanks = table.has_nulls or role == "tie" or bool(decision.periods)
    values, is_absent = column_weights(column, table.name, table.details, options, blanks=blanks)
    if is_absent.any():
        raise column.error(
            int(is_absent.argmax()),
            "a row of an edge list cannot tell which of its nodes is absent. Remove the row, "
            "or name the code with `missing=`.",
        )
    if role == "tie" and column.values.dtype.kind == "T" and not (values == 0).any():
        values[column.values == ""] = 0  # Only the ties are marked.
    if options.missing is None and np.isnan(values).any():
        cure = " Pass `weight=False` if every row is a tie." * bool(np.isnan(values).all())
        notify(f"Pairs without a weight in {table.name} are read as not observed.{cure}")
    return values[column.codes]
