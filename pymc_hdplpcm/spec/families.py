"""The distribution of a dyad's value given its linear predictor η, in NumPy."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln, ndtr

Array = NDArray[np.float64]

# Keeps simulated counts within what NumPy's Poisson sampler takes.
LARGEST_RATE = 1e15


class Family(ABC):
    """An edge family. `dispersion` is ignored by those that have none."""

    name: str
    has_dispersion = False
    is_count = False

    @abstractmethod
    def mean(self, eta: Array) -> Array:
        """The expected value."""

    @abstractmethod
    def tie_probability(self, eta: Array, dispersion: Any) -> Array:
        """The probability of a value above zero."""

    @abstractmethod
    def logp(self, value: Array, eta: Array, dispersion: Any) -> Array:
        """The log density, with all its constants."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Any) -> Array:
        """One value for each element of `eta`."""

    def carry_over(self, previous: Any) -> Any:
        """The persistence term of a dyad whose value in the snapshot before was `previous`."""
        return (previous > 0) * 1.0


class Bernoulli(Family):
    name = "bernoulli"

    def mean(self, eta: Array) -> Array:
        return expit(eta)

    def tie_probability(self, eta: Array, dispersion: Any) -> Array:
        return expit(eta)

    def logp(self, value: Array, eta: Array, dispersion: Any) -> Array:
        return value * eta - np.logaddexp(0, eta)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Any) -> Array:
        return (rng.random(eta.shape) < expit(eta)).astype(float)


class Poisson(Family):
    name = "poisson"
    is_count = True

    def mean(self, eta: Array) -> Array:
        return np.exp(np.minimum(eta, 700))

    def tie_probability(self, eta: Array, dispersion: Any) -> Array:
        return -np.expm1(-self.mean(eta))

    def logp(self, value: Array, eta: Array, dispersion: Any) -> Array:
        return value * eta - self.mean(eta) - gammaln(value + 1)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Any) -> Array:
        return rng.poisson(np.minimum(self.mean(eta), LARGEST_RATE)).astype(float)


class NegativeBinomial(Poisson):
    """Mean exp(η) and variance mean + mean² / dispersion."""

    name = "negative_binomial"
    has_dispersion = True

    def tie_probability(self, eta: Array, dispersion: Any) -> Array:
        return -np.expm1(-dispersion * np.logaddexp(0, eta - np.log(dispersion)))

    def logp(self, value: Array, eta: Array, dispersion: Any) -> Array:
        log_odds = eta - np.log(dispersion)
        constant = gammaln(value + dispersion) - gammaln(dispersion) - gammaln(value + 1)
        return constant + value * log_odds - (value + dispersion) * np.logaddexp(0, log_odds)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Any) -> Array:
        rate = rng.gamma(dispersion, self.mean(eta) / dispersion)
        return rng.poisson(np.minimum(rate, LARGEST_RATE)).astype(float)


class Normal(Family):
    """Mean η and standard deviation `dispersion`."""

    name = "normal"
    has_dispersion = True

    def mean(self, eta: Array) -> Array:
        return eta

    def tie_probability(self, eta: Array, dispersion: Any) -> Array:
        return ndtr(eta / dispersion)

    def logp(self, value: Array, eta: Array, dispersion: Any) -> Array:
        return -0.5 * ((value - eta) / dispersion) ** 2 - np.log(dispersion * np.sqrt(2 * np.pi))

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Any) -> Array:
        return rng.normal(eta, dispersion)

    def carry_over(self, previous: Any) -> Any:
        # Every dyad has a value here, so an indicator would say nothing.
        return previous


FAMILIES: dict[str, Family] = {
    family.name: family for family in (Bernoulli(), Poisson(), NegativeBinomial(), Normal())
}
