"""Whole columns as numbers, under one decimal mark."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.base import LARGEST
from schemas.messages import Message
from schemas.reading import Decimal, Reading
from service.core.numerics.arrays import Array
from service.intake.errors import Alternative, AmbiguousFileError
from service.intake.table.file_table import Column, FileTable
from service.intake.text import cells, native
from service.intake.text.vocabulary import unit_of

_EITHER = re.compile(r"[<> ]*[1-9]\d{0,2}[.,]\d{3}\+?")
_PLAIN = {decimal: re.compile(rf"[0-9eE\n+\-{decimal}]*") for decimal in ".,"}


class Numbers(NamedTuple):
    # Each cell's number, or NaN if it is missing.
    values: Array
    # Each cell's mark: 1 for "more than", -1 for "less than", or 0.
    marks: NDArray[np.int8]
    # The unit of time, from the cells or the header. Empty if neither gives one.
    unit: str


class DecimalMark(NamedTuple):
    mark: Decimal
    # A cell that could have been read the other way.
    doubtful: str = ""


def has_marks(column: Column) -> bool:
    return any(("." in x or "," in x) and not native.is_native(x) for x in column.cells)


def decimal_mark(
    table: FileTable, reading: Reading, columns: Sequence[Column], count: Column | None
) -> DecimalMark:
    """The mark of the first cell that only one mark can read; 1,250 and 1.250 prove nothing."""
    if reading.decimal:
        return DecimalMark(reading.decimal)
    doubtful: tuple[Column, int] | None = None
    by_count: Decimal | None = None
    for column in columns:
        for index, text in enumerate(column.cells):
            if ("." in text or "," in text) and not native.is_native(text):
                is_either = _EITHER.fullmatch(text)
                if is_either and doubtful and column is not count:
                    continue
                point, comma = cells.number(text, "."), cells.number(text, ",")
                if bool(point) != bool(comma):
                    return DecimalMark("." if point else ",")
                if point and comma and point != comma:
                    doubtful = doubtful or (column, index)
                    if column is count and point.value.is_integer() != comma.value.is_integer():
                        by_count = "." if point.value.is_integer() else ","
    if not doubtful or by_count:
        return DecimalMark(by_count or ".")
    column, index = doubtful
    text = column.cells[index]
    if table.grid.how.get("delimiter") == "comma" and sum(any(x.cells) for x in table.columns) > 1:
        # Where the comma is the decimal mark, programs separate cells with semicolons.
        return DecimalMark(".", text if "," in text else "")
    choices = [
        Alternative(f"{parsed.value:.12g}", {"decimal": mark})
        for mark in (".", ",")
        if (parsed := cells.number(text, mark))
    ]
    raise AmbiguousFileError(
        f'Is "{cells.shown(text)}" {choices[0].label}, or {choices[1].label}?',
        choices,
        *column.place_of(index),
    )


def parse(column: Column, decimal: Decimal) -> Numbers:
    text, size = "\n".join(column.cells), len(column.cells)
    if text.count("\n+") + text.startswith("+") not in (0, size):
        signed = (i for i, x in enumerate(column.cells) if x[:1] == "+" and cells.any_number(x))
        for first in signed:
            raise column.fault(first, "has a sign before it. A survivor's + goes after its age.")
    numbers = None
    if (values := plain(column, decimal)) is not None:
        numbers = Numbers(values, np.zeros(size, np.int8), unit_of(column.header))
    numbers = numbers or _parse_each(column, decimal)
    for index in np.flatnonzero(~(np.abs(numbers.values) <= LARGEST) & ~np.isnan(numbers.values)):
        if not cells.is_open_end(column.cells[index]):
            raise column.fault(index, f"is above {LARGEST:g}. Use a larger unit of time.")
    is_negative = (numbers.values < 0) & np.isfinite(numbers.values)
    column.check(is_negative, "is negative. For a survivor, write its age and a + after it.")
    return numbers


def plain(column: Column, decimal: Decimal) -> Array | None:
    """The quick way, if every cell is a bare number or blank."""
    text = "\n".join(column.cells)
    if _PLAIN[decimal].fullmatch(text):
        texts = column.cells if decimal == "." else text.replace(",", ".").split("\n")
        with suppress(ValueError):
            values = np.array([float(each or "nan") for each in texts])
            return values if len(values) == len(column.cells) else None
    return None


def _parse_each(column: Column, decimal: Decimal) -> Numbers:
    values, marks = [], np.zeros(len(column.cells), np.int8)
    # The first cell in each unit.
    units: dict[str, int] = {}
    for index, text in enumerate(column.cells):
        digits = text.removesuffix("+")
        if digits.replace(decimal, "", 1).isdecimal():
            value, mark, unit = float(digits.replace(",", ".")), ">" * (digits != text), ""
        elif cells.is_open_end(text):
            values.append(_open_end(text))
            continue
        else:
            value, mark, unit = cells.number(text, decimal) or _refuse(column, index, decimal)
        values.append(value)
        if mark:
            marks[index] = 1 if mark == ">" else -1
        if unit not in units:
            units[unit] = index
    in_header = unit_of(column.header)
    named = {unit or in_header for unit in units}
    if len(named) > 1:
        raise column.fault(
            max(units.values()), "is not in the same unit as the cells above. Use one throughout."
        )
    return Numbers(np.array(values), marks, named.pop() if named else in_header)


def _open_end(text: str) -> float:
    if text.casefold() in cells.MISSING:
        return math.nan
    return -math.inf if text[0] == "-" else math.inf


def _refuse(column: Column, index: int, decimal: Decimal) -> cells.Number:
    if cells.any_number(column.cells[index]):
        raise column.fault(
            index, f'does not fit the decimal mark "{decimal}". Write all the numbers one way.'
        )
    raise column.fault(
        index,
        Message(
            "is not a number. Correct the cell; or, if the row is not data, delete it or set"
            " {api.header_row}, {api.first_row} or {api.last_row} in {api.reading}."
        ),
    )
