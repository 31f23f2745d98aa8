"""The section on the data: how many units of each kind it has, and how a file was read."""

from collections.abc import Iterator, Mapping, Sequence

from schemas.analysis import AnalysisWarning
from schemas.data import DataSummary
from schemas.files import HowRead
from schemas.forecasts import Shipment
from schemas.messages import plain
from schemas.reading import Reading
from schemas.sections import Fact, Section, Table
from service.core.model.histories import Histories
from service.core.model.measurements import Measurements
from service.core.model.observations import Observations, level_name
from service.core.numerics.arrays import Array
from service.sections import menus, numbers, tables
from service.sections.numbers import given

_KINDS = {
    "failures": "failed at a known time",
    "interval_censored": "failed between two times",
    "left_censored": "failed before a time",
    "right_censored": "still running",
}
_MOST_SKIPPED = 100  # rows that are listed
_MOST_COLUMNS = 6  # that are named for one part
_MOST_PATTERNS = 6  # of steps, that are spelled out
_MOST_STEPS = 12  # of one pattern
_FIRST_RECORDS = 12
_FIRST_REPAIRS = 8  # of one history


def section(summary: DataSummary, title: str = "") -> Section:
    kinds = ", ".join(
        f"{count:,} {text}" for kind, text in _KINDS.items() if (count := getattr(summary, kind))
    )
    units = f"{numbers.counted(summary.units, 'unit')}: {kinds}."
    if summary.measurements is not None:
        measurements = numbers.counted(summary.measurements, "measurement")
        units = f"{numbers.counted(summary.units, 'unit')}, with {measurements}."
        units += f" Of those not measured: {kinds}." * bool(kinds)
    if summary.repairs is not None:
        failed = summary.units - summary.right_censored
        others = f", and {failed:,} that failed for good" * bool(failed)
        repairs = numbers.counted(summary.repairs, "repair")
        units = f"{numbers.counted(summary.units, 'unit')}, with {repairs}{others}."
    return Section(
        name="data", title="The data", sentences=[f"{title} has {units}" if title else units]
    )


def of_file(
    how: HowRead,
    summary: DataSummary,
    observed: Observations,
    shipments: Sequence[Shipment],
    warnings: Sequence[AnalysisWarning],
    title: str,
) -> list[Section]:
    to_come = sum(each.count for each in shipments)
    facts = {
        "Read as": "; ".join(_reading(how.reading)),
        "Steps": _steps(observed, how.reading),
        "Yet to enter service": numbers.counted(to_come, "unit") * bool(to_come),
        "Not used": ", ".join(_column(x.header or x.column) for x in how.ignored_columns),
        "Skipped": numbers.counted(how.skipped_row_count, "row") * bool(how.skipped_row_count),
    }
    read = section(summary, title)
    read.facts = [Fact(term=term, text=text) for term, text in facts.items() if text]
    read.cautions = [*warnings]
    rows = [(str(x.row), plain(x.reason), x.text) for x in how.skipped_rows[:_MOST_SKIPPED]]
    skipped = [tables.table("Skipped rows", ["Row", "Why", "Text"], rows)] if rows else []
    if observed.measurements:
        first = _first_measurements(observed.measurements)
    else:
        log = observed.log
        first = _first_histories(log.histories) if log else _first(observed.records)
    name = first.title + ", and the rows that were skipped" * bool(rows)
    return [
        read,
        Section(name="records", title=name, is_detail=True, tables=[first, *skipped]),
    ]


def _reading(reading: Reading) -> Iterator[str]:
    if reading.as_list:
        yield "every cell is a time"
    for role, columns in reading.columns.model_dump().items():
        names = [*map(_column, columns if isinstance(columns, list) else [columns])]
        is_many = role != "conditions" and len(names) > _MOST_COLUMNS
        named = (
            f"{len(names):,} columns, {names[0]} to {names[-1]}" if is_many else ", ".join(names)
        )
        yield f"{menus.title_of(role).lower()} from {named}"
    if reading.columns.value and not reading.columns.unit:
        yield "each row is a unit of its own, as in a destructive test"
    for values, meaning in (
        (reading.failure_values, "failed"),
        (reading.censored_values, "still running"),
    ):
        if values:
            yield f"{_values(values)} means {meaning}"
    if reading.sheet:
        yield f"sheet “{reading.sheet}”"
    for name in ("returns", "repairs", "inspections", "day_first"):
        if (value := getattr(reading, name)) is not None:
            yield f"{menus.title_of(name)}: {menus.choice_title(value)}".lower()
    if reading.decimal == ",":
        yield "decimal comma"
    if reading.watched_until is not None:
        yield f"watched until the age {given(reading.watched_until)}"
    if reading.population:
        yield f"{numbers.counted(reading.population, 'unit')} in all"
    if reading.steps_by:
        yield f"pattern of steps from {_column(reading.steps_by)}"
    if reading.as_of:
        yield f"still running on {reading.as_of}"
    for column, values in (reading.where or {}).items():
        yield f"only rows with {_values(values)} under {_column(column)}"


