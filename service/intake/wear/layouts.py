"""Whether a table holds measurements, and in which columns.

They come one to a row; or with a column for each unit, beside the times; or with a row for each
unit, under headers that are the times.
"""

import re
from contextlib import suppress
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from schemas.messages import Message
from schemas.reading import Reading
from service.core.model.observations import MISSING, Labels
from service.core.numerics.arrays import Array, Index
from service.intake.columns import clues
from service.intake.columns.roles import MOST_CHOICES
from service.intake.errors import Alternative, AmbiguousFileError, InvalidReadingError
from service.intake.formats.grid import CellGrid
from service.intake.records import all_failed, unit_column
from service.intake.table.file_table import Column, Content, FileTable
from service.intake.text import cells
from service.intake.text.units import UNITS
from service.intake.text.vocabulary import Meaning, meaning_of, tokens, word_set

LIFETIMES = Alternative("every unit failed at its time", {"all_failed": True})

_WEAR_WORDS = word_set(
    "value values measurement measurements measured reading readings wear degradation drift loss"
    " increase decrease change crack length depth thickness strength resistance capacity output"
    " lumen lumens luminosity brightness flux leakage messwert wert verschleiss valeur mesure"
    " usure valor medida desgaste"
)
_UNIT_WORDS = word_set("specimen sample part coupon cell probe")
_OWN_PARTS = {"time", "unit", "value", "values", "conditions"}
# The fields of a reading that only lifetimes have.
_OF_LIFETIMES = (
    *("failure_values", "censored_values", "as_of", "as_list", "returns", "inspections"),
    *("watched_until", "population", "all_failed"),
)
_NO_FATE = Meaning.UNKNOWN, Meaning.LABEL, Meaning.NUMBER, Meaning.TIME
_TIME_IN_HEADER = re.compile(r"(\D*?)(\d(?:[\d.,]*\d)?(?:[eE][+-]?\d+)?)(\D*)")
# The correlation of values with their times, within units, that shows a path.
_LEAST_TREND = 0.7
_LEAST_TIMES = 3
_SEARCHED_ROWS = 20


class Evidence(IntEnum):
    # The table is read as lifetimes, unless the model is of degradation.
    WEAK = auto()
    # It is read as measurements, and a warning says so.
    LIKELY = auto()
    STRONG = auto()


class WearLayout(NamedTuple):
    # None if the values' headers are the times.
    time: Column | None
    unit: Column | None
    values: list[Column]
    is_long: bool
    evidence: Evidence

    def as_answer(self, table: FileTable) -> Alternative:
        names = [*map(table.name_of, self.values)]
        columns: dict[str, object] = {"value": names[0]} if self.is_long else {"values": names}
        columns |= {"time": table.name_of(self.time)} if self.time else {}
        subject = f"{self.values[0]} holds" if self.is_long else "the columns hold"
        return Alternative(f"{subject} measurements of wear", {"columns": columns})


def is_told(reading: Reading) -> bool:
    return bool(reading.columns.value or reading.columns.values)


