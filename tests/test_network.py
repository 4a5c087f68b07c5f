import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

from pymc_hdplpcm import DynamicNetwork, Notice, datasets
from pymc_hdplpcm.network import as_network

PATH = np.array([[0, 1, 0], [1, 0, 2], [0, 2, 0]], dtype=float)
STACK = np.stack([PATH, PATH * 0, PATH * 3])
NAMES = ["a", "b", "c"]


@given(
    values=arrays(float, (2, 4, 4), elements=st.sampled_from([0, 1, 2.5, np.nan])),
    directed=st.booleans(),
    convert=st.sampled_from([np.asarray, lambda stack: [sparse.csr_array(m) for m in stack]]),
)
def test_an_array_comes_back_as_it_went_in(values, directed, convert):
    values = np.triu(values, 1) + (np.tril(values, -1) if directed else np.triu(values, 1).mT)
    network = DynamicNetwork(convert(values), directed=directed)
    np.testing.assert_array_equal(network.to_numpy(), values)
    np.testing.assert_array_equal(network.with_dyads(*network.listed()).to_numpy(), values)
    np.testing.assert_array_equal(network.snapshot(1).toarray(), np.nan_to_num(values[1]))
    assert network.n_observed == (np.isfinite(values).sum() - 8) // (1 if directed else 2)
    assert network.from_array


@pytest.mark.parametrize(
    ("adjacency", "options", "problem"),
    [
        (np.zeros((2, 3, 4)), {}, "square"),
        ([sparse.eye_array(2, 3)], {}, "square"),
        (np.triu(PATH), {}, "not symmetric.*directed=True"),
        ([sparse.csr_array(np.tril(PATH))], {}, "not symmetric"),
        ([PATH, np.zeros((2, 2))], {}, "ragged"),
        ([sparse.eye_array(2), sparse.eye_array(3)], {}, "ragged"),
        (PATH, {"nodes": ["a", "b", "a"]}, "duplicate"),
        (PATH, {"times": [1, 2]}, "2 names"),
        (PATH, {"present": [[True, True]]}, "mask"),
        (PATH, {"present": [[True, True, False]]}, "marked absent"),
        (np.where(PATH == 2, np.inf, PATH), {}, "infinite"),
        (np.zeros((1, 1, 1)), {}, "two nodes"),
        ([], {}, "square"),
        ("edges.csv", {}, "read_network"),
        ([nx.path_graph(3), PATH], {}, "mixed kinds"),
        (nx.Graph([(0, 1, {"weight": -1})]), {}, "negative"),
        (pd.DataFrame({"source": ["a", None], "target": "b", "time": 1}), {}, "row 1.*empty"),
    ],
)
def test_bad_input_names_its_cause(adjacency, options, problem):
    with pytest.raises(ValueError, match=problem):
        DynamicNetwork(adjacency, **options)


def test_self_loops_are_dropped_with_a_notice():
    with pytest.warns(Notice, match="3 self-loop"):
        network = DynamicNetwork(PATH + np.eye(3))
    np.testing.assert_array_equal(network.to_numpy()[0], PATH)


def labelled_inputs():
    names = dict(enumerate(NAMES))
    graphs = [nx.relabel_nodes(nx.from_numpy_array(matrix), names) for matrix in STACK]
    array = xr.DataArray(STACK, {"time": [0, 1, 2], "i": NAMES, "j": NAMES}, ("time", "i", "j"))
    return {
        "networkx": graphs,
        "igraph": [igraph.Graph.from_networkx(g, vertex_attr_hashable="name") for g in graphs],
        "frames": [pd.DataFrame(matrix, NAMES, NAMES).iloc[:, ::-1] for matrix in STACK],
        "frames without an index": [pd.DataFrame(matrix, columns=NAMES) for matrix in STACK],
        "xarray": array,
        "xarray with time last": array.transpose("i", "j", "time").isel(j=[2, 0, 1]),
    }


@pytest.mark.parametrize("kind", labelled_inputs())
def test_labelled_inputs(kind):
    network = as_network(labelled_inputs()[kind])
    assert (network.nodes, network.times) == (NAMES, [0, 1, 2])
    np.testing.assert_array_equal(network.to_numpy(), STACK)
    assert network.from_array == (kind not in ("networkx", "igraph"))


