import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pymc_hdplpcm as hdp
from pymc_hdplpcm.network import Dyads
from tests.results.posteriors import blurred, build, from_simulation, planted, switched


def school(n_classes, friends, classmates, others, seed=0, size=8):
    """Classes of three circles of friends, over three snapshots: the network, circles, classes."""
    circles = np.tile(np.repeat(np.arange(3 * n_classes), size), (3, 1))
    chances = np.kron(np.where(np.eye(n_classes), classmates, others), np.ones((3, 3)))
    np.fill_diagonal(chances, friends)
    return planted(circles, chances, seed), circles, circles // 3


def fit_of(network, labels, spread, **options):
    """Groups a unit apart on a line, with their nodes scattered by `spread`."""
    size = labels.max() + 1
    noise = np.random.default_rng(0).normal(size=(4, *labels.shape, 2))
    return build(
        network,
        4,
        options={"max_groups": size} | options,
        labels=switched([labels] * 4, size=size),
        positions=labels[..., None] * [1, 0] + spread * noise,
    )


@pytest.mark.parametrize("n_classes", [2, 5, 12])
@pytest.mark.parametrize("chances", [(0.5, 0.3, 0.01), (0.95, 0.85, 0.15)])
def test_circles_of_friends_merge_into_classes(n_classes, chances):
    network, circles, classes = school(n_classes, *chances)
    assert hdp.adjusted_rand_index(fit_of(network, circles, spread=1).blocs(), classes) == 1


def test_groups_with_a_gap_between_them_need_more_contact_to_join():
    network, circles, classes = school(2, 0.7, 0.35, 0.05, size=20)
    assert hdp.adjusted_rand_index(fit_of(network, circles, spread=0.05).blocs(), circles) == 1
    assert hdp.adjusted_rand_index(fit_of(network, circles, spread=1).blocs(), classes) == 1
    network, circles, classes = school(2, 0.7, 0.68, 0.05, size=20)
    assert hdp.adjusted_rand_index(fit_of(network, circles, spread=0.05).blocs(), classes) == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["simulate_homogeneous", "simulate_split_merge"])
def test_the_simulations_groups_are_left_apart(name, seed):
    """Where groups have just parted, their nodes are still on the way: the blocs may lag there."""
    simulation = getattr(hdp.datasets, name)(random_seed=seed)
    blocs = from_simulation(simulation, 4, share=0).blocs().values
    at_rest = np.arange(len(blocs)) != (3 if name == "simulate_split_merge" else -1)
    assert hdp.adjusted_rand_index(blocs[at_rest], simulation.labels[at_rest]) == 1


def joining(n_apart, n_together):
    """Three groups that keep their labels, of which the first two come to be one community."""
    groups = np.tile(np.repeat([0, 1, 2], 15), (n_apart + n_together, 1))
    communities = groups.copy()
    communities[n_apart:][groups[n_apart:] == 1] = 0
    return planted(communities, 0.03 + 0.6 * np.eye(3)), groups, communities


def test_two_groups_can_be_two_blocs_and_then_one():
    network, groups, communities = joining(3, 3)
    fit = fit_of(network, groups, spread=1)
    assert hdp.adjusted_rand_index(fit.blocs(), communities) == 1
    assert (fit.blocs().values[:, 30:] == 2).all()
    assert fit.events(level="blocs")[["time", "event"]].values.tolist() == [[3, "merge"]]
    assert fit.events().empty


