"""Covariates and the user's own terms in the variational fit, and its starts on an executor."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import pymc_hdplpcm as hdp
from benchmarks.simulate import simulate_with_terms
from tests.sampler.helpers import assert_same_draws

RUN = {"method": "variational", "chains": 2, "progressbar": False, "random_seed": 0}


def mean_of(fit, name):
    return fit.idata["posterior"][name].mean(("chain", "draw")).to_numpy()


@pytest.mark.parametrize(
    "options",
    [{}, {"directed": True, "persistence": True}, {"family": "normal"}, {"family": "poisson"}],
    ids=str,
)
def test_coefficients_and_groups_come_back(options):
    network, given, truth = simulate_with_terms(60, random_seed=0, covariates=True, **options)
    fit = hdp.fit(network, **given, **RUN)
    np.testing.assert_allclose(mean_of(fit, "coefficients"), truth["coefficients"], atol=0.15)
    assert mean_of(fit, "intercept") == pytest.approx(truth["intercept"], abs=0.4)
    assert hdp.adjusted_rand_index(fit.blocs(), truth["labels"]) > 0.85


def test_a_covariates_origin_goes_to_the_intercept_and_its_unit_to_the_coefficient():
    network, given, _ = simulate_with_terms(40, random_seed=0, covariates=True)
    x = given["covariates"]["dyadic"]
    plain, moved = (hdp.fit(network, covariates={"x": y}, **RUN) for y in (x, 5000 + 100 * x))
    slope = mean_of(moved, "coefficients")[0]
    assert 100 * slope == pytest.approx(mean_of(plain, "coefficients")[0], abs=0.03)
    at_origin = mean_of(moved, "intercept") + 5000 * slope
    assert at_origin == pytest.approx(mean_of(plain, "intercept"), abs=0.15)


def test_a_pooled_term_of_the_users_comes_back_in_the_unit_of_the_weights():
    network, given, truth = simulate_with_terms(50, random_seed=0, covariates=True, family="normal")

    class Both(hdp.CustomTerm):
        name, variance_prior = "both", (2.0, 1e4)

        def columns(self, network):
            return given["covariates"]

    heavy = hdp.DynamicNetwork(100 * network.to_numpy())
    fit = hdp.fit(heavy, family="normal", terms=[Both()], **RUN)
    np.testing.assert_allclose(mean_of(fit, "both"), 100 * truth["coefficients"], atol=20)
    assert mean_of(fit, "both_var") == pytest.approx((1e4 + (70**2 + 50**2) / 2) / 3, rel=0.2)


def test_too_many_dyads_for_covariates_are_refused_at_once():
    network = hdp.DynamicNetwork.from_dyads(
        hdp.network.Dyads(*np.array([[0], [0], [1]])), np.ones(1), nodes=range(7000), times=[0]
    )
    with pytest.raises(ValueError, match="cannot take `covariates` with over 20,000,000"):
        hdp.fit(network, covariates={"kind": hdp.same(np.arange(7000) % 2)}, **RUN)


@pytest.mark.slow
def test_starts_in_other_processes_give_the_same_draws():
    network, given, _ = simulate_with_terms(30, random_seed=0, covariates=True, sociality=True)
    here = hdp.fit(network, **given, **RUN)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert_same_draws(hdp.fit(network, executor=executor, **given, **RUN).idata, here.idata)
