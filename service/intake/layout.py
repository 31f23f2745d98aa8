"""Decide the part that each column plays, or ask."""

from collections.abc import Sequence
from typing import Any

from schemas.reading import ColumnName, Reading, Role
from service.intake import cells, clues, legends
from service.intake.errors import (
    AmbiguousFileError,
    AmbiguousStatusError,
    Choice,
    InvalidFileError,
    InvalidReadingError,
)
from service.intake.table import Column, Content, Table
from service.intake.vocabulary import (
    SURVIVOR_WORDS,
    Meaning,
    tokens,
)

Layout = dict[Role, Column]

_MOST_CHOICES = 8
_TIME_ROLES: set[Role] = {"time", "lower", "upper", "start_date", "end_date"}
_FAILURES = Meaning.FAILED, Meaning.FAILURE_TIME
_SURVIVORS = Meaning.SURVIVED, Meaning.SURVIVOR_TIME
_SEEN_WORDS = SURVIVOR_WORDS | {"last", "seen", "inspected", "checked"}
# The roles that may come together, besides `count` and `entry`.
_SHAPES: list[set[Role]] = [
    {"time", "status", "lower"},
    {"time", "failures", "survivors"},
    {"lower", "upper", "status"},
    {"start_date", "end_date", "status", "survivors"},
]


def choose(table: Table, reading: Reading) -> tuple[Layout, list[Column]]:
    """Also gives the columns that were neither used nor ignored on request."""
    chooser = _Chooser(table, reading)
    chooser.choose_times()
    chooser.choose_status()
    chooser.choose_count()
    chooser.choose_entry()
    chooser.check_the_rest()
    return chooser.layout, chooser.free


def column_named(table: Table, name: ColumnName, *place: str) -> Column:
    def spelled(text: str) -> str:
        return " ".join(text.casefold().split())

    text = str(name)
    by_number = [each for each in table.columns if str(each.number) == text]
    found = (
        by_number
        if isinstance(name, int)
        else [each for each in table.columns if each.header == text]
        or [each for each in table.columns if spelled(each.header) == spelled(text)]
        or by_number
    )
    if len(found) == 1:
        return found[0]
    headers = cells.quoted(each.header for each in table.columns[:20] if each.header)
    raise InvalidReadingError(
        f"{'Several columns are' if found else 'No column is'} {cells.quoted([text])}. Give a"
        f" number from 1 to {len(table.columns)}{headers and ', or one of ' + headers}.",
        *place,
    )


