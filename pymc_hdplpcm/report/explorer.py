"""The data behind the map of the latent space, cut to a size that a browser takes in at once."""

from typing import Any

import numpy as np

from pymc_hdplpcm.io.export import csv_text
from pymc_hdplpcm.plots.canvas import spread
from pymc_hdplpcm.plots.latent_space import SURE
from pymc_hdplpcm.plots.palette import ink_on
from pymc_hdplpcm.plots.plane import flatten, ties_among, unpiled
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.bloc_names import categories
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.naming import shown

_MOST_CELLS = 100_000  # nodes times snapshots
_FEWEST_SNAPSHOTS = 5
_MOST_SNAPSHOTS = 1000
_MOST_TIES = 80_000
_MOST_TIES_IN_A_SNAPSHOT = 8000
_MOST_NAMED = 1000
_MOST_EXPORTED = 40_000
_GRID = 4000
_GAP, _MOST_UNPILED = 0.018, 600  # as a share of the map; more nodes would fill it


def explorer_data(
    blocs: View, groups: View, levels: list[View], omitted: list[str]
) -> dict[str, Any]:
    """Nodes on the map come first, from the best connected down: the order of getting names."""
    network, plane = blocs.network, flatten(blocs)
    room = np.clip(_MOST_CELLS // network.n_nodes, _FEWEST_SNAPSHOTS, _MOST_SNAPSHOTS)
    times = spread(network.n_times, int(room))
    is_mapped = blocs.mapped(True) >= 0
    nodes = np.lexsort((-blocs.prominence.sum(axis=0), ~is_mapped.any(axis=0)))
    nodes = nodes[: _MOST_CELLS // len(times)]
    places = np.full(network.n_nodes, -1)
    places[nodes] = np.arange(nodes.size)
    points = plane.points.copy()
    if is_spread := nodes.size <= _MOST_UNPILED:
        is_drawn = blocs.mapped(False) >= 0
        gap = _GAP * (np.ptp(points[is_drawn], axis=0).max() or 1.0)
        for t in times:
            points[t, is_drawn[t]] = unpiled(points[t, is_drawn[t]], gap)
    points -= np.nanmin(points, axis=(0, 1))
    points = np.nan_to_num(points * _GRID / max(np.nanmax(points), 1e-9)).round().astype(int)
    # The names of each level's labels and certainty.
    keys = {view: (str(view.level), f"in_{view.level}") for view in levels}
    keys |= {blocs: ("bloc", "inBloc"), groups: ("group", "inGroup")}
    columns = {}
    for view, (of_labels, of_certainty) in keys.items():
        shares = view.communities.probability(level=view.level).to_numpy()
        columns[of_labels] = view.labels
        columns[of_certainty] = np.nan_to_num(100 * shares).round().astype(int)
    most_ties = min(_MOST_TIES // len(times), _MOST_TIES_IN_A_SNAPSHOT)
    is_isolate = network.present & (blocs.degrees == 0)
    snapshots, is_thinned = [], False
    for t in times:
        pairs, n_ties = ties_among(blocs, t, is_mapped[t] & (places >= 0), most_ties)
        is_thinned |= len(pairs) < n_ties
        snapshots.append(
            {
                "name": blocs.times[t],
                "index": int(t),
                "x": points[t, nodes, 0].tolist(),
                "y": points[t, nodes, 1].tolist(),
                **{key: values[t, nodes].tolist() for key, values in columns.items()},
                "isolates": np.flatnonzero(is_isolate[t, nodes]).tolist(),
                "ties": places[pairs].ravel().tolist(),
                "nTies": n_ties,
            }
        )
    if len(times) < network.n_times:
        omitted.append(
            f"The map shows {len(times):,} evenly spaced snapshots of the {network.n_times:,}."
        )
    if blocs.is_crowded:
        omitted.append(
            f"The map draws the {len(blocs.on_map)} largest blocs and the ties among them, and "
            "any other bloc when a member is searched for."
        )
    if nodes.size < network.n_nodes and blocs.is_crowded:
        omitted.append(
            f"The search holds {nodes.size:,} of the {network.n_nodes:,} nodes: the members of "
            "those blocs, and then the best connected."
        )
    elif nodes.size < network.n_nodes:
        omitted.append(
            f"The map and its search hold the {nodes.size:,} best connected of the "
            f"{network.n_nodes:,} nodes."
        )
    if is_thinned:
        omitted.append(f"The map draws a random {most_ties:,} ties of a snapshot that has more.")
    return {
        "names": [shown(network.nodes[i], 100) for i in nodes],
        "attributes": _attributes(blocs, times, nodes),
        "isComplete": nodes.size == network.n_nodes,
        "showsNames": blocs.has_names and nodes.size <= _MOST_NAMED,
        "isStrongOnly": not blocs.is_strong.all(),
        "hasGroups": blocs.communities.spec.clustering != "none",
        "hasIsolates": bool(is_isolate.any()),
        "hasTies": bool(blocs.degrees.any()),
        "largest": blocs.on_map.tolist() if blocs.is_crowded else None,
        "note": plane.note,
        "sure": round(100 * SURE),
        "isSpread": is_spread,
        "snapshots": snapshots,
        "start": levels.index(blocs),
        "levels": [
            {
                "word": view.word,
                "labels": keys[view][0],
                "mark": "g" * (view.word == "group"),
                "background": view.background if len(view.by_size) else [],
                "colors": view.colors,
                "inks": [ink_on(color) for color in view.colors],
                "certainty": keys[view][1],
            }
            for view in levels
        ],
    }


def _attributes(view: View, times: Ints, nodes: Ints) -> list[dict[str, Any]]:
    """For the search. `codes` has a row for each snapshot, or one for all."""
    found, room = [], _MOST_CELLS
    for name in view.network.attribute_names:
        codes, values = categories(view.network, name)
        codes = codes[np.ix_(times if view.network.changes(name) else times[:1], nodes)]
        # Those that no two nodes share are private details, and no way to find a community.
        if 1 < len(values) <= min(view.network.n_nodes / 2, _MOST_NAMED) and codes.size <= room:
            texts, room = [shown(value, 60) for value in values], room - codes.size
            found.append({"name": shown(name, 60), "values": texts, "codes": codes.tolist()})
    return found


def labels_file(communities: Communities, omitted: list[str]) -> str | None:
    """The text of labels.csv, if the page has room for it."""
    if communities.network.present.sum() <= _MOST_EXPORTED:
        return csv_text(communities.to_frame())
    omitted.append("The table of all memberships. It is labels.csv, or communities.to_frame().")
    return None
