"""`moves.regression` as a PyMC step method."""

from pymc_hdplpcm.moves.regression import RegressionMove
from pymc_hdplpcm.steps.base import MoveStep


class RegressionStep(MoveStep):
    """The hurdle family's `weight_intercept` and `weight_slope` by Gibbs, and its `dispersion`."""

    name = "hdplpcm_regression"
    schedule = ((RegressionMove, 1),)
