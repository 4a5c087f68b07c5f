"""The likelihood of a partition: η is the baseline's, shifted one way inside blocs, one between.

A pair's dyads are not independent: ties last, and are returned. So the log-likelihood is divided
by its design effect, the variance of a pair's total score over the information that its dyads
claim. That is the magnitude adjustment of a composite likelihood.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.results.blocs.baseline import Baseline, as_cells, together
from pymc_hdplpcm.results.blocs.leaning import leaning_squares
from pymc_hdplpcm.results.blocs.responses import Response, responses_of
from pymc_hdplpcm.results.draws import Draws, Ints

_SHIFT_VAR = 3.0**2  # of a shift's normal prior
_NEWTON_STEPS, _LONGEST_STEP, _TOLERANCE = 10, 1.5, 0.01
# The shifts are fitted to so many listed dyads at most, and the design effect to so many of a kind.
_MOST_LISTED, _MOST_SAMPLED = 100_000, 50_000


class Contrast(NamedTuple):
    """The shifts of one response's η, and the weight of its log-likelihood."""

    inside: float
    between: float
    weight: float


class Scope(NamedTuple):
    """The dyads that a level is about: within a bloc of `coarser`, and not one of `finer`."""

    coarser: Ints
    finer: Ints | None = None


class PartitionLikelihood:
    """Partitions are (time, node) labels, with -1 for nodes that take no part.

    Chance is what the baseline gives for the dyads `within` the parts of one partition.
    """

    def __init__(self, draws: Draws, within: Ints) -> None:
        self._baselines = [Baseline(response, within) for response in responses_of(draws)]
        self._series, self._repeats = _sample_pairs(draws.spec.observed)
        self._observed = [each.response.read(self._series) for each in self._baselines]

    def fit(self, blocs: Ints, scope: Scope) -> tuple[list[Contrast], float]:
        """The contrasts of these blocs, and the log of their Bayes factor against no blocs.

        A coarser bloc that they leave whole says nothing of the contrast, and is left out.
        """
        outer = as_cells(scope.coarser)
        parts = overlaps(outer, as_cells(blocs), outer.max() + 1, as_cells(blocs).max() + 1)
        is_parted = np.append(np.diff(parts.starts) > 1, False)[outer]
        blocs, coarser = np.where(is_parted, blocs, -1), np.where(is_parted, scope.coarser, -1)
        finer = None if scope.finer is None else np.where(is_parted, scope.finer, -1)
        contrasts, total = [], 0.0
        for baseline, observed in zip(self._baselines, self._observed, strict=True):
            inside, between = _Dyads(baseline, blocs, finer), _Dyads(baseline, coarser, blocs)
            (near, near_information), (far, far_information) = inside.fit(), between.fit()
            weight = self._weight(baseline, observed, blocs, Scope(coarser, finer), near, far)
            if near > far:  # the blocs are communities, and not sets of nodes that shun each other
                common = _Dyads(baseline, coarser, finer).fit()[0]
                total += weight * (inside.gain(near, common) + between.gain(far, common))
                information = weight * min(near_information, far_information)
                total -= np.log1p(information * _SHIFT_VAR) / 2  # Laplace's price of a shift
            contrasts.append(Contrast(max(near, far), far, weight))
        return contrasts, total

    def scorer(self, contrasts: list[Contrast]) -> Callable[[Ints], NDArray[np.float32]]:
        """From groups to (time, group, group): what two gain in log-likelihood as one bloc."""
        evaluated = [
            baseline.evaluate(partial(_log_ratio, baseline.response, contrast))
            for baseline, contrast in zip(self._baselines, contrasts, strict=True)
        ]

        def between_groups(groups: Ints) -> NDArray[np.float32]:
            pairs = zip(self._baselines, evaluated, strict=True)
            sums = reduce(np.add, (each.sum_between(part, groups, groups) for each, part in pairs))
            return np.add(sums, sums.mT, dtype=np.float32, order="C")

        return between_groups

    def leaning(self, blocs: Ints) -> float:
        """How much a bloc's members differ in their ties to other blocs, beyond noise.

        It is a share of how much the blocs differ, and 0 where members are interchangeable.
        """
        within, between = np.sum([leaning_squares(each, blocs) for each in self._baselines], axis=0)
        return float(within / between) if between > 0 else 0.0

    def _weight(
        self,
        baseline: Baseline,
        observed: tuple[Floats, Floats],
        blocs: Ints,
        scope: Scope,
        inside: float,
        between: float,
    ) -> float:
        """One over the design effect. For real values it is their precision as well."""
        (values, added), series = observed, self._series
        eta = baseline.effects(series) + added + np.where(together(blocs, series), inside, between)
        is_counted = ~np.isnan(values) & _in_scope(*scope, series)
        score, information = baseline.response.derivatives(np.nan_to_num(values), eta) * is_counted
        claimed, found = self._repeats @ information.sum(1), self._repeats @ score.sum(1) ** 2
        weight = float((max(claimed, 0) + 1) / (found + 1))
        return weight if baseline.response.family.is_real else min(weight, 1.0)


