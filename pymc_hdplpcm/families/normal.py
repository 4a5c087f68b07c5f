"""Real weights."""

import math
from types import ModuleType

import numpy as np
from scipy.special import ndtr

from pymc_hdplpcm.families.base import LOG_ROOT_TAU, Array, Family, FamilyConstants, Sampler, Tensor
from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import Lanes
from pymc_hdplpcm.network import DynamicNetwork


class Normal(Family):
    """Mean η and standard deviation `dispersion`."""

    name = "normal"
    dtype = "float64"
    parameters = ("dispersion",)
    is_real = True

    def scale(self, network: DynamicNetwork) -> tuple[float, float]:
        if not network.weights.size:
            return 0.0, 1.0
        mean = network.weights.sum() / network.n_observed
        n_zeros = network.n_observed - network.weights.size
        variance = (((network.weights - mean) ** 2).sum() + n_zeros * mean**2) / network.n_observed
        return float(mean), math.sqrt(variance) or 1.0

    def typical_parameters(self, network: DynamicNetwork) -> tuple[float, ...]:
        return (self.scale(network)[1] / 2,)

    def carry_over(self, previous: Tensor) -> Tensor:
        # Every dyad has a value here, so an indicator would say nothing.
        return previous

    def mean(self, eta: Array, *parameters: float) -> Array:
        return eta

    def tie_probability(self, eta: Array, dispersion: float, *more: float) -> Array:
        return ndtr(eta / dispersion)

    def logp(self, value: Array, eta: Array, dispersion: float, *more: float) -> Array:
        return -0.5 * ((value - eta) / dispersion) ** 2 - np.log(dispersion) - LOG_ROOT_TAU

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: float, *more: float) -> Array:
        return rng.normal(eta, dispersion)

    def symbolic_logp(
        self, pt: ModuleType, value: Tensor, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        return -0.5 * ((value - eta) / dispersion) ** 2 - pt.log(dispersion) - LOG_ROOT_TAU

    def symbolic_draw(
        self, pt: ModuleType, draw: Sampler, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        return draw(pt.random.basic.NormalRV(), eta, dispersion)

    @staticmethod
    @inline
    def lane_logp(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return (value - eta) * (eta - value) * (0.5 * family.precision) - family.log_dispersion

    @staticmethod
    @inline
    def lane_score(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return (value - eta) * family.precision

    @staticmethod
    @inline
    def lane_information(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return 0.0 * eta + family.precision

    def remainder(self, value: Array, dispersion: float) -> Array:
        return np.full(value.shape, -LOG_ROOT_TAU)
