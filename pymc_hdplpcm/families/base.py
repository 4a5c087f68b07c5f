"""What a family must say of itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.lanes import Lanes
from pymc_hdplpcm.network import DynamicNetwork

Array = NDArray[np.float64]
# A PyTensor variable, or an array where NumPy shares the formula.
Tensor = Any
# Takes a random Op and its parameters, and returns the draw.
Sampler = Callable[..., Tensor]

LOG_ROOT_TAU = np.float64(math.log(math.tau) / 2)


class FamilyConstants(NamedTuple):
    """A family as kernels see it."""

    code: int
    dispersion: float
    log_dispersion: float
    precision: float  # 1 / dispersion²
    # Where a family regresses a tie's kernel value on η, its mean is level + slope · η.
    level: float = 0.0
    slope: float = 0.0


def log1p_exp(eta: Array) -> Array:
    """`np.logaddexp(0, eta)` from vectorised functions, in a fraction of its time."""
    return np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))


class Family(ABC):
    """An edge family, for NumPy, PyTensor and the kernels.

    Methods take the family's `parameters` in their order, as `parameters_in` gives them, and
    `dispersion` is ignored by those that have none. The `symbolic_` methods are handed
    `pytensor.tensor`, so that a saved fit opens without it. The `lane_` methods are compiled into
    the kernels, and take `kernel_values` in place of the weights.
    """

    name: ClassVar[str]
    dtype: ClassVar[str]
    # What the exponential of a coefficient is called, if it means anything.
    ratio: ClassVar[str | None] = None
    # Its own scalar variables, of which the first is always the dispersion.
    parameters: ClassVar[tuple[str, ...]] = ()
    # Values are 0 and 1, and η is the log odds.
    is_binary: ClassVar[bool] = False
    # Every dyad has a value, and zero is one like any other.
    is_real: ClassVar[bool] = False
    # Whether a pair is tied is a binary outcome, and the log weight of a tie a normal one.
    has_hurdle: ClassVar[bool] = False

    @property
    def has_dispersion(self) -> bool:
        return bool(self.parameters)

    def parameters_in(self, values: Mapping[str, Tensor]) -> tuple[Tensor, ...]:
        """What its methods take after η, from a draw or a model's variables."""
        return tuple(values[name] for name in self.parameters) or (1.0,)

    def check(self, network: DynamicNetwork, is_default: bool) -> None:
        """Raise a ValueError if the family cannot take the network's values."""
        if not self.is_real and (network.weights < 0).any():
            raise ValueError(
                f"The {self.name} family takes no negative values, but the network has "
                f"{network.weights.min():g}. Use `family='normal'` for real weights, and NaN for "
                "missing ones."
            )

    def scale(self, network: DynamicNetwork) -> tuple[float, float]:
        """The origin and the unit of η, to which default priors are scaled."""
        return 0.0, 1.0

    def typical_parameters(self, network: DynamicNetwork) -> tuple[float, ...]:
        """Values to start from, in the form of `parameters_in`."""
        return (1.0,)

    def default_priors(self, network: DynamicNetwork) -> dict[str, tuple[float, float]]:
        """The mean and standard deviation of each parameter; of the dispersion, its logarithm's."""
        return {"dispersion": (math.log(self.typical_parameters(network)[0]), 2.0)}

    def kernel_values(self, network: DynamicNetwork) -> Array:
        """The ties' values as the `lane_` methods take them. A pair without a tie has 0."""
        return network.weights

    def kernel_origin(self, network: DynamicNetwork) -> float:
        """What `kernel_values` has subtracted, and so must be from `weight_intercept` too."""
        return 0.0

    def carry_over(self, previous: Tensor) -> Tensor:
        """The persistence term of a dyad whose value in the snapshot before was `previous`."""
        return (previous > 0) * 1.0

    @abstractmethod
    def mean(self, eta: Array, *parameters: float) -> Array:
        """The expected value."""

    @abstractmethod
    def tie_probability(self, eta: Array, dispersion: float, *more: float) -> Array:
        """The probability of a value above zero."""

    @abstractmethod
    def logp(self, value: Array, eta: Array, dispersion: float, *more: float) -> Array:
        """The log density, with all its constants."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, eta: Array, dispersion: float, *more: float) -> Array:
        """One value for each element of `eta`."""

    @abstractmethod
    def symbolic_logp(
        self, pt: ModuleType, value: Tensor, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        """`logp`, which is -inf outside the support."""

    @abstractmethod
    def symbolic_draw(
        self, pt: ModuleType, draw: Sampler, eta: Tensor, dispersion: Tensor, *more: Tensor
    ) -> Tensor:
        """As `draw`."""

    @staticmethod
    @abstractmethod
    def lane_logp(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        """`logp` less `remainder`."""

    @staticmethod
    @abstractmethod
    def lane_score(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        """The derivative of the log density in η."""

    @staticmethod
    @abstractmethod
    def lane_information(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        """The variance of the score, which ignores `value`."""

    def remainder(self, value: Array, dispersion: float) -> Array:
        """The terms of `logp` that are free of η and that `lane_logp` leaves out, by weight."""
        return np.zeros(value.shape)
