"""That every unit failed is a claim, which is silent only where the file bears it out."""

from collections.abc import Iterator

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.messages import Message, figure
from schemas.reading import Reading
from service.core.numerics.arrays import Array
from service.intake.assumptions import assumed
from service.intake.columns import clues
from service.intake.errors import Alternative
from service.intake.records import unit_column
from service.intake.records.assembly import Interpretation
from service.intake.table.file_table import Column, Content
from service.intake.text import dates
from service.intake.text.vocabulary import (
    FAILURE_WORDS,
    FATIGUE_WORDS,
    SURVIVOR_WORDS,
    tokens,
    word_set,
)

INSPECTION_WORDS = word_set(
    "inspection inspections inspected readout readouts checkpoint visit interval inspektion"
)

LIFE_WORDS = (FAILURE_WORDS - {"observed", "event", "events"}) | word_set(
    "life lives lifetime lifetimes lifespan ttf tbf nf rupture fracture breakdown strength"
    " endurance lebensdauer ausfallzeit vie vida"
)
_PRESENT_WORDS = word_set("age ages current present today now alter odometer")
_PLANNED_WORDS = word_set("design expected rated nominal remaining predicted estimated target")
_RUNNING_WORDS = word_set("cumulative cum cumul accumulated kumuliert odometer")
_NUMBERING_WORDS = word_set("no nr num number # n")
_CONFIRMED = Alternative("every unit failed", {"all_failed": True})
_LEAST_ROWS_FOR_A_PATTERN = 4
# How far past its limit a test may run, as a share of the limit.
_OVERRUN = 0.001
_COMPARED_TIMES = 200


def doubt(found: Interpretation, reading: Reading, unused: list[Column]) -> AnalysisWarning | None:
    """The strongest doubt about a file that was read with no survivor."""
    records = found.records
    if reading.all_failed or reading.population or found.settled.get("repairs", "none") != "none":
        return None
    if np.isinf(records.upper[records.units > 0]).any() or "inspected" in found.layout:
        return None
    for reason, others in _Claim(found, reading, unused).doubts():
        message = "Every unit was read as a failure, " + reason
        return assumed("/reading", message, *others, _CONFIRMED)
    return None


class _Claim:
    def __init__(self, found: Interpretation, reading: Reading, unused: list[Column]) -> None:
        self.table, self.layout, self.reading = found.table, found.layout, reading
        self.unused = [each for each in unused if each.sample]
        self.is_a_log = any(each.code == "repeated_units" for each in found.warnings)
        is_finite = np.isfinite(found.records.upper)
        self.times, self.units = found.records.upper[is_finite], found.records.units[is_finite]
        self.notes = {word for _, text in self.table.remarks() for word in tokens(text)}

    def doubts(self) -> Iterator[tuple[str, list[Alternative]]]:
        """Each goes on from "Every unit was read as a failure, ", with the other readings."""
        layout, time = self.layout, self.layout.get("time")
        if time and not (self.is_a_log or self.reading.repairs) and self._are_running_ages(time):
            yield (
                f"from new, but the times under {time} look like one system's running age.",
                [
                    Alternative("one system's history of repairs", {"repairs": "histories"}),
                    Alternative("one system, as worn after each repair", {"repairs": "as_old"}),
                    Alternative("one system, as new after each repair", {"repairs": "as_new"}),
                ],
            )
        if layout.keys() & {"status", "mode", "survivors"} or not len(self.times):
            return
        if self._are_counted(time):
            found_later = Alternative("they were found at inspections", {"inspections": "repeated"})
            repaired = Alternative("they are repairs of the same units", {"repairs": "histories"})
            yield (
                Message(
                    "since the file counts failures and no survivors. If more units were watched,"
                    " give {api.population}, or the lives will look too short."
                ),
                [found_later] * bool(time and not self.reading.inspections)
                + [repaired] * (not self.reading.repairs),
            )
        if (end := layout.get("end_date")) and not FAILURE_WORDS & end.header_words:
            yield f"on its date under {end}. If some were still working, add a status column.", []
        if time and (limit := _limit(self.times, self.units)):
            yield (
                f"but the time {figure(limit, 12)} looks like the end of a test.",
                [Alternative("units that reached it were still running", {"watched_until": limit})],
            )
        if SURVIVOR_WORDS & self.notes:
            yield "though a title or note speaks of survivors. Write a + after their ages.", []
        if time and (figures := self._measured(time)):
            yield (
                f"but the times under {time} look like a schedule of measurements.",
                [
                    *(
                        self.table.choice(f"{x} holds measurements of wear", time=time, value=x)
                        for x in figures[:3]
                    ),
                    *self._other_times(),
                ],
            )
        if time and not self.is_a_log and not self._is_borne_out(time):
            yield (
                f"at its time under {time}, though nothing in the file says so.",
                [
                    *(self.table.choice(f"{x} is the status", status=x) for x in self._statuses()),
                    *self._as_survivors(time),
                    *self._other_times(),
                ],
            )

    def _is_borne_out(self, time: Column) -> bool:
        """By a header or title that speaks of lives; or by a bare list, which is nothing else."""
        if self._statuses(only_unexplained=True) or time.header_words & _PLANNED_WORDS:
            return False
        if time.header_words & LIFE_WORDS or self.layout.keys() & {"failures", "lower"}:
            return True
        # A column of numbers about failures, such as their rate, does not say that these failed.
        full = [x for x in self.table.columns if not x.has_gaps]
        around = self.notes.union(
            *(x.header_words - FAILURE_WORDS if x.is_numeric else x.header_words for x in full)
        )
        if around & (LIFE_WORDS | FATIGUE_WORDS) or any(map(clues.gives_modes, self.unused)):
            return True
        others = [each for each in self.unused if not each.is_numbering]
        return not (others or time.header_words & _PRESENT_WORDS)

    def _statuses(self, *, only_unexplained: bool = False) -> list[Column]:
        """The columns that might mark survivors: a few words in any language, or some dates."""
        dated = [x for x in self.unused if x.has_gaps and clues.holds_dates(x)]
        worded = [
            each
            for each in self.unused
            if each.is_text and 1 < len(set(each.cells)) <= min(5, len(each.cells) - 1)
            if not clues.names_a_group(each) and not clues.gives_modes(each)
        ]
        if only_unexplained:
            # Codes such as A1 and B2 name groups, where a fate is a word.
            worded = [x for x in worded if not x.share(lambda y: any(map(str.isdigit, y)))]
        return [*dated, *worded][:3]

    def _as_survivors(self, time: Column) -> list[Alternative]:
        if self.layout.keys() - {"time", "count", "entry"}:
            return []
        return [Alternative("every unit is still running", {"watched_until": 0})]

    def _other_times(self) -> list[Alternative]:
        others = [x for x in clues.possible_lives(self.unused) if clues.is_like_lives(x)]
        return [self.table.choice(f"the lifetimes are under {x}", time=x) for x in others[:2]]

    def _are_counted(self, time: Column | None) -> bool:
        if not time:
            return "count" in self.layout and "upper" in self.layout
        is_scheduled = time.header_words & INSPECTION_WORDS or _is_even(np.unique(self.times))
        return "failures" in self.layout or ("count" in self.layout and bool(is_scheduled))

    def _measured(self, time: Column) -> list[Column]:
        """The columns of figures, if they stand beside a schedule."""
        figures = [x for x in self.unused if clues.scatter(x) or x.share(lambda y: "." in y)]
        if not figures or time.header_words & LIFE_WORDS:
            return []
        return figures * is_schedule(self.times)

    def _are_running_ages(self, time: Column) -> bool:
        """Times that only rise may just be sorted, so something else must show them to add up."""
        gaps = np.diff(self.times, prepend=0)
        if len(gaps) < _LEAST_ROWS_FOR_A_PATTERN or gaps.min() < 0 or self.units.max() > 1:
            return False
        if "failures" in self.layout or any(
            unit_column.is_named(x) and not x.is_numbering and len(set(x.cells)) > 1
            for x in self.unused
        ):
            return False
        return bool(time.header_words & _RUNNING_WORDS) or any(
            _numbers_events(each) or _holds(each, gaps) or _is_calendar(each)
            for each in self.unused
        )


