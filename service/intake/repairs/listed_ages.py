"""Logs with no status: a row or a column lists a unit's repairs, and its end stands apart."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import cast

import numpy as np

from schemas.limits import MAX_RECORDS
from schemas.messages import Message, figure
from service.core.numerics.arrays import Array, Index, Mask
from service.intake import limits
from service.intake.assumptions import assumed
from service.intake.columns import clues, legends, outages
from service.intake.errors import AmbiguousFileError, InvalidReadingError
from service.intake.records import spans, unit_column
from service.intake.records.assembly import Interpretation, Owners
from service.intake.repairs import words
from service.intake.repairs.parts import Parts
from service.intake.table.file_table import LONGEST_LABEL, Column
from service.intake.text import cells, dates
from service.intake.text.units import UNITS
from service.intake.text.vocabulary import Fate, Meaning, tokens, word_set

_TIME = word_set("age ages time times date dates mileage odometer tbf") | UNITS.keys()
_FILLER = word_set("at of to between no nr # st nd rd th t r f running") | words.CUMULATIVE
_ORDINALS = word_set("first second third fourth fifth sixth seventh eighth ninth tenth")
_PRESENT = word_set(
    "end ende current present now today final seen censoring censor censored suspension total"
    " observed observation retired"
)
# Between the ages in one cell. The first that splits some cell into numbers is taken for all.
_SEPARATORS = [re.compile(each) for each in (r"\s*[;|]\s*", r",\s+", r"\s+", r"\s*[,/]\s*")]
_LATE_START = "is not at the age 0. Give the age at which observation began a column of its own."
_ALLOWED = "repair_ages", "last_seen", "time", "unit", "entry", "start_date"


def find(parts: Parts, is_asked: bool) -> bool:
    """Whether the table has such a layout, whose parts are then settled.

    Unless a log `is_asked` for, only headers that could mean nothing else count.
    """
    if "systems" in parts.told:
        parts.check("systems")
        parts.layout.pop("unit", None)
        return True
    if parts.told & {"repair_ages", "last_seen"}:
        parts.check(*_ALLOWED)
        _choose_rows(parts, is_asked=True)
        if "repair_ages" not in parts.listed:
            message = Message("No column seems to hold the repairs. Name it in {api.repair_ages}.")
            raise InvalidReadingError(message, "columns")
        return True
    if parts.told - {"unit", "entry", "start_date"}:
        return False
    dated = list(filter(clues.holds_dates, parts.free))
    if len(dated) == 1 and "unit" in parts.layout and _events(parts):
        parts.listed["repair_ages"] = dated
        return True
    if _choose_rows(parts, is_asked):
        return True
    parts.listed.clear()
    return is_asked and not parts.told and _choose_systems(parts)


def _choose_rows(parts: Parts, is_asked: bool) -> bool:
    time = parts.layout.pop("time", None)
    own = parts.listed.get("repair_ages") or ([time] if time else _repair_columns(parts))
    parts.listed["repair_ages"] = own
    is_many = len(own) > 1 or any(map(_separator, own))
    end = parts.guess("last_seen", lambda x: x.header_words & _PRESENT and _may_be_age(x))
    if not end and is_many:
        end = parts.guess("last_seen", lambda x: x.meaning is Meaning.TIME and _may_be_age(x))
    unit = parts.guess("unit", _may_name_units)
    is_repeated = bool(unit and unit_column.repeats(unit))
    if end and not own and (is_repeated or "last_seen" in parts.told):
        timed = [x for x in parts.free if x.meaning is Meaning.TIME and _may_be_age(x)]
        own += timed * (len(timed) == 1)
    if not own:
        del parts.listed["repair_ages"]
        return False
    parts.guess("entry", lambda x: x.meaning in (Meaning.ENTRY, Meaning.START) and _is_number(x))
    if any(map(clues.holds_dates, own)):
        parts.guess("start_date", clues.starts_life)
    says_repair = any(each.header_words & words.REPAIR for each in own)
    says_event = says_repair or any(each.header_words & (words.FAILURE | {"tbf"}) for each in own)
    if any(clues.may_be_status(each, has_header=True) for each in parts.free) and not is_many:
        return False
    if not is_asked and all(each.has_codes or _may_be_length(each) for each in own):
        return False
    if is_many:
        return says_repair or (says_event and bool(end)) or (is_asked and len(own) + says_event > 2)
    if not (end and unit):
        return False
    # A present age is given once for each unit, or is the same in all its rows.
    ends = {pair for pair in zip(unit.cells, end.cells, strict=True) if pair[1]}
    is_present_age = len(ends) == len(dict(ends)) == len(set(unit.cells))
    return is_present_age and (says_repair or (is_repeated and (says_event or is_asked)))


def _repair_columns(parts: Parts) -> list[Column]:
    """Those numbered "Repair 1", "Repair 2" and so on; or else one such as "Age at repair"."""
    numbered, others = [], []
    for column in (each for each in parts.free if each.statuses != {"0", "1"}):
        said = {each for each in column.header_words if not each.isdecimal()} - _ORDINALS
        events = said & (words.REPAIR | words.FAILURE)
        if not said or said - events - _TIME - _FILLER:
            continue
        if said != column.header_words and not (column.is_text or said & {"repairs", "failures"}):
            numbered.append(column)
        elif events and (_separator(column) or (said & _TIME and not _may_be_length(column))):
            others += [column] * (not {"to", "repair"} <= said)
    numbered.sort(key=lambda each: [int(x) for x in tokens(each.header) if x.isdecimal()])
    return numbered if len(numbered) > 1 else others * (len(others) == 1)


def _may_be_length(column: Column) -> bool:
    """Whether the header may say how long a repair took, as "Repair hours" does."""
    said = column.header_words
    is_timed = said & _TIME and not said & {"age", "ages", "date", "dates", "odometer", "mileage"}
    return bool(is_timed) and outages.is_length(column)


def _may_name_units(column: Column) -> bool:
    """Under a header that is not known, such as "Kiln", names stand first."""
    is_first = column.number == 1 and column.is_text and not column.has_gaps
    is_other = unit_column.is_group(column) or clues.names_a_group(column)
    return is_first and not is_other and column.meaning is Meaning.UNKNOWN


def _is_number(column: Column) -> bool:
    return column.is_numeric and not clues.holds_dates(column)


def _may_be_age(column: Column) -> bool:
    is_count = column.header_words & {"repairs", "failures", "cost", "downtime"}
    return not is_count and column.share(cells.is_value) > 0.5 and not column.has_codes


def _choose_systems(parts: Parts) -> bool:
    """Every column of numbers, less one that numbers the failures, rises under a name."""
    columns = [x for x in parts.table.columns if x not in parts.ignored and not _is_label(x)]
    parts.layout.clear()
    parts.listed["systems"] = columns
    return len(columns) > 1 and all(
        each.header
        and (each.meaning in (Meaning.UNKNOWN, Meaning.LABEL) or _is_lettered(columns))
        and not each.has_codes
        and all(x <= y for x, y in pairwise(filter(None, each.values)))
        for each in columns
    )


def _is_lettered(columns: list[Column]) -> bool:
    return all(each.header == chr(ord("A") + place) for place, each in enumerate(columns))


def _is_label(column: Column) -> bool:
    numbers = [each for each in column.cells if not words.is_end(each)]
    return not column.is_numeric or cells.is_numbering(numbers)


def _separator(column: Column) -> re.Pattern[str] | None:
    texts = [each.strip("[]()") for each in column.sample if not cells.is_value(each)]
    for separator in _SEPARATORS:
        split = (separator.split(each) for each in texts)
        if any(len(x) > 1 and all(map(cells.is_value, filter(None, x))) for x in split):
            return separator
    return None


def _one_to_a_cell(column: Column) -> tuple[Column, Index]:
    """The column's ages, and the place of the cell that each comes from."""
    separator = _separator(column)
    found = [
        (age, place)
        for place, text in enumerate(column.cells)
        if not cells.is_open_end(text)
        for age in (separator.split(text.strip("[]()")) if separator else [text])
        if age
    ]
    source = np.array([place for _, place in found], np.intp)
    ages = [age for age, _ in found]
    return Column(column.number, column.header, ages, column.rows[source]), source


