"""Shift and stretch the whole latent space."""

import math

import numpy as np

from pymc_hdplpcm.kernels.state import BASELINE, MEAN_VAR, VAR_SCALE, State
from pymc_hdplpcm.moves.base import Move, accepts, gain, restore, save, tuned
from pymc_hdplpcm.moves.target import Chain

_TARGET_ACCEPTANCE = 0.45


class RescaleMove(Move):
    """Stretch the latent space, and raise the intercept to keep the number of ties.

    The priors of positions, means and variances scale along, so that only those of τ², b and the
    intercept enter the ratio.
    """

    stats = ("rescale_accept",)
    weighs_outcomes = True

    @property
    def updates(self) -> frozenset[str]:
        names = ("positions", "group_mean", "group_var", "mean_var", "var_scale", "intercept")
        return self._all_of(*names)

    def run(self, chain: Chain) -> tuple[float, ...]:
        state, rate = chain.state, gain(chain, "rescale")
        if "positions" in self.target.outcomes.reads:
            self._vetted(chain, lambda: self._shift(chain))
            before = self._logp(state)
        else:
            before = self._logp(state)  # the last move knew it, and a shift changes no distance
            self._shift(chain)
        if rate > 0:
            slope = tuned(chain, "rescale_slope", 0.0)
            slope += rate * (self._ridge_slope(chain) - slope)
        step = tuned(
            chain, "rescale_step", 2 / math.sqrt(self.target.spec.network.weights.size + 9)
        )
        saved = save(chain)
        log_factor = float(step) * chain.rng.standard_normal()
        _stretch(state, log_factor, float(chain.tuned.get("rescale_slope", 0.0)) * log_factor)
        if not (accepted := accepts(chain, self._logp(state) - before)):
            restore(chain, saved)
        step *= math.exp(2 * rate * (accepted - _TARGET_ACCEPTANCE))
        return (float(accepted),)

    def _shift(self, chain: Chain) -> float:
        """Gibbs for the origin, which only the prior of the occupied groups' means knows."""
        state, n_nodes = chain.state, self.target.spec.network.n_nodes
        occupied = np.flatnonzero(np.bincount(state.labels.ravel()))
        sd = math.sqrt(state.scalars[MEAN_VAR] / occupied.size)
        shift = chain.rng.normal(-state.group_mean[occupied].mean(axis=0), sd)
        state.group_mean[occupied] += shift
        state.positions[..., :n_nodes] += shift[:, None]
        return 1.0

    def _logp(self, state: State) -> float:
        """The log density, with τ² and b on the log scale."""
        priors, mean_var, scale = self.target.priors, *state.scalars[[MEAN_VAR, VAR_SCALE]]
        logp = -priors.mean_var[0] * math.log(mean_var) - priors.mean_var[1] / mean_var
        logp += priors.var_scale[0] * math.log(scale) - priors.var_scale[1] * scale
        return logp + self.target.predictor_log_prior(state) + self.target.data_logp(state)

    def _ridge_slope(self, chain: Chain) -> float:
        """How the best intercept changes with the log of the stretch, by finite differences."""
        saved, small, unit = save(chain), 0.01, self.target.spec.unit
        logp = np.empty((2, 3))
        for stretch, lift in np.ndindex(2, 3):
            _stretch(chain.state, stretch * small, (lift - 1) * small * unit)
            logp[stretch, lift] = self._logp(chain.state)
            restore(chain, saved)
        mixed = np.diff(logp[:, 2] - logp[:, 0])[0] / 2
        slope = -mixed / min(np.diff(logp[0], 2)[0], -1e-9)
        return float(np.clip(np.nan_to_num(slope), 0, 100) * unit)


def _stretch(state: State, log_factor: float, lift: float) -> None:
    factor = math.exp(log_factor)
    state.positions[...] *= factor
    state.group_mean[...] *= factor
    state.group_var[...] *= factor**2
    state.scalars[[MEAN_VAR, VAR_SCALE]] *= factor**2
    state.scalars[BASELINE] += lift
