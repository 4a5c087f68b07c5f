"""Which of the model's options the variational fit takes, and which it is left to choose."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pymc_hdplpcm.choosing import before_trials, family_for, ruled_out
from pymc_hdplpcm.kernels.factors import Doubles
from pymc_hdplpcm.network import as_network
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.spec import ModelSpec, specification
from pymc_hdplpcm.spec.priors import Priors
from pymc_hdplpcm.spec.values import (
    REPLACEABLE,
    checked_value,
    is_symbolic,
    specify_with_parameters,
    split_options,
)

MOST_GROUPS = 5000
# The terms that it takes, and what a choice calls them.
SWITCHES = {
    "persistence": "a term for the tie before changes",
    "reciprocity": "a term for the reverse tie changes",
    "sociality": "node effects change",
    "varying_intercept": "offsets by snapshot change",
}
_TAKEN = ("family", "max_groups", "latent_dims", "priors", *SWITCHES, "controls", *REPLACEABLE)
_OF_THE_SAMPLER = (
    "tune",
    "thin",
    "moves",
    "max_memory",
    "initvals",
    "checkpoint",
    "executor",
    "mp_ctx",
)
_ONLY = {"clustering": ("hdp",), "likelihood": ("exact",)}


def open_model(
    network: Any, options: Mapping[str, Any], auto: bool
) -> tuple[ModelSpec, dict[str, Any], list[str]]:
    """The model with the choices that need no trial, its fixed values, and the open options."""
    given = {name: value for name, value in options.items() if value is not None}
    wanted = ["latent_dims", *SWITCHES, "blend"] if auto else []
    if isinstance(given.get("latent_dims"), str) and given["latent_dims"] == "auto":
        del given["latent_dims"]
        wanted = wanted or ["latent_dims"]
    left_open = [name for name in (*wanted, "max_groups") if name not in given]
    given, fixed = split_options(given)
    most = given.get("max_groups", 1)
    specification.require_count("max_groups", most, 1)
    if most > MOST_GROUPS:
        raise ValueError(f"`max_groups` can be at most {MOST_GROUPS:,}; got {most:,}.")
    # The sampler's own limit is lower.
    checked = {"max_groups": 1} if "max_groups" in given else {}
    checked |= {"latent_dims": 1} if "latent_dims" in left_open else {}
    if auto and "family" not in given:
        network = as_network(network)
        family = (family_for(network, given),)
        spec = replace(before_trials(network, given | checked, family), choices=family)
    else:
        spec = specify_with_parameters(network, given | checked)[0]
    _refuse_the_rest(given | fixed)
    moot = {"blend", "varying_intercept", "persistence"} if spec.network.n_times == 1 else set()
    moot |= set() if spec.network.directed else {"reciprocity"}
    if "reciprocity" in set(left_open) - moot:
        spec = replace(spec, choices=spec.choices + ruled_out(spec))
    moot |= {choice.option for choice in spec.choices}
    moot |= {"blend"} if "priors" in given or spec.memory else set()
    moot |= {"max_groups"} if "group_mean" in fixed or "group_var" in fixed else set()
    if "latent_dims" in left_open and "group_mean" in fixed:
        raise ValueError("With `group_mean`, give `latent_dims` too.")
    left_open = [name for name in left_open if name not in moot]
    return replace(spec, max_groups=int(given.get("max_groups", spec.max_groups))), fixed, left_open


def with_options(
    spec: ModelSpec, chosen: Mapping[str, Any], priors: Priors | str | None
) -> ModelSpec:
    spec = spec.with_dimensions(chosen.get("latent_dims", spec.latent_dims), priors)
    return replace(spec, **{name: chosen[name] for name in SWITCHES if name in chosen})


def held_values(spec: ModelSpec, fixed: Mapping[str, Any]) -> dict[str, Doubles]:
    return {name: checked_value(spec, name, value) for name, value in fixed.items()}


def refuse_sampling_options(run: RunOptions) -> None:
    for name in _OF_THE_SAMPLER:
        if getattr(run, name) != getattr(RunOptions, name):
            raise _refusal(f"`{name}`")


def _refusal(what: str) -> ValueError:
    return ValueError(
        f"The variational fit cannot take {what}. Leave it out, or sample with `method='mcmc'`."
    )


def _refuse_the_rest(options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if is_symbolic(value):
            raise _refusal(f"a PyMC variable as `{name}`")
        if name in _ONLY and value not in _ONLY[name]:
            raise _refusal(f"`{name}={value!r}`")
        is_off = value is False or (isinstance(value, Mapping | list | tuple) and not value)
        if not (is_off or name in _TAKEN or name in _ONLY):
            raise _refusal(f"`{name}`")
