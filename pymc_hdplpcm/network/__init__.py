"""The one input type, its limits, and how arrays, tables and graphs in memory become one."""

from pymc_hdplpcm.network.core import DynamicNetwork, as_network
from pymc_hdplpcm.network.dyads import Dyads

__all__ = ["Dyads", "DynamicNetwork", "as_network"]
