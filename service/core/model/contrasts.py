"""Quantities that set two others, or two lifetimes, side by side."""

import numpy as np
from scipy import special

from service.core.model.families.base import Family, Point
from service.core.model.quantities import Quantity
from service.core.numerics.arrays import Array
from service.core.numerics.domains import POSITIVE, PROBABILITY, AboveZero, Real
from service.core.numerics.logspace import log_chance, other_tail

# The nodes of the trapezoid rule over one lifetime, as normal scores.
_SCORES = 0.6 * np.arange(-13.0, 14)
_WEIGHTS = special.softmax(-0.5 * _SCORES**2)


def ratio(of: Quantity, to: Quantity) -> Quantity:
    first, second = of.domain, to.domain
    assert isinstance(first, AboveZero)
    assert isinstance(second, AboveZero)
    return Quantity(
        f"the ratio of {of.label} to {to.label}",
        POSITIVE,
        lambda at: first.log_value(of.coordinate(at)) - second.log_value(to.coordinate(at)),
    )


def difference(of: Quantity, minus: Quantity, likely: Point) -> Quantity:
    """`likely` holds a few points around the posterior's mode, which show its size."""

    def value(at: Point) -> Array:
        first, second = of.coordinate(at), minus.coordinate(at)
        if of.domain is minus.domain:
            return of.domain.difference(first, second)
        return of.domain.value(first) - minus.domain.value(second)

    sizes = np.abs(value(likely))
    domain = Real(float(np.max(sizes, where=np.isfinite(sizes), initial=0)) or 1.0)
    return Quantity(
        f"{of.label} less {minus.label}", domain, lambda at: domain.coordinate(value(at))
    )


def outlives(law: Family, versus: Family, likely: Point) -> Quantity:
    """The chance that a unit of the first law outlives one of the second.

    It is integrated over the narrower of the two, so that the other's cdf is smooth along it.
    """
    law, versus = law.on_own_axis, versus.on_own_axis

    def width(each: Family) -> float:
        log_ever = log_chance(each.log_final_hazard(likely))
        first, third = (_log_life(each, np.log(x), log_ever, likely) for x in (0.25, 0.75))
        return float(np.fmin(np.median(third - first), np.inf))

    is_first_narrower = width(law) < width(versus)

    def coordinate(at: Point) -> Array:
        if is_first_narrower:
            sooner, later = _race(law, versus, at)
            # One that never fails outlives only one that does.
            never, both = (np.exp(-np.exp(each.log_final_hazard(at))) for each in (law, versus))
            chance, rest = later + never * (1 - both), sooner + never * both
        else:
            chance, later = _race(versus, law, at)
            rest = later + np.exp(-np.exp(versus.log_final_hazard(at)))
        log_value = np.where(rest < 0.5, np.log1p(-rest - 1e-300), np.log(chance + 1e-300))
        return PROBABILITY.from_log(log_value)

    return Quantity("the chance to outlive", PROBABILITY, coordinate, cost=2 * len(_SCORES))


def _log_life(law: Family, log_share: Array, log_ever: Array, at: Point) -> Array:
    """The log time by which a share has failed, of the units that ever do."""
    return law.log_time_at(other_tail(np.log(-log_share - log_ever)), at)


def _race(narrow: Family, other: Family, at: Point) -> tuple[Array, Array]:
    """The chances that a unit of the first law fails, and does so before or after the other's."""
    log_ever = log_chance(narrow.log_final_hazard(at))
    before: Array = np.zeros(())
    after: Array = np.zeros(())
    for log_share, weight in zip(special.log_ndtr(_SCORES), _WEIGHTS, strict=True):
        log_survival = other.log_survival(_log_life(narrow, log_share, log_ever, at), at)
        before, after = (
            before + weight * np.exp(log_survival),
            after - weight * np.expm1(log_survival),
        )
    return np.exp(log_ever) * before, np.exp(log_ever) * after
