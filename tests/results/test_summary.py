import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ortho_group

import pymc_hdplpcm as hdp
from pymc_hdplpcm._compat import from_groups
from tests.results.posteriors import blurred, build, build_groups, complete, planted, switched


def expected_vi(partition, draws):
    return hdp.variation_of_information(draws, np.asarray(partition))


@given(st.integers(0, 10_000))
def test_no_draw_move_or_merge_beats_the_partition(seed):
    draws = blurred(np.array([[0, 0, 0, 1, 1, 2, 2, 3]]), 10, 0.4, seed)
    found = build(complete(1, 8), 10, labels=switched(draws)).labels.values[0]
    rivals = list(draws[:, 0])
    for node, group in itertools.product(range(8), range(found.max() + 1)):
        rivals.append(np.where(np.arange(8) == node, group, found))
    for a, b in itertools.combinations(range(found.max() + 1), 2):
        rivals.append(np.where(found == a, b, found))
    best_rival = min(expected_vi(rival, draws[:, 0]) for rival in rivals)
    assert expected_vi(found, draws[:, 0]) <= best_rival + 1e-9


@pytest.mark.parametrize(("times_alone", "n_groups"), [(0, 3), (20, 3), (110, 4)])
def test_only_a_node_that_is_surely_alone_gets_its_own_group(times_alone, n_groups):
    homes = [0] * 4 + [1] * 3 + [2] * 3 + [3] * times_alone
    draws = np.array([[[*np.repeat([0, 1, 2], 4), home]] * 3 for home in homes])
    draws[:, 1:] = np.repeat([0, 1, 2], [4, 4, 5])
    for index, draw in enumerate(draws):  # no draw is right in the later snapshots
        draw[1:, index % 12] = (draw[1:, index % 12] + 1) % 3
    found = build(complete(3, 13), len(homes), labels=switched(draws)).labels.values[0]
    assert len(set(found)) == n_groups
    assert (found[-1] == found[0]) == (n_groups == 3)


def test_a_stray_keeps_its_group_where_housing_it_costs_much_vi():
    draws = np.array([[[*np.repeat([0, 1, 2], 4), home]] for home in [0] * 3 + [3] * 7])
    assert len(set(build(complete(1, 13), 10, labels=switched(draws)).labels.values[0])) == 4


def test_the_partition_need_not_be_among_the_draws():
    truth = np.repeat([0, 1, 2], 4)
    draws = np.array([[(truth + (np.arange(12) == node)) % 3] for node in range(12)])
    communities = build(complete(1, 12), 12, labels=switched(draws))
    assert (communities.labels == truth).all()
    assert np.allclose(communities.probability(), 11 / 12)


def test_a_group_keeps_its_number_across_a_gap_and_absent_nodes_get_none():
    truth = np.array([[0, 0, 0, 0, 1, 1, 1], [0, 0, 0, 0, 2, 2, 2], [0, 0, 0, 0, 1, 1, 1]])
    present = np.ones((3, 7), dtype=bool)
    present[1, 0] = False
    draws = np.tile(truth, (8, 1, 1))
    draws[:, 1, 0] = np.arange(8)
    communities = build(
        hdp.DynamicNetwork(np.zeros((3, 7, 7)), present=present), labels=switched(draws)
    )
    assert (communities.labels == np.where(present, truth, -1)).all()
    assert (communities.group_counts().sel(count=2) == 1).all()
    assert np.isnan(communities.membership()[1, 0]).all()
    assert np.isnan(communities.co_clustering(time=1)[0]).all()
    frame = communities.to_frame()
    assert list(frame) == ["time", "node", "group", "bloc", "probability", "bloc_probability"]
    assert frame["group"].tolist() == truth[present].tolist()


def test_probabilities_are_shares_of_draws():
    usual, moved, apart = [0, 0, 0, 1, 1, 1], [0, 0, 1, 1, 1, 1], [0, 0, 2, 1, 1, 1]
    draws = np.array([usual] * 7 + [moved] * 2 + [apart])[:, None]
    communities = build(complete(1, 6, nodes="abcdef"), 10, labels=switched(draws))
    assert np.allclose(communities.membership().sel(node="c"), [0.7, 0.2, 0.1])
    assert np.allclose(communities.group_counts(), [[0, 0, 0.9, 0.1]])
    together = (draws[..., None] == draws[:, :, None]).mean(axis=0)
    assert np.allclose(communities.co_clustering(), together)
    assert np.allclose(communities.co_clustering(time=0, nodes=["d", "c"]), [[1, 0.2], [0.2, 1]])


