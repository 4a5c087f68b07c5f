"""The laws of a dyad's value given its linear predictor η, one file a law."""

from pymc_hdplpcm.families.base import Family
from pymc_hdplpcm.families.bernoulli import Bernoulli
from pymc_hdplpcm.families.hurdle_lognormal import HurdleLogNormal
from pymc_hdplpcm.families.negative_binomial import NegativeBinomial
from pymc_hdplpcm.families.normal import Normal
from pymc_hdplpcm.families.poisson import Poisson

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (Bernoulli(), Poisson(), NegativeBinomial(), Normal(), HurdleLogNormal())
}

__all__ = ["FAMILIES", "Family"]
