"""POST /v1/data and POST /v1/estimates/file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json

from schemas.analysis import AnalysisWarning
from schemas.effects import GroupEffect
from schemas.estimates import EstimateOptions, EstimateReply
from schemas.files import FileEstimateReply, IgnoredColumn
from schemas.messages import Message
from schemas.reading import Columns, Reading
from schemas.remedies import Remedy
from schemas.sections import Section
from service.analysis.checks import pooling, suggestions
from service.analysis.checks.records import ONE_FAILURE_EACH
from service.analysis.findings import Findings, labelled
from service.analysis.request.data import data_summary
from service.analysis.routes import estimates
from service.core.model.data import Lifetimes
from service.core.model.histories import NO_HISTORY, RepairLog
from service.core.model.measurements import Measurements
from service.core.model.observations import MISSING, UNIT, Labels, Value, level_name
from service.core.numerics.arrays import Index
from service.intake.found import FileData
from service.intake.repairs.event_log import AS_LIVES
from service.intake.table.file_table import LONGEST_LABEL
from service.intake.text.vocabulary import tokens, word_set
from service.sections import data
from service.sections.warnings import sorted_out

_GIVE_LEVEL = Remedy(kind="degradation")
_KEEP_NAMES = Remedy(
    kind="reading", reading=Reading(keep_names=True), label="Keep the units' serial numbers"
)
_LOT_WORDS = word_set("lot batch litter site plant supplier vendor wafer heat charge")
_MOST_VALUES = 2000  # of one condition, in a reply
_TIME_UNITS = r"(?:\w+ ?\()?(seconds|minutes|hours|days|weeks|months|years|cycles|km|miles)\)?"


def data_reply(found: FileData, name: str = "") -> bytes:
    """A `DataReply` as JSON. A million `Record` objects would take seconds to build."""
    lifetimes, splits = Lifetimes(*found.records), pooled(found, found.conditions)
    # Once a column is kept as a condition, it is an analysis that knows if it is still pooled.
    unused = [each for each in splits if any(remedy.reading for remedy in each.remedies)]
    return to_json(
        {
            "data": as_data(found),
            "summary": data_summary(found.observations()),
            **dict(found.how),
            "warnings": found.warnings + splits + for_forecast(found) + _for_wear(found),
            "conditions": [
                {"name": x, "values": _thinned(found.levels(x, y))}
                for x, y in _offered(found).items()
            ],
            "modes": modes_in(found),
            "shipments": found.shipments,
            "offers": [
                *(_with_column(found, labelled(each)) for each in _offers(found, lifetimes)),
                *[_KEEP_NAMES] * found.has_unkept_names,
            ],
            "time_unit": time_unit(found),
            "typical_time": _round_time(lifetimes),
            "sections": sections(found, name, unused),
        }
    )


def pooled(found: FileData, kept: Mapping[str, Labels] | None = None) -> list[AnalysisWarning]:
    """For each column that splits the lives, among those that are left out and those `kept`."""
    if found.log and found.log.histories.untimed.any():
        # The test is of the order of the times, which these repairs lack.
        return []
    if found.pattern_of is not None and np.ptp(found.pattern_of):
        # Different patterns of steps split the lives by design.
        return []
    findings = Findings()
    pooling.warn_of_pooled_groups(found.records, {**found.left_out, **(kept or {})}, findings)
    for each in findings.warnings:
        each.remedies = [_with_column(found, remedy) for remedy in each.remedies]
    return findings.warnings


def for_forecast(found: FileData) -> list[AnalysisWarning]:
    """Lives that were cut from a log as good as new no longer show that their units repeat."""
    if not (found.how.reading.repairs in AS_LIVES and np.isinf(found.records[1]).any()):
        return []
    message = "The file was read as a repair log. " + ONE_FAILURE_EACH
    return [AnalysisWarning(code="repeated_units", at="/reading/repairs", message=message)]


def _for_wear(found: FileData) -> list[AnalysisWarning]:
    if not found.measurements:
        return []
    message = Message(
        "The file holds measurements. To analyse them, the model must say at which value a unit has"
        " failed{aside[degradation.failure_at]}."
    )
    findings = Findings()
    findings.warn("needs_failure_level", "/data/measurements", message, [_GIVE_LEVEL])
    return findings.warnings


def _offered(found: FileData) -> Mapping[str, Labels]:
    """The conditions. Repaired units have many failures each, so their names can be one too."""
    has_units = found.log and found.units and len(found.units.values) > 1
    return {**found.conditions, **({UNIT: found.units} if found.units and has_units else {})}


def sections(found: FileData, name: str, more: Sequence[AnalysisWarning] = ()) -> list[Section]:
    summary, warnings = data_summary(found.observations()), [*found.warnings, *more]
    return sorted_out(
        data.of_file(found.how, summary, found.observations(), found.shipments, warnings, name)
    )


def modes_in(found: FileData) -> list[str]:
    return [level_name(each) for each in found.modes.levels] if found.modes else []


def time_unit(found: FileData) -> str:
    columns = found.how.reading.columns
    time = columns.time or columns.exposure or columns.last_seen
    named = re.fullmatch(_TIME_UNITS, str(time), re.IGNORECASE)
    return "days" if columns.start_date else named[1].lower() if named else ""


def _round_time(lifetimes: Lifetimes) -> float:
    """1, 2 or 5 times a power of ten, not above the median of the records' times."""
    times = lifetimes.last_seen[lifetimes.last_seen > 0]
    first, _, power = f"{np.median(times) if len(times) else 1:e}".partition("e")
    return float(f"{max(each for each in (1, 2, 5) if each <= float(first))}e{power}")


