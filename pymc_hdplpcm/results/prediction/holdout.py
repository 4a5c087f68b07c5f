"""Hiding dyads from a fit, and scoring its predictions of them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads, DynamicNetwork, as_network
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results.draws import Seed
from pymc_hdplpcm.results.fitted import FittedModel
from pymc_hdplpcm.results.metrics import auc
from pymc_hdplpcm.results.prediction.ties import outcome, predictors
from pymc_hdplpcm.spec.dyads import sample_dyads, upper_quartile, values_at, without_dyads
from pymc_hdplpcm.spec.specification import require_count


class Score(NamedTuple):
    """How well a fit predicts held-out dyads; higher is better.

    `log_score` is the mean log posterior predictive density of a dyad, and `log_score_se` its
    standard error. `auc` is NaN when all held-out dyads have a tie, or none does.

    Examples
    --------
    >>> split = hdp.hold_out(network, fraction=0.25, random_seed=0)
    >>> trained = hdp.fit(split.train, **short)
    >>> split.score(trained).auc > 0.9
    True
    """

    auc: float
    log_score: float
    log_score_se: float
    n_dyads: int


@dataclass(frozen=True, eq=False)
class HoldOut:
    """A split of a network: fit `train`, in which `dyads` are unobserved, and then `score` it.

    Examples
    --------
    >>> split = hdp.hold_out(network, fraction=0.25, random_seed=0)
    >>> trained = hdp.fit(split.train, **short)
    >>> split.score(trained).n_dyads
    33
    """

    train: DynamicNetwork
    dyads: Dyads
    values: Floats

    def score(self, communities: FittedModel, *, max_draws: int | None = 1000) -> Score:
        """Score a fit of `train` on the held-out dyads, over at most `max_draws` draws."""
        draws, fitted = communities._draws, communities.network
        if (
            fitted.present.shape != self.train.present.shape
            or fitted.directed != self.train.directed
            or not np.array_equal(fitted.unobserved, self.train.unobserved)
        ):
            raise ValueError(
                "This fit was not made on the split's training network, so it may have seen the "
                "held-out dyads. Fit `split.train`, and score that."
            )
        family, indices = draws.spec.family, draws.spread(max_draws)
        values = (self.values != 0) * 1.0 if family.is_binary else self.values
        is_real = family.is_real
        ranking, density = np.zeros(values.size), np.full(values.size, -np.inf)
        for draw, eta in predictors(draws, indices, self.dyads):
            ranking += outcome(draw, eta, weights=is_real)
            density = np.logaddexp(density, family.logp(values, eta, *draw.family_parameters))
        density -= np.log(len(indices))
        is_tie = values > (upper_quartile(fitted) if is_real else 0)
        return Score(
            auc=auc(is_tie, ranking) if 0 < is_tie.sum() < is_tie.size else np.nan,
            log_score=float(density.mean()),
            log_score_se=float(density.std() / np.sqrt(values.size)),
            n_dyads=values.size,
        )


def hold_out(
    network: Any, *, fraction: float = 0.1, max_dyads: int = 200_000, random_seed: Seed = None
) -> HoldOut:
    """Hide a random `fraction` of the observed dyads, tied or not, but at most `max_dyads`.

    Examples
    --------
    >>> split = hdp.hold_out(network, fraction=0.25, random_seed=0)
    >>> network.n_observed, split.train.n_observed
    (132, 99)
    """
    network = as_network(network)
    require_count("max_dyads", max_dyads, 1)
    if not 0 < fraction < 1:
        raise ValueError(f"`fraction` must lie between 0 and 1; got {fraction!r}.")
    size = round(fraction * network.n_observed)
    if not 0 < size < network.n_observed:
        raise ValueError(
            f"A fraction of {fraction:g} of the {network.n_observed} observed dyads leaves nothing "
            f"to {'fit' if size else 'score'}. Choose another `fraction`."
        )
    if size > max_dyads:
        notify(f"Held out {max_dyads:,} dyads in place of {size:,}; raise `max_dyads` for more.")
    hidden = sample_dyads(network, min(size, max_dyads), np.random.default_rng(random_seed))
    return HoldOut(without_dyads(network, hidden), hidden, values_at(network, hidden))
