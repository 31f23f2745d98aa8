"""How the units were watched, where the reading says what the file does not."""

from dataclasses import replace

import numpy as np

from schemas.messages import Message, api_name
from schemas.reading import Reading
from service.core.model.observations import Labels
from service.intake.errors import InvalidReadingError
from service.intake.records.assembly import FileRecords, Interpretation
from service.intake.table.file_table import Column


def apply(found: Interpretation, reading: Reading, groups: list[Column]) -> Interpretation:
    """`groups` are the columns whose values may each have had a test of their own."""
    told = reading.model_dump(include={"inspections", "watched_until", "population"})
    is_log = found.settled.get("repairs") not in (None, "none")
    if found.owners:
        # There it ends the log of each unit that has no end of its own.
        told.pop("watched_until", None)
    for name in told if is_log else ():
        message = Message("{x} does not go with {api.repairs}. Leave one out.", x=api_name(name))
        raise InvalidReadingError(message, name)
    records, settled = found.records, found.settled | told
    if reading.watched_until is not None and not is_log:
        has_run_out = records.lower >= reading.watched_until
        records = records._replace(upper=np.where(has_run_out, np.inf, records.upper))
    if settled.get("inspections") in ("once", "repeated"):
        records = _found_at_inspections(records, settled["inspections"] == "repeated", groups)
    if reading.population:
        records = _with_the_rest(records, reading.population, reading.watched_until or 0, groups)
    return replace(found, records=records, settled=settled)


def _found_at_inspections(
    records: FileRecords, are_repeated: bool, groups: list[Column]
) -> FileRecords:
    previous = np.zeros(len(records.lower))
    if are_repeated:
        keys = [Labels.of(each.cells).codes[records.source] for each in groups]
        visits, places = np.unique(
            np.column_stack([*keys, records.lower]), axis=0, return_inverse=True
        )
        is_same_group = (visits[1:, :-1] == visits[:-1, :-1]).all(axis=1)
        previous = np.append(0, visits[:-1, -1] * is_same_group)[places.ravel()]
    is_found = (records.lower == records.upper) & (records.upper > records.entry)
    since = np.maximum(previous, records.entry)
    return records._replace(lower=np.where(is_found, since, records.lower))


def _with_the_rest(
    records: FileRecords, population: int, end: float, groups: list[Column]
) -> FileRecords:
    rest = population - records.units.sum()
    if rest < 0:
        message = Message(
            "The file holds {units:,.0f} units, which is more than {api.population}.",
            units=records.units.sum(),
        )
        raise InvalidReadingError(message, "population")
    if rest and groups:
        message = Message(
            "{api.population} does not say what the unlisted units have under {column}. Give each"
            " group a row of survivors.",
            column=str(groups[0]),
        )
        raise InvalidReadingError(message, "population")
    times = np.where(np.isinf(records.upper), records.lower, records.upper)
    added = max(times.max(), end), np.inf, 0, rest, records.source[times.argmax()]
    return FileRecords._make(map(np.append, records, added))
