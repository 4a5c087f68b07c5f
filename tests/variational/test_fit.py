"""The variational fit as users call it."""

import _thread
import signal
from itertools import product

import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_expit, softmax

import pymc_hdplpcm as hdp
from benchmarks.block_model import simulate_block_model
from benchmarks.planted import simulate_planted
from pymc_hdplpcm.cli import main
from pymc_hdplpcm.variational.approximation import Approximation
from tests.variational.test_bound import log_label_prior

RUN = {"method": "variational", "progressbar": False, "random_seed": 0}


@pytest.fixture(scope="module")
def truth():
    return hdp.datasets.simulate_homogeneous(60, random_seed=0)


@pytest.fixture(scope="module")
def fitted(truth):
    return hdp.fit(truth.network, auto=True, **RUN)


@pytest.mark.filterwarnings("ignore:The fit uses all")
@pytest.mark.parametrize("friends", [([0], [0, 3]), ([0, 3], [1, 4]), ([0, 1], [3]), ([], [3])])
def test_memberships_are_near_those_of_enumeration(friends):
    """Two triangles at known places, and a node with these `friends` in each snapshot."""
    sides, gap, intercept = np.repeat([0, 1], 3), 2.5, 1.0
    ties = np.zeros((2, 7, 7))
    ties[:, :6, :6] = (sides[:, None] == sides) & ~np.eye(6, dtype=bool)
    for t, others in enumerate(friends):
        ties[t, 6, others] = ties[t, others, 6] = 1
    labels = np.array(list(product((0, 1), repeat=14))).reshape(-1, 2, 7)
    together = labels[..., None] == labels[:, :, None]
    eta = intercept - gap * ~together
    logp = np.triu(log_expit(np.where(ties, eta, -eta)), 1).sum(axis=(1, 2, 3))
    logp += log_label_prior(labels, np.full(2, 0.5), 10.0, 4.0, 4.0)
    exact = np.einsum("d,dtij->tij", softmax(logp), together)

    prior = {"gamma": 1e6, "alpha0": 10.0, "alpha_kappa": 8.0, "rho": 0.5, "blend": 1.0}
    known = {"group_mean": [[0, 0], [gap, 0]], "group_var": 1e-5, "intercept": intercept}
    fit = hdp.fit(ties, max_groups=2, draws=1000, **prior, **known, **RUN)
    assert (np.abs(exact[:, 6, :6] - 0.5) < 0.4).any()
    np.testing.assert_allclose(fit.co_clustering(), exact, atol=0.15)


def test_it_finds_the_simulation_and_says_what_it_is(truth, fitted):
    assert hdp.adjusted_rand_index(fitted.blocs(), truth.labels) > 0.85
    assert fitted.spec.latent_dims == 2
    assert fitted.approximate
    assert not fitted.converged
    assert fitted.diagnosis.table.empty
    assert "variational approximation" in repr(fitted)
    assert "R-hat" not in repr(fitted)


def test_all_results_work_and_are_saved(fitted, tmp_path):
    fitted.save(tmp_path / "fit.nc")
    loaded = hdp.load(tmp_path / "fit.nc")
    assert loaded.approximate
    assert loaded.blocs().equals(fitted.blocs())
    assert loaded.choices == fitted.choices
    assert 0 < fitted.forecast(max_draws=10).mean() < 1
    np.testing.assert_allclose(fitted.forecast_membership(max_draws=10).sum("group"), 1)
    sums = fitted.transitions(level="blocs")[0].sum("after", skipna=False)
    np.testing.assert_allclose(
        sums, np.where(np.isin(sums["before"], fitted.blocs()[0]), 1, np.nan)
    )
    assert set(fitted.aligned()) >= {"positions", "labels", "group_mean", "intercept"}
    observed = fitted.network.weights.size
    assert fitted.edge_probabilities(max_draws=20).sum() / 2 == pytest.approx(observed, rel=0.03)


def test_one_seed_gives_the_same_draws_on_any_cores():
    network = simulate_block_model(2100, random_seed=0)[0]  # more than one task of nodes
    options = RUN | {"chains": 1, "draws": 2, "latent_dims": 4}
    one, two = (hdp.fit(network, cores=cores, **options).idata["posterior"] for cores in (1, 2))
    np.testing.assert_array_equal(one["positions"], two["positions"])


def test_it_finds_more_communities_than_the_sampler_has_room_for():
    network, labels = simulate_block_model(1500, n_communities=50, random_seed=1)
    fit = hdp.fit(network, auto=True, chains=2, **RUN)
    assert hdp.adjusted_rand_index(fit.blocs(), labels) > 0.97
    assert fit.blocs().max() + 1 == pytest.approx(50, abs=2)
    assert fit.spec.sociality
    assert fit.settled


def test_a_network_without_communities_does_not_settle():
    ties = np.triu(np.random.default_rng(0).random((3, 150, 150)) < 0.04, 1)
    fit = hdp.fit(ties | ties.transpose(0, 2, 1), auto=True, **RUN)
    assert not fit.settled or fit.blocs().max() == 0


def test_planted_events_are_found():
    planted = simulate_planted(random_seed=0)
    events = hdp.fit(planted.network, auto=True, **RUN).events(level="blocs")
    likely = events[events["probability"] > 0.5]
    assert sorted(zip(likely["event"], likely["time"], strict=True)) == sorted(
        planted.events.items()
    )


def test_unobserved_dyads_are_no_evidence_of_distance(truth):
    split = hdp.hold_out(truth.network, fraction=0.5, random_seed=0)
    fit = hdp.fit(split.train, **RUN)
    predicted = fit.edge_probabilities(max_draws=20).to_numpy()[split.dyads]
    density = split.train.weights.size / split.train.n_observed
    assert predicted.mean() == pytest.approx(density, rel=0.05)


