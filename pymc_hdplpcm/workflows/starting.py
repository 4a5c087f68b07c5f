"""The model of a sampled fit and its chains' starts, which `auto` takes from variational fits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from pymc_hdplpcm.network import as_network
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.blocs.pieces import cut_into_pieces
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.sampling.recall import recall_choices
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.specification import MOST_GROUPS, Choice
from pymc_hdplpcm.spec.values import is_symbolic
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.ascent import Watch
from pymc_hdplpcm.variational.draws import draw_variables
from pymc_hdplpcm.variational.options import (
    leaves_dimensions_open,
    open_model,
    specify_chosen,
    stand_in,
)
from pymc_hdplpcm.variational.search import specify_by_data
from pymc_hdplpcm.workflows.approximating import run_search
from pymc_hdplpcm.workflows.mixing import choose_for_chains

_Values = Mapping[str, Any]


class Outset(NamedTuple):
    """A model with its given parameters, and each chain's start if it is not the usual one."""

    spec: ModelSpec
    parameters: dict[str, Any]
    starts: Sequence[_Values] = ()


def set_out(network: Any, options: _Values, auto: bool, run: RunOptions) -> Outset:
    """A run that goes on from a checkpoint has what was chosen for that run."""
    if not auto:
        earlier = _earlier_choices(network, options, run) if leaves_dimensions_open(options) else ()
        if dimensions := [choice for choice in earlier if choice.option == "latent_dims"]:
            return Outset(*specify_chosen(network, options, dimensions))
        return Outset(*specify_by_data(network, options))
    network = as_network(network)
    model = open_model(network, options, auto)
    if (most := model.spec.max_groups) > MOST_GROUPS:
        raise ValueError(f"`max_groups` can be at most {MOST_GROUPS}; got {most}.")
    earlier = _earlier_choices(network, options, run)
    # A blend that stays free is no choice.
    known = {"blend", *(choice.option for choice in earlier)}
    if earlier and known.issuperset([*model.left_open, *(c.option for c in model.spec.choices)]):
        with suppress(ValueError):  # then they were made for another network or model
            return Outset(*specify_chosen(network, options, earlier))

    watch, rngs = Watch(), np.random.default_rng(run.random_seed).spawn(run.chains)
    fits = run_search(lambda search: search.starts(stand_in(model), rngs), run, watch)
    if watch.stopped_by:
        raise KeyboardInterrupt("Stopped while choosing the model, before any draws.")
    named = {k for k, v in options.items() if v is not None}.union(run.initvals or ())
    spec, parameters = specify_chosen(network, options, choose_for_chains(model, fits, named))
    given = {*parameters, *(run.initvals or ())}
    if {"positions", "labels", "group_mean"} & given:
        return Outset(spec, parameters)
    starts = [_start_from(fit, spec, given, k % 2 == 1) for k, fit in enumerate(fits)]
    return Outset(spec, parameters, starts)


def with_more_groups(fit: Communities, options: _Values, parameters: _Values) -> Outset:
    """The model with twice the `max_groups`, and the chains where they ended."""
    most, posterior = fit.spec.max_groups, fit.idata["posterior"]
    raised = Choice("max_groups", min(2 * most, MOST_GROUPS), f"the chains filled {most} groups")
    spec, chosen = specify_chosen(fit.network, options, [*fit.choices, raised])
    names = [name for name in _started(spec) if name in posterior and name not in parameters]
    ends = [
        {name: posterior[name].to_numpy()[chain, -1] for name in names}
        for chain in range(posterior.sizes["chain"])
    ]
    return Outset(spec, chosen, ends)


def _earlier_choices(network: Any, options: _Values, run: RunOptions) -> tuple[Choice, ...]:
    if run.checkpoint is None:
        return ()
    model = pm.Model.get_context(error_if_none=False)
    is_inside = model is not None and any(map(is_symbolic, options.values()))
    return recall_choices(run.checkpoint, model.name_for("") if is_inside else "", network, options)


def _started(spec: ModelSpec) -> list[str]:
    """The variables that a start sets. The groups' own follow from the labels."""
    names = ("positions", "labels", "blend", "memory", *spec.tie_dims)
    return [name for name in names if name in spec.dims]


def _start_from(fit: Approximation, spec: ModelSpec, given: set[str], recuts: bool) -> _Values:
    """A draw from the fit. If it `recuts`, with another number of groups.

    Chains that all began with about one number of groups could agree on it without having moved.
    A start without labels clusters its layout anew.
    """
    positions = np.empty((1, *spec.shape("positions")), np.float32)
    drawn = draw_variables(fit, positions) | {"positions": positions.astype(float)}
    labels = drawn.pop("labels")[0].astype(np.int64)
    if spec.clustering == "hdp" and labels.max() < spec.max_groups and not (recuts and spec.memory):
        # k-means can miss a short-lived group, and without a memory a chain seldom finds it again.
        count = (int(labels.max()) + 1 + spec.max_groups) // 2
        labels = cut_into_pieces(labels, positions[0], count) if recuts else labels
        drawn["labels"] = labels[None]
    return {name: drawn[name][0] for name in _started(spec) if name in drawn.keys() - given}
