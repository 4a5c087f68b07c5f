"""The declared model's log prior in NumPy, so that chains can report `lp` without PyMC."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.special import gammaln, log_ndtr

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import SMALLEST_WEIGHT, State
from pymc_hdplpcm.moves.target import Target
from pymc_hdplpcm.spec.gaps import over_gaps, with_memory

_ON_LOG_ODDS_SCALE = ("rho", "blend", "memory")
_ON_LOG_SCALE = ("gamma", "alpha0", "alpha_kappa", "var_scale", "dispersion")


def log_prior(target: Target, state: State, among: Collection[str] | None = None) -> float:
    """The density of the declared variables, the free ones on the scale of a PyMC point.

    With `among`, it has the factors of those variables alone.
    """
    values, total = target.read(state, target.spec.dims), 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        for name, x in values.items():
            if among is not None and name not in among:
                continue
            if name in target.declared:
                total += _term(target, state, name, values)
            if name in target.free and name in _ON_LOG_ODDS_SCALE:
                total += np.log(x * (1 - x))
            elif name in target.free and (name in _ON_LOG_SCALE or name.endswith("_var")):
                total += np.log(x).sum()
    return float(total)


def _term(target: Target, state: State, name: str, v: Mapping[str, Any]) -> float:
    spec, priors, x = target.spec, target.priors, v[name]
    is_hdp, (even, sticky) = spec.clustering == "hdp", priors.finite_weights
    match name:
        case "gamma" | "alpha0" | "alpha_kappa" | "var_scale":
            shape, rate = getattr(priors, name)
            return shape * math.log(rate) - math.lgamma(shape) + (shape - 1) * np.log(x) - rate * x
        case "rho":
            return _dirichlet(np.array([x, 1 - x]), np.array(priors.rho))
        case "global_weights":
            return _dirichlet(x, np.full(len(x), v["gamma"] / len(x)))
        case "initial_weights":
            a = v["alpha0"] * v["global_weights"] if is_hdp else np.full(len(x), even)
            return _dirichlet(x, a)
        case "transitions" if is_hdp:
            rho = v["rho"] ** np.array(spec.gaps)[:, None, None] if spec.gaps else v["rho"]
            base = (1 - rho) * v["global_weights"] + rho * np.eye(spec.max_groups)
            return _dirichlet(x, v["alpha_kappa"] * base)
        case "transitions":
            return _dirichlet(x, even + sticky * np.eye(spec.max_groups))
        case "labels":
            steps = state.transitions[np.arange(1, len(x))[:, None], x[:-1], x[1:]]
            return np.log(v["initial_weights"][x[0]]).sum() + np.log(steps).sum()
        case "mean_var":
            return _inverse_gamma(x, *priors.mean_var)
        case "group_mean":
            return _normal(x, v["mean_var"])
        case "group_var" | "initial_var" | "step_var":
            return _inverse_gamma(x, priors.group_var_shape, v["var_scale"] / 2)
        case "blend" | "memory":
            mean, sd = getattr(priors, name)
            mirrored = max(mean, 1 - mean)  # the same mass, from the tail that keeps its digits
            upper, lower = log_ndtr((1 - mirrored) / sd), log_ndtr(-mirrored / sd)
            return _normal(x - mean, sd**2) - upper - math.log1p(-math.exp(lower - upper))
        case "positions":
            expected, blend = state.group_mean[state.labels], v.get("blend", 0.0)
            variances = state.group_var[state.labels, None]
            gaps, factor = np.array(spec.gaps or [1.0])[:, None, None], 1.0
            if spec.memory:
                stays = state.labels[1:, :, None] == state.labels[:-1, :, None]
                blend, factor = with_memory(np, v["memory"], stays, gaps)
            elif spec.gaps:
                blend, factor = over_gaps(np, blend, gaps)
            variances[1:] *= factor
            expected[1:] = blend * expected[1:] + (1 - blend) * x[:-1]
            return _normal(x - expected, variances)
    law, first, second = spec.tie_prior(name, v)
    if law == "InverseGamma":
        return _inverse_gamma(x, first, second)
    if law == "LogNormal":
        return _normal(np.log(x) - first, second**2) - np.log(x)
    return _normal(x - first, second**2)


def _normal(gap: Floats, variance: Floats | float) -> float:
    return -0.5 * (gap * gap / variance + np.log(2 * math.pi * variance)).sum()


def _inverse_gamma(x: Floats, shape: float, scale: Floats | float) -> float:
    return (shape * np.log(scale / x) - math.lgamma(shape) - np.log(x) - scale / x).sum()


def _dirichlet(x: Floats, a: Floats) -> float:
    """As `SparseDirichlet`: a weight at the floor has the probability of all smaller ones."""
    logs = np.log(np.maximum(x, SMALLEST_WEIGHT))
    terms = a * logs - np.where(x <= SMALLEST_WEIGHT, np.log(a), logs)
    return terms.sum() + x.size // a.size * (gammaln(a.sum(axis=-1)).sum() - gammaln(a).sum())
