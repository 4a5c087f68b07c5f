"""What a run will cost in memory and time, known before it starts."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.sampling.job import Job
from pymc_hdplpcm.spec import ModelSpec

DEFAULT_DRAW_MEMORY = 500e6
_MOST_DRAWS, _FEWEST_DRAWS = 1000, 8
# Of the default sweep on large networks, roughly; it only decides whether to give a notice.
_SECONDS_PER_PAIR_AND_SWEEP = 18e-9
_SLOW_SECONDS = 300
_BYTES_PER_PROCESS = 250e6


def count_pairs(spec: ModelSpec) -> int:
    """The pairs that one evaluation of the likelihood visits."""
    network = spec.network
    every = int(network.present.sum()) * network.n_nodes // 2
    sampled = int(network.present.sum()) * spec.controls // 2 + network.weights.size
    return every if spec.likelihood == "exact" else min(every, sampled)


def draws_to_store(job: Job, chains: int, draws: int | None, max_memory: float | None) -> int:
    """The most draws of each chain that are held at once."""
    per_draw = chains * _bytes_per_draw(job)
    fitting = int((max_memory or DEFAULT_DRAW_MEMORY) // per_draw)
    needed = draws or _FEWEST_DRAWS
    if max_memory is not None and needed > fitting:
        raise MemoryError(
            f"{chains} chains of {needed} draws need {_size(needed * per_draw)} of memory, over "
            f"the {_size(max_memory)} allowed. Raise `max_memory`, or store fewer `draws` with a "
            "larger `thin`."
        )
    return draws or min(max(fitting, _FEWEST_DRAWS), _MOST_DRAWS)


def require_memory(job: Job, chains: int, capacity: int, workers: int) -> None:
    spec, network = job.spec, job.spec.network
    listed = network.weights.size * (1 + spec.persistence) + network.unobserved.time.size
    entries = 2 * (count_pairs(spec) if spec.likelihood == "case_control" else listed)
    per_worker = (
        _BYTES_PER_PROCESS
        + entries * (4 + 8 * (2 + spec.persistence) * (1 + network.directed))
        + 3 * sum(term.values.nbytes for term in spec.covariates)
        + 300 * network.present.size * spec.latent_dims
        + 48 * network.n_times * spec.max_groups**2
    )
    for_draws = chains * capacity * _bytes_per_draw(job)
    needed, available = for_draws + (workers + 1) * per_worker, _available_memory()
    if needed > available:
        raise MemoryError(
            f"This fit needs about {_size(needed)} of memory, {_size(for_draws)} of it for "
            f"{chains} chains of {capacity:,} draws, and {_size(available)} is available. Store "
            "fewer `draws` with a larger `thin`, or use fewer `chains`, `cores` or `max_groups`."
        )


def warn_if_slow(spec: ModelSpec, sweeps: int, chains: int, cores: int) -> None:
    seconds = count_pairs(spec) * _SECONDS_PER_PAIR_AND_SWEEP * sweeps * chains / cores
    if (
        spec.likelihood == "exact"
        and seconds > _SLOW_SECONDS
        and spec.network.n_nodes > 5 * spec.controls
    ):
        estimate = (
            f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
        )
        notify(
            f"With the exact likelihood, sampling {spec.network.n_nodes:,} nodes will take about "
            f"{estimate}. `likelihood=case_control` is a faster approximation."
        )


def _bytes_per_draw(job: Job) -> int:
    stored = job.stored().values()
    return 100 + sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in stored)


def _available_memory() -> float:
    available = float(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # a container's limit, which psutil does not see
        available = min(available, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"
