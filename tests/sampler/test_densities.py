"""The declared model's logp against closed forms, and the kernels against that logp."""

from itertools import combinations, permutations

import numba
import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

import pymc_hdplpcm as hdp
from pymc_hdplpcm.kernels import hamiltonian, lanes
from pymc_hdplpcm.kernels.hamiltonian_coordinates import find_blocks
from pymc_hdplpcm.kernels.positions import position_log_ratio
from pymc_hdplpcm.kernels.rows import new_row
from pymc_hdplpcm.moves.density import log_prior
from pymc_hdplpcm.moves.hamiltonian import HamiltonianMove
from pymc_hdplpcm.moves.predictor import PredictorMove
from pymc_hdplpcm.moves.rescale import RescaleMove
from pymc_hdplpcm.moves.target import Chain, Target
from pymc_hdplpcm.steps.declaration import declaration_of
from tests.sampler.helpers import point_of, prior_draws, standard_errors, two_cliques

PRIORS = hdp.Priors(
    group_var_shape=3, memory_var_shape=3, var_scale=(4, 2), mean_var=(5, 3), intercept=(0.5, 1)
)
DENSITIES = {
    "bernoulli": lambda y, eta, s: stats.bernoulli.logpmf(y, expit(eta)),
    "poisson": lambda y, eta, s: stats.poisson.logpmf(y, np.exp(eta)),
    "negative_binomial": lambda y, eta, s: stats.nbinom.logpmf(y, s, s / (s + np.exp(eta))),
    "normal": lambda y, eta, s: stats.norm.logpdf(y, eta, s),
    "hurdle_lognormal": lambda y, eta, s, a, b: (
        stats.bernoulli.logpmf(y > 0, expit(eta))
        + (stats.lognorm.logpdf(y, s, scale=np.exp(a + b * eta)) if y else 0)
    ),
}


class Seasons(hdp.CustomTerm):
    name, sd = "seasons", 0.3

    def columns(self, network):
        kinds = hdp.same(np.arange(network.n_nodes) % 3)
        return {"sine": np.sin(np.arange(9)), "kind": kinds, "cosine": np.cos(np.arange(9))}


def random_model(family, directed, n, **options):
    """A network with an unobserved dyad and an absent node, and every kind of term."""
    rng = np.random.default_rng(3)
    n_times = len(options.get("uneven_steps", [1])) + 1
    y, x = rng.poisson(0.8, (n_times, n, n)).astype(float), rng.normal(1, 1, (n_times, n, n))
    y = {"bernoulli": (y > 0) * 1.0, "normal": y - 0.3, "hurdle_lognormal": y / 7}.get(family, y)
    y *= 1 - np.eye(n)
    y[0, 0, 1] = np.nan
    if not directed:
        y, x = (np.triu(a, 1) + np.triu(a, 1).transpose(0, 2, 1) for a in (y, x))
    present = np.ones((n_times, n), dtype=bool)
    present[1, 3], y[1, 3], y[1, :, 3] = False, 0, 0
    age, kind = rng.normal(size=n), np.arange(n) % 2
    terms = {"x": x, "kind": hdp.same(kind), "age": hdp.difference(age)}
    network = hdp.DynamicNetwork(y, directed=directed, present=present)
    options = {"sociality": True, "persistence": True, "covariates": terms} | options
    with pm.Model() as model:
        hdp.HDPLPCM(network, max_groups=3, family=family, priors=PRIORS, **options)
    return model, (y, x, kind, age, present)


def chain_at(model, values):
    spec = declaration_of(model["ties"]).spec
    target = Target(spec, [rv.name for rv in model.free_RVs])
    chain = Chain(target.new_state(), np.random.default_rng(0))
    fixed = {name: model[name].get_value() for name in spec.dims if name not in values}
    target.write(chain.state, values | fixed)
    return target, chain


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("family", DENSITIES)
def test_the_likelihood_of_four_nodes_by_hand(family, directed):
    model, (y, x, kind, age, present) = random_model(family, directed, 4)
    v, by_hand = prior_draws(model, 2)[0], 0.0
    sender, receiver = (v[name if directed else "sociality"] for name in ("sender", "receiver"))
    line = [v[name] for name in ("weight_intercept", "weight_slope") if name in v]
    for t in range(2):
        for i, j in (permutations if directed else combinations)(np.flatnonzero(present[t]), 2):
            if np.isnan(y[t, i, j]):
                continue
            before = np.nan_to_num(y[0, i, j]) if t else 0
            eta = v["intercept"] - np.linalg.norm(v["positions"][t, i] - v["positions"][t, j])
            eta += sender[i] + receiver[j]
            eta += v["coefficients"] @ [x[t, i, j], kind[i] == kind[j], abs(age[i] - age[j])]
            eta += v["persistence"] * (before if family == "normal" else before > 0)
            by_hand += DENSITIES[family](y[t, i, j], eta, v.get("dispersion"), *line)
    target, chain = chain_at(model, v)
    assert model.compile_logp(model["ties"])(point_of(model, v)) == pytest.approx(by_hand)
    assert target.likelihood.logp(chain.state) == pytest.approx(by_hand, rel=1e-10)