def test_graphs_keep_identity_direction_and_attributes():
    graphs = {"x": nx.DiGraph([((0, 1), "b")]), "y": nx.DiGraph([("c", "b"), ("b", "c")])}
    graphs["y"].nodes["c"]["team"] = "red"
    network = DynamicNetwork(graphs)
    assert (network.nodes, network.times) == ([(0, 1), "b", "c"], ["x", "y"])
    assert network.present.tolist() == [[True, True, False], [False, True, True]]
    assert network.directed
    assert network.attributes["team"].tolist()[2] == "red"
    with pytest.warns(Notice, match="symmetrised"):
        assert DynamicNetwork(graphs, directed=False).weights.tolist() == [1, 1]


def test_a_frame_of_edges_keeps_its_types():
    times = pd.to_datetime(["2020-01-01 23:30", "2020-01-02 00:30"]).tz_localize("Asia/Tokyo")
    frame = pd.DataFrame({"From": [10, 2], "To": [2, 3], "Date": times})
    network = DynamicNetwork(frame, window="1D")
    assert network.nodes == [2, 3, 10]
    assert network.times == list(pd.to_datetime(["2020-01-01", "2020-01-02"]))
    assert not network.from_array
    pd.testing.assert_frame_equal(DynamicNetwork(network.edges()).edges(), network.edges())


def test_ordered_categories_order_the_snapshots():
    waves = pd.Categorical(["end", "start"], ["start", "end"], ordered=True)
    frame = pd.DataFrame({"source": "a", "target": "b", "wave": waves})
    assert DynamicNetwork(frame).times == ["start", "end"]


@pytest.mark.parametrize(
    ("simulate", "n_groups"),
    [
        (datasets.simulate_homogeneous, [6] * 6),
        (datasets.simulate_split_merge, [2] * 3 + [6] * 3 + [4] * 3),
    ],
)
def test_the_simulations(simulate, n_groups):
    network, labels, positions, intercept, _ = simulate(random_seed=0)
    assert [np.unique(row).size for row in labels] == n_groups
    assert network.present.shape == labels.shape == (len(n_groups), 120)
    i, j = np.triu_indices(120, 1)
    chance = 1 / (
        1 + np.exp(np.linalg.norm(positions[:, i] - positions[:, j], axis=-1) - intercept)
    )
    assert abs(network.weights.size - chance.sum()) < 4 * np.sqrt((chance * (1 - chance)).sum())
    np.testing.assert_array_equal(simulate(random_seed=0).network.to_numpy(), network.to_numpy())


@pytest.mark.parametrize("times", [(9, 10), ("wave9", "wave10"), ("2020-01-31", "2020-02-01")])
@pytest.mark.parametrize("holder", [dict, pd.Series])
def test_snapshots_by_name_are_put_in_order(times, holder):
    network = DynamicNetwork(holder({times[1]: nx.path_graph(3), times[0]: nx.path_graph(2)}))
    assert network.times == list(times)
    assert network.present.sum(axis=1).tolist() == [2, 3]


def test_snapshots_may_come_from_a_generator():
    assert DynamicNetwork(nx.path_graph(n) for n in (2, 3)).n_times == 2


@pytest.mark.parametrize(
    "attributes",
    [
        {"age": [30, 40]},
        pd.DataFrame({"age": [30, 40]}),
        pd.DataFrame({"age": [40, 30]}, index=["b", "a"]),
        pd.DataFrame({"name": ["b", "a"], "age": [40, 30]}),
    ],
)
def test_attributes_reach_their_nodes(attributes):
    network = DynamicNetwork(np.zeros((2, 2)), nodes=["a", "b"], attributes=attributes)
    assert network.attributes.to_dict() == {"age": {"a": 30, "b": 40}}


def test_attributes_of_other_nodes_are_refused():
    with pytest.raises(ValueError, match="Index it by the nodes' names"):
        DynamicNetwork(np.zeros((2, 2)), attributes=pd.DataFrame({"age": [1, 2]}, ["a", "b"]))
