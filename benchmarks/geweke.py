"""Geweke's joint-distribution test of every step, of the sweeps, and of the paper's slips.

    python -m benchmarks.geweke [--replicates 5000]

Parameters and a network are drawn from the declared PyMC model. A few moves given that network
must leave their joint distribution as it was, so the change in any statistic has mean zero.
Replicates are independent, which makes each z-score standard normal and lets a step be tested
without the others.
"""

import argparse
from copy import copy, deepcopy
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import pymc_hdplpcm as hdp
from pymc_hdplpcm.kernels import franchise
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import GAMMA, MEAN_VAR, State
from pymc_hdplpcm.moves.franchise import ConcentrationMove, TransitionMove
from pymc_hdplpcm.moves.groups import GroupMove
from pymc_hdplpcm.moves.outcomes import Outcomes
from pymc_hdplpcm.moves.sweep import SCHEDULES, MoveSchedule, Sweeper, schedule_named
from pymc_hdplpcm.moves.target import Chain, Target
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.steps.declaration import declaration_of

# With some 2,000 z-scores in all, one exceeds this by chance about once in a hundred runs.
LIMIT = 4.5

_TIMES, _NODES = 3, 5
_PRIORS = hdp.Priors(
    intercept=(1, 0.7),
    blend=(0.6, 0.3),
    memory=(0.7, 0.3),
    mean_var=(4, 3),
    group_var_shape=2,
    memory_var_shape=3,
    var_scale=(3, 3),
    gamma=(2, 0.5),
    alpha0=(2, 1),
    alpha_kappa=(2, 0.7),
    rho=(2, 2),
    coefficient_sd=0.4,
    sociality_var=(4, 1),
    offset_var=(4, 1),
    dispersion=(0, 0.4),
    weight_intercept=(2, 1),
    weight_slope=(0.7, 0.5),
)
_ARRAY = np.random.default_rng(0).normal(2, 1, (_TIMES, _NODES, _NODES))
_NODE_TERMS = {"kind": hdp.same([0, 0, 1, 1, 1]), "age": hdp.difference([1, 2, 4, 5, 9])}


class _Mixed(hdp.CustomTerm):
    """A pooled term with a column of each kind."""

    name, variance_prior = "mixed", (4.0, 0.3)

    def columns(self, network: hdp.DynamicNetwork) -> dict[str, Any]:
        return {"trend": [0, 1, 2], "array": _ARRAY[0] - 2, **_NODE_TERMS}


MODELS: dict[str, dict[str, Any]] = {
    "plain": {},
    "directed, all terms": {
        "directed": True,
        "sociality": True,
        "persistence": True,
        "covariates": {"array": _ARRAY, **_NODE_TERMS},
    },
    "poisson": {"family": "poisson", "sociality": True, "latent_dims": 1},
    "negative binomial": {"family": "negative_binomial", "persistence": True, "latent_dims": 3},
    "normal": {"family": "normal", "covariates": {"array": _ARRAY[0] + _ARRAY[0].T}},
    "hurdle": {"family": "hurdle_lognormal"},
    "hurdle, all terms": {
        "family": "hurdle_lognormal",
        "directed": True,
        "sociality": True,
        "persistence": True,
        "varying_intercept": True,
        "covariates": _NODE_TERMS,
    },
    "hurdle, some fixed": {"family": "hurdle_lognormal", "var_scale": 1, "dispersion": 0.5},
    "hurdle, fixed slope": {"family": "hurdle_lognormal", "weight_slope": 1, "clustering": "none"},
    "fixed parameters": {"intercept": 0.5, "var_scale": 1, "rho": 0.5, "covariates": _NODE_TERMS},
    "finite": {"clustering": "finite"},
    "no groups": {"clustering": "none"},
    "varying intercept": {"varying_intercept": True, "covariates": _NODE_TERMS},
    "reciprocity": {"directed": True, "reciprocity": True},
    "reciprocity, all terms": {
        "directed": True,
        "reciprocity": True,
        "sociality": True,
        "persistence": True,
        "varying_intercept": True,
        "terms": [_Mixed()],
    },
    "uneven steps": {"n_times": 4, "uneven_steps": [4, 0.25, 1]},
    "uneven, no groups": {"n_times": 4, "uneven_steps": [4, 0.25, 1], "clustering": "none"},
    "memory": {"memory": True},
    "memory, uneven steps": {"n_times": 4, "uneven_steps": [4, 0.25, 1], "memory": True},
    "memory, finite": {"clustering": "finite", "memory": True},
    "memory, reciprocity": {"directed": True, "reciprocity": True, "memory": True},
    "memory, long series": {"n_times": 14, "memory": True},
    "long series": {"n_times": 14},
}


