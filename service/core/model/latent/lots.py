"""A random effect: each lot's lifetimes are multiplied by exp(u), where u is normal about 0."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from service.core.model.data import Lifetimes
from service.core.model.families.base import Parameter, Point, Role
from service.core.model.families.power import PowerFamily
from service.core.model.latent.base import Latent, LevelData, members
from service.core.model.latent.rule import Integrand
from service.core.model.priors import GammaPrior
from service.core.model.records import RecordsByKind, records_of
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.likelihood import condensed_by_setting, in_batches
from service.core.model.structure.settings import SettingTable
from service.core.model.weighted_times import WeightedTimes
from service.core.numerics.arrays import Array, Index
from service.core.numerics.logspace import LOG_SQRT_2PI, softplus, weighted_mean

# The default prior's mean, in sds of the failures' log ages. Where the calendar cuts all lots off
# at one age, that sd shows only the scatter within a lot, which the spread may well pass.
_MEAN_SPREAD = 2.0
# The limits on that sd.
_SCATTER_LIMITS = (0.02, 2.0)
# With fewer distinct ages than this, or with most failures untimed, that sd is taken as 1.
_FEWEST_AGES = 3
# In the prior's sds: how far from its peak a lot's integrand may reach.
_REACH = 6.5
# The step in u for the slope of a lot's cumulative hazard.
_STEP = 1e-4
# The rounds that guess a lot's peak, in a family that is no Weibull.
_GUESSES = 3
# What stands for the log of a sum of hazards that is 0.
_LOWEST = -1e12
# In logs: hazards that are this far from 1 are scaled before they are added.
_EXTREME = 600.0

# Takes the u of each lot, node and point, to the sum of some term over each lot's records.
_Sum: TypeAlias = Callable[[Array], Array]


class Lots(Latent):
    def __init__(self, of: str, data: Lifetimes, settings: SettingTable) -> None:
        column = settings.conditions[of]
        self.of, self.levels, self.level_of, self.spreads = of, column.values, column.codes, (of,)
        spread = Parameter(of, Role.LATENT, meaning="sd of ln life between levels")
        # An exponential prior lets like lots come out alike, and its long tail a bad one stand out.
        self.parameters = {spread: GammaPrior(1, 1 / (_MEAN_SPREAD * _scatter(data)))}
        self._data = data[np.argsort(self.numbers_of(data), kind="stable")]
        self._owner = self.numbers_of(self._data)

    def data_of(
        self, levels: Index, component: ComponentWithData, fineness: int | None
    ) -> LevelData:
        own = self._data[members(self._owner, levels)[0]]
        lots = _SomeLots(self, levels, own, component, fineness)
        return LevelData(lots.integrand, lots.terms, lots.node_terms)


def _scatter(data: Lifetimes) -> float:
    timed = data[(data.is_exact | data.is_interval) & ~data.is_untimed]
    if len(np.unique(timed.upper)) < _FEWEST_AGES or 2 * timed.units < data.failed:
        return 1.0
    log_ages = np.log(timed.upper)
    _, mean = weighted_mean(timed.count, log_ages)
    return float(
        np.clip(weighted_mean(timed.count, (log_ages - mean) ** 2)[1] ** 0.5, *_SCATTER_LIMITS)
    )


def _as_pairs(failures: WeightedTimes) -> WeightedTimes:
    """Two log times in each setting, with its mean and variance. A lognormal sees no more."""
    log_times, settings = failures.log_times
    numbers, places = np.unique(settings, return_inverse=True)
    if len(log_times) <= 2 * len(numbers):
        return failures
    count = np.bincount(places, failures.count)
    mean = np.bincount(places, failures.count * log_times) / count
    sd = np.sqrt(np.bincount(places, failures.count * (log_times - mean[places]) ** 2) / count)
    pairs = np.column_stack([mean - sd, mean + sd]).ravel()
    return WeightedTimes([pairs, numbers.repeat(2)], count.repeat(2) / 2)


class _SomeLots:
    """For a Weibull, a lot's exact failures and survivors enter through two sums."""

    def __init__(
        self,
        lots: Lots,
        levels: Index,
        data: Lifetimes,
        component: ComponentWithData,
        fineness: int | None,
    ) -> None:
        self._name, self._component, self._size, law = (
            lots.of,
            component,
            len(levels),
            component.law,
        )
        self._levels, self._level_of = levels, lots.level_of
        self._is_weibull = isinstance(law, PowerFamily) and law.is_weibull
        self._is_weibull &= all(map(component.acts_on_time, component.regression.targets))
        places, counted = self._place_of(data.settings), data[data.is_untimed]
        self._failed = np.bincount(places, data.count * ~data.is_survivor, len(levels)).astype(
            float
        )[:, None, None]

        by_age = np.lexsort((data.last_seen, places))
        self._oldest = data[by_age[np.cumsum(np.bincount(places)) - 1]]
        self._units = np.bincount(places, data.count)[:, None, None]

        records, offset = records_of(component.family, data[~data.is_untimed])
        self._offset = float(offset)
        if component.family.name == "lognormal":
            records = records._replace(exact=_as_pairs(records.exact))
        records = RecordsByKind._make(condensed_by_setting(each, fineness) for each in records)
        exact, early, intervals, survivors = records
        ends = WeightedTimes(intervals.log_times[1:], intervals.count)
        self._exposed = self._rows(WeightedTimes.net(exact, survivors))
        self._at_risk = self._rows(WeightedTimes.net(exact, survivors, early, ends))
        self._exact = self._rows(exact)
        spans = [counted.lower, counted.upper - counted.lower, counted.settings.astype(float)]
        self._counted = self._rows(WeightedTimes(spans, counted.count))
        self._has_spans = bool(len(early) + len(intervals))
        self._timed = (self._exact[0].sum(axis=1) + self._counted[0].sum(axis=1))[:, None, None]
        if self._is_weibull:
            records = records._replace(exact=WeightedTimes.none(), survivors=WeightedTimes.none())
        self._batches = [(x, self._adder(x, np.ones(len(x))), y) for x, y in in_batches(records)]
        self.terms = (2 if self._is_weibull else 2 * _GUESSES) * len(self._at_risk[1])
        self.node_terms = len(levels) + 2 * (
            sum(map(len, records)) + len(counted.count) * (not self._is_weibull)
        )

    def integrand(self, own: Point) -> Integrand:
        law, spread = self._component.law, np.exp(own[self._name])
        still = np.zeros((self._size, 1, np.broadcast(*own.values()).size))
        batches = [
            (adder, records, self._local(own, settings))
            for settings, adder, records in self._batches
        ]
        untimed = self._sum(self._counted, law.log_hazard_over, own)
        log_factor = still + self._offset / self._size - own[self._name] - LOG_SQRT_2PI

        def of_records(u: Array) -> Array:
            total = -0.5 * (u / spread) ** 2
            for adder, records, local in batches:
                nodes = (adder.shape[1], *u.shape[1:])
                terms = records.log_likelihood(law, local(u), nodes, np.zeros(()))
                total += (adder @ terms.reshape(nodes[0], -1)).reshape(u.shape)
            return total

        log_sum_at, centre = self._log_hazard_sum(self._at_risk, own), still
        if not self._is_weibull:
            centre = self._first_guess(own, still)
            for _ in range(_GUESSES):
                log_sums = log_sum_at(centre + np.array([[0], [_STEP]]))
                shape = np.fmax((log_sums[:, :1] - log_sums[:, 1:]) / _STEP, 1e-3)
                centre, width = _peak(self._failed, log_sums[:, :1] + shape * centre, shape, spread)
            reach = np.hypot(_REACH * spread, 1.5 * centre)
            return Integrand(
                lambda u: of_records(u) + untimed(u), log_factor[:, 0], centre, width, reach
            )

        assert isinstance(law, PowerFamily)
        shape = np.exp(law.log_base_slope(np.zeros(()), own) - law.log_base(np.zeros(()), own))
        log_at_risk = log_exposure = log_sum_at(still)
        if self._has_spans:
            log_exposure = self._log_hazard_sum(self._exposed, own)(still)
        log_factor += self._sum(self._exact, law.log_hazard, own)(still) + untimed(still)
        # A failure's hazard is held back only by the exposure, which rounding must not have lost.
        log_factor[(self._timed > 0) & (log_exposure <= _LOWEST)] = -np.inf
        centre, width = _peak(self._failed, log_at_risk, shape, spread)

        def log_density(u: Array) -> Array:
            log_change = -shape * u
            result: Array = (
                of_records(u) + self._timed * log_change - np.exp(log_exposure + log_change)
            )
            return result

        reach = _REACH * spread + still
        return Integrand(log_density, log_factor[:, 0], centre, width, reach, not self._has_spans)

    def _first_guess(self, own: Point, still: Array) -> Array:
        """The u that gives each lot's oldest record about the lot's failed share as its hazard.

        A search from 0 would not reach a lot that is many times its own scatter away.
        """
        typical = self._local(own, self._oldest.settings)(still)
        log_ages = self._component.law.log_time_at(
            np.log((self._failed + 0.5) / self._units), typical
        )
        u = np.log(self._oldest.last_seen)[:, None, None] - log_ages
        return np.where(np.isfinite(u) & ((self._failed > 0) | (u > 0)), u, still)

    def _place_of(self, settings: Index) -> Index:
        """Among these lots."""
        return self._levels.searchsorted(self._level_of[settings])

    def _rows(self, terms: WeightedTimes) -> tuple[sparse.csr_array, Index, list[Array]]:
        """What adds the terms up by lot, their settings, and their times."""
        *times, settings = terms.log_times
        numbers = settings.astype(np.intp)
        return self._adder(numbers, terms.count), numbers, [each[:, None, None] for each in times]

    def _adder(self, settings: Index, count: Array) -> sparse.csr_array:
        cells = self._place_of(settings), np.arange(len(settings))
        return sparse.csr_array((count, cells), shape=(self._size, len(settings)))

    def _sum(
        self,
        rows: tuple[sparse.csr_array, Index, list[Array]],
        term: Callable[..., Array],
        own: Point,
    ) -> _Sum:
        adder, settings, times = rows
        if not len(settings):
            return lambda _: np.zeros(())
        local = self._local(own, settings)
        return lambda u: (adder @ term(*times, local(u)).reshape(len(settings), -1)).reshape(
            u.shape
        )

    def _log_hazard_sum(
        self, rows: tuple[sparse.csr_array, Index, list[Array]], own: Point
    ) -> _Sum:
        """Of the cumulative hazards, which a steep shape takes past a float's range."""
        adder, settings, (log_ages,) = rows
        local, places = self._local(own, settings), self._place_of(settings)

        def log_sum(u: Array) -> Array:
            logs = self._component.law.log_cumulative_hazard(log_ages, local(u))
            logs, top = logs.reshape(len(settings), u[0].size), np.zeros((len(u), u[0].size))
            if (np.abs(logs) > _EXTREME).any():
                top += _LOWEST
                np.fmax.at(top, places, logs)
                logs = logs - top[places]
            result: Array = np.fmax(np.log(adder @ np.exp(logs)) + top, _LOWEST)
            return result.reshape(u.shape)

        return log_sum

    def _local(self, own: Point, settings: Index) -> Callable[[Array], Point]:
        """Takes the lots' u to the law's point in each of these settings."""
        component, places, scale = (
            self._component,
            self._place_of(settings),
            self._component.law.scale,
        )
        assert scale is not None
        typical = component.under(own)(component.regression.settings.of(settings))
        return lambda u: {**typical, scale.name: scale.stretched(typical, u[places])}


def _peak(failed: Array, log_exposure: Array, shape: Array, spread: Array) -> tuple[Array, Array]:
    """The peak and its sd, for the log density -b·failed·u - exposure·e^(-b·u) - (u / spread)² / 2.

    Here b is the shape. With v = (b·spread)², the peak is at b·u = W - v·failed, where
    W·e^W = v·exposure·e^(v·failed).
    """
    log_variance = 2 * np.log(shape * spread)
    pull, log_scaled = np.exp(log_variance) * failed, log_variance + log_exposure
    # Winitzki's approximation of Lambert's W, and one Newton step in its log.
    rough = softplus(np.fmax(log_scaled + pull, -600))
    rough = rough * (1 - np.log1p(rough) / (2 + rough))
    log_w = np.log(rough) - (np.log(rough) + rough - log_scaled - pull) / (1 + rough)
    w = np.exp(log_w)
    return np.where(w < 1, w - pull, log_scaled - log_w) / shape, spread / np.sqrt(1 + w)
