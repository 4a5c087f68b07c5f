"""Start values: a quick dynamic latent space fit, then k-means. They differ between chains."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2, vq

from pymc_hdplpcm.kernels.likelihood import BY_LEVEL, BY_TERMS, Sums
from pymc_hdplpcm.kernels.state import LEVEL, Floats, Ints, State
from pymc_hdplpcm.moves.gibbs import TransitionMove
from pymc_hdplpcm.moves.packing import pad_nodes
from pymc_hdplpcm.moves.target import Chain, Target

# A layout in the model's few dimensions is easily caught in a knot. It is found in more, and the
# spare ones are squeezed out.
_SPARE_DIMS = 2
_ITERATIONS = 300
# Of the quick fit's priors, in the predictor's unit: a position's spread, and a typical step.
_SPREAD, _STEP = 4.0, 0.4
_PAIRS_FOR_ALL_LAYOUTS = 300_000
_MOST_LAYOUTS = 4


def start_chain(
    target: Target, chain: Chain, given: Mapping[str, Any], n_groups: int | None = None
) -> None:
    """Set every variable that is not `given`. Without `n_groups`, their number is random."""
    priors, state, rng = target.priors, chain.state, chain.rng
    defaults = {
        "intercept": priors.intercept[0]
        - np.sum(given.get("coefficients", 0) * target.spec.covariate_moments[0]),
        "dispersion": np.exp(priors.dispersion[0]),
        "blend": rng.uniform(0.75, 0.95),
        "gamma": 1.0,
        "alpha0": 1.0,
        "alpha_kappa": 5.0,
        "rho": 0.8,
        **{f"{name}_var": target.spec.unit**2 / 2 for name in target.spec.node_effects},
    }
    _write(target, state, {**defaults, **given})
    if "positions" not in given:
        n_layouts = np.clip(_PAIRS_FOR_ALL_LAYOUTS // target.likelihood.n_pairs, 1, _MOST_LAYOUTS)
        layouts = [_fit_layout(target, state, rng, given) for _ in range(n_layouts)]
        for array, best in zip(state, max(layouts, key=target.likelihood.logp), strict=True):
            array[...] = best
    positions = target.read(state, ["positions"])["positions"]
    _write(target, state, {**_find_groups(target, positions, rng, given, n_groups), **given})
    if target.is_clustered and not target.weights & set(given):
        TransitionMove(target).run(chain)


def _write(target: Target, state: State, values: Mapping[str, Any]) -> None:
    target.write(state, {name: values[name] for name in values if name in target.spec.dims})


def _fit_layout(
    target: Target, start: State, rng: np.random.Generator, given: Mapping[str, Any]
) -> State:
    """Climb, by Adam, the posterior of a model without groups in which nodes seldom move."""
    spec, likelihood, unit = target.spec, target.likelihood, target.spec.unit
    n_dims, n_lifted = spec.latent_dims, spec.latent_dims + _SPARE_DIMS
    layout = pad_nodes(_smoothed_noise(target, rng, n_lifted).T * unit)
    state = State._make(array.copy() for array in start)
    state = state._replace(positions=np.repeat(layout[None], spec.network.n_times, axis=0))
    usual = likelihood.new_sums()
    shape = (*usual.nodes.shape[:2], n_lifted + len(state.node_effects), usual.nodes.shape[3])
    sums = Sums(np.empty(shape), usual.totals)

    positions, level = state.positions, state.scalars[LEVEL : LEVEL + 1]
    term_units = target.coefficient_sd / target.priors.coefficient_sd * target.free_coefficients
    optimisers = [
        _Adam(positions, unit),
        _Adam(state.node_effects, 0.3 * unit * given.keys().isdisjoint(spec.node_effects)),
        _Adam(state.coefficients, 0.3 * unit * term_units),
        _Adam(level, 0.5 * unit * ("intercept" not in given)),
    ]
    for iteration in range(_ITERATIONS):
        progress = iteration / _ITERATIONS
        likelihood.gradient(state, sums)
        by_node, totals = sums.nodes[0], sums.totals[0].sum(axis=0)
        gradients = [
            by_node[:, :n_lifted] + _layout_prior_gradient(positions / unit) / unit,
            by_node[:, n_lifted:].sum(axis=0) - 2 * state.node_effects / unit**2,
            totals[BY_TERMS:] - state.coefficients / target.coefficient_sd**2,
            totals[BY_LEVEL]
            - (level - target.priors.intercept[0]) / target.priors.intercept[1] ** 2,
        ]
        for optimiser, gradient in zip(optimisers, gradients, strict=True):
            optimiser.climb(gradient, 0.2 * (1.05 - progress))
        if iteration == _ITERATIONS // 3:
            _turn_to_principal_axes(positions[..., : spec.network.n_nodes])
            optimisers[0] = _Adam(positions, unit)
        if iteration > _ITERATIONS // 3:
            positions[:, n_dims:] *= max(1 - 12 * (progress - 1 / 3) ** 3, 0)
    return state._replace(positions=np.ascontiguousarray(positions[:, :n_dims]))


class _Adam:
    def __init__(self, values: Floats, unit: Any) -> None:
        self.values, self.unit, self.count = values, unit, 0
        self.mean, self.square = np.zeros_like(values), np.zeros_like(values)

    def climb(self, gradient: Floats, rate: float) -> None:
        if self.values.size:
            self.count += 1
            self.mean += (gradient - self.mean) / min(self.count, 6)
            self.square += (np.clip(gradient, -1e100, 1e100) ** 2 - self.square) / min(
                self.count, 20
            )
            self.values += rate * self.unit * self.mean / np.sqrt(self.square + 1e-100)


def _smoothed_noise(target: Target, rng: np.random.Generator, n_dims: int) -> Floats:
    """Random coordinates (node, dim), averaged over neighbours so that they follow the ties."""
    network = target.spec.network
    ties = sparse.coo_array(
        (np.maximum(network.weights, 0) ** 0.5, network.ties[1:]), shape=(network.n_nodes,) * 2
    ).tocsr()
    ties = ties + ties.T
    degrees = ties.sum(axis=1)[:, None]
    coordinates = rng.standard_normal((network.n_nodes, n_dims))
    for _ in range(4):
        coordinates = (0.3 * degrees * coordinates + ties @ coordinates) / (
            1.3 * degrees + degrees.mean() / 5 + 1e-9
        )
        coordinates -= coordinates.mean(axis=0)
    return coordinates / (coordinates.std() + 1e-300) + 0.1 * rng.standard_normal(coordinates.shape)


def _layout_prior_gradient(positions: Floats) -> Floats:
    gradient = -positions / _SPREAD**2
    steps = np.diff(positions, axis=0)
    steps /= _STEP * np.sqrt((steps**2).sum(axis=1, keepdims=True) + 0.1)
    gradient[1:] -= steps
    gradient[:-1] += steps
    return gradient


def _turn_to_principal_axes(positions: Floats) -> None:
    positions -= positions.mean(axis=(0, 2), keepdims=True)
    axes = np.linalg.eigh(np.einsum("tki,tli->kl", positions, positions))[1][:, ::-1]
    positions[...] = np.einsum("kl,tki->tli", axes, positions)


def _find_groups(
    target: Target,
    positions: Floats,
    rng: np.random.Generator,
    given: Mapping[str, Any],
    n_groups: int | None,
) -> dict[str, Any]:
    spec, least_var = target.spec, (0.1 * target.spec.unit) ** 2
    if not target.is_clustered:
        moved = np.square(np.diff(positions, axis=0)).sum() / positions.size + least_var
        return {
            "initial_var": positions[0].var() + least_var,
            "step_var": moved,
            "var_scale": moved,
        }
    most = spec.max_groups
    if n_groups is None:
        n_groups = (
            most if spec.clustering == "finite" else int(rng.integers((most + 1) // 2, most + 1))
        )
    labels = (
        np.asarray(given["labels"]) if "labels" in given else _k_means(positions, n_groups, rng)
    )
    if "group_mean" in given and "labels" not in given:
        labels = _nearest(positions, np.asarray(given["group_mean"], dtype=float))

    sizes = np.bincount(labels.ravel(), minlength=most)
    mean_var = np.square(positions).mean() + least_var
    means = np.zeros((most, spec.latent_dims))
    np.add.at(means, labels, positions)
    means /= np.maximum(sizes, 1)[:, None]
    means[sizes == 0] = rng.normal(0, mean_var**0.5, means[sizes == 0].shape)
    variance = np.square(positions - means[labels]).mean() + least_var
    return {
        "labels": labels,
        "group_mean": means,
        "group_var": np.full(most, variance),
        "mean_var": mean_var,
        "var_scale": 2 * variance,
        "global_weights": (sizes + 1) / (sizes + 1).sum(),
    }


def _k_means(positions: Floats, n_groups: int, rng: np.random.Generator) -> Ints:
    """Longitudinal k-means over whole paths, then refined so that nodes may change group."""
    n_times, n_nodes, n_dims = positions.shape
    n_groups = min(n_groups, n_nodes)
    paths = positions.transpose(1, 0, 2).reshape(n_nodes, -1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        first = paths[rng.choice(n_nodes, n_groups, replace=False)]
        centres = kmeans2(paths, first, minit="matrix")[0].reshape(n_groups, n_times, n_dims)
        first = centres[np.arange(n_groups), rng.integers(n_times, size=n_groups)]
        return _nearest(positions, kmeans2(positions.reshape(-1, n_dims), first, minit="matrix")[0])


def _nearest(positions: Floats, means: Floats) -> Ints:
    return vq(positions.reshape(-1, means.shape[1]), means)[0].reshape(positions.shape[:2])
