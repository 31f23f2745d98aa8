"""The chosen columns as records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.forecasts import Shipment
from schemas.limits import MAX_COUNT
from schemas.messages import Message
from schemas.reading import Reading, Role
from service.core.numerics.arrays import Array, Index, Mask
from service.intake.columns import legends, modes
from service.intake.columns.roles import Layout
from service.intake.errors import InvalidFileError
from service.intake.records import numbers, spans
from service.intake.records.numbers import Numbers
from service.intake.table.file_table import Column, FileTable
from service.intake.text import cells
from service.intake.text.vocabulary import Fate, tokens

NOT_A_COUNT = f"is not a number of units. Give a whole number from 0 to {MAX_COUNT:,}."

_AGES: tuple[Role, ...] = "time", "lower", "upper", "entry", "failures", "survivors"
_WORDS: tuple[Role, ...] = "status", "mode", "unit"


class FileRecords(NamedTuple):
    """Records as in `Lifetimes`, but in the file's order. A record may have 0 `units`."""

    lower: Array
    upper: Array
    entry: Array
    units: Array
    # Each record's place in the table's columns.
    source: Index


class Owners(NamedTuple):
    """Which unit of a repair log each row or record belongs to."""

    codes: Index
    # By code. None for a unit that has no name.
    names: list[str | None]

    def called(self, code: int) -> str:
        name = self.names[code]
        return f"the unit {cells.quoted([name])}" if name else "the unit"


@dataclass
class Interpretation:
    """What a table was taken to say."""

    table: FileTable
    layout: Layout
    conditions: dict[str, Column]
    records: FileRecords
    # The fields of `reading` that were decided on the way.
    settled: dict[str, Any]
    warnings: list[AnalysisWarning]
    # A warranty chart's columns of periods. They are used, though they have no role.
    periods: Sequence[Column] = ()
    # A chart's rows that have no period yet, by their places in the table's columns.
    shipments: Mapping[int, Shipment] = field(default_factory=dict)
    # The parts that several columns play, by their names in a reading's `columns`.
    listed: Mapping[str, list[Column]] = field(default_factory=dict)
    # For records that are the spans of histories: their units, and their repairs at unknown ages.
    owners: Owners | None = None
    untimed: Array | None = None
    # For records that are measurements, which have `owners` too.
    values: Array | None = None
    # Whether a column of serial numbers is there to be kept.
    has_serials: bool = False

    @property
    def ignored(self) -> list[Column]:
        used = [*self.layout.values(), *self.conditions.values(), *self.periods]
        used += [column for each in self.listed.values() for column in each]
        return [x for x in self.table.columns if x not in used and (x.header or any(x.cells))]