class _Dyads:
    """Those within a bloc of one partition, and not within one of a finer."""

    def __init__(self, baseline: Baseline, coarser: Ints, finer: Ints | None) -> None:
        self._baseline, self._counts = baseline, baseline.count_pairs(as_cells(coarser))
        if finer is not None:
            self._counts -= baseline.count_pairs(as_cells(finer))
        self._stride = baseline.listed.time.size // _MOST_LISTED + 1
        thinned = baseline.listed.take(slice(None, None, self._stride))
        self._listed = self._stride * np.flatnonzero(_in_scope(coarser, finer, thinned))

    def fit(self) -> tuple[float, float]:
        """The likeliest shift of their η, and the information on it."""
        shift, derivatives = 0.0, self._baseline.response.derivatives
        for _ in range(_NEWTON_STEPS):
            score, information = self._sum(derivatives, shift)
            step = (score - shift / _SHIFT_VAR) / (max(information, 0) + 1 / _SHIFT_VAR)
            shift += float(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
            if abs(step) < _TOLERANCE:
                break
        return shift, max(float(information), 0.0)

    def gain(self, shift: float, other: float) -> float:
        """In log-likelihood, under one shift over another."""
        logp = self._baseline.response.logp
        return float(self._sum(logp, shift) - self._sum(logp, other))

    def _sum(self, formula: Callable[[Floats, Floats], Floats], shift: float) -> Floats:
        of_zero, listed = self._baseline.evaluate(
            lambda value, eta: formula(value, eta + shift), self._listed
        )
        return of_zero @ self._counts + self._stride * listed.sum(axis=-1)


def _log_ratio(response: Response, contrast: Contrast, value: Floats, eta: Floats) -> Floats:
    inside, between, weight = contrast
    return weight * (response.logp(value, eta + inside) - response.logp(value, eta + between))


def _in_scope(coarser: Ints, finer: Ints | None, dyads: Dyads) -> NDArray[np.bool_]:
    is_in = together(coarser, dyads)
    return is_in if finer is None else is_in & ~together(finer, dyads)


def _sample_pairs(network: DynamicNetwork) -> tuple[Dyads, Floats]:
    """(pair, dyad): all dyads of some pairs, and for how many pairs each stands.

    Pairs that ever have a tie are sampled apart from the others, since they can be very rare.
    """
    n, rng = network.n_nodes, np.random.default_rng(0)
    most = max(_MOST_SAMPLED // network.n_times, 500)

    def keys(one: Ints, other: Ints) -> Ints:
        found = np.sort((np.minimum(one, other) * n + np.maximum(one, other))[one != other])
        return found[np.diff(found, prepend=-1) > 0]

    tied, n_pairs = keys(*network.ties[1:]), n * (n - 1) // 2
    others = keys(*(np.triu_indices(n) if n_pairs <= most else rng.integers(n, size=(2, most))))
    parts = rng.permutation(tied)[:most], others[~np.isin(others, tied)]
    totals = np.array([tied.size, n_pairs - tied.size])
    sizes = [part.size for part in parts]
    ends = np.array(np.divmod(np.concatenate(parts), n))[:, :, None]
    ends = np.concatenate([ends, ends[::-1]], axis=2) if network.directed else ends
    source, target = np.tile(ends, network.n_times)
    time = np.broadcast_to(np.arange(network.n_times).repeat(ends.shape[2]), source.shape)
    return Dyads(time, source, target), np.repeat(totals / np.maximum(sizes, 1), sizes)
