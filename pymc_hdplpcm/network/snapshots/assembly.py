"""Layers become one network: ties add up, and nodes are present where they are mentioned."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.attributes import Changing, changing_columns
from pymc_hdplpcm.network.dyads import Dyads, add_up, fold
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.names import as_text, natural_key, notify_lookalikes
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.network.parts import Parts, notify_loops
from pymc_hdplpcm.network.snapshots.schedule import Schedule, Slots
from pymc_hdplpcm.notices import notify

Keys = NDArray[np.int64]
Weights = NDArray[np.float64]
Mask = NDArray[np.bool_]


class _Roll(NamedTuple):
    """(time, node) masks of what the sources state, apart from their edges."""

    listed: Mask
    absent: Mask


def assemble(
    layers: Sequence[Layer],
    schedule: Schedule,
    options: Options,
    *,
    nodes: Sequence[Hashable] | None = None,
    keep_empty: bool = False,
) -> Parts:
    """`nodes` fixes the nodes and their order; `keep_empty` keeps snapshots without an edge."""
    names = _all_names(layers, nodes)
    limits.check_size(n_nodes=len(names), n_times=len(schedule.times))
    numbers = {name: number for number, name in enumerate(names)}
    places = [np.array([numbers[n] for n in layer.names], dtype=np.int32) for layer in layers]
    roll = _take_roll(layers, places, schedule, len(names))
    keys, values = _ties(layers, places, schedule, roll, options)

    present = np.zeros_like(roll.listed)
    present.flat[keys // len(names)] = True
    present[keys // len(names) ** 2, keys % len(names)] = True
    if n_conflicts := np.count_nonzero(present & roll.absent):
        notify(
            f"In {n_conflicts} case(s) a node has an edge outside the times listed for it. It is "
            "counted as present there."
        )
    has_edge = np.zeros(len(schedule.times), dtype=bool)
    is_loop = keys // len(names) % len(names) == keys % len(names)
    is_edge = (values != 0) & ~is_loop
    has_edge[keys[is_edge] // len(names) ** 2] = True
    if not (is_edge & ~np.isnan(values)).any() and not keep_empty:
        cure = "Lower `min_weight=`." if options.min_weight else "Check the rows and weights."
        cure = "No weight is known: pass `weight=False` to ignore them." if is_edge.any() else cure
        raise ValueError(f"No tie is left in {layers[0].name}. {cure}")
    present |= roll.listed
    is_kept = has_edge | keep_empty
    if options.window is None and layers[0].kind != "edges":
        # A matrix or a graph without ties is a snapshot still, if it states its nodes' time.
        for slots in schedule.members:
            rows, at = slots.expand()
            is_kept[at[~slots.is_open[rows]]] = True
    if n_empty := schedule.n_skipped + np.count_nonzero(~is_kept):
        notify(f"Left out {n_empty:,} window(s) with no edge at all.")

    is_node = (present[is_kept].sum(axis=0) > 0) | (nodes is not None)
    for layer, place in zip(layers, places, strict=True):
        is_node[place[layer.absentees]] = True
        if layer.kind == "nodes" and options.keep_isolates:
            is_node[place] = True
    if options.keep_isolates:
        present |= ~roll.absent
    if n_loops := np.count_nonzero(np.nan_to_num(values[is_loop])):
        notify_loops(int(n_loops))
    if is_loop.any():
        keys, values = keys[~is_loop], values[~is_loop]
    if not (is_kept.all() and is_node.all()):
        keys, values = _select(keys, values, is_kept, is_node)
    names = [name for name, kept in zip(names, is_node, strict=True) if kept]
    notify_lookalikes(names)
    attributes = _attributes(layers, names)
    if options.label is not None:
        names, attributes = _relabel(attributes, options.label)
    times = [time for time, kept in zip(schedule.times, is_kept, strict=True) if kept]
    present = present[is_kept][:, is_node]
    changing = _changing(layers, places, schedule, is_kept, is_node)
    return Parts(keys, values, names, times, bool(options.directed), present, attributes, changing)


def _all_names(layers: Sequence[Layer], nodes: Sequence[Hashable] | None) -> list[Hashable]:
    names = list(dict.fromkeys(name for layer in layers for name in layer.names))
    if nodes is not None:
        known = set(nodes)
        if strangers := [name for name in names if name not in known]:
            raise ValueError(f"`nodes` lacks {strangers[:5]}, which the data mention. Add them.")
        return list(nodes)
    if not names:
        raise ValueError(f"{layers[0].name} has no edges: there is nothing to read.")
    # The order of an edge list's rows should not matter; other sources list their nodes.
    return sorted(names, key=natural_key) if layers[0].kind == "edges" else names


def _take_roll(
    layers: Sequence[Layer], places: list[NDArray[np.int32]], schedule: Schedule, n_nodes: int
) -> _Roll:
    roll = _Roll(*np.zeros((2, len(schedule.times), n_nodes), dtype=bool))
    for layer, place, slots in zip(layers, places, schedule.members, strict=True):
        rows, times = slots.expand()
        roll.listed[times, place[layer.members[rows]]] = True
        if layer.kind == "nodes":
            roll.absent[:, place[layer.members]] = True
        roll.absent[np.ix_(np.unique(times), place[layer.absentees])] = True
    roll.absent[roll.listed] = False
    return roll


def _ties(
    layers: Sequence[Layer],
    places: list[NDArray[np.int32]],
    schedule: Schedule,
    roll: _Roll,
    options: Options,
) -> tuple[Keys, Weights]:
    """Every dyad that a row mentions and `min_weight` spares, with its total or NaN."""
    n_nodes = roll.listed.shape[1]
    arcs = (
        _arcs(layer, place, slots, roll, options)
        for layer, place, slots in zip(layers, places, schedule.edges, strict=True)
    )
    keys, values = map(np.concatenate, zip(*arcs, strict=True))
    unobserved = keys[np.isnan(values)]
    keys, values = add_up(keys, np.nan_to_num(values, copy=False))
    is_binary = False
    if not options.directed:
        n_arcs = np.count_nonzero(values)
        is_binary = layers[0].kind != "edges" and bool(np.isin(values, (0, 1)).all())
        keys, values = add_up(fold(keys, n_nodes), values)
        unobserved = fold(unobserved, n_nodes)
        if any(layer.is_arc is not None and layer.is_arc.any() for layer in layers):
            notify(
                "The source is directed and was symmetrised: a tie stands where either node "
                "has one to the other. Pass `directed=True` to keep the directions."
            )
        elif n_both := n_arcs - np.count_nonzero(values):
            notify(
                f"{n_both:,} pair(s) are listed in both directions and were symmetrised: one "
                "tie, with the sum of the weights. Pass `directed=True` to keep them apart."
            )
    # A tie that one row reports is known, whatever another row leaves open.
    slots = np.searchsorted(keys, unobserved)
    values[slots[values[slots] == 0]] = np.nan
    if options.min_weight is not None:
        # Ten times 0.1 adds up to just under 1.
        is_kept = ~(values < options.min_weight - 1e-12 * abs(options.min_weight))
        keys, values = keys[is_kept], values[is_kept]
    return keys, np.minimum(values, 1) if is_binary else values


def _arcs(
    layer: Layer, place: NDArray[np.int32], slots: Slots, roll: _Roll, options: Options
) -> tuple[Keys, Weights]:
    rows, times = slots.expand()
    narrow: NDArray[Any] = place  # 32 bits save memory; the keys widen with the times
    dyads = Dyads(times.astype(np.int64), narrow[layer.source[rows]], narrow[layer.target[rows]])
    if layer.members_when is not None and slots.is_open.any():
        rows = np.arange(layer.source.size)[rows]
        is_kept = _while_both_last(dyads, rows, slots, roll)
        dyads, rows = dyads.take(is_kept), rows[is_kept]
    n_nodes = roll.listed.shape[1]
    keys, values = dyads.keys(n_nodes), layer.weight[rows]
    if options.directed and layer.is_arc is not None:
        is_mutual = ~layer.is_arc[rows] & (dyads.source != dyads.target)
        time, source, target = dyads.take(is_mutual)
        keys = np.concatenate([keys, Dyads(time, target, source).keys(n_nodes)])
        values = np.concatenate([values, values[is_mutual]])
    return keys, values


def _while_both_last(dyads: Dyads, rows: NDArray[np.int64], slots: Slots, roll: _Roll) -> Mask:
    """An edge with no bound of its own lasts while both of its nodes do."""
    is_kept = roll.listed[dyads.time, dyads.source] & roll.listed[dyads.time, dyads.target]
    is_kept |= ~slots.is_open[rows]
    is_lost = np.bincount(rows, is_kept, minlength=slots.first.size) == 0
    if is_lost[rows].any():
        notify(
            f"{np.unique(rows[is_lost[rows]]).size} edge(s) join nodes that are never there at "
            "the same time. They are kept, and their nodes counted as present."
        )
    return is_kept | is_lost[rows]


def _select(keys: Keys, values: Weights, is_time: Mask, is_node: Mask) -> tuple[Keys, Weights]:
    is_kept = is_time[keys // is_node.size**2]
    time, source, target = Dyads.from_keys(keys[is_kept], is_node.size)
    for index, mask in ((time, is_time), (source, is_node), (target, is_node)):
        index[:] = (np.cumsum(mask) - 1)[index]
    return Dyads(time, source, target).keys(int(is_node.sum())), values[is_kept]


def _attributes(layers: Sequence[Layer], names: list[Hashable]) -> pd.DataFrame:
    """Each node's first value of each attribute."""
    index = pd.Index(names, name="node", tupleize_cols=False)
    frames = [layer.attributes for layer in layers if layer.attributes is not None]
    frames = [frame for frame in frames if frame.columns.size]
    if not frames:
        return pd.DataFrame(index=index)
    joined = pd.concat(frames)
    numbers = index.get_indexer(joined.index)
    firsts = joined.set_axis(numbers)[numbers >= 0].groupby(level=0).first()
    return firsts.reindex(range(len(names))).set_axis(index).infer_objects()


