"""Degradation: a unit's measurements follow a path that reaches the level of failure at its life.

    value = start + (failure_at - start)·(time / life)^exponent + a normal error

The latent value is the log life. A unit's *progress* is the share of the way to failure that its
path has gone by its last measurement.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.families.base import Parameter, Point, Role
from service.core.model.latent.base import NO_LEVEL, Latent, LevelData
from service.core.model.latent.rule import Integrand
from service.core.model.measurements import MEASURED_UNIT, Measurements
from service.core.model.priors import Normal
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.settings import SettingTable
from service.core.numerics.arrays import Array, Index
from service.core.numerics.domains import Real
from service.core.numerics.logspace import LOG_SQRT_2PI

START, EXPONENT, NOISE, START_SPREAD = "start", "exponent", "noise", "start_spread"
# The default prior's log sd for the exponent, whose median is 1.
_EXPONENT_WIDTH = 1.0
# The default priors' log sd for the noise and the starts' spread, about a least-squares fit's.
_SPREAD_WIDTH = 2.5
# The log cumulative hazards of a life's far left, its middle 68%, and its far right.
_LOG_HAZARDS = (-19.0, -1.75, 0.61, 3.0)


class Paths(Latent):
    def __init__(
        self,
        measured: Measurements,
        settings: SettingTable,
        *,
        has_varying_start: bool,
    ) -> None:
        column, pilot = settings.conditions[MEASURED_UNIT], measured.pilot
        assert pilot is not None
        self.of, self.levels, self.measured, self.pilot = (
            MEASURED_UNIT,
            [*measured.names],
            measured,
            pilot,
        )
        self.level_of = np.array(column.values, np.intp)[column.codes]
        is_measured = self.level_of != NO_LEVEL
        self.settings = np.flatnonzero(is_measured)[np.argsort(self.level_of[is_measured])]
        self._unit = abs(measured.failure_at - pilot.start)
        start = Parameter(
            START, Role.LATENT, Real(self._unit), meaning=measured.scaled("value at age 0")
        )
        sds = {NOISE: (pilot.noise, "sd of a measurement")}
        if has_varying_start:
            sds[START_SPREAD] = pilot.start_spread, "sd of the units' starts"
        self.spreads = tuple(sds)
        self.parameters = {
            start: Normal(pilot.start / self._unit, 1.0),
            Parameter(EXPONENT, Role.LATENT, meaning="of time, in a path"): Normal(
                0.0, _EXPONENT_WIDTH
            ),
            **{
                Parameter(name, Role.LATENT, meaning=measured.scaled(meaning)): Normal(
                    math.log(sd), _SPREAD_WIDTH
                )
                for name, (sd, meaning) in sds.items()
            },
        }

    def with_lives(self, records: Lifetimes, lives: Array | None = None) -> Lifetimes:
        """Unless `lives` are given, each measured unit fails where its least-squares path does."""
        lives = self.pilot.lives if lives is None else lives
        units, columns = self.numbers_of(records), records.columns.copy()
        is_seen = (units != NO_LEVEL) & (self.measured.last_times[units] > 0)
        columns[:2, is_seen], columns[5, is_seen] = lives[units[is_seen]], 0
        return Lifetimes(*columns)

    def data_of(
        self, levels: Index, component: ComponentWithData, fineness: int | None
    ) -> LevelData:
        measured = self.measured.of_units(levels)
        integrand = partial(self._integrand, measured, self.settings[levels], component)
        return LevelData(integrand, 2 * len(measured.time), 3 * len(levels))

    def start_in(self, at: Point) -> Array:
        return at[START] * self._unit

    def sums_of(self, measured: Measurements, own: Point) -> "PathSums":
        """`own` has arrays of the shape (1, points)."""
        start, noise = self.start_in(own), np.exp(own[NOISE])
        x = np.exp(np.exp(own[EXPONENT]) * measured.log_shares[:, None])
        y, xx = (measured.value[:, None] - start) / noise, measured.sums(x * x) + 1e-200
        slope = measured.sums(x * y) / xx
        # The residuals are taken one by one, since a difference of sums would lose their digits.
        residuals = y - slope[measured.unit] * x
        sums = measured.sums(x), xx, slope, measured.sums(residuals), measured.sums(residuals**2)
        ratio = np.exp(2 * own[START_SPREAD]) / noise**2 if START_SPREAD in own else None
        way = (measured.failure_at - start) / noise
        return PathSums(way, ratio, measured.sizes[:, None, None], *(z[:, None] for z in sums))

    def _integrand(
        self, measured: Measurements, settings: Index, component: ComponentWithData, own: Point
    ) -> Integrand:
        sums, exponent = self.sums_of(measured, own), np.exp(own[EXPONENT])
        log_factor = measured.log_jacobians[:, None] - sums.squares[:, 0] / 2
        log_factor -= measured.sizes[:, None] * (own[NOISE] + LOG_SQRT_2PI)
        log_last = np.log(np.where(measured.last_times > 0, measured.last_times, 1))[:, None, None]
        law, local = component.law, component.under(own)(component.regression.settings.of(settings))

        def progress_at(log_life: Array) -> Array:
            return np.exp(exponent * (log_last - log_life))

        def log_density(log_life: Array) -> Array:
            return law.log_density(log_life, local) + sums.log_likelihood(progress_at(log_life))

        # The peak is near the life that the path shows, or the usual life, or between the two.
        first, early, late, last = (law.log_time_at(np.asarray(x), local) for x in _LOG_HAZARDS)
        usual, weight = (early + late) / 2, (2 / (late - early)) ** 2
        progress, precision = sums.best_progress()
        shown = (progress + np.sqrt(progress**2 + 4 / precision)) / 2
        own_life, own_weight = (
            log_last - np.log(shown) / exponent,
            precision * (exponent * shown) ** 2,
        )
        between = (weight * usual + own_weight * own_life) / (weight + own_weight)
        trials = np.concatenate(np.broadcast_arrays(own_life, usual, between), axis=1)
        best = np.fmax(log_density(trials), -np.inf).argmax(axis=1)[:, None]
        centre = np.take_along_axis(trials, best, axis=1)
        width = (weight + precision * (exponent * progress_at(centre)) ** 2) ** -0.5
        reach = np.hypot(last - first, centre - usual)
        return Integrand(log_density, log_factor, centre, width, reach)


class PathSums(NamedTuple):
    """What the likelihood needs of each unit's measurements, by unit, node and point.

    Values are counted from the start, in sds of the noise, and x = (time / last time)^exponent.
    """

    # The way from the start to failure.
    way: Array
    # The variance of the units' starts; None if they all start alike.
    start_variance: Array | None
    size: Index
    # The sums of x and of x², and the least-squares slope of the values on x.
    x: Array
    xx: Array
    slope: Array
    # The sums of that line's residuals, and of their squares.
    residuals: Array
    squares: Array

    def log_likelihood(self, progress: Array) -> Array:
        """Less that of the least-squares line. A unit's own start is integrated out."""
        total = -self.xx / 2 * (self.slope - self.way * progress) ** 2
        if self.start_variance is None:
            return total
        mean, sd = self.own_start(progress)
        result: Array = total + (mean / sd) ** 2 / 2 + np.log(sd) - np.log(self.start_variance) / 2
        return result

    def own_start(self, progress: Array) -> tuple[Array, Array]:
        """The mean and sd of its offset, which adds that times w = 1 - progress·x to each value."""
        if self.start_variance is None:
            return 0 * progress, 0 * progress
        gap, w_x = self.slope - self.way * progress, self.x - progress * self.xx
        variance = 1 / (1 / self.start_variance + self.size - progress * (self.x + w_x))
        return variance * (self.residuals + gap * w_x), np.sqrt(variance)

    def best_progress(self) -> tuple[Array, Array]:
        """About the likeliest progress, and its precision."""
        if self.start_variance is None:
            return self.slope / self.way, self.xx * self.way**2
        share = 1 / (self.size + 1 / self.start_variance)
        spread = np.fmax(self.xx - share * self.x**2, 1e-200)
        change = share * self.x * self.residuals / spread
        way = self.way - share * (self.residuals + change * self.x)
        return (self.slope - change) / way, spread * way**2
