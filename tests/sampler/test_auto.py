"""What `auto=True` chooses and finds, and when a run stops."""

import numpy as np
import pymc as pm
import pytest

import pymc_hdplpcm as hdp
from benchmarks.planted import KINDS, simulate_planted
from benchmarks.simulate import simulate_with_memory
from pymc_hdplpcm.sampling import budget
from pymc_hdplpcm.sampling.run import SamplingRun
from pymc_hdplpcm.spec.specification import Choice
from tests.sampler.helpers import QUICK, assert_same_draws, two_cliques

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
ALONE = {"cores": 1, "progressbar": False, "random_seed": 0}
BRIEF = ALONE | {"draws": 2, "tune": 0, "chains": 1}


def chosen(fit):
    return {choice.option: choice.value for choice in fit.choices}


@pytest.fixture(scope="module")
def merging():
    planted = simulate_planted(random_seed=0, kinds=("merge",))
    return planted, hdp.fit(planted.network, auto=True, tune=40, draws=30, **ALONE)


def test_a_planted_merge_is_told_as_a_merge_and_nothing_else(merging):
    planted, fit = merging
    events = fit.events(level="blocs")
    assert events[["time", "event"]].values.tolist() == [[planted.events["merge"], "merge"]]
    assert events["probability"][0] > 0.5
    took_part = np.flatnonzero(np.isin(planted.labels[1], [1, 2]))
    assert len(set(took_part) ^ set(events["members"][0])) <= 0.2 * took_part.size
    assert hdp.adjusted_rand_index(fit.blocs(), planted.labels) > 0.95


def test_a_run_stops_when_it_has_settled_and_cannot_converge(monkeypatch):
    monkeypatch.setattr("pymc_hdplpcm.diagnostics.PARAMETER_LIMITS", (1.01, 1e12))
    fit = hdp.fit(two_cliques(), auto=True, thin=2, chains=2, **ALONE)
    assert fit.settled
    assert fit.idata["posterior"].attrs["stopped_by"] == "settled"
    assert "though the blocs have settled" in fit.diagnosis.message


def test_a_settled_run_goes_on_for_a_coefficient_that_was_asked_for(monkeypatch):
    monkeypatch.setattr("pymc_hdplpcm.diagnostics.PARAMETER_LIMITS", (1.01, 1e12))
    # More than a first round of 200 draws can give.
    monkeypatch.setattr("pymc_hdplpcm.sampling.rounds.SUMMARY_LIMITS", (1.05, 500))
    network = hdp.DynamicNetwork(two_cliques())
    gap = hdp.difference(np.arange(network.n_nodes) % 3)
    fit = hdp.fit(network, auto=True, covariates={"gap": gap}, chains=2, **ALONE)
    assert fit.idata["posterior"].attrs["stopped_by"] == "settled"
    assert fit.diagnosis.table.loc["coefficient of gap", "ess"] >= 500


def test_the_choices_are_told_and_saved(merging, tmp_path):
    fit = merging[1]
    fit.save(tmp_path / "fit.nc")
    again = hdp.load(tmp_path / "fit.nc")
    hdp.write_report(again, tmp_path / "report.html")
    assert again.choices == fit.choices
    assert again.settling.message == fit.settling.message
    for option in ("latent_dims", "sociality", "max_groups"):
        assert chosen(again)[option] == getattr(fit.spec, option)
    for option, value, reason in fit.choices:
        assert f"{option}={value}: {reason}" in str(again)
        assert reason[1:15] in (tmp_path / "report.html").read_text("utf-8")


def test_the_papers_simulation_lies_in_the_plane():
    network = hdp.datasets.simulate_homogeneous(80, random_seed=0).network
    fit = hdp.fit(network, auto=True, **BRIEF)
    assert (fit.spec.latent_dims, fit.spec.sociality) == (2, False)
    assert "blend" in fit.idata["posterior"]


