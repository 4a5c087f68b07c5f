"""A name for each bloc, from the attribute or the members that tell it from the others."""

from collections import Counter
from collections.abc import Hashable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import by_snapshot
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.naming import shown
from pymc_hdplpcm.results.partition.level import Level
from pymc_hdplpcm.spec.ties import tie_strengths

_MOST_VALUES = 3
_LEAST_OVERLAP = 0.6  # of a bloc and the holders of the values in its name: Jaccard's index
_LONGEST_PART = 24


class BlocNames:
    """Members come and go, so a bloc can be named as it is in one snapshot `t`, or over all."""

    def __init__(self, level: Level) -> None:
        self.level, self.network = level, level.draws.spec.network

    def at(self, t: int | None = None, *, by_numbers: bool = True) -> dict[int, str]:
        """Without `by_numbers`, a bloc whose members are mere numbers may have no name."""
        level, names = self.level, {}
        when = slice(None) if t is None else slice(t, t + 1)
        best = np.full(level.count, _LEAST_OVERLAP)
        for attribute in self._attributes:
            for bloc, overlap, name in self._by_attribute(attribute, when):
                if overlap > best[bloc]:
                    best[bloc], names[bloc] = overlap, name
        uses = Counter(names.values())
        for bloc, leaders in self._telling_members(when).items():
            members = ", ".join(shown(self.network.nodes[i], _LONGEST_PART) for i in leaders)
            if members.replace(", ", "").isdecimal():  # bare numbers would read as those of blocs
                members = f"node{'s' * (len(leaders) > 1)} {members}" * by_numbers
            if bloc not in names:
                names[bloc] = members
            elif uses[names[bloc]] > 1 and members:
                names[bloc] += f": {members}"
        names |= dict.fromkeys(level.background, "background")
        uses = Counter(names.values() if t is None and by_numbers else ())
        return {k: name if uses[name] < 2 else f"{name} ({k})" for k, name in sorted(names.items())}

    @cached_property
    def _attributes(self) -> dict[Hashable, tuple[Ints, Ints]]:
        found = {name: categories(self.network, name) for name in self.network.attribute_names}
        # With more values, they are names or measures.
        return {k: x for k, x in found.items() if 1 < len(x[1]) <= self.network.n_nodes / 2}

    def _by_attribute(self, attribute: Hashable, when: slice) -> Iterator[tuple[int, float, str]]:
        """For each bloc, the few values whose holders it matches best while it lasts."""
        (codes, texts), labels = self._attributes[attribute], self.level.labels[when]
        time, node = np.nonzero((labels >= 0) & (codes[when] >= 0))
        codes, holders = codes[when][time, node], np.zeros((len(labels), len(texts)))
        np.add.at(holders, (time, codes), 1)
        blocs, sizes = self.level.active[when][time, node], np.bincount(labels.ravel() + 1)[1:]
        for bloc, rows in pd.Series(blocs).groupby(blocs).indices.items():
            inside = np.bincount(codes[rows], minlength=len(texts))
            outside = holders[np.unique(time[rows])].sum(axis=0) - inside
            # A value earns its place with a tenth of the bloc.
            usual = np.flatnonzero(inside >= sizes[bloc] / 10)
            usual = usual[np.argsort((outside - inside)[usual], kind="stable")[:_MOST_VALUES]]
            if bloc >= 0 and usual.size:
                overlaps = inside[usual].cumsum() / (sizes[bloc] + outside[usual].cumsum())
                words = [shown(x, _LONGEST_PART) for x in texts[usual[: overlaps.argmax() + 1]]]
                # "3" or "F" says nothing without the attribute's name.
                is_bare = all(len(x) < 2 or x.isdecimal() or x in ("True", "False") for x in words)
                prefix = f"{shown(attribute, _LONGEST_PART)} " * is_bare
                yield bloc, overlaps.max(), prefix + ", ".join(words)

    def _telling_members(self, when: slice) -> dict[int, Ints]:
        """The two nodes that add the most to each bloc's modularity, while they surely belong."""
        blocs = self.level.active[when]
        cells = _, node = np.nonzero(blocs >= 0)
        totals = pd.Series(self._scores[when][cells]).groupby([blocs[cells], node]).sum()
        leaders = totals.sort_values(ascending=False, kind="stable").groupby(level=0).head(2)
        bloc, node = (leaders.index.get_level_values(k).to_numpy() for k in (0, 1))
        return {int(k): node[bloc == k] for k in np.unique(bloc)}

    @cached_property
    def _scores(self) -> Floats:
        return _excess_inside(self.level) * self.level.certainty


def categories(network: DynamicNetwork, attribute: Hashable) -> tuple[Ints, Ints]:
    """(time, node) codes of an attribute, with -1 where it is not known, and their texts."""
    values = network.attribute(attribute).to_numpy()
    rows = values if network.changes(attribute) else values[:1]
    codes, texts = pd.factorize(pd.Series(rows.ravel()).map(_as_text, na_action="ignore"))
    return np.broadcast_to(codes.reshape(rows.shape), values.shape), texts.to_numpy(object)


def _as_text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _excess_inside(level: Level) -> Floats:
    """(time, node): the strength of a node's ties within its bloc, less what chance would give."""
    (time, source, target), strengths = tie_strengths(level.draws.spec)
    labels, shape = level.labels, level.labels.shape
    is_inside = labels[time, source] == labels[time, target]
    total, inside = (
        sum(np.bincount(time * shape[1] + end, x, labels.size) for end in (source, target))
        for x in (strengths, strengths * is_inside)
    )
    total, cells = np.reshape(total, shape), by_snapshot(labels, level.count) + 1
    of_bloc = np.bincount(cells.ravel(), total.ravel())[cells]
    # As if the snapshot had one tie more: then the busiest lead a bloc of all the nodes.
    of_all = total.sum(axis=1, keepdims=True) + (strengths.mean() if strengths.size else 1)
    return np.reshape(inside, shape) - total * of_bloc / of_all
