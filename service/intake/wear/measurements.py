"""A table's measurements, gathered into units as a request's JSON would give them."""

import math
from dataclasses import replace

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.base import LARGEST
from schemas.limits import MAX_CONDITIONS, MAX_RECORDS
from schemas.messages import Message
from schemas.reading import Decimal, Reading
from service.core.model.measurements import Measurements
from service.core.model.observations import UNIT, Labels
from service.core.numerics.arrays import Array, Index, Mask
from service.intake import limits
from service.intake.assumptions import assumed
from service.intake.columns import conditions
from service.intake.columns.roles import Layout
from service.intake.errors import Alternative, InvalidFileError, InvalidReadingError
from service.intake.found import FileData
from service.intake.records import numbers, unit_column
from service.intake.records.assembly import FileRecords, Interpretation, Owners
from service.intake.table.file_table import LONGEST_LABEL, Column, FileTable
from service.intake.text import cells
from service.intake.wear.layouts import LIFETIMES, Evidence, WearLayout, time_in


def interpret(
    table: FileTable, reading: Reading, kept: dict[str, Column], layout: WearLayout
) -> Interpretation:
    """A survivor's record for each measurement, with its value and its unit."""
    time = layout.time or _headers(table, layout.values)
    decimal = numbers.decimal_mark(table, reading, [*layout.values, time], None)
    ages, marks, _ = numbers.parse(time, decimal.mark)
    values = np.array([_values(each, decimal.mark) for each in layout.values])
    is_measured = ~np.isnan(values)
    limits.check(int(is_measured.sum()), MAX_RECORDS, "measurements")
    if not is_measured.any():
        raise InvalidFileError("The file holds no measurements: every value is blank.")
    is_vague = (~np.isfinite(ages) | (marks != 0)) & is_measured.any(axis=0 if layout.time else 1)
    time.check(is_vague, "gives no plain time. Correct it, or delete the row.")
    column, row = np.nonzero(is_measured)
    age = ages[row if layout.time else column]
    records = FileRecords(age, age + np.inf, 0 * age, 1 + 0 * age, row)
    roles: Layout = {"time": layout.time} if layout.time else {}
    roles |= {"unit": layout.unit} if layout.unit else {}
    roles |= {"value": layout.values[0]} if layout.is_long else {}
    found = Interpretation(table, roles, dict(kept), records, {"decimal": decimal.mark}, [])
    found.listed, found.values = (
        {} if layout.is_long else {"values": layout.values},
        values[column, row],
    )
    ignored = [table.column(each, "ignore") for each in reading.ignore or ()]
    spare = [each for each in found.ignored if each not in ignored]
    if layout.time and not layout.is_long:
        found.owners = Owners(column, [*map(_name, layout.values)])
        if len({*found.owners.names}) < len(layout.values):
            names = [f"{_name(x)[: LONGEST_LABEL - 20]} (column {x.number})" for x in layout.values]
            found.owners = Owners(column, [*names])
    else:
        owners = unit_column.owners(layout.unit, len(table.rows), records)
        if not (layout.unit or layout.is_long):
            owners = owners._replace(names=[f"row {each + 1}" for each in table.rows.tolist()])
        found.owners = owners._replace(codes=owners.codes[row])
        _split_by_group(found, found.owners, [*kept.values(), *spare])
    if reading.columns.conditions is None:
        _keep_conditions(found, found.owners, spare)
    found.warnings += _doubts(layout, decimal)
    return found


def of(data: FileData, found: Interpretation, owners: Owners, is_kept: Mask) -> FileData:
    """`data` has a record for each measurement that `is_kept`. The result has one for each unit."""
    assert found.values is not None
    codes, first, unit = np.unique(owners.codes[is_kept], return_index=True, return_inverse=True)
    time, value, source = data.records[0], found.values[is_kept], found.records.source[is_kept]
    for name, labels in data.conditions.items():
        for index in source[labels.codes != labels.codes[first][unit]]:
            raise found.conditions[name].fault(
                index, "differs from its unit's first. A unit keeps its conditions throughout."
            )
    given = [owners.names[each] for each in codes.tolist()]
    if any(given) and found.conditions.get(UNIT) not in (None, found.layout.get("unit")):
        message = Message(
            "The units' names are the condition {api.unit}. Give {column} another header.",
            column=str(found.conditions[UNIT]),
        )
        raise InvalidReadingError(message, "columns", "conditions")
    names = [name or f"#{place + 1}" for place, name in enumerate(given)]
    order, is_named = np.lexsort([value, time, unit]), np.array([*map(bool, given)])
    measured = Measurements(unit[order], time[order], value[order], names, is_named)
    ages = measured.last_times
    return replace(
        data,
        records=np.array([ages, ages + np.inf, 0 * ages, 1 + 0 * ages]),
        conditions={x: conditions.picked(each, first) for x, each in data.conditions.items()},
        left_out={
            name: conditions.picked(each, first)
            for name, each in data.left_out.items()
            if name != UNIT and _is_steady(each.codes, unit)
        },
        units=Labels.of(given) if any(given) else None,
        measurements=measured,
    )


