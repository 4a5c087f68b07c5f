"""One normal factor for the family's parameters and the coefficients of the linear terms.

It is Laplace's approximation on a weighted sample of dyads, at one draw of the positions and
effects. Derivatives are differences of the family's own density.
"""

from functools import cache
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from pymc_hdplpcm.kernels.densities import log_densities
from pymc_hdplpcm.kernels.factors import Doubles
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec.dyads import sample_dyads
from pymc_hdplpcm.spec.ties import Draw, FittedDyads
from pymc_hdplpcm.terms import DyadBatch
from pymc_hdplpcm.variational.listing import DYAD_TERMS, given_terms
from pymc_hdplpcm.variational.predictor import spread_logp
from pymc_hdplpcm.variational.problem import Problem

_SAMPLED_SHARE, _FEWEST_DYADS, _MOST_DYADS = 1 / 8, 2000, 12_000  # of each stratum
_DIFFERENCE, _MOST_HALVINGS = 1e-3, 12


class DyadSample:
    """Listed dyads and plain ones, each weighted by the inverse of its chance of being drawn."""

    def __init__(self, problem: Problem, rng: np.random.Generator, times: int = 1) -> None:
        network, listed = problem.spec.observed, problem.listing.dyads
        n_listed, n_nodes = listed.time.size, network.n_nodes
        size = times * int(np.clip(_SAMPLED_SHARE * n_listed, _FEWEST_DYADS, _MOST_DYADS))
        chosen = np.sort(rng.choice(n_listed, min(size, n_listed), replace=False))
        strata = [listed.take(chosen)]
        plain = sample_dyads(network, size, rng, skip_ties=True)
        shifted = listed.take(slice(network.weights.size, None))
        strata.append(plain.take(~np.isin(plain.keys(n_nodes), shifted.keys(n_nodes))))
        sizes = np.array([stratum.time.size for stratum in strata])
        wholes = np.array([n_listed, network.n_observed - n_listed])
        dyads = Dyads(*np.concatenate(strata, axis=1))
        self.batch = DyadBatch(*dyads, None)
        self.weights = np.repeat(wholes / np.maximum(sizes, 1), sizes)
        self.fitted, family = FittedDyads(problem.spec, dyads), problem.spec.family
        ties = chosen[chosen < network.weights.size]  # they are listed first
        self.values, self.kernel_values = (
            np.pad(values[ties], (0, dyads.time.size - ties.size))
            for values in (network.weights, family.kernel_values(network))
        )
        self.origin = family.kernel_origin(network)


