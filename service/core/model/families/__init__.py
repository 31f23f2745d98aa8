"""The registry. A family listed here works in every route, and is tested by the whole suite."""

from service.core.model.families.base import Family
from service.core.model.families.discrete_rayleigh import DiscreteRayleigh
from service.core.model.families.exponential import Exponential
from service.core.model.families.exponentiated_inverse_rayleigh import ExponentiatedInverseRayleigh
from service.core.model.families.exponentiated_rayleigh import ExponentiatedRayleigh
from service.core.model.families.extreme_value import LargestExtremeValue, SmallestExtremeValue
from service.core.model.families.gamma import Gamma
from service.core.model.families.generalized_compound_rayleigh import GeneralizedCompoundRayleigh
from service.core.model.families.generalized_rayleigh import GeneralizedRayleigh
from service.core.model.families.loglogistic import LogLogistic
from service.core.model.families.lognormal import Lognormal
from service.core.model.families.normal import Normal
from service.core.model.families.rayleigh import Rayleigh
from service.core.model.families.weibull import Weibull

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        GeneralizedRayleigh(),
        ExponentiatedRayleigh(),
        ExponentiatedInverseRayleigh(),
        GeneralizedCompoundRayleigh(),
        DiscreteRayleigh(),
        Weibull(),
        Exponential(),
        Rayleigh(),
        Lognormal(),
        LogLogistic(),
        Gamma(),
        Normal(),
        SmallestExtremeValue(),
        LargestExtremeValue(),
    )
}
