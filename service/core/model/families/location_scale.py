"""Families in which (x - mu) / sigma is standard, so that a lifetime can be below 0.

Each is some positive law with the time in place of its log. Their coordinates are times in a `unit`
of about the data's scatter, so they are searched as that law's are, whatever the unit of time.
"""

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Parameter, Point, Role
from service.core.numerics.arrays import Array
from service.core.numerics.domains import Real

# The typical sigma is at most this share of the oldest age.
_SHARE_OF_OLDEST = 1 / 3
# It is also at most this multiple of the ages' range, which is less for strengths such as 1000 ± 1.
_MULTIPLE_OF_RANGE = 3.0
# Fewer first failures than this show little of the scatter, so survivors raise that multiple.
_FEW_FAILURES = 4
# Ages whose range is below this share of the oldest are taken as one age.
_TIED_SHARE = 1e-12


class StandardMoments(NamedTuple):
    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float


class LocationScale(Family):
    has_paper = True
    times: Real
    # A law whose log lifetime is the standard variable z, when its coordinates are all 0.
    standard: ClassVar[Family]
    moments: ClassVar[StandardMoments]

    def __init__(self, unit: float = 1.0) -> None:
        self.times = Real(unit)
        self.parameters = (
            Parameter("mu", Role.SCALE, self.times, symbol="μ"),
            Parameter("sigma", Role.SPREAD, typical=unit, widens=True, is_time=True, symbol="σ"),
        )
        self._on_axis = _InLinearTime(self)

    def in_unit(self, unit: float) -> Self:
        # With few digits in the unit, a round number of units is stated and read back exactly.
        mantissa, exponent = math.frexp(unit)
        return type(self)(math.ldexp(float(np.float32(mantissa)), exponent))

    @abstractmethod
    def log_excess(self, z: Array) -> Array:
        """ln E max(Z - z, 0), for the standard variable Z."""

    @property
    def on_own_axis(self) -> Family:
        return self._on_axis

    def log_density(self, log_time: Array, at: Point) -> Array:
        log_slope = log_time - math.log(self.times.unit)
        return self._on_axis.log_density(self.place_of(log_time), at) + log_slope

    def log_hazard(self, log_time: Array, at: Point) -> Array:
        log_slope = log_time - math.log(self.times.unit)
        return self._on_axis.log_hazard(self.place_of(log_time), at) + log_slope

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return self._on_axis.log_cdf(self.place_of(log_time), at)

    def log_survival(self, log_time: Array, at: Point) -> Array:
        return self._on_axis.log_survival(self.place_of(log_time), at)

    def log_cumulative_hazard(self, log_time: Array, at: Point) -> Array:
        return self._on_axis.log_cumulative_hazard(self.place_of(log_time), at)

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        return np.log(np.maximum(self.time_at(log_cumulative, at), 0))

    def log_scatter(self, fraction: Array, at: Point) -> Array:
        return self._on_axis.log_scatter(fraction, at)

    def log_mean(self, at: Point) -> Array:
        return at["sigma"] + self.log_excess(-self.times.value(at["mu"]) * np.exp(-at["sigma"]))

    def signed_mean(self, at: Point) -> Array:
        return self.times.value(at["mu"]) + self.moments.mean * np.exp(at["sigma"])


class _InLinearTime(Family):
    """The same law, where every function takes and gives time / unit in place of a log time."""

    def __init__(self, family: LocationScale) -> None:
        self.name, self.parameters = family.name, family.parameters
        self._standard, self._log_unit = family.standard, math.log(family.times.unit)
        self._zeros = {each.name: np.zeros(()) for each in family.standard.parameters}

    def log_density(self, place: Array, at: Point) -> Array:
        return self._standard.log_density(self._score(place, at), self._zeros) - self._log_width(at)

    def log_hazard(self, place: Array, at: Point) -> Array:
        return self._standard.log_hazard(self._score(place, at), self._zeros) - self._log_width(at)

    def log_cdf(self, place: Array, at: Point) -> Array:
        return self._standard.log_cdf(self._score(place, at), self._zeros)

    def log_survival(self, place: Array, at: Point) -> Array:
        return self._standard.log_survival(self._score(place, at), self._zeros)

    def log_cumulative_hazard(self, place: Array, at: Point) -> Array:
        return self._standard.log_cumulative_hazard(self._score(place, at), self._zeros)

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        score = self._standard.log_time_at(log_cumulative, self._zeros)
        return at["mu"] + np.exp(self._log_width(at)) * score

    def _log_width(self, at: Point) -> Array:
        return at["sigma"] - self._log_unit

    def _score(self, place: Array, at: Point) -> Array:
        return (place - at["mu"]) * np.exp(-self._log_width(at))


def typical_sigma(data: Lifetimes, *, is_defective: bool) -> float | None:
    """A generous guess, which moves with the unit of time. None if the data has no age above 0."""
    ages = np.concatenate([data.lower, data.last_seen])
    if is_defective and data.failed:
        # A unit that has long outlived the failures may never fail, so says nothing of sigma.
        ages = np.minimum(ages, data.upper[~data.is_survivor].max() / _SHARE_OF_OLDEST)
    if not len(ages := ages[ages > 0]):
        return None
    oldest, span = float(ages.max()), float(np.ptp(ages))
    most = _SHARE_OF_OLDEST * oldest
    scarcity, surviving = max(_FEW_FAILURES / max(data.failed, 1), 1), 1 - data.failed / data.units
    multiple: float = _MULTIPLE_OF_RANGE * scarcity ** (2 * surviving)
    return min(most, multiple * span) if span > _TIED_SHARE * oldest else most
