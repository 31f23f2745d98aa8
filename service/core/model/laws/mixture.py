"""Two subpopulations: F = share·F_weak + (1 - share)·F_sound."""

from collections.abc import Callable
from functools import partial

import numpy as np

from service.core.model.families import fallbacks
from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import Array
from service.core.numerics.domains import PROBABILITY
from service.core.numerics.logspace import log_chance, other_tail


class Mixture(Family):
    has_linear_tail_index = False

    def __init__(self, weak: Family, sound: Family, share: str) -> None:
        """`share` names the weak share among the model's parameters."""
        self.weak, self.sound, self._share = weak, sound, share
        self.name, self.parameters = "the model of the subpopulations", ()
        self.mean_cost = weak.mean_cost + sound.mean_cost

    def log_density(self, log_time: Array, at: Point) -> Array:
        return self._mixed(lambda law: law.log_density(log_time, at), at)

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return np.minimum(self._mixed(lambda law: law.log_cdf(log_time, at), at), 0)

    def log_survival(self, log_time: Array, at: Point) -> Array:
        return np.minimum(self._mixed(lambda law: law.log_survival(log_time, at), at), 0)

    def log_between(self, start: Array, end: Array, at: Point) -> Array:
        return self._mixed(lambda law: law.log_between(start, end, at), at)

    def log_cumulative_hazard(self, log_time: Array, at: Point) -> Array:
        """It comes from the lesser of the two tails, which has the more digits."""
        log_cdf = self.log_cdf(log_time, at)
        if (log_cdf < -1).all():
            return other_tail(np.log(-log_cdf))
        return np.where(
            log_cdf < -1, other_tail(np.log(-log_cdf)), np.log(-self.log_survival(log_time, at))
        )

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        """The parts' own quantiles bracket the search."""
        one, other = (each.log_time_at(log_cumulative, at) for each in (self.weak, self.sound))
        cumulative, hazard = (
            partial(self.log_cumulative_hazard, at=at),
            partial(self.log_hazard, at=at),
        )
        lower, upper, _ = np.broadcast_arrays(
            np.minimum(one, other), np.maximum(one, other), at[self._share]
        )
        return fallbacks.search_log_time(cumulative, hazard, log_cumulative, lower, upper)

    def log_mean(self, at: Point) -> Array:
        return self._mixed(lambda law: law.log_mean(at), at)

    def log_tail_index(self, at: Point) -> Array:
        return np.minimum(self.weak.log_tail_index(at), self.sound.log_tail_index(at))

    def weak_log_odds(self, log_time: Array, at: Point) -> Array:
        """That a unit which has survived to an age is one of the weak."""
        weak, sound = self._log_shares(at)
        return (
            weak
            - sound
            + self.weak.log_survival(log_time, at)
            - self.sound.log_survival(log_time, at)
        )

    def _log_shares(self, at: Point) -> tuple[Array, Array]:
        return PROBABILITY.log_value(at[self._share]), log_chance(-at[self._share])

    def _mixed(self, log_term: Callable[[Family], Array], at: Point) -> Array:
        weak, sound = self._log_shares(at)
        return np.logaddexp(weak + log_term(self.weak), sound + log_term(self.sound))
