"""Find a warranty (Nevada) chart: a row for each period's shipments, a column for its returns."""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from schemas.messages import Message
from schemas.reading import Reading
from service.intake import limits
from service.intake.errors import InvalidFileError, InvalidReadingError, in_reading
from service.intake.formats.grid import CellGrid
from service.intake.table import body
from service.intake.table.file_table import Column, FileTable
from service.intake.table.header import Header
from service.intake.text import cells
from service.intake.text.lines import is_comment, is_rule
from service.intake.text.vocabulary import (
    COUNT_WORDS,
    FAILURE_WORDS,
    SURVIVOR_WORDS,
    Meaning,
    meaning_of,
    tokens,
    word_set,
)
from service.intake.warranty.periods import ChartPeriod, PeriodKind, period_of, serials_as_dates

# A cell that holds one of these was not watched. A blank or a dash may be that, or no returns.
UNWATCHED = word_set("* x na n/a n.a. nan <na> null #n/a")

_SHIPPED = word_set(
    "ship ships shipped shipment shipments sold sales produced production built build volume"
    " installed installs delivered deliveries population fleet cohort verkauft geliefert"
    " ausgeliefert absatz produziert ventes vendus livres ventas vendidos"
)
_UNITS = COUNT_WORDS | word_set("units n size pcs")
_TOTALS = word_set("total totals sum subtotal summe gesamt all overall cumulative ytd")
_NOT_SHIPPED = (
    FAILURE_WORDS | SURVIVOR_WORDS | word_set("returns returned claims remaining left rate risk")
)
_WHEN = word_set("month date period week quarter year monat datum mois mes")
_SEARCHED_ROWS = 40
_SAMPLE_ROWS = 60
# With headers that are not understood, fewer columns could form a staircase by chance.
_LEAST_STEPS = 3
# Beside a column of shipments, a staircase still shows with some blanks for no returns.
_LEAST_FILLED_SHARE = 0.6


class WarrantyChart(NamedTuple):
    table: FileTable
    shipped: Column
    # When each row was shipped.
    label: Column | None
    returns: list[Column]


def find(grid: CellGrid, reading: Reading) -> WarrantyChart | None:
    """None if the grid is no chart, or the reading takes it as something else."""
    parts = reading.columns.model_dump().keys() - {"count", "conditions", "mode"}
    if parts or reading.repairs not in (None, "none") or reading.as_list or reading.header_row == 0:
        candidates = []
    elif reading.header_row:
        candidates = [reading.header_row - 1] * (reading.header_row <= grid.height)
    else:
        filled = (index for index in range(min(grid.height, 200)) if grid.row(index))
        candidates = list(itertools.islice(filled, _SEARCHED_ROWS))
    for index in candidates if len(grid.columns) <= limits.MAX_COLUMNS else []:
        if chart := _headed_by(grid, index, reading):
            return chart
        # The header comes before any data, though a row of years may stand above it.
        if sum(cells.is_value(x) and not _is_year(x) for x in grid.row(index)) > 2:
            break
    if reading.returns:
        raise InvalidReadingError(
            Message(
                "{api.returns} is for a warranty chart, and none was found. It needs a column"
                " headed {api.Shipped}, then one for each period's returns, and no other parts in"
                " {api.columns}."
            ),
            "returns",
        )
    return None


def is_count(text: str) -> bool:
    found = [cells.number(text, ","), cells.number(text, ".")]
    return any(x and x.value.is_integer() and not (x.mark or x.unit) for x in found)


def is_gap(text: str) -> bool:
    return text.casefold() in cells.MISSING | UNWATCHED


def may_be_returns(column: Column) -> bool:
    """Whether the column holds whole numbers that its header does not show to be anything else."""
    is_explained = column.header_words & (_TOTALS | _NOT_SHIPPED | _SHIPPED)
    return not is_explained and column.share(is_count) == 1