class Survey(Outcomes):
    """A noisy measure of each label and each first coordinate, drawn given `state`."""

    reads = frozenset({"labels", "positions"})

    def __init__(self, state: State, rng: np.random.Generator) -> None:
        self.answers = rng.normal(self._truth(state))

    def logp(self, state: State) -> float:
        return -0.5 * np.square(self.answers - self._truth(state)).sum()

    def add_slope(self, state: State, slope: Floats) -> None:
        slope[:, 0, :_NODES] += (self.answers - self._truth(state))[1]

    def _truth(self, state: State) -> Floats:
        return np.stack([state.labels, state.positions[:, 0, :_NODES]])


class WrongShape(GroupMove):
    """Slip 1: τ² with shape (a + L) / 2."""

    def run(self, chain: Chain) -> tuple[float, ...]:
        super().run(chain)
        means, (shape, scale) = chain.state.group_mean, self.priors.mean_var
        variate = chain.rng.gamma(shape + len(means) / 2)
        chain.state.scalars[MEAN_VAR] = (scale + np.square(means).sum() / 2) / variate
        return ()


class UsedDishes(ConcentrationMove):
    """Slip 5: γ from the number of dishes in use."""

    def given_tables(self, chain: Chain, tables: franchise.Tables) -> None:
        rng, gamma, (shape, rate) = chain.rng, chain.state.scalars[GAMMA], self.priors.gamma
        franchise.update_concentrations(rng, chain.state, tables, self.priors)
        orders = tables.initial + tables.ordered
        shape += np.count_nonzero(orders) - (rng.random() < orders.sum() / (orders.sum() + gamma))
        rate -= np.log(rng.beta(gamma + 1, orders.sum()))
        chain.state.scalars[GAMMA] = rng.gamma(shape) / rate
        franchise.draw_global_weights(rng, chain.state, tables)


class WeightsFirst(ConcentrationMove):
    """Slip 6: the weights before the concentrations that integrate them out."""

    collapsed = False

    def given_tables(self, chain: Chain, tables: franchise.Tables) -> None:
        franchise.draw_global_weights(chain.rng, chain.state, tables)
        franchise.draw_transitions(chain.rng, chain.state)
        franchise.update_concentrations(chain.rng, chain.state, tables, self.priors)


def _paper_with(slip: Any) -> MoveSchedule:
    moves = [(slip if move is slip.__base__ else move, 1) for move, _ in SCHEDULES["paper"]]
    return [pair for pair in moves if pair[0] is not TransitionMove]


SLIPS = {slip.__name__: _paper_with(slip) for slip in (WrongShape, UsedDishes, WeightsFirst)}
STEPS: dict[str, MoveSchedule] = {
    name: getattr(hdp.steps, name).schedule
    for name in hdp.steps.__all__
    if name not in ("Sweep", "BlocStep")
}


def model_for(step: str) -> str:
    if step in ("RegressionStep", "RidgeStep"):
        return "hurdle, all terms"
    return {"SocialityStep": "directed, all terms", "RouteStep": "memory"}.get(step, "plain")


def z_scores(
    model: str, schedule: MoveSchedule, replicates: int, n_sweeps: int = 3, joint: bool = False
) -> pd.Series:
    """The z-score of the change in each statistic that the schedule can change.

    A `joint` model has a `Survey` as well.
    """
    rng, changes, tuned = np.random.default_rng(1), [], None
    schedule = [(move, 1) for move, _ in schedule]
    for target, values in _joint_draws(model, replicates + 1):
        chain = Chain(target.new_state(), rng)
        target.write(chain.state, values)
        if joint:
            target = copy(target)
            target.outcomes = Survey(chain.state, rng)
        sweep = Sweeper(target, schedule)
        if tuned is None:  # on a draw of its own: proposals must not depend on the start
            sweep.run(chain, 50)
            tuned = chain.tuned
            continue
        before = _statistics(target, chain)
        chain.tuned, chain.tuning = deepcopy(tuned), False
        sweep.run(chain, n_sweeps)
        changes.append({name: x - before[name] for name, x in _statistics(target, chain).items()})
    table = pd.DataFrame(changes)
    if table.isna().any(axis=None):
        raise FloatingPointError("A move gave NaN.")
    table = table.loc[:, table.std() > 1e-9]
    return table.mean() / table.sem()


