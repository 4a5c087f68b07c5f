"""Where the approximation starts: a greedy partition, and a layout of its groups."""

import warnings
from contextlib import suppress

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.sparse.linalg import ArpackError, eigsh

from pymc_hdplpcm.kernels.factors import Doubles, Indices, Listed
from pymc_hdplpcm.kernels.planted_partition import move_label_paths
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.episodes import with_episodes
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.strengths import Ties, ties_of

_COST_OF_A_MOVE = 7.0  # nats
_FIRST_RESOLUTION, _FIRST_CONTRAST, _BLIND_SWEEPS, _MOST_SWEEPS = 2.0, 2.0, 2, 12
# Times the best resolution. Merges are found more easily than splits, so groups start fine.
_FINENESS = 1.0, 1.5
_CLEAR = 3.0  # standard errors
_INTERCEPT_STEPS, _EFFECT_STEPS, _EFFECT_RATE = 8, 3, 1.5  # before any position moves


def tempered(listed: Listed) -> Listed:
    """With the strengths nearer to 1 in a sparse network, if its weights follow its ties.

    Then the ties show the communities by themselves, and the heaviest are friendships that cut
    across them. Otherwise the weights may be all that there is to go by.
    """
    ties, is_tie = ties_of(listed), listed.strength > 0
    if listed.is_complete or not (ties.strength.size and np.ptp(ties.strength)):
        return listed
    plain = listed._replace(strength=is_tie.astype(np.float32))
    labels = greedy_labels(plain, len(listed.present), np.random.default_rng(0))
    is_inside = labels[ties.node, ties.time] == labels[ties.partner, ties.time]
    products = (is_inside - is_inside.mean()) * (ties.strength - ties.strength.mean())
    # Each tie stands twice, and may do so again in every snapshot.
    if products.sum() <= _CLEAR * np.sqrt(2 * labels.shape[1] * np.square(products).sum()):
        return listed
    share = np.float32(np.sqrt(ties_of(plain).moments(np.zeros_like(labels))[0]))
    return listed._replace(strength=share * listed.strength + (1 - share) * plain.strength)


def greedy_labels(
    listed: Listed, most: int, rng: np.random.Generator, seeks_episodes: bool = False
) -> Indices:
    """(node, time): groups at a local maximum of a planted partition's quasi-likelihood."""
    (n_nodes, n_times), ties = listed.present.shape, ties_of(listed)
    labels = np.repeat(np.arange(n_nodes, dtype=np.int32)[:, None], n_times, axis=1)
    # No group can be denser than a clique, and in a dense network that is little above the rest.
    mean, dispersion = ties.moments(np.zeros_like(labels))
    inside, degrees = 1 + dispersion / mean, ties.degrees()
    fineness, resolution, contrast = rng.uniform(*_FINENESS), _FIRST_RESOLUTION, _FIRST_CONTRAST
    resolution = min(resolution, 1.0 + (inside - 1) / 4)
    for sweep in range(_MOST_SWEEPS):
        order = rng.permutation(n_nodes).astype(np.int32)
        finer = min(fineness * resolution, (resolution + inside) / 2)
        costs = np.full(n_times, _COST_OF_A_MOVE * dispersion / contrast)
        n_changed = move_label_paths(listed, degrees, labels, order, finer, costs)
        ratios = _ratios(ties, degrees, labels) if sweep >= _BLIND_SWEEPS else (0, 0)
        if ratios[0] > ratios[1]:  # Newman's (2016) equivalence of modularity and likelihood
            inside, outside = ratios
            contrast = np.log(inside / outside)
            resolution = (inside - outside) / contrast
        if sweep > _BLIND_SWEEPS + 1 and n_changed <= labels.size / 1000:
            break
    if seeks_episodes:
        labels = with_episodes(ties, labels, resolution, contrast / dispersion, rng)
    labels[degrees.sum(axis=1) == 0] = -1
    return _with_the_largest(np.unique(labels, return_inverse=True)[1].reshape(labels.shape), most)