def find(table: FileTable, reading: Reading, kept: list[Column]) -> WearLayout | None:
    """`kept` are the columns that are conditions, or that choose the rows."""
    given = reading.columns
    others = sorted(given.model_dump().keys() - _OWN_PARTS)
    others += [each for each in _OF_LIFETIMES if getattr(reading, each) not in (None, False)]
    others += ["repairs"] * (reading.repairs not in (None, "none"))
    if others and is_told(reading):
        message = Message("Measurements cannot go with {x}. Leave one out.", x=", ".join(others))
        raise InvalidReadingError(message, "columns")
    if others or table.is_list or not (table.header.row or is_told(reading)):
        return None
    time, unit, value = (
        table.column(name, "columns", role) if (name := getattr(given, role)) else None
        for role in ("time", "unit", "value")
    )
    values = [table.column(each, "columns", "values") for each in given.values or ()]
    used = [*filter(None, [time, unit, value]), *values]
    if is_told(reading) and (len({*used}) < len(used) or {time, value, *values} & {*kept}):
        raise InvalidReadingError("A column can play only one part.", "columns")
    taken = {*used, *(table.column(each, "ignore") for each in reading.ignore or ())}
    open_columns = [x for x in table.columns if x not in taken and x.sample]
    free = [each for each in open_columns if each not in kept]
    if value or values:
        return _as_told(table, time, unit, value, values, free, open_columns)
    if any(map(_gives_fates, free)):
        return None
    times = [time] if time else _times(free)
    if not times:
        return _by_headers(unit or _named_unit(open_columns, may_be_single=True), free)
    time = times[0]
    figures = [each for each in free if each is not time and _may_be_measured(each)]
    if len(times) > 1 or not figures or time.header_words & all_failed.LIFE_WORDS:
        return None
    ages = _rough(time)
    if np.isnan(ages).mean() > 0.5 or time.share(lambda x: x[0] in "<>" or x[-1] == "+"):
        return None
    unit = unit or _unit([each for each in open_columns if each is not time], ages)
    figures = [each for each in figures if each is not unit]
    if not unit and (wide := _by_columns(time, ages, figures)):
        return wide
    return _by_rows(table, time, ages, unit, figures)


def row_of_numbered_headers(grid: CellGrid) -> int | None:
    """A row such as "Unit, 0, 250, 500" or "Hours, 101, 102, 103", which looks like data."""
    for index in range(min(grid.height, _SEARCHED_ROWS)):
        row = grid.row(index)
        numbers = [*filter(cells.any_number, row)]
        if len(numbers) >= _LEAST_TIMES:
            is_headed = meaning_of(row[0]) in (Meaning.TIME, Meaning.LABEL) or unit_column.is_named(
                Column(1, row[0], numbers, np.arange(len(numbers)))
            )
            is_word = not any(map(str.isdigit, row[0]))
            return index + 1 if is_headed and is_word and row[-len(numbers) :] == numbers else None
    return None


def time_in(header: str) -> str | None:
    """The number in a header such as "250", "250 h" or "t=250"."""
    found = _TIME_IN_HEADER.fullmatch(header)
    is_time = found and {*tokens(f"{found[1]} {found[3]}")} <= {*UNITS, "t", "time", "at"}
    return found[2] if found and is_time and "-" not in found[1] else None


def _as_told(
    table: FileTable,
    time: Column | None,
    unit: Column | None,
    value: Column | None,
    values: list[Column],
    free: list[Column],
    open_columns: list[Column],
) -> WearLayout:
    times = [time] if time else _times(free)
    if value and values:
        message = Message("Give either {api.value} or {api.values}, and not both.")
        raise InvalidReadingError(message, "columns")
    if values and not times and all(time_in(each.header) for each in values):
        unit = unit or _named_unit(open_columns, may_be_single=True)
        return WearLayout(None, unit, values, False, Evidence.STRONG)
    if len(times) != 1:
        numeric = times or [each for each in free if each.is_numeric]
        if not numeric:
            message = Message("Measurements need their units' ages. Name those in {api.time}.")
            raise InvalidReadingError(message, "columns")
        choices = [table.choice(str(each), time=each) for each in numeric[:MOST_CHOICES]]
        raise AmbiguousFileError("Which column holds the times of the measurements?", choices)
    if value:
        unit = unit or _unit([x for x in open_columns if x is not times[0]], _rough(times[0]))
    elif unit:
        message = Message("Beside the times, each of {api.values} is a unit. Leave out {api.unit}.")
        raise InvalidReadingError(message, "columns", "unit")
    return WearLayout(times[0], unit, [value] if value else values, bool(value), Evidence.STRONG)