@cache
def _joint_draws(name: str, count: int) -> list[tuple[Target, dict[str, Any]]]:
    options = dict(MODELS[name])
    n_times = options.pop("n_times", _TIMES)
    adjacency, present = np.zeros((n_times, _NODES, _NODES)), np.ones((n_times, _NODES), dtype=bool)
    adjacency[0, 1, 2] = adjacency[0, 2, 1] = np.nan
    present[1, 4] = False
    shape = {"directed": options.pop("directed", False), "present": present}
    if options.get("reciprocity"):  # half-observed pairs, either way round
        adjacency[0, 0, 3] = adjacency[1, 3, 1] = np.nan
    with pm.Model() as model:
        network = hdp.DynamicNetwork(adjacency, **shape)
        ties = hdp.HDPLPCM(network, max_groups=3, priors=_PRIORS, **options)
    spec: ModelSpec = declaration_of(ties).spec  # type: ignore[union-attr]
    *draws, networks = pm.draw([model[v] for v in (*spec.dims, "ties")], count, random_seed=2)
    free = [v for v in spec.dims if model[v] in model.free_RVs]
    return [
        (
            Target(replace(spec, network=hdp.DynamicNetwork(drawn + adjacency, **shape)), free),
            {v: values[index] for v, values in zip(spec.dims, draws, strict=True)},
        )
        for index, drawn in enumerate(networks)
    ]


def _statistics(target: Target, chain: Chain) -> dict[str, float]:
    """Light-tailed functions of single variables, and of those that depend on each other."""
    state, spec = chain.state, target.spec
    v = target.read(state, spec.dims)
    found = {"likelihood": np.arcsinh(target.likelihood.logp(state) / 20)}
    found["outcomes"] = np.arcsinh(target.outcomes.logp(state) / 20)
    for name in spec.dims.keys() - {"labels"}:
        found[name] = np.arcsinh(v[name]).mean()
        found[f"{name} squared"] = np.square(np.arcsinh(v[name])).mean()
    labels, means, x = state.labels, state.group_mean[state.labels], v["positions"]
    blend = v.get("blend", 0.0)
    expected = np.concatenate([means[:1], blend * means[1:] + (1 - blend) * x[:-1]])
    if spec.memory:
        deviations, stays = (
            (x - means) / state.group_var[labels, None] ** 0.5,
            np.diff(labels, axis=0) == 0,
        )
        products = np.arctan((deviations[1:] * deviations[:-1]).sum(axis=2))
        found["kept by those who stay"] = (products * stays).mean() * v["memory"]
        found["kept by those who move"] = (products * ~stays).mean()
        expected = means
    found["residuals"] = np.log1p((x - expected) ** 2 / state.group_var[labels, None]).mean()
    found["variances by b"] = np.log(state.group_var / v["var_scale"]).mean()
    found["variances in use"] = np.log(state.group_var[labels]).mean()
    for name in (*spec.node_effects, *target.variance_slots):
        found[f"{name} by its variance"] = np.square(v[name]).mean() / v[f"{name}_var"]
    if spec.clustering != "none":
        found["means by τ²"] = np.square(v["group_mean"]).mean() / v["mean_var"]
        found["groups"] = np.unique(labels).size
        found["together"] = (labels[:, None] == labels[..., None]).mean()
        found["staying"] = (labels[1:] == labels[:-1]).mean()
        found["initial weight in use"] = v["initial_weights"][labels[0]].mean()
        steps = np.arange(1, len(labels))[:, None]
        found["transitions in use"] = state.transitions[steps, labels[:-1], labels[1:]].mean()
    if spec.clustering == "hdp":
        beta, rows = v["global_weights"], v["transitions"]
        found["global weight in use"] = beta[labels].mean()
        found["γ by β"] = np.log(v["gamma"] / 3) * (beta @ beta - 0.5)
        found["α₀ by π₀"] = np.log(v["alpha0"] / 2) * np.square(v["initial_weights"] - beta).sum()
        found["α + κ by Π"] = np.log(v["alpha_kappa"] / 2) * (np.square(rows).mean() - 0.22)
        found["ρ by Π"] = (v["rho"] - 0.5) * (np.einsum("tkk->tk", rows).mean() - 2 / 3)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=5000)
    replicates = parser.parse_args().replicates
    cases = [(name, model_for(name), schedule) for name, schedule in STEPS.items()]
    cases += [
        (f"{moves} sweep", model, schedule_named(moves, "memory" in options))
        for moves in SCHEDULES
        for model, options in MODELS.items()
    ]
    cases += [(f"slip {name}", "plain", schedule) for name, schedule in SLIPS.items()]
    for name, model, schedule in cases:
        z = z_scores(model, schedule, replicates).abs()
        verdict = "passes" if z.max() < LIMIT else "FAILS"
        print(f"{name:22}{model:24}{verdict:8}|z| {z.max():5.1f} ({z.idxmax()})", flush=True)


if __name__ == "__main__":
    main()
