"""A file's bytes as lifetimes, with an account of how they were read."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.data import Data
from schemas.files import FileFormat
from schemas.forecasts import Shipment
from schemas.messages import Message
from schemas.reading import Reading
from service.core.model.observations import MISSING, UNIT, Labels
from service.core.numerics.arrays import Index, Mask, quietly
from service.intake import account, answers, api_data, limits
from service.intake.assumptions import assumed
from service.intake.columns import conditions, layout, modes
from service.intake.errors import (
    Alternative,
    AmbiguousFileError,
    FileError,
    InvalidFileError,
    NoHistoriesError,
    in_reading,
)
from service.intake.formats import json_text, text, workbook
from service.intake.formats.grid import CellGrid
from service.intake.found import FileData as FileData
from service.intake.records import doubts, selection, unit_column, watching
from service.intake.records.assembly import Assembler, Interpretation
from service.intake.repairs import event_log, histories, layouts
from service.intake.steps.finding import grid_of
from service.intake.steps.reading import read_with_steps
from service.intake.table.file_table import Column, FileTable
from service.intake.text import cells
from service.intake.warranty import chart_records, charts
from service.intake.wear import layouts as wear
from service.intake.wear import measurements

# A typical cell's length, to judge a text's size before it is split.
_CHARACTERS_IN_A_CELL = 4
# The roles that say what became of a unit. Choosing rows by one of them biases the lives.
_OUTCOMES = "time", "status", "upper", "end_date", "mode", "value"


class _Needs(NamedTuple):
    """What the model asks of the file."""

    conditions: Sequence[str]
    has_modes: bool
    repairs: str | None
    has_wear: bool


@quietly
def read(
    content: bytes,
    reading: Reading,
    conditions: Sequence[str] = (),
    has_modes: bool = False,
    repairs: str | None = None,
    *,
    has_wear: bool = False,
) -> FileData:
    """Raises a `FileError` unless there is exactly one way to read the file.

    `conditions` are the headers that the model's effects name. With `has_modes`, a column of
    modes must be found. With the model's `repairs`, a repair log is read as histories unasked.
    With `has_wear`, the model is of degradation, so measurements must be found.
    """
    limits.check(len(content), limits.MAX_BYTES, "bytes")
    needs = _Needs(conditions, has_modes, repairs, has_wear)
    if kind := workbook.format_of(content):
        book = workbook.read(content, kind)
        size = sum(each.grid.size for each in book)
        return _asking(lambda x: _from_book(book, kind, x, needs), reading, size)
    decoded, encoding = text.decode(content, reading.encoding)
    if not decoded.strip():
        raise InvalidFileError("The file is empty. It needs a column or a list of times.")
    found = json_text.read(decoded)
    if isinstance(found, Data):
        return api_data.read(found, reading, encoding, conditions)

    def from_text(reading: Reading) -> FileData:
        grid = found or grid_of(decoded, reading)
        grid.how["encoding"] = encoding
        # A text has no sheets, so takes no notice of one that is named.
        book, reading = (
            [workbook.Worksheet("", True, grid)],
            reading.model_copy(update={"sheet": 1}),
        )
        return _from_book(book, "json" if found else "text", reading, needs)

    return _asking(from_text, reading, len(decoded) // _CHARACTERS_IN_A_CELL)


def _asking(attempt: Callable[[Reading], FileData], reading: Reading, size: int) -> FileData:
    try:
        found = attempt(reading)
    except AmbiguousFileError as question:
        raise answers.tried(question, reading, attempt, size) from None
    warnings = answers.with_working_remedies(found.warnings, reading, attempt, size)
    return replace(found, warnings=warnings)


def _from_book(
    book: list[workbook.Worksheet], kind: FileFormat, reading: Reading, needs: _Needs
) -> FileData:
    def read_lives(grid: CellGrid, reading: Reading, needed: Sequence[str]) -> FileData:
        return _from_grid(grid, kind, reading, needs._replace(conditions=needed))

    return read_with_steps(book, reading, needs.conditions, read_lives)


def _from_grid(grid: CellGrid, kind: FileFormat, reading: Reading, needs: _Needs) -> FileData:
    if not needs.has_wear and (chart := charts.find(grid, reading)):
        return _from_chart(chart_records.without_totals(chart, reading), kind, reading, needs)
    table = _under_numbered_headers(grid, reading, needs)
    table = table or FileTable.of(grid, reading, needs.conditions)
    try:
        return _from_table(table, kind, reading, needs)
    except NoHistoriesError:
        if reading.repairs or not needs.repairs:
            raise
        return _from_table(
            table, kind, reading.model_copy(update={"repairs": needs.repairs}), needs
        )
    except AmbiguousFileError as question:
        if wear.is_told(reading) or needs.repairs:
            raise
        if layouts.has_systems(table, reading):
            label = "they are the ages of systems at their repairs"
            question = question.with_first(Alternative(label, {"repairs": "histories"}))
        with suppress(FileError):
            if (found := wear.find(table, reading, [])) and not _is_wear(found, needs):
                question = question.with_first(found.as_answer(table))
        raise question from None


def _under_numbered_headers(grid: CellGrid, reading: Reading, needs: _Needs) -> FileTable | None:
    """Only over measurements is a row of numbers a header: of their times, or of their units."""
    if reading.header_row is None and (row := wear.row_of_numbered_headers(grid)):
        with suppress(FileError):
            table = FileTable.of(grid, reading.model_copy(update={"header_row": row}))
            found = wear.find(table, reading, [])
            if found and not found.is_long and _is_wear(found, needs):
                return table
    return None


def _is_wear(found: wear.WearLayout, needs: _Needs) -> bool:
    return needs.has_wear or found.evidence > wear.Evidence.WEAK


def _from_table(table: FileTable, kind: FileFormat, reading: Reading, needs: _Needs) -> FileData:
    # The rows that `where` leaves out still show what the columns and the marks mean.
    try:
        found = _interpret(table, reading, needs)
    except FileError as fault:
        if needs.repairs or not (fewer := selection.without_fault(table, reading, fault)):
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
    # Whatever their header, the units' names are the condition `unit`.
    needed = [each for each in needs.conditions if each != UNIT or table.matching(UNIT)]
    kept = conditions.columns(table, reading, needed)
    choosing = [*selection.columns(table, reading).values()]
    doubts.check_overflow(table, reading, [*kept.values(), *choosing])
    if wear.is_told(reading) or not (needs.repairs or needs.has_modes):
        worn = wear.find(table, reading, [*kept.values(), *choosing])
        if worn and _is_wear(worn, needs):
            return measurements.interpret(table, reading, kept, worn)
    if needs.has_wear:
        raise InvalidFileError(
            Message(
                "The model is of degradation, but no column seems to hold measurements. Name one"
                " in {how}.",
                how=in_reading(columns={"value": 3}),
            )
        )
    if log := layouts.interpret(table, reading, kept, needs.repairs):
        return log
    reading = event_log.with_events(table, reading, needs.repairs)
    roles, unused = layout.choose(table, reading, [*kept.values()], needs.has_modes)
    doubts.check_drift(table, roles, unused)
    doubts.check_headings(table, roles)
    groups = [*kept.values(), *choosing]
    assembler = Assembler(table, roles, reading, groups)
    found = Interpretation(table, roles, kept, assembler.records, assembler.settled, [])
    found = watching.apply(event_log.apply(found, reading, needs.repairs), reading, groups)
    warnings = doubts.warnings(assembler, found, [x for x in unused if x not in choosing])
    found = replace(found, warnings=warnings + found.warnings)
    return _with_serials(found, [x for x in unused if x not in choosing], reading)


def _with_serials(found: Interpretation, unused: list[Column], reading: Reading) -> Interpretation:
    """Names serve to say which of the running units are likeliest to fail."""
    is_wanted = np.isinf(found.records.upper).any()
    if "unit" in found.layout or found.owners or found.settled.get("population") or not is_wanted:
        return found
    serials = unit_column.serials(unused)
    # The names become the condition of that name, so must not hide another column's.
    if not serials or any(x.header == UNIT and x is not serials for x in found.table.columns):
        return found
    if not reading.keep_names:
        return replace(found, has_serials=True)
    return replace(found, layout=found.layout | {"unit": serials})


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
    data = FileData(records, how, found.warnings + warnings, named, of_modes, left_out, shipments)
    if found.owners and found.values is not None:
        return measurements.of(data, found, found.owners, is_kept)
    if found.owners:
        _check_histories(found, found.owners.codes, is_kept, needs)
        return histories.of(data, found, found.owners, is_kept)
    unit = found.layout.get("unit")
    is_serial = unit and not unit_column.repeats(unit) and not found.settled.get("population")
    if unit and is_serial and found.conditions.get(UNIT, unit) is unit:
        if reading.keep_names:
            return replace(data, units=unit_column.names(unit, source))
        return replace(data, has_unkept_names=True)
    return replace(data, has_unkept_names=found.has_serials)


def _check_histories(found: Interpretation, owners: Index, is_kept: Mask, needs: _Needs) -> None:
    if needs.has_modes:
        raise NoHistoriesError(
            Message(
                "Histories have no failure modes. Leave out the modes, or read the log as lives,"
                " with {api.repairs} {api.as_old} or {api.as_new}."
            )
        )
    is_dropped = (found.records.units > 0) & ~is_kept
    if needs.repairs == "as_new" and np.isin(owners[is_dropped], owners[is_kept]).any():
        raise NoHistoriesError(
            Message(
                "{api.where} leaves out some of a unit's repairs, from which its later lives began."
                " Choose whole units, or read the log as lives, with {api.repairs} {api.as_new}."
            )
        )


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
