"""A quick fit of a latent space without groups, in which nodes seldom move: where chains start."""

import warnings
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2

from pymc_hdplpcm.kernels.likelihood import BY_BASELINE, BY_TERMS, Sums
from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.kernels.state import BASELINE, DISPERSION, State
from pymc_hdplpcm.moves.packing import pad_nodes
from pymc_hdplpcm.moves.regression import Regression, is_regression
from pymc_hdplpcm.moves.target import Target

# A layout in the model's few dimensions is easily caught in a knot. It is found in more, and the
# spare ones are squeezed out.
_SPARE_DIMS = 2
_ITERATIONS, _REFIT_EVERY = 300, 10
# Of the fit's priors, in the predictor's unit: a position's spread, and a typical step.
_SPREAD, _STEP = 4.0, 0.4
# The search may visit about this many pairs in all its climbs, within these bounds. In a large
# network half the climbs end in a knot, which no move of the sampler undoes.
_SEARCH_PAIRS, _FEWEST_CLIMBS, _MOST_CLIMBS = 2_400_000, 6, 100
# From this many dimensions on, there is room to undo any knot.
_ROOMY_DIMS = 4
_FRESH_CLIMBS = 8
# Of the hurdle family, as a share of its prior's median.
_LEAST_DISPERSION = 2 / 3
# A sampled pair costs several of the others, so the sample must be this many times as small.
_GAIN_OF_SAMPLING = 6


