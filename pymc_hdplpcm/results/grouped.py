"""What a fit says of groups and blocs: who is in them, what changed, and how sure that is."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pymc_hdplpcm.results.blocs.levels import LEVEL_NAMES, BlocLevels
from pymc_hdplpcm.results.blocs.prior import BlocPriors
from pymc_hdplpcm.results.blocs.structure import Structure, judge_structure
from pymc_hdplpcm.results.draws import Ints
from pymc_hdplpcm.results.fitted import FittedModel
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.partition import events
from pymc_hdplpcm.results.partition.background import background_groups
from pymc_hdplpcm.results.partition.estimate import Estimate
from pymc_hdplpcm.results.partition.hierarchy import Hierarchy, build_hierarchy
from pymc_hdplpcm.results.partition.level import Blocs, Groups, Level, Unions
from pymc_hdplpcm.results.partition.settling import Settling, judge_blocs
from pymc_hdplpcm.results.partition.strength import tie_shares
from pymc_hdplpcm.results.partition.transitions import mean_transitions
from pymc_hdplpcm.results.room import require_room_for_pairs
from pymc_hdplpcm.spec.specification import require_count


class GroupedModel(FittedModel):
    """The part of `Communities` that rests on the partitions of the draws."""

    @property
    def settled(self) -> bool:
        """Whether chains from independent starts give the same blocs and probabilities."""
        return self.settling.settled

    @cached_property
    def settling(self) -> Settling:
        """The verdict on the blocs, in words and figures."""
        return judge_blocs(self._blocs)

    def disputed(self) -> pd.DataFrame:
        """The nodes about whose bloc the chains disagree: time, node, bloc, lowest and highest.

        The last two are the probabilities of that bloc in the chains, over a half apart.
        """
        cells = time, node = np.nonzero(self.settling.disputed)
        shares = self.settling.by_chain[:, time, node]
        return pd.DataFrame(
            {
                "time": names_at(self.network.times, time),
                "node": names_at(self.network.nodes, node),
                "bloc": self._blocs.labels[cells],
                "lowest": shares.min(axis=0),
                "highest": shares.max(axis=0),
            }
        )

    @property
    def labels(self) -> xr.DataArray:
        """(time, node): the partition of least posterior expected VI; -1 where absent."""
        return self._array("group", self._estimate.labels.copy(), "time", "node")

    def blocs(self, n: int | None = None) -> xr.DataArray:
        """(time, node): each node's bloc; -1 where absent. A bloc keeps its number over time.

        Parameters
        ----------
        n
            Give instead the level of the `hierarchy` that has so many unions of groups.
        """
        labels = self._level("blocs" if n is None else n).labels
        return self._array("bloc", labels.copy(), "time", "node")

    def structure(self) -> Structure:
        """Whether the network has communities, is a continuum, or has nothing beyond chance."""
        return self._structure

    def levels(self) -> xr.DataArray:
        """(level, time, node): the nested scales that the data supports; -1 where absent.

        There are up to five, from coarse to fine: "coarsest", "coarser", "coarse", "blocs" and
        "fine". Each may change through time, and its name serves as `level=` in other methods.
        """
        levels = self._bloc_levels.all
        labels = np.array([level.labels for level in levels.values()])
        return self._array("bloc", labels, "level", "time", "node", level=list(levels))

    def hierarchy(self) -> pd.DataFrame:
        """Nested unions of the groups, fixed for all time: one row for each number of blocs.

        The columns are n_blocs; blocs, the groups in each; for the two blocs last merged, the
        ratio of observed to expected contacts and their cohesion, the rate of contact between them
        over that within them; and default, the level that comes nearest to `blocs()`.
        """
        of_group, ratio, cohesion, default = self._hierarchy
        sizes = np.arange(1, len(of_group) + 1)
        blocs = [
            tuple(tuple(np.flatnonzero(row == bloc).tolist()) for bloc in range(n))
            for n, row in zip(sizes, of_group, strict=True)
        ]
        columns = {"n_blocs": sizes, "blocs": blocs, "ratio": ratio, "cohesion": cohesion}
        return pd.DataFrame(columns | {"default": sizes == default})

    def groups(self) -> pd.DataFrame:
        """One row a group: group, main bloc, first and last snapshot, largest size, background."""
        count, times = len(self._background), self.network.times
        sizes = np.array([np.bincount(z[z >= 0], minlength=count) for z in self._estimate.labels])
        return pd.DataFrame(
            {
                "group": np.arange(count),
                "bloc": self._main_blocs,
                "first": names_at(times, (sizes > 0).argmax(axis=0)),
                "last": names_at(times, -1 - (sizes[::-1] > 0).argmax(axis=0)),
                "size": sizes.max(axis=0),
                "background": self._background,
            }
        )

    def strength(self, *, level: str | int = "blocs") -> pd.DataFrame:
        """One row a snapshot: time, ties, and the shares of them `inside` and `expected` inside.

        The expectation is from the nodes' degrees alone, so the difference is the modularity.
        Under a family of weights, these are shares of the weight.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        return tie_shares(self._level(level))

    def background(self, *, level: str | int = "groups") -> list[int]:
        """The communities that only collect isolates.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        return list(self._level(level).background)

    def probability(self, *, level: str | int = "groups") -> xr.DataArray:
        """(time, node): the probability of each node's own community; NaN where absent.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        return self._array("probability", self._level(level).certainty.copy(), "time", "node")

    def membership(self, *, level: str | int = "groups") -> xr.DataArray:
        """(time, node, group or bloc): membership probabilities; NaN where absent.

        Groups have one more column than `labels` has groups, for any group that it lacks. So have
        the blocs, if some draw has a bloc that `blocs()` lacks.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        chosen = self._level(level)
        return self._array("membership", chosen.membership(), "time", "node", chosen.dim)

    def co_clustering(
        self,
        *,
        time: Hashable = None,
        nodes: Sequence[Hashable] | None = None,
        level: str | int = "groups",
    ) -> xr.DataArray:
        """(time, node, partner): the probability that two nodes are together; NaN where absent.

        Parameters
        ----------
        time, nodes
            The name of one snapshot, which gives one matrix, and the names of the nodes wanted.
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        chosen, times, who = self._level(level), self._times(time), self._nodes(nodes)
        require_room_for_pairs(len(times), len(who))
        shares = np.empty((len(times), len(who), len(who)))
        for matrix, t in zip(shares, times, strict=True):
            matrix[:] = chosen.co_clustering(t, who)
        return self._matrices("co_clustering", shares, who, time)

    def group_counts(self, *, level: str | int = "groups") -> xr.DataArray:
        """(time, count): the posterior of the number of communities that hold a present node.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        counts = self._level(level).counts()
        shares = np.array([np.bincount(drawn, minlength=counts.max() + 1) for drawn in counts.T])
        return self._array("probability", shares / len(counts), "time", "count")

    def transitions(self, *, level: str | int = "groups") -> xr.DataArray:
        """(time, before, after): the mean probability of each move into the snapshot `time`.

        The last column is for any other community. The row of an empty one is NaN.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        if "transitions" not in self.spec.dims or self.network.n_times == 1:
            raise ValueError("Transitions need a model with groups, and two snapshots or more.")
        chances, entered = mean_transitions(self._level(level)), self.spec.coords["time"][1:]
        return self._array("probability", chances, "time", "before", "after", time=entered)

    def events(self, *, level: str | int = "groups", min_size: int = 3) -> pd.DataFrame:
        """Births, deaths, splits and merges, dated by the snapshot in which they first show.

        Blocs also have defections, and recurrences: events that are undone and happen again.

        The columns are time, event, groups_before and groups_after (tuples), size, and probability:
        the share of draws that have the event. Blocs also have dates (the share of draws for each),
        members, and came_from and went_to (the number of members for each bloc, with -1 for none).
        Blocs have events only if `structure()` finds communities.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        min_size
            A community counts once it has this many nodes. The background never does.
        """
        require_count("min_size", min_size, 1)
        chosen = self._level(level)
        reported = not isinstance(chosen, Blocs) or self._structure.kind == "communities"
        return events.events(chosen, min_size, reported=reported)

    def moves(self, *, level: str | int = "groups") -> pd.DataFrame:
        """The nodes that changed community: time, node, before, after, and probability.

        Parameters
        ----------
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        """
        return events.moves(self._level(level))

    @cached_property
    def _estimate(self) -> Estimate:
        return Estimate(self._draws)

    @cached_property
    def _background(self) -> NDArray[np.bool_]:
        return background_groups(self._estimate.labels, self.network.degrees(), self.network)

    @cached_property
    def _main_blocs(self) -> Ints:
        """Each group's main bloc: the background only if the group is that, or has no other."""
        table = self._blocs.overlap(self._estimate.labels)
        is_last_resort = np.isin(table.columns, self._blocs.background)
        is_last_resort &= ~self._background[table.rows]
        return table.with_values(np.where(is_last_resort, 0.5, table.values)).largest()

    @cached_property
    def _hierarchy(self) -> Hierarchy:
        return build_hierarchy(self.spec, self._estimate.labels, self._main_blocs, self._background)

    @cached_property
    def _groups(self) -> Groups:
        return Groups(self._draws, self._estimate.labels, self._background)

    @cached_property
    def _bloc_levels(self) -> BlocLevels:
        return BlocLevels(self._draws, BlocPriors.saved_in(self._draws.posterior.attrs))

    @property
    def _blocs(self) -> Blocs:
        return self._bloc_levels.blocs

    @cached_property
    def _structure(self) -> Structure:
        return judge_structure(self._bloc_levels)

    @cached_property
    def _unions(self) -> dict[int, Unions]:
        return {}

    def _level(self, level: str | int) -> Level:
        if level in ("groups", "blocs"):
            return self._groups if level == "groups" else self._blocs
        if level in LEVEL_NAMES:
            if level not in (levels := self._bloc_levels.all):
                raise ValueError(
                    f"The data supports no level {level!r}. Choose one of {list(levels)}."
                )
            return levels[str(level)]
        count = len(self._background)
        is_number = isinstance(level, int | np.integer) and not isinstance(level, bool)
        if not (is_number and 1 <= (n := int(level)) <= count):
            finer = " A fit with `memory=False` has more." if is_number and self.spec.memory else ""
            raise ValueError(
                f"Choose 'groups', 'blocs', a name in `levels()`, or a number of blocs from 1 to "
                f"{count}, the number of groups; got {level!r}.{finer}"
            )
        if n not in self._unions:
            self._unions[n] = Unions(self._groups, self._hierarchy.of_group[n - 1])
        return self._unions[n]