class Scalars:
    """`mean` and `precision` are of the free ones, a log-normal one by its logarithm.

    `prior_mean` and `prior_sd` begin with the baseline's. A learnt variance is a point.
    """

    def __init__(self, problem: Problem) -> None:
        spec, held = problem.spec, problem.held
        self.family = spec.family
        typical = spec.family.typical_parameters(spec.observed)
        start: dict[str, Any] = dict(zip(spec.family.parameters, typical, strict=False))
        linear = [*(k for k in DYAD_TERMS if k in spec.dims), *(t.name for t in given_terms(spec))]
        start |= {name: np.zeros(spec.shape(name)) for name in linear}
        self.held = {name: held[name] for name in start if name in held}
        self.names = [name for name in start if name not in held]
        self.shapes = {name: np.shape(start[name]) for name in self.names}
        sizes = [np.size(start[name]) for name in self.names]
        ends = zip(self.names, sizes, accumulate(sizes), strict=True)
        self.places = {name: slice(end - size, end) for name, size, end in ends}

        self.pooled = {t.name: t.variance_prior for t in given_terms(spec) if t.variance_prior}
        self.spreads = {
            f"{name}_var": scale / shape for name, (shape, scale) in self.pooled.items()
        }
        self.prior_mean, self.prior_sd = np.zeros((2, 1 + sum(sizes)))
        assert spec.priors.intercept is not None
        self.prior_mean[0], self.prior_sd[0] = spec.priors.intercept
        self.mean, self.is_log = np.zeros(sum(sizes)), set[str]()
        for name, place in self.places.items():
            prior = spec.tie_prior(name, self.spreads)
            law, self.prior_mean[1:][place], self.prior_sd[1:][place] = prior
            self.is_log |= {name} if law == "LogNormal" else set()
            self.mean[place] = np.log(start[name]) if name in self.is_log else start[name]
        self.precision = np.diag(self.prior_sd[1:] ** -2)
        self.moves_intercept = "intercept" not in held

    @property
    def values(self) -> dict[str, Doubles]:
        """All of them by name, at the factor's mean."""
        return self.named(self.mean)

    def update(
        self, problem: Problem, sample: DyadSample, draw: Draw, n_first_steps: int = 0
    ) -> float:
        """A Newton step. Returns the baseline that goes with the new values.

        The passes keep that at its best, from more dyads than the sample has. Only the
        `n_first_steps`, which come before any pass, fit it here.
        """
        baseline = float(draw["intercept"] + problem.centre_shift(draw))
        regression = _Regression(self, problem, sample, draw, baseline)
        for _ in range(n_first_steps or 1):
            baseline = self._step(regression, baseline, n_first_steps > 0)
        squares = self.mean**2 + np.diagonal(np.linalg.inv(self.precision))
        for name, (shape, scale) in self.pooled.items():  # the mode of its logarithm
            own = squares[self.places[name]]
            self.spreads[f"{name}_var"] = spread = (scale + own.sum() / 2) / (shape + own.size / 2)
            self.prior_sd[1:][self.places[name]] = np.sqrt(spread)
        return baseline

    def _step(self, regression: "_Regression", baseline: float, fits_intercept: bool) -> float:
        here = np.append(baseline, self.mean)
        top, slope, bend = regression.derivatives(here)
        if not self.moves_intercept:
            slope[0] = bend[0, 1:] = bend[1:, 0] = 0
        if fits_intercept and "weight_slope" in self.names:
            # The first positions are mostly noise. They would take the weights' slope to zero or
            # below, and the groups would then fall together.
            held = 1 + self.places["weight_slope"].start
            others = np.arange(here.size) != held
            slope[held] = bend[held, others] = bend[others, held] = 0
        # The passes keep the baseline at its best over all dyads, so its gradient in this sample is
        # noise. It is taken off, in the line search too.
        tilt = 0.0 if fits_intercept else slope[0]
        slope[0] -= tilt
        # Far from the top it need not be concave.
        scales = np.sqrt(np.maximum(np.abs(np.diagonal(bend)), self.prior_sd**-2))
        sizes, axes = np.linalg.eigh(bend / np.outer(scales, scales))
        bend = (axes * np.maximum(np.abs(sizes), 1e-6)) @ axes.T * np.outer(scales, scales)
        step = np.linalg.solve(bend, slope)
        step /= max(1, np.abs(step).max() / 2)
        for _ in range(_MOST_HALVINGS):
            if regression.height(here + step) - tilt * step[0] >= top:
                here = here + step
                break
            step /= 2
        self.mean, self.precision = here[1:], bend[1:, 1:]
        return float(here[0])

    def bound(self) -> float:
        """What they add to an expected log-likelihood that is taken at their mean."""
        gaps = (self.mean - self.prior_mean[1:]) / self.prior_sd[1:]
        narrowing = np.linalg.slogdet(self.precision)[1] / 2 + np.log(self.prior_sd[1:]).sum()
        spreads = zip(self.pooled.values(), self.spreads.values(), strict=True)
        of_spreads = sum(spread_logp(spread, *prior) for prior, spread in spreads)
        return float(-gaps @ gaps / 2 - narrowing + of_spreads)

    def draws(self, n_draws: int, rng: np.random.Generator) -> dict[str, Doubles]:
        noise = rng.standard_normal((self.mean.size, n_draws))
        gaps = np.linalg.solve(np.linalg.cholesky(self.precision).T, noise)
        spreads = {name: np.full(n_draws, spread) for name, spread in self.spreads.items()}
        return self.named(self.mean + gaps.T) | spreads

    def named(self, point: Doubles) -> dict[str, Doubles]:
        """`point` has the free ones on its last axis."""
        free = {
            name: point[..., place].reshape(point.shape[:-1] + self.shapes[name])
            for name, place in self.places.items()
        }
        return self.held | free | {name: np.exp(free[name]) for name in self.is_log}


