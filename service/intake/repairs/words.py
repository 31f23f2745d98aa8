"""What the headers and the statuses of a repair log mean."""

from service.intake.errors import Alternative
from service.intake.table.file_table import Column
from service.intake.text.vocabulary import Fate, fate_of, tokens, word_set

REPAIR = word_set(
    "repair repairs repaired replacement replacements recurrence recurrences reparatur reparaturen"
    " reparation reparations reparacion reparaciones"
)
FAILURE = word_set("failure failures fail fault faults breakdown breakdowns ausfall ausfalle panne")
CUMULATIVE = word_set("cumulative cum cumul accumulated kumuliert")

NO_LOG = Alternative("each row is a separate life", {"repairs": "none"})

_END = word_set("end ended ende fin eoo eot retired scrapped decommissioned current present")
_START = word_set("start started begin entry installed commissioned beginn debut")
_WATCHING = word_set(
    "of observation observations obs test study history follow up watch age time data period life"
)
_GAPS = word_set("tbf between gap gaps interarrival")


def is_repair(status: str) -> bool:
    return fate_of(status) is Fate.FAILED or _says(status, REPAIR | FAILURE | {"replaced"})


def is_end(status: str) -> bool:
    return _says(status, _END)


def is_start(status: str) -> bool:
    return _says(status, _START)


def holds_gaps(column: Column) -> bool:
    """Whether the header says that each time is counted from the repair before."""
    said = column.header_words
    is_since_last = "since" in said and said & {"last", "previous", "prior"}
    return bool(said & _GAPS or is_since_last) and not said & CUMULATIVE


def _says(status: str, words: frozenset[str]) -> bool:
    said = set(tokens(status)) - _WATCHING
    return bool(said) and said <= words
