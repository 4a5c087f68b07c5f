"""The point estimate of the groups, and how the labels of the draws relate to it."""

from functools import cached_property

import numpy as np
import xarray as xr

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.draws import Draws, Ints
from pymc_hdplpcm.results.partition import alignment
from pymc_hdplpcm.results.partition.least_vi import least_vi


class Estimate:
    """The partition of least expected variation of information, with the draws aligned to it.

    The mixture has `max_groups` components, each with a mean in the latent space. When other nodes
    reuse a component they count as a new group, so it may hold several, one after the other.

    Attributes
    ----------
    labels
        (time, node): each node's group, numbered by first appearance and then by size.
    group_of_component
        (time, component): the group that it holds or last held; an unused one has a later number.
    """

    def __init__(self, draws: Draws) -> None:
        self.draws, size = draws, draws.spec.max_groups
        partition, self.best_draw = least_vi(draws.labels, draws.spec.network.present, size)
        self._components = alignment.number_groups(partition, draws.labels, self.best_draw, size)
        groups = alignment.groups_of_components(self._components, size)
        labels = alignment.relabel_by_snapshot(self._components, groups)
        order = alignment.order_of_appearance(labels, groups.max() + 1)
        self.labels, self.group_of_component = alignment.relabel(labels, order), order[groups]

    @cached_property
    def permutations(self) -> Ints:
        """(draw, label): the component that each label of each draw stands for."""
        draws = self.draws
        return alignment.permutations(draws.labels, self._components, draws.spec.max_groups)

    def renumbered(self, name: str) -> Floats:
        """The draws of one parameter, by group in place of label."""
        draws, present = self.draws, self.draws.spec.network.present
        if name == "labels":
            groups = self.group_of_component.astype(np.int16)[:, self.permutations].swapaxes(0, 1)
            return np.where(present, np.take_along_axis(groups, draws.labels, axis=2), -1)
        first_cells = np.unique(self.group_of_component, return_index=True)[1]
        components = first_cells % draws.spec.max_groups
        values, source = draws[name], np.argsort(self.permutations, axis=1)[:, components]
        for axis, dim in enumerate(draws.spec.dims[name], start=1):
            if dim in ("group", "next_group"):
                others = tuple(k for k in range(1, values.ndim) if k != axis)
                values = np.take_along_axis(values, np.expand_dims(source, others), axis=axis)
        if name in ("group_mean", "group_var"):
            # An empty group's mean and variance come from the prior, and would blur any summary.
            size = draws.spec.max_groups
            empty = np.array([np.bincount(z[present], minlength=size) == 0 for z in draws.labels])
            values = values.astype(float)
            values[np.take_along_axis(empty, source, axis=1)] = np.nan
        return values


def as_posterior(draws: Draws, arrays: dict[str, Floats]) -> xr.Dataset:
    """(draw, ...) arrays of parameters as a dataset with chains and coordinates."""
    spec, lead = draws.spec, (draws.n_chains, draws.per_chain)
    dataset = xr.Dataset(
        {
            name: (("chain", "draw", *spec.dims[name]), values.reshape(*lead, *values.shape[1:]))
            for name, values in arrays.items()
        }
    )
    coords = spec.coords | {dim: draws.posterior[dim].to_numpy() for dim in ("chain", "draw")}
    coords |= {dim: np.arange(dataset.sizes.get(dim, 0)) for dim in ("group", "next_group")}
    return dataset.assign_coords({dim: coords[str(dim)] for dim in dataset.dims})
