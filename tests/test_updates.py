"""`update` and `robustness`, in Python and by the command."""

import numpy as np
import pandas as pd
import pytest

import pymc_hdplpcm as hdp
from benchmarks.defections import network_of
from pymc_hdplpcm._compat import from_groups, to_groups
from pymc_hdplpcm.cli import main
from tests.results.posteriors import build

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
RUN = {"chains": 2, "draws": 10, "cores": 1, "random_seed": 0, "progressbar": False}

# In the last snapshot the nodes 0 to 2 arrive in the third community, and node 10 moves.
LABELS = np.tile(np.repeat([2, 0, 1, 2], [3, 16, 16, 16]), (5, 1))
LABELS[:-1, :3], LABELS[-1, 10] = -1, 1
EDGES = network_of(LABELS, 0.7, 0.02, 0).edges().drop(columns="weight")
WHOLE, EARLIER = hdp.DynamicNetwork(EDGES), hdp.DynamicNetwork(EDGES.query("time < 4"))


@pytest.fixture(
    scope="module", params=[{"method": "variational"}, {"tune": 20}], ids=["vi", "mcmc"]
)
def saved(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("earlier") / "fit.nc"
    hdp.fit(EARLIER, sociality=True, blend=0.9, **RUN, **request.param).save(path)
    return path


def test_an_update_takes_new_nodes_keeps_the_numbers_and_says_what_changed(saved, tmp_path):
    earlier = hdp.load(saved)
    earlier.update(WHOLE, **RUN | ({} if earlier.variational else {"tune": 20})).save(
        tmp_path / "fit.nc"
    )
    fit = hdp.load(tmp_path / "fit.nc")
    assert fit.spec.sociality and fit.variational == earlier.variational
    assert "blend" not in fit.idata["posterior"]
    assert hdp.adjusted_rand_index(fit.blocs(), LABELS) == 1
    assert fit.blocs()[:4, 3:].equals(earlier.blocs())
    changes = fit.changes()[["time", "node", "change", "after"]].values.tolist()
    assert changes == [[4, 0, "new", 2], [4, 1, "new", 2], [4, 2, "new", 2], [4, 10, "moved", 1]]
    assert "3 nodes new, 1 node moved, 0 nodes revised" in str(fit)


def test_an_update_finds_a_community_of_new_nodes():
    labels = np.tile(np.repeat([0, 1, 2], 16), (4, 1))
    labels[:-1, 32:] = -1
    edges = network_of(labels, 0.7, 0.02, 0).edges()
    earlier = hdp.fit(edges.query("time < 3"), method="variational", **RUN)
    np.testing.assert_array_equal(earlier.update(edges, **RUN).blocs(), labels)


def test_a_bloc_that_an_update_drops_leaves_its_number_unused(tmp_path):
    labels = np.tile(np.repeat([0, 1], 12), (3, 1))
    groups = to_groups(build(network_of(labels, 0.9, 0.02, 0), labels=labels).idata)
    earlier = np.tile(np.repeat([0, 1, 2], [12, 2, 10]), (3, 1))
    constants = groups["constant_data"].assign(
        earlier_blocs=(("time", "node"), earlier, {"n_times": 2})
    )
    fit = hdp.Communities(from_groups(groups | {"constant_data": constants}))
    np.testing.assert_array_equal(fit.blocs(), 2 * labels)
    assert fit.changes()["change"].tolist() == ["revised"] * 4
    assert list(fit.bloc_names()) == [0, 2] and "bloc 1" not in str(fit)
    hdp.write_report(fit, tmp_path / "report.html")
    assert "The nodes form 2 blocs." in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (EDGES.drop(index=5), "earlier snapshot 0 differs .* the tie of"),
        (EDGES.query("time > 0"), "must begin with the fit's 4 snapshots"),
        (EARLIER, "nothing is new"),
        (EDGES.query("source != 7 and target != 7"), "lacks the fit's node 7"),
        (hdp.DynamicNetwork(EDGES, directed=True), "directed=False"),
    ],
)
def test_an_update_of_another_network_is_refused(network, message):
    with pytest.raises(ValueError, match=message):
        build(EARLIER).update(network)


def test_an_update_keeps_the_model_and_asks_for_its_covariates():
    with pytest.raises(TypeError, match="another `latent_dims`"):
        build(EARLIER).update(WHOLE, latent_dims=3)
    options = {"covariates": {"age": hdp.difference(np.arange(48.0))}}
    with pytest.raises(ValueError, match="`covariates=`"):
        build(EARLIER, options=options).update(WHOLE)


def test_a_split_of_the_heavy_ties_survives_and_a_community_of_light_ones_does_not():
    labels = np.tile(np.repeat([0, 1, 2], [24, 16, 14]), (6, 1))
    labels[3:, :12] = 3
    ties = network_of(labels, 0.8, 0.01, 0).to_numpy()
    weights = np.triu(ties * np.random.default_rng(0).uniform(5, 10, ties.shape))
    weights[:, :, 40:] /= 100
    found = hdp.robustness(weights + weights.mT, seeds=1, cuts=[0.3], chains=2, draws=10)
    assert found.refits["refit"].tolist()[:3] == [
        "seed 1",
        "windows of 2",
        "windows of 2, shifted by 1",
    ]
    assert found.events[["time", "event", "survives", "refits"]].values.tolist() == [
        [3, "split", 4, 4]
    ]
    assert found.communities["survives"].tolist() == [4, 4, 3, 4]
    assert found.communities["lost_in"][2][0].startswith("weights from")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": ["1D"]}, "networks="),
        ({"cuts": [5]}, "shares between"),
        ({"seeds": 0, "windows": []}, "nothing to refit"),
        ({"networks": {"other": EDGES + 100}}, "none of the fit's nodes"),
    ],
)
def test_bad_refits_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        hdp.robustness(build(WHOLE), **options)


def test_the_command_updates_explains_and_checks_a_fit(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pymc_hdplpcm.workflows.folder.write_report", lambda *_: None)
    hdp.fit(EARLIER, method="variational", **RUN).save("fit.nc")
    EDGES.to_csv("edges.csv", index=False)
    pd.DataFrame({"id": range(51), "team": LABELS[-1]}).to_csv("nodes.csv", index=False)
    update = [
        "update",
        "fit.nc",
        "edges.csv",
        "--nodes",
        "nodes.csv",
        "--out",
        "new",
        "--seed",
        "0",
    ]
    assert (main(update), main(update)) == (0, 1)
    assert pd.read_csv("new/changes.csv")["node"].tolist() == [0, 1, 2, 10]

    assert main(["explain", "new", "team", "--out", "outsiders.csv"]) == 0
    assert set(pd.read_csv("outsiders.csv")["node"]) == {10}
    assert main(["explain", "new", "teem"]) == 1 and "'team'" in capsys.readouterr().err
    assert main(["brokers", "new", "--out", "brokers.csv"]) == 0
    assert len(pd.read_csv("brokers.csv")) == 51
    assert main(["robustness", "new", "--seeds", "1", "--windows", "--out", "robust.csv"]) == 0
    assert pd.read_csv("robust.csv")["survives"].tolist() == [1, 1, 1]
