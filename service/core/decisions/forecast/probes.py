"""A few of the posterior's nodes, at which a short cut is tried before all the nodes take it."""

from typing import NamedTuple

import numpy as np

from service.core.decisions.forecast.counting import Counting, nodes_of
from service.core.decisions.forecast.fleet import Fleet
from service.core.model.blocks import blocks
from service.core.model.families.base import Point
from service.core.numerics.arrays import Array, Index
from service.core.posterior.base import Rule

# Added to a count's variance, so that its cdf is no sharper than a step between whole numbers.
ROUNDING_VARIANCE = 0.25
# The most that a cdf moves for a unit change in each standardised cumulant (Edgeworth's series).
_CDF_PER_CUMULANT = np.array([0.4, 0.12, 0.07])[:, None, None]
# Probes are drawn by this power of the weights, so that they reach into the tails.
_TEMPERING = 0.5
# The values (nodes times rows times evaluations of the law) in one block.
_BLOCK = 200_000


class Probes(NamedTuple):
    at: Point
    # The weights sum to 1.
    weight: Array

    @classmethod
    def of(cls, rule: Rule, size: int, seed: int = 0) -> "Probes":
        """The seed is fixed, so the same request gets the same answer."""
        tempered = rule.weight**_TEMPERING
        chosen, times = spread_over(tempered, size, seed)
        weight = times * rule.weight[chosen] / tempered[chosen]
        return cls(nodes_of(rule.at, chosen), weight / weight.sum())

    def cumulants(self, counting: Counting, fleet: Fleet, untils: Array) -> tuple[Array, Array]:
        """The fleet's first three, by order, time and probe; and each row's mean, by probe."""
        total, means = np.zeros((3, len(untils), len(self.weight))), []
        for rows in self.row_blocks(len(fleet), counting.cost(untils)):
            some = fleet[rows]
            for time, counts in enumerate(counting.counts(some, untils, self.at)):
                by_row = counts.cumulants()
                total[:, time] += some.count @ by_row
            means.append(by_row[0].astype(np.float32))
        return total, np.vstack(means).astype(float)

    def row_blocks(self, rows: int, cost: float) -> list[slice]:
        return [*blocks(rows, int(_BLOCK / cost / len(self.weight)))]

    def sensitivity(self, cumulants: Array) -> Array:
        """How far the predictive cdf moves for a change in each of those, at each probe."""
        means = cumulants[0]
        middle = self._medians(means)
        # The posterior's own spread blurs a change, and more so far from the middle.
        spread = self._medians(np.abs(means - middle)) ** 2 + (means - middle) ** 2 / 4
        variance = cumulants[1] + ROUNDING_VARIANCE + spread
        result: Array = _CDF_PER_CUMULANT * variance ** (-np.arange(1, 4) / 2)[:, None, None]
        return result

    def gap(self, cumulants: Array, true: Array) -> float:
        """About the largest error in a predictive cdf, if these stand in for the true cumulants."""
        gaps = (np.abs(cumulants - true) * self.sensitivity(true)).sum(axis=0)
        return float((np.fmin(gaps, 1) @ self.weight).max())

    def _medians(self, values: Array) -> Array:
        return np.array([quantiles(each, self.weight, [0.5]) for each in values])


def spread_over(weight: Array, size: int, seed: int = 0) -> tuple[Index, Index]:
    """A stratified sample of the places: those drawn, and how many times each was."""
    total = np.cumsum(weight)
    marks = (np.arange(size) + np.random.default_rng(seed).random(size)) / size
    return np.unique(total.searchsorted(marks * total[-1]), return_counts=True)


def quantiles(values: Array, weight: Array, probabilities: list[float]) -> Array:
    order = np.argsort(values)
    return np.interp(probabilities, np.cumsum(weight[order]), values[order])
