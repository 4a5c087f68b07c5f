"""Choosing the options that were left open, by how well short trial chains predict hidden ties."""

import math
import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from pymc_hdplpcm.moves.compiling import compile_kernels
from pymc_hdplpcm.moves.start import start_chain
from pymc_hdplpcm.moves.sweep import SCHEDULES, SWEEPS_PER_DRAW, Sweeper
from pymc_hdplpcm.moves.target import Chain, Target
from pymc_hdplpcm.network import Dyads, DynamicNetwork
from pymc_hdplpcm.spec.dyads import sample_dyads, values_at, without_dyads
from pymc_hdplpcm.spec.priors import Priors
from pymc_hdplpcm.spec.specification import Choice, ModelSpec
from pymc_hdplpcm.spec.ties import FittedDyads
from pymc_hdplpcm.spec.values import REPLACEABLE, specify_with_parameters
from pymc_hdplpcm.terms.columns import Covariate

_DIMENSIONS = (2, 4, 8)
_HIDDEN_SHARE = 0.2
_FEWEST_HIDDEN_TIES = 10
_TUNING_DRAWS, _SCORED_DRAWS = 12, 12
# By how many standard errors the richer model must predict better. A spare dimension or offset
# costs less than a missing one, while node effects that are not needed only slow the chains.
_ERRORS_FOR_DIMENSIONS, _ERRORS_FOR_OFFSETS, _ERRORS_FOR_SOCIALITY = 1.0, 1.0, 3.0
_LEAST_FREE_BLEND, _LEAST_HELD_BLEND = 0.6, 0.9
_MOST_SNAPSHOTS, _MOST_PAIRS = 20, 600_000


class TrialChain(NamedTuple):
    """The log predictive density of each hidden dyad, and how the chain ended."""

    scores: NDArray[np.float64]
    n_groups: int
    blend: float

    def gain_over(self, other: "TrialChain") -> tuple[float, float]:
        """In nats, and its standard error."""
        differences = self.scores - other.scores
        return float(differences.sum()), float(differences.std() * math.sqrt(differences.size))


def specify_by_data(
    network: Any, options: Mapping[str, Any], auto: bool, threads: int = 1
) -> tuple[ModelSpec, dict[str, Any]]:
    """As `specify_with_parameters`, with `latent_dims="auto"`, or if `auto` all that is left out.

    The trials have a seed of their own, so all fits of a network are of one model.
    """
    given = dict(options)
    wanted = (
        ["latent_dims", "sociality", "varying_intercept", "max_groups", "blend"] if auto else []
    )
    if isinstance(given.get("latent_dims"), str) and given["latent_dims"] == "auto":
        given["latent_dims"], wanted = None, wanted or ["latent_dims"]
    left_open = [name for name in wanted if given.get(name) is None]
    if not left_open:
        return specify_with_parameters(network, given)
    given = {name: value for name, value in given.items() if name not in left_open}
    plain = {name: value for name, value in given.items() if name not in REPLACEABLE}
    spec = specify_with_parameters(network, {"latent_dims": 1} | plain)[0]
    moot = {"max_groups", "blend"} if spec.clustering == "none" else set()
    moot |= {"blend"} if given.get("priors") is not None or spec.network.n_times == 1 else set()
    moot |= {"varying_intercept"} if spec.network.n_times == 1 else set()
    left_open = [name for name in left_open if name not in moot]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the notices were given just now
        choices = _choose(spec, given.get("priors"), left_open, threads) if left_open else ()
        chosen = {choice.option: choice.value for choice in choices}
        spec, parameters = specify_with_parameters(spec.network, given | chosen)
    return replace(spec, choices=choices), parameters


