"""Everything that is computed from a fit's InferenceData alone."""

from pymc_hdplpcm.results.blocs.structure import Structure
from pymc_hdplpcm.results.communities import Communities, load, summarize
from pymc_hdplpcm.results.explanation import Explanation
from pymc_hdplpcm.results.metrics import adjusted_rand_index, auc, variation_of_information
from pymc_hdplpcm.results.partition.settling import Settling
from pymc_hdplpcm.results.prediction.checks import PredictiveChecks
from pymc_hdplpcm.results.prediction.holdout import HoldOut, Score, hold_out
from pymc_hdplpcm.results.prediction.loo import Loo

__all__ = [
    "Communities",
    "Explanation",
    "HoldOut",
    "Loo",
    "PredictiveChecks",
    "Score",
    "Settling",
    "Structure",
    "adjusted_rand_index",
    "auc",
    "hold_out",
    "load",
    "summarize",
    "variation_of_information",
]
