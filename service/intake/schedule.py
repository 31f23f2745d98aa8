"""Step stress: find the schedule in a file's second table, and give its steps to the records."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np
from pydantic import ValidationError

from schemas.analysis import AnalysisWarning
from schemas.faults import faults_of
from schemas.files import SkippedRow
from schemas.messages import Message
from schemas.reading import Decimal, Reading, ScheduleStep
from service.core.model.observations import MISSING, Labels, Step, Value, level_name
from service.core.numerics.arrays import Array, Index
from service.intake import limits
from service.intake.assumptions import assumed
from service.intake.columns import conditions
from service.intake.errors import (
    Alternative,
    AmbiguousFileError,
    FileError,
    InvalidFileError,
    InvalidReadingError,
)
from service.intake.formats import delimited
from service.intake.formats.delimiters import CHARACTERS
from service.intake.formats.grid import CellGrid
from service.intake.formats.workbook import Worksheet
from service.intake.found import FileData
from service.intake.records import numbers
from service.intake.table import sheets
from service.intake.table.file_table import Column, Content, FileTable
from service.intake.table.header import Header, is_unit_row
from service.intake.text import cells
from service.intake.text.units import UNITS
from service.intake.text.vocabulary import Meaning, folded, meaning_of, tokens, unit_of, word_set

# Reads a grid's lifetimes under a reading, with the conditions that the model needs.
ReadLives = Callable[[CellGrid, Reading, Sequence[str]], FileData]

_TIME_WORDS = word_set("time times age t zeit") | set(UNITS)
_STEP_WORDS = word_set("step steps stage phase segment stufe")
_FILLERS = word_set("of at in on the test no nr number name id final last failure")
# The parts that a schedule's columns play, by their headers' words. Any other is a condition.
_PARTS = {
    "until": word_set("until till to end ends ending stop cumulative total elapsed bis ende"),
    "from": word_set("from start starts starting begin begins von ab beginn"),
    "duration": word_set("duration length hold holding dwell dauer"),
    "pattern": word_set("profile pattern group schedule program programme sequence profil gruppe"),
    "note": word_set("note notes comment comments remark remarks description"),
}
_TIMINGS = {
    "until": "the ages at which the steps end",
    "from": "the ages at which the steps begin",
    "duration": "the steps' lengths",
}
_TITLE = re.compile(r"\b(steps|schedules?|profiles?|patterns?|stufen)\b", re.IGNORECASE)
_OUTCOME = re.compile(r"\b(fail\w*|status|censor\w*|surviv\w*|suspen\w*|count|qty|quantity)\b")
_NO_STEPS = Alternative("there are no steps", {"steps": []})
_MEND_ORDER = 'Correct it, or name each pattern of steps under "Profile".'
_BLANK_LINE = re.compile(r"\n\s*\n")
_TOP_CHARACTERS = 500  # of a block of text, which hold its title and its header
_MOST_ROWS = 1000  # of a schedule
_MOST_GAPS = 500  # blank rows that are looked behind, at each end of a sheet
_FIRST_ROWS = 12  # of a table, which show what kind it is
_ROUNDING = 1e-9  # relative, in a sum of durations


def read(
    book: Sequence[Worksheet], reading: Reading, needed: Sequence[str], read_lives: ReadLives
) -> FileData:
    """The lifetimes, with the reading's steps or else those of the file's schedule, if any."""
    schedules, with_lives = _schedules(book, reading)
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
        found = _with_steps(grid, candidates[0].settled(reading), needed, read_lives)
        candidates[0].check_unit(found.how.reading)
    elif reading.steps:
        found = _with_steps(grid, reading, needed, read_lives)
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


def grid_of(text: str, reading: Reading) -> CellGrid:
    """Where the lifetimes are one column, only the schedule's header shows the delimiter."""
    grid = delimited.read(text, reading)
    if reading.delimiter or grid.how["delimiter"] in CHARACTERS:
        return grid
    blocks = _BLANK_LINE.split(text, _MOST_GAPS)
    tops = [x for each in blocks[1:] + blocks[:1] for x in each[:_TOP_CHARACTERS].split("\n")[:3]]
    for delimiter, mark in CHARACTERS.items() if len(blocks) > 1 else ():
        if any(_is_header(each.split(mark)) for each in tops):
            with suppress(FileError):
                other = delimited.read(text, reading.model_copy(update={"delimiter": delimiter}))
                if _schedules([Worksheet("", True, other)], Reading())[0]:
                    return other
    return grid


