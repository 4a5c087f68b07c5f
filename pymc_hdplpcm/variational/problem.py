"""What is to be approximated, in the form that the passes take."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pymc_hdplpcm.kernels.factors import Doubles, Indices, Listed
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.variational.listing import Listing
from pymc_hdplpcm.variational.units import in_unit, rescaled

_PARTNERS_FOR_EACH_TIE, _FEWEST_PARTNERS, _MOST_PARTNERS = 7, 64, 1024


@dataclass(frozen=True, eq=False)
class Problem:
    """The user's `model` with its `fixed` values. `spec` and `held` are these in the unit of η.

    The factors have the nodes in the working `order`.
    """

    model: ModelSpec
    fixed: Mapping[str, Doubles]
    order: Indices
    mapper: Callable[..., Iterable[Any]] = map
    # Shared with the copies that `replace` makes for other options of the same network and order.
    listings: dict[tuple[bool, bool], Listing] = field(default_factory=dict)

    @cached_property
    def unit(self) -> float:
        return self.model.unit

    @cached_property
    def spec(self) -> ModelSpec:
        return in_unit(self.model, self.unit)

    @cached_property
    def held(self) -> dict[str, Doubles]:
        return rescaled(self.model, self.fixed, 1 / self.unit)

    def centre_shift(self, values: Mapping[str, Doubles]) -> Doubles | float:
        """The baseline less the intercept. A free one is fitted at the covariates' means."""
        if "intercept" in self.held or not self.spec.covariates:
            return 0.0
        return values["coefficients"] @ self.spec.covariate_moments[0]

    @cached_property
    def listing(self) -> Listing:
        terms = self.model.persistence, self.model.reciprocity
        if terms not in self.listings:
            self.listings[terms] = Listing(self.spec, self.order)
        return self.listings[terms]

    @property
    def listed(self) -> Listed:
        return self.listing.listed

    @cached_property
    def places(self) -> Indices:
        """Where each node stands in the `order`."""
        return np.argsort(self.order)

    @cached_property
    def room(self) -> int:
        """The size of a panel. A node with more ties needs more of its missing ones weighed."""
        network = self.spec.network
        degree = network.degrees().sum() / max(np.count_nonzero(network.degrees()), 1)
        wanted = _PARTNERS_FOR_EACH_TIE * degree / (1 + network.directed)
        return int(np.clip(wanted, _FEWEST_PARTNERS, _MOST_PARTNERS))
