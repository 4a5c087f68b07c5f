"""What the dyads between any two groups gain in log-likelihood, if the two are in one bloc.

That depends on the bloc's size. But over all sizes the dyads' log ratios span few dimensions: two
for counts and for real values, and hardly more for ties. So a few combinations of them are summed,
the scores, and each size weighs those by least squares.
"""

from functools import partial

import numpy as np

from pymc_hdplpcm.kernels.factors import Singles
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.blocs.baseline import Baseline, as_cells
from pymc_hdplpcm.results.blocs.responses import Response
from pymc_hdplpcm.results.blocs.shifts import Contrast
from pymc_hdplpcm.results.draws import Ints

_SUMMED_SPAN = (-2.0, 0.5)  # of the log shares that the scores combine, about the typical one
_FITTED_SHARES, _FITTED_DYADS = 64, 1000
_PRECISION = 1e-4  # a combination that is so much smaller than the largest is left out


class PairScorer:
    """`size_weights` is (time, size, score). `lenient` are those of a bloc that is rather large.

    `evidence` is (time,), in proportion to what a snapshot is expected to tell of a node's bloc.
    """

    def __init__(self, baselines: list[Baseline], contrasts: list[Contrast]) -> None:
        parts, present = list(zip(baselines, contrasts, strict=True)), baselines[0].present
        sizes, centre = np.maximum(np.arange(present.shape[1] + 1), 1), contrasts[0].inside.centre
        log_shares = np.log(sizes / np.maximum(present.sum(axis=1), 1)[:, None])
        fitted = np.linspace(log_shares.min(), 0, _FITTED_SHARES)
        summed, mixing, weights = np.array([centre]), np.ones((1, 1)), np.ones((1, fitted.size))
        if any(contrast.inside.thinning for contrast in contrasts):
            summed = centre + np.linspace(*_SUMMED_SPAN, 2 + len(contrasts))
            mixing, weights = _combinations(parts, summed, fitted)
        self.size_weights, self.lenient = (
            np.stack([np.interp(at, fitted, each) for each in weights], axis=-1)
            for at in (log_shares, centre + 1)
        )
        self.evidence = np.sum([c.weight * c.width**2 * b.information for b, c in parts], axis=0)
        self._parts: list[tuple[Baseline, Singles, Singles]] = []
        for baseline, contrast in parts:
            ratios = partial(_log_ratio, baseline.response, contrast, summed[:, None])
            of_zero, listed = ((each.T @ mixing).astype("f4") for each in baseline.evaluate(ratios))
            self._parts.append((baseline, of_zero, listed))

    def pair_scores(self, groups: Ints) -> Singles:
        """(time, group, group, score), from (time, node) groups."""
        first, of_zero, _ = self._parts[0]  # no other response has zeros
        scores = first.sum_zeros(groups, of_zero)
        for baseline, _, listed in self._parts:
            baseline.add_listed(scores, groups, listed)
        return scores


def _combinations(
    parts: list[tuple[Baseline, Contrast]], summed: Floats, fitted: Floats
) -> tuple[Floats, Floats]:
    """(summed, score): orthogonal scores. And (score, fitted): their weights."""
    shares, rows = np.append(summed, fitted)[:, None], []
    for baseline, contrast in parts:
        stride = baseline.listed.time.size // _FITTED_DYADS + 1
        ratios = partial(_log_ratio, baseline.response, contrast, shares)
        of_zero, listed = baseline.evaluate(ratios, slice(None, None, stride))
        everyone = as_cells(np.where(baseline.present, 0, -1))
        # A row stands for as many dyads of its kind as typical blocs hold.
        counts = baseline.count_pairs(everyone, 0 * everyone) * np.exp(contrast.inside.centre)
        rows += [of_zero * np.sqrt(counts), listed * np.sqrt(stride)]
    basis, wanted = np.split(np.hstack(rows).T, [summed.size], axis=1)
    scores, sizes, axes = np.linalg.svd(basis, full_matrices=False)
    kept = sizes >= _PRECISION * sizes[0]
    return axes[kept].T, scores[:, kept].T @ wanted / np.maximum(sizes[kept, None], 1e-100)


def _log_ratio(
    response: Response, contrast: Contrast, log_share: Floats, value: Floats, eta: Floats
) -> Floats:
    inside, between, weight = contrast
    shift = np.maximum(inside.at(log_share), between)
    return weight * (response.logp(value, eta + shift) - response.logp(value, eta + between))
