"""Gumbel's laws of the smallest and the largest of many values. Each is the other's mirror."""

import math

import numpy as np
from scipy import special

from service.core.model.families.base import Family, Point
from service.core.model.families.location_scale import LocationScale, StandardMoments
from service.core.model.families.weibull import Weibull
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import LOG_EPSILON, log_chance, other_tail

_SD = math.pi / math.sqrt(6)
_SKEWNESS = 2 * float(special.zeta(3)) / _SD**3
_EXCESS_KURTOSIS = 2.4
# Above this x the exponential integral E₁(x) nears underflow, and its expansion takes over.
_LARGE = 600.0
# Below this x, E₁(x) + ln x + γ cancels, and its series takes over.
_SMALL = 1e-3


class SmallestExtremeValue(LocationScale):
    name = "smallest_extreme_value"
    title = "Smallest extreme value"
    formula = "S(x) = exp(-exp((x - mu) / sigma))"
    standard = Weibull()
    moments = StandardMoments(-np.euler_gamma, _SD, -_SKEWNESS, _EXCESS_KURTOSIS)

    def log_excess(self, z: Array) -> Array:
        """E max(Z - z, 0) = E₁(x), where x = exp(z)."""
        x = np.exp(z)
        excess = np.where(z < LOG_EPSILON, -z - np.euler_gamma, special.exp1(x))
        return np.where(x < _LARGE, np.log(excess), -x - z - np.log1p(1 / (x + 1)))


class _UnitFrechet(Family):
    """F(t) = exp(-1 / t), which has no parameters."""

    name, parameters = "unit Fréchet", ()

    def log_density(self, log_time: Array, at: Point) -> Array:
        return -log_time - np.exp(-log_time)

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return -np.exp(-log_time)

    def log_survival(self, log_time: Array, at: Point) -> Array:
        return log_chance(-log_time)

    def log_cumulative_hazard(self, log_time: Array, at: Point) -> Array:
        return other_tail(np.asarray(-log_time))

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        return -other_tail(np.asarray(log_cumulative))


class LargestExtremeValue(LocationScale):
    name = "largest_extreme_value"
    title = "Largest extreme value"
    formula = "F(x) = exp(-exp(-(x - mu) / sigma))"
    standard = _UnitFrechet()
    moments = StandardMoments(np.euler_gamma, _SD, _SKEWNESS, _EXCESS_KURTOSIS)

    def log_excess(self, z: Array) -> Array:
        """E max(Z - z, 0) = E₁(x) + ln x + γ, where x = exp(-z)."""
        x = np.exp(-z)
        series = np.log1p(x * (x / 18 - 1 / 4)) - z
        return np.where(x < _SMALL, series, np.log(special.exp1(x) - z + np.euler_gamma))
