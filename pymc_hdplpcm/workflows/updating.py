"""A fit carried on to the same network with later snapshots."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import xarray as xr

from pymc_hdplpcm._compat import InferenceData, from_groups, to_groups
from pymc_hdplpcm.network import Dyads, DynamicNetwork, as_network
from pymc_hdplpcm.results import Communities, summarize
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.naming import places_among
from pymc_hdplpcm.results.revisions import EARLIER_BLOCS
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.values import REPLACEABLE, specify_with_parameters
from pymc_hdplpcm.variational.resuming import Earlier
from pymc_hdplpcm.workflows.approximating import approximate
from pymc_hdplpcm.workflows.fitting import declare_and_sample

_KEPT = ("latent_dims", "priors", "clustering", "likelihood", "controls")
_SWITCHES = ("sociality", "persistence", "varying_intercept", "reciprocity", "memory")
_DRAWS_IN_A_MEAN = 20


def update(fit: Communities, network: Any, options: Mapping[str, Any]) -> Communities:
    """`Communities.update`."""
    network = as_network(network)
    places = _places_of_nodes(fit.network, network)
    of_run = {field.name for field in fields(RunOptions)}
    given = {name: value for name, value in options.items() if name in of_run}
    given.setdefault("chains", fit._draws.n_chains)
    run = replace(RunOptions(**given), stop_when_settled=bool(fit.choices))
    model = _same_model(fit, {k: v for k, v in options.items() if k not in of_run})
    starts = [_of_chain(fit, k % fit._draws.n_chains, places, network) for k in range(run.chains)]
    if fit.variational:
        idata = approximate(network, model, False, run, starts, fit.choices)
    else:
        spec, fixed = specify_with_parameters(network, model)
        run = replace(run, chain_starts=[_extended(start, spec) for start in starts])
        idata = declare_and_sample(replace(spec, choices=fit.choices), fixed, run)
    return summarize(_with_earlier_blocs(idata, fit, places))


def _places_of_nodes(old: DynamicNetwork, new: DynamicNetwork) -> Ints:
    """Where each earlier node stands in the new network, which must carry the earlier one on."""
    cure = "Read the earlier and the new data together, as before; or fit the network anew."
    if (places_among(old.times, new.times) != np.arange(old.n_times)).any():
        raise ValueError(
            f"The network must begin with the fit's {old.n_times} snapshots, {old.times[0]!r} to "
            f"{old.times[-1]!r}; its own are {new.times[0]!r} to {new.times[-1]!r}. {cure}"
        )
    if new.n_times == old.n_times:
        raise ValueError(f"The network has no snapshot after {old.times[-1]!r}: nothing is new.")
    if new.directed != old.directed:
        raise ValueError(f"The fit has `directed={old.directed}`, and the network not. {cure}")
    places = places_among(old.nodes, new.nodes)
    if (places < 0).any():
        raise ValueError(f"The network lacks the fit's node {old.nodes[places.argmin()]!r}. {cure}")
    (time, source, target), values = old.listed()
    moved = DynamicNetwork.from_dyads(
        Dyads(time, places[source], places[target]),
        values,
        nodes=new.nodes,
        times=old.times,
        directed=old.directed,
    )
    for t, name in enumerate(old.times):
        change = (new.snapshot(t) - moved.snapshot(t)).tocoo()
        differs = np.abs(change.data) > 1e-9 * np.abs(old.weights).max(initial=0)
        if differs.any():
            one, other = (new.nodes[end[differs.argmax()]] for end in change.coords)
            raise ValueError(
                f"The earlier snapshot {name!r} differs from the fit's, as in the tie of {one!r} "
                f"and {other!r}. {cure}"
            )
        if (differs := new.present[t, places] != old.present[t]).any():
            raise ValueError(
                f"The earlier snapshot {name!r} differs from the fit's in whether "
                f"{old.nodes[differs.argmax()]!r} is present. {cure}"
            )
    return places


def _same_model(fit: Communities, given: dict[str, Any]) -> dict[str, Any]:
    spec, draws = fit.spec, fit._draws
    if spec.clustering == "none" or "positions" not in draws or "labels" not in draws:
        raise ValueError("An update needs a fit with groups, and its draws. Fit the network anew.")
    needed = {"covariates": spec.covariates, "terms": spec.tables, "uneven_steps": spec.gaps}
    for name, used in needed.items():
        if used and name not in given:
            raise ValueError(f"The fit has `{name}=`. Pass it again, with the new snapshots too.")
    if changed := given.keys() - {*needed, "max_groups"}:
        raise TypeError(f"An update keeps the model. For another `{min(changed)}`, fit anew.")
    model = {name: getattr(spec, name) for name in (*_KEPT, *_SWITCHES)}
    model |= {k: draws[k][0] for k in REPLACEABLE if k in draws and k not in draws.posterior}
    is_open = fit.variational and not {"group_mean", "group_var"} & set(model)
    most = None if is_open else spec.max_groups
    return model | {"family": spec.family.name, "max_groups": most} | given


def _of_chain(fit: Communities, chain: int, places: Ints, network: DynamicNetwork) -> Earlier:
    """A chain's last draw; of a variational start, whose draws share one frame, their mean."""
    draws, values = fit._draws, {}
    end = (chain + 1) * draws.per_chain
    count = min(draws.per_chain, _DRAWS_IN_A_MEAN) if fit.variational else 1
    for name, dims in fit.spec.dims.items():
        if name in draws and name != "transitions":
            drawn = draws[name][end - count : end]
            value = drawn[-1].astype(np.int32) if name == "labels" else drawn.mean(axis=0)
            if "node" in dims:
                axis, blank = dims.index("node"), -1 if name == "labels" else np.nan
                old = np.moveaxis(value, axis, 0)
                new = np.full((network.n_nodes, *old.shape[1:]), blank, old.dtype)
                new[places] = old
                value = np.moveaxis(new, 0, axis)
            values[name] = value
    return values


