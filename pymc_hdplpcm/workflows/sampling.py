"""`sample`: the current PyMC model, run until its networks' chains have converged."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from multiprocessing.context import BaseContext
from typing import Any

import pymc as pm
from numpy.typing import ArrayLike
from pymc.step_methods.compound import BlockedStep

from pymc_hdplpcm._compat import InferenceData
from pymc_hdplpcm.cores import using_cores
from pymc_hdplpcm.diagnostics import judge_scalars
from pymc_hdplpcm.notices import ConvergenceWarning, notify
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.sampling.options import RunOptions, Seed
from pymc_hdplpcm.sampling.run import SamplingRun
from pymc_hdplpcm.sampling.workers import Cluster
from pymc_hdplpcm.spec.selection import select_network


def sample(
    draws: int | None = None,
    *,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    thin: int | None = None,
    moves: str = "default",
    random_seed: Seed = None,
    progressbar: bool = True,
    max_time: float | None = None,
    max_memory: float | None = None,
    initvals: Mapping[str, ArrayLike] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Executor | Cluster | None = None,
    mp_ctx: str | BaseContext | None = None,
    stop_when_settled: bool = False,
    step: BlockedStep | Sequence[BlockedStep] | None = None,
    model: pm.Model | None = None,
    **step_options: Any,
) -> InferenceData:
    """Sample a model that holds one `HDPLPCM` or more, with the steps that `pm.sample` would use.

    It adds rounds until convergence, budgets of time and memory, checkpoints and executors.
    Ctrl-C stops all chains and returns what was drawn. `summarize` reads the result.

    Parameters
    ----------
    draws
        Stored draws of each chain. By default the chains are extended until every network and
        every scalar variable of your own has converged, or `max_time` has passed.
    tune
        Draws of each chain that tune the steps and are not stored. By default 100, fewer in a
        large network, and 500 with steps besides `Sweep`; early draws are dropped too while the
        chains are far apart.
    chains, cores
        The number of chains, and of cores to use (by default all). Spare cores become threads.
    thin
        Sweeps for each draw; 12 by default. An extended run raises it to keep within `max_memory`.
        If `step` leaves nothing to `Sweep`, runs of all steps for each draw; 1 by default.
    moves
        "default", or "paper" for the paper's sweep.
    random_seed
        One seed gives the same draws on any cores or executor. Time decides only where they end.
    max_time
        Seconds of sampling after which to stop. By default extensions stop at 240.
    max_memory
        Bytes for stored draws. By default an extended run keeps within 500 MB.
    initvals
        Start values by variable name, for all chains.
    checkpoint
        A file to which the run is saved at intervals. The same call goes on from it, and one with
        more `draws` or `max_time` extends it.
    executor
        A `dask.distributed` client or a `concurrent.futures` executor that runs the chains.
    mp_ctx
        How worker processes start: "fork", "spawn", "forkserver", or a multiprocessing context.
    stop_when_settled
        Also stop when the blocs have `.settled` and convergence is out of reach within `max_time`.
    step, model, **step_options
        As for `pm.sample`: for instance `target_accept=0.9` or `nuts={"max_treedepth": 8}`.

    Examples
    --------
    >>> import pymc as pm, pymc_hdplpcm as hdp
    >>> network = hdp.datasets.simulate_homogeneous(20, random_seed=0).network
    >>> with pm.Model():
    ...     ties = hdp.HDPLPCM(network, intercept=pm.StudentT("intercept", nu=4, sigma=2))
    ...     idata = hdp.sample(10, tune=10, chains=2, cores=1, progressbar=False)
    >>> idata["posterior"]["intercept"].shape
    (2, 10)
    """
    options = RunOptions(
        draws=draws,
        tune=tune,
        chains=chains,
        cores=cores,
        thin=thin,
        moves=moves,
        random_seed=random_seed,
        progressbar=bool(progressbar),
        max_time=max_time,
        max_memory=max_memory,
        initvals=initvals,
        checkpoint=checkpoint,
        executor=executor,
        mp_ctx=mp_ctx,
        stop_when_settled=bool(stop_when_settled),
        step=step,
        step_options=step_options,
    )
    return sample_with(pm.modelcontext(model), options)


def sample_with(model: pm.Model, options: RunOptions) -> InferenceData:
    """`sample`, for options that are a record already."""
    with using_cores(options.n_cores):
        run = SamplingRun(model.root, options)
    networks = run.contents.networks
    if any(network.spec.likelihood == "case_control" for network in networks):
        notify("The case-control likelihood is an approximation, and so is this fit's posterior.")

    def has_settled(idata: InferenceData) -> bool:
        names = (network.prefix.removesuffix("::") for network in networks)
        return all(Communities(select_network(idata, name)).settled for name in names)

    idata = run.finish(has_settled)
    own = {name: idata["posterior"][name].to_numpy() for name in run.contents.own_scalars}
    if problems := judge_scalars(own):
        notify(f"Not converged: {'; '.join(problems)}. Sample for longer.", ConvergenceWarning)
    return idata
