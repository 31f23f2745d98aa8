"""A warranty chart as records."""

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.forecasts import Shipment
from schemas.limits import MAX_COUNT, MAX_RECORDS
from schemas.messages import Message, api_name, joined
from schemas.reading import Decimal, Reading
from service.core.model.observations import Labels
from service.core.numerics.arrays import Array, Index
from service.intake import limits
from service.intake.assumptions import assumed
from service.intake.columns import conditions
from service.intake.columns.roles import Layout
from service.intake.errors import (
    Alternative,
    AmbiguousFileError,
    InvalidFileError,
    InvalidReadingError,
)
from service.intake.records import numbers
from service.intake.records.assembly import NOT_A_COUNT, FileRecords, Interpretation
from service.intake.table import body
from service.intake.table.file_table import Column
from service.intake.text.vocabulary import tokens
from service.intake.warranty import chart_ages, warranty_end
from service.intake.warranty.charts import WarrantyChart, is_gap, may_be_returns
from service.intake.warranty.periods import period_of

_CUMULATIVE = {"cumulative", "cumulated", "accumulated", "kumuliert", "cumule", "acumulado"}
# By convention: when a return failed, and what its button is called.
_CONVENTIONS = {
    "interval": ("at some time in its period", "returns failed within their period"),
    "exact": ("at the end of its period", "returns failed at their period's end"),
    "mid_period": (
        "at some time in its period, after shipping in the middle of one",
        "units were shipped in mid-period",
    ),
}


def interpret(chart: WarrantyChart, reading: Reading, kept: dict[str, Column]) -> Interpretation:
    table = chart.table
    limits.check(len(table.rows) * len(chart.returns), MAX_RECORDS, "cells of returns")
    _check_cells(chart)
    _check_for_lost_periods(chart, reading, [*kept.values()])
    decimal = numbers.decimal_mark(table, reading, [chart.shipped], chart.shipped).mark
    shipped = _counts(chart.shipped, decimal)
    returns = np.array([_counts(each, decimal) for each in chart.returns]).T
    ages = chart_ages.of(chart, returns, reading)
    _check_not_cumulative(chart, returns, ages)
    survivors = shipped - returns.sum(axis=1)
    for index in np.flatnonzero((survivors < 0) | [is_gap(x) for x in chart.shipped.cells]):
        raise chart.shipped.fault(
            index,
            f"should be the units shipped, of which {returns[index].sum():,.0f} were returned."
            " Correct the row. Each cell holds one period's new returns, and no running total.",
        )
    for name in (each for each in ("inspections", "population") if getattr(reading, each)):
        message = Message("The file is a warranty chart. Leave out {x}.", x=api_name(name))
        raise InvalidReadingError(message, name)
    limit, about_limit = reading.watched_until, None
    if limit is None:
        limit, about_limit = warranty_end.find(ages, shipped, returns)
    if limit is not None:
        ages = ages._replace(is_watched=ages.is_watched & (ages.ends <= limit))
        returns = returns * (ages.ends <= limit)
        survivors = shipped - returns.sum(axis=1)
    convention = reading.returns or "interval"
    shift = ages.mid_period_shift * (convention == "mid_period")
    cell_ends = ages.ends + shift
    rows, columns = np.nonzero(returns)
    ends, oldest = cell_ends[rows, columns], np.where(ages.is_watched, cell_ends, 0).max(axis=1)
    lower = np.append(ends if convention == "exact" else np.maximum(ends - ages.step, 0), oldest)
    upper = np.append(ends, np.full(len(oldest), np.inf))
    # Units that have had no time in service say nothing.
    units = np.append(returns[rows, columns], survivors * (oldest > 0))
    records = FileRecords(lower, upper, 0 * lower, units, np.append(rows, np.arange(len(oldest))))
    settled = {
        "decimal": decimal,
        "day_first": ages.day_first,
        "returns": convention,
        "watched_until": limit,
    }
    parts = [*chart.returns, *filter(None, [chart.label])]
    warnings = [_warning(chart, ages, convention), *filter(None, [about_limit])]
    present = _present_ages(chart, ages)
    shipments = {
        row: Shipment(after=max(0, -float(present[row] + shift)), count=int(shipped[row]))
        for row in np.flatnonzero((present <= 0) & (oldest == 0) & (shipped > 0)).tolist()
    }
    layout: Layout = {"count": chart.shipped}
    return Interpretation(table, layout, kept, records, settled, warnings, parts, shipments)


def _present_ages(chart: WarrantyChart, ages: chart_ages.Ages) -> Index:
    """Without a calendar, each row after the last that was watched is a period younger."""
    if ages.present is not None:
        return ages.present
    places = Labels.of(chart.label.cells).codes if chart.label else np.arange(len(ages.ends))
    oldest = np.where(ages.is_watched, ages.ends, 0).max(axis=1)
    latest = np.where(oldest > 0, places, -1).argmax()
    result: Index = oldest[latest] - ages.step * (places - places[latest])
    return result


