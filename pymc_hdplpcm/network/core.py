"""The one input type: snapshots of a network over one set of nodes, stored sparsely."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from pymc_hdplpcm.network import limits, objects
from pymc_hdplpcm.network.arrays import dense_stack, sparse_stack
from pymc_hdplpcm.network.attributes import Changing, checked, series_of, split_table
from pymc_hdplpcm.network.dyads import Dyads, add_up, fold
from pymc_hdplpcm.network.parts import Parts, notify_loops

if TYPE_CHECKING:
    import xarray as xr


class DynamicNetwork:
    """Snapshots of a network over one set of nodes.

    Parameters
    ----------
    adjacency
        An array (time, node, node) of weights, with 0 for no tie and NaN for a dyad that was not
        observed. A single matrix is one snapshot. Also a list of SciPy sparse matrices, an xarray
        or a list of square frames (whose labels give the names), a frame with one row an edge, or
        a list of networkx or igraph graphs.
    nodes, times
        Names of the nodes and of the snapshots. The default is 0, 1, 2, ...
    directed
        Whether `adjacency[t, i, j]` is a tie from i to j. Otherwise it must be symmetric. The
        default is undirected, but for graphs that are themselves directed.
    present
        A (time, node) mask. An absent node adds nothing to the snapshot's likelihood and gets no
        label in it.
    attributes
        A frame of node attributes, indexed by node name, or with one row a node in their order.
        With the columns `id` and `time`, a row gives a node's attributes in that snapshot.
    **reading
        For a frame of edges or for graphs, the options of `read_network`, such as `window`.

    Attributes
    ----------
    ties, weights
        The dyads with a tie and their weights, sorted. An undirected tie stands once, with
        source < target.
    unobserved
        The dyads between present nodes whose value is not known, stored in the same way.
    attributes, changing
        A frame of each node's first values; and by name, the (time, node) values of the
        attributes that change. `attribute` gives either kind.
    from_array
        Whether the values came as a bare array, where anything but 0 and 1 may be a mistake.

    Examples
    --------
    >>> pair = hdp.DynamicNetwork([[[0, 1], [1, 0]], [[0, 3], [3, 0]]], nodes=["Ann", "Bo"])
    >>> pair.edges()
       time source target  weight
    0     0    Ann     Bo     1.0
    1     1    Ann     Bo     3.0
    """

    nodes: list[Hashable]
    times: list[Hashable]
    directed: bool
    present: NDArray[np.bool_]
    attributes: pd.DataFrame
    changing: Changing
    ties: Dyads
    weights: NDArray[np.float64]
    unobserved: Dyads
    from_array: bool

    def __init__(
        self,
        adjacency: Any,
        *,
        nodes: Sequence[Hashable] | None = None,
        times: Sequence[Hashable] | None = None,
        directed: bool | None = None,
        present: ArrayLike | None = None,
        attributes: pd.DataFrame | None = None,
        **reading: Any,
    ) -> None:
        if isinstance(nodes, pd.DataFrame):
            raise TypeError("`nodes` takes names. Give a table of the nodes as `attributes`.")
        adjacency = objects.gathered(adjacency, sort=times is None and present is None)
        self.from_array = not objects.holds_records(adjacency)
        if not self.from_array:
            parts = objects.parts_from_records(adjacency, nodes, times, directed, reading)
            self._adopt(
                parts._replace(
                    present=parts.present if present is None else np.asarray(present),
                    attributes=parts.attributes if attributes is None else attributes,
                    changing=parts.changing if attributes is None else {},
                )
            )
            return
        if reading:
            raise TypeError(f"{sorted(reading)} apply to edge lists and graphs, not to an array.")
        adjacency, nodes, times = objects.unlabel(adjacency, nodes, times)
        shape, listed, values = sparse_stack(adjacency) or dense_stack(adjacency)
        self._name(shape, nodes, times, bool(directed), present, attributes)
        if not self.directed:
            self._require_symmetry(listed, values)
            is_upper = listed.source <= listed.target
            listed, values = listed.take(is_upper), values[is_upper]
        self._fill(listed, values)

    @classmethod
    def _from_parts(cls, parts: Parts) -> Self:
        network = cls.__new__(cls)
        network._adopt(parts)
        network.from_array = False
        return network

    @classmethod
    def from_dyads(
        cls,
        dyads: Dyads,
        values: ArrayLike,
        *,
        nodes: Sequence[Hashable],
        times: Sequence[Hashable],
        directed: bool = False,
        present: ArrayLike | None = None,
        attributes: pd.DataFrame | None = None,
        changing: Mapping[Hashable, ArrayLike] | None = None,
    ) -> Self:
        """Build a network from listed dyads, without a dense array.

        Parameters
        ----------
        dyads
            Indices into `times` and `nodes`.
        values
            The weight of each, or NaN if it is unobserved. Values of a repeated dyad add up, and so
            do both directions when the network is undirected.
        nodes, times, directed, present, attributes
            As for `DynamicNetwork`.
        changing
            By name, the (time, node) values of the attributes that change.
        """
        network = cls.__new__(cls)
        network._name((len(times), len(nodes)), nodes, times, directed, present, attributes)
        network.changing |= checked(changing or {}, network.present.shape)
        dyads = Dyads(*(np.asarray(index, dtype=np.int64) for index in dyads))
        for index, size in zip(dyads, (len(times), len(nodes), len(nodes)), strict=True):
            if index.size and not 0 <= index.min() <= index.max() < size:
                raise ValueError("`dyads` must hold indices into `times` and `nodes`.")
        network._fill(dyads, np.asarray(values, dtype=float))
        network.from_array = False
        return network

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_times(self) -> int:
        return len(self.times)

    @property
    def is_binary(self) -> bool:
        return bool((self.weights == 1).all())

    @property
    def n_observed(self) -> int:
        """The number of observed dyads, with or without a tie, over all snapshots."""
        sizes = self.present.sum(axis=1)
        ordered_pairs = int((sizes * (sizes - 1)).sum())
        return ordered_pairs // (1 if self.directed else 2) - self.unobserved.time.size

    @property
    def attribute_names(self) -> list[Hashable]:
        """The names for `attribute`. Columns such as party_2001 and party_2002 count as "party"."""
        series = series_of(self.attributes, self.times)
        parts = {name for names in series.values() for name in names}
        names = dict.fromkeys([*self.attributes, *series, *self.changing])
        return [name for name in names if name not in parts]

    def attribute(self, name: Hashable) -> "xr.DataArray":
        """(time, node): the values of an attribute, whether or not it changes; NaN if not known.

        Parameters
        ----------
        name
            One of `attribute_names`, or a column of `attributes`.

        Examples
        --------
        >>> table = pd.DataFrame({"id": [0, 0, 1, 1], "time": [0, 1, 0, 1], "party": list("abbb")})
        >>> pair = hdp.DynamicNetwork([[[0, 1], [1, 0]]] * 2, attributes=table)
        >>> pair.attribute("party").sel(node=0).values.tolist()
        ['a', 'b']
        """
        import xarray as xr  # slow to load, and reading does without it

        if name in self.changing:
            values = self.changing[name]
        elif name in self.attributes:
            values = np.tile(self.attributes[name].to_numpy(object), (self.n_times, 1))
        elif columns := series_of(self.attributes, self.times).get(name):
            values = self.attributes[columns].to_numpy(object).T
        else:
            known = self.attribute_names
            cure = f"they have {known}" if known else "they have none. Give a node table"
            raise ValueError(f"The nodes have no attribute {name!r}; {cure}.")
        values = checked({name: values}, self.present.shape)[name]
        if (typed := pd.Series(values.ravel()).infer_objects()).dtype.kind in "biuf":
            values = typed.to_numpy(copy=True).reshape(values.shape)
        coords = {"time": as_coordinate(self.times), "node": as_coordinate(self.nodes)}
        return xr.DataArray(values, coords, ("time", "node"), name)

    def changes(self, name: Hashable) -> bool:
        """Whether the attribute is given snapshot by snapshot."""
        return name in self.changing or name in series_of(self.attributes, self.times)

    def listed(self) -> tuple[Dyads, NDArray[np.float64]]:
        """The ties, then the unobserved dyads with NaN: what `from_dyads` takes."""
        dyads = Dyads(*np.concatenate([self.ties, self.unobserved], axis=1))
        return dyads, np.concatenate([self.weights, np.full(self.unobserved.time.size, np.nan)])

    def with_dyads(self, dyads: Dyads, values: ArrayLike) -> Self:
        """A network of the same nodes and snapshots with other ties."""
        return self.from_dyads(
            dyads,
            values,
            nodes=self.nodes,
            times=self.times,
            directed=self.directed,
            present=self.present,
            attributes=self.attributes,
            changing=self.changing,
        )

    def binarize(self) -> Self:
        """The same network with a weight of 1 on every tie."""
        dyads, values = self.listed()
        return self.with_dyads(dyads, np.where(np.isnan(values), np.nan, 1.0))

    def snapshot(self, index: int) -> sparse.csr_array:
        """The weights of one snapshot as a sparse matrix, symmetric when undirected."""
        rows = slice(*np.searchsorted(self.ties.time, [index, index + 1]))
        matrix = sparse.csr_array(
            (self.weights[rows], (self.ties.source[rows], self.ties.target[rows])),
            shape=(self.n_nodes, self.n_nodes),
        )
        return matrix if self.directed else matrix + matrix.T

    def degrees(self) -> NDArray[np.int64]:
        """The number of ties, in and out, of each node: (time, node)."""
        cells = self.ties.time * self.n_nodes + np.stack([self.ties.source, self.ties.target])
        return np.bincount(cells.ravel(), minlength=self.present.size).reshape(self.present.shape)

    def to_numpy(self, *, absent: float = 0.0) -> NDArray[np.float64]:
        """The dense (time, node, node) array: NaN where unobserved, `absent` for absent nodes."""
        dense = np.zeros((self.n_times, self.n_nodes, self.n_nodes))
        dense[~(self.present[:, :, None] & self.present[:, None, :])] = absent
        (time, source, target), values = self.listed()
        dense[time, source, target] = values
        if not self.directed:
            dense[time, target, source] = values
        return dense

    def edges(self) -> pd.DataFrame:
        """One row a tie: time, source, target, weight."""
        nodes = pd.Index(self.nodes, tupleize_cols=False)
        return pd.DataFrame(
            {
                "time": pd.Index(self.times, tupleize_cols=False)[self.ties.time],
                "source": nodes[self.ties.source],
                "target": nodes[self.ties.target],
                "weight": self.weights,
            }
        )

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        return (
            f"DynamicNetwork({self.n_nodes} nodes, {self.n_times} snapshots, "
            f"{self.weights.size} {kind} ties)"
        )

    def _adopt(self, parts: Parts) -> None:
        shape = (len(parts.times), len(parts.nodes))
        self._name(shape, parts.nodes, parts.times, parts.directed, parts.present, parts.attributes)
        self.changing |= parts.changing
        self._store(parts.keys, parts.values)

    def _name(
        self,
        shape: tuple[int, ...],
        nodes: Sequence[Hashable] | None,
        times: Sequence[Hashable] | None,
        directed: bool,
        present: ArrayLike | None,
        attributes: pd.DataFrame | None,
    ) -> None:
        if shape[0] < 1 or shape[1] < 2:
            raise ValueError(
                f"A network needs at least one snapshot and two nodes; got {shape[0]} and "
                f"{shape[1]}."
            )
        limits.check_size(n_times=shape[0], n_nodes=shape[1])
        self.times = _as_names(times, shape[0], "times")
        self.nodes = _as_names(nodes, shape[1], "nodes")
        self.directed = directed
        mask = np.ones(shape, dtype=bool) if present is None else np.asarray(present)
        if mask.shape != shape or not ((mask == 0) | (mask == 1)).all():
            raise ValueError(
                f"`present` must be a (time, node) mask of True and False with shape {shape}; "
                f"got {mask.dtype} values with shape {mask.shape}."
            )
        self.present = mask.astype(bool)
        self.attributes, self.changing = split_table(attributes, self.nodes, self.times)

    def _require_symmetry(self, listed: Dyads, values: NDArray[np.float64]) -> None:
        keys = listed.keys(self.n_nodes)
        mirrors = Dyads(listed.time, listed.target, listed.source).keys(self.n_nodes)
        slot = np.minimum(np.searchsorted(keys, mirrors), keys.size - 1)
        mirrored = np.where(keys[slot] == mirrors, values[slot], 0.0)
        differs = (values != mirrored) & ~(np.isnan(values) & np.isnan(mirrored))
        if differs.any():
            first = differs.argmax()
            t, i, j = (index[first] for index in listed)
            raise ValueError(
                f"The network is undirected but not symmetric: at time {self.times[t]!r}, "
                f"({self.nodes[i]!r}, {self.nodes[j]!r}) is {values[first]:g} and its mirror is "
                f"{mirrored[first]:g}. Pass directed=True, or make the matrices symmetric."
            )

    def _fill(self, dyads: Dyads, values: NDArray[np.float64]) -> None:
        if np.isinf(values).any():
            raise ValueError("A weight is infinite. Use NaN for a dyad that was not observed.")
        keys = dyads.keys(self.n_nodes)
        self._store(*add_up(keys if self.directed else fold(keys, self.n_nodes), values))

    def _store(self, keys: NDArray[np.int64], values: NDArray[np.float64]) -> None:
        dyads = Dyads.from_keys(keys, self.n_nodes)
        is_loop = dyads.source == dyads.target
        if n_loops := np.count_nonzero(np.nan_to_num(values[is_loop])):
            notify_loops(int(n_loops))
        is_unobserved = np.isnan(values) & ~is_loop
        is_tie = ~is_unobserved & ~is_loop & (values != 0)
        both_present = (
            self.present[dyads.time, dyads.source] & self.present[dyads.time, dyads.target]
        )
        if (is_tie & ~both_present).any():
            t, i, j = (index[0] for index in dyads.take(is_tie & ~both_present))
            raise ValueError(
                f"{self.nodes[i]!r} and {self.nodes[j]!r} have a tie at time {self.times[t]!r}, "
                "but one of them is marked absent. Correct `present`, or remove the tie."
            )
        self.ties, self.weights = dyads.take(is_tie), values[is_tie]
        self.unobserved = dyads.take(is_unobserved & both_present)


def as_network(network: Any) -> DynamicNetwork:
    """`network` itself, or the DynamicNetwork that it describes."""
    return network if isinstance(network, DynamicNetwork) else DynamicNetwork(network)


def as_coordinate(names: Sequence[Hashable]) -> NDArray[Any]:
    """Labels for xarray and NetCDF. Names of mixed or unusual types become text."""
    index = pd.Index(names, tupleize_cols=False)
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iufM":
        return index.to_numpy()
    text = [str(name) for name in names]
    return np.array(text if len(set(text)) == len(text) else [repr(name) for name in names])


def _as_names(given: Sequence[Hashable] | None, count: int, what: str) -> list[Hashable]:
    if given is None:
        return list(range(count))
    names = [_as_builtin(name) for name in given]
    if len(names) != count:
        raise ValueError(f"`{what}` has {len(names)} names, but the network has {count} {what}.")
    if repeated := [name for name, seen in Counter(names).items() if seen > 1]:
        raise ValueError(f"`{what}` has duplicate names: {repeated[:5]}. Give each its own name.")
    return names


def _as_builtin(name: object) -> Any:
    if isinstance(name, np.datetime64):
        return pd.Timestamp(name)
    return name.item() if isinstance(name, np.generic) else name
