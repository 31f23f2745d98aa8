"""Synthetic fleets, as the `data` and `model` of a forecast."""

import numpy as np

from harness.synthetic import Json
from service.core.numerics.arrays import Array


def own_usage(size: int, rng: np.random.Generator, family: str = "weibull") -> Json:
    """Units up to 36 months old, each with its own usage rate. About a tenth have failed."""
    usage, ages = rng.lognormal(0, 0.5, size), rng.uniform(1, 36, size)
    lives = 80 * rng.weibull(1.8, size) / usage
    records = [
        {"unit": f"U{number}", "lower": min(age, life), "conditions": {"usage": rate}}
        | ({"upper": life} if life < age else {})
        for number, (age, life, rate) in enumerate(np.transpose([ages, lives, usage]).tolist())
    ]
    model = {"family": family, "effects": [{"of": "usage", "kind": "power"}]}
    return {"data": {"records": records}, "model": model}


def repair_ages(
    until: float, shape: float, scale: float, repairs: str, rng: np.random.Generator
) -> Array:
    """One unit's, under a Weibull."""
    if repairs == "as_old":
        return np.sort(until * rng.random(rng.poisson((until / scale) ** shape)) ** (1 / shape))
    ages = np.zeros(1)
    while ages[-1] <= until:
        ages = np.append(ages, ages[-1] + np.cumsum(scale * rng.weibull(shape, 16)))
    return ages[(ages > 0) & (ages <= until)]


def histories(size: int, repairs: str, rng: np.random.Generator) -> Json:
    """About ten repairs to a unit."""
    scale = 20 if repairs == "as_old" else 10.5
    found = [
        {
            "unit": f"U{number}",
            "age": age,
            "repairs": repair_ages(age, 1.5, scale, repairs, rng).tolist(),
        }
        for number, age in enumerate(rng.uniform(50, 140, size).tolist())
    ]
    return {"data": {"histories": found}, "model": {"family": "weibull", "repairs": repairs}}


def warranty_chart(
    rng: np.random.Generator, reported: float = 1, cohorts: int = 12, size: int = 3000
) -> Json:
    """Monthly returns by cohort. Only a share of the latest month's have been `reported`."""
    returns, survivors = [], []
    for age in range(cohorts, 0, -1):
        cdf = -np.expm1(-((np.arange(age + 1) / 200) ** 1.3))
        shipped = int(size * rng.uniform(0.6, 1.4))
        counts = rng.multinomial(shipped, np.diff([*cdf, 1]))[:-1]
        counts[-1] = rng.binomial(counts[-1], reported)
        returns += [
            {"lower": x, "upper": x + 1, "count": y} for x, y in enumerate(counts.tolist()) if y
        ]
        survivors.append({"lower": age, "count": shipped - int(counts.sum())})
    return {"data": {"records": returns + survivors}, "model": {"family": "weibull"}}


def counts_by_period(
    rng: np.random.Generator, reported: float = 1, periods: int = 12, size: int = 400
) -> Json:
    """A fleet's repairs in each month. Only a share of the latest month's have been `reported`."""
    counts = rng.poisson(size * np.diff((np.arange(periods + 1) / 6) ** 1.2))
    counts[-1] = rng.binomial(counts[-1], reported)
    found = [
        {"entry": month, "age": month + 1, "count": size, "untimed_repairs": count}
        for month, count in enumerate(counts.tolist())
    ]
    return {"data": {"histories": found}, "model": {"family": "weibull", "repairs": "as_old"}}
