"""The distribution of a network given its nodes' positions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike, TensorVariable

from pymc_hdplpcm.families import FAMILIES
from pymc_hdplpcm.model.symbolic import RandomGraph, Rng, Size, require_single, tensor
from pymc_hdplpcm.spec.specification import require_choice
from pymc_hdplpcm.terms.reciprocity import lift

_NO_DYAD, _UNOBSERVED, _OBSERVED = range(3)


def distance(gaps: TensorVariable) -> TensorVariable:
    """The length along the last axis, with a gradient of 0 and not NaN where it is zero."""
    return pt.sqrt((gaps**2).sum(axis=-1) + 1e-200)


def _without_persistence(positions: TensorVariable, intercept: TensorVariable) -> TensorVariable:
    return intercept - distance(positions[:, :, None] - positions[:, None])


class _Law(NamedTuple):
    family: str
    directed: bool
    is_paired: bool


class LatentDistanceNetworkRV(SymbolicRandomVariable):
    name = "latent_distance_network"
    extended_signature = "[rng],[size],(t,n,p),(a,b,c),(),(),(),(),(),(t,n,n)->[rng],(t,n,n)"
    _print_name = ("LatentDistanceNetwork", "\\operatorname{LatentDistanceNetwork}")

    def __init__(self, *args: Any, law: _Law, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.law = law

    def rebuild_rv(self, *args: Any, **kwargs: Any) -> TensorVariable:
        return self.rv_op(*args, law=self.law, **kwargs)

    @classmethod
    def rv_op(
        cls, *parameters: TensorVariable, law: _Law, size: Size = None, rng: Rng = None
    ) -> TensorVariable:
        require_single(size, "LatentDistanceNetwork")
        positions, intercept, persistence, reciprocity, *own, status = parameters
        family = FAMILIES[law.family]

        def snapshot(
            eta: TensorVariable,
            status: TensorVariable,
            carried: TensorVariable,
            rng: Rng,
            *others: TensorVariable,
        ) -> tuple[Variable, ...]:
            draw, (persistence, reciprocity, *own) = RandomGraph(rng), others
            eta = eta + persistence * carried
            if law.is_paired:  # each pair's first tie by itself, and the second given the first
                alone = eta + lift(pt, eta.T, reciprocity)
                first = pt.triu(family.symbolic_draw(pt, draw, alone, *own), 1)
                second = family.symbolic_draw(pt, draw, eta + reciprocity * first.T, *own)
                ties = (first + pt.tril(second, -1)).astype(family.dtype)
            else:
                ties = family.symbolic_draw(pt, draw, eta, *own)
            ties = pt.switch(pt.eq(status, _NO_DYAD), pt.zeros_like(ties), ties)
            if not law.directed:
                ties = pt.triu(ties) + pt.triu(ties).T
            carried = family.carry_over(ties) * pt.eq(status, _OBSERVED)
            return ties, carried.astype("float64"), draw.rng

        draw, eta = RandomGraph(rng), _without_persistence(positions, intercept)
        ties, _, draw.rng = pytensor.scan(
            snapshot,
            sequences=[eta, status],
            outputs_info=[None, pt.zeros_like(eta[0]), draw.first],
            non_sequences=[persistence, reciprocity, *own],
            return_updates=False,
        )
        return draw.finish(lambda **graph: cls(law=law, **graph), size, parameters, ties)


class LatentDistanceNetwork(Distribution):
    """A network (time, node, node) whose dyads have the linear predictor

        η = intercept − distance + persistence · the tie in the snapshot before.

    The log density has one entry for each observed dyad, in the order of time, source and target.
    An undirected dyad stands once, and with `reciprocity` so do the two directions of a pair.

    Parameters
    ----------
    positions
        (time, node, dim).
    intercept
        A number, or an array that broadcasts to (time, node, node) and holds further terms.
    family
        "bernoulli" (logit link), "poisson" or "negative_binomial" (log link), "normal", or
        "hurdle_lognormal" (logit link for the tie).
    reciprocity
        For directed binary ties: a pair's law is then ∝ exp(yη + y'η' + reciprocity · y y').
    dispersion
        The negative binomial's shape, or the standard deviation of a weight or of its logarithm.
    weight_intercept, weight_slope
        Under "hurdle_lognormal", a tie's log weight has the mean intercept + slope · η.
    present
        A (time, node) mask. The dyads of an absent node are drawn as 0 and are not in `logp`.
    is_observed
        A (time, node, node) mask. Other dyads are drawn, but `logp` ignores their values, and
        they carry nothing over to the next snapshot.

    Examples
    --------
    >>> positions = np.array([[[0.0], [0.0], [100.0]]])
    >>> ties = hdp.LatentDistanceNetwork.dist(positions, intercept=50.0)
    >>> pm.draw(ties, random_seed=0)[0].astype(int).tolist()
    [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    """

    rv_type = LatentDistanceNetworkRV

    @classmethod
    def rv_op(cls, *parameters: TensorVariable, **kwargs: Any) -> TensorVariable:
        return LatentDistanceNetworkRV.rv_op(*parameters, **kwargs)

    @classmethod
    def dist(
        cls,
        positions: TensorLike,
        intercept: TensorLike,
        *,
        family: str = "bernoulli",
        directed: bool = False,
        persistence: TensorLike = 0.0,
        reciprocity: TensorLike | None = None,
        dispersion: TensorLike = 1.0,
        weight_intercept: TensorLike = 0.0,
        weight_slope: TensorLike = 0.0,
        present: TensorLike = 1,
        is_observed: TensorLike = 1,
        **kwargs: Any,
    ) -> TensorVariable:
        require_choice("family", family, tuple(FAMILIES))
        law = _Law(family, bool(directed), reciprocity is not None)
        if law.is_paired and not (directed and FAMILIES[family].is_binary):
            raise ValueError("`reciprocity` needs `directed=True` and `family='bernoulli'`.")
        positions = tensor(positions, "positions", 3)
        n_times, n_nodes = positions.shape[0], positions.shape[1]
        here = pt.broadcast_to(pt.as_tensor_variable(present).astype("bool"), (n_times, n_nodes))
        is_dyad = here[:, :, None] & here[:, None] & pt.eq(pt.eye(n_nodes), 0)
        status = pt.switch(is_dyad, pt.switch(is_observed, _OBSERVED, _UNOBSERVED), _NO_DYAD)
        parameters = [
            positions,
            tensor(pt.atleast_3d(pt.as_tensor_variable(intercept)), "intercept", 3),
            tensor(persistence, "persistence", 0),
            tensor(0.0 if reciprocity is None else reciprocity, "reciprocity", 0),
            tensor(dispersion, "dispersion", 0),
            tensor(weight_intercept, "weight_intercept", 0),
            tensor(weight_slope, "weight_slope", 0),
            tensor(status, "is_observed", 3, "int8"),
        ]
        kwargs.pop("shape", None)  # it follows from the positions
        return super().dist(parameters, law=law, **kwargs)


@pm.distributions.distribution._support_point.register(LatentDistanceNetworkRV)
def _support_point(
    op: LatentDistanceNetworkRV, rv: TensorVariable, *inputs: TensorVariable
) -> TensorVariable:
    return pt.zeros_like(inputs[-1], dtype=rv.dtype)


@pm.logprob.abstract._logprob.register(LatentDistanceNetworkRV)
def _logp(
    op: LatentDistanceNetworkRV,
    values: Sequence[TensorVariable],
    *inputs: TensorVariable,
    **_: object,
) -> TensorVariable:
    positions, intercept, persistence, reciprocity, *own, status = inputs[2:]
    family, is_observed = FAMILIES[op.law.family], pt.eq(status, _OBSERVED)
    value = pt.switch(is_observed, values[0].astype("float64"), 0.0)
    carried = pt.concatenate([pt.zeros_like(value[:1]), family.carry_over(value[:-1])])
    eta = _without_persistence(positions, intercept) + persistence * carried
    if op.law.is_paired:
        places = pt.flatnonzero(pt.triu((is_observed | is_observed.mT) * 1))
        (out, back), (tie, reverse), (is_out, is_back) = (
            (x.ravel()[places], x.mT.ravel()[places]) for x in (eta, value, is_observed)
        )
        given = pt.switch(is_out, reciprocity * tie, lift(pt, out, reciprocity))
        first = family.symbolic_logp(pt, tie, out + lift(pt, back, reciprocity), *own)
        logp = is_out * first + is_back * family.symbolic_logp(pt, reverse, back + given, *own)
    else:
        places = pt.flatnonzero(is_observed if op.law.directed else pt.triu(is_observed * 1))
        logp = family.symbolic_logp(pt, value.ravel()[places], eta.ravel()[places], *own)
    return check_parameters(logp, own[0] > 0, msg="dispersion > 0")
