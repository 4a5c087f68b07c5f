"""A hierarchy over the groups, the same in all snapshots, and the level at which to cut it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.results.alignment import contingency, order_of_appearance, relabel
from pymc_hdplpcm.results.draws import Floats, Ints
from pymc_hdplpcm.results.dyads import dyads_above, upper_quartile
from pymc_hdplpcm.spec import ModelSpec


class Hierarchy(NamedTuple):
    """Row n - 1 of each array belongs to the level with n blocs."""

    of_group: Ints
    ratio: Floats
    cost: Floats
    default: int


def background_groups(labels: Ints, network: DynamicNetwork) -> NDArray[np.bool_]:
    """Whether each group holds only isolates."""
    count = int(labels.max()) + 1
    if not network.weights.size:
        return np.full(count, network.n_observed > 0)
    return np.bincount(labels[network.degrees() > 0], minlength=count) == 0


def build_hierarchy(labels: Ints, spec: ModelSpec, background: NDArray[np.bool_]) -> Hierarchy:
    """Merge, again and again, the two blocs with the most ties for the number expected."""
    count = len(background)
    level = 0.0 if spec.family.name == "bernoulli" else upper_quartile(spec.network)
    ties = _ties_between(labels, dyads_above(spec.observed, level), count)
    of_group = np.arange(count)
    rows, ratios, costs = [], [np.nan], []
    for n in range(count, 0, -1):
        member = np.eye(n)[of_group]
        between = member.T @ ties @ member
        rows.append(order_of_appearance(relabel(labels, of_group), n)[of_group])
        costs.append(_tie_cost(between) + _label_cost(relabel(labels, of_group), n))
        if n > 1:
            a, b, ratio = _closest(between, ~(member.T @ ~background).astype(bool))
            of_group = np.unique(np.where(of_group == b, a, of_group), return_inverse=True)[1]
            ratios.append(ratio)
    default = count - int(np.sum(np.array(ratios) > 2))
    return Hierarchy(np.array(rows[::-1]), np.array(ratios[::-1]), np.array(costs[::-1]), default)


def _ties_between(labels: Ints, ties: Dyads, count: int) -> Floats:
    """(time, group, group), symmetric: a tie is counted from both of its ends."""
    source, target = labels[ties.time, ties.source], labels[ties.time, ties.target]
    table = contingency(ties.time * count + source, target, len(labels) * count, count)
    table = table.reshape(len(labels), count, count)
    return (table + table.transpose(0, 2, 1)).astype(float)


def _expected(ties: Floats) -> Floats:
    degrees = ties.sum(axis=2)
    return (
        degrees[:, :, None] * degrees[:, None] / np.maximum(degrees.sum(axis=1), 1)[:, None, None]
    )


def _closest(ties: Floats, background: NDArray[np.bool_]) -> tuple[int, int, float]:
    expected = _expected(ties).sum(axis=0)
    ratio = np.divide(ties.sum(axis=0), expected, out=np.zeros_like(expected), where=expected > 0)
    rank = np.where(background[:, None] | background, -1.0, ratio)
    rank[np.outer(background, background)] = np.inf
    np.fill_diagonal(rank, -np.inf)
    a, b = np.unravel_index(rank.argmax(), rank.shape)
    return int(a), int(b), float(ratio[a, b])


def _tie_cost(ties: Floats) -> float:
    inside = np.einsum("taa->", ties) / 2, np.einsum("taa->", _expected(ties)) / 2
    outside = ties.sum() / 2 - inside[0], ties.sum() / 2 - inside[1]
    return -sum(gammaln(m + 1) - (m + 1) * np.log1p(e) for m, e in (inside, outside))


def _label_cost(labels: Ints, count: int) -> float:
    def code(counts: Ints) -> float:
        return (gammaln(counts.sum(-1) + count) - gammaln(count)).sum() - gammaln(counts + 1).sum()

    before = np.vstack([np.full_like(labels[:1], -1), labels[:-1]])
    return code(contingency(before + 1, labels, count + 1, count))
