"""Seeded synthetic histories of repaired units, whose hazard is a Weibull's with a scale of 1."""

from itertools import pairwise

import numpy as np

from harness.synthetic import Json


def histories(
    repairs: str,
    shape: float,
    units: int,
    age: float,
    rng: np.random.Generator,
    spread: float = 0,
) -> list[Json]:
    """Each unit is watched to about `age`. `spread` is the sd of the logs of the units' scales."""
    found = []
    for index in range(units):
        end, scale = age * rng.uniform(0.5, 1.5), rng.lognormal(0, spread)
        if repairs == "as_old":
            count = rng.poisson((end / scale) ** shape)
            ages = np.sort(end * rng.random(count) ** (1 / shape))
        else:
            ages = scale * rng.weibull(shape, int(3 * end / scale) + 30).cumsum()
        found.append({"unit": f"U{index + 1}", "repairs": ages[ages < end].tolist(), "age": end})
    return found


def by_period(timed: list[Json], periods: int) -> list[Json]:
    """The same units, with their repairs only counted in equal periods of each one's life."""
    return [
        {
            "unit": each["unit"],
            "entry": start,
            "age": end,
            "untimed_repairs": sum(start < x <= end for x in each["repairs"]),
        }
        for each in timed
        for start, end in pairwise(np.linspace(0, each["age"], periods + 1).tolist())
    ]
