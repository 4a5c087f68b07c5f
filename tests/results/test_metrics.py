import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy
from sklearn import metrics

import pymc_hdplpcm as hdp

label_pairs = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=30)


@given(label_pairs)
def test_partition_scores_match_scikit_learn(pairs):
    a, b = np.transpose(pairs)
    entropies = entropy(np.bincount(a)) + entropy(np.bincount(b))
    vi = entropies - 2 * metrics.mutual_info_score(a, b)
    assert hdp.variation_of_information(a, b) == pytest.approx(vi, abs=1e-12)
    assert hdp.adjusted_rand_index(a, b) == pytest.approx(metrics.adjusted_rand_score(a, b))


def test_snapshots_are_averaged_and_unlabelled_nodes_left_out():
    labels = [[0, 0, 1, 1, -1, 0], [0, 1, 0, 1, -1, 1], [-1] * 6]
    known = ["a", "a", "b", "b", "a", None]
    assert hdp.adjusted_rand_index(labels, known) == pytest.approx((1 - 0.5) / 2)
    assert hdp.variation_of_information(labels, known) == pytest.approx(np.log(2))


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 5)), max_size=30))
def test_auc_matches_scikit_learn(pairs):
    ties, scores = np.transpose([(True, 3), (False, 2), *pairs])
    assert hdp.auc(ties, scores) == pytest.approx(metrics.roc_auc_score(ties, scores))


def test_auc_of_a_network_skips_the_diagonal_and_what_was_not_observed():
    values = np.zeros((4, 4))
    values[0, 1], values[0, 2] = 1, np.nan
    network = hdp.DynamicNetwork(values + values.T, present=[[1, 1, 1, 0]])
    scores = np.ones((1, 4, 4))
    scores[0, [0, 1, 1, 2], [1, 0, 2, 1]] = 0.5, 0.5, 0.1, 0.1
    assert hdp.auc(network, scores) == 1


@pytest.mark.parametrize(
    ("score", "first", "second", "cause"),
    [
        (hdp.auc, [1, 1], [0.1, 0.2], "with and without"),
        (hdp.auc, [1, 0], [0.1], "shape"),
        (hdp.adjusted_rand_index, [1, 0], [0], "same nodes"),
        (hdp.variation_of_information, [-1, 0], [0, -1], "nothing to compare"),
    ],
)
def test_bad_input(score, first, second, cause):
    with pytest.raises(ValueError, match=cause):
        score(first, second)
