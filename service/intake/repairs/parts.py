"""The columns of a layout that only repair logs have, and their numbers."""

from collections.abc import Callable, Sequence
from typing import Any

from schemas.messages import Message
from schemas.reading import Reading, Role
from service.core.numerics.arrays import Array
from service.intake.columns.roles import MOST_CHOICES, Layout
from service.intake.errors import AmbiguousFileError, InvalidFileError, InvalidReadingError
from service.intake.records import numbers, unit_column
from service.intake.records.assembly import FileRecords, Interpretation
from service.intake.table.file_table import Column, FileTable

_LISTS = "repair_ages", "systems"


class Parts:
    """Starts from the parts that the reading names. A layout guesses the rest."""

    def __init__(self, table: FileTable, reading: Reading, kept: dict[str, Column]) -> None:
        self.table, self.reading, self.kept = table, reading, kept
        given: dict[Any, Any] = reading.columns.model_dump(exclude={"conditions"})
        self.listed = {
            name: [table.column(each, "columns", name) for each in given.pop(name)]
            for name in _LISTS
            if name in given
        }
        self.layout: Layout = {x: table.column(each, "columns", x) for x, each in given.items()}
        self.told = {*self.layout, *self.listed}
        self.ignored = [table.column(each, "ignore") for each in reading.ignore or []]
        self.settled: dict[str, Any] = {"repairs": "histories"}
        named = [x for x in [*self.free, *kept.values()] if unit_column.is_named(x)]
        named = [each for each in named if not each.is_numbering] or named
        # The columns that may name the units. The first stands in until the layout is known.
        self.names = sorted(named, key=unit_column.repeats, reverse=True) * ("unit" not in given)
        if self.names:
            self.layout["unit"] = self.names[0]

    @property
    def used(self) -> list[Column]:
        return [*self.layout.values(), *(x for each in self.listed.values() for x in each)]

    @property
    def free(self) -> list[Column]:
        taken = {*self.used, *self.ignored, *self.kept.values()}
        return [x for x in self.table.columns if x not in taken and (x.header or any(x.cells))]

    def guess(self, role: Role, test: Callable[[Column], object]) -> Column | None:
        """Gives a role that is still open to the one free column that passes the test."""
        if role not in self.layout and len(found := list(filter(test, self.free))) == 1:
            self.layout[role] = found[0]
        return self.layout.get(role)

    def check(self, *allowed: str) -> None:
        if len(set(self.used)) < len(self.used):
            raise InvalidReadingError("A column can play only one part.", "columns")
        if others := self.told - {*allowed}:
            message = Message(
                "In a repair log, {others} cannot go with {own}. Leave one out.",
                others=", ".join(sorted(others)),
                own=", ".join(sorted(self.told - others)),
            )
            raise InvalidReadingError(message, "columns")

    def check_unit(self) -> None:
        """Asks if two columns would gather the rows into units in different ways."""
        sizes = {len(set(each.cells)) for each in self.names}
        if "unit" in self.layout and len(sizes) > 1:
            choices = [self.table.choice(str(x), unit=x) for x in self.names[:MOST_CHOICES]]
            raise AmbiguousFileError("Which column says which unit a row belongs to?", choices)

    def settle_decimal(self, columns: Sequence[Column]) -> None:
        if not any(map(numbers.has_marks, columns)):
            columns = [each for each in self.kept.values() if each.is_numeric]
        self.settled["decimal"] = numbers.decimal_mark(self.table, self.reading, columns, None).mark

    def times(self, columns: Sequence[Column]) -> list[numbers.Numbers]:
        parsed = [numbers.parse(each, self.settled["decimal"]) for each in columns]
        units = {x.unit: str(column) for x, column in zip(parsed, columns, strict=True) if x.unit}
        if len(units) > 1:
            listed = " and ".join(f"{name} in {unit}" for unit, name in units.items())
            raise InvalidFileError(f"The file has {listed}. Convert them to one unit of time.")
        return parsed

    def with_records(self, lower: Array, upper: Array, *rest: Any) -> Interpretation:
        """The arguments are the fields of `FileRecords`."""
        records = FileRecords(lower, upper, *rest)
        return Interpretation(
            self.table, self.layout, self.kept, records, self.settled, [], listed=self.listed
        )
