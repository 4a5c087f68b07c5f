"""The network's log-likelihood and its derivatives.

The work comes in parts (block, snapshot, first node, last node + 1) that write to separate places,
so that threads can share them out without changing a digit of the result.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.families import information, score
from pymc_hdplpcm.kernels.jit import FIRST, NO, SECOND, YES, helper, inline, kernel
from pymc_hdplpcm.kernels.lanes import WIDTH, Lanes, if_less, load, splat, store, total
from pymc_hdplpcm.kernels.pairs import is_seen, pair_chances, pair_scores
from pymc_hdplpcm.kernels.rows import (
    SCORE,
    SCRATCH,
    TERMS,
    Row,
    Span,
    add_to_partners,
    directions,
    effect_rows,
    fill_row,
    gaps,
    geometry,
    new_row,
    predictor,
    row_logp,
)
from pymc_hdplpcm.kernels.shapes import Floats, Ints
from pymc_hdplpcm.kernels.state import COEFFICIENT, VALUE, WEIGHT, NetworkArrays, State

LOGP, BY_BASELINE, BY_TERMS = range(3)

Parts = Annotated[Ints, "part, 4"]  # its block, snapshot, first node and end
NodeSlopes = Annotated[Floats, "dims then node effects, padded node"]
TermInformation = Annotated[Floats, "2, coefficient"]


class Sums(NamedTuple):
    """Results by block and snapshot, to be added up."""

    nodes: Annotated[Floats, "block, time, dims then node effects, padded node"]
    totals: Annotated[Floats, "block, time, sum"]  # LOGP, BY_BASELINE, then BY_TERMS + coefficient


@kernel
def add_up_logp(network: NetworkArrays, state: State, parts: Parts, sums: Sums) -> None:
    row = new_row(network, state)
    for part in range(len(parts)):
        block, t, logp = parts[part, 0], parts[part, 1], 0.0
        for i in range(parts[part, 2], parts[part, 3]):
            span = fill_row(network, state, row, t, i, YES)
            logp += row_logp(network, state, row, span)
        sums.totals[block, t, LOGP] = logp


@kernel
def add_up_gradient(network: NetworkArrays, exact: State, parts: Parts, sums: Sums) -> None:
    """The gradient, in single precision: leapfrog steps are exact with any fixed field of force."""
    state = State(np.empty(exact.positions.shape, np.float32), *exact[1:])
    row = new_row(network, state)
    nodes: Any = np.empty(sums.nodes.shape[2:], np.float32)
    for part in range(len(parts)):
        block, t = parts[part, 0], parts[part, 1]
        _copy(exact.positions[t], state.positions[t])
        totals = sums.totals[block, t]
        nodes.fill(0.0)
        totals.fill(0.0)
        for i in range(parts[part, 2], parts[part, 3]):
            span = fill_row(network, state, row, t, i, YES)
            if network.mutual >= 0:
                totals[BY_TERMS + network.mutual] += _score_pairs(network, state, row, span)
            totals[BY_BASELINE] += _spread_over_positions(network, state, row, span, nodes)
            if span.has_offsets:
                _spread_over_terms(network, state, row, span, nodes, totals)
        for k in range(network.snapshot_terms.shape[1]):
            slope = network.snapshot_values[t, k] * totals[BY_BASELINE]
            totals[BY_TERMS + network.snapshot_terms[t, k]] += slope
        _copy(nodes, sums.nodes[block, t])


@inline
def logp_and_slope(
    network: NetworkArrays, state: State, row: Row, t: int, i: int, nodes: NodeSlopes
) -> float:
    """Of one node's dyads. The slope in its position is left in column i; the others are spoilt."""
    span = fill_row(network, state, row, t, i, NO)
    logp = row_logp(network, state, row, span)
    for k in range(len(nodes)):
        nodes[k, i] = 0.0
    if network.mutual >= 0:
        _score_pairs(network, state, row, span)
    _spread_over_positions(network, state, row, span, nodes)
    return logp


@inline
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(source)):
        for m in range(0, source.shape[1], WIDTH):
            store(target, (k, m), load(source, (k, m)))


@helper
def _score_pairs(network: NetworkArrays, state: State, row: Row, span: Span) -> float:
    """Fill the scores of both directions, and return that of their joint coefficient."""
    slopes, mutual = splat(0.0, row.cells), state.coefficients[network.mutual]
    for m in range(0, span.size, WIDTH):
        out, back = directions(row, span, m, geometry(network, state, span, m)[0])
        by_out, by_back, by_mutual = pair_scores(out, back, mutual)
        store(row.cells, (SCORE, 0, m), by_out)
        store(row.cells, (SCORE, 1, m), by_back)
        slopes += by_mutual
    return total(slopes)


@inline
def _slope(row: Row, span: Span, direction: int, m: int, distance: Lanes) -> Lanes:
    eta = predictor(row, span, direction, m, distance)
    slope = score(row.family, load(row.cells, (VALUE, direction, m)), eta)
    slope *= load(row.cells, (WEIGHT, direction, m))
    if span.has_offsets:
        store(row.cells, (SCORE, direction, m), slope)
    return slope


