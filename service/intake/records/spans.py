"""Start and end dates as lifetimes in days."""

import math

import numpy as np

from schemas.messages import Message
from schemas.reading import Reading
from service.core.numerics.arrays import Array, Mask
from service.intake.columns.roles import Layout
from service.intake.errors import Alternative, AmbiguousFileError
from service.intake.table.file_table import Column
from service.intake.text import cells, dates
from service.intake.text.vocabulary import Fate, fate_of

_ORDERS = [
    Alternative("day first", {"day_first": True}),
    Alternative("month first", {"day_first": False}),
]


def read(
    layout: Layout, reading: Reading, has_failed: Mask | None
) -> tuple[Array, Mask, bool | None]:
    """Each row's days; which rows have ended; and whether the day is first, if any date asks.

    `has_failed` is from the status, if there is one.
    """
    start_column, end_column = layout["start_date"], layout["end_date"]
    columns = [start_column, end_column, *filter(None, [layout.get("survivors")])]
    day_first = order_of(columns, reading.day_first)
    start, end, *seen = (days_of(each, bool(day_first)) for each in columns)
    has_ended = ~np.isnan(end)
    start_column.check(np.isnan(start), "is not a date. Every unit needs one to start from.")
    if has_failed is not None:
        is_undated = has_failed & ~has_ended
        end_column.check(is_undated, "gives no date, though the unit failed. Fill it in.")
    for column, ends in zip(columns[1:], [end, *seen], strict=True):
        for index in np.flatnonzero(ends < start):
            began = cells.shown(start_column.cells[index])
            raise column.fault(index, f"comes before the start, {began}. Correct one of them.")
    if seen:
        end = np.where(has_ended, end, seen[0])
    if np.isnan(end).any():
        end = np.where(np.isnan(end), _as_of(layout, reading, start, end), end)
    # Days are rounded to a tenth of a millisecond, since counting from 1970 keeps no more digits.
    return (end - start).round(9), has_ended, day_first


def _as_of(layout: Layout, reading: Reading, start: Array, end: Array) -> float:
    is_open = np.isnan(end)
    if not reading.as_of:
        latest = dates.as_day(math.ceil(max(start.max(), np.nanmax(end, initial=-np.inf))))
        raise AmbiguousFileError(
            f"Some units have no date under {layout['end_date']}. On what date were they known to"
            " be still running?",
            [Alternative("the latest date in the file", {"as_of": latest})],
            *layout["end_date"].place_of(int(is_open.argmax())),
            advice="The date on which the records were taken is better, if you know it.",
        )
    as_of = dates.of_day(reading.as_of)
    too_late = Message("comes after {api.as_of}. Give a later {api.as_of}.")
    layout["start_date"].check(is_open & (start > as_of), too_late)
    layout["end_date"].check(end >= as_of + 1, too_late)
    return as_of


def order_of(columns: list[Column], given: bool | None) -> bool | None:
    texts = [text for each in columns for text in dict.fromkeys(each.cells) if text[4:5] != "-"]
    texts = list(filter(dates.needs_order, texts))
    if given is not None or not texts:
        return given if texts else None
    if all(map(dates.may_be_year_first, texts)) and any(int(each[:2]) > 12 for each in texts):
        raise AmbiguousFileError(
            f'Does "{texts[0]}" begin with the day, or the year?',
            _ORDERS[:1],
            advice="If it is the year, write the years with four digits.",
        )
    doubtful = None
    for text in texts:
        day_first, month_first = dates.days(text, True), dates.days(text, False)
        if (day_first is None) != (month_first is None):
            return month_first is None
        doubtful = doubtful or (text if day_first != month_first else None)
    if not doubtful:
        return None
    column = next(each for each in columns if doubtful in each.cells)
    raise day_or_month(doubtful, *column.place_of(column.cells.index(doubtful)))


def day_or_month(
    text: str, row: int | None = None, column: int | None = None
) -> AmbiguousFileError:
    return AmbiguousFileError(
        f'Does "{text}" begin with the day, or the month?', _ORDERS, row, column
    )


def days_of(column: Column, day_first: bool) -> Array:
    """Each cell's date in days from 1970, or NaN where there is no date yet."""
    known = {}
    for text in dict.fromkeys(column.cells):
        days = dates.days(text, day_first)
        if days is None and not (cells.is_open_end(text) or fate_of(text) is Fate.SURVIVED):
            order = "day" if day_first else "month"
            how = f" with the {order} first" if dates.needs_order(text) else ""
            raise column.fault(
                column.cells.index(text), f"is not a date{how}. Write it like 2024-01-31."
            )
        known[text] = math.nan if days is None else days
    return np.array([known[each] for each in column.cells])