def test_eight_groups_that_are_all_as_far_apart_need_more_than_the_plane():
    groups, rng = np.repeat(np.arange(8), 8), np.random.default_rng(0)
    upper = np.triu(rng.random((6, 64, 64)) < np.where(groups[:, None] == groups, 0.9, 0.1), 1)
    with pm.Model() as model:
        hdp.HDPLPCM(upper | upper.transpose(0, 2, 1), latent_dims="auto")
    assert len(model.coords["latent_dim"]) > 2


def test_a_model_without_groups_gets_its_dimensions_too():
    groups, rng = np.repeat(np.arange(8), 8), np.random.default_rng(0)
    upper = np.triu(rng.random((6, 64, 64)) < np.where(groups[:, None] == groups, 0.9, 0.1), 1)
    fit = hdp.fit(upper | upper.mT, latent_dims="auto", clustering="none", **BRIEF)
    assert fit.spec.latent_dims > 2


def test_one_mean_and_variance_for_all_groups_leave_the_rest_open():
    fit = hdp.fit(two_cliques(), auto=True, group_mean=0.0, group_var=0.5, **BRIEF)
    assert {"latent_dims", "max_groups"} <= chosen(fit).keys()


def test_a_checkpoint_keeps_a_dimension_that_was_chosen_alone(tmp_path, monkeypatch):
    options = BRIEF | {"latent_dims": "auto", "checkpoint": tmp_path / "run.npz"}
    first = hdp.fit(two_cliques(), **options)
    monkeypatch.delattr("pymc_hdplpcm.variational.search.Search.choices")
    assert hdp.fit(two_cliques(), **options | {"draws": 3}).choices == first.choices


def test_hubs_get_node_effects():
    rng = np.random.default_rng(0)
    effects, groups = rng.normal(-1, 1.2, 60), np.repeat([0, 1], 30)
    eta = effects[:, None] + effects + 2 * (groups[:, None] == groups)
    upper = np.triu(rng.logistic(size=(6, 60, 60)) < eta, 1)
    fit = hdp.fit(upper | upper.transpose(0, 2, 1), auto=True, latent_dims=2, **BRIEF)
    assert chosen(fit)["sociality"] is True


def test_only_what_is_left_out_is_chosen():
    network = two_cliques(size=6)
    fit = hdp.fit(network, auto=True, latent_dims=3, sociality=False, blend=0.7, **BRIEF)
    left_out = ["varying_intercept", "max_groups", "family", "persistence", "priors"]
    assert list(chosen(fit)) == left_out
    assert (fit.spec.latent_dims, fit.spec.sociality) == (3, False)
    assert list(chosen(hdp.fit(network, latent_dims="auto", **BRIEF))) == ["latent_dims"]
    assert hdp.fit(network, **BRIEF).choices == ()


@pytest.mark.parametrize(
    ("network", "options"),
    [
        (np.zeros((2, 5, 5)), {}),
        (1 - np.eye(2)[None], {}),
        (two_cliques(size=8), {"clustering": "none"}),
        (two_cliques(size=8), {"clustering": "finite", "max_groups": 2, "priors": "paper"}),
        (3 * np.triu(two_cliques(size=8)), {"family": "negative_binomial", "persistence": True}),
    ],
    ids=["no ties", "one pair", "no groups", "finite", "directed counts"],
)
def test_every_kind_of_model_can_be_chosen(network, options):
    network = hdp.DynamicNetwork(network, directed=bool((network != network.mT).any()))
    fit = hdp.fit(network, auto=True, **options, **BRIEF)
    assert chosen(fit)["latent_dims"] == fit.spec.latent_dims < network.n_nodes


def test_chains_start_from_variational_fits_and_apart_in_their_number_of_groups():
    planted = simulate_planted(random_seed=0, kinds=())
    # The paper's sweep has no merges, so its first draw still shows the start.
    fit = hdp.fit(planted.network, auto=True, moves="paper", **BRIEF | {"chains": 2, "thin": 1})
    assert hdp.adjusted_rand_index(fit.blocs(), planted.labels) > 0.9
    few, many = fit.idata["posterior"]["n_groups"].mean(("draw", "time"))
    assert few + 2 < many


