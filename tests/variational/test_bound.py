"""The bound and its gradients, against plain NumPy, finite differences and Monte Carlo."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import gammaln, log_expit

import pymc_hdplpcm as hdp
from pymc_hdplpcm.kernels.expected_ties import BY_ETA, BY_ETA_VAR
from pymc_hdplpcm.kernels.factors import SLOTS
from pymc_hdplpcm.kernels.node_pass import SNAPSHOTS, WHOLE_PATHS
from pymc_hdplpcm.spec.specification import specify
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.draws import draw_variables
from pymc_hdplpcm.variational.merging import Merge, merged
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.splitting import NewGroup, with_groups
from pymc_hdplpcm.variational.weights import expected_log_prior

N_GROUPS, EXACT = 3, 10  # panels ten times the usual size hold everyone
MODELS = [
    {},
    {"sociality": True, "varying_intercept": True, "latent_dims": 3},
    {"sociality": True, "directed": True},
    {"family": "poisson", "directed": True},
    {"directed": True, "persistence": True, "reciprocity": True, "unobserved": 0},
    {"family": "negative_binomial", "persistence": True},
    {"family": "normal", "persistence": True, "sociality": True, "rate": 3},
    {"family": "normal"},
    {"family": "hurdle_lognormal", "persistence": True, "directed": True},
    {"family": "hurdle_lognormal", "rate": 2},
    {"memory": True},
]


def half_fitted(seed=0, n_nodes=9, directed=False, passes=4, rate=0.5, unobserved=0.1, **options):
    """Far from its optimum and unsure of its labels, with absent nodes and unobserved dyads."""
    rng = np.random.default_rng(seed)
    ties = rng.poisson(rate, (3, n_nodes, n_nodes)).astype(float)
    ties = ties if "family" in options else np.minimum(ties, 1)
    if options.get("family") in ("normal", "hurdle_lognormal"):
        ties *= (
            rng.normal(5, 9, ties.shape)
            if options["family"] == "normal"
            else rng.lognormal(3, 1, ties.shape)
        )
    ties[rng.random(ties.shape) < unobserved] = np.nan
    if not directed:
        ties = np.triu(ties, 1) + np.triu(ties, 1).transpose(0, 2, 1)
    present = rng.random((3, n_nodes)) < 0.85
    ties[~(present[:, :, None] & present[:, None]) | np.eye(n_nodes, dtype=bool)] = 0
    network = hdp.DynamicNetwork(ties, directed=directed, present=present)
    spec, order = specify(network, max_groups=N_GROUPS, **options), np.arange(n_nodes)
    problem = Problem(spec, {"memory" if spec.memory else "blend": np.array(0.7)}, order)
    labels = rng.integers(N_GROUPS, size=(n_nodes, 3))
    fit = Approximation(problem, labels, rng.normal(0, 0.7, (N_GROUPS, spec.latent_dims)), rng)
    for step in range(passes):
        fit.update_factors(0.3, relabels=True, proposes=(SNAPSHOTS, WHOLE_PATHS)[step % 2])
        fit.update_scalars()
    return fit


def dyads_of(network):
    values = network.to_numpy(absent=np.nan)
    for t, i, j in zip(*np.nonzero(~np.isnan(values)), strict=True):
        if i < j or (network.directed and i != j):
            yield t, i, j, values[t, i, j]


def shift_of(network, scalars, family, t, i, j):
    values = np.nan_to_num(network.to_numpy())
    before = values[t - 1, i, j] if t else 0
    shift = scalars.get("persistence", 0) * (before if family == "normal" else before > 0)
    return shift + scalars.get("reciprocity", 0) * values[t, j, i]


def law_logp(family, value, eta, scalars):
    dispersion = scalars.get("dispersion")
    if family == "normal":
        return stats.norm.logpdf(value, eta, dispersion)
    if family == "poisson":
        return stats.poisson.logpmf(value, np.exp(eta))
    if family == "negative_binomial":
        return stats.nbinom.logpmf(value, dispersion, dispersion / (dispersion + np.exp(eta)))
    logp = log_expit(eta if value else -eta)
    if family == "hurdle_lognormal" and value:
        median = np.exp(scalars["weight_intercept"] + scalars["weight_slope"] * eta)
        return logp + stats.lognorm.logpdf(value, dispersion, scale=median)
    return logp


def plain_logp(fit):
    """The manual's two-point rule, pair by pair in double precision."""
    spec, paths, terms = fit.problem.spec, fit.paths, fit.predictor.offsets()
    p, family, scalars = spec.latent_dims, spec.family.name, fit.scalars.values
    total = -spec.network.n_observed * np.log(fit.problem.unit)
    for t, i, j, value in dyads_of(spec.network):
        q = np.square(paths.mean[i, t, :, None].astype(float) - paths.mean[j, t]).sum(axis=2)
        v = paths.var[i, t, :, None].astype(float) + paths.var[j, t]
        spread = v * (q + p * v / 2) / (q + p * v)
        eta = (
            terms.baseline[t]
            + shift_of(spec.network, scalars, family, t, i, j)
            + terms.effect[0, i]
            + terms.effect[-1, j]
            - np.sqrt(q + p * v - spread)
        )
        sd = np.sqrt(
            spread + terms.baseline_var[t] + terms.effect_var[0, i] + terms.effect_var[-1, j]
        )
        logp = sum(law_logp(family, value, eta + sign * sd, scalars) for sign in (-1, 1)) / 2
        total += paths.chance[i, t] @ logp @ paths.chance[j, t]
    return total


