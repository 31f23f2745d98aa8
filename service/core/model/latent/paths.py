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
from service.core.model.latent.pilot import LEAST_NOISE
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
        self.rounding = LEAST_NOISE * self._unit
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
        y, size = (measured.value[:, None] - start) / noise, measured.sizes[:, None]
        variance, mean_x, mean_y = None, np.zeros(size.shape), np.zeros(size.shape)
        if START_SPREAD in own:
            variance = np.exp(2 * (own[START_SPREAD] - own[NOISE])) + 1e-100
            mean_x, mean_y = measured.sums(x) / size, measured.sums(y) / size
            x, y = x - mean_x[measured.unit], y - mean_y[measured.unit]
        xx = measured.sums(x * x) + 1e-200
        slope = measured.sums(x * y) / xx
        # The residuals are taken one by one, since a difference of sums would lose their digits.
        squares = measured.sums((y - slope[measured.unit] * x) ** 2)
        # Exact values are taken to have rounding errors, or the noise would have no lower limit.
        squares += np.maximum(size - 1 - (variance is not None), 0) * (self.rounding / noise) ** 2
        by_unit = (each[:, None] for each in (mean_x, mean_y, xx, slope, squares))
        return PathSums((measured.failure_at - start) / noise, variance, size[:, None], *by_unit)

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
    # The point that a unit's least-squares line passes through: 0, unless the starts vary.
    mean_x: Array
    mean_y: Array
    # The sum of x² about that point, the line's slope, and the sum of its squared residuals.
    xx: Array
    slope: Array
    squares: Array

    def log_likelihood(self, progress: Array) -> Array:
        """Less that of the least-squares line. A unit's own start is integrated out."""
        if self.start_variance is None:
            return -self.xx / 2 * (self.slope - self.way * progress) ** 2
        # Lagrange's identity gives the least sum of squares with no difference of large terms.
        above, steeper = self._gaps(progress)
        own_way, precision = self._own_way, self._start_precision(progress)
        squares = self.size * self.xx * (progress * own_way - self.slope) ** 2
        squares += (self.size * above**2 + self.xx * steeper**2) / self.start_variance
        result: Array = -(squares / precision + np.log(precision * self.start_variance)) / 2
        return result

    def own_start(self, progress: Array) -> tuple[Array, Array]:
        """The mean and sd of its offset, which adds that times 1 - progress·x to each value."""
        if self.start_variance is None:
            return 0 * progress, 0 * progress
        (above, steeper), precision = self._gaps(progress), self._start_precision(progress)
        pull = self.size * above * (1 - progress * self.mean_x) - self.xx * steeper * progress
        return pull / precision, precision**-0.5

    def best_progress(self) -> tuple[Array, Array]:
        """About the likeliest progress, and its precision."""
        if self.start_variance is None:
            return self.slope / self.way, self.xx * self.way**2
        weight = 1 / (1 / self.size + self.start_variance)
        spread = self.xx + weight * self.mean_x**2
        slope = (self.xx * self.slope + weight * self.mean_x * self.mean_y) / spread
        way = self.way - weight * self.start_variance * (self.mean_y - slope * self.mean_x)
        return slope / way, spread * way**2

    @property
    def _own_way(self) -> Array:
        """To failure, from where the least-squares line starts."""
        return self.way - self.mean_y + self.slope * self.mean_x

    def _gaps(self, progress: Array) -> tuple[Array, Array]:
        """How much higher and steeper that line is than a path from the usual start."""
        rise = self.way * progress
        return self.mean_y - rise * self.mean_x, self.slope - rise

    def _start_precision(self, progress: Array) -> Array:
        assert self.start_variance is not None
        left = 1 - progress * self.mean_x
        return self.size * left**2 + self.xx * progress**2 + 1 / self.start_variance
