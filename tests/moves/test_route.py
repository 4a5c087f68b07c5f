"""Routes against every labelling, each with positions by importance sampling."""

import numpy as np
import pymc as pm
import pytest
from scipy.special import softmax

import pymc_hdplpcm as hdp
from pymc_hdplpcm.steps import RouteStep
from tests.moves import tiny
from tests.moves.tiny import LABELLINGS, MEANS, VARIANCES
from tests.sampler.helpers import standard_errors

MEMORY = 0.8


def features(labels, positions):
    moves = (labels[:, 1:] != labels[:, :-1]).reshape(len(labels), -1)
    steps = np.arctan(np.diff(positions[..., 0], axis=1)).reshape(len(labels), -1) ** 2
    places = tiny.bounded_features({"positions": positions}, ["positions"])
    return np.hstack([tiny.partition_features(labels), moves, steps, places])


def test_routes_follow_the_posterior_of_labels_and_positions():
    each = 600
    labels = LABELLINGS.repeat(each, axis=0)
    deviations = np.random.default_rng(0).normal(size=labels.shape)
    for t in range(1, tiny.TIMES):
        lasting = MEMORY * deviations[:, t - 1] + np.sqrt(1 - MEMORY**2) * deviations[:, t]
        deviations[:, t] = np.where(labels[:, t] == labels[:, t - 1], lasting, deviations[:, t])
    x = MEANS[labels, 0] + np.sqrt(VARIANCES[labels]) * deviations
    priors = np.repeat([tiny.collapsed_log_prior(z, tiny.BETA) for z in LABELLINGS], each)
    weights = softmax(priors + tiny.ties_logp(x, tiny.VALUES["intercept"]))

    fixed = {name: value for name, value in tiny.FIXED.items() if name != "blend"}
    options = {"family": "poisson", "priors": tiny.PRIORS, "memory": MEMORY, **fixed}
    with pm.Model() as model:
        ties = tiny.TIES[:, None, None] * (1 - np.eye(2))
        hdp.HDPLPCM(ties, max_groups=3, latent_dims=1, **options)
    trace = tiny.run(model, {RouteStep: None}, 10_000)
    found = features(trace["labels"], trace["positions"])
    assert standard_errors(found, weights @ features(labels, x[..., None])).max() < tiny.LIMIT


def test_no_route_leads_to_a_group_whose_chance_underflows():
    """Group 0 is far from all nodes and has next to no weight, as an empty one may."""
    means, sides = np.array([[60.0], [0.0], [2.0]]), np.tile(np.repeat([1, 2], 5), (12, 1))
    ties = (3.0 - 2 * (sides[:, :, None] != sides[:, None])) * (1 - np.eye(10))
    fixed = {name: value for name, value in tiny.FIXED.items() if name != "blend"}
    fixed |= {"memory": MEMORY, "intercept": 3.0, "alpha_kappa": 200.0, "rho": 0.99}
    with pm.Model() as model:
        hdp.HDPLPCM(ties, family="normal", dispersion=1, max_groups=3, latent_dims=1, **fixed)
    values = {
        "labels": sides,
        "positions": means[sides],
        "group_mean": means,
        "group_var": np.full(3, 0.01),
        "global_weights": np.array([1e-52, 0.5, 0.5]),
        "initial_weights": tiny.BETA,
        "transitions": np.tile(tiny.BETA, (11, 3, 1)),
    }
    trace = tiny.run(model, {RouteStep: None}, 100, values=values)
    assert (trace["labels"] == sides).all()


def test_a_model_without_a_memory_has_no_routes():
    with pytest.raises(ValueError, match="RouteStep"):
        RouteStep(model=tiny.tiny_model())