@pytest.mark.parametrize("dims", [2, 3])
def test_alignment_undoes_rigid_motions_and_label_switching(dims):
    rng = np.random.default_rng(0)
    labels = np.tile(np.repeat([0, 1, 2], [4, 3, 2]), (2, 1))
    means, transitions = rng.normal(size=(4, dims)), rng.dirichlet(np.ones(4), size=(1, 4))
    new = np.array([rng.permutation(4) for _ in range(8)])
    old = np.argsort(new, axis=1)
    turned = means @ ortho_group.rvs(dims, 8, random_state=0) + rng.normal(size=(8, 1, dims))
    communities = build(
        complete(2, 9),
        options={"max_groups": 4, "latent_dims": dims},
        labels=new[:, labels],
        positions=turned[:, labels].astype(np.float32),
        group_mean=np.take_along_axis(turned, old[..., None], axis=1),
        transitions=np.array([transitions[:, back][:, :, back] for back in old]),
    )
    aligned, positions = communities.aligned(), communities.positions.values
    assert (aligned["labels"] == labels).all()
    assert np.allclose(aligned["transitions"], transitions)
    assert np.allclose(aligned["positions"], positions, atol=1e-5)
    assert np.allclose(aligned["group_mean"].values[:, :, labels], positions, atol=1e-5)
    assert np.isnan(aligned["group_mean"].sel(group=3)).all()
    assert np.linalg.norm(positions[0, 0] - positions[0, 8]) == pytest.approx(
        np.linalg.norm(means[0] - means[2]), rel=1e-5
    )


def test_summarize_warns_unless_the_chains_agree():
    settled = np.random.default_rng(0).normal(size=2000)
    assert hdp.summarize(build(complete(1, 4), 2000, intercept=settled).idata).converged
    apart = build(complete(1, 4), 2000, intercept=settled + np.repeat([0, 5], 1000))
    with pytest.warns(hdp.ConvergenceWarning, match="intercept"):
        assert "Not converged" in repr(hdp.summarize(apart.idata))


def test_names_stay_text_in_the_printed_summaries():
    communities = build(complete(1, 3, nodes=["<script>", "$x_1$", "\x1b[2J"]))
    assert "<script>" in repr(communities)
    assert "\x1b" not in repr(communities)
    assert "&lt;script&gt;" in communities._repr_html_()
    assert "<script>" not in communities._repr_html_()


def test_a_variable_left_out_is_missed_only_where_it_is_needed():
    communities = build(complete(2, 4), positions=None)
    assert len(communities.to_frame()) == 8
    with pytest.raises(ValueError, match=r"`positions`.*var_names"):
        communities.edge_probabilities()
    assert "not kept" in repr(build(complete(2, 4), labels=None))


def test_changing_a_result_leaves_the_fit_alone():
    communities = build(complete(2, 4))
    communities.labels.values[:] = 5
    assert (communities.labels == 0).all()


def test_bad_input():
    groups = build_groups(complete(2, 4))
    with pytest.raises(ValueError, match="not a fit"):
        hdp.summarize(from_groups({"posterior": groups["posterior"]}))
    with pytest.raises(TypeError, match="use `load`"):
        hdp.summarize("fit.nc")
    with pytest.raises(ValueError, match="no snapshot 7"):
        build(complete(2, 4)).co_clustering(time=7)
    with pytest.raises(ValueError, match="'groups', 'blocs'"):
        build(complete(2, 4)).events(level="bloc")


def test_graphs_carry_the_communities(tmp_path):
    communities = build(complete(2, 4, nodes="abcd"), labels=[[0, 0, 0, 1], [0, 0, 1, 1]])
    assert [graph.nodes["c"]["group"] for graph in communities.to_graphs()] == [0, 1]
    communities.to_gexf(tmp_path / "out.gexf")
    assert hdp.read_network(tmp_path / "out.gexf").weights.size == 12


def test_transitions_follow_the_nodes_when_labels_change_hands():
    """Two groups trade places, and so labels, between the snapshots; no node changes company."""
    labels = np.array([np.repeat([0, 1], 6), np.repeat([1, 0], 6)])
    chances = np.eye(8)[[1, 0, *range(2, 8)]]
    communities = build(planted(labels, np.eye(2)), labels=labels, transitions=chances)
    assert communities.transitions(level="blocs").values.tolist() == [[[1, 0, 0], [0, 1, 0]]]
