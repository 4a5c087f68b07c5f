import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import roc_auc_score

import pymc_hdplpcm as hdp
from pymc_hdplpcm._compat import az
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec import difference
from tests.results.posteriors import blurred, build, complete, from_simulation


def patchy(seed, directed=False, n_times=3, n=12, weights=(1,)):
    """A random network with unobserved dyads and absent nodes."""
    rng = np.random.default_rng(seed)
    values = rng.choice([0, 1, np.nan], p=[0.6, 0.3, 0.1], size=(n_times, n, n))
    values *= rng.choice(weights, size=values.shape)
    if not directed:
        values = np.triu(values) + np.triu(values).transpose(0, 2, 1)
    present = rng.random((n_times, n)) < 0.85
    values[~(present[:, :, None] & present[:, None]) | np.eye(n, dtype=bool)] = 0
    return hdp.DynamicNetwork(values, directed=directed, present=present)


def observed_values(network):
    """(time, node, node), with NaN for all but the observed dyads, each once."""
    pairs = ~np.eye(network.n_nodes, dtype=bool)
    pairs = pairs if network.directed else np.triu(pairs)
    return np.where(pairs, network.to_numpy(absent=np.nan), np.nan)


@pytest.mark.parametrize("directed", [False, True])
def test_observed_statistics_match_networkx(directed):
    network = patchy(0, directed)
    values, found = (
        observed_values(network),
        build(network).predictive_checks().observed.sel(time=1),
    )
    graph = nx.from_numpy_array(values[1] == 1, create_using=nx.DiGraph if directed else nx.Graph)
    graph = graph.subgraph(np.flatnonzero(network.present[1]))
    assert found["density"] == pytest.approx(np.nanmean(values[1]))
    assert found["persistence"] == pytest.approx(np.nanmean(values[1][values[0] == 1]))
    degrees = [degree for _, degree in (graph.in_degree if directed else graph.degree)]
    assert (found["degrees"] == np.bincount(degrees, minlength=found.sizes["degree"])).all()
    lengths = [d for _, row in nx.shortest_path_length(graph) for d in row.values() if d]
    assert found["mean_geodesic"] == pytest.approx(np.mean(lengths))
    n_pairs = len(graph) * (len(graph) - 1)
    assert found["geodesics"].sel(distance="2") == pytest.approx(lengths.count(2) / n_pairs)
    paths = [graph.has_edge(i, k) for i in graph for j in graph[i] for k in graph[j] if k != i]
    assert found["transitivity"] == pytest.approx(np.mean(paths))
    if directed:
        assert found["reciprocity"] == pytest.approx(nx.reciprocity(graph))


def test_the_spread_of_degrees_leaves_out_absent_nodes():
    star = nx.to_numpy_array(nx.star_graph(3))
    network = hdp.DynamicNetwork(np.pad(star, (0, 2)), present=[[1, 1, 1, 1, 1, 0]])
    found = build(network).predictive_checks().observed["degree_sd"]
    assert found.item() == pytest.approx(np.std([3, 1, 1, 1, 0]))


def test_replicates_cover_the_observed_dyads_only():
    network = patchy(1)
    everything = np.where(np.isnan(network.to_numpy()), np.nan, network.to_numpy(absent=-1) >= 0)
    everything[:, np.arange(12), np.arange(12)] = 0
    checks = build(
        hdp.DynamicNetwork(everything, present=network.present), intercept=50.0
    ).predictive_checks()
    assert checks.replicated.isel(draw=0).equals(checks.observed)


def test_checks_pass_the_true_model_and_fail_a_wrong_one():
    simulation = hdp.datasets.simulate_homogeneous(40, random_seed=0)
    right = from_simulation(simulation).predictive_checks().to_frame()
    wrong = (
        from_simulation(simulation, positions=0.0, intercept=-1.1).predictive_checks().to_frame()
    )
    assert right["observed"].between(right["lower"], right["upper"]).mean() > 0.7
    assert (wrong.query("statistic == 'transitivity'")["p_value"] < 0.05).all()


@given(st.integers(0, 1000), st.booleans(), st.floats(0.1, 0.9))
def test_hold_out_hides_observed_dyads_and_changes_nothing_else(seed, directed, fraction):
    network = patchy(seed, directed, weights=(1, 4))
    split = hdp.hold_out(network, fraction=fraction, random_seed=seed)
    before, after = observed_values(network), observed_values(split.train)
    assert (np.isnan(after) & ~np.isnan(before)).sum() == round(fraction * network.n_observed)
    assert np.isnan(after[split.dyads]).all()
    after[split.dyads] = split.values
    assert np.array_equal(after, before, equal_nan=True)


def test_scores_are_those_of_the_posterior_mean():
    network = patchy(0)
    split = hdp.hold_out(network, fraction=0.3, random_seed=0)
    communities = build(split.train, positions=np.random.default_rng(0).normal(size=(8, 3, 12, 2)))
    chance, score = communities.edge_probabilities().values[split.dyads], split.score(communities)
    assert score.auc == pytest.approx(roc_auc_score(split.values, chance))
    assert score.log_score == pytest.approx(stats.bernoulli.logpmf(split.values, chance).mean())
    with pytest.raises(ValueError, match="may have seen"):
        split.score(build(network))