def without_totals(chart: WarrantyChart, reading: Reading) -> WarrantyChart:
    """The chart, less a last row that has no label and holds the sums of the others."""
    table, label = chart.table, chart.label
    if reading.last_row or len(table.rows) < 3:
        return chart
    columns = [chart.shipped, *chart.returns]
    is_blank = all(is_gap(each.cells[-1]) for each in chart.returns)
    if is_blank or not all(map(_is_sum, columns[is_gap(chart.shipped.cells[-1]) :])):
        return chart
    last = int(table.rows[-1])
    if label and label.share(period_of) == 1 and label.cells[-1]:
        raise body.total_or_data(last, "holds the sum of those above", "a shipment")
    fewer = table.only(table.rows != last)
    fewer.skipped = table.skipped | {last: body.TOTAL}
    shipped, *returns = (fewer.columns[each.number - 1] for each in columns)
    return WarrantyChart(fewer, shipped, label and fewer.columns[label.number - 1], returns)


def _is_sum(column: Column) -> bool:
    marks: tuple[Decimal, ...] = ".", ","
    for mark in marks:
        values = [0 if is_gap(x) else conditions.number_of(x, mark) for x in column.cells]
        if None not in values and sum(filter(None, values[:-1])) == values[-1]:
            return True
    return False


def _check_for_lost_periods(chart: WarrantyChart, reading: Reading, kept: list[Column]) -> None:
    """A misspelt month would lose its returns."""
    table, first, last = chart.table, chart.returns[0].number, chart.returns[-1].number
    named = [*(reading.ignore or []), *(reading.where or {})]
    known = [chart.shipped, chart.label, *chart.returns, *kept]
    known += [each for name in named for each in table.matching(name)]
    for column in table.columns[max(first - 2, 0) : last + 1]:
        is_placed = column.number > first or any(map(is_gap, column.cells))
        is_placed &= bool(column.header) or column.number < last
        if is_placed and column not in known and may_be_returns(column):
            raise AmbiguousFileError(
                f"{column} lies beside the periods of a warranty chart, but names none. Can it be"
                " left out?",
                [Alternative("yes", {"ignore": [table.name_of(column)]})],
                table.header.row,
                column.number,
                advice="If it holds a period's returns, head it like the others.",
            )


def _check_cells(chart: WarrantyChart) -> None:
    """Between spaces, a gap moves the rest of its row to the left."""
    if not chart.table.grid.keeps_blanks:
        last = chart.table.columns[-1]
        for index in (i for i, text in enumerate(last.cells) if not text):
            raise last.fault(
                index, "shows that the row is short. Write * in each gap, or separate with commas."
            )


def _check_not_cumulative(chart: WarrantyChart, returns: Array, ages: chart_ages.Ages) -> None:
    table = chart.table
    never_falls = (np.diff(returns) >= 0)[ages.is_watched[:, 1:]].all()
    greatest, sums = returns.max(axis=1).tolist(), returns.sum(axis=1).tolist()
    for column in table.columns if never_falls and greatest != sums else []:
        if "total" in tokens(column.header) and column.values == greatest:
            raise column.fault(
                0,
                "is its row's last cell and not its sum, so the returns seem to be cumulative. Give"
                " each period's new returns in their place.",
            )
    for row, text in table.remarks() if never_falls else []:
        if row < table.header.row and _CUMULATIVE & set(tokens(text)):
            raise InvalidFileError(
                f"Row {row} speaks of cumulative returns. Give each period's new returns in their"
                " place; or, if they are that already, reword the row.",
                row,
            )


def _counts(column: Column, decimal: Decimal) -> Array:
    found = {}
    for text in dict.fromkeys(column.cells):
        value = 0.0 if is_gap(text) else conditions.number_of(text, decimal)
        if value is None or not (value.is_integer() and 0 <= value <= MAX_COUNT):
            raise column.fault(column.cells.index(text), NOT_A_COUNT)
        found[text] = value
    return np.array([found[each] for each in column.cells])


def _warning(chart: WarrantyChart, ages: chart_ages.Ages, convention: str) -> AnalysisWarning:
    sentences = [
        f"The file was read as a warranty chart, with the units shipped under {chart.shipped} and"
        f" each period's new returns from {chart.returns[0]} to {chart.returns[-1]}. Ages are in"
        f" {ages.unit}. A return failed {_CONVENTIONS[convention][0]}, and the rest of a row"
        " survive to its last.",
        *ages.notes,
        Message(
            "That convention matters: it can change the shape greatly. Weibull++ uses {api.exact},"
            " which puts a return at its period's end."
        ),
    ]
    others = [
        Alternative(label, {"returns": name})
        for name, (_, label) in _CONVENTIONS.items()
        if name != convention
    ]
    return assumed("/reading/returns", joined(" ", sentences), *others)
