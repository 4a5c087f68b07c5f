"""Choosing the options that were left open, by how well short trial chains predict hidden ties."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from pymc_hdplpcm.moves.compiling import compile_kernels
from pymc_hdplpcm.moves.start import start_chain
from pymc_hdplpcm.moves.sweep import SCHEDULES, SWEEPS_PER_DRAW, Sweeper
from pymc_hdplpcm.moves.target import Chain, Target
from pymc_hdplpcm.network import Dyads, DynamicNetwork, as_network
from pymc_hdplpcm.spec.dyads import sample_dyads, values_at, without_dyads
from pymc_hdplpcm.spec.priors import Priors
from pymc_hdplpcm.spec.specification import Choice, ModelSpec
from pymc_hdplpcm.spec.ties import FittedDyads
from pymc_hdplpcm.spec.values import specify_with_parameters, split_options
from pymc_hdplpcm.spec.weights import choose_family
from pymc_hdplpcm.terms.columns import Covariate

_OPTIONS: tuple[str, ...] = (
    "family",
    "latent_dims",
    "persistence",
    "reciprocity",
    "sociality",
    "varying_intercept",
    "max_groups",
    "blend",
)
_DIMENSIONS = (2, 4, 8)
_HIDDEN_SHARE = 0.2
_FEWEST_HIDDEN_TIES = 10
_TUNING_DRAWS, _SCORED_DRAWS = 12, 12
# By how many standard errors the richer model must predict better. A spare dimension or offset
# costs less than a missing one, while other terms that are not needed only slow the chains.
_ERRORS_FOR_DIMENSIONS = 1.0
_TERMS = {
    "persistence": ("a term for the tie before changes", 3.0),
    "reciprocity": ("a term for the reverse tie changes", 3.0),
    "sociality": ("node effects change", 3.0),
    "varying_intercept": ("offsets by snapshot change", 1.0),
}
_LEAST_FREE_BLEND, _LEAST_HELD_BLEND = 0.6, 0.9
_MOST_SNAPSHOTS, _MOST_PAIRS = 20, 600_000


class _Model(NamedTuple):
    latent_dims: int
    terms: frozenset[str]  # those of the open options that are on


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
    network: Any,
    options: Mapping[str, Any],
    auto: bool,
    threads: int = 1,
    earlier: Sequence[Choice] = (),
) -> tuple[ModelSpec, dict[str, Any]]:
    """As `specify_with_parameters`, with `latent_dims="auto"`, or if `auto` all that is left out.

    The trials have a seed of their own, so all fits of a network are of one model. There are none
    if the `earlier` choices settle all that is open.
    """
    given, wanted = dict(options), _OPTIONS if auto else ()
    if isinstance(given.get("latent_dims"), str) and given["latent_dims"] == "auto":
        given["latent_dims"], wanted = None, wanted or ("latent_dims",)
    left_open = [name for name in wanted if given.get(name) is None]
    if not left_open:
        return specify_with_parameters(network, given)
    given = {name: value for name, value in given.items() if name not in left_open}
    network = as_network(network)
    first = [family_for(network, given)] if "family" in left_open else []
    spec = before_trials(network, given, first)
    moot = {"max_groups", "blend"} if spec.clustering == "none" else set()
    moot |= {"blend"} if given.get("priors") is not None else set()
    moot |= {"blend", "varying_intercept", "persistence"} if network.n_times == 1 else set()
    moot |= set() if network.directed else {"reciprocity"}
    left_open = [name for name in left_open if name not in moot]

    def with_choices(choices: Iterable[Choice]) -> tuple[ModelSpec, dict[str, Any]]:
        by_option = {choice.option: choice for choice in choices}
        made = tuple(by_option[name] for name in left_open if name in by_option)
        chosen = {choice.option: choice.value for choice in made}
        spec, parameters = specify_with_parameters(network, given | chosen)
        return replace(spec, choices=made), parameters

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the notices were given just now
        # A blend that stays free is no choice.
        if earlier and {"blend", *(choice.option for choice in earlier)}.issuperset(left_open):
            with suppress(ValueError):  # then they were made for another network or model
                return with_choices(earlier)
        first += ruled_out(spec)
        to_try = [name for name in left_open if name not in {choice.option for choice in first}]
        tried = _choose(spec, given.get("priors"), to_try, threads) if to_try else []
        return with_choices([*first, *tried])


def family_for(network: DynamicNetwork, given: Mapping[str, Any]) -> Choice:
    if given.get("reciprocity") and not network.is_binary:
        return Choice("family", "bernoulli", "`reciprocity=True` takes ties without their weights")
    return choose_family(network)


def before_trials(
    network: DynamicNetwork, given: Mapping[str, Any], family: Sequence[Choice]
) -> ModelSpec:
    """The model of the given options, which are checked and give their notices here."""
    options = {"latent_dims": 1} | split_options(given)[0]
    options |= {choice.option: choice.value for choice in family}
    # Where the choice drops the weights, its reason says so in place of a notice.
    drops = family and options["family"] == "bernoulli" and (network.weights > 0).all()
    spec = specify_with_parameters(network.binarize() if drops else network, options)[0]
    return replace(spec, network=network)


def ruled_out(spec: ModelSpec) -> tuple[Choice, ...]:
    if not spec.family.is_binary:
        reason = f"the {spec.family.name} family has no joint law for a tie and its reverse"
    elif spec.likelihood != "exact":
        reason = "the case-control likelihood samples a tie and its reverse apart"
    else:
        return ()
    return (Choice("reciprocity", False, reason),)


def _choose(
    spec: ModelSpec, priors: Priors | str | None, left_open: list[str], threads: int
) -> list[Choice]:
    n_nodes, usual_groups = spec.network.n_nodes, spec.max_groups
    dims = [p for p in _DIMENSIONS if p == 2 or 4 * p <= n_nodes]
    dims = [min(p, n_nodes - 1) for p in dims] if "latent_dims" in left_open else [spec.latent_dims]
    part = _part_of(spec)
    size = round(_HIDDEN_SHARE * part.network.n_observed)
    hidden = sample_dyads(part.network, size, np.random.default_rng(0))
    values = values_at(part.observed, hidden)
    if np.count_nonzero(values) < _FEWEST_HIDDEN_TIES:
        usual = {"latent_dims": dims[0], "max_groups": usual_groups} | dict.fromkeys(_TERMS, False)
        reason = "the default, since there are too few ties to compare models"
        return [Choice(name, usual[name], reason) for name in left_open if name in usual]

    among = "" if part is spec else f" among the {part.network.n_nodes:,} best connected nodes"
    evidence = f"the log score of {values.size:,} held-out pairs{among}"
    root = math.sqrt(n_nodes)
    many_groups = max(math.ceil(min(3.5 * root, max(40, 2 * root), 100)), usual_groups)
    base = replace(
        part,
        network=without_dyads(part.network, hidden),
        max_groups=many_groups if "max_groups" in left_open else usual_groups,
    )
    trials: dict[_Model, TrialChain] = {}

    def spec_of(model: _Model) -> ModelSpec:
        switches: dict[str, Any] = dict.fromkeys(model.terms, True)
        return replace(base, **switches).with_dimensions(model.latent_dims, priors)

    def try_out(models: Sequence[_Model]) -> list[TrialChain]:
        new = [model for model in models[::-1] if model not in trials]  # the slowest first
        with ThreadPoolExecutor(threads) as pool:
            found = pool.map(lambda model: _trial(spec_of(model), hidden, values), new)
            trials.update(zip(new, found, strict=True))
        return [trials[model] for model in models]

    def decide(model: _Model, options: Iterable[str]) -> _Model:
        for option in (name for name in options if name in left_open):
            pair = [model._replace(terms=model.terms - {option})]
            pair.append(model._replace(terms=model.terms | {option}))
            plain, richer = try_out(pair)
            choices.append(_switch(option, evidence, *richer.gain_over(plain)))
            model = pair[bool(choices[-1].value)]
        return model

    # Ties that last or are returned come first, since spare dimensions would be spent on imitating
    # them; and in the most dimensions, since they would make up for missing ones. The offsets are
    # in by then: the first snapshot has no ties before it, and needs an intercept of its own.
    choices: list[Choice] = []
    model = _Model(dims[-1], frozenset(left_open) & {"sociality", "varying_intercept"})
    first = spec_of(model)
    compile_kernels(SCHEDULES["default"], Target(first, first.dims))
    model = decide(model, ("persistence", "reciprocity"))
    by_dims = try_out([model._replace(latent_dims=p) for p in dims])
    kept, reason = _fewest_dimensions(dims, by_dims, evidence)
    choices.append(Choice("latent_dims", dims[kept], reason))
    decide(model._replace(latent_dims=dims[kept]), ("sociality", "varying_intercept"))

    used = by_dims[kept].n_groups
    reason = f"a trial chain that began with {many_groups} groups kept {used}"
    needs_many = 3 * used > 2 * usual_groups
    choices.append(Choice("max_groups", many_groups if needs_many else usual_groups, reason))
    return choices + held_blend(dims[kept], by_dims[kept].blend)


def _fewest_dimensions(dims: list[int], trials: list[TrialChain], evidence: str) -> tuple[int, str]:
    """The place of the one to keep, and the reason."""
    best = max(trials, key=lambda trial: trial.scores.sum())
    gains = [best.gain_over(trial) for trial in trials]
    kept = next(k for k, (gain, se) in enumerate(gains) if gain <= _ERRORS_FOR_DIMENSIONS * se)
    behind = ", ".join(
        f"{p} {f'behind by {gain:.0f} ± {se:.0f}' if gain else 'best'}"
        for p, (gain, se) in zip(dims, gains, strict=True)
    )
    return kept, f"the fewest within a standard error of the best in {evidence} ({behind})"


def _switch(option: str, evidence: str, gain: float, se: float) -> Choice:
    what, errors = _TERMS[option]
    is_needed = gain > errors * se
    verdict = "a clear gain" if gain > 3 * se else "a gain" if is_needed else "no clear gain"
    reason = f"{what} {evidence} by {gain:+.0f} ± {se:.0f}, {verdict}"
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
