"""Simulated networks beyond the paper's two: with further terms, and large and sparse."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit

import pymc_hdplpcm as hdp
from pymc_hdplpcm.datasets import Simulation
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec import FAMILIES

BLEND = 0.8


def _paths(
    rng: np.random.Generator, means: NDArray[np.float64], sd: float, n_times: int, n_nodes: int
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Labels that are drawn anew with probability 0.1 a step, and their positions."""
    labels = rng.integers(len(means), size=(n_times, n_nodes))
    positions = sd * rng.normal(size=(n_times, n_nodes, 2))
    positions[0] += means[labels[0]]
    for t in range(1, n_times):
        labels[t] = np.where(rng.random(n_nodes) < 0.1, labels[t], labels[t - 1])
        positions[t] += BLEND * means[labels[t]] + (1 - BLEND) * positions[t - 1]
    return labels, positions


def simulate_with_terms(
    n_nodes: int, *, random_seed: int, directed: bool = False, **options: Any
) -> tuple[hdp.DynamicNetwork, dict[str, Any], dict[str, Any]]:
    """Three groups over four snapshots: the network, the options to fit it with, and the truth."""
    rng, family = np.random.default_rng(random_seed), FAMILIES[options.get("family", "bernoulli")]
    labels, positions = _paths(rng, np.array([[-1.8, -1], [1.8, -1], [0, 2]]), 0.3, 4, n_nodes)
    truth = {"labels": labels, "positions": positions, "intercept": 1.5, "blend": BLEND}
    eta = 1.5 - np.linalg.norm(positions[:, :, None] - positions[:, None], axis=-1)
    if options.get("sociality"):
        names = ("sender", "receiver") if directed else ("sociality",)
        effects = rng.normal(0, 0.5, (len(names), n_nodes))
        truth |= dict(zip(names, effects, strict=True)) | {f"{name}_var": 0.25 for name in names}
        eta += effects[0][:, None] + effects[-1]
    if options.get("covariates"):
        x, kind = rng.normal(size=(n_nodes, n_nodes)), rng.integers(2, size=n_nodes)
        x = x if directed else (x + x.T) / 2
        options["covariates"] = {"dyadic": x, "kind": hdp.same(kind)}
        truth["coefficients"] = np.array([0.7, -0.5])
        eta += 0.7 * x - 0.5 * (kind[:, None] == kind)
    if options.get("persistence"):
        truth["persistence"] = 1.0
    truth |= dict(zip(family.parameters, (2.0, 3.0, 0.8), strict=False))
    ties = np.zeros_like(eta)
    for t in range(len(ties)):
        carried = family.carry_over(ties[t - 1]) * (t > 0) * truth.get("persistence", 0)
        drawn = family.draw(rng, eta[t] + carried, *family.parameters_in(truth))
        np.fill_diagonal(drawn, 0)
        ties[t] = drawn if directed else np.triu(drawn) + np.triu(drawn).T
    return hdp.DynamicNetwork(ties, directed=directed), options, truth


def simulate_with_memory(
    n_nodes: int, *, random_seed: int
) -> tuple[hdp.DynamicNetwork, dict[str, Any], dict[str, Any]]:
    """Three groups over six snapshots with a memory from 0.5 to 0.95, and one covariate."""
    rng, sd = np.random.default_rng(random_seed), 0.8
    memory, labels = rng.uniform(0.5, 0.95), rng.integers(3, size=(6, n_nodes))
    deviations = sd * rng.normal(size=(*labels.shape, 2))
    for t in range(1, len(labels)):
        labels[t] = np.where(rng.random(n_nodes) < 0.1, labels[t], labels[t - 1])
        kept = memory * (labels[t] == labels[t - 1])[:, None]
        deviations[t] = kept * deviations[t - 1] + np.sqrt(1 - kept**2) * deviations[t]
    positions = np.array([[-2.5, -1.5], [2.5, -1.5], [0, 2.8]])[labels] + deviations
    x = np.triu(rng.normal(size=(n_nodes, n_nodes)), 1)
    eta = 2.5 + 0.5 * x - np.linalg.norm(positions[:, :, None] - positions[:, None], axis=-1)
    ties = np.triu(rng.logistic(size=eta.shape) < eta, 1)
    truth = {"labels": labels, "memory": memory, "coefficients": 0.5}
    return hdp.DynamicNetwork(ties | ties.mT), {"memory": True, "covariates": {"x": x + x.T}}, truth


def simulate_sparse(
    n_nodes: int, n_times: int = 5, *, mean_degree: float = 20, random_seed: int = 0
) -> Simulation:
    """Nine groups on a grid, with the intercept that gives the mean degree; no dense array."""
    rng = np.random.default_rng(random_seed)
    grid = 4.0 * (np.indices((3, 3)).reshape(2, -1).T - 1)
    labels, positions = _paths(rng, grid, 0.3, n_times, n_nodes)
    first, second = rng.integers(n_nodes, size=(2, 200_000))
    distances = np.linalg.norm(positions[-1, first] - positions[-1, second], axis=-1)
    intercept = brentq(lambda b: expit(b - distances).mean() * n_nodes - mean_degree, -20, 20)
    # Thinning: candidates come at the highest rate, and are kept by their own probability.
    highest, n_pairs, ties = expit(intercept), n_nodes * n_nodes, []
    for t in range(n_times):
        keys = np.cumsum(rng.geometric(highest, int(1.1 * highest * n_pairs) + 1000)) - 1
        source, target = np.divmod(keys[keys < n_pairs], n_nodes)
        gaps = np.linalg.norm(positions[t, source] - positions[t, target], axis=-1)
        kept = (source < target) & (rng.random(gaps.size) * highest < expit(intercept - gaps))
        ties.append([np.full(kept.sum(), t), source[kept], target[kept]])
    dyads = Dyads(*np.concatenate(ties, axis=1))
    network = hdp.DynamicNetwork.from_dyads(
        dyads, np.ones(dyads.time.size), nodes=range(n_nodes), times=range(n_times)
    )
    return Simulation(network, labels, positions, intercept, BLEND)