class Assembler:
    """Once built, it has the `records`, and the fields of `reading` that it settled."""

    def __init__(
        self, table: FileTable, layout: Layout, reading: Reading, conditions: Sequence[Column]
    ) -> None:
        self.table, self.layout, self.reading = table, layout, reading
        self.size = len(table.columns[0].cells)
        self.settled: dict[str, Any] = {}
        self.numbers = self._parse_numbers(conditions)
        if "time" in layout:
            self._ages("time")
        self.fates = self._parse_status()
        lower, upper, count, source = self._times()
        self.survivors_by_mode = 0
        if modes.gives_status(layout):
            lower, upper = self._with_modes(lower, upper)
        count = count * self._counts("count", may_be_blank=False, source=source)
        self.records = FileRecords(lower, upper, self._entry(lower, upper, source), count, source)

    def _parse_numbers(self, conditions: Sequence[Column]) -> dict[Role, Numbers]:
        dated = {"start_date", "end_date", "survivors"} if "end_date" in self.layout else set()
        columns: Layout = {x: each for x, each in self.layout.items() if x not in {*_WORDS, *dated}}
        # Where the times are whole numbers, only the conditions can show the decimal mark.
        showing = list(columns.values())
        if conditions and not any(map(numbers.has_marks, showing)):
            showing = [each for each in conditions if each.is_numeric]
        self.decimal = numbers.decimal_mark(self.table, self.reading, showing, columns.get("count"))
        self.settled["decimal"] = self.decimal.mark
        parsed = {role: numbers.parse(each, self.decimal.mark) for role, each in columns.items()}
        units = {parsed[x].unit: str(columns[x]) for x in _AGES if x in parsed and parsed[x].unit}
        units |= {"days": "the dates"} if dated else {}
        if len(units) > 1:
            listed = " and ".join(f"{name} in {unit}" for unit, name in units.items())
            raise InvalidFileError(f"The file has {listed}. Convert them to one unit of time.")
        self.unit = next(iter(units), "")
        return parsed

    def _parse_status(self) -> dict[Fate, Mask] | None:
        column = self.layout.get("status")
        if not column:
            return None
        legend = legends.legend_of(column, self.table, self.reading)
        if not legends.is_dated(column, self.reading):
            for name, fate in (("failure_values", Fate.FAILED), ("censored_values", Fate.SURVIVED)):
                self.settled[name] = [text for text, each in legend.items() if each is fate]
        codes = {text: fate.value for text, fate in legend.items()}
        coded = np.array([codes[each] for each in column.cells])
        return {fate: np.equal(coded, fate.value) for fate in Fate}

    def _check(self, role: Role, is_wrong: Mask, what: str) -> None:
        self.layout[role].check(is_wrong, what)

    def _times(self) -> tuple[Array, Array, Array | float, Index]:
        roles, everyone = self.layout.keys(), np.arange(self.size)
        if "end_date" in roles:
            return *self._from_dates(), 1.0, everyone
        if "upper" in roles:
            return *self._from_intervals(), 1.0, everyone
        if not roles & {"failures", "survivors"}:
            return *self._from_times(), 1.0, everyone
        return self._from_tallies() if "time" in roles else self._from_lists()

    def _ages(self, role: Role) -> Array:
        values = self.numbers[role].values
        self._check(role, ~np.isfinite(values), "gives no time. Fill it in, or delete the row.")
        return values

    def _from_times(self) -> tuple[Array, Array]:
        time, marks = self._ages("time"), self.numbers["time"].marks
        survived, before = marks > 0, marks < 0
        if self.fates:
            # "<50" agrees with the status "failed", and with "censored", which may mean left.
            self._check("time", survived & ~self.fates[Fate.SURVIVED], "contradicts the status.")
            self._check("time", before & self._says("right", "running"), "contradicts the status.")
            survived = self.fates[Fate.SURVIVED] & ~before
            before |= self.fates[Fate.FAILED_BEFORE]
        lower = np.where(before, 0, time)
        if "lower" in self.numbers:
            inspected = self.numbers["lower"].values
            self._check("lower", inspected > time, "comes after the row's time. Correct one.")
            is_moot = survived | np.isnan(inspected) | (before & (inspected == time))
            lower = np.where(is_moot, lower, np.maximum(inspected, 0))
            if self.fates:
                is_wrong = self.fates[Fate.FAILED_BETWEEN] & (lower == time)
                self._check("status", is_wrong, "needs an earlier inspection. Fill it in.")
        elif self.fates:
            self._check("status", self.fates[Fate.FAILED_BETWEEN], _NEEDS_ENDS)
        self._check("time", before & np.equal(time, 0), "is a failure before time began.")
        return lower, np.where(survived, np.inf, time)

    def _from_intervals(self) -> tuple[Array, Array]:
        lower, upper = self.numbers["lower"], self.numbers["upper"]
        self._check("lower", lower.marks < 0, "cannot be a lower end. Leave it blank or give 0.")
        self._check("upper", upper.marks > 0, "cannot be an upper end. Leave it blank if open.")
        self._check("lower", np.isposinf(lower.values), "cannot be a lower end. Swap the two.")
        self._check("upper", np.isneginf(upper.values), "cannot be an upper end. Swap the two.")
        low = np.nan_to_num(lower.values, nan=0, neginf=0)
        high = np.where(np.isnan(upper.values), np.inf, upper.values)
        is_open = ~np.isfinite(lower.values)
        self._check(
            "lower", is_open & ~((high > 0) & (high < np.inf)), "leaves the row with no time."
        )
        self._check("lower", low > high, "is above the upper end. Swap them.")
        if not self.table.grid.keeps_blanks:
            self._check("upper", ~self._is_filled("upper"), _WHICH_BLANK)
        return self._with_status(low, high, self.fates) if self.fates else (low, high)

    def _with_status(self, low: Array, high: Array, fates: dict[Fate, Mask]) -> tuple[Array, Array]:
        """Some programs write a row's one time under both ends, and some under the first alone."""
        survived, before = fates[Fate.SURVIVED], fates[Fate.FAILED_BEFORE]
        is_once = np.isnan(self.numbers["upper"].values)
        high = np.where((fates[Fate.FAILED] | before) & is_once, low, high)
        is_point = low == high
        low, high = np.where(before & is_point, 0, low), np.where(survived & is_point, np.inf, high)
        entry = self.numbers["entry"].values if "entry" in self.numbers else 0
        self._check(
            "status",
            (survived != np.isinf(high))
            | (before & ((low > np.nan_to_num(entry)) | (high == 0)))
            | (fates[Fate.FAILED_BETWEEN] & is_point)
            | (fates[Fate.FAILED] & self._says("exact") & ~is_point),
            Message(
                "contradicts the interval. Correct the row, or put the column in {api.ignore}."
            ),
        )
        return low, high

    def _with_modes(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """A row with one time and no mode is a survivor."""
        column, is_open = self.layout["mode"], np.isinf(upper)
        # Beside `time`, a lower end is only the last inspection.
        has_one_time = (
            self.numbers["time"].marks == 0 if "time" in self.layout else np.equal(lower, upper)
        )
        is_survivor, told = modes.survivors(
            self.table, column, self.reading, has_one_time & ~is_open, bool(is_open.any())
        )
        if "end_date" in self.layout and "survivors" not in self.layout:
            failing = {each for each in set(column.cells) if not modes.may_mark_survivor(each)}
            named = is_open & np.array([each in failing for each in column.cells])
            self._check("end_date", named, "gives no date, though the unit has a mode. Fill it in.")
        self.settled |= told
        self.survivors_by_mode = int(is_survivor.sum())
        return np.where(is_survivor, upper, lower), np.where(is_survivor, np.inf, upper)

    def _says(self, *words: str) -> Mask:
        """The rows whose status has one of these words, which say more than its fate does."""
        texts = self.layout["status"].cells
        saying = {each for each in set(texts) if set(words) & set(tokens(each))}
        return np.array([x in saying for x in texts]) if saying else np.zeros(self.size, bool)

    def _is_filled(self, role: Role) -> Mask:
        return np.array([bool(each) for each in self.layout[role].cells])

    def _from_lists(self) -> tuple[Array, Array, float, Index]:
        parts = []
        roles: list[Role] = [each for each in ("failures", "survivors") if each in self.layout]
        for role in roles:
            values, marks, _ = self.numbers[role]
            is_failure, source = role == "failures", np.flatnonzero(~np.isnan(values))
            self._check(role, np.isinf(values), "gives no time. Fill it in, or delete it.")
            self._check(role, marks == (1 if is_failure else -1), "contradicts its header.")
            if len(roles) > 1 and not self.table.grid.keeps_blanks:
                self._check(role, ~self._is_filled(role), _WHICH_BLANK)
            lower = np.where(marks < 0, 0, values)
            upper = values if is_failure else np.full(self.size, np.inf)
            parts.append((lower[source], upper[source], source))
        lower, upper, source = map(np.concatenate, zip(*parts, strict=True))
        for shared in (each for each in self.layout if each in ("count", "entry")):
            self._check(
                shared,
                np.bincount(source, minlength=self.size) > 1,
                "could belong to the row's failure or to its survivor. Give each its own row.",
            )
        return lower, upper, 1.0, source

    def _from_tallies(self) -> tuple[Array, Array, Array, Index]:
        time, everyone = self._ages("time"), np.arange(self.size)
        self._check("time", np.not_equal(self.numbers["time"].marks, 0), "should be a plain time.")
        counts = [
            self._counts(role, True, everyone) if role in self.layout else np.zeros(self.size)
            for role in ("failures", "survivors")
        ]
        if "inspected" in self.layout:
            counts[1] = self._unfailed(time, counts[0])
        upper = np.concatenate([time, np.full(self.size, np.inf)])
        return np.tile(time, 2), upper, np.concatenate(counts), np.tile(everyone, 2)

    def _unfailed(self, time: Array, failures: Array) -> Array:
        """The units that were last seen working at each time."""
        rest = self._counts("inspected", False, np.arange(self.size)) - failures
        self._check("inspected", rest < 0, "is fewer than the row's failures. Correct one.")
        self.settled["inspections"] = self.reading.inspections or "once"
        if self.settled["inspections"] == "once":
            return rest
        # The same units are seen again in the next row, unless that begins another group.
        seen_again = np.append((rest + failures)[1:] * (np.diff(time) > 0), 0)
        self._check(
            "inspected",
            np.roll(seen_again > rest, 1),
            "is more than the units that were left. Give late entrants rows of their own.",
        )
        result: Array = rest - seen_again
        return result

    def _from_dates(self) -> tuple[Array, Array]:
        has_failed = ~self.fates[Fate.SURVIVED] if self.fates else None
        days, has_ended, self.settled["day_first"] = spans.read(
            self.layout, self.reading, has_failed
        )
        if self.fates:
            self._check("status", self.fates[Fate.FAILED_BETWEEN], _NEEDS_ENDS)
        lower = np.where(self.fates[Fate.FAILED_BEFORE], 0, days) if self.fates else days
        return lower, np.where(has_ended if has_failed is None else has_failed, days, np.inf)

    def _counts(self, role: Role, may_be_blank: bool, source: Index) -> Array:
        if role not in self.layout:
            return np.ones(len(source))
        values, marks, _ = self.numbers[role]
        values = np.where(np.isnan(values), 0, values) if may_be_blank else values
        is_whole = (values == np.floor(values)) & (values >= 0) & (values <= MAX_COUNT)
        is_used = np.isin(np.arange(self.size), source, kind="table")
        self._check(role, is_used & ~(is_whole & (marks == 0)), NOT_A_COUNT)
        counts: Array = values[source]
        return counts

    def _entry(self, lower: Array, upper: Array, source: Index) -> Array:
        if "entry" not in self.layout:
            return np.zeros(len(source))
        values, marks, _ = self.numbers["entry"]
        self._check("entry", np.not_equal(marks, 0), "should be a plain age.")
        entry: Array = np.nan_to_num(values, nan=0, neginf=0)[source]
        is_late = (entry > 0) & np.where(
            lower > 0, entry > lower, np.isinf(upper) | (entry >= upper)
        )
        for index in source[is_late]:
            raise self.layout["entry"].fault(
                index,
                "comes after the row's own time. Both are ages of the unit: add the entry to times"
                " that were counted from the start of observation. If it is the latest age at which"
                " a failure could be seen, that is right truncation, which is not supported.",
            )
        return entry


_NEEDS_ENDS = Message("needs columns {api.lower} and {api.upper}.")
_WHICH_BLANK = (
    "may belong to another column, as the columns are not lined up. Write"
    ' "*" for each missing value, or separate the cells with commas.'
)