def interpret(parts: Parts) -> Interpretation:
    """A failure for each repair, and a survivor for each end, at running ages."""
    parts.check_unit()
    layout, size = parts.layout, len(parts.table.rows)
    for column in (each for each in parts.free if each.meaning is Meaning.COUNT):
        raise AmbiguousFileError(
            f"{column} may count units, but each history is of one. Can it be left out?",
            [parts.table.without("yes", column)],
            advice="If it counts units, give each its own row.",
        )
    (listed,) = parts.listed.values()
    columns, sources = zip(*map(_one_to_a_cell, listed), strict=True)
    source = np.concatenate(sources)
    limits.check(len(source), MAX_RECORDS, "repairs")
    blank = Column(0, "", [""] * size, parts.table.rows + 1)
    ends_column, entry_column = layout.get("last_seen", blank), layout.get("entry", blank)
    (*each_column, ends, entry), is_end, usual_end = _ages(
        parts, [*columns, ends_column, entry_column], [*sources, *[np.arange(size)] * 2]
    )
    ages, is_end = np.concatenate(each_column), is_end[: len(source)] | _end_rows(parts)[source]
    which = np.repeat(np.arange(len(columns)), [len(each) for each in sources])
    if events := _events(parts):
        # A start is no repair. In a diary it is the age 0, and beside ages it would be an entry.
        is_start = _where(events, words.is_start)[source]
        events.check(np.isin(np.arange(size), source[is_start & (ages > 0)]), _LATE_START)
        ages, is_end, source, which = (each[~is_start] for each in (ages, is_end, source, which))
    if "systems" in parts.listed:
        names: list[str | None] = [x.header[:LONGEST_LABEL] or str(x) for x in listed]
        found = parts.with_records(
            ages, np.where(is_end, np.inf, ages), 0 * ages, 1 + 0 * ages, source
        )
        found.owners = Owners(which, names)
        if not parts.told:
            message = "Each column was taken as the running ages of one system at its repairs."
            found.warnings.append(assumed("/reading/columns/systems", message, words.NO_LOG))
        return found

    by_row = unit_column.owners(layout.get("unit"), size)
    order = np.lexsort([which, source, by_row.codes[source]])
    ages, is_end, source, which = ages[order], is_end[order], source[order], which[order]
    owner = by_row.codes[source]
    if any(map(words.holds_gaps, listed)):
        ages = unit_column.running_sums(ages, owner)
    has_end = np.isin(by_row.codes, [*owner[is_end], *by_row.codes[~np.isnan(ends)]])
    ends = np.where(has_end, ends, usual_end)
    (layout.get("last_seen") or listed[0]).check(
        np.isnan(ends) & ~has_end & ~np.isin(by_row.codes, owner),
        Message(
            "leaves its unit with no repair and no age. Give its age when last seen, or one for"
            " all in {api.watched_until}."
        ),
    )
    # A unit's rows may each repeat its end, which belongs with the last of them.
    rows = np.flatnonzero(~np.isnan(ends))[::-1]
    closed = rows[np.unique([by_row.codes[rows], ends[rows]], axis=1, return_index=True)[1]]
    last = np.full(len(by_row.names), np.nan)
    np.fmax.at(last, by_row.codes, ends)
    entry = np.nan_to_num(entry)
    for is_wrong, side, limit in (
        (ages > last[owner], "after it was last seen", last[owner]),
        (ages < entry[source], "before it was first watched", entry[source]),
    ):
        for index in np.flatnonzero(is_wrong):
            raise listed[which[index]].fault(
                source[index],
                f"gives {by_row.called(owner[index])} a repair at the age"
                f" {figure(ages[index], 12)}, {side} at {figure(limit[index], 12)}. All are running"
                " ages of the unit: correct one of them.",
            )
    ends_column.check(ends < entry, "comes before the unit's entry. Correct one of them.")
    lower, places = np.append(ages, ends[closed]), np.append(source, closed)
    is_running = np.append(is_end, np.ones(len(closed), bool))
    found = parts.with_records(
        lower, np.where(is_running, np.inf, lower), entry[places], np.ones(len(lower)), places
    )
    found.owners = Owners(by_row.codes[places], by_row.names)
    for index in np.flatnonzero((np.diff(ages) < 0) & (np.diff(source) == 0))[:1]:
        message = (
            f"The ages in row {blank.rows[source[index]]} do not rise, and were sorted. If they are"
            ' times between repairs, put "between" in their headers.'
        )
        found.warnings.append(assumed("/reading/repairs", message))
    return found


