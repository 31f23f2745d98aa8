"""Find the latest calendar period in data that was counted by period, and take it out.

Records carry ages and no dates, so the period is told from how they are laid out. Where that is in
doubt, the period gets too many failures and never too few.
"""

from typing import NamedTuple

import numpy as np

from service.core.model.observations import Observations
from service.core.numerics.arrays import Array, Index

# The fewest periods among which the latest can stand out.
_FEWEST_PERIODS = 3
# The most groups of cohorts that are looked through.
_MOST_GROUPS = 2000
# Ages that differ by less than this share of a period are the same.
_ROUNDING = 1e-6


class LatestPeriod(NamedTuple):
    failures: int
    # The records whose units ran through it. The next three have an entry for each.
    records: Index
    # The units' age at its start, and for how long they ran in it.
    age: Array
    span: Array
    units: Array
    # The rows of `Observations.records`, as they stood before it.
    earlier: Array


def latest_period(observed: Observations, settings: Index) -> LatestPeriod | None:
    """`settings` has each record's."""
    return _of_counts(observed) if observed.log else _of_chart(observed, settings)


def _of_counts(observed: Observations) -> LatestPeriod | None:
    """Repairs counted by period. The latest spans are those that no other goes on from."""
    log = observed.log
    assert log is not None
    histories, (lower, _, entry, count) = log.histories, observed.records
    if histories.sizes.any() or not histories.untimed.any():
        return None
    is_latest = (log.source >= 0) & (log.running == count) & (lower > entry)
    # Units that were watched from new are of the latest period if they are no older than it is.
    is_latest &= lower - entry <= (lower - entry)[is_latest & (entry > 0)].max(initial=0)
    records = np.flatnonzero(is_latest)
    if not 0 < len(records) <= len(histories.age) / 2 or len(histories.age) < _FEWEST_PERIODS:
        return None
    earlier = observed.records.copy()
    earlier[3, np.isin(log.source, log.source[records])] = 0
    failures = int(histories.untimed[log.source[records]].sum())
    spans = (lower - entry)[records]
    return LatestPeriod(failures, records, entry[records], spans, count[records], earlier)


def _of_chart(observed: Observations, settings: Index) -> LatestPeriod | None:
    """Returns by cohort and period. A cohort's latest ends at the age of its survivors."""
    lower, upper, entry, count = observed.records
    is_survivor = np.isinf(upper)
    if entry.any() or is_survivor.all() or len(np.unique(lower[is_survivor])) < _FEWEST_PERIODS:
        return None
    period = float((upper - lower)[~is_survivor].max())
    if not period:
        return None
    ends = np.where(is_survivor, lower, upper) / period
    steps = np.round(ends - ends[0])
    is_regular = is_survivor | (np.abs(lower / period - np.maximum(ends - 1, 0)) < _ROUNDING)
    if not is_regular.all() or (np.abs(ends - ends[0] - steps) > _ROUNDING).any():
        return None
    # A condition may name the cohorts. It does not if some returns are of no survivors' group.
    labels = [settings, *(each.codes for each in observed.conditions.values())]
    for groups in (np.unique(labels, axis=1, return_inverse=True)[1].ravel(), settings):
        if np.isin(groups[~is_survivor], groups[is_survivor]).all():
            break
    else:
        return None
    numbers = np.unique(groups)
    if len(numbers) > _MOST_GROUPS:
        return None
    pairs = [
        pair
        for own in (np.flatnonzero(groups == each) for each in numbers)
        for pair in _latest_cells(own[is_survivor[own]], own[~is_survivor[own]], steps)
        if lower[pair[0]] > 0
    ]
    if not pairs:
        return None
    cohorts, cells = np.array([x for x, _ in pairs]), np.concatenate([x for _, x in pairs])
    start = np.where(ends[cohorts] > 1 + _ROUNDING, lower[cohorts] - period, 0)
    units = count[cohorts] + [count[each].sum() for _, each in pairs]
    earlier = observed.records.copy()
    earlier[0, cohorts], earlier[3, cohorts], earlier[3, cells] = start, units, 0
    failures = int(count[cells].sum())
    return LatestPeriod(failures, cohorts, start, lower[cohorts] - start, units, earlier)


def _latest_cells(cohorts: Index, cells: Index, steps: Array) -> list[tuple[int, Index]]:
    """Each cohort's record of survivors, and any records of its returns in the latest period.

    `steps` has each record's last age, in periods. Cohorts without names must be laid out as a
    chart is: in order of age, and with each one's returns together and in order.
    """
    if len(cohorts) == 1:
        return [(int(cohorts[0]), cells[steps[cells] == steps[cohorts[0]]])]
    is_youngest_first = steps[cohorts[0]] < steps[cohorts[-1]]
    rows = np.split(cells, np.flatnonzero(np.diff(steps[cells]) <= 0) + 1)
    if is_youngest_first:
        cohorts, rows = cohorts[::-1], rows[::-1]
    ages = steps[cohorts]
    # Returns that were summed by age no longer show their cohorts.
    is_summed = len(np.unique(steps[cells])) == len(cells)
    if is_summed or len(rows) > len(ages) or (np.diff(ages) > 0).any():
        return []
    if any(steps[row[-1]] > age for row, age in zip(rows, ages, strict=False)):
        return []
    # Of the rows that reach an age, the last is the youngest cohort's.
    youngest = {steps[x]: (x, place) for place, row in enumerate(rows) for x in row.tolist()}
    # By row: the last cohort that it could be of, with younger ones left for the rows after it.
    latest = np.array([np.count_nonzero(ages >= steps[row[-1]]) - 1 for row in rows] + [len(ages)])
    places = np.arange(len(latest))
    latest = np.minimum.accumulate((latest - places)[::-1])[::-1] + places
    found = []
    for rank, (cohort, age) in enumerate(zip(cohorts.tolist(), ages, strict=True)):
        # Cohorts share an age where the warranty has ended, and their last period is long past.
        if (ages == age).sum() > 1 or (not rank and (steps[cells] == age).sum() > 1):
            continue
        own = []
        if age in youngest:
            cell, place = youngest[age]
            # Where rows were taken in reverse, a cohort's last cell may lie within a longer row.
            is_last = cell == rows[place][-1] or is_youngest_first
            own = [cell] if is_last and rank < latest[place + 1] else []
        found.append((cohort, np.array(own, np.intp)))
    return found
