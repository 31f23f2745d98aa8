"""Give a reading's steps to the records, and hold the file's own columns against them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from schemas.messages import Message
from schemas.reading import Reading, ScheduleStep
from service.core.model.observations import MISSING, Labels, Step, Value, level_name
from service.core.numerics.arrays import Index
from service.intake.assumptions import assumed
from service.intake.columns import conditions
from service.intake.errors import (
    Alternative,
    AmbiguousFileError,
    InvalidFileError,
    InvalidReadingError,
)
from service.intake.formats.grid import CellGrid
from service.intake.found import FileData
from service.intake.steps.headers import part_of
from service.intake.table.file_table import Column, FileTable
from service.intake.text import cells
from service.intake.text.vocabulary import folded

# Reads a grid's lifetimes under a reading, with the conditions that the model needs.
ReadLives = Callable[[CellGrid, Reading, Sequence[str]], FileData]


def with_steps(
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
    named = [each for each in fitting if part_of(each.header) == "pattern"]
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
        if each not in taken and (folded(each.header) in names or part_of(each.header) == "step")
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