def _by_rows(
    table: FileTable, time: Column, ages: Array, unit: Column | None, figures: list[Column]
) -> WearLayout | None:
    codes = unit_column.labels(unit).codes if unit else np.zeros(len(ages), np.intp)
    is_scheduled, found = all_failed.is_schedule(ages[~np.isnan(ages)]), {}
    for column in figures:
        values, is_named = _rough(column), _says_wear(column)
        if (trend := _trend(ages, values, codes)) is None or not (is_named or is_scheduled):
            continue
        has_paths = abs(trend) >= _LEAST_TREND
        if unit:
            # Lifetimes' "units" may repeat too, as test machines do, but not in order of time.
            is_strong = is_named and is_scheduled and has_paths
            is_likely = is_named + is_scheduled + has_paths == 2 and _is_in_order(ages, codes)
        else:
            # Only an age of 0 tells a destructive test from tied lifetimes beside a covariate.
            is_from_new = is_named and (ages == 0).any() and len(np.unique(ages)) >= _LEAST_TIMES
            is_planned = 2 * len(np.unique(ages)) <= len(ages) and abs(trend) >= _LEAST_TREND / 2
            is_strong = is_from_new and is_planned
            is_likely = is_from_new and has_paths and _is_in_order(ages, codes)
        evidence = _evidence(is_likely=is_likely, is_strong=is_strong)
        found[column] = evidence, is_named
    if not found:
        return None
    best = max(found.values())
    layouts = [WearLayout(time, unit, [x], True, best[0]) for x in found if found[x] == best]
    if len(layouts) > 1 and best[0] > Evidence.WEAK:
        choices = [each.as_answer(table) for each in layouts[:MOST_CHOICES]]
        raise AmbiguousFileError("Which column holds the measurements?", [*choices, LIFETIMES])
    return layouts[0] if len(layouts) == 1 else None


def _by_columns(time: Column, ages: Array, figures: list[Column]) -> WearLayout | None:
    known = ages[~np.isnan(ages)]
    if len(figures) < 2 or len(known) < _LEAST_TIMES or len(np.unique(known)) < len(known):
        return None
    paths = np.array([*map(_rough, figures)])
    is_alike = len({re.sub(r"\d+|\b[A-Z]\b", "0", each.header) for each in figures}) == 1
    is_scheduled = all_failed.is_schedule(known)
    # Different quantities seldom share a range, as the units of one test do.
    overlap = np.nanmin(paths, axis=1).max() <= np.nanmax(paths, axis=1).min()
    if not (is_alike or overlap) or not (is_scheduled or is_alike):
        return None
    is_likely = is_scheduled and _have_trend(ages, paths)
    # Whole numbers may be running counts of failures.
    is_strong = is_likely and is_alike and bool((paths % 1 > 0).any())
    return WearLayout(
        time, None, figures, False, _evidence(is_likely=is_likely, is_strong=is_strong)
    )


def _by_headers(unit: Column | None, free: list[Column]) -> WearLayout | None:
    figures = [x for x in free if x is not unit and time_in(x.header) and not x.is_text]
    headers = [time_in(each.header) or "" for each in figures]
    if not unit or len(figures) < _LEAST_TIMES:
        return None
    ages, paths = _rough_numbers(headers), np.array([*map(_rough, figures)]).T
    # Under 1, 2, 3… may stand a system's ages at its repairs.
    is_numbered = headers[0] == "1" and cells.is_numbering(headers)
    is_likely = not is_numbered and (np.diff(ages) > 0).all() and _have_trend(ages, paths)
    return WearLayout(None, unit, figures, False, _evidence(is_likely=bool(is_likely)))


def _evidence(*, is_likely: bool, is_strong: bool = False) -> Evidence:
    return Evidence.STRONG if is_strong else Evidence.LIKELY if is_likely else Evidence.WEAK


def _is_in_order(ages: Array, units: Index) -> bool:
    """Whether no unit's age falls from one of its rows to the next."""
    order = np.argsort(units, kind="stable")
    return not ((np.diff(ages[order]) < 0) & (np.diff(units[order]) == 0)).any()


