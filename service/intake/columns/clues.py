"""What a column may be, judged by itself."""

import statistics

from service.intake.table.file_table import Column, Content
from service.intake.text import cells, dates
from service.intake.text.units import is_physical
from service.intake.text.vocabulary import (
    DATE_WORDS,
    END_WORDS,
    FAILURE_WORDS,
    START_WORDS,
    STATUSES,
    Fate,
    Meaning,
    fate_of,
    meaning_of,
    speaks_of_truncation,
    tokens,
    word_set,
)

_PLACE_WORDS = {"side", "position", "pos", "location", "hand", "wheel", "wing", "eye", "seite"}
_JUST_FAILED = word_set("f fail failed failure event exact")
_KINDS = word_set("type kind category class code")
_GROUPS = word_set(
    "group model make brand design version material alloy grade site plant line location region"
    " supplier vendor manufacturer customer operator shift side position sex gender treatment arm"
    " temp temperature voltage volts stress load machine product colour color"
)
_STRESSES = word_set(
    "temp temperature celsius kelvin fahrenheit voltage volts stress load humidity rh current"
)
_FAMILIAR_HEADERS = word_set("age min value values data year period")
# In a fatigue table, "N" and "N_fail" are numbers of cycles.
_NUMBERS_OF = Meaning.NUMBER, Meaning.LABEL, Meaning.FAILURE_COUNT
_NAMES = word_set("id ids serial sn vin tag index row rank order lot batch unnamed")
# Lives seldom scatter less than this, as a share of their mean. Temperatures and adults' ages do.
_LEAST_SCATTER = 0.3


def has_spoilt_numbers(column: Column) -> bool:
    return column.content is Content.TEXT and any(
        cells.is_value(each) or each[0].isdigit() or each[0] == "#" for each in column.sample
    )


def holds_dates(column: Column) -> bool:
    """Numbers count as dates if the header shows them to be a spreadsheet's days or yyyymmdd."""
    if column.content is Content.DATES or (
        column.content is not Content.NUMBERS and column.share(dates.is_date)
    ):
        return True
    words = column.header_words
    if column.content is Content.TEXT:
        return bool(words & DATE_WORDS)
    is_named = words & DATE_WORDS or (words & FAILURE_WORDS and column.meaning is Meaning.UNKNOWN)
    return bool(is_named) and may_be_day_numbers(column)


def may_be_day_numbers(column: Column) -> bool:
    is_in_range = column.share(lambda each: dates.days(each, day_first=False) is not None) > 0.5
    return column.content is Content.NUMBERS and is_in_range


def starts_life(column: Column) -> bool:
    words = column.header_words
    is_named = words & START_WORDS or {"in", "service"} <= words
    return bool(is_named) and not words & FAILURE_WORDS and holds_dates(column)


def ends_life(column: Column) -> bool:
    return bool(column.header_words & (FAILURE_WORDS | END_WORDS))


def is_tally(column: Column) -> bool:
    """ "Failed" over 1 and 2 is a code; "Failures" or "Number failed" is a count."""
    if column.meaning in (Meaning.FAILURE_COUNT, Meaning.SURVIVOR_COUNT):
        return True
    is_plural = any(
        each[-1] == "s" and meaning_of(each) in STATUSES for each in tokens(column.header)
    )
    return column.content is Content.NUMBERS and (is_plural or not column.has_codes)


def may_be_count(column: Column) -> bool:
    """Whether its whole numbers may be counts. Numbers that only rise are labels."""
    numbers = [each.value for text in column.cells[:300] if (each := cells.any_number(text))]
    is_rising = len(numbers) > 1 and numbers == sorted(set(numbers))
    if tokens(column.header) == ["n"]:
        is_label = column.is_numbering and len(numbers) > 5
    else:
        is_label = (is_rising and len(numbers) > 2) or column.is_row_index
    is_whole = all(
        text.isdecimal() or text.endswith("0") or len(text) > 4 for text in column.sample
    )
    return bool(numbers) and is_whole and not is_label


def gives_modes(column: Column) -> bool:
    words = column.header_words
    is_kind_of_failure = words & _KINDS and words & FAILURE_WORDS - {"event", "events"}
    return bool({"mode", "cause", "reason"} & words or is_kind_of_failure)


