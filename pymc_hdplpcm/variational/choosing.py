"""Choosing the options that were left open, by the bounds that short climbs reach."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pymc_hdplpcm.choosing import held_blend
from pymc_hdplpcm.kernels.factors import Indices
from pymc_hdplpcm.spec.priors import Priors
from pymc_hdplpcm.spec.specification import Choice
from pymc_hdplpcm.variational.ascent import CAREFUL, Watch, ascend
from pymc_hdplpcm.variational.listing import DYAD_TERMS
from pymc_hdplpcm.variational.options import SWITCHES, with_options
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.start import begin

_DIMENSIONS = (2, 4, 8, 16)
# In a large network the models lie so far apart that the layout alone tells them apart.
_TRIAL_ROUNDS, _LARGE = 2, 20_000
# In nats. A term that reads other dyads slows every pass, and the bound's noise grows with the ties.
_GAIN_FOR_EACH_TIE = 0.01


class Model(NamedTuple):
    latent_dims: int
    persistence: bool
    reciprocity: bool
    sociality: bool
    varying_intercept: bool


class Trial(NamedTuple):
    bound: float
    blend: float


def choose(
    problem: Problem,
    labels: Indices,
    priors: Priors | str | None,
    left_open: Collection[str],
    watch: Watch,
    mapper: Callable[..., Iterable[Any]],
) -> list[Choice]:
    """All trials start from the same `labels`, and have a seed of their own."""
    spec, n_nodes = replace(problem.model, network=problem.model.observed), len(labels)
    rounds = _TRIAL_ROUNDS if spec.network.present.sum() < _LARGE else 0
    trials: dict[Model, Trial] = {}

    def attempt(model: Model) -> Trial:
        tried = replace(problem, model=with_options(spec, model._asdict(), priors))
        reached = ascend(begin(tried, labels, np.random.default_rng(0)), watch, model, rounds)
        return Trial(reached.bound(CAREFUL), reached.groups.blend)

    def try_out(models: list[Model]) -> None:
        new = [model for model in dict.fromkeys(models) if model not in trials]
        if not (trials and watch.must_stop()):
            trials.update(zip(new, mapper(attempt, new), strict=True))

    dims = [min(p, n_nodes - 1) for p in _DIMENSIONS if p == 2 or 4 * p <= n_nodes]
    dims = dims if "latent_dims" in left_open else [spec.latent_dims]
    # The terms that read other dyads cost the most, and are left out until the rest is known.
    on = {name: getattr(spec, name) or name in {*left_open} - {*DYAD_TERMS} for name in SWITCHES}
    full = [Model(p, **on) for p in dims]
    try_out(full[1:3] or full)
    better = max(trials, key=trials.__getitem__)
    try_out([full[0] if better in full[:2] else full[-1]])
    model = max(trials, key=trials.__getitem__)

    choices = []
    for names in (DYAD_TERMS, ("sociality", "varying_intercept")):
        others = {name: _switched(model, name) for name in names if name in left_open}
        try_out([model, *others.values()])
        centre = model
        for name, other in others.items():
            if other in trials and centre in trials:
                gain = trials[other].bound - trials[centre].bound
                gain *= 1 if getattr(other, name) else -1
                reason = f"{SWITCHES[name]} the bound by {gain:+,.0f}"
                least = _GAIN_FOR_EACH_TIE * spec.network.weights.size * (name in DYAD_TERMS)
                reason += f", too little for {spec.network.weights.size:,} ties" * (
                    0 < gain <= least
                )
                choices.append(Choice(name, gain > least, reason))
                model = model._replace(**{name: gain > least})
        if names == DYAD_TERMS:
            # Some of the dimensions may only have imitated them.
            fewer = [model._replace(latent_dims=p) for p in dims if p < model.latent_dims]
            while model != centre and fewer:
                try_out([model, fewer[-1]])
                if fewer[-1] not in trials or trials[fewer[-1]] < trials[model]:
                    break
                model = fewer.pop()
            compared = [model._replace(latent_dims=p) for p in dims]
            best = model if model in trials else centre

    gaps = {m.latent_dims: trials[best].bound - trials[m].bound for m in compared if m in trials}
    behind = ", ".join(
        f"{p} behind by {gap:,.0f}" if gap else f"{p} best" for p, gap in gaps.items()
    )
    reason = f"the highest bound in short trials ({behind})"
    choices.insert(0, Choice("latent_dims", best.latent_dims, reason))
    choices += held_blend(best.latent_dims, trials[best].blend)
    return [choice for choice in choices if choice.option in left_open]


def _switched(model: Model, name: str) -> Model:
    return model._replace(**{name: not getattr(model, name)})