def _with_the_largest(labels: Indices, most: int) -> Indices:
    """At most so many groups: the smallest are pooled."""
    ranks = np.argsort(np.argsort(-np.bincount(labels.ravel()), kind="stable"))
    return np.minimum(ranks, most - 1).astype(np.int32)[labels]


def begin(problem: Problem, labels: Indices, rng: np.random.Generator) -> Approximation:
    """The approximation at these (node, time) labels, in as many groups as the model allows."""
    spec, held, labels = problem.spec, problem.held, labels[problem.order]
    means = _group_layout(ties_of(problem.listed), labels, spec.latent_dims, rng)
    if len(means) > spec.max_groups:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One of the clusters is empty")
            means, joined = kmeans2(means, means[: spec.max_groups].copy(), minit="matrix")
        labels = joined[labels]
    if {"group_mean", "group_var"} & set(held):  # then every group has a factor
        means = np.pad(means, ((0, spec.max_groups - len(means)), (0, 0)))
    start = Approximation(problem, labels, means, rng)
    start.fit_intercept(_INTERCEPT_STEPS)
    # Weights differ by orders of magnitude, and the positions would take up what is a node's level.
    if start.predictor.effects and not spec.family.is_binary:
        for _ in range(_EFFECT_STEPS):
            start.predictor.update(start.visit_nodes(0.0, 1), _EFFECT_RATE)
            start.fit_intercept(1)
    return start


def _volumes(degrees: Doubles, labels: Indices) -> Doubles:
    """(time, group): sums of degrees, scaled so that a product is an expected count of ties."""
    sums = np.array(
        [np.bincount(z, d, labels.max() + 1) for z, d in zip(labels.T, degrees.T, strict=True)]
    )
    return sums / np.sqrt(np.maximum(sums.sum(axis=1, keepdims=True), 1))


def _ratios(ties: Ties, degrees: Doubles, labels: Indices) -> tuple[float, float]:
    """The ties' strength over what is expected, within groups and between them."""
    is_inside = labels[ties.node, ties.time] == labels[ties.partner, ties.time]
    inside, total = ties.strength[is_inside].sum() / 2, ties.strength.sum() / 2
    expected = np.square(_volumes(degrees, labels)).sum() / 2
    return (inside + 1) / (expected + 1), (total - inside + 1) / (total - expected + 1)


def _group_layout(ties: Ties, labels: Indices, n_dims: int, rng: np.random.Generator) -> Doubles:
    """(group, dim): classical scaling of the distances that the groups' rates of ties imply."""
    count = int(labels.max()) + 1
    pairs = labels[ties.node, ties.time].astype(np.int64) * count + labels[ties.partner, ties.time]
    between = np.bincount(pairs, ties.strength, count**2).reshape(count, count)
    volumes = _volumes(ties.degrees(), labels)
    log_ratios = np.log((between + 0.5) / (volumes.T @ volumes + 0.5))
    within = np.diagonal(log_ratios)
    squares = np.square(np.maximum((within[:, None] + within) / 2 - log_ratios, 0) + 1) - 1
    gram = (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares.mean() - squares) / 2
    values, vectors = _leading_axes(gram, n_dims, rng)
    points = 0.05 * rng.standard_normal((count, n_dims))
    points[:, : min(count, n_dims)] += (vectors * np.sqrt(np.maximum(values, 0)))[:, -n_dims:]
    return points * np.sqrt((squares.mean() + 0.1) / (2 * np.square(points).sum(axis=1).mean()))


def _leading_axes(gram: Doubles, n_dims: int, rng: np.random.Generator) -> tuple[Doubles, Doubles]:
    """Eigenvalues and vectors in rising order, at least the last `n_dims`."""
    if len(gram) > 10 * n_dims + 100:
        with suppress(ArpackError):  # as where all groups are alike, and the matrix is zero
            return eigsh(gram, n_dims, which="LA", v0=rng.standard_normal(len(gram)), tol=1e-2)
    return np.linalg.eigh(gram)
