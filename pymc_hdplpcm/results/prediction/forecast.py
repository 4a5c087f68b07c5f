"""Running each draw's dynamics past the last snapshot."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.results.draws import Draw, Draws, Ints
from pymc_hdplpcm.results.partition.estimate import Estimate
from pymc_hdplpcm.results.partition.level import Groups, Level
from pymc_hdplpcm.results.partition.transitions import counted_moves, prior_weights
from pymc_hdplpcm.results.prediction.ties import outcome, pair_blocks
from pymc_hdplpcm.results.room import require_room, require_room_for_pairs
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.dyads import values_at
from pymc_hdplpcm.spec.gaps import over_gaps, positive_gaps, with_memory
from pymc_hdplpcm.spec.specification import require_count
from pymc_hdplpcm.spec.ties import both_ways, marginal, simulate


def future_gaps(spec: ModelSpec, steps: int, gaps: Sequence[float] | None) -> Floats:
    """The length of each future step, in usual steps."""
    require_count("steps", steps, 1)
    lengths = np.ones(steps) if gaps is None else positive_gaps("gaps", gaps, steps)
    if spec.clustering == "finite" and (lengths != 1).any():
        raise ValueError(
            "A fit with `clustering='finite'` has one transition matrix for all steps. Leave "
            "`gaps` out."
        )
    return lengths


def future_times(network: DynamicNetwork, gaps: Floats) -> list[Hashable]:
    """Evenly spaced numbers and dates are continued; other names go on as "+1", "+2", ..."""
    if (gaps != 1).any():
        return [f"+{ahead:.15g}" for ahead in gaps.cumsum()]
    steps = len(gaps)
    times, ahead = pd.Index(network.times, tupleize_cols=False), range(1, steps + 1)
    if isinstance(times, pd.DatetimeIndex) and (rule := pd.DatetimeIndex(times, freq="infer").freq):
        return list(pd.date_range(times[-1], periods=steps + 1, freq=rule)[1:])
    if times.dtype.kind in "iufM" and len(usual := (times[1:] - times[:-1]).unique()) == 1:
        return [times[-1] + usual[0] * step for step in ahead]
    if times.dtype.kind in "iu" and len(times) == 1:
        return [times[-1] + step for step in ahead]
    return [f"+{step}" for step in ahead]


def forecast_means(
    draws: Draws, indices: Ints, gaps: Floats, nodes: Ints, weights: bool, rng: np.random.Generator
) -> Floats:
    """(step, node, node): tie probabilities or expected weights, over one future a draw."""
    directed, steps = draws.spec.network.directed, len(gaps)
    require_room_for_pairs(steps, len(nodes))
    seeds = rng.integers(2**63, size=len(indices))
    means = np.zeros((steps, len(nodes), len(nodes)))
    for rows, columns in _blocks(draws.spec, nodes):
        source, target = nodes[rows], nodes[columns]
        last = _last_values(draws, source, target)
        total = np.zeros((steps, rows.size))
        for draw, seed in zip(draws.each(indices), seeds, strict=True):
            # The seed gives every block the same future, which then need not be stored.
            _extend(draw, gaps, np.random.default_rng(seed))
            for step, (eta, _) in enumerate(_unfold(draw, source, target, last, rng, False)):
                total[step] += outcome(draw, marginal(draws.spec, draw, eta), weights)
        means[:, rows, columns] = total / len(indices)
        if not directed:
            means[:, columns, rows] = total / len(indices)
    return means


def simulate_future(draws: Draws, gaps: Floats, rng: np.random.Generator) -> DynamicNetwork:
    """One network of the next snapshots, from one random draw."""
    network = draws.spec.network
    draw = Draw(draws, int(rng.integers(len(draws))))
    _extend(draw, gaps, rng)
    dyads, weights = [], []
    for source, target in _blocks(draws.spec, np.arange(network.n_nodes)):
        last = _last_values(draws, source, target)
        for step, (_, values) in enumerate(_unfold(draw, source, target, last, rng, True)):
            tied = np.flatnonzero(values)
            dyads.append(np.stack([np.full(tied.size, step), source[tied], target[tied]]))
            weights.append(values[tied])
    return DynamicNetwork.from_dyads(
        Dyads(*np.concatenate(dyads, axis=1)),
        np.concatenate(weights),
        nodes=network.nodes,
        times=future_times(network, gaps),
        directed=network.directed,
        attributes=network.attributes,
    )


def forecast_membership(level: Level, estimate: Estimate, rows: Ints, gaps: Floats) -> Floats:
    """(step, node, community), with a last column for communities that the estimate lacks.

    New transition matrices are independent given a draw, so their mean gives the exact average.
    `rows` selects among the draws of the level.
    """
    draws, other = level.draws, level.count
    n_nodes, steps = draws.spec.network.n_nodes, len(gaps)
    what = f"The forecast of {n_nodes:,} nodes in {other:,} {level.dim}s"
    require_room((2 * steps + 1) * n_nodes * other, what, "Use fewer `steps`, or `blocs()[-1]`.")
    shares = np.zeros((steps, n_nodes, other + 1))
    of_group = level.overlap(estimate.labels).largest()
    held = np.minimum(estimate.group_of_component[-1], len(of_group))
    lasting = np.append(of_group, other)[held][estimate.permutations]
    nodes = np.flatnonzero(level.labels[-1] >= 0)
    blocs = level.matched(len(level.labels) - 1, nodes) if level.parts_groups else None
    for row, draw in zip(rows, draws.each(level.indices[rows]), strict=True):
        # A label that the last snapshot does not match may still stand for an earlier community.
        names, earlier = level.matches[row, -1], lasting[draw.index]
        if isinstance(level, Groups):
            earlier[np.isin(earlier, names)] = other
        reached = np.eye(other + 1)[np.where(names == other, earlier, names)]
        labels, own = draws.labels[draw.index, -1], None
        if blocs is not None:
            reached, own = _shares_within_groups(labels, nodes, blocs[row], reached)
        for step, gap in enumerate(gaps):
            # These matrices are all powers of one, so their order does not matter.
            chances = _mean_transitions(draw, gap)
            reached = chances @ reached
            shares[step] += reached[labels]
            if own is not None:
                own *= np.diagonal(chances)[labels, None]
                shares[step] += own
    return shares / len(rows)


def _shares_within_groups(
    labels: Ints, nodes: Ints, blocs: Ints, if_empty: Floats
) -> tuple[Floats, Floats]:
    """(group, bloc): the shares of its last members. And (node, bloc): its own bloc, less those.

    Who enters a group may come to any of its blocs, and who stays keeps one. `blocs` are those of
    the present `nodes`.
    """
    own, members = np.zeros((len(labels), if_empty.shape[1])), np.zeros(if_empty.shape)
    own[nodes, blocs] = 1
    np.add.at(members, labels, own)
    sizes = members.sum(axis=1, keepdims=True)
    shares = np.where(sizes > 0, members / np.maximum(sizes, 1), if_empty)
    own[nodes] -= shares[labels[nodes]]
    return shares, own


def _blocks(spec: ModelSpec, nodes: Ints) -> Iterator[tuple[Ints, Ints]]:
    """`pair_blocks`, with the two directions of a pair together where they have a joint law."""
    if spec.reciprocity:
        return (both_ways(*block) for block in pair_blocks(nodes, directed=False))
    return pair_blocks(nodes, spec.network.directed)


def _last_values(draws: Draws, source: Ints, target: Ints) -> Floats | float:
    if not draws.spec.persistence:
        return 0.0
    last = np.full(source.size, draws.spec.network.n_times - 1)
    return values_at(draws.spec.observed, Dyads(last, source, target))


def _unfold(
    draw: Draw,
    source: Ints,
    target: Ints,
    values: Floats | float,
    rng: np.random.Generator,
    wanted: bool,
) -> Iterator[tuple[Floats, Any]]:
    """The predictor of each future snapshot, and its values if they are wanted or carry over."""
    spec, end = draw.draws.spec, len(draw["positions"])
    for t in range(spec.network.n_times, end):
        eta = spec.linear_predictor(draw, t, source, target, values)
        if wanted or (spec.persistence and t + 1 < end):
            values = simulate(spec, draw, eta, rng)
        yield eta, values


def _extend(draw: Draw, gaps: Floats, rng: np.random.Generator) -> None:
    """Append a snapshot for each gap to the draw's positions and terms."""
    spec = draw.draws.spec
    positions, labels = list(draw["positions"]), draw.draws.labels[draw.index, -1]
    for gap in gaps:
        noise, before = rng.normal(size=positions[-1].shape), labels
        if spec.clustering == "none":
            positions.append(positions[-1] + np.sqrt(draw["step_var"] * gap) * noise)
            continue
        chances = _new_transitions(draw, gap, rng)
        # Row g spans g to g + 1 of one line, so that no (node, group) array is needed.
        line = (chances / chances.sum(axis=1, keepdims=True, dtype=float)).cumsum()
        places = np.searchsorted(line, labels + rng.random(len(labels)))
        labels = np.clip(places - len(chances) * labels.astype(int), 0, len(chances) - 1)
        if spec.memory:
            blend, factor = with_memory(np, draw["memory"], (labels == before)[:, None], gap)
        else:
            blend, factor = over_gaps(np, draw["blend"], gap)
        centre = blend * draw["group_mean"][labels] + (1 - blend) * positions[-1]
        positions.append(centre + np.sqrt(draw["group_var"][labels, None] * factor) * noise)
    draw["positions"] = np.array(positions)
    for term in spec.terms:
        term.extend(draw, len(gaps), rng)


def _concentrations(draw: Draw, gap: float) -> Floats | None:
    """The Dirichlet law of the next transition matrix, or None if the draw holds the matrix."""
    spec = draw.draws.spec
    if spec.clustering != "hdp" and "transitions" in draw.draws:
        return None
    base, stay = prior_weights(draw, gap)
    weights = base + stay * np.eye(spec.max_groups)
    if spec.clustering != "hdp":
        moves = counted_moves(draw, 0)
        weights[moves.rows, moves.columns] += moves.values
    return np.maximum(weights, 1e-300)


def _mean_transitions(draw: Draw, gap: float) -> Floats:
    if draw.draws.spec.clustering == "none":
        return np.ones((1, 1))
    weights = _concentrations(draw, gap)
    return draw["transitions"] if weights is None else weights / weights.sum(axis=1, keepdims=True)


def _new_transitions(draw: Draw, gap: float, rng: np.random.Generator) -> Floats:
    if (weights := _concentrations(draw, gap)) is None:
        return draw["transitions"]
    # Gamma variates in logs: with tiny shapes they underflow.
    logs = np.log(rng.gamma(weights + 1)) - rng.exponential(size=weights.shape) / weights
    return softmax(logs, axis=1)
