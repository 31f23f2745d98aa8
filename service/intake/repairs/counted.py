"""Numbers of repairs: in an exposure, in a period, or at an age."""

from dataclasses import replace

import numpy as np

from schemas.limits import MAX_COUNT
from schemas.messages import Message
from schemas.reading import Role
from service.core.numerics.arrays import Array, Index
from service.intake.assumptions import assumed
from service.intake.columns import clues, outages
from service.intake.errors import Alternative, InvalidReadingError
from service.intake.records import numbers, unit_column
from service.intake.records.all_failed import INSPECTION_WORDS, LIFE_WORDS
from service.intake.records.assembly import Interpretation
from service.intake.repairs import words
from service.intake.repairs.parts import Parts
from service.intake.table.file_table import Column
from service.intake.text.vocabulary import COUNT_WORDS, NUMBER_WORDS, Meaning, word_set

_REPAIRS = word_set("repairs replacements recurrences reparaturen reparations reparaciones")
_EVENTS = _REPAIRS | word_set("failures faults breakdowns removals ausfalle pannes fallos fallas")
_FILLER = COUNT_WORDS | NUMBER_WORDS | words.CUMULATIVE | word_set("of total observed in period")
_EXPOSURE = word_set("exposure exposed total fleet pooled")
_PERIODS = INSPECTION_WORDS | word_set("period phase end month week quarter year")
_SYSTEMS = word_set("systems units machines vehicles engines pumps devices aircraft risk")
_SURVIVORS = Meaning.SURVIVED, Meaning.SURVIVOR_COUNT, Meaning.SURVIVOR_TIME
_TIMES: tuple[Role, ...] = "exposure", "upper", "time"
_ALLOWED = "failures", *_TIMES, "lower", "entry", "count", "unit"


def find(parts: Parts, repairs: str | None) -> bool:
    """Whether the table counts repairs. `repairs` is what the reading or the model says of them."""
    reading, layout = parts.reading, parts.layout
    if "exposure" in parts.told:
        parts.check("failures", "exposure", "entry", "count", "unit")
    elif parts.told - {*_ALLOWED} or any(map(_gives_fates, parts.free)):
        return False
    failures = parts.guess("failures", _counts_repairs)
    if "exposure" in parts.told and not failures:
        message = Message("{api.exposure} needs a number of failures. Name it in {api.failures}.")
        raise InvalidReadingError(message, "columns", "exposure")
    if not (failures and (time := _choose_time(parts))):
        return False
    parts.guess("count", _counts_systems)
    if "lower" not in layout:
        parts.guess("entry", lambda x: x.is_numeric and x.meaning is Meaning.ENTRY)
    if "exposure" in parts.told or repairs == "histories":
        return True
    is_told_otherwise = reading.all_failed or reading.population or reading.inspections
    if not repairs and (is_told_otherwise or parts.told - {"unit"}):
        return False
    if time.header_words & LIFE_WORDS or time.share(lambda x: x[0] in "<>" or x[-1] == "+"):
        return False
    if failures.header_words & _REPAIRS or time.header_words & _EXPOSURE:
        return True
    # Ones and zeros beside names that never repeat are a status.
    is_several = not failures.statuses <= {"0", "1"}
    if unit := layout.get("unit"):
        return bool(repairs) if unit_column.repeats(unit) else is_several and "time" in layout
    return repairs == "as_old" and (is_several or "upper" in layout)


def _gives_fates(column: Column) -> bool:
    if _counts_repairs(column):
        return False
    return column.meaning in _SURVIVORS or clues.may_be_status(column, has_header=True)


def _counts_repairs(column: Column) -> bool:
    subject = column.header_words - _FILLER
    is_counted = column.header_words & COUNT_WORDS and subject <= words.REPAIR | words.FAILURE
    is_named = subject and (subject <= _EVENTS or is_counted)
    is_whole = all(map(str.isdecimal, column.statuses)) and column.is_numeric
    return bool(is_named or column.meaning is Meaning.FAILURE_COUNT) and is_whole


def _counts_systems(column: Column) -> bool:
    is_named = column.header_words & _SYSTEMS and column.meaning is not Meaning.TIME
    return not column.is_text and (bool(is_named) or column.meaning is Meaning.COUNT)


def _choose_time(parts: Parts) -> Column | None:
    def meaning(*meanings: Meaning) -> list[Column]:
        found = [x for x in parts.free if x.meaning in meanings and x.is_numeric]
        return [x for x in found if not (clues.holds_dates(x) or outages.is_length(x))]

    if not parts.layout.keys() & {*_TIMES}:
        starts, ends = meaning(Meaning.LOWER, Meaning.START), meaning(Meaning.UPPER, Meaning.END)
        times = meaning(Meaning.TIME) or ends
        # Beside another time, a column such as "Month" or "Year" only labels the rows.
        times = [x for x in times if not (x.is_numbering or x.header_words <= _PERIODS)] or times
        times = [each for each in times if each.header_words & _EXPOSURE] or times
        if len(starts) == len(ends) == 1:
            parts.layout |= {"lower": starts[0], "upper": ends[0]}
        elif len(times) == 1:
            parts.layout["time"] = times[0]
    return next((parts.layout[each] for each in _TIMES if each in parts.layout), None)


