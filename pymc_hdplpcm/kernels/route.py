"""Under a memory, redraw a node's route: its labels and its positions, over a stretch of time.

A change of group is a leap of the position, and neither can come or go while the other stays. So
each position is first blurred into a sighting, after a step up the slope of its ties. The new route
is drawn from the prior given these, and accepted for what the ties say beyond them (after Titsias
and Papaspiliopoulos 2018).
"""

import math

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.jit import NO, YES, helper, inline, kernel
from pymc_hdplpcm.kernels.label_weights import count_path, new_label_weights
from pymc_hdplpcm.kernels.likelihood import NodeSlopes, logp_and_slope
from pymc_hdplpcm.kernels.route_filter import Sightings, draw_labels, draw_positions, new_filters
from pymc_hdplpcm.kernels.rows import Row, new_row
from pymc_hdplpcm.kernels.shapes import PerCell
from pymc_hdplpcm.kernels.state import NetworkArrays, PassInfo, State
from pymc_hdplpcm.kernels.variates import accepts, index_below

# The filter takes time in the square of a stretch's length.
_LONGEST_STRETCH = 10


@kernel
def redraw_routes(
    rng: Generator,
    network: NetworkArrays,
    state: State,
    collapsed: bool,
    blur: PerCell,
    first: int,
    pause: bool,
) -> PassInfo:
    """Try one new route for each node from `first` on. `blur` is the variance of a sighting.

    With `pause` it stops after a node whose route changed.
    """
    labels, weights = state.labels, new_label_weights(state, collapsed)
    n_times, n_dims, width = state.positions.shape
    filters = new_filters(state, weights.shared.shape[1], _LONGEST_STRETCH + 2)
    row, slopes = new_row(network, state), np.zeros((n_dims, width))
    places, old_places = np.zeros((n_times, n_dims)), np.zeros((n_times, n_dims))
    variances, spare = np.zeros(n_times), np.zeros(n_times)
    old_labels, n_accepted = np.zeros(n_times, np.int64), 0
    for i in range(first, network.n_nodes):
        start, stop = _choose_stretch(rng, n_times)
        seen = Sightings(i, max(start - 1, 0), min(stop + 1, n_times), places, variances)
        for t in range(seen.first, seen.last):
            old_labels[t], variances[t] = labels[t, i], blur[t, i] * (start <= t < stop)
            for k in range(n_dims):
                places[t, k] = old_places[t, k] = state.positions[t, k, i]
        count_path(weights, labels, i, -1.0)
        before = _log_weight(rng, network, state, row, slopes, seen, YES)
        draw_labels(rng, state, weights, seen, filters)
        is_new = False
        for t in range(start, stop):
            is_new |= labels[t, i] != old_labels[t]
        if is_new:  # positions alone are left to cheaper moves
            draw_positions(rng, state, seen, spare)
            after = _log_weight(rng, network, state, row, slopes, seen, NO)
            is_new = accepts(rng, after - before)
        for t in range(seen.first, seen.first if is_new else seen.last):
            labels[t, i] = old_labels[t]
            for k in range(n_dims):
                state.positions[t, k, i] = old_places[t, k]
        count_path(weights, labels, i, 1.0)
        n_accepted += is_new
        if pause and is_new:
            return PassInfo(i + 1, i + 1 - first, n_accepted)
    return PassInfo(network.n_nodes, network.n_nodes - first, n_accepted)


@inline
def _choose_stretch(rng: Generator, n_times: int) -> tuple[int, int]:
    """A window of the longest length, anywhere over the series, cut to its ends."""
    stop = 1 + index_below(rng, n_times + _LONGEST_STRETCH - 1)
    return max(stop - _LONGEST_STRETCH, 0), min(stop, n_times)


@helper
def _log_weight(
    rng: Generator,
    network: NetworkArrays,
    state: State,
    row: Row,
    slopes: NodeSlopes,
    seen: Sightings,
    draws: bool,
) -> float:
    """The density of the ties and the sightings, over that which the filter gives the sightings.

    If it `draws`, the sightings are made first.
    """
    i, log_weight = seen.node, 0.0
    for t in range(seen.first, seen.last):
        variance = seen.variances[t]
        if not variance:
            continue
        log_weight += logp_and_slope(network, state, row, t, i, slopes)
        for k in range(len(slopes)):
            x, step = state.positions[t, k, i], variance * slopes[k, i]
            if draws:
                seen.places[t, k] = x + step + math.sqrt(variance) * rng.standard_normal()
            log_weight += slopes[k, i] * (seen.places[t, k] - x - step / 2)
    return log_weight
