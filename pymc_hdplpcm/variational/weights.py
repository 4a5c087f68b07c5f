"""The prior of the labels, with the transitions integrated out and the rest as points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import digamma, gammaln

from pymc_hdplpcm.kernels.factors import Doubles, LabelPrior
from pymc_hdplpcm.spec import ModelSpec


class Weights:
    """β and the concentrations, by EM over the tables of the Chinese restaurant franchise."""

    def __init__(self, spec: ModelSpec, held: Mapping[str, Any], count: int) -> None:
        self.priors, self.held, self.max_groups = spec.priors, held, spec.max_groups
        self.n_times = spec.network.n_times
        self.weights = np.full(count, 1 / count)
        usual = {"gamma": 1.0, "alpha0": 5.0, "alpha_kappa": 20.0, "rho": 0.8}
        self.values = {name: float(held.get(name, value)) for name, value in usual.items()}

    def uncounted(self) -> LabelPrior:
        count = len(self.weights)
        sizes = np.zeros((self.n_times, count))
        moves = np.zeros((self.n_times - 1, count, count), np.float32)
        return self.with_counts(sizes, moves)

    def with_counts(self, sizes: Doubles, moves: Any) -> LabelPrior:
        total, rho = self.values["alpha_kappa"], self.values["rho"]
        first = self.values["alpha0"]
        return LabelPrior(self.weights, first, total * (1 - rho), total * rho, sizes, moves)

    def update(self, counted: LabelPrior) -> LabelPrior:
        """The prior at the new values, with the same counts."""
        priors, values, count = self.priors, self.values, len(self.weights)
        first_tables = _tables(values["alpha0"] * self.weights, counted.sizes[0])
        after, stays, pseudo_counts, moves = _made_moves(counted)
        tables = _tables(pseudo_counts, moves)
        sticky = tables * stays * counted.stickiness / pseudo_counts
        dishes = first_tables + np.bincount(after, tables - sticky, count)
        even = values["gamma"] / self.max_groups

        def mode(prior: tuple[float, float], tables: float, now: float, customers: Any) -> float:
            rate = np.sum(digamma(now + customers) - digamma(now))
            return float((prior[0] + tables) / (prior[1] + rate))

        found = {
            "gamma": mode(priors.gamma, _tables(even, dishes).sum(), values["gamma"], dishes.sum()),
            "alpha0": mode(
                priors.alpha0, first_tables.sum(), values["alpha0"], counted.sizes[0].sum()
            ),
            "alpha_kappa": mode(
                priors.alpha_kappa, tables.sum(), values["alpha_kappa"], counted.sizes[:-1]
            ),
            "rho": float((priors.rho[0] + sticky.sum()) / (sum(priors.rho) + tables.sum())),
        }
        self.weights = (even + dishes) / (values["gamma"] + dishes.sum())
        values.update({name: value for name, value in found.items() if name not in self.held})
        return self.with_counts(counted.sizes, counted.moves)


def expected_log_prior(prior: LabelPrior) -> float:
    """E log p(labels), with each count taken at the two whole numbers around its expectation."""
    _, _, pseudo_counts, moves = _made_moves(prior)
    first, total = prior.first_concentration, prior.concentration + prior.stickiness
    gains = _rising(first * prior.weights, prior.sizes[0]) + _rising(pseudo_counts, moves)
    return gains - _rising(first, prior.sizes[0].sum()) - _rising(total, prior.sizes[:-1])


def loss_at_concentration(prior: LabelPrior, total: float) -> float:
    """What the labels' log prior would lose if α + κ were `total`, with the best ρ."""
    others = (
        prior._replace(concentration=total * leaving, stickiness=total * (1 - leaving))
        for leaving in np.geomspace(1e-4, 0.9, 30)
    )
    return expected_log_prior(prior) - max(map(expected_log_prior, others))


def _made_moves(prior: LabelPrior) -> tuple[Any, Any, Doubles, Doubles]:
    """Of each move that is expected at all: its end, if it stays, its prior count and its count."""
    count, made = len(prior.weights), np.flatnonzero(prior.moves > 0)
    after = made % count
    stays = made // count % count == after
    pseudo_counts = prior.concentration * prior.weights[after] + prior.stickiness * stays
    return after, stays, pseudo_counts, prior.moves.ravel()[made].astype(float)


def _rising(base: Any, count: Any) -> float:
    """The sum of the logs of the rising factorials."""
    whole = np.floor(count)
    return float(
        np.sum(gammaln(base + whole) - gammaln(base) + (count - whole) * np.log(base + whole))
    )


def _tables(base: Any, count: Doubles) -> Doubles:
    whole = np.floor(count)
    return base * (digamma(base + whole) - digamma(base) + (count - whole) / (base + whole))
