"""Early draws count as more tuning while the chains are far apart."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import pymc_hdplpcm as hdp
from pymc_hdplpcm.sampling import budget, rounds
from tests.sampler.helpers import FEW_VARIABLES, two_cliques

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
RUN = {"chains": 2, "cores": 1, "thin": 1, "random_seed": 1, "progressbar": False}
TUNE, FIRST_ROUND, SECOND_ROUND = 5, 20, 70


def intercepts(**options):
    with pm.Model():
        hdp.HDPLPCM(two_cliques(), max_groups=3, **FEW_VARIABLES)
        return hdp.sample(**RUN, **options)["posterior"]["intercept"].to_numpy()


@pytest.fixture(scope="module")
def whole():
    return intercepts(tune=TUNE, draws=FIRST_ROUND + SECOND_ROUND)


@pytest.mark.parametrize(
    ("r_hat", "tune", "dropped"), [(2.0, None, FIRST_ROUND // 2), (1.1, None, 0), (2.0, TUNE, 0)]
)
def test_chains_far_apart_drop_half_unless_the_tuning_was_stated(
    monkeypatch, whole, r_hat, tune, dropped
):
    verdicts, table = iter([False, True]), pd.DataFrame({"r_hat": [1.0, r_hat], "ess": 50.0})

    def judge(spec, draws):
        return SimpleNamespace(converged=next(verdicts), table=table, agreement=1.0, shortfall=0.0)

    monkeypatch.setattr(rounds, "_FIRST_ROUNDS", {math.inf: (TUNE, FIRST_ROUND)})
    monkeypatch.setattr(rounds, "judge", judge)
    kept = intercepts(tune=tune, max_time=1e9)
    np.testing.assert_array_equal(kept, whole[:, dropped : dropped + SECOND_ROUND])


@pytest.mark.parametrize(("r_hat", "first"), [(2.0, 5), (1.1, 1)])
def test_a_full_run_keeps_every_second_draw_and_its_oldest_unless_far_apart(
    monkeypatch, whole, r_hat, first
):
    verdicts, table = iter([False, True]), pd.DataFrame({"r_hat": [1.0, r_hat], "ess": 50.0})

    def judge(spec, draws):
        return SimpleNamespace(converged=next(verdicts), table=table, shortfall=0.0)

    monkeypatch.setattr(rounds, "_FIRST_ROUNDS", {math.inf: (TUNE, FIRST_ROUND)})
    monkeypatch.setattr(rounds, "judge", judge)
    monkeypatch.setattr(budget, "within_memory", lambda specs, run, size: (run, FIRST_ROUND))
    kept = intercepts(max_time=1e9)
    np.testing.assert_array_equal(kept, whole[:, first::2][:, : 2 * FIRST_ROUND // 3])
