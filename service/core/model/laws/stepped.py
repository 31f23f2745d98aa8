"""Conditions that change with age, by cumulative exposure (Nelson, 1980): S(t) = S₀(∫ rate dt).

S₀ is the law under the last conditions, and a step's rate is how many times faster it ages a unit.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from service.core.model.families import fallbacks
from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import Array

# Gauss's rule for each panel of the mean life.
_MEAN_RULE = special.roots_sh_legendre(6)
# The greatest |ln rate|, at which an exposure still neither overflows nor underflows.
_MOST_LOG_RATE = 400


class Stepped(Family):
    mean_cost = len(fallbacks.PANELS) * len(_MEAN_RULE[0])

    def __init__(self, law: Family, ends: Array, log_rates: Callable[[Point], Array]) -> None:
        """`ends` and the rates have a first axis by step, and for many records a next by record."""
        self._law, self._ends, self._log_rates = law, ends, log_rates
        self.name, self.parameters = law.name, ()
        self.has_linear_tail_index = law.has_linear_tail_index

    def log_density(self, log_time: Array, at: Point) -> Array:
        log_exposure, log_slope = self._exposure(log_time, at)
        return self._law.log_density(log_exposure, at) + log_slope

    def log_hazard(self, log_time: Array, at: Point) -> Array:
        log_exposure, log_slope = self._exposure(log_time, at)
        return self._law.log_hazard(log_exposure, at) + log_slope

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return self._law.log_cdf(self.log_exposure(log_time, at), at)

    def log_survival(self, log_time: Array, at: Point) -> Array:
        return self._law.log_survival(self.log_exposure(log_time, at), at)

    def log_cumulative_hazard(self, log_time: Array, at: Point) -> Array:
        return self._law.log_cumulative_hazard(self.log_exposure(log_time, at), at)

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        left, time = np.exp(self._law.log_time_at(log_cumulative, at)), np.zeros(())
        for start, end, rate in self._steps(at):
            time, left = (
                time + np.minimum(left / rate, end - start),
                np.maximum(left - rate * (end - start), 0),
            )
        return np.log(time + left)

    def log_mean(self, at: Point) -> Array:
        """The reliability has a kink at the end of each step, so a panel ends there."""
        marks = [self.log_time_at(np.asarray(each), at) for each in fallbacks.PANELS]
        edges = np.sort(
            np.broadcast_arrays(*marks, *(np.log(end) for _, end, _ in self._steps(at))), axis=0
        )
        body = fallbacks.log_survival_integral(
            partial(self.log_survival, at=at), list(np.minimum(edges, marks[-1])), _MEAN_RULE
        )
        total = np.logaddexp(body, fallbacks.log_power_tail(marks))
        return np.where(self.log_tail_index(at) > 0, total, np.inf)

    def log_tail_index(self, at: Point) -> Array:
        return self._law.log_tail_index(at)

    def log_final_hazard(self, at: Point) -> Array:
        return self._law.log_final_hazard(at)

    def log_exposure(self, log_time: Array, at: Point) -> Array:
        """The log of the time under the last conditions that ages a unit as much."""
        return self._exposure(log_time, at)[0]

    def _exposure(self, log_time: Array, at: Point) -> tuple[Array, Array]:
        """With ln(d ln exposure / d ln time). A failure at a step's end belongs to that step."""
        time, steps = np.exp(log_time), self._steps(at)
        exposure, rate_now = np.maximum(time - steps[-1][1], 0), np.ones(())
        for start, end, rate in reversed(steps):
            exposure = exposure + rate * np.clip(time - start, 0, end - start)
            rate_now = np.where(log_time <= np.log(end), rate, rate_now)
        log_exposure = np.log(exposure)
        return log_exposure, np.log(rate_now) + log_time - log_exposure

    def _steps(self, at: Point) -> list[tuple[Array, Array, Array]]:
        """Each one's start, end and rate."""
        rates = np.exp(self._log_rates(at).clip(-_MOST_LOG_RATE, _MOST_LOG_RATE))
        ends = self._ends.reshape(self._ends.shape + (1,) * (rates.ndim - self._ends.ndim))
        return list(zip([0 * ends[0], *ends[:-1]], ends, rates, strict=True))
