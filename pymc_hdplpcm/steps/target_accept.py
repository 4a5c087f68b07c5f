"""`target_accept`, which PyMC files under the options of NUTS, for a model that may have none."""

import inspect
from collections.abc import Iterable
from typing import Any

from pymc.sampling.mcmc import instantiate_steppers
from pymc.step_methods.compound import BlockedStep


def take_target_accept(options: dict[str, Any], steps: Iterable[type[BlockedStep]]) -> float | None:
    """The rate in the options of NUTS. Without such a step PyMC would refuse it, so it goes."""
    nuts = dict(options.get("nuts", {}))
    rate = nuts.pop("target_accept", None)
    if rate is not None and not any(getattr(step, "name", None) == "nuts" for step in steps):
        del options["nuts"]
        options |= {"nuts": nuts} if nuts else {}
    return rate


def target_accept_of_pm_sample() -> float | None:
    """The same, from the arguments of a `pm.sample` that is making its steps.

    PyMC hands a step only the options under its own name, so there is no hook for this. If PyMC
    renames what is read here, it refuses the argument, and `hdplpcm={...}` still sets the rate.
    """
    code, frame = inspect.unwrap(instantiate_steppers).__code__, inspect.currentframe()
    while frame is not None and frame.f_code is not code:
        frame = frame.f_back
    given = {} if frame is None else frame.f_locals
    return take_target_accept(given.get("step_kwargs") or {}, given.get("selected_steps", ()))
