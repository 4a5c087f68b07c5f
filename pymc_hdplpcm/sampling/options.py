"""The options of a run, checked once."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from difflib import get_close_matches
from multiprocessing.context import BaseContext
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_hdplpcm.cores import count_cores
from pymc_hdplpcm.moves.sweep import SWEEPS_PER_DRAW, schedule_named
from pymc_hdplpcm.sampling.workers import Cluster
from pymc_hdplpcm.spec.specification import require_count

if TYPE_CHECKING:
    from pymc.step_methods.compound import BlockedStep

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class RunOptions:
    """The arguments of `sample`, which describes them. None stands for "as needed"."""

    draws: int | None = None
    tune: int | None = None
    chains: int = 4
    cores: int | None = None
    thin: int | None = None
    moves: str = "default"
    random_seed: Seed = None
    progressbar: bool = True
    max_time: float | None = None
    max_memory: float | None = None
    initvals: Mapping[str, ArrayLike] | None = None
    checkpoint: str | os.PathLike[str] | None = None
    executor: Executor | Cluster | None = None
    mp_ctx: str | BaseContext | None = None
    chain_starts: Sequence[Mapping[str, ArrayLike]] = ()  # for the network declared last
    stop_when_settled: bool = False
    replaces_checkpoint: bool = False  # in place of going on from it
    stop_when_full: bool = False  # as soon as the chains use all of `max_groups`
    step: "BlockedStep | Sequence[BlockedStep] | None" = None
    step_options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("draws", "tune", "chains", "cores", "thin"):
            if (count := getattr(self, name)) is not None or name == "chains":
                require_count(name, count, 0 if name == "tune" else 1)
                object.__setattr__(self, name, int(count))
        for name in ("max_time", "max_memory"):
            limit = getattr(self, name)
            if limit is not None and not (isinstance(limit, Real) and float(limit) > 0):
                raise ValueError(f"`{name}` must be a positive number; got {limit!r}.")
        schedule_named(self.moves)
        if not isinstance(self.initvals, Mapping | None):
            raise TypeError("`initvals` must map names to values, which hold for all chains.")
        for name, value in self.step_options.items():
            if name != "target_accept" and not isinstance(value, Mapping):
                near = get_close_matches(name, self.__dataclass_fields__, 1)
                hint = "".join(f" Did you mean {match!r}?" for match in near)
                raise TypeError(f"There is no option {name!r}.{hint}")
        for name in {"moves", "thin"}.intersection(self.step_options.get("hdplpcm", ())):
            raise ValueError(f"Pass `{name}=` by itself, and not inside `hdplpcm=`.")

    @property
    def n_cores(self) -> int:
        return self.cores or count_cores()

    @property
    def n_workers(self) -> int:
        return self.chains if self.executor is not None else min(self.chains, self.n_cores)

    @property
    def n_threads(self) -> int:
        """Of each chain: the cores that are left when every chain has one."""
        return 1 if self.executor is not None else max(self.n_cores // self.chains, 1)

    @property
    def n_sweeps(self) -> int:
        """Of `steps.Sweep`, each time that it runs."""
        return self.thin or SWEEPS_PER_DRAW
