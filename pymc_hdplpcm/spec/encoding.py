"""A ModelSpec as numeric arrays, so that it travels in an InferenceData's constant data."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.families import FAMILIES
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.spec.priors import Priors
from pymc_hdplpcm.spec.specification import Choice, ModelSpec
from pymc_hdplpcm.terms.columns import Covariate, Kind
from pymc_hdplpcm.terms.custom import TermTable

_OPTIONS = (
    "max_groups",
    "latent_dims",
    "clustering",
    "sociality",
    "persistence",
    "likelihood",
    "controls",
)
# These are written only if they are set, so that other models have the settings that they had in
# the first release, by which checkpoints know them.
_SWITCHES = ("varying_intercept", "reciprocity", "memory")
# An attribute that changes is saved as one more, named (name, _BY_SNAPSHOT), with a list for each
# node. So the format is that of the first release.
_BY_SNAPSHOT = "by snapshot"


def encode(spec: ModelSpec) -> dict[str, tuple[tuple[str, ...], NDArray[Any]]]:
    """Each array with its dimensions. `settings` is JSON as bytes: `pm.Data` holds only numbers."""
    network = spec.network
    changing = [
        ((name, _BY_SNAPSHOT), map(tuple, values.T)) for name, values in network.changing.items()
    ]
    settings: dict[str, Any] = {name: getattr(spec, name) for name in _OPTIONS} | {
        "family": spec.family.name,
        "priors": asdict(spec.priors),
        "covariates": [[term.name, term.kind] for term in spec.covariates],
        "directed": network.directed,
        "nodes": [name_to_json(name) for name in network.nodes],
        "times": [name_to_json(name) for name in network.times],
        "attributes": [
            [name_to_json(name), [name_to_json(value) for value in column]]
            for name, column in (*network.attributes.items(), *changing)
        ],
    }
    settings |= {name: getattr(spec, name) for name in (*_SWITCHES, "gaps") if getattr(spec, name)}
    if spec.priors.offset_var == Priors.offset_var and not spec.varying_intercept:
        del settings["priors"]["offset_var"]
    if not spec.memory:
        del settings["priors"]["memory"], settings["priors"]["memory_var_shape"]
    for name in {"weight_intercept", "weight_slope"}.difference(spec.family.parameters):
        del settings["priors"][name]
    if spec.tables:
        settings["terms"] = [
            table._asdict() | {"columns": [[column.name, column.kind] for column in table.columns]}
            for table in spec.tables
        ]
    if spec.choices:
        settings["choices"] = spec.choices
    dyads, values = network.listed()
    arrays: dict[str, tuple[tuple[str, ...], NDArray[Any]]] = {
        "settings": (("settings_byte",), np.frombuffer(json.dumps(settings).encode(), np.uint8)),
        "present": (("time", "node"), network.present.astype(np.int8)),
        "dyad_index": (("dyad", "dyad_part"), np.stack(dyads, axis=1).astype(np.int32)),
        "dyad_value": (("dyad",), np.nan_to_num(values)),  # a listed 0 is an unobserved dyad
    }
    blocks = {f"term_{index}": table.columns for index, table in enumerate(spec.tables)}
    for stem, columns in ({"covariate": spec.covariates} | blocks).items():
        for index, column in enumerate(columns):
            dims = (f"{stem}_{index}_time", "node", "partner")
            arrays[f"{stem}_{index}"] = (dims[: column.values.ndim], column.values)
    return arrays


def decode(arrays: Mapping[Any, Any]) -> ModelSpec:
    """The inverse of `encode`, from a mapping of names to arrays such as an xarray Dataset."""
    settings = json.loads(np.asarray(arrays["settings"]).astype(np.uint8).tobytes())
    nodes = [name_from_json(name) for name in settings["nodes"]]
    columns = {
        name_from_json(name): [name_from_json(value) for value in column]
        for name, column in settings["attributes"]
    }
    changing = {
        name[0]: pd.DataFrame(columns.pop(name), dtype=object).T
        for name in list(columns)
        if isinstance(name, tuple) and name[1:] == (_BY_SNAPSHOT,)
    }
    values = np.asarray(arrays.get("dyad_value", ()), dtype=float)
    network = DynamicNetwork.from_dyads(
        Dyads(*np.asarray(arrays.get("dyad_index", ())).reshape(-1, 3).T),
        np.where(values == 0, np.nan, values),
        nodes=nodes,
        times=[name_from_json(name) for name in settings["times"]],
        directed=settings["directed"],
        present=np.asarray(arrays["present"]),
        attributes=pd.DataFrame(columns, index=pd.Index(nodes, tupleize_cols=False)),
        changing=changing,
    )
    return ModelSpec(
        network=network,
        priors=Priors(**settings["priors"]),
        family=FAMILIES[settings["family"]],
        covariates=_columns(arrays, "covariate", settings["covariates"]),
        gaps=tuple(settings.get("gaps", ())),
        tables=tuple(
            TermTable(**table | {"columns": _columns(arrays, f"term_{index}", table["columns"])})
            for index, table in enumerate(settings.get("terms", ()))
        ),
        choices=tuple(Choice(*choice) for choice in settings.get("choices", ())),
        **{name: settings[name] for name in _OPTIONS},
        **{name: settings.get(name, False) for name in _SWITCHES},
    )


def _columns(
    arrays: Mapping[Any, Any], stem: str, listed: list[tuple[str, Kind]]
) -> tuple[Covariate, ...]:
    return tuple(
        Covariate(name, kind, np.asarray(arrays[f"{stem}_{index}"], dtype=float))
        for index, (name, kind) in enumerate(listed)
    )


def name_to_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [name_to_json(part) for part in value]
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, date):
        return {"datetime" if isinstance(value, datetime) else "date": value.isoformat()}
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float) else str(value)


def name_from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(name_from_json(part) for part in value)
    if isinstance(value, dict):
        return (
            date.fromisoformat(value["date"])
            if "date" in value
            else pd.Timestamp(value["datetime"])
        )
    return value
