"""Read a file's lifetimes with the steps of its schedule, or of the reading."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from schemas.analysis import AnalysisWarning
from schemas.files import SkippedRow
from schemas.messages import Message
from schemas.reading import Reading
from service.intake.assumptions import assumed
from service.intake.errors import (
    InvalidFileError,
    InvalidReadingError,
)
from service.intake.formats.workbook import Worksheet
from service.intake.found import FileData
from service.intake.steps.finding import find_schedules
from service.intake.steps.headers import TIMINGS, part_of
from service.intake.steps.records import ReadLives, with_steps
from service.intake.steps.schedule import NO_STEPS, Schedule
from service.intake.table import sheets
from service.intake.text import cells
from service.intake.text.vocabulary import tokens


def read_with_steps(
    book: Sequence[Worksheet], reading: Reading, needed: Sequence[str], read_lives: ReadLives
) -> FileData:
    """The lifetimes, with the reading's steps or else those of the file's schedule, if any."""
    schedules, with_lives = find_schedules(book, reading)
    # A sheet that only may be a schedule could as well be data, so it can still be chosen.
    apart = [x for x in schedules if x.is_plain or x.sheet in with_lives or reading.steps]
    grid = sheets.choose([_without(each, apart) for each in book], reading.sheet)
    name = grid.how.get("sheet", "")
    own = [each for each in apart if each.sheet == name]
    others = [x for x in schedules if x.sheet not in {name, *with_lives}]
    candidates = own or [each for each in others if each.is_plain]
    if reading.steps is None and candidates:
        if len(candidates) > 1:
            raise InvalidFileError(
                f"There are schedules of steps in {candidates[0]} and in {candidates[1]}. Make"
                ' them one table, and give it and the data a column "Profile".'
            )
        found = with_steps(grid, candidates[0].settled(reading), needed, read_lives)
        candidates[0].check_unit(found.how.reading)
    elif reading.steps:
        found = with_steps(grid, reading, needed, read_lives)
    elif reading.steps_by is not None:
        message = Message("{api.steps_by} chooses among patterns, so it needs {api.steps}.")
        raise InvalidReadingError(message, "steps_by")
    else:
        found = read_lives(grid, reading, needed)
        found.how.reading.steps = reading.steps
        if reading.steps is None:
            found.warnings.extend(_doubts(found, others, reading))
    for each in own:
        _list_as_skipped(found, each)
    return found


def _doubts(found: FileData, unused: list[Schedule], given: Reading) -> Iterator[AnalysisWarning]:
    """For a file that was read without steps, though it may have some."""
    for each in unused:
        message = f"The table in {each} was not used. It may be a schedule of step stress."
        yield assumed("/reading/steps", message, *each.answers(given))
    headers = [x.header for x in found.how.ignored_columns if x.header not in (given.ignore or ())]
    timed = [each for each in headers if part_of(each) in TIMINGS]
    if timed and any({"step", "until"} & {*tokens(each)} for each in headers):
        message = Message(
            "The column {name} was not used, and may be of a schedule of step stress. If so, put"
            " the schedule below the lifetimes, after a blank row; or give {api.steps}.",
            name=cells.quoted(timed[:1]),
        )
        yield assumed("/reading/steps", message, NO_STEPS)


def _without(sheet: Worksheet, schedules: list[Schedule]) -> Worksheet:
    """The schedules' rows are left blank, so that the others keep their numbers."""
    spans = [each.span for each in schedules if each.sheet == sheet.name]
    if not spans:
        return sheet
    columns = [[*each] for each in sheet.grid.columns]
    for column in columns:
        for span in spans:
            column[span.start : span.stop] = [""] * len(span)
    while columns and not any(columns[-1]):
        columns.pop()
    return sheet._replace(grid=replace(sheet.grid, columns=columns))


def _list_as_skipped(found: FileData, schedule: Schedule) -> None:
    how, listed = found.how, {each.row: each for each in found.how.skipped_rows}
    for index in schedule.span:
        if row := schedule.table.grid.row(index):
            how.skipped_row_count += index + 1 not in listed
            text = cells.shown(", ".join(filter(None, row)))
            listed[index + 1] = SkippedRow(row=index + 1, reason="the schedule", text=text)
    how.skipped_rows = [listed[each] for each in sorted(listed)]
