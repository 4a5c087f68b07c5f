"""The log-likelihood of each dyad, and leave-one-out cross-validation, in bounded memory."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from pymc_hdplpcm._compat import InferenceData, az, from_groups
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.network import Dyads
from pymc_hdplpcm.notices import notify
from pymc_hdplpcm.results.draws import Draws, Ints, evenly_spaced
from pymc_hdplpcm.results.naming import names_at
from pymc_hdplpcm.results.prediction.ties import predictors
from pymc_hdplpcm.spec.dyads import sample_dyads, values_at

_CHUNK_CELLS = 4_000_000
_HIGHEST_GOOD_K = 0.7
_FEWEST_DRAWS = 40


@dataclass(frozen=True, eq=False)
class Loo:
    """Pareto-smoothed leave-one-dyad-out cross-validation.

    Attributes
    ----------
    elpd, se, p_loo
        The expected log predictive density summed over all observed dyads (higher is better), its
        standard error, and the effective number of parameters.
    subsampling_se
        The error that comes of scoring a sample of the dyads; 0 when all were scored.
    n_dyads, n_scored, n_draws
        How many dyads were observed, how many were scored, and over how many draws.
    n_unreliable
        How many scored dyads have a Pareto k above 0.7. If many do, use `hold_out`.
    pointwise
        The scored dyads: time, source, target, elpd, pareto_k, and `stands_for`, the number of
        dyads that each represents. Fits of one network score the same dyads.

    Examples
    --------
    >>> loo = communities.loo()
    >>> loo.n_dyads, loo.elpd < 0
    (132, True)
    """

    elpd: float
    se: float
    p_loo: float
    subsampling_se: float
    n_dyads: int
    n_scored: int
    n_draws: int
    n_unreliable: int
    pointwise: pd.DataFrame = field(repr=False)


def log_likelihood(draws: Draws, max_draws: int, max_dyads: int) -> InferenceData:
    """What `arviz.loo` and `arviz.compare` take, for a uniform sample of at most `max_dyads`."""
    network = draws.spec.network
    _require_observations(draws)
    dyads = sample_dyads(network, max_dyads, np.random.default_rng(0))
    if dyads.time.size < network.n_observed:
        notify(
            f"The log-likelihood is that of a random {dyads.time.size:,} of the "
            f"{network.n_observed:,} dyads. Raise `max_dyads`, or use `.loo()` for the whole sum."
        )
    indices = _thinned(draws, max_draws)
    pointwise = _pointwise(draws, indices, dyads)
    coords = {name: ("dyad", np.asarray(names)) for name, names in _named(draws, dyads).items()}
    return _as_idata(pointwise.assign_coords(coords))


def loo(draws: Draws, max_draws: int, max_dyads: int) -> Loo:
    """Score a chunk of dyads at a time. If there are many, ties and the rest are sampled apart."""
    network, rng = draws.spec.network, np.random.default_rng(0)
    _require_observations(draws)
    n_ties = network.weights.size
    n_others = network.n_observed - n_ties
    room_for_ties = max(max_dyads // 2, max_dyads - n_others)
    ties = network.ties.take(np.sort(rng.permutation(n_ties)[:room_for_ties]))
    others = sample_dyads(network, max_dyads - ties.time.size, rng, skip_ties=True)
    dyads = Dyads(*np.concatenate([ties, others], axis=1))

    indices = _thinned(draws, max_draws)
    if indices.size < _FEWEST_DRAWS:
        raise ValueError(
            f"LOO needs at least {_FEWEST_DRAWS} draws; got {indices.size}. Sample more, or raise "
            "`max_draws`."
        )
    step = max(_CHUNK_CELLS // indices.size, 2)
    chunks = np.array_split(np.arange(dyads.time.size), -(-dyads.time.size // step))
    elpd, pareto_k, fitted = np.concatenate(
        [_smoothed(draws, indices, dyads.take(chunk)) for chunk in chunks], axis=1
    )

    stands_for, variance = np.ones(elpd.size), 0.0
    for part, total in ((slice(ties.time.size), n_ties), (slice(ties.time.size, None), n_others)):
        if taken := elpd[part].size:
            stands_for[part] = total / taken
            variance += total * (total - taken) * elpd[part].var() / taken
    total_elpd = float(stands_for @ elpd)
    columns = {"elpd": elpd, "pareto_k": pareto_k, "stands_for": stands_for}
    return Loo(
        elpd=total_elpd,
        se=float(np.sqrt(stands_for @ (elpd - total_elpd / network.n_observed) ** 2)),
        p_loo=float(stands_for @ (fitted - elpd)),
        subsampling_se=float(np.sqrt(variance)),
        n_dyads=network.n_observed,
        n_scored=elpd.size,
        n_draws=indices.size,
        n_unreliable=int((pareto_k > _HIGHEST_GOOD_K).sum()),
        pointwise=pd.DataFrame(_named(draws, dyads) | columns),
    )


def _require_observations(draws: Draws) -> None:
    if not draws.spec.network.n_observed:
        raise ValueError("The network has no observed dyad, so there is no likelihood to score.")


def _thinned(draws: Draws, max_draws: int) -> Ints:
    """(chain, draw) indices: as many from each chain, so that ArviZ can judge their efficiency."""
    kept = evenly_spaced(draws.per_chain, max(max_draws // draws.n_chains, 1))
    return np.arange(draws.n_chains)[:, None] * draws.per_chain + kept


def _named(draws: Draws, dyads: Dyads) -> dict[str, pd.Index]:
    network = draws.spec.network
    return {
        "time": names_at(network.times, dyads.time),
        "source": names_at(network.nodes, dyads.source),
        "target": names_at(network.nodes, dyads.target),
    }


def _pointwise(draws: Draws, indices: Ints, dyads: Dyads) -> xr.DataArray:
    values = values_at(draws.spec.observed, dyads)
    logp = np.empty((indices.size, values.size))
    for row, (draw, eta) in zip(logp, predictors(draws, indices.ravel(), dyads), strict=True):
        row[:] = draws.spec.family.logp(values, eta, *draw.family_parameters)
    logp = logp.reshape(*indices.shape, -1)
    dims = ("chain", "draw", "dyad")
    return xr.DataArray(logp, dict(zip(dims, map(np.arange, logp.shape), strict=True)), dims)


def _as_idata(pointwise: xr.DataArray) -> InferenceData:
    # ArviZ takes the draws' efficiency from the posterior, where only what is free of labels and
    # rotation means anything.
    posterior = xr.Dataset({"network_logp": pointwise.sum("dyad")})
    return from_groups(
        {"posterior": posterior, "log_likelihood": pointwise.to_dataset(name="ties")}
    )


def _smoothed(draws: Draws, indices: Ints, dyads: Dyads) -> Floats:
    """Three rows: each dyad's left-out log density, its Pareto k, and its fitted log density."""
    pointwise = _pointwise(draws, indices, dyads)
    logp = pointwise.to_numpy().reshape(indices.size, -1)
    fitted = logsumexp(logp, axis=0) - np.log(indices.size)
    # Where the largest weights are all equal there is no tail to smooth, and ArviZ refuses.
    elpd = np.log(indices.size) - logsumexp(-logp, axis=0)
    pareto_k = np.full(elpd.size, np.nan)
    tail = int(min(indices.size / 5, 3 * np.sqrt(indices.size))) - 1
    varies = np.ptp(np.partition(logp, tail, axis=0)[:tail], axis=0) > 1e-10
    if varies.any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # high Pareto k is counted once, over all chunks
            result = az.loo(_as_idata(pointwise.isel(dyad=varies)), pointwise=True, reff=1.0)
        elpd[varies] = result.elpd_i if hasattr(result, "elpd_i") else result.loo_i
        pareto_k[varies] = result.pareto_k
    return np.array([elpd, pareto_k, fitted])
