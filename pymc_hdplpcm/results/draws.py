"""The posterior as plain arrays, with the chains end to end."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pymc_hdplpcm.diagnostics import is_variational
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.encoding import decode
from pymc_hdplpcm.spec.specification import require_count

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None
Ints = NDArray[Any]  # of any width: labels are stored narrow


class Draws:
    """Every parameter as a (draw, ...) array, whether it was sampled or fixed."""

    def __init__(self, groups: Mapping[str, xr.Dataset]) -> None:
        if "posterior" not in groups or "settings" not in groups.get("constant_data", ()):
            raise ValueError(
                "This is not a fit of an HDPLPCM: it needs the `posterior` and `constant_data` "
                f"groups that `pm.sample()` returns for one, and has {sorted(groups)}."
            )
        self.posterior, self.constants = groups["posterior"], groups["constant_data"]
        self.spec: ModelSpec = decode(self.constants)
        observed = groups.get("observed_data", xr.Dataset())
        self._fixed = {
            name: group[name]
            for group in (observed, self.constants)
            for name in self.spec.dims
            if name in group
        }
        self.is_variational = is_variational(self.posterior)
        self.stats = groups.get("sample_stats", xr.Dataset())
        self.n_chains = self.posterior.sizes.get("chain", 0)
        self.per_chain = self.posterior.sizes.get("draw", 0)
        if not len(self):
            raise ValueError(
                "The posterior has no draws along the dimensions `chain` and `draw`. To keep one "
                "chain, select it with a list: `.sel(chain=[0])`."
            )
        self._arrays: dict[str, NDArray[Any]] = {}

    def __len__(self) -> int:
        return self.n_chains * self.per_chain

    def __contains__(self, name: str) -> bool:
        return name in self.posterior or name in self._fixed

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._arrays:
            self._arrays[name] = self._read(name)
        return self._arrays[name]

    @cached_property
    def labels(self) -> Ints:
        """(draw, time, node). A model without groups has all its nodes in one."""
        if self.spec.clustering == "none":
            return np.broadcast_to(np.int8(0), (len(self), *self.spec.network.present.shape))
        labels = self["labels"]
        if not 0 <= labels.min() <= labels.max() < self.spec.max_groups:
            raise ValueError(
                f"The posterior's `labels` must lie between 0 and {self.spec.max_groups - 1}; "
                "pass the InferenceData as it was sampled."
            )
        return labels if labels.dtype.kind in "iu" else labels.astype(np.int16)

    def spread(self, most: int | None) -> Ints:
        """The indices of at most `most` draws, evenly spaced over all chains."""
        if most is not None:
            require_count("max_draws", most, 1)
        return evenly_spaced(len(self), most or len(self))

    def of_each_chain(self, most: int) -> Ints:
        """The indices of about `most` draws at the most: the same, evenly spaced, of each chain."""
        places = evenly_spaced(self.per_chain, -(-most // self.n_chains))
        return (self.per_chain * np.arange(self.n_chains)[:, None] + places).ravel()

    def each(self, indices: Ints) -> Iterator["Draw"]:
        return (Draw(self, int(index)) for index in indices)

    def _read(self, name: str) -> NDArray[Any]:
        shape = self.spec.shape(name)
        if name in self.posterior:
            values = self.posterior[name].transpose("chain", "draw", ...).to_numpy()
            values = values.reshape(len(self), *values.shape[2:])
        elif name in self._fixed:
            values = self._fixed[name].to_numpy()[None]
        else:
            raise ValueError(
                f"This needs the draws of `{name}`, which the fit does not hold. Sample again "
                "without `var_names`, or add it to them."
            )
        if values[0].size == 1:
            values = values.reshape(-1, *[1] * len(shape))
        elif values.shape[1:] != shape:
            raise ValueError(
                f"`{name}` has shape {values.shape[1:]} in a draw, but the model's is {shape}. "
                "Select chains and draws only, and leave the other dimensions whole."
            )
        return np.broadcast_to(values, (len(self), *shape))


class Draw(dict[str, Any]):
    """One draw, which fetches a parameter when it is first asked for."""

    def __init__(self, draws: Draws, index: int) -> None:
        self.draws, self.index = draws, index

    def __missing__(self, name: str) -> Any:
        return self.draws[name][self.index]

    @property
    def family_parameters(self) -> tuple[Any, ...]:
        return self.draws.spec.family.parameters_in(self)


def evenly_spaced(count: int, most: int) -> Ints:
    """At most `most` indices below `count`."""
    taken = min(count, most)
    return (2 * np.arange(taken) + 1) * count // max(2 * taken, 1)