class _Regression:
    """The log posterior of a point: the baseline, then the scalars. η is linearised in them.

    A dyad's density has a few arguments: its η, and the family's free parameters. Each coordinate
    of the point enters one of them, times its row of the `design`.
    """

    def __init__(
        self, scalars: Scalars, problem: Problem, sample: DyadSample, draw: Draw, baseline: float
    ) -> None:
        self.scalars, self.sample = scalars, sample
        self.origin, self.eta = np.append(baseline, scalars.mean), sample.fitted.predictor(draw)
        self.design = np.ones((self.origin.size, self.eta.size))
        self.argument = np.zeros(self.origin.size, int)
        of_family = [name for name in scalars.names if name in scalars.family.parameters]
        self.argument[1 : 1 + len(of_family)] = 1 + np.arange(len(of_family))
        for name in set(DYAD_TERMS).intersection(scalars.names):
            raised = sample.fitted.predictor({**draw, name: draw[name] + 1})
            self.design[1:][scalars.places[name]] = raised - self.eta
        for term in given_terms(problem.spec):
            if term.name in scalars.names:
                rows = self.design[1:][scalars.places[term.name]]
                rows[:] = [column.at(*sample.batch[:3]) for column in term.columns]
                rows -= scalars.moves_intercept * term.centres[:, None]

    def height(self, point: Doubles) -> float:
        densities, remainders = self._densities(point, np.zeros((1, self.argument.max() + 1)))
        return float(densities[0] @ self.sample.weights + remainders[0]) + self._log_prior(point)

    def derivatives(self, point: Doubles) -> tuple[float, Doubles, Doubles]:
        """The height, the gradient and minus the Hessian."""
        changes, of_slopes, of_bends = _stencil(self.argument.max() + 1)
        (densities, remainders), weights = self._densities(point, changes), self.sample.weights
        totals, is_linear = densities @ weights + remainders, self.argument == 0
        slope, bend = (of_slopes @ totals)[self.argument], (of_bends @ totals)[self.argument]
        bend, linear = bend[:, self.argument], self.design[is_linear] * weights
        slope[is_linear] = linear @ (of_slopes[0] @ densities)
        with_eta = linear @ (self.design * (of_bends[0] @ densities)[self.argument]).T
        bend[is_linear], bend[:, is_linear] = with_eta, with_eta.T
        precisions, height = self.scalars.prior_sd**-2, totals[0] + self._log_prior(point)
        slope -= precisions * (point - self.scalars.prior_mean)
        return float(height), slope, bend + np.diag(precisions)

    def _log_prior(self, point: Doubles) -> float:
        gaps = (point - self.scalars.prior_mean) / self.scalars.prior_sd
        return float(-gaps @ gaps / 2)

    def _densities(self, point: Doubles, changes: Doubles) -> tuple[Doubles, Doubles]:
        """At each change of the arguments: the dyads' `lane_logp`, and their summed `remainder`."""
        is_linear, family, sample = self.argument == 0, self.scalars.family, self.sample
        eta = self.eta + (point - self.origin)[is_linear] @ self.design[is_linear]
        values = self.scalars.named((point + changes[:, self.argument])[:, 1:])
        parameters = family.parameters_in(values)
        dispersions = np.broadcast_to(parameters[0], len(changes)).tolist()
        remainders = {
            d: family.remainder(sample.values, d) @ sample.weights for d in {*dispersions}
        }
        return (
            log_densities(
                family.name, sample.kernel_values, eta, changes[:, 0], parameters, sample.origin
            ),
            np.array([remainders[each] for each in dispersions]),
        )


@cache
def _stencil(size: int) -> tuple[Doubles, Doubles, Doubles]:
    """(point, argument) changes, the first of them none, and the weights of a function's values.

    Those give its gradient, as (argument, point), and minus its Hessian.
    """
    steps, pairs = np.eye(size), list(combinations(range(size), 2))
    forward = np.array([*steps, *(steps[a] + steps[b] for a, b in pairs)])
    changes = _DIFFERENCE * np.vstack([np.zeros(size), forward, -forward])
    middle, others = np.split(np.eye(len(changes)), [1])
    above, below = np.split(others, 2)
    along = 2 * middle - above - below
    bends = steps[..., None] * along[:size]
    for both, (a, b) in zip(along[size:], pairs, strict=True):
        bends[a, b] = bends[b, a] = (both - along[a] - along[b]) / 2
    return changes, (above - below)[:size] / (2 * _DIFFERENCE), bends / _DIFFERENCE**2
