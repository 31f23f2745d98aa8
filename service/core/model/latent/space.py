"""The space of a model with latent values."""

from collections.abc import Mapping

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.families.base import Parameter, Point
from service.core.model.latent.base import Latent
from service.core.model.latent.likelihood import LatentLikelihood, LevelGroups
from service.core.model.latent.rule import Conditional
from service.core.model.likelihood import Likelihood
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.settings import SettingTable
from service.core.model.structure.space import StructuredSpace
from service.core.numerics.arrays import Array, Index


class LatentSpace(StructuredSpace):
    """It has one component."""

    def __init__(
        self,
        component: ComponentWithData,
        settings: SettingTable,
        known: Mapping[str, float],
        latent: Latent,
    ) -> None:
        super().__init__([component], settings, known)
        self.component, self.latent, self.latent_condition = component, latent, latent.of

    def variance_power(self, parameter: Parameter) -> int:
        """The power of a parameter that is a variance which the data may not tell from 0; or 0."""
        return 2 * (parameter.name in self.latent.spreads)

    def likelihood(self, data: Lifetimes, fineness: int | None = None) -> Likelihood:
        return LatentLikelihood(self.latent, self.component, data, fineness)

    def groups(self, levels: Index) -> LevelGroups:
        """For the laws of those levels' u, which need no more than the usual effort."""
        return LevelGroups(self.latent, self.component, levels, 4)

    def conditional(self, levels: Index, at: Point) -> Conditional:
        """The law of those levels' u, at points that are counted as if flat."""
        groups, found = self.groups(levels), None
        for part, points, integrand in groups.integrands(at):
            own = Conditional.of(integrand, groups.effort)
            shape = len(levels), own.values.shape[1], np.broadcast(*at.values()).size
            found = found or Conditional(np.empty(shape), np.empty(shape))
            found.values[part, :, points], found.odds[part, :, points] = own
        assert found is not None
        return found

    def positions(self, at: Point) -> list[Array]:
        """The inverse of `point`, for many at once."""
        return self._own_axes[0].positions(at)