class _Chooser:
    def __init__(self, table: Table, reading: Reading) -> None:
        self.table, self.reading = table, reading
        given: dict[Any, ColumnName] = reading.columns.model_dump()
        self.layout: Layout = {
            role: column_named(table, name, "columns", role) for role, name in given.items()
        }
        taken = [*self.layout.values()]
        taken += {column_named(table, each, "ignore") for each in reading.ignore or []}
        roles = self.layout.keys() - {"count", "entry"}
        if len(set(taken)) < len(taken):
            raise InvalidReadingError("A column can play only one part.", "columns")
        if not any(roles <= each for each in _SHAPES):
            raise InvalidReadingError(
                f"These do not go together: {', '.join(sorted(roles))}. Give `time`; `lower` and"
                " `upper`; `failures` and `survivors`; or `start_date` and `end_date`.",
                "columns",
            )
        self.free = [x for x in table.columns if x not in taken and (x.header or any(x.cells))]

    def _take(self, **columns: Column | None) -> None:
        chosen: dict[Any, Column] = {role: each for role, each in columns.items() if each}
        self.layout |= chosen
        self.free = [each for each in self.free if each not in chosen.values()]

    def _named(self, *meanings: Meaning) -> list[Column]:
        """The free columns with such a header that hold numbers, or should."""
        return [
            each
            for each in self.free
            if each.meaning in meanings
            and (each.is_numeric or each.content is Content.EMPTY or clues.has_spoilt_numbers(each))
            and not clues.holds_dates(each)
        ]

    def _as(self, label: str, **columns: Column) -> Choice:
        names = {role: self.table.name_of(each) for role, each in columns.items()}
        return Choice(label, {"columns": names})

    def _without(self, label: str, *columns: Column) -> Choice:
        return Choice(label, {"ignore": [self.table.name_of(each) for each in columns]})

    def _one(self, role: Role, candidates: Sequence[Column], what: str) -> Column | None:
        if role in self.layout or len(candidates) < 2:
            return self.layout.get(role) or (candidates[0] if candidates else None)
        error = AmbiguousStatusError if role == "status" else AmbiguousFileError
        choices = [self._as(str(each), **{role: each}) for each in candidates[:_MOST_CHOICES]]
        raise error(f"Which column holds {what}?", choices)

    def choose_times(self) -> None:
        given = self.layout.keys()
        if given & {"start_date", "end_date"}:
            self._choose_dates()
        elif "time" in given:
            self._choose_beside_time()
        elif given & {"lower", "upper"}:
            self._choose_interval()
        elif given & {"failures", "survivors"}:
            self._choose_lists()
        else:
            self._guess_times()

    def _guess_times(self) -> None:
        filled = [each for each in self.free if any(each.cells)]
        times = [each for each in self._named(Meaning.TIME) if each.sample]
        if len(self.free) == 1 and not self.layout:
            only = self.free[0]
            is_marked = only.share(lambda each: each[0] in "<>" or each[-1] == "+")
            is_survivors = only.meaning in _SURVIVORS and not is_marked
            if only.meaning is not Meaning.LEFT_CENSORED:
                self._take(**{"survivors" if is_survivors else "time": only})
                return
        failures, survivors = (
            [x for x in self._named(*kind) if x.meaning is kind[1] or not x.has_codes]
            for kind in (_FAILURES, _SURVIVORS)
        )
        lower = self._named(Meaning.LOWER, Meaning.START, Meaning.LAST_INSPECTED)
        upper = self._named(Meaning.UPPER, Meaning.END)
        if lower and upper:
            self._guess_interval(times, lower[0], upper[0])
        elif failures and survivors and not times:
            self._choose_lists()
        elif times or failures or (upper and self._named(Meaning.ENTRY)):
            timed = [each for each in failures + survivors if each.meaning not in clues.STATUSES]
            candidates = times + [each for each in timed if each.sample] or failures or upper
            candidates.sort(key=lambda each: each.number)
            self._take(time=self._one("time", candidates, "the lifetimes"))
            self._choose_beside_time()
        elif sum(map(clues.holds_dates, self.free)) > 1 or any(map(clues.starts_life, self.free)):
            self._choose_dates()
        else:
            self._take(time=self._unnamed_time(filled))
            self._choose_beside_time()

    def _unnamed_time(self, filled: list[Column]) -> Column:
        unnamed = (Meaning.UNKNOWN, Meaning.UPPER, Meaning.END, Meaning.SURVIVOR_TIME)
        numeric = [each for each in filled if each.is_numeric and each.meaning in unnamed]
        # A column of slips must not leave another to be taken for the times.
        numeric += [x for x in filled if x.meaning is Meaning.TIME and x.content is Content.TEXT]
        if len(numeric) > 1 and numeric[0].is_numbering and self._is_index(numeric):
            numeric = numeric[1:]
        candidates = [each for each in numeric if not each.has_codes] or numeric
        if not candidates:
            spoilt = next((each for each in filled if clues.has_spoilt_numbers(each)), None)
            if spoilt and spoilt.meaning is Meaning.UNKNOWN and not spoilt.is_numeric:
                return spoilt
            raise InvalidFileError(
                "No column seems to hold lifetimes. Head one `time`, or name it in `reading`:"
                ' {"columns": {"time": 2}}.'
            )
        if len(candidates) > 1 and not self.table.header.row:
            raise self._unnamed_columns(candidates)
        return self._one("time", candidates, "the lifetimes") or candidates[0]

    def _is_index(self, numeric: list[Column]) -> bool:
        """With no header, 1, 2, 3… might instead be times, with counts beside them."""
        return bool(
            self.table.header.row
            or numeric[0].cells[0] == "0"
            or numeric[1].share(lambda each: not each.isdecimal())
            or (len(self.free) > 2 and len(numeric[0].cells) > 2)
        ) and not all(each.has_codes for each in numeric[1:])

    def _unnamed_columns(self, numeric: list[Column]) -> AmbiguousFileError:
        first, second = numeric[:2]
        choices = [self._as(f"times in {each}", time=each) for each in numeric[:3]]
        choices += [
            self._as(f"times in {time}, and counts in {count}", time=time, count=count)
            for time, count in ((first, second), (second, first))
            if clues.may_be_count(count)
        ]
        choices.append(self._as(f"intervals from {first} to {second}", lower=first, upper=second))
        if len(numeric) == len(self.free):
            choices.append(Choice("every cell is a time", {"as_list": True}))
        if len(self.free) == 2:
            choices.append(self._as("failures, then survivors", failures=first, survivors=second))
        return AmbiguousFileError("The columns have no names. What do they hold?", choices)

    def _guess_interval(self, times: list[Column], start: Column, end: Column) -> None:
        interval = self._as(f"failed between {start} and {end}", lower=start, upper=end)
        if times:
            choices = [self._as(str(each), time=each) for each in times[:_MOST_CHOICES]]
            raise AmbiguousFileError("Which columns hold the lifetimes?", [*choices, interval])
        if start.meaning is Meaning.LAST_INSPECTED and self._statuses():
            self._take(lower=start, time=end)
        elif start.meaning is Meaning.START and self._statuses() and all(start.cells + end.cells):
            raise AmbiguousFileError(
                f"Was each unit watched from the age {start} to the age {end}, or did it fail at"
                " some time between them?",
                [self._as("watched", entry=start, time=end), interval],
            )
        else:
            self._choose_interval()

    def _choose_interval(self) -> None:
        lowers = self._named(Meaning.LOWER, Meaning.START, Meaning.LAST_INSPECTED)
        lower = self._one("lower", lowers, "the intervals' lower ends")
        upper = self._one("upper", self._named(Meaning.UPPER, Meaning.END), "their upper ends")
        if not (lower and upper):
            raise InvalidReadingError("Give both `lower` and `upper`.", "columns")
        self._take(lower=lower, upper=upper)

    def _choose_lists(self) -> None:
        is_guess = not self.layout.keys() & {"failures", "survivors"}
        failures = self._one("failures", self._named(*_FAILURES), "the failure times")
        survivors = self._one("survivors", self._named(*_SURVIVORS), "the survivors' ages")
        self._take(failures=failures, survivors=survivors)
        if not (is_guess and failures and survivors):
            return
        lists = self._as("two lists of times", failures=failures, survivors=survivors)
        others = [each for each in self._named(Meaning.UNKNOWN) if each.sample]
        if times := [each for each in others if each.header or not each.is_numbering]:
            tally = {"time": times[0], "failures": failures, "survivors": survivors}
            raise AmbiguousFileError(
                f"Are {failures} and {survivors} lists of times, or numbers of units?",
                [lists, self._as(f"numbers of units at the times in {times[0]}", **tally)],
            )
        has_units = any(x.meaning is Meaning.LABEL and not x.is_numbering for x in self.free)
        pairs = zip(failures.cells, survivors.cells, strict=True)
        if (has_units or self._statuses()) and any(all(map(cells.is_value, x)) for x in pairs):
            raise AmbiguousFileError(
                f"Some rows have a time under both {failures} and {survivors}. Which are the"
                " lifetimes?",
                [lists, *(self._as(f"{each} alone", time=each) for each in (failures, survivors))],
            )

    def _choose_beside_time(self) -> None:
        inspected = self._named(Meaning.LAST_INSPECTED)
        self._take(lower=self._one("lower", inspected, "the last inspections"))
        if self.layout.keys() & {"status", "lower"}:
            return
        failures = self._named(Meaning.FAILURE_COUNT, Meaning.FAILED)
        survivors = self._named(Meaning.SURVIVOR_COUNT, Meaning.SURVIVED)
        tallies = [each for each in failures + survivors if clues.is_tally(each)]
        is_told = self.reading.failure_values or self.reading.censored_values
        if self.layout.keys() & {"failures", "survivors"} or (tallies and not is_told):
            self._take(
                failures=self._one("failures", failures, "the numbers of failures"),
                survivors=self._one("survivors", survivors, "the numbers of survivors"),
            )

    def _choose_dates(self) -> None:
        dated = [
            each
            for each in self.free
            if clues.holds_dates(each) or (each.content is Content.EMPTY and clues.ends_life(each))
        ]
        starts = [each for each in dated if clues.starts_life(each)]
        ends = [each for each in dated if clues.ends_life(each) and each not in starts]
        seen = [x for x in dated if x not in starts + ends and _SEEN_WORDS & set(tokens(x.header))]
        unnamed = [each for each in dated if each not in starts + ends + seen]
        if not (starts or "start_date" in self.layout) and len(unnamed) + len(ends + seen) == 2:
            starts, unnamed = unnamed[:1], unnamed[1:]
        start = self._one("start_date", starts or unnamed, "the dates on which life began")
        ends = ends or seen or [each for each in unnamed if each is not start]
        end = self._one("end_date", ends, "the dates of failure")
        if not (start and end):
            raise InvalidFileError(
                "Lifetimes need two dates, or a column of times. Name them in `reading`:"
                ' {"columns": {"start_date": 2, "end_date": 3}}.'
            )
        seen = [each for each in seen if each is not end]
        last_seen = self._one("survivors", seen, "the dates on which survivors were last seen")
        self._take(start_date=start, end_date=end, survivors=last_seen)

    def _statuses(self) -> list[Column]:
        """The free columns that may be the status, those that can be understood first."""
        is_told = self.reading.failure_values or self.reading.censored_values
        told = {
            legends.key_of(value)
            for values in (self.reading.failure_values, self.reading.censored_values)
            for value in values or []
        }
        found = [
            each for each in self.free if clues.may_be_status(each, bool(self.table.header.row))
        ]
        if is_told:
            named = [x for x in found if x.statuses & told]
            return named or found or [each for each in self.free if each.statuses & told]
        return [each for each in found if legends.is_clear(each, self.table)] or found

    def choose_status(self) -> None:
        is_sorted = self.layout.keys() & {"failures", "survivors"} and "end_date" not in self.layout
        if "status" in self.layout or is_sorted:
            return
        candidates = self._statuses()
        if len(candidates) > 1 and legends.agree(candidates, self.table):
            candidates = candidates[:1]
        if "upper" in self.layout:
            # Intervals say it all, so a status can only be held against them.
            candidates = [each for each in candidates if legends.is_clear(each, self.table)]
        self._take(status=self._one("status", candidates, "the status"))

    def choose_count(self) -> None:
        kinds = [Meaning.COUNT, *([Meaning.FAILURE_COUNT, *_FAILURES] * ("upper" in self.layout))]
        counts = [each for each in self._named(*kinds) if each.sample]
        numbers = [each for each in self._named(Meaning.NUMBER) if clues.may_be_count(each)]
        if "failures" in self.layout and "time" in self.layout:
            return
        self._take(count=self._one("count", counts, "the numbers of units"))
        if "count" in self.layout:
            return
        if not self.table.header.row:
            unnamed = self._named(Meaning.UNKNOWN)
            numbers = [each for each in unnamed if clues.may_be_count(each) and not self._is_told]
        for each in numbers:
            if tokens(each.header) not in (["n"], ["number"]) or (
                each.is_numbering and each.number == 1
            ):
                raise AmbiguousFileError(
                    f"Is {each} the number of units in each row?",
                    [self._as("yes", count=each), self._without("no", each)],
                )
            self._take(count=self._one("count", numbers, "the numbers of units"))

    @property
    def _is_told(self) -> bool:
        """Whether the reading names the times and more, so that what it leaves out is meant."""
        return len(self.reading.columns.model_fields_set - _TIME_ROLES - {"status"}) > 0

    def choose_entry(self) -> None:
        entries = [each for each in self._named(Meaning.ENTRY) if each.sample]
        self._take(entry=self._one("entry", entries, "the ages at entry"))
        starts = [each for each in self._named(Meaning.START) if each.sample]
        is_guess = not self.reading.columns.model_fields_set & _TIME_ROLES
        if starts and is_guess and "time" in self.layout and "entry" not in self.layout:
            raise AmbiguousFileError(
                f"Is {starts[0]} the age at which observation began?",
                [self._as("yes", entry=starts[0]), self._without("no", starts[0])],
            )

    def check_the_rest(self) -> None:
        """Leaving these out would lose units, or misread them."""
        lost = [Meaning.LEFT_CENSORED]
        if not self.reading.columns.model_fields_set & _TIME_ROLES:
            lost += [Meaning.SURVIVOR_COUNT] * ("status" not in self.layout)
            lost += _SURVIVORS * ("upper" in self.layout)
        for each in self.free:
            is_flags = each.content is Content.FLAGS and each.meaning in _SURVIVORS
            if each.meaning in lost and each.statuses - {"0", "false", "no"} and not is_flags:
                raise AmbiguousFileError(
                    f"The units under {each} do not fit the layout of the other columns.",
                    [self._without("leave them out", each)],
                    column=each.number,
                    advice="To use them, give every unit a row under `lower` and `upper`.",
                )
