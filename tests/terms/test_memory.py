"""A node's own place within its group: `memory=True`."""

from itertools import groupby

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import softmax

import pymc_hdplpcm as hdp
from benchmarks.simulate import simulate_with_memory
from pymc_hdplpcm.steps import CollapsedLabelStep, GroupStep, LabelStep, SplitMergeStep
from tests.moves import tiny
from tests.moves.tiny import LABELLINGS, LIMIT, partition_features, run
from tests.results.posteriors import build, complete
from tests.sampler.helpers import QUICK, standard_errors, two_cliques, unobserved

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
MEMORY, GAPS = 0.8, [1, 2.5]
X, MEANS, VARIANCES = tiny.POSITIONS[..., 0], tiny.MEANS[:, 0], tiny.VARIANCES


def stays_logp(labels, memory=MEMORY, gaps=(1, 1), x=X):
    """Each stay in a group is one multivariate normal, with the correlation φ^|s − t|."""
    clock, logp = np.append(0, np.cumsum(gaps)), 0.0
    for node in range(labels.shape[1]):
        for group, stay in groupby(range(len(labels)), lambda t, node=node: labels[t, node]):
            times = list(stay)
            cov = VARIANCES[group] * memory ** np.abs(clock[times, None] - clock[times])
            gap = x[times, node] - MEANS[group]
            logp -= (gap @ np.linalg.solve(cov, gap) + np.linalg.slogdet(2 * np.pi * cov)[1]) / 2
    return logp


def tiny_model(**options):
    fixed = {name: value for name, value in tiny.FIXED.items() if name != "blend"}
    with pm.Model() as model:
        network = unobserved(tiny.TIMES, tiny.NODES)
        hdp.HDPLPCM(network, max_groups=3, latent_dims=1, **{"memory": MEMORY} | fixed | options)
    return model


def positions(labels, gaps=None):
    return hdp.GroupedPositions.dist(labels, tiny.MEANS, VARIANCES, memory=MEMORY, gaps=gaps)


@pytest.mark.parametrize("gaps", [None, GAPS])
@pytest.mark.parametrize("labels", [tiny.LABELS, np.array([[2, 0], [2, 1], [2, 0]])])
def test_the_density_is_that_of_independent_stationary_stays(labels, gaps):
    declared = pm.logp(positions(labels, gaps), tiny.POSITIONS).eval()
    assert declared == pytest.approx(stays_logp(labels, gaps=gaps or (1, 1)))


def test_draws_keep_their_deviation_only_while_they_stay():
    labels = np.repeat([[0], [0], [2]], 20_000, axis=1)
    x = pm.draw(positions(labels, [2, 1]), random_seed=0)[..., 0]
    deviations = (x - MEANS[labels]) / np.sqrt(VARIANCES[labels])
    expected = [[1, MEMORY**2, 0], [MEMORY**2, 1, 0], [0, 0, 1]]
    np.testing.assert_allclose(deviations @ deviations.T / 20_000, expected, atol=0.04)


@pytest.mark.parametrize("step", [LabelStep, CollapsedLabelStep])
def test_labels_follow_their_enumerated_posterior(step):
    v, steps = tiny.VALUES, np.arange(tiny.TIMES - 1)[:, None]

    def log_prior(z):
        if step is CollapsedLabelStep:
            return tiny.collapsed_log_prior(z, tiny.BETA)
        moves = v["transitions"][steps, z[:-1], z[1:]]
        return np.log(v["initial_weights"][z[0]]).sum() + np.log(moves).sum()

    exact = softmax([stays_logp(z) + log_prior(z) for z in LABELLINGS])
    trace = run(tiny_model(), {step: None}, 5000)["labels"]
    expected = exact @ partition_features(LABELLINGS)
    assert standard_errors(partition_features(trace), expected).max() < LIMIT