def test_the_prior_by_hand():
    priors = hdp.Priors(gamma=(30, 1), alpha0=(20, 1), mean_var=(3, 2), var_scale=(2, 5))
    with pm.Model() as model:
        hdp.HDPLPCM(two_cliques(size=2), max_groups=3, priors=priors)
    v = prior_draws(model, 2)[0]
    z, x, beta, rho = v["labels"], v["positions"], v["global_weights"], v["rho"]
    means, sd = v["group_mean"][z], np.sqrt(v["group_var"])[z, None]
    rows = v["alpha_kappa"] * ((1 - rho) * beta + rho * np.eye(3))
    terms = [
        stats.gamma.logpdf(v["gamma"], 30),
        stats.gamma.logpdf(v["alpha0"], 20),
        stats.gamma.logpdf(v["alpha_kappa"], 5, scale=10),
        stats.beta.logpdf(rho, 8, 2),
        stats.dirichlet.logpdf(beta, np.full(3, v["gamma"] / 3)),
        stats.dirichlet.logpdf(v["initial_weights"], v["alpha0"] * beta),
        [stats.dirichlet.logpdf(step[j], rows[j]) for step in v["transitions"] for j in range(3)],
        np.log(v["initial_weights"][z[0]]),
        [np.log(v["transitions"][t, z[t], z[t + 1]]) for t in range(2)],
        stats.invgamma.logpdf(v["mean_var"], 3, scale=2),
        stats.gamma.logpdf(v["var_scale"], 2, scale=1 / 5),
        stats.norm.logpdf(v["group_mean"], 0, np.sqrt(v["mean_var"])),
        stats.invgamma.logpdf(v["group_var"], 1, scale=v["var_scale"] / 2),
        stats.truncnorm.logpdf(v["blend"], -9, 1, 0.9, 0.1),
        stats.norm.logpdf(x[0], means[0], sd[0]),
        stats.norm.logpdf(x[1:], v["blend"] * means[1:] + (1 - v["blend"]) * x[:-1], sd[1:]),
        stats.norm.logpdf(v["intercept"], 0, 3),
    ]
    declared = model.compile_logp(model.free_RVs, jacobian=False)(point_of(model, v))
    assert declared == pytest.approx(sum(np.sum(term) for term in terms))


def test_a_floored_weight_has_the_probability_of_all_smaller_ones():
    weights = hdp.SparseDirichlet.dist([0.002, 1.5], shape=(20_000, 2))
    floored = pm.draw(weights, random_seed=0)[:, 0] == 1e-100
    mass = np.exp(pm.logp(hdp.SparseDirichlet.dist([0.002, 1.5]), [1e-100, 1.0]).eval())
    assert mass == pytest.approx(stats.beta.cdf(1e-100, 0.002, 1.5), rel=1e-5)
    assert standard_errors(floored, mass) < 4


@pytest.fixture(
    scope="module",
    params=[
        ("bernoulli", False, {"sociality": False, "persistence": False, "covariates": None}),
        ("negative_binomial", True, {"latent_dims": 3}),
        ("normal", False, {"latent_dims": 1}),
        ("poisson", True, {"likelihood": "case_control", "controls": 24}),
        ("bernoulli", True, {"reciprocity": True, "varying_intercept": True}),
        ("bernoulli", False, {"uneven_steps": [3, 0.4, 1], "sociality": False}),
        ("poisson", False, {"terms": [Seasons()], "likelihood": "case_control", "controls": 24}),
        ("hurdle_lognormal", True, {"covariates": None}),
        ("bernoulli", False, {"uneven_steps": [3, 0.4, 1], "memory": True, "covariates": None}),
    ],
    ids=[
        "bernoulli",
        "negative_binomial",
        "normal",
        "poisson",
        "paired",
        "uneven",
        "custom",
        "hurdle",
        "memory",
    ],
)
def case(request):
    """More nodes than one vector holds, two draws, and the declared log density."""
    family, directed, options = request.param
    model = random_model(family, directed, 37, **options)[0]
    logp = model.compile_logp(jacobian=False)
    return model, *prior_draws(model, 2), lambda values: logp(point_of(model, values))


