"""What `auto` chose for the run in a checkpoint, so that it goes on with its own model."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pymc_hdplpcm.sampling.archive import Header, holds_run, read_header
from pymc_hdplpcm.sampling.identity import digest_of
from pymc_hdplpcm.spec.specification import Choice
from pymc_hdplpcm.spec.values import is_symbolic, specify_with_parameters

RECALLED = "as in the checkpoint that this run went on from"
# Where a checkpoint records no choices, `auto` could choose the first of these and not the second.
_CHOSEN = ("latent_dims", "sociality", "varying_intercept", "max_groups")
_DEFAULTS: dict[str, str | bool] = {
    "family": "bernoulli",
    "persistence": False,
    "reciprocity": False,
}


def recall_choices(
    path: str | os.PathLike[str], prefix: str, network: Any, options: Mapping[str, Any]
) -> tuple[Choice, ...]:
    """Those of the network with this `prefix`; none if no run is saved at `path`."""
    if not holds_run(path := Path(path).expanduser()):
        return ()
    header = read_header(path)
    if header["version"] == 1:  # there was no `auto`
        return ()
    if "choices" in header:
        return tuple(Choice(*choice) for choice in header["choices"].get(prefix, ()))
    identity = {name.removeprefix(prefix): value for name, value in header["identity"].items()}
    values = _DEFAULTS | {name: identity.get(name, False) for name in _CHOSEN}
    given = {k: v for k, v in options.items() if v is not None and k not in _CHOSEN}
    values |= _held_blend(identity, network, values | given)
    return tuple(Choice(name, value, RECALLED) for name, value in values.items())


def _held_blend(identity: Header, network: Any, options: Mapping[str, Any]) -> dict[str, float]:
    """Only a digest of the fixed values is saved, but a blend was held at whole hundredths."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit gives the notices
            given = specify_with_parameters(network, options)[1]
    except ValueError:  # it is the run of another model, as the fit will say
        return {}
    fixed = {name: value for name, value in given.items() if not is_symbolic(value)}
    for blend in np.arange(101) / 100:
        if digest_of(fixed | {"blend": blend}) == identity.get("fixed parameters"):
            return {"blend": float(blend)}
    return {}
