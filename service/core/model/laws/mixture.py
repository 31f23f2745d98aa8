"""Two subpopulations: F = share·F_weak + (1 - share)·F_sound."""

from collections.abc import Callable
from types import EllipsisType

import numpy as np

from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import Array, Index, Mask
from service.core.numerics.domains import PROBABILITY
from service.core.numerics.logspace import log_add, log_chance, other_tail
from service.core.numerics.roots import newton_in_bracket

# The search for a quantile takes its last step once ln H misses by less than this.
_CLOSE = 1e-7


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
        lower, upper, wanted, _ = np.broadcast_arrays(
            np.minimum(one, other), np.maximum(one, other), log_cumulative, at[self._share]
        )
        # A law of many settings has an axis that the point lacks, so its nodes cannot be picked.
        can_pick = 0 < upper.ndim == np.broadcast(*at.values()).ndim
        is_reached = np.isfinite(upper)
        lower, upper = np.where(is_reached, lower, 0), np.where(is_reached, upper, 0)

        def miss(place: Array, is_open: Mask) -> tuple[Array, Array, Mask]:
            """Between the parts the hazard is nearly 0, so a few nodes take many more steps."""
            chosen: EllipsisType | tuple[Index, ...] = ...
            own = at
            if can_pick and not is_open.all():
                chosen = np.nonzero(is_open)
                own = {x: np.broadcast_to(y, place.shape)[chosen] for x, y in at.items()}
            here = self.log_cumulative_hazard(place[chosen], own)
            log_hazard = self.log_density(place[chosen], own) + np.exp(here)
            value, step = np.zeros(place.shape), np.zeros(place.shape)
            value[chosen] = here - wanted[chosen]
            step[chosen] = -value[chosen] * np.exp(here - log_hazard)
            return value, step, np.abs(value) < _CLOSE

        return np.where(is_reached, newton_in_bracket(miss, upper, lower, upper), np.inf)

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
        return log_add(weak + log_term(self.weak), sound + log_term(self.sound))
