"""The whole variational fit: greedy partitions, the choice of the model, and independent starts."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from pymc_hdplpcm.kernels.factors import Indices
from pymc_hdplpcm.network import as_network
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.specification import Choice
from pymc_hdplpcm.spec.values import specify_with_parameters
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.ascent import LARGE, Watch, ascend, close
from pymc_hdplpcm.variational.choosing import choose
from pymc_hdplpcm.variational.listing import Listing
from pymc_hdplpcm.variational.options import (
    MOST_GROUPS,
    OpenModel,
    held_values,
    leaves_dimensions_open,
    open_model,
    specify_chosen,
    stand_in,
    with_options,
)
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.resuming import Earlier, carried_labels, resume
from pymc_hdplpcm.variational.start import begin, greedy_labels, tempered

_MOST_MOVES = 1e8  # entries of the table of expected moves, (step, group, next group)
_SPARE_GROUPS = 1.25
_ROUNDS_OF_AN_UPDATE = 2


@dataclass(frozen=True)
class Search:
    """Where the work runs: `each_start` maps over trials and starts, `each_part` over nodes.

    With an `executor`, the starts climb there.
    """

    watch: Watch = field(default_factory=Watch)
    each_start: Callable[..., Iterable[Any]] = map
    each_part: Callable[..., Iterable[Any]] = map
    executor: Executor | None = None

    def choices(self, model: OpenModel) -> tuple[Choice, ...]:
        """Those of the open options but `max_groups`, which only whole starts can tell."""
        (first,) = self._partitions(model.spec, [])
        return self._chosen(model, [first]).model.choices

    def starts(
        self, model: OpenModel, rngs: Sequence[Generator], earlier: Sequence[Earlier] = ()
    ) -> list[Approximation]:
        """One for each of `rngs`, or as many as there was time for. An update has `earlier`."""
        first, *partitions = self._partitions(model.spec, [] if earlier else rngs)
        present = model.spec.network.present
        partitions += [carried_labels(each["labels"], first.T, present).T for each in earlier]
        problem = self._chosen(model, [first, *partitions])
        starts = self._climb(problem, partitions, rngs, earlier or [None] * len(rngs))

        spec, usual = problem.model, model.spec.max_groups
        if "max_groups" in model.left_open:
            used = max(len(start.groups.mean) for start in starts)
            spec = replace(spec, max_groups=_room_for(used, usual))
            if spec.max_groups > usual:
                choice = Choice("max_groups", spec.max_groups, f"a start kept {used} groups")
                spec = replace(spec, choices=(*spec.choices, choice))
        problem = replace(problem, model=spec)
        for start in starts:
            start.problem, start.weights.max_groups = problem, spec.max_groups
        list(self.each_start(lambda start: close(start, self.watch), starts))
        return starts

    def _partitions(self, spec: ModelSpec, rngs: Sequence[Generator]) -> list[Indices]:
        """The first has a seed of its own, so that all fits of a network are of one model."""
        plain = replace(spec, persistence=False, reciprocity=False, covariates=(), tables=())
        listed = tempered(Problem(plain, {}, np.arange(spec.network.n_nodes)).listed)
        most = min(MOST_GROUPS, math.isqrt(int(_MOST_MOVES / spec.network.n_times)))
        seeds = [np.random.default_rng(0), *rngs]
        # The trials need no short-lived groups, and in a large network the search is slow.
        seeks_episodes = [False] + [listed.present.sum() < LARGE] * len(rngs)
        return list(self.each_start(partial(greedy_labels, listed, most), seeds, seeks_episodes))

    def _chosen(self, model: OpenModel, partitions: list[Indices]) -> Problem:
        """With room for all `partitions`. The trials start from the first."""
        (spec, fixed, priors, left_open), first = model, partitions[0]
        listings: dict[tuple[bool, bool], Listing] = {}
        # Nodes of one group are then near each other in memory.
        order = np.argsort(first[:, spec.network.n_times // 2], kind="stable")

        def problem_for(spec: ModelSpec, partitions: list[Indices]) -> Problem:
            if "max_groups" in left_open:
                n_groups = max(labels.max() for labels in partitions) + 1
                spec = replace(spec, max_groups=_room_for(n_groups, spec.max_groups))
            return Problem(spec, held_values(spec, fixed), order, self.each_part, listings)

        if not set(left_open) - {"max_groups"}:
            return problem_for(spec, partitions)
        self.watch.title = "Choosing the model"
        tried = problem_for(spec, [first])
        choices = choose(tried, first, priors, left_open, self.watch, self.each_start)
        chosen = {choice.option: choice.value for choice in choices}
        spec = replace(with_options(spec, chosen, priors), choices=(*spec.choices, *choices))
        fixed = {**fixed, **({"blend": chosen["blend"]} if "blend" in chosen else {})}
        for unused in listings.keys() - {(spec.persistence, spec.reciprocity)}:
            del listings[unused]
        return problem_for(spec, partitions)

    def _climb(
        self,
        problem: Problem,
        partitions: list[Indices],
        rngs: Sequence[Generator],
        earlier: Sequence[Earlier | None],
    ) -> list[Approximation]:
        watch = self.watch
        watch.title = f"Fitting the variational approximation from {len(rngs)} starts"
        watch.shares = dict.fromkeys(range(len(rngs)), 0.0)

        def climb(index: int) -> Approximation | None:
            if index and watch.must_stop():
                return None
            task = index, partitions[index], rngs[index], earlier[index]
            if self.executor is None:
                start = _climb_one(problem, watch, *task)
            else:
                alone, seconds = replace(problem, mapper=map), watch.deadline - time.monotonic()
                start = self.executor.submit(_climb_elsewhere, alone, seconds, *task).result()
            watch.shares[index] = 1.0
            return start

        return [start for start in self.each_start(climb, range(len(rngs))) if start]


def specify_by_data(network: Any, options: Mapping[str, Any]) -> tuple[ModelSpec, dict[str, Any]]:
    """As `specify_with_parameters`, and it takes `latent_dims="auto"`."""
    if not leaves_dimensions_open(options):
        return specify_with_parameters(network, options)
    network = as_network(network)
    choices = Search().choices(stand_in(open_model(network, options, auto=False)))
    return specify_chosen(network, options, choices)


def _climb_one(
    problem: Problem,
    watch: Watch,
    index: int,
    labels: Indices,
    rng: Generator,
    earlier: Earlier | None,
) -> Approximation:
    if earlier is None:
        return ascend(begin(problem, labels, rng), watch, index)
    start = resume(problem, earlier, labels.T, rng)
    return ascend(start, watch, index, _ROUNDS_OF_AN_UPDATE, layout_passes=1)


def _climb_elsewhere(problem: Problem, seconds: float, *task: Any) -> Approximation:
    """Another machine has another clock."""
    return _climb_one(problem, Watch(time.monotonic() + seconds), *task)


def _room_for(n_groups: int, usual: int) -> int:
    return max(math.ceil(_SPARE_GROUPS * n_groups), usual)