@pytest.mark.parametrize("model", MODELS)
def test_the_expected_log_likelihood_is_the_two_point_rule(model):
    fit = half_fitted(**model)
    flatter = fit.paths.chance**0.25  # so that every candidate weighs in
    fit.paths.chance[...] = flatter / flatter.sum(axis=2, keepdims=True)
    assert (fit.paths.chance.max(axis=2) < 0.9).mean() > 0.2
    assert fit.expected_logp(EXACT) == pytest.approx(plain_logp(fit), rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_the_two_point_rule_is_near_the_true_expectation(model):
    fit = half_fitted(**model)
    spec, n_draws = fit.problem.model, 20_000
    x = np.empty((n_draws, *spec.shape("positions")), np.float32)
    drawn, total = draw_variables(fit, x), 0.0
    # The bound takes the scalars at their factor's centre, and counts their spread elsewhere.
    scalars = {name: np.median(drawn[name]) for name in fit.scalars.names}
    for t, i, j, value in dyads_of(spec.network):
        eta = drawn["intercept"] - np.linalg.norm(x[:, t, i] - x[:, t, j], axis=1)
        if spec.varying_intercept:
            eta = eta + drawn["intercept_offsets"][:, t]
        if spec.sociality:
            eta = eta + drawn[spec.node_effects[0]][:, i] + drawn[spec.node_effects[-1]][:, j]
        eta = eta + shift_of(spec.network, scalars, spec.family.name, t, i, j)
        total += law_logp(spec.family.name, value, eta, scalars).mean()
    assert fit.expected_logp(EXACT) == pytest.approx(total, rel=0.02 if "family" in model else 0.01)


def log_label_prior(labels, weights, first, concentration, stickiness):
    """Of (draw, time, node) labels, by the Pólya urns that the transitions leave behind."""
    members = np.eye(len(weights))[labels]
    moves = np.einsum("dtih,dtik->dthk", members[:, :-1], members[:, 1:])
    sticky = concentration * weights + stickiness * np.eye(len(weights))
    total = 0.0
    for counts, a, whole in (
        (members[:, 0].sum(axis=1)[:, None, None], first * weights, first),
        (moves, sticky, concentration + stickiness),
    ):
        total += (gammaln(a + counts) - gammaln(a)).sum(axis=(1, 2, 3))
        total += (gammaln(whole) - gammaln(whole + counts.sum(axis=3))).sum(axis=(1, 2))
    return total


@pytest.mark.parametrize("memory", [False, True])
def test_the_rest_of_the_bound_is_the_mean_log_ratio_of_prior_and_approximation(memory):
    fit = half_fitted(sociality=True, memory=memory)
    spec, paths, groups, terms = fit.problem.spec, fit.paths, fit.groups, fit.predictor
    effects = terms.effects["sociality"]
    x = np.empty((20_000, *spec.shape("positions")), np.float32)
    drawn, priors, normal = draw_variables(fit, x), spec.priors, stats.norm.logpdf
    z, mu, var = drawn["labels"], drawn["group_mean"], drawn["group_var"]
    draws = np.arange(len(x))[:, None, None]
    centres = mu[draws, z]
    kept, sd = 1 - groups.blend, np.sqrt(var[draws, z])[..., None]
    if memory:
        kept = kept * (z[:, 1:] == z[:, :-1])[..., None]
        sd[:, 1:] *= np.sqrt(1 - kept**2)
    centres[:, 1:] += kept * (x[:, :-1] - centres[:, 1:])
    ratio = normal(x, centres, sd).sum(axis=(1, 2, 3))
    for t, i in product(*map(range, z.shape[1:])):
        slot, before = ((paths.group[i, s] == z[:, s, i, None]).argmax(axis=1) for s in (t, t - 1))
        ratio -= normal(x[:, t, i], paths.mean[i, t, slot], paths.var[i, t, slot, None] ** 0.5).sum(
            1
        )
        chance = paths.joint[i, t, before, slot] / paths.chance[i, t - 1, before]
        ratio -= np.log(chance if t else paths.chance[i, 0, slot])
    for values, prior, own in (
        (
            mu,
            stats.norm(0, groups.mean_var**0.5),
            stats.norm(groups.mean, groups.mean_spread[:, None] ** 0.5),
        ),
        (
            var,
            stats.invgamma(priors.group_var_shape, scale=groups.var_scale / 2),
            stats.invgamma(groups.shape, scale=groups.scale),
        ),
        (
            drawn["intercept"],
            stats.norm(*priors.intercept),
            stats.norm(terms.baseline, terms.baseline_var**0.5),
        ),
        (
            drawn["sociality"],
            stats.norm(0, effects.spread**0.5),
            stats.norm(effects.mean, effects.var**0.5),
        ),
    ):
        ratio += (prior.logpdf(values) - own.logpdf(values)).reshape(len(x), -1).sum(axis=1)
    for point, law in (  # the densities of their logarithms, less constants
        (groups.mean_var, stats.invgamma(priors.mean_var[0], scale=priors.mean_var[1])),
        (groups.var_scale, stats.gamma(priors.var_scale[0], scale=1 / priors.var_scale[1])),
    ):
        shape, scale = law.args[0], law.kwds["scale"]
        sign = 1 if law.dist.name == "gamma" else -1
        ratio += law.logpdf(point) + np.log(point) + gammaln(shape) + sign * shape * np.log(scale)
    law = stats.invgamma(priors.sociality_var[0], scale=priors.sociality_var[1])
    ratio += law.logpdf(effects.spread) + np.log(effects.spread)
    point, prior = (1 - groups.blend, priors.memory) if memory else (groups.blend, priors.blend)
    ratio += normal(point, *prior) - normal(prior[0], *prior)
    ours = fit.bound_of_priors() - expected_log_prior(fit.prior)
    assert ours == pytest.approx(ratio.mean(), abs=4 * stats.sem(ratio))
    assert stats.sem(ratio) < 0.1

    of_labels = log_label_prior(z, *fit.prior[:4]).mean()
    assert 1.1 * of_labels < expected_log_prior(fit.prior) < 0.99 * of_labels


def test_the_prior_of_certain_labels_is_exact():
    fit = half_fitted(passes=0)
    exact = log_label_prior(fit.likeliest().T[None], *fit.prior[:4])[0]
    assert expected_log_prior(fit.prior) == pytest.approx(exact)


def derivative(fit, change, step=3e-3):
    heights = []
    for amount in (step, -step):
        moved = fit.copy()
        change(moved, amount)
        moved.count()
        heights.append(plain_logp(moved) + moved.bound_of_priors())
    return pytest.approx((heights[0] - heights[1]) / (2 * step), rel=0.01, abs=0.02)


@pytest.mark.parametrize("model", [*MODELS[:5], MODELS[6], MODELS[8], MODELS[10]])
def test_the_gradients_are_those_of_the_bound(model):
    fit = half_fitted(**model)
    fit.paths.mean[...] += np.random.default_rng(1).normal(0, 0.2, fit.paths.mean.shape)
    slopes, terms = fit.visit_nodes(0.0, EXACT), fit.predictor
    for k in range(N_GROUPS):
        is_member = fit.paths.group == k

        def shift(moved, amount, is_member=is_member):
            moved.paths.mean[is_member, 1] += amount

        def stretch(moved, amount, is_member=is_member, centre=fit.groups.mean[k]):
            moved.paths.mean[is_member] += np.expm1(amount) * (moved.paths.mean[is_member] - centre)
            moved.paths.var[is_member] *= np.exp(2 * amount)

        assert slopes.by_group[k, 1] == derivative(fit, shift)
        assert slopes.by_stretch[k] == derivative(fit, stretch)

    def rise(moved, amount):
        moved.predictor.baseline += amount

    assert slopes.by_time[:, BY_ETA].sum() / 2 + terms.prior_slope() == derivative(fit, rise)
    for name, effects in terms.effects.items():

        def favour(moved, amount, name=name):
            moved.predictor.effects[name].mean[2] += amount

        def blur(moved, amount, name=name):
            moved.predictor.effects[name].var[2] += amount

        sums = (
            slopes.by_node[terms.sides.index(name)] if name in terms.sides else slopes.by_time / 2
        )
        assert sums[2, BY_ETA] - effects.mean[2] / effects.spread == derivative(fit, favour)
        of_prior = (1 / effects.var[2] - 1 / effects.spread) / 2
        assert sums[2, BY_ETA_VAR] + of_prior == derivative(fit, blur)


@given(st.integers(0, 10**6), st.permutations(range(6)), st.booleans())
def test_exact_updates_never_lower_the_bound(seed, order, directed):
    fit = half_fitted(seed, directed=directed, sociality=True, passes=2)
    groups, terms, rng = fit.groups, fit.predictor, np.random.default_rng(seed)
    groups.mean += rng.normal(size=groups.mean.shape)
    groups.scale *= rng.lognormal(size=N_GROUPS)
    effects = terms.effects[terms.sides[-1]]
    effects.mean += rng.normal()
    updates = [
        lambda: groups.update_means(fit.moments),
        lambda: groups.update_variances(fit.moments),
        lambda: groups.update_blend(fit.moments),
        groups.update_scales,
        lambda: terms.centre(effects),
        effects.update_spread,
    ]
    heights = [fit.bound(EXACT)]
    for index in order * 3:
        updates[index]()
        heights.append(fit.bound(EXACT))
    assert np.diff(heights).min() > -1e-3  # the likelihood is summed in single precision
    assert heights[-1] > heights[0]


def test_sampled_panels_are_unbiased():
    fit = half_fitted(n_nodes=150, sociality=True)
    fit.problem = replace(fit.problem)
    exact = fit.expected_logp(EXACT)
    vars(fit.problem)["room"] = 32
    sampled = [fit.expected_logp(1) for _ in range(300)]
    assert np.std(sampled) > 1
    assert np.mean(sampled) == pytest.approx(exact, abs=4 * stats.sem(sampled))


@given(st.integers(0, 10**6))
def test_a_merge_and_a_birth_leave_each_node_a_markov_chain(seed):
    fit = half_fitted(seed, passes=2)
    times = np.arange(fit.paths.group.shape[1])
    fit = merged(fit, [Merge(1, 0, times == 0)])
    fit = merged(fit, [Merge(0, 2, times < 0)])
    paths = with_groups(fit, [NewGroup(np.arange(4, 14), 1.0)]).paths
    np.testing.assert_allclose(paths.chance.sum(axis=2), 1, atol=1e-5)
    np.testing.assert_allclose(paths.joint.sum(axis=2), paths.chance, atol=1e-5)
    np.testing.assert_allclose(paths.joint[:, 1:].sum(axis=3), paths.chance[:, :-1], atol=1e-5)
    for a, b in zip(*np.triu_indices(SLOTS, 1), strict=True):
        assert not ((paths.group[..., a] == paths.group[..., b]) & (paths.group[..., a] >= 0)).any()
