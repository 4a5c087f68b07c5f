import numpy as np
import pytest

import pymc_hdplpcm as hdp
from tests.results.posteriors import build, complete, from_simulation, planted, switched


def snapshots(*rows):
    """One character a node: its group, or a dot if it is absent."""
    return np.array([[-1 if c == "." else int(c) for c in row] for row in rows])


def fit_of(*draws):
    present = draws[0] >= 0
    ties = present[:, :, None] & present[:, None] & ~np.eye(present.shape[1], dtype=bool)
    network = hdp.DynamicNetwork(ties, present=present, times="abc"[: len(present)])
    return build(network, len(draws), chains=1, labels=switched(np.maximum(draws, 0)))


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("0000000111", "0000222111", [("split", (0,), (0, 2), 7)]),
        ("0000000111", "2222333111", [("split", (0,), (2, 3), 7)]),
        ("0000111222", "0000000222", [("merge", (0, 1), (0,), 7)]),
        ("0000111222", "3333333222", [("merge", (0, 1), (3,), 7)]),
        ("0000111...", "0000111222", [("birth", (), (2,), 3)]),
        ("0000111222", "0000111...", [("death", (2,), (), 3)]),
        ("000011112222", "300031113222", [("birth", (), (3,), 3)]),
        ("000111222333", "000111222012", [("death", (3,), (), 3)]),
        ("0000111", "0000222", []),
        ("0000111", "0001111", []),
        ("0000111", "2000111", []),
    ],
)
def test_each_kind_of_event(before, after, expected):
    events = fit_of(*[snapshots(before, after)] * 4).events()
    assert list(events) == ["time", "event", "groups_before", "groups_after", "size", "probability"]
    assert list(events.itertuples(index=False)) == [("b", *event, 1.0) for event in expected]


def test_the_probability_is_the_share_of_draws_with_the_event():
    early = snapshots("0000000111111", "0000222111111", "0000222111111")
    late = snapshots("0000000111111", "0000000111111", "0000222111111")
    elsewhere = snapshots("0000000111111", "0000000111222", "0000000111222")
    events = fit_of(*[early] * 7, late, late, elsewhere).events()
    assert events[["time", "event", "probability"]].values.tolist() == [["b", "split", 0.7]]


def test_a_split_inside_a_bloc_is_no_event_of_the_blocs():
    labels = np.array([np.repeat([0, 0, 1], [12, 8, 10]), np.repeat([0, 2, 1], [12, 8, 10])])
    network = planted(labels, [[0.9, 0.02, 0.9], [0.02, 0.9, 0.02], [0.9, 0.02, 0.9]])
    communities = build(network, labels=switched([labels] * 8))
    assert communities.events()["event"].tolist() == ["split"]
    assert communities.events(level=2).empty
    assert len(communities.moves()) == 8
    assert communities.moves(level=2).empty


def test_a_group_that_comes_out_of_the_background_is_born():
    labels = np.array([np.repeat([0, 1, 1], [9, 4, 4]), np.repeat([0, 1, 2], [9, 4, 4])])
    communities = build(planted(labels, np.diag([1, 0, 1])), labels=labels)
    assert communities.background() == [1]
    assert communities.events()["event"].tolist() == ["birth"]


def test_moves_reach_across_an_absence():
    moved, stayed = (
        snapshots("0000111", ".000111", "1000111"),
        snapshots("0000111", ".000111", "0000111"),
    )
    moves = fit_of(moved, moved, moved, stayed).moves()
    assert list(moves.itertuples(index=False)) == [("c", 0, 0, 1, 0.75)]


def test_the_simulations_true_labels_give_their_events():
    events = from_simulation(hdp.datasets.simulate_split_merge(random_seed=0), share=0).events()
    assert events.query("time == 4")["event"].tolist() == ["split", "split"]
    assert set(events.query("time == 7")["event"]) <= {"merge", "death"}
    assert set(events["time"]) == {4, 7}
    assert from_simulation(hdp.datasets.simulate_homogeneous(random_seed=0)).events().empty


def test_one_snapshot_has_no_events_or_moves():
    communities = build(complete(1, 4))
    assert communities.events().empty
    assert communities.moves().empty


def test_an_end_is_sure_even_if_it_is_not_sure_that_half_went_one_way():
    half = snapshots("0001112223333333", "0001112220000112")
    less = snapshots("0001112223333333", "0001112220001112")
    most = snapshots("0001112223333333", "0001112220000012")
    assert fit_of(half, half, half, most, less).events().iloc[:, 1:].values.tolist() == [
        ["merge", (0, 1), (1,), 7, 1.0]
    ]
