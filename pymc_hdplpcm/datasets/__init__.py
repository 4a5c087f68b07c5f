"""The paper's simulations, and real networks."""

from pymc_hdplpcm.datasets.real import (
    load_alliances,
    load_football,
    load_game_of_thrones,
    load_high_school,
    load_primary_school,
    load_sampson,
    load_workplace,
)
from pymc_hdplpcm.datasets.simulations import (
    Simulation,
    simulate_homogeneous,
    simulate_split_merge,
)
from pymc_hdplpcm.datasets.un_votes import un_votes_table

__all__ = [
    "Simulation",
    "load_alliances",
    "load_football",
    "load_game_of_thrones",
    "load_high_school",
    "load_primary_school",
    "load_sampson",
    "load_workplace",
    "simulate_homogeneous",
    "simulate_split_merge",
    "un_votes_table",
]
