"""How often the default priors' one-sided 95% bounds on the shape and on B10 fail.

A design draws each unit's cumulative hazard at failure, so it means the same in every family.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from pydantic import TypeAdapter

from harness.structured import B10
from harness.synthetic import Json, seen_once
from schemas.estimates import EstimateRequest
from schemas.quantities import Quantity
from service.analysis.request import models, questions
from service.analysis.request.data import observations
from service.core.model.distribution import point_of
from service.core.model.errors import NoAnswerError
from service.core.model.families import FAMILIES
from service.core.numerics.arrays import Array, quietly
from service.core.posterior.fitting import fit

LEVEL = 0.95
# Each family's true shapes, from as wide as a Weibull of shape 0.5 to as narrow as one of shape 8.
SHAPES = {
    "weibull": (0.5, 2, 8),
    "lognormal": (2.5, 0.7, 0.16),
    "loglogistic": (0.6, 3, 11),
    "gamma": (0.4, 3, 45),
    "generalized_rayleigh": (0.25, 1.5, 8),
    "exponentiated_inverse_rayleigh": (0.25, 1.5, 8),
    # With a mu of 1: from about the widest that puts no lifetime below 0, to a very narrow one.
    "normal": (0.2, 0.03, 1e-5),
    "smallest_extreme_value": (0.06, 0.01, 1e-5),
    "largest_extreme_value": (0.3, 0.03, 1e-5),
}
_QUANTITY: TypeAdapter[Quantity] = TypeAdapter(Quantity)


class Seen(NamedTuple):
    """Each unit failed between two cumulative hazards. `lot` is None without groups."""

    lower: Array
    upper: Array
    lot: Array | None = None


Design: TypeAlias = Callable[[np.random.Generator], Seen]


def _watched(hazards: Array, stops: Array | float) -> Seen:
    return Seen(np.minimum(hazards, stops), np.where(hazards <= stops, hazards, np.inf))


def _hazard_for(failures: float, units: int) -> float:
    return float(-np.log1p(-failures / units))


def at_failure(units: int, failures: int, rng: np.random.Generator) -> Seen:
    hazards = np.sort(rng.standard_exponential(units))
    return _watched(hazards, hazards[failures - 1])


def at_time(units: int, failures: float, rng: np.random.Generator) -> Seen:
    return _watched(rng.standard_exponential(units), _hazard_for(failures, units))


def _cohort_stops(units: int, failures: float) -> Array:
    """Twelve cohorts, whose ages are even steps for a Weibull of shape 2."""
    stops = np.resize(np.arange(1, 13) ** 2, units)
    scaled: Array = stops * failures / stops.sum()
    return scaled


def staggered(units: int, failures: float, rng: np.random.Generator) -> Seen:
    return _watched(rng.standard_exponential(units), _cohort_stops(units, failures))


def inspected(units: int, failures: float, times: int, rng: np.random.Generator) -> Seen:
    visits = _hazard_for(failures, units) * (np.arange(times + 1) / times) ** 2
    after = np.searchsorted(visits, rng.standard_exponential(units))
    return Seen(visits[after - 1], np.append(visits, np.inf)[after])


def inspected_once(units: int, failures: float, rng: np.random.Generator) -> Seen:
    return Seen(*seen_once(rng.standard_exponential(units), _cohort_stops(units, failures)))


def in_lots(lots: int, design: Design, rng: np.random.Generator) -> Seen:
    each = [design(rng) for _ in range(lots)]
    lower, upper = (np.concatenate([x[side] for x in each]) for side in (0, 1))
    return Seen(lower, upper, np.repeat(np.arange(lots), len(lower) // lots))


DESIGNS: dict[str, Design] = {
    "complete, 2": partial(at_failure, 2, 2),
    "complete, 4": partial(at_failure, 4, 4),
    "at the 2nd failure of 1,000": partial(at_failure, 1000, 2),
    "at the 5th failure of 10": partial(at_failure, 10, 5),
    "at a time, 3 of 1,000": partial(at_time, 1000, 3),
    "at a time, 12 of 1,000": partial(at_time, 1000, 12),
    "at a time, 6 of 20": partial(at_time, 20, 6),
    "staggered, 6 of 1,000": partial(staggered, 1000, 6),
    "4 inspections, 8 of 200": partial(inspected, 200, 8, 4),
    "1 inspection each, 12 of 60": partial(inspected_once, 60, 14),
}
DESIGNS_IN_LOTS: dict[str, Design] = {
    "5 lots, at a time, 4 of 200": partial(in_lots, 5, partial(at_time, 200, 4)),
    "29 lots, at a time, 4 of 200": partial(in_lots, 29, partial(at_time, 200, 4)),
    "29 lots, at the 3rd failure of 10": partial(in_lots, 29, partial(at_failure, 10, 3)),
}


@quietly
def weight_below_truth(name: str, shape: float, seen: Seen) -> Array:
    """The posterior's chance that the shape, and B10, are below their true values."""
    family = FAMILIES[name]
    assert family.shape is not None
    truth = point_of(family, {x.name: shape if x == family.shape else 1 for x in family.parameters})
    lot = 0 * seen.lower if seen.lot is None else seen.lot
    rows, counts = np.unique([seen.lower, seen.upper, lot], axis=1, return_counts=True)
    is_inner = (rows[:2] > 0) & np.isfinite(rows[:2])
    log_times = family.log_time_at(np.log(np.where(is_inner, rows[:2], 1)), truth)
    lower, upper = np.where(is_inner, np.exp(log_times), rows[:2]).tolist()
    effects = [] if seen.lot is None else [{"of": "lot", "kind": "group"}]

    def of_lot(number: float) -> Json:
        return {"conditions": {"lot": f"L{number:.0f}"}} if effects else {}

    records = [
        {"lower": x, "upper": y if y < np.inf else None, "count": count} | of_lot(number)
        for x, y, number, count in zip(lower, upper, rows[2], counts.tolist(), strict=True)
    ]
    request = {"data": {"records": records}, "model": {"family": name, "effects": effects}}
    asked: list[Json] = [{"kind": "parameter", "name": family.shape.name}, B10 | of_lot(0)]
    b10 = float(np.exp(family.log_quantile(np.asarray(0.1), truth)))
    return weight_below(request, list(zip(asked, (shape, b10), strict=True)))


