"""The network's likelihood at a state, on one thread or several."""

import math
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from pymc_hdplpcm.kernels.likelihood import (
    BY_TERMS,
    LOGP,
    Parts,
    Sums,
    add_up_gradient,
    add_up_logp,
    fisher_information,
)
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import BASELINE, FAMILY_SLOTS, NetworkArrays, State
from pymc_hdplpcm.moves.packing import pack_network
from pymc_hdplpcm.spec import ModelSpec

# With fewer pairs, handing work to a thread costs more than it saves.
_FEWEST_PAIRS_TO_SHARE = 500_000
_PARTS = 16


class Likelihood:
    """Holds the packed network. The result never depends on `threads`."""

    def __init__(self, spec: ModelSpec, term_centres: Floats) -> None:
        self.network = pack_network(spec, term_centres)
        self.threads = 1
        n, n_times = spec.network.n_nodes, spec.network.n_times
        self.n_pairs = (
            self.network.partners.size // 2 if self.network.is_sampled else n_times * n * n // 2
        )
        self._is_large = self.n_pairs >= _FEWEST_PAIRS_TO_SHARE
        n_blocks = math.ceil(_PARTS / n_times) if self._is_large else 1
        cuts = np.round(n * np.sqrt(np.linspace(0, 1, n_blocks + 1))).astype(np.int64)
        self._parts = np.array(
            [(b, t, cuts[b], cuts[b + 1]) for t in range(n_times) for b in range(n_blocks)]
        )
        n_rows = spec.latent_dims + len(spec.node_effects)
        self._shapes = (
            (n_blocks, n_times, n_rows, self.network.present.shape[1]),
            (n_blocks, n_times, BY_TERMS + len(term_centres)),
        )
        self._family, network = spec.family, spec.observed
        self._values, self._repeats = np.unique(np.append(network.weights, 0.0), return_counts=True)
        self._repeats[self._values == 0] = network.n_observed - network.weights.size
        self._remainder = math.nan, math.nan
        values = spec.family.kernel_values(network)
        self.value_sums = values.size, float(values.sum()), float(np.square(values).sum())
        # A move often begins where the last one began or ended.
        self._latest: deque[tuple[bytes, float]] = deque(maxlen=2)

    def new_sums(self) -> Sums:
        return Sums(np.empty(self._shapes[0]), np.empty(self._shapes[1]))

    def logp(self, state: State) -> float:
        """The log-likelihood, with all its constants."""
        scalars = state.scalars[[BASELINE, *FAMILY_SLOTS]]
        seen = state.positions, state.node_effects, state.coefficients, scalars
        key = b"".join(array.tobytes() for array in seen)
        logp = next((logp for known, logp in self._latest if known == key), None)
        if logp is None:
            logp = float(self._parts_logp(state).sum()) + self._constant(scalars[1])
        self._latest.append((key, logp))
        return logp

    def logp_by_snapshot(self, state: State) -> Floats:
        """Each snapshot's part of `logp`, less terms that are free of η."""
        return self._parts_logp(state).sum(axis=0)

    def gradient(self, state: State, sums: Sums) -> None:
        """Leave the gradient in the first block of `sums`."""
        self._share(add_up_gradient, state, sums)
        if self._is_large:
            for values in sums:
                values[0] = values.sum(axis=0)

    def information(self, state: State) -> tuple[Floats, Floats]:
        """The two results of `fisher_information`."""
        nodes = np.zeros((self.network.entries.shape[1], *state.labels.shape))
        terms = np.zeros((2, len(state.coefficients)))
        fisher_information(self.network, state, nodes, terms)
        return nodes, terms

    def _share(
        self, add_up: Callable[[NetworkArrays, State, Parts, Sums], None], state: State, sums: Sums
    ) -> None:
        if self.threads == 1 or not self._is_large:
            add_up(self.network, state, self._parts, sums)
            return
        pool = _thread_pool(self.threads, os.getpid())
        list(pool.map(lambda part: add_up(self.network, state, part[None], sums), self._parts))

    def _parts_logp(self, state: State) -> Floats:
        sums = Sums(np.empty((0, 0, 0, 0)), np.empty(self._shapes[1]))
        self._share(add_up_logp, state, sums)
        return sums.totals[..., LOGP]

    def _constant(self, dispersion: float) -> float:
        """The family's remainder over all dyads, kept while the dispersion stays."""
        known, total = self._remainder
        if known != dispersion:
            total = float(self._family.remainder(self._values, dispersion) @ self._repeats)
            self._remainder = dispersion, total
        return total


@cache
def _thread_pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child does not inherit its parent's threads."""
    return ThreadPoolExecutor(threads)
