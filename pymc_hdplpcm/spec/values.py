"""Values that a user gives for the model's variables: fixed ones, and start values."""

from collections.abc import Mapping
from difflib import get_close_matches
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pymc_hdplpcm.spec.specification import ModelSpec, specify
from pymc_hdplpcm.terms.columns import is_symbolic as is_symbolic

_POSITIVE = (
    "gamma",
    "alpha0",
    "alpha_kappa",
    "mean_var",
    "var_scale",
    "group_var",
    "dispersion",
    "sociality_var",
    "sender_var",
    "receiver_var",
    "intercept_offsets_var",
)
_WEIGHTS = ("global_weights", "initial_weights", "transitions")
# The parameters for which a user may pass a number, or a PyMC variable of their own.
REPLACEABLE = (
    "intercept",
    "blend",
    "memory",
    "rho",
    "group_mean",
    "coefficients",
    "weight_intercept",
    "weight_slope",
    *_POSITIVE,
)


def specify_with_parameters(
    network: Any, options: Mapping[str, Any]
) -> tuple[ModelSpec, dict[str, Any]]:
    """The specification, and the parameters among `options`: checked arrays, or PyMC variables."""
    known = [*list(signature(specify).parameters)[1:], *REPLACEABLE]
    for name in options.keys() - set(known):
        hint = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name, known, 1))
        raise TypeError(f"There is no option {name!r}.{hint}")
    switches, given = split_options(options)
    spec = specify(network, **switches)
    return spec, {name: checked_value(spec, name, value) for name, value in given.items()}


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of `specify`, and the parameters. A value for `memory` also switches it on."""
    switches = {k: v for k, v in options.items() if k not in REPLACEABLE}
    parameters = {k: v for k, v in options.items() if k in REPLACEABLE and v is not None}
    if "memory" in parameters:
        is_switch = isinstance(parameters["memory"], bool | np.bool_)
        switches["memory"] = parameters.pop("memory") if is_switch else True
    if switches.get("memory") and "blend" in parameters:
        raise ValueError("`memory` takes the place of `blend`. Leave one of them out.")
    return switches, parameters


def checked_value(spec: ModelSpec, name: str, value: Any) -> Any:
    """`value` as an array of the variable's shape, if it lies in the variable's support."""
    if name not in spec.dims:
        raise ValueError(f"This model has no variable {name!r}; it has {', '.join(spec.dims)}.")
    shape = spec.shape(name)
    wanted = f"an array of shape {shape} {spec.dims[name]}" if shape else "a single number"
    if is_symbolic(value):
        fits = zip(value.type.shape[::-1], shape[::-1], strict=False)
        if value.ndim > len(shape) or any(size not in (None, 1, need) for size, need in fits):
            raise ValueError(f"`{name}` must be {wanted}; got shape {value.type.shape}.")
        return value
    try:
        array = np.broadcast_to(np.asarray(value, dtype=float), shape)
    except (TypeError, ValueError) as error:
        raise ValueError(f"`{name}` must be {wanted}; got {value!r}.") from error
    valid, support = _support(spec, name, array)
    if not (np.isfinite(array).all() and np.all(valid)):
        raise ValueError(f"`{name}` must be {support}; got {value!r}.")
    return array.astype(np.int64 if name == "labels" else float)


def _support(spec: ModelSpec, name: str, array: NDArray[np.float64]) -> tuple[ArrayLike, str]:
    if name in _POSITIVE or name.endswith("_var"):
        return array > 0, "above zero"
    if name == "blend":
        return 0 <= array <= 1, "from 0 to 1"
    if name in ("rho", "memory"):
        return 0 <= array < 1, "at least 0 and under 1"
    if name == "labels":
        return np.isin(array, range(spec.max_groups)), "whole numbers from 0 to max_groups - 1"
    if name in _WEIGHTS:
        return (array > 0).all() and np.allclose(array.sum(axis=-1), 1), "positive and sum to 1"
    return True, "finite"
