"""The units whose failures a forecast counts: those still running, and those yet to be shipped."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.core.model.data import Lifetimes, merge_equal
from service.core.model.families.base import Family, Point
from service.core.model.observations import Observations
from service.core.model.space import Space
from service.core.numerics.arrays import Array, Index, Mask
from service.core.numerics.condense import FEWEST_TO_CONDENSE, condense


class Shipments(NamedTuple):
    """New units of one law, which enter service so long `after` now."""

    law: Family
    after: Array
    units: Array


@dataclass(frozen=True)
class Fleet:
    """Rows of like units. Each array has an entry for each row."""

    space: Space
    age_limit: float
    # The shipments' laws. A row with the setting -1 has the first, -2 the second, and so on.
    new_laws: Sequence[Family]
    setting: Array
    # The age from which the row's law runs on. After a repair as new, it is the part's age.
    age: Array
    # The unit's own age when that part was fitted; otherwise 0.
    fitted_at: Array
    # How long from now the units enter service.
    after: Array
    # A row that stands in for others has a fractional count.
    count: Array

    @classmethod
    def running(
        cls, observed: Observations, space: Space, settings: Index, age_limit: float
    ) -> tuple["Fleet", Index]:
        """The units still running below the limit, and the number of each row's record."""
        ages, log = observed.records[0], observed.log
        fitted_at = log.repaired_at if log and log.is_renewed else 0 * ages
        columns = settings.astype(float), ages, fitted_at, 0 * ages, observed.running
        records = np.flatnonzero((observed.running > 0) & (fitted_at + ages < age_limit))
        return cls(space, age_limit, (), *columns)[records], records

    def with_shipments(self, shipments: Sequence[Shipments]) -> "Fleet":
        parts = [self._columns]
        for index, (_, after, count) in enumerate(shipments):
            parts.append(np.array([0 * after - 1 - index, 0 * after, 0 * after, after, count]))
        return Fleet(self.space, self.age_limit, [x.law for x in shipments], *np.hstack(parts))

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, chosen: Mask | Index | slice) -> "Fleet":
        return self._with(self._columns[:, chosen])

    @property
    def units(self) -> int:
        return round(float(self.count.sum()))

    def spans(self, untils: Array) -> Array:
        """By further time and row: for how long its units' failures count until then."""
        return np.clip(untils[:, None] - self.after, 0, self._time_left)

    def hazards(self, untils: Array, at: Point) -> Array:
        """H(age + span) - H(age), by further time, row and node."""
        return np.exp(self.log_hazards(untils, at))

    def log_hazards(self, untils: Array, at: Point) -> Array:
        spans = self.spans(untils)[:, :, None]
        # A law is not asked about a span of 0.
        ages, asked = self.age[:, None], np.where(spans > 0, spans, untils[-1])
        logs = self._by_law(lambda law, rows: law.log_hazard_over(ages[rows], asked[:, rows], at))
        return logs if spans.all() else np.where(spans > 0, logs, -np.inf)

    def reliabilities(self, further: Array, at: Point) -> Array:
        """S(age + further) / S(age), by further time, row and node."""
        ages = self.age + np.append(0, further)[:, None]
        log_ages = np.log(np.where(ages > 0, ages, further[0]))[:, :, None]
        logs = self._by_law(lambda law, rows: law.log_survival(log_ages[:, rows], at))
        # Where the reliability at the age has underflowed, a unit fails at once.
        return np.exp(np.fmax(logs[1:] - np.where(self.age[:, None] > 0, logs[0], 0), -np.inf))

    def log_lives(self, fraction: float, at: Point) -> Array:
        """The log age by which that fraction of new units fails, by row and node."""
        asked = np.full((1, len(self), 1), fraction)
        result: Array = self._by_law(lambda law, rows: law.log_quantile(asked[:, rows], at))[0]
        return result

    def new_parts(self) -> tuple["Fleet", Index]:
        """One new unit for each setting, and the place among them of each row's."""
        settings, places = np.unique(self.setting, return_inverse=True)
        nothing = 0 * settings
        return self._with(np.array([settings, nothing, nothing, nothing, nothing + 1])), places

    def condensed(self, untils: Array) -> "Fleet":
        """With equal rows as one, and Gauss rules in place of the ages that crowd a setting."""
        # A count has a kink at each age from which the limit is reached at one of the times.
        is_cut = untils[:, None] > self._time_left + self.after
        cuts = is_cut.sum(axis=0, dtype=float)
        (setting, cuts, fitted_at, after, age), count = merge_equal(
            [self.setting, cuts, self.fitted_at * (cuts > 0), self.after, self.age],
            self.count,
        )
        columns = np.array([setting, age, fitted_at, after, count])
        is_first = np.diff([setting, cuts, fitted_at, after, age > 0], prepend=np.nan).any(axis=0)
        starts = np.flatnonzero(is_first)
        sizes = np.diff(starts, append=len(age))
        is_crowded = sizes >= FEWEST_TO_CONDENSE
        parts = [columns[:, np.repeat(~is_crowded, sizes)]]
        for start, size in zip(starts[is_crowded], sizes[is_crowded], strict=True):
            own = slice(start, start + size)
            log_ages, weights = condense(np.log(age[own]), count[own], fineness=1)
            parts.append(columns[:, [start] * len(weights)])
            parts[-1][[1, 4]] = np.exp(log_ages), weights
        return self._with(np.hstack(parts))

    def recounted(self, count: Array) -> "Fleet":
        return replace(self, count=count)[count > 0]

    @property
    def _time_left(self) -> Array:
        return self.age_limit - self.fitted_at - self.age

    @cached_property
    def _columns(self) -> Array:
        return np.array([self.setting, self.age, self.fitted_at, self.after, self.count])

    def _with(self, columns: Array) -> "Fleet":
        return Fleet(self.space, self.age_limit, self.new_laws, *columns)

    @cached_property
    def _laws(self) -> list[tuple[Family, Mask]]:
        """Each law, and its rows. One law serves all the data's settings, along its first axis."""
        found = [(law, self.setting == -1 - index) for index, law in enumerate(self.new_laws)]
        if (is_running := self.setting >= 0).any():
            setting, age, _, _, count = self._columns[:, is_running]
            records = Lifetimes(age, age + np.inf, 0 * age, count, setting)
            found.append((self.space.law_of(records), is_running))
        return [(law, rows) for law, rows in found if rows.any()]

    def _by_law(self, ask: Callable[[Family, Mask], Array]) -> Array:
        """Joins the laws' answers, whose second axis is the rows'."""
        answers = [(ask(law, rows), rows) for law, rows in self._laws]
        if len(answers) == 1:
            return answers[0][0]
        times, _, nodes = answers[0][0].shape
        joined = np.empty((times, len(self), nodes))
        for answer, rows in answers:
            joined[:, rows] = answer
        return joined
