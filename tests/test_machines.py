"""Machines unlike the developers': spawned processes, little memory, held files, no widgets."""

import os
import pathlib
import re
import subprocess
import sys
from importlib.metadata import version
from types import SimpleNamespace

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import pymc_hdplpcm as hdp
from pymc_hdplpcm import container, files
from pymc_hdplpcm.cli import main
from pymc_hdplpcm.cores import count_cores
from tests.sampler.helpers import assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::pymc_hdplpcm.ConvergenceWarning")
ROOT = pathlib.Path(__file__).parents[1]
SHORT = {"draws": 4, "tune": 2, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
SPAWNING = "import multiprocessing; multiprocessing.set_start_method('spawn', force=True)\n"


@pytest.fixture(scope="module")
def network():
    return hdp.datasets.simulate_homogeneous(18, random_seed=0).network


def run_script(folder, text, **environment):
    (folder / "script.py").write_text(text, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_script_without_a_main_guard_runs_once_where_processes_are_spawned(network, tmp_path):
    program = f"""import pymc_hdplpcm as hdp
print("begun")
network = hdp.datasets.simulate_homogeneous(18, random_seed=0).network
hdp.fit(network, **{SHORT | {"cores": 2}}).save("fit.nc")
"""
    done = run_script(tmp_path, SPAWNING + program)
    assert (done.returncode, done.stdout) == (0, "begun\n"), done.stderr
    assert_same_draws(hdp.load(tmp_path / "fit.nc").idata, hdp.fit(network, **SHORT).idata)


@pytest.mark.slow
@pytest.mark.usefixtures("data_dir")
def test_the_readmes_example_runs_as_printed_where_processes_are_spawned(tmp_path):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    done = run_script(tmp_path, SPAWNING + re.search(r"```python\n(.*?)```", readme, re.S)[1])
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert (tmp_path / "report.html").exists()


@pytest.mark.filterwarnings("error::pymc_hdplpcm.Notice")
def test_little_free_memory_refuses_no_small_fit(network, monkeypatch):
    monkeypatch.setattr(
        "psutil.virtual_memory", lambda: SimpleNamespace(total=8e9, available=1.2e9)
    )
    assert hdp.fit(network, **SHORT | {"chains": 4, "cores": 4}).blocs().shape == (6, 18)


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/", {"memory.max": "200000000", "cpu.max": "50000 100000"}),
        (
            "0::/jobs/7",
            {"jobs/memory.max": "200000000", "jobs/7/memory.max": "max", "jobs/7/cpu.max": "1 1"},
        ),
        (
            "4:memory:/a\n3:cpu,cpuacct:/a",
            {
                "memory/a/memory.limit_in_bytes": "200000000",
                "cpu/cpu.cfs_quota_us": "100000",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_a_containers_limits_count(network, tmp_path, monkeypatch, membership, limits):
    for name, text in (limits | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(container, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(container, "_CGROUPS", tmp_path)
    assert count_cores() == 1
    with pytest.raises(MemoryError, match=r"there is 200\.0 MB in all"):
        hdp.fit(network, **SHORT)


@pytest.mark.filterwarnings("ignore:Could not replace the checkpoint")
@pytest.mark.parametrize("failing", [{1}, {2}, range(2, 1000)], ids=["first", "later", "always"])
def test_a_checkpoint_that_another_program_holds_ends_no_fit(
    network, tmp_path, monkeypatch, failing
):
    replace, calls = pathlib.Path.replace, []

    def held(path, target):
        calls.append(target)
        if len(calls) in failing:
            raise PermissionError(13, "Access is denied", str(path))
        return replace(path, target)

    monkeypatch.setattr(pathlib.Path, "replace", held)
    monkeypatch.setattr(files, "_PAUSES", (0.0,))
    fit = hdp.fit(network, checkpoint=tmp_path / "run.npz", **SHORT)
    assert len(calls) > min(failing) and os.listdir(tmp_path) == ["run.npz"]
    monkeypatch.undo()
    assert_same_draws(fit.idata, hdp.fit(network, checkpoint=tmp_path / "run.npz", **SHORT).idata)


@pytest.fixture(params=[["--tune", "2"], ["--method", "variational"]], ids=["mcmc", "variational"])
def command(network, tmp_path, request):
    network.edges().to_csv(edges := tmp_path / "edges.csv", index=False)
    flags = ["--draws", "4", "--chains", "2", "--cores", "1", "--quiet", *request.param]
    return ["fit", str(edges), "--out", str(tmp_path / "out"), *flags]


def test_the_same_command_finishes_a_folder_that_lacks_its_report(command, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    out, writer = tmp_path / "out", "pymc_hdplpcm.workflows.folder.write_report"
    monkeypatch.setattr(writer, interrupt)
    assert main(command) == 130
    saved = (out / "fit.nc").read_bytes()
    (out / "labels.csv").unlink()
    (out / ".report.html.0123abcd.partial").touch()

    monkeypatch.setattr(writer, lambda _, path: path.touch())
    assert main([*command, "--latent-dims", "1"]) == 1
    assert main(command) == 0
    assert (out / "fit.nc").read_bytes() == saved and (out / "report.html").exists()
    labels = hdp.load(out / "fit.nc").to_frame()
    assert pd.read_csv(out / "labels.csv")["bloc"].tolist() == labels["bloc"].tolist()
    assert not list(out.glob("*.partial"))
    assert main(command) == 1


def test_a_second_run_into_one_folder_is_refused(command, tmp_path, monkeypatch, capsys):
    statuses = []

    def start_another(*_):
        statuses.append(main([*command, "--overwrite"]))

    monkeypatch.setattr("pymc_hdplpcm.workflows.folder.write_report", start_another)
    assert (main(command), statuses) == (0, [1])
    assert "Another run is writing" in capsys.readouterr().err


@pytest.mark.slow
def test_jupyter_shows_progress_without_widgets():
    program = f"""import sys
sys.modules["ipywidgets"] = None
import pymc_hdplpcm as hdp
network = hdp.datasets.simulate_homogeneous(18, random_seed=0).network
fit = hdp.fit(network, **{SHORT | {"progressbar": True}})
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(program)])
    outputs = NotebookClient(notebook).execute(cwd=ROOT).cells[0].outputs
    assert any(output.output_type == "display_data" for output in outputs)
    assert "ipywidgets" not in str(outputs)


@pytest.mark.skipif(sys.platform != "linux", reason="the caches' places are those of Linux")
@pytest.mark.parametrize(
    "program",
    ["import pymc_hdplpcm as hdp; hdp.fit", "from pymc_hdplpcm.cli import main; main(['demo'])"],
)
def test_a_home_that_cannot_be_written_gets_its_cure(tmp_path, program):
    needs_home = version("arviz").startswith("0.")  # later ones, and PyMC 6, write nothing there
    if "demo" in program and not needs_home:
        pytest.skip("the demo would run to its end")
    (tmp_path / "file").touch()  # nobody can make a folder inside a file, not even root
    unset = dict.fromkeys(("XDG_CACHE_HOME", "PYTENSOR_FLAGS"), "")
    done = run_script(tmp_path, program, HOME=str(tmp_path / "file" / "home"), **unset)
    if needs_home:
        assert "a folder that you can write to" in done.stderr.splitlines()[-1], done.stderr
    else:
        assert done.returncode == 0, done.stderr
