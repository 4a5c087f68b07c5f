"""An account of what was read and how."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.io.reader import read
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.network.options import Paths


@dataclass(frozen=True)
class Inspection:
    """A network, what was taken from each file, and how time was cut. Print it to read it.

    Examples
    --------
    >>> rows = {"from": ["Ann", "Bo"], "to": ["Bo", "Cy"], "year": [2001, 2002]}
    >>> pd.DataFrame(rows).to_csv("ties.csv", index=False)
    >>> hdp.io.inspect_network("ties.csv").snapshots()["edges"].tolist()
    [1, 1]
    """

    network: DynamicNetwork
    sources: dict[str, dict[str, str]]
    windows: str

    def snapshots(self) -> pd.DataFrame:
        """One row a snapshot: its time, and its counts of nodes, edges and unobserved pairs."""
        network = self.network
        return pd.DataFrame(
            {
                "time": network.times,
                "nodes": network.present.sum(axis=1),
                "edges": np.bincount(network.ties.time, minlength=network.n_times),
                "unobserved": np.bincount(network.unobserved.time, minlength=network.n_times),
            }
        )

    def __str__(self) -> str:
        alike: dict[tuple[tuple[str, str], ...], list[str]] = {}
        for name, details in self.sources.items():
            alike.setdefault(tuple(details.items()), []).append(name)
        lines = []
        for facts, names in alike.items():
            lines += names
            lines += [
                f"  {key + ':':<11}{text}".replace("\n", "\n" + " " * 13) for key, text in facts
            ]
        network, counts = self.network, self.snapshots()
        kind = "directed" if network.directed else "undirected"
        weights = "all 1"
        if not network.is_binary:
            weights = f"{network.weights.min():g} to {network.weights.max():g}"
        lines += [
            "",
            f"windows: {self.windows}",
            f"network: {network.n_nodes} nodes, {network.n_times} snapshots, "
            f"{network.weights.size} {kind} edges",
            f"weights: {weights}",
        ]
        if held := [f"{x}{' (changes)' * network.changes(x)}" for x in network.attribute_names]:
            lines.append(f"node attributes: {', '.join(held)}")
        if not counts["unobserved"].any():
            counts = counts.drop(columns="unobserved")
        return "\n".join([*lines, "", counts.to_string(index=False)])


def inspect_network(paths: Paths, **options: Any) -> Inspection:
    """Read as `read_network` does, and tell how.

    Parameters
    ----------
    paths, **options
        As in `read_network`.

    Examples
    --------
    >>> rows = {"from": ["Ann", "Bo"], "to": ["Bo", "Cy"], "year": [2001, 2002]}
    >>> pd.DataFrame(rows).to_csv("ties.csv", index=False)
    >>> print(hdp.io.inspect_network("ties.csv"))
    ties.csv...source = from, target = to, time = year...
    """
    return Inspection(*read(paths, **options))
