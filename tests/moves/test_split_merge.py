"""Splits, merges and swaps against every labelling."""

from itertools import product

import numpy as np
import pymc as pm
from scipy import stats
from scipy.special import gammaln, logsumexp, softmax

import pymc_hdplpcm as hdp
from pymc_hdplpcm.steps import SplitMergeStep
from tests.moves import tiny
from tests.moves.tiny import FIXED, INNOVATIONS, LABELLINGS, PULL, partition_features
from tests.sampler.helpers import standard_errors


def evidence(x, pull, mean_var=FIXED["mean_var"], var_scale=FIXED["var_scale"]):
    """The density of a group's innovations: μ integrated exactly, σ² by quadrature."""
    if not x.size:
        return 0.0
    quantiles = (np.arange(400) + 0.5) / 400
    variances = stats.invgamma.ppf(quantiles, 1, scale=var_scale / 2)
    shared = mean_var * np.outer(pull, pull)
    scales, axes = np.linalg.eigh(shared)
    logp = stats.norm.logpdf(x @ axes, 0, np.sqrt(scales + variances[:, None])).sum(1)
    return logsumexp(logp) - np.log(quantiles.size)


def test_split_merge_alone_follows_the_posterior_of_partitions():
    of_cells = {
        cells: evidence(INNOVATIONS[list(cells)], PULL[list(cells)])
        for cells in product([False, True], repeat=PULL.size)
    }
    logp = [
        sum(of_cells[tuple(labels.ravel() == group)] for group in range(tiny.GROUPS))
        for labels in LABELLINGS
    ]
    expected = softmax(logp + tiny.marginal_log_priors()) @ partition_features(LABELLINGS)
    trace = tiny.run(tiny.tiny_model(), {SplitMergeStep: None}, 20_000)["labels"]
    assert standard_errors(partition_features(trace), expected).max() < tiny.LIMIT


def test_merges_that_favour_near_groups_keep_the_posterior_of_partitions():
    """Two close pairs, so that a group's partners have very unequal chances."""
    x, size, mean_var, var_scale = np.array([-3.0, -2.5, 2.6, 3.0]), 4, 9.0, 0.02
    fixed = FIXED | {"gamma": 20.0, "alpha0": 8.0, "mean_var": mean_var, "var_scale": var_scale}
    with pm.Model() as model:
        hdp.HDPLPCM(1 - np.eye(size)[None], max_groups=size, latent_dims=1, **fixed)
    start = {rv.name: pm.draw(rv, random_seed=0) for rv in model.free_RVs}
    start |= {"positions": x[None, :, None]}
    trace = tiny.run(model, {SplitMergeStep: None}, 6000, values=start)["labels"][:, 0]

    labellings = np.array(list(product(range(size), repeat=size)))
    betas = np.random.default_rng(0).dirichlet(np.full(size, 20 / size), 20_000)
    logp = []
    for labels in labellings:
        counts = np.bincount(labels, minlength=size)
        prior = logsumexp((gammaln(8 * betas + counts) - gammaln(8 * betas)).sum(axis=1))
        parts = (x[labels == group] for group in range(size))
        logp.append(prior + sum(evidence(p, np.ones(p.size), mean_var, var_scale) for p in parts))

    def pairs_together(labels):
        return labels[:, ::2] == labels[:, 1::2]

    expected = softmax(logp) @ pairs_together(labellings)
    assert standard_errors(pairs_together(trace), expected).max() < tiny.LIMIT
