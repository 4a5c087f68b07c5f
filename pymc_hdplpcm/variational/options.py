"""Which of a model's options are left to choose, and which ones the variational fit can take."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.factors import Doubles
from pymc_hdplpcm.network import DynamicNetwork, as_network
from pymc_hdplpcm.spec import ModelSpec, specification
from pymc_hdplpcm.spec.priors import Priors
from pymc_hdplpcm.spec.specification import Choice
from pymc_hdplpcm.spec.values import (
    checked_value,
    is_symbolic,
    specify_with_parameters,
    split_options,
)
from pymc_hdplpcm.spec.weights import choose_family

MOST_GROUPS = 5000
# With covariates every observed dyad is listed, so memory grows with the square of the nodes.
MOST_DYADS_WITH_COVARIATES = 20_000_000
# The options that are on or off, and what a choice calls them.
SWITCHES = {
    "persistence": "a term for the tie before changes",
    "reciprocity": "a term for the reverse tie changes",
    "sociality": "node effects change",
    "varying_intercept": "offsets by snapshot change",
}
_BY_GROUP = {"group_mean", "group_var"}
_OPEN = ("family", "latent_dims", *SWITCHES, "max_groups", "blend")


class OpenModel(NamedTuple):
    """A model with the choices that need no trial, its fixed values, and the open options."""

    spec: ModelSpec
    fixed: dict[str, Any]
    priors: Priors | str | None
    left_open: list[str]


def open_model(network: Any, options: Mapping[str, Any], auto: bool) -> OpenModel:
    """Check the options, and give their notices. `max_groups` is open even without `auto`."""
    given = _given(options)
    wanted = _OPEN if auto else ("latent_dims",) * leaves_dimensions_open(options)
    left_open = [name for name in dict.fromkeys((*wanted, "max_groups")) if name not in given]
    network, (switches, fixed) = as_network(network), split_options(given)
    most = switches.get("max_groups", 1)
    specification.require_count("max_groups", most, 1)
    if most > MOST_GROUPS:
        raise ValueError(f"`max_groups` can be at most {MOST_GROUPS:,}; got {most:,}.")

    checked = switches | ({"latent_dims": 1} if "latent_dims" in left_open else {})
    checked |= {"max_groups": 1} if most > specification.MOST_GROUPS else {}
    choices = [_family_for(network, given)] if "family" in left_open else []
    checked |= {choice.option: choice.value for choice in choices}
    # Where the choice drops the weights, its reason says so in place of a notice.
    drops = choices and checked["family"] == "bernoulli" and (network.weights > 0).all()
    spec = specify_with_parameters(network.binarize() if drops else network, checked)[0]
    spec = replace(spec, network=network, max_groups=int(given.get("max_groups", spec.max_groups)))

    moot = _moot(spec, given)
    if "reciprocity" in set(left_open) - moot:
        choices += _against_reciprocity(spec)
    moot |= {choice.option for choice in choices}
    left_open = [name for name in left_open if name not in moot]
    return OpenModel(replace(spec, choices=tuple(choices)), fixed, given.get("priors"), left_open)


def leaves_dimensions_open(options: Mapping[str, Any]) -> bool:
    return isinstance(options.get("latent_dims"), str) and options["latent_dims"] == "auto"


def specify_chosen(
    network: Any, options: Mapping[str, Any], choices: Iterable[Choice]
) -> tuple[ModelSpec, dict[str, Any]]:
    """As `specify_with_parameters`, with those of the `choices` that the `options` leave open."""
    given, by_option = _given(options), {choice.option: choice for choice in choices}
    order = (*_OPEN, "memory", "priors")
    made = tuple(by_option[name] for name in order if name in by_option and name not in given)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `open_model` gave the notices
        chosen = {choice.option: choice.value for choice in made}
        spec, parameters = specify_with_parameters(network, given | chosen)
    return replace(spec, choices=made), parameters


def with_options(
    spec: ModelSpec, chosen: Mapping[str, Any], priors: Priors | str | None
) -> ModelSpec:
    spec = replace(spec, **{name: chosen[name] for name in SWITCHES if name in chosen})
    return spec.with_dimensions(chosen.get("latent_dims", spec.latent_dims), priors)


def held_values(spec: ModelSpec, fixed: Mapping[str, Any]) -> dict[str, Doubles]:
    return {name: checked_value(spec, name, value) for name, value in fixed.items()}


def stand_in(model: OpenModel) -> OpenModel:
    """The nearest model that the variational fit takes, to choose for the sampler and start it."""
    spec = replace(model.spec, clustering="hdp", likelihood="exact", gaps=())
    if model.spec.clustering == "none":
        spec = replace(spec, max_groups=specification.usual_max_groups(spec.network.n_nodes))
    if _has_too_many_dyads(spec):
        spec = replace(spec, covariates=(), tables=())
    kept = spec.dims.keys() - _BY_GROUP
    fixed = {k: v for k, v in model.fixed.items() if k in kept and not is_symbolic(v)}
    return model._replace(spec=spec, fixed=fixed)


def taken_whole(model: OpenModel) -> OpenModel:
    """For the variational fit itself, which refuses what it could only leave to a `stand_in`."""
    spec = model.spec
    for name, value in model.fixed.items():
        if is_symbolic(value):
            raise refusal(f"a PyMC variable as `{name}`")
    for name, taken in {"clustering": "hdp", "likelihood": "exact"}.items():
        if getattr(spec, name) != taken:
            raise refusal(f"`{name}={getattr(spec, name)!r}`")
    if spec.gaps:
        raise refusal("`uneven_steps`")
    if _has_too_many_dyads(spec):
        most = f"{MOST_DYADS_WITH_COVARIATES:,} observed dyads"
        raise refusal(f"`{'covariates' if spec.covariates else 'terms'}` with over {most}")
    if "latent_dims" in model.left_open and "group_mean" in model.fixed:
        raise ValueError("With `group_mean`, give `latent_dims` too.")
    held_values(spec, model.fixed)
    if _BY_GROUP & model.fixed.keys():  # then every group has a factor, and their number stays
        return model._replace(left_open=[k for k in model.left_open if k != "max_groups"])
    return model


def refusal(what: str) -> ValueError:
    return ValueError(
        f"The variational fit cannot take {what}. Leave it out, or sample with `method='mcmc'`."
    )


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    left_out = {"latent_dims"} if leaves_dimensions_open(options) else set()
    return {k: v for k, v in options.items() if v is not None and k not in left_out}


def _has_too_many_dyads(spec: ModelSpec) -> bool:
    has_columns = bool(spec.covariates or spec.tables)
    return has_columns and spec.network.n_observed > MOST_DYADS_WITH_COVARIATES


def _moot(spec: ModelSpec, given: Mapping[str, Any]) -> set[str]:
    """The options that the network or the given ones settle."""
    moot = set() if spec.network.directed else {"reciprocity"}
    if spec.network.n_times == 1:
        moot |= {"blend", "varying_intercept", "persistence"}
    if spec.clustering == "none":
        moot |= {"blend", "max_groups"}
    if "priors" in given or spec.memory:
        moot |= {"blend"}
    if np.ndim(given.get("group_mean", 0)) > 1 or np.ndim(given.get("group_var", 0)):
        moot |= {"max_groups"}
    return moot


def _family_for(network: DynamicNetwork, given: Mapping[str, Any]) -> Choice:
    if given.get("reciprocity") and not network.is_binary:
        return Choice("family", "bernoulli", "`reciprocity=True` takes ties without their weights")
    return choose_family(network)


def _against_reciprocity(spec: ModelSpec) -> list[Choice]:
    if not spec.family.is_binary:
        reason = f"the {spec.family.name} family has no joint law for a tie and its reverse"
    elif spec.likelihood != "exact":
        reason = "the case-control likelihood samples a tie and its reverse apart"
    else:
        return []
    return [Choice("reciprocity", False, reason)]
