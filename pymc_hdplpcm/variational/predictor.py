"""The factors of the terms of η: the intercept, its offsets and the node effects."""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln

from pymc_hdplpcm.kernels.expected_ties import BY_ETA, BY_ETA_VAR
from pymc_hdplpcm.kernels.factors import Doubles, Offsets
from pymc_hdplpcm.kernels.node_pass import PassSums
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.terms import Term
from pymc_hdplpcm.terms.offsets import InterceptOffsets


class Effects:
    """Normal factors for a term's exchangeable effects, and a point for their variance."""

    def __init__(self, term: Term, name: str, held: Mapping[str, Doubles]) -> None:
        spec = term.spec
        _, self.shape, self.scale = term.prior(f"{name}_var", {})
        self.is_held = f"{name}_var" in held
        self.spread = float(held.get(f"{name}_var", 0.3))
        self.mean, self.var = np.zeros(spec.shape(name)), np.zeros(spec.shape(name))
        # An effect's gain is halved when it turns back, as when its nodes' positions overshoot too.
        self.gains, self.steps = np.ones(spec.shape(name)), np.zeros(spec.shape(name))
        # How many of them are in one dyad's η.
        self.n_ends = 2 if spec.node_effects == (name,) else 1

    def step(self, sums: Doubles, rate: float, is_centred: bool) -> None:
        """A Newton step. If `is_centred`, the intercept takes the part that all have in common."""
        scores, information = sums[:, BY_ETA], np.maximum(-2 * sums[:, BY_ETA_VAR], 1e-9)
        scores = scores - is_centred * information * scores.sum() / information.sum()
        self.var = 1 / (1 / self.spread + information)
        steps = np.clip(self.var * (scores - self.mean / self.spread), -1, 1)
        self.gains = np.minimum(self.gains * np.where(steps * self.steps < 0, 0.5, 1.3), 1)
        self.mean, self.steps = self.mean + rate * self.gains * steps, steps

    def update_spread(self) -> None:
        """The mode of its logarithm."""
        if not self.is_held:
            squares = np.square(self.mean) + self.var
            self.spread = (self.scale + squares.sum() / 2) / (self.shape + squares.size / 2)

    def bound(self) -> float:
        of_spread = spread_logp(self.spread, self.shape, self.scale)
        return float(of_spread - _divergence(self.mean, self.var, self.spread))


class Predictor:
    """The intercept's normal factor, and the `effects` by name."""

    def __init__(self, spec: ModelSpec, held: Mapping[str, Doubles]) -> None:
        self.sides, self.is_free = spec.node_effects, "intercept" not in held
        self.n_sides, self.shape = 1 + spec.network.directed, spec.network.present.shape
        term_of = {name: term for term in spec.terms for name in term.dims}
        assert spec.priors.intercept is not None
        self.prior_mean, self.prior_sd = spec.priors.intercept
        self.baseline, self.baseline_var = float(held.get("intercept", self.prior_mean)), 0.0
        names = [name for name in term_of if name in (*self.sides, InterceptOffsets.name)]
        self.effects = {name: Effects(term_of[name], name, held) for name in names}

    def offsets(self) -> Offsets:
        by_time, by_node = np.zeros((2, self.shape[0])), np.zeros((2, self.n_sides, self.shape[1]))
        if offsets := self.effects.get(InterceptOffsets.name):
            by_time[:] = offsets.mean, offsets.var
        for side, name in enumerate(self.sides):
            by_node[:, side] = self.effects[name].mean, self.effects[name].var
        return Offsets(self.baseline + by_time[0], self.baseline_var + by_time[1], *by_node)

    def prior_slope(self) -> float:
        return float((self.prior_mean - self.baseline) / self.prior_sd**2)

    def update(self, slopes: PassSums, rate: float) -> None:
        """All but the intercept's mean, which `JointSteps` moves."""
        by_time = slopes.by_time / 2
        if self.is_free:
            self.baseline_var = 1 / (self.prior_sd**-2 + max(-2 * by_time[:, BY_ETA_VAR].sum(), 0))
        for name, effects in self.effects.items():
            sums = slopes.by_node[self.sides.index(name)] if name in self.sides else by_time
            effects.step(sums, rate / 2, self.is_free)  # all effects of a dyad move at once
            if self.is_free:
                self.centre(effects)
            effects.update_spread()

    def centre(self, effects: Effects) -> None:
        """Trade a part of all the effects for intercept, which changes the priors alone."""
        pull = effects.mean.sum() / effects.spread + effects.n_ends * self.prior_slope()
        shift = pull / (effects.mean.size / effects.spread + (effects.n_ends / self.prior_sd) ** 2)
        effects.mean = effects.mean - shift
        self.baseline += float(effects.n_ends * shift)

    def bound(self) -> float:
        total = sum(effects.bound() for effects in self.effects.values())
        if self.is_free:
            total -= _divergence(
                self.baseline - self.prior_mean, self.baseline_var, self.prior_sd**2
            )
        return total


def spread_logp(spread: float, shape: float, scale: float) -> float:
    """Of an inverse gamma variate's logarithm. The constant counts where models are compared."""
    return float(shape * np.log(scale / spread) - scale / spread - gammaln(shape))


def _divergence(mean: Doubles | float, var: Doubles | float, prior_var: float) -> float:
    """Kullback and Leibler's, from normal factors to a prior with mean zero."""
    return float(np.sum((mean**2 + var) / prior_var - 1 - np.log(var / prior_var)) / 2)
