"""The whole variational fit: partitions, trials, independent starts and their draws."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pymc_hdplpcm._compat import InferenceData
from pymc_hdplpcm.kernels.factors import Indices
from pymc_hdplpcm.sampling.display import Display
from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.spec.specification import Choice
from pymc_hdplpcm.variational.approximation import Approximation
from pymc_hdplpcm.variational.ascent import Watch, ascend, close
from pymc_hdplpcm.variational.choosing import choose
from pymc_hdplpcm.variational.listing import DYAD_TERMS
from pymc_hdplpcm.variational.options import (
    MOST_GROUPS,
    held_values,
    open_model,
    refuse_sampling_options,
    with_options,
)
from pymc_hdplpcm.variational.output import as_inference_data
from pymc_hdplpcm.variational.problem import Problem
from pymc_hdplpcm.variational.resuming import Earlier, carried_labels, resume
from pymc_hdplpcm.variational.start import begin, greedy_labels, tempered

_MOST_MOVES = 1e8  # entries of the table of expected moves, (step, group, next group)
_SPARE_GROUPS = 1.25
_ROUNDS_OF_AN_UPDATE = 2


def approximate(
    network: Any,
    options: Mapping[str, Any],
    auto: bool,
    run: RunOptions,
    earlier: Sequence[Earlier] = (),
    choices: Sequence[Choice] = (),
) -> InferenceData:
    """Each chain of the result holds draws from one start. Ctrl-C gives the best so far.

    An update goes on from the `earlier` fit's starts, and keeps its `choices`.
    """
    refuse_sampling_options(run)
    spec, fixed, left_open = open_model(network, options, auto)
    spec = replace(spec, choices=(*spec.choices, *(c for c in choices if c.option != "max_groups")))
    held_values(spec, fixed)
    watch = Watch(time.monotonic() + (run.max_time or math.inf))
    # The work is in other threads, so that Ctrl-C never leaves an update half done.
    with (
        Display(run.progressbar) as display,
        ThreadPoolExecutor(run.n_cores) as starts,
        ThreadPoolExecutor(run.n_cores) as nodes,
        ThreadPoolExecutor(1) as leader,
    ):
        fit = _Fit(run, watch, starts.map, nodes.map, earlier)
        future = leader.submit(fit.result, spec, fixed, options.get("priors"), left_open)
        while True:
            try:
                shares = list(watch.shares.values())
                display.show(watch.title, sum(shares), max(len(shares), run.chains))
                if wait([future], timeout=0.2).done:
                    return future.result()
            except KeyboardInterrupt:
                watch.stopped_by = "interrupt"


@dataclass(frozen=True)
class _Fit:
    run: RunOptions
    watch: Watch
    each_start: Callable[..., Iterable[Any]]
    each_part: Callable[..., Iterable[Any]]
    earlier: Sequence[Earlier]

    def result(
        self, spec: ModelSpec, fixed: Mapping[str, Any], priors: Any, left_open: list[str]
    ) -> InferenceData:
        network, rngs = (
            spec.observed,
            np.random.default_rng(self.run.random_seed).spawn(self.run.chains),
        )
        plain = with_options(spec, dict.fromkeys(DYAD_TERMS, False), priors)
        listed = tempered(Problem(plain, {}, np.arange(network.n_nodes)).listed)
        most = min(MOST_GROUPS, math.isqrt(int(_MOST_MOVES / network.n_times)))
        seeds = [np.random.default_rng(0), *([] if self.earlier else rngs)]  # the first for trials
        first, *partitions = self.each_start(lambda rng: greedy_labels(listed, most, rng), seeds)
        partitions += [
            carried_labels(each["labels"], first.T, network.present).T for each in self.earlier
        ]
        # Nodes of one group are then near each other in memory.
        order = np.argsort(first[:, network.n_times // 2], kind="stable")
        usual = spec.max_groups
        if "max_groups" in left_open:
            spec = replace(
                spec, max_groups=_room_for(max(z.max() for z in (first, *partitions)) + 1, usual)
            )
        problem = Problem(spec, held_values(spec, fixed), order, self.each_part)
        choices = list(spec.choices)
        if set(left_open) - {"max_groups"}:
            self.watch.title = "Choosing the model"
            choices += choose(problem, first, priors, left_open, self.watch, self.each_start)
        chosen = {choice.option: choice.value for choice in choices}
        spec = with_options(spec, chosen, priors)
        fixed = {**fixed, **({"blend": chosen["blend"]} if "blend" in chosen else {})}
        problem = replace(problem, model=spec, fixed=held_values(spec, fixed))

        starts = self._climb(problem, partitions, rngs)
        if "max_groups" in left_open:
            used = max(len(start.groups.mean) for start in starts)
            spec = replace(spec, max_groups=_room_for(used, usual))
            if spec.max_groups > usual:
                choices.append(Choice("max_groups", spec.max_groups, f"a start kept {used} groups"))
        problem = replace(problem, model=replace(spec, choices=tuple(choices)))
        for start in starts:
            start.problem, start.weights.max_groups = problem, spec.max_groups
        list(self.each_start(lambda start: close(start, self.watch), starts))
        self.watch.title = "Drawing from the approximation"
        return as_inference_data(starts, self.run.draws, self.watch.stopped_by, self.each_start)

    def _climb(
        self, problem: Problem, partitions: list[Indices], rngs: list[np.random.Generator]
    ) -> list[Approximation]:
        self.watch.title = f"Fitting the variational approximation from {len(rngs)} starts"
        self.watch.shares = dict.fromkeys(range(len(rngs)), 0.0)

        def climb(index: int) -> Approximation | None:
            if index and self.watch.must_stop():
                return None
            if self.earlier:
                start = resume(problem, self.earlier[index], partitions[index].T, rngs[index])
                start = ascend(start, self.watch, index, _ROUNDS_OF_AN_UPDATE, layout_passes=1)
            else:
                start = ascend(begin(problem, partitions[index], rngs[index]), self.watch, index)
            self.watch.shares[index] = 1.0
            return start

        return [start for start in self.each_start(climb, range(len(rngs))) if start]


def _room_for(n_groups: int, usual: int) -> int:
    return max(math.ceil(_SPARE_GROUPS * n_groups), usual)
