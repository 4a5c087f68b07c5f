"""The paper's simulations, and real networks."""

from pymc_hdplpcm.datasets.simulations import (
    Simulation,
    simulate_homogeneous,
    simulate_split_merge,
)

__all__ = ["Simulation", "simulate_homogeneous", "simulate_split_merge"]
