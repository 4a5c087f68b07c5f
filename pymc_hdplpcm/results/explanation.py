"""How the blocs relate to an attribute of the nodes."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import entr

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.draws import Ints, evenly_spaced
from pymc_hdplpcm.results.naming import names_at, shown
from pymc_hdplpcm.results.partition.level import Level

_MOST_DRAWS, _MOST_SHUFFLED_NODES = 100, 2_000_000
_MOST_NUMBERS, _N_BINS = 12, 5
_INTERVAL = 0.05, 0.95
_OUTSIDERS = ["time", "node", "value", "bloc", "sits_with", "probability"]


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """What `Communities.explain` finds. Nodes without a value take no part.

    Attributes
    ----------
    name
        The attribute's.
    table
        How many nodes have each value, by time and bloc. `.groupby("bloc").sum()` pools it.
    by_time
        A row a snapshot. `share` is the part of the blocs' entropy that the attribute removes,
        and `chance` is that part when its values are shuffled. `explained` is
        (share - chance) / (1 - chance), with a 90% interval from `low` to `high`.
    outsiders
        The nodes that are apart from most who have their `value`, in a bloc where another is the
        commonest (`sits_with`); with the probability that they are apart.

    Examples
    --------
    >>> sides = hdp.DynamicNetwork(network.to_numpy(), attributes=pd.DataFrame({"side": circle}))
    >>> hdp.fit(sides, **short).explain("side").explained
    1.0
    """

    name: Hashable
    table: pd.DataFrame
    by_time: pd.DataFrame
    outsiders: pd.DataFrame

    @property
    def explained(self) -> float:
        """The mean over the snapshots: about 0 by chance, and 1 if the attribute fixes the bloc."""
        return float(self.by_time["explained"].mean())

    def __repr__(self) -> str:
        pooled = self.table.groupby("bloc").sum().rename(columns=shown)
        return (
            f"{shown(self.name)} explains {self.explained:.0%} of the division, beyond chance.\n"
            f"{self.by_time.to_string(index=False, max_rows=30, float_format='{:.2f}'.format)}\n"
            f"Nodes by bloc, summed over the snapshots:\n"
            f"{pooled.to_string(max_rows=30, max_cols=14)}\n"
            f"{self.outsiders['node'].nunique():,} node(s) sit with others at some time."
        )


def explain(level: Level, name: Hashable) -> Explanation:
    network, rng = level.draws.spec.network, np.random.default_rng(0)
    codes, values = _categories(network.attribute(name).to_numpy())
    is_known = (codes >= 0) & (level.active >= 0)
    if not is_known.any():
        raise ValueError(f"No node of a bloc has a value of {name!r}. Choose another attribute.")
    most = int(np.clip(_MOST_SHUFFLED_NODES / is_known.sum(), 10, _MOST_DRAWS))
    rows, figures, outsiders = evenly_spaced(len(level.indices), most), [], []
    for t, nodes in enumerate(map(np.flatnonzero, is_known)):
        drawn, own = level.drawn(t, nodes)[rows].astype(np.int64), codes[t, nodes]
        figures.append(_figures(drawn, own, rng))
        if nodes.size:
            blocs = level.labels[t, nodes]
            with_whom = _commonest(blocs, own)
            away = np.flatnonzero(_is_apart(own, blocs) & (with_whom != own))
            shares = np.mean([_is_apart(own, draw)[away] for draw in drawn], axis=0)
            columns = [t] * away.size, nodes[away], own[away], blocs[away], with_whom[away], shares
            outsiders.append(pd.DataFrame(dict(zip(_OUTSIDERS, columns, strict=True))))

    by_time = pd.DataFrame(figures, columns=["explained", "low", "high", "share", "chance"])
    by_time.insert(0, "time", names_at(network.times, by_time.index))
    apart = pd.concat(outsiders, ignore_index=True)
    names = {"time": network.times, "node": network.nodes, "value": values, "sits_with": values}
    apart = apart.assign(**{key: names_at(known, apart[key]) for key, known in names.items()})
    cells = np.nonzero(is_known)
    table = pd.crosstab([cells[0], level.labels[cells]], codes[cells])
    times, blocs = (table.index.get_level_values(k) for k in (0, 1))
    table.index = pd.MultiIndex.from_arrays([names_at(network.times, times), blocs])
    table.columns = names_at(values, table.columns)
    return Explanation(
        name, table.rename_axis(["time", "bloc"]).rename_axis(columns=name), by_time, apart
    )


def _categories(values: Ints) -> tuple[Ints, list[Hashable]]:
    """(time, node) codes with -1 for none, and their values. A measure is cut into fifths."""
    column = pd.Series(values.ravel())
    if column.dtype.kind in "iuf" and column.nunique() > _MOST_NUMBERS:
        column = pd.qcut(column, _N_BINS, duplicates="drop")
    codes, names = pd.factorize(column, sort=column.dtype != object)
    return codes.reshape(values.shape), list(names)


def _figures(drawn: Ints, codes: Ints, rng: np.random.Generator) -> list[float]:
    """Over the draws that have two blocs or more; NaN if none has."""
    divided = [blocs for blocs in drawn if blocs.size and np.ptp(blocs)]
    if not divided:
        return [np.nan] * 5
    shares = np.array([_share(blocs, codes) for blocs in divided])
    chance = float(np.mean([_share(blocs, rng.permutation(codes)) for blocs in divided]))
    explained: Floats = (shares - chance) / (1 - chance) if chance < 1 - 1e-9 else 0 * shares
    return [explained.mean(), *np.quantile(explained, _INTERVAL), shares.mean(), chance]


def _share(blocs: Ints, codes: Ints) -> float:
    """Theil's uncertainty coefficient."""
    both = _entropy(blocs * (codes.max() + 1) + codes)
    return 1 - (both - _entropy(codes)) / _entropy(blocs)


def _entropy(labels: Ints) -> float:
    return float(entr(np.unique(labels, return_counts=True)[1] / labels.size).sum())


def _pair_counts(keys: Ints, values: Ints) -> tuple[Ints, Ints]:
    """(node): how many have its key and value, and the most that any value has under its key."""
    _, pair, counts = np.unique(
        keys * (values.max() + 1) + values, return_inverse=True, return_counts=True
    )
    most = np.zeros(keys.max() + 1, int)
    np.maximum.at(most, keys, counts[pair])
    return counts[pair], most[keys]


def _is_apart(codes: Ints, blocs: Ints) -> Ints:
    own, most = _pair_counts(codes, blocs)
    return own < most


def _commonest(blocs: Ints, codes: Ints) -> Ints:
    """(node): the commonest code in its bloc; its own, if that is as common."""
    own, most = _pair_counts(blocs, codes)
    usual = np.zeros(blocs.max() + 1, int)
    usual[blocs[own == most]] = codes[own == most]
    return np.where(own == most, codes, usual[blocs])
