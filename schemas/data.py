from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, Strict, model_validator
from pydantic.dataclasses import dataclass

from schemas.base import WHOLE, Label, Number, Positive, Reply, Request, Time, is_empty, is_unset
from schemas.limits import MAX_CONDITIONS, MAX_COUNT, MAX_RECORDS, MAX_STEPS
from schemas.messages import Message

_Time = Annotated[Time, Strict()]
_Label = Annotated[Label, Strict()]
_Count = Annotated[int, Field(ge=1, le=MAX_COUNT, strict=True), WHOLE]
Conditions = Annotated[
    dict[Label, Annotated[Number, Strict()] | _Label],
    Field(max_length=MAX_CONDITIONS),
]


class Step(Request):
    """Conditions that held from the step before, or from new, up to an age."""

    until: Positive
    """That age."""
    conditions: Conditions
    """Those that it does not name are as after the last step."""


def _in_order(steps: list[Step]) -> list[Step]:
    if any(later.until <= earlier.until for earlier, later in pairwise(steps)):
        raise ValueError(Message("Each {api.until} is an age, so must be above the one before"))
    return steps


Steps = Annotated[list[Step], Field(max_length=MAX_STEPS), AfterValidator(_in_order)]

# A million rows must fit in memory, and a model takes several times a dataclass's room. Strictness
# is by field, since a strict dataclass takes no dict.
_ROW = Request.model_config | ConfigDict(strict=False)


@dataclass(slots=True, config=_ROW)
class Record:
    """Units that failed between two times. Equal times are an exact failure."""

    lower: _Time | None = None
    """The last time at which the unit was known to work. Null or 0: it failed before `upper`."""
    upper: _Time | None = None
    """The first time at which it was known to have failed. Null: it is still running."""
    count: _Count = 1
    """The number of such units."""
    entry: _Time | None = None
    """The age at which observation began (left truncation)."""
    conditions: Conditions | None = Field(default=None, exclude_if=is_unset)
    """What the units ran under, or which group they are of. A model's `effects` name them."""
    mode: _Label | None = Field(default=None, exclude_if=is_unset)
    """How they failed, if that is known. Only a model with `modes` looks at it."""
    unit: _Label | None = Field(default=None, exclude_if=is_unset)
    """A name or serial number. It is also the condition `unit`."""
    steps: Steps | None = Field(default=None, exclude_if=is_unset)
    """For step stress: the earlier conditions. Its own `conditions` held after the last step."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        lower, upper, entry = self.lower, self.upper, self.entry
        if lower is None and not upper:
            raise ValueError(Message("A record needs {api.lower}, or an {api.upper} above 0"))
        if lower is not None and upper is not None and lower > upper:
            raise ValueError(
                Message(
                    "{api.lower} ({lower:g}) is above {api.upper} ({upper:g}); swap them",
                    lower=lower,
                    upper=upper,
                )
            )
        if entry and (entry > lower if lower else upper is None or entry >= upper):
            raise ValueError(
                Message(
                    "{api.entry} ({entry:g}) comes after the record's own times. All are ages of"
                    " the unit: add {api.entry} to times that were counted from the start of"
                    " observation",
                    entry=entry,
                )
            )
        return self


@dataclass(slots=True, config=_ROW, kw_only=True)
class History:
    """A unit that is repaired, and goes on running. The model's `repairs` says to what effect."""

    unit: _Label | None = Field(default=None, exclude_if=is_unset)
    """A name or serial number. It is also the condition `unit`. Histories of one name are spans
    of one unit's life."""
    repairs: list[_Time] = Field(default=[], max_length=MAX_RECORDS, fail_fast=True)
    """The unit's running age at each repair."""
    age: _Time
    """Its age when last seen."""
    entry: _Time = 0
    """Its age when first watched."""
    count: _Count = 1
    """The number of such units. Each had all the `repairs`."""
    untimed_repairs: Annotated[int, Field(ge=0, le=MAX_COUNT, strict=True), WHOLE] = 0
    """Further repairs that the `count` units had between them, at ages not recorded."""
    conditions: Conditions | None = Field(default=None, exclude_if=is_unset)
    """As for a record."""


@dataclass(slots=True, config=_ROW, kw_only=True)
class Measurement:
    """How far a unit has worn. The model's `degradation` says at which value it fails."""

    unit: _Label | None = Field(default=None, exclude_if=is_unset)
    """Its name. Without one it is a unit of its own, as in a destructive test."""
    time: _Time
    """The unit's age."""
    value: Annotated[Number, Strict()]
    """What was measured."""
    conditions: Conditions | None = Field(default=None, exclude_if=is_unset)
    """As for a record. They are the same for all of a unit's measurements."""


class Data(Request):
    """Lifetimes in any one unit of time: any mix of the lists, with at least one unit."""

    failures: list[Time] = Field(default=[], max_length=MAX_RECORDS, fail_fast=True)
    """Exact failure times."""
    right_censored: list[Time] = Field(default=[], max_length=MAX_RECORDS, fail_fast=True)
    """The ages of units that had not failed when last seen."""
    records: list[Record] = Field(default=[], max_length=MAX_RECORDS, fail_fast=True)
    """Any kind of observation, with counts and truncation."""
    histories: list[History] = Field(
        default=[], max_length=MAX_RECORDS, fail_fast=True, exclude_if=is_empty
    )
    """Units that are repaired."""
    measurements: list[Measurement] = Field(
        default=[], max_length=MAX_RECORDS, fail_fast=True, exclude_if=is_empty
    )
    """Of the wear of units that need not have failed."""

    @model_validator(mode="after")
    def _has_a_unit(self) -> Self:
        if not any(each for _, each in self):
            raise ValueError(
                Message(
                    "There is no data; give {api.failures}, {api.right_censored}, {api.records},"
                    " {api.histories} or {api.measurements}"
                )
            )
        return self


class DataSummary(Reply):
    """The data as it was understood, counted in units. A history's failures are its repairs."""

    units: int
    """All units."""
    failures: int
    """Failed at an exact time."""
    right_censored: int
    """Still running."""
    left_censored: int
    """Failed before a time."""
    interval_censored: int
    """Failed between two times."""
    repairs: int | None = Field(default=None, exclude_if=is_unset)
    """With histories: all their repairs, timed or not."""
    measurements: int | None = Field(default=None, exclude_if=is_unset)
    """With measurements: their number. Their units are among `units`, and of no other kind."""
