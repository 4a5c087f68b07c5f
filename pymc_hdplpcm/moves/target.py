"""The posterior that moves work on, and the bridge between named variables and kernel arrays."""

import math
from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels import state as slots
from pymc_hdplpcm.kernels.lanes import padded
from pymc_hdplpcm.kernels.likelihood import Sums
from pymc_hdplpcm.kernels.paths import follow_blend
from pymc_hdplpcm.kernels.shapes import Floats, Pair
from pymc_hdplpcm.kernels.state import State
from pymc_hdplpcm.kernels.streams import for_kernels
from pymc_hdplpcm.moves.likelihood import Likelihood
from pymc_hdplpcm.moves.outcomes import Outcomes
from pymc_hdplpcm.spec import ModelSpec

_SCALARS = {
    "intercept": slots.BASELINE,
    "blend": slots.BLEND,
    "memory": slots.BLEND,
    "mean_var": slots.MEAN_VAR,
    "var_scale": slots.VAR_SCALE,
    "gamma": slots.GAMMA,
    "alpha0": slots.ALPHA0,
    "alpha_kappa": slots.ALPHA_KAPPA,
    "rho": slots.RHO,
    "sociality_var": slots.SOURCE_VAR,
    "sender_var": slots.SOURCE_VAR,
    "receiver_var": slots.TARGET_VAR,
}


@dataclass
class Chain:
    """All that a chain needs to go on exactly as it would have."""

    state: State
    rng: np.random.Generator
    tuned: dict[str, Floats] = field(default_factory=dict)
    n_sweeps: int = 0
    tuning: bool = True

    def __post_init__(self) -> None:
        self.rng = for_kernels(self.rng)