def _ages(
    parts: Parts, columns: list[Column], sources: list[Index]
) -> tuple[list[Array], Mask, Array | float]:
    """Each column's ages; which of all those are marked as ends; and the end of an open row."""
    start, reading = parts.layout.get("start_date"), parts.reading
    until = np.nan if reading.watched_until is None else reading.watched_until
    events = _events(parts) if clues.holds_dates(columns[0]) else None
    if not (start or events):
        parts.settle_decimal(columns)
        parsed = parts.times(columns)
        for column, each in zip(columns, parsed, strict=True):
            is_vague = (each.marks < 0) | np.isinf(each.values)
            column.check(is_vague, "is no exact age. Give the unit's running age.")
        return [x.values for x in parsed], np.concatenate([x.marks > 0 for x in parsed]), until
    start = start or _start_dates(parts, cast(Column, events))
    day_first = spans.order_of([start, *columns], reading.day_first)
    parts.settled |= {"day_first": day_first, "decimal": reading.decimal or "."}
    began = spans.days_of(start, bool(day_first))
    start.check(np.isnan(began), "is not a date. Every unit needs one to start from.")
    ages = []
    for column, source in zip(columns, sources, strict=True):
        ages.append((spans.days_of(column, bool(day_first)) - began[source]).round(9))
        column.check(ages[-1] < 0, "comes before the unit's start. Correct one of them.")
    as_of = dates.of_day(reading.as_of) - began if reading.as_of else until
    return ages, np.zeros(sum(map(len, ages)), bool), as_of


