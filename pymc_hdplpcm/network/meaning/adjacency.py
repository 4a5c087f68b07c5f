"""A matrix of numbers becomes a layer: its names, its direction, and who is absent."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.codes import doubt_weights
from pymc_hdplpcm.network.meaning.layers import BadValue, Layer, Modes
from pymc_hdplpcm.network.meaning.names import as_text
from pymc_hdplpcm.network.meaning.numerals import parse_weights
from pymc_hdplpcm.network.meaning.squares import are_two_sets
from pymc_hdplpcm.network.options import Options

Labels = Sequence[Hashable] | None


def stack_layers(
    name: str, stack: NDArray[Any], labels: Sequence[Labels], options: Options, *, time_axis: int
) -> list[Layer]:
    """One matrix or a stack. `time_axis` is where its format has the times, if all else fails."""
    if stack.ndim not in (2, 3):
        raise ValueError(f"{name} must hold a matrix or a stack of them; got shape {stack.shape}.")
    if stack.ndim == 2:
        return [array_layer(name, stack, labels[0], labels[1], options)]

    def misfit(axis: int) -> tuple[bool, ...]:
        one, other = (i for i in range(3) if i != axis)
        names = [None if labels[i] is None else set(labels[i] or ()) for i in (one, other)]
        has_loops = np.nan_to_num(np.diagonal(stack, axis1=one, axis2=other)).any()
        is_square = stack.shape[one] == stack.shape[other]
        return (
            not is_square,
            names[0] != names[1],
            axis != time_axis and not is_r,
            bool(has_loops),
            axis != time_axis,
        )

    # R has the times last for RSiena, and first for sna.
    is_r = time_axis == 2
    labels = [None if given is None else list(given) for given in labels]
    axis = min((0, 2), key=misfit)
    limits.check_size(n_times=stack.shape[axis], name=name)
    rows, columns = (labels[i] for i in range(3) if i != axis)
    times = labels[axis] or range(1, stack.shape[axis] + 1)
    return [
        array_layer(f"{name}/{time}" if len(times) > 1 else name, matrix, rows, columns, options)
        for time, matrix in zip(times, np.moveaxis(stack, axis, 0), strict=True)
    ]


def array_layer(name: str, matrix: Any, rows: Labels, columns: Labels, options: Options) -> Layer:
    """A dense or sparse matrix, with the names of its rows and columns if it has any."""
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers; got {matrix.dtype}.")
    limits.check_size(n_nodes=max(matrix.shape), name=name)
    stubs, titles = (None if x is None else list(map(as_text, x)) for x in (rows, columns))
    layer, place = named_layer(name, matrix.shape, stubs, titles)
    cells = sparse.coo_array(matrix.astype(float))
    try:
        layer.weight, is_absent = parse_weights(cells.data, options, blanks=True)
    except BadValue as bad:
        raise ValueError(f"{name}, row {cells.row[bad.index] + 1}: {bad}") from None
    layer.source, layer.target = cells.row.astype(np.int32), place[cells.col]
    return finish(layer, gone(layer, is_absent), options)


def named_layer(
    name: str, shape: tuple[int, int], stubs: list[str] | None, titles: list[str] | None
) -> tuple[Layer, NDArray[np.int32]]:
    """A layer with its nodes but no ties yet, and the node of each column."""
    for labels, size in zip((stubs, titles), shape, strict=True):
        if labels is not None and len(labels) != size:
            raise ValueError(f"{name} has {len(labels)} names for {size} nodes. Name each once.")
    names = stubs or (shape[0] == shape[1] and titles) or [str(i + 1) for i in range(shape[0])]
    layer = Layer(name=name, kind="matrix", names=[*names], titles=("rows", "columns"))
    layer.has_names = bool(stubs or titles)
    layer.details = {"names": "given" if layer.has_names else "none: 1, 2, ..."}
    if shape[0] == shape[1] and not (stubs and titles and are_two_sets(stubs, titles)):
        return layer, _column_order(name, names, titles)
    titles = titles or [str(i + 1) for i in range(shape[1])]
    for side in (names, titles):
        _column_order(name, side, None)
    is_shared = not set(names).isdisjoint(titles)
    layer.names = [*names, *(f"column {title}" if is_shared else title for title in titles)]
    layer.has_names = True
    why = f"its {shape[0]} rows and {shape[1]} columns are not the same nodes"
    layer.modes = Modes(why + ("" if shape[0] == shape[1] else ", as it is not square"))
    return layer, np.arange(shape[0], sum(shape), dtype=np.int32)


def _column_order(name: str, names: list[str], titles: list[str] | None) -> NDArray[np.int32]:
    numbers = {node: number for number, node in enumerate(names)}
    if len(numbers) < len(names) or "" in numbers:
        odd = next(node for i, node in enumerate(names) if numbers[node] != i or not node)
        raise ValueError(f"{name} has the empty or duplicate name {odd!r}. Name each row once.")
    for spell in (str, str.casefold):
        places = {spell(node): number for node, number in numbers.items()}
        if titles is not None and sorted(map(spell, titles)) == sorted(places):
            return np.array([places[spell(title)] for title in titles], dtype=np.int32)
    # R makes its own column names: V1, V2, ..., or X1 for 1 and Ann.Lee for Ann Lee.
    for i, (title, node) in enumerate(zip(titles or (), names, strict=False)):
        mangled = re.sub(r"[^\w.]", ".", node)
        if title not in (node, mangled, f"X{mangled}", f"V{i + 1}", str(i + 1), str(i)):
            raise ValueError(
                f"{name} has the column {title!r} where its row is {node!r}. Rows and columns "
                "must name the same nodes."
            )
    return np.arange(len(names), dtype=np.int32)


def settle_direction(layers: Sequence[Layer]) -> None:
    """Symmetric matrices hold each tie twice. If any is not symmetric, all are directed."""
    is_directed = not all(map(is_symmetric, layers))
    for layer in layers:
        if not is_directed:
            keep(layer, layer.source <= layer.target)
        layer.is_arc = np.full(layer.source.size, is_directed)


def is_symmetric(layer: Layer, rows: NDArray[np.bool_] | slice = slice(None)) -> bool:
    values = np.nan_to_num(layer.weight[rows], nan=np.finfo(float).max)
    ends = layer.source[rows], layer.target[rows]
    matrix = sparse.csr_array((values, ends), (len(layer.names),) * 2)
    return not (matrix != matrix.T).nnz


def keep(layer: Layer, which: NDArray[np.bool_]) -> None:
    layer.source, layer.target = layer.source[which], layer.target[which]
    layer.weight = layer.weight[which]


def gone(layer: Layer, is_absent: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A node is absent if it has no tie, and the code for that with all others but the unknown."""
    size = len(layer.names)
    is_pair = layer.source != layer.target
    is_gone = np.zeros(size, dtype=bool)
    for ends in (layer.source, layer.target):
        n_absent = np.bincount(ends[is_absent & is_pair], minlength=size)
        n_unknown = np.bincount(ends[np.isnan(layer.weight) & is_pair], minlength=size)
        is_gone |= (n_unknown == size - 1) & (2 * n_absent > size - 1)
    is_tie = is_pair & (np.nan_to_num(layer.weight) != 0)
    is_gone[layer.source[is_tie]] = is_gone[layer.target[is_tie]] = False
    return is_gone


def finish(layer: Layer, is_gone: NDArray[np.bool_], options: Options) -> Layer:
    keep(layer, ~is_gone[layer.source] & ~is_gone[layer.target] & (layer.weight != 0))
    layer.members = np.flatnonzero(~is_gone).astype(np.int32)
    layer.absentees = np.flatnonzero(is_gone).astype(np.int32)
    doubt_weights(layer, options)
    return layer