def _extended(earlier: Earlier, spec: ModelSpec) -> dict[str, Any]:
    """The sampler's start: nodes stay where they were, and new ones join their partners."""
    network, last = spec.network, len(earlier["labels"]) - 1
    rows = np.minimum(np.arange(network.n_times), last)
    labels, positions = earlier["labels"][rows], earlier["positions"][rows].astype(float)
    ties = reduce(add, (abs(network.snapshot(t)) for t in range(last + 1, network.n_times)))
    ties, known = ties + ties.T, np.flatnonzero(labels[-1] >= 0)
    for node in np.flatnonzero(labels[-1] < 0):
        strengths = ties[[node]].toarray()[0, known] + 1e-9
        labels[:, node] = group = np.bincount(labels[-1, known], strengths).argmax()
        positions[:, node] = earlier["group_mean"][group]
    # The distance of two nodes in one place has no gradient.
    jitter = np.random.default_rng(0).normal(0, 0.01 * spec.unit, positions.shape)
    same = {
        name: np.nan_to_num(value)
        for name, value in earlier.items()
        if name in spec.dims and np.shape(value) == spec.shape(name) and "weights" not in name
    }
    return same | {"labels": labels, "positions": positions + jitter}


def _with_earlier_blocs(idata: InferenceData, fit: Communities, places: Ints) -> InferenceData:
    groups = dict(to_groups(idata))
    blocs = np.full(groups["constant_data"]["present"].shape, -1, np.int32)
    blocs[: fit.network.n_times, places] = fit.blocs().to_numpy()
    earlier = xr.Variable(("time", "node"), blocs, {"n_times": fit.network.n_times})
    groups["constant_data"] = groups["constant_data"].assign({EARLIER_BLOCS: earlier})
    priors = {k: v for k, v in fit._draws.posterior.attrs.items() if k.startswith("bloc_")}
    groups["posterior"] = groups["posterior"].assign_attrs(priors)
    return from_groups(groups)
