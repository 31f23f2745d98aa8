"""A family at given parameters: its moments, and samples from it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from service.core.model.errors import InvalidModelError
from service.core.model.families.base import Family, Point
from service.core.model.families.location_scale import LocationScale
from service.core.model.space import Space
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import exp, log_one_minus_exp

# A discrete family's moments are summed cycle by cycle up to this mean life, in cycles.
_MOST_CYCLES = 10_000


class Description(NamedTuple):
    """Each is None where the moment that it needs is infinite."""

    mean: float | None
    variance: float | None
    sd: float | None
    skewness: float | None
    excess_kurtosis: float | None


def point_of(family: Family, values: Mapping[str, float], *place: str | int) -> Point:
    space = Space(family, values, place)
    if space.unknown:
        missing = ", ".join(each.name for each in space.unknown)
        raise InvalidModelError(f"Every parameter needs a value. Give: {missing}.", *place)
    return space.point([])


def describe(family: Family, at: Point) -> Description:
    if isinstance(family, LocationScale):
        sd = exp(float(at["sigma"])) * family.moments.sd
        return Description(float(family.signed_mean(at)), sd * sd, sd, *family.moments[2:])
    log_mean, index = float(family.log_mean(at)), exp(float(family.log_tail_index(at)))
    log_centre = log_mean
    if family.discrete and log_mean < math.log(_MOST_CYCLES):
        cycles = np.arange(0.0, 30 * exp(log_mean) + 30)
        log_survival = np.append(0, family.log_survival(np.log(cycles + 1), at))
        log_weight = log_survival[:-1] + log_one_minus_exp(np.diff(log_survival))
        log_times = np.log(cycles)
    else:
        # The trapezoid rule over the log cumulative hazard.
        nodes = np.linspace(-60, 25, 8501)
        log_weight = nodes - np.exp(nodes) + math.log(0.01)
        log_times = family.log_time_at(nodes, at)
        if family.discrete:
            # Over so many cycles, the floor is the continuous lifetime less a half.
            log_centre = math.log(exp(log_mean) + 0.5)
    log_ratio = log_times - log_centre
    log_distance = np.maximum(log_ratio, 0) + log_one_minus_exp(-np.abs(log_ratio))

    def standardised(order: int, log_unit: float) -> float:
        return float(
            np.nansum(
                np.sign(log_ratio) ** order * np.exp(order * (log_distance - log_unit) + log_weight)
            )
        )

    log_spread = float(np.log(standardised(2, 0))) / 2
    sd = exp(log_centre + log_spread)
    by_order = [
        (1, exp(log_mean)),
        (2, sd * sd),
        (2, sd),
        (3, standardised(3, log_spread)),
        (4, standardised(4, log_spread) - 3),
    ]
    return Description(
        *(value if order < index * (1 - 1e-9) else None for order, value in by_order)
    )


def quantiles(family: Family, at: Point, fractions: Array) -> Array:
    """The least times by which those fractions have failed."""
    times = family.times.value(family.on_own_axis.log_quantile(fractions, at))
    return np.maximum(np.ceil(times * (1 - 1e-14)) - 1, 0) if family.discrete else times


def draw(family: Family, at: Point, size: int, rng: np.random.Generator) -> Array:
    times = family.time_at(np.log(rng.standard_exponential(size)), at)
    return np.floor(times) if family.discrete else times


def stop_at_time(family: Family, times: Array, stop: float) -> tuple[Array, Array]:
    """Type I censoring: the failures, and the survivors' ages."""
    has_failed = times < stop if family.discrete else times <= stop
    return times[has_failed], np.full(np.count_nonzero(~has_failed), stop)


def stop_at_fraction(family: Family, times: Array, fraction: float) -> tuple[Array, Array]:
    """Type II censoring. A discrete test ends with the cycle in which that many have failed."""
    failures = failures_at_fraction(len(times), fraction)
    return stop_at_time(family, times, float(np.sort(times)[failures - 1]) + family.discrete)


def failures_at_fraction(size: int, fraction: float) -> int:
    return max(math.ceil(fraction * size - 1e-9), 1)
