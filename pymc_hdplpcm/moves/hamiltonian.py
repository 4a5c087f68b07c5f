"""Hamiltonian Monte Carlo over all that the likelihood sees, given the labels."""

import math
from typing import NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.hamiltonian import leap, log_prior
from pymc_hdplpcm.kernels.hamiltonian_coordinates import Trajectory, find_blocks, set_out
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import (
    BLEND,
    BLEND_SLOPE,
    HAS_MEMORY,
    SMALLEST_VARIANCE,
    SOURCE_VAR,
    STEP_BLEND,
    VAR_SCALE,
    WIDENING,
    WIDENING_SLOPE,
    State,
)
from pymc_hdplpcm.moves.base import Move, accepts, gain, position_information, restore, save, tuned
from pymc_hdplpcm.moves.target import Chain

# A trajectory has diverged if its energy rises by more than this, as in PyMC.
_LARGEST_ENERGY_ERROR = 1000.0


class HamiltonianInfo(NamedTuple):
    accept: float  # the probability
    step_size: float
    diverging: float  # 1 or 0
    energy: float


class HamiltonianMove(Move):
    """Positions, groups, blend and linear predictor together, in partly non-centred coordinates.

    Each coordinate's scale comes from the Fisher information, averaged while tuning.
    """

    stats = tuple(f"hmc_{name}" for name in HamiltonianInfo._fields)
    weighs_outcomes = True
    n_leaps = 28
    target_accept = 0.75

    @property
    def updates(self) -> frozenset[str]:
        if not self.target.frees("positions"):
            return frozenset()
        return (
            self._among("positions", "group_mean", "group_var", "intercept")
            | self._among(self.target.blend_name, *self.target.blocks)
            | self._all_of(*self.target.spec.node_effects)
        )

    def run(self, chain: Chain) -> HamiltonianInfo:
        rate = gain(chain, "hmc")
        if rate > 0 or "hmc_terms" not in chain.tuned:
            self._learn_scales(chain, rate)
        path, saved = self.trajectory(chain), save(chain)
        chain.rng.standard_normal(out=path.momentum)
        step_size = tuned(chain, "hmc_step_size", path.point.size**-0.25)

        before = self._energy(chain.state, path)
        self._integrate(chain.state, path, _jittered(chain.rng, float(step_size)))
        log_ratio = before - self._energy(chain.state, path)
        if not (accepted := accepts(chain, log_ratio)):
            restore(chain, saved)
        if self._frees_var_scale:
            self._redraw_var_scale(chain)

        probability = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
        step_size *= math.exp(rate * (probability - self.target_accept))
        return HamiltonianInfo(
            accept=probability,
            step_size=float(step_size),
            diverging=float(not log_ratio > -_LARGEST_ENERGY_ERROR),
            energy=before - log_ratio if accepted else before,
        )

    def trajectory(self, chain: Chain) -> Trajectory:
        """The coordinates of the chain's state with their scales, at rest."""
        target, state = self.target, chain.state
        by_term, total = chain.tuned["hmc_terms"][0], chain.tuned["hmc_nodes"][0].sum()
        point, momentum, scale, force = np.zeros((4, find_blocks(state).size))
        path = Trajectory(
            point,
            momentum,
            scale,
            force,
            information=self._information(chain),
            knees=np.ones(len(state.group_var)),
            centres=by_term / (total + 1e-9) * target.frees("intercept"),
            blend_prior=target.blend_prior,
            var_shape=target.priors.group_var_shape,
            var_scale_prior=target.priors.var_scale if self._frees_var_scale else (0.0, 0.0),
            baseline_prior=target.baseline_prior,
            prior_shift=target.prior_shift,
            coefficient_sd=target.prior_sd(state),
        )
        self._set_scales(chain, path)
        free = float(target.frees("group_mean")), float(target.frees_group_var)
        set_out(target.likelihood.network, state, path, free)
        return path

    def _energy(self, state: State, path: Trajectory) -> float:
        return -self.target.data_logp(state) - log_prior(state, path)

    def _integrate(self, state: State, path: Trajectory, size: float) -> None:
        """Leapfrog: a half kick at each end, and whole ones between the drifts."""
        sums = self.target.likelihood.new_sums()
        for kick, drift in [
            (size / 2, size),
            *[(size, size)] * (self.n_leaps - 1),
            (size / 2, 0.0),
        ]:
            self.target.data_gradient(state, sums)
            leap(state, path, sums, kick, drift)

    def _set_scales(self, chain: Chain, path: Trajectory) -> None:
        """1 / √(the likelihood's curvature + the prior's). `set_out` adds those of the groups."""
        target, state, at, scale = self.target, chain.state, find_blocks(chain.state), path.scale
        (by_term, by_square), by_node = chain.tuned["hmc_terms"], chain.tuned["hmc_nodes"]
        scale[: at.group_mean] = 1.0
        if (n_effects := len(state.node_effects)) and target.frees(*target.spec.node_effects):
            from_prior = 1 / state.scalars[SOURCE_VAR : SOURCE_VAR + n_effects, None]
            curvature = by_node.sum(axis=1) + from_prior
            scale[at.node_effects : at.coefficients] = curvature.ravel() ** -0.5
        once = 1.0 if target.spec.network.directed else 0.5  # an undirected dyad is in two rows
        if path.centres.size:
            centred = np.maximum(by_square - path.centres * by_term, 0)
            curvature = once * centred + path.coefficient_sd**-2
            scale[at.coefficients : at.blend] = target.free_coefficients / np.sqrt(curvature)
        curvature = chain.tuned["hmc_blend"] + target.blend_prior[1] ** -2 + 12
        scale[at.blend] = target.frees(target.blend_name) / math.sqrt(curvature)
        curvature = once * by_node[0].sum() + target.priors.intercept[1] ** -2
        scale[at.baseline] = target.frees("intercept") / math.sqrt(curvature)

    @property
    def _frees_var_scale(self) -> bool:
        return self.target.frees("var_scale") and self.target.frees_group_var

    def _redraw_var_scale(self, chain: Chain) -> None:
        """b, and then the variances of the empty groups."""
        variances, priors = chain.state.group_var, self.target.priors
        is_empty = np.bincount(chain.state.labels.ravel(), minlength=len(variances)) == 0
        shape = priors.var_scale[0] + priors.group_var_shape * np.count_nonzero(~is_empty)
        scale = chain.rng.gamma(shape) / (priors.var_scale[1] + (0.5 / variances[~is_empty]).sum())
        variates = chain.rng.gamma(priors.group_var_shape, size=np.count_nonzero(is_empty))
        chain.state.scalars[VAR_SCALE] = scale
        variances[is_empty] = np.maximum(scale / 2 / (variates + 1e-100), SMALLEST_VARIANCE)

    def _information(self, chain: Chain) -> Floats:
        """h. With memory it follows the labels, which say how far a residual is carried on."""
        if not self.target.spec.memory:
            return chain.tuned["hmc_curvature"]
        own = position_information(self.target, chain)
        return _with_later(own, *_by_cell(chain.state, chain.tuned["hmc_steps"])[:2])

    def _learn_scales(self, chain: Chain, rate: float) -> None:
        state, n = chain.state, self.target.spec.network.n_nodes
        nodes, terms = self.target.likelihood.information(state)
        own = nodes.sum(axis=0) / self.target.spec.latent_dims
        kept, wider, blend_slope, widening_slope = _by_cell(state, state.steps)
        ways = state.group_mean[state.labels[1:]] - state.positions[:-1, :, :n].transpose(0, 2, 1)
        squares = ((ways * blend_slope[1:, :, None]) ** 2).sum(axis=-1)
        latest: dict[str, Floats] = {"nodes": nodes, "terms": terms}
        if self.target.spec.memory:
            variances = state.group_var[state.labels[1:]] * self.target.spec.latent_dims
            squares += widening_slope[1:] ** 2 * variances
            latest |= {"steps": state.steps}
        else:
            latest |= {"curvature": _with_later(own, kept, wider)}
        latest["blend"] = (own[1:] * squares).sum()
        for name, value in latest.items():
            average = tuned(chain, f"hmc_{name}", value)
            average += rate * (value - average)


