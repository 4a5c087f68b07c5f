"""Coordinates that NetCDF has no type for, such as zoned dates and intervals.

They are saved as text, which any reader can use, and an attribute has them as JSON.
"""

import json
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_hdplpcm.spec.encoding import name_from_json, name_to_json

_ATTRIBUTE = "hdplpcm_labels"


def as_text(group: xr.Dataset) -> xr.Dataset:
    for name, coordinate in group.coords.items():
        is_plain = isinstance(coordinate.dtype, np.dtype) and coordinate.dtype.kind != "O"
        if coordinate.ndim != 1 or is_plain:
            continue
        labels = list(coordinate.to_index())
        if not all(isinstance(label, str) for label in labels):
            attrs = coordinate.attrs | {_ATTRIBUTE: json.dumps(list(map(_to_json, labels)))}
            text = np.array(list(map(str, labels)))
            group = group.assign_coords({name: (coordinate.dims, text, attrs)})
    return group


def from_text(group: xr.Dataset) -> xr.Dataset:
    for name, coordinate in group.coords.items():
        if _ATTRIBUTE in (attrs := dict(coordinate.attrs)):
            labels = list(map(_from_json, json.loads(attrs.pop(_ATTRIBUTE))))
            index = pd.Index(labels, tupleize_cols=False)
            group = group.assign_coords({name: (coordinate.dims, index, attrs)})
    return group


def _to_json(label: Any) -> Any:
    if isinstance(label, pd.Interval):
        return {"interval": [_to_json(label.left), _to_json(label.right)], "closed": label.closed}
    if isinstance(label, pd.Period):
        return {"period": label.ordinal, "frequency": label.freqstr}
    if isinstance(label, datetime) and label.tzinfo:
        return name_to_json(label) | {"zone": str(label.tzinfo)}
    return name_to_json(label)


def _from_json(value: Any) -> Any:
    match value:
        case {"interval": [left, right], "closed": closed}:
            return pd.Interval(_from_json(left), _from_json(right), closed)
        case {"period": ordinal, "frequency": frequency}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"zone": zone}:
            with suppress(KeyError, ValueError):  # a zone that is unknown here keeps its offset
                return name_from_json(value).tz_convert(zone)
    return name_from_json(value)
