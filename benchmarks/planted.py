"""A degree-corrected block model with a birth, a split, a merge and a death: not our model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pymc_hdplpcm as hdp

KINDS = ("birth", "split", "merge", "death")


class Planted(NamedTuple):
    """`labels` is (time, node), -1 where absent; `events` maps each kind to its snapshot."""

    network: hdp.DynamicNetwork
    labels: NDArray[np.int64]
    events: dict[str, int]


def simulate_planted(
    *,
    random_seed: int,
    size: int = 20,
    mean_degree: float = 12,
    mixing: float = 0.2,
    wandering: float = 0.02,
    absence: float = 0.05,
    kinds: tuple[str, ...] = KINDS,
) -> Planted:
    """Six communities, one of twice the `size`, with the events two snapshots apart in any order.

    Activities have a Pareto tail, `mixing` is the share of ties drawn without regard to community,
    and `absence` that of the nodes missing from a snapshot. For an odd seed the newborn are new and
    the dead leave; for an even one they come from, and scatter over, the other communities.
    """
    rng = np.random.default_rng(random_seed)
    events = {str(kind): 2 * k + 2 for k, kind in enumerate(rng.permutation(kinds))}
    is_open = random_seed % 2 == 1
    now = np.repeat([0, 0, 1, 2, 3, 4, 5, -1], [size] * 7 + [size * is_open * ("birth" in kinds)])
    newcomers = now < 0
    activity = np.minimum(1 + rng.pareto(2.5, now.size), 6)
    rows = []
    for t in range(2 * len(kinds) + 2):
        inside = np.flatnonzero(now >= 0)
        movers = inside[rng.random(inside.size) < wandering]
        now[movers] = now[rng.choice(inside, movers.size)]
        if events.get("birth") == t:
            now[newcomers if is_open else rng.choice(inside, size, replace=False)] = 7
        if events.get("split") == t:
            now[rng.permutation(np.flatnonzero(now == 0))[::2]] = 6
        if events.get("merge") == t:
            now[now == 2] = 1
        if events.get("death") == t:
            dying, others = np.flatnonzero(now == 3), np.setdiff1d(now, [-1, 3])
            now[dying] = -1 if is_open else np.resize(rng.permutation(others), dying.size)
        rows.append(np.where(rng.random(now.size) < absence, -1, now))
    labels = np.array(rows)

    weights = activity * (labels >= 0)
    together = labels[:, :, None] == labels[:, None]
    own = np.maximum((together * weights[:, None]).sum(axis=2, keepdims=True), 1e-9)
    share = (1 - mixing) * together / own + mixing / weights.sum(axis=1)[:, None, None]
    rate = mean_degree / activity.mean() * weights[:, :, None] * weights[:, None]
    upper = np.triu(rng.poisson(rate * share) > 0, 1)
    network = hdp.DynamicNetwork(upper | upper.transpose(0, 2, 1), present=labels >= 0)
    return Planted(network, labels, events)
