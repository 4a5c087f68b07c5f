"""Two-mode data: nodes of one kind are tied by those of the other that they share."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from pymc_hdplpcm.network import limits
from pymc_hdplpcm.network.meaning.layers import Layer, Modes
from pymc_hdplpcm.network.meaning.titles import names_ends, simplify
from pymc_hdplpcm.network.options import Options, is_chosen
from pymc_hdplpcm.network.snapshots.agreement import agreements, vote_numbers
from pymc_hdplpcm.network.snapshots.schedule import Schedule, Slots
from pymc_hdplpcm.notices import notify

_SIDES = (("source", "rows", "row"), ("target", "columns", "column"))


def settle_modes(
    layers: Sequence[Layer], schedule: Schedule, options: Options
) -> tuple[Sequence[Layer], Schedule]:
    """The layers as they are, or their projection, which needs the snapshots to be known."""
    networks = [layer for layer in layers if layer.kind != "nodes"]
    if options.project is None or options.project is False:
        _refuse_two_modes(networks, options)
        return layers, schedule
    n = len(networks)
    layer, edges, members = _project(networks, schedule, options)
    schedule = schedule._replace(
        edges=[edges, *schedule.edges[n:]], members=[members, *schedule.members[n:]]
    )
    return [layer, *layers[n:]], schedule


def _refuse_two_modes(layers: Sequence[Layer], options: Options) -> None:
    layer = next((layer for layer in layers if layer.modes), layers[0])
    if not (modes := layer.modes or _disjoint_ends(layers)):
        return
    is_titled = not layer.titles[0].startswith("column ")
    one, other = layer.titles if is_titled else ("source", "target")
    said = f"{layer.name} {'is' if modes.is_stated else 'seems to be'} two-mode data: {modes.why}."
    cure = (
        f"Pass `project={one!r}` or `project={other!r}` for ties between the nodes of one kind "
        "that share one of the other"
    )
    if options.project is False:
        if modes.is_stated and np.intersect1d(layer.source, layer.target).size:
            raise ValueError(f"{said} The same names stand for nodes of both kinds. {cure}.")
    elif modes.is_doubtful:
        notify(f"{said} It is read as one set of nodes. {cure}.")
    else:
        raise ValueError(f"{said} {cure}, or `project=False` to take all as one set of nodes.")


def _disjoint_ends(layers: Sequence[Layer]) -> Modes | None:
    """In a small or a thin network, that no source is a target may be chance."""
    sides: tuple[set[Hashable], set[Hashable]] = (set(), set())
    n_rows = sum(layer.source.size for layer in layers)
    for layer in layers:
        for side, ends in zip(sides, (layer.source, layer.target), strict=True):
            side.update(layer.names[number] for number in np.flatnonzero(np.bincount(ends)))
    smaller, larger = sorted(map(len, sides))
    is_dense = n_rows >= max(smaller + larger, 6) or smaller * larger > 6 * (smaller + larger)
    is_untitled = not names_ends(layers[0].titles) and n_rows > max(larger, 3)
    if smaller > 1 and (is_dense or is_untitled) and sides[0].isdisjoint(sides[1]):
        return Modes("no source is ever a target", is_doubtful=True)
    return None


def _side(layer: Layer, choice: object) -> int:
    for names in ([[simplify(title)] for title in layer.titles], _SIDES):
        for side, spellings in enumerate(names):
            if simplify(choice) in spellings:
                return side
    raise ValueError(
        f"`project=` must be 'source' or 'target', 'rows' or 'columns', or one of the titles "
        f"{list(layer.titles)}; got {choice!r}."
    )


def _project(
    layers: Sequence[Layer], schedule: Schedule, options: Options
) -> tuple[Layer, Slots, Slots]:
    side, name, by_votes = _side(layers[0], options.project), layers[0].name, options.agreement
    values = vote_numbers(layers, options) if is_chosen(by_votes) else map(_ties_alone, layers)
    numbers: dict[Hashable, int] = {}
    parts = []
    for layer, slots, value in zip(layers, schedule.edges, values, strict=False):
        place = np.array([numbers.setdefault(name, len(numbers)) for name in layer.names], int)
        rows, times = slots.expand()
        ends = [place[end[rows]] for end in (layer.source, layer.target)]
        parts.append(np.stack([times, ends[side], ends[1 - side], value[rows]]))
    table = pd.DataFrame(
        np.concatenate(parts, axis=1).T, columns=["time", "node", "ballot", "vote"]
    )
    if is_chosen(by_votes):
        pairs, members = agreements(table, name, options)
    else:
        table = table[table["vote"] >= 0]
        _doubt_projection(layers[0], table, options)
        pairs, members = _shared_partners(*table.to_numpy().T[:3])
    kept = np.unique(members["node"])
    source, target, actor = (
        np.searchsorted(kept, column).astype(np.int32)
        for column in (pairs["source"], pairs["target"], members["node"])
    )
    names, frames = list(numbers), [x.attributes for x in layers if x.attributes is not None]
    layer = Layer(
        name=name,
        kind="edges",
        names=[names[number] for number in kept],
        source=source,
        target=target,
        weight=pairs["weight"].to_numpy(float, copy=True),
        is_arc=np.zeros(len(pairs), dtype=bool),
        members=actor,
        attributes=pd.concat(frames) if frames else None,
    )
    at = (frame["time"].to_numpy(np.int32) for frame in (pairs, members))
    of_edges, of_members = (Slots(t, t, np.zeros(t.size, dtype=bool)) for t in at)
    return layer, of_edges, of_members


def _ties_alone(layer: Layer) -> NDArray[np.int64]:
    """0 for a row that is a tie, and -1 for one that is none."""
    if np.isnan(layer.weight).any():
        notify(f"Pairs of {layer.name} that were not observed count as no tie in a projection.")
    return np.where(np.nan_to_num(layer.weight) != 0, 0, -1)


def _doubt_projection(layer: Layer, table: pd.DataFrame, options: Options) -> None:
    # Two columns may each number their nodes from 1, but a graph's nodes are all distinct.
    is_both = np.isin(table["ballot"], table["node"])
    if not layer.modes and (is_both.any() if layer.kind == "graph" else is_both.all()):
        notify(f"{layer.name} does not seem to be two-mode data. Is `project=` meant?")
    if layer.unused_votes and options.agreement is None:
        notify(
            f"The projection ignores {layer.unused_votes!r}, and counts what two nodes "
            f"share. Pass `agreement={layer.unused_votes!r}` to tie them by how often they agree, "
            "or `agreement=False` if not."
        )


def _shared_partners(
    time: NDArray[np.int64], node: NDArray[np.int64], partner: NDArray[np.int64]
) -> tuple[pd.DataFrame, ...]:
    """The pairs, weighted by the partners that they share within a snapshot; and the members."""
    width = max(node.max(initial=0), partner.max(initial=0)) + 1
    rows, actors = pd.factorize(time * width + node, sort=True)
    columns, events = pd.factorize(time * width + partner)
    shape = (actors.size, events.size)
    incidence = sparse.csr_array((np.ones(rows.size), (rows, columns)), shape).sign()
    sizes = incidence.sum(axis=0)
    limits.check_size(n_rows=int(sizes @ (sizes - 1) / 2), name="The projection")
    shared = sparse.triu(incidence @ incidence.T, 1).tocoo()
    at, actor = (part.astype(np.int32) for part in np.divmod(actors, width))
    ends = {"source": actor[shared.row], "target": actor[shared.col]}
    pairs = pd.DataFrame({"time": at[shared.row], **ends, "weight": shared.data})
    return pairs, pd.DataFrame({"time": at, "node": actor})
