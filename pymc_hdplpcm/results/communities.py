"""The answer: a fit with its communities, as it is shown, exported and opened again."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_hdplpcm._compat import InferenceData, from_groups, to_groups
from pymc_hdplpcm.notices import ConvergenceWarning, notify
from pymc_hdplpcm.results import storage, text
from pymc_hdplpcm.results.draws import evenly_spaced
from pymc_hdplpcm.results.findings import Findings
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.partition import alignment
from pymc_hdplpcm.results.partition.estimate import as_posterior
from pymc_hdplpcm.results.prediction import forecast
from pymc_hdplpcm.spec.selection import UnknownNetwork, select_network

if TYPE_CHECKING:
    import networkx as nx


class Communities(Findings):
    """A fit, summarised. `fit`, `summarize` and `load` return one.

    Groups are the model's own clusters. Blocs are the communities that they form, which may part
    and join between snapshots. Where a method takes a `level`, that is "groups", "blocs", another
    name in `levels()`, or a number of blocs in the `hierarchy`. Each result is computed when it is
    first asked for.

    Examples
    --------
    >>> communities.blocs().sel(time=0).values.tolist()
    [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]
    >>> communities.events(level="blocs").empty
    True
    >>> communities.forecast(steps=3).shape
    (3, 12, 12)
    """

    @property
    def positions(self) -> xr.DataArray:
        """(time, node, latent_dim): the mean of the aligned positions; NaN where absent."""
        return self._mean_positions.copy()

    def aligned(self, var_names: str | Sequence[str] | None = None) -> xr.Dataset:
        """The draws of the model's parameters, in one frame and numbered as `labels` is.

        A group's mean and variance are NaN in the draws where it is empty.

        Parameters
        ----------
        var_names
            The parameters wanted; by default all.
        """
        draws, dims = self._draws, self.spec.dims
        if var_names is None:
            var_names = [name for name in dims if name in draws]
        arrays = {}
        for name in [var_names] if isinstance(var_names, str) else var_names:
            if name not in dims:
                raise ValueError(f"The model has no parameter {name!r}; it has {list(dims)}.")
            values = draws[name]
            if name == "labels" or "group" in dims[name]:
                values = self._estimate.renumbered(name)
            if "latent_dim" in dims[name]:
                values = alignment.moved(values, self._motions)
            arrays[name] = values
        return as_posterior(draws, arrays)

    def forecast_membership(
        self,
        steps: int = 1,
        *,
        gaps: Sequence[float] | None = None,
        level: str | int = "groups",
        max_draws: int | None = 1000,
    ) -> xr.DataArray:
        """(time, node, group or bloc): membership probabilities in the next snapshots.

        The last column is for any community that has not been seen.

        Parameters
        ----------
        steps, gaps
            As in `forecast`.
        level
            "blocs", "groups", another name in `levels()`, or a number of blocs.
        max_draws
            The most draws to use, or None for all.
        """
        lengths = forecast.future_gaps(self.spec, steps, gaps)
        chosen = self._level(level)
        rows = evenly_spaced(len(chosen.indices), len(self._draws.spread(max_draws)))
        shares = forecast.forecast_membership(chosen, self._estimate, rows, lengths)
        times = forecast.future_times(self.network, lengths)
        array = self._array("membership", shares, "time", "node", chosen.dim, time=times)
        return array.assign_attrs(n_draws=len(rows))

    def with_bloc_priors(
        self,
        *,
        stickiness: float | None = None,
        concentration: float | None = None,
        most_thinning: float | None = None,
    ) -> "Communities":
        """The same fit with other priors for its blocs. Nothing is fitted again; saving keeps them.

        Parameters
        ----------
        stickiness
            The prior odds that a node keeps its bloc from one snapshot to the next; 8 at first.
        concentration
            Of the Chinese restaurant process of the blocs: more gives more of them; 1 at first.
        most_thinning
            How much sparser a larger bloc may be: from 0, all alike, to 1, where members have as
            many ties in a small bloc as in a large one; 0.5 at first.

        Examples
        --------
        >>> communities.with_bloc_priors(stickiness=50).blocs().equals(communities.blocs())
        True
        """
        options = {
            "stickiness": stickiness,
            "concentration": concentration,
            "most_thinning": most_thinning,
        }
        given = {name: value for name, value in options.items() if value is not None}
        priors, groups = self._bloc_levels.model.priors, dict(to_groups(self.idata))
        groups["posterior"] = groups["posterior"].assign_attrs(replace(priors, **given).as_attrs())
        return Communities(from_groups(groups))

    def update(self, network: Any, **options: Any) -> "Communities":
        """A new fit of the same model, for this network with later snapshots and any new nodes.

        Each chain or start goes on from where it is. Blocs keep their numbers, and `changes()` of
        the result says what is different, in the earlier snapshots too.

        Parameters
        ----------
        network
            All snapshots: the fit's own, unchanged, and the new ones after them.
        **options
            Those of `fit` for the run, such as `random_seed`, and `max_groups`. A fit that has
            `covariates`, `terms` or `uneven_steps` needs them again.
        """
        from pymc_hdplpcm.workflows.updating import update  # fitting builds on this type

        return update(self, network, options)

    def to_frame(self) -> pd.DataFrame:
        """One row for each present node and snapshot.

        The columns are time, node, group, bloc, probability (of the group) and bloc_probability.
        """
        cells = time, node = np.nonzero(self.network.present)
        return pd.DataFrame(
            {
                "time": names_at(self.network.times, time),
                "node": names_at(self.network.nodes, node),
                "group": self._estimate.labels[cells],
                "bloc": self._level("blocs").labels[cells],
                "probability": self._level("groups").certainty[cells],
                "bloc_probability": self._level("blocs").certainty[cells],
            }
        )

    def to_graphs(self) -> "list[nx.Graph]":
        """One networkx graph a snapshot, with each node's group, bloc and their probabilities."""
        from pymc_hdplpcm import io

        return io.to_graphs(self.network, self.to_frame())

    def to_gexf(self, path: str | os.PathLike[str]) -> None:
        """Write the network and its communities as a dynamic GEXF file, for Gephi."""
        from pymc_hdplpcm import io

        io.write_gexf(self.network, self.to_frame(), path)

    def __repr__(self) -> str:
        return text.as_text(self)

    def _repr_html_(self) -> str:
        return text.as_html(self)

    @cached_property
    def _motions(self) -> alignment.Motions:
        best = self._estimate.best_draw if "labels" in self._draws else len(self._draws) - 1
        return alignment.procrustes(self._draws["positions"], best, self.network.present)

    @cached_property
    def _mean_positions(self) -> xr.DataArray:
        mean = alignment.mean_positions(self._draws["positions"], self._motions)
        mean[~self.network.present] = np.nan
        return self._array("positions", mean, "time", "node", "latent_dim")


def summarize(idata: InferenceData, name: str | None = None) -> Communities:
    """Summarise what `pm.sample()` returned for an `HDPLPCM`; warns if it has not converged.

    Parameters
    ----------
    idata
        The draws.
    name
        Of several networks, the one that was declared inside `pm.Model(name=name)`.

    Examples
    --------
    >>> hdp.summarize(communities.idata).blocs().sel(time=0).values.tolist()
    [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]
    """
    communities = Communities(select_network(idata, name))
    if not (communities.converged or communities.variational):
        notify(communities.diagnosis.message, ConvergenceWarning)
    return communities


def load(path: str | os.PathLike[str], name: str | None = None) -> Communities:
    """Open a fit that `Communities.save` or `idata.to_netcdf` wrote.

    Parameters
    ----------
    path
        The NetCDF file.
    name
        As in `summarize`.

    Examples
    --------
    >>> communities.save("fit.nc")
    >>> hdp.load("fit.nc").labels.equals(communities.labels)
    True
    """
    groups = storage.read_fit(path)
    try:
        return Communities(select_network(from_groups(groups), name))
    except UnknownNetwork:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise storage.damaged(path, error) from error
