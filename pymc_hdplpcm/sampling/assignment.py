"""The model's steps, as PyMC assigns them."""

from collections.abc import Iterator
from typing import NamedTuple

import pymc as pm
from pymc.blocking import PointType
from pymc.sampling.mcmc import Step, assign_step_methods, instantiate_steppers
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.arraystep import PopulationArrayStepShared
from pymc.step_methods.compound import BlockedStep, CompoundStep, StepMethodState
from pytensor.graph.basic import Variable

from pymc_hdplpcm.sampling.options import RunOptions
from pymc_hdplpcm.steps import Sweep
from pymc_hdplpcm.steps.target_accept import take_target_accept


class Assignment(NamedTuple):
    """The step that `pm.sample` would run, and how its runs make a draw."""

    step: Step
    sweeps_per_iteration: int
    stride: int  # iterations for each draw
    is_sweep_alone: bool


def assign_steps(
    model: pm.Model, options: RunOptions, default: PointType, start: PointType
) -> Assignment:
    """`default` is the model's own point, and `start` that point with the user's start values."""
    given: list[Step] = []
    selected = _choice_without_gradients(model) if options.step is None else None
    if selected is None:
        given, selected = assign_step_methods(model, options.step)
    keywords = dict(options.step_options)
    if (rate := keywords.pop("target_accept", None)) is not None:
        keywords["nuts"] = {**keywords.get("nuts", {}), "target_accept": rate}
    if Sweep in selected:
        rate = take_target_accept(keywords, selected)
        keywords[Sweep.name] = {
            "moves": options.moves,
            "thin": options.n_sweeps,
            "threads": options.n_threads,
            "default_point": default,
            "target_accept": rate,
            **keywords.get(Sweep.name, {}),
        }
    made = instantiate_steppers(model, given, selected, step_kwargs=keywords, initial_point=start)
    step = CompoundStep(made) if isinstance(made, list) else made
    for method in methods_of(step):
        _require_pausable(method)
    if Sweep in selected:  # it thins by itself
        return Assignment(step, options.n_sweeps, 1, len(list(methods_of(step))) == 1)
    return Assignment(step, 1, options.thin or 1, False)


def methods_of(step: Step) -> Iterator[BlockedStep]:
    if isinstance(step, CompoundStep):
        for method in step.methods:
            yield from methods_of(method)
    else:
        yield step


def _choice_without_gradients(model: pm.Model) -> dict[type[BlockedStep], list[Variable]] | None:
    """PyMC's choice, if no gradient could change it. Taking them all costs it over a second."""
    selected: dict[type[BlockedStep], list[Variable]] = {}
    for value in model.value_vars:
        first, second = (_most_competent(model.values_to_rvs[value], has) for has in (True, False))
        if first is not second:
            return None
        selected.setdefault(first, []).append(value)
    return selected


def _most_competent(rv: Variable, has_gradient: bool) -> type[BlockedStep]:
    return max(STEP_METHODS, key=lambda method: method._competence(rv, has_gradient))


def _require_pausable(method: BlockedStep) -> None:
    name = type(method).__name__
    if isinstance(method, PopulationArrayStepShared):
        raise ValueError(
            f"{name} moves all chains together, and these run apart. Choose another step, such as "
            "DEMetropolisZ, or use `pm.sample`."
        )
    if not isinstance(method.sampling_state, StepMethodState):
        raise ValueError(
            f"{name} does not say what it must remember, so its chains cannot be paused. Give it "
            "a `_state_class` that derives from PyMC's StepMethodState, or use `pm.sample`."
        )
