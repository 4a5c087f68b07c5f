"""The nodes' attributes: one value a node, and those that change between snapshots."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Changing = dict[Hashable, NDArray[np.object_]]  # each (time, node), with NaN where not known


def by_node(attributes: Any, nodes: list[Hashable]) -> pd.DataFrame:
    """The user's frame with one row a node, in their order."""
    frame = attributes if isinstance(attributes, pd.DataFrame) else pd.DataFrame(attributes)
    index = pd.Index(nodes, name="node", tupleize_cols=False)
    if frame.empty or set(nodes) <= set(frame.index):
        return frame.reindex(index)
    if frame.index.equals(pd.RangeIndex(len(nodes))):
        # The rows are in the nodes' order, unless a column names them.
        ids = next(
            (key for key in frame if set(map(str, frame[key])) == set(map(str, nodes))), None
        )
        if ids is not None:
            frame = frame.set_axis(frame[ids].map(str)).drop(columns=ids).loc[list(map(str, nodes))]
        return frame.set_axis(index)
    if set(nodes).isdisjoint(frame.index):
        raise ValueError(
            f"`attributes` has rows such as {frame.index[0]!r}, and the nodes are such as "
            f"{nodes[0]!r}. Index it by the nodes' names."
        )
    return frame.reindex(index)


def split_table(
    table: Any, nodes: list[Hashable], times: list[Hashable]
) -> tuple[pd.DataFrame, Changing]:
    """Each node's first values, and those that change if a row is a node at a `time`."""
    if not isinstance(table, pd.DataFrame) or "time" not in (*table, *table.index.names):
        return by_node(table, nodes), {}
    rows = table.reset_index(drop=any(name in table for name in table.index.names))
    key = next((key for key in ("id", "node", *table.index.names, "index") if key in rows), "time")
    if key == "time" or not rows[key].duplicated().any():
        return by_node(table, nodes), {}
    node, time = _places(rows[key], nodes), _places(rows["time"], times)
    rows = rows.drop(columns=[key, "time", "index"], errors="ignore")
    firsts = rows.groupby(node).first().reindex(range(len(nodes)))
    index = pd.Index(nodes, name="node", tupleize_cols=False)
    return firsts.set_axis(index), changing_columns(rows, time, node, (len(times), len(nodes)))


def changing_columns(
    rows: pd.DataFrame, time: NDArray[Any], node: NDArray[Any], shape: tuple[int, int]
) -> Changing:
    """The columns in which some node has two values, given each row's snapshot and node, or -1.

    Where a snapshot has several rows of a node, their commonest value holds, or else the last.
    """
    changing: Changing = {}
    for name, column in rows.items():
        try:
            codes, values = pd.factorize(column)
        except TypeError:  # lists and dicts, as a graph's nodes may hold
            continue
        known = pd.DataFrame({"time": time, "node": node, "code": codes})
        known = known[(known >= 0).all(axis=1)]
        if known.drop_duplicates(["node", "code"])["node"].duplicated().any():
            counts = known.groupby(["time", "node", "code"])["code"].transform("size")
            known = known.iloc[np.argsort(counts, kind="stable")]
            t, i, code = known.drop_duplicates(["time", "node"], keep="last").to_numpy().T
            changing[name] = np.full(shape, np.nan, dtype=object)
            changing[name][t, i] = np.asarray(values, dtype=object)[code]
    return changing


def checked(changing: Mapping[Hashable, ArrayLike], shape: tuple[int, ...]) -> Changing:
    arrays = {name: np.asarray(values, dtype=object) for name, values in changing.items()}
    for name, values in arrays.items():
        if values.shape != shape:
            raise ValueError(
                f"The attribute {name!r} has shape {values.shape}; one that changes must be "
                f"(time, node), which is {shape}."
            )
    return {name: np.where(pd.isna(values), np.nan, values) for name, values in arrays.items()}


def series_of(frame: pd.DataFrame, times: Sequence[Hashable]) -> dict[Hashable, list[str]]:
    """By their stem, the columns such as party_2001 and party_2002 that cover every snapshot."""
    ending = f"_{times[0]}"
    stems = [str(name).removesuffix(ending) for name in frame if str(name).endswith(ending)]
    series = {stem: [f"{stem}_{time}" for time in times] for stem in stems if stem not in frame}
    return {stem: names for stem, names in series.items() if set(names) <= set(frame)}


def _places(cells: pd.Series, names: list[Hashable]) -> NDArray[np.int64]:
    places = {spelling: i for i, name in enumerate(names) for spelling in (str(name), name)}
    found = np.array([places.get(cell, places.get(str(cell), -1)) for cell in cells])
    if (found < 0).all():
        raise ValueError(
            f"`attributes` has values such as {cells.iloc[0]!r} under {cells.name!r}, where the "
            f"network has such as {names[0]!r}. Use the network's own names."
        )
    return found
