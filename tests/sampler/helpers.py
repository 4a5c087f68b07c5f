import numpy as np
import pymc as pm

import pymc_hdplpcm as hdp

QUICK = {"draws": 20, "tune": 10, "chains": 2, "cores": 1, "thin": 3, "progressbar": False}
PYMC_QUICK = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 1}
# PyMC sets up a sampler in a time that grows with the number of variables.
FEW_VARIABLES = {"gamma": 1, "alpha0": 1, "alpha_kappa": 5, "rho": 0.8, "mean_var": 9}
FEW_VARIABLES |= {"var_scale": 1, "blend": 0.9}


def two_cliques(n_times=3, size=5):
    groups = np.repeat([0, 1], size)
    return np.tile((groups[:, None] == groups) - np.eye(2 * size), (n_times, 1, 1))


def unobserved(n_times, n_nodes):
    return hdp.DynamicNetwork(np.full((n_times, n_nodes, n_nodes), np.nan))


def point_of(model, values):
    """The point of a model at which its variables have these values."""
    point = {}
    for rv in model.free_RVs:
        value, transform = np.asarray(values[rv.name]), model.rvs_to_transforms[rv]
        if transform is not None:
            value = np.log(value) if transform.name == "log" else np.log(value / (1 - value))
        point[model.rvs_to_values[rv].name] = np.asarray(value)
    return point


def prior_draws(model, count, seed=0):
    names = [rv.name for rv in model.free_RVs]
    draws = pm.draw(model.free_RVs, count, random_seed=seed)
    return [dict(zip(names, values, strict=True)) for values in zip(*draws, strict=True)]


def standard_errors(trace, expected, batches=40):
    """How far a chain's means are from what is expected, by batch means."""
    means = np.array([batch.mean(axis=0) for batch in np.array_split(np.asarray(trace), batches)])
    return np.abs(means.mean(axis=0) - expected) / (means.std(axis=0, ddof=1) / np.sqrt(batches))


def assert_same_draws(first, second):
    for name, values in first["posterior"].data_vars.items():
        np.testing.assert_array_equal(values, second["posterior"][name], err_msg=name)


def lasting_ties(size=6, n_times=4, keep=0.9, directed=False, weighted=False, seed=0):
    """Two groups, in which a pair keeps its state with probability `keep`, or is drawn anew."""
    rng, groups = np.random.default_rng(seed), np.repeat([0, 1], size)
    chance = np.where(groups[:, None] == groups, 0.6, 0.1)
    ties = rng.random((n_times, *chance.shape)) < chance
    for t in range(1, n_times):
        ties[t] = np.where(rng.random(chance.shape) < keep, ties[t - 1], ties[t])
    ties = ties * (rng.integers(1, 9, ties.shape) if weighted else 1) * (1 - np.eye(2 * size))
    return ties if directed else np.triu(ties) + np.triu(ties).mT