def _thinned(values: list[Value]) -> list[Value]:
    places = np.linspace(0, len(values) - 1, min(len(values), _MOST_VALUES))
    return [values[round(each)] for each in places.tolist()]


def _offers(found: FileData, lifetimes: Lifetimes) -> Iterator[Remedy]:
    if found.measurements:
        yield _GIVE_LEVEL
    elif not found.log and (len(modes_in(found)) > 1 or _mode_column(found)):
        yield Remedy(kind="modes")
    for name, labels in {**found.left_out, **_offered(found)}.items():
        if len(name) > LONGEST_LABEL or suggestions.names_modes(name):
            continue
        levels = found.levels(name, labels)
        effects = suggestions.effects_for(name, levels, lifetimes.units)
        if len(levels) > 1 and any(name in x.conditions for own in found.patterns for x in own):
            effects = suggestions.stresses_for(name, levels) or [GroupEffect(of=name, kind="group")]
        elif labels is found.units:
            effects = [
                x for x in suggestions.groups_for(name, len(labels.levels)) if x.kind == "random"
            ]
        elif effects and _LOT_WORDS & {*tokens(name)}:
            # A lot's number is no stress.
            effects = suggestions.groups_for(name, len(labels.levels))
        for effect in effects:
            if not (found.measurements and effect.kind == "random"):
                yield Remedy(kind="add_effect", effect=effect)


def _mode_column(found: FileData) -> IgnoredColumn | None:
    return next((x for x in found.how.ignored_columns if suggestions.names_modes(x.header)), None)


def _with_column(found: FileData, remedy: Remedy) -> Remedy:
    """With the reading that brings in its column, if that is not in use yet."""
    columns = None
    if remedy.effect and remedy.effect.of not in _offered(found):
        name = remedy.effect.of
        unnamed = (x.column for x in found.how.ignored_columns if name == f"column {x.column}")
        columns = Columns(
            conditions=[*(found.how.reading.columns.conditions or ()), next(unnamed, name)]
        )
    elif remedy.kind == "modes" and not found.modes and (column := _mode_column(found)):
        columns = Columns(mode=column.column)
    return remedy.model_copy(update={"reading": Reading(columns=columns)}) if columns else remedy


