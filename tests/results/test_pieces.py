"""Blocs of a fit with a memory, which may part its groups."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pymc_hdplpcm as hdp
from pymc_hdplpcm.results.blocs.pieces import cut_into_pieces
from tests.results.posteriors import build, planted

TRUTH = np.tile(np.repeat(np.arange(3), 12), (4, 1))
CORNERS = np.array([[-4.0, 0], [4, 0], [0, 7]])


def in_wide_groups(memory=True, **given):
    """The first two communities share a group, and the third has its own."""
    network = planted(TRUTH, 0.03 + 0.7 * np.eye(3))
    positions = CORNERS[TRUTH] + np.random.default_rng(0).normal(0, 0.5, (TRUTH.shape[1], 2))
    options = {"memory": memory, "max_groups": 2}
    return build(network, options=options, labels=TRUTH // 2, positions=positions, **given)


def test_blocs_part_a_group_that_has_a_memory_and_no_other():
    assert hdp.adjusted_rand_index(in_wide_groups().blocs(), TRUTH) == 1
    assert hdp.adjusted_rand_index(in_wide_groups(memory=False).blocs(), TRUTH // 2) == 1


def test_blocs_that_share_a_group_do_not_flow_into_each_other():
    moves = in_wide_groups().transitions(level="blocs").to_numpy()
    np.testing.assert_allclose(moves[..., :3], np.broadcast_to(np.eye(3), (3, 3, 3)))


def test_a_forecast_keeps_a_node_in_its_bloc_for_as_long_as_it_stays_in_its_group():
    fit = in_wide_groups(rho=0.8)
    shares, blocs = fit.forecast_membership(2, level="blocs").to_numpy(), fit.blocs().values[-1]
    shares = shares[:, ::12][..., blocs[::12]]
    # A node changes group with the chance 0.1. Who enters the first may come to either bloc.
    np.testing.assert_allclose(shares[0], [[0.9, 0, 0.1], [0, 0.9, 0.1], [0.05, 0.05, 0.9]])
    np.testing.assert_allclose(shares[1, 0], [0.81 + 0.005, 0.005, 0.18])


def test_a_number_of_blocs_beyond_the_groups_points_to_the_levels():
    with pytest.raises(ValueError, match="memory=False"):
        in_wide_groups().blocs(3)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), n_nodes=st.integers(1, 200), n_groups=st.integers(0, 6))
def test_pieces_lie_within_groups_and_keep_a_node_whichever_way_time_runs(seed, n_nodes, n_groups):
    rng = np.random.default_rng(seed)
    groups, positions = rng.integers(-1, n_groups, (3, n_nodes)), rng.normal(size=(3, n_nodes, 2))
    pieces = cut_into_pieces(groups, positions)
    assert ((pieces < 0) == (groups < 0)).all()
    assert len(set(zip(pieces.flat, groups.flat, strict=True))) == len(set(pieces.flat))
    assert ((pieces[:, None] == pieces) == (groups[:, None] == groups)).all()
    assert (cut_into_pieces(groups[::-1], positions[::-1]) == pieces[::-1]).all()
