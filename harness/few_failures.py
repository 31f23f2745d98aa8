"""Seeded requests with one to five failures, which are the hardest to integrate."""

import numpy as np

from harness.synthetic import Json
from service.core.model.families import FAMILIES

# Tests name their seeds, so a change to this list changes their cases.
TWO_UNKNOWNS = [name for name, x in FAMILIES.items() if len(x.parameters) == 2 and not x.is_signed]
ROUTES = (
    "estimates",
    "hypothesis-tests",
    "predictions",
    "forecasts",
    "curves",
    "comparisons",
    "replacements",
    "test-plans",
)
_B10 = {"kind": "life", "fraction": 0.1}


def few_failures(rng: np.random.Generator) -> tuple[Json, float]:
    """The `data` of a request, and the age of its oldest survivors."""
    age, failed = float(np.exp(rng.uniform(0, 9))), int(rng.integers(1, 6))
    survivors = int(np.exp(rng.uniform(np.log(3), np.log(5000))))
    # A large power puts the failures late, where they say least about the shape.
    times = age * rng.uniform(size=failed) ** (1 / rng.choice([1, 2, 5, 12]))
    records: list[Json] = [{"lower": each, "upper": each} for each in times.tolist()]
    cohorts = age * np.linspace(1, 0.4, rng.choice([1, 1, 3]))
    counts = np.bincount(np.arange(survivors) % len(cohorts))
    running = [{"lower": x, "count": y} for x, y in zip(cohorts, counts.tolist(), strict=True)]
    match rng.choice(["exact", "inspected", "truncated"]):
        case "inspected":
            gap = age / rng.choice([2, 4, 10])
            ends = (np.ceil(times / gap) * gap).tolist()
            records = [{"lower": max(end - gap, 0), "upper": end} for end in ends]
        case "truncated":
            entry = rng.uniform(0.05, 0.95) * min(times.min(), cohorts.min())
            for each in records + running:
                each["entry"] = entry
    return {"records": records + running}, age


def request_for(seed: int) -> tuple[str, Json]:
    """The route and the body. Routes and families take turns."""
    rng = np.random.default_rng(seed)
    route, model = ROUTES[seed % len(ROUTES)], {"family": str(rng.choice(TWO_UNKNOWNS))}
    data, age = few_failures(rng)
    time = age * float(np.exp(rng.uniform(-1, 1)))
    quantities = [_B10, {"kind": "reliability", "time": time}, {"kind": "mean_life"}]
    options: dict[str, Json] = {
        "estimates": {"quantities": quantities[: rng.integers(1, 4)]},
        "hypothesis-tests": {"quantity": _B10, "h0": {"upper": time}},
        "predictions": {"sample_size": int(rng.choice([1, 10, 1000])), "rank": 1},
        "forecasts": {"horizon": time / 2},
        "curves": {},
        "replacements": {"costs": {"planned": 1, "failure": 10}},
        "test-plans": {
            "requirement": {"time": time, "reliability": 0.9},
            "test": {"duration": 1.5 * time},
            "confidence": 0.9,
        },
    }
    if route == "comparisons":
        other = {"family": "lognormal" if model["family"] == "weibull" else "weibull"}
        return route, {"data": data, "models": [model, other]}
    return route, {"data": data, "model": model, **options[route]}
