"""The families' own formulas, chosen by a code at run time, so that one kernel serves them all."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from numba.extending import register_jitable

from pymc_hdplpcm.families import FAMILIES
from pymc_hdplpcm.families.base import Family, FamilyConstants
from pymc_hdplpcm.kernels.jit import inline
from pymc_hdplpcm.kernels.lanes import Lanes

if TYPE_CHECKING:
    from pymc_hdplpcm.network import DynamicNetwork

FAMILY_CODES = tuple(FAMILIES)

Formula = Callable[[FamilyConstants, Lanes, Lanes], Lanes]


def family_constants(
    family: Family, network: "DynamicNetwork", *parameters: float
) -> FamilyConstants:
    """For the `kernel_values` of `network`, and `parameters` as `parameters_in` gives them."""
    code, origin = FAMILY_CODES.index(family.name), family.kernel_origin(network)
    return coded_constants(code, origin, *map(float, parameters))


@register_jitable
def coded_constants(
    code: int, origin: float, dispersion: float, intercept: float = 0.0, slope: float = 0.0
) -> FamilyConstants:
    precision = 1 / (dispersion * dispersion)
    return FamilyConstants(
        code, dispersion, math.log(dispersion), precision, intercept - origin, slope
    )


def _by_code(method: str, code: int = 0) -> Formula:
    """The method of the family with this code or a later one."""
    own: Formula = getattr(FAMILIES[FAMILY_CODES[code]], method)
    if code + 1 == len(FAMILY_CODES):
        return own
    later = _by_code(method, code + 1)

    def chosen(family: FamilyConstants, value: Lanes, eta: Lanes) -> Lanes:
        if family.code == code:
            return own(family, value, eta)
        return later(family, value, eta)

    chosen.__qualname__ = f"{method}_from_{code}"  # cached machine code is linked by name
    return inline(chosen)


log_density, score, _information = map(_by_code, ("lane_logp", "lane_score", "lane_information"))


@inline
def information(family: FamilyConstants, eta: Lanes) -> Lanes:
    """The variance of the score."""
    return _information(family, eta, eta)
