"""The starts' draws as an InferenceData, with the names and dimensions of a sampled one."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from pymc_hdplpcm._compat import InferenceData, from_groups
from pymc_hdplpcm.spec.encoding import encode
from pymc_hdplpcm.spec.observations import observed_data
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.ascent import CAREFUL
from pymc_hdplpcm.variational.draws import draw_variables

_COORDINATES, _FEWEST_DRAWS, _MOST_DRAWS = 25e6, 4, 50  # the first over all starts' draws


def as_inference_data(
    starts: list[Approximation],
    n_draws: int | None,
    stopped_by: str,
    mapper: Callable[..., Iterable[Any]],
) -> InferenceData:
    problem = starts[0].problem
    spec, shape = problem.model, problem.model.shape("positions")
    fitting = _COORDINATES / (len(starts) * math.prod(shape))
    n_draws = n_draws or int(np.clip(fitting, _FEWEST_DRAWS, _MOST_DRAWS))
    positions = np.empty((len(starts), n_draws, *shape), np.float32)
    logps = np.array(list(mapper(lambda start: start.expected_logp(CAREFUL), starts)))
    bounds = logps + [start.bound_of_priors() for start in starts]
    drawn = list(mapper(draw_variables, starts, positions))
    posterior = {name: np.array([each[name] for each in drawn]) for name in drawn[0]}
    posterior["positions"] = positions
    stats = {"bound": bounds, "network_logp": logps}

    dims = spec.dims | {"n_groups": ("time",)}
    coords = spec.coords | {"chain": np.arange(len(starts)), "draw": np.arange(n_draws)}

    def dataset(variables: Mapping[str, tuple[tuple[str, ...], Any]]) -> xr.Dataset:
        used = dict.fromkeys(dim for names, _ in variables.values() for dim in names)
        created = {"created_at": datetime.now(UTC).isoformat()}
        return xr.Dataset(variables, {dim: coords[dim] for dim in used if dim in coords}, created)

    by_draw = ("chain", "draw")
    attrs = {"method": "variational"} | ({"stopped_by": stopped_by} if stopped_by else {})
    return from_groups(
        {
            "posterior": dataset(
                {
                    name: ((*by_draw, *dims[name]), posterior[name])
                    for name in dims
                    if name in posterior
                }
            ).assign_attrs(attrs),
            "sample_stats": dataset(
                {name: (by_draw, x[:, None].repeat(n_draws, axis=1)) for name, x in stats.items()}
            ),
            "observed_data": observed_data(spec),
            "constant_data": dataset(
                encode(spec) | {name: (dims[name], x) for name, x in problem.fixed.items()}
            ),
        }
    )