def estimate(found: FileData, options: EstimateOptions) -> FileEstimateReply:
    return with_reading(found, estimates.estimate_from(found.observations(), options))


def with_reading(found: FileData, reply: EstimateReply) -> FileEstimateReply:
    warnings = found.warnings + reply.warnings
    return FileEstimateReply.model_validate(
        {**dict(reply), **dict(found.how), "warnings": warnings}
    )


def as_data(found: FileData) -> dict[str, list[Any]]:
    lower, upper, entry, count = found.records
    is_own = found.log.source == NO_HISTORY if found.log else np.ones(len(lower), bool)
    if found.measurements:
        is_own[-len(found.measurements.names) :] = False
    is_plain = is_own & (count == 1) & (entry == 0)
    for each in filter(None, [*found.conditions.values(), found.modes, found.units]):
        is_plain &= each.codes == MISSING
    if found.pattern_of is not None:
        is_plain &= found.pattern_of == 0
    is_failure, is_survivor = is_plain & (lower == upper), is_plain & np.isinf(upper)
    places = np.flatnonzero(is_own & ~(is_failure | is_survivor))
    records: list[dict[str, Any]] = [
        {
            "lower": low,
            "upper": None if high == np.inf else high,
            "count": int(units),
            "entry": age or None,
        }
        for low, high, age, units in zip(*found.records[:, places].tolist(), strict=True)
    ]
    _add_labels(records, found, places)
    if found.pattern_of is not None:
        patterns = [[step._asdict() for step in each] for each in found.patterns]
        for record, pattern in zip(records, found.pattern_of[places].tolist(), strict=True):
            if pattern:
                record["steps"] = patterns[pattern]
    return {
        "failures": lower[is_failure].tolist(),
        "right_censored": lower[is_survivor].tolist(),
        "records": records,
        **({"histories": _histories(found, found.log)} if found.log else {}),
        **({"measurements": _measurements(found, x)} if (x := found.measurements) else {}),
    }


def _measurements(found: FileData, measured: Measurements) -> list[dict[str, Any]]:
    pairs = zip(measured.time.tolist(), measured.value.tolist(), strict=True)
    rows: list[dict[str, Any]] = [{"time": time, "value": value} for time, value in pairs]
    _add_labels(rows, found, measured.unit + found.records.shape[1] - len(measured.names))
    return rows


def _histories(found: FileData, log: RepairLog) -> list[dict[str, Any]]:
    own = log.histories
    repairs = np.split(own.repairs, np.cumsum(own.sizes)[:-1])
    numbers = np.array([own.age, own.entry, own.count, own.untimed]).T.tolist()
    histories: list[dict[str, Any]] = [
        {
            "repairs": ages.tolist(),
            "age": age,
            "entry": entry,
            "count": int(count),
            "untimed_repairs": int(untimed),
        }
        for ages, (age, entry, count, untimed) in zip(repairs, numbers, strict=True)
    ]
    sources, first = np.unique(log.source, return_index=True)
    _add_labels(histories, found, first[sources != NO_HISTORY])
    return histories


def _add_labels(rows: list[dict[str, Any]], found: FileData, places: Index) -> None:
    """Gives each row the conditions, the mode and the name of the record at its place."""

    def labelled(labels: Labels) -> Iterator[tuple[dict[str, Any], Value]]:
        pairs = zip(rows, labels.codes[places].tolist(), strict=True)
        return ((row, labels.values[code]) for row, code in pairs if code != MISSING)

    for name, labels in found.conditions.items():
        for row, value in labelled(labels):
            row.setdefault("conditions", {})[name] = value
    for field, own in (("mode", found.modes), ("unit", found.units)):
        for row, value in labelled(own) if own else ():
            row[field] = level_name(value)
