"""Records with what else is known of them: the conditions that they ran under, and their modes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.histories import NO_HISTORY, RepairLog
from service.core.model.measurements import Measurements
from service.core.numerics.arrays import Array, Index

Value: TypeAlias = float | str
MISSING = -1
# The condition that holds the units' names.
UNIT = "unit"


def level_name(value: Value) -> str:
    """A value as a group's level: 140 and 140.0 are both "140"."""
    return value if isinstance(value, str) else repr(value + 0.0).removesuffix(".0")


@dataclass(frozen=True)
class Labels:
    """A value for each record: its place among the distinct `values`, or `MISSING`."""

    values: list[Value]
    codes: Index

    @cached_property
    def levels(self) -> list[Value]:
        """The values that some record has: numbers in order, and text in the order first met."""
        found = [self.values[each] for each in np.unique(self.codes).tolist() if each != MISSING]
        return found if any(isinstance(each, str) for each in found) else sorted(found)

    @classmethod
    def of(cls, values: Iterable[Value | None]) -> "Labels":
        places: dict[Value | None, int] = {None: MISSING}
        codes = np.fromiter((places.setdefault(x, len(places) - 1) for x in values), np.intp)
        return cls([each for each in places if each is not None], codes)


class Step(NamedTuple):
    """Conditions that held up to an age."""

    until: float
    conditions: Mapping[str, Value]


@dataclass(frozen=True)
class Observations:
    # The rows `lower`, `upper`, `entry` and `count`, as in `Lifetimes` but in the order given.
    records: Array
    conditions: Mapping[str, Labels] = field(default_factory=dict)
    modes: Labels | None = None
    # For data with histories.
    log: RepairLog | None = None
    # The measured units are the last records, each a survivor at its last measurement.
    measurements: Measurements | None = None
    # For step stress: the distinct patterns of steps, the first of them empty; and each record's.
    patterns: Sequence[Sequence[Step]] = ()
    pattern_of: Index | None = None

    @property
    def running(self) -> Array:
        """By record: how many of its units are still running, at the age `lower`."""
        found = self.log.running if self.log else self.records[3] * np.isinf(self.records[1])
        if self.measurements:
            return np.append(found[: -len(self.measurements.names)], self.measurements.is_running)
        return found

    @property
    def units(self) -> Array:
        """By record: its units, where a repaired one counts in its last record only."""
        log, count = self.log, self.records[3]
        return np.where(log.source == NO_HISTORY, count, log.running) if log else count

    @property
    def has_only_records(self) -> bool:
        """Whether each record is all that is known of its units' lives."""
        return not (self.log or self.measurements or self.patterns)

    @property
    def bounds_lives(self) -> bool:
        """Whether anything shows how long the lives are at most: a failure, or wear."""
        return bool(self.measurements or np.isfinite(self.records[1]).any())

    def under(self, repairs: str | None) -> "Observations":
        """The data as a model sees it. Under "as_new", its times are since the last repair."""
        log = self.log
        if log is None or log.is_renewed == (repairs == "as_new"):
            return self
        if log.by_age is not None:
            return replace(self, records=log.by_age, log=replace(log, by_age=None))
        records, log = log.renewed(self.records)
        return replace(self, records=records, log=log)

    @cached_property
    def lifetimes(self) -> Lifetimes:
        """As one sample."""
        return Lifetimes.merged(*self.records)
