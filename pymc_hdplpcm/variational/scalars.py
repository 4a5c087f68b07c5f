"""One normal factor for the family's parameters, persistence and reciprocity.

It is Laplace's approximation on a weighted sample of dyads, at one draw of the positions and
effects. Derivatives are differences of the family's own density.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from pymc_hdplpcm.kernels.factors import Doubles
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec.dyads import sample_dyads, values_at
from pymc_hdplpcm.spec.ties import Draw, FittedDyads
from pymc_hdplpcm.variational.listing import DYAD_TERMS
from pymc_hdplpcm.variational.problem import Problem

_SAMPLED_SHARE, _FEWEST_DYADS, _MOST_DYADS = 1 / 8, 2000, 12_000  # of each stratum
_DIFFERENCE, _MOST_HALVINGS = 1e-3, 12


class DyadSample:
    """Listed dyads and plain ones, each weighted by the inverse of its chance of being drawn."""

    def __init__(self, problem: Problem, rng: np.random.Generator, times: int = 1) -> None:
        network, listed = problem.spec.observed, problem.listing.dyads
        n_listed, n_nodes = listed.time.size, network.n_nodes
        size = times * int(np.clip(_SAMPLED_SHARE * n_listed, _FEWEST_DYADS, _MOST_DYADS))
        strata = [listed.take(np.sort(rng.choice(n_listed, min(size, n_listed), replace=False)))]
        plain = sample_dyads(network, size, rng, skip_ties=True)
        shifted = listed.take(slice(network.weights.size, None))
        strata.append(plain.take(~np.isin(plain.keys(n_nodes), shifted.keys(n_nodes))))
        sizes = np.array([stratum.time.size for stratum in strata])
        wholes = np.array([n_listed, network.n_observed - n_listed])
        dyads = Dyads(*np.concatenate(strata, axis=1))
        self.weights = np.repeat(wholes / np.maximum(sizes, 1), sizes)
        self.fitted, self.values = FittedDyads(problem.spec, dyads), values_at(network, dyads)


class Scalars:
    """`mean` and `precision` are of the free ones, a log-normal one by its logarithm."""

    def __init__(self, problem: Problem) -> None:
        spec, held = problem.spec, problem.held
        self.family = spec.family
        typical = spec.family.typical_parameters(spec.observed)
        start = dict(zip(spec.family.parameters, typical, strict=False))
        start |= {name: 0.0 for name in DYAD_TERMS if name in spec.dims}
        self.held = {name: held[name] for name in start if name in held}
        self.names = [name for name in start if name not in held]
        priors = [spec.tie_prior(name, {}) for name in ("intercept", *self.names)]
        self.prior_mean, self.prior_sd = np.array([prior[1:] for prior in priors], float).T
        self.is_log = np.array([prior.law == "LogNormal" for prior in priors[1:]], bool)
        self.mean = np.array([start[name] for name in self.names], float)
        self.mean[self.is_log] = np.log(self.mean[self.is_log])
        self.precision = np.diag(self.prior_sd[1:] ** -2)
        self.moves_intercept = "intercept" not in held

    @property
    def values(self) -> dict[str, Doubles]:
        """All of them by name, at the factor's mean."""
        return self._named(self.mean)

    def update(self, sample: DyadSample, draw: Draw, n_first_steps: int = 0) -> float:
        """A Newton step. Returns the intercept that goes with the new values.

        The passes keep that at its best, from more dyads than the sample has. Only the
        `n_first_steps`, which come before any pass, fit it here.
        """
        height, intercept = self._log_posterior(sample, draw), float(draw["intercept"])
        for _ in range(n_first_steps or 1):
            intercept = self._step(height, intercept, n_first_steps > 0)
        return intercept

    def _step(
        self, height: Callable[[Doubles], float], intercept: float, fits_intercept: bool
    ) -> float:
        here = np.append(intercept, self.mean)
        top, slope, bend = _derivatives(height, here)
        if not self.moves_intercept:
            slope[0] = bend[0, 1:] = bend[1:, 0] = 0
        if fits_intercept and "weight_slope" in self.names:
            # The first positions are mostly noise. They would take the weights' slope to zero or
            # below, and the groups would then fall together.
            held = 1 + self.names.index("weight_slope")
            others = np.arange(here.size) != held
            slope[held] = bend[held, others] = bend[others, held] = 0
        tilt = 0.0 if fits_intercept else slope[0]
        slope[0] -= tilt
        # Far from the top it need not be concave.
        scales = np.sqrt(np.maximum(np.abs(np.diagonal(bend)), self.prior_sd**-2))
        sizes, axes = np.linalg.eigh(bend / np.outer(scales, scales))
        bend = (axes * np.maximum(np.abs(sizes), 1e-6)) @ axes.T * np.outer(scales, scales)
        step = np.linalg.solve(bend, slope)
        step /= max(1, np.abs(step).max() / 2)
        for _ in range(_MOST_HALVINGS):
            if height(here + step) - tilt * step[0] >= top:
                here = here + step
                break
            step /= 2
        self.mean, self.precision = here[1:], bend[1:, 1:]
        return float(here[0])

    def bound(self) -> float:
        """What they add to an expected log-likelihood that is taken at their mean."""
        gaps = (self.mean - self.prior_mean[1:]) / self.prior_sd[1:]
        narrowing = np.linalg.slogdet(self.precision)[1] / 2 + np.log(self.prior_sd[1:]).sum()
        return float(-gaps @ gaps / 2 - narrowing)

    def draws(self, n_draws: int, rng: np.random.Generator) -> dict[str, Doubles]:
        noise = rng.standard_normal((len(self.names), n_draws))
        gaps = np.linalg.solve(np.linalg.cholesky(self.precision).T, noise)
        return self._named(self.mean[:, None] + gaps)

    def _named(self, point: Doubles) -> dict[str, Doubles]:
        free = zip(self.names, point, self.is_log, strict=True)
        return self.held | {name: np.exp(x) if is_log else x for name, x, is_log in free}

    def _log_posterior(self, sample: DyadSample, draw: Draw) -> Callable[[Doubles], float]:
        """As a function of the intercept and the free scalars. η is linearised in them."""
        now = {**draw, **self.values}
        eta = sample.fitted.predictor(now) - now["intercept"]
        columns = {
            name: sample.fitted.predictor(now | {name: now[name] + 1}) - now["intercept"] - eta
            for name in DYAD_TERMS
            if name in self.names
        }

        def height(point: Doubles) -> float:
            values = self._named(point[1:])
            moved = sum(((values[k] - now[k]) * x for k, x in columns.items()), eta + point[0])
            logp = self.family.logp(sample.values, moved, *self.family.parameters_in(values))
            gaps = (point - self.prior_mean) / self.prior_sd
            return float(sample.weights @ logp - gaps @ gaps / 2)

        return height


def _derivatives(
    height: Callable[[Doubles], float], point: Doubles
) -> tuple[float, Doubles, Doubles]:
    """The value, the gradient and minus the Hessian."""
    middle, steps = height(point), _DIFFERENCE * np.eye(len(point))
    above, below = (np.array([height(point + sign * step) for step in steps]) for sign in (1, -1))
    bend = np.diag(2 * middle - above - below)
    for a, b in combinations(range(len(point)), 2):
        both = height(point + steps[a] + steps[b]) + height(point - steps[a] - steps[b])
        bend[a, b] = bend[b, a] = (2 * middle - both - bend[a, a] - bend[b, b]) / 2
    return middle, (above - below) / (2 * _DIFFERENCE), bend / _DIFFERENCE**2
