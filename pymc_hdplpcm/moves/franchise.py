"""The transitions, the global weights and the concentrations, from their conditionals."""

from functools import cached_property

import numpy as np

from pymc_hdplpcm.kernels.franchise import (
    ConcentrationPriors,
    Tables,
    draw_global_weights,
    draw_shared_transitions,
    draw_transitions,
    seat_customers,
    update_concentrations,
)
from pymc_hdplpcm.moves.base import Move
from pymc_hdplpcm.moves.target import Chain


class TransitionMove(Move):
    """The initial weights and the transitions, given the labels."""

    @property
    def updates(self) -> frozenset[str]:
        return self._all_of(*self.target.weights)

    def run(self, chain: Chain) -> tuple[float, ...]:
        if self.target.spec.clustering == "hdp":
            draw_transitions(chain.rng, chain.state)
        else:
            draw_shared_transitions(chain.rng, chain.state, self.target.priors.finite_weights)
        return ()


class GlobalWeightsMove(Move):
    """β, through the tables of the Chinese restaurant franchise and their overrides."""

    stats = ("n_tables",)
    collapsed = True

    @property
    def updates(self) -> frozenset[str]:
        return self._all_of("global_weights", *self.target.weights)

    def run(self, chain: Chain) -> tuple[float, ...]:
        n_times, n_groups = chain.state.transitions.shape[:2]
        counts = np.zeros((3 + n_times, n_groups), dtype=np.int64)
        tables = Tables(
            counts[0], counts[1], counts[2], counts[3:], np.zeros((n_times, 2), np.int64)
        )
        n_tables = seat_customers(chain.rng, chain.state, tables)
        self.given_tables(chain, tables)
        return (float(n_tables),)

    def given_tables(self, chain: Chain, tables: Tables) -> None:
        draw_global_weights(chain.rng, chain.state, tables)


class ConcentrationMove(GlobalWeightsMove):
    """γ, α₀, α + κ and ρ with all weights integrated out, and β after them."""

    @property
    def updates(self) -> frozenset[str]:
        weights = super().updates
        return weights and weights | self._among(*ConcentrationPriors._fields)

    @cached_property
    def priors(self) -> ConcentrationPriors:
        return ConcentrationPriors._make(
            getattr(self.target.priors, name) if self.target.frees(name) else (0.0, 0.0)
            for name in ConcentrationPriors._fields
        )

    def given_tables(self, chain: Chain, tables: Tables) -> None:
        update_concentrations(chain.rng, chain.state, tables, self.priors)
        draw_global_weights(chain.rng, chain.state, tables)
