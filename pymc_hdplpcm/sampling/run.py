"""A run: slices of chains go to the workers, round after round, until it is time to stop."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np
import pymc as pm

from pymc_hdplpcm import __version__
from pymc_hdplpcm._compat import InferenceData
from pymc_hdplpcm.sampling import budget, workers
from pymc_hdplpcm.sampling.assignment import assign_steps
from pymc_hdplpcm.sampling.checkpoint import Checkpoint
from pymc_hdplpcm.sampling.contents import Contents
from pymc_hdplpcm.sampling.display import Display
from pymc_hdplpcm.sampling.identity import identify
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.sampling.output import to_inference_data
from pymc_hdplpcm.sampling.progress import Bookmark, Columns, Latest, Progress, Store
from pymc_hdplpcm.sampling.recording import Recorder
from pymc_hdplpcm.sampling.rounds import Rounds
from pymc_hdplpcm.sampling.sampler import Sampler, holding
from pymc_hdplpcm.sampling.slices import Slices

_FEWEST_DRAWS, _MOST_TUNING_DRAWS_SHOWN = 2, 50


class WorkerDied(OSError, RuntimeError):
    """A process that ran a chain ended without an answer."""


class SamplingRun:
    """Making one checks and prepares all, and reads the checkpoint. `finish` samples."""

    def __init__(self, model: pm.Model, options: RunOptions) -> None:
        self.contents = Contents(model, options.initvals)
        # For each chain, the seed of its start and more for its draws.
        seeds = np.random.default_rng(options.random_seed).integers(2**63, size=(options.chains, 2))
        defaults = self.contents.default_points(seeds[:, 0].tolist(), options.step is not None)
        starts = [self.contents.with_starts(point) for point in defaults]
        for index, values in enumerate(options.chain_starts):
            network = self.contents.networks[-1]
            free = {name: value for name, value in values.items() if name in network.keys}
            if "labels" in free:  # fits keep them in fewer bytes
                free["labels"] = np.asarray(free["labels"], np.int64)
            starts[index] = network.updated(starts[index], free)

        recorder = Recorder(self.contents, starts[0])
        options, capacity = budget.within_memory(
            self.contents.specs, options, recorder.bytes_per_draw
        )
        self.options = options
        self.steps = assign_steps(model, options, defaults[0], starts[0])
        self.sampler = Sampler(self.steps.step, recorder)
        self.rounds = Rounds(self.contents, options, capacity, self.steps)
        self.latest = Latest(options.chains, min(max(capacity // 4, 4), _MOST_TUNING_DRAWS_SHOWN))

        goal = self.rounds.first_goal
        chains = [
            self.sampler.begin(start, np.random.default_rng(seed), goal)
            for start, seed in zip(starts, seeds, strict=True)
        ]
        self.progress = Progress(goal, chains, Store(options.chains, capacity))
        self.checkpoint = None
        if options.checkpoint is not None:
            identity = identify(self.contents, options, seeds, self.steps)
            self.checkpoint = Checkpoint(options.checkpoint, identity, self.contents)
            if not options.replaces_checkpoint:
                self.progress = self.checkpoint.resume(self.progress, self.contents, options)
        if not any(chain.n_iterations(goal) for chain in self.progress.chains):
            budget.warn_if_slow(self.contents.specs, options, self._sweeps(goal.n_iterations))
        if self.checkpoint is not None:
            self.checkpoint.write(self.progress)  # fails now if it cannot be written
        self._began = time.monotonic()

    def finish(self, has_settled: Callable[[InferenceData], bool]) -> InferenceData:
        """Sample until a reason to stop, which the result's attribute `stopped_by` gives."""
        try:
            stopped_by = self._run_rounds(has_settled)
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        except Exception as error:
            if not workers.is_lost_work(error):
                raise
            self._save()
            raise WorkerDied(self._about_dead_worker()) from error
        self._save()
        if stopped_by == "interrupt" and self.progress.n_draws < _FEWEST_DRAWS:
            kept = f" The same call goes on from {self.checkpoint.path}." if self.checkpoint else ""
            raise KeyboardInterrupt(f"Stopped while tuning, before any draws.{kept}")
        return self._result(stopped_by)

    def _run_rounds(self, has_settled: Callable[[InferenceData], bool]) -> str:
        options = self.options
        with (
            holding(self.sampler),
            workers.open_executor(options.executor, options.n_workers, options.mp_ctx) as pool,
            workers.deferred_interrupt() as interrupt,
            Display(options.progressbar) as display,
        ):
            seconds = budget.slice_seconds(self.contents.specs, options)
            slices = Slices(pool, workers.ClusterWatch(options.executor), self.sampler, seconds)
            while True:
                if cut_short_by := self._reach_goal(slices, interrupt, display):
                    return cut_short_by
                if reason := self.rounds.conclude(
                    self.progress, self._elapsed, lambda: has_settled(self._result(""))
                ):
                    return reason

    def _reach_goal(self, slices: Slices, interrupt: threading.Event, display: Display) -> str:
        """One round. Returns why it stopped short, if it did."""
        while True:
            self._show(display)
            if not (unfinished := self.progress.unfinished):
                return ""
            stop = "interrupt" if interrupt.is_set() else "max_time" if self._is_overdue else ""
            if stop and not slices:
                return stop
            if not stop:
                idle = [index for index in unfinished if index not in slices]
                for index in idle[: self.options.n_workers - len(slices)]:
                    slices.send(index, self.progress.chains[index], self.progress.goal)
            is_late = self._elapsed > (self.options.max_time or math.inf)
            for index, chain, draws in slices.receive(is_overdue=bool(stop) or is_late):
                self._take(index, chain, draws)

    def _take(self, index: int, chain: Bookmark, draws: Columns) -> None:
        self.progress.add(index, chain, draws)
        if self.progress.n_draws >= _MOST_TUNING_DRAWS_SHOWN // 2:
            self.latest.clear()
        else:
            self.latest.add(index, draws)
        if self.checkpoint is not None and self.checkpoint.is_due:
            self._save()

    def _result(self, stopped_by: str) -> InferenceData:
        options, goal = self.options, self.progress.goal
        likelihoods = dict.fromkeys(spec.likelihood for spec in self.contents.specs)
        attrs: dict[str, str | float] = {
            "inference_library": "pymc_hdplpcm",
            "inference_library_version": __version__,
            "moves": options.moves,
            "likelihood": ", ".join(likelihoods),
            "tuning_sweeps": self._sweeps(goal.tune),
            "thin": self._sweeps(goal.stride),
            "stopped_by": stopped_by,
            "sampling_time": self._elapsed,
        }
        if isinstance(options.random_seed, int | np.integer):
            attrs["random_seed"] = str(options.random_seed)
        if self.contents.shares_start:
            attrs["shared_start"] = 1
        n_latest = max(len(self.latest) // 2, _FEWEST_DRAWS)
        # A little more time must not give an answer from fewer draws.
        is_just_tuned = stopped_by == "max_time" and self.progress.n_draws < min(
            n_latest, goal.draws
        )
        if self._has_draws and not is_just_tuned:
            return to_inference_data(self.contents, self.progress.draws, attrs)
        draws = self.latest.last(n_latest)
        return to_inference_data(self.contents, draws, attrs | {"still_tuning": 1})

    def _sweeps(self, iterations: int) -> int:
        return iterations * self.steps.sweeps_per_iteration

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def _has_draws(self) -> bool:
        return self.progress.n_draws >= min(_FEWEST_DRAWS, self.progress.goal.draws)

    @property
    def _is_overdue(self) -> bool:
        has_answer = self._has_draws or len(self.latest) >= _FEWEST_DRAWS
        return has_answer and self._elapsed > self.rounds.time_limit(self.progress.goal)

    def _save(self) -> None:
        if self.checkpoint is not None:
            self.checkpoint.write_unless_held(self.progress)

    def _show(self, display: Display) -> None:
        goal, chains = self.progress.goal, self.progress.chains
        count = f"{len(chains)} chain(s)"
        title = f"Sampling {count} to {goal.draws} draws of {self._sweeps(goal.stride)} sweeps"
        if any(chain.n_tuned < goal.tune for chain in chains):
            title = f"Tuning {count} for {self._sweeps(goal.tune)} sweeps"
        done = sum(chain.n_iterations(goal) for chain in chains) / len(chains)
        display.show(title, done, goal.n_iterations)

    def _about_dead_worker(self) -> str:
        cure = "Pass `checkpoint=` to be able to go on after this."
        if self.checkpoint is not None:
            cure = f"The checkpoint {self.checkpoint.path} is whole: the same call goes on from it."
        if isinstance(self.options.executor, workers.Cluster):
            return f"The Dask cluster lost its workers or cancelled the work; see its logs. {cure}"
        causes = "for lack of memory (then lower `cores`)"
        if self.options.executor is not None:  # our own workers do not run the user's script
            causes += " or because a script lacks `if __name__ == '__main__':`"
        return f"A worker process died, perhaps {causes}. {cure}"
