import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pymc_hdplpcm as hdp
from benchmarks.hard_cases import blocks
from benchmarks.planted import simulate_planted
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
        ("00000011112222", "33000031113222", [("split", (0,), (0, 3), 6)]),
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


def test_a_group_keeps_its_number_if_those_who_stay_are_much_of_either_side():
    labels = snapshots("000000000000111", "001111111111011")
    assert (fit_of(*[labels] * 4).labels == labels).all()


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


def bloc_fit(*draws):
    """The first draw gives the ties, which lie inside its groups; each character is three nodes."""
    draws = np.repeat(draws, 3, axis=2)
    present = draws[0] >= 0
    ties = (draws[0][:, :, None] == draws[0][:, None]) & present[:, None]
    ties &= ~np.eye(present.shape[1], dtype=bool)
    network = hdp.DynamicNetwork(ties, present=present, times="abcdef"[: len(present)])
    return build(network, len(draws), chains=1, labels=switched(np.maximum(draws, 0)))


def test_an_event_of_doubtful_date_is_told_once():
    early, late, never = (snapshots(*["00001111"] * t, *["00221111"] * (4 - t)) for t in (1, 2, 4))
    events = bloc_fit(*[early] * 6, *[late] * 3, never).events(level="blocs")
    assert events[["time", "event"]].values.tolist() == [["b", "split"]]
    assert events["probability"][0] == pytest.approx(0.9)
    assert events["dates"][0] == pytest.approx({"b": 0.6, "c": 0.3})
    assert events["members"][0] == tuple(range(12))


def test_a_death_says_where_the_members_went():
    labels = snapshots(*["00011122233333"] * 2, *["00011122200.12"] * 2)
    (death,) = bloc_fit(labels).events(level="blocs").itertuples()
    assert (death.time, death.event, death.members) == ("c", "death", tuple(range(27, 42)))
    assert death.went_to == {1: 6, 2: 3, 3: 3, -1: 3}


def test_an_event_that_few_draws_have_is_not_listed():
    """Most draws have the two apart at first, and most have them together later: few have both."""
    apart, merged = "0000111122", "0000000022"
    rows = [(apart, merged)] * 2 + [(apart, apart)] * 4 + [(merged, merged)] * 4
    fit = fit_of(*(snapshots(*pair) for pair in rows))
    assert [len(set(row)) for row in fit.labels.values] == [3, 2]
    assert fit.events().empty


@pytest.mark.parametrize(
    "rows",
    [
        ("00001111", "0000....", "00001111"),
        ("00001111", "........", "00001111"),
        ("00001111", "00002222", "33332222"),
        ("00001111", "00011111", "10001111"),
        ("00001111", "00..11..", "..00..11"),
    ],
    ids=["a bloc is away", "all are away", "new names", "wandering", "by turns"],
)
def test_what_is_no_event(rows):
    fit = bloc_fit(snapshots(*rows))
    assert fit.events(level="blocs").empty
    assert fit.blocs().max() == 1


@pytest.mark.parametrize(
    ("after", "n_told"),
    [("0" * 7 + "1" * 5 + "0" * 5 + "1" * 7, 1), ("0" * 9 + "1110001" + "1" * 8, 0)],
)
def test_two_blocs_that_exchange_a_third_are_divided_anew(after, n_told, tmp_path):
    fit = bloc_fit(snapshots("0" * 12 + "1" * 12, after))
    events = fit.events(level="blocs")[
        ["event", "groups_before", "groups_after", "size", "probability"]
    ]
    assert list(events.itertuples(index=False)) == [("split", (0, 1), (0, 1), 72, 1.0)] * n_told
    assert ("blocs 0 and 1 are divided anew" in str(fit)) == bool(n_told)
    assert fit.events().empty
    hdp.write_report(fit, tmp_path / "report.html")
    assert ("divided anew" in (tmp_path / "report.html").read_text("utf-8")) == bool(n_told)


@given(st.integers(0, 1000), st.sampled_from([0, 0.05]))
def test_with_time_run_backward_splits_are_merges_and_births_are_deaths(seed, absence):
    network, labels, events = simulate_planted(
        random_seed=seed, size=14, mean_degree=10, mixing=0.05, absence=absence
    )
    opposite = {"split": "merge", "merge": "split", "birth": "death", "death": "birth"}
    backward = hdp.DynamicNetwork(network.to_numpy()[::-1], present=network.present[::-1])
    found, reverse = (
        build(ties, 2, labels=np.maximum(z, 0)).events(level="blocs")
        for ties, z in ((network, labels), (backward, labels[::-1]))
    )
    assert sorted(found["time"]) == sorted(events.values())
    mirrored = zip(len(labels) - reverse["time"], reverse["event"].map(opposite), strict=True)
    assert set(zip(found["time"], found["event"], strict=True)) == set(mirrored)


def test_communities_that_are_mostly_absent_are_not_born_and_do_not_die():
    """One in a thousand is taken for born by design, as nobody can tell it from one that was."""
    n_told, options = 0, {"n_times": 8, "presence": (0.25, 0.4)}
    for seed in range(40):
        network, labels = blocks(seed, count=4, size=24, inside=0.9, between=0.03, **options)
        fit = build(network, 2, labels=np.arange(96) // 24)
        assert hdp.adjusted_rand_index(fit.blocs().values.ravel(), labels.ravel()) > 0.99
        n_told += not fit.events(level="blocs").empty
    assert n_told <= 1


def test_the_summary_says_who_is_in_a_small_bloc_that_an_event_names():
    before = np.repeat(np.arange(13), [12, *[8] * 11, 7])
    labels = np.array([before, np.where(np.arange(len(before)) < 5, 13, before)])
    network = planted(labels, np.eye(14))
    text = str(build(network, 4, options={"max_groups": 14}, labels=np.array([labels] * 4)))
    assert "bloc 0 splits into 0 and 13" in text
    assert "bloc 13 (5 nodes in all): 0, 1, 2, 3, …" in text
    assert "bloc 12 (" not in text and "... and 1 smaller bloc\n" in text
