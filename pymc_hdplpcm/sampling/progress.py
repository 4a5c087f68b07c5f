"""How far a run has got: all that a checkpoint holds."""

from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymc.blocking import PointType
from pymc.step_methods.state import DataClassState

# Arrays by the name of a variable, or of a statistic after STAT. Their first axes are (draw,) for
# one chain, and (chain, draw) for all.
Columns = dict[str, NDArray[Any]]
STAT = "sample_stats/"


class Goal(NamedTuple):
    """How far every chain is to go. An iteration is one run of all the model's steps."""

    tune: int  # iterations
    draws: int
    stride: int  # iterations for each draw

    @property
    def n_iterations(self) -> int:
        return self.tune + self.draws * self.stride


class Bookmark(NamedTuple):
    """All that a chain needs to go on exactly as it would have, in any process."""

    point: PointType
    step_state: DataClassState
    n_tuned: int = 0  # iterations
    n_draws: int = 0

    def reached(self, goal: Goal) -> bool:
        return self.n_tuned >= goal.tune and self.n_draws >= goal.draws

    def n_iterations(self, goal: Goal) -> int:
        return self.n_tuned + self.n_draws * goal.stride


class Store:
    """The draws of all chains, filled in place. Memory is taken only as they are written."""

    def __init__(self, n_chains: int, capacity: int) -> None:
        self.n_chains, self.capacity = n_chains, capacity
        self.columns: Columns = {}

    def put(self, chain: int, first: int, draws: Columns) -> None:
        for name, values in draws.items():
            if name not in self.columns:
                shape = (self.n_chains, self.capacity, *values.shape[1:])
                self.columns[name] = np.zeros(shape, values.dtype)
                if name.startswith(STAT) and values.dtype.kind == "f":
                    self.columns[name].fill(np.nan)  # an older checkpoint lacks some statistics
            self.columns[name][chain, first : first + len(values)] = values


@dataclass
class Progress:
    """The goal of the present round, each chain's place, and what they have drawn."""

    goal: Goal
    chains: list[Bookmark]
    store: Store

    @property
    def n_draws(self) -> int:
        """That every chain has."""
        return min(self.goal.draws, *(chain.n_draws for chain in self.chains))

    @property
    def draws(self) -> Columns:
        return {name: values[:, : self.n_draws] for name, values in self.store.columns.items()}

    @property
    def unfinished(self) -> list[int]:
        """The chains that are short of the goal, least advanced first."""
        short = [index for index, chain in enumerate(self.chains) if not chain.reached(self.goal)]
        return sorted(short, key=lambda index: self.chains[index].n_iterations(self.goal))

    def add(self, index: int, chain: Bookmark, draws: Columns) -> None:
        """Move a chain on. Its `draws` may begin with some of tuning, which are not stored."""
        first = self.chains[index].n_draws
        if n_new := chain.n_draws - first:
            self.store.put(index, first, {name: values[-n_new:] for name, values in draws.items()})
        self.chains[index] = chain

    def keep(self, kept: range) -> None:
        """Keep only these draws of each chain."""
        if kept != range(len(kept)):
            for values in self.store.columns.values():
                for chain in values:
                    chain[: len(kept)] = chain[list(kept)]
        self.chains = [chain._replace(n_draws=len(kept)) for chain in self.chains]


class Latest:
    """Each chain's latest draws, tuning or not: the answer if time runs out while few are kept."""

    def __init__(self, n_chains: int, most: int) -> None:
        self._rows = [deque[Columns](maxlen=most) for _ in range(n_chains)]

    def __len__(self) -> int:
        return min(map(len, self._rows))

    def add(self, chain: int, draws: Columns) -> None:
        rows = zip(*draws.values(), strict=True)
        self._rows[chain].extend(dict(zip(draws, row, strict=True)) for row in rows)

    def clear(self) -> None:
        for rows in self._rows:
            rows.clear()

    def last(self, n_draws: int) -> Columns:
        chains = [list(rows)[-n_draws:] for rows in self._rows]
        return {
            name: np.array([[row[name] for row in rows] for rows in chains])
            for name in chains[0][0]
        }
