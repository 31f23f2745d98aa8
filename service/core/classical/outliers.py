"""Find one record that is far from what the others predict.

The others' chance of a life as extreme is the mean of its tail probability over their posterior:

    p = ∫ L(others)·P(as early, or as late) / ∫ L(others)

Each integral is taken by Laplace's method. So the record cannot hide by dragging the
fit, and a small sample's doubt about the shape is allowed for. Any of n units could have been the
extreme one, so n·p is what is judged.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from service.core.classical.refits import PeakFit
from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Point
from service.core.model.space import Space
from service.core.numerics.arrays import Array, Index, Mask

# The n·p below which a record is an outlier, on either side.
SIGNIFICANT = 0.0035
# The screen's rough n·p below which the others are refitted.
_SCREEN = 0.005
# The same for a model with structure, where a record can drag its own group along unseen.
_STRUCTURED_SCREEN = 0.1
# Doubt about a shape widens what the others predict, by at least this over the failures.
_DOUBT = 2.5
# The others must have this many more failures than the model has unknowns.
_SPARE_FAILURES = 2
# A record of several units may hold this share of all. More are a population, and no slip.
_LARGEST_SHARE = 0.02
# An outlier must move the peak by this many standard deviations.
_LEAST_SHIFT = 0.5
# An outlier must move the B10 life by this much, in logs.
_LEAST_CHANGE = 0.02
# A residual that pulls the fit by less than this cannot move the B10 life so far.
_LEAST_PULL = 0.001
# Of one large sample, the screen looks at this many records at either end.
_ENDS = 500


class Outlier(NamedTuple):
    # Its place in the data.
    record: int
    is_early: bool
    # The chance that any unit of so many would be as extreme.
    p_value: float


def find_outlier(fit: PeakFit) -> Outlier | None:
    data, space = fit.data, fit.model.space
    if data.failed < len(space.axes) + _SPARE_FAILURES:
        return None
    found = (_confirmed(fit, *each) for each in dict.fromkeys(_suspects(space, data, fit.at)))
    return min(filter(None, found), key=lambda each: each.p_value, default=None)


def _suspects(space: Space, data: Lifetimes, at: Point) -> Iterator[tuple[int, bool]]:
    """The earliest and the latest record by each mode's law, if their residuals are extreme."""
    places, some = np.arange(len(data.count)), data
    is_whole = data.setting is not None or len(places) <= 2 * _ENDS
    if not is_whole:
        places = _ends(data)
        some = Lifetimes(*(x[places] for x in (data.lower, data.upper, data.entry, data.count)))
    limit = (_SCREEN if space.is_bare else _STRUCTURED_SCREEN) / data.units
    doubt = 1 + _DOUBT / data.failed * (space.is_bare and len(space.axes) > 1)
    for law, is_failure in _laws(space, some):
        # The log cumulative hazard by which each record had failed, and which it outlived.
        before = after = law.log_cumulative_hazard(np.log(some.lower), at)
        if law.discrete or not (some.is_exact | some.is_survivor).all():
            before = law.log_cumulative_hazard(np.log(some.last_seen + law.discrete), at)
        if some.entry.any():
            unseen = np.exp(law.log_cumulative_hazard(np.log(some.entry), at) - after)
            after = after + np.log1p(-np.where(some.entry > 0, np.fmin(unseen, 1), 0))
        weight = some.count * (is_failure & np.isfinite(before))
        first = int(np.where(is_failure, before, np.inf).argmin())
        last = int(np.fmax(after, -np.inf).argmax())
        early, late = float(before[first]), float(after[last])
        if is_whole:
            moments = _moments(np.where(weight > 0, before, 0), weight)
            early = min(early, _undragged(early, weight[first], before[first], moments))
            late = max(late, _undragged(late, weight[last], before[last], moments))
        # A residual r pulls the fit by about r if early and r·exp(r) if late, over the failures.
        least_pull = _LEAST_PULL * data.failed
        if is_failure[first] and early < min(doubt * math.log(limit), -least_pull):
            yield int(places[first]), True
        if late > doubt * math.log(-math.log(limit)) and late * np.exp(late) > least_pull:
            yield int(places[last]), False


def _ends(data: Lifetimes) -> Index:
    """The records are in order of `lower`, which puts a failure before a time at the very start."""
    first_failures = np.flatnonzero(~data.is_survivor)[:_ENDS]
    return np.union1d(first_failures, np.arange(len(data.count) - _ENDS, len(data.count)))


def _laws(space: Space, data: Lifetimes) -> list[tuple[Family, Mask]]:
    """Each mode's law with its own failures; or the whole law, unless all modes are known."""
    is_failure = ~data.is_survivor
    if len(space.components) == 1 or (data.modes[is_failure] < 0).any():
        return [(space.law_of(data), is_failure)]
    return [(x.law_in(data.settings), data.modes == x.number) for x in space.components]


def _moments(residuals: Array, weight: Array) -> tuple[float, float, float]:
    weighted = weight * residuals
    return float(weight.sum()), float(weighted.sum()), float(weighted @ residuals)


def _undragged(
    residual: float, weight: float, counted_as: float, moments: tuple[float, float, float]
) -> float:
    """About what a residual would be in a fit to the others.

    That fit would give the other failures' residuals the mean and sd that they have with this one.
    """
    count, total, squares = moments
    if weight:
        count, total = count - weight, total - weight * counted_as
        squares -= weight * counted_as**2
    if count < 2 or not math.isfinite(residual):
        return residual
    mean = total / count
    variance, gap, share = squares / count - mean**2, residual - mean, 1 / (count + 1)
    if not variance > 0:
        return residual
    stretch = math.sqrt((1 - share) * (1 + share * gap * gap / variance))
    return float(mean + share * gap + stretch * gap)


def _confirmed(fit: PeakFit, record: int, is_early: bool) -> Outlier | None:
    data, space = fit.data, fit.model.space
    if data.count[record] > max(1, _LARGEST_SHARE * data.units):
        return None
    others = data[np.arange(len(data.count)) != record]
    if others.failed < len(space.axes) + _SPARE_FAILURES:
        return None
    without = fit.refitted(others)
    if not without.peak.found or without.peak.distance(fit.peak.position[:, None]) < _LEAST_SHIFT:
        return None
    tail = fit.refitted(_as_tail(data, record, is_early, space.family.discrete))
    chances = data.units * (len(space.components) if is_early else 1)
    p_value = chances * float(np.exp(tail.peak.log_mass - without.peak.log_mass))
    if not (tail.peak.found and p_value < SIGNIFICANT):
        return None
    moves = fit.change_in_life(without, space.law_of(data[record : record + 1])) > _LEAST_CHANGE
    return Outlier(record, is_early, p_value) if moves else None


def _as_tail(data: Lifetimes, record: int, is_early: bool, is_discrete: bool) -> Lifetimes:
    """The data, where that record is one unit that failed as early or sooner, or lived as long."""
    columns = data.columns.copy()
    lower, upper, entry, count, *labels = columns
    count[record] = 1
    if is_early:
        upper[record] += is_discrete and data.is_exact[record]
        lower[record] = entry[record] = 0
    else:
        upper[record] = np.inf
        for mode in labels[1:]:
            mode[record] = -1
    return Lifetimes.merged(*columns)
