"""How far each tie speaks for its nodes being in one group, whatever the unit of the weights."""

import numpy as np
from scipy.special import ndtr

from pymc_hdplpcm.kernels.factors import Doubles
from pymc_hdplpcm.spec import ModelSpec

_SWEEPS = 8
_SHRINKAGE = 2.0  # in ties: a node with so few keeps half of its mean as their own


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
