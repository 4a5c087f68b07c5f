"""The HDP-LPCM as a PyMC model, and the distributions that it is made of."""

from pymc_hdplpcm.model.declaration import HDPLPCM
from pymc_hdplpcm.model.dirichlet import SparseDirichlet
from pymc_hdplpcm.model.paths import GroupedPositions, LabelChain
from pymc_hdplpcm.model.ties import LatentDistanceNetwork

__all__ = ["HDPLPCM", "GroupedPositions", "LabelChain", "LatentDistanceNetwork", "SparseDirichlet"]
