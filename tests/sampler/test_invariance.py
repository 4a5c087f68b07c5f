"""The short version of benchmarks/geweke.py."""

import pytest

from benchmarks.geweke import LIMIT, MODELS, SLIPS, STEPS, model_for, z_scores
from pymc_hdplpcm.moves.sweep import SCHEDULES

REPLICATES = 1500


def assert_invariant(z):
    assert len(z) > 1
    assert z.abs().max() < LIMIT, z[z.abs() >= LIMIT]


@pytest.mark.parametrize("step", STEPS)
def test_each_step_keeps_the_joint_distribution(step):
    assert_invariant(z_scores(model_for(step), STEPS[step], REPLICATES, n_sweeps=2))


@pytest.mark.parametrize("model", MODELS)
def test_the_default_sweep_keeps_it_in_every_kind_of_model(model):
    assert_invariant(z_scores(model, SCHEDULES["default"], REPLICATES // 2, n_sweeps=1))


def test_the_papers_sweep_keeps_it():
    assert_invariant(z_scores("plain", SCHEDULES["paper"], REPLICATES))


@pytest.mark.parametrize("slip", SLIPS)
def test_the_papers_slips_are_caught(slip):
    assert z_scores("plain", SLIPS[slip], REPLICATES).abs().max() > LIMIT
