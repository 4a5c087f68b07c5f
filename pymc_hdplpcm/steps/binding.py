"""Finds an HDPLPCM in a PyMC model, and translates between its points and named values."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import ancestors
from scipy.special import expit, logit

from pymc_hdplpcm.model.declaration import declaration_of, observed_array

_Pair = tuple[Callable[[Any], Any], Callable[[Any], Any]]
# By a transform's name: to the point's scale, and back.
_TRANSFORMS: dict[str | None, _Pair] = {
    None: (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "logodds": (logit, expit),
}


class Binding:
    """The HDPLPCM of a model.

    Attributes
    ----------
    keys
        For each variable that `HDPLPCM` declared and that is still free, its name in a point.
    pinned
        Those of them on which the user's own variables depend, with one such variable. Our moves
        do not know these terms of the density, and must leave them alone.
    declared
        The variables that have the prior of `spec`, observed ones too.
    """

    def __init__(self, model: pm.Model, compile_kwargs: Mapping[str, Any] | None) -> None:
        factors = [*model.basic_RVs, *model.potentials]
        declarations = {declaration_of(factor) for factor in factors}
        found = [declaration for declaration in declarations if declaration is not None]
        if len(found) != 1:
            raise ValueError(
                f"These step methods need a model with one HDPLPCM; this one has {len(found)}."
            )
        self.spec, prefix = found[0].spec, found[0].prefix
        self._require_declared_ties(model, model.named_vars.get(f"{prefix}ties"))
        variables = {name: model.named_vars[prefix + name] for name in self.spec.dims}
        self.declared = {name for name, rv in variables.items() if declaration_of(rv)}
        ours = {
            rv: name
            for name, rv in variables.items()
            if name in self.declared and rv in model.free_RVs
        }
        self.keys = {name: model.rvs_to_values[rv].name for rv, name in ours.items()}
        self._transforms = {
            name: _TRANSFORMS[getattr(model.rvs_to_transforms[rv], "name", None)]
            for rv, name in ours.items()
        }
        self.pinned = {
            ours[parent]: factor.name
            for factor in factors
            if not declaration_of(factor)
            for parent in ancestors(factor.owner.inputs, blockers=model.basic_RVs)
            if parent in ours
        }

        others = {name: rv for name, rv in variables.items() if name not in self.keys}
        self._data = {name: rv for name, rv in others.items() if isinstance(rv, SharedVariable)}
        self.computed = [name for name in others if name not in self._data]
        self._inputs = [value.name for value in model.value_vars]
        if self.computed:
            self._compute = pm.compile(
                model.value_vars,
                model.replace_rvs_by_values([others[name] for name in self.computed]),
                on_unused_input="ignore",
                **(compile_kwargs or {}),
            )

    def values(self, point: PointType) -> dict[str, Any]:
        """Every parameter of the model at `point`, on its own scale."""
        values = {name: self._transforms[name][1](point[key]) for name, key in self.keys.items()}
        values |= {name: data.get_value(borrow=True) for name, data in self._data.items()}
        if self.computed:
            computed = self._compute(*(point[name] for name in self._inputs))
            values |= dict(zip(self.computed, computed, strict=True))
        return values

    def updated(self, point: PointType, values: Mapping[str, Any]) -> PointType:
        """A new point, with its keys in the same order."""
        return point | {
            self.keys[name]: np.asarray(self._transforms[name][0](value))
            for name, value in values.items()
        }

    def _require_declared_ties(self, model: pm.Model, ties: Any) -> None:
        if ties is not None and declaration_of(ties) and ties in model.potentials:
            return
        if ties not in model.observed_RVs or not np.array_equal(
            model.rvs_to_values[ties].eval(), observed_array(self.spec)
        ):
            raise ValueError(
                "The variable 'ties' no longer observes the network that HDPLPCM was given. "
                "Declare a new model for another network."
            )
