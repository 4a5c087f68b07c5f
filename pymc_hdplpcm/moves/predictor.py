"""Random-walk Metropolis for the intercept, the linear terms and the dispersion."""

import math
from functools import cached_property

import numpy as np

from pymc_hdplpcm.kernels.state import BASELINE, DISPERSION
from pymc_hdplpcm.kernels.variates import TARGET_ACCEPTANCE
from pymc_hdplpcm.moves.base import Move, accepts, gain, tuned
from pymc_hdplpcm.moves.pooling import Pool
from pymc_hdplpcm.moves.regression import is_regression
from pymc_hdplpcm.moves.target import Chain


class PredictorMove(Move):
    """The intercept, each coefficient and the dispersion in turn; then `Pool.update`."""

    stats = ("predictor_accept",)

    @property
    def updates(self) -> frozenset[str]:
        variances = (f"{name}_var" for name in self.target.variance_slots)
        return self._among("intercept", *self.target.blocks, *variances, *self._dispersion)

    @property
    def _dispersion(self) -> frozenset[str]:
        return frozenset() if is_regression(self.target) else self._among("dispersion")

    @cached_property
    def _pools(self) -> list[Pool]:
        return [Pool(self.target, t) for t in self.target.spec.linear_terms if t.variance_prior]

    @cached_property
    def _slots(self) -> list[tuple[str, int, float]]:
        """Each parameter's array in the state, its index there, and its natural unit."""
        target = self.target
        units, singly = target.coefficient_units, target.free_coefficients.copy()
        for pool in self._pools:
            singly[pool.block] &= not pool.is_one_a_snapshot
        return [
            *[("scalars", BASELINE, target.spec.unit)] * target.frees("intercept"),
            *[("coefficients", int(c), units[c]) for c in np.flatnonzero(singly)],
            *[("scalars", DISPERSION, 1.0)] * len(self._dispersion),
        ]

    def run(self, chain: Chain) -> tuple[float, ...]:
        first = 4 / math.sqrt(self.target.spec.network.weights.size + 1)
        steps = tuned(chain, "predictor_steps", np.full(len(self._slots), first))
        rate, logp, n_accepted = gain(chain, "predictor"), self._logp(chain), 0
        for slot, (name, index, unit) in enumerate(self._slots):
            values = getattr(chain.state, name)
            old, shift = values[index], steps[slot] * unit * chain.rng.standard_normal()
            is_positive = (name, index) == ("scalars", DISPERSION)
            values[index] = old * np.exp(shift) if is_positive else old + shift
            proposed = self._logp(chain)
            if accepted := accepts(chain, proposed - logp):
                logp, n_accepted = proposed, n_accepted + 1
            else:
                values[index] = old
            steps[slot] *= math.exp(2 * rate * (accepted - TARGET_ACCEPTANCE))
        for pool in self._pools:
            pool.update(chain, rate)
        return (n_accepted / len(steps) if len(steps) else math.nan,)

    def _logp(self, chain: Chain) -> float:
        """The log density, with the dispersion on the log scale."""
        mean, sd = self.target.priors.dispersion
        logp = -0.5 * ((math.log(chain.state.scalars[DISPERSION]) - mean) / sd) ** 2
        logp += self.target.predictor_log_prior(chain.state)
        return logp + self.target.likelihood.logp(chain.state)
