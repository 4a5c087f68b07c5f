"""The factors of the groups' means and variances, and the blend.

    X[t] ~ N((1 − λ) X[t−1] + λ μ, narrowing · σ²), or N(μ, σ²) where a node starts afresh
    μ ~ N(0, τ²) and σ² ~ InvGamma(group_var_shape, b / 2)

λ is `blend`, τ² `mean_var` and b `var_scale`. Every update has a closed form, but λ's with memory.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import digamma, gammaln

from pymc_hdplpcm.kernels.candidate_chain import Moments
from pymc_hdplpcm.kernels.factors import Doubles, GroupFactors
from pymc_hdplpcm.kernels.state import LEAST_BLEND
from pymc_hdplpcm.spec import ModelSpec

_FIRST_MEMORY = 0.0


class VariationalGroups:
    """μ is normal and σ² inverse gamma. τ², b and λ are points, as is whatever is `held`.

    Only the groups in use are kept: the factor of any other is its prior.
    """

    def __init__(self, spec: ModelSpec, held: Mapping[str, Any], mean: Doubles, var: float) -> None:
        self.priors: Any = spec.priors
        self.held, self.n_dims, count = held, spec.latent_dims, len(mean)
        self.mean = np.array(held.get("group_mean", mean), dtype=float)
        self.mean_spread = np.zeros(count)
        self.shape, self.scale = np.full(count, 1e3), np.full(count, 1e3 * var)
        self.mean_var = float(held.get("mean_var", np.square(mean).mean() + var))
        self.var_scale = float(held.get("var_scale", 2 * var * self.priors.group_var_shape))
        # A memory φ is kept as the blend 1 − φ.
        self.has_memory, (mean_memory, sd) = spec.memory, self.priors.memory
        self.blend_prior = (1 - mean_memory, sd) if spec.memory else self.priors.blend
        first = 1 - held.get("memory", _FIRST_MEMORY) if spec.memory else self.blend_prior[0]
        self.blend = float(np.clip(held.get("blend", first), 0, 1))
        # Only for the draws of λ. The updates and the bound take it as a point.
        self.blend_precision = self.blend_prior[1] ** -2

    @property
    def narrowing(self) -> float:
        """The factor on the variance of a position that does not start afresh."""
        return self.blend * (2 - self.blend) if self.has_memory else 1.0

    @property
    def precision(self) -> Doubles:
        return 1 / self.held["group_var"] if "group_var" in self.held else self.shape / self.scale

    @property
    def log_var(self) -> Doubles:
        if "group_var" in self.held:
            return np.log(self.held["group_var"])
        return np.log(self.scale) - digamma(self.shape)

    def factors(self) -> GroupFactors:
        steps = self.blend, self.narrowing, self.has_memory
        return GroupFactors(self.mean, self.mean_spread, self.precision, self.log_var, *steps)

    def update(self, moments: Moments) -> None:
        if "group_mean" not in self.held:
            self.update_means(moments)
        if "group_var" not in self.held:
            self.update_variances(moments)
        if not {"blend", "memory"} & set(self.held):
            self.update_blend(moments)
        self.update_scales()

    def update_means(self, moments: Moments) -> None:
        weight, precision = self.blend / self.narrowing, self.precision
        pull = moments.a[0] + weight * (moments.a[1] + self.blend * moments.b[1])
        count = moments.size[0] + weight * self.blend * moments.size[1]
        self.mean_spread = 1 / (1 / self.mean_var + precision * count)
        self.mean = (self.mean_spread * precision)[:, None] * pull

    def update_variances(self, moments: Moments) -> None:
        self.shape = self.priors.group_var_shape + self.n_dims * moments.size.sum(axis=0) / 2
        self.scale = (self.var_scale + self.squared_residuals(moments)) / 2

    def update_blend(self, moments: Moments) -> None:
        mean, sd = self.blend_prior
        constant, linear, quadratic = (self.precision @ x[1] for x in self._residual_terms(moments))
        if not self.has_memory:
            self.blend_precision = sd**-2 + quadratic
            self.blend = float(np.clip((mean / sd**2 - linear) / self.blend_precision, 0, 1))
            return
        count = self.n_dims * moments.size[1].sum()

        def loss(blend: float) -> float:
            squares, factor = (
                constant + blend * (2 * linear + blend * quadratic),
                blend * (2 - blend),
            )
            return squares / factor + count * np.log(factor) + ((blend - mean) / sd) ** 2

        self.blend = float(minimize_scalar(loss, bounds=(LEAST_BLEND, 1), method="bounded").x)
        # The Fisher information of an autoregression's correlation.
        self.blend_precision = sd**-2 + count * (2 - self.narrowing) / self.narrowing**2

    def update_scales(self) -> None:
        """The modes of log τ² and log b."""
        if "mean_var" not in self.held:
            shape, scale = self.priors.mean_var
            self.mean_var = (scale + self._mean_squares().sum() / 2) / (shape + self.mean.size / 2)
        if "var_scale" not in self.held:
            shape, rate = self.priors.var_scale
            shape += self.priors.group_var_shape * len(self.mean)
            self.var_scale = shape / (rate + self.precision.sum() / 2)

    def squared_residuals(self, moments: Moments) -> Doubles:
        constant, linear, quadratic = self._residual_terms(moments)
        blend = np.array([[1.0], [self.blend]])
        fresh, later = constant + 2 * blend * linear + blend**2 * quadratic
        return np.maximum(fresh + later / self.narrowing, 0)

    def bound(self, moments: Moments) -> float:
        """The terms in μ, σ² and the three points, and the positions' prior less its 2π."""
        count, precision, log_var = moments.size.sum(axis=0), self.precision, self.log_var
        total = -(self.n_dims * count @ log_var + precision @ self.squared_residuals(moments)) / 2
        total -= self.n_dims * moments.size[1].sum() * np.log(self.narrowing) / 2
        if "group_mean" not in self.held:
            spread = self.n_dims * (1 + np.log(self.mean_spread / self.mean_var))
            total += (spread - self._mean_squares() / self.mean_var).sum() / 2
        if "group_var" not in self.held:
            for sign, shape, scale in (
                (1, self.priors.group_var_shape, self.var_scale / 2),
                (-1, self.shape, self.scale),
            ):
                logp = shape * (np.log(scale) - log_var) - gammaln(shape) - scale * precision
                total += sign * logp.sum()
        total -= (
            self.priors.mean_var[0] * np.log(self.mean_var)
            + self.priors.mean_var[1] / self.mean_var
        )
        total += (
            self.priors.var_scale[0] * np.log(self.var_scale)
            - self.priors.var_scale[1] * self.var_scale
        )
        return float(total - ((self.blend - self.blend_prior[0]) / self.blend_prior[1]) ** 2 / 2)

    def _mean_squares(self) -> Doubles:
        return np.square(self.mean).sum(axis=1) + self.n_dims * self.mean_spread

    def _residual_terms(self, moments: Moments) -> tuple[Doubles, Doubles, Doubles]:
        """(fresh or later, group): sums of |a|², a · (b - μ) and |b - μ|², as in `Moments`."""
        linear = moments.ab - np.einsum("tkd,kd->tk", moments.a, self.mean)
        quadratic = moments.bb - 2 * np.einsum("tkd,kd->tk", moments.b, self.mean)
        return moments.aa, linear, quadratic + moments.size * self._mean_squares()