def _events(parts: Parts) -> Column | None:
    """The column of a diary that says which dates are starts, and which are repairs and ends."""
    for column in (each for each in parts.table.columns if each.is_text and each not in parts.used):
        if any(map(words.is_start, column.statuses)) and all(
            words.is_start(x) or words.is_repair(x) or words.is_end(x) for x in set(column.cells)
        ):
            return column
    return None


def _start_dates(parts: Parts, events: Column) -> Column:
    """By row, the date in the one row of its unit that is a start."""
    dated = parts.listed["repair_ages"][0]
    owners = unit_column.owners(parts.layout.get("unit"), len(dated.cells))
    starts = np.flatnonzero(_where(events, words.is_start))
    for index in np.flatnonzero(
        np.bincount(owners.codes[starts], minlength=len(owners.names))[owners.codes] != 1
    ):
        unit = owners.called(owners.codes[index])
        raise events.fault(index, f"is of {unit}, which needs exactly one row for its start.")
    own = starts[np.argsort(owners.codes[starts])][owners.codes]
    return Column(dated.number, dated.header, [dated.cells[x] for x in own], dated.rows[own])


def _where(column: Column, test: Callable[[str], bool]) -> Mask:
    passing = set(filter(test, set(column.cells)))
    return np.array([each in passing for each in column.cells])


def _end_rows(parts: Parts) -> Mask:
    """The rows whose label, or whose status, says that they hold no repairs."""
    is_end = np.zeros(len(parts.table.rows), bool)
    own = parts.listed.get("repair_ages", [])
    # Beside a whole history, a status is the unit's, and says nothing of any one age.
    is_one = len(own) == 1 and not _separator(own[0])
    others, events = [x for x in parts.table.columns if x not in parts.used], _events(parts)
    for column in others if is_one or "systems" in parts.listed else ():
        if column.number == 1 or clues.may_be_status(column, has_header=True) or column is events:
            fates = legends.plain_part(column, parts.table)
            is_end |= _where(column, words.is_end)
            is_end |= [fates.get(each) is Fate.SURVIVED for each in column.cells]
    return is_end
