"""`fit`: declare, sample and summarise."""

import os
import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from multiprocessing.context import BaseContext
from typing import Any

import pymc as pm
import pytensor
from numpy.typing import ArrayLike

from pymc_hdplpcm._compat import InferenceData
from pymc_hdplpcm.model.declaration import declare
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results import Communities, summarize
from pymc_hdplpcm.sampling.options import RunOptions, Seed
from pymc_hdplpcm.sampling.recall import RECALLED
from pymc_hdplpcm.sampling.workers import Cluster
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.selection import select_network
from pymc_hdplpcm.spec.specification import MOST_GROUPS, require_choice
from pymc_hdplpcm.spec.values import is_symbolic
from pymc_hdplpcm.workflows.approximating import approximate
from pymc_hdplpcm.workflows.sampling import sample_with
from pymc_hdplpcm.workflows.starting import Outset, set_out, with_more_groups

_declaring = threading.Lock()  # PyTensor's settings are shared by all threads


@dataclass(frozen=True, eq=False)
class FitOptions:
    """The arguments of `fit`, as it and the command hand them on."""

    model: Mapping[str, Any]  # options of `HDPLPCM`, which become a `ModelSpec`
    run: RunOptions
    method: str = "mcmc"
    auto: bool = False

    def __post_init__(self) -> None:
        require_choice("method", self.method, ("mcmc", "variational"))


def fit(
    network: Any,
    *,
    auto: bool = False,
    method: str = "mcmc",
    draws: int | None = None,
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
    **options: Any,
) -> Communities:
    """Fit the HDP-LPCM to a network, and return its communities.

    It is `HDPLPCM`, `sample` and `summarize` in one call.
    Ctrl-C stops all chains and returns what was drawn.

    Parameters
    ----------
    network
        A DynamicNetwork, or anything that one can be made from.
    auto
        Choose from the data each of `family`, `latent_dims`, `persistence`, `reciprocity`,
        `sociality`, `varying_intercept`, `max_groups`, `blend`, `memory` and `priors` that is left
        out, and start each chain from a variational fit; `.choices` says what and why. A run that
        goes on from a `checkpoint` keeps its choices. The run also stops when its blocs have
        `.settled` and convergence is out of reach within `max_time`.
    method
        "mcmc" samples the posterior. "variational" approximates it, far faster and for large
        networks too; `chains` is then the number of starts, and `draws` those from each.
    draws, tune, chains, cores, thin, moves, random_seed, progressbar
        The length and kind of the run, as for `sample`. By default four chains are extended until
        they have converged or `max_time` has passed; `.converged` says which.
    max_time, max_memory, initvals, checkpoint, executor, mp_ctx
        Its budgets, its start, and where it is saved and runs, as for `sample`.
    **options
        Every option of `HDPLPCM`. With a PyMC variable among them, call `fit` inside that
        variable's model.

    Examples
    --------
    >>> communities = hdp.fit(network, draws=20, tune=20, chains=1, random_seed=1)
    >>> communities.blocs().sel(time=0).values.tolist()
    [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]
    """
    run = RunOptions(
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
    )
    return fit_with(network, FitOptions(options, run, method, bool(auto)))


def fit_with(network: Any, options: FitOptions) -> Communities:
    """`fit`, for options that are a record already."""
    model, auto = options.model, options.auto
    run = replace(options.run, stop_when_settled=auto)
    if options.method == "variational":
        communities = summarize(approximate(network, model, auto, run))
    else:
        communities = _sample_with_room(set_out(network, model, auto, run), model, run)
    if communities.diagnosis.fills_max_groups:
        most = communities.spec.max_groups
        notify(
            f"The fit uses all of its {most} groups, so the limit may be shaping the "
            f"answer. Raise it, as in `max_groups={2 * most}`."
        )
    return communities


def _sample_with_room(outset: Outset, options: Mapping[str, Any], run: RunOptions) -> Communities:
    """Sample, and go on with more groups as long as the chains fill those that `auto` chose."""
    idata = _sample(outset, run)
    while (ending := idata["posterior"].attrs)["stopped_by"] == "max_groups":
        left = run.max_time and max(run.max_time - ending["sampling_time"], 1e-3)
        run = replace(run, max_time=left, replaces_checkpoint=True)
        try:
            idata = _sample(with_more_groups(Communities(idata), options, outset.parameters), run)
        except MemoryError:  # the fit that there is will say that its groups are full
            break
    return summarize(idata)


def _sample(outset: Outset, run: RunOptions) -> InferenceData:
    spec, parameters, starts = outset
    # A user's model cannot be declared a second time.
    may_grow = not any(map(is_symbolic, parameters.values())) and any(
        option == "max_groups" and value != MOST_GROUPS and reason != RECALLED
        for option, value, reason in spec.choices
    )
    run = replace(run, chain_starts=starts, stop_when_full=may_grow)
    return declare_and_sample(spec, parameters, run)


def declare_and_sample(
    spec: ModelSpec, parameters: Mapping[str, Any], run: RunOptions
) -> InferenceData:
    if not any(map(is_symbolic, parameters.values())):
        # A model of its own, whatever is open, and in double precision as the kernels are.
        model = pm.Model(model=None)
        with _declaring, pytensor.config.change_flags(floatX="float64"), model:
            declare(spec, parameters)
        return sample_with(model, run)
    if (model := pm.Model.get_context(error_if_none=False)) is None:
        raise ValueError(
            "To use a PyMC variable of your own, call fit inside its `with pm.Model():`."
        )
    declare(spec, parameters)
    return select_network(sample_with(model, run), model.name)
