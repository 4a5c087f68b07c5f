"""Independent draws from an approximation, as the model's variables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from pymc_hdplpcm.kernels.factors import Doubles
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.paths import draw_paths
from pymc_hdplpcm.variational.units import rescaled

_SMALLEST_WEIGHT = 1e-100


def draw_variables(approximation: Approximation, positions: NDArray[np.float32]) -> dict[str, Any]:
    """(draw, ...) arrays by name. The positions, which can be large, go into the given array.

    The transitions are left out: they follow from the labels and the weights.
    """
    n_draws, problem = len(positions), approximation.problem
    places, rng = problem.places, approximation.rng
    labels = draw_paths(approximation.paths, places, positions, rng)
    present, most = problem.spec.network.present, problem.spec.max_groups
    cells = np.arange(n_draws * len(present)).reshape(n_draws, -1, 1) * most + labels
    sizes = np.bincount(cells[:, present].ravel(), minlength=n_draws * len(present) * most)
    drawn = {
        "labels": labels,
        "n_groups": np.count_nonzero(sizes.reshape(n_draws, -1, most), axis=2),
        **_draw_groups(approximation, n_draws),
        **_draw_weights(approximation, labels),
    }
    predictor = approximation.predictor
    drawn["intercept"] = rng.normal(predictor.baseline, predictor.baseline_var**0.5, n_draws)
    for name, effects in predictor.effects.items():
        values = rng.normal(effects.mean, np.sqrt(effects.var), (n_draws, effects.mean.size))
        drawn[name] = values[:, places] if name in predictor.sides else values
        drawn[f"{name}_var"] = np.full(n_draws, effects.spread)
    drawn |= approximation.scalars.draws(n_draws, rng)
    drawn["intercept"] -= problem.centre_shift(drawn)
    positions *= problem.unit
    free = {name: values for name, values in drawn.items() if name not in problem.held}
    return rescaled(problem.model, free, problem.unit)


def _draw_groups(approximation: Approximation, n_draws: int) -> dict[str, Doubles]:
    """The groups that the approximation has no factor for come from their prior."""
    groups, rng = approximation.groups, approximation.rng
    spare = 0, approximation.problem.spec.max_groups - len(groups.mean)
    mean = np.pad(groups.mean, (spare, (0, 0)))
    sd = np.sqrt(np.pad(groups.mean_spread, spare, constant_values=groups.mean_var))
    shape = np.pad(groups.shape, spare, constant_values=groups.priors.group_var_shape)
    scale = np.pad(groups.scale, spare, constant_values=groups.var_scale / 2)
    blend_sd = groups.blend_precision**-0.5
    low, high = ndtr((np.array([0, 1]) - groups.blend) / blend_sd)
    blend = np.clip(groups.blend + blend_sd * ndtri(rng.uniform(low, high, n_draws)), 0, 1)
    return {
        "group_mean": rng.normal(mean, sd[:, None], (n_draws, *mean.shape)),
        "group_var": scale / rng.gamma(shape, size=(n_draws, len(shape))),
        "mean_var": np.full(n_draws, groups.mean_var),
        "var_scale": np.full(n_draws, groups.var_scale),
        **({"memory": 1 - blend} if groups.has_memory else {"blend": blend}),
    }


def _draw_weights(approximation: Approximation, labels: NDArray[np.int16]) -> dict[str, Doubles]:
    weights, most = approximation.weights, approximation.problem.spec.max_groups
    spare = most - len(weights.weights)
    rest = max(1 - weights.weights.sum(), _SMALLEST_WEIGHT) / max(spare, 1)
    shares = np.pad(weights.weights, (0, spare), constant_values=rest)
    counts = np.array([np.bincount(first, minlength=most) for first in labels[:, 0]])
    gammas = approximation.rng.gamma(weights.values["alpha0"] * shares + counts) + _SMALLEST_WEIGHT
    return {
        **{name: np.full(len(labels), value) for name, value in weights.values.items()},
        "global_weights": np.tile(shares / shares.sum(), (len(labels), 1)),
        "initial_weights": gammas / gammas.sum(axis=1, keepdims=True),
    }
