"""Units that fail again and again: whether records are such a log, and whether repairs renew."""

from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import Array, Index, Mask

# The p-value below which each of these tests finds something.
SIGNIFICANT = 0.003
# Ages are compared to this many significant digits of the greatest.
_DIGITS = 10
# Coincidences are counted with the entries moved by these many rounding steps.
_SHIFTS = np.array([[-2], [-1], [1], [2]])
# Where every age has a failure, a log needs this many distinct entries to be told from chance.
_FEWEST_CROWDED_AGES = 6
# In such a log, at least this share of the failures have a record that goes on from them.
_CONTINUED_SHARE = 0.8
# Gaps whose variance is below this, beside the longest, are equal but for rounding.
_ROUNDING = 1e-18
# The mean number of failures a unit from which their deviance is about a chi-square.
_FAILURES_FOR_DEVIANCE = 2
# The most ages that untimed repairs are given, in all. Beyond it, several share one.
_MOST_AGES = 100_000


class Trend(NamedTuple):
    is_shrinking: bool
    p_value: float


def is_repair_log(data: Lifetimes) -> bool:
    """Whether records enter at the ages of others' failures more often than by coincidence."""
    is_late = data.entry > 0
    if not (is_late.any() and data.is_exact.any()):
        return False
    ages = np.concatenate([data.entry, data.lower])
    ticks = np.rint(ages / 10 ** (np.ceil(np.log10(ages.max())) - _DIGITS)).astype(np.int64)
    entries, ends = np.split(ticks // np.gcd.reduce(ticks), 2)
    entries, entering = _tally(entries[is_late], data.count[is_late])
    failures, failing = _tally(ends[data.is_exact], data.count[data.is_exact])
    is_matched = np.isin(entries, failures)
    chance = max(np.isin(entries + _SHIFTS, failures).mean(), len(failures) / max(ends.max(), 1))
    if special.bdtrc(is_matched.sum() - 1, len(entries), min(chance, 1)) < SIGNIFICANT:
        return True
    # Coarse ages all match by chance, but in a log their counts match too.
    return bool(
        is_matched.all()
        and len(entries) >= _FEWEST_CROWDED_AGES
        and (entering <= failing[failures.searchsorted(entries)]).all()
        and entering.sum() >= _CONTINUED_SHARE * failing.sum()
    )


def trend(gaps: Array, unit: Index) -> Trend:
    """Whether the completed gaps between failures, given in each unit's order, shrink or grow.

    If repairs renew, a unit's completed gaps are as likely in any order, whatever their law. So the
    sum of gap times place has a known mean and variance.
    """
    _, unit, sizes = np.unique(unit, return_inverse=True, return_counts=True)
    length, place = (
        each - (np.bincount(unit, each) / sizes)[unit]
        for each in (gaps / gaps.max(initial=0), np.arange(len(gaps), dtype=float))
    )
    squares = np.bincount(unit, length**2) * np.bincount(unit, place**2)
    variance = (squares / np.maximum(sizes - 1, 1)).sum()
    score = float(length @ place / np.sqrt(variance)) if variance > _ROUNDING else 0.0
    return Trend(score < 0, float(2 * special.ndtr(-abs(score))))


def expected_failures(gaps: Array, is_failure: Mask, unit: Index) -> Array:
    """By unit, if all were alike: the sum of the pooled Nelson-Aalen hazard over its gaps."""
    _, which, sizes = np.unique(gaps, return_inverse=True, return_counts=True)
    hazard = np.cumsum(np.bincount(which, is_failure) / np.cumsum(sizes[::-1])[::-1])
    return np.bincount(unit, hazard[which]).astype(float)


def p_value_of_like_units(observed: Array, expected: Array) -> float:
    """The deviance of the units' failures, O, from those expected, E.

    With few failures a unit that is no chi-square, so the score for a frailty stands in:
    Σ (O - E)² - O, with the tail of a chi-square of the same variance and about the same skew.
    """
    is_seen = expected > 0
    observed, expected = observed[is_seen], expected[is_seen]
    if len(observed) < 2:
        return 1.0
    if observed.mean() >= _FAILURES_FOR_DEVIANCE:
        bartlett = 1 + np.mean(1 / (6 * np.maximum(observed, 1)))
        deviance = 2 * special.kl_div(observed, expected).sum() / bartlett
        return float(special.chdtrc(len(observed) - 1, deviance))
    size = (observed + expected) / 2
    variance = 2 * size @ (size + 0.5)
    score = ((observed - expected) ** 2 - observed).sum() / np.sqrt(variance)
    freedom = size.sum() ** 2 / (size @ size)
    return float(special.chdtrc(freedom, max(freedom + score * np.sqrt(2 * freedom), 0)))


def with_ages(law: Family, data: Lifetimes, at: Point) -> tuple[Lifetimes, Index]:
    """The data with its untimed repairs at the ages that `law` expects, and each row's record.

    A test that needs ages then finds nothing against the law that the counts do not show.
    """
    rows = np.arange(len(data.count))
    if not (is_untimed := data.is_untimed).any():
        return data, rows
    sizes = np.minimum(data.count, max(_MOST_AGES // len(rows), 1)) * is_untimed
    ranks = np.arange(sizes.max())[:, None]
    shares = (ranks + np.random.default_rng(0).random((len(ranks), len(rows)))) / sizes
    first, last = (np.exp(law.log_cumulative_hazard(np.log(x), at)) for x in data.columns[:2])
    first = np.where(data.lower > 0, first, 0)
    ages = np.exp(law.log_time_at(np.log(first + np.fmin(shares, 1) * (last - first)), at))
    ages, is_given = np.fmin(np.fmax(ages, data.lower), data.upper), ranks < sizes
    chosen = np.broadcast_to(rows, is_given.shape)[is_given]
    timed = data.columns[:, chosen]
    timed[:3], timed[3] = ages[is_given], timed[3] / sizes[chosen]
    whole = np.hstack([data.columns[:, ~is_untimed], timed])
    return Lifetimes(*whole), np.append(rows[~is_untimed], chosen)


def _tally(values: Index, count: Array) -> tuple[Index, Array]:
    distinct, which = np.unique(values, return_inverse=True)
    return distinct, np.bincount(which, count).astype(float)