@numba.njit
def _position_log_ratio(network, state, t, i, proposal):
    return position_log_ratio(network, state, new_row(network, state), t, i, proposal)


def test_the_position_kernel_has_the_declared_density(case):
    model, values, other, logp = case
    for t, i in [(0, 0), (0, 36), (1, 3), (1, 17)]:
        target, chain = chain_at(model, values)
        moved = values["positions"].copy()
        moved[t, i] = other["positions"][t, i]
        found = _position_log_ratio(
            target.likelihood.network, chain.state, t, i, moved[t, i].copy()
        )
        assert found == pytest.approx(logp(values | {"positions": moved}) - logp(values), abs=1e-6)


def test_the_predictor_move_has_the_declared_density(case):
    model, values, other, logp = case
    names = ["intercept", "dispersion", *chain_at(model, values)[0].blocks]
    changed = values | {name: other[name] for name in names if name in values}
    (target, start), (_, end) = chain_at(model, values), chain_at(model, changed)
    jacobian = np.log(changed.get("dispersion", 1) / values.get("dispersion", 1))
    found = PredictorMove(target)._logp(end) - PredictorMove(target)._logp(start)
    assert found == pytest.approx(logp(changed) - logp(values) + jacobian, rel=1e-9, abs=1e-6)


def test_the_log_density_that_chains_report_is_the_declared_one(case):
    model, values, *_ = case
    target, chain = chain_at(model, values)
    found = log_prior(target, chain.state) + target.likelihood.logp(chain.state)
    parts = model.compile_logp(sum=False)(point_of(model, values))
    assert found == pytest.approx(sum(map(np.sum, parts)), rel=1e-9)


def test_the_rescaling_has_the_declared_density(case):
    model, values, _, logp = case
    powers = {"positions": 1, "group_mean": 1, "group_var": 2, "mean_var": 2, "var_scale": 2}
    changed = values | {name: values[name] * 1.1**power for name, power in powers.items()}
    jacobian = np.log(1.1) * sum(power * values[name].size for name, power in powers.items())
    (target, start), (_, end) = chain_at(model, values), chain_at(model, changed)
    found = RescaleMove(target)._logp(end.state) - RescaleMove(target)._logp(start.state)
    assert found == pytest.approx(logp(changed) - logp(values) + jacobian, rel=1e-9, abs=1e-6)


def hamiltonian_at(model, values, hold_var_scale):
    target, chain = chain_at(model, values)
    if hold_var_scale:
        target.free -= {"var_scale"}
    move = HamiltonianMove(target)
    move._learn_scales(chain, 1.0)
    path, sums = move.trajectory(chain), target.likelihood.new_sums()
    target.likelihood.gradient(chain.state, sums)
    hamiltonian.leap(chain.state, path, sums, 0.0, 0.0)
    force = path.force.copy()

    def drift(step):
        path.momentum[:] = step
        hamiltonian.leap(chain.state, path, sums, 0.0, 1.0)
        path.momentum[:] = 0
        return target.likelihood.logp(chain.state) + hamiltonian.log_prior(chain.state, path)

    return target, chain, path, force, drift


