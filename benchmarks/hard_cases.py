"""Simulated networks that mislead a search for communities: chance, continua, weights, absence."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

import pymc_hdplpcm as hdp
from pymc_hdplpcm.kernels.shapes import Floats


class Case(NamedTuple):
    """`labels` is (time, node), -1 where absent; all 0 if there are no communities."""

    network: hdp.DynamicNetwork
    labels: NDArray[np.int64]


def _symmetric(values: Floats) -> Floats:
    return np.triu(values, 1) + np.triu(values, 1).mT


def _lasting(rng: np.random.Generator, values: Floats, keep: float) -> Floats:
    """Each pair keeps its last value with the chance `keep`."""
    for t in range(1, len(values)):
        values[t] = np.where(rng.random(values[t].shape) < keep, values[t - 1], values[t])
    return values


def blocks(
    seed: int,
    *,
    count: int,
    size: int,
    inside: float,
    between: float,
    n_times: int = 5,
    keep: float = 0.0,
    presence: tuple[float, float] = (1.0, 1.0),
    activity_sd: float = 0.0,
    weight_sd: float = 0.0,
    weight_gain: float = 0.0,
) -> Case:
    """Fixed communities, with these chances of a tie. One community is a random network.

    Log weights have the sd `weight_sd`, and are higher inside by `weight_gain`. Each snapshot has
    a share of the nodes that is drawn from the range `presence`.
    """
    rng, labels = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    together, shape = labels[:, None] == labels, (n_times, labels.size, labels.size)
    effects = rng.normal(0, activity_sd, labels.size)
    activity = effects[:, None] + effects
    is_tie = rng.random(shape) < np.where(together, inside, between) * np.exp(activity)
    weights = np.exp(rng.normal(weight_gain * together + weight_sd * activity, weight_sd, shape))
    present = rng.random(shape[:2]) < rng.uniform(*presence, (n_times, 1))
    values = _lasting(rng, is_tie * weights, keep) * (present[:, :, None] & present[:, None])
    network = hdp.DynamicNetwork(_symmetric(values), present=present)
    return Case(network, np.where(present, labels, -1))


def continuum(seed: int, *, shape: str) -> Case:
    """Points at rest, spread evenly, of a number and over a width that vary with the seed."""
    rng = np.random.default_rng(seed)
    n_nodes, width, n_times = int(rng.integers(80, 160)), rng.uniform(4, 12), 5
    angles = rng.uniform(0, 2 * np.pi, n_nodes)
    points = {
        "square": width * rng.random((n_nodes, 2)),
        "ring": width / 2 * np.column_stack([np.cos(angles), np.sin(angles)]),
        "cloud": rng.normal(0, width / 4, (n_nodes, 2)),
    }[shape]
    chances = expit(1.5 - np.linalg.norm(points[:, None] - points, axis=2))
    ties = _symmetric(1.0 * (rng.random((n_times, n_nodes, n_nodes)) < chances))
    return Case(hdp.DynamicNetwork(ties), np.zeros((n_times, n_nodes), np.int64))


_random = partial(blocks, count=1, size=100, inside=0.08, between=0.0)
Cases = dict[str, Callable[[int], Case]]
RANDOM: Cases = {
    "random": _random,
    "random, hubs": partial(_random, inside=0.05, activity_sd=0.8),
    "random, weights": partial(_random, inside=0.3, activity_sd=0.3, weight_sd=1.0),
    "random, lasting": partial(_random, keep=0.9),
    "random, repeated": partial(_random, keep=1.0),
    "random, lasting weights": partial(_random, inside=0.3, weight_sd=1.0, keep=0.9),
}
CONTINUA: Cases = {shape: partial(continuum, shape=shape) for shape in ("square", "ring", "cloud")}
FIXED: Cases = {
    "plain": partial(blocks, count=3, size=30, inside=0.3, between=0.05),
    "in the weights alone": partial(
        blocks, count=3, size=20, inside=1.0, between=1.0, weight_sd=1.0, weight_gain=1.0
    ),
    "lasting": partial(blocks, count=2, size=50, inside=0.2, between=0.05, n_times=8, keep=0.9),
    "mostly absent": partial(
        blocks, count=4, size=30, inside=0.6, between=0.04, n_times=10, presence=(0.25, 0.4)
    ),
}
