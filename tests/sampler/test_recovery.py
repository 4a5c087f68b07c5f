"""Simulated data gives back its parameters and groups, under each family and term."""

import numpy as np
import pytest

import pymc_hdplpcm as hdp
from benchmarks.simulate import simulate_sparse, simulate_with_terms
from tests.sampler.helpers import QUICK, two_cliques

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning"),
]
RUN = {"draws": 100, "tune": 60, "chains": 2, "cores": 1, "progressbar": False, "random_seed": 0}


@pytest.mark.parametrize(
    "options",
    [
        {"directed": True},
        {"sociality": True},
        {"directed": True, "sociality": True, "covariates": True},
        {"covariates": True},
        {"persistence": True},
        {"family": "poisson"},
        {"family": "negative_binomial"},
        {"family": "normal"},
        {"family": "hurdle_lognormal"},
        {"family": "hurdle_lognormal", "likelihood": "case_control", "controls": 40},
        {"clustering": "finite", "max_groups": 3},
        {"likelihood": "case_control", "controls": 40},
    ],
    ids=str,
)
def test_parameters_and_groups_come_back(options):
    network, fit_options, truth = simulate_with_terms(60, random_seed=0, **options)
    fit = hdp.fit(network, **fit_options, **RUN)
    assert hdp.adjusted_rand_index(fit.labels, truth["labels"]) >= 0.9
    posterior = fit.idata["posterior"]
    for name in truth.keys() - {"labels", "positions"}:
        draws = posterior[name].stack(sample=("chain", "draw"))
        errors = np.abs(draws.mean("sample") - truth[name]) / draws.std("sample")
        if errors.size > 10:  # node effects: most lie in their 95% intervals
            assert (errors < 2).mean() > 0.85, name
        else:  # the 99.9% interval, since some forty are checked
            assert (errors < 3.3).all(), name


def test_a_short_approximate_fit_finds_the_groups_of_a_sparse_network():
    truth = simulate_sparse(600, 3)
    run = RUN | {"draws": 15, "tune": 15, "chains": 1}
    with pytest.warns(hdp.Notice, match="approximation"):
        fit = hdp.fit(truth.network, likelihood="case_control", **run)
    assert hdp.adjusted_rand_index(fit.labels, truth.labels) >= 0.95
    intercept = fit.idata["posterior"]["intercept"]
    assert abs(intercept.mean() - truth.intercept) < 4 * intercept.std()


def test_a_coefficient_comes_back_in_the_users_units():
    network, options, _ = simulate_with_terms(40, random_seed=0, covariates=True)
    x, found = options["covariates"]["dyadic"], []
    for factor, origin in ((1, 0), (1e6, 1e9)):
        fit = hdp.fit(network, covariates={"x": origin + factor * x}, **RUN)
        found.append(fit.idata["posterior"]["coefficients"].sel(covariate="x") * factor)
    assert abs(found[0].mean() - found[1].mean()) < 0.5 * found[0].std()


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_a_count_of_a_million_does_not_overflow(family):
    counts = two_cliques() * 3
    counts[0, [0, 1], [1, 0]] = 10**6
    fit = hdp.fit(counts, family=family, random_seed=0, **QUICK)
    assert np.isfinite(fit.idata["sample_stats"]["network_logp"]).all()
    assert np.isfinite(fit.edge_probabilities().fillna(0)).all()


def test_weights_become_ties_only_with_a_notice():
    with pytest.warns(hdp.Notice, match="turned into 0 and 1"):
        hdp.fit(two_cliques() * 3, family="bernoulli", **QUICK)


def test_knechts_pupils_befriend_their_own_sex(data_dir):
    folder = data_dir / "knecht"
    files = sorted(folder.glob("klas12b-net-*.dat"))
    network = hdp.read_network(files, directed=True, missing=9, absent=10)
    sex = np.loadtxt(folder / "klas12b-demographics.dat")[:, 0]
    fit = hdp.fit(network, covariates={"same_sex": hdp.same(sex)}, **RUN)
    assert (fit.idata["posterior"]["coefficients"] > 0).mean() > 0.95
    assert ((fit.labels == -1) == ~network.present).all() and not network.present.all()


def test_game_of_thrones_fits_on_its_counts(data_dir):
    network = hdp.read_network(sorted((data_dir / "got").glob("got-s[12]-edges.csv")))
    fit = hdp.fit(network, family="negative_binomial", sociality=True, **RUN | {"draws": 40})
    second = fit.blocs()[1]
    assert second.sel(node="DAENERYS") == second.sel(node="JORAH") != second.sel(node="TYRION")
