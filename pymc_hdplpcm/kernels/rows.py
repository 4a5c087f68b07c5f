"""The linear predictor, for the dyads of one node in one snapshot. Every kernel goes through it."""

from typing import Annotated, NamedTuple

import numpy as np
from numba.extending import register_jitable

from pymc_hdplpcm.kernels.families import FamilyConstants, coded_constants, log_density
from pymc_hdplpcm.kernels.jit import FIRST, NO, SECOND, helper, inline
from pymc_hdplpcm.kernels.lanes import (
    WIDTH,
    Lanes,
    absolute,
    first_lanes,
    gather,
    if_less,
    load,
    scatter_add,
    splat,
    sqrt,
    store,
    total,
)
from pymc_hdplpcm.kernels.pairs import Direction, pair_logp
from pymc_hdplpcm.kernels.shapes import Floats, Point
from pymc_hdplpcm.kernels.state import (
    BASELINE,
    COEFFICIENT,
    DISPERSION,
    DYADIC,
    KIND,
    PERSISTENCE,
    PREVIOUS,
    SAME,
    START,
    STRIDE,
    VALUE,
    WEIGHT,
    WEIGHT_INTERCEPT,
    WEIGHT_SLOPE,
    NetworkArrays,
    State,
)

# Planes of `Row.cells`, after VALUE and WEIGHT. Term c is at TERMS + c.
OFFSET, SCORE, SCRATCH, TERMS = range(2, 6)


class Row(NamedTuple):
    """Working space for one node's dyads."""

    cells: Annotated[Floats, "plane, direction, partner"]  # OFFSET is η without the distance
    family: FamilyConstants


class Span(NamedTuple):
    """Which dyads a Row holds."""

    time: int
    node: int
    size: int
    first: int  # of the listed entries
    has_offsets: bool  # if not, every dyad's offset is `baseline`
    baseline: float


@register_jitable
def new_row(network: NetworkArrays, state: State) -> Row:
    """A row in the precision of the state's positions."""
    shape = (TERMS + len(network.terms), network.entries.shape[1], network.present.shape[1])
    intercept, slope = state.scalars[WEIGHT_INTERCEPT], state.scalars[WEIGHT_SLOPE]
    family = coded_constants(
        network.family, network.origin, state.scalars[DISPERSION], intercept, slope
    )
    return Row(np.empty(shape, state.positions.dtype), family)


@inline
def of_partners(
    network: NetworkArrays, span: Span, m: int, array: Floats, index: tuple[int, ...]
) -> Lanes:
    """Partners m, m + 1, ... of a per-node array that begins at `array[index]`."""
    if network.is_sampled:
        return gather(array, index, network.partners, span.first + m)
    return load(array, index[:-1] + (index[-1] + m,))  # noqa: RUF005


@inline
def add_to_partners(
    network: NetworkArrays, span: Span, m: int, array: Floats, index: tuple[int, ...], addend: Lanes
) -> None:
    if network.is_sampled:
        scatter_add(array, index, network.partners, span.first + m, addend)
    else:
        shifted = index[:-1] + (index[-1] + m,)  # noqa: RUF005
        store(array, shifted, load(array, shifted) + addend)


@inline
def fill_row(
    network: NetworkArrays, state: State, row: Row, t: int, i: int, only_earlier: bool
) -> Span:
    """Load the dyads of node i with all partners, or with those before it so as to count once."""
    index = t * network.n_nodes + i
    first = network.starts[index]
    last = network.middles[index] if only_earlier else network.starts[index + 1]
    count = last - first if network.is_sampled else i if only_earlier else network.n_nodes
    has_offsets = len(state.node_effects) + len(network.terms) > 0
    baseline = state.scalars[BASELINE] + network.shifts[t]
    for k in range(network.snapshot_terms.shape[1]):
        baseline += network.snapshot_values[t, k] * state.coefficients[network.snapshot_terms[t, k]]
    span = Span(t, i, count if network.present[t, i] else 0, first, has_offsets, baseline)
    cells, entries = row.cells, network.entries
    for direction in range(cells.shape[1]):
        if network.is_sampled:
            for m in range(0, span.size, WIDTH):
                weight = load(entries, (WEIGHT, direction, first + m))
                store(cells, (WEIGHT, direction, m), first_lanes(weight, count - m))
                store(cells, (VALUE, direction, m), load(entries, (VALUE, direction, first + m)))
        else:
            for m in range(0, span.size, WIDTH):
                present = load(network.present, (t, m))
                store(cells, (WEIGHT, direction, m), first_lanes(present, count - m))
                store(cells, (VALUE, direction, m), 0.0)
            cells[WEIGHT, direction, i] = 0.0
            for entry in range(np.uint64(first), np.uint64(last)):  # unsigned: no wrapping check
                j = np.uint32(network.partners[entry])
                cells[VALUE, direction, j] = entries[VALUE, direction, entry]
                cells[WEIGHT, direction, j] = entries[WEIGHT, direction, entry]
        if len(state.node_effects):
            _add_node_effects(network, state, row, span, direction)
        for term in range(len(network.terms)):
            _add_term(network, state, row, span, last, direction, term)
    return span


@inline
def effect_rows(n_effects: int, direction: int) -> tuple[int, int]:
    """The rows of `node_effects` that a dyad takes from the node and from its partner."""
    return direction, n_effects - 1 - direction


