"""What a run will cost in memory and time, known before it starts."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pymc_hdplpcm.memory import in_units, memory_limit, warn_if_not_free
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.spec import ModelSpec

DEFAULT_DRAW_MEMORY = 500e6
_MOST_DRAWS, _FEWEST_DRAWS = 1000, 8
# Of the default sweep on large networks, roughly; it only decides whether to give a notice.
_SECONDS_PER_PAIR_AND_SWEEP = 18e-9
_SLOW_SECONDS = 300
_OFFER = "`method='variational'` approximates the fit in far less time and memory."
_BYTES_PER_PROCESS = 250e6


def count_pairs(spec: ModelSpec) -> int:
    """The pairs that one evaluation of the likelihood visits."""
    network = spec.network
    every = int(network.present.sum()) * network.n_nodes // 2
    sampled = int(network.present.sum()) * spec.controls // 2 + network.weights.size
    return every if spec.likelihood == "exact" else min(every, sampled)


def within_memory(
    specs: Sequence[ModelSpec], options: RunOptions, bytes_per_draw: int
) -> tuple[RunOptions, int]:
    """The options with no more cores than fit, and the most draws of a chain to hold at once.

    It refuses a run that would not fit even in one process.
    """
    chains, most_bytes, limit = options.chains, options.max_memory, memory_limit()
    least, per_draw = options.draws or _FEWEST_DRAWS, chains * bytes_per_draw
    if most_bytes is not None and least * per_draw > most_bytes:
        raise MemoryError(
            f"{chains} chains of {least} draws need {in_units(least * per_draw)} of memory, over "
            f"the {in_units(most_bytes)} allowed. Raise `max_memory`, or store fewer `draws` with "
            "a larger `thin`."
        )
    working = sum(map(_working_bytes, specs))
    per_process = _BYTES_PER_PROCESS + working
    if (needed := least * per_draw + per_process) > limit:
        raise MemoryError(
            f"This fit needs about {in_units(needed)} of memory, {in_units(least * per_draw)} of "
            f"it for {chains} chains of {least:,} draws, and there is {in_units(limit)} in all. "
            "Store fewer `draws` with a larger `thin`, or use fewer `chains` or `max_groups`. "
            + _OFFER
        )
    # Half of what is left, since saving a fit makes a second copy of its draws.
    for_draws = min(most_bytes or DEFAULT_DRAW_MEMORY, (limit - per_process) / 2)
    capacity = options.draws or min(max(int(for_draws // per_draw), least), _MOST_DRAWS)

    n_workers = options.n_workers if options.executor is None else 1
    fitting = max(int((limit - capacity * per_draw) // per_process) - 1, 1)  # besides this process
    if fitting < n_workers:
        notify(
            f"Using {fitting} core(s) and not {n_workers}, to keep within {in_units(limit)} of "
            "memory. The draws are the same."
        )
        options, n_workers = replace(options, cores=fitting), fitting
    warn_if_not_free(least * per_draw + n_workers * working, "This fit")
    return options, capacity


def warn_if_slow(specs: Sequence[ModelSpec], options: RunOptions, sweeps: int) -> None:
    for spec in specs:
        seconds = count_pairs(spec) * _SECONDS_PER_PAIR_AND_SWEEP * sweeps
        seconds *= options.chains / options.n_cores
        would_gain = spec.likelihood == "exact" and spec.network.n_nodes > 5 * spec.controls
        if would_gain and seconds > _SLOW_SECONDS:
            estimate = (
                f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
            )
            notify(
                f"With the exact likelihood, sampling {spec.network.n_nodes:,} nodes will take "
                f"about {estimate}. `likelihood=case_control` is a faster approximation. " + _OFFER
            )


def slice_seconds(specs: Sequence[ModelSpec], options: RunOptions) -> float:
    """Long enough to be worth sending a chain to a worker, and short enough to stop on time."""
    worthwhile = max(0.5, sum(spec.network.weights.size for spec in specs) / 2e5)
    return min(worthwhile, (options.max_time or math.inf) / (5 * options.chains))


def _working_bytes(spec: ModelSpec) -> float:
    """What a process needs for the packed network and one chain's state."""
    network = spec.network
    listed = network.weights.size * (1 + spec.persistence) + network.unobserved.time.size
    entries = 2 * (count_pairs(spec) if spec.likelihood == "case_control" else listed)
    return (
        entries * (4 + 8 * (2 + spec.persistence) * (1 + network.directed))
        + 3 * sum(term.values.nbytes for term in spec.covariates)
        + 300 * network.present.size * spec.latent_dims
        + 48 * network.n_times * spec.max_groups**2
    )