def _by_cell(state: State, steps: Floats) -> Floats:
    """(4, time, node): 1 − λ, the widening, and the slopes of the step's blend and widening."""
    labels = state.labels
    at = np.arange(len(labels))[:, None] * np.ones_like(labels)
    if not steps.size:
        return np.multiply.outer([1 - state.scalars[BLEND], 1, 1, 0], np.ones(at.shape))
    if steps[0, HAS_MEMORY]:
        at[1:] *= labels[1:] == labels[:-1]
    slopes = steps[:, [BLEND_SLOPE, WIDENING_SLOPE]].T[:, at] * (at > 0)
    return np.array([1 - steps[at, STEP_BLEND], steps[at, WIDENING], *slopes])


def _with_later(own: Floats, kept: Floats, wider: Floats) -> Floats:
    """The curvature in each residual, which moves the later positions too."""
    curvature = own.copy()
    for t in range(len(curvature) - 2, -1, -1):
        curvature[t] += kept[t + 1] ** 2 * curvature[t + 1]
    return curvature * wider**2


def _jittered(rng: np.random.Generator, step_size: float) -> float:
    """Random sizes break up periodic orbits, and now and then get out of a stiff corner."""
    size = step_size * rng.uniform(0.6, 1.2)
    return size / 4 if rng.random() < 0.05 else size
