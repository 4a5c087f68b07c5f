import numpy as np
import pytest
from scipy import stats

import pymc_hdplpcm as hdp
from tests.results.posteriors import blurred, build, planted, switched

LABELS = np.tile(np.repeat([0, 1, 2], 20), (2, 1))
NETWORK = planted(LABELS, 0.02 + 0.6 * np.eye(3))


def fit_of(draws, chains=4, **given):
    return build(NETWORK, len(draws), chains=chains, labels=switched(draws), **given)


def test_chains_that_agree_have_settled_whatever_their_parameters_do():
    fit = fit_of(blurred(LABELS, 200, 0.05), intercept=np.linspace(0, 1, 200))
    assert fit.settled
    assert not fit.converged
    assert fit.disputed().empty
    assert str(fit).splitlines()[4].startswith("Settled: 4 chains") and "R-hat" not in str(fit)


def test_chains_that_differ_have_not_and_their_nodes_are_named():
    draws = np.tile(LABELS, (200, 1, 1))
    draws[100:, :, :4] = 1
    fit = fit_of(draws)
    assert not fit.settled
    assert fit.settling.agreement == pytest.approx(hdp.adjusted_rand_index(draws[0], draws[-1]))
    assert set(fit.disputed()["node"]) == {0, 1, 2, 3}
    assert fit.disputed()[["lowest", "highest"]].drop_duplicates().values.tolist() == [[0, 1]]


def test_the_error_is_the_mean_standard_error_between_chains():
    draws = np.tile(LABELS, (200, 1, 1))
    draws[150:, :, :4] = 1
    assert fit_of(draws).settling.error == pytest.approx(stats.sem([1, 1, 1, 0]) * 4 / 60)


def test_the_same_blocs_with_other_probabilities_have_not_settled():
    fit = fit_of(np.concatenate([blurred(LABELS, 100, 0), blurred(LABELS, 100, 0.35)]))
    assert fit.settling.agreement == 1
    assert not fit.settled
    assert "probabilities are uncertain" in fit.settling.message


@pytest.mark.parametrize(
    ("n_draws", "chains", "cause"), [(40, 4, "too few draws"), (400, 1, "one chain")]
)
def test_perfect_agreement_on_too_little_is_not_enough(n_draws, chains, cause):
    fit = fit_of(blurred(LABELS, n_draws, 0), chains)
    assert not fit.settled
    assert cause in fit.settling.message


def test_copies_of_one_chain_are_not_independent():
    positions = np.random.default_rng(0).normal(size=(100, *LABELS.shape, 2))
    draws = blurred(LABELS, 100, 0)
    assert fit_of(draws, 2, positions=positions).settled
    assert not fit_of(draws, 2, positions=np.tile(positions[:50], (2, 1, 1, 1))).settled
