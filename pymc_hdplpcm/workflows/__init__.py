"""Whole analyses in one call: from a network to its communities."""

from pymc_hdplpcm.workflows.fitting import fit
from pymc_hdplpcm.workflows.refitting import Robustness, robustness
from pymc_hdplpcm.workflows.sampling import sample
from pymc_hdplpcm.workflows.studies import compare, simulation_study

__all__ = ["Robustness", "compare", "fit", "robustness", "sample", "simulation_study"]
