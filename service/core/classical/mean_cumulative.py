"""Nelson's mean cumulative function: the repairs so far of an average unit, without a model."""

import numpy as np

from service.core.classical.nonparametric import covering
from service.core.model.data import Lifetimes
from service.core.numerics.arrays import Array


def mean_cumulative(data: Lifetimes) -> tuple[Array, Array]:
    """Each distinct age of repair, and the sum up to it of repairs / units then watched.

    Repairs that are known only to lie in a span are spread evenly over it, and shown at its end.
    """
    ages = np.unique(np.concatenate([data.entry, data.lower, data.last_seen]))
    entry, lower, last = (ages.searchsorted(x) for x in (data.entry, data.lower, data.last_seen))
    # Step k is the span of ages that ends at ages[k].
    watched = covering(entry + 1, last + 1, data.count, len(ages))
    is_span = ~data.is_exact & ~data.is_survivor
    rates = np.where(is_span, data.count / (data.upper - data.lower), 0)
    repairs = covering(lower + 1, last + 1, rates, len(ages)).clip(0) * np.diff(ages, prepend=0)
    repairs += np.bincount(last, data.count * data.is_exact, len(ages))
    shown = np.unique(last[~data.is_survivor])
    return ages[shown], np.cumsum(repairs / np.maximum(watched, 1))[shown]
