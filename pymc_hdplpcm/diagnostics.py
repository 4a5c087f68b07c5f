"""The verdict on convergence, from quantities that depend on neither labels nor rotation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pymc_hdplpcm._compat import InferenceData, az, to_groups
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.encoding import decode
from pymc_hdplpcm.spec.selection import select_network

# Largest R-hat and smallest bulk ESS: for what is reported with an interval, and for the rest.
PARAMETER_LIMITS = (1.01, 400)
SUMMARY_LIMITS = (1.05, 100)
LEAST_AGREEMENT = 0.95

_PARAMETERS = ("intercept", "blend", "memory", "dispersion", "weight_intercept", "weight_slope")
_AGREEMENT_PAIRS = 20_000
_AGREEMENT_DRAWS = 250
_FEWEST_DRAWS = 8
_COLUMNS = ["r_hat", "ess", "largest_r_hat", "smallest_ess"]


@dataclass(frozen=True)
class Diagnosis:
    """Whether the chains have converged.

    Attributes
    ----------
    converged
        The verdict.
    message
        The verdict in words, with what did not settle and what to do.
    table
        R-hat and bulk ESS of each judged quantity, with their limits.
    agreement
        How alike the co-clustering of the two least alike chains is, from 0 to 1.
    fills_max_groups
        Whether over 5% of the draws use every group, so that `max_groups` shapes the answer.

    Examples
    --------
    >>> diagnosis = communities.diagnosis
    >>> diagnosis.converged  # the run was short
    False
    >>> diagnosis.table.index.tolist()
    ['intercept', 'blend', 'coefficient of same_team', 'log-likelihood', 'mean group count']
    """

    converged: bool
    message: str
    table: pd.DataFrame
    agreement: float
    fills_max_groups: bool

    @property
    def shortfall(self) -> float:
        """How many times as many draws convergence would take, were the chains mixing by now."""
        table = self.table
        spread = (table.r_hat**2 - 1) / (table.largest_r_hat**2 - 1)
        apart = (1 - self.agreement) / (1 - LEAST_AGREEMENT)
        return float(np.nanmax([1, apart, *spread, *(table.smallest_ess / table.ess)]))


def diagnose(idata: InferenceData, name: str | None = None) -> Diagnosis:
    """Judge the chains of a fit. A single chain is judged by its two halves.

    A variational fit has no chains: its `table` is empty, and it never counts as converged.
    `name` picks one network of several, as for `summarize`.
    """
    groups = to_groups(select_network(idata, name))
    posterior, spec = groups["posterior"], decode(groups["constant_data"])
    if is_variational(posterior):
        return _of_approximation(spec, posterior)
    draws = {str(key): values.to_numpy() for key, values in posterior.data_vars.items()}
    if "network_logp" in groups.get("sample_stats", ()):
        logp = groups["sample_stats"]["network_logp"].to_numpy()
        draws["network_logp"] = logp if logp.ndim == 2 else logp[..., -1]
    stopped_by = "tuning" if posterior.attrs.get("still_tuning") else None
    return judge(spec, draws, stopped_by or posterior.attrs.get("stopped_by", ""))


def judge(spec: ModelSpec, draws: Mapping[str, Any], stopped_by: str = "") -> Diagnosis:
    """As `diagnose`, from arrays (chain, draw, ...) by name."""
    n_chains, n_draws = next(iter(draws.values())).shape[:2]
    table = _tabulate(_judged_quantities(spec, draws))
    labels = draws.get("labels") if n_draws >= _FEWEST_DRAWS else None
    agreement = 1.0 if labels is None else _agreement(_at_least_two(labels), spec.network.present)

    problems = [f"the {problem}" for problem in _shortcomings(table)]
    if agreement < LEAST_AGREEMENT:
        problems.append(
            f"the chains agree on who is grouped with whom only at "
            f"{math.floor(100 * agreement) / 100:.2f} (wanted: {LEAST_AGREEMENT})"
        )
    if n_draws < _FEWEST_DRAWS or table.empty:
        problems = ["there are too few draws to judge"]
    if stopped_by == "tuning":
        problems = ["the chains were still tuning, so the draws are not yet of the posterior"]
    disagree = agreement < LEAST_AGREEMENT or bool((table.r_hat > 1.2).any())
    return Diagnosis(
        converged=not problems,
        message=_in_words(problems, n_chains, n_draws, disagree, stopped_by, bool(spec.choices)),
        table=table,
        agreement=agreement,
        fills_max_groups=spec.clustering == "hdp" and labels is not None and _fills(spec, labels),
    )


def is_variational(posterior: xr.Dataset) -> bool:
    """Whether each "chain" holds independent draws from one start's approximation."""
    return posterior.attrs.get("method") == "variational"


def _of_approximation(spec: ModelSpec, posterior: xr.Dataset) -> Diagnosis:
    labels = posterior["labels"].to_numpy() if "labels" in posterior else None
    ending = {
        "interrupt": " It was stopped early, and is the best answer so far.",
        "max_time": " It is the best answer found before `max_time` ran out.",
    }.get(posterior.attrs.get("stopped_by", ""), "")
    return Diagnosis(
        converged=False,
        message="This is a variational approximation, not a sample of the posterior: its "
        f"probabilities can be too sure, and its intervals too narrow.{ending}",
        table=pd.DataFrame(columns=_COLUMNS, dtype=float).assign(settled=False),
        agreement=math.nan,
        fills_max_groups=spec.clustering == "hdp" and labels is not None and _fills(spec, labels),
    )


