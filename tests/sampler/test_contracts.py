"""What a PyMC user may rely on: data, start values, pickles, statistics and clear refusals."""

import logging
import subprocess
import sys
import tomllib
from ast import Import, ImportFrom, parse, walk
from importlib.metadata import packages_distributions
from pathlib import Path

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import pymc_hdplpcm as hdp
from benchmarks.geweke import MODELS
from pymc_hdplpcm._compat import from_groups, to_groups
from pymc_hdplpcm.spec import observations
from pymc_hdplpcm.spec.specification import specify
from tests.sampler.helpers import FEW_VARIABLES, PYMC_QUICK, QUICK, point_of, two_cliques

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
TRUTH = np.tile(np.repeat([0, 1], 5), (3, 1))
SHORT = {"draws": 5, "tune": 5, "chains": 1, **PYMC_QUICK}


def declared(**options):
    with pm.Model() as model:
        hdp.HDPLPCM(two_cliques(), max_groups=3, **options)
    return model


@pytest.fixture(scope="module")
def model():
    model = declared()
    point = model.initial_point()
    model.initial_point = lambda *_: dict(point)  # every step would compile it again
    return model


@pytest.fixture(scope="module")
def drawn(model):
    """A point of the posterior."""
    return hdp.steps.Sweep(model=model).step(model.initial_point())[0]


def test_new_covariates_reach_the_sampler_the_graph_and_the_summary():
    old, new = (x + x.T for x in np.random.default_rng(0).normal(size=(2, 10, 10)))
    covariates = {"x": old, "age": hdp.difference(np.arange(10))}
    with declared(covariates=covariates, clustering="none") as model:
        early = hdp.steps.PredictorStep()
        pm.set_data({"covariate_0": 3 * new[None] + 1, "covariate_1": np.arange(10.0)[None] % 3})
        idata = pm.sample(**SHORT)
        stats, last = idata["sample_stats"], idata["posterior"].isel(chain=0, draw=-1)
        by_dyad = hdp.summarize(idata).log_likelihood()["log_likelihood"]["ties"]
        np.testing.assert_allclose(by_dyad.sum("dyad"), stats["network_logp"], rtol=1e-7)
        point = point_of(model, last)
        assert float(stats["lp"][0, -1]) == pytest.approx(model.compile_logp()(point))
        with pytest.raises(ValueError, match="was set after this step was made"):
            early.step(point)
        pm.set_data({"covariate_0": np.triu(new)[None]})
        with pytest.raises(ValueError, match="'x' is not symmetric"):
            hdp.steps.Sweep()
        pm.set_data({"dyad_value": 2 * model["dyad_value"].get_value()})
        with pytest.raises(ValueError, match="'dyad_value' records the network"):
            hdp.steps.Sweep()


def test_set_initval_is_where_the_chain_starts():
    model, positions = (
        declared(clustering="none"),
        np.random.default_rng(0).normal(50, 1, (3, 10, 2)),
    )
    model.set_initval(model["positions"], positions)
    point, (stats,) = hdp.steps.PositionStep(model=model).step(model.initial_point())
    assert point["positions"].mean() == pytest.approx(50, abs=1)
    assert stats["given_positions"] and not stats["given_labels"]


def test_chains_that_were_given_one_start_are_not_settled():
    model = declared(**FEW_VARIABLES)
    starts = [{"labels": labels} for labels in (TRUTH, TRUTH, 1 - TRUTH)] + [None] * 2
    options = {"cores": 1, "hdplpcm": {"thin": 1}, **PYMC_QUICK}
    groups = to_groups(pm.sample(50, tune=5, chains=5, initvals=starts, model=model, **options))

    def is_shared(chains):
        part = {k: v.isel(chain=chains, missing_dims="ignore") for k, v in groups.items()}
        return "one start" in hdp.summarize(from_groups(part)).settling.message

    assert is_shared([0, 1])
    assert not is_shared([1, 2, 3, 4])


def test_a_pickled_model_finds_our_sweep_in_a_fresh_process():
    script = (
        "import pickle, sys, pymc as pm\n"
        "model = pickle.load(sys.stdin.buffer)\n"
        "best = max(pm.STEP_METHODS, key=lambda step: step._competence(model['positions'], True))\n"
        "print(best.name)"
    )
    command = [sys.executable, "-c", script]
    done = subprocess.run(
        command, input=cloudpickle.dumps(declared(clustering="none")), capture_output=True
    )
    assert done.stdout.split() == [b"hdplpcm"], done.stderr


def test_observed_labels_and_intercept_are_summarised(tmp_path):
    with pm.observe(declared(**FEW_VARIABLES), {"labels": TRUTH, "intercept": 2.0}):
        hdp.summarize(pm.sample(**SHORT)).save(tmp_path / "fit.nc")
    fit = hdp.load(tmp_path / "fit.nc")
    assert hdp.adjusted_rand_index(fit.labels, TRUTH) == 1
    assert (fit.aligned("intercept")["intercept"] == 2).all() and repr(fit)
    by_dyad = fit.log_likelihood()["log_likelihood"]["ties"]
    np.testing.assert_allclose(by_dyad.sum("dyad"), fit.idata["sample_stats"]["network_logp"])


