"""Each public function and class has an example in its docstring, which gives what it shows."""

import doctest
import re
from itertools import combinations
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest

import pymc_hdplpcm as hdp
from pymc_hdplpcm import results
from pymc_hdplpcm.diagnostics import Diagnosis

REFERENCE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
PUBLIC = {
    name: getattr(package, name)
    for package in (hdp, hdp.io, hdp.plots, hdp.datasets, results)
    for name in package.__all__
} | {"Diagnosis": Diagnosis, "Sweep": hdp.steps.Sweep}

pytestmark = pytest.mark.filterwarnings(
    "ignore::pymc_hdplpcm.ConvergenceWarning", "ignore::pymc_hdplpcm.Notice"
)


@pytest.fixture(scope="module")
def given_names():
    """What the reference says that its examples begin with."""
    matplotlib.use("agg")
    names = {"__name__": "example"}
    exec(re.search(r"```python\n(.*?)```", REFERENCE, re.DOTALL)[1], names)
    return names


def write_alliances():
    """Invented ones, since the real file may not be passed on."""
    rows = [(*pair, 1950) for pair in combinations("ABCD", 2)]
    frame = pd.DataFrame(rows, columns=["state_name1", "state_name2", "year"])
    frame.to_csv("alliance_v4.1_by_dyad_yearly.csv", index=False)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_gives_what_it_shows(name, given_names, request, tmp_path, monkeypatch):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, given_names, name, None, 0)
    assert example.examples, f"{name} has no example"
    if name.startswith(("load_", "un_votes")) and name != "load_alliances":
        monkeypatch.setenv("HDPLPCM_DATA", str(request.getfixturevalue("data_dir").resolve()))
    monkeypatch.chdir(tmp_path)
    write_alliances()
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed = runner.run(example, out=report.append).failed
    plt.close("all")
    assert not failed, "".join(report)


def test_the_reference_has_every_public_name():
    assert set(PUBLIC) - set(re.findall(r"^::: \S*\.(\w+)$", REFERENCE, re.MULTILINE)) == {"Sweep"}
    assert "::: pymc_hdplpcm.steps\n" in REFERENCE
