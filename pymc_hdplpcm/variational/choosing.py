"""Choosing the options that were left open, by the bounds that short climbs reach."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pymc_hdplpcm.kernels.factors import Indices
from pymc_hdplpcm.spec.priors import Priors
from pymc_hdplpcm.spec.specification import Choice
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.ascent import CAREFUL, LARGE, Watch, ascend
from pymc_hdplpcm.variational.listing import DYAD_TERMS
from pymc_hdplpcm.variational.options import SWITCHES, with_options
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.start import begin

_DIMENSIONS = (2, 4, 8, 16)
# In a large network the models lie so far apart that the layout alone tells them apart.
_TRIAL_ROUNDS = 2
# In a small one there is time for merges and splits, which change how many dimensions are of use.
_ROUNDS_WITH_MOVES, _FEW_TIES = 6, 20_000
# A term that reads other dyads slows every pass, and short trials differ by more than its price.
# So it must gain so many nats for each tie, with a coefficient so many sds from zero.
_GAIN_FOR_EACH_TIE, _CLEAR = 0.01, 3.0
_LEAST_FREE_BLEND, _LEAST_HELD_BLEND = 0.6, 0.9


class Model(NamedTuple):
    latent_dims: int
    persistence: bool
    reciprocity: bool
    sociality: bool
    varying_intercept: bool


class Trial(NamedTuple):
    bound: float
    blend: float
    unclear: frozenset[str]  # holds the terms whose coefficient could be zero
    labels: Indices  # (node, time), where it ended


def choose(
    problem: Problem,
    labels: Indices,
    priors: Priors | str | None,
    left_open: Collection[str],
    watch: Watch,
    mapper: Callable[..., Iterable[Any]],
) -> list[Choice]:
    """Trials that are compared start from the same `labels`, and have a seed of their own."""
    spec, n_nodes = replace(problem.model, network=problem.model.observed), len(labels)
    rounds = _TRIAL_ROUNDS if spec.network.present.sum() < LARGE else 0
    rounds = _ROUNDS_WITH_MOVES if rounds and spec.network.weights.size < _FEW_TIES else rounds
    trials: dict[Model, Trial] = {}

    def attempt(model: Model, labels: Indices) -> Trial:
        tried = replace(problem, model=with_options(spec, model._asdict(), priors))
        reached = ascend(begin(tried, labels, np.random.default_rng(0)), watch, model, rounds)
        ended = np.unique(reached.likeliest(), return_inverse=True)[1].reshape(labels.shape)
        ended = ended[problem.places].astype(np.int32)
        return Trial(reached.bound(CAREFUL), reached.groups.blend, _unclear(reached), ended)

    def highest() -> Model:
        return max(trials, key=lambda model: trials[model].bound)

    def try_out(models: list[Model]) -> None:
        new = [model for model in dict.fromkeys(models) if model not in trials]
        if not (trials and watch.must_stop()):
            trials.update(zip(new, mapper(attempt, new, [labels] * len(new)), strict=True))

    dims = [min(p, n_nodes - 1) for p in _DIMENSIONS if p == 2 or 4 * p <= n_nodes]
    dims = dims if "latent_dims" in left_open else [spec.latent_dims]
    # The terms that read other dyads cost the most, and are left out until the rest is known.
    opened_first = {*left_open} - {*DYAD_TERMS}
    on = {name: getattr(spec, name) or name in opened_first for name in SWITCHES}
    full = [Model(p, **on) for p in dims]
    try_out(full[1:3] or full)
    try_out([full[0] if highest() in full[:2] else full[-1]])
    if rounds and full[1:2] == [highest()] and full[0] in trials and not watch.must_stop():
        # A layout in the plane can be stuck in a fold that further dimensions would undo. So both
        # are laid out afresh from the groups that they found, before the plane is given up.
        plane, wider = mapper(attempt, full[:2], [trials[model].labels for model in full[:2]])
        if plane.bound > wider.bound:
            labels = plane.labels
            trials.clear()
            try_out(full[:2])
    model = highest()

    def decide(model: Model, names: Iterable[str]) -> Model:
        """Switch each open one of these terms by itself."""
        others = {k: model._replace(**{k: not getattr(model, k)}) for k in names if k in left_open}
        try_out([model, *others.values()])
        verdicts: dict[str, Any] = {}
        for name, other in others.items():
            if model in trials and other in trials:
                richer, plain = (other, model) if getattr(other, name) else (model, other)
                choices.append(
                    _verdict(name, trials[richer], trials[plain], spec.network.weights.size)
                )
                verdicts[name] = choices[-1].value
        return model._replace(**verdicts)

    choices: list[Choice] = []
    best, model = model, decide(model, DYAD_TERMS)
    if model != best:  # some of the dimensions may only have imitated those terms
        for p in reversed(dims[: dims.index(model.latent_dims)]):
            fewer = model._replace(latent_dims=p)
            try_out([model, fewer])
            if fewer not in trials or trials[fewer].bound < trials[model].bound:
                break
            model = fewer
    decide(model, ("sociality", "varying_intercept"))
    best = model if model in trials else best

    compared = [best._replace(latent_dims=p) for p in dims]
    gaps = {m.latent_dims: trials[best].bound - trials[m].bound for m in compared if m in trials}
    behind = ", ".join(
        f"{p} behind by {gap:,.0f}" if gap else f"{p} best" for p, gap in gaps.items()
    )
    reason = f"the highest bound in short trials ({behind})"
    choices.insert(0, Choice("latent_dims", best.latent_dims, reason))
    if best.latent_dims > 2 or trials[best].blend < _LEAST_FREE_BLEND:
        choices.append(_held_blend(trials[best].blend))
    return [choice for choice in choices if choice.option in left_open]


def _held_blend(in_trial: float) -> Choice:
    reached = float(np.floor(100 * in_trial) / 100)
    reason = (
        f"as in the trial ({reached:.2f}), but at least {_LEAST_HELD_BLEND}: left free it "
        "can sink until nodes change group long before their ties show it"
    )
    return Choice("blend", max(reached, _LEAST_HELD_BLEND), reason)


def _unclear(reached: Approximation) -> frozenset[str]:
    scalars, sample = reached.scalars, reached.sample
    # The intercept and the offsets can take over what all dyads carry, as in a complete network.
    carried = scalars.family.carry_over(sample.values)
    mean, square = sample.weights @ np.array([carried, carried**2]).T / max(sample.weights.sum(), 1)
    precisions = np.diagonal(scalars.precision) * (1 - mean**2 / (square or 1))
    is_unclear = scalars.mean**2 * precisions < _CLEAR**2
    return frozenset(name for name, place in scalars.places.items() if is_unclear[place].all())


def _verdict(name: str, richer: Trial, plain: Trial, n_ties: int) -> Choice:
    gain = richer.bound - plain.bound
    reason = f"{SWITCHES[name]} the bound by {gain:+,.0f}"
    if name in DYAD_TERMS and gain > 0:
        if name in richer.unclear:
            return Choice(name, False, f"{reason}, but its coefficient could be zero")
        if gain < _GAIN_FOR_EACH_TIE * n_ties:
            return Choice(name, False, f"{reason}, which is little for {n_ties:,} ties")
    return Choice(name, gain > 0, reason)
