"""A fraction of the units that can fail at all: F = defective * F0."""

import numpy as np

from service.core.model.families.base import Family, Parameter, Point, Role
from service.core.numerics.arrays import Array
from service.core.numerics.domains import PROBABILITY
from service.core.numerics.logspace import log_chance, other_tail

DEFECTIVE = Parameter("defective", Role.FRACTION, PROBABILITY, meaning="fraction that can fail")


class Defective(Family):
    def __init__(self, law: Family) -> None:
        self._law, self.name, self.discrete = law, law.name, law.discrete
        self.parameters, self.times = (*law.parameters, DEFECTIVE), law.times

    @property
    def on_own_axis(self) -> Family:
        return Defective(self._law.on_own_axis) if self.is_signed else self

    def log_density(self, log_time: Array, at: Point) -> Array:
        return _log_share(at) + self._law.log_density(log_time, at)

    def log_density_sum(self, log_times: Array, count: Array, at: Point) -> Array:
        own: Array = np.add.reduce(count) * _log_share(at)
        return own + self._law.log_density_sum(log_times, count, at)

    def is_summed_out(self, parameter: str) -> bool:
        return parameter == DEFECTIVE.name or self._law.is_summed_out(parameter)

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return _log_share(at) + self._law.log_cdf(log_time, at)

    def log_between(self, start: Array, end: Array, at: Point) -> Array:
        return _log_share(at) + self._law.log_between(start, end, at)

    def log_survival(self, log_time: Array, at: Point) -> Array:
        log_own, share = self._law.log_survival(log_time, at), np.exp(_log_share(at))
        failed = -share * np.expm1(log_own)
        result: Array = np.log1p(-failed)
        if (is_most := failed > 0.999).any():
            log_sound = log_chance(-at[DEFECTIVE.name])
            result = np.where(is_most, np.logaddexp(log_sound, _log_share(at) + log_own), result)
        return result

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        log_own_cdf = log_chance(log_cumulative) - _log_share(at)
        is_reached = log_own_cdf < 0
        log_own = other_tail(np.log(np.where(is_reached, -log_own_cdf, 1)))
        return np.where(is_reached, self._law.log_time_at(log_own, at), np.inf)

    def log_mean(self, at: Point) -> Array:
        return np.asarray(np.inf)

    def log_tail_index(self, at: Point) -> Array:
        return np.asarray(-np.inf)

    def log_final_hazard(self, at: Point) -> Array:
        return other_tail(-at[DEFECTIVE.name])


def _log_share(at: Point) -> Array:
    return PROBABILITY.log_value(at[DEFECTIVE.name])


def log_odds_slope(coordinate: Array) -> Array:
    """ln(d log odds / d coordinate), for a fraction."""
    return -coordinate - log_chance(-coordinate)


def with_odds_times(coordinate: Array, log_factor: Array) -> Array:
    """A fraction's coordinate, once its odds have been multiplied by a factor."""
    log_odds = PROBABILITY.log_value(coordinate) - log_chance(-coordinate) + log_factor
    return PROBABILITY.from_log_odds(log_odds)