def test_the_hamiltonian_has_the_declared_density(case):
    model, values, _, logp = case
    target, chain, path, force, drift = hamiltonian_at(model, values, hold_var_scale=True)

    def declared():
        v = target.read(chain.state, values)
        sd, variances = np.sqrt(v["group_var"]), v["group_var"][v["labels"]]
        jacobian = np.log(variances / (1 + variances * path.information)).sum()
        jacobian *= target.spec.latent_dims / 2
        for gap, stays in zip(target.spec.gaps, np.diff(v["labels"], axis=0) == 0, strict=False):
            if "memory" in v:
                jacobian += 2 * stays.sum() / 2 * np.log(1 - v["memory"] ** (2 * gap))
                continue
            # The noise of so many steps, in every coordinate.
            kept = 1 - v["blend"]
            jacobian += v["positions"][0].size / 2 * np.log((1 - kept ** (2 * gap)) / (1 - kept**2))
        return logp(v) + jacobian + np.log(sd * -np.expm1(-sd / path.knees)).sum()

    before = drift(0.0) - declared()
    after = drift(np.random.default_rng(0).normal(0, 0.3, force.size)) - declared()
    # The kernels' exp has twelve digits, and a Poisson log density from the prior can reach 1e8.
    assert after == pytest.approx(before, abs=1e-6 + 1e-12 * abs(declared()))


@pytest.mark.parametrize("hold_var_scale", [False, True])
def test_the_force_is_the_hamiltonians_gradient(case, hold_var_scale):
    model, values, _, _ = case
    _, chain, path, force, drift = hamiltonian_at(model, values, hold_var_scale)
    at, rounding = find_blocks(chain.state), np.zeros(force.size)
    # A coefficient's force is what is left when the baseline's is taken off, in single precision.
    rounding[at.coefficients : at.blend] = 1e-6 * np.abs(force[at.baseline] * path.centres)
    rounding *= path.scale
    for index in [0, 40, *range(at.group_mean, force.size)]:
        step = 1e-5 * np.eye(force.size)[index]
        ahead, behind = drift(step), drift(-2 * step)
        drift(step)
        scaled = force[index] * path.scale[index]
        assert scaled == pytest.approx(
            (ahead - behind) / 2e-5, rel=5e-3, abs=5e-3 + rounding[index]
        )


@pytest.mark.parametrize("directed", [False, True])
def test_a_sample_of_binary_dyads_has_the_intercept_of_them_all(directed):
    # With all nodes in one place the best intercept is the log odds of the density.
    upper = np.random.default_rng(0).random((2, 300, 300)) < 0.05
    ties = upper & ~np.eye(300, dtype=bool) if directed else np.triu(upper, 1)
    network = hdp.DynamicNetwork(ties if directed else ties | ties.mT, directed=directed)
    with pm.Model() as model:
        hdp.HDPLPCM(network, likelihood="case_control", controls=30, max_groups=2)
    values = prior_draws(model, 2)[0] | {"positions": np.zeros((2, 300, 2))}
    grid = np.linspace(-4, -2, 201)
    target, chain = chain_at(model, values)
    found = []
    for intercept in grid:
        target.write(chain.state, {"intercept": intercept})
        found.append(target.likelihood.logp(chain.state))
    density = network.weights.size / network.n_observed
    assert grid[np.argmax(found)] == pytest.approx(np.log(density / (1 - density)), abs=0.02)

    values["positions"] = np.random.default_rng(1).normal(size=(2, 300, 2))
    target, chain = chain_at(model, values)
    declared = model.compile_logp(vars=[model["ties"]])(point_of(model, values))
    assert target.likelihood.logp(chain.state) == pytest.approx(declared, rel=1e-9)


@pytest.mark.parametrize("family", ["bernoulli", "negative_binomial", "hurdle_lognormal"])
def test_with_every_pair_a_control_the_approximation_is_exact(family):
    exact = random_model(family, False, 20)[0]
    sampled = random_model(family, False, 20, likelihood="case_control", controls=20)[0]
    values = prior_draws(exact, 2)[0]
    found = [
        target.likelihood.logp(c.state)
        for target, c in (chain_at(m, values) for m in (exact, sampled))
    ]
    assert found[0] == pytest.approx(found[1], rel=1e-10)


@numba.njit
def _exp_and_softplus(x, out):
    lanes.store(out, (0, 0), lanes.exp(lanes.load(x, (0,))))
    lanes.store(out, (1, 0), lanes.log1p(lanes.exp(0.0 - lanes.absolute(lanes.load(x, (0,))))))


@given(st.lists(st.floats(-600, 600), min_size=lanes.WIDTH, max_size=lanes.WIDTH))
def test_the_vector_functions_match_numpys(numbers):
    x, out = np.array(numbers), np.empty((2, lanes.WIDTH))
    _exp_and_softplus(x, out)
    np.testing.assert_allclose(out, [np.exp(x), np.log1p(np.exp(-np.abs(x)))], rtol=1e-12)