@pytest.mark.parametrize("directed", [False, True])
def test_the_log_likelihood_has_each_observed_dyad_once(directed):
    network, intercept = patchy(2, directed, weights=(1, 3)), np.linspace(-1, 1, 8)
    communities = build(network, options={"family": "poisson"}, intercept=intercept)
    found = communities.log_likelihood().log_likelihood["ties"]
    values = observed_values(network)
    where = np.nonzero(~np.isnan(values))
    assert np.array_equal([found["time"], found["source"], found["target"]], where)
    expected = stats.poisson.logpmf(values[where], np.exp(intercept)[:, None])
    assert np.allclose(found.values.reshape(8, -1), expected)


def test_loo_matches_the_conjugate_answer_and_arviz():
    network = patchy(3)
    ties, others = network.weights.size, network.n_observed - network.weights.size
    chance = np.random.default_rng(0).beta(1 + ties, 1 + others, size=1000)
    communities = build(network, 1000, intercept=np.log(chance / (1 - chance)))
    loo = communities.loo()
    exact = (
        ties * np.log(ties) + others * np.log(others) - (ties + others) * np.log(ties + others + 1)
    )
    assert loo.elpd == pytest.approx(exact, abs=4 * np.sqrt(2 / 1000))  # the error of p_loo = 1
    assert (loo.n_unreliable, loo.subsampling_se) == (0, 0)
    theirs = az.loo(communities.log_likelihood(max_draws=1000))
    assert (theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo) == pytest.approx(
        loo.elpd, abs=0.02
    )
    sampled = communities.loo(max_dyads=20)  # all ties are alike here, and so are the rest
    assert (sampled.n_scored, sampled.elpd) == (20, pytest.approx(loo.elpd))


def test_loo_takes_dyads_that_are_beyond_doubt():
    loo = build(complete(1, 3), 100, intercept=np.linspace(800, 900, 100)).loo()
    assert loo.elpd == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "directed", "n_times"),
    [
        ({"family": "normal", "persistence": True}, True, 3),
        ({"family": "negative_binomial", "sociality": True}, False, 3),
        ({"family": "poisson", "clustering": "finite"}, True, 1),
        ({"family": "hurdle_lognormal", "persistence": True}, True, 3),
        ({"clustering": "none", "covariates": {"x": difference(range(12))}}, False, 3),
        ({"latent_dims": 1, "likelihood": "case_control"}, False, 1),
    ],
)
def test_every_summary_works_for_every_model(options, directed, n_times):
    weights = {"normal": (-1.5, 2.5), None: (1,)}.get(options.get("family"), (1, 5))
    split = hdp.hold_out(patchy(4, directed, n_times, weights=weights), random_seed=0)
    labels = blurred(np.tile(np.arange(12) % 3, (n_times, 1)), 8, 0.1)
    grouped = {} if options.get("clustering") == "none" else {"labels": labels}
    communities = build(split.train, options=options, **grouped)
    present = split.train.present
    assert ((communities.blocs() >= 0) == present).all()
    for level in ("groups", "blocs"):
        assert np.allclose(communities.membership(level=level).values[present].sum(axis=1), 1)
        assert np.allclose(communities.forecast_membership(2, level=level).values.sum(axis=2), 1)
        assert communities.events(level=level)["probability"].between(0, 1).all()
    assert communities.forecast(2).notnull().all()
    assert communities.simulate_future(2).directed == directed
    assert communities.predictive_checks().to_frame()["p_value"].between(0, 1).all()
    assert np.isfinite(split.score(communities).log_score)
    assert set(communities.aligned()) == set(communities.spec.dims)
    assert ("approximate" in repr(communities)) == ("likelihood" in options)


@pytest.mark.parametrize("values", [0.0, np.nan])
@pytest.mark.parametrize("present", [[[1, 1, 1], [0, 0, 0]], [[0, 0, 0], [0, 1, 1]]])
def test_a_network_without_ties_has_a_summary(values, present):
    communities = build(hdp.DynamicNetwork(np.full((2, 3, 3), values), present=present))
    assert (communities.blocs() == np.array(present) - 1).all()
    assert "Groups by snapshot" in repr(communities)
    assert communities.predictive_checks().observed["density"].fillna(0).sum() == 0
    assert np.allclose(communities.forecast_membership().sum("group"), 1)


def test_a_large_network_needs_no_node_by_node_array():
    n, rng = 12_000, np.random.default_rng(0)
    labels = np.tile(np.arange(n) % 6, (2, 1))
    source = rng.integers(n - 60, size=2 * n)
    dyads = Dyads(np.repeat([0, 1], n), source, source + 6 * rng.integers(1, 10, size=2 * n))
    network = hdp.DynamicNetwork.from_dyads(
        dyads, np.ones(2 * n), nodes=range(n), times=[0, 1]
    ).binarize()
    communities = build(network, 4, labels=blurred(labels, 4, 0.01), intercept=-6.0)
    build(complete(1, 3)).to_frame()  # compile outside the measurement
    tracemalloc.start()
    try:
        frame, events = communities.to_frame(), communities.events()
        checks = communities.predictive_checks(max_nodes=300)
        split = hdp.hold_out(network, fraction=1e-4, random_seed=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n * n / 4
    assert hdp.adjusted_rand_index(frame["group"], labels.ravel()) > 0.99
    assert events.empty
    assert split.values.size == round(network.n_observed * 1e-4)
    assert "300 of the 12,000 nodes" in checks.note
