"""The law of a fleet's count at each node of the posterior, where the units are independent."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from service.core.decisions.forecast.fleet import Fleet
from service.core.model.blocks import blocks
from service.core.model.families.base import Point
from service.core.numerics import binomial_sum
from service.core.numerics.arrays import Array, Complex, Index
from service.core.numerics.count_mixture import Counts

# The values (nodes times rows times further times) in one block.
BLOCK = 400_000
# The most nodes in one block.
_BLOCK_NODES = 7500
# The seconds that one of those values takes, with its share of the sums.
_SECONDS_PER_VALUE = 6e-8
# No unit's expected repairs are taken as more than this, so that their squares do not overflow.
_MOST_REPAIRS = 1e100


class FleetCounts(Counts):
    """A fleet's count until one further time, at each of some nodes."""

    @abstractmethod
    def cumulants(self) -> Array:
        """One unit's mean, variance and third cumulant, by row and node."""

    @property
    def doubt(self) -> Array:
        """By node: the probability of counts that are too great to have been followed."""
        return np.zeros(len(self.mean))


class Counting:
    """What a forecast counts. This class counts the units that fail, so each at most once."""

    # Whether a count can be no greater than the number of units.
    is_bounded = True

    def counts(self, fleet: Fleet, untils: Array, at: Point) -> Sequence[FleetCounts]:
        """For each further time."""
        return [_Failed(each, fleet.count) for each in -np.expm1(-fleet.hazards(untils, at))]

    def cost(self, untils: Array) -> float:
        """The work for one row at one node, in evaluations of its law."""
        return len(untils) + 1

    def seconds(self, rows: int, untils: Array, nodes: int) -> float:
        return _SECONDS_PER_VALUE * rows * self.cost(untils) * nodes

    def in_blocks(
        self, fleet: Fleet, untils: Array, at: Point
    ) -> Iterator[tuple[Index, Sequence[FleetCounts]]]:
        """The counts at all the nodes, with the places of each block's."""
        order, size = self._order(fleet, at), int(BLOCK / len(fleet) / self.cost(untils))
        for part in blocks(len(order), min(size, _BLOCK_NODES)):
            yield order[part], self.counts(fleet, untils, nodes_of(at, order[part]))

    def _order(self, fleet: Fleet, at: Point) -> Index:
        return np.arange(np.broadcast(*at.values()).size)


class MinimalRepairs(Counting):
    """Every repair, where each leaves the unit as old as it was."""

    is_bounded = False

    def counts(self, fleet: Fleet, untils: Array, at: Point) -> Sequence[FleetCounts]:
        hazards = np.minimum(fleet.hazards(untils, at), _MOST_REPAIRS)
        return [_Poisson(each, fleet.count) for each in hazards]


def nodes_of(at: Point, chosen: Index | slice) -> Point:
    return {name: each[chosen] if each.ndim else each for name, each in at.items()}


class _Failed(FleetCounts):
    def __init__(self, chance: Array, count: Array) -> None:
        self._chance, self._count = chance, count
        self.mean, self.variance = count @ chance, count @ (chance * (1 - chance))

    def cumulants(self) -> Array:
        variance = self._chance * (1 - self._chance)
        return np.array([self._chance, variance, variance * (1 - 2 * self._chance)])

    def log_characteristic(self, chosen: Index, omega: Array) -> Complex:
        return binomial_sum.log_characteristic(self._chance[:, chosen], self._count, omega)


class _Poisson(FleetCounts):
    def __init__(self, hazard: Array, count: Array) -> None:
        self._hazard = hazard
        self.mean = self.variance = count @ hazard

    def cumulants(self) -> Array:
        return np.array([self._hazard] * 3)

    def log_characteristic(self, chosen: Index, omega: Array) -> Complex:
        return np.outer(self.mean[chosen], np.expm1(1j * omega))
