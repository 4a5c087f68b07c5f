"""What all moves have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.moves.target import Chain, Target


class Move(ABC):
    """An update that leaves the posterior invariant. All that it learns is kept in the Chain."""

    # The names of the statistics that `run` returns.
    stats: ClassVar[tuple[str, ...]] = ()
    # A collapsed move integrates the transitions out; the sweep draws them again before any use.
    collapsed = False
    reads_transitions = False
    # Unless a move weighs `target.outcomes`, the sweep holds the variables that these read.
    weighs_outcomes: ClassVar[bool] = False

    def __init__(self, target: Target) -> None:
        self.target = target

    @property
    @abstractmethod
    def updates(self) -> frozenset[str]:
        """The variables that it is there to update; none if it does not apply to the target."""

    @abstractmethod
    def run(self, chain: Chain) -> tuple[float, ...]:
        """Update `chain.state` in place."""

    def _vetted(self, chain: Chain, update: Callable[[], float]) -> float:
        """Run a reversible update that ignores the outcomes, and let them accept or undo it.

        `update` returns its acceptance rate, and so does this.
        """
        outcomes, saved = self.target.outcomes, save(chain)
        before, rate = outcomes.logp(chain.state), update()
        if rate and not accepts(chain, outcomes.logp(chain.state) - before):
            restore(chain, saved)
            return 0.0
        return rate

    def _among(self, *names: str) -> frozenset[str]:
        return self.target.free.intersection(names)

    def _all_of(self, *names: str) -> frozenset[str]:
        return frozenset(names if self.target.frees(*names) else ())


def tuned(chain: Chain, name: str, first: float | Floats) -> Floats:
    """The chain's array of this name, which begins as `first`."""
    if name not in chain.tuned:
        chain.tuned[name] = np.array(first, dtype=float)
    return chain.tuned[name]


def gain(chain: Chain, name: str) -> float:
    """The next of a falling sequence of adaptation rates while tuning, and zero afterwards."""
    if not chain.tuning:
        return 0.0
    count = tuned(chain, f"{name}_count", 0.0)
    count += 1
    return float(count + 2) ** -0.6


def position_information(target: Target, chain: Chain) -> Floats:
    """(time, node): what the ties say of one coordinate. HMC refines it while tuning."""
    if "hmc_nodes" not in chain.tuned:
        chain.tuned["hmc_nodes"] = target.likelihood.information(chain.state)[0]
    return chain.tuned["hmc_nodes"].sum(axis=0) / target.spec.latent_dims


def accepts(chain: Chain, log_ratio: float) -> bool:
    """The Metropolis test. NaN is rejected."""
    return bool(log_ratio > -chain.rng.standard_exponential())


def save(chain: Chain) -> list[Floats | Ints]:
    """What a rejected proposal must put back; the transitions are not among it."""
    return [array.copy() for array in chain.state if array is not chain.state.transitions]


def restore(chain: Chain, saved: list[Floats | Ints]) -> None:
    arrays = (array for array in chain.state if array is not chain.state.transitions)
    for array, copy in zip(arrays, saved, strict=True):
        array[...] = copy
