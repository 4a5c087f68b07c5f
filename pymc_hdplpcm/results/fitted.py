"""What a fit says of ties, whatever its groups: predictions, forecasts, checks, and saving."""

import os
import sys
from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pymc_hdplpcm._compat import InferenceData, to_groups
from pymc_hdplpcm.diagnostics import Diagnosis, diagnose
from pymc_hdplpcm.network import DynamicNetwork
from pymc_hdplpcm.results import storage
from pymc_hdplpcm.results.draws import Draws, Ints, Seed
from pymc_hdplpcm.results.naming import find, time_names
from pymc_hdplpcm.results.prediction import checks, forecast, loo, ties
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.selection import select_network
from pymc_hdplpcm.spec.specification import Choice, require_count


class FittedModel:
    """The part of `Communities` that needs no partition.

    Attributes
    ----------
    idata
        The InferenceData, as it was sampled; for a named model, its part under plain names.
    spec, network
        The model's options, and the network that it was fitted to.
    """

    idata: InferenceData
    spec: ModelSpec
    network: DynamicNetwork

    def __init__(self, idata: InferenceData) -> None:
        self.idata = select_network(idata)
        self._draws = Draws(to_groups(self.idata))
        self.spec = self._draws.spec
        self.network = self.spec.network

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """The verdict on convergence, in words and figures."""
        return diagnose(self.idata)

    @property
    def converged(self) -> bool:
        """Whether the chains have converged and agree, on the parameters too."""
        return self.diagnosis.converged

    @property
    def choices(self) -> tuple[Choice, ...]:
        """The options that were chosen from the data: each with its `value` and its `reason`."""
        # Programs may take the others by position, so the options that `auto` gained come last.
        gained = ("family", "persistence", "reciprocity", "memory", "priors")
        return tuple(sorted(self.spec.choices, key=lambda choice: choice.option in gained))

    @property
    def approximate(self) -> bool:
        """Whether the fit is variational, or used an approximate likelihood."""
        return self.variational or self.spec.likelihood != "exact"

    @property
    def variational(self) -> bool:
        """Whether the draws are of a variational approximation, with a start for each chain."""
        return self._draws.is_variational

    def edge_probabilities(
        self,
        *,
        time: Hashable = None,
        nodes: Sequence[Hashable] | None = None,
        weights: bool = False,
        max_draws: int | None = 500,
    ) -> xr.DataArray:
        """(time, node, partner): the posterior probability of a tie from node to partner.

        Unobserved dyads have one too. The diagonal is 0, and absent nodes have NaN.

        Parameters
        ----------
        time, nodes
            The name of one snapshot, which gives one matrix, and the names of the nodes wanted.
        weights
            Give the expected weight, in place of the probability of a weight above zero.
        max_draws
            The most draws to average over, or None for all; `.attrs["n_draws"]` has the number.
        """
        times, who, indices = self._times(time), self._nodes(nodes), self._draws.spread(max_draws)
        means = ties.fitted_means(self._draws, indices, times, who, weights)
        array = self._matrices("weight" if weights else "probability", means, who, time)
        return array.assign_attrs(n_draws=len(indices))

    def forecast(
        self,
        steps: int = 1,
        *,
        gaps: Sequence[float] | None = None,
        nodes: Sequence[Hashable] | None = None,
        weights: bool = False,
        max_draws: int | None = 1000,
        random_seed: Seed = 0,
    ) -> xr.DataArray:
        """(time, node, partner): the probability of a tie in each of the next `steps` snapshots.

        Each draw is run forward with new transitions, labels and positions. All nodes are taken to
        be present, and covariates keep their last values.

        Parameters
        ----------
        steps
            The number of snapshots ahead.
        gaps
            The length of each step, where 1 is the network's median step.
        nodes, weights, max_draws
            As in `edge_probabilities`.
        random_seed
            A seed or a NumPy Generator.
        """
        lengths = forecast.future_gaps(self.spec, steps, gaps)
        who, indices = self._nodes(nodes), self._draws.spread(max_draws)
        rng = np.random.default_rng(random_seed)
        means = forecast.forecast_means(self._draws, indices, lengths, who, weights, rng)
        array = self._array(
            "weight" if weights else "probability",
            means,
            *("time", "node", "partner"),
            time=forecast.future_times(self.network, lengths),
            node=self.spec.coords["node"][who],
            partner=self.spec.coords["node"][who],
        )
        return array.assign_attrs(n_draws=len(indices))

    def simulate_future(
        self, steps: int = 1, *, gaps: Sequence[float] | None = None, random_seed: Seed = None
    ) -> DynamicNetwork:
        """One network of the next `steps` snapshots, from the posterior predictive distribution.

        Parameters
        ----------
        steps, gaps, random_seed
            As in `forecast`.
        """
        lengths = forecast.future_gaps(self.spec, steps, gaps)
        return forecast.simulate_future(self._draws, lengths, np.random.default_rng(random_seed))

    def predictive_checks(
        self, *, max_draws: int | None = 100, max_nodes: int = 1000, random_seed: Seed = 0
    ) -> checks.PredictiveChecks:
        """Density, degrees, transitivity, geodesics and persistence, observed and replicated.

        Parameters
        ----------
        max_draws
            The most draws to use, or None for all.
        max_nodes
            A network of more nodes is checked on a random subset of them.
        random_seed
            A seed or a NumPy Generator.
        """
        require_count("max_nodes", max_nodes, 2)
        indices, rng = self._draws.spread(max_draws), np.random.default_rng(random_seed)
        return checks.predictive_checks(self._draws, indices, max_nodes, rng)

    def log_likelihood(self, *, max_draws: int = 500, max_dyads: int = 60_000) -> InferenceData:
        """The log-likelihood of each observed dyad, ready for `arviz.loo` and `arviz.compare`.

        Parameters
        ----------
        max_draws
            The most draws to use. The result takes 8 bytes for each draw and dyad.
        max_dyads
            Of more dyads it holds a random sample, the same for every fit of one network, and gives
            a notice.
        """
        require_count("max_draws", max_draws, 1)
        require_count("max_dyads", max_dyads, 1)
        return loo.log_likelihood(self._draws, max_draws, max_dyads)

    def loo(self, *, max_draws: int = 1000, max_dyads: int = 50_000) -> loo.Loo:
        """Leave-one-dyad-out cross-validation.

        Parameters
        ----------
        max_draws
            The most draws to use.
        max_dyads
            With more dyads, it is estimated from a sample.
        """
        require_count("max_draws", max_draws, 1)
        require_count("max_dyads", max_dyads, 4)
        return loo.loo(self._draws, max_draws, max_dyads)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one NetCDF file, whole or not at all. An existing file is replaced."""
        # Beside a Dask client, xarray would ask its scheduler for a lock, and be refused.
        dask = sys.modules.get("dask")
        with dask.config.set(scheduler="synchronous") if dask else nullcontext():
            storage.write_fit(to_groups(self.idata), path)

    def _times(self, time: Hashable) -> Ints:
        if time is None:
            return np.arange(self.network.n_times)
        names = self.network.times
        return find([time], names, "snapshot", time_names(names), self.spec.coords["time"])

    def _nodes(self, nodes: Sequence[Hashable] | None) -> Ints:
        if nodes is None:
            return np.arange(self.network.n_nodes)
        wanted = [nodes] if isinstance(nodes, str) else nodes
        found = find(wanted, self.network.nodes, "node", self.spec.coords["node"])
        if len(set(found)) < len(found):
            raise ValueError("`nodes` names a node twice. List each once.")
        return found

    def _array(self, name: str, values: NDArray[Any], *dims: str, **given: Any) -> xr.DataArray:
        known = {dim: self.spec.coords[dim] for dim in ("time", "node")} | given
        coords = {dim: known.get(dim, range(n)) for dim, n in zip(dims, values.shape, strict=True)}
        return xr.DataArray(values, coords, dims, name)

    def _matrices(
        self, name: str, values: NDArray[Any], nodes: Ints, time: Hashable
    ) -> xr.DataArray:
        times, who = self.spec.coords["time"][self._times(time)], self.spec.coords["node"][nodes]
        dims = ("time", "node", "partner")
        array = self._array(name, values, *dims, time=times, node=who, partner=who)
        return array if time is None else array.isel(time=0)