class Target:
    """A model and the variables that moves may change.

    `declared` are the variables that have the prior of `spec`; the others were fixed, or are the
    user's own. `free` are those among them that may be changed. `outcomes` are the terms that
    the user added.
    """

    priors: Any  # a Priors with no field left at None

    def __init__(
        self, spec: ModelSpec, declared: Collection[str], free: Collection[str] | None = None
    ) -> None:
        self.spec, self.priors = spec, spec.priors
        self.declared, self.outcomes = frozenset(declared), Outcomes()
        self.free = frozenset(declared if free is None else free)
        self.is_clustered = spec.clustering != "none"
        self.weights = frozenset(spec.dims) & {"initial_weights", "transitions"}

        terms = spec.linear_terms
        sizes = [len(term.columns) for term in terms]
        # Where each linear term lies in `State.coefficients`, and a learnt variance in `scalars`.
        self.blocks = {
            term.name: slice(end - size, end)
            for term, size, end in zip(terms, sizes, accumulate(sizes), strict=True)
        }
        pooled = [term.name for term in terms if term.variance_prior]
        self.variance_slots = {name: slots.N_SCALARS + k for k, name in enumerate(pooled)}
        self._scalars = _SCALARS | {f"{name}_var": k for name, k in self.variance_slots.items()}
        self._scalars |= zip(spec.family.parameters, slots.FAMILY_SLOTS, strict=False)
        means, self.coefficient_sd, spreads = (
            np.concatenate([np.zeros(0), *(getattr(term, field) for term in terms)])
            for field in ("centres", "sd", "spreads")
        )
        self.coefficient_units = spec.unit / spreads
        self.free_coefficients = np.array(
            [term.name in self.free for term in terms for _ in term.columns], dtype=bool
        )
        # Kernels see centred covariates, unless the intercept cannot move to make up for that.
        self.centres = means * ("intercept" in self.free)
        self.prior_shift = means - self.centres
        self.baseline_prior: Pair = (
            self.priors.intercept if "intercept" in declared else (0.0, math.inf)
        )
        self.likelihood = Likelihood(spec, self.centres)
        # Kernels take a memory φ as the blend 1 − φ.
        self.blend_name, (mean, sd) = "memory" if spec.memory else "blend", self.priors.memory
        self.blend_prior: Pair = (1 - mean, sd) if spec.memory else self.priors.blend

    def holding(self, names: Collection[str]) -> "Target":
        """The same posterior, given these variables."""
        held = copy(self)
        held.free = self.free.difference(names)
        return held

    def data_logp(self, state: State) -> float:
        """The log density of the network and the outcomes."""
        return self.likelihood.logp(state) + self.outcomes.logp(state)

    def data_gradient(self, state: State, sums: Sums) -> None:
        """Leave the gradient of `data_logp` in the first block of `sums`."""
        self.likelihood.gradient(state, sums)
        self.outcomes.add_slope(state, sums.nodes[0])

    def frees(self, *names: str) -> bool:
        return self.free.issuperset(names)

    @property
    def frees_group_var(self) -> bool:
        return self.frees("group_var") or self.frees("initial_var", "step_var")

    @property
    def can_collapse(self) -> bool:
        """Whether the transitions may be integrated out, and drawn again afterwards."""
        return self.spec.clustering == "hdp" and self.frees(*self.weights)

    def new_state(self) -> State:
        """Neutral values. Without clusters, the start and the later steps act as two groups."""
        spec, n_times, n = self.spec, self.spec.network.n_times, self.spec.network.n_nodes
        n_groups = spec.max_groups if self.is_clustered else 2
        state = State(
            positions=np.zeros((n_times, spec.latent_dims, padded(n))),
            labels=np.zeros((n_times, n), dtype=np.int64),
            group_mean=np.zeros((n_groups, spec.latent_dims)),
            group_var=np.ones(n_groups),
            global_weights=np.full(n_groups, 1 / n_groups),
            transitions=np.full((n_times, n_groups, n_groups), 1 / n_groups),
            node_effects=np.zeros((len(spec.node_effects), padded(n))),
            coefficients=np.zeros(len(self.centres)),
            scalars=np.ones(slots.N_SCALARS + len(self.variance_slots)),
            steps=np.ones((n_times if spec.gaps or spec.memory else 0, 6)),
        )
        state.steps[1:, slots.GAP] = spec.gaps or 1.0
        state.steps[:, slots.HAS_MEMORY] = spec.memory
        if not self.is_clustered:
            state.labels[1:] = 1
            state.scalars[slots.BLEND] = 0.0
        if state.steps.size:
            follow_blend(state)
        return state

    def write(self, state: State, values: Mapping[str, NDArray[Any] | float]) -> None:
        """Set the named variables in `state`."""
        intercept = values.get("intercept", self._intercept(state))
        for name, value in values.items():
            self._view(state, name)[...] = 1 - value if name == "memory" else value
        state.scalars[slots.BASELINE] = intercept + state.coefficients @ self.centres
        if state.steps.size:
            follow_blend(state)

    def read(self, state: State, names: Collection[str]) -> dict[str, NDArray[Any]]:
        """Copies of the named variables, shaped as the model declares them."""
        values = {name: self._view(state, name).copy() for name in names}
        if "intercept" in values:
            values["intercept"] = np.array(self._intercept(state))
        if "memory" in values:
            values["memory"] = np.array(1 - values["memory"])
        if "transitions" in values and self.spec.clustering == "finite":
            values["transitions"] = values["transitions"][0]
        return values

    def prior_sd(self, state: State) -> Floats:
        """Of each coefficient, given the variances that are learnt."""
        sd = self.coefficient_sd.copy()
        for name, slot in self.variance_slots.items():
            sd[self.blocks[name]] = math.sqrt(state.scalars[slot])
        return sd

    def predictor_log_prior(self, state: State) -> float:
        """The log prior of intercept and coefficients given their variances, up to a constant."""
        baseline = state.scalars[slots.BASELINE] + state.coefficients @ self.prior_shift
        standardised = state.coefficients / self.prior_sd(state)
        deviation = (baseline - self.baseline_prior[0]) / self.baseline_prior[1]
        return float(-0.5 * (deviation**2 + standardised @ standardised))

    def _intercept(self, state: State) -> float:
        return float(state.scalars[slots.BASELINE] - state.coefficients @ self.centres)

    def _view(self, state: State, name: str) -> NDArray[Any]:
        n = self.spec.network.n_nodes
        if name in self._scalars:
            return state.scalars[self._scalars[name], ...]
        if name in self.blocks:
            block = self.blocks[name]
            return state.coefficients[block if self.spec.dims[name] else block.start, ...]
        if name in self.spec.node_effects:
            return state.node_effects[self.spec.node_effects.index(name), :n]
        match name:
            case "positions":
                return state.positions[..., :n].transpose(0, 2, 1)
            case "initial_weights":
                return state.transitions[0, 0]
            case "transitions":
                return state.transitions[1:]
            case "initial_var" | "step_var":
                return state.group_var[int(name == "step_var"), ...]
        return getattr(state, name)
