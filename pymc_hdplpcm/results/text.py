"""The short summary that a terminal or a notebook shows."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pymc_hdplpcm.results.naming import counted, shown

if TYPE_CHECKING:
    from pymc_hdplpcm.results.communities import Communities

_MOST_ROWS = 12
_MOST_NAMES = 4
_LONGEST_NAME = 24


def as_text(communities: "Communities") -> str:
    table, rest = _bloc_table(communities)
    lines = _headlines(communities)
    for bloc, size, groups, names in table.itertuples(index=False):
        lines.append(f"  bloc {bloc} ({counted(size, 'node')}; groups {groups}): {names}")
    return "\n".join(lines + rest)


def as_html(communities: "Communities") -> str:
    table, rest = _bloc_table(communities)
    before, after = (
        "".join(f"<p>{escape(line)}</p>" for line in lines)
        for lines in (_headlines(communities), rest)
    )
    # The classes keep a notebook from reading dollar signs in names as mathematics.
    body = before + table.to_html(index=False, border=0, escape=True) + after
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _headlines(communities: "Communities") -> list[str]:
    network, draws = communities.network, communities._draws
    lines = [
        f"Communities of {network.n_nodes:,} nodes in {counted(network.n_times, 'snapshot')}, from "
        f"{counted(draws.n_chains, 'chain')} of {counted(draws.per_chain, 'draw')}",
        communities.diagnosis.message,
    ]
    if communities.approximate:
        lines.append("The likelihood is approximate (case-control).")
    if draws.spec.clustering == "none":
        return [*lines, "The model has no groups, so all nodes are shown as one."]
    if "labels" not in draws:
        return [*lines, "The draws of `labels` were not kept, so there are no groups to show."]
    for name, labels in (("Groups", communities.labels), ("Blocs", communities.blocs())):
        counts = [len(np.unique(row[row >= 0])) for row in labels.to_numpy()]
        listed = ", ".join(map(str, counts))
        if len(counts) > 2 * _MOST_ROWS:
            listed = f"{min(counts)} to {max(counts)}"
        lines.append(f"{name} by snapshot: {listed}")
    return lines


def _bloc_table(communities: "Communities") -> tuple[pd.DataFrame, list[str]]:
    """The largest blocs, each with the members that have the most ties while in it."""
    columns = ["bloc", "nodes", "groups", "best connected"]
    if "labels" not in communities._draws:
        return pd.DataFrame(columns=columns), []
    blocs, network = communities.blocs().to_numpy(), communities.network
    degrees, rows = network.degrees(), []
    for bloc, groups in communities.groups().groupby("bloc"):
        members = np.flatnonzero((blocs == bloc).any(axis=0))
        ties = (degrees * (blocs == bloc)).sum(axis=0)[members]
        leaders = members[np.argsort(-ties, kind="stable")[:_MOST_NAMES]]
        names = ", ".join(shown(network.nodes[i], _LONGEST_NAME) for i in leaders)
        names += ", …" if len(members) > _MOST_NAMES else ""
        if groups["background"].all():
            names = "background (isolates)"
        rows.append((bloc, len(members), ", ".join(map(str, groups["group"])), names))
    largest = sorted(sorted(rows, key=lambda row: -row[1])[:_MOST_ROWS])
    rest = [f"... and {len(rows) - _MOST_ROWS} smaller blocs"] if len(rows) > _MOST_ROWS else []
    return pd.DataFrame(largest, columns=columns), rest
