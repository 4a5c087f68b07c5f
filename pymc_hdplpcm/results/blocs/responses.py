"""What the model of the blocs observes: the dyads' values, under the fit's own family and terms."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pymc_hdplpcm.families import FAMILIES, Family
from pymc_hdplpcm.kernels.densities import log_densities
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.results.draws import Draws
from pymc_hdplpcm.spec.dyads import is_unobserved, previous_values, sample_dyads, values_at
from pymc_hdplpcm.terms import DyadBatch

_DIFFERENCE = 1e-3
_SHIFTS = _DIFFERENCE * np.array([-1, 0, 1])
# In a network with more dyads, those without a tie take the covariates at their means.
_MOST_LISTED = 3_000_000


class Response(NamedTuple):
    """Values that have one law with one η. A hurdle has two: the ties, and their log weights.

    Attributes
    ----------
    read
        Gives the value of any dyads, NaN where there is none, and what the terms add to their η.
    listed, has_zeros
        If `has_zeros`, all dyads but the listed have the value 0, and the terms add nothing.
    """

    network: DynamicNetwork
    family: Family
    dispersion: float
    read: Callable[[Dyads], tuple[Floats, Floats]]
    listed: Dyads
    has_zeros: bool

    def logp(self, value: Floats, eta: Floats) -> Floats:
        return self.family.logp(value, eta, self.dispersion)

    def derivatives(self, value: Floats, eta: Floats) -> Floats:
        """(2, ...): the score and the information, by differences of the family's own density."""
        low, middle, high = log_densities(self.family.name, value, eta, _SHIFTS, [self.dispersion])
        return np.array([(high - low) / 2, (2 * middle - low - high) / _DIFFERENCE]) / _DIFFERENCE


def responses_of(draws: Draws) -> list[Response]:
    """Real values are divided by their standard deviation, so that no η has a unit."""
    spec, network = draws.spec, draws.spec.observed
    terms = [term for term in spec.linear_terms if term.effects and term.name in draws]
    means = {term.name: draws[term.name].mean(axis=0) for term in terms}
    centre = sum((means[term.name] * term.centres).sum() for term in terms)

    def read(dyads: Dyads) -> tuple[Floats, Floats]:
        time, source, target = dyads
        is_seen = network.present[time, source] & network.present[time, target]
        values = np.where(
            is_seen & ~is_unobserved(network, dyads), values_at(network, dyads), np.nan
        )
        added = np.zeros(values.shape) - centre
        if terms:
            batch = DyadBatch(*dyads, spec.family.carry_over(previous_values(network, dyads)))
            added += sum(term.predictor(np, means, batch) for term in terms)
        if "reciprocity" in means:  # each direction given its reverse
            added += means["reciprocity"] * values_at(network, Dyads(time, target, source))
        return values / spec.unit, added / spec.unit

    listed = _listed(network, set(means))
    has_zeros = listed.time.size < network.n_observed + network.unobserved.time.size
    if not spec.family.has_hurdle:
        is_fitted = spec.family.has_dispersion and not spec.family.is_real and "dispersion" in draws
        dispersion = float(draws["dispersion"].mean()) if is_fitted else 1.0
        whole = Response(network, spec.family, dispersion, read, listed, has_zeros)
        return _by_tie_before(whole, means) if spec.family.is_binary else [whole]

    logs = np.log(network.weights) if network.weights.size else np.zeros(1)
    mean, sd = logs.mean(), logs.std() or 1.0
    slope = float(draws["weight_slope"].mean()) if "weight_slope" in draws else 0.0

    def read_tie(dyads: Dyads) -> tuple[Floats, Floats]:
        values, added = read(dyads)
        return np.sign(values), added

    def read_log_weight(dyads: Dyads) -> tuple[Floats, Floats]:
        values, added = read(dyads)
        return (np.log(np.where(values > 0, values, np.nan)) - mean) / sd, slope * added / sd

    return [
        *_by_tie_before(
            Response(network, FAMILIES["bernoulli"], 1.0, read_tie, listed, has_zeros), means
        ),
        Response(network, FAMILIES["normal"], 1.0, read_log_weight, network.ties, False),
    ]


def _by_tie_before(ties: Response, means: dict[str, Floats]) -> list[Response]:
    """With persistence, whether ties form and whether they last are two responses.

    Communities often decide the first and hardly the second, and one shift for both would deny
    them in every snapshot but the first.
    """
    if "persistence" not in means:
        return [ties]

    def read(were_tied: bool, dyads: Dyads) -> tuple[Floats, Floats]:
        values, added = ties.read(dyads)
        is_other = (previous_values(ties.network, dyads) > 0) != were_tied
        return np.where(is_other, np.nan, values), added - were_tied * means["persistence"]

    old = ties.listed.take(previous_values(ties.network, ties.listed) > 0)
    return [
        ties._replace(read=partial(read, False)),
        ties._replace(read=partial(read, True), listed=old, has_zeros=False),
    ]


def _listed(network: DynamicNetwork, terms: set[str]) -> Dyads:
    """The ties, the unobserved dyads, and those to which one of these terms adds something."""
    parts, (time, source, target) = [network.ties, network.unobserved], network.ties
    if "persistence" in terms:
        parts.append(Dyads(time + 1, source, target).take(time + 1 < network.n_times))
    if "reciprocity" in terms:
        parts.append(Dyads(time, target, source))
    if terms - {"persistence", "reciprocity"} and network.n_observed <= _MOST_LISTED:
        parts.append(sample_dyads(network, network.n_observed, np.random.default_rng(0)))
    keys = np.sort(np.concatenate([part.keys(network.n_nodes) for part in parts]))
    time, source, target = dyads = Dyads.from_keys(
        keys[np.diff(keys, prepend=-1) > 0], network.n_nodes
    )
    return dyads.take(network.present[time, source] & network.present[time, target])