def _is_header(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and any(_part(each) in ("time", *_TIMINGS) for each in row)


def _doubts(
    found: FileData, unused: list["_Schedule"], given: Reading
) -> Iterator[AnalysisWarning]:
    """For a file that was read without steps, though it may have some."""
    for each in unused:
        message = f"The table in {each} was not used. It may be a schedule of step stress."
        yield assumed("/reading/steps", message, *each.answers(given))
    headers = [x.header for x in found.how.ignored_columns if x.header not in (given.ignore or ())]
    timed = [each for each in headers if _part(each) in _TIMINGS]
    if timed and any({"step", "until"} & {*tokens(each)} for each in headers):
        message = Message(
            "The column {name} was not used, and may be of a schedule of step stress. If so, put"
            " the schedule below the lifetimes, after a blank row; or give {api.steps}.",
            name=cells.quoted(timed[:1]),
        )
        yield assumed("/reading/steps", message, _NO_STEPS)


def _part(header: str) -> str:
    words = set(tokens(header))
    rest = words - _TIME_WORDS - _STEP_WORDS - _FILLERS
    if rest == {"stress"}:
        return "step" if tokens(header)[-1] in _STEP_WORDS else "condition"
    if rest := rest - {"stress"}:
        return next((part for part, own in _PARTS.items() if rest <= own), "condition")
    if words & _TIME_WORDS:
        # Alone, a letter such as T or S is more likely a temperature or a stress.
        return "time" if len(header.partition("(")[0].strip()) > 1 else "condition"
    return "step" if words & _STEP_WORDS else "note"


@dataclass
class _Schedule:
    sheet: str
    table: FileTable
    # Its rows in the grid, with its titles and notes.
    span: range
    is_titled: bool

    def __str__(self) -> str:
        rows = f"rows {self.table.header.row} to {self.table.rows[-1] + 1}"
        return rows + f" of the sheet {cells.quoted([self.sheet])}" * bool(self.sheet)

    def columns(self, *parts: str) -> list[Column]:
        return [x for x in self.table.columns if any(x.cells) and _part(x.header) in parts]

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
        if len(ways) > 1 or not (self.is_plain and self.columns("step", *_TIMINGS)):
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
                Alternative(_TIMINGS[timing], {"steps": [each.model_dump() for each in steps]})
                for timing, steps in ways.items()
            ),
            _NO_STEPS,
        ]

    def _ways(self, reading: Reading) -> dict[str, list[ScheduleStep]]:
        """The steps under each meaning that the times can have."""
        timed = self.columns(*_TIMINGS) or self.columns("time")
        stresses = self.columns("condition")
        decimal = numbers.decimal_mark(self.table, reading, timed + stresses, None).mark
        values = {each.header: self._values(each, decimal) for each in stresses}
        for column in self.columns("step"):
            for places in self.patterns.values():
                for place in places[1:][np.diff(np.array(column.values, float)[places]) <= 0]:
                    raise column.fault(place, f"is out of order. {_MEND_ORDER}")
        ways, faults = {}, []
        for timing in [_part(timed[0].header)] if self.columns(*_TIMINGS) else _TIMINGS:
            try:
                ends = self._ends(timed[0], timing, decimal)
                for other in timed[1:]:
                    again = self._ends(other, _part(other.header), decimal)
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
        if column.header_words & (_PARTS["from"] | _PARTS["until"] | {"ramp", "rate"}):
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
            for each in self.columns("time", *_TIMINGS)
            for text in each.cells
        }
        if len(units := sorted((of_lives | of_steps) - {""})) > 1:
            raise InvalidFileError(
                f"The lifetimes and the schedule in {self} are in {' and '.join(units)}. Convert"
                " them to one unit of time."
            )


def _schedules(book: Sequence[Worksheet], reading: Reading) -> tuple[list[_Schedule], set[str]]:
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


