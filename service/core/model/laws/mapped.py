"""A law whose parameters are a function of a model's: under some conditions, or of one mode."""

from collections.abc import Callable

from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import Array


class Mapped(Family):
    def __init__(self, law: Family, local: Callable[[Point], Point]) -> None:
        """`local` takes the model's point to the law's own."""
        self._law, self._local = law, local
        self.name, self.discrete, self.parameters = law.name, law.discrete, ()
        self.times = law.times

    @property
    def on_own_axis(self) -> Family:
        return Mapped(self._law.on_own_axis, self._local) if self.is_signed else self

    def signed_mean(self, at: Point) -> Array:
        return self._law.signed_mean(self._local(at))

    def log_density(self, log_time: Array, at: Point) -> Array:
        return self._law.log_density(log_time, self._local(at))

    def log_survival(self, log_time: Array, at: Point) -> Array:
        return self._law.log_survival(log_time, self._local(at))

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return self._law.log_cdf(log_time, self._local(at))

    def log_hazard(self, log_time: Array, at: Point) -> Array:
        return self._law.log_hazard(log_time, self._local(at))

    def log_cumulative_hazard(self, log_time: Array, at: Point) -> Array:
        return self._law.log_cumulative_hazard(log_time, self._local(at))

    def log_between(self, start: Array, end: Array, at: Point) -> Array:
        return self._law.log_between(start, end, self._local(at))

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        return self._law.log_time_at(log_cumulative, self._local(at))

    def log_mean(self, at: Point) -> Array:
        return self._law.log_mean(self._local(at))

    def log_mean_before(self, log_time: Array, at: Point) -> Array | None:
        return self._law.log_mean_before(log_time, self._local(at))

    def log_tail_index(self, at: Point) -> Array:
        return self._law.log_tail_index(self._local(at))

    def log_final_hazard(self, at: Point) -> Array:
        return self._law.log_final_hazard(self._local(at))
