"""What can be said of the notebooks without sampling; `make check-notebooks` runs them."""

import json
import re
from itertools import combinations
from pathlib import Path

import pandas as pd
import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
# An absolute path, on Unix or Windows; not a fraction, a web address or an HTML tag.
MACHINE_PATH = re.compile(r"(?<![\w.:/<])/[\w.-]+/[\w.-]+|\b[A-Z]:\\\w|site-packages")


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def test_the_alliances_are_prepared_from_the_users_file(tmp_path, monkeypatch):
    pacts = [
        (["A", "B", "C", "D"], range(1945, 1985)),
        (["E", "F", "G", "H", "I"], [1964, 1965]),  # one year of each of two windows
        (["A", "Client"], range(1950, 1980)),
        (["J", "K", "L"], range(1950, 1980)),  # two allies each are too few
        (["M", "N", "O", "P"], [1949, 1980]),
    ]
    rows = [
        (number, ord(first[0]), first, ord(second[0]), second, 1, year, 4.1)
        for number, (states, years) in enumerate(pacts, 1)
        for first, second in combinations(states, 2)
        for year in years
    ]
    header = "version4id,ccode1,state_name1,ccode2,state_name2,defense,year,version"
    pd.DataFrame(rows, columns=header.split(",")).to_csv(tmp_path / "pacts.csv", index=False)
    monkeypatch.setenv("HDPLPCM_ALLIANCES", str(tmp_path / "pacts.csv"))

    namespace = {}
    for cell in code_cells(next(path for path in NOTEBOOKS if "alliances" in path.name)):
        if "preparation" in cell["metadata"].get("tags", ()):
            exec("".join(cell["source"]), namespace)

    network, sizes = namespace["network"], namespace["sizes"]
    assert network.nodes == list("ABCDEFGHI") and network.present.all() and network.is_binary
    assert list(sizes.index) == [1950, 1955, 1960, 1965, 1970, 1975]
    assert list(sizes["states with allies"]) == [4, 4, 9, 9, 4, 4]
    assert list(sizes["ties"]) == [6, 6, 16, 16, 6, 6]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_as_one_clean_run(path):
    cells = code_cells(path)
    counts = [cell["execution_count"] for cell in cells]
    assert counts == list(range(1, len(cells) + 1)), "store it with `make notebooks`"
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert all(output["output_type"] != "error" for output in outputs)
    for output in outputs:
        texts = [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
        for text in [output.get("text", ""), *texts]:
            assert not MACHINE_PATH.search("".join(text))
