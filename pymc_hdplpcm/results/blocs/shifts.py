"""The shifts of η inside blocs and between them, and their fit to a set of dyads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.results.blocs.baseline import Baseline, Formula, as_cells, together
from pymc_hdplpcm.results.draws import Ints

_PRIOR_VARS = np.array([3.0**2, 1.0])  # of a shift, and of its thinning; both are normal about 0
_NEWTON_STEPS, _LONGEST_STEP, _TOLERANCE = 10, 1.5, 0.01
_MOST_LISTED = 100_000  # a fit takes a sample of any more
_CLASS_WIDTH = 1 / 8  # blocs whose log shares are this close are summed as one size


class Scope(NamedTuple):
    """The dyads that a level is about: within a bloc of `coarser`, and not one of `finer`."""

    coarser: Ints
    finer: Ints | None = None

    def holds(self, dyads: Dyads) -> NDArray[np.bool_]:
        is_in = together(self.coarser, dyads)
        return is_in if self.finer is None else is_in & ~together(self.finer, dyads)


class Shift(NamedTuple):
    """It is `typical` in a bloc whose share of the nodes has the logarithm `centre`.

    In a larger bloc it is lower, by `thinning` times the logarithm of their ratio.
    """

    typical: float
    thinning: float = 0.0
    centre: float = 0.0

    def at(self, log_share: Floats) -> Floats:
        return self.typical - self.thinning * (log_share - self.centre)


class Contrast(NamedTuple):
    """The shifts of one response's η, and the weight of its log-likelihood."""

    inside: Shift
    between: float
    weight: float

    @property
    def width(self) -> float:
        return self.inside.typical - self.between

    def is_near(self, other: "Contrast", tolerance: float) -> bool:
        own, others = ([*c.inside, c.between, c.weight] for c in (self, other))
        return bool(np.abs(np.subtract(own, others)).max() < tolerance)


class ShiftedDyads:
    """Those of a scope. With the (time, node) `log_shares` of its blocs, their shift may thin."""

    def __init__(self, baseline: Baseline, scope: Scope, log_shares: Floats | None = None) -> None:
        coarser, finer = scope
        log_shares = np.zeros(coarser.shape) if log_shares is None else log_shares
        classes = np.rint(log_shares / -_CLASS_WIDTH).astype(np.int64)
        self._baseline, self._counts = baseline, baseline.count_pairs(as_cells(coarser), classes)
        if finer is not None:
            self._counts -= baseline.count_pairs(as_cells(finer), classes)
        self._log_shares: Floats = -_CLASS_WIDTH * np.arange(len(self._counts), dtype=np.float64)
        self._centre = float(log_shares[coarser >= 0].sum() / max((coarser >= 0).sum(), 1))
        self._stride = baseline.listed.time.size // _MOST_LISTED + 1
        sample = baseline.listed.take(slice(None, None, self._stride))
        held = np.flatnonzero(scope.holds(sample))
        self._listed = self._stride * held
        self._classes = classes[sample.time[held], sample.source[held]]

    def fit(self, most_thinning: float = 0.0) -> tuple[Shift, Floats]:
        """The likeliest shift, and the information on each of its two parts over their prior's."""
        line, derivatives = np.zeros(2), self._baseline.response.derivatives
        design = np.array([np.ones(self._log_shares.size), self._centre - self._log_shares])
        for _ in range(_NEWTON_STEPS):
            score, by_class = self._sum(derivatives, line @ design)
            slope = design @ score - line / _PRIOR_VARS
            information = design * np.maximum(by_class, 0) @ design.T
            bend = information + np.diag(1 / _PRIOR_VARS)
            step = np.linalg.solve(bend, slope)
            step[1] = np.clip(line[1] + step[1], 0, most_thinning) - line[1]
            step[0] = (slope[0] - bend[0, 1] * step[1]) / bend[0, 0]
            line += step / max(1, np.abs(step).max() / _LONGEST_STEP)
            if np.abs(step).max() < _TOLERANCE:
                break
        own = np.diagonal(information) - [0, information[0, 1] ** 2 / bend[0, 0]]
        return Shift(float(line[0]), float(line[1]), self._centre), own * _PRIOR_VARS

    def gain(self, shift: Shift, other: Shift) -> float:
        """In log-likelihood, under one shift over another."""
        logp, shares = self._baseline.response.logp, self._log_shares
        return float(np.sum(self._sum(logp, shift.at(shares)) - self._sum(logp, other.at(shares))))

    def _sum(self, formula: Formula, shifts: Floats) -> Floats:
        """(..., class), given each class's shift."""
        of_zero, listed = self._baseline.sum_by_class(formula, shifts, self._listed, self._classes)
        return (of_zero * self._counts).sum(axis=-1) + self._stride * listed
