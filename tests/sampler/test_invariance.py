"""The short version of benchmarks/geweke.py."""

from itertools import product

import pytest

from benchmarks.geweke import LIMIT, MODELS, SLIPS, STEPS, model_for, z_scores
from pymc_hdplpcm.moves.positions import PositionMove
from pymc_hdplpcm.moves.ridge import RidgeMove
from pymc_hdplpcm.moves.sweep import SCHEDULES, schedule_named

REPLICATES = 1500
QUICK = ("plain", "directed, all terms")


def assert_invariant(z):
    assert len(z) > 1
    assert z.abs().max() < LIMIT, z[z.abs() >= LIMIT]


@pytest.mark.parametrize(
    "step", [pytest.param(s, marks=[pytest.mark.slow] * (model_for(s) not in QUICK)) for s in STEPS]
)
def test_each_step_keeps_the_joint_distribution(step):
    assert_invariant(z_scores(model_for(step), STEPS[step], REPLICATES, n_sweeps=2))


@pytest.mark.parametrize(
    "model", [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in MODELS]
)
def test_the_default_sweep_keeps_it_in_every_kind_of_model(model):
    schedule = schedule_named("default", "memory" in MODELS[model])
    assert_invariant(z_scores(model, schedule, REPLICATES // 2, n_sweeps=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "step"),
    [
        *product(["varying intercept", "reciprocity"], ["PredictorStep", "HamiltonianStep"]),
        *product(["reciprocity, all terms"], ["PredictorStep", "SocialityStep", "JumpStep"]),
        *product(
            ["uneven steps", "memory, uneven steps"],
            [name for name in STEPS if model_for(name) == "plain"],
        ),
        *product(["hurdle", "hurdle, some fixed"], ["RegressionStep", "RidgeStep"]),
        *product(["hurdle, fixed slope"], ["RegressionStep", "HamiltonianStep"]),
        ("hurdle", "JumpStep"),
        *product([name for name in MODELS if name.startswith("memory, ")], ["RouteStep"]),
    ],
)
def test_each_step_keeps_it_under_the_options_that_change_it(model, step):
    assert_invariant(z_scores(model, STEPS[step], REPLICATES, n_sweeps=2))


def test_routes_keep_it_where_a_stretch_ends_inside_the_series():
    """An error at that border shows only after many sweeps."""
    assert_invariant(z_scores("memory, long series", STEPS["RouteStep"], REPLICATES, n_sweeps=20))


@pytest.mark.parametrize(
    "step", [name for name, schedule in STEPS.items() if schedule[0][0].weighs_outcomes]
)
def test_each_step_that_weighs_outcomes_keeps_a_joint_model(step):
    z = z_scores(model_for(step), STEPS[step], REPLICATES // 2, n_sweeps=1, joint=True)
    assert_invariant(z)


def test_the_default_sweep_keeps_a_joint_model():
    z = z_scores("plain", SCHEDULES["default"], REPLICATES // 2, n_sweeps=1, joint=True)
    assert_invariant(z)


def test_a_move_that_overlooks_the_outcomes_is_caught():
    class Careless(PositionMove):
        weighs_outcomes = True

    assert z_scores("plain", [(Careless, 1)], REPLICATES // 2, joint=True)["outcomes"] < -LIMIT


@pytest.mark.slow
def test_a_stretch_with_the_wrong_jacobian_is_caught():
    class Careless(RidgeMove):
        def _stretch(self, state, log_factor):
            return super()._stretch(state, log_factor) + 2 * log_factor  # as if the slope grew too

    assert z_scores("hurdle, all terms", [(Careless, 1)], REPLICATES).abs().max() > LIMIT


def test_the_papers_sweep_keeps_it():
    assert_invariant(z_scores("plain", SCHEDULES["paper"], REPLICATES))


@pytest.mark.parametrize("slip", SLIPS)
def test_the_papers_slips_are_caught(slip):
    assert z_scores("plain", SLIPS[slip], REPLICATES).abs().max() > LIMIT
