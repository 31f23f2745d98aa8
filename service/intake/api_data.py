"""A JSON file that holds the API's own `data`, so has no columns to interpret."""

from collections.abc import Mapping, Sequence

import numpy as np

from schemas.data import Data
from schemas.files import HowRead
from schemas.messages import Message, api_name
from schemas.reading import Reading
from service.analysis.request.data import observations
from service.core.model.histories import NO_HISTORY
from service.core.model.observations import UNIT, Labels
from service.core.numerics.arrays import Index, Mask
from service.intake.errors import InvalidFileError, InvalidReadingError
from service.intake.found import FileData
from service.intake.records import selection
from service.intake.text import cells

_LISTS_OF_ROWS = "records", "histories", "measurements"


def read(data: Data, reading: Reading, encoding: str, needed: Sequence[str]) -> FileData:
    for name in ("repairs", "returns", "inspections", "watched_until", "population", "steps"):
        if getattr(reading, name) and not (
            data.histories and getattr(reading, name) == "histories"
        ):
            raise InvalidReadingError(
                Message("The file holds finished {api.data}. Leave out {x}.", x=api_name(name)),
                name,
            )
    given = observations(data)
    known = dict(given.conditions)
    if given.modes:
        known.setdefault("mode", given.modes)
    for name in (each for each in needed if each not in given.conditions):
        raise InvalidFileError("The model has an effect, but " + _lack(name, given.conditions))
    for name in (each for each in reading.where or {} if each not in known):
        message = Message("{api.where} cannot apply: {lack}", lack=_lack(name, known))
        raise InvalidReadingError(message, "where", name)
    is_kept, warnings = selection.select(known, reading, ".", given.records.shape[1])
    if given.modes and "mode" in (reading.where or {}) and "mode" not in given.conditions:
        warnings.append(selection.by_outcome('"mode"'))
    if given.measurements:
        is_kept = is_kept[_own_records(data, len(is_kept) - len(given.measurements.names))]
    if given.log:
        is_kept = is_kept[_first_records(given.log.source)]
    if not is_kept.all():
        data = _only(data, is_kept)
        given = observations(data)
    how = HowRead(
        format="json",
        reading=Reading(encoding=encoding, where=reading.where),
        skipped_rows=[],
        skipped_row_count=int((~is_kept).sum()),
        ignored_columns=[],
    )
    named = dict(given.conditions)
    has_names = any(x.unit for each in _LISTS_OF_ROWS for x in getattr(data, each))
    units = named[UNIT] if has_names else None
    if units and UNIT not in needed:
        del named[UNIT]
    return FileData(
        given.records,
        how,
        warnings,
        named,
        given.modes,
        units=units,
        log=given.log,
        measurements=given.measurements,
        patterns=given.patterns,
        pattern_of=given.pattern_of,
    )


def _first_records(source: Index) -> Index:
    """The place of each plain record, and then of each history's first."""
    histories, first = np.unique(source, return_index=True)
    return np.append(np.flatnonzero(source == NO_HISTORY), first[histories != NO_HISTORY])


def _own_records(data: Data, lifetimes: int) -> Index:
    """The place of each lifetime's record, and then that of each measurement's unit."""
    numbers: dict[str | int, int] = {}
    units = [numbers.setdefault(x.unit or i, len(numbers)) for i, x in enumerate(data.measurements)]
    return np.append(np.arange(lifetimes), lifetimes + np.array(units))


def _only(data: Data, is_kept: Mask) -> Data:
    """`is_kept` runs through the data's lists in turn."""
    flags = iter(is_kept.tolist())
    lists = "failures", "right_censored", *_LISTS_OF_ROWS
    return data.model_copy(
        update={name: [x for x in getattr(data, name) if next(flags)] for name in lists}
    )


def _lack(name: str, known: Mapping[str, Labels]) -> str:
    lack = f"no record has the condition {cells.quoted([name])}. "
    if known:
        return f"{lack}Choose from {cells.quoted(known)}."
    return lack + Message("Give the records {api.conditions}.")