def names_a_group(column: Column) -> bool:
    """Whether the header says what the units are or ran under, and so not what became of them."""
    is_measured = any(is_physical(each) and len(each) > 1 for each in column.header_words)
    return column.meaning is Meaning.LABEL or is_measured or bool(column.header_words & _GROUPS)


def names_a_stress(column: Column) -> bool:
    words = column.header_words
    is_measured = any(is_physical(each) and len(each) > 1 for each in words)
    return is_measured or bool(words & _STRESSES)


def is_weakly_named(column: Column) -> bool:
    """Whether the header is too short or too common to settle the column's part by itself."""
    words = tokens(column.header)
    return len("".join(words)) < 3 or (len(words) == 1 and words[0] in _FAMILIAR_HEADERS)


def sampled_numbers(column: Column) -> list[float]:
    return [each.value for text in column.sample if (each := cells.any_number(text))]


def scatter(column: Column) -> float:
    """The coefficient of variation of positive numbers that mostly differ, as lives do; or 0."""
    numbers = [min(each, 1e100) for each in sampled_numbers(column)]
    if not numbers or min(numbers) < 0 or column.has_codes or column.is_numbering:
        return 0
    if len(set(numbers)) <= min(len(numbers) / 2, 12) or not max(numbers):
        return 0
    return statistics.pstdev(numbers) / statistics.fmean(numbers)


def is_like_lives(column: Column) -> bool:
    return scatter(column) >= _LEAST_SCATTER


def is_too_large_to_count(column: Column) -> bool:
    """Rows of grouped units nearly always include a small group."""
    return min(sampled_numbers(column), default=0) >= 100


def possible_lives(columns: list[Column]) -> list[Column]:
    """The columns that a person might take for the lifetimes, whatever their headers say."""
    found = [
        each
        for each in columns
        if each.content is Content.NUMBERS and not (holds_dates(each) or each.header_words & _NAMES)
        if each.meaning in (Meaning.UNKNOWN, Meaning.TIME)
        or (each.meaning in _NUMBERS_OF and is_too_large_to_count(each))
        if scatter(each) and (each.meaning is not Meaning.LABEL or is_like_lives(each))
    ]
    return sorted(found, key=scatter, reverse=True)


def dates_failures(column: Column) -> bool:
    """Whether the column gives the dates of failure, so that a blank may mark a survivor."""
    words = column.header_words
    is_named = words & FAILURE_WORDS - {"event", "observed"} or "ausfalldatum" in words
    return bool(is_named) and not words & {"last", "previous", "next"} and holds_dates(column)


def may_give_fates(column: Column) -> bool:
    """False where the column's "left" and "right" are places, or kinds of truncation."""
    is_sided = column.statuses <= {"left", "right", "l", "r"}
    is_place = is_sided and _PLACE_WORDS & column.header_words
    return not (is_place or speaks_of_truncation(column.header))


def may_be_status(column: Column, has_header: bool) -> bool:
    if not may_give_fates(column):
        return False
    fates = {each: fate_of(each) for each in column.statuses}
    is_spelled_out = any(fate and len(word) > 4 for word, fate in fates.items())
    is_mixed = {Fate.FAILED, Fate.SURVIVED} <= set(fates.values())
    if column.meaning in STATUSES:
        is_mode = gives_modes(column)
        # Where every unit has a cause of failure, every unit failed.
        says_fate = set(fates.values()) - {None, Fate.FAILED} or fates.keys() & _JUST_FAILED
        has_causes = is_mode and column.is_text and not says_fate
        is_causes = has_causes and not column.has_gaps
        return not is_causes and (bool(column.sample) or not is_mode) and not holds_dates(column)
    if column.content is Content.STATUS_WORDS:
        is_label = column.meaning is Meaning.LABEL and not is_spelled_out
        return not is_label and (is_spelled_out or is_mixed or not column.header)
    if column.content is Content.TEXT and is_spelled_out and len(fates) < 10:
        return column.share(fate_of) > 0.2 and all(len(each) < 20 for each in fates)
    if has_header and column.header:
        return False
    is_repeated = len(column.statuses) <= 2 and len(column.cells) > 2 and not column.is_numeric
    is_coded = column.content is Content.FLAGS or (column.has_codes and len(column.statuses) < 3)
    return (is_coded and not column.is_row_index) or is_repeated
