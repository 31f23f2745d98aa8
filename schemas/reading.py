"""How to read a file: what a client may say, and what a reply says was used."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from schemas.base import WHOLE, Label, Number, Positive, Request, Time, is_unset
from schemas.data import Conditions
from schemas.limits import MAX_CONDITIONS, MAX_COUNT, MAX_STEPS
from schemas.messages import Message

Place = Annotated[int, Field(ge=1, le=10**9), WHOLE]
ColumnName = Label | Place
_Several = Annotated[list[ColumnName], Field(min_length=1, max_length=1000)]
StatusValues = Annotated[list[Label | bool | float], Field(max_length=256)]
Where = Annotated[
    dict[Label, Annotated[list[Label | bool | float], Field(min_length=1, max_length=1000)]],
    Field(max_length=MAX_CONDITIONS),
]
Decimal = Literal[".", ","]
Delimiter = Literal["comma", "semicolon", "tab", "pipe", "spaces", "comma_space", "none"]
Role = Literal[
    "time",
    "status",
    "count",
    "lower",
    "upper",
    "entry",
    "start_date",
    "end_date",
    "failures",
    "survivors",
    "inspected",
    "mode",
    "unit",
    "exposure",
    "last_seen",
    "value",
]


class Columns(Request):
    """The part that each column plays. A column is its header, or its number from 1."""

    time: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The age at failure, or when last seen."""
    status: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """Whether the unit failed."""
    count: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The number of units that a row stands for. In a warranty chart, those shipped."""
    lower: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The last age at which the unit was known to work."""
    upper: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The first age at which it was known to have failed."""
    entry: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The age at which observation began."""
    start_date: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The date at which the unit's life began."""
    end_date: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The date at which it failed or, by its status, was last seen."""
    failures: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """A list of failure times. Beside `time`, the number of units that failed then."""
    survivors: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """A list of survivors' ages. Beside `time`, their number. Beside dates, the date last seen."""
    inspected: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """Beside `time` and `failures`, the number of units seen then, failed or not."""
    mode: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The failure mode. With no status column, a blank one is a survivor."""
    unit: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The unit's name or serial number. In a repair log, the times are its running age."""
    exposure: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """Beside `failures`, the time that a row's units ran between them to have that many repairs."""
    last_seen: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """Beside `repair_ages`, the unit's age when last seen."""
    repair_ages: _Several | None = Field(default=None, exclude_if=is_unset)
    """The columns that hold a row's unit's running ages at its repairs. A cell may list several."""
    systems: _Several | None = Field(default=None, exclude_if=is_unset)
    """Columns that each hold one system's running ages at its repairs, under its name."""
    value: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """A measurement of wear at the row's `time`. With no `unit`, each row is a unit of its own."""
    values: _Several | None = Field(default=None, exclude_if=is_unset)
    """Columns of measurements: one for each unit, beside `time`; or one for each time, under it."""
    conditions: Annotated[list[ColumnName], Field(max_length=MAX_CONDITIONS)] | None = Field(
        default=None, exclude_if=is_unset
    )
    """Columns to keep as the records' conditions. An effect's `of` may simply name a header."""


class ScheduleStep(Request):
    """One step of a step-stress test. Those of a pattern come in their order."""

    pattern: Label | Number | None = Field(default=None, exclude_if=is_unset)
    """Where units followed different patterns: this one's name, as the column `steps_by` has it."""
    until: Positive | None = Field(default=None, exclude_if=is_unset)
    """The age at which the step ended. A pattern's last step needs none."""
    conditions: Conditions
    """What held during the step. Every step names the same conditions."""

    @property
    def pattern_name(self) -> str:
        name = "" if self.pattern is None else self.pattern
        return name if isinstance(name, str) else repr(name).removesuffix(".0")


def _is_schedule(steps: list[ScheduleStep]) -> list[ScheduleStep]:
    ends: dict[str, list[float]] = {}
    for step in steps:
        if not step.conditions or step.conditions.keys() != steps[0].conditions.keys():
            raise ValueError("Every step must name the same conditions, and at least one")
        ends.setdefault(step.pattern_name, []).append(step.until or float("inf"))
    if "" in ends and len(ends) > 1:
        raise ValueError("Name the pattern of every step, or of none")
    if any(later <= earlier for own in ends.values() for earlier, later in pairwise(own)):
        raise ValueError(
            Message("Each step but the last needs {api.until}: an age, above the one before")
        )
    if any(len(own) > MAX_STEPS for own in ends.values()):
        raise ValueError(f"A pattern may have up to {MAX_STEPS} steps")
    return steps


