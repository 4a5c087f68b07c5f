"""Real networks. They are other people's work: each loader states the credit and the licence."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.datasets.files import fetch
from pymc_hdplpcm.datasets.football import football_tables
from pymc_hdplpcm.io import read_network
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.notices import Notice


def load_sampson(*, directed: bool = False) -> DynamicNetwork:
    """Who liked whom among 18 monks, in three waves. `.attributes` has their `faction`.

    Credit: Sampson (1968), as coded in statnet's ergm. Licence: not stated.

    Parameters
    ----------
    directed
        Keep who named whom. Otherwise, as in the paper, there is a tie where either monk named the
        other.

    Examples
    --------
    >>> network = hdp.datasets.load_sampson()
    >>> network.n_times, network.n_nodes
    (3, 18)
    """
    names, factions = (
        fetch("sampson", f"sampson_{part}.txt").read_text().strip().splitlines()
        for part in ("names", "groups")
    )
    liking = np.stack([np.loadtxt(fetch("sampson", f"sampson_{wave}.npy")) for wave in range(3)])
    network = DynamicNetwork(
        liking if directed else np.maximum(liking, liking.transpose(0, 2, 1)),
        nodes=names,
        times=[1, 2, 3],
        directed=directed,
        attributes=pd.DataFrame({"faction": factions}, index=names),
    )
    return _credited(network, "Sampson (1968), as coded in statnet's ergm", "not stated")


def load_game_of_thrones(
    *,
    seasons: Iterable[int] = (1, 2, 3, 4),
    min_weight: float | None = 10,
    keep_isolates: bool = True,
) -> DynamicNetwork:
    """Counts of interactions between characters, by season. `.attributes` has their `label`.

    The defaults are the paper's preparation.

    Credit: Beveridge and Chemers (2018). Licence: CC BY-NC-SA 4.0.

    Parameters
    ----------
    seasons
        Any of 1 to 8.
    min_weight, keep_isolates
        As in `read_network`.

    Examples
    --------
    >>> network = hdp.datasets.load_game_of_thrones()
    >>> network.n_times, network.n_nodes
    (4, 165)
    """
    seasons = list(seasons)
    if not seasons or not set(seasons) <= set(range(1, 9)):
        raise ValueError(f"`seasons` must be some of the numbers 1 to 8; got {seasons}.")
    edges, nodes = (
        [fetch("got", f"got-s{season}-{part}.csv") for season in sorted(set(seasons))]
        for part in ("edges", "nodes")
    )
    network = _read(edges, min_weight=min_weight, keep_isolates=keep_isolates)
    labels = pd.concat(pd.read_csv(path, index_col="Id", keep_default_na=False) for path in nodes)
    network.attributes["label"] = labels["Label"].groupby(level=0).first()
    return _credited(network, "Beveridge and Chemers (2018)", "CC BY-NC-SA 4.0")


def load_workplace(
    *, window: Any = "1D", min_weight: float | None = None, keep_isolates: bool = False
) -> DynamicNetwork:
    """Contacts of 92 people in an office on ten days. `.attributes` has their `department`.

    A weight counts 20-second intervals spent face to face.

    Credit: Génois et al. (2015), SocioPatterns. Licence: CC0.

    Parameters
    ----------
    window, min_weight, keep_isolates
        As in `read_network`.

    Examples
    --------
    >>> network = hdp.datasets.load_workplace()
    >>> network.n_times, network.n_nodes
    (10, 92)
    """
    files = ("workplace_2013", "workplace_InVS_tij.dat.zip", "workplace_InVS_metadata.txt")
    network = _contacts(*files, ["department"], window, min_weight, keep_isolates)
    return _credited(network, "Génois et al. (2015), SocioPatterns", "CC0")


def load_high_school(
    *, window: Any = "1D", min_weight: float | None = None, keep_isolates: bool = False
) -> DynamicNetwork:
    """Contacts of 180 pupils on seven days. `.attributes` has their `class` and `gender`.

    A weight counts 20-second intervals spent face to face.

    Credit: Fournet and Barrat (2014), SocioPatterns. Licence: CC BY-NC-SA 3.0.

    Parameters
    ----------
    window, min_weight, keep_isolates
        As in `read_network`.

    Examples
    --------
    >>> network = hdp.datasets.load_high_school()
    >>> network.n_times, network.n_nodes
    (7, 180)
    """
    files = ("highschool_2012", "highschool_2012.csv.gz", "highschool_2012_metadata.txt")
    network = _contacts(*files, ["class", "gender"], window, min_weight, keep_isolates)
    return _credited(network, "Fournet and Barrat (2014), SocioPatterns", "CC BY-NC-SA 3.0")


def load_primary_school(
    *, window: Any = "1D", min_weight: float | None = None, keep_isolates: bool = False
) -> DynamicNetwork:
    """Contacts of 242 pupils and teachers on two days. `.attributes` has `class` and `gender`.

    A weight counts 20-second intervals spent face to face.

    Credit: Stehlé et al. (2011), SocioPatterns. Licence: CC BY-NC-SA 3.0.

    Parameters
    ----------
    window, min_weight, keep_isolates
        As in `read_network`.

    Examples
    --------
    >>> network = hdp.datasets.load_primary_school()
    >>> network.n_times, network.n_nodes
    (2, 242)
    """
    files = ("primary_school", "primaryschool.csv.gz", "primaryschool_metadata.txt")
    network = _contacts(*files, ["class", "gender"], window, min_weight, keep_isolates)
    return _credited(network, "Stehlé et al. (2011), SocioPatterns", "CC BY-NC-SA 3.0")


def load_football() -> DynamicNetwork:
    """Who played whom among 120 teams of US college football, in the seasons 1988 to 2002.

    `.attribute("conference")` has each season's conferences, with NaN for an independent. They are
    also the columns `conference_1988` to `conference_2002` of `.attributes`.

    Credit: JacobH140/century-of-college-football. Licence: MIT.

    Examples
    --------
    >>> network = hdp.datasets.load_football()
    >>> network.n_times, network.n_nodes
    (15, 120)
    """
    games, members = football_tables()
    with _without_notices():
        network = DynamicNetwork(games, time="season", source="source", target="target")
    conferences = members.pivot(index="team", columns="season", values="conference")
    conferences = conferences.add_prefix("conference_").rename_axis(columns=None)
    network.attributes = conferences.reindex(network.attributes.index)
    return _credited(network, "JacobH140/century-of-college-football", "MIT")


def load_alliances(path: str | os.PathLike[str]) -> DynamicNetwork:
    """Military alliances between states in five-year windows from 1950 to 1979.

    As in the paper, states of core number 2 or less in a window lose their ties in it, states
    left with none at all are dropped, and the others are kept as isolates.

    Credit: Gibler (2009), Correlates of War Formal Alliances 4.1. Licence: it may not be passed on.

    Parameters
    ----------
    path
        Your copy of `alliance_v4.1_by_dyad_yearly.csv`, from correlatesofwar.org.

    Examples
    --------
    >>> hdp.datasets.load_alliances("alliance_v4.1_by_dyad_yearly.csv").times
    [1950, 1955, 1960, 1965, 1970, 1975]
    """
    import networkx as nx

    edges = _read(
        path, source="state_name1", target="state_name2", time="year", weight=False, window=5
    ).edges()
    cores = {
        start: nx.k_core(nx.from_pandas_edgelist(edges[edges["time"] == start]), 3)
        for start in range(1950, 1980, 5)
    }
    states = sorted(set().union(*cores.values()))
    if not states:
        raise ValueError(f"{path} has no core of allies from 1950 to 1979. Is it the right file?")
    network = DynamicNetwork(cores, nodes=states, keep_isolates=True)
    credit = "Gibler (2009), Correlates of War Formal Alliances 4.1"
    return _credited(network, credit, "may not be passed on")


def _without_notices() -> warnings.catch_warnings:
    """These files are known, so notices on how they are read would leave the user nothing to do."""
    return warnings.catch_warnings(action="ignore", category=Notice)


def _read(paths: Any, **options: Any) -> DynamicNetwork:
    with _without_notices():
        return read_network(paths, **options)


def _contacts(
    folder: str,
    log: str,
    people: str,
    columns: list[str],
    window: Any,
    min_weight: float | None,
    keep_isolates: bool,
) -> DynamicNetwork:
    network = _read(
        fetch(folder, log),
        time=0,
        source=1,
        target=2,
        window=window,
        min_weight=min_weight,
        keep_isolates=keep_isolates,
    )
    table = pd.read_csv(fetch(folder, people), sep="\t", names=["node", *columns], dtype=str)
    network.attributes = table.set_index("node").reindex(network.attributes.index)
    return network


def _credited(network: DynamicNetwork, credit: str, licence: str) -> DynamicNetwork:
    network.attributes.attrs.update(credit=credit, licence=licence)
    return network
