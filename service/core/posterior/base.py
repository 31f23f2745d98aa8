"""The one interface that losses, intervals and everything else are written on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from service.core.domains import Domain
from service.core.families.base import Point
from service.core.likelihood import Likelihood
from service.core.model import Model
from service.core.numerics import Array
from service.core.peak import Peak
from service.core.posterior.moments import Moments
from service.core.quadrature.grid import Grid
from service.core.quantities import Quantity

# Gives several functions of the parameters, along a new first axis.
Functions: TypeAlias = Callable[[Point], Array]


class Intervals(NamedTuple):
    """In coordinates. A bound is infinite where it is the end of the domain."""

    median: float
    shortest: tuple[float, float]
    equal_tailed: tuple[float, float]
    one_sided: tuple[float, float]


class Belief(ABC):
    """What a loss needs of one quantity's posterior. Places in it are coordinates."""

    domain: Domain

    @property
    @abstractmethod
    def moments(self) -> Moments: ...

    @abstractmethod
    def median(self) -> float: ...

    @abstractmethod
    def shortfall(self, median: float) -> float:
        """E max(m - x, 0), for the median m."""


class Marginal(Belief):
    """The whole posterior distribution of one quantity."""

    @property
    def error(self) -> float:
        """The largest relative error of anything computed from it so far."""
        return 0.0

    @abstractmethod
    def intervals(self, level: float) -> Intervals | None:
        """None for a method that gives none."""

    @abstractmethod
    def quantiles(self, probabilities: Array) -> Array: ...

    @abstractmethod
    def evaluate(self, places: Array) -> tuple[Array, Array]:
        """The cdf and the density, to a small absolute error."""

    def median(self) -> float:
        return float(self.quantiles(np.array([0.5]))[0])


class Rule(NamedTuple):
    """Points and weights, in flat arrays, whose weighted sums are posterior means."""

    at: Point
    weight: Array
    # The largest absolute error for the functions that it was made for.
    error: float


class Measure(NamedTuple):
    """The log of a probability or a density, and its relative error."""

    log: float
    error: float = 0.0


class Posterior(ABC):
    method: str

    def __init__(self, model: Model, likelihood: Likelihood) -> None:
        self.model = model
        self.likelihood = likelihood

    @abstractmethod
    def marginal(self, quantity: Quantity) -> Marginal: ...

    @abstractmethod
    def rule(self, functions: Functions | None = None, max_nodes: float = 0) -> Rule:
        """One that is fine enough for these bounded functions, if `max_nodes` allow."""

    @abstractmethod
    def tail(self, quantity: Quantity, place: float, *, upper: bool) -> Measure:
        """The probability beyond a coordinate, however small."""

    @abstractmethod
    def density(self, quantity: Quantity, place: float) -> Measure:
        """The density of the coordinate, however small."""

    @abstractmethod
    def bands(self, quantities: list[Quantity], probabilities: Array) -> tuple[Array, float]:
        """Quantiles of many quantities, well enough to plot, and their error in probability."""


class ExactPosterior(Posterior):
    @property
    @abstractmethod
    def log_normaliser(self) -> float:
        """The log integral of likelihood times prior: the evidence, if the priors are proper."""

    @property
    @abstractmethod
    def error(self) -> float:
        """The estimated relative error of the normaliser."""

    @property
    @abstractmethod
    def peak(self) -> Peak: ...

    @property
    @abstractmethod
    def grid(self) -> Grid: ...

    @property
    def log_evidence(self) -> float | None:
        return None if self.model.improper else self.log_normaliser
