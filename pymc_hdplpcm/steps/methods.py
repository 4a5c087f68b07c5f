"""The step methods: one for each move, and the sweep that runs them all."""

from collections.abc import Sequence
from typing import Any

from pymc.step_methods.compound import Competence

from pymc_hdplpcm.model.declaration import declaration_of
from pymc_hdplpcm.moves import carried, gibbs, hamiltonian, layout, metropolis, regrouping
from pymc_hdplpcm.moves.sweep import SWEEPS_PER_DRAW, Schedule, schedule_named
from pymc_hdplpcm.moves.target import Chain
from pymc_hdplpcm.spec.specification import require_count
from pymc_hdplpcm.steps.base import MoveStep


class Sweep(MoveStep):
    """All moves in turn, several times a draw. `pm.sample()` picks it by itself.

    Its options go through `pm.sample(hdplpcm={...})`. It reports its moves' statistics, and
    `network_logp`, the log-likelihood.

    Parameters
    ----------
    moves
        "default", or "paper" for the paper's sweep.
    thin
        The number of sweeps for each stored draw.
    """

    name = "hdplpcm"

    def __init__(
        self,
        vars: Sequence[Any] | None = None,
        *,
        moves: str = "default",
        thin: int = SWEEPS_PER_DRAW,
        **kwargs: Any,
    ) -> None:
        require_count("thin", thin, 1)
        self.moves, self.sweeps = moves, thin
        super().__init__(vars, **kwargs)

    @staticmethod
    def competence(var: Any, has_grad: bool) -> Competence:
        return Competence.IDEAL if declaration_of(var) else Competence.INCOMPATIBLE

    def _schedule(self) -> Schedule:
        return schedule_named(self.moves)

    def _stat_names(self) -> tuple[str, ...]:
        return (*super()._stat_names(), "network_logp")

    def _run(self, chain: Chain) -> dict[str, float]:
        stats = super()._run(chain)
        return stats | {"network_logp": self._sweep.target.likelihood.logp(chain.state)}


class LabelStep(MoveStep):
    """Each node's whole label path, by the forward-backward algorithm."""

    name = "hdplpcm_labels"
    schedule = ((gibbs.LabelMove, 1),)


class CollapsedLabelStep(MoveStep):
    """The same with the transitions integrated out; it draws them again afterwards."""

    name = "hdplpcm_collapsed_labels"
    schedule = ((gibbs.CollapsedLabelMove, 1),)


class TransitionStep(MoveStep):
    """The initial weights and the transitions, from their Dirichlet conditionals."""

    name = "hdplpcm_transitions"
    schedule = ((gibbs.TransitionMove, 1),)


class GlobalWeightsStep(MoveStep):
    """β through the Chinese restaurant franchise with overrides, then the transitions."""

    name = "hdplpcm_global_weights"
    schedule = ((gibbs.GlobalWeightsMove, 1),)


class ConcentrationStep(MoveStep):
    """γ, α₀, α + κ and ρ after Escobar and West, then β and the transitions."""

    name = "hdplpcm_concentrations"
    schedule = ((gibbs.ConcentrationMove, 1),)


class GroupStep(MoveStep):
    """The conjugate updates: the groups' means and variances, τ², b and the blend."""

    name = "hdplpcm_groups"
    schedule = ((gibbs.GroupMove, 1),)


class PositionStep(MoveStep):
    """Random-walk Metropolis for each position, tuned to accept 25 to 40%."""

    name = "hdplpcm_positions"
    schedule = ((metropolis.PositionMove, 1),)


class PredictorStep(MoveStep):
    """Random-walk Metropolis for intercept, coefficients and dispersion, tuned in the same way."""

    name = "hdplpcm_predictor"
    schedule = ((metropolis.PredictorMove, 1),)


class SocialityStep(MoveStep):
    """Random-walk Metropolis for the node effects, and Gibbs for their variance."""

    name = "hdplpcm_sociality"
    schedule = ((metropolis.SocialityMove, 1),)


class JumpStep(MoveStep):
    """A node's label and position together, keeping its standardised residuals."""

    name = "hdplpcm_jump"
    schedule = ((regrouping.JumpMove, 1),)


class SplitMergeStep(MoveStep):
    """Splits, merges and swaps of groups, over whole paths or part of the time."""

    name = "hdplpcm_split_merge"
    schedule = ((regrouping.SplitMergeMove, 1),)


class CarriedSplitMergeStep(MoveStep):
    """Splits and merges of near groups that carry the members' positions along."""

    name = "hdplpcm_carried_split_merge"
    schedule = ((carried.CarriedSplitMergeMove, 1),)


class HamiltonianStep(MoveStep):
    """Non-centred HMC over positions, groups, blend and the linear predictor."""

    name = "hdplpcm_hamiltonian"
    schedule = ((hamiltonian.HamiltonianMove, 1),)


class RescaleStep(MoveStep):
    """A shift of the whole latent space, and a stretch of it together with the intercept."""

    name = "hdplpcm_rescale"
    schedule = ((layout.RescaleMove, 1),)


class BlocStep(MoveStep):
    """Turns, mirrors and shifts of a few closely tied groups with their members."""

    name = "hdplpcm_blocs"
    schedule = ((layout.BlocMove, 1),)
