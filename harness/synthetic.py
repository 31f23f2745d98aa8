"""Seeded synthetic data sets, as untidy as field data."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from service.core.model.distribution import point_of
from service.core.model.families.base import Family, Role
from service.core.numerics.arrays import Array, quietly

Json = dict[str, Any]

SCHEMES = ("complete", "time", "failures", "random", "inspected", "once", "truncated", "rounded")


def random_truth(family: Family, rng: np.random.Generator, log_unit: float = 0) -> dict[str, float]:
    """Shapes within a factor of 4 of the typical, and a time scale near exp(log_unit)."""
    if family.is_signed:
        # With mu over 20 sigmas, no sample has a lifetime below 0, which could not be data.
        mu = math.exp(log_unit + rng.uniform(-1, 1))
        return {"mu": mu, "sigma": mu * math.exp(rng.uniform(-4, -3))}
    coordinates: dict[str, float] = {}
    for each in sorted(family.parameters, key=lambda parameter: parameter.role):
        if each.role is not Role.SCALE:
            coordinates[each.name] = math.log(each.typical) + rng.uniform(-1.4, 1.4)
            continue
        log_scale = rng.uniform(0, 6) if family.discrete else log_unit + rng.uniform(-1, 1)
        power = math.exp(coordinates[each.raised_to]) if each.raised_to else 1
        coordinates[each.name] = each.time_power * log_scale * power
    return {
        each.name: float(each.domain.value(np.asarray(coordinates[each.name])))
        for each in family.parameters
    }


@quietly
def draw(family: Family, truth: Mapping[str, float], size: int, rng: np.random.Generator) -> Array:
    times = np.exp(family.log_quantile(rng.uniform(size=size), point_of(family, truth)))
    return np.floor(times) if family.discrete else times


def seen_at_visits(times: Array, visits: Array) -> tuple[Array, Array]:
    """Each lifetime's bounds, where every unit is inspected at the same ages."""
    ends = np.concatenate([[0], np.unique(visits), [np.inf]])
    after = np.searchsorted(ends, times, side="right")
    return ends[after - 1], ends[after]


def seen_once(times: Array, ages: Array) -> tuple[Array, Array]:
    """Each lifetime's bounds, where each unit is inspected once, at an age of its own."""
    return np.where(times < ages, 0, ages), np.where(times < ages, ages, np.inf)


def observe(
    family: Family, truth: Mapping[str, float], size: int, scheme: str, rng: np.random.Generator
) -> Json:
    """The `data` of a request: `size` lifetimes as one of the `SCHEMES` would record them."""
    times, others = draw(family, truth, size, rng), draw(family, truth, size, rng)
    others = others + family.discrete
    lower, upper, entry = times.copy(), times.copy(), np.zeros(size)
    if scheme in ("time", "failures", "random", "truncated"):
        stop = {"time": others[0], "failures": rng.choice(times)}.get(scheme, others)
        lower, upper = np.minimum(times, stop), np.where(times <= stop, times, np.inf)
    if scheme == "truncated":
        entry = lower * rng.uniform(size=size) * (rng.uniform(size=size) < rng.choice([0.5, 1]))
        entry = np.floor(entry) if family.discrete else entry
    elif scheme == "inspected":
        lower, upper = seen_at_visits(times, others[: rng.integers(1, 7)])
    elif scheme == "once":
        lower, upper = seen_once(times, others)
    elif scheme == "rounded" and not family.discrete:
        lower = upper = np.array([float(f"{time:.1g}") for time in times])
    return {
        "records": [
            {"lower": start, "upper": None if math.isinf(end) else end, "entry": age or None}
            for start, end, age in zip(lower.tolist(), upper.tolist(), entry.tolist(), strict=True)
        ]
    }


def right_censored(units: int, rng: np.random.Generator) -> Json:
    """Weibull lifetimes, about a quarter of them censored."""
    lives, ages = 100 * rng.weibull(2, units), 180 * rng.weibull(2, units)
    return {
        "failures": lives[lives <= ages].tolist(),
        "right_censored": ages[lives > ages].tolist(),
    }


def plain_request(units: int, rng: np.random.Generator, family: str = "weibull") -> Json:
    """The estimate that other times are measured against."""
    quantities = [{"kind": "life", "fraction": 0.1}]
    data = right_censored(units, rng)
    return {"data": data, "model": {"family": family}, "quantities": quantities}


def random_request(family: Family, rng: np.random.Generator) -> Json:
    """An estimate from a small data set under default priors, with a quantity of every kind."""
    has_scale = any(each.role is Role.SCALE for each in family.parameters)
    # A scale raised to a power leaves the floating-point range in an extreme unit.
    reach = 8 if any(each.raised_to for each in family.parameters) else 27
    truth = random_truth(family, rng, rng.uniform(-reach, reach) * has_scale)
    size = int(rng.choice([1, 2, 3, 4, 5, 7, 10, 15, 20, 30]))
    known = {name: value for name, value in truth.items() if rng.uniform() < 0.15}
    time = float(draw(family, truth, 1, rng)[0])
    return {
        "data": observe(family, truth, size, str(rng.choice(SCHEMES)), rng),
        "model": {"family": family.name, "known": known if len(known) < len(truth) else {}},
        "losses": [{"kind": "squared_error"}, {"kind": "general_entropy", "power": 1}],
        "quantities": [
            {"kind": "reliability", "time": time},
            {"kind": "hazard", "time": time},
            {"kind": "life", "fraction": 0.1},
            {"kind": "mean_life"},
        ],
    }
