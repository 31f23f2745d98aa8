"""A file's bytes as lifetimes, with an account of how they were read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.data import Data
from schemas.files import FileFormat
from schemas.forecasts import Shipment
from schemas.messages import Message
from schemas.reading import Reading
from service.core.model.observations import MISSING, Labels
from service.core.numerics.arrays import Index, quietly
from service.intake import account, answers, api_data, limits
from service.intake.assumptions import assumed
from service.intake.columns import conditions, layout, modes
from service.intake.errors import Alternative, AmbiguousFileError, FileError, InvalidFileError
from service.intake.formats import delimited, json_text, text, workbook
from service.intake.formats.grid import CellGrid
from service.intake.found import FileData as FileData
from service.intake.records import doubts, repairs, selection, watching
from service.intake.records.assembly import Assembler, Interpretation
from service.intake.table import sheets
from service.intake.table.file_table import Column, FileTable
from service.intake.text import cells
from service.intake.warranty import chart_records, charts

# A typical cell's length, to judge a text's size before it is split.
_CHARACTERS_IN_A_CELL = 4
# The roles that say what became of a unit. Choosing rows by one of them biases the lives.
_OUTCOMES = "time", "status", "upper", "end_date", "mode"


class _Needs(NamedTuple):
    """What the model asks of the file."""

    conditions: Sequence[str]
    has_modes: bool


@quietly
def read(
    content: bytes, reading: Reading, conditions: Sequence[str] = (), has_modes: bool = False
) -> FileData:
    """Raises a `FileError` unless there is exactly one way to read the file.

    `conditions` are the headers that the model's effects name. With `has_modes`, a column of
    modes must be found.
    """
    limits.check(len(content), limits.MAX_BYTES, "bytes")
    needs = _Needs(conditions, has_modes)
    if kind := workbook.format_of(content):
        book = workbook.read(content, kind)
        size = sum(each.grid.size for each in book)
        return _asking(
            lambda x: _from_grid(sheets.choose(book, x.sheet), kind, x, needs), reading, size
        )
    decoded, encoding = text.decode(content, reading.encoding)
    if not decoded.strip():
        raise InvalidFileError("The file is empty. It needs a column or a list of times.")
    found = json_text.read(decoded)
    if isinstance(found, Data):
        return api_data.read(found, reading, encoding, conditions)

    def from_text(reading: Reading) -> FileData:
        grid = found or delimited.read(decoded, reading)
        grid.how["encoding"] = encoding
        return _from_grid(grid, "json" if found else "text", reading, needs)

    return _asking(from_text, reading, len(decoded) // _CHARACTERS_IN_A_CELL)


def _asking(attempt: Callable[[Reading], FileData], reading: Reading, size: int) -> FileData:
    try:
        found = attempt(reading)
    except AmbiguousFileError as question:
        raise answers.tried(question, reading, attempt, size) from None
    warnings = answers.with_working_remedies(found.warnings, reading, attempt, size)
    return replace(found, warnings=warnings)


def _from_grid(grid: CellGrid, kind: FileFormat, reading: Reading, needs: _Needs) -> FileData:
    if chart := charts.find(grid, reading):
        return _from_chart(chart_records.without_totals(chart, reading), kind, reading, needs)
    table = FileTable.of(grid, reading, needs.conditions)
    # The rows that `where` leaves out still show what the columns and the marks mean.
    try:
        found = _interpret(table, reading, needs)
    except FileError as fault:
        if not (fewer := selection.without_fault(table, reading, fault)):
            raise
        found = _interpret(fewer, reading, needs)
    return _chosen(table, kind, reading, found, needs)


def _from_chart(
    chart: charts.WarrantyChart, kind: FileFormat, reading: Reading, needs: _Needs
) -> FileData:
    if needs.has_modes or reading.columns.mode is not None:
        raise InvalidFileError(
            Message(
                "The file is a warranty chart, which cannot hold failure modes. Leave out the"
                " modes, or give the returns a row each under {api.lower}, {api.upper},"
                " {api.count} and {api.mode}."
            )
        )
    kept = conditions.columns(chart.table, reading, needs.conditions)
    found = chart_records.interpret(chart, reading, kept)
    return _chosen(chart.table, kind, reading, found, needs)


def _interpret(table: FileTable, reading: Reading, needs: _Needs) -> Interpretation:
    kept = conditions.columns(table, reading, needs.conditions)
    choosing = [*selection.columns(table, reading).values()]
    doubts.check_overflow(table, reading, [*kept.values(), *choosing])
    roles, unused = layout.choose(table, reading, [*kept.values()], needs.has_modes)
    doubts.check_drift(table, roles, unused)
    doubts.check_headings(table, roles)
    groups = [*kept.values(), *choosing]
    assembler = Assembler(table, roles, reading, groups)
    found = Interpretation(table, roles, kept, assembler.records, assembler.settled, [])
    found = repairs.apply(watching.apply(found, reading, groups), reading)
    warnings = doubts.warnings(assembler, found, [x for x in unused if x not in choosing])
    return replace(found, warnings=warnings + found.warnings)


def _chosen(
    table: FileTable, kind: FileFormat, reading: Reading, found: Interpretation, needs: _Needs
) -> FileData:
    """The records that hold units, in the rows that `where` keeps."""
    decimal, rows = found.settled["decimal"], found.table.columns[0].rows - 1
    is_chosen, warnings = selection.of_rows(found.table, reading, decimal)
    outcomes = [each for role, each in found.layout.items() if role in _OUTCOMES]
    for column in selection.columns(found.table, reading).values():
        if column in outcomes and not is_chosen.all():
            warnings.append(selection.by_outcome(str(column)))
    is_kept = (found.records.units > 0) & is_chosen[found.records.source]
    if not is_kept.any():
        subject = (
            Message("The rows that {api.where} keeps hold") if reading.where else "The file holds"
        )
        raise InvalidFileError(subject + " no units: every time is blank, or every count 0.")
    # Adding zero turns -0.0 into 0.0.
    records, source = np.array(found.records[:4])[:, is_kept] + 0.0, found.records.source[is_kept]
    mode = found.layout.get("mode")
    # The other numbers in a chart are sums and rates of its returns.
    others = [x for x in found.ignored if not (found.periods and x.share(lambda y: y[0].isdigit()))]
    named = {
        name: conditions.checked(each, conditions.labels(each, decimal, source), source)
        for name, each in found.conditions.items()
    }
    for name, column in found.conditions.items():
        is_needed = name in needs.conditions
        warnings += conditions.gaps(name, column, named[name], source, reading, is_needed)
    left_out = conditions.left_out(found.table, others, decimal, source)
    of_modes = modes.labels(mode, source, np.isfinite(records[1])) if mode else None
    if not reading.exact_labels:
        named = {x: _merged(found.conditions[x], y, warnings) for x, y in named.items()}
        left_out = {x: conditions.spelled_alike(y)[0] for x, y in left_out.items()}
        of_modes = _merged(mode, of_modes, warnings) if mode and of_modes else None
    to_come = np.array([each for each in found.shipments if is_chosen[each]], np.intp)
    used = rows[np.append(source, to_come)]
    how = account.how_read(table, kind, reading, found, used, rows[is_chosen])
    shipments = _shipments(found, to_come)
    return FileData(records, how, found.warnings + warnings, named, of_modes, left_out, shipments)


def _shipments(found: Interpretation, places: Index) -> list[Shipment]:
    """Those of the rows at these places, each with its conditions."""
    shipments = [found.shipments[each] for each in places.tolist()]
    for name, column in found.conditions.items() if shipments else ():
        labels = conditions.labels(column, found.settled["decimal"], places)
        conditions.checked(column, labels, places)
        for shipment, code in zip(shipments, labels.codes.tolist(), strict=True):
            if code != MISSING:
                shipment.conditions = (shipment.conditions or {}) | {name: labels.values[code]}
    return shipments


def _merged(column: Column, labels: Labels, warnings: list[AnalysisWarning]) -> Labels:
    """The labels with one spelling of each name. If any had more, it adds to `warnings`."""
    merged, spellings = conditions.spelled_alike(labels)
    if spellings:
        message = (
            f"Under {column}, names that differ only by case or by their spaces were taken as one,"
            f" such as {cells.quoted(spellings[:3])}."
        )
        apart = Alternative("keep them apart", {"exact_labels": True})
        warnings.append(assumed("/reading/exact_labels", message, apart))
    return merged
