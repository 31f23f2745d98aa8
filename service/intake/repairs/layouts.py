"""Which layout of repairs a table has, if it has one that lifetimes never have."""

from schemas.messages import Message
from schemas.reading import Reading
from service.intake.errors import InvalidReadingError
from service.intake.records.assembly import Interpretation
from service.intake.repairs import counted, event_log, listed_ages
from service.intake.repairs.parts import Parts
from service.intake.table.file_table import Column, FileTable

_OWN_PARTS = {"exposure", "last_seen", "repair_ages", "systems"}


def interpret(
    table: FileTable, reading: Reading, kept: dict[str, Column], in_model: str | None
) -> Interpretation | None:
    """`in_model` is what the model takes a repair to do, if anything."""
    is_told = bool(reading.columns.model_dump().keys() & _OWN_PARTS)
    if reading.repairs == "none" or table.is_list:
        if is_told:
            message = Message(
                "Those {api.columns} are a repair log's. Leave them out, or read one."
            )
            raise InvalidReadingError(message, "columns")
        return None
    gives_lives = reading.repairs in event_log.AS_LIVES
    repairs = None if gives_lives else reading.repairs or in_model
    if gives_lives and not is_told:
        return None
    if listed_ages.find(parts := Parts(table, reading, kept), is_asked=bool(repairs)):
        found = listed_ages.interpret(parts)
    elif counted.find(parts := Parts(table, reading, kept), repairs):
        found = counted.interpret(parts)
    else:
        return None
    if found.untimed is None:
        return event_log.as_spans(found, reading, in_model)
    if gives_lives:
        message = Message("Repairs at unknown ages give no lives. Leave out {api.repairs}.")
        raise InvalidReadingError(message, "repairs")
    return found


def has_systems(table: FileTable, reading: Reading) -> bool:
    """Whether a table that raised a question may have a row or a column for each system."""
    return not reading.repairs and listed_ages.find(Parts(table, reading, {}), is_asked=True)
