"""A table that is a schedule, and the steps that it gives."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pydantic import ValidationError

from schemas.faults import faults_of
from schemas.reading import Decimal, Reading, ScheduleStep
from service.core.model.observations import MISSING, Value
from service.core.numerics.arrays import Array, Index
from service.intake.columns import conditions
from service.intake.errors import (
    Alternative,
    AmbiguousFileError,
    FileError,
    InvalidFileError,
    InvalidReadingError,
)
from service.intake.records import numbers
from service.intake.steps.headers import PARTS, TIMINGS, part_of
from service.intake.table.file_table import Column, Content, FileTable
from service.intake.text import cells
from service.intake.text.vocabulary import tokens, unit_of

_OUTCOME = re.compile(r"\b(fail\w*|status|censor\w*|surviv\w*|suspen\w*|count|qty|quantity)\b")
NO_STEPS = Alternative("there are no steps", {"steps": []})
_MEND_ORDER = 'Correct it, or name each pattern of steps under "Profile".'
_ROUNDING = 1e-9  # relative, in a sum of durations


@dataclass
class Schedule:
    sheet: str
    table: FileTable
    # Its rows in the grid, with its titles and notes.
    span: range
    is_titled: bool

    def __str__(self) -> str:
        rows = f"rows {self.table.header.row} to {self.table.rows[-1] + 1}"
        return rows + f" of the sheet {cells.quoted([self.sheet])}" * bool(self.sheet)

    def columns(self, *parts: str) -> list[Column]:
        return [x for x in self.table.columns if any(x.cells) and part_of(x.header) in parts]

    @property
    def headers(self) -> list[str]:
        return self.table.grid.row(self.table.header.row - 1)

    @property
    def is_plain(self) -> bool:
        """Whether the file itself calls it a schedule."""
        has_until = any("until" in each.header_words for each in self.table.columns)
        return self.is_titled or has_until or bool(self.columns("step"))

    @property
    def patterns(self) -> dict[str, Index]:
        """Each one's places in the table. A name holds over the blank cells below it."""
        places, name = dict[str, list[int]](), ""
        named = self.columns("pattern")
        for place in range(len(self.table.rows)):
            name = (named[0].cells[place] if named else "") or name
            places.setdefault(name, []).append(place)
        return {name: np.array(each) for name, each in places.items()}

    @property
    def is_possible(self) -> bool:
        """False for lifetimes, which have outcomes, or several rows to a step or to a stress."""
        stresses = self.columns("condition")
        if not stresses or any(
            _OUTCOME.search(" ".join(tokens(each.header))) or each.content is Content.STATUS_WORDS
            for each in self.table.columns
        ):
            return False
        keys = self.columns("step") or (
            [] if self.is_plain and self.columns("until", "from") else stresses
        )
        pairs = [pair for each in self.patterns.values() for pair in pairwise(each.tolist())]
        return bool(pairs) and not (
            keys and any(all(x.cells[one] == x.cells[next_] for x in keys) for one, next_ in pairs)
        )

    def settled(self, reading: Reading) -> Reading:
        """The reading with these steps. It asks if there is any doubt."""
        try:
            ways = self._ways(reading)
        except InvalidFileError as fault:
            if isinstance(fault, InvalidReadingError):
                raise
            message = f"The schedule of steps in {self} cannot be read. " + fault.message
            raise InvalidFileError(message, fault.row, fault.column) from None
        if len(ways) > 1 or not (self.is_plain and self.columns("step", *TIMINGS)):
            raise AmbiguousFileError(
                f"The table in {self} may be a schedule of step stress. What are its times?",
                self.answers(reading),
                self.table.header.row,
            )
        return reading.model_copy(update={"steps": next(iter(ways.values()))})

    def answers(self, reading: Reading) -> list[Alternative]:
        try:
            ways = self._ways(reading)
        except FileError:
            ways = {}
        return [
            *(
                Alternative(TIMINGS[timing], {"steps": [each.model_dump() for each in steps]})
                for timing, steps in ways.items()
            ),
            NO_STEPS,
        ]

    def _ways(self, reading: Reading) -> dict[str, list[ScheduleStep]]:
        """The steps under each meaning that the times can have."""
        timed = self.columns(*TIMINGS) or self.columns("time")
        stresses = self.columns("condition")
        decimal = numbers.decimal_mark(self.table, reading, timed + stresses, None).mark
        values = {each.header: self._values(each, decimal) for each in stresses}
        for column in self.columns("step"):
            for places in self.patterns.values():
                for place in places[1:][np.diff(np.array(column.values, float)[places]) <= 0]:
                    raise column.fault(place, f"is out of order. {_MEND_ORDER}")
        ways, faults = {}, []
        for timing in [part_of(timed[0].header)] if self.columns(*TIMINGS) else TIMINGS:
            try:
                ends = self._ends(timed[0], timing, decimal)
                for other in timed[1:]:
                    again = self._ends(other, part_of(other.header), decimal)
                    other.check(
                        np.abs(again - ends) > _ROUNDING * ends,
                        f"disagrees with {timed[0]}. Each step begins where the one before ends.",
                    )
                    ends = np.fmax(ends, again)
                ways[timing] = self._steps(ends, values)
            except InvalidFileError as fault:
                faults.append(fault)
        if not ways:
            raise faults[0]
        return ways

    def _values(self, column: Column, decimal: Decimal) -> list[Value]:
        if column.header_words & (PARTS["from"] | PARTS["until"] | {"ramp", "rate"}):
            raise column.fault(0, "seems to be of a ramp. Give it as short steps of one value.")
        if len(self.table.matching(column.header)) > 1:
            raise column.fault(0, "has the header of another column. Give each its own.")
        labels = conditions.labels(column, decimal, np.arange(len(column.cells)))
        column.check(labels.codes == MISSING, "gives no value. Fill it in for every step.")
        if column.share(lambda each: each[0].isdigit() or cells.any_number(each)):
            is_text = np.array([conditions.number_of(x, decimal) is None for x in column.cells])
            column.check(is_text, "is not a bare number. Put any unit in the header.")
        return [labels.values[each] for each in labels.codes]

    def _ends(self, column: Column, timing: str, decimal: Decimal) -> Array:
        """The age at which each row's step ends. It is NaN for a last step that goes on."""
        times = numbers.parse(column, decimal)
        ends = np.where(np.isinf(times.values) | (times.marks > 0), np.nan, times.values)
        for places in self.patterns.values():
            own = ends[places]
            if timing == "from":
                if own[0] != 0:
                    raise column.fault(places[0], "begins the first step, so should be 0.")
                own = np.append(own[1:], np.nan)
            elif timing == "duration":
                own = np.array([float(f"{each:.15g}") for each in np.cumsum(own)])
            is_wrong = ~(np.diff(own, prepend=0) > 0)
            is_wrong[-1] &= not np.isnan(own[-1])
            if is_wrong.any():
                raise column.fault(
                    places[is_wrong.argmax() + (timing == "from")],
                    f"leaves a step no length. {_MEND_ORDER}",
                )
            ends[places] = own
        return ends

    def _steps(self, ends: Array, values: dict[str, list[Value]]) -> list[ScheduleStep]:
        steps = [
            {
                "pattern": pattern or None,
                "until": None if np.isnan(ends[place]) else float(ends[place]),
                "conditions": {name: each[place] for name, each in values.items()},
            }
            for pattern, places in self.patterns.items()
            for place in places.tolist()
        ]
        try:
            return Reading.model_validate({"steps": steps}).steps or []
        except ValidationError as error:
            raise InvalidFileError(faults_of(error.errors(), {"steps": steps})[0].detail) from None

    def check_unit(self, used: Reading) -> None:
        roles = used.columns.time, used.columns.upper, used.columns.failures
        of_lives = {"days" if used.columns.start_date else "", *(unit_of(str(x)) for x in roles)}
        of_steps = {
            (found.unit if (found := cells.any_number(text)) else "") or unit_of(each.header)
            for each in self.columns("time", *TIMINGS)
            for text in each.cells
        }
        if len(units := sorted((of_lives | of_steps) - {""})) > 1:
            raise InvalidFileError(
                f"The lifetimes and the schedule in {self} are in {' and '.join(units)}. Convert"
                " them to one unit of time."
            )
