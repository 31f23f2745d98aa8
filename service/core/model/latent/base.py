"""What the two kinds of latent value have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.families.base import Parameter, Point
from service.core.model.latent.rule import Integrand
from service.core.model.observations import Value
from service.core.model.priors import Prior
from service.core.model.structure.component import ComponentWithData
from service.core.numerics.arrays import Index

# The level of a setting that has none: that of plain lifetimes, beside measured units.
NO_LEVEL = -1
# The most levels that a model may have.
MAX_LATENT_LEVELS = 10_000


class LevelData(NamedTuple):
    """The data of some levels, made ready to be evaluated."""

    # Takes the component's own point, whose arrays have the shape (1, points).
    integrand: Callable[[Point], Integrand]
    # The terms that are worked through once for each point, and those for each of its nodes.
    terms: int
    node_terms: int


class Latent(ABC):
    # The condition whose values are the levels.
    of: str
    # Those values.
    levels: list[Value]
    # By setting: the number of its level, or `NO_LEVEL`.
    level_of: Index
    # The parameters that it adds to the model, each with its default prior.
    parameters: Mapping[Parameter, Prior]
    # The names of those that are standard deviations, and may be near 0.
    spreads: tuple[str, ...]

    @abstractmethod
    def data_of(
        self, levels: Index, component: ComponentWithData, fineness: int | None
    ) -> LevelData:
        """For some levels, in rising order."""

    def with_lives(self, records: Lifetimes) -> Lifetimes:
        """The records as the defaults, the searches and the plots are to see them."""
        return records

    def numbers_of(self, records: Lifetimes) -> Index:
        return self.level_of[records.settings]


def members(owner: Index, chosen: Index) -> tuple[Index, Index]:
    """The rows whose rising `owner` is among the `chosen`, and that owner's place among them."""
    first, last = owner.searchsorted(chosen), owner.searchsorted(chosen, side="right")
    places = np.repeat(np.arange(len(chosen)), last - first)
    return np.arange(len(places)) + (last - np.cumsum(last - first))[places], places