def _name(column: Column) -> str:
    return column.header[:LONGEST_LABEL] or f"column {column.number}"


def _headers(table: FileTable, columns: list[Column]) -> Column:
    """The times that head the columns, as a column of their own."""
    units = {cells.shown(x.header.replace(time_in(x.header) or "", "")).strip() for x in columns}
    if len(units - {""}) > 1:
        raise InvalidFileError(
            "The times in the headers are not all written alike. Use one unit of time throughout.",
            table.header.row,
        )
    times, rows = [time_in(x.header) or "" for x in columns], [table.header.row] * len(columns)
    return Column(columns[0].number, "", times, np.array(rows), [x.number for x in columns])


def _values(column: Column, decimal: Decimal) -> Array:
    """Unlike a time, a value may be negative. NaN for a measurement that was missed."""
    if (values := numbers.plain(column, decimal)) is not None:
        column.check(np.abs(values) > LARGEST, f"is beyond {LARGEST:g}. Use a larger unit.")
        return values + 0.0
    found = []
    for index, text in enumerate(column.cells):
        value = (
            math.nan if text.casefold() in cells.MISSING else conditions.number_of(text, decimal)
        )
        if value is None:
            raise column.fault(
                index,
                f'is no plain number with the decimal mark "{decimal}". Correct it, or leave it'
                " blank if the measurement was missed.",
            )
        found.append(value)
    return np.array(found)


def _is_steady(codes: Index, units: Index) -> bool:
    """Whether each unit has one code throughout."""
    _, first, unit = np.unique(units, return_index=True, return_inverse=True)
    return bool((codes == codes[first][unit]).all())


def _split_by_group(found: Interpretation, owners: Owners, columns: list[Column]) -> None:
    """A test may number its units from 1 in each oven, so that one name stands for several."""
    ages, source = found.records.lower, found.records.source

    def distinct(*keys: Array | Index) -> int:
        return int(np.unique(np.array(keys), axis=1).shape[1])

    if "unit" not in found.layout or not columns or distinct(owners.codes, ages) == len(ages):
        return
    for column in columns:
        group = Labels.of(column.cells)
        codes = group.codes[source]
        pairs, unit = np.unique(np.array([owners.codes, codes]), axis=1, return_inverse=True)
        if 2 * pairs.shape[1] <= len(ages) == distinct(owners.codes, codes, ages):
            names = [f"{owners.names[x]} ({group.values[y]})"[-LONGEST_LABEL:] for x, y in pairs.T]
            found.owners = Owners(unit.ravel(), [*names])
            if column not in found.conditions.values():
                found.conditions[conditions.name_of(found.table, column)] = column
            message = (
                f"A name under {found.layout['unit']} was taken to be another unit for each value"
                f" of {column}, since its times repeat."
            )
            same = found.table.without("they are repeated measurements of one unit", column)
            found.warnings.append(assumed("/reading/columns/unit", message, same))
            return


def _keep_conditions(found: Interpretation, owners: Owners, spare: list[Column]) -> None:
    """The columns in which each unit has one value, that it shares with other units."""
    units = len(np.unique(owners.codes))
    for column in (x for x in spare if x.header and x not in found.conditions.values()):
        labels = conditions.picked(Labels.of(column.cells), found.records.source)
        is_group = 1 < len(labels.values) < units and _is_steady(labels.codes, owners.codes)
        is_named = column.header != UNIT and max(map(len, column.cells)) <= LONGEST_LABEL
        is_usable = is_named and not column.has_gaps and len(found.conditions) < MAX_CONDITIONS
        if is_group and is_usable:
            found.conditions[conditions.name_of(found.table, column)] = column


def _doubts(layout: WearLayout, decimal: numbers.DecimalMark) -> list[AnalysisWarning]:
    warnings = []
    if text := cells.shown(decimal.doubtful):
        message = f'The comma in "{text}" was taken to separate thousands.'
        other = Alternative("it is a decimal mark", {"decimal": ","})
        warnings.append(assumed("/reading/decimal", message, other))
    if layout.evidence < Evidence.STRONG:
        first, last = layout.values[0], layout.values[-1]
        subject = f"The figures under {first}" + f" to {last}" * (not layout.is_long)
        when = f"under {layout.time}" if layout.time else "in their headers"
        message = f"{subject} were taken as measurements of wear, at the times {when}."
        warnings.append(assumed("/reading/columns", message, LIFETIMES))
    return warnings
