"""`auto=True` on networks that mislead a search for communities, under both methods."""

import pytest

import pymc_hdplpcm as hdp
from benchmarks.hard_cases import CONTINUA, FIXED, RANDOM, blocks

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")


@pytest.fixture(params=["variational", pytest.param("mcmc", marks=pytest.mark.slow)])
def fit_of(request):
    length = {"tune": 40, "draws": 20} if request.param == "mcmc" else {"draws": 10}
    options = {"chains": 2, "cores": 1, "progressbar": False, "random_seed": 0} | length
    return lambda network: hdp.fit(network, auto=True, method=request.param, **options)


def likely_events(fit):
    return fit.events(level="blocs").query("probability > 0.5")


def test_communities_in_the_weights_alone_are_found_in_any_unit(fit_of):
    network, labels = FIXED["in the weights alone"](0)
    for unit in (1, 60):
        fit = fit_of(unit * network.to_numpy())
        assert fit.spec.family.name == "hurdle_lognormal"
        assert hdp.adjusted_rand_index(fit.blocs(), labels) > 0.95
        assert fit.structure().kind == "communities"
        assert "No real division" not in str(fit)


@pytest.mark.parametrize("seed", range(4))
def test_every_start_keeps_the_communities_of_a_complete_network(seed):
    network, labels = FIXED["in the weights alone"](seed)
    options = {"family": "hurdle_lognormal", "draws": 4, "progressbar": False}
    fit = hdp.fit(network, method="variational", random_seed=seed, **options)
    for start in fit.idata["posterior"]["labels"].values:
        assert hdp.adjusted_rand_index(start[0], labels) > 0.8


def test_communities_whose_ties_last_stay_whole(fit_of):
    network, labels = FIXED["lasting"](0)
    fit = fit_of(network)
    assert fit.spec.persistence
    assert fit.blocs().max() + 1 == 2
    assert hdp.adjusted_rand_index(fit.blocs(), labels) > 0.8
    assert likely_events(fit).empty


def test_a_random_graph_that_is_repeated_has_no_communities(fit_of):
    fit = fit_of(RANDOM["random, repeated"](0).network)
    assert fit.structure().kind == "none"
    assert "strong" not in str(fit)


def test_absence_makes_no_births_or_deaths(fit_of):
    network, labels = FIXED["mostly absent"](0)
    fit = fit_of(network)
    assert hdp.adjusted_rand_index(fit.blocs().values.ravel(), labels.ravel()) > 0.95
    assert likely_events(fit).empty


def test_an_even_spread_is_a_continuum(fit_of, tmp_path):
    fit = fit_of(CONTINUA["square"](0).network)
    assert fit.structure().kind == "continuum"
    assert "strong" not in str(fit)
    hdp.write_report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    heading = page.partition('id="verdict"')[2].partition("</h2>")[0]
    assert "blocs" in heading
    assert "communities" not in heading


def test_parts_that_share_no_tie_stay_apart(fit_of):
    network, labels = blocks(0, count=10, size=8, inside=0.7, between=0, n_times=3)
    assert hdp.adjusted_rand_index(fit_of(network).blocs(), labels) > 0.95