def _gives_fates(column: Column) -> bool:
    # Over figures, "Result" and a lone letter are no status.
    is_figures = column.content is Content.NUMBERS and not all(map(str.isdecimal, column.statuses))
    if is_figures and (column.meaning is Meaning.STATUS or len(column.header) == 1):
        return False
    return (
        column.meaning not in _NO_FATE
        or clues.may_be_status(column, has_header=True)
        or clues.gives_modes(column)
    )


def _says_wear(column: Column) -> bool:
    return bool(column.header_words & _WEAR_WORDS)


def _times(free: list[Column]) -> list[Column]:
    named = [x for x in free if x.meaning is Meaning.TIME and x.is_numeric]
    return [x for x in named if not (_says_wear(x) or time_in(x.header) or clues.holds_dates(x))]


def _may_be_measured(column: Column) -> bool:
    """A column of a wide table may be headed as a unit's name is, as by "Unit 3"."""
    is_label = column.meaning is Meaning.LABEL and len(column.header_words) == 1
    is_signed = column.is_text and column.share(lambda x: x[0] == "\N{MINUS SIGN}") > 0.5
    is_figures = (column.content is Content.NUMBERS or is_signed) and not column.has_codes
    is_name = is_label or column.is_numbering or clues.holds_dates(column)
    return is_figures and not is_name and len(column.statuses) > 1


def _named_unit(columns: list[Column], *, may_be_single: bool = False) -> Column | None:
    named = [
        each
        for each in columns
        if unit_column.is_named(each) or (each.header_words and each.header_words <= _UNIT_WORDS)
        if may_be_single or unit_column.repeats(each)
    ]
    return max(named, key=lambda each: len(set(each.cells)), default=None)


def _unit(columns: list[Column], ages: Array) -> Column | None:
    """By its header; or else a column of names, each of which has every time once at most."""
    if named := _named_unit(columns):
        return named
    when = np.unique(ages, return_inverse=True)[1]
    for each in columns:
        is_names = each.is_text or all(map(str.isdecimal, each.sample))
        if is_names and not (_says_wear(each) or clues.names_a_stress(each)):
            found = Labels.of(each.cells)
            is_repeated = 1 < len(found.values) <= len(ages) / _LEAST_TIMES
            is_once = is_repeated and len(np.unique(found.codes * len(ages) + when)) == len(ages)
            if is_once and not (unit_column.is_group(each) or clues.holds_dates(each)):
                return each
    return None


def _have_trend(ages: Array, paths: Array) -> bool:
    """`paths` has a row for each unit, and a column for each age."""
    units = np.repeat(np.arange(len(paths)), len(ages))
    return abs(_trend(np.tile(ages, len(paths)), paths.ravel(), units) or 0) >= _LEAST_TREND


def _trend(ages: Array, values: Array, units: Index) -> float | None:
    """The correlation within units. None if no unit's value ever changes."""
    is_known = np.isfinite(ages) & np.isfinite(values) & (units != MISSING)
    if not is_known.any():
        return None
    _, first, units = np.unique(units[is_known], return_index=True, return_inverse=True)
    ages, values = ages[is_known], values[is_known]
    if (values == values[first][units]).all():
        return None
    x, y = (z - (np.bincount(units, z) / np.bincount(units))[units] for z in (ages, values))
    return float(np.nan_to_num((x * y).sum() / np.sqrt((x * x).sum() * (y * y).sum())))


def _rough(column: Column) -> Array:
    return _rough_numbers(column.cells)


def _rough_numbers(texts: list[str]) -> Array:
    """Under either decimal mark, so only good enough to judge a column. NaN for what is none."""
    if not any("," in each for each in texts):
        with suppress(ValueError):
            return np.array([float(each or "nan") for each in texts])
    found = {x: cells.any_number(x.replace("\N{MINUS SIGN}", "-")) for x in set(texts)}
    return np.array([each.value if (each := found[x]) else np.nan for x in texts])
