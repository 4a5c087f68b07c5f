"""Weights of any unit and with heavy tails, among pairs of which many may have none."""

import math
from types import ModuleType

import numpy as np
from scipy.special import expit, logit

from pymc_hdplpcm.families.base import (
    LOG_ROOT_TAU,
    Array,
    Family,
    FamilyConstants,
    Sampler,
    Tensor,
    log1p_exp,
)
from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import Lanes, if_less, logistic, softplus
from pymc_hdplpcm.network import DynamicNetwork

# Keeps a simulated weight finite and above zero, and its square too.
_LARGEST_LOG = 300.0


class HurdleLogNormal(Family):
    """A tie has the log odds η, and then

        log weight ~ Normal(weight_intercept + weight_slope · η, dispersion).

    Another unit of the weights changes `weight_intercept` alone.
    """

    name = "hurdle_lognormal"
    dtype = "float64"
    ratio = "Odds ratio"
    has_hurdle = True
    parameters = ("dispersion", "weight_intercept", "weight_slope")

    def check(self, network: DynamicNetwork, is_default: bool) -> None:
        super().check(network, is_default)
        if network.weights.size > 1 and not np.ptp(network.weights):
            raise ValueError(
                f"The {self.name} family needs weights that differ, but every tie has the weight "
                f"{network.weights[0]:g}. Use `family='bernoulli'`."
            )

    def typical_parameters(self, network: DynamicNetwork) -> tuple[float, ...]:
        mean, sd = _log_moments(network)
        density = (network.weights.size + 1) / (network.n_observed + 2)
        # Tied pairs are nearer than the others, and so have more than the average log odds.
        return 0.75 * sd, mean - sd / 2 * (float(logit(density)) + 1), sd / 2

    def default_priors(self, network: DynamicNetwork) -> dict[str, tuple[float, float]]:
        mean, sd = _log_moments(network)
        # Wide, since in a dense network no pair is near η = 0, where the intercept holds.
        own = {"weight_intercept": (mean, 10 * sd), "weight_slope": (sd / 2, 2 * sd)}
        return super().default_priors(network) | own

    def kernel_origin(self, network: DynamicNetwork) -> float:
        return math.log(network.weights.min()) - 1 if network.weights.size else 0.0

    def kernel_values(self, network: DynamicNetwork) -> Array:
        # Lanes have no logarithm. From this origin a tie is at least 1, and no tie is still 0.
        return np.log(network.weights) - self.kernel_origin(network)

    def mean(self, eta: Array, *parameters: float) -> Array:
        dispersion, intercept, slope = parameters
        log_mean = intercept + slope * eta + dispersion**2 / 2
        return expit(eta) * np.exp(np.minimum(log_mean, _LARGEST_LOG))

    def tie_probability(self, eta: Array, dispersion: float, *more: float) -> Array:
        return expit(eta)

    def logp(self, value: Array, eta: Array, dispersion: float, *more: float) -> Array:
        (intercept, slope), is_tie = more, value > 0
        logs = np.log(np.where(is_tie, value, 1.0))
        gap = (logs - intercept - slope * eta) / dispersion
        of_tie = eta - 0.5 * gap**2 - (np.log(dispersion) + LOG_ROOT_TAU) - logs
        return is_tie * of_tie - log1p_exp(eta)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: float, *more: float) -> Array:
        intercept, slope = more
        logs = np.clip(rng.normal(intercept + slope * eta, dispersion), -_LARGEST_LOG, _LARGEST_LOG)
        return (rng.random(eta.shape) < expit(eta)) * np.exp(logs)

    def symbolic_logp(
        self, pt: ModuleType, value: Tensor, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        (intercept, slope), logs = more, pt.log(pt.switch(value > 0, value, 1.0))
        gap = (logs - intercept - slope * eta) / dispersion
        of_tie = eta - 0.5 * gap**2 - pt.log(dispersion) - logs - LOG_ROOT_TAU
        return pt.switch(value >= 0, (value > 0) * of_tie - pt.softplus(eta), -np.inf)

    def symbolic_draw(
        self, pt: ModuleType, draw: Sampler, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        intercept, slope = more
        logs = draw(pt.random.basic.NormalRV(), intercept + slope * eta, dispersion)
        is_tie = draw(pt.random.basic.UniformRV(), pt.zeros_like(eta), 1.0) < pt.sigmoid(eta)
        return is_tie * pt.exp(pt.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))

    @staticmethod
    @inline
    def lane_logp(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        gap = value - family.level - family.slope * eta
        of_tie = eta - gap * gap * (0.5 * family.precision) - family.log_dispersion
        return if_less(0.0, value, of_tie, 0.0) - softplus(eta)

    @staticmethod
    @inline
    def lane_score(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        gap = value - family.level - family.slope * eta
        of_tie = 1.0 + gap * (family.slope * family.precision)
        return if_less(0.0, value, of_tie, 0.0) - logistic(eta)

    @staticmethod
    @inline
    def lane_information(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        probability = logistic(eta)
        return probability * (1.0 + family.slope * family.slope * family.precision - probability)

    def remainder(self, value: Array, dispersion: float) -> Array:
        return (value > 0) * (-np.log(np.where(value > 0, value, 1.0)) - LOG_ROOT_TAU)


def _log_moments(network: DynamicNetwork) -> tuple[float, float]:
    logs = np.log(network.weights)
    return (float(logs.mean()), float(logs.std()) or 1.0) if logs.size else (0.0, 1.0)