def weight_below(request: Json, truths: list[tuple[Json, float]]) -> Array:
    """The posterior's chance that each quantity is below a value. NaN where there is no answer."""
    valid, found = EstimateRequest.model_validate(request), []
    try:
        posed = models.pose(valid.model, observations(valid.data))
        exact, space = fit(posed.data, posed.model).exact, posed.model.space
        for asked, truth in truths:
            quantity = questions.quantity(_QUANTITY.validate_python(asked), space, exact.mode, ())
            place = float(quantity.domain.coordinate(np.asarray(truth)))
            found.append(1 - exact.marginal(quantity).chance_above(place, quantity.cost)[0])
    except NoAnswerError:
        return np.full(len(truths), np.nan)
    return np.array(found)


def misses(name: str, design: Design, replications: int) -> tuple[Array, int]:
    """The share of bounds that fail, by shape or B10 and lower or upper; and how many were refused.

    The true shapes take turns. A sample counts if it, or the lot asked about, has two failures.
    """
    rng, below = np.random.default_rng([*SHAPES].index(name)), list[Array]()
    while len(below) < replications:
        seen = design(rng)
        if np.isfinite(seen.upper[slice(None) if seen.lot is None else seen.lot == 0]).sum() >= 2:
            below.append(weight_below_truth(name, SHAPES[name][len(below) % 3], seen))
    answered = np.array([each for each in below if np.isfinite(each).all()])
    shares = np.stack([answered < 1 - LEVEL, answered > LEVEL], axis=2).mean(axis=0)
    return shares, replications - len(answered)
