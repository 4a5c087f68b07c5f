"""The prior of the blocs: few of them, and nodes that stay in theirs."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import SparseTable, by_snapshot, overlaps
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.partition.alignment import last_seen, next_seen


class Flows(NamedTuple):
    """The nodes that go from a group to a group of the next snapshot, for each way taken."""

    step: Ints
    left: Ints
    entered: Ints
    size: Floats


def flows_between(groups: Ints) -> Flows:
    """An absent node that will return counts half in its last group, and half in its next."""
    count, before, after = int(groups.max()) + 1, last_seen(groups), next_seen(groups)
    goes_on = (before[:-1] >= 0) & (after[1:] >= 0)
    ways = [
        (by_snapshot(held[:-1], count).astype(np.int64) * count + held[1:])[goes_on]
        for held in (before, after)
    ]
    keys, halves = np.unique(ways, return_counts=True)
    return Flows(keys // count**2, keys // count % count, keys % count, halves / 2)


@dataclass(frozen=True)
class BlocPriors:
    """What the model of the blocs cannot learn. `Communities.with_bloc_priors` sets them."""

    stickiness: float = 8.0
    concentration: float = 1.0
    most_thinning: float = 0.5

    def __post_init__(self) -> None:
        for name, least in (("stickiness", 1), ("concentration", 0)):
            if not (
                isinstance(value := getattr(self, name), Real) and least < float(value) < math.inf
            ):
                raise ValueError(f"`{name}` must be a number above {least}; got {value!r}.")
        if not (isinstance(value := self.most_thinning, Real) and 0 <= float(value) < math.inf):
            raise ValueError(f"`most_thinning` must be a number, 0 or above; got {value!r}.")

    @classmethod
    def saved_in(cls, attrs: Mapping[Any, Any]) -> Self:
        names = (field.name for field in fields(cls))
        return cls(**{name: attrs[f"bloc_{name}"] for name in names if f"bloc_{name}" in attrs})

    def as_attrs(self) -> dict[str, float]:
        return {f"bloc_{name}": float(value) for name, value in asdict(self).items()}

    def bonds(self, flows: Flows, sizes: Ints) -> tuple[SparseTable, SparseTable]:
        """The log odds that the nodes of a flow keep their bloc, by the cell at each of its ends.

        They share a chance of leaving that is Beta(1, stickiness), so that many who go together
        cost less than each alone. Those who leave choose among the groups of the (time, group)
        `sizes`.
        """
        (step, left, entered, n), count, stickiness = flows, sizes.shape[1], self.stickiness
        choices = np.count_nonzero(sizes) / sizes.any(axis=1).sum()
        odds = gammaln(stickiness + n) - gammaln(stickiness) - gammaln(n + 1)
        odds += np.minimum(n, 1) * math.log(choices)
        return (
            overlaps(step * count + left, entered, sizes.size, count, odds),
            overlaps((step + 1) * count + entered, left, sizes.size, count, odds),
        )

    def size_prior(self, present: NDArray[np.bool_], evidence: Floats) -> Floats:
        """(time, size): a bloc's factor in a Chinese restaurant process.

        A node is seated once and not in each snapshot, so its snapshots share that factor. They
        do so by the square of their (time,) `evidence` on a node, or the prior would merge all
        blocs wherever the ties say little, as where most of them last. Such a snapshot has rough
        groups too, and so yields even less than its evidence.
        """
        known = present * (evidence[:, None] ** 2 + 1e-9)
        shares = (known / np.maximum(known.sum(axis=0), 1e-9)).sum(axis=1)
        shares /= np.maximum(present.sum(axis=1), 1)
        factors = math.log(self.concentration) + gammaln(np.arange(1, present.shape[1] + 1))
        return shares[:, None] * np.append(0, factors)

    def log_probability(self, blocs: Ints) -> float:
        """Of (time, node) labels, under a prior with a known constant, for comparing models.

        A node draws its bloc from a Chinese restaurant process when it is first seen. Later it
        draws again with a chance that is Beta(1, stickiness). With even odds, that chance and the
        choice are common to all nodes, or else to those that leave one bloc at one time.
        """
        before = np.vstack([np.full(blocs.shape[1], -1), last_seen(blocs)[:-1]])
        is_first, is_later = (blocs >= 0) & (before < 0), (blocs >= 0) & (before >= 0)
        is_move, stickiness = is_later & (blocs != before), self.stickiness
        staying = betaln(1 + is_move.sum(), stickiness + is_later.sum() - is_move.sum())
        alone = self._seating(blocs[is_first | is_move]) + staying - betaln(1, stickiness)

        count = int(blocs.max()) + 1
        sources = np.where(is_later, by_snapshot(before, count), -1)
        table = overlaps(sources, blocs, len(blocs) * count, count)
        base = 1 / count + stickiness * (table.rows % count == table.columns)
        totals = np.bincount(table.rows, table.values)
        moving = (gammaln(base + table.values) - gammaln(base)).sum()
        moving -= (gammaln(1 + stickiness + totals) - gammaln(1 + stickiness)).sum()
        return float(np.logaddexp(alone, self._seating(blocs[is_first]) + moving) - math.log(2))

    def _seating(self, blocs: Ints) -> float:
        sizes, alpha = np.unique(blocs, return_counts=True)[1], self.concentration
        tables = (math.log(alpha) + gammaln(sizes)).sum()
        return float(tables + gammaln(alpha) - gammaln(alpha + sizes.sum()))
