"""Repair logs: a unit has a row for each failure, at its running age."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from schemas.analysis import AnalysisWarning
from schemas.limits import MAX_RECORDS
from schemas.messages import Message, figure
from schemas.reading import Reading, Role
from service.core.classical import recurrence
from service.core.model.observations import MISSING
from service.core.numerics.arrays import Array, Index, Mask
from service.intake import limits
from service.intake.assumptions import assumed
from service.intake.columns import clues
from service.intake.columns.roles import MOST_CHOICES
from service.intake.errors import (
    Alternative,
    AmbiguousFileError,
    InvalidFileError,
    InvalidReadingError,
    NoHistoriesError,
)
from service.intake.records import spans, unit_column
from service.intake.records.assembly import FileRecords, Interpretation, Owners
from service.intake.repairs import words
from service.intake.table.file_table import Column, FileTable
from service.intake.text import cells, dates
from service.intake.text.vocabulary import STATUSES, Fate, fate_of, status_key

# The readings that cut a log into records, and so lose which of them are of one unit.
AS_LIVES = "as_new", "as_old"

_TIMES: tuple[Role, ...] = "time", "end_date", "lower", "survivors"
_MOST_STATUSES = 8


def with_events(table: FileTable, reading: Reading, in_model: str | None) -> Reading:
    """The reading, with what a column of events such as "repair" and "end" makes plain."""
    if reading.failure_values or reading.censored_values or reading.repairs == "none":
        return reading
    told = reading.columns.status
    ignored = [x for each in reading.ignore or [] for x in table.matching(each)]
    columns = [x for x in (table.matching(told) if told else table.columns) if x not in ignored]
    for column in (x for x in columns if x.is_text and len(x.statuses) <= _MOST_STATUSES):
        said = set(map(status_key, set(column.cells)))
        repairs, ends = set(filter(words.is_repair, said)), set(filter(words.is_end, said))
        # Beside F for a failure, programs for repairable systems write E for the end.
        is_lettered = said - {"s"} == {"e", "f"} and bool(reading.repairs or in_model)
        others = {x for x in said if words.is_start(x) or fate_of(x) is Fate.SURVIVED}
        others |= ends | ({"e"} if is_lettered else set())
        says_repair = any(each in words.REPAIR for each in repairs)
        is_status = told or others or column.meaning in STATUSES
        if said != repairs | others or not (is_status and (ends or says_repair or is_lettered)):
            continue
        named = filter(unit_column.is_named, table.columns)
        is_log = any(map(unit_column.repeats, named)) or (says_repair and ends)
        if not (is_log or reading.repairs or in_model):
            continue
        status = reading.columns.model_copy(update={"status": table.name_of(column)})
        fields = {"failure_values": sorted(repairs), "censored_values": sorted(others)}
        kind = reading.repairs or ("histories" if is_log else None)
        return reading.model_copy(update={**fields, "columns": status, "repairs": kind})
    return reading


def apply(found: Interpretation, reading: Reading, in_model: str | None) -> Interpretation:
    """Reads the rows as a repair log if the reading asks for that, or the model and the rows do.

    `in_model` is what the model takes a repair to do, if anything.
    """
    if reading.repairs == "none":
        return replace(found, settled=found.settled | {"repairs": "none"})
    if "failures" in found.layout or (found.table.is_list and reading.repairs in AS_LIVES):
        if reading.repairs:
            raise InvalidReadingError(
                Message("{api.repairs} needs a row for each failure, with the unit and its age."),
                "repairs",
            )
        return found
    others = [*found.ignored, *found.conditions.values()]
    given = found.layout.get("unit")
    candidates = [given] if given else unit_column.candidates(others, found.records)
    is_sample = reading.population or reading.inspections
    if not (
        reading.repairs or (in_model and not is_sample and _is_log(found, candidates, in_model))
    ):
        repeated = (_repeated(found, each) for each in candidates if unit_column.repeats(each))
        doubts = list(filter(None, repeated))[:1] or (_as_units(found) if in_model else [])
        return replace(found, warnings=found.warnings + doubts)
    is_one = reading.repairs not in AS_LIVES and _is_one_in_order(found.records)
    if is_one and all(each.is_numbering for each in candidates):
        unit = given
    else:
        unit = given or _choose(found, candidates)
    size = len(found.table.columns[0].cells)
    by_row = unit_column.owners(unit, size, found.records) if unit else None
    codes = by_row.codes[found.records.source] if by_row else 0 * found.records.source
    found = replace(
        found,
        layout=found.layout | ({"unit": unit} if unit else {}),
        owners=Owners(codes, by_row.names if by_row else [None]),
    )
    found = as_spans(found, reading, in_model)
    if not (unit or (is_one and reading.repairs)):
        message = "No column names a unit, so all the rows were taken as one unit's."
        found.warnings.append(assumed("/reading/repairs", message, words.NO_LOG))
    return found


def as_spans(found: Interpretation, reading: Reading, in_model: str | None) -> Interpretation:
    """From failures and survivors at running ages, to a record for each span between them."""
    kind = reading.repairs or "histories"
    assert found.owners is not None
    log = _Log(found, found.owners, reading, keeps_units=kind == "histories")
    records, codes = log.lives(as_new=kind == "as_new", is_renewed="as_new" in (kind, in_model))
    return replace(
        found,
        records=records,
        owners=found.owners._replace(codes=codes) if kind == "histories" else None,
        settled=found.settled | {"repairs": kind, "watched_until": reading.watched_until},
        warnings=found.warnings + log.warnings,
    )


def _is_log(found: Interpretation, candidates: list[Column], in_model: str) -> bool:
    """A model with repairs may also be given plain lifetimes, as of a part that is replaced."""
    if candidates:
        return any(map(unit_column.repeats, candidates))
    if found.table.is_list:
        return in_model == "as_old" and _is_one_in_order(found.records)
    lower, upper, _, units, _ = found.records
    is_running = np.isinf(upper)
    is_exact = is_running | (lower == upper)
    return bool(is_running.sum() <= 1 and units.max() <= 1 and is_exact.all())


def _is_one_in_order(records: FileRecords) -> bool:
    return bool(np.isfinite(records.upper[:-1]).all() and (np.diff(records.lower) >= 0).all())


def _as_units(found: Interpretation) -> list[AnalysisWarning]:
    """For rows that a model with repairs takes as plain lifetimes, though names in them repeat."""
    names = [x for x in found.ignored if x.is_text and not clues.gives_modes(x)]
    names = [x for x in names if unit_column.repeats(x) and not unit_column.is_group(x)]
    choices = [found.table.choice(f"{x} names the units", unit=x) for x in names[:MOST_CHOICES]]
    message = "Each row was taken as a unit of its own, and not as part of a repair log."
    return [assumed("/reading/repairs", message, *choices, words.NO_LOG)] if choices else []


def _choose(found: Interpretation, candidates: list[Column]) -> Column | None:
    """The column that names the units, or None for the log of a single unit."""
    candidates = list(filter(unit_column.repeats, candidates)) or candidates
    if len(candidates) == 1:
        return candidates[0]
    candidates = candidates or list(filter(unit_column.repeats, found.ignored))
    if candidates:
        choices = [found.table.choice(str(x), unit=x) for x in candidates[:MOST_CHOICES]]
        raise AmbiguousFileError(
            "Which column says which unit a row belongs to?",
            [*choices, words.NO_LOG],
            advice="If all the rows are of one unit, add a column that names it.",
        )
    if np.isinf(found.records.upper).sum() > 1:
        raise InvalidReadingError(
            Message(
                "{api.repairs} needs to know which unit a row belongs to. Add such a column, and"
                " name it in {api[columns.unit]}."
            ),
            "repairs",
        )
    return None


def _repeated(found: Interpretation, column: Column) -> AnalysisWarning | None:
    records, labels = found.records, unit_column.labels(column)
    codes = labels.codes[records.source]
    order = np.lexsort([records.entry, codes])
    follows = (np.diff(codes[order]) == 0) & (codes[order][1:] != MISSING)
    # Rows that each enter where the last ended are one life already.
    overlaps = follows & (records.entry[order][1:] < records.lower[order][:-1])
    if not overlaps.any():
        return None
    example = column.cells[records.source[order[overlaps.argmax()]]]
    unit = {"columns": {"unit": found.table.name_of(column)}}
    return assumed(
        "/reading/repairs",
        f"Units repeat under {column}, as {cells.quoted([example])} does, and each row was read as"
        " a separate life from new. The times may be running ages, as in a repair log.",
        Alternative("keep each unit's history of repairs", unit | {"repairs": "histories"}),
        Alternative("a repair leaves a unit as new", unit | {"repairs": "as_new"}),
        Alternative("a repair leaves it as worn as it was", unit | {"repairs": "as_old"}),
        code="repeated_units",
    )


class _Log:
    """A repair log, whose arrays run through each unit's rows in order of age."""

    def __init__(
        self, found: Interpretation, owners: Owners, reading: Reading, *, keeps_units: bool
    ) -> None:
        """With `keeps_units`, the spans will be joined into histories."""
        self.found, self.owners, self.reading, self.keeps_units = (
            found,
            owners,
            reading,
            keeps_units,
        )
        self.warnings = list[AnalysisWarning]()
        layout, records, codes = found.layout, found.records, owners.codes
        listed = (x for each in found.listed.values() for x in each)
        self.time = next((layout[x] for x in _TIMES if x in layout), None) or next(listed)
        starts, is_running = self._starts(), np.isinf(records.upper)
        is_shared = np.bincount(codes + 1)[codes + 1] > 1
        # In the log of one unit, a count is of repairs. The row of its end has none.
        is_repairs = keeps_units & (is_shared | ("failures" in layout))
        times = np.where(is_repairs, np.where(is_running, 1, records.units), records.units > 0)
        limits.check(int(times.sum()), 2 * MAX_RECORDS, "repairs and ends")
        rows = np.repeat(np.arange(len(codes)), times.astype(np.intp))
        units = np.where(is_repairs & (~is_running | (records.units == 0)), 1, records.units)
        self.has_gaps = not found.listed and words.holds_gaps(self.time)
        lower = records.lower.copy()
        if keeps_units and self.has_gaps:
            lower = unit_column.running_sums(lower, codes)
        is_start = self._are(words.is_start, {"s", "e", "f"}, "s")
        keys = is_running, ~is_start | (lower > 0), lower, starts, codes
        self.order = order = rows[np.lexsort([each[rows] for each in keys])]
        self.lower, self.entry, self.units = lower[order], records.entry[order], units[order]
        self.upper = np.where(records.lower == records.upper, lower, records.upper)[order]
        self.source, self.is_running = records.source[order], is_running[order]
        self.codes, self.is_start, self.starts = codes[order], is_start[order], starts[order]
        self.is_first = np.diff(self.codes, prepend=MISSING) != 0
        self.is_last = np.roll(self.is_first, -1)
        self._check()
        self.ages = self._ages(self.starts)

    def _are(self, test: Callable[[str], bool], letters: set[str], letter: str) -> Mask:
        """By record: whether its status passes the test, or is that one of those letters."""
        status = self.found.layout.get("status")
        if not (status and self.keeps_units):
            return np.zeros(len(self.owners.codes), bool)
        is_lettered = status.statuses == letters
        own = {x for x in set(status.cells) if test(x) or (is_lettered and x.lower() == letter)}
        marked: Mask = np.array([each in own for each in status.cells])[self.found.records.source]
        return marked & np.isinf(self.found.records.upper)

    def _starts(self) -> Array:
        column, records = self.found.layout.get("start_date"), self.found.records
        if not column:
            return np.zeros(len(records.source))
        return spans.days_of(column, bool(self.found.settled.get("day_first")))[records.source]

    def _refuse(self, column: Column | None, is_wrong: Mask, what: str) -> None:
        if column and is_wrong.any():
            raise column.fault(self.source[is_wrong].min(), what)

    def _check(self) -> None:
        is_shared = ~(self.is_first & self.is_last)
        self._refuse(
            self.time,
            is_shared & ~self.is_running & (self.lower != self.upper),
            "is no exact age, so the unit's next life has no start. Give the age at the repair.",
        )
        self._refuse(
            self.found.layout.get("count") or self.found.layout.get("failures"),
            is_shared & (self.units > 1),
            "counts several, in the log of one unit. Give each repair a row of its own.",
        )
        is_end = self._are(words.is_end, {"e", "f"}, "e")[self.order]
        is_late = np.roll(is_end & ~self.is_last, 1) & ~self.is_running
        for index in np.flatnonzero(is_late & (np.diff(self.starts, prepend=0) <= 0)):
            raise self._after_the_end(index, self.lower[index - 1])
        for index in np.flatnonzero(
            self.keeps_units & ~self.is_running & (self.lower < self.upper)
        ):
            fault = self.time.fault(
                self.source[index], "is no exact age, as a history needs. Give the repair's age."
            )
            raise NoHistoriesError(fault.message, fault.row, fault.column)

    def _after_the_end(self, index: np.intp, end: float) -> InvalidFileError:
        owner = int(self.codes[index])
        systems = self.found.listed.get("systems")
        return (systems[owner] if systems else self.time).fault(
            self.source[index],
            f"is a repair after {self.owners.called(owner)} was last seen, at {figure(end, 12)}."
            " Both are running ages of the unit: correct one of them.",
        )

    def _ages(self, starts: Array) -> Array:
        """A row that starts on a later date than the last is a spell, which adds to the age."""
        is_spell = ~self.is_first & (np.diff(starts, prepend=0) > 0)
        before = np.append(0, self.lower[:-1])
        self._refuse(
            self.found.layout.get("start_date"),
            is_spell & (np.diff(starts, prepend=0) < before - 1e-6),
            "comes before the end of the unit's last spell. Correct one of them.",
        )
        added = np.cumsum(before * is_spell)
        result: Array = self.lower + added - np.maximum.accumulate(added * self.is_first)
        return result

    def lives(self, *, as_new: bool, is_renewed: bool) -> tuple[FileRecords, Index]:
        """The spans, and the unit of each. `is_renewed`: the reading or the model is as new."""
        previous = np.where(self.is_first, 0, np.roll(self.ages, 1))
        origin, entry = previous * as_new, np.maximum(self.entry, previous)
        lower = self.ages - origin
        upper = np.where(self.lower == self.upper, lower, self.upper)
        # A log often ends at its last failure, with a row for each. No span leads up to a start.
        is_empty = ((self.ages == previous) & self.is_running) | self.is_start
        is_early_end = self.is_running & ~self.is_last & ~is_empty & ~np.roll(self.is_start, -1)
        if is_renewed and not self.reading.repairs and is_early_end.any():
            raise NoHistoriesError("A history cannot hold the replacement of a working unit.")
        ends = self._given_ends()
        self._note_doubts(as_new, self.ages == previous, is_early_end, np.isnan(ends))
        if as_new:
            self._check_renewal(lower, (lower > 0) & (entry == origin) & (self.units == 1))
        back, closed = np.argsort(self.order, kind="stable"), np.flatnonzero(ends > self.ages)
        lives = lower, upper, entry - origin, self.units * ~is_empty, self.source
        rest = ends, np.inf + ends, self.ages, self.units, self.source
        records = (np.append(x[back], y[closed]) for x, y in zip(lives, rest, strict=True))
        return FileRecords._make(records), np.append(self.codes[back], self.codes[closed])

    def _given_ends(self) -> Array:
        """At each unit's last row, if that is a repair: the end that the reading gives. Or NaN."""
        until, as_of = self.reading.watched_until, self.reading.as_of
        ends = np.full(len(self.ages), np.nan if until is None else until)
        if as_of and until is None and "start_date" in self.found.layout:
            # A day's repairs may bear an hour, which is after that day's beginning.
            ends = self.ages + np.maximum(dates.of_day(as_of) - self.starts - self.lower, 0).round(
                9
            )
        ends[~(self.keeps_units & self.is_last & ~self.is_running)] = np.nan
        for index in np.flatnonzero(ends < self.ages):
            raise self._after_the_end(index, ends[index])
        return ends

    def _note_doubts(self, as_new: bool, is_tied: Mask, is_early_end: Mask, is_open: Mask) -> None:
        steps, is_later = np.diff(self.source, prepend=0), ~self.is_first & ~is_tied
        if self.keeps_units:
            # Ends are often listed apart, and a cell or a row may list several repairs.
            is_later &= ~self.is_running & ("repair_ages" not in self.found.listed)
        unit = np.cumsum(self.is_first)
        is_unsorted = is_later & (steps < 0) & np.isin(unit, unit[is_later & (steps > 0)])
        self._warn(
            is_unsorted | (is_later & self.has_gaps & (not self.keeps_units)),
            "The times were sorted, and taken as running ages. If they are times between failures, "
            + ('put "between" in their header.' if self.keeps_units else "they are lives already."),
            words.NO_LOG,
        )
        renewing = Alternative("it was replaced, and every repair renews", {"repairs": "as_new"})
        self._warn(
            is_early_end,
            "A row that is no failure has later rows of its unit, and was taken as a"
            " replacement while still working. If it was only an inspection, delete it."
            if as_new
            else "A row that is no failure has later rows of its unit, so the unit was taken to"
            " run on. If the times are between failures, add them up first.",
            *[renewing] * self.keeps_units,
        )
        self._warn(
            is_open & self.is_last & ~self.is_running,
            "A unit's log ends with a failure, so it was taken as watched no longer. If it ran"
            " on, give its present age, or the lives will look too short."
            + (
                Message(" For one age for all, give {api.watched_until}.")
                if self.keeps_units
                else ""
            ),
            *self._common_end(),
        )
        self._warn(
            is_tied & ~self.is_first & ~self.is_running & as_new,
            "Two failures at one age make a life of 0. If they were one event, delete one.",
        )

    def _common_end(self) -> list[Alternative]:
        if not self.keeps_units or self.is_first.sum() < 2:
            return []
        if "start_date" in self.found.layout:
            day = dates.as_day(math.ceil((self.starts + self.lower).max()))
            return [Alternative(f"they were watched until {day}", {"as_of": day})]
        age = float(self.ages.max())
        return [Alternative(f"they were watched until {figure(age, 12)}", {"watched_until": age})]

    def _check_renewal(self, gaps: Array, is_whole: Mask) -> None:
        """Repairs that renew like units leave gaps with no trend, and of one law in all units."""
        is_whole = is_whole & (self.is_running | (self.lower == self.upper))
        gaps, is_failure = gaps[is_whole], ~self.is_running[is_whole]
        if not is_failure.any():
            return
        unit = np.cumsum(self.is_first)[is_whole] - 1
        trend = recurrence.trend(gaps[is_failure], unit[is_failure])
        observed = np.bincount(unit, is_failure).astype(float)
        expected = recurrence.expected_failures(gaps, is_failure, unit)
        alike = recurrence.p_value_of_like_units(observed, expected)
        others = []
        if trend.p_value < recurrence.SIGNIFICANT:
            others = [Alternative("a repair leaves it as worn as it was", {"repairs": "as_old"})]
            message = Message(
                "The gaps between a unit's failures {change} as it ages (p = {p:.1g}), so a repair"
                " does not leave it as good as new, and lives fitted to them will look too {bias}"
                " for an old unit.",
                change="shrink" if trend.is_shrinking else "grow",
                p=max(trend.p_value, 1e-300),
                bias="long" if trend.is_shrinking else "short",
            )
        elif (column := self.found.layout.get("unit")) and alike < recurrence.SIGNIFICANT:
            odd = int(((observed - expected) ** 2 / (observed + expected + 1)).argmax())
            message = Message(
                "The units under {column} differ (p = {p:.1g}): {name} failed {observed:,.0f}"
                " times, where like units would fail {expected:,.1f} times. Their gaps are not"
                " lives of one kind, so the intervals will be too narrow. Fit such units apart, or"
                " give the model an effect of what sets them apart.",
                column=str(column),
                p=max(alike, 1e-300),
                name=cells.quoted([column.cells[self.source[self.is_first][odd]]]),
                observed=observed[odd],
                expected=expected[odd],
            )
        else:
            return
        self.warnings.append(assumed("/reading/repairs", message, *others, code="poor_fit"))

    def _warn(self, is_doubtful: Mask, text: str, *others: Alternative) -> None:
        if is_doubtful.any():
            first = np.flatnonzero(is_doubtful)[self.source[is_doubtful].argmin()]
            row, owner = self.found.table.columns[0].rows[self.source[first]], self.codes[first]
            name = f", of {self.owners.called(owner)}" * bool(self.owners.names[owner])
            message = text + f" The first such row is {row}{name}."
            self.warnings.append(assumed("/reading/repairs", message, *others))
