"""The likelihood of a partition: η is the baseline's, shifted one way inside blocs, one between.

A pair's dyads are not independent: ties last, and are returned. So the log-likelihood is divided
by its design effect, the variance of a pair's total score over the information that its dyads
claim. That is the magnitude adjustment of a composite likelihood.
"""

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.tables import overlaps
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.results.blocs.baseline import Baseline, as_cells, together
from pymc_hdplpcm.results.blocs.leaning import leaning_squares
from pymc_hdplpcm.results.blocs.responses import responses_of
from pymc_hdplpcm.results.blocs.scoring import PairScorer
from pymc_hdplpcm.results.blocs.shifts import Contrast, Scope, Shift, ShiftedDyads
from pymc_hdplpcm.results.draws import Draws, Ints

_MOST_SAMPLED = 50_000  # dyads of each kind, for the design effect


class PartitionLikelihood:
    """Partitions are (time, node) labels, with -1 for nodes that take no part.

    Chance is what the baseline gives for the dyads `within` the parts of one partition.
    """

    def __init__(self, draws: Draws, within: Ints) -> None:
        self._baselines = [Baseline(response, within) for response in responses_of(draws)]
        self._n_present = np.maximum(draws.spec.network.present.sum(axis=1), 1)[:, None]
        self._series, self._repeats = _sample_pairs(draws.spec.observed)
        self._observed = [each.response.read(self._series) for each in self._baselines]

    def fit(
        self, blocs: Ints, scope: Scope, most_thinning: float = 0.0
    ) -> tuple[list[Contrast], float]:
        """The contrasts of these blocs, and the log of their Bayes factor against no blocs.

        A coarser bloc that they leave whole says nothing of the contrast, and is left out.
        """
        outer = as_cells(scope.coarser)
        parts = overlaps(outer, as_cells(blocs), outer.max() + 1, as_cells(blocs).max() + 1)
        is_parted = np.append(np.diff(parts.starts) > 1, False)[outer]
        blocs, coarser = np.where(is_parted, blocs, -1), np.where(is_parted, scope.coarser, -1)
        finer = None if scope.finer is None else np.where(is_parted, scope.finer, -1)
        cells, series, scope = as_cells(blocs) + 1, self._series, Scope(coarser, finer)
        log_shares = np.log(np.bincount(cells.ravel())[cells] / self._n_present)
        log_shares *= (blocs >= 0) & (most_thinning > 0)
        contrasts, total = [], 0.0
        for baseline, observed in zip(self._baselines, self._observed, strict=True):
            inside = ShiftedDyads(baseline, Scope(blocs, finer), log_shares)
            between = ShiftedDyads(baseline, Scope(coarser, blocs))
            (near, on_near), (far, on_far) = inside.fit(most_thinning), between.fit()
            shifts = near.at(log_shares[series.time, series.source])
            shifts[~together(blocs, series)] = far.typical
            weight = self._weight(baseline, observed, scope, shifts)
            if near.typical > far.typical:
                common = ShiftedDyads(baseline, scope).fit()[0]
                total += weight * (inside.gain(near, common) + between.gain(far, common))
                # Laplace's price of one more shift, and of the thinning.
                total -= np.log1p(weight * np.minimum(on_near, [on_far[0], np.inf])).sum() / 2
            else:  # the blocs are to be communities, and not sets of nodes that shun each other
                near = Shift(far.typical, 0.0, near.centre)
            contrasts.append(Contrast(near, far.typical, weight))
        return contrasts, total

    def closeness(self, blocs: Ints, scope: Scope) -> float:
        """The shift between these blocs, in whichever of ties and weights parts them most.

        Of ties that form and ties that last, the higher shift counts.
        """
        contrasts = self.fit(blocs, scope)[0]
        families = [baseline.response.family for baseline in self._baselines]
        widest = families[np.argmax([contrast.width for contrast in contrasts])]
        return max(c.between for c, own in zip(contrasts, families, strict=True) if own is widest)

    def scorer(self, contrasts: list[Contrast]) -> PairScorer:
        return PairScorer(self._baselines, contrasts)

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
        scope: Scope,
        shifts: Floats,
    ) -> float:
        """One over the design effect. For real values it is their precision as well."""
        (values, added), series = observed, self._series
        eta = baseline.effects(series) + added + shifts
        is_counted = ~np.isnan(values) & scope.holds(series)
        score, information = baseline.response.derivatives(np.nan_to_num(values), eta) * is_counted
        claimed, found = self._repeats @ information.sum(1), self._repeats @ score.sum(1) ** 2
        weight = float((max(claimed, 0) + 1) / (found + 1))
        return weight if baseline.response.family.is_real else min(weight, 1.0)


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
