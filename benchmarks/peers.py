"""The peers: multilayer Infomap and three uses of Leiden, from the extra `benchmarks`."""

from collections.abc import Callable
from functools import partial

import igraph
import leidenalg
import numpy as np
from infomap import Infomap
from numpy.typing import NDArray

import pymc_hdplpcm as hdp


def leiden(
    network: hdp.DynamicNetwork,
    *,
    coupling: float = 1.0,
    resolution: float = 1.0,
    weighted: bool = False,
    iterations: int = -1,
    seed: int = 0,
) -> NDArray[np.int64]:
    """(time, node) labels by multislice modularity; -1 where absent. By default, to its end."""
    graphs = []
    for t, present in enumerate(network.present):
        ties = network.ties.take(network.ties.time == t)
        edges = np.column_stack([ties.source, ties.target]).tolist()
        graph = igraph.Graph(network.n_nodes, edges, directed=network.directed)
        if weighted:  # with a mean of 1, so that the coupling keeps its meaning
            weights = network.weights[network.ties.time == t] / network.weights.mean()
            graph.es["weight"] = weights.tolist()
        graph.vs["id"] = range(network.n_nodes)
        graphs.append(graph.subgraph(np.flatnonzero(present).tolist()))
    memberships, _ = leidenalg.find_partition_temporal(
        graphs,
        leidenalg.RBConfigurationVertexPartition,
        interslice_weight=coupling,
        resolution_parameter=resolution,
        n_iterations=iterations,
        seed=seed,
    )
    labels = np.full(network.present.shape, -1)
    for row, graph, membership in zip(labels, graphs, memberships, strict=True):
        row[graph.vs["id"]] = membership
    return labels


def infomap(
    network: hdp.DynamicNetwork, *, weighted: bool = False, seed: int = 0
) -> NDArray[np.int64]:
    """(time, node) labels by the map equation, relaxing to the next layers; -1 without ties."""
    search = Infomap(
        two_level=True,
        num_trials=5,
        multilayer_relax_limit=1,
        directed=network.directed,
        silent=True,
        seed=seed + 1,
    )
    weights = network.weights if weighted else np.ones(network.weights.size)
    for t, source, target, weight in zip(*network.ties, weights, strict=True):
        search.add_multilayer_intra_link(int(t), int(source), int(target), float(weight))
    search.run()
    labels = np.full(network.present.shape, -1)
    for node in search.nodes:
        labels[node.layer_id, node.node_id] = node.module_id
    return labels


def _leiden_of(
    network: hdp.DynamicNetwork, is_kept: NDArray[np.bool_], seed: int
) -> NDArray[np.int64]:
    """(node): the partition of greatest weighted modularity, on some of the ties."""
    edges = np.column_stack(network.ties.take(is_kept)[1:]).tolist()
    graph = igraph.Graph(network.n_nodes, edges, directed=network.directed)
    graph.es["weight"] = network.weights[is_kept].tolist()
    graph.simplify(combine_edges="sum")
    kind = leidenalg.ModularityVertexPartition
    found = leidenalg.find_partition(graph, kind, weights="weight", n_iterations=-1, seed=seed)
    return np.array(found.membership)


def leiden_by_snapshot(network: hdp.DynamicNetwork, *, seed: int = 0) -> NDArray[np.int64]:
    """(time, node) labels of each snapshot alone."""
    rows = [_leiden_of(network, network.ties.time == t, seed) for t in range(network.n_times)]
    return np.where(network.present, rows, -1)


def leiden_pooled(network: hdp.DynamicNetwork, *, seed: int = 0) -> NDArray[np.int64]:
    """(time, node) labels of all snapshots added up."""
    return np.where(network.present, _leiden_of(network, network.ties.time >= 0, seed), -1)


PEERS: dict[str, Callable[..., NDArray[np.int64]]] = {
    "Infomap": infomap,
    "Infomap, weighted": partial(infomap, weighted=True),
    "Leiden, multislice": partial(leiden, weighted=True),
    "Leiden, by snapshot": leiden_by_snapshot,
    "Leiden, pooled": leiden_pooled,
}
