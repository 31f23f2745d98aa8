"""A lifetime family, and its parameters.

A new family needs a name, a title, a formula, its parameters, `log_density` and `log_cdf`. The rest
has numerical fallbacks, which a formula may replace for speed. One whose tail is a power of the
time should also give `log_tail_index`.

Every function takes log times and a `Point` of coordinates (see `domains`), and broadcasts.

A *signed* law, such as the normal, has lifetimes below 0 too. Its functions of the log time are
those of max(lifetime, 0), the time in service. `on_own_axis` and `signed_mean` give the whole law.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import ClassVar, TypeAlias

import numpy as np
from scipy import special

from service.core.model.families import fallbacks
from service.core.numerics.arrays import Array
from service.core.numerics.domains import POSITIVE, Domain
from service.core.numerics.logspace import LOG_EPSILON, log_one_minus_exp
from service.core.numerics.tabulate import tabulated

Point: TypeAlias = Mapping[str, Array]

# An interval narrower than this share of its start is taken by the midpoint rule. A difference of
# two cdfs or cumulative hazards would have fewer correct digits.
NARROW_SPAN = 1e-6
# A log reliability above this has lost its digits to underflow, and the log cdf has kept them.
_LOG_SURVIVAL_UNDERFLOW = -1e-250
# Below this reliability, 1 - cdf may have lost digits, so the fallback integrates the density.
_SMALL_SURVIVAL = 1e-5
# Gauss's rule for each panel of the fallback's mean life.
_MEAN_RULE = special.roots_sh_legendre(10)


class Role(IntEnum):
    """What a parameter does. Quadrature nests its axes in this order, outermost first."""

    SPREAD = 0  # sets the width of the log lifetime
    SCALE = 1  # carries the unit of time
    POWER = 2  # raises the reliability or the cdf to a power
    # The roles below belong to what wraps a family, and not to the family itself.
    COEFFICIENT = 3
    THRESHOLD = 4
    FRACTION = 5
    LATENT = 6  # belongs to the law of the latent values, or to the measurements that show them
    SHARE = 7  # the weak share of two subpopulations


@dataclass(frozen=True)
class Parameter:
    name: str
    role: Role
    domain: Domain = POSITIVE
    # A shape's default prior is the lognormal with this median, and about this log sd.
    typical: float = 1.0
    log_sd: float = 1.25
    # Whether lifetimes scatter more as a shape grows. Most narrow them.
    widens: bool = False
    # A scale's coordinate moves by this multiple of a change in log time: -1 for a rate.
    time_power: float = 1.0
    # For a parameter that is a time scale raised to a power: the name of that power.
    raised_to: str | None = None
    # Whether a shape is itself a time. Its `typical` value then comes from the data.
    is_time: bool = False
    # The customary letter of a family's own parameter.
    symbol: str = ""
    # What any other parameter measures, in an engineer's words.
    meaning: str = ""

    @property
    def origin(self) -> float:
        """The coordinate from which a search counts, so that no unit of time puts it far out."""
        return math.log(self.typical) if self.is_time else 0.0

    def stretched(self, at: Point, log_factor: Array) -> Array:
        """A scale's coordinate, once every lifetime is multiplied by a factor.

        In a signed family, every lifetime's coordinate moves by `log_factor`.
        """
        power = np.exp(at[self.raised_to]) if self.raised_to else self.time_power
        return at[self.name] + power * log_factor


class Family(ABC):
    """A lifetime law. The registry's families are those that wrap no other (see `laws`)."""

    name: str
    title: ClassVar[str]
    formula: ClassVar[str]
    parameters: tuple[Parameter, ...]
    # A discrete lifetime is the floor of the continuous one that the functions below describe.
    discrete: bool = False
    # Whether the family is a candidate when the service chooses one.
    is_everyday: bool = False
    # Whether the cdf is a straight line on a paper of log time against a function of the cdf.
    has_paper: bool = False
    # About how many evaluations of a law `log_mean` takes.
    mean_cost: int = 1
    # Whether `log_tail_index` is linear in the coordinates.
    has_linear_tail_index: bool = True
    # Where the lifetimes lie. A time's coordinate there is its *place*: as a rule, its log.
    times: Domain = POSITIVE

    @property
    def is_signed(self) -> bool:
        return self.times is not POSITIVE

    @property
    def on_own_axis(self) -> "Family":
        """The law whose log times are this one's places. The scale moves those all alike."""
        return self

    def place_of(self, log_time: Array) -> Array:
        return self.times.coordinate(np.exp(log_time)) if self.is_signed else log_time

    def time_at(self, log_cumulative: Array, at: Point) -> Array:
        """The time, of either sign, at which the log cumulative hazard reaches a value."""
        return self.times.value(self.on_own_axis.log_time_at(log_cumulative, at))

    def signed_mean(self, at: Point) -> Array:
        """The mean life, in which a lifetime below 0 counts as it is."""
        return np.exp(self.log_mean(at))

    @property
    def scale(self) -> Parameter | None:
        return next((each for each in self.parameters if each.role is Role.SCALE), None)

    @property
    def shape(self) -> Parameter | None:
        """The parameter that sets how widely the lifetimes scatter."""
        return next((each for each in self.parameters if each.role is not Role.SCALE), None)

    @abstractmethod
    def log_density(self, log_time: Array, at: Point) -> Array:
        """The log density of the *log* lifetime."""

    @abstractmethod
    def log_cdf(self, log_time: Array, at: Point) -> Array: ...

    def log_survival(self, log_time: Array, at: Point) -> Array:
        log_cdf = np.minimum(self.log_cdf(log_time, at), 0)
        result = np.array(log_one_minus_exp(log_cdf))
        if (is_far := log_cdf > -_SMALL_SURVIVAL).any():

            def far(values: Array) -> Array:
                return np.broadcast_to(values, result.shape)[is_far]

            there = {x.name: far(at[x.name]) for x in self.parameters}
            tail = fallbacks.log_upper_tail(partial(self.log_density, at=there), far(log_time))
            result[is_far] = np.where(np.isnan(tail), result[is_far], tail)
        return result

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        """The log time at which the log cumulative hazard reaches a value."""
        unit, log_stretch = self._at_unit_scale(at)
        cumulative = partial(self.log_cumulative_hazard, at=unit)
        ends = fallbacks.bracket(cumulative, log_cumulative)
        hazard = partial(self.log_hazard, at=unit)
        found = fallbacks.search_log_time(cumulative, hazard, log_cumulative, *ends)
        return np.where(np.isfinite(log_cumulative), found + log_stretch, log_cumulative)

    def log_mean(self, at: Point) -> Array:
        """The log of the mean life; infinite where the mean is."""
        unit, log_stretch = self._at_unit_scale(at)
        varying = [name for name, each in unit.items() if np.size(each) > 1]
        if len(varying) != 1:
            return self._integrated_log_mean(unit) + log_stretch
        # Sobol points each have a shape of their own, so the mean is interpolated between shapes.
        shapes, fixed = unit[varying[0]], {name: np.ravel(each) for name, each in unit.items()}

        def finite_means(some: Array) -> Array:
            found = self._integrated_log_mean(fixed | {varying[0]: some})
            return np.where(np.isfinite(found), found, np.nan)[:, None]

        means = tabulated(finite_means, shapes.ravel()).reshape(shapes.shape)
        return np.where(np.isnan(means), np.inf, means) + log_stretch

    def _integrated_log_mean(self, unit: Point) -> Array:
        panels = np.reshape(fallbacks.PANELS, (-1, *[1] * np.broadcast(*unit.values()).ndim))
        edges = list(self.log_time_at(panels, unit))
        survival = partial(self.log_survival, at=unit)
        body = fallbacks.log_survival_integral(survival, edges, _MEAN_RULE)
        return np.logaddexp(body, fallbacks.log_power_tail(edges))

    def _at_unit_scale(self, at: Point) -> tuple[Point, Array]:
        """The point with its scale's coordinate at 0, and ln of how much longer lives are at `at`.

        A search at the unit scale is done once for all the nodes that share their shapes.
        """
        if (scale := self.scale) is None:
            return at, np.zeros(())
        unit = {x.name: at[x.name] for x in self.parameters} | {scale.name: np.zeros(())}
        return unit, at[scale.name] / scale.stretched(unit, np.ones(()))

    def log_mean_before(self, log_time: Array, at: Point) -> Array | None:
        """The log of E[T; T <= time], if a closed form is far cheaper than an integral."""
        return None

    def log_density_sum(self, log_times: Array, count: Array, at: Point) -> Array:
        """The sum of count * `log_density` over the first axis."""
        result: Array = np.add.reduce(count * self.log_density(log_times, at))
        return result

    def is_summed_out(self, parameter: str) -> bool:
        """Whether `log_density_sum` works through the times once for all values of a parameter."""
        return False

    def log_quantile(self, fraction: Array, at: Point) -> Array:
        return self.log_time_at(np.log(-np.log1p(-fraction)), at)

    def log_scatter(self, fraction: Array, at: Point) -> Array:
        """ln(d ln time / d ln cumulative hazard) at a life. A Weibull's scatter is 1 / shape."""
        unit, log_cumulative = self._at_unit_scale(at)[0], np.log(-np.log1p(-fraction))
        log_life = self.log_time_at(log_cumulative, unit)
        result: Array = log_cumulative - self.log_hazard(log_life, unit)
        return result

    def log_hazard(self, log_time: Array, at: Point) -> Array:
        """The log hazard of the *log* lifetime."""
        return self.log_density(log_time, at) - self.log_survival(log_time, at)

    def log_cumulative_hazard(self, log_time: Array, at: Point) -> Array:
        log_cdf = self.log_cdf(log_time, at)
        return np.where(log_cdf < LOG_EPSILON, log_cdf, np.log(-self.log_survival(log_time, at)))

    def log_hazard_over(self, age: Array, span: Array | float, at: Point) -> Array:
        """The log of the cumulative hazard's rise from `age` to `age` + `span`."""
        before, after = (self.log_cumulative_hazard(np.log(each), at) for each in (age, age + span))
        log_share = np.where(age > 0, np.minimum(before - after, 0), -np.inf)
        # Where both ends overflow or underflow, so does the rise.
        rise = np.where(np.isnan(log_share), after, after + log_one_minus_exp(log_share))
        is_narrow = span < NARROW_SPAN * age
        if not is_narrow.any():
            return rise
        middle = np.log(age + span / 2)
        return np.where(is_narrow, self.log_hazard(middle, at) - middle + np.log(span), rise)

    def log_between(self, start: Array, end: Array, at: Point) -> Array:
        """The log probability of a failure between two log times."""
        before, after = self.log_survival(start, at), self.log_survival(end, at)
        result: Array = before + log_one_minus_exp(after - before)
        is_early = after > _LOG_SURVIVAL_UNDERFLOW
        if is_early.any():
            before, after = self.log_cdf(start, at), self.log_cdf(end, at)
            result = np.where(is_early, after + log_one_minus_exp(before - after), result)
        return result

    def log_tail_index(self, at: Point) -> Array:
        """The log of the order from which moments are infinite."""
        return np.asarray(np.inf)

    def log_final_hazard(self, at: Point) -> Array:
        """The log cumulative hazard at infinity: finite if some units never fail."""
        return np.asarray(np.inf)

    def moment_estimate(self, mean: float) -> Mapping[str, float] | None:
        """The parameters whose mean life is `mean`, where the family offers that estimator."""
        return None