@pytest.mark.parametrize("seed", range(3))
def test_a_sticky_conference_outlasts_a_season_in_which_its_divisions_hardly_meet(seed, tmp_path):
    divisions = np.tile(np.repeat(np.arange(14), 8), (5, 1))
    chances = np.kron(np.where(np.eye(7), 0.55, 0.025), np.ones((2, 2)))
    games = planted(divisions, chances, seed).to_numpy()
    games[2, :16, :16] = np.kron(np.eye(2), 1 - np.eye(8))
    games[2, [0, 1], [8, 9]] = games[2, [8, 9], [0, 1]] = 1
    fit = fit_of(hdp.DynamicNetwork(games), divisions, spread=1)
    assert hdp.adjusted_rand_index(fit.blocs()[2], divisions[2] // 2) < 1
    fit.with_bloc_priors(stickiness=200).save(tmp_path / "fit.nc")
    assert hdp.adjusted_rand_index(hdp.load(tmp_path / "fit.nc").blocs(), divisions // 2) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_large_community_is_not_cut_for_being_sparser_than_the_small(seed):
    """Each node has about ten ties in its own community, of 16 or of 96."""
    groups = np.tile(np.repeat(np.arange(8), [48, 48, *[16] * 6]), (3, 1))
    chances = 0.02 + 0.63 * np.eye(8)
    chances[:2, :2] = [[0.13, 0.08], [0.08, 0.13]]
    fit, communities = fit_of(planted(groups, chances, seed), groups, 1), np.maximum(groups, 1)
    assert hdp.adjusted_rand_index(fit.blocs(), communities) == 1
    assert hdp.adjusted_rand_index(fit.with_bloc_priors(most_thinning=0).blocs(), communities) < 1


@pytest.mark.parametrize(
    "given", [{"stickiness": 1}, {"concentration": 0}, {"stickiness": "8"}, {"most_thinning": -1}]
)
def test_an_impossible_prior_is_refused(given):
    network, circles, _ = school(2, 0.6, 0.6, 0.02)
    with pytest.raises(ValueError, match=f"`{next(iter(given))}` must be a number"):
        fit_of(network, circles, spread=1).with_bloc_priors(**given)


def test_doubt_about_a_merge_reaches_every_probability():
    """Draws with one group for the first two communities cannot part them; the others do."""
    network, groups, _ = joining(2, 0)
    for n_joined, n_blocs in ((3, 3), (7, 2)):
        draws = np.array([np.maximum(groups, 1)] * n_joined + [groups] * (10 - n_joined))
        fit = build(network, 10, labels=switched(draws))
        assert fit.blocs().max() + 1 == n_blocs
        assert np.allclose(fit.co_clustering(level="blocs")[:, :15, 15:30], n_joined / 10)
        assert np.allclose(fit.group_counts(level="blocs").sel(count=2), n_joined / 10)
        assert np.allclose(fit.membership(level="blocs").sum("bloc"), 1)
        sure = fit.probability(level="blocs").values
        assert np.allclose(sure[:, :30].mean(), (1 + 0.7) / 2)
        assert (sure[:, 30:] == 1).all()


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "normal", "hurdle_lognormal"])
@pytest.mark.parametrize("directed", [False, True])
def test_weights_show_the_classes_where_every_pair_has_a_tie(family, directed):
    _, circles, classes = school(4, 0, 0, 0, size=4)
    mean = np.where(classes[:, :, None] == classes[:, None], 30, 10)
    values = np.random.default_rng(0).poisson(mean) - (40.0 if family == "normal" else 0)
    values = np.triu(values, 1) + np.tril(values if directed else values.transpose(0, 2, 1), -1)
    network = hdp.DynamicNetwork(values, directed=directed)
    assert hdp.adjusted_rand_index(fit_of(network, circles, 1, family=family).blocs(), classes) == 1


@given(st.integers(0, 1000))
def test_levels_are_nested_and_the_same_in_all_snapshots(seed):
    rng = np.random.default_rng(seed)
    labels = blurred(np.tile(rng.integers(7, size=20), (3, 1)), 1, rng.random(), seed)[0]
    chances = rng.random((7, 7)) ** 4 * (rng.random(7) < 0.8)
    communities = fit_of(planted(labels, chances * chances.T, seed), labels, rng.random())
    hierarchy = communities.hierarchy()
    levels = [communities.blocs(n).values.ravel() for n in hierarchy["n_blocs"]]
    assert (levels[-1] == communities.labels.values.ravel()).all()
    assert [len(set(level)) for level in levels] == hierarchy["n_blocs"].tolist()
    for coarse, fine in itertools.pairwise(levels):
        assert len(set(zip(coarse, fine, strict=True))) == len(set(fine))
    assert hierarchy["default"].sum() == 1


def test_classes_keep_their_blocs_when_they_trade_places():
    network, _, classes = school(3, 0.8, 0.8, 0.02)
    places = (classes + np.array([0, 1, 1])[:, None]) % 3
    communities = fit_of(network, places, spread=0.05)
    assert (communities.labels == classes + np.array([0, 3, 3])[:, None]).all()
    assert (communities.blocs() == classes).all()
    assert (communities.blocs(3) == classes).all()
    assert communities.events().empty
    assert communities.moves(level="blocs").empty
    assert (communities.probability() == 1).all()
    assert (communities.aligned("labels")["labels"] == communities.labels).all()
    assert (communities.forecast_membership().argmax("group") == communities.labels[-1]).all()


def test_doubt_between_groups_of_one_bloc_is_no_doubt_about_the_bloc():
    network, circles, _ = school(2, 0.6, 0.6, 0.02)
    draws = np.tile(circles, (10, 1, 1))
    draws[:3, :, 0], draws[3, :, 0] = 1, 5
    communities = build(network, 10, labels=switched(draws))
    assert np.allclose(communities.probability()[:, 0], 0.6)
    assert np.allclose(communities.membership(level="blocs")[:, 0], [0.9, 0.1])


def test_groups_of_isolates_form_one_background_bloc():
    labels = np.tile(np.repeat([0, 1, 2, 3], [12, 10, 8, 6]), (2, 1))
    values = planted(labels, np.diag([0, 1, 1, 0])).to_numpy()
    values[0, 0, 12] = values[0, 12, 0] = 1
    communities = fit_of(hdp.DynamicNetwork(values), labels, spread=1)
    assert communities.background() == [0, 3]
    assert communities.groups()["bloc"].tolist() == [0, 1, 2, 0]
    assert communities.background(level=2) == [0]


@pytest.mark.parametrize("n", [0, 7, 2.0, True])
def test_a_level_that_does_not_exist_is_refused(n):
    network, circles, _ = school(2, 0.6, 0.6, 0.02)
    with pytest.raises(ValueError, match="from 1 to 6"):
        fit_of(network, circles, spread=1).blocs(n)


