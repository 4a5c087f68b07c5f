"""The distributions of the nodes' label paths and of their positions."""

import math
from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous, Discrete
from pytensor.graph.basic import Apply, Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.basic import NormalRV, UniformRV

from pymc_hdplpcm.model.symbolic import (
    RandomGraph,
    Rng,
    Shape,
    ShapedRV,
    Size,
    require_single,
    tensor,
    unroll,
)
from pymc_hdplpcm.spec.gaps import over_gaps, with_memory


def _choose(weights: TensorVariable, uniform: TensorVariable) -> TensorVariable:
    cumulative = pt.cumsum(weights, axis=-1)
    return (cumulative[..., :-1] < uniform[:, None] * cumulative[..., -1:]).sum(axis=-1)


class LabelChainRV(ShapedRV):
    name = "label_chain"
    extended_signature = "[rng],[size],(k),(s,k,k),()->[rng],(t,n)"
    _print_name = ("LabelChain", "\\operatorname{LabelChain}")

    def shape_from(self, node: Apply, shapes: Sequence[Shape]) -> tuple[Variable, ...]:
        return shapes[3][0] + 1, node.inputs[4]

    @classmethod
    def rv_op(
        cls,
        initial: TensorVariable,
        transitions: TensorVariable,
        n_nodes: TensorVariable,
        *,
        size: Size = None,
        rng: Rng = None,
    ) -> TensorVariable:
        require_single(size, "LabelChain")
        draw, n_steps = RandomGraph(rng), transitions.shape[0]
        # One step too many, since a scan cannot take none.
        uniform = draw(UniformRV(), 0.0, 1.0, size=(n_steps + 2, n_nodes))
        spare = pt.ones((1, initial.shape[0], initial.shape[0]))
        labels = unroll(
            lambda matrix, u, before: _choose(matrix[before], u),
            _choose(initial, uniform[0]),
            [pt.concatenate([transitions, spare]), uniform[1:]],
        )
        return draw.finish(cls, size, [initial, transitions, n_nodes], labels[:-1])


