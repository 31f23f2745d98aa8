"""A quantity that the unknown parameters do not move."""

from functools import cached_property

import numpy as np

from service.core.domains import Domain
from service.core.numerics import Array
from service.core.posterior.base import Intervals, Marginal
from service.core.posterior.moments import Function, Moments, Nodes


class Constant(Marginal):
    def __init__(self, domain: Domain, coordinate: float) -> None:
        self.domain = domain
        self._coordinate = coordinate

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.domain, self._follow, np.full(3, self._coordinate))

    def intervals(self, level: float) -> Intervals:
        both = self._coordinate, self._coordinate
        return Intervals(self._coordinate, both, both, both)

    def quantiles(self, probabilities: Array) -> Array:
        return np.full(len(probabilities), self._coordinate)

    def evaluate(self, places: Array) -> tuple[Array, Array]:
        return np.where(places >= self._coordinate, 1.0, 0.0), np.zeros(len(places))

    def shortfall(self, median: float) -> float:
        return 0.0

    def _follow(self, log_factor: Function) -> Nodes | None:
        coordinate: Array = np.array([self._coordinate])
        is_finite = np.isfinite(log_factor(coordinate)).all()
        return Nodes(coordinate, np.zeros(1)) if is_finite else None