def _headed_by(grid: CellGrid, index: int, reading: Reading) -> WarrantyChart | None:
    names = [" ".join(each.split()) for each in grid.row(index)]
    if len(names) < 3 or is_comment(names[0]):
        return None
    names = serials_as_dates(names)
    places, kind = _periods(names)
    # Merged cells leave the first columns' names in the row above.
    above = grid.row(index - 1) if index else []
    if places and sum(map(bool, above)) > 1:
        names[: places[0]] = [
            own or other for own, other in zip(names[: places[0]], above + names, strict=False)
        ]
    if any(map(cells.any_number, names[: places[0]] if places else names)):
        return None
    is_bare = bool(places) and all(names[each].isdecimal() for each in places)
    if is_bare and not _count_up([int(names[each]) for each in places]):
        return None
    below = [each[index + 1 : index + 1 + _SAMPLE_ROWS] for each in grid.columns]
    is_named = any(_says_shipped(each, _SHIPPED) for each in names)
    if not places:
        places = _unnamed_steps(names, below) if is_named or reading.returns else []
    written = [x for place in places for x in below[place] if not is_gap(x)]
    if not written or 2 * sum(map(is_count, written)) <= len(written):
        return None
    is_shown = reading.returns or _is_staircase([below[each] for each in places])
    is_plain = is_named or is_shown
    if not is_shown and _has_lifetimes(names[: places[0]]):
        return None
    if kind is PeriodKind.NUMBER and not is_plain and not _is_wedge(names, below, places):
        return None
    table = _table(grid, Header(index + 1, names), places, reading)
    if not table:
        return None
    others = [each for each in table.columns if each.number - 1 not in places]
    shipped = _shipped(table, others, [table.columns[each] for each in places], reading)
    label = _label([each for each in others if each is not shipped])
    if not (is_plain or label or (shipped and _says_shipped(shipped.header, _UNITS))):
        return None
    if not shipped:
        if (is_bare or kind is PeriodKind.NUMBER) and not (is_shown and label):
            return None
        raise InvalidFileError(
            Message(
                "This looks like a warranty chart, but no one column gives the units shipped. Give"
                " a row to each period's shipments, with their number under {api.Shipped}, or name"
                " that column in {how}.",
                how=in_reading(columns={"count": 2}),
            ),
            index + 1,
        )
    return WarrantyChart(table, shipped, label, [table.columns[each] for each in places])


def _is_year(text: str) -> bool:
    return bool((found := period_of(text)) and found.kind is PeriodKind.YEAR)


def _count_up(numbers: list[int]) -> bool:
    """Whether the numbers rise evenly, as periods do and data does not. Each year may restart."""
    steps = [y - x for x, y in itertools.pairwise(numbers) if y % 100 != 1 or y == x + 1]
    return len(set(steps)) == 1 and steps[0] > 0 and (steps[0] == 1 or len(steps) > 1)


def _has_lifetimes(names: list[str]) -> bool:
    """Whether a header names lifetimes. If so, "M1" and "M2" are measurements and no months."""
    return any(
        meaning_of(each) in (Meaning.TIME, Meaning.FAILURE_TIME, Meaning.LOWER)
        and not set(tokens(each)) & (_WHEN | _SHIPPED)
        for each in names
    )


def _any_period(text: str) -> ChartPeriod | None:
    return period_of(text) or period_of(text, day_first=True)


def _periods(names: list[str]) -> tuple[list[int], PeriodKind | None]:
    """The places and kind of the commonest periods. A year's total may stand among the months."""
    kinds = [found and found.kind for found in map(_any_period, names)]
    for kind, count in Counter(filter(None, kinds)).most_common(1):
        if count > 1:
            return [place for place, each in enumerate(kinds) if each is kind], kind
    return [], None


def _says_shipped(header: str, words: frozenset[str]) -> bool:
    said = set(tokens(header))
    is_in_service = words is _SHIPPED and {"in", "service"} <= said
    return bool(said & words or is_in_service) and not said & _NOT_SHIPPED


def _unnamed_steps(names: list[str], below: list[list[str]]) -> list[int]:
    """The places of periods whose names are not understood, found by their staircase shape."""
    headed = [x for x, name in enumerate(names) if name and not _TOTALS & set(tokens(name))]
    for start in range(1, min(4, len(headed) - _LEAST_STEPS + 1)):
        if _is_staircase([below[each] for each in headed[start:]], _LEAST_FILLED_SHARE):
            return headed[start:]
    return []


def _is_staircase(columns: list[list[str]], least_filled: float = 1) -> bool:
    """Whether each row begins one column later than the row above."""
    rows = list(itertools.islice(zip(*columns, strict=True), len(columns)))
    if len(rows) < _LEAST_STEPS or not all(is_gap(x) for i, y in enumerate(rows) for x in y[:i]):
        return False
    watched = [is_count(each) for step, row in enumerate(rows) for each in row[step:]]
    return sum(watched) >= least_filled * len(watched)


