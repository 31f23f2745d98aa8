"""Find the column that says which unit a row belongs to, as a repair log has."""

import numpy as np

from service.core.model.observations import MISSING, Labels
from service.core.numerics.arrays import Array, Index
from service.intake.columns import conditions
from service.intake.records.assembly import FileRecords, Owners
from service.intake.table.file_table import LONGEST_LABEL, Column
from service.intake.text import cells, native
from service.intake.text.units import UNITS
from service.intake.text.vocabulary import status_key, word_set

_NAMES = word_set("id serial sn vin tag asset seriennummer registration tail hull")
_UNITS = word_set(
    "unit system machine equipment engine device item subject patient vehicle truck car bus tractor"
    " aircraft plane airplane locomotive ship vessel pump compressor turbine generator motor fan"
    " transformer gearbox boiler crane robot press printer server well maschine anlage gerat"
    " fahrzeug appareil equipo maquina"
)
_FILLER = word_set("no nr num number # name code s n of")
_GROUPS = word_set(
    "lot batch group type model class kind site plant supplier vendor test operator customer mode"
    " failure fault part design location line"
)
# With fewer units, one survivor at the end of each is common among plain groups.
_LEAST_CLOSED_UNITS = 3


def labels(column: Column) -> Labels:
    """Each cell's unit. "E1" and "e1" are one unit."""
    texts = Labels.of(column.cells)
    keys = [str(each).casefold() for each in texts.values]
    return conditions.renamed(
        texts, [None if x in cells.MISSING else x if x.isalnum() else status_key(x) for x in keys]
    )


def names(column: Column, source: Index) -> Labels:
    """The units of the cells at `source`, as they are written."""
    texts = Labels.of(None if x.casefold() in cells.MISSING else x for x in column.cells)
    found = conditions.renamed(texts, [native.as_written(str(each)) for each in texts.values])
    return conditions.checked(column, conditions.picked(found, source), source)


def owners(column: Column | None, size: int, records: FileRecords | None = None) -> Owners:
    """By row. With no column, each is a unit. Given `records`, only rows with units need a name."""
    if not column:
        return Owners(np.arange(size), [None] * size)
    codes = labels(column).codes
    needed = records.source[records.units > 0] if records else np.arange(size)
    for index in needed[codes[needed] == MISSING]:
        raise column.fault(index, "names no unit. Fill it in on every row.")
    distinct, first = np.unique(codes, return_index=True)
    spelled = names(column, first[distinct != MISSING])
    return Owners(codes, [str(spelled.values[each]) for each in spelled.codes.tolist()])


def settings(columns: list[Column], size: int) -> Index:
    """By row: a number that is equal for rows that agree under all the columns."""
    codes = np.column_stack([np.zeros(size), *(Labels.of(each.cells).codes for each in columns)])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def running_sums(values: Array, codes: Index) -> Array:
    """Each value, plus those above it that have the same code."""
    totals: dict[int, float] = {}
    sums = []
    for code, value in zip(codes.tolist(), values.tolist(), strict=True):
        totals[code] = totals.get(code, 0) + value
        sums.append(totals[code])
    # Rounding keeps 0.1 + 0.2 from passing an end at 0.3.
    return np.array([float(f"{each:.14g}") for each in sums])


def serials(columns: list[Column]) -> Column | None:
    """The first of the columns that gives every row a name of its own."""
    named = sorted(filter(is_named, columns), key=lambda each: each.is_numbering)
    return next((each for each in named if _is_serial(each)), None)


def _is_serial(column: Column) -> bool:
    is_short = max(map(len, column.cells)) <= LONGEST_LABEL
    return is_short and not repeats(column) and native.NO_RESULT not in column.cells


def is_group(column: Column) -> bool:
    return bool(_GROUPS & column.header_words)


def is_named(column: Column) -> bool:
    said = column.header_words
    if not column.sample or column.statuses <= UNITS.keys():
        return False
    is_name = said & _NAMES and not said & _GROUPS
    return bool(is_name or said == {"s", "n"} or (said & _UNITS and said <= _UNITS | _FILLER))


def repeats(column: Column) -> bool:
    """Whether any name repeats: a quick test, which spares work on a million serial numbers."""
    filled = list(filter(None, column.cells))
    return len(set(map(str.casefold, filled))) < len(filled)


def candidates(columns: list[Column], records: FileRecords) -> list[Column]:
    """The columns headed as a unit's name; or else those laid out as a repair log's are."""
    named = list(filter(is_named, columns))
    if named or (records.units > 1).any() or np.isinf(records.upper).sum() < _LEAST_CLOSED_UNITS:
        return named
    return [
        each
        for each in columns
        if each.is_text or all(map(str.isdecimal, each.sample))
        if not is_group(each) and repeats(each) and _is_closed(each, records)
    ]


def _is_closed(column: Column, records: FileRecords) -> bool:
    """Whether each name has one survivor, which is its oldest row."""
    found, is_running = labels(column), np.isinf(records.upper)
    codes = found.codes[records.source]
    if (codes == MISSING).any() or len(found.values) != is_running.sum():
        return False
    ends = np.full(len(found.values), -1.0)
    ends[codes[is_running]] = records.lower[is_running]
    return bool((records.lower <= ends[codes]).all())
