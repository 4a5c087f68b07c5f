"""The family that suits a network's weights, whatever their unit."""

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.spec.specification import Choice

# Weights say next to nothing if no more than this share of them differs from the usual one.
_RARE = 0.05


def choose_family(network: DynamicNetwork) -> Choice:
    """The choice of `family`, from the weights alone: no model is fitted."""
    return Choice("family", *_family_and_reason(network))


def _family_and_reason(network: DynamicNetwork) -> tuple[str, str]:
    weights, n_untied = network.weights, network.n_observed - network.weights.size
    if network.is_binary:
        return "bernoulli", "the ties have no weights"
    if (weights < 0).any():
        return "normal", "some weights are negative"
    n_unusual = np.count_nonzero(~np.isclose(weights, np.median(weights), atol=0))
    if not n_unusual:
        return "bernoulli", "all ties have the same weight"
    # Where nearly every pair is tied, a few unusual weights may be all that there is to see.
    if n_unusual <= _RARE * min(weights.size, n_untied):
        return "bernoulli", f"all but {n_unusual:,} of {weights.size:,} ties have the same weight"
    if n_untied:
        tied = f"{weights.size:,} of {network.n_observed:,} pairs are tied"
        return "hurdle_lognormal", f"{tied}, with positive weights that differ"
    plain, logs = _skewness(weights / weights.max()), _skewness(np.log(weights))
    evidence = f"skewed than their logarithms ({plain:.1f} against {logs:.1f})"
    # Weights of two values are exactly as skewed as their logarithms, but for rounding.
    if abs(plain) <= abs(logs) + 1e-6:
        return "normal", f"every pair has a weight, and the weights are no more {evidence}"
    return "hurdle_lognormal", f"the weights are positive, and more {evidence}"


def _skewness(values: NDArray[np.float64]) -> float:
    return float(np.mean(((values - values.mean()) / values.std()) ** 3))