def test_splits_and_merges_follow_the_enumerated_posterior():
    """The means are integrated out in closed form, and the variances on a grid."""
    shape, scale = 3.0, tiny.FIXED["var_scale"] / 2
    grid = stats.invgamma.ppf((np.arange(200) + 0.5) / 200, shape, scale=scale)
    time, node = np.indices(X.shape).reshape(2, -1)

    def group_logp(is_member):
        stay = np.cumsum(~is_member, axis=0).ravel()
        same = (node[:, None] == node) & (stay[:, None] == stay)
        cells = np.flatnonzero(is_member)
        correlation = (same * MEMORY ** np.abs(time[:, None] - time))[np.ix_(cells, cells)]
        cov, x = grid[:, None, None] * correlation + tiny.FIXED["mean_var"], X.ravel()[cells]
        logp = -(np.linalg.inv(cov) @ x @ x + np.linalg.slogdet(2 * np.pi * cov)[1]) / 2
        return np.log(np.exp(logp).mean())

    masks = (np.arange(1, 64)[:, None] >> np.arange(6) & 1).astype(bool)
    by_members = {mask.tobytes(): group_logp(mask.reshape(X.shape)) for mask in masks}
    logp = [sum(by_members[(z == k).tobytes()] for k in np.unique(z)) for z in LABELLINGS]
    expected = softmax(logp + tiny.marginal_log_priors()) @ partition_features(LABELLINGS)

    model = tiny_model(priors=hdp.Priors(memory_var_shape=shape))
    steps = {SplitMergeStep: None, CollapsedLabelStep: None, GroupStep: None}
    trace = run(model, steps | {hdp.steps.ConcentrationStep: None}, 6000)["labels"]
    assert standard_errors(partition_features(trace), expected).max() < LIMIT


def test_the_memory_follows_its_conditional():
    grid = (np.arange(400) + 0.5) / 400
    prior = stats.norm.logpdf(grid, *hdp.Priors().memory)
    exact = softmax([stays_logp(tiny.LABELS, memory) for memory in grid] + prior)
    model = tiny_model(memory=True, group_mean=tiny.MEANS, group_var=VARIANCES)
    trace = run(model, {GroupStep: None}, 3000, values=tiny.VALUES | {"memory": 0.5})["memory"]
    features = np.array([grid, grid**2])
    assert standard_errors(np.transpose([trace, trace**2]), features @ exact).max() < LIMIT


def test_a_forecast_keeps_who_is_near_whom_as_far_as_the_memory_does():
    x = np.tile(np.array([[-3.0, 0], [-3, 0], [3, 0]]), (2, 1, 1))
    found = []
    for memory in (0.999, 0.0):
        given = {"positions": x, "group_var": 4.0, "rho": 0.999, "alpha_kappa": 1e4}
        fit = build(complete(2, 3), 2000, options={"memory": True}, memory=memory, **given)
        found.append(fit.forecast().to_numpy()[0, 0, 1:])
    np.testing.assert_allclose(found[0], 1 / (1 + np.exp([-0.85, 5])), atol=0.02)
    assert found[1][0] == pytest.approx(found[1][1], abs=0.02)


def test_a_simulated_memory_comes_back_and_is_saved(tmp_path):
    network, options, truth = simulate_with_memory(40, random_seed=0)
    fit = hdp.fit(network, **options, **QUICK | {"draws": 100, "tune": 150, "random_seed": 0})
    fit.save(tmp_path / "fit.nc")
    posterior = hdp.load(tmp_path / "fit.nc").idata["posterior"]
    assert "blend" not in posterior
    assert "memory" in fit.diagnosis.table.index
    for name in ("memory", "coefficients"):
        assert abs(posterior[name].mean() - truth[name]) < 3.3 * posterior[name].std()
    assert posterior["memory"].std() < 0.1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"memory": True, "blend": 0.9}, "takes the place of `blend`"),
        ({"memory": True, "clustering": "none"}, "has no groups"),
        ({"memory": 1.0}, "under 1"),
    ],
)
def test_what_cannot_go_with_a_memory_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        hdp.fit(two_cliques(), **options)
