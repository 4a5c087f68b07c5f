"""Which findings survive other windows, cuts of the weights and seeds."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.network import DynamicNetwork, as_network
from pymc_hdplpcm.network.coarsening import with_joined_snapshots, without_light_ties
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results import Communities, adjusted_rand_index
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.naming import places_among
from pymc_hdplpcm.spec.specification import require_count
from pymc_hdplpcm.workflows.fitting import fit

# A split that takes most of a community is told as a birth, and one that joins another as a
# defection.
_ALIKE = (
    {"split", "birth", "defection"},
    {"merge", "death", "defection"},
    {"recurrence"},
)


@dataclass(frozen=True, eq=False, repr=False)
class Robustness:
    """What `robustness` finds.

    Attributes
    ----------
    events, communities
        The fit's likely events, and its blocs. Each `survives` in so many of the `refits`, and is
        `lost_in` the others, which are named.
    refits
        A row for each: its name, its verdict on structure, and its ARI with the fit's blocs.

    Examples
    --------
    >>> hdp.robustness(network, seeds=1).communities["survives"].tolist()
    [1, 1]
    """

    events: pd.DataFrame
    communities: pd.DataFrame
    refits: pd.DataFrame

    def __repr__(self) -> str:
        shown = {
            "Refits, by the variational approximation": self.refits.round(2),
            "Events": self.events[["time", "event", "size", "probability", "survives", "refits"]],
            "Communities": self.communities[["bloc", "name", "survives", "refits"]],
        }
        return "\n".join(
            f"{title}:"
            + (f"\n{frame.to_string(index=False, max_rows=40)}" if len(frame) else " none")
            for title, frame in shown.items()
        )


def robustness(
    communities: Any,
    *,
    windows: Sequence[int] = (2,),
    cuts: Sequence[float] = (0.25, 0.5),
    seeds: int = 2,
    networks: Mapping[str, Any] | None = None,
    random_seed: int = 0,
    **options: Any,
) -> Robustness:
    """Refit under other choices, by the variational fit with `auto`, and see what survives.

    An event survives if the refit has a likely one of a like kind, within one of its snapshots,
    with over half of the members in common. A bloc survives if, on average over its snapshots, the
    refit has one with which it shares over half of their nodes.

    Parameters
    ----------
    communities
        A fit; or a network, which is then fitted as the refits are.
    windows
        So many snapshots are joined into one, in each of the ways in which they can be.
    cuts
        These shares of the ties, the lightest, are dropped. Binary ties have no cuts.
    seeds
        The number of refits of the network as it is.
    networks
        Other readings of the data, by name: say, with another `window=`.
    random_seed, **options
        For each `fit`.

    Examples
    --------
    >>> hdp.robustness(network, seeds=2).refits["refit"].tolist()
    ['seed 1', 'seed 2']
    """
    require_count("seeds", seeds, 0)
    for width in windows:
        if isinstance(width, str):
            raise ValueError(
                f"`windows` counts snapshots. For the window {width!r}, read the data with it and "
                "pass that network in `networks=`."
            )
        require_count("windows", width, 2)
    if not all(isinstance(cut, Real) and 0 < float(cut) < 1 for cut in cuts):
        raise ValueError(f"`cuts` must be shares between 0 and 1; got {cuts!r}.")
    rng = np.random.default_rng(random_seed)
    options = {"auto": True, "progressbar": False} | options | {"method": "variational"}
    if not isinstance(communities, Communities):
        communities = fit(communities, random_seed=rng, **options)
    if communities.spec.covariates or communities.spec.tables:
        notify("The refits are without the fit's covariates and terms of your own.")
    base = communities.network
    variants = dict(_variants(base, seeds, windows, cuts))
    variants |= {name: as_network(network) for name, network in (networks or {}).items()}
    if not variants:
        raise ValueError(
            "There is nothing to refit. Give `seeds`, `windows`, `cuts` or `networks`."
        )
    views = {name: _View(base, network, name) for name, network in variants.items()}

    events = communities.events(level="blocs").query("probability >= 0.5").reset_index(drop=True)
    blocs = communities._blocs.active
    numbers = np.unique(blocs[blocs >= 0])
    refits, kept_events, kept_blocs = [], {}, {}
    for name, view in views.items():
        refit = fit(variants[name], random_seed=rng, **options)
        theirs, told = view.labels(refit), refit.events(level="blocs").query("probability >= 0.5")
        refits.append((name, refit.structure().kind, adjusted_rand_index(blocs, theirs)))
        kept_events[name] = [view.has(event, told) for event in events.itertuples()]
        kept_blocs[name] = _mean_overlaps(blocs, theirs)[numbers] > 0.5
    names = communities.bloc_names()
    listed = pd.DataFrame({"bloc": numbers, "name": [names[k] for k in numbers]})
    return Robustness(
        _with_counts(events, kept_events),
        _with_counts(listed, kept_blocs),
        pd.DataFrame(refits, columns=["refit", "structure", "ARI"]),
    )


def _variants(
    network: DynamicNetwork, seeds: int, windows: Sequence[int], cuts: Sequence[float]
) -> Iterator[tuple[str, DynamicNetwork]]:
    yield from ((f"seed {number + 1}", network) for number in range(seeds))
    for width in windows:
        for offset in range(width if network.n_times > width else 0):
            name = f"windows of {width}" + f", shifted by {offset}" * bool(offset)
            yield name, with_joined_snapshots(network, width, offset)
    sizes = {network.weights.size}
    for share in cuts if network.weights.size and network.weights.min() > 0 else ():
        if (cut := without_light_ties(network, share)).weights.size not in sizes:
            sizes.add(cut.weights.size)
            yield f"weights from {cut.weights.min():.3g}", cut


class _View:
    """Another network's snapshots and nodes, as they answer to those of the fit."""

    def __init__(self, base: DynamicNetwork, other: DynamicNetwork, name: str) -> None:
        self.base, self.other = base, other
        self.nodes = places_among(base.nodes, other.nodes)
        if (self.nodes < 0).all():
            raise ValueError(f"The network {name!r} has none of the fit's nodes. Name them alike.")
        # The snapshot in which each of the fit's begins, and the other way round.
        self.times = _latest(base.times, other.times, name)
        self.own_times = _latest(other.times, base.times, name)

    def labels(self, refit: Communities) -> Ints:
        return np.where(self.nodes < 0, -1, refit._blocs.active[np.ix_(self.times, self.nodes)])

    def has(self, event: Any, told: pd.DataFrame) -> bool:
        t, members = self.base.times.index(event.time), set(event.members)
        for other in told.itertuples():
            s, theirs = self.other.times.index(other.time), set(other.members)
            is_near = min(abs(s - self.times[t]), abs(self.own_times[s] - t)) <= 1
            is_alike = any({event.event, other.event} <= kinds for kinds in _ALIKE)
            if is_near and is_alike and 2 * len(members & theirs) > len(members | theirs):
                return True
        return False


