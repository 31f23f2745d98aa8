"""The likelihood with every level's latent value integrated out."""

from collections.abc import Callable, Iterator

import numpy as np

from service.core.model.blocks import blocks
from service.core.model.data import Lifetimes
from service.core.model.errors import TooMuchWorkError
from service.core.model.families.base import Point
from service.core.model.latent.base import NO_LEVEL, Latent, LevelData
from service.core.model.latent.rule import EFFORTS, Integrand, weighted_nodes
from service.core.model.likelihood import Likelihood, check_support
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.likelihood import StructuredLikelihood
from service.core.model.weighted_times import Shape
from service.core.numerics.arrays import Array, Index
from service.core.numerics.interruption import checkpoint

# The most terms that one value of the likelihood may take.
MAX_LATENT_COST = 2_400_000
# The most that it may take if no polynomial can stand in for it.
MAX_DIRECT_COST = 120_000
# The values of an integrand that lay out its nodes, besides those at the nodes.
LAYING_OUT = 16
# The levels that are integrated together.
_LEVELS = 64
# Levels times points in a block, whose values at all the nodes then fit the processor's cache.
_BLOCK = 2_000
# The most terms times points in a block, which bounds the memory.
_MOST_VALUES = 400_000


class LevelGroups:
    """Some levels' data, in groups that are evaluated together."""

    def __init__(
        self, latent: Latent, component: ComponentWithData, levels: Index, fineness: int | None
    ) -> None:
        self._component, self.effort = component, EFFORTS[fineness]
        self.groups: list[tuple[slice, LevelData]] = [
            (part, latent.data_of(levels[part], component, fineness))
            for part in blocks(len(levels), _LEVELS)
        ]
        self._size = len(levels)
        values = 2 * self.effort.nodes + LAYING_OUT
        self.cost = sum(each.terms + values * each.node_terms for _, each in self.groups)

    def integrands(self, at: Point) -> Iterator[tuple[slice, slice, Integrand]]:
        """In blocks, each with its levels and its points. The points are counted as if flat."""
        nodes = np.broadcast(*at.values())
        own = {
            x: np.broadcast_to(y, nodes.shape).reshape(1, -1)
            for x, y in self._component.own(at).items()
        }
        for levels, data in self.groups:
            size = min(
                _BLOCK // min(self._size, _LEVELS),
                _MOST_VALUES // (data.terms + 8 * data.node_terms),
            )
            for points in blocks(nodes.size, size):
                checkpoint()
                yield levels, points, data.integrand({x: y[:, points] for x, y in own.items()})

    def each(self, at: Point, find: Callable[[slice, slice, Integrand], Array]) -> Array:
        """What `find` makes of each block, by level and then in the points' own shape."""
        nodes = np.broadcast(*at.values())
        found = np.empty((self._size, nodes.size))
        for levels, points, integrand in self.integrands(at):
            found[levels, points] = find(levels, points, integrand)
        return found.reshape(-1, *nodes.shape)


class LatentLikelihood(Likelihood):
    def __init__(
        self, latent: Latent, component: ComponentWithData, data: Lifetimes, fineness: int | None
    ) -> None:
        """`data` is the model's own. Only its records that have no level are looked at."""
        super().__init__(data, fineness)
        check_support(component.family, data)
        self.is_condensed = fineness is not None
        self._levels = LevelGroups(latent, component, np.arange(len(latent.levels)), fineness)
        others = data[latent.numbers_of(data) == NO_LEVEL]
        self._others = StructuredLikelihood([component], others, fineness) if others.units else None

    @property
    def cost(self) -> int:
        return self._levels.cost + (self._others.terms if self._others else 0)

    def check_work(self, unknowns: int) -> None:
        self.check_cost(MAX_DIRECT_COST, ", as its posterior is far from normal")

    def check_cost(self, most: int = MAX_LATENT_COST, why: str = "") -> None:
        if self.cost > most:
            raise TooMuchWorkError(
                f"This model can work through {most:,} terms at each point{why}, and the data has"
                f" {self.cost:,}. Use fewer lots or units, or round the times so that records"
                " merge. For lots, the Weibull with exact failures takes far the fewest.",
                "data",
            )

    def agrees_with(self, whole: Likelihood, at: Point, allowed: float) -> bool:
        """Every level adds a like error, which moves no figure if it is the same at all points."""
        return not np.ptp(np.nan_to_num(self(at) - whole(at))) > 25 * allowed

    def _sum(self, at: Point, nodes: Shape) -> Array:
        total = np.zeros(int(np.prod(nodes)))
        for _, points, integrand in self._levels.integrands(at):
            total[points] += weighted_nodes(integrand, self._levels.effort)[2].sum(axis=0)
        return total.reshape(nodes) + (self._others(at) if self._others else 0)
