"""Each move as a PyMC step method of its own. `Sweep` runs them all."""

from pymc_hdplpcm.moves.carried_split_merge import CarriedSplitMergeMove
from pymc_hdplpcm.moves.franchise import ConcentrationMove, GlobalWeightsMove, TransitionMove
from pymc_hdplpcm.moves.groups import GroupMove
from pymc_hdplpcm.moves.hamiltonian import HamiltonianMove
from pymc_hdplpcm.moves.jump import JumpMove, OutcomeJumpMove
from pymc_hdplpcm.moves.labels import CollapsedLabelMove, LabelMove
from pymc_hdplpcm.moves.positions import PositionMove
from pymc_hdplpcm.moves.predictor import PredictorMove
from pymc_hdplpcm.moves.regression import RegressionMove
from pymc_hdplpcm.moves.rescale import RescaleMove
from pymc_hdplpcm.moves.ridge import RidgeMove
from pymc_hdplpcm.moves.rigid import RigidMove
from pymc_hdplpcm.moves.route import RouteMove
from pymc_hdplpcm.moves.sociality import SocialityMove
from pymc_hdplpcm.moves.split_merge import SplitMergeMove
from pymc_hdplpcm.steps.base import MoveStep
from pymc_hdplpcm.steps.sweep import Sweep as Sweep


class LabelStep(MoveStep):
    """Each node's whole label path, by the forward-backward algorithm."""

    name = "hdplpcm_labels"
    schedule = ((LabelMove, 1),)


class CollapsedLabelStep(MoveStep):
    """The same with the transitions integrated out; it draws them again afterwards."""

    name = "hdplpcm_collapsed_labels"
    schedule = ((CollapsedLabelMove, 1),)


class TransitionStep(MoveStep):
    """The initial weights and the transitions, from their Dirichlet conditionals."""

    name = "hdplpcm_transitions"
    schedule = ((TransitionMove, 1),)


class GlobalWeightsStep(MoveStep):
    """β through the Chinese restaurant franchise with overrides, then the transitions."""

    name = "hdplpcm_global_weights"
    schedule = ((GlobalWeightsMove, 1),)


class ConcentrationStep(MoveStep):
    """γ, α₀, α + κ and ρ after Escobar and West, then β and the transitions."""

    name = "hdplpcm_concentrations"
    schedule = ((ConcentrationMove, 1),)


class GroupStep(MoveStep):
    """The conjugate updates: the groups' means and variances, τ², b and the blend."""

    name = "hdplpcm_groups"
    schedule = ((GroupMove, 1),)


class PositionStep(MoveStep):
    """Random-walk Metropolis for each position, tuned to accept 25 to 40%."""

    name = "hdplpcm_positions"
    schedule = ((PositionMove, 1),)


class PredictorStep(MoveStep):
    """Random-walk Metropolis for intercept, coefficients and dispersion, tuned in the same way."""

    name = "hdplpcm_predictor"
    schedule = ((PredictorMove, 1),)


class SocialityStep(MoveStep):
    """Random-walk Metropolis for the node effects, and Gibbs for their variance."""

    name = "hdplpcm_sociality"
    schedule = ((SocialityMove, 1),)


class JumpStep(MoveStep):
    """A node's label and position together, keeping its standardised residuals."""

    name = "hdplpcm_jump"
    schedule = ((JumpMove, 1), (OutcomeJumpMove, 1))


class RouteStep(MoveStep):
    """With a memory: a node's labels and positions over a stretch of time, drawn together."""

    name = "hdplpcm_route"
    schedule = ((RouteMove, 1),)


class SplitMergeStep(MoveStep):
    """Splits, merges and swaps of groups, over whole paths or part of the time."""

    name = "hdplpcm_split_merge"
    schedule = ((SplitMergeMove, 1),)


class CarriedSplitMergeStep(MoveStep):
    """Splits and merges of near groups that carry the members' positions along."""

    name = "hdplpcm_carried_split_merge"
    schedule = ((CarriedSplitMergeMove, 1),)


class HamiltonianStep(MoveStep):
    """Non-centred HMC over positions, groups, blend and the linear predictor."""

    name = "hdplpcm_hamiltonian"
    schedule = ((HamiltonianMove, 1),)


class RescaleStep(MoveStep):
    """A shift of the whole latent space, and a stretch of it together with the intercept."""

    name = "hdplpcm_rescale"
    schedule = ((RescaleMove, 1),)


class RigidStep(MoveStep):
    """Turns, mirrors and shifts of a few closely tied groups with their members."""

    name = "hdplpcm_rigid"
    schedule = ((RigidMove, 1),)


class RegressionStep(MoveStep):
    """The hurdle family's `weight_intercept` and `weight_slope` by Gibbs, and its `dispersion`."""

    name = "hdplpcm_regression"
    schedule = ((RegressionMove, 1),)


class RidgeStep(MoveStep):
    """A shift and a stretch of η that keep the expected log weights of the hurdle family."""

    name = "hdplpcm_ridge"
    schedule = ((RidgeMove, 1),)


BlocStep = RigidStep  # its earlier name