@inline
def _add_node_effects(
    network: NetworkArrays, state: State, row: Row, span: Span, direction: int
) -> None:
    own, other = effect_rows(len(state.node_effects), direction)
    baseline = span.baseline + state.node_effects[own, span.node]
    for m in range(0, span.size, WIDTH):
        effects = of_partners(network, span, m, state.node_effects, (other, 0))
        store(row.cells, (OFFSET, direction, m), baseline + effects)


@inline
def _add_term(
    network: NetworkArrays, state: State, row: Row, span: Span, last: int, direction: int, term: int
) -> None:
    cells, plane, kind = row.cells, TERMS + term, network.terms[term, KIND]
    coefficient = network.terms[term, COEFFICIENT]
    start = network.terms[term, START] + span.time * network.terms[term, STRIDE]
    if kind == DYADIC:
        start += (direction * network.n_nodes + span.node) * network.present.shape[1]
    elif kind == PERSISTENCE:
        for m in range(0, span.size, WIDTH):
            store(cells, (plane, direction, m), 0.0)
        for entry in range(span.first, last):
            m = entry - span.first if network.is_sampled else network.partners[entry]
            cells[plane, direction, m] = network.entries[PREVIOUS, direction, entry]
    for m in range(0, span.size, WIDTH):
        if kind == PERSISTENCE:
            x = splat(load(cells, (plane, direction, m)), network.term_values)
        else:
            x = of_partners(network, span, m, network.term_values, (start,))
            if kind != DYADIC:
                x = absolute(x - network.term_values[start + span.node])
            if kind == SAME:
                x = if_less(0.0, x, 0.0, 1.0)
        x -= network.term_centres[coefficient]
        store(cells, (plane, direction, m), x)
        is_first = term == 0 and len(state.node_effects) == 0
        offset = splat(span.baseline, cells) if is_first else load(cells, (OFFSET, direction, m))
        store(cells, (OFFSET, direction, m), offset + state.coefficients[coefficient] * x)


@inline
def gaps(network: NetworkArrays, state: State, span: Span, m: int, k: int) -> Lanes:
    """Coordinate k of the way from the node to its partners."""
    partners = of_partners(network, span, m, state.positions, (span.time, k, 0))
    return partners - state.positions[span.time, k, span.node]


@inline
def geometry(
    network: NetworkArrays, state: State, span: Span, m: int
) -> tuple[Lanes, Lanes, Lanes]:
    """The distances and the first two gaps, which stay out of the loop for speed."""
    n_dims = state.positions.shape[1]
    x = gaps(network, state, span, m, FIRST)
    y = gaps(network, state, span, m, SECOND) if n_dims > 1 else splat(0.0, state.positions)
    squared = x * x + y * y
    for k in range(2, n_dims):
        gap = gaps(network, state, span, m, k)
        squared += gap * gap
    return sqrt(squared), x, y


@inline
def predictor(row: Row, span: Span, direction: int, m: int, distance: Lanes) -> Lanes:
    if span.has_offsets:
        return load(row.cells, (OFFSET, direction, m)) - distance
    return span.baseline - distance


@inline
def directions(row: Row, span: Span, m: int, distance: Lanes) -> tuple[Direction, Direction]:
    return _direction(row, span, FIRST, m, distance), _direction(row, span, SECOND, m, distance)


@inline
def _direction(row: Row, span: Span, direction: int, m: int, distance: Lanes) -> Direction:
    value, weight = load(row.cells, (VALUE, direction, m)), load(row.cells, (WEIGHT, direction, m))
    return Direction(predictor(row, span, direction, m, distance), value, weight)


@helper
def _paired_logp(row: Row, span: Span, mutual: float) -> float:
    logp = splat(0.0, row.cells)
    for m in range(0, span.size, WIDTH):
        out, back = directions(row, span, m, load(row.cells, (SCRATCH, 0, m)))
        logp += pair_logp(out, back, mutual)
    return total(logp)


@inline
def row_logp(network: NetworkArrays, state: State, row: Row, span: Span) -> float:
    """The log-likelihood of a filled row at the present positions."""
    logp, cells = splat(0.0, row.cells), row.cells
    for m in range(0, span.size, WIDTH):
        store(cells, (SCRATCH, 0, m), geometry(network, state, span, m)[0])
    if network.mutual >= 0:
        return _paired_logp(row, span, state.coefficients[network.mutual])
    for direction in range(cells.shape[1]):
        for m in range(0, span.size, WIDTH):
            eta = predictor(row, span, direction, m, load(cells, (SCRATCH, 0, m)))
            density = log_density(row.family, load(cells, (VALUE, direction, m)), eta)
            logp += load(cells, (WEIGHT, direction, m)) * density
    return total(logp)


@inline
def move_and_compare(
    network: NetworkArrays, state: State, row: Row, t: int, i: int, position: Point
) -> float:
    """Swap node i's position with `position`, and return the change in the log-likelihood."""
    span = fill_row(network, state, row, t, i, NO)
    change = -row_logp(network, state, row, span)
    swap_position(state, t, i, position)
    return change + row_logp(network, state, row, span)


@inline
def swap_position(state: State, t: int, i: int, position: Point) -> None:
    for k in range(len(position)):
        position[k], state.positions[t, k, i] = state.positions[t, k, i], position[k]
