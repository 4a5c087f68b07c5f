"""PyMC step methods. Each leaves the posterior invariant by itself, so any order is valid.

Variables that are given to no step go to `Sweep` if they are the HDPLPCM's, and otherwise to
PyMC's own samplers.
"""

from pymc.step_methods import STEP_METHODS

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
    RescaleStep,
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
    "RescaleStep",
    "SocialityStep",
    "SplitMergeStep",
    "Sweep",
    "TransitionStep",
]

STEP_METHODS.append(Sweep)