def test_a_busy_snapshot_gets_an_offset():
    sides, busy = np.arange(80) % 2, np.array([0.0, 1.5, 0.0, -1.0])
    eta = busy[:, None, None] - 1 - 2.5 * (sides[:, None] != sides)
    ties = np.triu(np.random.default_rng(0).logistic(size=eta.shape) < eta, 1)
    fit = hdp.fit(ties | ties.transpose(0, 2, 1), auto=True, **RUN)
    offsets = fit.idata["posterior"]["intercept_offsets"].mean(("chain", "draw"))
    np.testing.assert_allclose(offsets - offsets[0], busy, atol=0.3)


def test_senders_and_receivers_are_told_apart():
    rng = np.random.default_rng(0)
    sender, receiver = rng.normal(size=(2, 60))
    sides = np.arange(60) % 2
    eta = sender[:, None] + receiver - 3 * (sides[:, None] != sides)
    counts = rng.poisson(np.exp(eta - 1), (3, 60, 60)) * (1 - np.eye(60))
    network = hdp.DynamicNetwork(counts, directed=True)
    fit = hdp.fit(network, family="poisson", sociality=True, **RUN)
    means = fit.idata["posterior"].mean(("chain", "draw"))
    assert np.corrcoef(means["sender"], sender)[0, 1] > 0.95
    assert np.corrcoef(means["receiver"], receiver)[0, 1] > 0.95
    assert hdp.adjusted_rand_index(fit.blocs(), np.tile(sides, (3, 1))) > 0.95


@pytest.mark.filterwarnings("ignore::pymc_hdplpcm.Notice")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    st.integers(0, 10**6),
    st.integers(1, 3),
    st.integers(3, 12),
    st.sampled_from([0.0, 0.1, 0.5, 1.0]),
    st.booleans(),
    st.sampled_from([{}, {"auto": True}, {"max_groups": 1}, {"max_groups": 2, "latent_dims": 1}]),
)
def test_any_small_network_gives_finite_draws(seed, n_times, n_nodes, density, directed, options):
    rng = np.random.default_rng(seed)
    present = rng.random((n_times, n_nodes)) < 0.8
    present[0, :2] = True
    ties = (rng.random((n_times, n_nodes, n_nodes)) < density) & ~np.eye(n_nodes, dtype=bool)
    ties &= present[:, :, None] & present[:, None]
    ties = ties if directed else ties | ties.transpose(0, 2, 1)
    network = hdp.DynamicNetwork(ties, directed=directed, present=present)
    fit = hdp.fit(network, chains=2, draws=4, **options, **RUN)
    assert all(np.isfinite(draws).all() for draws in fit.idata["posterior"].data_vars.values())
    np.testing.assert_array_equal(fit.blocs() >= 0, present)


@pytest.fixture
def interruptible():
    """A background job inherits a SIGINT that is ignored."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("passes", [1, 90])
def test_ctrl_c_gives_the_best_answer_so_far(truth, monkeypatch, passes):
    """The first comes in the trials, and the second in the starts."""
    climb, done = Approximation.update_factors, []

    def interrupting(*arguments, **keywords):
        done.append(None)
        if len(done) == passes:
            _thread.interrupt_main()
        climb(*arguments, **keywords)

    monkeypatch.setattr(Approximation, "update_factors", interrupting)
    fit = hdp.fit(truth.network, auto=True, chains=500, draws=2, **RUN)
    assert fit.idata["posterior"].sizes["chain"] < 500
    assert "stopped early" in fit.diagnosis.message
    assert not fit.settled
    assert hdp.adjusted_rand_index(fit.blocs(), truth.labels) > 0.3


def test_no_time_still_gives_an_answer(truth):
    fit = hdp.fit(truth.network, auto=True, max_time=1e-9, **RUN)
    assert "max_time" in fit.diagnosis.message
    assert not fit.settled


@pytest.mark.parametrize(
    "option",
    [
        {"uneven_steps": [1, 2, 1, 1, 1]},
        {"clustering": "none"},
        {"likelihood": "case_control"},
        {"tune": 10},
        {"checkpoint": "run.npz"},
        {"initvals": {"blend": 0.5}},
    ],
)
def test_what_it_cannot_take_is_refused_by_name(truth, option):
    with pytest.raises(ValueError, match=f"variational fit cannot take `{next(iter(option))}"):
        hdp.fit(truth.network, **option, **RUN)


def test_a_variable_of_the_users_is_refused(truth):
    with pm.Model(), pytest.raises(ValueError, match="a PyMC variable as `intercept`"):
        hdp.fit(truth.network, intercept=pm.Normal("level"), **RUN)


@pytest.mark.slow
def test_the_command_writes_its_folder(truth, tmp_path, capsys):
    truth.network.edges().to_csv(tmp_path / "ties.csv", index=False)
    flags = ["--method", "variational", "--auto", "--quiet", "--out", str(tmp_path / "out")]
    assert main(["fit", str(tmp_path / "ties.csv"), *flags]) == 0
    assert "variational approximation" in capsys.readouterr().out
    assert "variational approximation" in (tmp_path / "out" / "report.html").read_text()
    assert not (tmp_path / "out" / "checkpoint.npz").exists()


def test_a_network_too_large_for_the_sampler_is_offered_it():
    network = simulate_block_model(3000, random_seed=0)[0]
    with pytest.raises(MemoryError, match="method='variational'"):
        hdp.fit(network, draws=10**7, progressbar=False)
