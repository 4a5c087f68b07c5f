"""R's .rds and .RData files, by rdata: data frames, matrices, arrays and lists of them.

Objects are converted one by one, since rdata fails on functions and on the axes of tables.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pymc_hdplpcm.io.formats.sources import Source
from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.adjacency import stack_layers
from pymc_hdplpcm.network.meaning.layers import Layer
from pymc_hdplpcm.network.meaning.numerals import is_number
from pymc_hdplpcm.network.meaning.tables import Table, file_table
from pymc_hdplpcm.network.meaning.titles import names_ends
from pymc_hdplpcm.network.options import Options
from pymc_hdplpcm.notices import notify

Array = tuple[Any, list[Any]]  # The values, and the labels of each axis

_UNITS = {"secs": "s", "mins": "min", "hours": "h", "days": "D", "weeks": "W"}
_CURE = "Save a data frame of edges, or a matrix, an array or a list of matrices of numbers."
_COLUMNS = {
    "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
    "difftime": lambda n, facts: pd.to_timedelta(_floats(n), _UNITS[facts["units"][0]]),
    "integer64": lambda x, _: pd.arrays.IntegerArray(n := x.view(np.int64), n == -(2**63)),
}


def r_contents(source: Source, options: Options) -> list[Layer | Table]:
    rdata, content = source.library("rdata", extra="r"), source.whole()
    with _reading(source.name):
        tree = whole = _tree(rdata.parser.parse_data(content).object)
    if (sheet := options.sheet) is not None and not (tree := _picked(whole, sheet)):
        names = list(whole) if isinstance(whole, dict) else []
        raise ValueError(f"`sheet={sheet!r}` is not in {source.name}, which has {names}.")
    objects = {name: _value(name, node, options) for name, node in _flattened(source.name, tree)}
    has_squares = any(map(_is_square, objects.values()))
    found = {name: _contents(name, x, has_squares, options) for name, x in objects.items()}
    if not any(found.values()):
        raise ValueError(f"{source.name} holds no network in a form that is read. {_CURE}")
    if skipped := [name for name, contents in found.items() if not contents]:
        notify(f"Skipped as holding no network: {', '.join(skipped)}. `sheet=` picks one object.")
    return [content for contents in found.values() for content in contents]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About classes read as what they hold.
            yield
    except Exception as error:  # rdata fails in many ways on what it does not know.
        raise ValueError(f"{name} cannot be read as R data ({error!r:.200}). {_CURE}") from None


def _convert(node: Any, **classes: Any) -> Any:
    from rdata.conversion import DEFAULT_CLASS_MAP, convert

    return node and convert(node, {**DEFAULT_CLASS_MAP, **classes}, default_encoding="utf-8")


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The members of a pairlist, such as a workspace or an object's attributes."""
    while node is not None and node.info.type.name == "LIST":
        yield str(_convert(node.tag) or ""), node.value[0]
        node = node.value[1]


def _texts(node: Any, attribute: str) -> list[str]:
    return [str(x) for key, of in _pairs(node.attributes) if key == attribute for x in _convert(of)]


def _tree(node: Any) -> Any:
    """Workspaces and lists as dicts. Members without a name of their own are numbered."""
    kind, classes = node.info.type.name, set(_texts(node, "class"))
    if kind not in ("LIST", "VEC") or classes & {"data.frame", "igraph", "network"}:
        return node
    parts = [part for _, part in _pairs(node)] or node.value
    names = [name for name, _ in _pairs(node)] or _texts(node, "names") or [""] * len(parts)
    if len({*names} - {""}) < len(parts):
        names = [f"{name}{number}" for number, name in enumerate(names, 1)]
    return dict(zip(names, map(_tree, parts), strict=True))


def _picked(tree: Any, sheet: str) -> Any:
    """The objects that a name, a pattern or a path such as study$ties stands for, at any depth."""
    if not isinstance(tree, dict) or sheet in tree:
        return isinstance(tree, dict) and tree[sheet]
    first, _, rest = sheet.replace("$", "/").partition("/")
    found = {key: _picked(part, sheet) for key, part in tree.items()}
    found |= {k: _picked(x, rest) if rest else x for k, x in tree.items() if fnmatchcase(k, first)}
    return {key: part for key, part in found.items() if part}


