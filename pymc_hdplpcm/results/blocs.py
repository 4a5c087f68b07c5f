"""A hierarchy over the groups, the same in all snapshots, and the level at which to cut it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results.alignment import contingency, order_of_appearance, relabel, tenancies
from pymc_hdplpcm.results.draws import Draws, Floats, Ints
from pymc_hdplpcm.results.dyads import dyads_above, upper_quartile
from pymc_hdplpcm.results.mixing import (
    Mixing,
    best_pair,
    count_mixing,
    divide,
    joined,
    planted_partition,
)

# Groups with a mean silhouette above the first stand clearly apart, and then merge only while
# their cohesion is at least the second. Strays of a node or two merge in any case.
SHARP_SILHOUETTE = 0.7
LEAST_COHESION = 2 / 3

_BACKGROUND_DEGREE = 1 / 4
_LARGEST_STRAY = 2
_SILHOUETTE_DRAWS, _PLANTED_DRAWS = 16, 48


class Hierarchy(NamedTuple):
    """Row n - 1 of each array belongs to the level with n blocs, and to the merge that made it."""

    of_group: Ints
    ratio: Floats
    cohesion: Floats
    default: int


def background_groups(labels: Ints, network: DynamicNetwork) -> NDArray[np.bool_]:
    """Whether each group only collects isolates.

    Such a group takes in the odd node with a tie too, so it is enough that most of its nodes are
    isolates and that their mean degree is far below the network's.
    """
    groups, degrees = labels[network.present], network.degrees()[network.present]
    sizes = np.bincount(groups)
    if not network.n_observed:
        return np.zeros(len(sizes), dtype=bool)
    few_ties = np.bincount(groups, degrees) <= _BACKGROUND_DEGREE * degrees.mean() * sizes
    return few_ties & (2 * np.bincount(groups, degrees == 0) > sizes)


def build_hierarchy(labels: Ints, draws: Draws, background: NDArray[np.bool_]) -> Hierarchy:
    """Merge two blocs at a time, by way of the planted partition.

    First the background is gathered. Up to the planted partition the most cohesive pair inside one
    of its blocs is merged, and after it the pair with the most contacts for the number expected.
    """
    spec, count = draws.spec, len(background)
    strong = 0.0 if spec.family.name == "bernoulli" else upper_quartile(spec.network)
    ties = dyads_above(spec.observed, strong)
    mixing = _mixing(labels, background, spec.network, ties)
    planted = _consensus(labels, background, draws, ties)
    is_sharp = count > len(set(planted)) and _silhouette(labels, draws) > SHARP_SILHOUETTE

    of_group, default = np.arange(count), len(set(planted))
    rows, ratios, cohesions = [of_group], [np.nan], [np.nan]
    for n in range(count, 1, -1):
        home = planted[np.unique(of_group, return_index=True)[1]]
        ratio, cohesion = divide(*mixing.observed_and_expected()), mixing.cohesion()
        if n > len(set(planted)):
            rank = np.where(mixing.successors(), LEAST_COHESION, cohesion)
            is_stray = mixing.sizes.max(axis=0) <= _LARGEST_STRAY
            rank[is_stray] = LEAST_COHESION + cohesion[is_stray]
            rank[home < 0] = np.inf
            pair = best_pair(np.where(home[:, None] == home, rank, -1))
            if is_sharp and rank[pair] < LEAST_COHESION:
                default = max(default, n)
        else:
            pair = best_pair(np.where((home[:, None] < 0) | (home < 0), -1, ratio))
        step = joined(np.arange(n), *pair)
        of_group, mixing = step[of_group], mixing.merged(step)
        rows.append(order_of_appearance(relabel(labels, of_group), n - 1)[of_group])
        ratios.append(ratio[pair])
        cohesions.append(cohesion[pair])
    return Hierarchy(np.array(rows[::-1]), np.flip(ratios), np.flip(cohesions), default)


def _mixing(
    labels: Ints, background: NDArray[np.bool_], network: DynamicNetwork, ties: Dyads
) -> Mixing:
    foreground = relabel(labels, np.where(background, -1, np.arange(len(background))))
    return count_mixing(foreground, len(background), network, ties)


def _consensus(labels: Ints, background: NDArray[np.bool_], draws: Draws, ties: Dyads) -> Ints:
    """Each group's bloc, or -1: join groups whose nodes share a planted bloc in most draws.

    One partition alone would decide a close call by its own noise.
    """
    network, count = draws.spec.network, len(background)
    together, pairs = np.zeros((2, count, count))
    for drawn in draws.labels[draws.spread(_PLANTED_DRAWS)]:
        # As in the estimate, a label that other nodes take over is a new group.
        groups = np.where(network.present, drawn.astype(np.int64), -1)
        held = np.take_along_axis(tenancies(groups, draws.spec.max_groups), groups, axis=1)
        groups[network.present] = np.unique(held[network.present], return_inverse=True)[1]
        idle = background_groups(groups, network)
        planted = np.where(idle, -1, planted_partition(_mixing(groups, idle, network, ties)))
        table = contingency(labels, relabel(groups, planted), count, len(planted))
        together += table @ table.T
        pairs += np.outer(*[table.sum(axis=1)] * 2)
    together[background], together[:, background] = 0, 0
    of_group = np.arange(count)
    while of_group.max() > 0:
        member = np.eye(of_group.max() + 1)[of_group]
        shares = divide(member.T @ together @ member, member.T @ pairs @ member)
        if shares[pair := best_pair(shares)] <= 0.5:
            break
        of_group = joined(of_group, *pair)
    return np.where(background, -1, of_group)


def _silhouette(labels: Ints, draws: Draws) -> float:
    """The mean of (b - a) / max(a, b) over nodes, snapshots and a few draws.

    a is a node's distance from the centre of its group, and b from the nearest other centre.
    A node alone in its group scores 0.
    """
    if "positions" not in draws:
        notify(
            "The fit holds no `positions`, so the blocs rest on ties alone and may merge groups "
            "that stand apart. Keep `positions` in `var_names`, or choose a level with `blocs(n)`."
        )
        return 0.0
    scores = []
    for t, row in enumerate(labels):
        _, group, sizes = np.unique(row[row >= 0], return_inverse=True, return_counts=True)
        if len(sizes) < 2:
            continue
        is_own = group[:, None] == np.arange(len(sizes))
        for points in draws["positions"][draws.spread(_SILHOUETTE_DRAWS), t][:, row >= 0]:
            distances = cdist(points, is_own.T @ points / sizes[:, None])
            own, other = distances[is_own], np.where(is_own, np.inf, distances).min(axis=1)
            scores.append(divide(other - own, np.maximum(own, other)) * (sizes[group] > 1))
    return float(np.concatenate(scores).mean()) if scores else 0.0
