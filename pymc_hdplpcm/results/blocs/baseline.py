"""η without communities: the fit's terms, and an effect of each node in each snapshot.

No sum visits the pairs that are not listed. The effects are rounded to a grid, so that such pairs
can be counted by their η, and the listed dyads then correct that sum.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pymc_hdplpcm.kernels.bloc_paths import add_listed
from pymc_hdplpcm.kernels.factors import Singles
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import by_snapshot, overlaps
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.results.blocs.responses import Response
from pymc_hdplpcm.results.draws import Ints

Formula = Callable[[Floats, Floats], Floats]  # of the dyads' values and their η
_N_KNOTS = 128
_SUMS = np.add.outer(np.arange(_N_KNOTS), np.arange(_N_KNOTS))  # two knots' place on the grid
_NEWTON_STEPS = 12
_DAMPING = 0.7  # both ends of a dyad move at once


def together(labels: Ints, dyads: Dyads) -> NDArray[np.bool_]:
    """Whether the two ends of each dyad have one label, other than -1."""
    firsts = dyads.time.astype(np.intp) * labels.shape[1]
    own = labels.take(firsts + dyads.source)
    return (own == labels.take(firsts + dyads.target)) & (own >= 0)


def as_cells(labels: Ints) -> Ints:
    return by_snapshot(labels, int(labels.max()) + 1)


class Baseline:
    """A response with node effects that are fitted to the dyads `within` these (time, node) parts.

    An effect is the sum of its part's in the snapshot, the node's, and the node's own in that
    snapshot. The last two are normal, with variances that are fitted too. Senders and receivers
    have their own. `information` is (time,): that of a node's dyads on a shift of η, on average.
    """

    def __init__(self, response: Response, within: Ints) -> None:
        self.response, self.listed, network = response, response.listed, response.network
        self._cells, self._is_directed = as_cells(within), network.directed
        self.present = network.present
        values, self._added = response.read(self.listed)
        self._is_observed, self._values = ~np.isnan(values), np.nan_to_num(values)
        time, source, target = self.listed
        self._ends = time * network.n_nodes + source, time * network.n_nodes + target
        # Sums over the grid take each pair both ways round.
        self._share = response.has_zeros * (1.0 if network.directed else 0.5)
        self._fit_effects(together(within, self.listed))

    def effects(self, dyads: Dyads) -> Floats:
        """The sum of the two ends' effects."""
        time, source, target = dyads
        return self._grid[self._knots[0, time, source] + self._knots[-1, time, target]]

    def evaluate(
        self, formula: Formula, which: Ints | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """A formula on the grid at the value 0, and what some listed dyads add to that."""
        of_zero, places = formula(np.zeros(self._grid.size), self._grid), self._places[which]
        own = formula(self._values[which], self._grid[places] + self._added[which])
        counted = of_zero[..., places] if self.response.has_zeros else 0
        return of_zero, own * self._is_observed[which] - counted

    def count_pairs(self, cells: Ints, classes: Ints) -> Floats:
        """(class, grid): how many dyads of each η lie within a cell. Both are (time, node)."""
        shape = int(classes.max()) + 1, self._grid.size
        if not self.response.has_zeros:
            return np.zeros(shape)
        is_in, n_cells = cells >= 0, max(int(cells.max()) + 1, 1)
        rows = (classes * shape[1] + self._knots[0])[is_in]
        sources = sparse.csr_array(
            (np.ones(rows.size), (rows, cells[is_in])), (math.prod(shape), n_cells)
        )
        pairs = (sources @ self._histograms(cells, n_cells)[1]).tocoo()
        counts = np.bincount(pairs.row + pairs.col, pairs.data, math.prod(shape))
        loops = np.bincount(rows + self._knots[-1][is_in], minlength=counts.size)
        return self._share * (counts - loops).reshape(shape)

    def sum_by_class(
        self, formula: Formula, shifts: Floats, which: Ints, classes: Ints
    ) -> tuple[Floats, Floats]:
        """As `evaluate`, with a shift of η for each class, and the listed summed by theirs."""
        grid, places = self._grid + shifts[:, None], self._places[which]
        of_zero = formula(np.zeros(grid.shape), grid)
        own = formula(self._values[which], grid[classes, places] + self._added[which])
        counted = of_zero[..., classes, places] if self.response.has_zeros else 0
        added = np.atleast_2d(own * self._is_observed[which] - counted)
        sums = [np.bincount(classes, each, len(shifts)) for each in added]
        return of_zero, np.reshape(sums, of_zero.shape[:-1])

    def sum_between(self, evaluated: tuple[Floats, Floats], sources: Ints, targets: Ints) -> Floats:
        """(time, source's label, target's label): sums of what `evaluate` gave.

        The labels are (time, node), with -1 for none. A node also counts as its own partner.
        """
        (of_zero, listed), times = evaluated, np.arange(len(sources))[:, None]
        shape = len(times), int(sources.max()) + 2, int(targets.max()) + 2
        cells = sources + 1 + shape[1] * times
        keys = (shape[2] * cells).ravel()[self._ends[0]] + (targets + 1).ravel()[self._ends[1]]
        sums = np.bincount(keys, listed, math.prod(shape)).astype(float, copy=False).reshape(shape)
        if self.response.has_zeros:
            rows, columns = self._by_knot(sources, 0), self._by_knot(targets, -1)
            sums[:, 1:, 1:] += rows @ (self._share * of_zero)[_SUMS] @ columns.mT
        return sums[:, 1:, 1:]

    def add_listed(self, scores: Singles, groups: Ints, listed: Singles) -> None:
        """To (time, group, group, score) sums, what `evaluate` gave for the listed dyads."""
        add_listed(scores, groups, *self._ends, listed)

    def sum_zeros(self, groups: Ints, of_zero: Singles) -> Singles:
        """(time, group, group, score), from (grid, score). A dyad counts both ways round."""
        sides = [self._by_knot(groups, side).astype(np.float32) for side in range(len(self._knots))]
        by_knots = np.float32(self._share * (2 / len(sides))) * of_zero[_SUMS]
        partners = [np.tensordot(side, by_knots, 1).swapaxes(1, 2) for side in sides[::-1]]
        (n_times, count, _), n_scores = sides[0].shape, of_zero.shape[1]
        sums = np.dstack(sides) @ np.hstack(partners).reshape(n_times, -1, count * n_scores)
        sums = sums.reshape(n_times, count, count, n_scores)
        places, cells = self._knots[0] + self._knots[-1], by_snapshot(groups, count)
        loops = overlaps(cells, places, n_times * count, len(of_zero))
        loops = sparse.csr_array(loops[::-1], (n_times * count, len(of_zero))) @ of_zero
        np.einsum("tggs->tgs", sums)[...] -= 2 * self._share * loops.reshape(n_times, count, -1)
        return sums

    def _by_knot(self, labels: Ints, side: int) -> Ints:
        """(time, label, knot): how many nodes have that effect."""
        shape = len(labels), int(labels.max()) + 1, _N_KNOTS
        keys = by_snapshot(labels, shape[1]) * _N_KNOTS + self._knots[side]
        return np.bincount(keys[labels >= 0], minlength=math.prod(shape)).reshape(shape)

    def _histograms(self, cells: Ints, n_cells: int) -> list[sparse.csr_array]:
        """For each end of a dyad, (cell, knot): how many nodes have that effect. -1 is no cell."""
        is_in = cells >= 0
        ones, shape = np.ones(np.count_nonzero(is_in)), (n_cells, _N_KNOTS)
        return [
            sparse.csr_array((ones, (cells[is_in], self._knots[side][is_in])), shape)
            for side in (0, -1)
        ]

    def _round(self, effects: Floats) -> None:
        low, high = effects.min(), effects.max()
        step = max(high - low, 1e-6) / (_N_KNOTS - 1)
        self._knots = np.rint((effects - low) / step).astype(np.int32)
        self._grid = 2 * low + step * np.arange(2 * _N_KNOTS - 1)
        sources, targets = self._knots[0].ravel(), self._knots[-1].ravel()
        self._places = sources[self._ends[0]] + targets[self._ends[1]]

    def _derivatives_by_node(self, is_within: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """(side, time, node): the score and the information of each effect."""
        of_zero, listed = self.evaluate(self.response.derivatives)
        cells, sums = self._cells, np.zeros((2, 2, *self._cells.shape))
        counts = self._histograms(cells, max(int(cells.max()) + 1, 1))
        for side, end in enumerate(self._ends):
            for total, zero, added in zip(sums[:, side], of_zero, listed, strict=True):
                total += (counts[1 - side] @ zero[_SUMS])[cells, self._knots[-side]]
                total -= zero[self._knots[0] + self._knots[-1]]
                total *= self._share * (cells >= 0)
                total += np.bincount(end, added * is_within, total.size).reshape(total.shape)
        sums = sums if self._is_directed else sums.sum(axis=1, keepdims=True)
        return sums[0], np.maximum(sums[1], 0)

    def _first_guess(self) -> float:
        """The η at which the family's mean is that of the values."""
        network, family = self.response.network, self.response.family
        count = network.n_observed if self.response.has_zeros else self._is_observed.sum()
        mean = self._values.sum() / max(count, 1)
        tried = mean * family.is_real + np.linspace(-20, 20, 401)
        return float(tried[np.abs(family.mean(tried) - mean).argmin()])

    def _fit_effects(self, is_within: NDArray[np.bool_]) -> None:
        """Newton steps for the effects, and steps of EM for their variances."""
        cells, present, n_sides = self._cells + 1, self._cells >= 0, 1 + self._is_directed
        of_part = np.full(cells.shape, self._first_guess() / 2)
        of_node, own = np.zeros((n_sides, 1, cells.shape[1])), np.zeros((n_sides, *cells.shape))
        node_var, own_var = 1.0, 0.25
        for _ in range(_NEWTON_STEPS):
            self._round(of_part + of_node + own)
            score, information = self._derivatives_by_node(is_within)
            sums = (np.bincount(cells.ravel(), x.sum(axis=0).ravel()) for x in (score, information))
            step = (next(sums) / (next(sums) + 1))[cells]
            of_part += np.clip(step / 2, -1, 1)
            pull = score + information * (of_node + own - step)
            kept = 1 / (1 + information * own_var)
            precision = (kept * information).sum(axis=1, keepdims=True) + 1 / node_var
            best = (kept * pull).sum(axis=1, keepdims=True) / precision
            of_node += np.clip(_DAMPING * (best - of_node), -1, 1)
            own += np.clip(_DAMPING * (own_var * kept * (pull - information * best) - own), -1, 1)
            node_var = np.append((of_node**2 + 1 / precision)[..., present.any(axis=0)], 1).mean()
            own_var = np.append((own**2 + own_var * kept)[:, present], own_var).mean()
        self._round(of_part + of_node + own)
        self.information = information.sum(axis=(0, 2)) / np.maximum(present.sum(axis=1), 1)