Schedule = Annotated[list[ScheduleStep], Field(max_length=1000), AfterValidator(_is_schedule)]


class Reading(Request):
    """Whatever is given overrides a guess. A reply's `reading` reads the same data again."""

    sheet: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """A workbook's sheet: its name, or its number from 1."""
    columns: Columns = Field(default_factory=Columns)
    """The part that each column plays."""
    failure_values: StatusValues | None = Field(default=None, exclude_if=is_unset)
    """The statuses that mean a failure. An empty string stands for a blank cell."""
    censored_values: StatusValues | None = Field(default=None, exclude_if=is_unset)
    """The statuses that mean a survivor."""
    decimal: Decimal | None = Field(default=None, exclude_if=is_unset)
    """The decimal mark. The other of the two may separate thousands."""
    day_first: bool | None = Field(default=None, exclude_if=is_unset)
    """Whether 01/02/2024 is the first of February."""
    as_of: date | None = Field(default=None, exclude_if=is_unset)
    """The date at which units with no end date were still running."""
    encoding: Label | None = Field(default=None, exclude_if=is_unset)
    """A text file's encoding, such as `cp1251`."""
    delimiter: Delimiter | None = Field(default=None, exclude_if=is_unset)
    """What separates a text file's cells. With `none`, each line is one cell."""
    header_row: Annotated[int, Field(ge=0, le=10**9), WHOLE] | None = Field(
        default=None, exclude_if=is_unset
    )
    """The row that names the columns, from 1; 0 if there is none."""
    first_row: Place | None = Field(default=None, exclude_if=is_unset)
    """The first row of data."""
    last_row: Place | None = Field(default=None, exclude_if=is_unset)
    """The last row of data."""
    as_list: bool | None = Field(default=None, exclude_if=is_unset)
    """Whether every cell is a time, whatever its column."""
    ignore: Annotated[list[ColumnName], Field(max_length=1000)] | None = Field(
        default=None, exclude_if=is_unset
    )
    """Columns to leave out."""
    where: Where | None = Field(default=None, exclude_if=is_unset)
    """Keep only the rows that have, under each of these columns, one of its listed values."""
    repairs: Literal["histories", "as_new", "as_old", "none"] | None = Field(
        default=None, exclude_if=is_unset
    )
    """For a repair log: `histories` keeps each unit's. With `as_new` each gap is a record from new,
    and with `as_old` one that enters at the last repair's age. With `none`, the file is no log."""
    returns: Literal["interval", "exact", "mid_period"] | None = Field(
        default=None, exclude_if=is_unset
    )
    """For a warranty chart: a return in the k-th period after shipping failed between the ages
    k - 1 and k, at k, or within half a period of k."""
    inspections: Literal["once", "repeated", "none"] | None = Field(
        default=None, exclude_if=is_unset
    )
    """Whether failures were only found at their times. A unit that was inspected `once` failed at
    any time before, and under `repeated` inspections since the last. With `none`, at that time."""
    watched_until: Time | None = Field(default=None, exclude_if=is_unset)
    """The age at which the test or the warranty ended. A unit that reached it was still running.
    In a repair log, the end of each history that has none of its own."""
    population: Annotated[int, Field(ge=1, le=MAX_COUNT), WHOLE] | None = Field(
        default=None, exclude_if=is_unset
    )
    """The number of units in all. Those that the file lacks were still running at its last time."""
    steps: Schedule | None = Field(default=None, exclude_if=is_unset)
    """For step stress: the schedule, in place of any that the file has. With none listed, there are
    no steps. The last step's conditions become the records' own."""
    steps_by: ColumnName | None = Field(default=None, exclude_if=is_unset)
    """The column that names each row's `pattern` of steps."""
    all_failed: bool | None = Field(default=None, exclude_if=is_unset)
    """Confirms that a file which shows no survivor has none, so that no warning doubts it."""
    keep_names: bool | None = Field(default=None, exclude_if=is_unset)
    """Whether lifetimes keep their serial numbers. They then all lie in the data's `records`."""
    exact_labels: bool | None = Field(default=None, exclude_if=is_unset)
    """Whether groups or modes that differ only by case or by their spaces are kept apart."""
