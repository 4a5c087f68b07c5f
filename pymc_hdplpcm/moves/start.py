"""Start values: a quick dynamic latent space fit, then k-means. They differ between chains."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.cluster.vq import vq

from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.kernels.state import State
from pymc_hdplpcm.moves.franchise import TransitionMove
from pymc_hdplpcm.moves.positions import PositionMove
from pymc_hdplpcm.moves.quick_fit import find_layout, k_means
from pymc_hdplpcm.moves.ridge import RidgeMove
from pymc_hdplpcm.moves.target import Chain, Target

_LOOSENING_SWEEPS, _RIDGE_STEPS = 20, 100
# In a larger network, the spare pieces into which k-means cuts a group take long to drain.
_MOST_NODES_IN_PIECES = 400


def start_chain(target: Target, chain: Chain, given: Mapping[str, Any]) -> None:
    """Set every variable that is not `given`. The number of groups is random."""
    priors, state, rng = target.priors, chain.state, chain.rng
    family, network = target.spec.family, target.spec.network
    defaults = {
        "intercept": priors.intercept[0]
        - np.sum(given.get("coefficients", 0) * target.spec.covariate_moments[0]),
        **dict(zip(family.parameters, family.typical_parameters(network), strict=False)),
        "dispersion": np.exp(priors.dispersion[0]),
        "blend": rng.uniform(0.75, 0.95),
        "memory": 0.5,
        "gamma": 1.0,
        "alpha0": 1.0,
        "alpha_kappa": 5.0,
        "rho": 0.8,
        **{name: target.spec.unit**2 / 2 for name in target.spec.tie_dims if name.endswith("_var")},
    }
    _write(target, state, {**defaults, **given})
    if "positions" not in given:
        for array, best in zip(state, find_layout(target, state, rng, given), strict=True):
            array[...] = best
    positions = target.read(state, ["positions"])["positions"]
    _write(target, state, {**_find_groups(target, positions, rng, given), **given})
    if target.is_clustered and not target.weights & set(given):
        TransitionMove(target).run(chain)
    if "positions" not in given:
        # The climb barely moves along the ridge of the hurdle family, and so ends on a wrong scale.
        if (ridge := RidgeMove(target.holding(given))).updates:
            scratch = Chain(state, rng)
            for _ in range(_RIDGE_STEPS):
                ridge.run(scratch)
        # An optimised path is smoother than any draw. Left so, it would pull the blend to zero,
        # where groups no longer attract their members and a chain can stay for long.
        loosen, scratch = PositionMove(target), Chain(state, rng)
        for _ in range(_LOOSENING_SWEEPS):
            loosen.run(scratch)


def _write(target: Target, state: State, values: Mapping[str, Any]) -> None:
    target.write(state, {name: values[name] for name in values if name in target.spec.dims})


def _find_groups(
    target: Target,
    positions: Floats,
    rng: np.random.Generator,
    given: Mapping[str, Any],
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
    # Some are left empty, so that a chain that uses all of its groups has gone there itself.
    n_groups = int(rng.integers((most + 1) // 2, most - most // 6 + 1))
    n_groups = most if spec.clustering == "finite" else n_groups
    labels = (
        np.asarray(given["labels"])
        if "labels" in given
        else _cluster_paths(positions, n_groups, rng)
    )
    is_large = spec.clustering == "hdp" and spec.network.n_nodes > _MOST_NODES_IN_PIECES
    if is_large and "labels" not in given:
        labels = _join_pieces(positions, labels, least_var)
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
        "var_scale": 2 * variance * (target.priors.group_var_shape if spec.memory else 1),
        "global_weights": (sizes + 1) / (sizes + 1).sum(),
    }


def _cluster_paths(positions: Floats, n_groups: int, rng: np.random.Generator) -> Ints:
    """Longitudinal k-means over whole paths, then refined so that nodes may change group."""
    n_times, n_nodes, n_dims = positions.shape
    n_groups = min(n_groups, n_nodes)
    paths = positions.transpose(1, 0, 2).reshape(n_nodes, -1)
    centres = k_means(paths, rng.permutation(paths)[:n_groups])[0].reshape(-1, n_times, n_dims)
    first = centres[np.arange(n_groups), rng.integers(n_times, size=n_groups)]
    return _nearest(positions, k_means(positions.reshape(-1, n_dims), first)[0])


def _join_pieces(positions: Floats, labels: Ints, least_var: float) -> Ints:
    """Merge clusters two at a time, and keep the stage of best classification likelihood."""
    points, codes = positions.reshape(labels.size, -1), np.unique(labels, return_inverse=True)[1]
    columns = np.ones(len(points)), np.square(points).sum(axis=1), *points.T
    sums = np.array([np.bincount(codes.ravel(), column) for column in columns], dtype=float).T

    def fit(sums: Floats) -> Floats:
        size, n_dims = sums[..., 0], points.shape[1]
        squares = sums[..., 1] - np.square(sums[..., 2:]).sum(axis=-1) / size
        return size * (np.log(size) - n_dims / 2 * np.log(squares / (size * n_dims) + least_var))

    of_code = np.arange(len(sums))
    stages = [(fit(sums).sum(), of_code)]
    while len(sums) > 1:
        gains = fit(sums[:, None] + sums) - fit(sums)[:, None] - fit(sums)
        gains[np.tril_indices(len(sums))] = -np.inf
        a, b = np.unravel_index(gains.argmax(), gains.shape)
        sums[a] += sums[b]
        sums = np.delete(sums, b, axis=0)
        of_code = np.where(of_code == b, a, of_code - (of_code > b))
        stages.append((fit(sums).sum(), of_code))
    return max(stages, key=lambda stage: stage[0])[1][codes].reshape(labels.shape)


def _nearest(positions: Floats, means: Floats) -> Ints:
    return vq(positions.reshape(-1, means.shape[1]), means)[0].reshape(positions.shape[:2])
