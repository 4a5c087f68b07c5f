"""The nodes that join two blocs, and those that drift from their own.

Both rest on the shares of a node's ties that go to each bloc. Their doubt is that of the blocs,
and that of a share among so many partners: a Dirichlet law, under Jeffreys's prior.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.draws import Ints, evenly_spaced
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.partition.alignment import last_seen
from pymc_hdplpcm.results.partition.level import Level
from pymc_hdplpcm.spec.ties import tie_strengths

_MOST_DRAWS, _MOST_WORK, _N_SHARES = 20, 50_000_000, 200
_INTERVAL = 0.05, 0.95


class _Ends(NamedTuple):
    """Each tie from both of its ends."""

    time: Ints
    node: Ints
    partner: Ints
    strength: Floats

    def among(self, kept: Ints) -> "_Ends":
        return _Ends(*(column[kept] for column in self))

    def counts(self, kinds: Ints, n_kinds: int, n_nodes: int) -> Floats:
        """(node, kind): the node's partners, shared out by the strength of each kind of tie.

        A partner counts once, however long its tie lasts.
        """
        sums = np.bincount(self.node * n_kinds + kinds, self.strength, n_nodes * n_kinds)
        sums = sums.reshape(n_nodes, n_kinds)
        partners = np.bincount(
            pd.unique(self.node * n_nodes + self.partner) // n_nodes, None, n_nodes
        )
        return sums * (partners / np.maximum(sums.sum(axis=1), 1e-300))[:, None]


def brokers(level: Level) -> pd.DataFrame:
    network, rng, labels = level.draws.spec.network, np.random.default_rng(0), level.active
    (time, source, target), strengths = tie_strengths(level.draws.spec)
    ends = _Ends(
        np.tile(time, 2),
        np.append(source, target),
        np.append(target, source),
        np.tile(strengths, 2),
    )
    ends = ends.among((labels[ends.time, ends.node] >= 0) & (labels[ends.time, ends.partner] >= 0))
    one, other = _joined_blocs(ends, labels, level.count)
    own = labels[ends.time, ends.node]
    joining = ends.among((own == one[ends.node]) | (own == other[ends.node]))
    last = last_seen(labels)[-1]
    early, late = _halves_of_last_stay(ends, labels, last)

    most = int(np.clip(_MOST_WORK / max(ends.time.size, 1), 2, _MOST_DRAWS))
    rows, n = evenly_spaced(len(level.indices), most), network.n_nodes
    drawn = np.stack([level.matched(t, np.arange(n))[rows] for t in range(len(labels))], axis=1)
    brokerage, drift = [], []

    def shares(counts: Floats) -> Floats:
        gammas = rng.standard_gamma(counts + 0.5, (_N_SHARES // most, *counts.shape))
        return (gammas / gammas.sum(axis=2, keepdims=True)).astype(np.float32)

    for blocs in drawn:
        # Within a snapshot, so that a node that merely changes sides joins nothing.
        own, theirs = labels[joining.time, joining.node], blocs[joining.time, joining.partner]
        across = one[joining.node] + other[joining.node] - own
        kinds = np.where(theirs == own, 0, np.where(theirs == across, 1, 2))
        brokerage.append(2 * shares(joining.counts(kinds, 3, n))[..., :2].min(axis=2))
        before, after = (
            shares(half.counts(1 * (blocs[half.time, half.partner] != last[half.node]), 2, n))
            for half in (early, late)
        )
        drift.append(before[..., 0] - after[..., 0])

    joins, drifts = np.concatenate(brokerage), np.concatenate(drift)
    is_joining = one >= 0
    has_halves = np.isin(np.arange(n), early.node) & np.isin(np.arange(n), late.node)
    low, high = np.where(is_joining, np.quantile(joins, _INTERVAL, axis=0), 0)
    frame = pd.DataFrame(
        {
            "node": names_at(network.nodes, np.arange(n)),
            "bloc": last,
            "joins": [
                (a, b) if a >= 0 else () for a, b in zip(one.tolist(), other.tolist(), strict=True)
            ],
            "brokerage": np.where(is_joining, joins.mean(axis=0, dtype=float), 0),
            "low": low,
            "high": high,
            "drift": np.where(has_halves, drifts.mean(axis=0, dtype=float), np.nan),
            "drift_probability": np.where(has_halves, (drifts > 0).mean(axis=0), np.nan),
        }
    )
    return frame[last >= 0].sort_values("low", ascending=False, kind="stable", ignore_index=True)


def _joined_blocs(ends: _Ends, labels: Ints, count: int) -> tuple[Ints, Ints]:
    """(node): the two blocs between which most of its ties run, or -1."""
    pairs = np.sort([labels[ends.time, ends.node], labels[ends.time, ends.partner]], axis=0)
    crosses, best = pairs[0] != pairs[1], np.full(labels.shape[1], -1)
    keys = pairs[0].astype(np.int64) * count + pairs[1]
    sums = pd.Series(ends.strength[crosses]).groupby([ends.node[crosses], keys[crosses]]).sum()
    ranked = sums.sort_values(kind="stable").index
    best[ranked.get_level_values(0)] = ranked.get_level_values(1)  # the last, and largest, holds
    return np.where(best < 0, -1, best // count), np.where(best < 0, -1, best % count)


def _halves_of_last_stay(ends: _Ends, labels: Ints, last: Ints) -> tuple[_Ends, _Ends]:
    """The ties of the earlier and of the later snapshots since a node joined its last bloc."""
    is_elsewhere = (labels >= 0) & (labels != last)
    stays = (labels >= 0) & (np.cumsum(is_elsewhere[::-1], axis=0)[::-1] == 0)
    is_late = 2 * np.cumsum(stays, axis=0) > stays.sum(axis=0) + 1
    cells = ends.time, ends.node
    return ends.among((stays & ~is_late)[cells]), ends.among((stays & is_late)[cells])