class LabelChain(Discrete):
    """Each node's group over time, as independent Markov chains: an array (time, node).

    Parameters
    ----------
    initial_weights
        The probability of each group in the first snapshot.
    transitions
        (step, group, next group): one matrix for each step from a snapshot to the next.
    n_nodes
        The number of chains.

    Examples
    --------
    >>> swap = np.array([[[0.0, 1.0], [1.0, 0.0]]])
    >>> pm.draw(hdp.LabelChain.dist([1.0, 0.0], swap, n_nodes=3)).tolist()
    [[0, 0, 0], [1, 1, 1]]
    """

    rv_type = LabelChainRV
    rv_op = LabelChainRV.rv_op

    @classmethod
    def dist(
        cls,
        initial_weights: TensorLike,
        transitions: TensorLike,
        n_nodes: TensorLike,
        **kwargs: Any,
    ) -> TensorVariable:
        parameters = [
            tensor(initial_weights, "initial_weights", 1),
            tensor(transitions, "transitions", 3),
            tensor(n_nodes, "n_nodes", 0, "int64"),
        ]
        return super().dist(parameters, **kwargs)

    def support_point(rv: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        initial, transitions, n_nodes = parameters[-3:]
        # In turn over the groups, so that a start of one group is seen as the user's choice.
        return pt.tile(pt.arange(n_nodes) % initial.shape[0], (transitions.shape[0] + 1, 1))

    def logp(
        value: TensorVariable,
        initial: TensorVariable,
        transitions: TensorVariable,
        n_nodes: TensorVariable,
    ) -> TensorVariable:
        labels = pt.clip(value, 0, initial.shape[0] - 1)
        steps = pt.arange(transitions.shape[0])[:, None]
        logp = pt.log(initial[labels[0]]).sum()
        logp += pt.log(transitions[steps, labels[:-1], labels[1:]]).sum()
        return check_parameters(
            pt.switch(pt.all(pt.eq(labels, value)), logp, -math.inf),
            pt.abs(initial.sum() - 1) < 1e-6,
            pt.abs(transitions.sum(axis=-1) - 1) < 1e-6,
            msg="weights sum to 1",
        )


class GroupedPositionsRV(ShapedRV):
    name = "grouped_positions"
    extended_signature = "[rng],[size],(t,n),(k,p),(k),(t,n),(t,n)->[rng],(t,n,p)"
    _print_name = ("GroupedPositions", "\\operatorname{GroupedPositions}")

    def shape_from(self, node: Apply, shapes: Sequence[Shape]) -> tuple[Variable, ...]:
        return *shapes[2], shapes[3][1]

    @classmethod
    def rv_op(
        cls,
        labels: TensorVariable,
        mean: TensorVariable,
        var: TensorVariable,
        blend: TensorVariable,
        factor: TensorVariable,
        *,
        size: Size = None,
        rng: Rng = None,
    ) -> TensorVariable:
        """`blend` and the `factor` on the variance are by cell; the first blends are spares."""
        require_single(size, "GroupedPositions")
        draw, means = RandomGraph(rng), mean[labels]
        sd = pt.sqrt(var[labels] * factor)
        noise = draw(NormalRV(), pt.zeros_like(means), sd[..., None])
        positions = unroll(
            lambda innovation, blend, before: innovation + (1 - blend[:, None]) * before,
            means[0] + noise[0],
            # The last step is a spare.
            [pt.roll(blend[..., None] * means + noise, -1, axis=0), pt.roll(blend, -1, axis=0)],
        )
        return draw.finish(cls, size, [labels, mean, var, blend, factor], positions[:-1])


class GroupedPositions(Continuous):
    """Positions (time, node, dim) that are drawn toward the mean of the node's group.

    The first is N(μ, σ²), and each later one N(λμ + (1 − λ) · the one before, σ²). With
    `memory`, a position is μ plus a deviation N(0, σ²), which has the correlation φ with the one
    before if the node stays in its group, and none otherwise.

    Parameters
    ----------
    labels
        (time, node): each node's group.
    group_mean, group_var
        μ (group, dim) and σ² (group,).
    blend
        λ, from 0 (a random walk) to 1 (no memory).
    memory
        φ, from 0 to 1, in place of `blend`.
    gaps
        The length of each step, if they differ. One of length d is like d steps in one group.

    Examples
    --------
    >>> labels, means = np.array([[0], [1]]), np.array([[4.0], [8.0]])
    >>> path = hdp.GroupedPositions.dist(labels, means, np.full(2, 1e-6), blend=0.75)
    >>> pm.draw(path, random_seed=0).round(1).ravel().tolist()
    [4.0, 7.0]
    """

    rv_type = GroupedPositionsRV
    rv_op = GroupedPositionsRV.rv_op

    @classmethod
    def dist(
        cls,
        labels: TensorLike,
        group_mean: TensorLike,
        group_var: TensorLike,
        blend: TensorLike | None = None,
        gaps: TensorLike | None = None,
        *,
        memory: TensorLike | None = None,
        **kwargs: Any,
    ) -> TensorVariable:
        if (blend is None) == (memory is None):
            raise ValueError("GroupedPositions needs either `blend` or `memory`, and not both.")
        labels = tensor(labels, "labels", 2, "int64")
        ones = pt.ones(labels.shape, dtype="float64")
        lengths = ones[:, :1]
        if gaps is not None:
            lengths = pt.concatenate([lengths[:1], tensor(gaps, "gaps", 1)[:, None]])
        if memory is not None:
            stays = pt.concatenate([0 * ones[:1], pt.eq(labels[1:], labels[:-1])])
            blends, factors = with_memory(pt, tensor(memory, "memory", 0), stays, lengths)
        else:
            assert blend is not None
            blends, factors = tensor(blend, "blend", 0) * ones, ones
            if gaps is not None:
                blends, factors = over_gaps(pt, blends, lengths * ones)
        parameters = [
            labels,
            tensor(group_mean, "group_mean", 2),
            tensor(group_var, "group_var", 1),
            blends,
            factors,
        ]
        return super().dist(parameters, **kwargs)

    def support_point(rv: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        labels, mean = parameters[-5:-3]
        return pt.zeros((*labels.shape, mean.shape[1]), dtype="float64")

    def logp(
        value: TensorVariable,
        labels: TensorVariable,
        mean: TensorVariable,
        var: TensorVariable,
        blend: TensorVariable,
        factor: TensorVariable,
    ) -> TensorVariable:
        labels = pt.clip(labels, 0, var.shape[0] - 1)  # LabelChain gives others a logp of -inf
        means, variances = mean[labels], (var[labels] * factor)[..., None]
        later = blend[1:, :, None]
        expected = pt.concatenate([means[:1], later * means[1:] + (1 - later) * value[:-1]])
        logp = -0.5 * ((value - expected) ** 2 / variances + pt.log(2 * math.pi * variances)).sum()
        return check_parameters(
            logp, var > 0, blend >= 0, blend <= 1, msg="var > 0, 0 <= blend or memory <= 1"
        )
