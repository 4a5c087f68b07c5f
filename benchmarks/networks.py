"""The real networks whose communities are known, each with its (time, node) labels."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import pymc_hdplpcm as hdp
from pymc_hdplpcm import datasets


class Labelled(NamedTuple):
    """`truth` indexes `names`, and is -1 where a node is absent or has no known community."""

    network: hdp.DynamicNetwork
    truth: NDArray[np.int64]
    names: list[str]


def _by_attribute(load: Callable[[], hdp.DynamicNetwork], attribute: str) -> Labelled:
    network = load()
    codes, names = pd.factorize(network.attributes[attribute])
    return Labelled(network, np.where(network.present, codes, -1), list(names))


def _by_snapshot(network: hdp.DynamicNetwork, communities: pd.DataFrame) -> Labelled:
    codes, names = pd.factorize(communities.to_numpy().ravel())
    truth = np.where(network.present, codes.reshape(communities.shape), -1)
    return Labelled(network, truth, list(names))


def _football() -> Labelled:
    network = datasets.load_football()
    return _by_snapshot(network, network.attributes.T)


def _soccer() -> Labelled:
    """From games.csv (time, source, target) and members.csv (time, node, community)."""
    home = Path(os.environ.get("HDPLPCM_DATA", "."), "soccer")
    games, members = (pd.read_csv(home / f"{name}.csv") for name in ("games", "members"))
    time, node, community = members.columns
    network = hdp.DynamicNetwork(games, time=time, source="source", target="target")
    table = members.pivot(index=time, columns=node, values=community)
    return _by_snapshot(network, table.reindex(index=network.times, columns=network.nodes))


def _of_another_field(name: str, directed: bool = False) -> Labelled:
    """From edges.csv.gz (time, source, target, weight) and members.csv (time, node, label)."""
    home = Path(os.environ.get("HDPLPCM_DATA", "."), "labelled", name)
    edges, members = pd.read_csv(home / "edges.csv.gz"), pd.read_csv(home / "members.csv")
    network = hdp.DynamicNetwork(edges, directed=directed)
    table = members.pivot(index="time", columns="node", values="label")
    return _by_snapshot(network, table.reindex(index=network.times, columns=network.nodes))


# Its ten fields are far coarser than any method's answer, so it is for timing.
UNSCORED: dict[str, Callable[[], Labelled]] = {"dblp": partial(_of_another_field, "dblp")}
OTHER_FIELDS: dict[str, Callable[[], Labelled]] = {
    name: partial(_of_another_field, name, directed=name in ("trade", "enron", "vis_citations"))
    for name in (
        "hockey",
        "baboons",
        "ants",
        "trade",
        "alliances",
        "enron",
        "european_parliament",
        "un_votes",
        "vis_citations",
        "brazil_chamber",
    )
}
LABELLED: dict[str, Callable[[], Labelled]] = {
    "football": _football,
    "soccer": _soccer,
    "sampson": partial(_by_attribute, datasets.load_sampson, "faction"),
    "workplace": partial(_by_attribute, datasets.load_workplace, "department"),
    "high_school": partial(_by_attribute, datasets.load_high_school, "class"),
    "primary_school": partial(_by_attribute, datasets.load_primary_school, "class"),
}