def find_layout(
    target: Target, start: State, rng: np.random.Generator, given: Collection[str]
) -> State:
    """A layout without knots. In a large network it is sought on a sample of the pairs."""
    spec, network = target.spec, target.spec.network
    if spec.latent_dims >= _ROOMY_DIMS:
        return _climb(target, _scattered(target, start, rng), given)[1]
    n_climbs = np.clip(_SEARCH_PAIRS // target.likelihood.n_pairs, _FEWEST_CLIMBS, _MOST_CLIMBS)
    n_climbs = min(int(n_climbs), network.n_nodes // 2)
    n_sampled = network.present.sum() * spec.controls // 2 + network.weights.size
    if spec.reciprocity or target.likelihood.n_pairs < _GAIN_OF_SAMPLING * n_sampled:
        return _search(target, start, rng, given, n_climbs)
    sampled = Target(replace(spec, likelihood="case_control"), target.declared, target.free)
    return _climb(target, _search(sampled, start, rng, given, n_climbs), given)[1]


def _search(
    target: Target, start: State, rng: np.random.Generator, given: Collection[str], n_climbs: int
) -> State:
    """The best of several climbs. Where they end in different places, the search goes on.

    It then moves a cluster of the best layout, or lets two trade places, and climbs again.
    """
    found = []
    for _ in range(min(n_climbs, _FRESH_CLIMBS)):
        found.append(_climb(target, _scattered(target, start, rng), given))
        if len(found) == 3 and _are_alike(target, rng, [state for _, state in found]):
            n_climbs = 3
            break
    height, best = max(found, key=lambda pair: pair[0])
    for _ in range(n_climbs - len(found)):
        reached, state = _climb(target, _rearranged(target, best, rng), given)
        if reached > height:
            height, best = reached, state
    return best


def k_means(points: Floats, first: Floats) -> tuple[Floats, Ints]:
    """The centres and each point's cluster, from the `first` centres. Some may end up empty."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        return kmeans2(points, first, minit="matrix")


def _scattered(target: Target, start: State, rng: np.random.Generator) -> State:
    """Random positions with spare dimensions, averaged over neighbours so that they follow ties."""
    network = target.spec.network
    strengths = np.maximum(target.spec.family.kernel_values(network), 0) ** 0.5
    ties = sparse.coo_array((strengths, network.ties[1:]), shape=(network.n_nodes,) * 2).tocsr()
    ties = ties + ties.T
    degrees = ties.sum(axis=1)[:, None]
    points = rng.standard_normal((network.n_nodes, target.spec.latent_dims + _SPARE_DIMS))
    for _ in range(4):
        points = 0.3 * degrees * points + ties @ points
        points /= 1.3 * degrees + degrees.mean() / 5 + 1e-9
        points -= points.mean(axis=0)
    points = points / (points.std() + 1e-300) + 0.1 * rng.standard_normal(points.shape)
    positions = np.repeat(pad_nodes(points.T * target.spec.unit)[None], network.n_times, axis=0)
    return _copy(start)._replace(positions=positions)


def _rearranged(target: Target, best: State, rng: np.random.Generator) -> State:
    state, n_nodes = _copy(best), target.spec.network.n_nodes
    positions = state.positions[..., :n_nodes].transpose(0, 2, 1)
    points, n_clusters = positions.mean(axis=0), min(int(rng.integers(3, 13)), n_nodes)
    centres, clusters = k_means(points, rng.permutation(points)[:n_clusters])
    a, b = rng.permutation(n_clusters)[:2]
    kind = rng.random()
    if kind < 0.4:
        normal = rng.standard_normal(points.shape[1])
        heights = (positions[:, clusters == a] - centres[a]) @ normal / (normal @ normal)
        positions[:, clusters == a] -= 2 * heights[..., None] * normal
    else:
        positions[:, clusters == a] += (centres[b] - centres[a]) * (1 if kind < 0.8 else 1.5)
        positions[:, clusters == b] += (centres[a] - centres[b]) * (kind < 0.8)
    return state


def _are_alike(target: Target, rng: np.random.Generator, states: list[State]) -> bool:
    first, second = rng.integers(target.spec.network.n_nodes, size=(2, 2000))
    means = [state.positions.mean(axis=0) for state in states]
    distances = np.array([np.linalg.norm(x[:, first] - x[:, second], axis=0) for x in means])
    return bool(distances.var(axis=0).mean() < 0.01 * distances.var())


def _climb(target: Target, state: State, given: Collection[str]) -> tuple[float, State]:
    """Adam up the posterior, from and in `state`. Returns the height reached, and where."""
    spec, likelihood, unit = target.spec, target.likelihood, target.spec.unit
    n_dims, n_lifted = spec.latent_dims, state.positions.shape[1]
    usual = likelihood.new_sums()
    shape = (*usual.nodes.shape[:2], n_lifted + len(state.node_effects), usual.nodes.shape[3])
    sums = Sums(np.empty(shape), usual.totals)

    positions, baseline = state.positions, state.scalars[BASELINE : BASELINE + 1]
    baseline_mean, baseline_sd = target.priors.intercept
    optimisers = [
        _Adam(positions, unit),
        _Adam(state.node_effects, 0.3 * unit * set(given).isdisjoint(spec.node_effects)),
        _Adam(state.coefficients, 0.3 * target.coefficient_units * target.free_coefficients),
        _Adam(baseline, 0.5 * unit * ("intercept" not in given)),
    ]
    n_iterations = _ITERATIONS if n_lifted > n_dims else _ITERATIONS // 2
    for iteration in range(n_iterations):
        progress = iteration / n_iterations
        if is_regression(target) and iteration % _REFIT_EVERY == 0:
            _refit_weights(target, state, given)
        likelihood.gradient(state, sums)
        by_node, totals = sums.nodes[0], sums.totals[0].sum(axis=0)
        gradients = [
            by_node[:, :n_lifted] + _layout_prior(positions / unit)[1] / unit,
            by_node[:, n_lifted:].sum(axis=0) - 2 * state.node_effects / unit**2,
            totals[BY_TERMS:] - state.coefficients / target.prior_sd(state) ** 2,
            totals[BY_BASELINE] - (baseline - baseline_mean) / baseline_sd**2,
        ]
        for optimiser, gradient in zip(optimisers, gradients, strict=True):
            optimiser.climb(gradient, 0.2 * (1.02 - progress))
        if n_lifted > n_dims and iteration == n_iterations // 3:
            _turn_to_principal_axes(positions[..., : spec.network.n_nodes])
            optimisers[0] = _Adam(positions, unit)
        if iteration > n_iterations // 3:
            positions[:, n_dims:] *= max(1 - 12 * (progress - 1 / 3) ** 3, 0)
    state = state._replace(positions=np.ascontiguousarray(positions[:, :n_dims]))
    return likelihood.logp(state) + _layout_prior(state.positions / unit)[0], state


def _refit_weights(target: Target, state: State, given: Collection[str]) -> None:
    """The slope stays, and the dispersion has a floor. Else a climb fits each weight exactly.

    Chains take very long to leave such a layout, and soon sharpen a blunt one.
    """
    regression = Regression(target, state)
    regression.set_line({"weight_intercept"}.difference(given))
    if "dispersion" not in given:
        least = _LEAST_DISPERSION * np.exp(target.priors.dispersion[0])
        state.scalars[DISPERSION] = max(regression.residual_sd(), least)


def _copy(state: State) -> State:
    return State._make(array.copy() for array in state)


class _Adam:
    """It needs no density. SciPy's L-BFGS-B climbs about as high in two to four times as long."""

    def __init__(self, values: Floats, unit: Floats | float) -> None:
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


def _layout_prior(positions: Floats) -> tuple[float, Floats]:
    """A log density and its gradient: normal positions, and steps with exponential tails."""
    steps = positions[1:] - positions[:-1]
    lengths = np.sqrt((steps**2).sum(axis=1, keepdims=True) + 0.1)
    gradient = positions * -(_SPREAD**-2)
    logp = np.vdot(gradient, positions) / 2 - lengths.sum() / _STEP
    steps /= _STEP * lengths
    gradient[1:] -= steps
    gradient[:-1] += steps
    return float(logp), gradient


def _turn_to_principal_axes(positions: Floats) -> None:
    positions -= positions.mean(axis=(0, 2), keepdims=True)
    axes = np.linalg.eigh(np.einsum("tki,tli->kl", positions, positions))[1][:, ::-1]
    positions[...] = np.einsum("kl,tki->tli", axes, positions)
