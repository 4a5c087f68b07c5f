"""What a run is of. A checkpoint serves only a run with the same identity."""

import hashlib
import json
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import ancestors

from pymc_hdplpcm.sampling.archive import Header
from pymc_hdplpcm.sampling.assignment import Assignment, methods_of
from pymc_hdplpcm.sampling.contents import Contents
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.spec.encoding import encode
from pymc_hdplpcm.steps.declaration import declaration_of
from pymc_hdplpcm.steps.variables import NetworkVariables, factors_of


def identify(
    contents: Contents, options: RunOptions, seeds: NDArray[np.int64], steps: Assignment
) -> Header:
    """JSON values, by the names that an error gives."""
    step = None if steps.is_sweep_alone else steps.step
    identity: Header = {
        "chains": options.chains,
        "tune": options.tune,
        "thin": options.n_sweeps,
        "moves": options.moves,
        "random_seed": None if options.random_seed is None else seeds.tolist(),
        "your own variables": _digest_of_others(contents),
        "your own initvals": contents.own_starts and digest_of(contents.own_starts),
        "steps": step and [[type(m).__name__, [v.name for v in m.vars]] for m in methods_of(step)],
        "options of steps": options.step_options,
    }
    for network, starts in zip(contents.networks, contents.starts, strict=True):
        described = _describe(network) | {"initvals": digest_of(starts)}
        identity |= {network.prefix + name: value for name, value in described.items()}
    return json.loads(json.dumps(identity, default=_without_addresses))


def _describe(network: NetworkVariables) -> Header:
    arrays = {name: array for name, (_, array) in encode(network.spec).items()}
    settings = json.loads(arrays.pop("settings").tobytes())
    names = {key: settings.pop(key) for key in ("nodes", "times", "directed")}
    covariates = {name: arrays.pop(name) for name in list(arrays) if "covariate" in name}
    return {k: v for k, v in settings.items() if k not in ("attributes", "choices")} | {
        "network": digest_of(arrays, names),
        "covariates": digest_of(covariates, settings["covariates"]),
        "fixed parameters": digest_of(network.fixed_values()),
    }


def _digest_of_others(contents: Contents) -> str | None:
    """Of the operations and numbers in the graphs that the user added, and of what they observe."""
    model = contents.model
    ours = [factor for factor in factors_of(model) if declaration_of(factor)]
    added = [factor for factor in factors_of(model) if not declaration_of(factor)]
    observed = [rv for rv in model.observed_RVs if rv.name.rpartition("::")[2] != "ties"]
    outputs = [*added, *contents.others, *(model.rvs_to_values[rv] for rv in observed)]
    if not outputs:
        return None
    places = {variable: place for place, variable in enumerate(ancestors(outputs, blockers=ours))}
    lines = [
        [
            variable.name,
            variable.owner and _without_addresses(variable.owner.op),
            variable.owner and [places.get(parent) for parent in variable.owner.inputs],
        ]
        for variable in places
    ]
    numbers = {str(place): _numbers_in(variable) for variable, place in places.items()}
    return digest_of({place: array for place, array in numbers.items() if array is not None}, lines)


def _numbers_in(variable: Variable) -> NDArray[np.generic] | None:
    value = variable.data if isinstance(variable, Constant) else None
    value = variable.get_value(borrow=True) if isinstance(variable, SharedVariable) else value
    return np.asarray(value) if isinstance(value, np.ndarray | np.generic | int | float) else None


def _without_addresses(value: object) -> str:
    return re.sub(r"0x[0-9a-fA-F]+", "", str(value))


def digest_of(arrays: Mapping[str, ArrayLike], extra: object = None) -> str:
    digest = hashlib.sha256(json.dumps(extra).encode())
    for name in sorted(arrays):
        array = np.ascontiguousarray(arrays[name])
        content = _without_addresses(array).encode() if array.dtype == object else array.tobytes()
        digest.update(name.encode() + content)
    return digest.hexdigest()
