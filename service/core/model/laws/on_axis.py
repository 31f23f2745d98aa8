"""A law on another's axis, so that a signed mode and any other can act in one unit."""

import numpy as np

from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import Array, Mask
from service.core.numerics.domains import Domain


class OnAxis(Family):
    """Every function takes and gives a time's coordinate in `axis`, in place of a log time."""

    def __init__(self, law: Family, axis: Domain) -> None:
        self._law, self._own, self._axis = law.on_own_axis, law.times, axis
        self.name, self.parameters = law.name, law.parameters

    def log_density(self, place: Array, at: Point) -> Array:
        own, is_inside = self._own_place(place)
        log_slope = self._axis.log_slope(place) - self._own.log_slope(own)
        return np.where(is_inside, self._law.log_density(own, at) + log_slope, -np.inf)

    def log_hazard(self, place: Array, at: Point) -> Array:
        own, is_inside = self._own_place(place)
        log_slope = self._axis.log_slope(place) - self._own.log_slope(own)
        return np.where(is_inside, self._law.log_hazard(own, at) + log_slope, -np.inf)

    def log_cdf(self, place: Array, at: Point) -> Array:
        own, is_inside = self._own_place(place)
        return np.where(is_inside, self._law.log_cdf(own, at), -np.inf)

    def log_survival(self, place: Array, at: Point) -> Array:
        own, is_inside = self._own_place(place)
        return np.where(is_inside, self._law.log_survival(own, at), 0.0)

    def log_cumulative_hazard(self, place: Array, at: Point) -> Array:
        own, is_inside = self._own_place(place)
        return np.where(is_inside, self._law.log_cumulative_hazard(own, at), -np.inf)

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        return self._axis.coordinate(self._own.value(self._law.log_time_at(log_cumulative, at)))

    def log_final_hazard(self, at: Point) -> Array:
        return self._law.log_final_hazard(at)

    def _own_place(self, place: Array) -> tuple[Array, Mask]:
        """The place on the law's own axis, and whether its lifetimes reach so low."""
        time = self._axis.value(place)
        is_inside = time > self._own.lower
        return self._own.coordinate(np.where(is_inside, time, 1.0)), is_inside
