"""The short summary that a terminal or a notebook shows."""

from collections.abc import Hashable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.grouped import GroupedModel
from pymc_hdplpcm.results.naming import (
    counted,
    find,
    flows_in_words,
    listed_briefly,
    shown,
    time_names,
)
from pymc_hdplpcm.results.partition.events import most_telling
from pymc_hdplpcm.results.partition.strength import strength_in_words

_MOST_ROWS = 12
_MOST_NAMES = 4
_LONGEST_NAME = 24
_LEAST_DATE = 0.1


def as_text(communities: GroupedModel) -> str:
    table, rest = _bloc_table(communities)
    lines = _headlines(communities)
    for bloc, size, groups, names in table.itertuples(index=False):
        parts = f"; groups {groups}" if groups else ""
        lines.append(f"  bloc {bloc} ({counted(size, 'node')} in all{parts}): {names}")
    return "\n".join(lines + rest + _closing_lines(communities))


def as_html(communities: GroupedModel) -> str:
    table, rest = _bloc_table(communities)
    before, after = (
        "".join(f"<p>{escape(line)}</p>" for line in lines)
        for lines in (_headlines(communities), rest + _closing_lines(communities))
    )
    # The classes keep a notebook from reading dollar signs in names as mathematics.
    body = before + table.to_html(index=False, border=0, escape=True) + after
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _headlines(communities: GroupedModel) -> list[str]:
    network, draws = communities.network, communities._draws
    run = "variational start" if draws.is_variational else "chain"
    lines = [
        f"Communities of {network.n_nodes:,} nodes in {counted(network.n_times, 'snapshot')}, from "
        f"{counted(draws.n_chains, run)} of {counted(draws.per_chain, 'draw')}",
        communities.diagnosis.message,
    ]
    if draws.spec.clustering != "none" and "labels" in draws:
        lines[1:1] = communities.structure().message, communities.settling.message
    if draws.spec.likelihood != "exact":
        lines.append("The likelihood is approximate (case-control).")
    if draws.spec.clustering == "none":
        return [*lines, "The model has no groups, so all nodes are shown as one."]
    if "labels" not in draws:
        return [*lines, "The draws of `labels` were not kept, so there are no groups to show."]
    for name, labels in (("Groups", communities.labels), ("Blocs", communities.blocs())):
        counts = [np.count_nonzero(np.bincount(row[row >= 0])) for row in labels.to_numpy()]
        listed = ", ".join(map(str, counts))
        if len(counts) > 2 * _MOST_ROWS:
            listed = f"{min(counts)} to {max(counts)}"
        lines.append(f"{name} by snapshot: {listed}")
    return lines + on_strength(communities)


def on_strength(communities: GroupedModel) -> list[str]:
    """A sentence on how much of the network the blocs hold, if there are blocs to speak of."""
    structure, shares = communities.structure(), communities.strength()
    if communities._blocs.active.max() < 1 or not shares["ties"].any():
        return []
    is_weighted = not communities.spec.family.is_binary
    return [strength_in_words(shares, structure.kind == "communities", is_weighted)]


def _likely_events(communities: GroupedModel) -> pd.DataFrame:
    return communities.events(level="blocs").query("probability >= 0.5")


def _closing_lines(communities: GroupedModel) -> list[str]:
    """The likely events of the blocs, and the options that were chosen from the data."""
    lines = []
    if "labels" in communities._draws and communities.network.n_times > 1:
        events = _likely_events(communities)
        lines.append("Likely events:" + (" none" if events.empty else ""))
        surest = most_telling(events, _MOST_ROWS)
        lines += [f"  {_told(communities, row)}" for row in surest.to_dict("records")]
        if len(events) > _MOST_ROWS:
            lines.append(f"  ... and {len(events) - _MOST_ROWS} smaller or less probable")
    return lines + [
        f"Chose {option}={value}: {reason}." for option, value, reason in communities.choices
    ]


def _told(communities: GroupedModel, event: dict[Hashable, Any]) -> str:
    def listed(flows: dict[int, int], way: str, outside: str) -> str:
        parts = flows_in_words(flows, way, outside)
        return ", ".join(parts[:_MOST_NAMES] + ["…"] * (len(parts) > _MOST_NAMES))

    before, after = (
        " and ".join(", ".join(map(str, event[side])).rsplit(", ", 1))
        for side in ("groups_before", "groups_after")
    )
    is_anew = len(event["groups_before"]) > 1
    what = {
        "split": f"blocs {before} are divided anew"
        if is_anew
        else f"bloc {before} splits into {after}",
        "merge": f"blocs {before} merge into {after}",
        "birth": f"bloc {after} is born ({listed(event['came_from'], 'from', 'new')})",
        "death": f"bloc {before} ends ({listed(event['went_to'], 'join', 'leave')})",
    }[event["event"]]
    times = communities.network.times
    dates = [time for time, share in event["dates"].items() if share >= _LEAST_DATE]
    places, names = find([event["time"], *dates], times, "snapshot"), time_names(times)
    when = " to ".join(names[t] for t in sorted({places.min(), places.max()}))
    return (
        f"{when}: {what}; {counted(event['size'], 'node')}, probability {event['probability']:.2f}"
    )


def _blocs_to_list(communities: GroupedModel, sizes: Ints) -> list[int]:
    """The largest, and some more that the listed events name."""
    by_size, named = np.argsort(-sizes, kind="stable").tolist(), set[int]()
    if len(sizes) > _MOST_ROWS and communities.network.n_times > 1:
        events = most_telling(_likely_events(communities), _MOST_ROWS)
        named = named.union(*events["groups_before"], *events["groups_after"])
    more = [bloc for bloc in by_size[_MOST_ROWS:] if bloc in named]
    return sorted(by_size[:_MOST_ROWS] + more[:_MOST_ROWS])


def _bloc_table(communities: GroupedModel) -> tuple[pd.DataFrame, list[str]]:
    """The main blocs, each with the members that have the most ties while in it."""
    columns = ["bloc", "nodes in all", "groups", "best connected"]
    if "labels" not in communities._draws:
        return pd.DataFrame(columns=columns), []
    blocs, network = communities.blocs().to_numpy(), communities.network
    count, everyone = blocs.max() + 1, np.broadcast_to(np.arange(network.n_nodes), blocs.shape)
    ties = overlaps(blocs, everyone, count, network.n_nodes, network.degrees().astype(float))
    groups, background = communities.groups(), communities.background(level="blocs")
    rows = []
    for bloc in _blocs_to_list(communities, np.diff(ties.starts)):
        entries = slice(*ties.starts[bloc : bloc + 2])
        members = ties.columns[entries]
        leaders = members[np.lexsort((members, -ties.values[entries]))[:_MOST_NAMES]]
        names = ", ".join(shown(network.nodes[i], _LONGEST_NAME) for i in leaders)
        names += ", …" if len(members) > _MOST_NAMES else ""
        if bloc in background:
            names = "background (isolates)"
        held = listed_briefly(groups["group"][groups["bloc"] == bloc].tolist())
        rows.append((bloc, len(members), held, names))
    rest = [f"... and {counted(count - len(rows), 'smaller bloc')}"] if count > len(rows) else []
    return pd.DataFrame(rows, columns=columns), rest
