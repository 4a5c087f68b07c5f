"""The model in the unit of η, so that step lengths and single precision suit any weights."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pymc_hdplpcm.spec import ModelSpec

_OF_ETA = (
    "positions",
    "group_mean",
    "intercept",
    "intercept_offsets",
    "sociality",
    "sender",
    "receiver",
    "dispersion",
    "coefficients",
)


def in_unit(spec: ModelSpec, unit: float) -> ModelSpec:
    """The same model of the weights over `unit`, which only the normal family has other than 1."""
    if unit == 1:
        return spec
    dyads, values = spec.network.listed()
    old: Any = spec.priors
    priors = replace(
        old,
        intercept=(old.intercept[0] / unit, old.intercept[1] / unit),
        mean_var=(old.mean_var[0], old.mean_var[1] / unit**2),
        var_scale=(old.var_scale[0], old.var_scale[1] * unit**2),
        coefficient_sd=old.coefficient_sd / unit,
        sociality_var=(old.sociality_var[0], old.sociality_var[1] / unit**2),
        dispersion=(old.dispersion[0] - math.log(unit), old.dispersion[1]),
    )
    # Rounded as the kernels will, so that the unit leaves no trace.
    network = spec.network.with_dyads(dyads, (values / unit).astype(np.float32))
    tables = tuple(
        table._replace(
            sd=table.sd / unit,
            variance_prior=table.variance_prior
            and (table.variance_prior[0], table.variance_prior[1] / unit**2),
        )
        for table in spec.tables
    )
    return replace(spec, network=network, priors=priors, tables=tables)


def rescaled(spec: ModelSpec, variables: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """The variables of the model whose η is `factor` times as large."""
    powers = dict.fromkeys((*_OF_ETA, *(table.name for table in spec.tables)), 1)
    powers |= {name: 2 for name in variables if name.endswith("_var") or name == "var_scale"}
    return {
        name: values * factor ** powers[name] if name in powers else values
        for name, values in variables.items()
    }
