"""A PyMC step method around a schedule of moves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import RandomGenerator, get_random_generator, get_value_vars_from_user_vars
from pytensor.tensor import TensorVariable

from pymc_hdplpcm._compat import StartsChains
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.moves.compiling import compile_kernels
from pymc_hdplpcm.moves.sweep import MoveSchedule
from pymc_hdplpcm.moves.target import Chain
from pymc_hdplpcm.spec import ModelSpec
from pymc_hdplpcm.steps.binding import Binding
from pymc_hdplpcm.steps.declaration import declaration_of, is_sparse_dirichlet
from pymc_hdplpcm.steps.part import START_STATS, WEIGHTS, Part
from pymc_hdplpcm.steps.variables import declarations_in

# Steps start the positions in the first draw, and what follows from them by the second.
_DRAWS_TO_START = 2


def sampled_model(model: pm.Model | None, initial_point: PointType | None) -> pm.Model:
    """A step that is made by hand inside a named model must know the terms outside it too."""
    model = pm.modelcontext(model)
    return model.root if initial_point is None else model


@dataclass_state
class MoveStepState(StepMethodState):
    tune: bool
    tuned: dict[str, dict[str, Floats]]
    checksums: dict[str, float]
    n_draws: int


class MoveStep(StartsChains, BlockedStep):
    """Runs `schedule` on each HDPLPCM of a model. It changes no variable outside its `vars`.

    Parameters
    ----------
    vars
        The variables to update; by default all that the step can. If it cannot update them
        without drawing the weights again, these join its `vars`.
    model, rng, initial_point, compile_kwargs
        As for PyMC's own step methods.
    blocked
        Must be true, since moves change several variables together.
    default_point
        A variable that has its value of this point when a chain begins is given a better start.
        By default it is the model's initial point.
    """

    schedule: ClassVar[MoveSchedule]
    sweeps = 1
    _state_class = MoveStepState

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        if kwargs.get("blocked") not in (None, True):
            raise ValueError(
                f"{cls.__name__} moves its variables together, so it cannot be split by "
                "`blocked=False`. Leave that out, and give each step the `vars` that you want."
            )
        return super().__new__(cls, *args, **kwargs)

    def __init__(
        self,
        vars: Sequence[TensorVariable] | None = None,
        *,
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        initial_point: PointType | None = None,
        compile_kwargs: Mapping[str, Any] | None = None,
        blocked: bool = True,
        default_point: PointType | None = None,
    ) -> None:
        scope, model = pm.modelcontext(model), sampled_model(model, initial_point)
        keys = None if vars is None else self._keys_of(vars, model)
        if not (declarations := declarations_in(scope if keys is None else model)):
            raise ValueError("These step methods need a model with an HDPLPCM; this one has none.")
        self._parts: list[Part] = []
        defaults = model.initial_point() if default_point is None else default_point
        for declaration in declarations:
            binding = Binding(model, declaration, compile_kwargs)
            asked = None if keys is None else {n for n, k in binding.keys.items() if k in keys}
            if asked is None or asked:
                part = Part(model, binding, self._schedule(binding.spec), asked, defaults)
                self._require_updates(part, asked or set())
                self._parts += [part] if part.sweep.updates else []
        if not self._parts:
            raise ValueError(
                f"{type(self).__name__} has nothing to update in this model. Leave it out."
            )
        keys = {part.binding.keys[name] for part in self._parts for name in part.target.free}
        self.vars = [value for value in model.value_vars if value.name in keys]
        self._declare_stats(
            {p.prefix + s: np.float64 for p in self._parts for s in (*p.sweep.stats, *START_STATS)}
        )
        self.start_chain(rng, None)
        for part in self._parts:
            compile_kernels(part.schedule, part.target)

    def start_chain(self, rng: RandomGenerator, tune: int | None) -> None:
        self.rng = get_random_generator(rng, copy=False)
        self.tune, self.n_draws = True, 0
        self.tuned: dict[str, dict[str, Floats]] = {}  # by the prefix of each part that has started
        self.checksums: dict[str, float] = {}

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        stats = dict.fromkeys(self.stats_dtypes_shapes, math.nan)
        for part in self._parts:
            if self.n_draws == 0:
                self.checksums |= part.checksums(point)
            awaited = part.awaited(point) if self.n_draws < _DRAWS_TO_START else set()
            if part.prefix not in self.tuned and "positions" not in awaited:
                point, self.tuned[part.prefix] = part.started(point, self.rng), {}
            if not awaited:
                tuned, n_sweeps = self.tuned[part.prefix], self.n_draws * self.sweeps
                chain = Chain(part.state, self.rng, tuned, n_sweeps, self.tune)
                point, found = part.moved(point, chain, self.sweeps)
                stats |= {part.prefix + k: v for k, v in (found | self._more_stats(part)).items()}
        self.n_draws += 1
        return point, [stats | self.checksums]

    def _schedule(self, spec: ModelSpec) -> MoveSchedule:
        return self.schedule

    def _more_stats(self, part: Part) -> dict[str, float]:
        return {}

    def _declare_stats(self, dtypes: Mapping[str, type]) -> None:
        self.stats_dtypes = [dict(dtypes)]
        self.stats_dtypes_shapes: Any = {name: (dtype, []) for name, dtype in dtypes.items()}

    def _keys_of(self, variables: Sequence[TensorVariable], model: pm.Model) -> set[str]:
        values = get_value_vars_from_user_vars(variables, model)
        foreign = [rv for value in values if not declaration_of(rv := model.values_to_rvs[value])]
        for rv in foreign:
            if is_sparse_dirichlet(rv):
                raise ValueError(
                    f"{rv.name!r} is a SparseDirichlet outside an HDPLPCM. It has no transform, so "
                    "none of PyMC's samplers can move it. Use pm.Dirichlet, or pass a `step` of "
                    "your own for it."
                )
        if foreign:
            raise ValueError(
                f"{type(self).__name__} updates only variables of HDPLPCM, not "
                f"{[rv.name for rv in foreign]}."
            )
        return {value.name for value in values}

    def _require_updates(self, part: Part, asked: set[str]) -> None:
        step, pinned = type(self).__name__, part.binding.pinned
        for name in sorted(asked & pinned.keys()):
            full = part.prefix + name
            cure = (
                f"Give {full!r} to one of PyMC's samplers, as in "
                f"pm.sample(step=pm.NUTS([model[{full!r}]]))."
            )
            if name in WEIGHTS:
                cure = "PyMC's samplers cannot move it either. Let it depend on the labels."
            raise ValueError(
                f"{pinned[name]!r} depends on {full!r}, which {step} would update without knowing "
                f"that. {cure}"
            )
        if left := sorted(part.prefix + name for name in asked - part.sweep.updates):
            is_joint = "positions" in part.target.outcomes.reads
            hint = " Positions with an outcome need HamiltonianStep." if is_joint else ""
            raise ValueError(
                f"{step} cannot update {left} in this model. Give them to another step.{hint}"
            )