@pytest.mark.parametrize("kind", ["directed, all terms", "negative binomial"])
def test_lp_is_the_declared_density(kind):
    options = MODELS[kind] | {"clustering": "none" if "all" in kind else "finite"}
    network = hdp.DynamicNetwork(
        two_cliques()[:, 3:8, 3:8], directed=options.pop("directed", False)
    )
    idata = hdp.fit(network, max_groups=3, **options, **QUICK | {"draws": 2, "tune": 2}).idata
    with pm.Model() as model:
        hdp.HDPLPCM(network, max_groups=3, **options)
    terms = model.compile_logp(sum=False)(point_of(model, idata["posterior"].isel(chain=0, draw=1)))
    lp = sum(term.sum() for term in terms)
    assert float(idata["sample_stats"]["lp"][0, 1]) == pytest.approx(lp)


def test_a_large_networks_observed_data_lists_its_ties(monkeypatch):
    monkeypatch.setattr(observations, "_MOST_DENSE_CELLS", 100)
    adjacency = two_cliques()
    adjacency[1, 0, 9] = adjacency[1, 9, 0] = np.nan
    ties, rebuilt = observations.observed_data(specify(adjacency))["ties"], np.zeros((3, 10, 10))
    rebuilt[ties["time_index"], ties["source_index"], ties["target_index"]] = ties
    np.testing.assert_array_equal(rebuilt, np.triu(adjacency))


@pytest.mark.parametrize("has_nuts", [False, True])
def test_target_accept_tunes_our_hmc(has_nuts):
    with declared(clustering="none"):
        if has_nuts:
            pm.Normal("own")
        idata = pm.sample(60, tune=100, chains=1, target_accept=0.25, **PYMC_QUICK)
    assert idata["sample_stats"]["hmc_accept"].mean() < 0.5


def test_our_own_sample_passes_target_accept_without_a_look_into_pymc(monkeypatch):
    monkeypatch.setattr(hdp.steps.sweep, "target_accept_of_pm_sample", lambda: None)
    options = {"chains": 1, "progressbar": False, "random_seed": 1}
    with declared(clustering="none"):
        idata = hdp.sample(draws=60, tune=100, target_accept=0.25, **options)
    assert idata["sample_stats"]["hmc_accept"].mean() < 0.5


def test_pymcs_warnings_on_convergence_say_what_to_go_by(caplog):
    options = PYMC_QUICK | {"compute_convergence_checks": True}
    with declared(clustering="none"), caplog.at_level(logging.WARNING, "pymc"):
        pm.sample(100, tune=10, chains=2, cores=1, hdplpcm={"thin": 1}, **options)
    (warning,) = (text for text in caplog.messages if "effective sample size" in text)
    assert "summarize(idata)" in warning


def test_what_cannot_work_says_why(model):
    with model, pytest.raises(ValueError, match="cannot be split by `blocked=False`"):
        hdp.steps.GroupStep(blocked=False)
    with pm.Model():
        for term in (pm.Data("x", np.eye(10)), hdp.same(pm.Data("kind", TRUTH[0]))):
            with pytest.raises(ValueError, match=r"Pass an array.*'covariate_0'"):
                hdp.HDPLPCM(two_cliques(), covariates={"x": term})
    with pm.Model():
        pm.Categorical("pick", hdp.SparseDirichlet("weights", np.ones(3)), observed=[0, 1])
        with pytest.raises(ValueError, match=r"Use pm\.Dirichlet"):
            pm.sample(**SHORT)


@pytest.mark.parametrize(
    "name",
    sorted(set(hdp.steps.__all__) - {"SocialityStep", "RegressionStep", "RidgeStep", "RouteStep"}),
)
def test_a_step_changes_only_its_vars(model, drawn, name):
    step, defaults = getattr(hdp.steps, name)(model=model, rng=0), model.initial_point()
    assert changed_by(step, drawn) <= {value.name for value in step.vars}
    step.start_chain(0, None)
    assert changed_by(step, defaults) <= {value.name for value in step.vars}


def test_a_route_changes_only_its_vars():
    model = declared(memory=True)
    step, start = hdp.steps.RouteStep(model=model, rng=0), model.initial_point()
    changed = changed_by(
        step, hdp.steps.Sweep(model=model, rng=0).step(start)[0] | {"labels": TRUTH}
    )
    assert {"labels", "positions"} <= changed <= {value.name for value in step.vars}


def test_a_step_that_is_given_the_labels_alone_leaves_the_weights(model, drawn):
    step = hdp.steps.CollapsedLabelStep([model["labels"]], model=model)
    assert changed_by(step, drawn | {"labels": 0 * TRUTH}) == {"labels"}


def changed_by(step, start):
    point = start
    for _ in range(4):
        point = step.step(point)[0]
    return {key for key in start if not np.array_equal(start[key], point[key])}


def test_every_import_is_a_declared_dependency():
    root = Path(hdp.__file__).parents[1]
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    listed = sum(project["optional-dependencies"].values(), project["dependencies"])
    names = {canonicalize_name(Requirement(line).name) for line in listed}
    modules = {
        name.partition(".")[0]
        for path in (root / "pymc_hdplpcm").rglob("*.py")
        for node in walk(parse(path.read_text(encoding="utf-8")))
        if isinstance(node, Import | ImportFrom)
        for name in [getattr(node, "module", None) or node.names[0].name]
    }
    homes = packages_distributions()
    installed = (modules & homes.keys()) - sys.stdlib_module_names - {"pymc_hdplpcm"}
    assert not [m for m in installed if names.isdisjoint(map(canonicalize_name, homes[m]))]
