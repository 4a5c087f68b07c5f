"""Figures of a fit. Each draws on the matplotlib axes `ax`, or on new ones, and returns them."""

from pymc_hdplpcm.plots.adjacency import adjacency
from pymc_hdplpcm.plots.alluvial import alluvial
from pymc_hdplpcm.plots.co_clustering import co_clustering
from pymc_hdplpcm.plots.coefficients import coefficients
from pymc_hdplpcm.plots.edge_probabilities import edge_probabilities
from pymc_hdplpcm.plots.group_counts import group_counts
from pymc_hdplpcm.plots.hierarchy import hierarchy
from pymc_hdplpcm.plots.latent_space import latent_space
from pymc_hdplpcm.plots.membership import membership
from pymc_hdplpcm.plots.predictive_check import predictive_check
from pymc_hdplpcm.plots.sizes import sizes
from pymc_hdplpcm.plots.trace import trace
from pymc_hdplpcm.plots.transitions import transitions
from pymc_hdplpcm.plots.view import colors

__all__ = [
    "adjacency",
    "alluvial",
    "co_clustering",
    "coefficients",
    "colors",
    "edge_probabilities",
    "group_counts",
    "hierarchy",
    "latent_space",
    "membership",
    "predictive_check",
    "sizes",
    "trace",
    "transitions",
]
