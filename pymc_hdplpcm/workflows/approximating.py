"""The variational fit on threads or an executor, with its progress shown."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pymc_hdplpcm._compat import InferenceData
from pymc_hdplpcm.sampling.display import Display
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.sampling.workers import as_executor
from pymc_hdplpcm.spec.specification import Choice
from pymc_hdplpcm.variational.ascent import Watch
from pymc_hdplpcm.variational.options import open_model, refusal, taken_whole
from pymc_hdplpcm.variational.output import as_inference_data
from pymc_hdplpcm.variational.resuming import Earlier
from pymc_hdplpcm.variational.search import Search

_OF_THE_SAMPLER = ("tune", "thin", "moves", "max_memory", "initvals", "checkpoint", "mp_ctx")
_Result = TypeVar("_Result")


def approximate(
    network: Any,
    options: Mapping[str, Any],
    auto: bool,
    run: RunOptions,
    earlier: Sequence[Earlier] = (),
    choices: Sequence[Choice] = (),
) -> InferenceData:
    """Each chain of the result holds draws from one start. Ctrl-C gives the best so far.

    An update goes on from the `earlier` fit's starts, and keeps its `choices`.
    """
    for name in _OF_THE_SAMPLER:
        if getattr(run, name) != getattr(RunOptions, name):
            raise refusal(f"`{name}`")
    model = taken_whole(open_model(network, options, auto))
    kept = (*model.spec.choices, *(c for c in choices if c.option != "max_groups"))
    model = model._replace(spec=replace(model.spec, choices=kept))
    rngs = np.random.default_rng(run.random_seed).spawn(run.chains)

    def work(search: Search) -> InferenceData:
        starts = search.starts(model, rngs, earlier)
        search.watch.title = "Drawing from the approximation"
        return as_inference_data(starts, run.draws, search.watch.stopped_by, search.each_start)

    return run_search(work, run, Watch(time.monotonic() + (run.max_time or math.inf)))


def run_search(work: Callable[[Search], _Result], run: RunOptions, watch: Watch) -> _Result:
    """The work is in other threads, so that Ctrl-C never leaves an update half done."""
    executor = None if run.executor is None else as_executor(run.executor)
    with (
        Display(run.progressbar) as display,
        ThreadPoolExecutor(max(run.n_cores, run.n_workers)) as starts,
        ThreadPoolExecutor(run.n_cores) as nodes,
        ThreadPoolExecutor(1) as leader,
    ):
        future = leader.submit(work, Search(watch, starts.map, nodes.map, executor))
        while True:
            try:
                shares = list(watch.shares.values())
                display.show(watch.title, sum(shares), max(len(shares), run.chains))
                if wait([future], timeout=0.2).done:
                    return future.result()
            except KeyboardInterrupt:
                watch.stopped_by = "interrupt"