def interpret(parts: Parts) -> Interpretation:
    """A survivor for each span, with its `untimed` repairs; or else the events of a log."""
    parts.check_unit()
    layout, size = parts.layout, len(parts.table.rows)
    time = next(layout[each] for each in _TIMES if each in layout)
    start = layout.get("lower") or layout.get("entry")
    parts.settle_decimal([*filter(None, [time, start])])
    ages, *starts = parts.times([*filter(None, [time, start])])
    is_vague = ~np.isfinite(ages.values) | (ages.marks != 0)
    time.check(is_vague, "gives no plain time. Correct it, or delete the row.")
    if lower := layout.get("lower"):
        is_vague = ~np.isfinite(starts[0].values) & (np.arange(size) > 0)
        lower.check(is_vague, "gives the period no start. Fill it in.")
    age, entry = ages.values, np.nan_to_num(starts[0].values, neginf=0) if starts else 0.0
    owners = unit_column.owners(layout.get("unit"), size)
    # Rows that name no unit may be the periods of one system, or of one fleet for each setting.
    series = (
        owners.codes if "unit" in layout else unit_column.settings([*parts.kept.values()], size)
    )
    repairs, count = _whole(parts, "failures", 0), _whole(parts, "count", 1)
    if layout["failures"].header_words & words.CUMULATIVE:
        repairs = repairs - _previous(repairs, series)
        layout["failures"].check(repairs < 0, "is below the running total before it. Correct one.")
    previous, source = _previous(age, series), np.arange(size)
    doubt = _settle_time(parts, age, previous, repairs) if "time" in layout else None
    warnings = [assumed("/reading/columns", *doubt)] if doubt else []

    if "time" in layout and parts.settled["inspections"] == "none":
        upper, units = np.where(repairs > 0, age, np.inf), np.where(repairs > 0, repairs, count)
        found = parts.with_records(age, upper, entry + 0 * age, units, source)
        owners = owners if "unit" in layout else owners._replace(codes=series)
        return replace(found, owners=owners, warnings=warnings)
    if "time" in layout and parts.settled["inspections"] == "repeated":
        entry = np.maximum(entry, previous)
        time.check(age < entry, "comes before the end of the last period. Put the rows in order.")
    elif "exposure" in layout:
        age = age / np.maximum(count, 1)
        if not start:
            runs = series if _has_periods(parts, time) else owners.codes
            age = unit_column.running_sums(age, runs)
            entry = _previous(age, runs)
        else:
            age = entry + age
    time.check(age < entry, "comes before the row's start. Swap them.")
    is_unwatched = (age == entry) | (count == 0)
    layout["failures"].check(
        is_unwatched & (repairs > 0), "counts failures where no unit ran. Correct the row."
    )
    found = parts.with_records(age, np.inf + age, entry + 0 * age, count * ~is_unwatched, source)
    return replace(found, owners=owners, untimed=repairs, warnings=warnings)


def _settle_time(
    parts: Parts, age: Array, previous: Array, repairs: Array
) -> tuple[str, Alternative] | tuple[str, Alternative, Alternative] | None:
    """Decides what the rows' one time is. Gives what that assumed, and the other readings."""
    layout, table = parts.layout, parts.table
    time, failures, said = layout["time"], layout["failures"], layout["time"].header_words
    if parts.reading.inspections:
        parts.settled["inspections"] = parts.reading.inspections
        return None
    steps, unit = age - previous, layout.get("unit")
    is_rising = (previous > 0).any() and (steps >= 0).all()
    if is_rising and (said & words.CUMULATIVE or not said & _EXPOSURE):
        is_periodic = said & _PERIODS or np.allclose(steps, steps[0]) or "count" in layout
        if is_periodic or (not unit and repairs.max() > 1):
            parts.settled["inspections"] = "repeated"
            return (
                f"Each time under {time} was taken as the end of a period that began at the one"
                f" before, and {failures} as the repairs in that period.",
                Alternative("the repairs were at those ages", {"inspections": "none"}),
                table.choice("each time is an exposure of its own", exposure=time),
            )
        parts.settled["inspections"] = "none"
        return (
            f"The repairs under {failures} were taken to be at their row's age, and a row with none"
            " as the unit's age when last seen.",
            Alternative("they came since the row before", {"inspections": "repeated"}),
        )
    del layout["time"]
    is_each = "count" in layout and not said & _EXPOSURE
    layout["upper" if is_each else "exposure"] = time
    message = (
        f"{time} was taken as the exposure in which the repairs under {failures} fell, at unknown"
        " ages. "
    )
    if "count" in layout:
        share = "each of a row's units ran" if is_each else "a row's units ran between them"
        other = "it is their total" if is_each else "each unit ran that long"
        swap = table.choice(other, **{"exposure" if is_each else "upper": time})
        return message + f"It was taken as the time that {share}.", swap, words.NO_LOG
    if unit and not unit_column.repeats(unit):
        is_plain = failures.header_words & _REPAIRS or said & _EXPOSURE
        return None if is_plain else (message.strip(), words.NO_LOG)
    is_series = unit or _has_periods(parts, time)
    order = "A unit's rows follow each other." if is_series else "Each row is one unit, from new."
    return message + order, words.NO_LOG


def _has_periods(parts: Parts, time: Column) -> bool:
    """Whether a column such as "Phase" or "Month" shows the rows to follow each other."""
    others = (each.header_words for each in parts.table.columns if each is not time)
    return any(said and said <= _PERIODS - {"end"} for said in others)


def _whole(parts: Parts, role: Role, usual: float) -> Array:
    if role not in parts.layout:
        return np.full(len(parts.table.rows), float(usual))
    values, marks, _ = numbers.parse(parts.layout[role], parts.settled["decimal"])
    is_whole = (values == np.floor(values)) & (values <= MAX_COUNT) & (marks == 0)
    parts.layout[role].check(~is_whole, f"should be a whole number from 0 to {MAX_COUNT:,}.")
    return values


def _previous(values: Array, series: Index) -> Array:
    """For each row, the value in the last row of its series above it; or 0."""
    order = np.argsort(series, kind="stable")
    found = np.zeros(len(values))
    found[order[1:]] = values[order[:-1]] * (np.diff(series[order]) == 0)
    return found
