"""Turn a request's data into the core's observations, and count its units."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from schemas.data import Data, DataSummary, History, Record
from schemas.limits import MAX_CONDITIONS, MAX_RECORDS
from service.core.model import histories
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidDataError, TooMuchWorkError
from service.core.model.histories import NO_HISTORY, Histories
from service.core.model.observations import UNIT, Labels, Observations, Value
from service.core.numerics.arrays import Array


def observations(data: Data) -> Observations:
    rows, log = _records(data), None
    plain = [None] * (len(data.failures) + len(data.right_censored))
    # By record, its place among the request's entries.
    entries = np.arange(rows.shape[1])
    if data.histories:
        rows, log = histories.as_records(_histories(data.histories), rows)
        entries = np.append(entries, len(entries) + log.source[len(entries) :])

    def column(values: Iterable[Value | None]) -> Labels:
        labels = Labels.of(chain(plain, values))
        return Labels(labels.values, labels.codes[entries])

    given: list[Record | History] = [*data.records, *data.histories]
    conditions = {
        name: column(x.conditions.get(name) if x.conditions else None for x in given)
        for name in _condition_names(given)
    }
    if any(each.unit for each in given):
        conditions[UNIT] = column(x.unit or (x.conditions or {}).get(UNIT) for x in given)
    has_modes = any(each.mode for each in data.records)
    modes = column(getattr(each, "mode", None) or None for each in given) if has_modes else None
    return Observations(rows, conditions, modes, log)


def data_summary(observed: Observations) -> DataSummary:
    data, log = Lifetimes(*observed.records), observed.log
    running = int(observed.running.sum())
    repairs = data.units_where(~data.is_survivor & (log.source != NO_HISTORY)) if log else None
    return DataSummary(
        units=running + data.failed - (repairs or 0),
        failures=data.units_where(data.is_exact),
        right_censored=running,
        left_censored=data.units_where(data.is_left_censored),
        interval_censored=data.units_where(data.is_interval),
        repairs=repairs,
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


def _condition_names(given: Sequence[Record | History]) -> list[str]:
    names = list(dict.fromkeys(x for each in given if each.conditions for x in each.conditions))
    if len(names) > MAX_CONDITIONS:
        raise InvalidDataError(
            f"The records name {len(names):,} conditions, and the limit is {MAX_CONDITIONS}. Keep"
            " those that may matter, each under one name.",
            *("data", "records"),
        )
    return names
