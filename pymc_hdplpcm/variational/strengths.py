"""How far each tie speaks for its nodes being in one group, whatever the unit of the weights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from pymc_hdplpcm.kernels.factors import Doubles, Indices, Listed
from pymc_hdplpcm.spec import ModelSpec

_LEAST_DISPERSION = 0.01
_SWEEPS = 8
_SHRINKAGE = 2.0  # in ties: a node with so few keeps half of its mean as their own


class Ties(NamedTuple):
    """Each tie from both of its ends."""

    node: Indices
    time: Indices
    partner: Indices
    strength: Doubles
    listed: Listed

    def among(self, kept: NDArray[np.bool_]) -> "Ties":
        return Ties(
            self.node[kept], self.time[kept], self.partner[kept], self.strength[kept], self.listed
        )

    def degrees(self) -> Doubles:
        """(node, time): the sums of the strengths."""
        present = self.listed.present
        sums = np.bincount(self.node * present.shape[1] + self.time, self.strength, present.size)
        return sums.astype(float).reshape(present.shape)

    def moments(self, labels: Indices) -> tuple[float, float]:
        """The mean strength of the pairs within these groups, and its variance over that mean.

        All the ties must lie within them. The second is 1 for Poisson counts.
        """
        present = self.listed.present
        sizes = np.bincount((labels * present.shape[1] + np.arange(present.shape[1]))[present])
        n_pairs = len(self.listed.starts) // present.size * (sizes * (sizes - 1.0)).sum()
        total = self.strength.sum() + 1
        mean = total / (n_pairs + 2)
        return mean, max((np.square(self.strength).sum() + 1) / total - mean, _LEAST_DISPERSION)


def ties_of(listed: Listed) -> Ties:
    is_tie, (n_nodes, n_times) = listed.strength > 0, listed.present.shape
    cells = np.repeat(np.arange(len(listed.starts) - 1), np.diff(listed.starts))[is_tie]
    node, time = cells // n_times % n_nodes, cells % n_times
    return Ties(node, time, listed.partner[is_tie], listed.strength[is_tie].astype(float), listed)


def tie_strengths(spec: ModelSpec) -> Doubles:
    """From 0 to 2, and 1 where weights say nothing. Only starts and proposals read them.

    They are twice the normal quantile's level of what is left of a weight, on the scale of η, after
    the effects of its two nodes in its snapshot.
    """
    network = spec.observed
    if not (network.weights.size and np.ptp(network.weights)):
        return np.ones(network.weights.size)
    values = network.weights if spec.family.is_real else np.log(network.weights)
    time, source, target = network.ties
    left = values - values.mean()
    sd = left.std()
    left -= (np.bincount(time, left) / np.maximum(np.bincount(time), 1))[time]
    ends = np.array([source, target + network.directed * network.n_nodes]) * network.n_times + time
    counts = np.bincount(ends.ravel()) + _SHRINKAGE
    effects = np.zeros(counts.size)
    for _ in range(_SWEEPS):  # half steps, since both ends move at once
        sums = np.bincount(ends.ravel(), np.tile(left, 2))
        step = (sums - _SHRINKAGE * effects) / counts / 2
        effects += step
        left -= step[ends].sum(axis=0)
    return 2 * ndtr(left / (left.std() + 1e-6 * sd))
