"""A dyadic covariate from a file, in the order of a network's nodes."""

import os

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.io.reader import read_network
from pymc_hdplpcm.network import DynamicNetwork


def read_covariate(path: str | os.PathLike[str], network: DynamicNetwork) -> NDArray[np.float64]:
    """Read a matrix or an edge list, with one snapshot or as many as the network has.

    Parameters
    ----------
    path
        The file. Pairs that an edge list leaves out are 0; for an undirected network it may give
        each pair in one direction or in both.
    network
        The network that it belongs to. Nodes are matched by name.

    Examples
    --------
    >>> pair = hdp.DynamicNetwork([[0, 1], [1, 0]], nodes=["Ann", "Bo"])
    >>> rows = {"from": ["Bo"], "to": ["Ann"], "value": [2.5]}
    >>> pd.DataFrame(rows).to_csv("km.csv", index=False)
    >>> hdp.io.read_covariate("km.csv", pair).tolist()
    [[0.0, 2.5], [2.5, 0.0]]
    """
    given = read_network(path, directed=True, signed=True, keep_isolates=True)
    rows = pd.Index([str(node) for node in given.nodes]).get_indexer(
        pd.Index([str(node) for node in network.nodes])
    )
    if (rows < 0).any():
        unknown = [node for node, row in zip(network.nodes, rows, strict=True) if row < 0]
        raise ValueError(
            f"The covariate in {path} does not mention the nodes {unknown[:5]}. Use the network's "
            "names in it, with a value of 0 where there is nothing."
        )
    values = given.to_numpy()[:, rows[:, None], rows]
    if not network.directed:
        values = np.where(values == 0, values.transpose(0, 2, 1), values)
    return values[0] if len(values) == 1 else values
