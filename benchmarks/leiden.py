"""The peer: leidenalg's temporal partition, which needs the `benchmarks` extra."""

from itertools import product

import igraph
import leidenalg
import numpy as np
from numpy.typing import ArrayLike, NDArray

import pymc_hdplpcm as hdp

COUPLINGS = (0.1, 1.0, 2.0, 10.0)
RESOLUTIONS = (1.0, 2.0)


def leiden(
    network: hdp.DynamicNetwork,
    *,
    coupling: float = 1.0,
    resolution: float = 1.0,
    weighted: bool = False,
    seed: int = 0,
) -> NDArray[np.int64]:
    """(time, node) labels by multislice modularity; -1 where absent."""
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
        n_iterations=-1,
        seed=seed,
    )
    labels = np.full(network.present.shape, -1)
    for row, graph, membership in zip(labels, graphs, memberships, strict=True):
        row[graph.vs["id"]] = membership
    return labels


def best_ari(network: hdp.DynamicNetwork, truth: ArrayLike) -> float:
    """The ARI of the best setting, which is chosen with the known labels."""
    settings = product(COUPLINGS, RESOLUTIONS, {False, not network.is_binary})
    return max(
        hdp.adjusted_rand_index(leiden(network, coupling=c, resolution=r, weighted=w), truth)
        for c, r, w in settings
    )
