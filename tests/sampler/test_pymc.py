"""The model and the steps, used as PyMC users would."""

import subprocess
import sys
from datetime import datetime

import arviz as az
import matplotlib
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_hdplpcm as hdp
from tests.sampler.helpers import (
    PYMC_QUICK,
    QUICK,
    assert_same_draws,
    point_of,
    standard_errors,
    two_cliques,
    unobserved,
)

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
SHORT = {"draws": 15, "tune": 10, "chains": 2, **PYMC_QUICK}


@pytest.fixture(scope="module")
def sampled():
    with pm.Model() as model:
        hdp.HDPLPCM(two_cliques(), max_groups=4)
        return model, pm.sample(cores=1, **SHORT)


def test_plain_sample_finds_the_cliques_with_our_sweep(sampled):
    idata = sampled[1]
    assert {"hmc_accept", "network_logp"} <= set(idata["sample_stats"].data_vars)
    assert idata["posterior"]["positions"].dims == ("chain", "draw", "time", "node", "latent_dim")
    truth = np.tile(np.repeat([0, 1], 5), (3, 1))
    assert hdp.adjusted_rand_index(hdp.summarize(idata).labels, truth) == 1


@pytest.mark.slow
@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_one_seed_gives_the_same_draws_on_two_cores(sampled, start_method):
    model, idata = sampled
    assert_same_draws(idata, pm.sample(cores=2, mp_ctx=start_method, model=model, **SHORT))


def test_arviz_works_on_the_result(sampled):
    matplotlib.use("agg")
    idata, names = sampled[1], ["intercept", "blend"]
    assert list(az.summary(idata, var_names=names).index) == names
    assert float(az.ess(idata, var_names=names)["blend"]) > 0
    assert az.plot_trace(idata, var_names=names) is not None


def test_predictive_draws_and_the_log_likelihood(sampled):
    model, idata = sampled
    with model:
        prior = pm.sample_prior_predictive(5, random_seed=0)["prior_predictive"]["ties"].to_numpy()
        # Without `var_names`, PyMC 5 lists `ties` twice in the model, which other tests share.
        ties = pm.sample_posterior_predictive(
            idata, var_names=["ties"], random_seed=0, progressbar=False
        )
        logp = pm.compute_log_likelihood(idata, extend_inferencedata=False, progressbar=False)
    assert prior.shape == (1, 5, 3, 10, 10)
    assert (prior == prior.swapaxes(-1, -2)).all() and not np.einsum("...ii", prior).any()
    shares = ties["posterior_predictive"]["ties"].mean(("chain", "draw")).to_numpy()
    assert shares[two_cliques() == 1].mean() > 0.8 > 0.1 > shares[two_cliques() == 0].mean()
    by_dyad = hdp.summarize(idata).log_likelihood()["log_likelihood"]["ties"]
    np.testing.assert_allclose(logp["ties"], by_dyad, rtol=1e-7, atol=1e-12)


def test_fit_gives_what_the_declared_model_takes(sampled):
    model, idata = sampled
    ours = hdp.fit(two_cliques(), max_groups=4, random_seed=0, **QUICK).idata
    assert {name: values.dims for name, values in ours["posterior"].data_vars.items()} == {
        name: values.dims for name, values in idata["posterior"].data_vars.items()
    }
    logp = pm.compute_log_likelihood(
        ours, model=model, extend_inferencedata=False, progressbar=False
    )
    total = logp["ties"].to_numpy().sum(axis=-1)
    np.testing.assert_allclose(total, ours["sample_stats"]["network_logp"], rtol=1e-9)
    assert ours["observed_data"]["ties"].identical(idata["observed_data"]["ties"])
    for result in (ours, idata):
        assert datetime.fromisoformat(result["posterior"].attrs["created_at"])
        assert result["sample_stats"]["diverging"].dtype == bool
        assert np.isfinite(result["sample_stats"]["lp"]).all()
    assert np.isfinite(idata["sample_stats"]["energy"]).all() and "energy" in ours["sample_stats"]
    last = ours["posterior"].isel(chain=0, draw=-1)
    lp = model.compile_logp()(point_of(model, last))
    assert float(ours["sample_stats"]["lp"][0, -1]) == pytest.approx(lp)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_leaves_out_one_dyad_at_a_time(sampled):
    model = sampled[0]
    longer = hdp.fit(two_cliques(), max_groups=4, random_seed=0, **QUICK | {"draws": 50}).idata
    loo = az.loo(pm.compute_log_likelihood(longer, model=model, progressbar=False))
    assert loo.n_data_points == 3 * 45


