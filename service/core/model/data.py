"""Lifetime data: one format for every kind of censoring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.core.numerics.arrays import Array, Index, Mask


@dataclass(frozen=True)
class Lifetimes:
    """`count` units, watched from age `entry`, failed between `lower` and `upper`.

    `lower == upper` is an exact failure, an infinite `upper` a survivor, and a `lower` of 0 a
    failure before `upper`. An interval whose `entry` is its `upper` has no time at risk of its own:
    it counts repairs of other records' units. Build the data with `merged`, so that the order and
    grouping of the caller's records cannot change a result.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array
    # The number of each record's set of conditions, and of its failure mode (negative for none). A
    # bare model's data has neither column.
    setting: Array | None = None
    mode: Array | None = None

    @classmethod
    def merged(
        cls, lower: Array, upper: Array, entry: Array, count: Array, *labels: Array
    ) -> "Lifetimes":
        (lower, upper, entry, *rest), count = merge_equal([lower, upper, entry, *labels], count)
        return cls(lower, upper, entry, count, *rest)

    @cached_property
    def columns(self) -> Array:
        labels = (each for each in (self.setting, self.mode) if each is not None)
        return np.array([self.lower, self.upper, self.entry, self.count, *labels])

    def __getitem__(self, chosen: Mask | Index | slice) -> "Lifetimes":
        return Lifetimes(*self.columns[:, chosen])

    @cached_property
    def settings(self) -> Index:
        return (0 * self.count if self.setting is None else self.setting).astype(np.intp)

    @cached_property
    def modes(self) -> Index:
        return (0 * self.count - 1 if self.mode is None else self.mode).astype(np.intp)

    @cached_property
    def last_seen(self) -> Array:
        """The age by which each record's units had failed, or to which they survived."""
        return np.where(self.is_survivor, self.lower, self.upper)

    @cached_property
    def is_exact(self) -> Mask:
        return np.equal(self.lower, self.upper)

    @cached_property
    def is_survivor(self) -> Mask:
        return np.isinf(self.upper)

    @cached_property
    def is_left_censored(self) -> Mask:
        return np.equal(self.lower, 0) & ~self.is_exact & ~self.is_survivor

    @cached_property
    def is_interval(self) -> Mask:
        return ~(self.is_exact | self.is_survivor | self.is_left_censored)

    @cached_property
    def is_untimed(self) -> Mask:
        """Repairs that were only counted, at some ages between `lower` and `upper`."""
        return np.equal(self.entry, self.upper) & ~self.is_exact

    def units_where(self, chosen: Mask) -> int:
        return int(self.count[chosen].sum())

    @cached_property
    def units(self) -> int:
        return int(self.count.sum())

    @cached_property
    def failed(self) -> int:
        """Units known to have failed, whether or not the time is exact."""
        return self.units_where(~self.is_survivor)

    @cached_property
    def all_failed_unseen(self) -> bool:
        """Whether every unit had failed by its first inspection."""
        return bool((self.lower <= self.entry).all() and not self.is_exact.any() and self.failed)

    @property
    def is_complete(self) -> bool:
        return bool(self.is_exact.all() and not self.entry.any())

    @cached_property
    def calendar_share(self) -> float:
        """The share of the units that were censored by the calendar, and not at a failure.

        Each setting that has failures counts alike, since each has a life of its own to fit.
        """
        settings, count, is_at_failure = self.settings, self.count, self.is_exact.copy()
        # Merged records are in order of age, and only those that tie in it need be compared.
        is_tied = self.lower[1:] == self.lower[:-1]
        tied = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        stops = self.lower[tied] + 1j * settings[tied]
        is_at_failure[tied] = np.isin(stops, stops[self.is_exact[tied]])
        # A unit that has not run has been stopped by nothing.
        count = count * ~(self.is_survivor & (self.lower == 0))
        units = np.bincount(settings, count - self._repaired())
        # A narrow interval is as good as an exact time, so one counts by its share of the units.
        weight = np.where(self.is_interval, count / units[settings], ~is_at_failure)
        has_failures = (np.bincount(settings, count * ~self.is_survivor) > 0) & (units > 0)
        censored = np.bincount(settings, count * np.where(self.is_untimed, 0, weight))
        shares = np.minimum(censored[has_failures] / units[has_failures], 1)
        return float(shares.mean()) if len(shares) else 0.0

    def _repaired(self) -> Array | float:
        """By record: its failures after which the unit went on, as a record that enters then."""
        if not (is_late := self.entry > 0).any():
            return 0.0
        starts, which = np.unique((self.entry + 1j * self.settings)[is_late], return_inverse=True)
        entering, ends = np.bincount(which, self.count[is_late]), self.upper + 1j * self.settings
        place = starts.searchsorted(ends).clip(0, len(starts) - 1)
        going_on = np.minimum(self.count, entering[place]) * (
            self.is_exact & (starts[place] == ends)
        )
        return np.where(self.is_untimed, self.count, going_on)

    @cached_property
    def typical_log_time(self) -> float:
        """The units' mean log age. Searches start from it, as it moves with the unit of time."""
        times = self.last_seen
        known = times > 0
        if not known.any():
            return 0.0
        return float(np.log(times[known]) @ self.count[known] / self.count[known].sum())

    @cached_property
    def typical_log_failure(self) -> float:
        """The failures' mean log age; with no failure, that of all the units."""
        known = ~self.is_survivor & (self.upper > 0)
        if not known.any():
            return self.typical_log_time
        return float(np.log(self.upper[known]) @ self.count[known] / self.count[known].sum())


def merge_equal(columns: list[Array], count: Array) -> tuple[list[Array], Array]:
    """Sort the rows, add the counts of equal ones, and drop those whose counts cancel."""
    if not len(count):
        return columns, count
    # One column sorts many times faster than several. Only rows that tie in it need the others.
    order = np.argsort(columns[0])
    columns, count = [column[order] for column in columns], count[order]
    is_tied = columns[0][1:] == columns[0][:-1]
    if not is_tied.any() and count.all():
        return columns, count
    is_new = _differs_from_previous(columns)
    if (is_tied & is_new).any():
        rows = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        order = rows[np.lexsort([column[rows] for column in columns[::-1]])]
        for column in (*columns, count):
            column[rows] = column[order]
        is_new = _differs_from_previous(columns)
    starts = np.flatnonzero(np.append(True, is_new))
    totals = np.add.reduceat(count, starts)
    kept = totals != 0
    return [column[starts[kept]] for column in columns], totals[kept]


def _differs_from_previous(columns: list[Array]) -> Mask:
    result: Mask = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return result
