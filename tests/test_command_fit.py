"""`hdplpcm fit`, `report` and `demo`."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pymc_hdplpcm as hdp
from pymc_hdplpcm.cli import main
from pymc_hdplpcm.sampling import rounds
from tests.sampler.helpers import assert_same_draws

pytestmark = pytest.mark.filterwarnings("default")
QUICK = ["--draws", "20", "--tune", "10", "--chains", "2", "--cores", "1", "--seed", "1", "--quiet"]
IN_PYTHON = {"tune": 10, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
NAMES = ["<script>", "$x_1$", "=1+1", "007", "e", "f", "g", "h"]


@pytest.fixture
def edges(tmp_path):
    pairs = [(a, b) for half in (NAMES[:4], NAMES[4:]) for a in half for b in half if a < b]
    frame = pd.DataFrame([(t, *pair) for t in (1, 2) for pair in pairs])
    frame.to_csv(tmp_path / "edges.csv", header=["time", "source", "target"], index=False)
    return str(tmp_path / "edges.csv")


def test_fit_writes_its_results_and_overwrites_none_unasked(edges, tmp_path, capsys):
    command = ["fit", edges, "--out", str(out := tmp_path / "out"), *QUICK]
    assert main(command) == 0
    assert "Not converged" in capsys.readouterr().out
    labels = pd.read_csv(out / "labels.csv", dtype={"node": str})
    assert list(labels) == ["time", "node", "group", "bloc", "probability", "bloc_probability"]
    assert set(labels["node"]) == {*NAMES, "'=1+1"} - {"=1+1"}
    assert list(pd.read_csv(out / "events.csv"))[:2] == ["time", "event"]
    saved = (out / "fit.nc").read_bytes()

    assert main([*command, "--latent-dims", "1"]) == 1
    assert "--overwrite" in capsys.readouterr().err and (out / "fit.nc").read_bytes() == saved
    assert main([*command, "--latent-dims", "1", "--overwrite"]) == 0
    assert hdp.load(out / "fit.nc").idata["posterior"].sizes["latent_dim"] == 1

    assert main(["report", str(out), "--out", str(tmp_path / "page.html")]) == 0
    assert "<html" in (tmp_path / "page.html").read_text()


@pytest.fixture
def no_report(monkeypatch):
    """Its figures take longer than these fits."""
    monkeypatch.setattr("pymc_hdplpcm.workflows.folder.write_report", lambda *_: None)


@pytest.mark.usefixtures("no_report")
@pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
def test_a_finished_folder_holds_its_draws_once_and_is_extended_from_them(edges, tmp_path):
    command = ["fit", edges, "--out", str(out := tmp_path / "out"), *QUICK]
    assert main(command) == 0
    with np.load(out / "checkpoint.npz") as archive:
        assert len(archive["1/draws/positions"]) == 0
    first = (out / "fit.nc").read_bytes()

    assert main([*command, "--draws", "30", "--overwrite"]) == 0
    unbroken = hdp.fit(hdp.read_network(edges), draws=30, **IN_PYTHON)
    assert_same_draws(unbroken.idata, hdp.load(out / "fit.nc").idata)
    assert main([*command, "--overwrite"]) == 0  # the ten draws beyond go back to the checkpoint
    copy = shutil.copytree(out, tmp_path / "copy") / "checkpoint.npz"
    again = hdp.fit(unbroken.network, draws=30, checkpoint=copy, **IN_PYTHON)
    assert_same_draws(unbroken.idata, again.idata)

    unbroken.save(out / "fit.nc")
    with pytest.raises(ValueError, match="is gone or was changed"):
        hdp.fit(unbroken.network, checkpoint=out / "checkpoint.npz", **IN_PYTHON)
    (out / "fit.nc").write_bytes(first[:1000])
    assert main([*command, "--overwrite"]) == 0


@pytest.mark.usefixtures("no_report")
@pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
def test_by_default_the_folder_is_light_and_has_the_same_summaries(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds.Rounds, "conclude", lambda *_: "convergence")
    monkeypatch.setattr(rounds, "_FIRST_ROUNDS", {np.inf: (10, 60)})
    truth = hdp.datasets.simulate_split_merge(40, random_seed=0)
    truth.network.edges().to_csv(edges := tmp_path / "edges.csv", index=False)
    flags = ["--out", str(tmp_path), "--thin", "2", "--max-groups", "22", *QUICK[2:]]
    assert main(["fit", str(edges), *flags]) == 0
    light = hdp.load(tmp_path / "fit.nc")
    exact = hdp.fit(light.network, thin=2, max_groups=22, **IN_PYTHON)

    drawn = exact.idata["posterior"]
    on_disk = sum((tmp_path / name).stat().st_size for name in ("fit.nc", "checkpoint.npz"))
    assert on_disk < 2 * drawn.nbytes / 5  # a fifth of a plain fit and a plain checkpoint
    for name, values in drawn.data_vars.items():
        rtol = 5e-7 if name in light.idata["posterior"].attrs["rounded"].split() else 0
        np.testing.assert_allclose(light.idata["posterior"][name], values, rtol=rtol, err_msg=name)
    pd.testing.assert_frame_equal(light.to_frame(), exact.to_frame())
    pd.testing.assert_frame_equal(light.events(), exact.events())
    np.testing.assert_allclose(light.positions, exact.positions, atol=1e-5)


def test_a_folder_that_cannot_be_written_is_found_before_sampling(edges, capsys):
    assert main(["fit", edges, "--out", f"{edges}/out"]) == 1
    assert "Cannot write" in capsys.readouterr().err


def test_covariates_come_from_attributes_and_files(edges, tmp_path):
    pd.DataFrame({"id": NAMES, "age": range(8)}).to_csv(tmp_path / "nodes.csv", index=False)
    ring = pd.DataFrame({"source": NAMES[::-1], "target": [NAMES[0], *NAMES[:0:-1]], "weight": 2.5})
    ring.to_csv(tmp_path / "near.csv", index=False)
    flags = ["--nodes", str(tmp_path / "nodes.csv"), "--difference", "age", "--out", str(tmp_path)]
    assert main(["fit", edges, *flags, "--covariate", f"near={tmp_path}/near.csv", *QUICK]) == 0
    fit = hdp.load(tmp_path / "fit.nc")
    assert list(fit.idata["posterior"]["covariate"]) == ["difference_age", "near"]
    near, index = hdp.io.read_covariate(tmp_path / "near.csv", fit.network), fit.network.nodes.index
    assert near[index("e"), index("f")] == near[index("f"), index("e")] == 2.5
    assert near[index("e"), index("g")] == 0


@pytest.mark.slow
def test_the_demo_finds_the_groups_and_a_second_process_compiles_nothing(tmp_path):
    assert main(["demo", "--out", str(tmp_path), *QUICK]) == 0
    assert hdp.load(tmp_path / "fit.nc").choices[0][:2] == ("latent_dims", 2)
    command = [sys.executable, "-m", "pymc_hdplpcm", "demo", "--out", tmp_path / "again", *QUICK]
    command += ["--latent-dims", "2", "--no-sociality", "--max-groups", "22", "--priors", "default"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert float(done.stdout.split()[-1]) > 0.95
    assert "Compiling" not in done.stderr
    events = pd.read_csv(tmp_path / "events.csv", dtype=str).query("event == 'split'")
    assert len(events) and events["groups_after"].str.fullmatch(r"\d+( \d+)+").all()


@pytest.mark.slow
def test_the_storylines_of_game_of_thrones(data_dir, tmp_path):
    files = [str(data_dir / "got" / f"got-s{season}-edges.csv") for season in (1, 2, 3, 4)]
    run = ["--draws", "100", "--cores", "1", "--seed", "0", "--quiet"]
    assert main(["fit", *files, "--min-weight", "10", "--out", str(tmp_path), *run]) == 0
    labels = pd.read_csv(tmp_path / "labels.csv")
    assert labels["node"].nunique() == 165
    season = labels[labels["time"] == 2].set_index("node")
    first = season.loc[["DAENERYS", "STANNIS", "TYRION", "SAM"]]
    second = season.loc[["JORAH", "DAVOS", "CERSEI", "JON"]]
    assert first["group"].is_unique and first["bloc"].is_unique
    assert first["bloc"].tolist() == second["bloc"].tolist()
    # In half the posterior, Jon is already in a group of the Wall's bloc with the wildlings.
    assert first["group"].tolist()[:3] == second["group"].tolist()[:3]
