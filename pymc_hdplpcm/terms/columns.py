"""What coefficients multiply: dyadic values, node attributes, and values by snapshot."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pymc_hdplpcm.families.base import Tensor
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.notices import notify

# The last two have no values of their own: they stand for ties, the dyad's before and its reverse.
Kind = Literal["dyadic", "same", "difference", "snapshot", "previous", "mutual"]

# Moments and collinearity are taken over all dyads up to this many, and over a sample beyond.
Index = int | NDArray[np.integer]
_MOST_DYADS = 1_000_000


@dataclass(frozen=True)
class NodeTerm:
    """A request for a term built from a node attribute; see `same` and `difference`."""

    kind: Kind
    attribute: Any


def same(attribute: Any) -> NodeTerm:
    """A covariate that is 1 where two nodes share a value, and 0 elsewhere.

    `attribute` is one of `network.attribute_names`, which may change between snapshots; a mapping
    or Series from node name to value; one value a node; or a (time, node) array.

    Examples
    --------
    >>> fit = hdp.fit(network, covariates={"same_team": hdp.same(["a", "b"] * 6)}, **short)
    >>> fit.idata["posterior"]["covariate"].values.tolist()
    ['same_team']
    """
    return NodeTerm("same", attribute)


def difference(attribute: Any) -> NodeTerm:
    """A covariate that is the absolute difference of two nodes' values, given as for `same`.

    Examples
    --------
    >>> fit = hdp.fit(network, covariates={"age_gap": hdp.difference(range(20, 32))}, **short)
    >>> fit.idata["posterior"]["covariate"].values.tolist()
    ['age_gap']
    """
    return NodeTerm("difference", attribute)


@dataclass(frozen=True, eq=False)
class Covariate:
    """A checked column. `values` is (1 or time, node, node), (1 or time, node) or (time,)."""

    name: str
    kind: Kind
    values: NDArray[np.float64]

    def at(self, time: Index, source: Index, target: Index) -> NDArray[np.float64]:
        """The term on the given dyads. Past the last snapshot, its last values hold."""
        return look_up(np, self.kind, self.values, time, source, target)

    def restricted(self, times: slice, nodes: NDArray[np.int64]) -> "Covariate":
        """The term for a part of the network."""
        if self.kind == "snapshot":
            return Covariate(self.name, self.kind, self.values[times])
        values = self.values[times if len(self.values) > 1 else slice(None), nodes]
        return Covariate(self.name, self.kind, values[..., nodes] if values.ndim == 3 else values)


def look_up(
    xp: ModuleType, kind: Kind, values: Tensor, time: Index, source: Index, target: Index
) -> Tensor:
    """`Covariate.at`, for the arrays of NumPy or of PyTensor."""
    time = xp.minimum(time, values.shape[0] - 1)
    if kind == "snapshot":
        return values[time]
    if kind == "dyadic":
        return values[time, source, target]
    gap = abs(values[time, source] - values[time, target])
    return gap if kind == "difference" else (gap <= 0).astype("float64")


def is_symbolic(value: object) -> bool:
    """Whether it is a PyTensor variable, told without importing PyTensor."""
    return any(kind.__module__.startswith("pytensor.") for kind in type(value).__mro__)


def check_covariates(given: object, network: DynamicNetwork) -> tuple[Covariate, ...]:
    """Turn the user's `covariates=` into checked terms."""
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise ValueError(
            "`covariates` must map names to terms, as in "
            "{'distance': array, 'same_sex': same('sex')}."
        )
    for index, (name, term) in enumerate(given.items()):
        if is_symbolic(term.attribute if isinstance(term, NodeTerm) else term):
            raise ValueError(
                f"Covariate {name!r} is a PyMC variable, but its prior is scaled by its values. "
                f"Pass an array. HDPLPCM keeps it as the pm.Data 'covariate_{index}', which "
                "pm.set_data can change."
            )
    terms = tuple(check_column(str(name), term, network) for name, term in given.items())
    _require_independence(terms, network)
    return terms


def check_column(
    name: str, given: Any, network: DynamicNetwork, may_go_on: bool = False
) -> Covariate:
    """With `may_go_on`, it may be one number a snapshot, and go on past the last for forecasts."""
    if isinstance(given, NodeTerm):
        return _node_covariate(name, given, network)
    if not may_go_on or np.ndim(given) != 1:
        return _dyadic_covariate(name, given, network, may_go_on)
    values = _as_numbers(name, given)
    if values.size < network.n_times:
        raise ValueError(
            f"{name!r} has {values.size} numbers; it needs one for each of the "
            f"{network.n_times} snapshots. For a node attribute use same(...) or difference(...)."
        )
    _require_finite(name, values)
    return Covariate(name, "snapshot", values)


