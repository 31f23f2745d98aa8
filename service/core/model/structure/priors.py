"""Priors that only a model with structure has."""

import math
from dataclasses import dataclass, replace

import numpy as np

from service.core.model.families.base import Point
from service.core.model.laws.defective import DEFECTIVE, log_odds_slope
from service.core.model.laws.threshold import ODDS
from service.core.model.priors import Normal, Prior
from service.core.model.structure.component import ComponentWithData
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import softplus


@dataclass(frozen=True)
class OfComponent(Prior):
    """One component's prior, as a prior of the model. `prior` uses the component's own names."""

    prior: Prior
    component: ComponentWithData
    name: str
    # Whether the prior holds at the centre of the data's conditions, and not at the reference.
    is_centred: bool = False

    @property
    def proper(self) -> bool:
        return self.prior.proper

    @property
    def depends_on(self) -> tuple[str, ...]:
        own = [*self.prior.depends_on]
        own += [each.name for each in self.component.regression.coefficients if self.is_centred]
        return tuple(self.component.prefix + each for each in own)

    @property
    def alone(self) -> Prior | None:
        return None if self.is_centred else self.prior.alone

    @property
    def untilted(self) -> Prior:
        return replace(self, prior=self.prior.untilted)

    def log_density(self, coordinate: Array, at: Point) -> Array:
        own = self._own(at)
        log_density = self.prior.log_density(own[self.name], own)
        if self.is_centred and self.name == DEFECTIVE.name:
            # Effects shift a fraction's log odds, and so stretch its coordinate.
            return log_density + log_odds_slope(coordinate) - log_odds_slope(own[self.name])
        return log_density

    def stated_on(self, coordinate: Array, at: Point) -> tuple[Prior, Array, Point]:
        own = self._own(at)
        return self.prior.stated_on(own[self.name], own)

    def centre(self, at: Point) -> float | None:
        own = self._own(at)
        wanted = self.prior.centre(own)
        shift = float(at[self.component.prefix + self.name] - own[self.name])
        return None if wanted is None else wanted + shift

    def _own(self, at: Point) -> Point:
        component, own = self.component, self.component.own(at)
        if not self.is_centred:
            return own
        return {**own, **component.under(own)(component.regression.centre)}


@dataclass(frozen=True)
class Exchangeable(Prior):
    """For a group's coefficients, when no level is special: not even the reference.

    Every difference between two levels is normal with the sd `sigma`. This is one level's share of
    that joint law: its density given the reference and the `earlier` levels.
    """

    sigma: float
    earlier: tuple[str, ...]

    @property
    def depends_on(self) -> tuple[str, ...]:
        return self.earlier

    @property
    def alone(self) -> Prior:
        return Normal(0.0, self.sigma)

    def log_density(self, coordinate: Array, at: Point) -> Array:
        return self._given(at).log_density(coordinate, at)

    def centre(self, at: Point) -> float:
        return self._given(at).centre(at)

    def _given(self, at: Point) -> Normal:
        seen = len(self.earlier) + 1
        mean = sum((at[each] for each in self.earlier), np.zeros(())) / seen
        return Normal(mean, self.sigma * math.sqrt((1 + 1 / seen) / 2))


@dataclass(frozen=True)
class UpToFirstFailure(Prior):
    """A threshold that is uniform from 0 to the first failure."""

    @property
    def depends_on(self) -> tuple[str, ...]:
        return (ODDS,)

    def log_density(self, coordinate: Array, at: Point) -> Array:
        return -softplus(-at[ODDS])

    def centre(self, at: Point) -> None:
        return None
