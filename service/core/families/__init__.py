"""The registry. A family listed here works in every route, and is tested by the whole suite."""

from service.core.families.base import Family
from service.core.families.discrete_rayleigh import DiscreteRayleigh
from service.core.families.exponential import Exponential
from service.core.families.exponentiated_inverse_rayleigh import ExponentiatedInverseRayleigh
from service.core.families.exponentiated_rayleigh import ExponentiatedRayleigh
from service.core.families.gamma import Gamma
from service.core.families.generalized_compound_rayleigh import GeneralizedCompoundRayleigh
from service.core.families.generalized_rayleigh import GeneralizedRayleigh
from service.core.families.loglogistic import LogLogistic
from service.core.families.lognormal import Lognormal
from service.core.families.rayleigh import Rayleigh
from service.core.families.weibull import Weibull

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
    )
}
