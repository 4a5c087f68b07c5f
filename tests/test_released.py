"""A program written against the manual of 0.1.0. It passes on that source, and must go on passing.

`released.json` records that release: each path that its manual shows, with the parameters of what
it names, and each command's flags. Do not edit either file to suit a change.
"""

import inspect
import json
import pkgutil
import re
from functools import partial, reduce
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import pymc_hdplpcm as hdp
from pymc_hdplpcm.cli import main
from pymc_hdplpcm.kernels.state import LEVEL
from pymc_hdplpcm.moves.base import Move, accepts
from pymc_hdplpcm.steps.base import MoveStep

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
SHORT = {"draws": 6, "tune": 10, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
N, T, L = 24, 9, 5

pytestmark = [
    pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::pymc_hdplpcm.Notice"),
]


def find(path):
    first, *rest = path.split(".")
    return reduce(getattr, rest, hdp) if first == "hdp" else pkgutil.resolve_name(path)


@pytest.mark.parametrize("path", RELEASED["calls"])
def test_a_call_takes_what_it_took(path):
    """A recorded parameter is `name` or `name=default`, and those after `*` go by keyword."""
    found, recorded = find(path), RELEASED["calls"][path]
    signature = inspect.signature(
        partial(found.__init__, None) if inspect.isclass(found) else found
    )
    cut = recorded.index("*") if "*" in recorded else len(recorded)
    in_order = [text.partition("=")[0] for text in recorded[:cut]]
    defaults = dict(text.partition("=")[::2] for text in recorded if text != "*")

    signature.bind(**dict.fromkeys(name for name, default in defaults.items() if not default))
    bound = signature.bind(*in_order, **{name: name for name in defaults if name not in in_order})
    assert [bound.arguments.get(name) for name in in_order] == in_order
    for name, default in defaults.items():
        if default and name in signature.parameters:
            # None now tells `auto` that an option was left out; the fits below check its effect.
            now = signature.parameters[name].default
            assert repr(now) == default or (now is None and name in ("latent_dims", "sociality"))


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_name_is_where_it_was(path):
    found = find(path)
    members = {*dir(found), *getattr(found, "__dataclass_fields__", ())}
    assert set(RELEASED["names"][path]) <= members


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_has_the_flags_that_it_had(command, capsys):
    assert main([*command.split()[1:], "--help"]) == 0
    shown = re.findall(r"--[a-z][a-z-]*", capsys.readouterr().out)
    assert set(RELEASED["flags"][command]) <= set(shown)


@pytest.fixture(scope="module")
def simulation():
    return hdp.datasets.simulate_split_merge(N, random_seed=0)


@pytest.fixture(scope="module")
def communities(simulation):
    return hdp.fit(simulation.network, max_groups=L, **SHORT)


def shapes(idata):
    return {name: list(array.shape[2:]) for name, array in idata["posterior"].data_vars.items()}


MODELS = {
    "plain": {},
    "finite": {"clustering": "finite", "max_groups": 3, "latent_dims": 1, "priors": "dynetlsm"},
    "no groups": {"clustering": "none", "family": "poisson"},
    "case-control": {"likelihood": "case_control", "controls": 5},
    "terms": {
        "sociality": True,
        "persistence": True,
        "covariates": {"floor": hdp.same(np.arange(N) % 3), "age": hdp.difference(np.arange(N))},
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_a_fit_has_the_variables_that_it_had(simulation, model):
    fitted = hdp.fit(simulation.network, **MODELS[model], **SHORT)
    assert shapes(fitted.idata) == RELEASED["posteriors"][model]
    assert fitted.approximate == (model == "case-control")


@pytest.mark.slow
def test_the_results(simulation, communities):
    assert communities.labels.dims == communities.blocs().dims == ("time", "node")
    assert communities.blocs(1).max() == 0
    assert list(communities.to_frame())[:5] == ["time", "node", "group", "bloc", "probability"]
    assert list(communities.hierarchy()) == ["n_blocs", "blocs", "ratio", "cohesion", "default"]
    for level in ("groups", "blocs"):
        assert {"time", "event", "probability"} <= set(communities.events(level=level))
        assert communities.probability(level=level).shape == (T, N)
        np.testing.assert_allclose(communities.membership(level=level).values.sum(-1), 1, 1e-5)
    assert "probability" in communities.moves()
    assert not communities.converged and communities.diagnosis.message
    assert hdp.adjusted_rand_index(simulation.labels, simulation.labels) == 1
    assert hdp.variation_of_information(simulation.labels, simulation.labels) == pytest.approx(0)


@pytest.mark.slow
def test_the_predictions(simulation, communities):
    assert communities.edge_probabilities(time=9).dims == ("node", "partner")
    assert communities.forecast(steps=2).shape == (2, N, N)
    assert communities.forecast_membership(steps=2).dims == ("time", "node", "group")
    assert communities.simulate_future(2, random_seed=1).n_times == 2
    assert hdp.auc(simulation.network, communities.edge_probabilities()) > 0.6
    checks = communities.predictive_checks()
    columns = {"statistic", "time", "observed", "mean", "lower", "upper", "p_value"}
    assert columns <= set(checks.to_frame())
    assert checks.replicated["degrees"].dims == ("draw", "time", "degree")
    split = hdp.hold_out(simulation.network, fraction=0.1, random_seed=1)
    score = split.score(hdp.fit(split.train, max_groups=L, **SHORT))
    assert score.n_dyads == pytest.approx(0.1 * T * N * (N - 1) / 2, rel=0.05)
    assert score.log_score < 0 < score.log_score_se


@pytest.mark.slow
def test_figures_and_files(communities, tmp_path):
    _, ax = plt.subplots()
    assert hdp.plots.latent_space(communities, time=3, level="groups", ax=ax) is ax
    hdp.plots.alluvial(communities).figure.savefig(tmp_path / "alluvial.pdf")
    plt.close("all")
    hdp.write_report(communities, tmp_path / "report.html", title="Nine snapshots")
    assert "Nine snapshots" in (tmp_path / "report.html").read_text(encoding="utf-8")

    communities.save(tmp_path / "fit.nc")
    assert hdp.load(tmp_path / "fit.nc").labels.equals(communities.labels)
    with xr.open_datatree(tmp_path / "fit.nc") as tree:
        assert tree.attrs["format_version"] >= 1 and tree["posterior/intercept"].shape == (2, 6)
    hdp.io.write_gexf(communities.network, communities.to_frame(), tmp_path / "graph.gexf")
    assert (
        hdp.read_network(tmp_path / "graph.gexf").weights.size == communities.network.weights.size
    )


@pytest.mark.slow
def test_a_checkpoint_extends_a_run(simulation, communities, tmp_path):
    options = SHORT | {"max_groups": L, "checkpoint": tmp_path / "run.npz"}
    hdp.fit(simulation.network, **options | {"draws": 3})
    extended = hdp.fit(simulation.network, **options).idata["posterior"]["intercept"]
    np.testing.assert_array_equal(extended, communities.idata["posterior"]["intercept"])


@pytest.mark.slow
def test_settings_are_compared(simulation):
    table = hdp.compare(simulation.network, latent_dims=[1, 2], max_groups=L, **SHORT)
    assert len(table) == 2 and (table["log_score"] < 0).all()


class NudgeMove(Move):
    stats = ("nudge_accept",)

    @property
    def updates(self):
        return self._among("intercept")

    def run(self, chain):
        state = chain.state
        level, before = state.scalars[LEVEL], self._logp(state)
        state.scalars[LEVEL] += 0.1 * chain.rng.standard_normal()
        if not (accepted := accepts(chain, self._logp(state) - before)):
            state.scalars[LEVEL] = level
        return (float(accepted),)

    def _logp(self, state):
        return self.target.predictor_log_prior(state) + self.target.likelihood.logp(state)


class NudgeStep(MoveStep):
    name = "nudge"
    schedule = ((NudgeMove, 1),)


@pytest.mark.slow
@pytest.mark.parametrize("steps", ["none", "listed", "own"])
def test_the_model_under_pm_sample(simulation, steps):
    with pm.Model():
        hdp.HDPLPCM(simulation.network, max_groups=L, priors=hdp.Priors(gamma=(2, 1)), blend=0.8)
        listed = ("HamiltonianStep", "CollapsedLabelStep", "ConcentrationStep", "GroupStep")
        makers = {"none": [], "listed": [getattr(hdp.steps, x) for x in listed], "own": [NudgeStep]}
        step = [make() for make in makers[steps]] or None
        idata = pm.sample(step=step, compute_convergence_checks=False, **SHORT | {"draws": 30})
    assert hdp.summarize(idata).labels.shape == (T, N)
    assert "blend" not in idata["posterior"]
    if steps == "own":
        assert 0 < idata["sample_stats"]["nudge_accept"].mean() < 1


@pytest.mark.slow
def test_the_command(simulation, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    edges = simulation.network.edges()
    edges["time"] = pd.Timestamp("2024-03-03") + pd.to_timedelta(edges["time"], "D")
    edges.to_csv("contacts.csv", index=False)
    pd.DataFrame({"id": simulation.network.nodes, "team": np.arange(N) % 2}).to_csv(
        "people.csv", index=False
    )
    assert main(["inspect", "contacts.csv", "--window", "1D"]) == 0
    assert f"{N} nodes, {T} snapshots" in capsys.readouterr().out

    fit = "fit contacts.csv --window 1D --nodes people.csv --same team --seed 1 --out results"
    short = "--draws 6 --tune 10 --chains 2 --cores 1 --max-groups 5 --latent-dims 2 --quiet"
    assert main(f"{fit} {short}".split()) == 0
    written = {"report.html", "labels.csv", "events.csv", "fit.nc", "checkpoint.npz"}
    assert written <= {path.name for path in Path("results").iterdir()}
    assert list(pd.read_csv("results/labels.csv"))[:5] == [
        "time",
        "node",
        "group",
        "bloc",
        "probability",
    ]
    assert main(f"{fit} {short}".split()) == 1
    assert main(["report", "results/fit.nc", "--out", "summary.html"]) == 0
    assert Path("summary.html").stat().st_size > 10_000
    assert main(["fit", "--no-such-flag"]) == 2
