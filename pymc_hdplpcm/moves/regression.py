"""The hurdle family's own parameters: a normal regression of the ties' log weights on η."""

import math
from collections.abc import Callable, Collection

import numpy as np

from pymc_hdplpcm.kernels.regression import add_up_products
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import DISPERSION, WEIGHT_INTERCEPT, WEIGHT_SLOPE, State
from pymc_hdplpcm.moves.base import Move
from pymc_hdplpcm.moves.target import Chain, Target

_LINE = ("weight_intercept", "weight_slope")
_SLOTS = np.array([WEIGHT_INTERCEPT, WEIGHT_SLOPE])
# A sum of squares that is got from sums of products is rounding below this share of them.
_ROUNDING = 1e-14


class Regression:
    """The regression at one state's η, which the ties enter only through a few sums."""

    def __init__(self, target: Target, state: State) -> None:
        self._priors, self._scalars = target.priors, state.scalars
        network, sums = target.likelihood.network, np.zeros(3)
        add_up_products(network, state, sums)
        self._count, values, self._squares = target.likelihood.value_sums
        self._gram = np.array([[self._count, sums[0]], [sums[0], sums[1]]])
        self._cross = np.array([values, sums[2]])
        self._origin = np.array([network.origin, 0.0])

    def set_line(self, names: Collection[str], rng: np.random.Generator | None = None) -> None:
        """Draw those of intercept and slope that are named together; without `rng`, the mode."""
        free = np.array([name in names for name in _LINE])
        if not free.any():
            return
        mean, sd = np.array([getattr(self._priors, name) for name in _LINE]).T
        line, variance = self._scalars[_SLOTS], self._scalars[DISPERSION] ** 2
        gradient = (self._cross - self._gram @ (line - self._origin)) / variance
        gradient += (mean - line) / sd**2
        precision = (self._gram / variance + np.diag(sd**-2))[np.ix_(free, free)]
        if rng is not None:
            gradient[free] += np.linalg.cholesky(precision) @ rng.standard_normal(free.sum())
        self._scalars[_SLOTS[free]] += np.linalg.solve(precision, gradient[free])

    def residual_sd(self) -> float:
        return math.sqrt(self._residual_squares() / max(self._count, 1))

    def draw_dispersion(self, rng: np.random.Generator) -> None:
        (mean, sd), squares = self._priors.dispersion, self._residual_squares()

        def logp(x: float) -> float:
            return -self._count * x - (squares * math.exp(-2 * x) + ((x - mean) / sd) ** 2) / 2

        self._scalars[DISPERSION] = math.exp(_slice(logp, math.log(self._scalars[DISPERSION]), rng))

    def _residual_squares(self) -> float:
        line: Floats = self._scalars[_SLOTS] - self._origin
        squares = self._squares - 2 * line @ self._cross + line @ self._gram @ line
        return max(float(squares), _ROUNDING * self._squares)


def is_regression(target: Target) -> bool:
    return "weight_slope" in target.spec.family.parameters


class RegressionMove(Move):
    """Gibbs for the intercept and slope of the log weights, then a slice for their dispersion."""

    @property
    def updates(self) -> frozenset[str]:
        return self._among(*_LINE, "dispersion") if is_regression(self.target) else frozenset()

    def run(self, chain: Chain) -> tuple[float, ...]:
        regression = Regression(self.target, chain.state)
        regression.set_line(self.target.free, chain.rng)
        if self.target.frees("dispersion"):
            regression.draw_dispersion(chain.rng)
        return ()


def _slice(logp: Callable[[float], float], x: float, rng: np.random.Generator) -> float:
    """A slice update that steps out by ones and shrinks, for a concave `logp`."""
    height, low = logp(x) - rng.standard_exponential(), x - rng.random()
    if not math.isfinite(height):
        return x
    high = low + 1
    # Far from the mode the slice is vast. Bounds that do not depend on x keep the update exact.
    while low > -200 and logp(low) > height:
        low -= 1
    while high < 200 and logp(high) > height:
        high += 1
    while logp(proposed := rng.uniform(low, high)) < height:
        low, high = (proposed, high) if proposed < x else (low, proposed)
    return proposed