@inline
def _spread_over_positions(
    network: NetworkArrays, state: State, row: Row, span: Span, nodes: NodeSlopes
) -> float:
    """The chain rule through the distances. Returns the sum of the scores."""
    n_dims = state.positions.shape[1]
    slopes = along_x = along_y = splat(0.0, nodes)
    for m in range(0, span.size, WIDTH):
        distance, x, y = geometry(network, state, span, m)
        if network.mutual >= 0:
            slope = load(row.cells, (SCORE, 0, m)) + load(row.cells, (SCORE, 1, m))
        else:
            slope = _slope(row, span, FIRST, m, distance)
            if row.cells.shape[1] > 1:
                slope += _slope(row, span, SECOND, m, distance)
        slopes += slope
        push = slope / (-1e-15 - distance)  # at no distance there is no gap, and so no force
        along_x, along_y = along_x - push * x, along_y - push * y
        add_to_partners(network, span, m, nodes, (0, 0), push * x)
        if n_dims > 1:
            add_to_partners(network, span, m, nodes, (1, 0), push * y)
        if n_dims > 2:
            store(row.cells, (SCRATCH, 0, m), push)
    nodes[0, span.node] += total(along_x)
    if n_dims > 1:
        nodes[1, span.node] += total(along_y)
    for k in range(2, n_dims):
        along = splat(0.0, nodes)
        for m in range(0, span.size, WIDTH):
            force = load(row.cells, (SCRATCH, 0, m)) * gaps(network, state, span, m, k)
            add_to_partners(network, span, m, nodes, (k, 0), force)
            along -= force
        nodes[k, span.node] += total(along)
    return total(slopes)


@inline
def _spread_over_terms(
    network: NetworkArrays,
    state: State,
    row: Row,
    span: Span,
    nodes: NodeSlopes,
    totals: Annotated[Floats, "sum"],
) -> None:
    """The chain rule through node effects and terms."""
    n_dims = state.positions.shape[1]
    for direction in range(row.cells.shape[1]):
        if len(state.node_effects):
            own, other = effect_rows(len(state.node_effects), direction)
            slopes = splat(0.0, nodes)
            for m in range(0, span.size, WIDTH):
                slope = load(row.cells, (SCORE, direction, m))
                add_to_partners(network, span, m, nodes, (n_dims + other, 0), slope)
                slopes += slope
            nodes[n_dims + own, span.node] += total(slopes)
        for term in range(len(network.terms)):
            slopes = splat(0.0, nodes)
            for m in range(0, span.size, WIDTH):
                slope = load(row.cells, (SCORE, direction, m))
                slopes += slope * load(row.cells, (TERMS + term, direction, m))
            totals[BY_TERMS + network.terms[term, COEFFICIENT]] += total(slopes)


@kernel
def fisher_information(
    network: NetworkArrays,
    state: State,
    nodes: Annotated[Floats, "direction, time, node"],
    terms: TermInformation,
) -> None:
    """Add up the information on η, which sets the scales of proposals.

    `nodes` gets each node's sum; `terms` gets the sums over the first direction,
    weighted by each column and by its square.
    """
    row = new_row(network, state)
    cells = row.cells
    for t in range(len(network.present)):
        for i in range(network.n_nodes):
            span = fill_row(network, state, row, t, i, NO)
            for m in range(0, span.size, WIDTH):
                _weigh_dyads(network, state, row, span, m, terms)
                for direction in range(cells.shape[1]):
                    nodes[direction, t, i] += total(load(cells, (SCORE, direction, m)))
                amount = load(cells, (SCORE, 0, m))
                for term in range(len(network.terms)):
                    x, c = load(cells, (TERMS + term, 0, m)), network.terms[term, COEFFICIENT]
                    terms[0, c] += total(amount * x)
                    terms[1, c] += total(amount * x * x)
        for k in range(network.snapshot_terms.shape[1]):
            value, c = network.snapshot_values[t, k], network.snapshot_terms[t, k]
            for i in range(network.n_nodes):
                terms[0, c] += nodes[0, t, i] * value
                terms[1, c] += nodes[0, t, i] * value * value


@inline
def _weigh_dyads(
    network: NetworkArrays, state: State, row: Row, span: Span, m: int, terms: TermInformation
) -> None:
    """Put each dyad's information in place of its score. Joined directions share a covariance."""
    cells, distance = row.cells, geometry(network, state, span, m)[0]
    if network.mutual < 0:
        for direction in range(cells.shape[1]):
            amount = information(row.family, predictor(row, span, direction, m, distance))
            store(cells, (SCORE, direction, m), load(cells, (WEIGHT, direction, m)) * amount)
        return
    out, back = directions(row, span, m, distance)
    first, second, both = pair_chances(out, back, state.coefficients[network.mutual])
    shared = out.weight * back.weight * (both - first * second)
    # Ties that shun each other would otherwise leave next to no information.
    shared = if_less(shared, 0.0, 0.0, shared)
    store(cells, (SCORE, 0, m), out.weight * first * (1.0 - first) + shared)
    store(cells, (SCORE, 1, m), back.weight * second * (1.0 - second) + shared)
    terms[0, network.mutual] += total(is_seen(out, back) * both * (1.0 - first))
    terms[1, network.mutual] += total(is_seen(out, back) * both * (1.0 - both)) / 2