def is_schedule(times: Array) -> bool:
    """Whether the times start at 0, are evenly spaced, or recur for every unit."""
    distinct, uses = np.unique(times, return_counts=True)
    recur = len(distinct) > 2 and uses[uses > 1].sum() >= 0.6 * uses.sum()
    return bool(times[0] == 0 or _is_even(distinct) or recur)


def _numbers_events(column: Column) -> bool:
    words = column.header_words - _NUMBERING_WORDS
    return column.is_numbering and bool(words) and words <= FAILURE_WORDS | {"repair", "fault"}


def _holds(column: Column, gaps: Array) -> bool:
    if column.content is not Content.NUMBERS or column.is_numbering:
        return False
    values = np.array(column.values, dtype=float)
    return len(values) == len(gaps) and np.allclose(values[1:], gaps[1:], rtol=0.02)


def _is_calendar(column: Column) -> bool:
    """Whether the dates rise from row to row, as one system's do with its age."""
    if column.content is not Content.DATES:
        return False
    orders = ([dates.days(x, first) or 0 for x in column.sample] for first in (False, True))
    return any(each == sorted(each) and each[0] < each[-1] for each in orders)


def _is_even(distinct: Array) -> bool:
    steps = np.diff(distinct)
    return len(distinct) >= _LEAST_ROWS_FOR_A_PATTERN and np.allclose(steps, steps[0], rtol=0.01)


def _limit(times: Array, units: Array) -> float | None:
    """The end of the test, if the greatest times stand out by their ties or their roundness."""
    # A machine stops a few cycles past its limit.
    power = 10 ** np.floor(np.log10(np.maximum(times, 1)))
    floor = np.floor(times / power) * power
    times = np.where(times - floor <= _OVERRUN * floor, floor, times)
    distinct, places = np.unique(times, return_inverse=True)
    if len(distinct) < 3:
        return None
    counts = np.bincount(places, units)[-_COMPARED_TIMES:]
    distinct = distinct[-_COMPARED_TIMES:]
    digits = np.array([_digits(each) for each in distinct])
    is_rounder = np.median(digits[:-1]) > digits
    if counts[-1] > 1:
        is_lone_tie = np.median(counts[:-1]) <= 1 and (digits[-1] <= 2 or counts[-1] > 2)
        stands_out = is_rounder[-1] or (is_lone_tie and counts[-1] > counts[:-1].max())
    else:
        stands_out = digits[-1] == 1 and distinct[-1] >= 1000 and np.median(digits[:-1]) >= 3
    # Tests may have been stopped at several limits.
    is_limit = is_rounder & (counts > 1) & (digits == 1)
    first = len(distinct) - 1
    while first and is_limit[first - 1]:
        first -= 1
    return float(distinct[first]) if stands_out else None


def _digits(value: float) -> int:
    """The number of significant digits."""
    return len(f"{value:.11e}".partition("e")[0].replace(".", "").rstrip("0"))
