"""Moves of the labels against every labelling of a tiny model."""

from itertools import product

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import gammaln, logsumexp, roots_sh_jacobi, softmax

import pymc_hdplpcm as hdp
from tests.sampler.helpers import point_of, prior_draws, standard_errors, unobserved

TIMES, NODES, GROUPS = 3, 2, 3
LABELLINGS = np.array(list(product(range(GROUPS), repeat=TIMES * NODES))).reshape(-1, TIMES, NODES)
FIXED = {
    "gamma": 2.0,
    "alpha0": 1.5,
    "alpha_kappa": 2.0,
    "rho": 0.4,
    "mean_var": 1.2,
    "var_scale": 0.8,
    "blend": 0.7,
}
POSITIONS = np.array([[-1.0, 0.4], [-0.6, 0.9], [0.7, 1.1]])[..., None]
MEANS, VARIANCES = np.array([[-0.8], [0.3], [1.2]]), np.array([0.5, 0.9, 0.4])
BETA = np.array([0.5, 0.3, 0.2])
PULL = np.repeat([1, FIXED["blend"], FIXED["blend"]], NODES)
INNOVATIONS = POSITIONS.ravel() - (1 - PULL) * np.roll(POSITIONS.ravel(), NODES)


@pytest.fixture(scope="module")
def model():
    with pm.Model() as model:
        hdp.HDPLPCM(unobserved(TIMES, NODES), max_groups=GROUPS, latent_dims=1, **FIXED)
    return model


@pytest.fixture(scope="module")
def values(model):
    return prior_draws(model, 2)[0] | {
        "positions": POSITIONS,
        "group_mean": MEANS,
        "group_var": VARIANCES,
        "global_weights": BETA,
        "initial_weights": BETA[::-1],
        "transitions": np.random.default_rng(0).dirichlet(np.full(GROUPS, 3), (TIMES - 1, GROUPS)),
    }


def run(step_class, model, values, n_steps):
    step, point, trace = step_class(model=model, rng=1), point_of(model, values), []
    for _ in range(n_steps):
        point, _ = step.step(point)
        trace.append(point["labels"])
    return np.array(trace)


def collapsed_log_prior(labels, beta):
    """Dirichlet-multinomial terms, for one β or for a stack of them."""
    logp, rho = 0, FIXED["rho"]
    for t, origin in product(range(TIMES), range(GROUPS)):
        leaving = labels[t][labels[t - 1] == origin] if t else labels[0][: NODES * (origin == 0)]
        counts = np.bincount(leaving, minlength=GROUPS)
        sticky = FIXED["alpha_kappa"] * ((1 - rho) * beta + rho * np.eye(GROUPS)[origin])
        a = sticky if t else FIXED["alpha0"] * beta
        if counts.any():
            logp += (gammaln(a + counts) - gammaln(a)).sum(-1)
            logp += gammaln(a.sum(-1)) - gammaln(a.sum(-1) + counts.sum())
    return logp


def test_the_label_sampler_draws_each_path_with_its_probability(model, values):
    logp = model.compile_logp([model["labels"], model["positions"]])
    point = point_of(model, values)
    exact = softmax([logp(point | {"labels": labels}) for labels in LABELLINGS])
    trace = run(hdp.steps.LabelStep, model, values, 6000)
    digits = GROUPS ** np.arange(TIMES)
    for node in range(NODES):
        expected = np.bincount(LABELLINGS[..., node] @ digits, exact) * len(trace)
        seen = np.bincount(trace[..., node] @ digits, minlength=expected.size)
        assert stats.chisquare(seen, expected).pvalue > 1e-4


def features(labellings):
    """Whether each two cells share a group, and how many groups there are."""
    cells = labellings.reshape(len(labellings), -1)
    first, second = np.triu_indices(cells.shape[1], 1)
    counts = np.array([len(set(row)) for row in cells])
    return np.hstack([cells[:, first] == cells[:, second], counts[:, None] == [1, 2, 3]])


def test_collapsed_labels_follow_the_posterior_without_transitions(model, values):
    cells = LABELLINGS.reshape(len(LABELLINGS), -1)
    logp = stats.norm.logpdf(INNOVATIONS, PULL * MEANS[cells, 0], VARIANCES[cells] ** 0.5).sum(1)
    exact = softmax(logp + [collapsed_log_prior(labels, BETA) for labels in LABELLINGS])
    trace = run(hdp.steps.CollapsedLabelStep, model, values, 6000)
    assert standard_errors(features(trace), exact @ features(LABELLINGS)).max() < 4.5


def group_evidence(members):
    """The density of a group's innovations: μ integrated exactly, σ² by quadrature."""
    if not members.any():
        return 0.0
    levels = (np.arange(400) + 0.5) / 400
    variances = stats.invgamma.ppf(levels, 1, scale=FIXED["var_scale"] / 2)
    shared, x = FIXED["mean_var"] * np.outer(PULL[members], PULL[members]), INNOVATIONS[members]
    scales, axes = np.linalg.eigh(shared)
    logp = stats.norm.logpdf(x @ axes, 0, np.sqrt(scales + variances[:, None])).sum(1)
    return logsumexp(logp) - np.log(levels.size)


def test_split_merge_alone_follows_the_posterior_of_partitions(model, values):
    # β = (u, (1 - u) v, ...) for beta variates; the labels' prior is a polynomial of degree 6 in
    # it, which Gauss-Jacobi quadrature integrates exactly.
    a = FIXED["gamma"] / GROUPS
    (u, u_weights), (v, v_weights) = (roots_sh_jacobi(4, k * a - 1, a) for k in (3, 2))
    u, v = (grid.ravel() for grid in np.meshgrid(u, v, indexing="ij"))
    betas = np.column_stack([u, (1 - u) * v, (1 - u) * (1 - v)])
    weights = np.outer(u_weights, v_weights).ravel()
    evidence = {
        cells: group_evidence(np.array(cells)) for cells in product([False, True], repeat=PULL.size)
    }
    exact = softmax(
        [
            logsumexp(collapsed_log_prior(labels, betas), b=weights)
            + sum(evidence[tuple(labels.ravel() == group)] for group in range(GROUPS))
            for labels in LABELLINGS
        ]
    )
    trace = run(hdp.steps.SplitMergeStep, model, values, 20_000)
    assert standard_errors(features(trace), exact @ features(LABELLINGS)).max() < 4.5
