"""One level of a fit, with the colours, order and names that every figure gives it."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.plots.canvas import spread
from pymc_hdplpcm.plots.palette import BACKGROUND, palette
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.bloc_names import BlocNames, categories
from pymc_hdplpcm.results.naming import find, listed_briefly, shown, time_names

Ints = NDArray[np.int64]

_MOST_CATEGORIES = 40
_ALWAYS = slice(None)
# The hierarchy takes time cubic in the groups, so figures of more than this go without it.
_MOST_IN_A_TREE = 120
# With more communities at a time than the first, diagrams and maps show only the largest.
_MOST_AT_ONCE, _LARGEST_IN_A_DIAGRAM, _LARGEST_ON_A_MAP = 40, 25, 12


def colors(communities: Communities, *, level: str | int = "blocs") -> dict[int, str]:
    """The colour of each community in every figure. A bloc has that of its largest group.

    Parameters
    ----------
    level
        "blocs", "groups", another name in `levels()`, or a number of blocs.

    Examples
    --------
    >>> hdp.plots.colors(communities)
    {0: '#...', 1: '#...'}
    """
    view = View(communities, level)
    return {k: view.colors[k] for k in view.existing}


def require_fit(communities: object) -> None:
    if not isinstance(communities, Communities):
        raise TypeError(
            f"Expected the Communities that `fit`, `summarize` or `load` returns; got a "
            f"{type(communities).__name__}. For an InferenceData, call `summarize` first."
        )


def caveat(communities: Communities) -> list[str]:
    """The note, if one is due, for a figure that shows how sure the fit is."""
    return ["Variational approximation: can be too sure"] if communities.variational else []


class View:
    """`labels` is (time, node), with -1 where a node is absent."""

    def __init__(self, communities: Communities, level: str | int) -> None:
        require_fit(communities)
        self.communities, self.level, self.network = communities, level, communities.network
        self.background = communities.background(level=level)
        self.groups: Ints = communities.labels.to_numpy().astype(np.int64)
        self.word = "group" if level == "groups" else "bloc"
        self.is_named = isinstance(level, str)  # and not a number of fixed unions of groups
        self.labels = self.groups
        if level != "groups":
            self.labels = communities._level(level).labels.astype(np.int64)
        self.count = int(self.labels.max()) + 1
        self._namer, self._nicknames = BlocNames(communities._level(level)), dict[Any, Any]()
        self.times = time_names(self.network.times)
        self._overlap = overlaps(self.groups, self.labels, self.groups.max() + 1, self.count)
        self.of_group = self._overlap.largest()  # the community that holds most of each
        if level == "blocs":
            self.of_group = communities.groups()["bloc"].to_numpy()

    @cached_property
    def sizes(self) -> Ints:
        """(time, community)."""
        return np.array([np.bincount(row[row >= 0], minlength=self.count) for row in self.labels])

    @cached_property
    def degrees(self) -> Ints:
        return self.network.degrees()

    @cached_property
    def is_strong(self) -> NDArray[np.bool_]:
        """Which ties to draw: all, or the top quarter where normal values fill most dyads."""
        weights, quarter = self.network.weights, self.network.n_observed // 4
        if not self.communities.spec.family.is_real or weights.size <= quarter:
            return np.ones(weights.size, dtype=bool)
        return weights > max(np.sort(weights)[-quarter - 1], 0)

    @cached_property
    def prominence(self) -> Ints:
        """(time, node): the number of strong ties."""
        time, *ends = self.network.ties.take(self.is_strong)
        cells = (time * self.network.n_nodes + np.stack(ends)).ravel()
        return np.bincount(cells, minlength=self.labels.size).reshape(self.labels.shape)

    @cached_property
    def is_crowded(self) -> bool:
        return bool(np.count_nonzero(self.sizes, axis=1).max() > _MOST_AT_ONCE)

    @cached_property
    def by_size(self) -> Ints:
        """The communities other than the background, the largest over all snapshots first."""
        order = np.argsort(-self.sizes.sum(axis=0), kind="stable")
        return order[~np.isin(order, self.background) & np.isin(order, self.existing)]

    @cached_property
    def in_diagram(self) -> Ints:
        return self.by_size[:_LARGEST_IN_A_DIAGRAM] if self.is_crowded else np.arange(self.count)

    @cached_property
    def on_map(self) -> Ints:
        return self.by_size[:_LARGEST_ON_A_MAP] if self.is_crowded else np.arange(self.count)

    @property
    def has_tree(self) -> bool:
        return len(self.of_group) <= _MOST_IN_A_TREE

    @cached_property
    def tree(self) -> list[tuple[tuple[int, ...], ...]]:
        """The groups of each bloc at each level, the coarsest level first."""
        return list(self.communities.hierarchy().sort_values("n_blocs")["blocs"])

    @cached_property
    def group_colors(self) -> list[str]:
        return [self._dealt.get(group, BACKGROUND) for group in range(len(self.of_group))]

    @cached_property
    def colors(self) -> list[str]:
        leaders = self._leaders(self.of_group, self.count)
        found = [self._dealt.get(leader) for leader in leaders]
        if self.is_named and self.level not in ("blocs", "groups"):  # it shares the blocs' numbers
            of_blocs = View(self.communities, "blocs").colors
            others = [color for color in palette(2 * self.count) if color not in of_blocs]
            found[:] = [*of_blocs, *others][: self.count]
        elif self.level != "blocs":  # a negative leader's colour was dealt to a default bloc
            found = [color if k >= 0 else None for k, color in zip(leaders, found, strict=True)]
        spare = (color for color in palette(2 * self.count) if color not in found)
        return [
            BACKGROUND if k in self.background else color or next(spare, BACKGROUND)
            for k, color in enumerate(found)
        ]

    @cached_property
    def group_order(self) -> Ints:
        """The groups in an order that keeps every bloc of every level together."""
        if not self.has_tree:
            return np.lexsort((self.communities.groups()["bloc"], self._weights < 0))
        keys = np.zeros((len(self.tree), len(self.of_group)))
        for key, level in zip(keys, self.tree, strict=True):
            for bloc in level:
                key[list(bloc)] = len(self.of_group) if self._weights[list(bloc)].max() < 0 else 0
                key[list(bloc)] += min(bloc)
        return np.lexsort(keys[::-1])

    @cached_property
    def order(self) -> Ints:
        main_groups = overlaps(self.labels, self.groups, self.count, len(self.of_group)).largest()
        places = np.argsort(self.group_order)[main_groups]
        return np.lexsort((places, np.isin(np.arange(self.count), self.background)))

    def largest(self, groups: Any) -> int:
        return int(groups[self._weights[list(groups)].argmax()])

    def visible(self, background: bool) -> Ints:
        """`labels`, with -1 for the background too, unless it is wanted or is all there is."""
        if background or len(self.background) == len(self.existing):
            return self.labels
        return np.where(np.isin(self.labels, self.background), -1, self.labels)

    def flowing(self, background: bool, also: Any = ()) -> Ints:
        """The labels of an alluvial diagram: as `visible`, of a crowd the largest and `also`."""
        drawn = np.concatenate([self.in_diagram, self.background, np.ravel(also)])
        return np.where(np.isin(self.labels, drawn), self.visible(background), -1)

    def columns(self, most: int) -> Ints:
        """The snapshots of an alluvial diagram: at most `most` of those that have any node."""
        filled = np.flatnonzero(self.network.present.any(axis=1))
        return filled[spread(filled.size, most)]

    def mapped(self, isolates: bool) -> Ints:
        """`labels`, with -1 for what is not `on_map`, and for isolates unless they are wanted."""
        labels = np.where(np.isin(self.labels, self.on_map), self.labels, -1)
        if isolates or not self.degrees[labels >= 0].any():
            return labels
        return np.where(self.degrees > 0, labels, -1)

    def members(self, community: int, when: slice = _ALWAYS) -> Ints:
        """All who were ever in it; first those with the most ties while they were."""
        inside = self.labels[when] == community
        nodes = np.flatnonzero(inside.any(axis=0))
        ties = ((self.prominence[when, nodes] + 1) * inside[:, nodes]).sum(axis=0)
        return nodes[np.argsort(-ties, kind="stable")]

    def traits(self, community: int, when: slice = _ALWAYS) -> list[tuple[str, list[str], float]]:
        """Attributes that set it apart: each with its one or two usual values, and their share."""
        inside, found = self.labels[when] == community, []
        for name, (codes, values) in self._categories.items():
            counts = np.bincount(codes[when][inside] + 1, None, len(values) + 1)[1:] / inside.sum()
            usual = [v for v in np.argsort(-counts, kind="stable")[:2] if counts[v] >= 0.25]
            if counts[usual].sum() >= 0.6:
                excess = counts[usual].sum() - np.isin(codes[when], usual).mean()
                found.append((excess, name, [values[v] for v in usual], counts[usual].sum()))
        return [trait[1:] for trait in sorted(found, reverse=True) if trait[0] >= 0.25]

    def nickname(self, community: int, t: int | None = None) -> str:
        """Its most telling attribute or members; in snapshot `t`, if that is given."""
        if t is not None and not self.sizes[t, community]:
            t = None
        when = _ALWAYS if t is None else slice(t, t + 1)
        if community in self.background:
            return "background"
        if not self.degrees[when][self.labels[when] == community].any():
            return "without ties"
        if t not in self._nicknames:
            self._nicknames[t] = self._namer.at(t, by_numbers=False)
        return shown(self._nicknames[t][community], 34)

    @cached_property
    def existing(self) -> list[int]:
        """The numbers in use. An update, or a level beside the blocs, may skip some."""
        return np.flatnonzero(self.sizes.any(axis=0)).tolist()

    @cached_property
    def has_names(self) -> bool:
        return not all(str(node).isdigit() for node in self.network.nodes)

    @cached_property
    def places(self) -> dict[Hashable, int]:
        """Each node's place, by its name."""
        return {node: i for i, node in enumerate(self.network.nodes)}

    def find(self, nodes: Hashable | Iterable[Hashable]) -> Ints:
        """The places of one node or of several, given by name; each once."""
        is_one = isinstance(nodes, str) or not isinstance(nodes, Iterable)
        is_one |= isinstance(nodes, tuple) and nodes in self.places
        wanted: Any = [nodes] if is_one else nodes
        coords = self.communities.spec.coords["node"]
        return pd.unique(find(wanted, self.network.nodes, "node", coords))

    def given_names(self, names: bool | Mapping[int, str]) -> dict[int, str]:
        """The user's names for communities, checked."""
        if not hasattr(names, "items"):
            if isinstance(names, Iterable):
                raise TypeError(
                    f"`names` must be True, False or names by {self.word} number, such as "
                    f"{{0: 'West'}}; got a {type(names).__name__}."
                )
            return {}
        known = self.existing
        if unknown := [k for k, _ in names.items() if k not in known]:
            raise ValueError(
                f"`names` has the key {unknown[0]!r}, which is no {self.word} of this level. "
                f"The numbers are {listed_briefly(known)}."
            )
        return {int(k): shown(name) for k, name in names.items()}

    def snapshot(self, time: Hashable) -> int:
        """The place of a snapshot given by name; by default the last that has any node."""
        if time is None:
            return int(np.flatnonzero(self.network.present.any(axis=1))[-1])
        coords = self.communities.spec.coords["time"]
        return int(find([time], self.network.times, "snapshot", self.times, coords)[0])

    def _leaders(self, of_group: Ints, count: int) -> list[int]:
        """Each community's largest group; -1 - k for a bloc k that holds most of no group."""
        groups = np.where(self._weights >= 0, np.arange(len(of_group)), -1)
        largest = overlaps(
            of_group, groups, count, len(groups), self._weights.astype(float)
        ).largest()
        return np.where(largest < 0, -1 - np.arange(count), largest).tolist()

    @cached_property
    def _dealt(self) -> dict[int, str]:
        """Colours go to the blocs first, then down the hierarchy: every level gets good ones."""
        fit = self.communities
        blocs = self._leaders(fit.groups()["bloc"].to_numpy(), int(fit.blocs().max()) + 1)
        of_blocs = self if self.level == "blocs" else View(fit, "blocs")
        if of_blocs.is_crowded:
            blocs = [blocs[k] for k in of_blocs.by_size]
        if self.has_tree:
            levels = [self.largest(bloc) for level in self.tree for bloc in level]
        else:
            levels = np.argsort(-self._weights, kind="stable").tolist()
        idle = fit.background(level="groups") + [-1 - k for k in fit.background(level="blocs")]
        turns = [leader for leader in dict.fromkeys(blocs + levels) if leader not in idle]
        return dict(zip(turns, palette(len(turns)), strict=True))

    @cached_property
    def _weights(self) -> Ints:
        """Each group's size over all snapshots; -1 for the background, which leads no bloc."""
        weights = np.bincount(self.groups[self.groups >= 0])
        weights[self.communities.background(level="groups")] = -1
        return weights

    @cached_property
    def _categories(self) -> dict[str, tuple[Ints, list[str]]]:
        found = {}
        for name in self.network.attribute_names:
            codes, values = categories(self.network, name)
            if 1 < len(values) <= min(_MOST_CATEGORIES, self.network.n_nodes / 2):
                found[shown(name, 30)] = codes, [shown(value, 30) for value in values]
        return found
