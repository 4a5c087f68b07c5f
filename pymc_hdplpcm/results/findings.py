"""What the blocs mean: their members and names, what explains them, and who joins them."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pymc_hdplpcm.results import revisions
from pymc_hdplpcm.results.bloc_names import BlocNames
from pymc_hdplpcm.results.brokers import brokers
from pymc_hdplpcm.results.explanation import Explanation, explain
from pymc_hdplpcm.results.grouped import GroupedModel


class Findings(GroupedModel):
    """The part of `Communities` that reads the blocs beside names, attributes and ties."""

    def members(self, bloc: int, time: Hashable, *, level: str | int = "blocs") -> list[Hashable]:
        """The names of a bloc's members in one snapshot; none if it does not exist then.

        Parameters
        ----------
        bloc, time
            The bloc's number, and the snapshot's name.
        level
            Whose number it is.

        Examples
        --------
        >>> communities.members(1, time=0)
        [6, 7, 8, 9, 10, 11]
        """
        chosen, number = self._level(level), np.asarray(bloc)
        if number.ndim or number.dtype.kind not in "iu" or not 0 <= number < chosen.count:
            raise ValueError(
                f"There is no {chosen.dim} {bloc!r}: they are numbered 0 to {chosen.count - 1}."
            )
        if time is None:
            raise ValueError(f"Name a snapshot, such as {self.network.times[0]!r}.")
        labels = chosen.labels[self._times(time)[0]]
        return [self.network.nodes[i] for i in np.flatnonzero(labels == number)]

    def bloc_names(self, level: str | int = "blocs") -> dict[int, str]:
        """A short name for each bloc, by its number. No two are the same.

        It is the value of an attribute that sets the bloc apart, or else its most telling members:
        those whose ties lie within it the most, beyond what their activity would give.

        Parameters
        ----------
        level
            The communities to name.

        Examples
        --------
        >>> list(communities.bloc_names())
        [0, 1]
        """
        return BlocNames(self._level(level)).at()

    def explain(self, name: Hashable, *, level: str | int = "blocs") -> Explanation:
        """How far an attribute accounts for the blocs, and who sits with others than their own.

        Parameters
        ----------
        name
            One of `network.attribute_names`. A number with over 12 values is cut into fifths.
        level
            The communities to explain.
        """
        return explain(self._level(level), name)

    def brokers(self, *, level: str | int = "blocs") -> pd.DataFrame:
        """One row a node, from the surest broker down.

        The columns are node; bloc, its last; joins, the two blocs between which most of its ties
        run; brokerage, twice the smaller of the shares of its ties that go to those two, with a
        90% interval from low to high; drift, the fall in the share that stays in its last bloc,
        from the first half of its time there to the second; and drift_probability, that it fell.

        Parameters
        ----------
        level
            The communities that are joined.
        """
        return brokers(self._level(level))

    def changes(self) -> pd.DataFrame:
        """What an `update` changed: time, node, change, before, after and probability.

        A change is "revised" in a snapshot that the earlier fit had, "moved" in a later one, and
        "new" for a node's first bloc. The probability is that of the bloc `after`.
        """
        if (earlier := revisions.earlier_blocs(self._draws)) is None:
            raise ValueError("This fit is no `update` of another. See `moves()` for its changes.")
        return revisions.changes(self._blocs, earlier)
