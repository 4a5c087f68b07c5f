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
from pymc_hdplpcm.choosing import specify_by_data
from pymc_hdplpcm.cores import using_cores
from pymc_hdplpcm.model.declaration import declare
from pymc_hdplpcm.moves.compiling import compiling_also
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results import Communities, summarize
from pymc_hdplpcm.results.partition.rehearsal import rehearse_summary
from pymc_hdplpcm.sampling.display import Display
from pymc_hdplpcm.sampling.options import RunOptions, Seed
from pymc_hdplpcm.sampling.recall import recall_choices
from pymc_hdplpcm.sampling.workers import Cluster
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.selection import select_network
from pymc_hdplpcm.spec.specification import Choice, require_choice
from pymc_hdplpcm.spec.values import is_symbolic
from pymc_hdplpcm.variational.fitting import approximate
from pymc_hdplpcm.workflows.sampling import sample_with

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
        `sociality`, `varying_intercept`, `max_groups` and `blend` that is left out; `.choices` says
        what and why. A run that goes on from a `checkpoint` keeps its choices. The run also stops
        when its blocs have `.settled` and convergence is out of reach within `max_time`.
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
        with (
            Display(run.progressbar and auto) as display,
            using_cores(run.n_cores),
            compiling_also(rehearse_summary),
        ):
            display.show("Choosing the model", 0, 1)
            earlier = _earlier_choices(network, model, run) if auto else ()
            spec, parameters = specify_by_data(network, model, auto, run.n_cores, earlier)
        communities = summarize(declare_and_sample(spec, parameters, run))
    if communities.diagnosis.fills_max_groups:
        most = communities.spec.max_groups
        notify(
            f"The fit uses all of its {most} groups, so the limit may be shaping the "
            f"answer. Raise it, as in `max_groups={2 * most}`."
        )
    return communities


def _earlier_choices(
    network: Any, options: Mapping[str, Any], run: RunOptions
) -> tuple[Choice, ...]:
    if run.checkpoint is None:
        return ()
    model = pm.Model.get_context(error_if_none=False)
    is_inside = model is not None and any(map(is_symbolic, options.values()))
    return recall_choices(run.checkpoint, model.name_for("") if is_inside else "", network, options)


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
