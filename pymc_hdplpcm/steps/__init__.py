"""PyMC step methods. Each leaves the posterior invariant by itself, so any order is valid.

Variables that are given to no step go to `Sweep` if they are the HDPLPCM's, and otherwise to
PyMC's own samplers.
"""

import sys

from pymc.step_methods import STEP_METHODS

from pymc_hdplpcm.steps import methods
from pymc_hdplpcm.steps.methods import (
    BlocStep,
    CarriedSplitMergeStep,
    CollapsedLabelStep,
    ConcentrationStep,
    GlobalWeightsStep,
    GroupStep,
    HamiltonianStep,
    JumpStep,
    LabelStep,
    PositionStep,
    PredictorStep,
    RegressionStep,
    RescaleStep,
    RidgeStep,
    RigidStep,
    RouteStep,
    SocialityStep,
    SplitMergeStep,
    Sweep,
    TransitionStep,
)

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
    "RouteStep",
    "SocialityStep",
    "SplitMergeStep",
    "Sweep",
    "TransitionStep",
]

STEP_METHODS.append(Sweep)

# Programs and pickles may name a step by the module of its move, as in `steps.jump.JumpStep`.
for _name in (
    "carried_split_merge",
    "franchise",
    "groups",
    "hamiltonian",
    "jump",
    "labels",
    "positions",
    "predictor",
    "regression",
    "rescale",
    "ridge",
    "rigid",
    "sociality",
    "split_merge",
):
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = methods
