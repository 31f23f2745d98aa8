"""`where`: keep only the rows that have certain values."""

from collections.abc import Mapping, Sequence

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.messages import Message
from schemas.reading import Decimal, Reading
from service.core.model.observations import Labels, Value, level_name
from service.core.numerics.arrays import Mask
from service.intake.assumptions import assumed
from service.intake.columns import conditions
from service.intake.errors import (
    AmbiguousFileError,
    AmbiguousStatusError,
    FileError,
    InvalidReadingError,
)
from service.intake.table.file_table import Column, FileTable
from service.intake.text import cells, native
from service.intake.text.vocabulary import fate_of, folded

LEFT_OUT = Message("left out by {api.where}")

_MOST_LISTED_VALUES = 12
_Wanted = str | bool | float
# Which rows are kept, and the warnings.
Selection = tuple[Mask, list[AnalysisWarning]]


def columns(table: FileTable, reading: Reading) -> dict[str, Column]:
    return {name: table.column(name, "where", name) for name in reading.where or {}}


def of_rows(table: FileTable, reading: Reading, decimal: Decimal) -> Selection:
    found = {name: Labels.of(each.cells) for name, each in columns(table, reading).items()}
    return select(found, reading, decimal, len(table.columns[0].cells))


def select(found: Mapping[str, Labels], reading: Reading, decimal: Decimal, size: int) -> Selection:
    """`found` has the values under each name in `where`."""
    is_kept, warnings = np.ones(size, dtype=bool), []
    for name, wanted in (reading.where or {}).items():
        matches, absent = _matches(found[name], wanted, decimal)
        names = cells.quoted(map(_text, absent[:_MOST_LISTED_VALUES]))
        lack = f"No row has {names} under {cells.quoted([name])}"
        if not matches.any():
            values = found[name].values
            present = cells.quoted(map(_text, values[:_MOST_LISTED_VALUES]))
            more = " and more" * (len(values) > _MOST_LISTED_VALUES)
            raise InvalidReadingError(f"{lack}. Choose from {present}{more}.", "where", name)
        if absent:
            message = f"{lack}, so only the other values were kept. Check the spelling."
            warnings.append(assumed("/reading/where", message))
        is_kept &= matches
    if not is_kept.any():
        raise InvalidReadingError(
            Message(
                "No row matches every part of {api.where} at once. Leave one out, or list more"
                " values."
            ),
            "where",
        )
    return is_kept, warnings


def by_outcome(column: str) -> AnalysisWarning:
    return assumed(
        "/reading/where",
        Message(
            "Rows were chosen by {column}, which says what became of the units. The time that the"
            " others survived is lost, so the lives are biased. To study one mode, keep every row"
            " and give the model {api.modes}.",
            column=column,
        ),
    )


def without_fault(table: FileTable, reading: Reading, fault: FileError) -> FileTable | None:
    """Just the chosen rows, if the fault lies in another and does not bear on them."""
    # In a repair log, a row's life depends on the unit's other rows.
    if not (reading.where and fault.row) or table.is_list or reading.repairs not in (None, "none"):
        return None
    # The decimal mark is not known yet, so a row that matches under either is kept.
    is_kept = np.ones(len(table.rows), dtype=bool)
    for name, column in columns(table, reading).items():
        texts, wanted = Labels.of(column.cells), reading.where[name]
        is_kept &= _matches(texts, wanted, ".")[0] | _matches(texts, wanted, ",")[0]
    (places,) = np.nonzero((table.rows == fault.row - 1) & ~is_kept)
    if not (len(places) and is_kept.any()):
        return None
    fewer = table.only(is_kept)
    if isinstance(fault, AmbiguousFileError) and fault.column:
        doubtful = table.columns[fault.column - 1].cells[places[0]]
        kept = set(fewer.columns[fault.column - 1].cells)
        # A 2 among the statuses leaves the meaning of every 1 in doubt.
        is_coded = isinstance(fault, AmbiguousStatusError) and not all(map(fate_of, kept))
        if doubtful in kept or is_coded:
            return None
    return fewer


def _matches(
    found: Labels, wanted: Sequence[_Wanted], decimal: Decimal
) -> tuple[Mask, list[_Wanted]]:
    """The rows that have a wanted value; and the wanted values that no row has."""
    keys = [_key(each, decimal) for each in [*found.values, ""]]
    wanted_keys = {_key(each, decimal): each for each in wanted}
    matches = np.array([each in wanted_keys for each in keys])[found.codes]
    present = {keys[each] for each in np.unique(found.codes)}
    return matches, [each for key, each in wanted_keys.items() if key not in present]


def _key(value: _Wanted, decimal: Decimal) -> Value:
    """A key that is equal for spellings of one value: 100 and "100.0", or "Lot A" and "lot a"."""
    if not isinstance(value, str | bool):
        return value
    text = folded(str(value))
    for mark in (decimal, ".", ","):
        if (number := conditions.number_of(text, mark)) is not None:
            return number
    return text


def _text(value: _Wanted) -> str:
    return native.as_written(str(value)) if isinstance(value, str | bool) else level_name(value)
