"""The short summary that a terminal or a notebook shows."""

from collections.abc import Hashable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.results.bloc_names import BlocNames
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.findings import Findings
from pymc_hdplpcm.results.naming import (
    counted,
    find,
    flows_in_words,
    joined,
    shown,
    some_of,
    time_names,
)
from pymc_hdplpcm.results.partition.alignment import count_by_snapshot
from pymc_hdplpcm.results.partition.events import most_important
from pymc_hdplpcm.results.partition.strength import strength_in_words
from pymc_hdplpcm.results.revisions import earlier_blocs

_MOST_ROWS = 12
_MOST_NAMES = 4
_LONGEST_NAME = 24
_LEAST_DATE = 0.1


def as_text(communities: Findings) -> str:
    table, rest = _bloc_table(communities)
    lines = _answer(communities) + ["Blocs:"] * (not table.empty)
    for bloc, name, size, members in table.itertuples(index=False):
        named = f"; {name}" if name else ""
        lines.append(f"  bloc {bloc} ({counted(size, 'node')} in all{named}): {members}")
    return "\n".join(lines + rest + _closing_lines(communities))


def as_html(communities: Findings) -> str:
    table, rest = _bloc_table(communities)
    before, after = (
        "".join(f"<p>{escape(line)}</p>" for line in lines)
        for lines in (_answer(communities), rest + _closing_lines(communities))
    )
    # The classes keep a notebook from reading dollar signs in names as mathematics.
    body = before + table.to_html(index=False, border=0, escape=True) + after
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _answer(communities: Findings) -> list[str]:
    network, draws = communities.network, communities._draws
    lines = [f"Communities of {network.n_nodes:,} nodes in {counted(network.n_times, 'snapshot')}"]
    if draws.spec.clustering == "none":
        lines += ["The model has no groups, so all nodes are shown as one."]
    elif "labels" not in draws:
        lines += ["The draws of `labels` were not kept, so there are no groups to show."]
    else:
        lines += [communities.structure().message, _by_snapshot("Blocs", communities._blocs.labels)]
        lines += _on_update(communities) + _on_events(communities)
    return [*lines, _on_trust(communities)]


def _by_snapshot(name: str, labels: Ints) -> str:
    counts = count_by_snapshot(labels)
    is_long = len(counts) > 2 * _MOST_ROWS
    listed = f"{min(counts)} to {max(counts)}" if is_long else ", ".join(map(str, counts))
    return f"{name} by snapshot: {listed}"


def _on_trust(communities: Findings) -> str:
    draws = communities._draws
    has_blocs = draws.spec.clustering != "none" and "labels" in draws
    if not has_blocs:
        return communities.diagnosis.message
    runs = counted(draws.n_chains, "independent start" if draws.is_variational else "chain")
    blocs = f"Settled: {runs} find the same blocs"
    if not communities.settled:
        blocs = "Not settled: another run may give other blocs"
    if draws.is_variational:
        return f"{blocs}. The fit is a variational approximation, which can be too sure."
    if communities.converged:
        return f"{blocs}. The groups and the parameters have converged."
    return f"{blocs}. Not converged: the groups and the parameters are provisional."


def _on_update(communities: Findings) -> list[str]:
    if earlier_blocs(communities._draws) is None:
        return []
    changes = communities.changes()
    new, moved, revised = (
        counted(changes["node"][changes["change"] == kind].nunique(), "node")
        for kind in ("new", "moved", "revised")
    )
    return [f"Since the earlier fit: {new} new, {moved} moved, {revised} revised in its snapshots."]


def on_strength(communities: Findings) -> list[str]:
    """A sentence on how much of the network the blocs hold, if there are blocs to speak of."""
    structure, shares = communities.structure(), communities.strength()
    if communities._blocs.active.max() < 1 or not shares["ties"].any():
        return []
    is_weighted = not communities.spec.family.is_binary
    return [strength_in_words(shares, structure.kind == "communities", is_weighted)]


def _likely_events(communities: Findings) -> pd.DataFrame:
    return communities.events(level="blocs").query("probability >= 0.5")


def _on_events(communities: Findings) -> list[str]:
    if communities.network.n_times == 1:
        return []
    events = _likely_events(communities)
    lines = ["Likely events:" + (" none" if events.empty else "")]
    surest, namer = most_important(events, _MOST_ROWS), BlocNames(communities._blocs)
    lines += [f"  {_told(namer, row)}" for row in surest.to_dict("records")]
    if len(events) > _MOST_ROWS:
        lines.append(f"  ... and {len(events) - _MOST_ROWS} smaller or less probable")
    return lines