def _schedule(sheet: Worksheet, span: range) -> _Schedule | None:
    if len(span) > _MOST_ROWS:
        return None
    grid = sheet.grid
    filled = {index: row for index in span if (row := grid.row(index))}
    valued = [index for index, row in filled.items() if _has_value(row)]
    above = [index for index in filled if index < valued[0]]
    tops = [index for index in above if _is_header(filled[index])]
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
    found = _Schedule(sheet.name, table, span, is_titled)
    return found if found.columns("time", *_TIMINGS) and found.is_possible else None


def _without(sheet: Worksheet, schedules: list[_Schedule]) -> Worksheet:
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


def _list_as_skipped(found: FileData, schedule: _Schedule) -> None:
    how, listed = found.how, {each.row: each for each in found.how.skipped_rows}
    for index in schedule.span:
        if row := schedule.table.grid.row(index):
            how.skipped_row_count += index + 1 not in listed
            text = cells.shown(", ".join(filter(None, row)))
            listed[index + 1] = SkippedRow(row=index + 1, reason="the schedule", text=text)
    how.skipped_rows = [listed[each] for each in sorted(listed)]


def _with_steps(
    grid: CellGrid, reading: Reading, needed: Sequence[str], read_lives: ReadLives
) -> FileData:
    # As with a header, the model may spell a condition in another case.
    spelled = {folded(each): each for each in needed}
    steps = [
        x.model_copy(
            update={"conditions": {spelled.get(folded(k), k): v for k, v in x.conditions.items()}}
        )
        for x in reading.steps or ()
    ]
    patterns: dict[str, list[ScheduleStep]] = {}
    for step in steps:
        patterns.setdefault(step.pattern_name, []).append(step)
    stepped = [*steps[0].conditions]
    needed = [each for each in needed if each not in stepped]

    # The columns that choose a pattern or restate it are read as conditions, to take no other part.
    table = FileTable.of(grid, reading, needed)
    chooser = _chooser(table, reading, [*patterns])
    restating = _restating(table, reading, stepped)
    asked = conditions.columns(table, reading, needed)
    names = {column: name for name, column in asked.items()}
    added = [each for each in [chooser, *restating] if each and each not in names]
    names |= {each: conditions.name_of(table, each) for each in added}
    listed = [*(reading.columns.conditions or ()), *map(table.name_of, added)]
    columns = reading.columns.model_copy(update={"conditions": listed})
    found = read_lives(grid, reading.model_copy(update={"columns": columns}), needed)
    if found.log or found.measurements:
        raise InvalidFileError(
            "Steps are for lifetimes, but the file holds repairs or measurements. Leave them out."
        )

    own = [*patterns.values()]
    pattern_of = np.zeros(found.records.shape[1], np.intp)
    if chooser:
        pattern_of = _chosen(found.conditions[names[chooser]], chooser, [*patterns])
    for column, name in restating.items():
        _check_restated(found, column, found.conditions[names[column]], name, own, pattern_of)
    _warn_past_the_end(found, own, pattern_of)

    dropped = [names[each] for each in [*added, *(x for x in restating if restating[x])]]
    kept = {name: each for name, each in found.conditions.items() if name not in dropped}
    used = found.how.reading
    used.steps, used.steps_by = steps, table.name_of(chooser) if chooser else None
    used.columns.conditions = [table.name_of(y) for x, y in asked.items() if x in kept] or None
    for name in stepped:
        last = Labels.of(each[-1].conditions[name] for each in own)
        kept[name] = conditions.picked(last, pattern_of)
    # Patterns that no record follows are left out, and those of one step are the empty pattern.
    earlier: list[list[Step]] = [[]]
    places = np.zeros(len(own), np.intp)
    for index in np.unique(pattern_of).tolist():
        if pattern := [Step(each.until, each.conditions) for each in own[index][:-1] if each.until]:
            places[index] = len(earlier)
            earlier.append(pattern)
    found = replace(
        found,
        conditions=kept,
        left_out={x: y for x, y in found.left_out.items() if folded(x) not in map(folded, stepped)},
    )
    if len(earlier) == 1:
        return found
    return replace(found, patterns=earlier, pattern_of=places[pattern_of])


