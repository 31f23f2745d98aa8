"""Turn a request's data into the core's observations, and count its units."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from schemas.data import Data, DataSummary, History, Measurement, Record, Steps
from schemas.limits import MAX_CONDITIONS, MAX_RECORDS
from service.core.model import histories
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidDataError, TooMuchWorkError
from service.core.model.histories import NO_HISTORY, Histories
from service.core.model.measurements import Measurements
from service.core.model.observations import UNIT, Labels, Observations, Step, Value
from service.core.numerics.arrays import Array

_Entry = Record | History | Measurement


def observations(data: Data) -> Observations:
    rows, log = _records(data), None
    plain = [None] * (len(data.failures) + len(data.right_censored))
    # By record, its place among the request's entries.
    entries = np.arange(rows.shape[1])
    if data.histories:
        rows, log = histories.as_records(_histories(data.histories), rows)
        entries = np.append(entries, len(entries) + log.source[len(entries) :])

    measured, firsts = _measurements(data) if data.measurements else (None, [])
    if measured:
        given_so_far = len(plain) + len(data.records) + len(data.histories)
        ages = measured.last_times
        rows = np.hstack([rows, [ages, ages + np.inf, 0 * ages, 1 + 0 * ages]])
        entries = np.append(entries, given_so_far + np.arange(len(ages)))

    def column(values: Iterable[Value | None]) -> Labels:
        labels = Labels.of(chain(plain, values))
        return Labels(labels.values, labels.codes[entries])

    given: list[_Entry] = [*data.records, *data.histories, *firsts]
    conditions = {
        name: column(x.conditions.get(name) if x.conditions else None for x in given)
        for name in _condition_names(given)
    }
    if any(each.unit for each in given):
        conditions[UNIT] = column(x.unit or (x.conditions or {}).get(UNIT) for x in given)
    has_modes = any(each.mode for each in data.records)
    modes = column(getattr(each, "mode", None) or None for each in given) if has_modes else None
    observed = Observations(rows, conditions, modes, log, measured)
    if not any(each.steps for each in data.records):
        return observed
    numbers: dict[str, tuple[int, list[Step]]] = {"[]": (0, [])}
    pattern_of = np.zeros(rows.shape[1], np.intp)
    for index, each in enumerate(data.records, len(plain)):
        steps = steps_of(each.steps)
        pattern_of[index] = numbers.setdefault(repr(steps), (len(numbers), steps))[0]
    return replace(observed, patterns=[x for _, x in numbers.values()], pattern_of=pattern_of)


def steps_of(given: Steps | None) -> list[Step]:
    return [Step(each.until, each.conditions) for each in given or ()]


def data_summary(observed: Observations) -> DataSummary:
    data, log = Lifetimes(*observed.records), observed.log
    measured = observed.measurements
    repairs = data.units_where(~data.is_survivor & (log.source != NO_HISTORY)) if log else None
    units = int(observed.units.sum())
    return DataSummary(
        units=units,
        failures=data.units_where(data.is_exact),
        right_censored=units
        - data.failed
        + (repairs or 0)
        - (len(measured.names) if measured else 0),
        left_censored=data.units_where(data.is_left_censored),
        interval_censored=data.units_where(data.is_interval),
        repairs=repairs,
        measurements=len(measured.time) if measured else None,
    )


def _records(data: Data) -> Array:
    """The four columns of `Lifetimes`, in the order given."""
    plain = np.array(data.failures + data.right_censored, dtype=float)
    columns = np.array([plain, plain, np.zeros(len(plain)), np.ones(len(plain))])
    columns[1, len(data.failures) :] = np.inf
    rows = (
        (each.lower or 0, np.inf if each.upper is None else each.upper, each.entry or 0, each.count)
        for each in data.records
    )
    others = np.fromiter(rows, (float, 4), len(data.records))
    # Adding zero turns -0.0 into 0.0.
    result: Array = np.hstack([columns, others.T]) + 0.0
    return result


def _histories(given: Sequence[History]) -> Histories:
    sizes = np.array([len(each.repairs) for each in given])
    if sizes.sum() > MAX_RECORDS:
        raise TooMuchWorkError(
            f"The histories have {sizes.sum():,} timed repairs, and the limit is {MAX_RECORDS:,}."
            " Count the repairs by period, as untimed ones.",
            *("data", "histories"),
        )
    rows = ((each.entry, each.age, each.count, each.untimed_repairs) for each in given)
    entry, age, count, untimed = np.fromiter(rows, (float, 4), len(given)).T + 0.0
    repairs = np.fromiter(chain.from_iterable(each.repairs for each in given), float)
    kin: dict[object, int] = {}
    keys = (each.unit or frozenset((each.conditions or {}).items()) for each in given)
    numbers = np.array([kin.setdefault(each, len(kin)) for each in keys])
    names = [each.unit or None for each in given]
    return Histories(entry, age, count, untimed, sizes, repairs, names, numbers)


def _measurements(data: Data) -> tuple[Measurements, list[Measurement]]:
    """With one measurement of each unit, for its name and its conditions."""
    if data.histories:
        message = "Measurements and histories of repairs have no model in common. Send them apart."
        raise InvalidDataError(message, "data", "measurements")
    given, numbers, firsts = data.measurements, dict[str | int, int](), list[Measurement]()
    unit, with_lifetimes = np.empty(len(given), np.intp), {each.unit for each in data.records}
    for index, each in enumerate(given):
        unit[index] = number = numbers.setdefault(each.unit or index, len(numbers))
        if number == len(firsts):
            firsts.append(each)
        elif each.conditions and not firsts[number].conditions:
            firsts[number] = each
        if each.conditions and each.conditions != firsts[number].conditions:
            fault = "is measured under two sets of conditions. A unit keeps its own throughout"
        elif each.unit and each.unit in with_lifetimes:
            fault = "has both measurements and a lifetime, so would count twice. Leave one out"
        else:
            continue
        raise InvalidDataError(
            f"The unit {each.unit!r:.66} {fault}.", "data", "measurements", index
        )
    time, value = np.fromiter(((x.time, x.value) for x in given), (float, 2), len(given)).T + 0.0
    order = np.lexsort([value, time, unit])
    names = [each if isinstance(each, str) else f"#{each + 1}" for each in numbers]
    is_named = np.array([isinstance(each, str) for each in numbers])
    return Measurements(unit[order], time[order], value[order], names, is_named), firsts


def _condition_names(given: Sequence[_Entry]) -> list[str]:
    names = list(dict.fromkeys(x for each in given if each.conditions for x in each.conditions))
    if len(names) > MAX_CONDITIONS:
        raise InvalidDataError(
            f"The records name {len(names):,} conditions, and the limit is {MAX_CONDITIONS}. Keep"
            " those that may matter, each under one name.",
            *("data", "records"),
        )
    return names
