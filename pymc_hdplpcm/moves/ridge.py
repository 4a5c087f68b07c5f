"""Shift and stretch η, while every tie's expected log weight stays."""

import math
from collections.abc import Callable
from functools import cached_property

from pymc_hdplpcm.kernels.state import BASELINE, WEIGHT_INTERCEPT, WEIGHT_SLOPE, State
from pymc_hdplpcm.kernels.variates import TARGET_ACCEPTANCE
from pymc_hdplpcm.moves.base import Move, accepts, gain, restore, save, tuned
from pymc_hdplpcm.moves.density import log_prior
from pymc_hdplpcm.moves.regression import is_regression
from pymc_hdplpcm.moves.target import Chain

_NEEDED = ("positions", "intercept", "weight_intercept", "weight_slope")
_LENGTHS = ("positions", "group_mean")
_AREAS = ("mean_var", "var_scale", "group_var", "initial_var", "step_var")


class RidgeMove(Move):
    """Two random walks along which the weights of the hurdle family say nothing.

    Given their line, the weights pin η down. Only which pairs are tied sets its origin and its
    unit, and in a dense network that is far less.
    """

    @property
    def updates(self) -> frozenset[str]:
        is_free = is_regression(self.target) and self._all_of(*_NEEDED)
        return frozenset([*_NEEDED, *self._powers] if is_free else ())

    @cached_property
    def _powers(self) -> dict[str, int]:
        """The power of the stretch by which each free variable is multiplied."""
        spec = self.target.spec
        powers = dict.fromkeys(_LENGTHS, 1) | dict.fromkeys(_AREAS, 2) | {"weight_slope": -1}
        for term in spec.terms:
            powers |= {name: 2 if name.endswith("_var") else 1 for name in term.dims}
        return {name: power for name, power in powers.items() if self.target.frees(name)}

    def run(self, chain: Chain) -> tuple[float, ...]:
        rate, logp = gain(chain, "ridge"), self._logp(chain.state)
        first = 2 / math.sqrt(self.target.spec.network.weights.size + 9)
        changes: dict[str, Callable[[State, float], float]]
        changes = {"ridge_shift": _shift, "ridge_stretch": self._stretch}
        for name, change in changes.items():
            step, saved = tuned(chain, name, first), save(chain)
            log_jacobian = change(chain.state, float(step) * chain.rng.standard_normal())
            proposed = self._logp(chain.state)
            if accepted := accepts(chain, proposed - logp + log_jacobian):
                logp = proposed
            else:
                restore(chain, saved)
            step *= math.exp(2 * rate * (accepted - TARGET_ACCEPTANCE))
        return ()

    def _stretch(self, state: State, log_factor: float) -> float:
        values, powers = self.target.read(state, self._powers), self._powers
        self.target.write(
            state, {name: x * math.exp(powers[name] * log_factor) for name, x in values.items()}
        )
        # `log_prior` has the variances on the log scale, where they are only shifted.
        return log_factor * sum(powers[k] * x.size for k, x in values.items() if powers[k] != 2)

    def _logp(self, state: State) -> float:
        among = {*_LENGTHS, *_AREAS, *self.target.spec.tie_dims}
        return log_prior(self.target, state, among) + self.target.likelihood.logp(state)


def _shift(state: State, shift: float) -> float:
    state.scalars[BASELINE] += shift
    state.scalars[WEIGHT_INTERCEPT] -= shift * state.scalars[WEIGHT_SLOPE]
    return 0.0
