"""Priors for a time scale that are stated on something else: a life, or a hazard.

Where few units have failed, the scale lies far beyond the data, at a distance that the shape sets.
A prior on it then says much about the shape, and one on a life near the data does not.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from service.core.model.families.base import Family, Parameter, Point
from service.core.model.families.power import PowerFamily
from service.core.model.priors import GammaKernel, Prior, of_samples
from service.core.numerics.arrays import Array, Index, Mask


def log_time_slope(scale: Parameter, at: Point) -> Array:
    """ln |d log time / d coordinate|, as a change of the scale stretches every lifetime."""
    own = -math.log(abs(scale.time_power))
    return own - at[scale.raised_to] if scale.raised_to else np.asarray(own)


@dataclass(frozen=True)
class _OnTime(Prior):
    """`prior` is that of a time which is proportional to the scale, given the other parameters."""

    prior: Prior
    family: Family
    scale: Parameter

    @abstractmethod
    def log_time(self, at: Point) -> Array: ...

    @property
    def proper(self) -> bool:
        return self.prior.proper

    @property
    def alone(self) -> None:
        return None

    def stated_on(self, coordinate: Array, at: Point) -> tuple[Prior, Array, Point]:
        return self.prior, self.log_time(at), at

    def log_density(self, coordinate: Array, at: Point) -> Array:
        return self.prior.log_density(self.log_time(at), at) + log_time_slope(self.scale, at)

    def centre(self, at: Point) -> float | None:
        wanted, scale = self.prior.centre(at), self.scale
        if wanted is None:
            return None
        return float(scale.stretched(at, wanted - self.log_time(at)))


@dataclass(frozen=True)
class OnTimeScale(_OnTime):
    """For a time scale raised to a power: a prior on the time scale itself."""

    @property
    def depends_on(self) -> tuple[str, ...]:
        return (str(self.scale.raised_to), *self.prior.depends_on)

    def log_time(self, at: Point) -> Array:
        return at[self.scale.name] * np.exp(-at[str(self.scale.raised_to)])

    def of_samples(self, chosen: Index) -> "OnTimeScale":
        return replace(self, prior=self.prior.of_samples(chosen))


@dataclass(frozen=True)
class OnLife(_OnTime):
    """A prior on the time by which `fraction` of the units have failed."""

    # A default for many samples at once has an entry for each.
    fraction: float | Array

    @property
    def depends_on(self) -> tuple[str, ...]:
        others = (each.name for each in self.family.parameters if each != self.scale)
        return (*others, *self.prior.depends_on)

    def log_time(self, at: Point) -> Array:
        return self.family.on_own_axis.log_quantile(np.asarray(self.fraction), at)

    def of_samples(self, chosen: Index) -> "OnLife":
        fraction = of_samples(self.fraction, chosen)
        return replace(self, prior=self.prior.of_samples(chosen), fraction=fraction)


@dataclass(frozen=True)
class Tilted(Prior):
    """`prior` times scatter^-`power`, where the scatter is taken at the life of `fraction`.

    A prior that is flat in a log life suits a test stopped at a failure. Where the calendar stops
    it, the log cumulative hazard should be flat, and that is the same prior over the scatter.
    """

    prior: Prior
    family: Family
    # A default for many samples at once has an entry for each, in both of these.
    power: float | Array
    fraction: float | Array

    @property
    def depends_on(self) -> tuple[str, ...]:
        return self.prior.depends_on

    @property
    def alone(self) -> Prior | None:
        return self.prior.alone

    @property
    def untilted(self) -> Prior:
        return self.prior

    def stated_on(self, coordinate: Array, at: Point) -> tuple[Prior, Array, Point]:
        return self.prior.stated_on(coordinate, at)

    def log_density(self, coordinate: Array, at: Point) -> Array:
        log_scatter = self.family.log_scatter(np.asarray(self.fraction), at)
        return self.prior.log_density(coordinate, at) - self.power * log_scatter

    def centre(self, at: Point) -> float | None:
        return self.prior.centre(at)

    def of_samples(self, chosen: Index) -> "Tilted":
        power, fraction = (of_samples(each, chosen) for each in (self.power, self.fraction))
        return Tilted(self.prior.of_samples(chosen), self.family, power, fraction)


@dataclass(frozen=True)
class FlatHazard(Prior):
    """A prior that is flat in the cumulative hazard at a time, given the other parameters.

    With no failure, its bounds are the classical ones: Weibayes, and the success run.
    """

    family: Family
    scale: Parameter
    log_time: float

    @property
    def proper(self) -> bool:
        return False

    @property
    def depends_on(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.family.parameters if each != self.scale)

    @property
    def alone(self) -> None:
        return None

    def log_density(self, coordinate: Array, at: Point) -> Array:
        return self.family.log_hazard(np.asarray(self.log_time), at) + log_time_slope(
            self.scale, at
        )

    def centre(self, at: Point) -> None:
        return None

    def gamma_kernel(self, known: Point) -> GammaKernel | None:
        family, name = self.family, self.scale.name
        if not isinstance(family, PowerFamily) or family.of_cdf or family.conjugate != name:
            return None
        at_zero, at_one = family.log_power({**known, name: np.array([0.0, 1.0])})
        return GammaKernel(float(at_one - at_zero), -math.inf, 0)


@dataclass(frozen=True)
class EitherBySample(Prior):
    """A default for many samples at once, of which some take `first` and the rest `second`."""

    takes_first: Mask
    first: Prior
    second: Prior

    def log_density(self, coordinate: Array, at: Point) -> Array:
        first, second = (each.log_density(coordinate, at) for each in (self.first, self.second))
        return np.where(self.takes_first, first, second)

    def centre(self, at: Point) -> None:
        return None

    def of_samples(self, chosen: Index) -> "EitherBySample":
        first, second = self.first.of_samples(chosen), self.second.of_samples(chosen)
        return EitherBySample(self.takes_first[chosen, None, None], first, second)
