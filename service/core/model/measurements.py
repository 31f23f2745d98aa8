"""Measurements of wear, sorted by unit and time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from schemas.messages import Message, figure
from service.core.model.errors import InvalidDataError, InvalidModelError
from service.core.numerics.arrays import Array, Index, Mask

# The condition that numbers the measured units in a model. No header can be so called.
MEASURED_UNIT = "\0unit"


class PilotPaths(NamedTuple):
    """The paths by least squares."""

    start: float
    exponent: float
    noise: float
    start_spread: float
    # By unit: the share of the way to failure by its last measurement, and its life.
    progress: Array
    lives: Array


@dataclass(frozen=True)
class Measurements:
    # By measurement. The units are numbered from 0.
    unit: Index
    time: Array
    value: Array
    # By unit. One that had no name, and so was measured once, is called by its place: "#7".
    names: list[str]
    is_named: Mask
    # These three come from the model. With `is_log`, the values and the level are logarithms.
    failure_at: float = np.nan
    is_log: bool = False
    pilot: PilotPaths | None = None

    def towards(self, failure_at: float, *, is_log: bool) -> "Measurements":
        """As a model with that level of failure sees them."""
        value = np.exp(self.value) if self.is_log else self.value
        if not is_log:
            return replace(self, value=value, failure_at=failure_at, is_log=False)
        if not failure_at > 0:
            raise InvalidModelError(
                Message("With {api.log}, {api.failure_at} must be above 0. Give the level itself."),
                *("model", "degradation", "failure_at"),
            )
        if (is_wrong := value <= 0).any():
            row = int(is_wrong.argmax())
            message = Message(
                "The unit {name!r} has the value {value} at {time}, which has no logarithm. Leave"
                " out that measurement, or {api.log}.",
                name=self.names[self.unit[row]][:64],
                value=figure(value[row], 12),
                time=figure(self.time[row], 12),
            )
            raise InvalidDataError(message, "data", "measurements")
        logs = self.value if self.is_log else np.log(value)
        return replace(self, value=logs, failure_at=float(np.log(failure_at)), is_log=True)

    @cached_property
    def sizes(self) -> Index:
        return np.bincount(self.unit)

    @cached_property
    def firsts(self) -> Index:
        """By unit: the row of its first measurement."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def last_times(self) -> Array:
        return self.time[self.firsts + self.sizes - 1]

    @cached_property
    def log_shares(self) -> Array:
        """By measurement: ln(time / its unit's last time)."""
        return np.where(self.time > 0, np.log(self.time / self.last_times[self.unit]), -np.inf)

    @property
    def log_jacobians(self) -> Array:
        """By unit: what turns a density of the logs into one of the values as they were given."""
        return -self.sums(self.value) * self.is_log

    def sums(self, terms: Array) -> Array:
        """By unit, of terms whose first axis is by measurement."""
        return np.add.reduceat(terms, self.firsts)

    def of_units(self, units: Index) -> "Measurements":
        unit = np.repeat(np.arange(len(units)), self.sizes[units])
        rows = (
            np.arange(len(unit))
            + (self.firsts[units] - unit.searchsorted(np.arange(len(units))))[unit]
        )
        names, is_named = [self.names[each] for each in units], self.is_named[units]
        return replace(
            self,
            unit=unit,
            time=self.time[rows],
            value=self.value[rows],
            names=names,
            is_named=is_named,
        )

    @property
    def is_running(self) -> Mask:
        """By unit: whether it can be measured again, and was last seen short of failure."""
        last = self.value[self.firsts + self.sizes - 1]
        start = self.pilot.start if self.pilot else np.nan
        return self.is_named & ((last - self.failure_at) * (start - self.failure_at) > 0)

    def as_given(self, values: Array | float) -> Array:
        """Values on the model's scale, back on the user's."""
        return np.asarray(np.exp(values) if self.is_log else values)

    def scaled(self, meaning: str) -> str:
        return meaning + ", in logs" * self.is_log

    def moves_away_from(self, start: float) -> str:
        return Message(
            "The values start at about {start}, and do not move towards {level}, so no unit would"
            " ever fail. Check {api.failure_at}: it is the value itself, and not a change in it.",
            start=figure(float(self.as_given(start))),
            level=figure(float(self.as_given(self.failure_at)), 12),
        )