def _is_wedge(names: list[str], below: list[list[str]], places: list[int]) -> bool:
    """Numbered columns may be anything, unless they have gaps and follow a number of units."""
    has_units = any(_says_shipped(each, _UNITS) for each in names[: places[0]])
    has_gaps = any(is_gap(x) and y for x, y in zip(below[places[0]], below[0], strict=True)) or any(
        is_gap(x) and y for x, y in zip(below[places[-1]], below[places[0]], strict=True)
    )
    return has_units and has_gaps and len(places) >= _LEAST_STEPS


def _table(grid: CellGrid, header: Header, places: list[int], reading: Reading) -> FileTable | None:
    start = max(header.row, (reading.first_row or 0) - 1)
    end = min(reading.last_row or grid.height, grid.height)
    limits.check(end - start, limits.MAX_CHART_ROWS, "rows in a warranty chart")
    rows, skipped = [], {x: body.TITLE for x in range(header.row - 1) if grid.row(x)}
    for index in range(start, end):
        if row := grid.row(index):
            if reason := _reason_to_skip(row, places, header.names):
                skipped[index] = reason
            else:
                rows.append(index)
    if not rows:
        return None
    kept = [[column[index] for index in rows] for column in grid.columns]
    for place, name in enumerate(header.names[: places[0]]):
        if not _says_shipped(name, _UNITS):
            kept[place] = serials_as_dates(kept[place])
    return FileTable.of_columns(grid, header, kept, np.array(rows), skipped)


def _reason_to_skip(row: list[str], places: list[int], names: list[str]) -> str | None:
    filled = [each for each in row if each]
    if is_comment(filled[0]):
        return body.COMMENT
    if row == names:
        return "the header again"
    labels = [x for x in row[: places[0]] if x and not cells.is_value(x) and not _any_period(x)]
    if any(_TOTALS & set(tokens(each)) or "\u03a3" in each for each in labels):
        return body.TOTAL
    if is_rule("".join(row)):
        return "a ruled line"
    figures = [x for x in filled[1:] if cells.is_spoilt_value(x) and not is_gap(x)]
    if not (figures or any(map(cells.any_number, filled))) or filled[0].endswith(":"):
        return body.NOTE
    is_summary = any(
        {"returns", "returned", "rate", "average", "mean"} & {*tokens(x)} for x in labels
    )
    return body.TOTAL if is_summary else None


def _shipped(
    table: FileTable, others: list[Column], returns: list[Column], reading: Reading
) -> Column | None:
    if reading.columns.count is not None:
        given = table.column(reading.columns.count, "columns", "count")
        if given in returns:
            raise InvalidReadingError(f"{given} holds returns, not shipments.", "columns", "count")
        return given
    counts = [
        each
        for each in others
        if each.share(is_count) >= 0.5 and not _NOT_SHIPPED & each.header_words
        if not (_WHEN & each.header_words and each.share(_any_period) >= 0.5)
        if not _is_serial(each)
    ]
    before = [each for each in counts if each.number < returns[0].number]
    for found in (
        [each for each in counts if _says_shipped(each.header, _SHIPPED)],
        [each for each in before if _says_shipped(each.header, _UNITS)],
        [each for each in before if not _TOTALS & each.header_words],
    ):
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _is_serial(column: Column) -> bool:
    """Whether the column counts up by 1, as periods and years do, even under "Shipped"."""
    values = [each for each in column.values if each is not None]
    return len(values) > 1 and all(y - x == 1 for x, y in itertools.pairwise(values))


def _label(others: list[Column]) -> Column | None:
    def is_calendar(text: str) -> bool:
        found = _any_period(text)
        return found is not None and found.kind not in (PeriodKind.NUMBER, PeriodKind.YEAR)

    def may_count_periods(column: Column) -> bool:
        said = column.header_words
        is_named = said & _WHEN or (_is_serial(column) and said & _SHIPPED)
        return bool(is_named or (not said and column.number == 1)) and not said & _NOT_SHIPPED

    found = [each for each in others if each.share(is_calendar) >= 0.5]
    found += [x for x in others if may_count_periods(x) and x.share(_any_period) >= 0.5]
    return found[0] if found else None
