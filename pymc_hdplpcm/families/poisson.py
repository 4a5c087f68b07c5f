"""Counts."""

from types import ModuleType

import numpy as np
from scipy.special import gammaln

from pymc_hdplpcm.families.base import Array, Family, FamilyConstants, Sampler, Tensor
from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import Lanes, exp, if_less
from pymc_hdplpcm.network import DynamicNetwork

# Keeps simulated counts within what NumPy's Poisson sampler takes.
LARGEST_RATE = 1e15


class Poisson(Family):
    """Mean exp(η)."""

    name = "poisson"
    dtype = "int64"
    ratio = "Rate ratio"

    def check(self, network: DynamicNetwork, is_default: bool) -> None:
        super().check(network, is_default)
        if (fractional := network.weights[network.weights % 1 > 0]).size:
            raise ValueError(
                f"The {self.name} family takes whole counts, but the network has the fractional "
                f"weight {fractional[0]:g}. Round the weights, or use `family='normal'`."
            )

    def mean(self, eta: Array, *parameters: float) -> Array:
        return np.exp(np.minimum(eta, 700))

    def tie_probability(self, eta: Array, dispersion: float, *more: float) -> Array:
        return -np.expm1(-self.mean(eta))

    def logp(self, value: Array, eta: Array, dispersion: float, *more: float) -> Array:
        return value * eta - self.mean(eta) + self.remainder(value, dispersion)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: float, *more: float) -> Array:
        return rng.poisson(np.minimum(self.mean(eta), LARGEST_RATE)).astype(float)

    def symbolic_logp(
        self, pt: ModuleType, value: Tensor, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        return pt.switch(value >= 0, value * eta - pt.exp(eta) - pt.gammaln(value + 1), -np.inf)

    def symbolic_draw(
        self, pt: ModuleType, draw: Sampler, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        return draw(pt.random.basic.PoissonRV(), pt.minimum(pt.exp(eta), LARGEST_RATE))

    @staticmethod
    @inline
    def lane_logp(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return value * if_less(eta, 600.0, eta, 600.0) - exp(eta)

    @staticmethod
    @inline
    def lane_score(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return value - exp(eta)

    @staticmethod
    @inline
    def lane_information(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return exp(eta)

    def remainder(self, value: Array, dispersion: float) -> Array:
        return -gammaln(value + 1)
