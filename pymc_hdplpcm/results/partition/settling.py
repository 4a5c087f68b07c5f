"""Whether the blocs have settled: a diagnostic of their agreement between independent chains."""

import math
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np
from numpy.typing import NDArray

from pymc_hdplpcm.kernels.tables import commonest
from pymc_hdplpcm.results.draws import Draws
from pymc_hdplpcm.results.metrics import adjusted_rand_index
from pymc_hdplpcm.results.partition.level import Level

LEAST_AGREEMENT = 0.95
LARGEST_ERROR = 0.05
# Fewer leave a probability of one half with a standard error above LARGEST_ERROR.
_FEWEST_DRAWS = 100
_FEWEST_IN_A_CHAIN = 20
_MOST_SPLITS = 10


@dataclass(frozen=True, eq=False)
class Settling:
    """The verdict on the blocs. In a variational fit, read "start" for "chain".

    Attributes
    ----------
    settled
        The verdict.
    message
        The verdict in words.
    agreement
        The adjusted Rand index between the blocs of one half of the chains and those of the other,
        for the worst of the ways to halve them.
    error
        The mean Monte Carlo standard error of a node's probability of its own bloc.
    by_chain
        (chain, time, node): that probability in each chain; NaN where absent.

    Examples
    --------
    >>> communities.settling.agreement
    1.0
    >>> communities.settling.by_chain.shape
    (2, 2, 12)
    """

    settled: bool
    message: str
    agreement: float
    error: float
    by_chain: NDArray[np.float64]

    @property
    def disputed(self) -> NDArray[np.bool_]:
        """(time, node): where the probabilities of two chains differ by more than a half."""
        return np.ptp(self.by_chain, axis=0) > 0.5


def judge_blocs(blocs: Level) -> Settling:
    """The error is taken between chains, so it counts chains that are stuck apart as well."""
    draws, present = blocs.draws, blocs.labels >= 0
    n_chains = draws.n_chains
    splits = list(islice(combinations(range(n_chains), n_chains // 2), _MOST_SPLITS))
    by_chain = np.full((n_chains, *present.shape), np.nan)
    halves = np.full((len(splits), 2, *present.shape), -1)
    for t in np.flatnonzero(present.any(axis=1)).tolist():
        nodes = np.flatnonzero(present[t])
        matched = blocs.matched(t, nodes).reshape(n_chains, -1, nodes.size)
        by_chain[:, t, nodes] = (matched == blocs.labels[t, nodes]).mean(axis=1)
        for half, chains in zip(halves, splits, strict=True):
            is_first = np.isin(np.arange(n_chains), chains)
            for side, is_in in zip(half, (is_first, ~is_first), strict=True):
                if is_in.any():
                    side[t, nodes] = commonest(matched[is_in].reshape(-1, nodes.size))
    if n_chains < 2 or not present.any():
        agreement = error = math.nan
    else:
        agreement = min(adjusted_rand_index(*half) for half in halves)
        error = float(by_chain[:, present].std(axis=0, ddof=1).mean() / math.sqrt(n_chains))
    reason = _why_inconclusive(draws)
    runs = "starts" if draws.is_variational else "chains"
    failures = [reason] if reason else _failures(agreement, error, runs)
    message = f"Not settled: {'; '.join(failures)}."
    if not failures and draws.is_variational:
        message = (
            f"Settled: {n_chains} independent starts find the same blocs (agreement "
            f"{_floor(agreement)})."
        )
    elif not failures:
        message = (
            f"Settled: {n_chains} chains from independent starts find the same blocs (agreement "
            f"{_floor(agreement)}), with probabilities good to about ±{max(error, 0.01):.2f}."
        )
    return Settling(not failures, message, agreement, error, by_chain)


def _why_inconclusive(draws: Draws) -> str:
    """Why the chains' agreement would prove nothing, or an empty text."""
    if draws.is_variational:
        return _why_starts_are_inconclusive(draws)
    if draws.n_chains < 2:
        return "one chain cannot show that another start finds the same blocs"
    if len(draws) < _FEWEST_DRAWS or draws.per_chain < _FEWEST_IN_A_CHAIN:
        return "there are too few draws to judge the blocs"
    if draws.posterior.attrs.get("still_tuning"):
        return "the chains were still tuning"
    if (
        draws.posterior.attrs.get("shared_start")
        or _were_given_one_start(draws)
        or _has_duplicate_chains(draws)
    ):
        return "the chains had one start, so their agreement proves little"
    return ""


def _why_starts_are_inconclusive(draws: Draws) -> str:
    if draws.n_chains < 2:
        return "one start cannot show that another finds the same blocs"
    if draws.posterior.attrs.get("stopped_by") in ("interrupt", "max_time"):
        return "the starts were cut short"
    if _has_duplicate_chains(draws):
        return "the starts are copies of one, so their agreement proves nothing"
    return ""


def _were_given_one_start(draws: Draws) -> bool:
    """Whether two chains had the same `initvals`, by the checksums in the sampler's statistics."""
    for name in {"given_labels", "given_positions"}.intersection(draws.stats):
        checksums = draws.stats[name].to_numpy()
        given = [first for chain in checksums if (first := chain.flat[0]) > 0]
        if len(set(given)) < len(given):
            return True
    return False


def _has_duplicate_chains(draws: Draws) -> bool:
    """Whether two chains begin with the same positions, as copies or those of one seed do."""
    if "positions" not in draws.posterior:
        return False
    first = draws["positions"][:: draws.per_chain].reshape(draws.n_chains, -1)
    return bool(np.ptp(first) > 0) and len({row.tobytes() for row in first}) < draws.n_chains


def _failures(agreement: float, error: float, runs: str) -> list[str]:
    failures = []
    if not agreement >= LEAST_AGREEMENT:
        failures.append(
            f"the {runs} agree on the blocs only at {_floor(agreement)} (wanted: {LEAST_AGREEMENT})"
        )
    if not error <= LARGEST_ERROR:
        failures.append(
            f"the blocs' probabilities are uncertain by ±{error:.3f} (wanted: {LARGEST_ERROR})"
        )
    return failures


def _floor(agreement: float) -> str:
    return f"{np.floor(100 * agreement) / 100:.2f}"