def _flattened(name: str, tree: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(tree, dict):
        yield name, tree
        return
    for key, part in tree.items():
        # A point would make the rest look like the ending of a file.
        yield from _flattened(f"{name}/{key.replace('.', '_')}" if len(tree) > 1 else name, part)


def _value(name: str, node: Any, options: Options) -> pd.DataFrame | Array | None:
    facts, zones = dict(_pairs(node.attributes)), []

    def moments(seconds: Any, of_column: Mapping[str, Any]) -> pd.DatetimeIndex:
        zones.append(str(of_column.get("tzone", [""])[0]) or options.timezone)
        return pd.to_datetime(_floats(seconds), unit="s", utc=True).tz_convert(zones[-1] or "UTC")

    with _reading(name):
        if any(re.fullmatch("[dln][gst]CMatrix", kind) for kind in _texts(node, "class")):
            return _sparse({key: _convert(slot) for key, slot in facts.items()})
        if "dim" in facts and node.info.type.name in ("LGL", "INT", "REAL"):
            values = _floats(node.value).reshape(_convert(facts["dim"]), order="F")
            axes = facts["dimnames"].value if "dimnames" in facts else [None] * values.ndim
            return _squared(values, [*map(_convert, axes)], options)
        is_frame = "data.frame" in _texts(node, "class")
        frame = _convert(node, POSIXct=moments, **_COLUMNS) if is_frame else None
    if None in zones:
        notify(f"The times of {name} have no zone, and are read in UTC. Pass `timezone=` if local.")
    return frame


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _sparse(slots: Mapping[str, Any]) -> Array:
    """A matrix of the package Matrix, stored by column."""
    shape, names = tuple(map(int, slots["Dim"])), slots["Dimnames"]
    limits.check_size(n_nodes=max(shape))
    values = _floats(slots["x"]) if "x" in slots else np.ones(len(slots["i"]))
    matrix = sparse.csc_array((values, slots["i"], slots["p"]), shape)
    matrix.check_format()
    if "uplo" in slots and "diag" not in slots:  # Half of a symmetric matrix
        matrix += (sparse.triu(matrix, 1) + sparse.tril(matrix, -1)).T
    return matrix, list(names.values() if isinstance(names, dict) else names)


def _squared(values: Any, labels: list[Any], options: Options) -> Array:
    """`table(from, to)` has rows only for senders, and columns only for receivers."""
    for axis in () if options.project else range(values.ndim - 1):
        one, other = ([] if x is None else [*x] for x in labels[axis : axis + 2])
        # Two kinds of node may share numbers, but hardly names.
        shared = (x for x in {*one} & {*other} if options.project is False or not is_number(str(x)))
        if any(shared) and {*one} != {*other}:
            nodes = list(dict.fromkeys(one + other))
            limits.check_size(n_rows=len(nodes) ** 2)
            for at in (axis, axis + 1):
                places, labels[at] = pd.Index(labels[at]).get_indexer(nodes), nodes
                values = np.insert(values, 0, 0, axis=at).take(places + 1, axis=at)
    return values, labels


def _is_square(thing: object) -> bool:
    shape = thing[0].shape if isinstance(thing, tuple) else ()
    return len(shape) in (2, 3) and len(set(shape)) < len(shape)


def _contents(name: str, thing: Any, has_squares: bool, options: Options) -> list[Layer | Table]:
    if isinstance(thing, pd.DataFrame):
        return [file_table(thing, name)]
    if not thing or thing[0].ndim not in (2, 3) or (has_squares and not _is_square(thing)):
        return []
    values, labels = thing
    is_plain = isinstance(values, np.ndarray) and values.ndim == 2 and labels[0] is None
    if is_plain and options.format != "matrix":
        is_narrow = values.shape[1] <= 5 and not _is_square(thing) and (values > 1).any()
        if is_narrow or (labels[1] is not None and names_ends([*labels[1]])):
            return [file_table(pd.DataFrame(values, columns=labels[1]), name)]
    return [*stack_layers(name, values, labels, options, time_axis=2)]
