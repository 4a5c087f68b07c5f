"""The law of some dyads under one draw. With reciprocity, η alone does not give it."""

from collections.abc import Mapping

import numpy as np

from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.spec.dyads import (
    Floats,
    Ints,
    dyads_above,
    is_unobserved,
    previous_values,
    values_at,
)
from pymc_hdplpcm.spec.specification import ModelSpec
from pymc_hdplpcm.terms.reciprocity import lift

Draw = Mapping[str, Floats]


class FittedDyads:
    """Dyads of the fitted snapshots, each given the observed snapshot before and its reverse.

    With `replicate`, an observed dyad is not given its reverse: both are taken to be drawn anew.
    """

    def __init__(self, spec: ModelSpec, dyads: Dyads, replicate: bool = False) -> None:
        self._spec, self._dyads, network = spec, dyads, spec.observed
        self._previous = self._before(dyads)
        if spec.reciprocity:
            self._reverse = reverse = Dyads(dyads.time, dyads.target, dyads.source)
            self._reverse_previous = self._before(reverse)
            self._returned = values_at(network, reverse)
            self._is_known = ~is_unobserved(network, reverse)
            if replicate:
                self._is_known &= is_unobserved(network, dyads)

    def predictor(self, draw: Draw) -> Floats:
        """What to give the family for their law."""
        eta = self._spec.linear_predictor(draw, *self._dyads, self._previous)
        if not self._spec.reciprocity:
            return eta
        back = self._spec.linear_predictor(draw, *self._reverse, self._reverse_previous)
        mutual = draw["reciprocity"]
        return eta + np.where(self._is_known, mutual * self._returned, lift(np, back, mutual))

    def _before(self, dyads: Dyads) -> Floats | float:
        return previous_values(self._spec.observed, dyads) if self._spec.persistence else 0.0


def both_ways(source: Ints, target: Ints) -> tuple[Ints, Ints]:
    """These dyads and then their reverses: the order that reciprocity needs in what follows."""
    return np.append(source, target), np.append(target, source)


def marginal(spec: ModelSpec, draw: Draw, eta: Floats) -> Floats:
    """What to give the family for the law of each dyad by itself."""
    if not spec.reciprocity:
        return eta
    return eta + lift(np, np.roll(eta, eta.size // 2), draw["reciprocity"])


def simulate(spec: ModelSpec, draw: Draw, eta: Floats, rng: np.random.Generator) -> Floats:
    """The dyads' values, from their joint law."""
    parameters = spec.family.parameters_in(draw)
    if not spec.reciprocity:
        return spec.family.draw(rng, eta, *parameters)
    (out, back), mutual = np.split(eta, 2), draw["reciprocity"]
    first = spec.family.draw(rng, out + lift(np, back, mutual), *parameters)
    return np.append(first, spec.family.draw(rng, back + mutual * first, *parameters))


def tie_strengths(spec: ModelSpec) -> tuple[Dyads, Floats]:
    """The dyads that bind their ends, each with its value above the origin of the family's η.

    That is any tie with its weight, but for real values, where it is the excess over their mean.
    """
    origin = spec.family.scale(spec.observed)[0]
    dyads = dyads_above(spec.observed, origin)
    return dyads, values_at(spec.observed, dyads) - origin
