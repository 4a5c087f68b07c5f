"""`moves.ridge` as a PyMC step method."""

from pymc_hdplpcm.moves.ridge import RidgeMove
from pymc_hdplpcm.steps.base import MoveStep


class RidgeStep(MoveStep):
    """A shift and a stretch of η that keep the expected log weights of the hurdle family."""

    name = "hdplpcm_ridge"
    schedule = ((RidgeMove, 1),)