def _steps(observed: Observations, reading: Reading) -> str:
    """Such as "volts 25 until 100, then volts 30"."""
    patterns: dict[str, list[str]] = {}
    for step in reading.steps or ():
        patterns.setdefault(step.pattern_name, []).append(_step(step.conditions, step.until))
    if not patterns and observed.pattern_of is not None:
        for number, own in enumerate(observed.patterns[1:], 1):
            name = str(number) if len(observed.patterns) > 2 else ""
            patterns[name] = [*(_step(x.conditions, x.until) for x in own), "the record's own"]
    texts = []
    for name, steps in [*patterns.items()][:_MOST_PATTERNS]:
        if len(steps) > _MOST_STEPS:
            steps[_MOST_STEPS - 2 : -1] = [f"{len(steps) - _MOST_STEPS + 1} more steps"]
        texts.append(f"pattern {name}: " * bool(name) + ", then ".join(steps))
    more = len(patterns) - len(texts)
    return "; ".join(texts) + f"; and {more:,} more" * bool(more)


def _step(conditions: Mapping[str, float | str], until: float | None) -> str:
    held = " and ".join(f"{name} {level_name(value)}" for name, value in conditions.items())
    return f"{held} until {given(until)}" if until else held


def _column(column: str | int) -> str:
    return f"“{column}”" if isinstance(column, str) else f"column {column}"


def _values(values: Sequence[object]) -> str:
    return ", ".join("a blank" if each == "" else f"“{each}”" for each in values)


def _first_histories(histories: Histories) -> Table:
    rows: list[list[str | tables.Cell]] = []
    start = 0
    for place, size in enumerate(histories.sizes[:_FIRST_RECORDS].tolist()):
        ages, start = sorted(histories.repairs[start : start + size].tolist()), start + size
        repairs = [*map(given, ages[:_FIRST_REPAIRS])]
        if size > _FIRST_REPAIRS:
            repairs.append(f"{size - _FIRST_REPAIRS:,} more")
        if untimed := histories.untimed[place]:
            repairs.append(f"{given(untimed)} at unknown ages")
        figures = (float(x[place]) for x in (histories.count, histories.entry, histories.age))
        cells = (tables.Cell(given(each), {"": each}) for each in figures)
        rows.append([histories.names[place] or "", "; ".join(repairs) or "None", *cells])
    heads = ["Unit", "Repaired at", "Units", "Watched from age", "To age"]
    return tables.table("The first histories", heads, rows)


def _first_measurements(measured: Measurements) -> Table:
    columns = (x[:_FIRST_RECORDS].tolist() for x in (measured.unit, measured.time, measured.value))
    rows: list[list[str | tables.Cell]] = [
        [measured.names[unit], *(tables.Cell(given(each), {"": each}) for each in figures)]
        for unit, *figures in zip(*columns, strict=True)
    ]
    return tables.table("The first measurements", ["Unit", "Time", "Value"], rows)


def _first(records: Array) -> Table:
    def outcome(lower: float, upper: float) -> str:
        if upper == float("inf"):
            return f"Still running at {given(lower)}"
        if lower == upper:
            return f"Failed at {given(upper)}"
        return (
            f"Failed between {given(lower)} and {given(upper)}"
            if lower
            else f"Failed before {given(upper)}"
        )

    rows = [
        (
            outcome(lower, upper),
            tables.Cell(given(count), {"": count}),
            tables.Cell(given(entry), {"": entry}),
        )
        for lower, upper, entry, count in records[:, :_FIRST_RECORDS].T.tolist()
    ]
    return tables.table("The first records", ["Outcome", "Units", "Watched from age"], rows)
