"""Tie or no tie."""

from types import ModuleType

import numpy as np
from scipy.special import expit

from pymc_hdplpcm.families.base import Array, Family, FamilyConstants, Sampler, Tensor, log1p_exp
from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import Lanes, logistic, softplus
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.notices import notify


class Bernoulli(Family):
    """A tie has the log odds η."""

    name = "bernoulli"
    dtype = "int8"
    ratio = "Odds ratio"
    is_binary = True

    def check(self, network: DynamicNetwork, is_default: bool) -> None:
        super().check(network, is_default)
        if network.is_binary:
            return
        others = "`family='poisson'`, 'negative_binomial', 'normal' or 'hurdle_lognormal'"
        if is_default and network.from_array:
            raise ValueError(
                f"The adjacency has values other than 0 and 1, such as "
                f"{network.weights[network.weights != 1][0]:g}. Pass {others} to model the "
                "weights, or family='bernoulli' to count every one as a tie."
            )
        notify(f"The weights are turned into 0 and 1 (tie or no tie). To model them pass {others}.")

    def mean(self, eta: Array, *parameters: float) -> Array:
        return expit(eta)

    def tie_probability(self, eta: Array, dispersion: float, *more: float) -> Array:
        return expit(eta)

    def logp(self, value: Array, eta: Array, dispersion: float, *more: float) -> Array:
        return value * eta - log1p_exp(eta)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: float, *more: float) -> Array:
        return (rng.random(eta.shape) < expit(eta)).astype(float)

    def symbolic_logp(
        self, pt: ModuleType, value: Tensor, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        return pt.switch(pt.eq(value, 0) | pt.eq(value, 1), value * eta - pt.softplus(eta), -np.inf)

    def symbolic_draw(
        self, pt: ModuleType, draw: Sampler, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        uniform = draw(pt.random.basic.UniformRV(), pt.zeros_like(eta), 1.0)
        return (uniform < pt.sigmoid(eta)).astype(self.dtype)

    @staticmethod
    @inline
    def lane_logp(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return value * eta - softplus(eta)

    @staticmethod
    @inline
    def lane_score(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return value - logistic(eta)

    @staticmethod
    @inline
    def lane_information(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        probability = logistic(eta)
        return probability * (1.0 - probability)
