"""A JSON file that holds the API's own `data`, so has no columns to interpret."""

from collections.abc import Mapping, Sequence

import numpy as np

from schemas.data import Data
from schemas.files import HowRead
from schemas.messages import Message, api_name
from schemas.reading import Reading
from service.analysis.request.data import observations
from service.core.model.observations import Labels
from service.intake.columns import conditions
from service.intake.errors import InvalidFileError, InvalidReadingError
from service.intake.found import FileData
from service.intake.records import selection
from service.intake.text import cells


def read(data: Data, reading: Reading, encoding: str, needed: Sequence[str]) -> FileData:
    changes = "repairs", "returns", "inspections", "watched_until", "population"
    for name in (each for each in changes if getattr(reading, each)):
        message = Message("The file holds finished {api.data}. Leave out {x}.", x=api_name(name))
        raise InvalidReadingError(message, name)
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
    kept = np.flatnonzero(is_kept)
    how = HowRead(
        format="json",
        reading=Reading(encoding=encoding, where=reading.where),
        skipped_rows=[],
        skipped_row_count=len(is_kept) - len(kept),
        ignored_columns=[],
    )
    return FileData(
        given.records[:, kept],
        how,
        warnings,
        {name: conditions.picked(each, kept) for name, each in given.conditions.items()},
        given.modes and conditions.picked(given.modes, kept),
    )


def _lack(name: str, known: Mapping[str, Labels]) -> str:
    lack = f"no record has the condition {cells.quoted([name])}. "
    if known:
        return f"{lack}Choose from {cells.quoted(known)}."
    return lack + Message("Give the records {api.conditions}.")
