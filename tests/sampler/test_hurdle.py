"""`family="hurdle_lognormal"`, from the fit to what is computed from it."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit

import pymc_hdplpcm as hdp
from pymc_hdplpcm.cli import main
from tests.sampler.helpers import QUICK, assert_same_draws, two_cliques

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
RUN = QUICK | {"family": "hurdle_lognormal", "max_groups": 4, "random_seed": 0}
GROUPS = np.repeat([0, 1], 10)


def flows(density=0.9):
    """Two groups that show in the weights alone."""
    rng = np.random.default_rng(0)
    logs = rng.normal(8 + 3 * (GROUPS[:, None] == GROUPS), 0.7, (3, 20, 20))
    upper = np.triu(np.exp(logs) * (rng.random(logs.shape) < density), 1)
    return upper + upper.mT


@pytest.fixture(scope="module")
def fit():
    return hdp.fit(flows(), **RUN)


@pytest.mark.parametrize("density", [0.5, 1.0])
def test_groups_are_found_in_the_weights_alone(density):
    labels = hdp.fit(flows(density), **RUN).labels
    assert not set(labels.values[:, :10].ravel()) & set(labels.values[:, 10:].ravel())


def test_spare_dimensions_do_not_start_a_chain_that_fits_the_noise():
    rng = np.random.default_rng(0)
    upper = np.triu(rng.lognormal(size=(3, 40, 40)) * (rng.random((3, 40, 40)) < 0.1), 1)
    fitted = hdp.fit(upper + upper.mT, latent_dims=8, **RUN)
    assert fitted.idata["posterior"]["dispersion"].min() > 0.5  # it is 1


def test_another_unit_changes_only_the_weights_intercept():
    # Rounding differs, and a chain magnifies it in time, so these are short.
    brief = RUN | {"draws": 2, "tune": 0, "chains": 1}
    minutes, seconds = (hdp.fit(unit * flows(), **brief).idata["posterior"] for unit in (1, 60))
    seconds = seconds.to_dataset() if hasattr(seconds, "to_dataset") else seconds
    for name, values in seconds.data_vars.items():
        shift = np.log(60) * (name == "weight_intercept")
        np.testing.assert_allclose(values - shift, minutes[name], atol=1e-3, err_msg=name)


def test_predictions_follow_the_law(fit):
    v = fit.idata["posterior"]
    x = v["positions"].values[:, :, 1]
    eta = v["intercept"].values - np.linalg.norm(x[:, :, 0] - x[:, :, 15], axis=-1)
    median = np.exp(v["weight_intercept"].values + v["weight_slope"].values * eta)
    weight = stats.lognorm(v["dispersion"].values, scale=median)
    assert fit.edge_probabilities()[1, 0, 15] == pytest.approx(expit(eta).mean(), rel=1e-4)
    expected = (expit(eta) * weight.mean()).mean()
    assert fit.edge_probabilities(weights=True)[1, 0, 15] == pytest.approx(expected, rel=1e-4)
    by_dyad = fit.log_likelihood()["log_likelihood"]["ties"]
    np.testing.assert_allclose(by_dyad.sum("dyad"), fit.idata["sample_stats"]["network_logp"])


def test_forecasts_and_replicates_are_like_the_network(fit):
    ties, same = flows(), GROUPS[:, None] == GROUPS
    # In any one future, the groups may trade many members.
    means = [np.log(fit.simulate_future(1, random_seed=k).weights).mean() for k in range(30)]
    assert np.mean(means) == pytest.approx(np.log(ties[ties > 0]).mean(), abs=0.5)
    assert fit.forecast().values[0][~same].mean() == pytest.approx(0.9, abs=0.05)
    ahead = fit.forecast(weights=True).values[0]
    assert ahead[same].mean() > 5 * ahead[~same].mean()
    checks = fit.predictive_checks().to_frame().groupby("statistic")[["observed", "mean"]].mean()
    for name, error in {"density": 0.05, "weight_mean": 0.25}.items():
        assert checks["mean"][name] == pytest.approx(checks["observed"][name], rel=error)


def test_it_is_saved_and_judged(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again = hdp.load(tmp_path / "fit.nc")
    assert again.spec.priors == fit.spec.priors
    assert_same_draws(again.idata, fit.idata)
    np.testing.assert_array_equal(*(f.edge_probabilities(weights=True) for f in (fit, again)))
    assert {"weight_intercept", "weight_slope", "dispersion"} <= set(again.diagnosis.table.index)


def test_pymc_draws_from_the_law():
    law = {"dispersion": 0.5, "weight_intercept": 2.0, "weight_slope": -1.5}
    ties = hdp.LatentDistanceNetwork.dist(
        np.zeros((1, 60, 1)), 0.4, family="hurdle_lognormal", directed=True, **law
    )
    drawn = pm.draw(ties, random_seed=0)[0][~np.eye(60, dtype=bool)]
    assert stats.binomtest(np.count_nonzero(drawn), drawn.size, expit(0.4)).pvalue > 1e-3
    assert stats.kstest(np.log(drawn[drawn > 0]), stats.norm(2 - 1.5 * 0.4, 0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("unit", "words"), [(3, "weights that differ"), (-1, "no negative")])
def test_weights_that_it_cannot_take_are_refused(unit, words):
    with pytest.raises(ValueError, match=words):
        hdp.fit(unit * two_cliques(), **RUN)


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
def test_the_command_takes_it_to_a_report(tmp_path):
    where = np.nonzero(np.triu(ties := flows()))
    edges = dict(zip(["time", "source", "target"], where, strict=True)) | {"weight": ties[where]}
    pd.DataFrame(edges).to_csv(tmp_path / "flows.csv", index=False)
    flags = "--family hurdle_lognormal --draws 10 --tune 5 --chains 2 --cores 1 --seed 0 --quiet"
    assert main(["fit", str(tmp_path / "flows.csv"), "--out", str(tmp_path), *flags.split()]) == 0
    assert hdp.load(tmp_path / "fit.nc").spec.family.name == "hurdle_lognormal"
    assert "weight_slope" in (tmp_path / "report.html").read_text("utf-8")