def test_isolates_that_fill_a_group_are_background_and_its_other_nodes_are_not():
    tied = np.repeat([[0, 1, 2]], [8, 4, 10], axis=1)
    fit = build(planted(tied, np.diag([1, 1, 0])), labels=np.minimum(tied, 1))
    assert hdp.adjusted_rand_index(fit.blocs(), tied) == 1
    assert fit.background(level="blocs") == [int(fit.blocs()[0, -1])]


def test_a_clique_inside_a_background_group_is_a_bloc():
    tied = np.tile(np.repeat([0, 1], [10, 30]), (6, 1))
    tied[2, -5:] = 2
    fit = build(planted(tied, np.diag([1, 0, 1])), labels=np.minimum(tied, 1))
    assert len(fit.background()) == 1
    assert hdp.adjusted_rand_index(fit.blocs(), tied) == 1


@pytest.mark.parametrize(("n_nodes", "n_communities"), [(2400, 60), (20_000, 1250)])
def test_many_communities_stay_apart_and_their_halves_join(n_nodes, n_communities):
    """Among 1,250, one tie between two is more than chance, and modularity would merge them."""
    rng = np.random.default_rng(0)
    truth, size = np.arange(n_nodes) % n_communities, n_nodes // n_communities
    time, source = np.divmod(rng.integers(3 * n_nodes, size=12 * n_nodes), n_nodes)
    steps = np.where(
        rng.random(time.size) < 0.3,
        rng.integers(1, n_nodes, time.size),
        n_communities * rng.integers(1, size, time.size),
    )
    ties = Dyads(time, source, (source + steps) % n_nodes)
    network = hdp.DynamicNetwork.from_dyads(
        ties, np.ones(time.size), nodes=range(n_nodes), times=range(3)
    ).binarize()
    groups = np.where((truth < 20) & (rng.random(n_nodes) < 0.5), truth + n_communities, truth)
    fit = build(
        network, 2, options={"max_groups": n_communities + 20}, labels=groups, transitions=None
    )
    assert hdp.adjusted_rand_index(fit.blocs(), truth) == 1
    assert fit.labels.max() + 1 == n_communities + 20


@pytest.mark.parametrize("directed", [False, True])
def test_the_strength_of_the_blocs_is_their_modularity(directed):
    network, circles, _ = school(3, 0.5, 0.3, 0.05)
    values = network.to_numpy()
    values *= np.random.default_rng(0).random(values.shape) < (0.6 if directed else 1)
    fit = fit_of(hdp.DynamicNetwork(values, directed=directed), circles, spread=1)
    for row, graph, blocs in zip(
        fit.strength().itertuples(), fit.to_graphs(), fit.blocs().values, strict=True
    ):
        parts = [np.flatnonzero(blocs == k).tolist() for k in set(blocs)]
        assert row.ties == graph.number_of_edges()
        assert row.inside - row.expected == pytest.approx(nx.community.modularity(graph, parts))


@pytest.mark.parametrize(
    ("others", "n_groups", "words"),
    [
        (0.02, 3, "are strong"),
        (0.18, 3, "are moderate"),
        (0.35, 3, "are weak"),
        (0.6, 1, "No real"),
    ],
)
def test_the_summary_says_how_strong_the_communities_are(others, n_groups, words):
    labels = np.tile(np.arange(120) % n_groups, (2, 1))
    assert words in str(fit_of(planted(labels, np.where(np.eye(3), 0.6, others)), labels, 1))


@pytest.mark.parametrize("family", ["poisson", "hurdle_lognormal"])
def test_the_strength_of_weighted_blocs_is_their_weighted_modularity(family):
    labels = np.tile(np.repeat([0, 1, 2], 12), (2, 1))
    counts = np.random.default_rng(0).poisson(np.where(labels[..., None] == labels[0], 400, 30))
    fit = fit_of(
        hdp.DynamicNetwork(np.triu(counts, 1) + np.triu(counts, 1).mT), labels, 0.05, family=family
    )
    for row, graph in zip(fit.strength().itertuples(), fit.to_graphs(), strict=True):
        parts = np.arange(36).reshape(3, 12).tolist()
        assert row.inside - row.expected == pytest.approx(nx.community.modularity(graph, parts))
    assert "are strong" in str(fit)


def test_what_a_covariate_explains_makes_no_bloc():
    """Ties follow both the side and the sex, and the groups tell all four kinds apart."""
    side, sex = np.divmod(np.arange(80) // 20, 2)
    eta = -2.5 + 1.5 * (side[:, None] == side) + 2.5 * (sex[:, None] == sex)
    upper = np.triu(np.random.default_rng(0).logistic(size=(3, 80, 80)) < eta, 1)
    network, labels = hdp.DynamicNetwork(upper | upper.mT), 2 * side + sex
    options = {"covariates": {"sex": hdp.same(sex)}}
    given = build(network, options=options, labels=labels, coefficients=2.5)
    assert hdp.adjusted_rand_index(given.blocs()[0], side) == 1
    assert hdp.adjusted_rand_index(build(network, labels=labels).blocs()[0], side) < 0.6
