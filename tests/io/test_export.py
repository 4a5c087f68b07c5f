import csv
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from pymc_hdplpcm import DynamicNetwork, io, read_network

NODES = ["=1+1", '<b a="&">', "Zoë"]


def example(times=(1, 2), directed=False):
    adjacency = np.zeros((2, 3, 3))
    adjacency[:, 0, 1], adjacency[0, 1, 2] = (2.5, 1), 4
    network = DynamicNetwork(
        adjacency if directed else adjacency + adjacency.transpose(0, 2, 1),
        nodes=NODES,
        times=times,
        directed=directed,
        present=[[1, 1, 1], [1, 1, 0]],
        attributes=pd.DataFrame({"team": ["x", None, "y"]}, index=NODES),
    )
    rows = [(times[t], NODES[i], t + i, 0, 0.5) for t, i in np.argwhere(network.present)]
    return network, pd.DataFrame(rows, columns=["time", "node", "group", "bloc", "probability"])


def test_graphs_carry_the_results():
    first, second = io.to_graphs(*example())
    assert first.nodes["Zoë"] == {"team": "y", "group": 2, "bloc": 0, "probability": 0.5}
    assert list(second.edges(data="weight")) == [(*NODES[:2], 1)]
    assert list(second) == NODES[:2]
    assert second.graph["time"] == 2


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "times",
    [
        (100, 103),
        (0.5, 1.5),
        ("before <", "after"),
        tuple(pd.to_datetime(["2020-01-01", "2020-02-01"])),
        tuple(pd.to_datetime(["2020-01-01 10:00", "2020-01-01 11:00"])),
    ],
)
def test_gexf_reads_back(tmp_path, times, directed):
    network, frame = example(times, directed)
    io.write_gexf(network, frame, tmp_path / "out.gexf")
    back = read_network(tmp_path / "out.gexf", directed=directed)
    assert (back.nodes, back.times) == (network.nodes, network.times)
    np.testing.assert_array_equal(back.to_numpy(absent=-1), network.to_numpy(absent=-1))
    assert back.attributes.loc["Zoë", "team"] == "y"


def test_gexf_has_the_order_of_the_schema_and_opens_in_networkx(tmp_path):
    io.write_gexf(*example(), tmp_path / "out.gexf")
    graph = ElementTree.parse(tmp_path / "out.gexf").find("{http://gexf.net/1.3}graph")
    assert [child.tag.split("}")[1] for child in graph] == [*["attributes"] * 3, "nodes", "edges"]
    pytest.importorskip("networkx", "3.6")  # the first to read GEXF 1.3
    node = nx.read_gexf(tmp_path / "out.gexf").nodes["=1+1"]
    assert node["group"] == [(0, 1.0, 1.0), (1, 2.0, 2.0)]


def test_a_frame_of_another_network_is_refused():
    network, frame = example()
    with pytest.raises(ValueError, match="node 'other'"):
        io.to_graphs(network, frame.assign(node="other"))


def test_csv_keeps_formulas_as_text(tmp_path):
    names = ["=1+1", "@x", "+a", "-2+3", "-2", "a\rb"]
    io.write_csv(pd.DataFrame({"node": names, "group": -1}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows[1:] == [[name, "-1"] for name in ("'=1+1", "'@x", "'+a", "'-2+3", "-2", "a\rb")]


def test_a_failed_write_leaves_the_earlier_file(write, tmp_path):
    path = write("earlier")
    with pytest.raises(UnicodeError):
        io.write_csv(pd.DataFrame({"node": ["\ud800"]}, dtype=object), path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"
