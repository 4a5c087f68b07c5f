"""The peer: leidenalg's temporal partition, which needs the `benchmarks` extra."""

from collections.abc import Iterator

import igraph
import leidenalg
import numpy as np
from numpy.typing import ArrayLike, NDArray

import pymc_hdplpcm as hdp

COUPLINGS = (0.1, 1.0, 5.0)
RESOLUTIONS = (1.0, 2.0)


def leiden(
    network: hdp.DynamicNetwork, *, coupling: float = 1.0, resolution: float = 1.0, seed: int = 0
) -> NDArray[np.int64]:
    """(time, node) labels by multislice modularity on the unweighted ties; -1 where absent."""
    graphs = []
    for t, present in enumerate(network.present):
        ties = network.ties.take(network.ties.time == t)
        edges = np.column_stack([ties.source, ties.target]).tolist()
        graph = igraph.Graph(network.n_nodes, edges, directed=network.directed)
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


def scores(network: hdp.DynamicNetwork, truth: ArrayLike) -> Iterator[tuple[float, float, float]]:
    """The ARI, coupling and resolution of each setting. `max` of them has seen the truth."""
    for resolution in RESOLUTIONS:
        for coupling in COUPLINGS:
            labels = leiden(network, coupling=coupling, resolution=resolution)
            yield hdp.adjusted_rand_index(labels, truth), coupling, resolution