def judge_scalars(draws: Mapping[str, NDArray[Any]]) -> list[str]:
    """In words, those of some arrays (chain, draw) that miss the limits of a parameter."""
    judged = {f"`{name}`": (values, PARAMETER_LIMITS) for name, values in draws.items()}
    return _shortcomings(_tabulate(judged)) if judged else []


def _tabulate(judged: Mapping[str, tuple[Any, Any]]) -> pd.DataFrame:
    rows = {
        name: (*_rhat_and_ess(_at_least_two(values)), *limits)
        for name, (values, limits) in judged.items()
    }
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["r_hat", "ess", "largest_r_hat", "smallest_ess"]
    )
    table["settled"] = (table.r_hat <= table.largest_r_hat) & (table.ess >= table.smallest_ess)
    return table


def _shortcomings(table: pd.DataFrame) -> list[str]:
    return [
        f"{name} has R-hat {row.r_hat:.3f} and ESS {row.ess:.0f} "
        f"(wanted: at most {row.largest_r_hat} and at least {row.smallest_ess})"
        for name, row in table[~table.settled].iterrows()
    ]


def _judged_quantities(spec: ModelSpec, draws: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    judged = {
        name: (draws[name], PARAMETER_LIMITS)
        for name in _PARAMETERS
        if name in draws and name in spec.dims
    }
    for _, name, values in spec.effects(draws):
        judged[name] = (values, PARAMETER_LIMITS)
    if "network_logp" in draws:
        judged["log-likelihood"] = (draws["network_logp"], SUMMARY_LIMITS)
    if "n_groups" in draws:
        judged["mean group count"] = (draws["n_groups"].mean(axis=-1), SUMMARY_LIMITS)
    return judged


def _at_least_two(chains: NDArray[Any]) -> NDArray[Any]:
    half = chains.shape[1] // 2
    return chains if len(chains) > 1 else np.stack([chains[0, :half], chains[0, half : 2 * half]])


def _rhat_and_ess(chains: NDArray[Any]) -> tuple[float, float]:
    if chains.shape[1] < _FEWEST_DRAWS // 2:
        return np.nan, np.nan
    if np.ptp(chains) == 0:  # such as a group count that is beyond doubt
        return 1.0, float(chains.size)
    data = xr.Dataset({"x": (("chain", "draw"), chains.astype(float))})
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = float(az.rhat(data)["x"])
        if np.isnan(r_hat):  # two values, equally frequent, leave the folded R-hat undefined
            r_hat = float(az.rhat(data, method="z_scale")["x"])
        return r_hat, float(az.ess(data, method="bulk")["x"])


def _spread_draws(labels: NDArray[Any]) -> NDArray[Any]:
    return labels[:, :: -(-labels.shape[1] // _AGREEMENT_DRAWS)]


def _agreement(labels: NDArray[Any], present: NDArray[np.bool_]) -> float:
    """The least Dice similarity of two chains' co-clustering, on a fixed sample of pairs."""
    time, node = np.nonzero(present)
    if not time.size:
        return 1.0
    rng = np.random.default_rng(0)
    first = rng.integers(time.size, size=_AGREEMENT_PAIRS)
    second = np.asarray(rng.integers(*np.searchsorted(time, [time[first], time[first] + 1])))
    first, second = first[first != second], second[first != second]
    shares = [
        (chain[:, time[first], node[first]] == chain[:, time[first], node[second]]).mean(axis=0)
        for chain in _spread_draws(labels)
    ]
    return min(
        float(1 - ((a - b) ** 2).sum() / max((a**2 + b**2).sum(), 1e-12))
        for a, b in combinations(shares, 2)
    )


def _fills(spec: ModelSpec, labels: NDArray[Any]) -> bool:
    used = [
        np.count_nonzero(np.bincount(draw[spec.network.present]))
        for chain in _spread_draws(labels)
        for draw in chain
    ]
    return bool(np.mean(np.equal(used, spec.max_groups)) > 0.05)


def _in_words(
    problems: list[str],
    n_chains: int,
    n_draws: int,
    disagree: bool,
    stopped_by: str,
    was_chosen: bool,
) -> str:
    run = f"{n_chains} chains" if n_chains > 1 else "the halves of one chain"
    if not problems:
        caveat = "" if n_chains > 1 else " One chain cannot show that other layouts fit as well."
        return f"Converged: {run} of {n_draws} draws agree.{caveat}"
    ending = dict.fromkeys(("max_time", "tuning"), " when `max_time` ran out")
    ending["interrupt"] = " when sampling was stopped"
    ending["settled"] = ", though the blocs have settled and can be trusted"
    advice = "Sample for longer: raise `max_time`, or `draws` and `tune`."
    if stopped_by == "settled":
        advice = "The run stopped there, as convergence was out of reach within `max_time`."
    elif disagree:
        advice += (
            " If the chains still disagree, they have found different layouts: trust only what "
            "has a high membership probability."
        )
        advice += "" if was_chosen else " `auto=True` may find a model that fits better."
    return f"Not converged{ending.get(stopped_by, '')}: {'; '.join(problems)}. {advice}"
