"""What the headers of a schedule of steps mean."""

from service.intake.text.units import UNITS
from service.intake.text.vocabulary import tokens, word_set

_TIME_WORDS = word_set("time times age t zeit") | set(UNITS)
_STEP_WORDS = word_set("step steps stage phase segment stufe")
_FILLERS = word_set("of at in on the test no nr number name id final last failure")
# The parts that a schedule's columns play, by their headers' words. Any other is a condition.
PARTS = {
    "until": word_set("until till to end ends ending stop cumulative total elapsed bis ende"),
    "from": word_set("from start starts starting begin begins von ab beginn"),
    "duration": word_set("duration length hold holding dwell dauer"),
    "pattern": word_set("profile pattern group schedule program programme sequence profil gruppe"),
    "note": word_set("note notes comment comments remark remarks description"),
}
TIMINGS = {
    "until": "the ages at which the steps end",
    "from": "the ages at which the steps begin",
    "duration": "the steps' lengths",
}


def is_header(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and any(part_of(each) in ("time", *TIMINGS) for each in row)


def part_of(header: str) -> str:
    words = set(tokens(header))
    rest = words - _TIME_WORDS - _STEP_WORDS - _FILLERS
    if rest == {"stress"}:
        return "step" if tokens(header)[-1] in _STEP_WORDS else "condition"
    if rest := rest - {"stress"}:
        return next((part for part, own in PARTS.items() if rest <= own), "condition")
    if words & _TIME_WORDS:
        # Alone, a letter such as T or S is more likely a temperature or a stress.
        return "time" if len(header.partition("(")[0].strip()) > 1 else "condition"
    return "step" if words & _STEP_WORDS else "note"