def _closing_lines(communities: Findings) -> list[str]:
    lines, draws = [], communities._draws
    if draws.spec.clustering != "none" and "labels" in draws:
        lines += [*on_strength(communities), _by_snapshot("Groups", communities._groups.labels)]
    if draws.spec.likelihood != "exact":
        lines.append("The likelihood is approximate (case-control).")
    lines += [f"Chose {name}={value}: {why}." for name, value, why in communities.spec.choices]
    return [*lines, "The figures behind the verdicts are in the report, .settling and .diagnosis."]


def _told(namer: BlocNames, event: dict[Hashable, Any]) -> str:
    def listed(flows: dict[int, int], way: str, outside: str) -> str:
        parts = flows_in_words(flows, way, outside)
        return ", ".join(parts[:_MOST_NAMES] + ["…"] * (len(parts) > _MOST_NAMES))

    def named(blocs: tuple[int, ...], t: int) -> str:
        names = namer.at(t, by_numbers=False)
        return joined([f"{k} ({names[k]})" if names.get(k) else str(k) for k in blocs])

    times = namer.network.times
    dates = [time for time, share in event["dates"].items() if share >= _LEAST_DATE]
    places, names = find([event["time"], *dates], times, "snapshot"), time_names(times)
    before, after = (
        named(event["groups_before"], places[0] - 1),
        named(event["groups_after"], places[0]),
    )
    members = some_of([shown(node, _LONGEST_NAME) for node in event["members"]], _MOST_NAMES)
    is_anew = len(event["groups_before"]) > 1
    what = {
        "split": f"blocs {before} are divided anew, into {after}"
        if is_anew
        else f"bloc {before} splits into {after}",
        "merge": f"blocs {before} merge into {after}",
        "birth": f"bloc {after} is born ({listed(event['came_from'], 'from', 'new')})",
        "death": f"bloc {before} ends ({listed(event['went_to'], 'join', 'leave')})",
        "defection": f"{members} go over from bloc {before} to {after}",
        "recurrence": f"the blocs of {members} part and come back again and again",
    }[event["event"]]
    when = " to ".join(names[t] for t in sorted({places.min(), places.max()}))
    return (
        f"{when}: {what}; {counted(event['size'], 'node')}, probability {event['probability']:.2f}"
    )


def _blocs_to_list(communities: Findings, sizes: Ints) -> list[int]:
    """The largest, and some more that the listed events name."""
    by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
    named = set[int]()
    if len(sizes) > _MOST_ROWS and communities.network.n_times > 1:
        events = most_important(_likely_events(communities), _MOST_ROWS)
        named = named.union(*events["groups_before"], *events["groups_after"])
    more = [bloc for bloc in by_size[_MOST_ROWS:] if bloc in named]
    return sorted(by_size[:_MOST_ROWS] + more[:_MOST_ROWS])


def _bloc_table(communities: Findings) -> tuple[pd.DataFrame, list[str]]:
    """The main blocs, each with the members that have the most ties while in it."""
    columns = ["bloc", "name", "nodes in all", "best connected"]
    if "labels" not in communities._draws:
        return pd.DataFrame(columns=columns), []
    blocs, network = communities.blocs().to_numpy(), communities.network
    count, everyone = blocs.max() + 1, np.broadcast_to(np.arange(network.n_nodes), blocs.shape)
    ties = overlaps(blocs, everyone, count, network.n_nodes, network.degrees().astype(float))
    titles = BlocNames(communities._blocs).at(by_numbers=False)
    background, count = communities._blocs.background, len(titles)
    rows = []
    for bloc in _blocs_to_list(communities, np.diff(ties.starts)):
        entries = slice(*ties.starts[bloc : bloc + 2])
        members = ties.columns[entries]
        leaders = members[np.lexsort((members, -ties.values[entries]))[:_MOST_NAMES]]
        names = ", ".join(shown(network.nodes[i], _LONGEST_NAME) for i in leaders)
        names += ", …" if len(members) > _MOST_NAMES else ""
        if bloc in background:
            names = "background (isolates)"
        rows.append((bloc, "" if titles[bloc] in names else titles[bloc], len(members), names))
    rest = [f"... and {counted(count - len(rows), 'smaller bloc')}"] if count > len(rows) else []
    return pd.DataFrame(rows, columns=columns), rest
