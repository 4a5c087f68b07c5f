"""A PyMC step method around a schedule of moves."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator, get_value_vars_from_user_vars

from pymc_hdplpcm._compat import StartsChains
from pymc_hdplpcm.moves.start import start_chain
from pymc_hdplpcm.moves.sweep import Schedule, Sweep, compile_kernels
from pymc_hdplpcm.moves.target import Chain, Target
from pymc_hdplpcm.spec.values import checked_value
from pymc_hdplpcm.steps.binding import Binding

_WEIGHTS = {"global_weights", "initial_weights", "transitions"}


@dataclass_state
class MoveStepState(StepMethodState):
    tune: bool
    tuned: dict[str, Any]
    n_sweeps: int


class MoveStep(StartsChains, BlockedStep):
    """Runs `schedule` on the HDPLPCM of a model.

    Parameters
    ----------
    vars
        The variables to update; by default all that the step can. A step that integrates the
        weights out draws them again even if they are not listed.
    model, rng, initial_point, compile_kwargs, blocked
        As for PyMC's own step methods.
    """

    schedule: ClassVar[Schedule]
    sweeps = 1
    _state_class = MoveStepState

    def __init__(
        self,
        vars: Sequence[Any] | None = None,
        *,
        model: pm.Model | None = None,
        rng: Any = None,
        initial_point: PointType | None = None,
        compile_kwargs: Mapping[str, Any] | None = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        self._binding = binding = Binding(model, compile_kwargs)
        movable = binding.keys.keys() - binding.pinned.keys()
        asked = None if vars is None else self._names_of(vars, model)
        free = movable if asked is None else (asked | _WEIGHTS) & movable
        self._sweep = Sweep(Target(binding.spec, binding.declared, free), self._schedule())
        self._require_updates(asked)
        keys = {binding.keys[name] for name in asked or self._sweep.updates}
        self.vars = [value for value in model.value_vars if value.name in keys]
        self.stats_dtypes_shapes: Any = {name: (np.float64, []) for name in self._stat_names()}
        self.stats_dtypes = [dict.fromkeys(self.stats_dtypes_shapes, np.float64)]

        self._state = self._sweep.target.new_state()
        self._unset = model.initial_point()
        self.start_chain(rng, None)
        compile_kernels(self._schedule(), self._sweep.target)

    def start_chain(self, rng: Any, tune: int | None) -> None:
        self.rng = get_random_generator(rng, copy=False)
        self.tune, self.n_sweeps = True, 0
        self.tuned: dict[str, Any] = {}

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        target = self._sweep.target
        chain = Chain(self._state, self.rng, self.tuned, self.n_sweeps, self.tune)
        if self.n_sweeps == 0:
            point = self._started(point, chain)
        values = self._binding.values(point)
        target.write(chain.state, values)
        before = target.read(chain.state, target.free)
        stats = self._run(chain)
        self.n_sweeps = chain.n_sweeps
        after = target.read(chain.state, target.free)
        changed = {name: new for name, new in after.items() if (new != before[name]).any()}
        return self._binding.updated(point, changed), [stats]

    def _schedule(self) -> Schedule:
        return self.schedule

    def _stat_names(self) -> tuple[str, ...]:
        return self._sweep.stats

    def _run(self, chain: Chain) -> dict[str, float]:
        return self._sweep.run(chain, self.sweeps)

    def _started(self, point: PointType, chain: Chain) -> PointType:
        """Check the start, and replace PyMC's default, where all nodes and groups lie at 0."""
        binding, target = self._binding, self._sweep.target
        values = binding.values(point)
        for name, value in values.items():
            checked_value(binding.spec, name, value)
        unset = {
            name
            for name, key in binding.keys.items()
            if np.array_equal(point[key], self._unset[key])
        }
        if not unset & {"positions", "group_mean"}:
            return point
        # The user's own variables are still at their default too, which says nothing.
        given = {k: v for k, v in values.items() if k not in unset and k not in binding.computed}
        chain.state = target.new_state()
        start_chain(target, chain, given)
        return binding.updated(point, target.read(chain.state, unset))

    def _names_of(self, variables: Sequence[Any], model: pm.Model) -> set[str]:
        names = {key: name for name, key in self._binding.keys.items()}
        keys = [value.name for value in get_value_vars_from_user_vars(variables, model)]
        if foreign := [key for key in keys if key not in names]:
            raise ValueError(
                f"{type(self).__name__} updates only variables of HDPLPCM, not {foreign}."
            )
        return {names[key] for key in keys}

    def _require_updates(self, asked: set[str] | None) -> None:
        step, pinned = type(self).__name__, self._binding.pinned
        for name in sorted((asked or set()) & pinned.keys()):
            raise ValueError(
                f"{pinned[name]!r} depends on {name!r}, which {step} would update without knowing "
                f"that. Give {name!r} to one of PyMC's samplers, as in "
                f"pm.sample(step=pm.NUTS([model[{name!r}]]))."
            )
        if left := sorted((asked or set()) - self._sweep.updates):
            raise ValueError(
                f"{step} cannot update {left} in this model. Give them to another step."
            )
        if not self._sweep.updates:
            raise ValueError(f"{step} has nothing to update in this model. Leave it out.")
