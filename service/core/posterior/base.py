"""The one interface that losses, intervals and everything else are written on."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from service.core.domains import Domain
from service.core.likelihood import Likelihood
from service.core.model import Model
from service.core.numerics import Array
from service.core.peak import Peak
from service.core.posterior.moments import Moments
from service.core.quantities import Quantity


class Intervals(NamedTuple):
    """In coordinates. A bound is infinite where it is the end of the domain."""

    median: float
    shortest: tuple[float, float]
    equal_tailed: tuple[float, float]
    one_sided: tuple[float, float]


class Marginal(ABC):
    """The posterior distribution of one quantity."""

    domain: Domain
    # The largest relative error of anything computed from it so far.
    error: float = 0.0

    @property
    @abstractmethod
    def moments(self) -> Moments: ...

    @abstractmethod
    def intervals(self, level: float) -> Intervals: ...

    @abstractmethod
    def median(self) -> float:
        """As a coordinate."""

    @abstractmethod
    def shortfall(self, median: float) -> float:
        """E max(m - x, 0), for the median m with the given coordinate."""


class Posterior(ABC):
    method: ClassVar[str]

    def __init__(self, model: Model, likelihood: Likelihood) -> None:
        self.model = model
        self.likelihood = likelihood

    @abstractmethod
    def marginal(self, quantity: Quantity) -> Marginal: ...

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
    def nodes(self) -> tuple[list[Array], Array]:
        """Positions and weights that integrate smooth, slowly growing functions."""

    @property
    def log_evidence(self) -> float | None:
        return None if self.model.improper else self.log_normaliser
