"""The things that can be estimated: functions of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from schemas.messages import figure
from service.core.model.families.base import Family, Parameter, Point
from service.core.model.laws.mixture import Mixture
from service.core.numerics.arrays import Array
from service.core.numerics.domains import POSITIVE, PROBABILITY, REAL, Domain
from service.core.numerics.logspace import other_tail

# The step in log age for the slope of a hazard.
_STEP = 0.01


@dataclass(frozen=True)
class Quantity:
    label: str
    domain: Domain
    # The quantity's coordinate in that domain, with no more axes than the parameters that it uses.
    coordinate: Callable[[Point], Array]
    # The parameter's name, if it is one.
    parameter: str | None = None
    # For a quantity that can be infinite: a linear function of the coordinates, which is positive
    # where the quantity is finite.
    finite_margin: Callable[[Point], Array] | None = None
    # The failure modes whose parameters it depends on, where that is known.
    modes: frozenset[str] | None = None
    # About how many evaluations of a law one value takes.
    cost: int = 1
    # Whether it is in the data's unit of time.
    is_time: bool = False


def parameter(which: Parameter) -> Quantity:
    return Quantity(which.name, which.domain, lambda at: at[which.name], which.name)


def reliability(family: Family, time: float) -> Quantity:
    log_time = np.log(np.asarray(time))
    is_sure = not (time or family.is_signed)
    return Quantity(
        f"the reliability at {figure(time, 12)}",
        PROBABILITY,
        lambda at: np.asarray(np.inf) if is_sure else -family.log_cumulative_hazard(log_time, at),
    )


def hazard(family: Family, time: float) -> Quantity:
    label, log_time = f"the hazard at {figure(time, 12)}", np.log(np.asarray(time))
    if not family.discrete:
        return Quantity(label, POSITIVE, lambda at: family.log_hazard(log_time, at) - log_time)

    age = np.asarray(time)
    return Quantity(label, PROBABILITY, lambda at: -other_tail(family.log_hazard_over(age, 1, at)))


def density(family: Family, time: float) -> Quantity:
    """For a discrete family, the probability of failing in that cycle."""
    label, log_time = f"the density at {figure(time, 12)}", np.log(np.asarray(time))
    if not family.discrete:
        return Quantity(label, POSITIVE, lambda at: family.log_density(log_time, at) - log_time)
    parts = reliability(family, time), hazard(family, time)

    def log_mass(at: Point) -> Array:
        survives, fails = (PROBABILITY.log_value(each.coordinate(at)) for each in parts)
        return survives + fails

    return Quantity(label, POSITIVE, log_mass)


def life(family: Family, fraction: float) -> Quantity:
    """The time at which the reliability falls to 1 - fraction; not rounded if discrete."""
    label = f"the B{figure(100 * fraction, 12)} life"
    on_axis = family.on_own_axis
    return Quantity(
        label, family.times, lambda at: on_axis.log_quantile(np.asarray(fraction), at), is_time=True
    )


def life_at_hazard(family: Family, log_cumulative: float) -> Quantity:
    """The time at a log cumulative hazard, which keeps the digits that a fraction near 1 loses."""
    on_axis = family.on_own_axis
    return Quantity(
        "a life", family.times, lambda at: on_axis.log_time_at(np.asarray(log_cumulative), at)
    )


def mean_life(family: Family) -> Quantity:
    def signed(at: Point) -> Array:
        return family.times.coordinate(family.signed_mean(at))

    if not family.is_signed:
        return mean_service(family)
    return replace(mean_service(family), domain=family.times, coordinate=signed)


def mean_service(family: Family) -> Quantity:
    """The mean life, where a lifetime below 0 counts as 0."""
    margin = family.log_tail_index if family.has_linear_tail_index else None
    return Quantity(
        "the mean life (MTTF)",
        POSITIVE,
        family.log_mean,
        finite_margin=margin,
        cost=family.mean_cost,
        is_time=True,
    )


def incidence(cause: Family, mode: str, time: float) -> Quantity:
    """`cause` is a law whose cdf counts only that mode's failures."""
    log_time, is_none = np.log(np.asarray(time)), not (time or cause.is_signed)
    return Quantity(
        f"the incidence of {mode!r} by {figure(time, 12)}",
        PROBABILITY,
        lambda at: (
            np.asarray(-np.inf) if is_none else PROBABILITY.from_log(cause.log_cdf(log_time, at))
        ),
    )


def expected_repairs(family: Family, time: float, age: float = 0) -> Quantity:
    """H(age + time) - H(age), for a unit that each repair leaves as it was."""
    return Quantity(
        f"the mean number of repairs {'within' if age else 'by'} {figure(time, 12)}",
        POSITIVE,
        lambda at: family.log_hazard_over(np.asarray(float(age)), time, at),
    )


def mtbf(family: Family, time: float) -> Quantity:
    rate = hazard(family, time).coordinate
    return Quantity(f"the MTBF at {figure(time, 12)}", POSITIVE, lambda at: -rate(at), is_time=True)


def hazard_slope(family: Family, time: float) -> Quantity:
    """d ln hazard / d ln age, which for a Weibull is the shape less 1."""
    before, after = (hazard(family, time * np.exp(x)).coordinate for x in (-_STEP, _STEP))
    return Quantity(
        "the trend in the rate of repairs", REAL, lambda at: (after(at) - before(at)) / (2 * _STEP)
    )


def weak_share(law: Mixture, time: float) -> Quantity:
    log_time = np.log(np.asarray(time))
    return Quantity(
        f"the weak share of the survivors at {figure(time, 12)}",
        PROBABILITY,
        lambda at: PROBABILITY.from_log_odds(law.weak_log_odds(log_time, at)),
    )