def moments(
    terms: tuple[Covariate, ...], network: DynamicNetwork
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean and standard deviation of each term over pairs of present nodes."""
    if not terms:
        return np.zeros(0), np.ones(0)
    design = _design(terms, network)
    return design.mean(axis=1), design.std(axis=1)


def _dyadic_covariate(name: str, given: Any, network: DynamicNetwork, may_go_on: bool) -> Covariate:
    n, n_times = network.n_nodes, network.n_times
    if isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        if not set(network.nodes) <= set(given.index) & set(given.columns):
            raise ValueError(
                f"The rows and columns of {name!r} must be labelled with the names of "
                "the nodes. Relabel them, or pass an array in the order of `network.nodes`."
            )
        given = given.loc[network.nodes, network.nodes]
    values = _as_numbers(name, given)
    is_longer = values.shape[1:] == (n, n) and len(values) > n_times
    if values.shape not in ((n, n), (n_times, n, n)) and not (may_go_on and is_longer):
        raise ValueError(
            f"{name!r} has shape {values.shape}; it must be {(n, n)} or "
            f"{(n_times, n, n)}. For a node attribute use same(...) or difference(...)."
        )
    values = values.reshape(-1, n, n)
    values[:, np.arange(n), np.arange(n)] = 0
    _require_finite(name, values)
    if not network.directed:
        mirrored = values.transpose(0, 2, 1)
        if np.abs(values - mirrored).max() > 1e-9 * np.abs(values).max():
            raise ValueError(
                f"{name!r} is not symmetric, but the network is undirected. "
                "Make it symmetric, or use a directed network."
            )
        values = (values + mirrored) / 2
    return Covariate(name, "dyadic", values)


def _node_covariate(name: str, term: NodeTerm, network: DynamicNetwork) -> Covariate:
    given = term.attribute
    if isinstance(given, str) and network.changes(given):
        given = _without_gaps(given, term.kind, network)
    elif isinstance(given, str):
        if given not in network.attributes:
            raise ValueError(
                f"{name!r} needs the node attribute {given!r}, but the network has "
                f"{network.attribute_names}. Give a node table, or pass the values."
            )
        given = network.attributes[given]
    if isinstance(given, Mapping | pd.Series):
        if unknown := [node for node in network.nodes if node not in given]:
            raise ValueError(
                f"{name!r} has no value for the nodes {unknown[:5]}. Index it by node "
                "name, or pass a list in the order of `network.nodes`."
            )
        given = [given[node] for node in network.nodes]
    raw = np.asarray(given, dtype=object)
    if raw.shape not in ((network.n_nodes,), network.present.shape):
        raise ValueError(
            f"{name!r} has shape {raw.shape}; a node attribute must have shape "
            f"{(network.n_nodes,)} or {network.present.shape}."
        )
    if term.kind == "same":
        codes = pd.factorize(raw.ravel())[0]
        values = np.where(codes < 0, np.nan, codes)
    else:
        values = _as_numbers(name, np.where(pd.isna(raw), np.nan, raw))
    _require_finite(name, values)
    return Covariate(name, term.kind, values.reshape(-1, network.n_nodes))


def _without_gaps(attribute: str, kind: Kind, network: DynamicNetwork) -> NDArray[Any]:
    """An attribute that changes. An absent node keeps its last value, which forecasts need."""
    values = network.attribute(attribute).to_numpy()
    is_gap = pd.isna(values) & network.present
    if is_gap.any():
        taken = "shares it with nobody" if kind == "same" else "keeps its last value, or its first"
        notify(f"{attribute!r} is not known in {is_gap.sum():,} case(s). There a node {taken}.")
    if kind == "difference":
        return pd.DataFrame(_as_numbers(attribute, values)).ffill().bfill().to_numpy()
    codes = pd.factorize(values.ravel())[0].reshape(values.shape)
    kept = pd.DataFrame(codes).where((codes >= 0) | is_gap).ffill().to_numpy()
    return np.where(kept >= 0, kept, -1 - np.arange(network.n_nodes))


def _as_numbers(name: str, given: ArrayLike) -> NDArray[np.float64]:
    try:
        return np.array(given.toarray() if hasattr(given, "toarray") else given, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name!r} must be an array of numbers ({error}). For categories, use same(...)."
        ) from error


def _require_finite(name: str, values: NDArray[np.float64]) -> None:
    if n_bad := np.count_nonzero(~np.isfinite(values)):
        raise ValueError(
            f"{name!r} has {n_bad} missing (NaN) or infinite values. Fill them in, or leave it out."
        )


def _design(terms: tuple[Covariate, ...], network: DynamicNetwork) -> NDArray[np.float64]:
    n = network.n_nodes
    total = network.n_times * n * n
    keys = np.arange(total) if total <= _MOST_DYADS else _sampled_keys(total)
    time, source, target = dyads = Dyads.from_keys(keys, n)
    used = (source != target) & network.present[time, source] & network.present[time, target]
    return np.stack(
        [term.at(*dyads.take(used if used.any() else source != target)) for term in terms]
    )


def _sampled_keys(total: int) -> NDArray[np.int64]:
    # A fixed sample: the priors' scales must be the same whenever the model is declared.
    return np.random.default_rng(0).integers(total, size=_MOST_DYADS)


def _require_independence(terms: tuple[Covariate, ...], network: DynamicNetwork) -> None:
    if not terms:
        return
    basis: list[NDArray[np.float64]] = []
    for term, column in zip(terms, _design(terms, network), strict=True):
        if np.ptp(column) == 0:
            raise ValueError(
                f"Covariate {term.name!r} is constant, so it cannot be told from the intercept. "
                "Leave it out."
            )
        rest = column - column.mean()
        rest /= np.linalg.norm(rest)
        for direction in basis:
            rest -= (rest @ direction) * direction
        if np.linalg.norm(rest) < 1e-6:
            earlier = [other.name for other in terms[: len(basis)]]
            raise ValueError(
                f"Covariate {term.name!r} is collinear with {earlier} and the intercept. "
                "Leave one of them out."
            )
        basis.append(rest / np.linalg.norm(rest))
