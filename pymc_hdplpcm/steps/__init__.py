"""PyMC step methods. Each leaves the posterior invariant by itself, so any order is valid.

Variables that are given to no step go to `Sweep` if they are the HDPLPCM's, and otherwise to
PyMC's own samplers.
"""

from pymc.step_methods import STEP_METHODS

from pymc_hdplpcm.steps.carried_split_merge import CarriedSplitMergeStep
from pymc_hdplpcm.steps.franchise import ConcentrationStep, GlobalWeightsStep, TransitionStep
from pymc_hdplpcm.steps.groups import GroupStep
from pymc_hdplpcm.steps.hamiltonian import HamiltonianStep
from pymc_hdplpcm.steps.jump import JumpStep
from pymc_hdplpcm.steps.labels import CollapsedLabelStep, LabelStep
from pymc_hdplpcm.steps.positions import PositionStep
from pymc_hdplpcm.steps.predictor import PredictorStep
from pymc_hdplpcm.steps.regression import RegressionStep
from pymc_hdplpcm.steps.rescale import RescaleStep
from pymc_hdplpcm.steps.ridge import RidgeStep
from pymc_hdplpcm.steps.rigid import RigidStep
from pymc_hdplpcm.steps.sociality import SocialityStep
from pymc_hdplpcm.steps.split_merge import SplitMergeStep
from pymc_hdplpcm.steps.sweep import Sweep

BlocStep = RigidStep  # its name in 0.1.0

__all__ = [
    "BlocStep",
    "CarriedSplitMergeStep",
    "CollapsedLabelStep",
    "ConcentrationStep",
    "GlobalWeightsStep",
    "GroupStep",
    "HamiltonianStep",
    "JumpStep",
    "LabelStep",
    "PositionStep",
    "PredictorStep",
    "RegressionStep",
    "RescaleStep",
    "RidgeStep",
    "RigidStep",
    "SocialityStep",
    "SplitMergeStep",
    "Sweep",
    "TransitionStep",
]

STEP_METHODS.append(Sweep)
