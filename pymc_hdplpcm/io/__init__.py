"""Files in, and results out."""

from pymc_hdplpcm.io.covariates import read_covariate
from pymc_hdplpcm.io.export import to_graphs, write_csv, write_gexf
from pymc_hdplpcm.io.inspection import Inspection, inspect_network
from pymc_hdplpcm.io.reader import read_network

__all__ = [
    "Inspection",
    "inspect_network",
    "read_covariate",
    "read_network",
    "to_graphs",
    "write_csv",
    "write_gexf",
]