def _chooser(table: FileTable, reading: Reading, patterns: list[str]) -> Column | None:
    """The column that names each row's pattern."""
    if reading.steps_by is not None:
        if patterns == [""]:
            message = Message("{api.steps_by} needs a {api.pattern} in each of the {api.steps}.")
            raise InvalidReadingError(message, "steps_by")
        return table.column(reading.steps_by, "steps_by")
    if patterns == [""]:
        return None
    known = {*map(_key, patterns)}
    fitting = [x for x in table.columns if any(_key(each) in known for each in x.sample)]
    named = [each for each in fitting if _part(each.header) == "pattern"]
    if len(named) == 1:
        return named[0]
    if not fitting and len(patterns) == 1:
        return None
    if not fitting:
        raise InvalidFileError(
            f"The steps have the patterns {cells.quoted(patterns[:8])}, but no column says which"
            ' each unit followed. Add one, headed "Profile".'
        )
    raise AmbiguousFileError(
        "Which column names the pattern of steps that each unit followed?",
        [Alternative(str(each), {"steps_by": table.name_of(each)}) for each in fitting[:12]],
    )


def _key(pattern: Value) -> str:
    number = conditions.number_of(level_name(pattern), ".")
    return folded(level_name(pattern if number is None else number))


def _chosen(labels: Labels, column: Column, patterns: list[str]) -> Index:
    places = {_key(name): place for place, name in enumerate(patterns)}
    if len(places) < len(patterns):
        raise InvalidFileError(f"Two of the patterns {cells.quoted(patterns[:8])} have one name.")
    chosen: Index = np.array([*(places.get(_key(x), MISSING) for x in labels.values), MISSING])
    for code in labels.codes[chosen[labels.codes] == MISSING]:
        text = "" if code == MISSING else _key(labels.values[code])
        raise column.fault(
            next((i for i, each in enumerate(column.cells) if _key(each) == text), 0),
            f"is no pattern of steps. The patterns are {cells.quoted(patterns[:8])}.",
        )
    return chosen[labels.codes]


def _restating(table: FileTable, reading: Reading, stepped: list[str]) -> dict[Column, str]:
    """The columns that give a unit's last step: by a condition's name, or "" for by its number."""
    names = {folded(each): each for each in stepped}
    told = [x for role, x in reading.columns if role != "conditions" and isinstance(x, str | int)]
    taken = [x for name in [*told, *(reading.ignore or ())] for x in table.matching(name)]
    return {
        each: names.get(folded(each.header), "")
        for each in table.columns
        if each not in taken and (folded(each.header) in names or _part(each.header) == "step")
    }


def _check_restated(
    found: FileData,
    column: Column,
    labels: Labels,
    name: str,
    patterns: list[list[ScheduleStep]],
    pattern_of: Index,
) -> None:
    """This catches times that were counted from the start of each step, or in another unit."""
    lower, upper = found.records[0], np.where(np.isinf(found.records[1]), *found.records[:2])
    for low, high, code, pattern in zip(lower, upper, labels.codes, pattern_of, strict=True):
        if code == MISSING or (not name and isinstance(labels.values[code], str)):
            continue
        steps = patterns[pattern]
        ages = [0, *(each.until or np.inf for each in steps[:-1]), np.inf]
        if labels.values[code] not in (
            step.conditions.get(name, number + 1)
            for number, step in enumerate(steps)
            if ages[number] <= high and low <= ages[number + 1]
        ):
            raise InvalidFileError(
                f"A unit with the time {high:g} has {level_name(labels.values[code])} under"
                f" {column}, which the steps contradict. "
                + Message(
                    "Count each time from the start of the test, in the unit of the steps; or put"
                    " the column in {api.ignore}."
                ),
                column=column.number,
            )


def _warn_past_the_end(
    found: FileData, patterns: list[list[ScheduleStep]], pattern_of: Index
) -> None:
    ends = np.array([each[-1].until or np.inf for each in patterns])[pattern_of]
    if (is_late := found.records[0] > ends).any():
        message = (
            f"A unit ran to {found.records[0, is_late][0]:g}, but its last step ends at"
            f" {ends[is_late][0]:g}. That step was taken to go on. Check that the steps are all"
            " there, and in the lifetimes' unit of time."
        )
        found.warnings.append(assumed("/reading/steps", message))
