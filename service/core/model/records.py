"""Each kind of record, and what it contributes to a log-likelihood."""

import math
from typing import NamedTuple

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.families.base import NARROW_SPAN, Family, Point
from service.core.model.weighted_times import CACHE_VALUES, Shape, WeightedTimes
from service.core.numerics.arrays import Array, Index, Mask

# The fewest failures in a block that repay the pass over all the nodes with which it ends.
_FAILURES_PER_BLOCK = 10
# The most values (failures times nodes) that a block may grow to for that reason.
_MOST_VALUES = 500_000


class RecordsByKind(NamedTuple):
    """The data of one sample, or of many at once, by the function of the family that it needs."""

    exact: WeightedTimes
    # Failures before a time.
    early: WeightedTimes
    intervals: WeightedTimes
    # A unit that entered late is also here, at its age of entry and with a negative count.
    survivors: WeightedTimes

    def log_likelihood(self, family: Family, at: Point, nodes: Shape, offset: Array) -> Array:
        """The log-likelihood of the log lifetimes, plus `offset`."""
        total = offset
        for (log_times,), count in self.exact.blocks(nodes, self._failures_per_block(family, at)):
            total = total + family.log_density_sum(log_times, count, at)
        total = self.early.add(total, lambda time: family.log_cdf(time, at), nodes)
        total = self.survivors.add(total, lambda time: family.log_survival(time, at), nodes)
        return self.intervals.add(
            total, lambda start, end: family.log_between(start, end, at), nodes
        )

    def _failures_per_block(self, family: Family, at: Point) -> int:
        """A block's size: larger where the family sums the failures once for some axes' nodes."""
        varying = np.broadcast(0.0, *(at[name] for name in at if not family.is_summed_out(name)))
        per_failure = max(varying.size, math.prod(self.exact.count.shape[1:]))
        return max(
            min(_FAILURES_PER_BLOCK, _MOST_VALUES // per_failure + 1),
            2 * CACHE_VALUES // per_failure,
            4 * (np.broadcast(*at.values()).size // per_failure - 1),
        )


def records_of(family: Family, data: Lifetimes) -> tuple[RecordsByKind, Array]:
    """The records by kind, and the offset that turns densities of ln t into densities of t.

    For data that has settings, the last column of each kind is the setting.
    """
    lower, width, is_point, is_bounded = _spans(family, data)

    def terms(chosen: Mask, *times: Array, sign: int = 1) -> WeightedTimes:
        settings = [] if data.setting is None else [data.setting[chosen]]
        columns = [*(np.log(each[chosen]) for each in times), *settings]
        return WeightedTimes(columns, sign * data.count[chosen])

    records = RecordsByKind(
        exact=terms(is_point, lower + width / 2),
        early=terms(is_bounded & (lower == 0), width),
        intervals=terms(is_bounded & (lower > 0), lower, lower + width),
        survivors=WeightedTimes.net(
            terms(data.is_survivor & (lower > 0), lower),
            terms(data.entry > 0, data.entry, sign=-1),
        ),
    )
    log_widths = np.log(np.where(width > 0, width, 1.0)[is_point])
    return records, np.asarray(records.exact.count @ (log_widths - records.exact.log_times[0]))


def log_chances(family: Family, data: Lifetimes, at: Point) -> Array:
    """The likelihood of one unit of each record, along a new first axis."""
    nodes = np.broadcast(*at.values()).shape
    lower, width, is_point, is_bounded = _spans(family, data)
    result = np.zeros((len(lower), *nodes))

    def logs(times: Array, chosen: Mask) -> Array:
        return np.log(times[chosen]).reshape(-1, *[1] * len(nodes))

    if is_point.any():
        middle, widths = logs(lower + width / 2, is_point), np.where(width > 0, width, 1)
        result[is_point] = family.log_density(middle, at) - middle + logs(widths, is_point)
    if (chosen := is_bounded & (lower == 0)).any():
        result[chosen] = family.log_cdf(logs(width, chosen), at)
    if (chosen := is_bounded & (lower > 0)).any():
        result[chosen] = family.log_between(logs(lower, chosen), logs(lower + width, chosen), at)
    if (chosen := data.is_survivor & (lower > 0)).any():
        result[chosen] = family.log_survival(logs(lower, chosen), at)
    if (chosen := (data.entry > 0) & ~data.is_untimed).any():
        result[chosen] -= family.log_survival(logs(data.entry, chosen), at)
    if (chosen := data.is_untimed).any():
        # A Poisson count's factor exp(-mean) comes with its units' own record.
        start, span = (np.exp(logs(x, chosen)) for x in (data.lower, data.upper - data.lower))
        result[chosen] = family.log_hazard_over(start, span, at)
    return result


def record_kinds(family: Family, data: Lifetimes) -> Index:
    """Equal for the records that `log_chances` puts through the same functions."""
    lower, _, is_point, is_bounded = _spans(family, data)
    traits = [is_point, is_bounded, lower > 0, data.entry > 0, data.is_untimed]
    kinds: Index = np.dot(2 ** np.arange(len(traits)), traits)
    return kinds


def _spans(family: Family, data: Lifetimes) -> tuple[Array, Array, Mask, Mask]:
    """Each record's continuous start and width, and whether it is a point or a span."""
    lower = np.maximum(data.lower, data.entry)
    width = np.where(data.is_exact & family.discrete, 1.0, data.upper - lower)
    is_point = width <= NARROW_SPAN * lower
    return lower, width, is_point & ~data.is_untimed, ~is_point & ~data.is_survivor
