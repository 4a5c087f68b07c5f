"""The objects in memory that describe a network, other than a plain array."""

from collections.abc import Hashable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import replace
from datetime import date
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.network.arrays import items_of
from pymc_hdplpcm.network.meaning.edges import edge_layers
from pymc_hdplpcm.network.meaning.graphs import graph_layer, is_graph
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.names import known_order, natural_key
from pymc_hdplpcm.network.meaning.tables import frame_table
from pymc_hdplpcm.network.meaning.times import is_date
from pymc_hdplpcm.network.meaning.titles import names_ends, usual_columns
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.network.parts import Parts
from pymc_hdplpcm.network.snapshots.assembly import assemble
from pymc_hdplpcm.network.snapshots.projection import settle_modes
from pymc_hdplpcm.network.snapshots.schedule import by_time, one_each
from pymc_hdplpcm.notices import notify

Names = Sequence[Hashable] | None


def gathered(thing: Any, *, sort: bool) -> Any:
    """Snapshots as a list or a dict, however they were held. `sort` puts a dict in time order."""
    if isinstance(thing, Iterator | ValuesView):
        return list(thing)
    if isinstance(thing, pd.Series) and not any(isinstance(x, str | PathLike) for x in thing):
        thing = thing.to_dict() if thing.index.is_unique else thing.tolist()
    if not (sort and isinstance(thing, Mapping)):
        return thing
    order = list(thing)
    if any(all(isinstance(time, kind) for time in order) for kind in (Real, date, np.datetime64)):
        order.sort()
    elif all(isinstance(time, str) and not is_date(time) for time in order):
        order = known_order(order) or order
    elif all(isinstance(time, str) and time[:4].isdecimal() for time in order):
        order.sort(key=natural_key)
    return {time: thing[time] for time in order}


def holds_records(thing: object) -> bool:
    """Whether this is graphs or frames of edges, and not matrices."""
    return any(is_graph(item) or _is_edge_frame(item) for item in items_of(thing))


def _is_edge_frame(item: object) -> bool:
    if not isinstance(item, pd.DataFrame):
        return False
    if item.shape[0] != item.shape[1]:
        return True
    is_numeric = all(dtype.kind in "biuf" for dtype in item.dtypes)
    return not (is_numeric and set(map(str, _row_names(item))) == set(map(str, item.columns)))


def record_layers(thing: Any, options: Options) -> list[Layer]:
    items = items_of(thing)
    if all(map(is_graph, items)):
        if len(items) > 1 and options.window is None and options.time is options.start is None:
            options = replace(options, time=False)
        return [graph_layer(graph, f"graph {i}", options) for i, graph in enumerate(items)]
    if not all(isinstance(item, pd.DataFrame) for item in items):
        raise ValueError("The snapshots are of mixed kinds. Give only graphs, or only frames.")
    names = ["the frame"] if len(items) == 1 else [f"frame {i}" for i in range(len(items))]
    return edge_layers(list(map(frame_table, items, names)), options)


def parts_from_records(
    thing: Any, nodes: Names, times: Names, directed: bool | None, reading: dict[str, Any]
) -> Parts:
    if directed is None:
        directed = any(is_graph(item) and item.is_directed() for item in items_of(thing))
    options = Options(directed=directed, **reading)
    layers = record_layers(thing, options)
    has_times = is_timed(layers, options)
    labels = list(thing) if isinstance(thing, Mapping) else range(len(layers))
    schedule = by_time(layers, options) if has_times else one_each(layers, labels)
    settled = settle_modes(layers, schedule, options)
    parts = assemble(*settled, options, nodes=nodes, keep_empty=not has_times)
    return parts if times is None else parts._replace(times=list(times))


def is_timed(layers: Sequence[Layer], options: Options) -> bool:
    """Whether the layers have times of their own. If not, each is one snapshot."""
    timed = [layer for layer in layers if layer.is_timed and layer.names]
    untimed = [layer for layer in layers if not layer.is_timed and layer.source.size]
    if timed and untimed:
        raise ValueError(
            f"{timed[0].name} has times and {untimed[0].name} has none. Give all of them a time "
            "column, or pass `time=False` to make each one snapshot."
        )
    if not timed and len(layers) == 1 and untimed:
        ignored = layers[0].details.get("ignored")
        cure = "Name its column with `time=`, or two with `start=` and `end=`"
        cure += f"; not used are {ignored}." if ignored else "."
        if options.window is not None:
            raise ValueError(f"`window=` needs times, and {layers[0].name} has none. {cure}")
        if ignored and layers[0].kind == "edges" and options.time is None:
            notify(f"No time was found in {layers[0].name}, so it is one snapshot. {cure}")
    return bool(timed)


def unlabel(adjacency: Any, nodes: Names, times: Names) -> tuple[Any, Names, Names]:
    """The values of an xarray, of square frames or of a dict, and the names that they carry."""
    if hasattr(adjacency, "dims") and hasattr(adjacency, "indexes"):
        adjacency, own_nodes, own_times = _unlabel_xarray(adjacency)
    else:
        own_nodes, own_times = None, list(adjacency) if isinstance(adjacency, Mapping) else None
        items = items_of(adjacency)
        if items and all(isinstance(item, pd.DataFrame) for item in items):
            own_nodes = _row_names(items[0])
            adjacency = [_aligned(frame, own_nodes) for frame in items]
        elif own_times is not None:
            adjacency = items
    return adjacency, own_nodes if nodes is None else nodes, own_times if times is None else times


def _aligned(frame: pd.DataFrame, nodes: list[Hashable]) -> NDArray[np.float64]:
    names, frame = list(map(str, nodes)), frame.set_axis(_row_names(frame))
    if sorted(map(str, frame.index)) != sorted(names) or len(set(names)) < len(names):
        raise ValueError(
            "The matrices must have the same nodes, without duplicate names. Give each the same "
            "rows and columns, and mark the nodes that come and go with `present`."
        )
    return frame.rename(index=str, columns=str).loc[names, names].to_numpy(float, na_value=np.nan)


def _unlabel_xarray(array: Any) -> tuple[Any, Names, Names]:
    if not hasattr(array, "ndim"):
        raise ValueError("Give one variable of the Dataset: an array (time, node, node).")
    if array.ndim not in (2, 3):
        return array.values, None, None
    values, dims = np.asarray(array.values), list(array.dims)
    if array.ndim == 3:
        by_size = [axis for axis, size in enumerate(values.shape) if values.shape.count(size) == 1]
        axis = [*usual_columns(dims, "time"), *by_size, 0][0]
        values = np.moveaxis(values, axis, 0)
        dims.insert(0, dims.pop(axis))
    *times, rows, columns = (array.indexes.get(dim) for dim in dims)
    if rows is not None and columns is not None and not rows.equals(columns):
        if set(rows) != set(columns) or columns.has_duplicates:
            raise ValueError(
                f"The dimensions {dims[-2]!r} and {dims[-1]!r} must name the same nodes, once each."
            )
        values = values[..., columns.get_indexer(rows)]
    return values, columns if rows is None else rows, times[0] if times else None


def _row_names(frame: pd.DataFrame) -> list[Hashable]:
    """A square frame with an unlabelled index has the names of its columns."""
    is_unlabelled = isinstance(frame.index, pd.RangeIndex) and not names_ends(list(frame))
    is_same = set(map(str, frame.index)) == set(map(str, frame.columns))
    return list(frame.columns if is_unlabelled and not is_same else frame.index)