@pytest.mark.parametrize("seed", range(2))
def test_no_start_loses_a_short_lived_community(seed):
    network, truth, _ = simulate_planted(random_seed=seed, size=12)
    model = dict.fromkeys(["memory", "sociality", "persistence", "varying_intercept"], False)
    run = BRIEF | {"chains": 8, "thin": 1, "draws": 1, "moves": "paper", "random_seed": 0}
    fit = hdp.fit(network, auto=True, latent_dims=4, **model, **run)
    for labels in fit.idata["posterior"]["labels"].to_numpy()[:, 0]:
        for found, true in zip(labels, truth, strict=True):
            homes = [np.bincount(found[true == k]).argmax() for k in np.unique(true[true >= 0])]
            assert len(set(homes)) == len(homes)


@pytest.mark.parametrize(("kinds", "priors"), [((), "many_groups"), (KINDS, "shared_moves")])
def test_nodes_may_change_group_together_where_the_starts_do(kinds, priors):
    network = simulate_planted(random_seed=0, kinds=kinds).network
    fit = hdp.fit(network, auto=True, memory=False, latent_dims=4, **BRIEF)
    assert chosen(fit)["priors"] == priors
    assert (fit.idata["posterior"]["alpha_kappa"].mean() > 150) == (priors == "many_groups")


def test_a_memory_is_kept_and_leaves_no_blend_to_choose():
    fit = hdp.fit(two_cliques(size=10), auto=True, memory=True, latent_dims=4, **BRIEF)
    assert "memory" in fit.idata["posterior"]
    assert "blend" not in chosen(fit)


def test_nodes_that_keep_their_place_get_a_memory_which_a_checkpoint_recalls(tmp_path):
    network, _, truth = simulate_with_memory(60, random_seed=0)
    options = BRIEF | {"auto": True, "latent_dims": 4, "tune": 30, "draws": 20}
    fit = hdp.fit(network, checkpoint=tmp_path / "run.npz", **options)
    assert (chosen(fit)["memory"], chosen(fit)["priors"]) == (True, "long_memory")
    assert "blend" not in chosen(fit)
    assert hdp.adjusted_rand_index(fit.blocs(), truth["labels"]) > 0.9
    again = hdp.fit(network, checkpoint=tmp_path / "run.npz", **options)
    assert again.choices == fit.choices
    assert_same_draws(again.idata, fit.idata)


@pytest.mark.parametrize("given", [{"memory": False}, {"var_scale": 1}, {"priors": "default"}])
def test_no_memory_is_chosen_against_what_was_given(given):
    network = simulate_with_memory(60, random_seed=0)[0]
    assert not hdp.fit(network, auto=True, latent_dims=4, **given, **BRIEF).spec.memory


def test_a_network_with_many_isolates_keeps_the_default_priors():
    network = np.pad(two_cliques(size=6), [(0, 0), (0, 4), (0, 4)])
    assert "priors" not in chosen(hdp.fit(network, auto=True, **BRIEF))


def test_positions_that_are_drawn_afresh_each_time_keep_the_fixed_blend():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(4), 15)
    positions = 4 * np.eye(4)[groups] + rng.normal(0, 0.7, (8, 60, 4))
    eta = 3 - np.linalg.norm(positions[:, :, None] - positions[:, None], axis=-1)
    upper = np.triu(rng.logistic(size=eta.shape) < eta, 1)
    fit = hdp.fit(upper | upper.mT, auto=True, latent_dims=4, **BRIEF)
    assert not fit.spec.memory and chosen(fit)["blend"] >= 0.98


