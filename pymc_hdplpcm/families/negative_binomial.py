"""Counts that vary more than Poisson's."""

from types import ModuleType

import numpy as np
from scipy.special import gammaln

from pymc_hdplpcm.families.base import Array, FamilyConstants, Sampler, Tensor
from pymc_hdplpcm.families.poisson import LARGEST_RATE, Poisson
from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import Lanes, logistic, softplus


class NegativeBinomial(Poisson):
    """Mean exp(η) and variance mean + mean² / dispersion."""

    name = "negative_binomial"
    parameters = ("dispersion",)

    def tie_probability(self, eta: Array, dispersion: float, *more: float) -> Array:
        return -np.expm1(-dispersion * np.logaddexp(0, eta - np.log(dispersion)))

    def logp(self, value: Array, eta: Array, dispersion: float, *more: float) -> Array:
        log_odds = eta - np.log(dispersion)
        logp = self.remainder(value, dispersion) + value * log_odds
        return logp - (value + dispersion) * np.logaddexp(0, log_odds)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: float, *more: float) -> Array:
        rate = rng.gamma(dispersion, self.mean(eta) / dispersion)
        return rng.poisson(np.minimum(rate, LARGEST_RATE)).astype(float)

    def symbolic_logp(
        self, pt: ModuleType, value: Tensor, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        log_odds = eta - pt.log(dispersion)
        logp = pt.gammaln(value + dispersion) - pt.gammaln(dispersion) - pt.gammaln(value + 1)
        logp += value * log_odds - (value + dispersion) * pt.softplus(log_odds)
        return pt.switch(value >= 0, logp, -np.inf)

    def symbolic_draw(
        self, pt: ModuleType, draw: Sampler, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        rate = draw(pt.random.basic.GammaRV(), dispersion, pt.exp(eta) / dispersion)
        return draw(pt.random.basic.PoissonRV(), pt.minimum(rate, LARGEST_RATE))

    @staticmethod
    @inline
    def lane_logp(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        log_odds = eta - family.log_dispersion
        return value * log_odds - (value + family.dispersion) * softplus(log_odds)

    @staticmethod
    @inline
    def lane_score(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return value - (value + family.dispersion) * logistic(eta - family.log_dispersion)

    @staticmethod
    @inline
    def lane_information(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        return family.dispersion * logistic(eta - family.log_dispersion)

    def remainder(self, value: Array, dispersion: float) -> Array:
        return gammaln(value + dispersion) - gammaln(dispersion) - gammaln(value + 1)
