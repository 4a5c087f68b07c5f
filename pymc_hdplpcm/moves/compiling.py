"""Compiling a schedule's kernels before its chains start, on several cores.

numba compiles in one thread. So while this process runs the moves on a toy network, others run them
in other orders, and each finds in the disk cache what the rest have done. They are fresh
interpreters that import nothing of the user's, so a script needs no main guard for them.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import numpy as np

from pymc_hdplpcm.cores import count_cores
from pymc_hdplpcm.kernels.jit import before_compiling, cache_home
from pymc_hdplpcm.moves.regression import is_regression
from pymc_hdplpcm.moves.start import start_chain
from pymc_hdplpcm.moves.sweep import MoveSchedule, Sweeper
from pymc_hdplpcm.moves.target import Chain, Target
from pymc_hdplpcm.spec.specification import specify

# Beyond these, all would wait for the largest kernel.
_MOST_PROCESSES, _MOVES_FOR_A_PROCESS = 4, 3
_PROGRAM = "import pickle, sys\npickle.load(sys.stdin.buffer).run()"


class WarmUp(NamedTuple):
    """One sweep of a toy network, with those options of a model that decide what is compiled."""

    schedule: MoveSchedule
    clustering: str
    sociality: bool
    has_gaps: bool
    memory: bool
    is_regression: bool
    read_by_outcomes: frozenset[str]

    def run(self) -> None:
        spec = specify(
            (1 - np.eye(3)) * (np.arange(3)[:, None, None] * self.is_regression + 1),
            family="hurdle_lognormal" if self.is_regression else None,
            max_groups=2,
            clustering=self.clustering,
            sociality=self.sociality,
            uneven_steps=self.has_gaps and [1, 2],
            memory=self.memory,
        )
        toy = Target(spec, spec.dims)
        toy.outcomes.reads = self.read_by_outcomes
        chain = Chain(toy.new_state(), np.random.default_rng(0))
        start_chain(toy, chain, {"positions": chain.rng.normal(size=spec.shape("positions"))})
        Sweeper(toy, self.schedule).run(chain)
        toy.likelihood.gradient(chain.state, toy.likelihood.new_sums())
        toy.likelihood.logp(chain.state)


def compile_kernels(schedule: MoveSchedule, like: Target) -> None:
    """Load or compile the schedule's kernels, so that the chains' workers find them ready."""
    spec = like.spec
    own = WarmUp(
        schedule,
        spec.clustering,
        spec.sociality,
        bool(spec.gaps),
        spec.memory,
        is_regression(like),
        like.outcomes.reads,
    )
    with ExitStack() as processes:

        def start_others() -> None:
            for order in reversed(_other_orders(schedule, count_cores())):
                with suppress(OSError):  # this process compiles whatever they leave
                    processes.enter_context(_in_background(own._replace(schedule=order)))

        with before_compiling(start_others):
            own.run()


def _other_orders(schedule: MoveSchedule, cores: int) -> Sequence[MoveSchedule]:
    """Neighbouring moves share code, so each process begins somewhere and works toward another."""
    ours = [pair for pair in schedule if pair[0].__module__.startswith(__package__)]
    middle, count = len(ours) // 2, min(cores, _MOST_PROCESSES, len(ours) // _MOVES_FOR_A_PROCESS)
    if getattr(sys, "frozen", False) or not sys.executable:  # there is no interpreter to start
        return []
    return [ours[::-1], ours[:middle][::-1], ours[middle:]][: max(count - 1, 0)]


@contextmanager
def _in_background(warm_up: WarmUp) -> Iterator[None]:
    paths = os.pathsep.join(map(str, sys.path))
    shared = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(cache_home())}
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM],
        env=os.environ | shared,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
    ) as process:
        try:
            assert process.stdin is not None
            process.stdin.write(pickle.dumps(warm_up))
            yield
        finally:
            process.kill()
