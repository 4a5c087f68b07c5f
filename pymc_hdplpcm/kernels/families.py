"""The edge families as functions of the linear predictor η, many dyads at a time."""

from typing import NamedTuple

from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import Lanes, absolute, exp, if_less, log1p

FAMILY_CODES = ("bernoulli", "poisson", "negative_binomial", "normal")
BERNOULLI, POISSON, NEGATIVE_BINOMIAL, NORMAL = range(4)


class Family(NamedTuple):
    code: int
    dispersion: float
    log_dispersion: float
    precision: float  # 1 / dispersion²


@inline
def _softplus(x: Lanes) -> Lanes:
    return if_less(x, 0.0, 0.0, x) + log1p(exp(0.0 - absolute(x)))


@inline
def _logistic(x: Lanes) -> Lanes:
    return 1.0 / (1.0 + exp(0.0 - x))


@inline
def log_density(family: Family, value: Lanes, eta: Lanes) -> Lanes:
    """The log density, less terms that are free of η and are zero for a value of zero."""
    if family.code == BERNOULLI:
        return value * eta - _softplus(eta)
    if family.code == POISSON:
        return value * if_less(eta, 600.0, eta, 600.0) - exp(eta)
    if family.code == NEGATIVE_BINOMIAL:
        log_odds = eta - family.log_dispersion
        return value * log_odds - (value + family.dispersion) * _softplus(log_odds)
    return (value - eta) * (eta - value) * (0.5 * family.precision) - family.log_dispersion


@inline
def score(family: Family, value: Lanes, eta: Lanes) -> Lanes:
    """The derivative of the log density in η."""
    if family.code == BERNOULLI:
        return value - _logistic(eta)
    if family.code == POISSON:
        return value - exp(eta)
    if family.code == NEGATIVE_BINOMIAL:
        return value - (value + family.dispersion) * _logistic(eta - family.log_dispersion)
    return (value - eta) * family.precision


@inline
def information(family: Family, eta: Lanes) -> Lanes:
    """The variance of the score."""
    if family.code == BERNOULLI:
        probability = _logistic(eta)
        return probability * (1.0 - probability)
    if family.code == POISSON:
        return exp(eta)
    if family.code == NEGATIVE_BINOMIAL:
        return family.dispersion * _logistic(eta - family.log_dispersion)
    return 0.0 * eta + family.precision
