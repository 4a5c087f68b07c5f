"""The nested scales, and the verdict on whether there are communities at all."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.vq import kmeans2
from scipy.special import expit

import pymc_hdplpcm as hdp
from benchmarks.hard_cases import RANDOM
from pymc_hdplpcm.results.blocs.separation import GAP, widest_gap
from tests.results.posteriors import blurred, build, planted
from tests.results.test_blocs import fit_of


def parliament(coalitions, seed=0):
    """Six parties of 15, in the (time, party) coalitions."""
    parties = np.tile(np.repeat(np.arange(6), 15), (len(coalitions), 1))
    sides = np.take_along_axis(np.array(coalitions), parties, axis=1)
    chance = np.where(sides[:, :, None] == sides[:, None], 0.3, 0.02)
    chance[parties[:, :, None] == parties[:, None]] = 0.9
    upper = np.triu(np.random.default_rng(seed).random(chance.shape) < chance, 1)
    return hdp.DynamicNetwork(upper | upper.mT), parties, sides


@pytest.mark.parametrize("spread", [0.05, 1])
def test_parties_sit_inside_coalitions_that_change(spread, tmp_path):
    network, parties, sides = parliament([[0, 0, 0, 0, 1, 1]] * 3 + [[0, 0, 2, 2, 1, 1]] * 3)
    fit = fit_of(network, parties, spread)
    levels = fit.levels()
    assert levels.dims == ("level", "time", "node")
    assert levels.sel(level="blocs", drop=True).equals(fit.blocs())
    assert [
        hdp.adjusted_rand_index(*pair) for pair in zip(levels, (sides, parties), strict=True)
    ] == [1, 1]
    coalitions, of_parties = levels["level"].values
    events = fit.events(level=coalitions)
    assert events[["time", "event", "probability"]].values.tolist() == [[3, "split", 1]]
    assert fit.events(level=of_parties).empty
    assert (fit.probability(level=coalitions) == 1).all()
    assert len(hdp.plots.colors(fit, level=coalitions)) == 3
    hdp.write_report(fit, tmp_path / "report.html")
    assert "splits" in (tmp_path / "report.html").read_text("utf-8")


def test_cuts_that_each_chain_makes_elsewhere_are_not_the_default():
    """Two rings. Arcs explain more than the rings do, but no arc is better than another."""
    rings, angles = np.tile(np.repeat([0, 1], 120), (3, 1)), np.arange(240) * np.pi / 60
    nearness = np.exp(12 * (np.cos(angles[:, None] - angles) - 1))
    chance = 0.002 + (rings[0, :, None] == rings[0]) * (0.05 + 0.9 * nearness)
    upper = np.triu(np.random.default_rng(0).random((3, 240, 240)) < chance, 1)

    def fit(turns):
        arcs = [6 * rings + (np.arange(240) + turn) % 120 // 20 for turn in turns]
        network = hdp.DynamicNetwork(upper | upper.mT)
        return build(network, 8, options={"max_groups": 12}, labels=np.repeat(arcs, 4, axis=0))

    assert fit([0, 0]).blocs().max() + 1 == 12
    assert hdp.adjusted_rand_index(fit([0, 10]).blocs(), rings) == 1
    assert fit([0, 10]).levels()["level"].values.tolist() == ["blocs", "fine"]


def test_plain_communities_have_one_level_and_others_are_refused():
    labels = np.tile(np.repeat(np.arange(5), 20), (3, 1))
    fit = fit_of(planted(labels, 0.04 + 0.4 * np.eye(5)), 2 * labels + np.arange(100) % 2, 1)
    assert fit.levels()["level"].values.tolist() == ["blocs"]
    with pytest.raises(ValueError, match=r"no level 'fine'.*\['blocs'\]"):
        fit.events(level="fine")


@settings(max_examples=12)
@given(st.integers(0, 1000))
def test_levels_are_nested_whatever_the_draws(seed):
    rng = np.random.default_rng(seed)
    leaves = np.tile(np.repeat(np.arange(16), 7), (2, 1))
    depth = np.ceil(np.log2((np.arange(16)[:, None] ^ np.arange(16)) + 1))
    network = planted(leaves, 0.95 * rng.uniform(0.2, 0.6) ** depth, seed)
    fit = build(network, options={"max_groups": 16}, labels=blurred(leaves, 8, 0.2, seed))
    levels = fit.levels().values
    assert len(levels) <= 5
    for coarse, fine in itertools.pairwise(levels):
        for outer, inner in zip(coarse, fine, strict=True):
            assert len(set(zip(outer, inner, strict=True))) == len(set(inner))


@pytest.mark.parametrize("name", RANDOM)
def test_groups_that_were_fitted_to_chance_are_no_communities(name):
    """They are the signs of the two eigenvectors that cut the pooled ties best."""
    network = RANDOM[name](0).network
    ties = network.to_numpy().sum(axis=0)
    excess = ties - np.outer(ties.sum(axis=0), ties.sum(axis=0)) / ties.sum()
    labels = (np.linalg.eigh(excess)[1][:, -2:] > 0) @ [1, 2]
    family = "bernoulli" if network.is_binary else "hurdle_lognormal"
    fit = build(network, options={"family": family}, labels=labels)
    assert fit.structure().kind == "none"
    assert len(np.setdiff1d(fit.blocs(), fit.background(level="blocs"))) == 1
    assert str(fit).splitlines()[1] == fit.structure().message


@pytest.mark.parametrize("n_cuts", [1, 4], ids=["one group", "sixteen"])
def test_a_continuum_has_no_events_and_no_grade(n_cuts, tmp_path):
    rng = np.random.default_rng(0)
    points = 8 * rng.random((120, 2))
    chance = expit(1.5 - np.linalg.norm(points[:, None] - points, axis=2))
    upper = np.triu(rng.random((4, 120, 120)) < chance, 1)
    labels = np.tile((n_cuts * points / 8).astype(int) @ [1, n_cuts], (4, 1))
    labels[2:, points[:, 0] < 4] = 0  # what would be a merge
    network = hdp.DynamicNetwork(upper | upper.mT)
    fit = build(network, options={"max_groups": 16}, labels=labels, positions=points)
    assert fit.structure().kind == "continuum"
    assert fit.events(level="blocs").empty
    hdp.write_report(fit, tmp_path / "report.html")
    for text in (str(fit), (tmp_path / "report.html").read_text("utf-8")):
        assert "is a continuum" in text and "communities are" not in text.split("trusted")[0]


def halves_on_a_line(distances, untied_within=0):
    """Two communities, with their nodes at these distances on either side of the origin."""
    rng, line = np.random.default_rng(0), np.concatenate([-distances, distances])
    points = np.column_stack([line, rng.normal(0, 0.1, line.size)])
    upper = np.triu(rng.random((4, line.size, line.size)) < expit(2 - abs(line[:, None] - line)), 1)
    upper &= np.minimum.outer(abs(line), abs(line)) > untied_within
    labels = np.tile(line > 0, (4, 1)).astype(int)
    return build(hdp.DynamicNetwork(upper | upper.mT), labels=labels, positions=points).structure()


@pytest.mark.parametrize("hole", [0, 1, 2])
def test_the_gap_of_two_even_spreads_is_their_distance_over_their_width(hole):
    structure = halves_on_a_line(hole / 2 + (np.arange(50) + 0.5) / 25)
    assert structure.gap == pytest.approx((2 + hole) / 2 - 3 / 10, abs=0.03)


@pytest.mark.parametrize("n_dims", [1, 2])
def test_the_chance_holes_of_a_line_or_a_square_are_seldom_gaps(n_dims):
    rng, gaps = np.random.default_rng(0), []
    for _ in range(200):
        points = rng.random((90, 2)) * [1, n_dims - 1]
        cut = kmeans2(points, 5, minit="++", seed=rng)[1].astype(np.int64)
        gaps.append(widest_gap(cut[None], points[None]))
    assert np.mean(np.greater(gaps, GAP)) < 0.05


def test_nodes_without_ties_close_no_gap():
    core = 1 + (np.arange(50) + 0.5) / 25
    structure = halves_on_a_line(np.append(core, np.linspace(0.05, 0.95, 25)), untied_within=1)
    assert structure.gap == pytest.approx(2 - 3 / 10, abs=0.03)


def test_stragglers_on_the_far_side_close_no_gap():
    core = np.linspace(1, 1.5, 40)
    structure = halves_on_a_line(np.append(core, np.linspace(2, 6, 10)))
    assert structure.kind == "communities" and structure.gap > 2


def test_plain_communities_are_not_denied_for_a_poor_layout():
    labels = np.tile(np.repeat(np.arange(3), 30), (3, 1))
    structure = fit_of(planted(labels, 0.05 + 0.3 * np.eye(3)), labels, spread=1).structure()
    assert structure.gap < 1 and structure.kind == "communities"


@pytest.mark.parametrize(("n_right", "n_blocs"), [(1, 2), (2, 4)])
def test_neighbours_are_parted_only_if_both_chains_hold_the_evidence(n_right, n_blocs):
    """Two pairs of neighbours, whose ties part them by about six nats.

    A chain that is not right cuts each pair across its halves, and so has no evidence.
    """
    groups = np.tile(np.repeat(np.arange(4), 25), (4, 1))
    network = planted(groups, np.kron(np.eye(2), [[0.415, 0.285], [0.285, 0.415]]) + 0.005)
    across = groups // 2 * 2 + np.arange(100) % 2
    labels = np.repeat([groups if chain < n_right else across for chain in range(2)], 4, axis=0)
    places = np.array([[0, 0], [0, 3], [9, 0], [9, 3]])[labels]
    positions = places + np.random.default_rng(0).normal(0, 0.2, places.shape)
    assert len(np.unique(build(network, labels=labels, positions=positions).blocs())) == n_blocs