def _latest(wanted: list[Hashable], times: list[Hashable], name: str) -> Ints:
    """For each wanted time, the last of `times` that is not after it."""
    places = places_among(wanted, times)
    if set(times) <= set(wanted) or set(wanted) <= set(times):
        return np.maximum(np.maximum.accumulate(places), 0)
    try:
        if isinstance(times[0], str):
            raise TypeError
        return np.maximum(pd.Index(times).searchsorted(pd.Index(wanted), side="right") - 1, 0)
    except TypeError:
        raise ValueError(
            f"The snapshots of {name!r} cannot be set beside the fit's: one has {times[0]!r} and "
            f"the other {wanted[0]!r}. Both need numbers, or both dates."
        ) from None


def _mean_overlaps(blocs: Ints, theirs: Ints) -> Ints:
    """(bloc): over its snapshots, the mean Jaccard index with the nearest of the other blocs."""
    count, width = blocs.max() + 1, max(theirs.max() + 1, 1)
    sums, n_times = np.zeros((2, count))
    for own, other in zip(blocs, theirs, strict=True):
        table, best = overlaps(own, other, count, width), np.zeros(count)
        sizes, widths = (
            np.bincount(own[own >= 0], None, count),
            np.bincount(table.columns, table.values),
        )
        either = sizes[table.rows] + widths[table.columns] - table.values
        np.maximum.at(best, table.rows, table.values / either)
        sums, n_times = sums + best, n_times + (sizes > 0)
    return sums / np.maximum(n_times, 1)


def _with_counts(frame: pd.DataFrame, kept: Mapping[str, Any]) -> pd.DataFrame:
    lost = [tuple(name for name in kept if not kept[name][row]) for row in range(len(frame))]
    survives = np.array([len(kept) - len(names) for names in lost], int)
    return frame.assign(survives=survives, refits=len(kept), lost_in=pd.Series(lost, dtype=object))