def _choose(
    spec: ModelSpec, priors: Priors | str | None, left_open: list[str], threads: int
) -> tuple[Choice, ...]:
    n_nodes, usual_groups = spec.network.n_nodes, spec.max_groups
    dims = [p for p in _DIMENSIONS if p == 2 or 4 * p <= n_nodes]
    dims = [min(p, n_nodes - 1) for p in dims] if "latent_dims" in left_open else [spec.latent_dims]
    part = _part_of(spec)
    size = round(_HIDDEN_SHARE * part.network.n_observed)
    hidden = sample_dyads(part.network, size, np.random.default_rng(0))
    values = values_at(part.observed, hidden)
    if np.count_nonzero(values) < _FEWEST_HIDDEN_TIES:
        usual = {"latent_dims": dims[0], "max_groups": usual_groups}
        usual |= {"sociality": False, "varying_intercept": False}
        reason = "the default, since there are too few ties to compare models"
        return tuple(Choice(name, usual[name], reason) for name in left_open if name in usual)

    root = math.sqrt(n_nodes)
    many_groups = max(math.ceil(min(3.5 * root, max(40, 2 * root), 100)), usual_groups)
    base = replace(
        part,
        network=without_dyads(part.network, hidden),
        sociality=spec.sociality or "sociality" in left_open,
        max_groups=many_groups if "max_groups" in left_open else usual_groups,
    )
    candidates = [base.with_dimensions(p, priors) for p in dims]
    compile_kernels(SCHEDULES["default"], Target(candidates[0], candidates[0].dims))
    with ThreadPoolExecutor(threads) as pool:
        trials = list(pool.map(lambda model: _trial(model, hidden, values), candidates[::-1]))[::-1]
    best = max(trials, key=lambda trial: trial.scores.sum())
    gains = [best.gain_over(trial) for trial in trials]
    kept = next(k for k, (gain, se) in enumerate(gains) if gain <= _ERRORS_FOR_DIMENSIONS * se)

    among = "" if part is spec else f" among the {part.network.n_nodes:,} best connected nodes"
    evidence = f"the log score of {values.size:,} held-out pairs{among}"
    behind = ", ".join(
        f"{p} {f'behind by {gain:.0f} ± {se:.0f}' if gain else 'best'}"
        for p, (gain, se) in zip(dims, gains, strict=True)
    )
    reason = f"the fewest within a standard error of the best in {evidence} ({behind})"
    choices = [Choice("latent_dims", dims[kept], reason)]
    model, trial = candidates[kept], trials[kept]
    if "sociality" in left_open:
        plain = _trial(replace(model, sociality=False), hidden, values)
        gain = trial.gain_over(plain)
        choices.append(_switch("sociality", "node effects", evidence, *gain, _ERRORS_FOR_SOCIALITY))
        if not choices[-1].value:
            model, trial = replace(model, sociality=False), plain
    if "varying_intercept" in left_open:
        gain = _trial(replace(model, varying_intercept=True), hidden, values).gain_over(trial)
        what = "offsets by snapshot"
        choices.append(_switch("varying_intercept", what, evidence, *gain, _ERRORS_FOR_OFFSETS))
    used = trials[kept].n_groups
    reason = f"a trial chain that began with {many_groups} groups kept {used}"
    needs_many = 3 * used > 2 * usual_groups
    choices.append(Choice("max_groups", many_groups if needs_many else usual_groups, reason))
    choices += held_blend(dims[kept], trials[kept].blend)
    return tuple(choice for choice in choices if choice.option in left_open)


def _switch(option: str, what: str, evidence: str, gain: float, se: float, errors: float) -> Choice:
    is_needed = gain > errors * se
    verdict = "a clear gain" if gain > 3 * se else "a gain" if is_needed else "no clear gain"
    reason = f"{what} change {evidence} by {gain:+.0f} ± {se:.0f}, {verdict}"
    return Choice(option, is_needed, reason)


def held_blend(latent_dims: int, in_trial: float) -> list[Choice]:
    """The choice of a fixed blend, unless it can stay free."""
    if not (latent_dims > 2 or in_trial < _LEAST_FREE_BLEND):
        return []
    reached = float(np.floor(100 * in_trial) / 100)
    reason = (
        f"as in the trial ({reached:.2f}), but at least {_LEAST_HELD_BLEND}: left free it "
        "can sink until nodes change group long before their ties show it"
    )
    return [Choice("blend", max(reached, _LEAST_HELD_BLEND), reason)]


def _trial(spec: ModelSpec, hidden: Dyads, values: NDArray[np.float64]) -> TrialChain:
    target = Target(spec, spec.dims)
    sweep = Sweeper(target, SCHEDULES["default"])
    chain = Chain(target.new_state(), np.random.default_rng(0))
    start_chain(target, chain, {}, n_groups=spec.max_groups)
    sweep.run(chain, _TUNING_DRAWS * SWEEPS_PER_DRAW)
    fitted, densities = FittedDyads(spec, hidden), []
    for _ in range(_SCORED_DRAWS):
        sweep.run(chain, SWEEPS_PER_DRAW)
        draw = target.read(chain.state, spec.dims)
        parameters = spec.family.parameters_in(draw)
        densities.append(spec.family.logp(values, fitted.predictor(draw), *parameters))
    n_groups = len(np.unique(chain.state.labels[spec.network.present]))
    blend = float(draw.get("blend", math.nan))
    return TrialChain(logsumexp(densities, axis=0) - math.log(_SCORED_DRAWS), n_groups, blend)


def _part_of(spec: ModelSpec) -> ModelSpec:
    """The model of a large network, cut to its busiest stretch and its best connected nodes."""
    network, degrees = spec.network, spec.network.degrees()
    n_times = min(network.n_times, _MOST_SNAPSHOTS)
    n_nodes = min(network.n_nodes, math.isqrt(2 * _MOST_PAIRS // n_times))
    if (n_times, n_nodes) == network.present.shape:
        return spec
    first = int(np.convolve(degrees.sum(axis=1), np.ones(n_times), "valid").argmax())
    times = slice(first, first + n_times)
    nodes = np.sort(np.argsort(-degrees[times].sum(axis=0), kind="stable")[:n_nodes])
    places = np.full(network.n_nodes, -1)
    places[nodes] = np.arange(n_nodes)
    (time, source, target), values = network.listed()
    dyads = Dyads(time - first, places[source], places[target])
    is_kept = (np.min(dyads, axis=0) >= 0) & (dyads.time < n_times)
    part = DynamicNetwork.from_dyads(
        dyads.take(is_kept),
        values[is_kept],
        nodes=range(n_nodes),
        times=range(n_times),
        directed=network.directed,
        present=network.present[times, nodes],
    )

    def restricted(columns: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
        return tuple(column.restricted(times, nodes) for column in columns)

    return replace(
        spec,
        network=part,
        covariates=restricted(spec.covariates),
        tables=tuple(table._replace(columns=restricted(table.columns)) for table in spec.tables),
        gaps=spec.gaps[first : first + n_times - 1],
        likelihood="exact",
    )