@pytest.mark.slow
def test_steps_in_any_order_sample_the_prior_when_nothing_is_observed():
    priors = hdp.Priors(gamma=(2, 1), blend=(0.5, 0.3), intercept=(1, 2), var_scale=(3, 2))
    others = ("Sweep", "SocialityStep", "BlocStep", "RegressionStep", "RidgeStep", "RouteStep")
    names = [name for name in hdp.steps.__all__ if name not in others]
    with pm.Model():
        hdp.HDPLPCM(unobserved(2, 4), max_groups=3, priors=priors)
        steps = [getattr(hdp.steps, name)() for name in np.random.default_rng(0).permutation(names)]
        posterior = pm.sample(1200, tune=100, chains=1, step=steps, **PYMC_QUICK)["posterior"]
    means = {
        "gamma": 2,
        "alpha_kappa": 50,
        "rho": 0.8,
        "blend": 0.5,
        "intercept": 1,
        "var_scale": 1.5,
    }
    for name, mean in means.items():
        assert standard_errors(posterior[name][0], mean, batches=20) < 4.5, name


@pytest.mark.slow
def test_nuts_samples_the_users_own_variables_beside_our_steps():
    with pm.Model():
        own = {"intercept": 2 * pm.Normal("half", 1, 0.5), "rho": pm.Beta("rho", 3, 3)}
        hdp.HDPLPCM(unobserved(2, 3), max_groups=2, blend=0.8, alpha_kappa=2, **own)
        idata = pm.sample(400, tune=100, chains=1, hdplpcm={"thin": 1}, **PYMC_QUICK)
    posterior = idata["posterior"]
    assert idata["sample_stats"]["diverging"].dims == ("chain", "draw")
    assert "tree_depth" in idata["sample_stats"] and "blend" not in posterior
    np.testing.assert_allclose(posterior["intercept"], 2 * posterior["half"])
    assert standard_errors(posterior["intercept"][0], 2, batches=20) < 4.5
    assert standard_errors(posterior["rho"][0], stats.beta.mean(3, 3), batches=20) < 4.5
    assert hdp.summarize(idata).labels.shape == (2, 3)


def test_metropolis_is_tuned_to_accept_25_to_40_percent():
    with pm.Model():
        hdp.HDPLPCM(hdp.datasets.simulate_homogeneous(30, random_seed=0).network)
        idata = pm.sample(
            300, tune=300, chains=1, hdplpcm={"moves": "paper", "thin": 6}, **PYMC_QUICK
        )
    for name in ("position_accept", "predictor_accept"):
        assert 0.25 < idata["sample_stats"][name].mean() < 0.4


def test_a_term_that_our_steps_cannot_see_is_refused_until_it_has_a_sampler():
    with pm.Model() as model:
        hdp.HDPLPCM(two_cliques(), max_groups=3)
        pm.Normal("survey", model["blend"], 0.01, observed=0.3)
        with pytest.raises(ValueError, match="'survey' depends on 'blend'"):
            pm.sample(cores=1, **SHORT)
        step = pm.Slice([model["blend"]])
        idata = pm.sample(10, tune=10, chains=1, step=step, **PYMC_QUICK)
    assert idata["posterior"]["blend"].mean() == pytest.approx(0.3, abs=0.05)


def test_an_intervention_is_honoured_and_other_data_refused(sampled):
    with pm.do(sampled[0], {"blend": 0.5}):
        assert "blend" not in pm.sample(cores=1, **SHORT)["posterior"]
    other = pm.observe(sampled[0], {"ties": np.zeros((3, 10, 10), dtype="int8")})
    with other, pytest.raises(ValueError, match="no longer observes"):
        pm.sample(cores=1, **SHORT)


def test_start_values_are_kept():
    labels = np.zeros((3, 10), dtype=int)
    with pm.Model():
        hdp.HDPLPCM(two_cliques(), max_groups=3)
        step = hdp.steps.PositionStep()
        point = step.step(pm.modelcontext(None).initial_point() | {"labels": labels})[0]
    assert not point["labels"].any() and point["positions"].std() > 0.5


@pytest.mark.parametrize(
    ("n_times", "options"),
    [
        (1, {}),
        (1, {"clustering": "finite"}),
        (3, {"clustering": "none"}),
        (3, {"likelihood": "case_control"}),
    ],
)
def test_the_relatives_are_declared_and_sampled(n_times, options):
    with pm.Model() as model:
        hdp.HDPLPCM(two_cliques(n_times), max_groups=2, **options)
        idata = pm.sample(cores=1, **SHORT)
    assert np.isfinite(model.compile_logp()(model.initial_point()))
    assert pm.draw(model["positions"], random_seed=0).shape == (n_times, 10, 2)
    probabilities = hdp.summarize(idata).edge_probabilities()
    assert probabilities[0, 0, 1] > 0.5 > probabilities[0, 0, 9]


def test_functions_without_a_module_compile_beside_our_kernels():
    # PyTensor generates such functions. A new process, since our notice is given only once.
    script = (
        "import numba, pymc_hdplpcm.kernels.jit\n"
        "made = eval('lambda: 1', {})\n"
        "made.__module__ = None\n"
        "print(numba.njit(made)())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1\n", "")
