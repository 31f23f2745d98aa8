"""The age of the units in each cell of a warranty chart, and which cells were watched."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from schemas.messages import Message
from schemas.reading import Reading
from service.core.numerics.arrays import Array, Index, Mask
from service.intake.errors import InvalidFileError
from service.intake.records import spans
from service.intake.text import dates
from service.intake.warranty.charts import UNWATCHED, WarrantyChart, is_gap
from service.intake.warranty.periods import (
    IN_A_YEAR,
    ChartPeriod,
    PeriodKind,
    as_month,
    period_of,
    unwound,
)

# Dates that are this many days apart, or more, stand for their months.
_SHORTEST_MONTH_DAYS = 28
# With fewer columns, blanks that stand for no returns could form a whole wedge by chance.
_LEAST_STAIRS = 3


class Ages(NamedTuple):
    # The age at the end of each cell's period, by row and column.
    ends: Index
    is_watched: Mask
    # The length of a column's period.
    step: int
    unit: str
    # What was assumed on the way, as sentences.
    notes: list[str]
    day_first: bool | None
    # What every age gains if the units were shipped in the middle of their period.
    mid_period_shift: float
    # Each row's age when the chart ends, if rows and columns share a calendar. It may be below 0.
    present: Index | None = None


def of(chart: WarrantyChart, returns: Array, reading: Reading) -> Ages:
    """`returns` are by row and column, with 0 in the gaps."""
    texts = [each.header for each in chart.returns] + (chart.label.cells if chart.label else [])
    doubtful = next(filter(dates.needs_order, texts), None)
    if reading.day_first is not None or not doubtful:
        return _ChartCells(chart, returns, reading.day_first).ages()
    found, faults = [], []
    for day_first in (False, True):
        try:
            found.append(_ChartCells(chart, returns, day_first).ages())
        except InvalidFileError as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    # No chart has a column for each of the first days of January.
    found = [each for each in found if each.unit != "days"] or found
    if len(found) > 1 and not np.array_equal(found[0].ends, found[1].ends):
        raise spans.day_or_month(doubtful)
    return found[0]


class _ChartCells:
    def __init__(self, chart: WarrantyChart, returns: Array, day_first: bool | None) -> None:
        self.chart, self.day_first, self.notes = chart, day_first, list[str]()
        texts = [each.cells for each in chart.returns]
        self.has_returns = returns > 0
        self.is_written = np.array([[not is_gap(x) for x in each] for each in texts]).T
        self.is_starred = np.array([[x.casefold() in UNWATCHED for x in each] for each in texts]).T
        self.shape = len(returns), len(texts)
        self.rows, self.columns = np.indices(self.shape)

    def ages(self) -> Ages:
        heads = [period_of(each.header, self.day_first) for each in self.chart.returns]
        if any(heads) and not all(heads):
            raise self._header_fault(heads.index(None), "is not a date like the others.")
        named = [x for x in heads if x] or [
            ChartPeriod(PeriodKind.NUMBER, x + 1) for x in range(len(heads))
        ]
        is_numbered = named[0].kind is PeriodKind.NUMBER
        if is_numbered and self._is_by_age():
            return self._by_age(np.array([each.place for each in named]))
        labels = self._labels()
        if labels and (places := self._on_one_calendar(labels, named)):
            return self._by_calendar(*places)
        ends, unit = self._of_columns(named)
        return self._by_calendar(self._by_position(ends, labels), ends, unit)._replace(present=None)

    def _labels(self) -> list[ChartPeriod]:
        label = self.chart.label
        found = [period_of(each, self.day_first) for each in label.cells] if label else []
        for index, each in enumerate(found):
            if label and not (each and found[0] and each.kind is found[0].kind):
                raise label.fault(
                    index,
                    Message(
                        "is not a period like the others. Correct it, or label the row {api.Total}."
                    ),
                )
        return [each for each in found if each]

    def _of_columns(self, heads: list[ChartPeriod]) -> tuple[Index, str]:
        heads = list(map(as_month, heads)) if _are_months(heads) else heads
        kind, places = heads[0].kind, [each.place for each in heads]
        if not all(each.has_year for each in heads):
            places = unwound(places, IN_A_YEAR[kind])
        elif kind is PeriodKind.NUMBER and places != sorted(places):
            # Quarters or months by their numbers, across a new year.
            places = unwound([each - 1 for each in places], max(places))
        for index in (i for i, each in enumerate(places) if each in places[:i]):
            raise self._header_fault(index, "names an earlier column's period. Merge the two.")
        return np.array(places), "periods" if kind is PeriodKind.NUMBER else f"{kind.name.lower()}s"

    def _on_one_calendar(
        self, labels: list[ChartPeriod], heads: list[ChartPeriod]
    ) -> tuple[Index, Index, str] | None:
        if _are_months(heads) or heads[0].kind is PeriodKind.MONTH:
            labels, heads = list(map(as_month, labels)), list(map(as_month, heads))
        if labels[0].kind is not heads[0].kind:
            return None
        (ends, unit), shipped = self._of_columns(heads), np.array([each.place for each in labels])
        if heads[0].kind is PeriodKind.NUMBER:
            is_in_order = (np.diff([x.place for x in heads]) > 0).all()
            return (shipped, ends, unit) if is_in_order and shipped.min() <= ends[0] else None
        if all(each.has_year for each in labels + heads):
            return shipped, ends, unit
        # Periods without a year get the latest years that put no return before its shipping.
        cycle = IN_A_YEAR[heads[0].kind]
        counted = np.array(unwound(shipped.tolist(), cycle))
        earlier = counted - counted.min() + ends.min() - (ends.min() - counted.min()) % cycle
        later = [earlier + cycle] * int(ends.min() - earlier.min() > 1)
        # Several products may each have the same months.
        repeated = earlier.min() + (shipped - earlier.min()) % cycle
        fitting = (
            each
            for each in (*later, earlier, repeated)
            if each.min() < ends.max() and not self.has_returns[ends < each[:, None]].any()
        )
        return next(fitting, earlier), ends, unit

    def _by_position(self, ends: Index, labels: list[ChartPeriod]) -> Index:
        """With no calendar in common, a row's first cell is the period after its shipping."""
        if (np.diff(ends) < 0).any():
            raise self._header_fault(1, "comes before the last. Put the periods in order.")
        (height, width), step = self.shape, _step(ends)
        leads = np.where(self.is_written.any(axis=1), self.is_written.argmax(axis=1), width)
        is_whole = (self.is_written == (self.columns >= leads[:, None])).all()
        is_starred = (self.is_starred == (self.columns < leads[:, None])).all()
        fits_diagonal = not self.has_returns[self.columns < self.rows].any()
        is_on_diagonal = height >= width or (leads <= np.arange(height)).all()
        if is_whole and leads.any() and (is_starred or not fits_diagonal):
            starts = leads
        elif fits_diagonal and (is_on_diagonal or _are_consecutive(labels)):
            starts = np.arange(height)
        else:
            raise self._unclear()
        result: Index = np.append(ends - step, ends[-1])[np.minimum(starts, width)]
        return result

    def _by_calendar(self, shipped: Index, ends: Index, unit: str) -> Ages:
        step, ages = _step(ends), ends - shipped[:, None]
        for row, column in np.argwhere(self.has_returns & (ages < 0)):
            raise self.chart.returns[column].fault(
                row, "is a return before its row was shipped. Correct the cell, or the periods."
            )
        shipping_period = math.gcd(step, *np.diff(shipped).tolist())
        shift = shipping_period / 2
        if self.has_returns[ages == 0].any():
            ages, shift = ages + shipping_period, -shift
            self.notes.append(
                "Some returns lie in the period of shipping, so that counts as every row's first."
            )
        if ages.min(axis=1).max() > step or (np.diff(np.sort(ends)) > step).any():
            self.notes.append("Periods that have no column were taken to have no returns.")
        is_reached = ends <= ends[self.is_written.any(axis=0)].max()
        if not is_reached.all():
            self.notes.append("The empty columns at the end were taken as periods yet to come.")
        is_watched = self._until_the_limit(ages, (ages > 0) & is_reached)
        if unit == "days" and step == 7 and not (ages % step).any():
            ages, step, unit, shift = ages // step, 1, "weeks", shift / step
        present = ages[:, is_reached].max(axis=1)
        return Ages(ages, is_watched, step, unit, self.notes, self.day_first, shift, present)

    def _until_the_limit(self, ages: Index, is_watched: Mask) -> Mask:
        """A row may stop early: at stars, or where the warranty ends for every row."""
        last = np.where(self.is_written, ages, 0).max(axis=1, keepdims=True)
        is_beyond = is_watched & (ages > last.max())
        has_no_holes = self.is_written[is_watched & ~is_beyond].all()
        if has_no_holes and is_beyond.any():
            if is_beyond.any(axis=1).sum() < 2 and not self.is_starred[is_beyond].all():
                row, column = np.argwhere(is_beyond)[0]
                if (~self.has_returns & self.is_written & is_watched).any():
                    raise self.chart.returns[column].fault(
                        row, "may be no returns, or past the warranty's end. Write 0, or *."
                    )
            else:
                self.notes.append(f"No row has a cell past age {last.max()}, so none was watched.")
                is_watched = is_watched & ~is_beyond
        result: Mask = is_watched & ~(self.is_starred & (ages > last))
        self._check_stars(result)
        return result

    def _is_by_age(self) -> bool:
        """Whether numbered columns count from each row's own shipping, so the rows begin alike."""
        if self.has_returns[self.columns < self.rows].any():
            return not (self.is_written[:, -1].all() and not self.is_written[:, 0].all())
        # Sparse returns fit both layouts, so the corner that is left blank decides.
        return bool(self.is_written[:, 0].all() and not self.is_written[:, -1].all())

    def _by_age(self, ages: Index) -> Ages:
        if (np.diff(ages) <= 0).any():
            raise self._unclear()
        height, step = self.shape[0], _step(ages)
        shift = step / 2
        if ages[0] == 0:
            ages, shift = ages + step, -shift
            self.notes.append("The period of shipping, 0, counts as the first.")
        lengths = np.where(self.is_written, self.columns + 1, 0).max(axis=1, keepdims=True)
        is_watched = self.columns < lengths
        width = int(lengths.max())
        begun = int(np.flatnonzero(lengths).max()) + 1
        stairs = self.columns < np.minimum(begun - self.rows, width)
        if height > begun >= width >= _LEAST_STAIRS and (self.is_written == stairs).all():
            height = begun
            self.notes.append("The empty rows at the end were taken as yet to enter service.")
        # In a wedge, each row is watched for one period fewer than the row above.
        wedge = (self.columns < max(height, width) - self.rows) & (self.columns < width)
        is_in_wedge = not self.has_returns[~wedge].any()
        has_holes = not self.is_written[is_watched].all()
        is_ragged = is_in_wedge and (is_watched != wedge).any() and not self.is_starred.any()
        if has_holes or is_ragged:
            # Blanks stand for 0, or zeros for blanks, so only the shape shows where a row ends.
            is_sure = height == width or _are_consecutive(self._labels())
            if not (is_in_wedge and is_sure) or self.is_written[~wedge].any():
                raise self._unclear()
            is_watched = wedge
        self._check_stars(is_watched)
        self.notes.append("The columns were taken as ages, counted from each row's own shipping.")
        ends = ages + 0 * self.rows
        return Ages(ends, is_watched, step, "periods", self.notes, self.day_first, shift)

    def _check_stars(self, is_watched: Mask) -> None:
        for row, column in np.argwhere(self.is_starred & is_watched):
            raise self.chart.returns[column].fault(
                row, "lies among the periods that were watched. Write the returns, or 0."
            )

    def _header_fault(self, index: int, what: str) -> InvalidFileError:
        column, row = self.chart.returns[index], self.chart.table.header.row
        return InvalidFileError(
            f"Row {row}, column {column.number}: {column} {what}", row, column.number
        )

    def _unclear(self) -> InvalidFileError:
        return InvalidFileError(
            "This looks like a warranty chart, but it does not show which periods each row was"
            " watched for. Write 0 where nothing was returned and * where a row was not in"
            " service, or name the months of both the rows and the columns.",
            self.chart.table.header.row,
        )


def _step(places: Index) -> int:
    return math.gcd(*np.diff(places).tolist())


def _are_months(periods: list[ChartPeriod]) -> bool:
    steps = [abs(later.place - earlier.place) for earlier, later in pairwise(periods)]
    # Four-week periods are no months.
    return periods[0].kind is PeriodKind.DAY and min(steps) >= _SHORTEST_MONTH_DAYS < max(steps)


def _are_consecutive(labels: list[ChartPeriod]) -> bool:
    pairs = list(pairwise(map(as_month, labels)))
    return bool(pairs) and all(
        y.place - x.place == 1 or (not x.has_year and (x.place, y.place) == (11, 0))
        for x, y in pairs
    )
