"""Where a parameter or quantity lives, and its unconstrained *coordinate*.

The core computes in coordinates throughout. A coordinate rises with the value, covers the whole
real line, and keeps every digit of a value such as 1e-400 or 1 - 1e-20.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from service.core.numerics.arrays import Array
from service.core.numerics.logspace import LOG_EPSILON, log_one_minus_exp, softplus


class Domain(ABC):
    name: str
    lower: float
    upper: float

    @abstractmethod
    def value(self, coordinate: Array) -> Array: ...

    @abstractmethod
    def coordinate(self, value: Array) -> Array: ...

    @abstractmethod
    def log_slope(self, coordinate: Array) -> Array:
        """ln(d value / d coordinate)."""

    @abstractmethod
    def difference(self, coordinate: Array, base: Array) -> Array:
        """value(coordinate) - value(base), without cancellation."""

    @abstractmethod
    def shifted(self, base: Array, difference: Array) -> Array:
        """The coordinate of value(base) + difference."""

    def contains(self, value: float) -> bool:
        return self.lower < value < self.upper


class Real(Domain):
    """The coordinate is the value in a `unit` of about its own size, as tolerances assume."""

    name, lower, upper = "real", -math.inf, math.inf

    def __init__(self, unit: float = 1.0) -> None:
        self.unit = unit

    def value(self, coordinate: Array) -> Array:
        return coordinate * self.unit

    def coordinate(self, value: Array) -> Array:
        return value / self.unit

    def log_slope(self, coordinate: Array) -> Array:
        return np.full_like(coordinate, math.log(self.unit), dtype=float)

    def difference(self, coordinate: Array, base: Array) -> Array:
        return (coordinate - base) * self.unit

    def shifted(self, base: Array, difference: Array) -> Array:
        return base + difference / self.unit


class AboveZero(Domain):
    """A domain whose values have logarithms."""

    @abstractmethod
    def log_value(self, coordinate: Array) -> Array: ...

    @abstractmethod
    def from_log(self, log_value: Array) -> Array: ...

    def value(self, coordinate: Array) -> Array:
        return np.exp(self.log_value(coordinate))

    def coordinate(self, value: Array) -> Array:
        return self.from_log(np.log(value))

    def difference(self, coordinate: Array, base: Array) -> Array:
        first, second = self.log_value(coordinate), self.log_value(base)
        size = np.exp(np.maximum(first, second) + log_one_minus_exp(-np.abs(first - second)))
        return np.where(first == second, 0.0, np.where(first > second, size, -size))

    def shifted(self, base: Array, difference: Array) -> Array:
        ratio = np.maximum(difference / self.value(base), -1)
        return self.from_log(self.log_value(base) + np.log1p(ratio))


class Positive(AboveZero):
    name, lower, upper = "positive", 0.0, math.inf

    def log_value(self, coordinate: Array) -> Array:
        return coordinate

    def from_log(self, log_value: Array) -> Array:
        return log_value

    def log_slope(self, coordinate: Array) -> Array:
        return coordinate


class Probability(AboveZero):
    """The coordinate is -ln(-ln p): for a reliability, minus the log cumulative hazard."""

    name, lower, upper = "probability", 0.0, 1.0

    def log_value(self, coordinate: Array) -> Array:
        return -np.exp(-coordinate)

    def from_log(self, log_value: Array) -> Array:
        return -np.log(-log_value)

    def from_log_odds(self, log_odds: Array) -> Array:
        """Where the odds are huge, the coordinate is their log."""
        return np.where(log_odds > -LOG_EPSILON, log_odds, self.from_log(-softplus(-log_odds)))

    def log_slope(self, coordinate: Array) -> Array:
        return -coordinate - np.exp(-coordinate)


REAL = Real()
POSITIVE = Positive()
PROBABILITY = Probability()