def test_groups_that_are_full_are_doubled_and_the_checkpoint_follows(monkeypatch, tmp_path):
    too_few = Choice("max_groups", 2, "as a test wants")
    monkeypatch.setattr("pymc_hdplpcm.workflows.mixing._room_for_groups", lambda *_: too_few)
    monkeypatch.setattr("pymc_hdplpcm.sampling.rounds._FIRST_ROUNDS", {np.inf: (10, 20)})
    monkeypatch.setattr("pymc_hdplpcm.diagnostics.PARAMETER_LIMITS", (1.01, 1e12))
    groups = np.repeat(np.arange(3), 8)
    cliques = np.tile((groups[:, None] == groups) - np.eye(24), (2, 1, 1))
    options = ALONE | {"auto": True, "chains": 2, "checkpoint": tmp_path / "run.npz"}
    with pytest.warns(hdp.ConvergenceWarning) as told:
        fit = hdp.fit(cliques, **options)
    assert [str(w.message) for w in told if w.category is hdp.ConvergenceWarning] == [
        fit.diagnosis.message
    ]
    assert chosen(fit)["max_groups"] == fit.spec.max_groups > 3
    assert hdp.adjusted_rand_index(fit.blocs(), np.tile(groups, (2, 1))) == 1
    assert hdp.fit(cliques, **options).choices == fit.choices


def test_a_model_that_the_variational_fit_cannot_take_is_chosen_by_the_nearest():
    network = hdp.DynamicNetwork(two_cliques(size=8), times=[1, 2, 5])
    with pm.Model():
        level = pm.StudentT("intercept", nu=4, sigma=2)
        fit = hdp.fit(network, auto=True, uneven_steps=True, intercept=level, **BRIEF)
    assert fit.spec.gaps == (1, 3)
    assert chosen(fit)["latent_dims"] == 2


def test_an_auto_fit_goes_on_from_its_checkpoint(tmp_path):
    options = QUICK | {"auto": True, "random_seed": 0}
    hdp.fit(two_cliques(size=6), checkpoint=tmp_path / "run.npz", **options | {"draws": 5})
    resumed = hdp.fit(two_cliques(size=6), checkpoint=tmp_path / "run.npz", **options)
    assert_same_draws(resumed.idata, hdp.fit(two_cliques(size=6), **options).idata)


def test_one_start_for_all_chains_settles_nothing():
    options = QUICK | {"draws": 60, "random_seed": 0}
    assert hdp.fit(two_cliques(), **options).settled
    fit = hdp.fit(two_cliques(), initvals={"labels": np.repeat([0, 1], 5)}, **options)
    assert not fit.settled
    assert "one start" in fit.settling.message


def test_time_that_runs_out_while_tuning_changes_no_draw(tmp_path):
    options = QUICK | {"random_seed": 0, "checkpoint": tmp_path / "run.npz"}
    early = hdp.fit(two_cliques(), max_time=1e-9, **options)
    assert "still tuning" in early.diagnosis.message
    assert not early.settled
    assert_same_draws(
        hdp.fit(two_cliques(), **options).idata,
        hdp.fit(two_cliques(), **options | {"checkpoint": None}).idata,
    )


def test_more_time_never_gives_an_answer_from_fewer_draws(monkeypatch):
    """The clock counts iterations here, and a slice has one."""
    clock = property(lambda run: run.progress.chains[0].n_iterations(run.progress.goal))
    monkeypatch.setattr(SamplingRun, "_elapsed", clock)
    monkeypatch.setattr(budget, "slice_seconds", lambda specs, options: 0.0)
    run = {"tune": 20, "draws": 100, "thin": 1, "chains": 1, "progressbar": False}
    with pm.Model():
        hdp.HDPLPCM(two_cliques(), max_groups=3)
        ends = [hdp.sample(max_time=n - 0.5, **run)["posterior"] for n in (20, 24, 50)]
    assert [end.sizes["draw"] for end in ends] == [10, 12, 30]
    assert [end.attrs.get("still_tuning") for end in ends] == [1, 1, None]


@pytest.mark.parametrize("draws", range(1, 10))
def test_very_few_draws_end_in_an_answer(draws):
    fit = hdp.fit(two_cliques(), latent_dims=4, **ALONE, draws=draws, tune=0, chains=draws % 3 + 1)
    assert "Not settled" in str(fit)
    assert not fit.converged
