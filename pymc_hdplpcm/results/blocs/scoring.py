"""What the dyads between any two groups gain in log-likelihood, if the two are in one bloc.

That depends on the bloc's size. So it is summed at a few sizes, and at any other it is the linear
combination of those sums that fits the dyads best. For counts and real values the fit is exact,
since their log ratios span two dimensions, and for ties it nearly is.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.results.blocs.baseline import Baseline
from pymc_hdplpcm.results.blocs.responses import Response
from pymc_hdplpcm.results.blocs.shifts import Contrast
from pymc_hdplpcm.results.draws import Ints

_SUMMED_SPAN = (-2.0, 0.5)  # of the log shares at which sums are taken, about the typical one
_FITTED_SHARES, _FITTED_DYADS = 64, 1000
_PRECISION = 1e-5  # of the sums, which have 32 bits


class PairScorer:
    """`size_weights` is (time, size, score): the combination for a bloc of that size."""

    def __init__(self, baselines: list[Baseline], contrasts: list[Contrast]) -> None:
        self._parts, present = list(zip(baselines, contrasts, strict=True)), baselines[0].present
        sizes = np.maximum(np.arange(present.shape[1] + 1), 1)
        log_shares = np.log(sizes / np.maximum(present.sum(axis=1), 1)[:, None])
        centre = contrasts[0].inside.centre
        if any(contrast.inside.thinning for contrast in contrasts):
            summed = centre + np.linspace(*_SUMMED_SPAN, 2 + len(contrasts))
            self.size_weights = self._combinations(summed, log_shares, np.exp(centre))
        else:
            summed, self.size_weights = np.array([centre]), np.ones((*log_shares.shape, 1))
        self._evaluated = [
            [each.evaluate(partial(_log_ratio, each.response, c, share)) for each, c in self._parts]
            for share in summed
        ]

    def pair_scores(self, groups: Ints) -> NDArray[np.float32]:
        """(time, group, group, score), from (time, node) groups."""
        count = int(groups.max()) + 1
        scores = np.zeros((len(groups), count, count, len(self._evaluated)), np.float32)
        for index, of_responses in enumerate(self._evaluated):
            for (baseline, _), evaluated in zip(self._parts, of_responses, strict=True):
                sums = baseline.sum_between(evaluated, groups, groups)
                scores[..., index] += sums + sums.mT
        return scores

    def _combinations(self, summed: Floats, log_shares: Floats, usual_share: float) -> Floats:
        """By least squares. A row stands for as many dyads as a usual bloc has of its kind."""
        fitted = np.linspace(log_shares.min(), 0, _FITTED_SHARES)
        shares, rows = np.append(summed, fitted)[:, None], []
        for baseline, contrast in self._parts:
            stride = baseline.listed.time.size // _FITTED_DYADS + 1
            ratios = partial(_log_ratio, baseline.response, contrast, shares)
            of_zero, listed = baseline.evaluate(ratios, slice(None, None, stride))
            everyone = np.where(baseline.present, np.arange(len(log_shares))[:, None], -1)
            counts = baseline.count_pairs(everyone, np.zeros_like(everyone))
            rows += [of_zero * np.sqrt(usual_share * counts), listed * np.sqrt(stride)]
        basis, wanted = np.split(np.hstack(rows).T, [summed.size], axis=1)
        combinations = np.linalg.lstsq(basis, wanted, rcond=_PRECISION)[0]
        return np.stack([np.interp(log_shares, fitted, each) for each in combinations], axis=-1)


def _log_ratio(
    response: Response, contrast: Contrast, log_share: Floats, value: Floats, eta: Floats
) -> Floats:
    inside, between, weight = contrast
    shift = np.maximum(inside.at(log_share), between)
    return weight * (response.logp(value, eta + shift) - response.logp(value, eta + between))
