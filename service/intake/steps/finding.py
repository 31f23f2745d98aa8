"""Find the schedules among a file's tables."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile

import numpy as np

from schemas.reading import Reading
from service.intake import limits
from service.intake.errors import (
    FileError,
)
from service.intake.formats import delimited
from service.intake.formats.delimiters import CHARACTERS
from service.intake.formats.grid import CellGrid
from service.intake.formats.workbook import Worksheet
from service.intake.steps.headers import TIMINGS, is_header
from service.intake.steps.schedule import Schedule
from service.intake.table import sheets
from service.intake.table.file_table import FileTable
from service.intake.table.header import Header, is_unit_row
from service.intake.text import cells
from service.intake.text.units import UNITS
from service.intake.text.vocabulary import Meaning, folded, meaning_of

_TITLE = re.compile(r"\b(steps|schedules?|profiles?|patterns?|stufen)\b", re.IGNORECASE)
_BLANK_LINE = re.compile(r"\n\s*\n")
_TOP_CHARACTERS = 500  # of a block of text, which hold its title and its header
_MOST_ROWS = 1000  # of a schedule
_MOST_GAPS = 500  # blank rows that are looked behind, at each end of a sheet
_FIRST_ROWS = 12  # of a table, which show what kind it is


def grid_of(text: str, reading: Reading) -> CellGrid:
    """Where the lifetimes are one column, only the schedule's header shows the delimiter."""
    grid = delimited.read(text, reading)
    if reading.delimiter or grid.how["delimiter"] in CHARACTERS:
        return grid
    blocks = _BLANK_LINE.split(text, _MOST_GAPS)
    tops = [x for each in blocks[1:] + blocks[:1] for x in each[:_TOP_CHARACTERS].split("\n")[:3]]
    for delimiter, mark in CHARACTERS.items() if len(blocks) > 1 else ():
        if any(is_header(each.split(mark)) for each in tops):
            with suppress(FileError):
                other = delimited.read(text, reading.model_copy(update={"delimiter": delimiter}))
                if find_schedules([Worksheet("", True, other)], Reading())[0]:
                    return other
    return grid


def find_schedules(book: Sequence[Worksheet], reading: Reading) -> tuple[list[Schedule], set[str]]:
    """The tables that may be schedules; and the sheets that hold others, which may be lifetimes."""
    tables = [(x, span) for x in book if x.is_visible for span in _spans(x.grid)]
    if len(tables) < 2:
        return [], set()
    told = {each - 1 for each in (reading.header_row, reading.first_row, reading.last_row) if each}
    chosen = sheets.choose([*book], reading.sheet) if reading.sheet or len(book) == 1 else None
    found, with_lives, headers = [], set(), list[list[str]]()
    for sheet, span in tables:
        rows = _first_rows(sheet.grid, span)
        headers += takewhile(lambda row: not _has_value(row), rows)
        is_alone = sum(each is sheet for each, _ in tables) == 1
        is_told = sheet.grid is chosen and (is_alone or any(each in span for each in told))
        if not is_told and (schedule := _schedule(sheet, span)):
            found.append(schedule)
        elif _may_be_lives(rows):
            with_lives.add(sheet.name)
    # Tables under the same headers are parts of the data, unless all are called schedules.
    for each in (x for x in found if x.is_plain):
        headers.remove(each.headers)
    found = [
        each
        for each in found
        if headers.count(each.headers) == (not each.is_plain)
        and (each.is_plain or each.sheet not in with_lives or each.columns("until", "from"))
    ]
    plain = [each for each in found if each.is_plain]
    has_lives = with_lives or 0 < len(plain) < len(tables) == len(found)
    return (plain or found) if has_lives else [], with_lives


def _has_value(row: list[str]) -> bool:
    return any(map(cells.is_value, row))


def _first_rows(grid: CellGrid, span: range) -> list[list[str]]:
    return [row for row in map(grid.row, span[:_FIRST_ROWS]) if row]


def _may_be_lives(rows: list[list[str]]) -> bool:
    """False for settings, which are a label and a figure to a row."""
    filled = [[each for each in row if each] for row in rows]
    names = [x for row in filled if not _has_value(row) for x in row if folded(x) != "value"]
    return any(meaning_of(each) is Meaning.TIME for each in names if len(each) < 30) or any(
        cells.is_value(row[0]) or (len(row) > 2 and _has_value(row)) for row in filled
    )


def _spans(grid: CellGrid) -> Iterator[range]:
    """The rows of each table. One begins with a title or a header, after a blank row."""
    blanks: Sequence[int] = range(grid.height)
    for column in grid.columns[: limits.MAX_COLUMNS]:
        blanks = [each for each in blanks if not column[each]] if "" in column else []
        if not blanks:
            break
    start = 0
    for blank in sorted({*blanks[:_MOST_GAPS], *blanks[-_MOST_GAPS:]} - {grid.height - 1}):
        row = grid.row(blank + 1)
        is_heading = row and not _has_value(row)
        if is_heading and any(map(_has_value, _first_rows(grid, range(start, blank)))):
            yield range(start, blank)
            start = blank + 1
    if any(map(_has_value, _first_rows(grid, range(start, grid.height)))):
        yield range(start, grid.height)


def _schedule(sheet: Worksheet, span: range) -> Schedule | None:
    if len(span) > _MOST_ROWS:
        return None
    grid = sheet.grid
    filled = {index: row for index in span if (row := grid.row(index))}
    valued = [index for index, row in filled.items() if _has_value(row)]
    above = [index for index in filled if index < valued[0]]
    tops = [index for index in above if is_header(filled[index])]
    if not tops:
        return None
    names = [" ".join(each.split()) for each in filled[tops[0]]]
    if above[-1] > tops[0] and is_unit_row(filled[above[-1]]):
        for place, unit in enumerate(filled[above[-1]][: len(names)]):
            names[place] += f" ({unit.strip('()[]')})" * (unit.strip("()[]").casefold() in UNITS)
    rows = [x for x in filled if valued[0] <= x <= valued[-1] and filled[x] != filled[tops[0]]]
    kept = [[column[each] for each in rows] for column in grid.columns[: len(names)]]
    table = FileTable.of_columns(grid, Header(tops[0] + 1, names), kept, np.array(rows), {})
    titles = [sheet.name, *(" ".join(filled[each]) for each in above if each < tops[0])]
    is_titled = any(_TITLE.search(each.replace("_", " ")) for each in titles)
    found = Schedule(sheet.name, table, span, is_titled)
    return found if found.columns("time", *TIMINGS) and found.is_possible else None
