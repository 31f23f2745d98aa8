"""The k-th of m lifetimes, given the parameters.

Its cumulative hazard H has one law for every family: 1 - exp(-H) is Beta(k, m - k + 1).
Everything here is a function of ln H.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from service.core.model.blocks import blocks
from service.core.model.families.base import Family, Point
from service.core.model.quantities import Quantity
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import log_chance, log_weighted_sum

# A discrete lifetime is summed over this many cycles when its spread is under a few.
_CYCLES = 96
# The mean is summed over so many nodes at a time, as a grid may have millions of points.
_BLOCK = 16
# The mean's sum has ended if its last term is this far below the whole, in logs.
_ENDED = 20


@dataclass(frozen=True)
class OrderStatistic:
    rank: int
    size: int

    @property
    def _later(self) -> int:
        return self.size - self.rank + 1

    def cdf(self, log_hazard: Array) -> Array:
        """The incomplete beta; its expansion as an alternating sum loses every digit as m grows."""
        hazard = np.exp(log_hazard)
        if self.rank == 1:
            result: Array = -np.expm1(-self.size * hazard)
            return result
        return np.asarray(
            special.betainc(self.rank, self._later, -np.expm1(-hazard)), dtype=np.float64
        )

    def log_density_per_hazard(self, log_hazard: Array) -> Array:
        """The log density of H."""
        earlier = (self.rank - 1) * log_chance(log_hazard) if self.rank > 1 else 0.0
        result: Array = (
            earlier
            - self._later * np.exp(log_hazard)
            - float(special.betaln(self.rank, self._later))
        )
        return result

    def quantiles(self, scores: Array) -> Array:
        """The quantiles of ln H, at normal scores."""
        tail = special.ndtr(-np.abs(scores))
        failed = special.betaincinv(self.rank, self._later, tail)
        surviving = special.betaincinv(self._later, self.rank, tail)
        return np.log(np.where(scores < 0, -np.log1p(-failed), -np.log(surviving)))

    def mean(self, family: Family) -> Quantity:
        def log_mean(at: Point) -> Array:
            if np.isfinite(family.log_final_hazard(at)).all():
                return np.asarray(np.inf)
            if self.size == 1 and not family.has_linear_tail_index:
                # Competing modes have a quicker way than through their quantiles.
                return family.log_mean(at)
            dimensions = max(np.ndim(each) for each in at.values())
            nodes, log_weights = (each.reshape(-1, *[1] * dimensions) for each in self._rule)
            total: Array = np.asarray(-np.inf)
            for part in blocks(len(nodes), _BLOCK):
                terms = family.log_time_at(nodes[part], at) + log_weights[part]
                total = np.logaddexp(total, log_weighted_sum(np.ones(()), terms))
            # Where the sum has not ended, the mean is infinite or as good as.
            total = np.where(terms[-1] < total - _ENDED, total, np.inf)
            return self._floored(family, at, total) if family.discrete else total

        def signed_mean(at: Point) -> Array:
            if self.size == 1:
                return family.times.coordinate(family.signed_mean(at))
            on_axis, total = family.on_own_axis, np.zeros(())
            for node, log_weight in zip(*self._rule, strict=True):
                total = total + np.exp(log_weight) * on_axis.log_time_at(node, at)
            return np.where(np.isfinite(family.log_final_hazard(at)), np.inf, total)

        coordinate = signed_mean if family.is_signed else log_mean
        return Quantity(
            "the order statistic's mean", family.times, coordinate, cost=3 * len(self._rule[0])
        )

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        """The trapezoid rule, stretched to the left, and long enough for a heavy right tail."""
        lower, centre, upper = self.quantiles(np.array([-1.0, 0, 1]))
        width, even = min((upper - lower) / 2, 0.6), np.arange(-11, 60, 0.55)
        nodes = centre + width * (even - 0.3 * np.expm1(-even / 2))
        log_weights = (
            self.log_density_per_hazard(nodes) + nodes + np.log1p(0.15 * np.exp(-even / 2))
        )
        log_weights -= special.logsumexp(log_weights)
        kept = log_weights > np.where(even < 0, -32, -50 - 900 / self._later)
        return nodes[kept], log_weights[kept]

    def _floored(self, family: Family, at: Point, log_mean: Array) -> Array:
        """The mean of the floor: the sum of its reliabilities, or for a wide one a half less."""
        ends = self.quantiles(np.array([-7.0, 7.0]))
        first, last = (np.exp(family.log_time_at(np.asarray(each), at)) for each in ends)
        result, is_narrow = (
            log_mean + np.log1p(-0.5 * np.exp(-log_mean)),
            last - first < _CYCLES - 2,
        )
        narrow = {name: np.broadcast_to(each, result.shape)[is_narrow] for name, each in at.items()}
        below = np.floor(first[is_narrow])
        cycles = below + np.arange(1, _CYCLES + 1)[:, None]
        surviving = np.exp(family.log_survival(np.log(cycles), narrow))
        result[is_narrow] = np.log(
            below + special.betainc(self._later, self.rank, surviving).sum(axis=0)
        )
        return result