def _changing(
    layers: Sequence[Layer],
    places: list[NDArray[np.int32]],
    schedule: Schedule,
    is_time: Mask,
    is_node: Mask,
) -> Changing:
    """The attributes that differ between the rows of a node table, or between graphs."""
    frames, cells = [], []
    for layer, place, slots in zip(layers, places, schedule.members, strict=True):
        frame = layer.member_attributes
        if layer.kind == "graph" and layer.attributes is not None and len(layers) > 1:
            frame = layer.attributes.iloc[layer.members]
        if frame is not None and frame.columns.size:
            rows, times = slots.expand()
            frames.append(frame.iloc[rows])
            cells.append([times, place[layer.members[rows]], slots.first[rows]])
    if not frames:
        return {}
    time, node, start = np.concatenate(cells, axis=1)
    order = np.argsort(start, kind="stable")  # of two spells that meet, the later holds
    time, node = (
        np.where(mask, np.cumsum(mask) - 1, -1)[index[order]]
        for mask, index in ((is_time, time), (is_node, node))
    )
    shape = int(is_time.sum()), int(is_node.sum())
    return changing_columns(pd.concat(frames).iloc[order], time, node, shape)


def _relabel(attributes: pd.DataFrame, label: str) -> tuple[list[Hashable], pd.DataFrame]:
    columns = {str(column).casefold(): column for column in attributes.columns}
    if label.casefold() not in columns:
        if label.casefold() == "id":
            return list(attributes.index), attributes
        raise ValueError(
            f"`label={label!r}` is no attribute of the nodes, which have {list(attributes)}."
        )
    labels = attributes[columns[label.casefold()]]
    names = pd.Index([as_text(name) or node for node, name in labels.items()], name="node")
    if names.has_duplicates:
        raise ValueError(
            f"`label={label!r}` gives several nodes the name {names[names.duplicated()][0]!r}. "
            "Choose an attribute that tells all nodes apart."
        )
    return list(names), attributes.assign(id=attributes.index).set_axis(names)
